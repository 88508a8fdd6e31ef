use proptest::prelude::*;

use super::*;
use crate::util::testing::{damage, data, data_files, seeded, with_file};

fn load(path: &Path, threshold: Option<f64>) -> Result<Voxels> {
    Voxels::read(
        path,
        Point::new(1.0, 0.0, 0.0),
        Point::new(2.0, 1.0, 1.0),
        threshold,
    )
}

#[test]
fn every_type_and_layout_gives_the_same_ramp() {
    let files: Vec<_> = data_files("voxels")
        .into_iter()
        .filter(|file| file.to_string_lossy().contains("ramp_"))
        .collect();
    assert_eq!(files.len(), 10);
    for file in files {
        let voxels = load(&file, None).unwrap();
        assert_eq!(
            voxels.bounds(),
            (Point::new(1.0, 0.0, 0.0), Point::new(11.0, 4.0, 3.0)),
            "{file:?}"
        );
        for [i, j, k] in [
            [0.0, 0.0, 0.0],
            [4.0, 3.0, 2.0],
            [1.25, 2.5, 0.75],
            [3.5, 0.25, 1.5],
        ] {
            let found = voxels.value(&Point::new(2.0 + 2.0 * i, 0.5 + j, 0.5 + k));
            assert!(
                (found - (29.5 - (i + 5.0 * j + 20.0 * k)) / 59.0).abs() < 1e-14,
                "{file:?}"
            );
        }
    }
}

#[test]
fn a_two_valued_image_has_its_surface_between_the_voxels() {
    for (name, threshold) in [
        ("step_flat.npy", Some(0.0)),
        ("step_flat.npy", Some(0.9)),
        ("step_flat.tif", None),
    ] {
        let voxels = load(&data("voxels").join(name), threshold).unwrap();
        assert_eq!(
            [4.0, 5.0, 50.0].map(|x| voxels.value(&Point::new(x, 2.0, 0.0))),
            [0.5, 0.0, -0.5],
            "{name}"
        );
    }
    assert!(
        load(&data("voxels/step_flat.npy"), Some(1.0))
            .unwrap_err()
            .to_string()
            .contains("no voxel is above")
    );
}

#[test]
fn a_header_that_the_file_cannot_hold_is_refused() {
    let bytes = std::fs::read(data("voxels/ramp_u1.npy")).unwrap();
    let error =
        with_file("a.npy", &bytes[..bytes.len() - 10], |path| load(path, None)).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("counts 60 voxels, and it holds 50"),
        "{error}"
    );
}

proptest! {
    #![proptest_config(seeded(1000))]
    #[test]
    fn the_range_holds_every_value(at in prop::array::uniform3(-2.0..14.0), half in prop::array::uniform6(0.0..2.0)) {
        let image = Image::from_fn([13, 9, 6], |[i, j, k]| ((i * i + 3 * j * k) as f32).sin() + (i + j + k) as f32);
        let voxels = Voxels::new(image, Point::zeros(), Point::repeat(1.0), None).unwrap();
        let [below, above] = [0, 3].map(|first| Point::from_fn(|axis, _| f64::powi(half[first + axis], 3)));
        let (low, high) = voxels.range(&(Point::from(at) - below), &(Point::from(at) + above));
        prop_assert!((low - 1e-14..=high + 1e-14).contains(&voxels.value(&at.into())));
    }

    #[test]
    fn damaged_files_are_read_or_refused(file in prop::sample::select(data_files("voxels")), damage in damage()) {
        match with_file("a", damage.apply(std::fs::read(file).unwrap()), |path| load(path, None)) {
            Ok(voxels) => prop_assert!(voxels.value(&Point::repeat(2.0)).is_finite()),
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}
