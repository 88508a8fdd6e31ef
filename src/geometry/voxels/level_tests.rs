//! The quick questions to the level set, against its plain values.

use proptest::prelude::*;

use super::*;
use crate::geometry::surface::differentiate;

const SAMPLES: usize = 200;

fn voxels(bits: u64) -> Voxels {
    let value = |[i, j, k]: [usize; 3]| ((bits | 1) >> (i + 4 * j + 16 * k) & 1) as f32;
    let mut image = Image::from_fn([4; 3], value);
    image.values[1] = 0.0;
    let scan = Scan {
        origin: Point::repeat(-0.1),
        spacing: Point::new(0.3, 0.25, 0.4),
        inside: Inside::Above(None),
        channel: None,
        is_solid: true,
    };
    Voxels::new(image, &scan, &mut Vec::new()).unwrap()
}

proptest! {
    #[test]
    fn differences_are_those_of_the_values(bits: u64, at in prop::array::uniform3(-0.3..1.6)) {
        let voxels = voxels(bits);
        let at = Point::from(at);
        let shift = Point::new(0.1, 0.0, -0.2);
        let plain = differentiate(|x| voxels.value(&(x - shift)), &at, 1e-2);
        prop_assert_eq!(voxels.differentiate(&at, &shift, 1e-2), plain);
    }

    #[test]
    fn bounds_hold_along_a_line(
        bits: u64,
        from in prop::array::uniform3(-0.3..1.6),
        chord in prop::array::uniform3(-0.3..0.3),
    ) {
        let voxels = voxels(bits);
        let from = Point::from(from);
        let to = from + Point::from(chord);
        let start = voxels.value(&from);
        let keeps_sign = voxels.keeps_sign(&from, &to, start.signum());
        let (low, high) = voxels.range(&from.inf(&to), &from.sup(&to));
        for t in (0..=SAMPLES).map(|sample| sample as f64 / SAMPLES as f64) {
            let value = voxels.value(&from.lerp(&to, t));
            prop_assert!(!keeps_sign || value * start.signum() > -1e-12);
            prop_assert!((value - start).abs() <= t * voxels.greatest_change(&(to - from)) + 1e-14);
            prop_assert!(low - 1e-14 <= value && value <= high + 1e-14);
        }
    }
}
