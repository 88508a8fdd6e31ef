//! The unit of length of a STEP file (ISO 10303-41).

/// The millimetres in a metre with each prefix.
const PREFIXES: [(&str, f64); 7] = [
    ("$", 1e3),
    (".KILO.", 1e6),
    (".DECI.", 1e2),
    (".CENTI.", 10.0),
    (".MILLI.", 1.0),
    (".MICRO.", 1e-3),
    (".NANO.", 1e-6),
];

/// A unit is defined through at most so many others, which ends any ring in a damaged file.
const MOST_CONVERSIONS: usize = 8;

/// The file's entities with no white space, as `#12=…`.
struct Entities<'a>(Vec<&'a str>);

/// What stands in the brackets after a name, up to the first that closes.
fn arguments<'a>(entity: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = entity.split_once(&format!("{name}("))?;
    rest.split(')').next()
}

impl Entities<'_> {
    fn find(&self, reference: &str) -> Option<&str> {
        self.0
            .iter()
            .find_map(|entity| entity.strip_prefix(reference)?.strip_prefix('='))
    }

    /// The millimetres in a unit; `None` if it is no unit of length.
    fn millimetres(&self, reference: &str, depth: usize) -> Option<f64> {
        let unit = self.find(reference).filter(|_| depth < MOST_CONVERSIONS)?;
        if let Some(words) = arguments(unit, "SI_UNIT") {
            let prefix = words.strip_suffix(",.METRE.")?;
            return PREFIXES
                .iter()
                .find(|(name, _)| prefix.ends_with(name))
                .map(|&(_, factor)| factor);
        }
        let measure = self.find(
            arguments(unit, "CONVERSION_BASED_UNIT")?
                .rsplit(',')
                .next()?,
        )?;
        let factor: f64 = arguments(measure, "LENGTH_MEASURE")?.parse().ok()?;
        let base = measure[measure.rfind('#')?..].split(')').next()?;
        Some(factor * self.millimetres(base, depth + 1)?)
    }
}

/// OpenCASCADE converts every length to millimetres, and takes them for the unit of a file that names none.
pub fn millimetres_in_unit(content: &str, warnings: &mut Vec<String>) -> f64 {
    let of_units = content.split(';').filter(|entity| entity.contains("UNIT"));
    let packed: Vec<String> = of_units
        .map(|entity| entity.split_whitespace().collect())
        .collect();
    let entities = Entities(
        packed
            .iter()
            .map(|entity| entity.rsplit("*/").next().unwrap_or(""))
            .collect(),
    );
    let lists = entities
        .0
        .iter()
        .filter_map(|entity| arguments(entity, "GLOBAL_UNIT_ASSIGNED_CONTEXT"));
    let references = lists.flat_map(|list| list.trim_start_matches('(').split(','));
    let units: Vec<f64> = references
        .filter_map(|reference| entities.millimetres(reference, 0))
        .collect();
    let first = units.first().copied().unwrap_or(1.0);
    if units.iter().any(|&unit| unit != first) {
        warnings.push(format!(
            "its parts have different units; all lengths are in the first, which is {first} mm"
        ));
    }
    first
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_unit_is_the_one_that_the_geometry_names() {
        let file = |unit: &str| {
            format!(
                "#1 = ( GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT\n((#21,{unit})) );
                #2=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI.,.METRE.));
                /* the metre */ #20=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT($,.METRE.));
                #21=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
                #3=(CONVERSION_BASED_UNIT('INCH',#4)LENGTH_UNIT()NAMED_UNIT(#9));
                #4=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54),#2);
                #5=(CONVERSION_BASED_UNIT('RING',#6)LENGTH_UNIT());#6=MEASURE_WITH_UNIT(LENGTH_MEASURE(2.),#5);"
            )
        };
        for (unit, millimetres) in [("#2", 10.0), ("#20", 1000.0), ("#3", 25.4), ("#5", 1.0)] {
            assert_eq!(
                millimetres_in_unit(&file(unit), &mut Vec::new()),
                millimetres
            );
        }
    }
}
