//! The manual's files and commands work as printed.

use std::fs;

use crate::common::{Sandbox, repository};

/// Saves each block that begins with `// NAME` under that name, and runs each `cutwave` line of a `sh` block.
fn follow(page: &str) {
    let text = fs::read_to_string(repository(page)).unwrap();
    let sandbox = Sandbox::new();
    let mut commands = 0;
    for (language, block) in text
        .replace("\\\n", "")
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
    {
        if let Some((name, content)) = block
            .strip_prefix("// ")
            .or(block.strip_prefix("# "))
            .and_then(|b| b.split_once('\n'))
        {
            sandbox.write(name, content);
        }
        for line in block
            .lines()
            .filter(|_| language == "sh")
            .filter_map(|line| line.strip_prefix("cutwave "))
        {
            let words = line
                .split(" #")
                .next()
                .unwrap()
                .split_whitespace()
                .map(|word| word.trim_matches('\''));
            let outcome = sandbox.cutwave(&words.collect::<Vec<_>>());
            assert_eq!(
                outcome.status, 0,
                "{page}: cutwave {line}: {}",
                outcome.stderr
            );
            commands += 1;
        }
    }
    assert!(commands > 0, "{page}");
}

#[test]
fn the_tutorial_runs() {
    follow("docs/tutorial.md");
}

#[test]
fn the_examples_of_the_reference_run() {
    follow("docs/scenario.md");
    follow("docs/accuracy.md");
    follow("docs/impact.md");
    follow("docs/growth.md");
    follow("docs/studies.md");
    follow("docs/validation.md");
}

#[test]
fn the_reference_names_every_key() {
    let schema = Sandbox::new().cutwave(&["schema"]).json();
    let page = fs::read_to_string(repository("docs/scenario.md")).unwrap();
    let code: String = page
        .replace("```", "")
        .split('`')
        .skip(1)
        .step_by(2)
        .collect::<Vec<_>>()
        .join(" ");
    let words: Vec<&str> = code
        .split(|c: char| !c.is_alphanumeric() && !"_$".contains(c))
        .collect();
    let mut pending = vec![&schema];
    while let Some(value) = pending.pop() {
        for key in value["properties"]
            .as_object()
            .into_iter()
            .flat_map(|keys| keys.keys())
        {
            assert!(words.contains(&key.as_str()), "{key}");
        }
        pending.extend(
            value
                .as_object()
                .into_iter()
                .flat_map(|members| members.values()),
        );
    }
}
