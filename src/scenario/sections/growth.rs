//! Each crack's `growth` and `contact`.

use crate::Result;
use crate::geometry::CrackShape;
use crate::scenario::spec::{
    Analysis, Crack, CrackSource, Growth, GrowthLaw, Lumping, Paris, Spec, Stiffness,
};
use crate::scenario::syntax::{Entry, Of};

/// Paris's exponents lie between 2 and 5 for metals, and reach some tens for ceramics.
const GREATEST_EXPONENT: f64 = 100.0;

/// A crack's growth, if the analysis has a use for it.
pub fn growth(entry: &Entry, analysis: &Analysis) -> Result<Option<Growth>> {
    if !entry.exists() {
        return Ok(None);
    }
    let law = if analysis.fatigue().is_some() {
        let reason = "a speed is for `analysis.explicit`; fatigue needs `paris`";
        entry.get("speed").forbid(reason)?;
        GrowthLaw::Paris(paris(entry)?)
    } else if analysis.is_explicit() {
        for key in ["paris", "ratio", "threshold"] {
            let reason =
                "this is for `analysis.fatigue`; an explicit run needs `toughness` or `speed`";
            entry.get(key).forbid(reason)?;
        }
        match entry.one_of(&["toughness", "speed"])? {
            ("toughness", given) => GrowthLaw::Toughness(given.positive()?),
            (_, given) => GrowthLaw::Speed(given.formula(Of::Time)?),
        }
    } else {
        entry.warn("has no effect: cracks grow only in `analysis.fatigue` and `analysis.explicit`");
        return Ok(None);
    };
    let straight = entry.get("straight").or(false, Entry::flag)?;
    Ok(Some(Growth { law, straight }))
}

fn paris(growth: &Entry) -> Result<Paris> {
    let entry = growth.get("paris");
    growth.require(entry.exists(), "fatigue needs `paris`, with `c` and `m`")?;
    let exponent = |m| m > 0.0 && m <= GREATEST_EXPONENT;
    let range = format!("above 0 and at most {GREATEST_EXPONENT}");
    let ratio = |entry: &Entry| entry.number_in("below 1", |ratio| ratio < 1.0);
    Ok(Paris {
        c: entry.get("c").positive()?,
        m: entry.get("m").number_in(&range, exponent)?,
        ratio: growth.get("ratio").or(0.0, ratio)?,
        threshold: growth.get("threshold").or(0.0, Entry::non_negative)?,
        toughness: growth.get("toughness").optional(Entry::positive)?,
    })
}

/// Whether a crack's lips touch. By default those of one that grows in an explicit run do.
pub fn contact(entry: &Entry, analysis: &Analysis, grows: bool) -> Result<bool> {
    let given = entry.optional(Entry::flag)?;
    if given == Some(true) && !analysis.is_explicit() {
        entry.warn("has no effect: only `analysis.explicit` has contact, so the lips may overlap");
    }
    Ok(analysis.is_explicit() && given.unwrap_or(grows))
}

/// The names of the errors that growth adds.
pub fn error_names(analysis: &Analysis, cracks: &[Crack]) -> Vec<String> {
    let growing = cracks.iter().filter(|crack| crack.growth.is_some());
    let extensions = growing.map(|crack| format!("{}.extension", crack.name));
    let life = analysis.fatigue().map(|_| "fatigue.cycles".into());
    life.into_iter().chain(extensions).collect()
}

/// Refuses what growth and contact do not work with.
pub fn check_companions(root: &Entry, spec: &Spec) -> Result<()> {
    root.get("analysis").get("fatigue").require(
        spec.analysis.fatigue().is_none() || spec.has_growth(),
        "no crack has a `growth`, so there is nothing to do",
    )?;
    let runs = spec.has_growth() && spec.analysis.is_explicit();
    for (entry, crack) in root.get("cracks").items()?.iter().zip(&spec.cracks) {
        if crack.growth.is_some() {
            check_growing(entry, crack, spec)?;
        } else if runs {
            check_beside_running(entry, crack)?;
        }
        if crack.contact {
            check_touching(&entry.get("contact"), crack, spec)?;
        }
    }
    root.get("output").get("peak_stress").require(
        !(spec.has_growth() && spec.output.peak_stress),
        "a growing crack changes the points of the field, and the stress at its tip is infinite: leave this out",
    )?;
    if runs {
        check_running(root, spec)?;
    }
    Ok(())
}

fn check_growing(entry: &Entry, crack: &Crack, spec: &Spec) -> Result<()> {
    let growth = entry.get("growth");
    growth.require(
        spec.model.dim() == 2 || (spec.model.dim() == 3 && !spec.analysis.is_explicit()),
        "cracks grow in 2D and axisymmetric models, and in 3D only by fatigue",
    )?;
    let CrackSource::Xfem(shape) = &crack.source else {
        return Err(growth
            .error("a meshed crack cannot grow")
            .help("give it a `shape` and the method `xfem`"));
    };
    growth.require(
        matches!(
            shape,
            CrackShape::Polyline { .. } | CrackShape::Ellipse { .. }
        ),
        "only a segment, a polyline, a disc or an ellipse can grow",
    )?;
    growth.require(
        !crack.symmetric,
        "a symmetric crack cannot grow, since its support would have to follow it: model both its sides",
    )
}

/// Every tip of a run with growth is treated as one that may move.
fn check_beside_running(entry: &Entry, crack: &Crack) -> Result<()> {
    let suits = matches!(
        crack.source,
        CrackSource::Xfem(
            CrackShape::Polyline { .. } | CrackShape::LevelSets { tangent: None, .. }
        )
    );
    entry.require(
        suits && !crack.symmetric,
        "beside a crack that grows in an explicit run, each other must be an unmeshed segment, polyline or \
         interface, and not symmetric",
    )
}

fn check_touching(entry: &Entry, crack: &Crack, spec: &Spec) -> Result<()> {
    entry.require(
        matches!(crack.source, CrackSource::Xfem(_)) && !crack.symmetric,
        "only an unmeshed crack with both its lips in the model has contact",
    )?;
    entry.require(
        !spec.is_nonlinear() && spec.rigid_bodies.is_empty(),
        "the lips of a crack cannot touch or grow in a run with plasticity, large strain or rigid bodies",
    )
}

fn check_running(root: &Entry, spec: &Spec) -> Result<()> {
    let options = root.get("analysis").get("explicit");
    let Analysis::Explicit(explicit) = &spec.analysis else {
        return Ok(());
    };
    let reason = "a crack that grows needs pieces with their share of the whole cell's stiffness and masses, so that \
                  a new cut keeps the time step: leave this key out";
    let is_proportional = matches!(explicit.stiffness, None | Some(Stiffness::Proportional));
    options.get("stiffness").require(is_proportional, reason)?;
    let is_equal = explicit.lumping != Some(Lumping::RowSum);
    options.get("lumping").require(is_equal, reason)?;
    options.require(
        !spec.is_nonlinear() && spec.rigid_bodies.is_empty(),
        "a crack cannot grow in a run with plasticity, large strain or rigid bodies",
    )?;
    root.get("temperature").require(
        spec.temperature.is_none(),
        "K of a running tip has no terms for heat, so a crack cannot grow in an explicit run that has it",
    )?;
    for material in root.get("materials").items()? {
        material.get("shape").forbid(
            "a crack that grows in an explicit run needs one material in each cell: give this one a region, such as `inside`",
        )?;
    }
    Ok(())
}
