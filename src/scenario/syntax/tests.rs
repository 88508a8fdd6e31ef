use super::*;
use crate::Result;
use crate::util::testing::with_file;

fn series(text: &str) -> Result<Vec<[f64; 2]>> {
    Table::parse(text, "f")?.series(None)
}

#[test]
fn every_form_gives_the_same_rows() {
    let forms = [
        "0,0\n0.5,1.25",
        "Shot 3, gauge 2\n\nt,f\n0, 0\n,\n0.5, 1.25,\n",
        "sep=;\nZeit;Kraft\n0;0\n0,5;1,25\n;\n",
        "2024 test\nt\tf\n0\t0\n0,5\t1,25",
        "# t f\n  0.0   0.0\n# peak\n  5.0D-1  1.25E+00\n",
        "\"t\",\"f\"\n\"0\",\"0\"\n\"0,5\",\"1,25\"",
    ];
    for text in forms {
        assert_eq!(series(text).unwrap(), [[0.0, 0.0], [0.5, 1.25]], "{text}");
    }
}

#[test]
fn doubtful_tables_name_their_line() {
    let cases = [
        ("0;0\n1;1,250", "f:2: \"1,250\" is ambiguous"),
        ("0.5;0\n1;1,25", "f:2: \"1,25\" is ambiguous"),
        ("0,0,0,0\n0,5,1,25", "f:1: expected two columns"),
        ("t,f\n0,n/a\n1,1", "f:2: \"n/a\" is not"),
        ("t,f\nO,0\n1,1", "f:2: \"O\" is not"),
        ("0 s,0\n0.5,1\n1,1", "f:1: \"0 s\" is not"),
        ("0,0\n1\n2,1", "f:2: this row has 1"),
        ("0,0\n2,1\n1,1", "f:3: the times are out of order"),
        ("force,time\n0,0\n1,1", "f:2: the time must be the first"),
        ("t,f\n", "f: the table has no rows"),
    ];
    for (text, start) in cases {
        let message = series(text).unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_spreadsheet_error_is_never_a_comment() {
    let errors = [
        "#DIV/0!", "#N/A", "#n/a", "#NAME?", "#WERT!", "#NV", "#¡REF!", "#PUUTTUU", "####",
        "Err:502", "NaN",
    ];
    for error in errors {
        for (text, line) in [
            ("t,f\nE,5\n1,1", 2),
            ("# a\n0;0\nE;5\n2;1", 3),
            ("0 0\n1 1\nE 5", 3),
            ("0,0\n1,E", 2),
        ] {
            let message = series(&text.replace('E', error)).unwrap_err().to_string();
            assert!(
                message.starts_with(&format!("f:{line}: {error:?} is not")),
                "{message}"
            );
        }
    }
    assert!(series("t,f\n#REF!,#REF!\n1,1").is_err());
    let commented = "#TIME,FORCE\n0,0\n#####\n#0.2,7\n# NOTE, 2\n0.5,1.25";
    assert_eq!(series(commented).unwrap(), [[0.0, 0.0], [0.5, 1.25]]);
}

fn chosen(text: &str, time: &str, factor: &str) -> Result<Vec<[f64; 2]>> {
    let column = |word: &str| match word.parse() {
        Ok(number) => Some(Column::Number(number)),
        Err(_) if word.is_empty() => None,
        Err(_) => Some(Column::Name(word.into())),
    };
    with_file("f", text, |path| {
        load_series(path, column(time).as_ref(), column(factor).as_ref())
    })
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let cases = [
        ("time,,factor,\n0,,0,\n0.5,,1.25,", "", ""),
        ("time,,factor,\n0,,0,\n0.5,,1.25,", "1", "3"),
        ("0\t\t0\n0.5\t1.25", "", ""),
        ("t\tx\tf\n0\t\t0\n0.5\t7\t1.25", "1", "3"),
        (",time,force\n0,0,0\n1,0.5,1.25", "time", "force"),
        (",time,force\n0,0,0\n1,0.5,1.25", "", "Force"),
        (",0,1\n0,0,0\n1,0.5,1.25", "2", "3"),
        ("force,time\n0,0\n1.25,0.5", "time", ""),
        (
            "Rate,1000\nGain,2\nt,x,f,note\ns,mm,N\n0,#N/A,0\n0.5,,1.25,it broke; loudly\n,,,end",
            "t",
            "f",
        ),
        (
            "date;t;f\n2024-01-01 10:00;0;0\n2024-01-01 10:01;0,5;1,25",
            "2",
            "3",
        ),
        ("x,t,f\n#N/A,0,0\n#DIV/0!,0.5,1.25", "t", "f"),
        (
            "\"t\n(s)\",f,note\n0,0,\"it\n7,7\nbroke\"\n0.5,1.25",
            "1",
            "2",
        ),
        ("t,f,note\n0,0,\"\n0.5,1.25,5\"", "1", "2"),
        ("# t x f\n0 9 0\n0.5 9 1.25", "t", "f"),
    ];
    for (text, time, factor) in cases {
        let rows = chosen(text, time, factor).map_err(|error| error.to_string());
        assert_eq!(rows, Ok(vec![[0.0, 0.0], [0.5, 1.25]]), "{text}");
    }
}

#[test]
fn doubtful_choices_are_refused() {
    let cases = [
        ("t,x,f\n0,0,0", "t", "g", "no column is named \"g\""),
        ("t,f,f\n0,0,0", "t", "f", "does not head one single column"),
        ("t,x,f\n0,0,0", "1", "4", "column 4 has no values"),
        ("t,x,f\n0,0,0", "t", "", "2 columns besides the time"),
        ("t,x,f\n0,0,0", "", "1", "both column 1"),
        (",s,f\n0,0,0", "", "f", "which column is the time"),
        ("t,x,f\n0,0,0\n1,1,", "t", "f", "f:3: \"\" is not"),
        (
            "t,f\n0,0\n0,5,1,25",
            "1",
            "2",
            "f:3: this row has 4 numbers",
        ),
    ];
    for (text, time, factor, part) in cases {
        let message = chosen(text, time, factor).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}
