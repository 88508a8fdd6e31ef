//! What the viewer's script is given. Arrays are little-endian and in base64. Positions are from the part's centre, so
//! that single precision serves however far off it lies.

use std::sync::Arc;

use base64::Engine;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::obstacles::obstacle;
use super::reel::{Reel, Take};
use super::surface::ViewMesh;
use crate::Point;
use crate::analysis::{Boundary, Mark, MarkKind};
use crate::output::plot::picture::{QUANTITIES, SCALE, magnification, top_of_scale};
use crate::output::plot::scene::Scene;
use crate::output::record::Record;
use crate::scenario::{MeshSource, Spec};
use crate::util::text::short;

/// The most supports and loads, and probes, that are marked.
const MOST_MARKS: usize = 100;

/// A triangle within this share of the part's size of a CAD face, or of a face of the grid's box, is on it.
const ON_CAD_FACE: f64 = 0.005;
const ON_BOX: f64 = 1e-9;

/// All that is shown beside the fields.
pub struct Setting<'a> {
    pub spec: &'a Spec,
    pub record: &'a Record,
    pub summary: &'a Value,
    pub marks: &'a [Mark],
    pub fronts: Vec<Vec<Point>>,
}

fn encoded<const N: usize>(items: impl Iterator<Item = [u8; N]>) -> String {
    base64::engine::general_purpose::STANDARD.encode(items.flatten().collect::<Vec<u8>>())
}

fn positions<'a>(points: impl Iterator<Item = &'a Point>, center: &Point) -> String {
    let coordinates = points.flat_map(|x| <[f64; 3]>::from(x - center));
    encoded(coordinates.map(|x| (x as f32).to_le_bytes()))
}

fn numbers(points: &[u32]) -> String {
    encoded(points.iter().map(|point| point.to_le_bytes()))
}

/// The name that `on` takes for the surface of a triangle, if it has one.
fn surface_name(spec: &Spec, mesh: &ViewMesh, triangle: usize) -> String {
    let [a, b, c] = mesh.triangles[triangle].map(|point| mesh.points[point as usize]);
    let center = (a + b + c) / 3.0;
    let normal = (b - a)
        .cross(&(c - a))
        .try_normalize(0.0)
        .unwrap_or_default();
    let size = 2.0 * mesh.bounds.half().norm();
    let boundary = mesh.boundaries[triangle];
    if let Some(Boundary::Lip(crack, _)) = boundary {
        return spec.cracks[crack].name.clone();
    }
    if let Some(face) = spec.cad_face_at(&center, &normal, ON_CAD_FACE * size) {
        return format!("face_{face}");
    }
    match (boundary, &spec.mesh.source) {
        (Some(Boundary::Void(void)), _) => spec.voids[void].name.clone(),
        (None, MeshSource::Grid { min, max, .. }) if mesh.dim == 3 => {
            let axis = normal.iamax();
            let ends = [("min", min), ("max", max)].into_iter();
            let mut on =
                ends.filter(|(_, corner)| (center[axis] - corner[axis]).abs() < ON_BOX * size);
            on.next().map_or(String::new(), |(end, _)| {
                format!("{}_{end}", ["x", "y", "z"][axis])
            })
        }
        _ => String::new(),
    }
}

fn mesh_data(spec: &Spec, mesh: &ViewMesh, center: &Point) -> Value {
    let name_of = |triangle| surface_name(spec, mesh, triangle);
    let of_triangles: Vec<String> = (0..mesh.triangles.len())
        .into_par_iter()
        .map(name_of)
        .collect();
    let mut names: Vec<&String> = of_triangles.iter().collect();
    names.sort_unstable();
    names.dedup();
    let place = |name: &String| (names.partition_point(|other| *other < name) as u16).to_le_bytes();
    json!({
        "points": positions(mesh.points.iter(), center),
        "triangles": numbers(mesh.triangles.as_flattened()),
        "tetrahedra": numbers(mesh.tetrahedra.as_flattened()),
        "faces": encoded(of_triangles.iter().map(place)),
        "names": names,
    })
}

fn largest_displacement(take: &Take) -> f64 {
    take.displacement
        .iter()
        .map(Point::norm)
        .fold(0.0, f64::max)
}

/// The top of the colour scale of each of [`QUANTITIES`] that some frames have.
fn tops(takes: &[Take]) -> Vec<f64> {
    let largest = takes
        .iter()
        .map(largest_displacement)
        .fold(f64::MIN_POSITIVE, f64::max);
    let mut tops = vec![
        top_of_scale(takes.iter().map(|take| &take.von_mises[..])),
        largest,
    ];
    if takes.iter().any(|take| take.plastic_strain.is_some()) {
        let strains = takes
            .iter()
            .flat_map(|take| take.plastic_strain.iter().flatten());
        tops.push(
            strains
                .copied()
                .reduce(f32::max)
                .filter(|&top| top > 0.0)
                .unwrap_or(1.0)
                .into(),
        );
    }
    tops
}

impl Setting<'_> {
    /// The frames of a run share their scales, and each mode has its own.
    fn frame_data(&self, reel: &Reel, index: usize, mesh: usize, shared_tops: &[f64]) -> Value {
        let take = &reel.takes[index];
        let tops = if reel.shows_modes {
            tops(&reel.takes[index..=index])
        } else {
            shared_tops.to_vec()
        };
        let scene = Scene::new(self.spec, self.record, take.time);
        let unit = largest_displacement(take).max(f64::MIN_POSITIVE) / f64::from(i16::MAX);
        let components = take.displacement.iter().flatten();
        let levels = |values: &[f32], top: f64| {
            encoded(
                values
                    .iter()
                    .map(|&value| [(f64::from(value) / top * f64::from(u8::MAX)).round() as u8]),
            )
        };
        let label = if reel.shows_modes {
            let frequency = self.summary["modes"][index]["frequency"]
                .as_f64()
                .unwrap_or(0.0);
            format!("mode {}: frequency {}", index + 1, short(frequency))
        } else {
            format!("{} = {}", self.spec.analysis.clock_name(), short(take.time))
        };
        json!({
            "label": label,
            "mesh": mesh,
            "unit": unit,
            "displacement": encoded(components.map(|u| ((u / unit).round() as i16).to_le_bytes())),
            "stress": levels(&take.von_mises, tops[0]),
            "plastic": take.plastic_strain.as_ref().map(|strains| levels(strains, tops[2])),
            "factor": if scene.is_to_scale { 1.0 } else { magnification(tops[1], 2.0 * reel.mesh.bounds.half().max()) },
            "tops": tops,
            "shifts": scene.shifts().map(|shift| shift.as_slice()).collect::<Vec<_>>(),
        })
    }

    /// The places that get a name: the probes, and where the stress and the plastic strain peak.
    fn spots(&self, center: &Point) -> Vec<Value> {
        let spot = |kind: &str, name: &str, at: Point| json!({ "kind": kind, "name": name, "at": (at - center).as_slice() });
        let probes = self.spec.probes.iter().take(MOST_MARKS);
        let mut spots: Vec<Value> = probes
            .map(|probe| spot("probe", &probe.name, probe.at))
            .collect();
        for (key, name) in [
            ("peak_stress", "peak stress"),
            ("plastic", "peak plastic strain"),
        ] {
            if let Some(at) = self.summary[key]["at"].as_array() {
                spots.push(spot(
                    "hot",
                    name,
                    Point::from_fn(|axis, _| at.get(axis).and_then(Value::as_f64).unwrap_or(0.0)),
                ));
            }
        }
        spots
    }

    /// The triangles of each rigid body.
    pub(super) fn obstacles(&self, mesh: &ViewMesh) -> Vec<Vec<[Point; 3]>> {
        let end = self.record.samples.last().map_or(0.0, |sample| sample.time);
        let scene = Scene::new(self.spec, self.record, end);
        let bodies = self.spec.rigid_bodies.iter().zip(scene.shifts());
        let count = self.spec.rigid_bodies.len();
        bodies
            .map(|(body, travel)| obstacle(&body.shape, &mesh.bounds, travel, mesh.dim, count))
            .collect()
    }
}

/// Where the frames show the greatest stress.
fn hottest(reel: &Reel) -> Option<Point> {
    let stresses = reel
        .takes
        .iter()
        .flat_map(|take| take.von_mises.iter().zip(&take.mesh.points));
    let (stress, at) = stresses.max_by(|a, b| a.0.total_cmp(b.0))?;
    (*stress > 0.0 && !reel.shows_modes).then_some(*at)
}

pub fn view_data(reel: &Reel, setting: &Setting) -> Value {
    let center = reel.mesh.bounds.center();
    let shared_tops = tops(&reel.takes);
    let mut meshes = Vec::new();
    let mut frames = Vec::new();
    for takes in reel.takes.chunk_by(|a, b| Arc::ptr_eq(&a.mesh, &b.mesh)) {
        for _ in takes {
            frames.push(setting.frame_data(reel, frames.len(), meshes.len(), &shared_tops));
        }
        meshes.push(mesh_data(setting.spec, &takes[0].mesh, &center));
    }
    if meshes.is_empty() {
        meshes.push(mesh_data(setting.spec, &reel.mesh, &center));
    }

    let mut spots = setting.spots(&center);
    if spots.iter().all(|spot| spot["kind"] != "hot") {
        let spot = |at: Point| json!({ "kind": "hot", "name": "hot spot", "at": (at - center).as_slice() });
        spots.extend(hottest(reel).map(spot));
    }
    let mark = |mark: &Mark| {
        let kind = match mark.kind {
            MarkKind::Support => "support",
            MarkKind::Load => "load",
            MarkKind::Absorbing => "absorbing",
        };
        json!({
            "kind": kind,
            "places": positions(mark.places.iter().map(|(at, _)| at), &center),
            "vectors": positions(mark.places.iter().map(|(_, vector)| vector), &Point::zeros()),
        })
    };
    let highlight = reel.highlight.as_ref();
    let obstacles = setting.obstacles(&reel.mesh);
    json!({
        "dim": reel.mesh.dim,
        "center": center.as_slice(),
        "half": reel.mesh.bounds.half().as_slice(),
        "colors": SCALE,
        "quantities": QUANTITIES[..if frames.is_empty() { 0 } else { shared_tops.len() }],
        "quantity": if reel.shows_modes { 1 } else { 2 * usize::from(highlight.is_some_and(Take::has_yielded)) },
        "shown": highlight.map_or(0, |best| reel.takes.iter().filter(|take| take.time < best.time).count()),
        "swings": reel.shows_modes,
        "meshes": meshes,
        "frames": frames,
        "marks": setting.marks.iter().take(MOST_MARKS).map(mark).collect::<Vec<_>>(),
        "spots": spots,
        "fronts": setting.fronts.iter().map(|front| positions(front.iter(), &center)).collect::<Vec<_>>(),
        "bodies": obstacles.iter().map(|body| positions(body.iter().flatten(), &center)).collect::<Vec<_>>(),
    })
}
