//! The JSON Schema of a scenario: the one list of its keys, for editors and for the check of unknown keys.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use crate::element::ElementKind;

pub const LOADS: [&str; 4] = ["pressure", "traction", "force", "gravity"];
pub const CRACK_SHAPES: [&str; 6] = [
    "segment",
    "polyline",
    "arc",
    "disc",
    "ellipse",
    "level_sets",
];
#[rustfmt::skip]
pub const SHAPES: [&str; 17] = [
    "box", "circle", "ellipse", "polygon", "sphere", "ellipsoid", "cylinder", "torus", "half_space", "level_set", "stl",
    "step", "voxels", "union", "intersection", "difference", "array",
];

/// A key, with `!` after it if it is required; its schema; and what it means.
pub type Key = (&'static str, Value, &'static str);

pub fn object(keys: impl IntoIterator<Item = Key>) -> Value {
    let mut properties = Map::new();
    let mut required = Vec::new();
    for (key, mut schema, description) in keys {
        required.extend(key.strip_suffix('!'));
        if !description.is_empty() {
            schema["description"] = description.into();
        }
        properties.insert(key.trim_end_matches('!').into(), schema);
    }
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

/// The schema of a whole file: these keys, after those that every file has.
pub fn document(keys: impl IntoIterator<Item = Key>) -> Value {
    let common = [
        ("$schema", text(), "Where an editor finds this schema"),
        (
            "version",
            json!({ "const": 1 }),
            "The version of the format",
        ),
        ("title", text(), "Free text"),
    ];
    object(common.into_iter().chain(keys))
}

pub fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item })
}

/// An object whose keys are the user's own.
pub fn map(value: Value) -> Value {
    json!({ "type": "object", "additionalProperties": value })
}

pub fn text() -> Value {
    json!({ "type": "string" })
}

pub fn number() -> Value {
    json!({ "type": ["number", "string"] })
}

pub fn flag() -> Value {
    json!({ "type": "boolean" })
}

fn vector() -> Value {
    json!({ "type": ["array", "number", "string"], "items": number(), "maxItems": 3 })
}

/// A key that takes a vector, and needs no description.
fn vector_key(key: &'static str) -> Key {
    (key, vector(), "")
}

/// A key that takes a number, and needs no description.
fn number_key(key: &'static str) -> Key {
    (key, number(), "")
}

fn words(words: &[&str]) -> Value {
    json!({ "enum": words })
}

fn shape() -> Value {
    json!({ "$ref": "#/$defs/shape" })
}

fn one_key(keys: impl IntoIterator<Item = Key>) -> Value {
    let mut schema = object(keys);
    schema["minProperties"] = 1.into();
    schema["maxProperties"] = 1.into();
    schema
}

fn with_region(keys: impl IntoIterator<Item = Key>) -> Value {
    let on = json!({ "type": ["string", "array"], "items": text() });
    let points = json!({ "type": ["array", "number", "string"], "items": vector() });
    let region = [
        (
            "on",
            on,
            "A name or names: x_min … z_max, a mesh group, a void, a crack, outer or all",
        ),
        (
            "face_at",
            points,
            "A point or points: the smooth face nearest each, up to its sharp edges",
        ),
        ("where", text(), "A condition on x, y and z"),
        (
            "inside",
            shape(),
            "Only what lies in this shape, or on its surface",
        ),
    ];
    list(object(keys.into_iter().chain(region)))
}

#[rustfmt::skip]
fn shapes() -> Value {
    let path = || ("path!", text(), "Relative to the scenario's file");
    one_key([
        ("box", object([vector_key("min!"), vector_key("max!")]), "A box along the axes"),
        ("circle", object([vector_key("center!"), number_key("radius!")]), "2D"),
        ("ellipse", object([vector_key("center!"), vector_key("radii!"), ("angle", number(), "Radians, anticlockwise")]), "2D"),
        ("polygon", object([("points!", list(vector()), "")]), "2D; it must not cross itself"),
        ("sphere", object([vector_key("center!"), number_key("radius!")]), "3D"),
        ("ellipsoid", object([vector_key("center!"), vector_key("radii!")]), "3D, along the axes"),
        ("cylinder", object([vector_key("from!"), vector_key("to!"), number_key("radius!")]), "3D, with flat ends"),
        ("torus", object([vector_key("center!"), vector_key("axis!"), number_key("major!"), number_key("minor!")]), "3D"),
        ("half_space", object([vector_key("point!"), vector_key("normal!")]), "The normal points out"),
        ("level_set", text(), "A formula of x, y and z, negative inside"),
        ("stl", object([path(), number_key("scale")]), "A closed triangulated surface"),
        ("step", object([path(), ("scale", number(), "Multiplies lengths in the file's own unit")]), "A solid from CAD, whose faces are face_1 …; it needs the program gmsh"),
        ("voxels", object([
            path(), vector_key("origin"), vector_key("spacing!"),
            ("threshold", number(), "Inside is above it; default midway between the least and the greatest value"),
            ("labels", json!({ "type": ["array", "number", "string"], "items": number() }), "In place of threshold: the values that are inside"),
            ("channel", number(), "Which channel, from 0"),
        ]), "A TIFF stack, a folder of slices or a .npy file, [z][y][x]"),
        ("union", list(shape()), ""),
        ("intersection", list(shape()), ""),
        ("difference", list(shape()), "The first shape less all the others"),
        ("array", object([("shape!", shape(), ""), vector_key("step!"), vector_key("count!")]), "Copies of a shape along each axis"),
    ])
}

#[rustfmt::skip]
fn crack() -> Value {
    let shapes = one_key([
        ("segment", object([vector_key("from!"), vector_key("to!")]), "2D; + is to the left"),
        ("polyline", object([("points!", list(vector()), "")]), "2D; + is to the left"),
        ("arc", object([vector_key("center!"), vector_key("from!"), vector_key("to!")]), "2D, anticlockwise between two points"),
        ("disc", object([vector_key("center!"), vector_key("normal!"), ("radius!", number(), "")]), "3D"),
        ("ellipse", object([vector_key("center!"), vector_key("normal!"), vector_key("major_axis!"), vector_key("radii!")]), "3D"),
        ("level_sets", object([("normal!", text(), ""), ("tangent", text(), "")]), "Where normal = 0 and tangent < 0; without tangent, an interface"),
    ]);
    let growth = object([
        ("paris", object([number_key("c!"), number_key("m!")]), "In fatigue: da/dN = c ΔK^m"),
        ("ratio", number(), "In fatigue: the least load over the peak, R; ΔK = (1 − R) K. Default 0"),
        ("threshold", number(), "In fatigue: the ΔK under which a front rests; default 0"),
        ("toughness", number(), "K_Ic: where a fatigue run stops, or where a tip starts to run"),
        ("speed", number(), "In an explicit run, in place of toughness: a formula of t"),
        ("straight", flag(), "The tips keep their directions"),
    ]);
    object([
        ("name!", text(), ""),
        ("shape", shapes, ""),
        ("growth", growth, "How it grows, in fatigue or in an explicit run"),
        ("contact", flag(), "In an explicit run, its lips cannot pass through each other; default true if it grows"),
        ("groups", object([("front!", text(), ""), ("upper", text(), ""), ("lower", text(), "")]), "A crack that a mesh file already has"),
        ("method", words(&["xfem", "meshed"]), "Default xfem"),
        ("quarter_point", flag(), "Barsoum's elements at the front of a meshed crack"),
        ("symmetric", flag(), "The crack lies in the model's plane of symmetry"),
        ("rings", list(vector()), "In place of fracture.rings"),
    ])
}

#[rustfmt::skip]
fn mesh() -> Value {
    let min = || ("min!", vector(), "The least corner");
    let max = || ("max!", vector(), "The greatest corner");
    let fitted = |key| (key, vector(), "Without the corners, the grid fits the body");
    let element = ("element", words(&ElementKind::ALL.map(ElementKind::name)), "Picked if left out");
    let refine = [("near!", text(), "A void, a crack (its front) or outer"), ("size!", number(), ""), ("radius", number(), "How far that size reaches")];
    object([
        ("grid", object([fitted("min"), fitted("max"), element, ("size", vector(), "Rounded to fit the box; without it or cells, the tolerance decides"), ("cells", vector(), "Along each axis")]), "A regular grid that ignores the geometry"),
        ("conforming", object([min(), max(), ("size!", number(), "")]), "Triangles that follow the body, the voids and the meshed cracks"),
        ("file", object([("path!", text(), ""), ("scale", number(), "Multiplies the coordinates")]), "Gmsh, MED or Abaqus"),
        ("order", number(), "1 or 2: drop or add mid-side nodes"),
        ("refine", list(object(refine)), "Local refinement of triangles and tetrahedra"),
    ])
}

#[rustfmt::skip]
fn analysis() -> Value {
    let explicit = object([
        ("end_time!", number(), ""),
        ("safety", number(), "The time step over the critical one; default 0.9"),
        ("time_step", number(), "In place of safety"),
        ("stiffness", words(&["proportional", "exact", "enhanced"]), "Default proportional; exact if the elements are quadratic"),
        ("lumping", words(&["equal", "row_sum"]), "Of cut elements; default equal, but fitted if they are enhanced or quadratic"),
        ("large_strain", flag(), "Large strain and rotation; default true if a material is plastic"),
        ("damping", number(), "Mass-proportional, in 1/s"),
        ("checkpoint_seconds", number(), "Wall time between checkpoints; default 300"),
    ]);
    let times = ("times", list(number()), "The values of t at which equilibrium is solved; default [1]");
    let stiffness = || ("stiffness", words(&["exact", "enhanced"]), "Default exact; enhanced frees quad4 and hex8 of locking");
    let solver = || ("solver", words(&["auto", "direct", "iterative"]), "Default auto, which picks the faster one");
    let modal = object([
        ("count", number(), "The lowest modes, rigid ones included; default 10"),
        ("end_time", number(), "Gives the response too, by superposition of the modes"),
        ("damping_ratio", number(), "Of every mode, over the critical damping; default 0"),
        stiffness(), solver(),
    ]);
    let fatigue = object([
        ("extension", number(), "Stop when a front has grown this far"),
        ("increment", number(), "The most that a front grows in a step; default two elements"),
        ("cycles", number(), "Stop after so many"),
        ("checkpoint_seconds", number(), "Wall time between checkpoints; default 300"),
        stiffness(), solver(),
    ]);
    one_key([
        ("explicit", explicit, "Central differences"),
        ("fatigue", fatigue, "Cracks grow by Paris's law; the loads at t = 1 are the cycle's peak"),
        ("static", object([times, stiffness(), solver()]), "Equilibrium"),
        ("modal", modal, "Natural frequencies and mode shapes"),
    ])
}

#[rustfmt::skip]
fn plasticity() -> Value {
    let johnson_cook = object([
        ("a!", number(), "The yield stress"), ("b!", number(), "Multiplies the plastic strain to the power n"), number_key("n!"),
        ("c", number(), "Multiplies the logarithm of the plastic strain rate"), ("rate", number(), "The rate below which c has no effect; default 1"),
        ("m", number(), "The power of the homologous temperature"), ("room", number(), "The temperature at the start"), number_key("melt"),
        number_key("specific_heat"), ("heat_fraction", number(), "The share of the plastic work that heats; default 0.9"),
    ]);
    object([
        ("yield", number(), "The yield stress"),
        ("hardening", number(), "With yield: the slope of the true stress over the plastic strain; default 0"),
        ("table", list(vector()), "Rows of plastic strain, from 0, and true stress"),
        ("file", text(), "The same as CSV"),
        ("johnson_cook", johnson_cook, ""),
    ])
}

#[rustfmt::skip]
fn rigid_body() -> Value {
    object([
        ("name!", text(), ""),
        ("shape!", shape(), "Where it is at t = 0"),
        ("velocity", vector(), "Default at rest"),
        ("mass", number(), "Of the part modelled. With it the body translates freely; without, it keeps its velocity"),
        ("friction", number(), "Coulomb's coefficient; default 0"),
    ])
}

#[rustfmt::skip]
fn accuracy() -> Value {
    let names = json!({ "type": ["string", "array"], "items": text() });
    object([
        ("estimate", flag(), "Estimate the mesh's error from coarser runs; default true, but false in studies"),
        ("tolerance", number(), "Refine until the estimate is under it; default 0.02 if no size is given"),
        ("of", names, "The errors that count, such as tip.stress; default displacement probes and K, or else energy"),
        ("max_seconds", number(), "Start no finer run that is predicted to end later; default 600"),
    ])
}

#[rustfmt::skip]
pub fn scenario() -> &'static Value {
    static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
        let name = || ("name", text(), "");
        let at = || ("at", vector(), "A point, in place of on and where");
        let kinds = words(&["bar", "plane_stress", "plane_strain", "axisymmetric", "solid"]);
        let held = |key| (key, number(), "The imposed displacement, of x, y, z and t; free if left out");
        let mut amplitude = object([
            ("table", list(vector()), "Rows of time and factor"),
            ("file", text(), "The same as CSV"),
            ("time", number(), "The file's column of times, by its header or its number from 1"),
            ("column", number(), "The file's column of factors, likewise"),
        ]);
        amplitude["type"] = json!(["object", "string", "number"]);
        let mut schema = document([
            ("parameters", map(number()), "Named numbers or formulas"),
            ("model!", object([("kind!", kinds, ""), ("area", number(), "Of a bar"), ("thickness", number(), "Of a plane model; default 1")]), ""),
            ("mesh", mesh(), "One of grid, conforming and file; without it, a grid is fitted to the body"),
            ("accuracy", accuracy(), "The error of the mesh"),
            ("materials!", with_region([
                name(),
                ("young!", number(), ""),
                ("poisson", number(), "Above −1 and below 0.5"),
                ("density", number(), ""),
                ("plasticity", plasticity(), "Von Mises with isotropic hardening: one of yield, table, file and johnson_cook"),
                ("expansion", number(), "The thermal strain for each unit of temperature; default 0"),
                ("shape", shape(), "In place of a region: a bonded inclusion that the mesh need not follow"),
            ]), "Later entries override earlier ones"),
            ("temperature", number(), "The rise over the stress-free state, of x, y, z and t"),
            ("body", shape(), "Only what is inside it is material; its surface is named outer"),
            ("voids", list(object([("name", text(), "Names its surface"), ("shape!", shape(), "")])), ""),
            ("cracks", list(crack()), "Cracks and interfaces"),
            ("supports", with_region([name(), at(), held("ux"), held("uy"), held("uz")]), ""),
            ("loads", with_region([
                name(), at(),
                ("pressure", number(), "Positive pushes on the material"),
                ("traction", vector(), "Force per area"),
                ("force", vector(), "The total over the region"),
                ("gravity", vector(), "An acceleration"),
                ("amplitude", amplitude, "A formula of t, a table or a file; default a unit step"),
            ]), ""),
            ("rigid_bodies", list(rigid_body()), "Walls, punches and masses that strike the part"),
            ("absorbing", with_region([]), "Boundaries where waves leave"),
            ("initial", object([("displacement", vector(), "Of x, y and z"), ("velocity", vector(), "Of x, y and z")]), ""),
            ("analysis!", analysis(), ""),
            ("fracture", object([("rings", list(vector()), "Inner and outer radii for G-theta"), ("extrapolation", list(number()), "Distances over which the opening is fitted")]), ""),
            ("probes", list(object([
                ("name!", text(), ""),
                ("at!", vector(), ""),
                ("side", words(&["+", "-"]), "Of a crack's normal"),
                ("fields", list(words(&["displacement", "velocity", "stress", "plastic_strain"])), "Default displacement"),
            ])), "Points whose history is recorded"),
            ("output", object([
                ("frames", number(), "Of the field; default 20, 0 for none"),
                ("samples", number(), "Rows of the history; default 2000"),
                ("plots", flag(), "Default true"),
                ("peak_stress", flag(), "Track each point's peak von Mises stress"),
            ]), ""),
        ]);
        schema["$schema"] = "https://json-schema.org/draft/2020-12/schema".into();
        schema["title"] = "cutwave scenario, version 1".into();
        schema["$defs"] = json!({ "shape": shapes() });
        schema
    });
    &SCHEMA
}
