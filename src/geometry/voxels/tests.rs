use proptest::prelude::*;

use super::*;
use crate::util::testing::{damage, data, data_files, seeded, with_file};

fn scan(inside: Inside, channel: Option<usize>) -> Scan {
    Scan {
        origin: Point::new(1.0, 0.0, 0.0),
        spacing: Point::new(2.0, 1.0, 1.0),
        inside,
        channel,
        is_solid: true,
    }
}

fn load(path: &Path, threshold: Option<f64>) -> Result<Voxels> {
    Voxels::read(path, &scan(Inside::Above(threshold), None), &mut Vec::new())
}

fn stored(path: &Path, channel: Option<usize>) -> Result<(Image<f32>, Vec<String>)> {
    let mut warnings = Vec::new();
    let request = Request {
        channel,
        is_volume: true,
    };
    Ok((files::read(path, request, &mut warnings)?, warnings))
}

#[test]
fn every_form_of_a_scan_gives_its_stored_values() {
    let files = data_files("scans");
    assert_eq!(files.len(), 25);
    for file in files {
        let has_channels = file.to_string_lossy().contains("second_");
        let (image, warnings) = stored(&file, has_channels.then_some(1)).unwrap();
        assert_eq!(image.counts, [5, 4, 3], "{file:?}");
        assert!(
            image.values.into_iter().eq((0..60_u8).map(f32::from)),
            "{file:?}"
        );
        assert_eq!(warnings, [""; 0]);
        let wrong_channel = if has_channels { None } else { Some(3) };
        for channel in [wrong_channel, Some(3)] {
            let message = stored(&file, channel).unwrap_err().to_string();
            assert!(message.contains("`channel`"), "{message}");
        }
    }
}

#[test]
fn a_lossy_image_is_near_its_values() {
    let (image, _) = stored(&data("voxels/lossy.tif"), None).unwrap();
    assert!(
        image
            .values
            .iter()
            .enumerate()
            .all(|(index, &value)| (value > 100.0) == (index % 5 > 1))
    );
}

#[test]
fn a_gap_among_slices_is_told_and_other_files_are_passed_over() {
    let slice = std::fs::read(data("voxels/step_flat.tif")).unwrap();
    let (image, warnings) = with_file("scan.log", "text", |log| {
        for name in ["s8.tif", "s9.TIF", "s11.tif", "._s8.tif"] {
            std::fs::write(log.with_file_name(name), &slice).unwrap();
        }
        stored(log.parent().unwrap(), None).unwrap()
    });
    assert_eq!(image.counts, [5, 4, 3]);
    assert!(warnings.concat().contains("s11.tif follows s9.TIF"));
}

#[test]
fn labels_put_the_surface_between_the_voxels_and_a_threshold_on_them_is_doubted() {
    let read = |inside| {
        let image = Image::from_fn([8, 3, 3], |[i, _, _]| [0.0, 2.0, 1.0, 3.0][i / 2]);
        let mut warnings = Vec::new();
        let voxels = Voxels::new(image, &scan(inside, None), &mut warnings);
        (voxels, warnings.concat())
    };
    let (voxels, warnings) = read(Inside::Labels(vec![2.0, 3.0]));
    let voxels = voxels.unwrap();
    let levels =
        [3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0].map(|x| voxels.value(&Point::new(x, 1.0, 1.0)));
    assert_eq!(levels, [0.5, 0.0, -0.5, 0.0, 0.5, 0.0, -0.5]);
    assert_eq!(warnings, "");
    assert!(
        read(Inside::Above(Some(1.0)))
            .1
            .contains("labels 0, 1, 2, 3")
    );
    assert!(
        read(Inside::Labels(vec![2.0, 7.0]))
            .1
            .contains("no voxel has the label 7")
    );
    assert!(read(Inside::Labels(vec![7.0])).0.is_err());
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
        ("step_flat.png", None),
        ("step_mask.tif", None),
        ("step_fax.tif", None),
        ("step_reversed_bits.tif", None),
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

fn single_files() -> Vec<std::path::PathBuf> {
    let mut files = [data_files("voxels"), data_files("scans")].concat();
    files.retain(|path| path.is_file());
    files
}

proptest! {
    #![proptest_config(seeded(1000))]
    #[test]
    fn the_range_holds_every_value(at in prop::array::uniform3(-2.0..14.0), half in prop::array::uniform6(0.0..2.0)) {
        let image = Image::from_fn([13, 9, 6], |[i, j, k]| ((i * i + 3 * j * k) as f32).sin() + (i + j + k) as f32);
        let voxels = Voxels::new(image, &scan(Inside::Above(None), None), &mut Vec::new()).unwrap();
        let [below, above] = [0, 3].map(|first| Point::from_fn(|axis, _| f64::powi(half[first + axis], 3)));
        let (low, high) = voxels.range(&(Point::from(at) - below), &(Point::from(at) + above));
        prop_assert!((low - 1e-14..=high + 1e-14).contains(&voxels.value(&at.into())));
    }

    #[test]
    fn damaged_files_are_read_or_refused(file in prop::sample::select(single_files()), damage in damage()) {
        match with_file("a", damage.apply(std::fs::read(file).unwrap()), |path| load(path, None)) {
            Ok(voxels) => prop_assert!(voxels.value(&Point::repeat(2.0)).is_finite()),
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}
