//! Fatigue in 3D, on coarse meshes. `fine_fatigue_penny` is the validation case.

use std::f64::consts::PI;

use super::cases::Grown;
use crate::common::assert_close;

/// The least and the greatest distance of the front from the origin, at each step.
fn radii(run: &Grown) -> Vec<[f64; 2]> {
    let mut radii = Vec::new();
    let points = run.column("x").into_iter().zip(run.column("y"));
    for (step, (x, y)) in run.column("step").into_iter().zip(points) {
        radii.resize(step as usize + 1, [f64::INFINITY, 0.0]);
        let [least, greatest] = &mut radii[step as usize];
        *least = x.hypot(y).min(*least);
        *greatest = x.hypot(y).max(*greatest);
    }
    radii
}

#[test]
fn a_penny_stays_round_and_has_its_life() {
    let run = Grown::example("fatigue_penny", &["analysis.fatigue.increment=0.00055"]);
    let k_over_root = 2.0 * 200e6 / PI.sqrt();
    let exact = 2.0 * (0.001_f64.powf(-0.5) - 0.002_f64.powf(-0.5)) / (1e-29 * k_over_root.powi(3));
    assert_close(run.life(), exact, 0.05);
    let [least, greatest] = radii(&run).pop().unwrap();
    assert_close(least, 0.002, 0.02);
    assert_close(greatest, 0.002, 0.02);
    assert!(!run.warns_of("plane"));
}

#[test]
fn an_ellipse_tends_to_a_circle_and_shear_gets_a_warning() {
    let changes = [
        "a=0.0016",
        "b=0.0008",
        "tip_size=0.0002",
        "analysis.fatigue.increment=0.00055",
        "analysis.fatigue.extension=0.0015",
    ];
    let run = Grown::example("fatigue_penny", &changes);
    let shapes: Vec<f64> = radii(&run).iter().map(|[b, a]| b / a).collect();
    assert!(
        shapes.is_sorted() && shapes[shapes.len() - 1] > 0.85,
        "{shapes:?}"
    );

    let slanted = [
        "cracks.0.shape.ellipse.normal=[0, 0.5, 1]",
        "analysis.fatigue.extension=0.0001",
    ];
    let run = Grown::example("fatigue_penny", &[&changes[..4], &slanted].concat());
    assert!(run.warns_of("would leave its plane"));
}

#[test]
fn a_corner_crack_grows_until_it_breaks_through() {
    let changes = [
        "T=0.005",
        "tip_size=0.0006",
        "cracks.0.shape.ellipse.radii=[0.003, 0.003]",
        r#"supports.0={"on": "z_min", "ux": 0, "uy": 0, "uz": 0}"#,
        "analysis.fatigue.extension=0.01",
        "analysis.fatigue.increment=0.0012",
    ];
    let run = Grown::example("fatigue_surface_crack", &changes);
    assert_eq!(run.stopped_by(), "boundary");
    let depth = run.column("y").into_iter().fold(0.0, f64::max);
    assert!((0.0049..0.0063).contains(&depth), "{depth}");
}
