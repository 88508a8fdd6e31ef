//! `summary.json`.

use serde_json::{Map, Value, json};

use super::growth;
use crate::analysis::{Facts, Footprint, Method, Mode, Outcome, SolverKind};
use crate::output::record::{FrontPoint, Record};
use crate::{Error, Point};

pub enum Status<'a> {
    Checked,
    Done,
    /// Interrupted or failed.
    Ended(&'a Error),
}

/// The wall time of each stage of a run.
#[derive(Clone, Copy, Default)]
pub struct Seconds {
    pub setup: f64,
    pub solve: f64,
    pub output: f64,
    /// Of the coarser runs: those of the estimate, and those that missed the tolerance.
    pub estimate: f64,
}

pub struct Summary<'a> {
    pub status: Status<'a>,
    pub title: &'a str,
    pub facts: &'a Facts,
    pub record: &'a Record,
    pub outcome: &'a Outcome,
    pub warnings: &'a [String],
    pub resumed_from: usize,
    pub seconds: Seconds,
    /// The estimate of the error, and the mesh if cutwave picked it; else `null`.
    pub accuracy: Value,
    pub picked: Value,
}

impl Summary<'_> {
    pub fn json(&self) -> Value {
        let facts = self.facts;
        let step = facts
            .time_step
            .map(|s| json!({ "used": s.used, "critical": s.critical, "critical_uncut": s.critical_uncut }));
        let reactions = self
            .outcome
            .reactions
            .iter()
            .map(|(name, force)| (name.clone(), self.vector(force)));
        let mut summary = json!({
            "version": 1,
            "status": match self.status {
                Status::Checked => "checked",
                Status::Done => "done",
                Status::Ended(error) if error.exit_status() == 130 => "interrupted",
                Status::Ended(_) => "failed",
            },
            "title": self.title,
            "mesh": {
                "nodes": facts.nodes,
                "elements": facts.elements,
                "cut_elements": facts.cut_elements,
                "min_volume_fraction": facts.min_volume_fraction,
                "unknowns": facts.unknowns,
            },
            "regions": facts.regions.iter().map(|(name, what)| (name.clone(), json!(what))).collect::<Map<_, _>>(),
            "supports": self.footprints(&facts.supports),
            "loads": self.footprints(&facts.loads),
            "volume": facts.volume,
            "mass": facts.mass,
            "memory_bytes": facts.memory,
        "disk_bytes": facts.disk,
            "time_step": step,
            "steps": facts.steps,
            "resumed_from": self.resumed_from,
            "energy_error": self.record.energy_error(facts.is_dynamic()),
            "accuracy": self.accuracy,
            "seconds": {
                "setup": self.seconds.setup,
                "solve": self.seconds.solve,
                "output": self.seconds.output,
                "estimate": self.seconds.estimate,
            },
            "probes": self.probes(),
            "reactions": reactions.collect::<Map<_, _>>(),
            "fronts": self.record.fronts().iter().map(|front| self.front(front)).collect::<Vec<_>>(),
            "warnings": self.warnings,
        });
        if !facts.inclusions.is_empty() {
            let describe = |&(material, volume): &(usize, f64)| json!({ "material": material, "volume": volume });
            summary["inclusions"] = facts.inclusions.iter().map(describe).collect();
        }
        if !self.picked.is_null() {
            summary["picked"] = self.picked.clone();
        }
        if let Some(peak) = self.outcome.peak_stress {
            summary["peak_stress"] = json!({ "von_mises": peak.von_mises, "at": self.vector(&peak.at), "time": peak.time });
        }
        self.add_impact(&mut summary);
        self.add_solver_and_modes(&mut summary);
        growth::add_to_summary(&mut summary, self.record, self.outcome.life, facts.dim);
        if let Status::Ended(error) = self.status {
            summary["error"] = error.to_string().into();
        }
        summary
    }

    fn add_solver_and_modes(&self, summary: &mut Value) {
        if let Some(solver) = self.outcome.solver {
            let kind = match solver.kind {
                SolverKind::Direct => "direct",
                SolverKind::Iterative => "iterative",
            };
            summary["solver"] = json!({ "kind": kind, "iterations": solver.iterations, "residual": solver.residual });
        }
        if !self.outcome.modes.is_empty() {
            let describe = |mode: &Mode| json!({ "frequency": mode.frequency, "effective_mass": self.vector(&mode.effective_mass) });
            summary["modes"] = self.outcome.modes.iter().map(describe).collect();
        }
    }

    fn add_impact(&self, summary: &mut Value) {
        let impact = &self.outcome.impact;
        if let Some((steps, least)) = impact.steps {
            summary["steps"] = steps.into();
            summary["time_step"]["least"] = least.into();
        }
        if let Some(plastic) = impact.plastic {
            summary["plastic"] = json!({
                "peak_strain": plastic.peak_strain,
                "at": self.vector(&plastic.at),
                "work": plastic.work,
            });
        }
        for (body, blow) in self.facts.rigid_bodies.iter().zip(&impact.blows) {
            summary["rigid_bodies"][&body.name] = json!({
                "peak_force": blow.peak_force,
                "impulse": self.vector(&blow.impulse),
                "contact_time": blow.contact_time,
                "velocity": self.vector(&blow.velocity),
                "penetration": blow.penetration,
            });
        }
    }

    fn vector(&self, vector: &Point) -> Value {
        vector.as_slice()[..self.facts.dim].into()
    }

    fn footprints(&self, all: &[(String, Footprint)]) -> Vec<Value> {
        let one = |(name, footprint): &(String, Footprint)| {
            json!({
                "name": name,
                "area": footprint.area,
                "volume": footprint.volume,
                "center": self.vector(&footprint.center),
            })
        };
        all.iter().map(one).collect()
    }

    fn probes(&self) -> Value {
        let mut probes = json!({});
        let Some(last) = self.record.samples.last() else {
            return probes;
        };
        for ((probe, quantity), &value) in self.facts.columns.iter().zip(&last.history) {
            if self
                .facts
                .rigid_bodies
                .iter()
                .all(|body| body.name != *probe)
            {
                probes[probe][quantity] = value.into();
            }
        }
        probes
    }

    fn front(&self, front: &FrontPoint) -> Value {
        let row = &front.rows[0];
        let peak = front.peak();
        let theta = front.by(Method::Theta).next();
        let opening = front.by(Method::Opening).next();
        json!({
            "crack": self.record.cracks[row.crack],
            "front": row.front,
            "point": row.point,
            "s": row.s,
            "at": self.vector(&row.at),
            "g": theta.map(|row| row.g),
            "k": theta.map(|row| row.k),
            "g_irwin": theta.map(|row| row.g_irwin),
            "k_opening": opening.map(|row| row.k),
            "g_opening": opening.map(|row| row.g),
            "peak": { "k1": peak.k1, "time": peak.time },
        })
    }
}
