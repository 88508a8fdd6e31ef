use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::Error;

fn parse(text: &str) -> Result<Formula> {
    Formula::parse(text, &mut |name| {
        (name == "R")
            .then(|| Formula::constant(2.0))
            .ok_or(Error::input("unknown"))
    })
}

fn formula(text: &str) -> Formula {
    parse(text).unwrap()
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1 * 4", 2.0),
        ("8/2/2 - 1 - 1", 0.0),
        ("1 < x < 2", 0.0),
        ("x > 1 && y > 5 || !(t < 1)", 1.0),
        ("if(x != 3, sqrt(-1), R)", 2.0),
        ("0.1 + 0.2 == 0.3", 1.0),
        ("MAX(1, hypot(x, y), 2) + mod(-1, 3)", 7.0),
        ("1.5D2 + .5e-0-1", 149.5),
    ];
    for (text, expected) in cases {
        assert_eq!(
            formula(text).eval(&Point::new(3.0, 4.0, 0.0), 2.0),
            expected,
            "{text}"
        );
    }
}

#[test]
fn nan_is_never_hidden() {
    for text in [
        "max(sqrt(x), 1)",
        "sqrt(x) < 1",
        "if(sqrt(x), 1, 2)",
        "sqrt(x)^0",
    ] {
        assert!(formula(text).eval(&-Point::x(), 0.0).is_nan(), "{text}");
    }
}

#[test]
fn faults_and_limits_are_refused() {
    for text in [
        "",
        "2x",
        "1,5",
        "(1",
        "x = 1",
        "sin(1, 2)",
        "q",
        "1e999",
        "1..2",
    ] {
        assert!(parse(text).is_err(), "{text}");
    }
    for text in [
        "(".repeat(5000),
        "-".repeat(5000),
        "x+".repeat(9000),
        "1+".repeat(90_000),
        "2^".repeat(5000),
    ] {
        assert!(parse(&text).unwrap_err().to_string().contains("limit"));
    }
}

#[test]
fn a_branch_extends_past_its_jump() {
    let at = Point::new(-1.0, -1.0, 0.0);
    let inside = Point::new(-1.0, 0.5, 0.0);
    let cases = [
        ("if(y > 0, y, 7)", -1.0),
        ("abs(y)", -1.0),
        ("max(y, 0)", -1.0),
        ("atan2(y, x)", 1.25 * PI),
    ];
    for (text, expected) in cases {
        assert!(
            (formula(text).eval_branch(&at, &inside, 0.0) - expected).abs() < 1e-15,
            "{text}"
        );
    }
}

#[test]
fn special_forms_are_found() {
    assert_eq!(
        formula("(x - 2*y)/R + 3").affine(),
        Some((Point::new(0.5, -1.0, 0.0), 3.0))
    );
    assert!(
        ["x*y", "x + t", "abs(x)"]
            .iter()
            .all(|text| formula(text).affine().is_none())
    );
    assert_eq!(
        formula("x*sin(t)*y/(1 + t) - z")
            .separate()
            .map(|terms| terms.len()),
        Some(2)
    );
    assert!(formula("sin(x - t)").separate().is_none());
    let circle = formula("sqrt(x*x + y^2) - R");
    assert_eq!(
        circle.range(&Point::new(-1.0, -4.0, 0.0), &Point::new(3.0, 1.0, 0.0)),
        (-2.0, 3.0)
    );
}

fn random_formula() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["x", "y", "z", "t", "2", "3", "0.5", "-1"])
        .prop_map(String::from);
    let forms = "A+B;A-B;A*B;A/B;A^B;-A;A<B;A==B;min(A,B);atan2(A,B);if(A>0,B,x);sin(A);cos(A);tan(A);sqrt(A);\
        abs(A);acos(A);ln(A);cosh(A);floor(A);sign(A);mod(A,B)";
    leaf.prop_recursive(3, 12, 2, move |inner| {
        (
            prop::sample::select(forms.split(';').collect::<Vec<_>>()),
            inner.clone(),
            inner,
        )
            .prop_map(|(form, a, b)| {
                form.replace('A', &format!("({a})"))
                    .replace('B', &format!("({b})"))
            })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_range_holds_every_value(text in random_formula(), [at, below, above] in any::<[[u8; 3]; 3]>()) {
        let point = |bytes: [u8; 3]| Point::from(bytes.map(|byte| f64::from(byte) / 61.0));
        let at = point(at).add_scalar(-2.01);
        let formula = formula(&text);
        let value = formula.eval(&at, 0.0);
        let (low, high) = formula.range(&(at - point(below)), &(at + point(above)));
        prop_assert!(!value.is_finite() || (low..=high).contains(&value), "{value} is outside {low}..{high}");
    }

    #[test]
    fn separated_terms_add_up(text in random_formula()) {
        let formula = formula(&text);
        let at = Point::new(0.3, 0.7, 1.9);
        let time = 0.4;
        if let Some(terms) = formula.separate() {
            let sum: f64 = terms.iter().map(|(f, g)| f.eval(&at, f64::NAN) * g.eval(&(at * f64::NAN), time)).sum();
            let value = formula.eval(&at, time);
            prop_assert!(!value.is_finite() || (sum - value).abs() <= 1e-14 * (1.0 + value.abs()), "{sum} {value}");
        }
    }

    #[test]
    fn damaged_text_never_panics(text in "[-+*/^()<>=!&|,. 0-9xtedπé²]{0,20}") {
        let _ = parse(&text);
    }
}
