//! The results that have an error, and how far those of two runs are apart.

use crate::Point;
use crate::analysis::{Facts, Outcome, RigidFacts};
use crate::geometry::nearest_on_segment;
use crate::output::Record;
use crate::scenario::Spec;

/// A result is zero but for the mesh if it is below the first share of what is typical of its kind, and changes by
/// more than the second share of itself on a coarser mesh.
const SMALL: f64 = 0.01;
const UNSETTLED: f64 = 0.25;

/// Below this share of what is typical, a result is rounding.
const ROUNDING: f64 = 1e-6;

/// A free body that is heated may have no stress at all. What is typical then comes from this share of the energy that it
/// would have if it were held.
const HEAT_SHARE: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Displacement,
    Velocity,
    Stress,
    Intensity,
    Energy,
    Frequency,
    /// A fatigue life, or how far a crack has grown.
    Growth,
    PlasticStrain,
    Force,
}

/// A vector at one place, in time.
#[derive(Default)]
struct History {
    at: Point,
    /// Which of its crack's fronts it is on.
    front: usize,
    /// In rising order; never empty.
    times: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

impl History {
    fn push(&mut self, time: f64, row: Vec<f64>) {
        self.times.push(time);
        self.rows.push(row);
    }

    /// A component, linear between the samples.
    fn value(&self, time: f64, component: usize) -> f64 {
        let next = self.times.partition_point(|&other| other <= time);
        let before = next.saturating_sub(1);
        let after = next.min(self.times.len() - 1);
        let span = self.times[after] - self.times[before];
        let share = if span > 0.0 {
            (time - self.times[before]) / span
        } else {
            0.0
        };
        (1.0 - share) * self.rows[before][component] + share * self.rows[after][component]
    }
}

/// A result with a name in `accuracy.errors`.
pub struct Quantity {
    pub name: String,
    pub kind: Kind,
    /// One, or one for each point of a crack's fronts.
    histories: Vec<History>,
}

impl Quantity {
    /// The root mean square of its length, over its places and times.
    pub fn magnitude(&self) -> f64 {
        let rows = self.histories.iter().flat_map(|history| &history.rows);
        let squares: f64 = rows.clone().flatten().map(|value| value * value).sum();
        (squares / rows.count() as f64).sqrt()
    }

    /// The two neighbouring histories whose segment is nearest a place, and how far along it that place is.
    fn around(&self, at: &Point) -> (&History, &History, f64) {
        let alone = self.histories.iter().map(|history| (history, history));
        let pairs = self.histories.iter().zip(&self.histories[1..]);
        let mut nearest = (&self.histories[0], &self.histories[0], 0.0);
        let mut least = f64::INFINITY;
        for (from, to) in alone.chain(pairs.filter(|(from, to)| from.front == to.front)) {
            let share = nearest_on_segment(&from.at, &to.at, at);
            let distance = (from.at.lerp(&to.at, share) - at).norm();
            if distance < least {
                least = distance;
                nearest = (from, to, share);
            }
        }
        nearest
    }

    /// The root mean square of its difference from another run's, at its own places and times.
    pub fn distance(&self, other: &Self) -> f64 {
        if self.kind == Kind::Frequency {
            // It is the worst mode that counts, and each is relative to itself.
            let pairs = self.histories[0].rows[0]
                .iter()
                .zip(&other.histories[0].rows[0]);
            let changes = pairs.map(|(own, theirs)| (theirs / own - 1.0).abs());
            return self.magnitude() * changes.fold(0.0, f64::max);
        }
        let mut squares = 0.0;
        let mut count = 0.0;
        for history in &self.histories {
            let (from, to, share) = other.around(&history.at);
            for (&time, row) in history.times.iter().zip(&history.rows) {
                for (component, value) in row.iter().enumerate() {
                    let theirs = (1.0 - share) * from.value(time, component)
                        + share * to.value(time, component);
                    squares += (value - theirs).powi(2);
                }
                count += 1.0;
            }
        }
        (squares / count).sqrt()
    }

    /// What its error is relative to: itself, unless it is zero by symmetry or no wave has reached it.
    pub fn reference(&self, change: f64, typical: &Typical) -> f64 {
        let own = self.magnitude();
        let typical = typical.of(self.kind);
        let is_noise = own < SMALL * typical && change > UNSETTLED * own;
        if is_noise || own < ROUNDING * typical {
            typical
        } else {
            own
        }
    }
}

/// The results of a run, in the order of the summary.
pub fn quantities(facts: &Facts, record: &Record, outcome: &Outcome) -> Vec<Quantity> {
    let mut all = Vec::from_iter(of_modes(outcome));
    if !outcome.modes.is_empty() && !facts.is_superposed {
        return all;
    }
    all.extend(of_probes(facts, record));
    all.extend(of_cracks(record));
    all.extend(of_growth(record, outcome));

    let mut energy = History::default();
    for sample in &record.samples {
        energy.push(
            sample.time,
            vec![sample.energy.kinetic, sample.energy.strain],
        );
    }
    all.push(Quantity {
        name: "energy".into(),
        kind: Kind::Energy,
        histories: vec![energy],
    });

    if let Some(peak) = outcome.peak_stress {
        let mut history = History::default();
        history.push(0.0, vec![peak.von_mises]);
        all.push(Quantity {
            name: "peak_stress".into(),
            kind: Kind::Stress,
            histories: vec![history],
        });
    }

    // Fatigue runs are compared at equal shares of their lives: K changes too fast near the end for equal cycles.
    if let Some(life) = outcome.life.filter(|life| life.cycles > 0.0) {
        let histories = all.iter_mut().flat_map(|quantity| &mut quantity.histories);
        for time in histories.flat_map(|history| &mut history.times) {
            *time /= life.cycles;
        }
    }
    all
}

/// The life, and each growing crack's greatest extension at the end.
fn of_growth(record: &Record, outcome: &Outcome) -> Vec<Quantity> {
    let mut values = Vec::from_iter(
        outcome
            .life
            .map(|life| ("fatigue.cycles".into(), life.cycles)),
    );
    for rows in record.last_growth().chunk_by(|a, b| a.crack == b.crack) {
        let extension = rows.iter().map(|row| row.extension).fold(0.0, f64::max);
        values.push((
            format!("{}.extension", record.cracks[rows[0].crack]),
            extension,
        ));
    }
    let quantity = |(name, value)| {
        let mut history = History::default();
        history.push(0.0, vec![value]);
        Quantity {
            name,
            kind: Kind::Growth,
            histories: vec![history],
        }
    };
    values.into_iter().map(quantity).collect()
}

/// The frequencies that are not zero.
fn of_modes(outcome: &Outcome) -> Option<Quantity> {
    let frequencies = outcome.modes.iter().map(|mode| mode.frequency);
    let mut history = History::default();
    history.push(
        0.0,
        frequencies.filter(|&frequency| frequency > 0.0).collect(),
    );
    (!outcome.modes.is_empty()).then(|| Quantity {
        name: "frequencies".into(),
        kind: Kind::Frequency,
        histories: vec![history],
    })
}

fn of_probes(facts: &Facts, record: &Record) -> Vec<Quantity> {
    let fields = [
        ('u', "displacement", Kind::Displacement),
        ('v', "velocity", Kind::Velocity),
        ('s', "stress", Kind::Stress),
        ('p', "plastic_strain", Kind::PlasticStrain),
        ('f', "force", Kind::Force),
    ];
    let columns: Vec<_> = facts.columns.iter().enumerate().collect();
    let mut all = Vec::new();
    for probe in columns.chunk_by(|(_, a), (_, b)| a.0 == b.0) {
        for (initial, field, kind) in fields {
            let components = probe.iter().filter(|(_, (_, quantity))| {
                quantity.starts_with(initial) && *quantity != "von_mises"
            });
            let Some((_, (name, _))) = components.clone().next() else {
                continue;
            };
            // The motion of a driven body is given, and has no error.
            let is_driven = |body: &RigidFacts| body.name == *name && !body.is_free;
            if kind != Kind::Force && facts.rigid_bodies.iter().any(is_driven) {
                continue;
            }
            let mut history = History::default();
            for sample in &record.samples {
                let row = components
                    .clone()
                    .map(|&(column, _)| sample.history[column]);
                history.push(sample.time, row.collect());
            }
            all.push(Quantity {
                name: format!("{name}.{field}"),
                kind,
                histories: vec![history],
            });
        }
    }
    all
}

fn of_cracks(record: &Record) -> Vec<Quantity> {
    let points = record.fronts();
    let mut all = Vec::new();
    for crack in points.chunk_by(|a, b| a.rows[0].crack == b.rows[0].crack) {
        let mut histories = Vec::new();
        for point in crack {
            let row = &point.rows[0];
            let mut history = History {
                at: row.at,
                front: row.front,
                ..History::default()
            };
            for (time, row) in &point.history {
                history.push(*time, row.k.into());
            }
            histories.push(history);
        }
        let name = format!("{}.k", record.cracks[crack[0].rows[0].crack]);
        all.push(Quantity {
            name,
            kind: Kind::Intensity,
            histories,
        });
    }
    all
}

/// The magnitudes that a run's energy would give if it were spread evenly through the body.
pub struct Typical {
    displacement: f64,
    velocity: f64,
    stress: f64,
    energy: f64,
    length: f64,
}

impl Typical {
    pub fn new(spec: &Spec, facts: &Facts, record: &Record, all: &[Quantity], length: f64) -> Self {
        let energies = record.samples.iter().map(|sample| sample.energy);
        let sum: f64 = energies
            .map(|energy| (energy.kinetic + energy.strain).abs())
            .sum();
        let least_energy = HEAT_SHARE * facts.held_heat;
        let twice_energy = 2.0 * least_energy.max(sum / record.samples.len().max(1) as f64);

        // Of several materials, take the one that gives the least.
        let moduli = spec.materials.iter().map(|material| material.young);
        let softest = moduli.clone().fold(f64::INFINITY, f64::min);
        let stiffest = moduli.fold(0.0, f64::max);
        let strain = (twice_energy / (facts.volume * stiffest)).sqrt();

        // Bending and rigid motion move a body further than its strain tells.
        let probes = all
            .iter()
            .filter(|quantity| quantity.kind == Kind::Displacement);
        Self {
            displacement: probes
                .map(Quantity::magnitude)
                .fold(strain * length, f64::max),
            velocity: facts.mass.map_or(0.0, |mass| (twice_energy / mass).sqrt()),
            stress: (twice_energy * softest / facts.volume).sqrt(),
            energy: least_energy,
            length,
        }
    }

    fn of(&self, kind: Kind) -> f64 {
        match kind {
            Kind::Displacement => self.displacement,
            Kind::Velocity => self.velocity,
            Kind::Stress => self.stress,
            Kind::Intensity => self.stress * self.length.sqrt(),
            Kind::Energy => self.energy,
            Kind::Growth | Kind::Frequency | Kind::PlasticStrain | Kind::Force => 0.0,
        }
    }
}
