use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::*;
use crate::Point;
use crate::element::{Element, ElementKind};
use crate::mesh::samples::{area, measure, surface};
use crate::util::testing::{damage, data, data_files, real_files, seeded, with_file};

fn load(name: &str, content: impl AsRef<[u8]>) -> Result<Unstructured> {
    with_file(name, content, |path| read(path, false, &mut Vec::new()))
}

fn refusal(name: &str, content: impl AsRef<[u8]>) -> String {
    let error = load(name, content).unwrap_err();
    assert_eq!(error.exit_status(), 2);
    error.to_string()
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(data("meshes").join(name)).unwrap()
}

#[test]
fn every_kind_in_every_format_has_its_nodes_where_the_numbering_expects() {
    for kind in ElementKind::ALL {
        for format in [
            ".inp",
            ".med",
            "_v22.msh",
            "_v22_binary.msh",
            "_v41.msh",
            "_v41_binary.msh",
        ] {
            let name = format!("{}{format}", kind.name());
            let mut warnings = Vec::new();
            let mesh = read(&data("meshes").join(&name), false, &mut warnings).unwrap();
            assert_eq!(warnings, [""; 0]);
            for element in (0..mesh.cell_count()).map(|cell| mesh.element(cell)) {
                assert_eq!(element.kind, kind, "{name}");
                let straight = Element::new(kind.linear(), |i| element.points()[i]);
                for (node, at) in element.points().iter().enumerate() {
                    assert!(
                        (straight.map(&kind.node(node)) - at).norm() < 1e-9,
                        "{name}: node {node}"
                    );
                }
            }
            let sides = 2.0 * kind.dim() as f64;
            let found = [
                measure(&mesh),
                surface(&mesh) / sides,
                mesh.groups["body"].cells.len() as f64 / mesh.cell_count() as f64,
            ];
            assert!(
                found.iter().all(|value| (value - 1.0).abs() < 1e-9),
                "{name}: {found:?}"
            );
            assert!(
                kind.dim() == 1
                    || (area(&mesh, "right") + area(&mesh, "walls") - sides - 1.0).abs() < 1e-9,
                "{name}"
            );
            let points = |group: &str| {
                mesh.group_nodes(&mesh.groups[group])
                    .into_iter()
                    .map(|node| mesh.points[node])
            };
            assert!(
                points("left").eq(mesh.points.iter().copied().filter(|x| x.x.abs() < 1e-9)),
                "{name}"
            );
            assert!(points("origin").eq([Point::zeros()]), "{name}");
        }
    }
}

/// A flat square at z = 2 with gaps in its numbering, an unused node, a clockwise and repeated triangle,
/// a quadrilateral, and an edge that runs backwards.
const UNTIDY: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"côté gauche\"\n2 1 \"a\"\n\
    $EndPhysicalNames\n$Nodes\n6\n10 0 0 2\n20 1.0D0 0 2\n30 1 1 2\n40 0 1 2\n45 9 9 9\n50 0.5 1 2\n$EndNodes\n\
    $Elements\n4\n1 1 2 1 1 10 40\n5 2 2 1 1 10 40 50\n6 2 2 7 1 10 40 50\n9 3 2 7 1 10 20 30 50\n$EndElements\n";

#[test]
fn untidy_files_just_work_in_any_encoding() {
    let utf16: Vec<u8> = format!("\u{feff}{UNTIDY}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows: Vec<u8> = UNTIDY
        .replace('\n', "\r\n")
        .replace("Nodes", "NODES")
        .chars()
        .map(|c| c as u8)
        .collect();
    for bytes in [
        UNTIDY.into(),
        format!("\u{feff}{UNTIDY}").into(),
        utf16,
        windows,
    ] {
        let mesh = load("a.msh", bytes).unwrap();
        assert_eq!(
            (mesh.cell_count(), mesh.points.len(), mesh.bounds().max),
            (2, 5, Point::new(1.0, 1.0, 0.0))
        );
        assert!((measure(&mesh) - 1.0).abs() < 1e-14 && area(&mesh, "côté gauche") == 1.0);
        assert_eq!(
            (&mesh.groups["a"].cells, &mesh.groups["surface_7"].cells),
            (&vec![0], &vec![0, 1])
        );
    }
}

#[test]
fn faults_are_named_with_their_line_or_cell() {
    for (from, to, expected) in [
        (
            "20 30 50",
            "20 31 50",
            "a.msh:23: cell 9 uses node 31, which is missing",
        ),
        (
            "20 30 50",
            "30 20 50",
            "cell 9 (quad4 at (0.625, 0.5)) is tangled",
        ),
        ("9 3 2", "9 21 2", "a.msh:23: unsupported element type 21"),
        (
            "$Nodes\n6",
            "$Nodes\n6000000000",
            "a.msh:10: a count of 6000000000",
        ),
        ("30 50\n$EndElements\n", "30", "a.msh:23: the file ends"),
        ("45 9", "40 9", "a.msh:15: node 40 is defined twice"),
        ("30 1 1 2", "30 1 1 3", "plane of constant z"),
        ("2.2 0", "4 0", "export as MSH 4.1"),
    ] {
        let message = refusal("a.msh", UNTIDY.replace(from, to));
        assert!(message.contains(expected), "{message}");
    }
    assert!(
        refusal(
            "a.inp",
            fixture("tri3.inp").replace("0.5625, 0.59375", "1.5, 0.6")
        )
        .contains("folds over")
    );
    let med = std::fs::read(data("meshes/tet4.med")).unwrap();
    assert!(refusal("a.med", &med[..med.len() / 2]).contains("a.med: the MED file is truncated"));
    assert!(
        refusal("a.inp", fixture("tri3.inp").replace("CPS3", "S3R"))
            .contains("unsupported element type S3R")
    );
    assert!(refusal("a.inp", "*Heading\n*Include, input=a.inp").contains("a.inp includes itself"));
    assert!(
        refusal("a.inp", "*Node\n1, 0, 0\n*Element, type=CPS3\n1, 1, 1")
            .contains("a.inp:4: cell 1 has 2 nodes")
    );
}

#[test]
fn instances_are_translated_then_rotated_and_keep_their_sets() {
    let deck = "*Part, name=P\n*INCLUDE, INPUT=nodes.txt\n*Element, type=CPE4R,\n elset=All\n7, 1, 4,\n 3, 2\n\
        *nset, nset=Ends, generate\n1, 900000000000, 2\n*End Part\n*Assembly, name=A\n\
        *Instance, name=One, part=p\n*End Instance\n*Instance, name=Two, part=P\n2., 0., 0.\n0,0,0, 0,0,1, 90\n*End Instance\n\
        *Elset, elset=_s, instance=TWO\n7,\n*Elset, elset=\"both, nested\"\n_S, One.all\n\
        *Surface, name=Top\n_s, S3\n*Surface, name=Skin\nOne.7,\n*End Assembly";
    let mesh = with_file("a.inp", deck, |path| {
        std::fs::write(
            path.with_file_name("nodes.txt"),
            "*Node\n1, 0, 0\n2, 1, 0\n** note\n3, 1, 1\n4, , 1",
        )
        .unwrap();
        read(path, false, &mut Vec::new()).unwrap()
    });
    assert!((mesh.element(1).center() - Point::new(-0.5, 2.5, 0.0)).norm() < 1e-14);
    assert!(
        mesh.group_nodes(&mesh.groups["Top"])
            .iter()
            .all(|&node| (mesh.points[node].y - 3.0).abs() < 1e-14)
    );
    assert_eq!(
        (mesh.groups["Top"].facets.len(), area(&mesh, "Skin")),
        (1, 4.0)
    );
    assert_eq!(
        (
            &mesh.groups["both, nested"].cells,
            &mesh.groups["Two.All"].cells
        ),
        (&vec![0, 1], &vec![1])
    );
    assert_eq!(mesh.groups["Ends"].nodes, [0, 2, 4, 6]);
}

/// The unit cube's corners, with those at the top drawn together, written as a hexahedron turned in every way.
#[test]
fn a_collapsed_hexahedron_is_the_simpler_cell_however_it_is_turned() {
    use ElementKind::*;
    let shapes = [
        ([0, 1, 2, 2, 4, 5, 6, 6], Wedge6, 0.5),
        ([0, 1, 2, 3, 4, 4, 4, 4], Pyramid5, 1.0 / 3.0),
        ([0, 1, 2, 2, 4, 4, 4, 4], Tet4, 1.0 / 6.0),
    ];
    let turns = [
        [1, 2, 3, 0, 5, 6, 7, 4],
        [1, 5, 6, 2, 0, 4, 7, 3],
        [3, 2, 1, 0, 7, 6, 5, 4],
    ];
    for (mut corners, simpler, volume) in shapes {
        for step in 0..40_usize {
            corners = turns[step.count_ones() as usize % 3].map(|i| corners[i]);
            for kind in [Hex8, Hex20] {
                // A node is numbered after the two corners that it lies between.
                let between = |[a, b]: [usize; 2]| 1 + 8 * a.min(b) + a.max(b);
                let mut deck = String::from("*Node\n");
                for (a, b) in (0..8).flat_map(|a| (a..8).map(move |b| (a, b))) {
                    let at = (Hex8.node(a) + Hex8.node(b)) / 2.0;
                    deck += &format!("{}, {}, {}, {}\n", between([a, b]), at.x, at.y, at.z);
                }
                let ends = (0..8).map(|i| [i, i]).chain(kind.edges().iter().copied());
                deck += &format!("*Element, type=C3D{}\n1", kind.node_count());
                for ends in ends.take(kind.node_count()) {
                    deck += &format!(", {}", between(ends.map(|i| corners[i])));
                }
                let mesh = load("a.inp", deck).unwrap();
                assert_eq!(
                    (mesh.kind(0).linear(), mesh.order()),
                    (simpler, kind.order()),
                    "{corners:?}"
                );
                assert!((measure(&mesh) - volume).abs() < 2e-15, "{corners:?}");
            }
        }
    }
}

#[test]
fn mixed_cells_conform_in_every_format() {
    for file in data_files("meshes") {
        if file.to_string_lossy().contains("mixed") {
            let mesh = read(&file, false, &mut Vec::new()).unwrap();
            let kinds: BTreeSet<_> = (0..mesh.cell_count()).map(|cell| mesh.kind(cell)).collect();
            assert_eq!(kinds.len(), 4, "{file:?}");
            assert!(
                (measure(&mesh) - 1.0).abs() < 1e-11 && (surface(&mesh) - 6.0).abs() < 1e-11,
                "{file:?}"
            );
        }
    }
}

/// The grid has the radii 1 and 2, and the angles 0, ½ and 1. Its straight-sided cells span 2 · sin ½ · (4 − 1)/2.
#[test]
fn med_grids_have_their_coordinate_systems_and_groups() {
    let sector = 3.0 * 0.5_f64.sin();
    for (name, expected) in [
        ("cartesian", 3.0),
        ("polar", sector),
        ("cylindrical", 3.0 * sector),
        ("curvilinear", 3.0 * sector),
    ] {
        let mesh = read(&data(&format!("grids/{name}.med")), false, &mut Vec::new()).unwrap();
        assert!((measure(&mesh) - expected).abs() < 1e-14, "{name}");
        assert_eq!(mesh.groups["second"].cells, [1]);
    }
    // The twin is MEDCoupling's own conversion.
    let [spherical, twin] = ["spherical", "spherical_twin"]
        .map(|name| read(&data(&format!("grids/{name}.med")), false, &mut Vec::new()).unwrap());
    assert!(
        spherical
            .points
            .iter()
            .zip(&twin.points)
            .all(|(a, b)| (a - b).norm() < 1e-15)
    );
}

/// Two unit squares side by side, and more cards.
fn squares(more: &str) -> Result<(Unstructured, String)> {
    let deck = format!(
        "{more}\n*Element, type=CPS4, elset=All\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n*Node\n1, 0, 0\n2, 1, 0\n3, 2, 0\n4, 0, 1\n5, 1, 1\n6, 2, 1\n"
    );
    let mut warnings = Vec::new();
    let mesh = with_file("a.inp", deck, |path| read(path, false, &mut warnings))?;
    Ok((mesh, warnings.join("\n")))
}

#[test]
fn a_set_names_what_is_above_it_or_else_what_is_below() {
    let cards = "*NSE, NS=A\n1\n*Nset, nset=B,\n unsorted, internal\nA, Later\n*Nset, nset=a,\na, 2\n*NSET,NSET=Later,\nGEN\n4, 6, 2\n*Elset, elset=A\n2";
    let (mesh, warnings) = squares(cards).unwrap();
    assert_eq!(mesh.groups["B"].nodes, [0, 3, 5]);
    assert_eq!(mesh.groups["A"].nodes, [0, 1]);
    assert_eq!(mesh.groups["A"].cells, [1]);
    assert_eq!(warnings, "");
    let circular = squares("*Nset, nset=A\nB\n*Nset, nset=B\nA").unwrap_err();
    assert!(circular.to_string().contains("is made of itself"));
}

#[test]
fn surfaces_are_combined() {
    let cards = "*Surface, name=U, comb=union\nTop, Left\n*Surface, name=I, combine=INTERSECTION\nTop, Left\n*Surface, name=D, combine=difference\nLeft, Top\n*Surf, name=Top\nAll, S3\n*Surface, name=Left, type=el\n1,";
    let (mesh, _) = squares(cards).unwrap();
    assert_eq!(
        ["U", "I", "D"].map(|name| area(&mesh, name)),
        [4.0, 1.0, 2.0]
    );
}

#[test]
fn all_that_is_left_out_is_told() {
    let cards = [
        (
            "*Element, type=S4R\n11, 1, 2, 5, 4",
            "1 element(s) of type S4R",
        ),
        (
            "*Element, type=B21, elset=Edge\n11, 1, 2, 6\n12, 2, 3, 6",
            "2 element(s) of type B21",
        ),
        ("*Element, type=T2D2\n11, 1, 5", "of type T2D2"),
        (
            "*Element, type=COH2D4, elset=Glue\n11, 1, 2, 5, 4\n*Elset, elset=Both\n11, 1",
            "of type COH2D4",
        ),
        ("*Element, type=CONN2D2\n11, , 1", "of type CONN2D2"),
        (
            "*Distributing Coupling, elset=All",
            "*Distributing Coupling is ignored",
        ),
        ("*KINEMATIC COUP, ref node=1", "*KINEMATIC COUP is ignored"),
        (
            "*Surface, name=S, type=segments\nSTART, 0, 0",
            "the surface `S` is left out",
        ),
    ];
    for (cards, part) in cards {
        let (mesh, warnings) = squares(cards).unwrap();
        assert!(warnings.contains(part), "{warnings}");
        assert_eq!(mesh.cell_count(), 2);
    }
}

proptest! {
    #![proptest_config(seeded(3000))]
    #[test]
    fn damaged_files_are_read_or_refused(file in prop::sample::select(data_files("meshes")), damage in damage()) {
        match load(&file.file_name().unwrap().to_string_lossy(), damage.apply(std::fs::read(&file).unwrap())) {
            Ok(mesh) => prop_assert!((0..mesh.cell_count()).all(|cell| mesh.element(cell).measure() > 0.0)),
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}

#[test]
#[ignore = "needs the folder that CUTWAVE_MESHES names"]
fn real_meshes_have_their_listed_cells_measures_and_groups() {
    for (path, row) in real_files()
        .into_iter()
        .filter(|(_, row)| !row[4].starts_with("STL"))
    {
        let close = |mesh: &Unstructured, listed: &str| {
            (measure(mesh) / listed.parse::<f64>().unwrap() - 1.0).abs() < 1e-8
        };
        assert!(
            close(&read(&path, true, &mut Vec::new()).unwrap(), &row[7]),
            "{path:?}"
        );
        let mut warnings = Vec::new();
        let mesh = read(&path, false, &mut warnings);
        if row[11].contains("Jacobian changes sign") {
            assert!(mesh.unwrap_err().to_string().contains("tangled"));
            continue;
        }
        let mesh = mesh.unwrap();
        let mut counts = BTreeMap::new();
        for cell in 0..mesh.cell_count() {
            *counts.entry(mesh.kind(cell)).or_insert(0) += 1;
        }
        let counts: Vec<_> = counts
            .iter()
            .map(|(kind, count)| format!("{}:{count}", kind.name()))
            .collect();
        assert_eq!(counts.join(","), row[6], "{path:?}");
        assert!(close(&mesh, &row[10]), "{path:?}");
        let corners = row[8].split(' ').map(|word| word.parse::<f64>().unwrap());
        let bounds = mesh.bounds();
        let found = bounds.min.iter().chain(&bounds.max);
        assert!(
            corners
                .zip(found)
                .all(|(listed, x)| (listed - x).abs() < 1e-6 * bounds.half().norm()),
            "{path:?}"
        );
        for entry in row[9].split([',', ';']).filter(|&entry| entry != "-") {
            let name = entry
                .rsplit(": ")
                .next()
                .unwrap()
                .split('(')
                .next()
                .unwrap();
            let is_known = mesh.groups.contains_key(name)
                || warnings
                    .iter()
                    .any(|text| text.contains(&format!("`{name}`")));
            assert!(is_known, "{path:?} has no group {name}");
        }
    }
}
