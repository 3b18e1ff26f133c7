//! Every `$ statmux` command in the README, the docs and the help runs, and prints the lines shown under it.

use std::path::{Path, PathBuf};

use crate::support::{project_root, run, run_in};

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .collect()
}

fn with_the_examples() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for part in ["examples", "examples/isp", "examples/monitoring", "examples/pools"] {
        std::fs::create_dir(folder.path().join(part)).unwrap();
        let examples = project_root().join(part).read_dir().unwrap().map(Result::unwrap);
        for example in examples.filter(|entry| entry.path().is_file()) {
            std::fs::copy(example.path(), folder.path().join(part).join(example.file_name())).unwrap();
        }
    }
    folder
}

/// Runs each command of a text in turn, and gives their number.
fn run_examples(text: &str, folder: &Path) -> usize {
    let examples: Vec<&str> = text.split("$ statmux ").skip(1).collect();
    for example in &examples {
        let is_output = |line: &&str| !line.starts_with("```") && !line.starts_with("Exit status");
        let mut lines = example.lines().take_while(is_output).map(str::trim);
        let arguments = lines.next().unwrap();
        let run = run_in(folder, arguments, b"");
        assert_eq!(run.status, 0, "{arguments}: {}", run.stderr);
        for line in lines.filter(|line| *line != "...") {
            assert!(run.stdout.contains(line), "{arguments} lacks {line}:\n{}", run.stdout);
        }
    }
    examples.len()
}

#[test]
fn the_commands_in_the_manual_do_what_it_says() {
    let mut commands = 0;
    for page in pages(&project_root().join("docs")).into_iter().chain([project_root().join("README.md")]) {
        let folder = with_the_examples();
        let text = std::fs::read_to_string(&page).unwrap().replace("cargo run --release -- ", "$ statmux ");
        commands += run_examples(&text, folder.path());
    }
    assert!(commands > 20);
}

#[test]
fn every_command_has_a_worked_example_in_its_help() {
    let (folder, help) = (with_the_examples(), run("--help").stdout);
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    // The server runs until it is stopped, and has tests of its own.
    let commands =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|name| !["help", "serve"].contains(name));
    for command in commands.chain(["", "size capacity", "size buffer", "size servers", "size burst", "size rate"]) {
        assert!(run_examples(&run(&format!("{command} --help")).stdout, folder.path()) > 0, "{command}");
    }
}

#[test]
fn links_between_pages_lead_somewhere() {
    let others = ["README.md", "examples/papers/README.md"].map(|page| project_root().join(page));
    for page in pages(&project_root().join("docs")).into_iter().chain(others) {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let headings = std::fs::read_to_string(&target)
                .unwrap_or_default()
                .to_lowercase()
                .replace(' ', "-")
                .replace([',', '\'', '?'], "");
            let is_there = target.exists() && (anchor.is_empty() || headings.contains(&format!("#-{anchor}\n")));
            assert!(is_there || link.starts_with("https:"), "{}: {link}", page.display());
        }
    }
}
