//! Every `$ statmux` command in the README and the docs runs, and prints the lines shown under it.

use std::path::{Path, PathBuf};

use crate::support::{project_root, run_in};

fn pages(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .collect()
}

#[test]
fn the_commands_in_the_manual_do_what_it_says() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("examples")).unwrap();
    for example in
        project_root().join("examples").read_dir().unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file())
    {
        std::fs::copy(example.path(), folder.path().join("examples").join(example.file_name())).unwrap();
    }
    let mut commands = 0;
    for page in pages(&project_root().join("docs")).into_iter().chain([project_root().join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        for example in text.split("\n$ statmux ").skip(1) {
            let mut lines = example.lines().take_while(|line| !line.starts_with("```"));
            let arguments = lines.next().unwrap();
            let run = run_in(folder.path(), arguments, b"");
            assert_eq!(run.status, 0, "{arguments}: {}", run.stderr);
            lines
                .filter(|line| *line != "...")
                .for_each(|line| assert!(run.stdout.contains(line), "{arguments} lacks {line}:\n{}", run.stdout));
            commands += 1;
        }
    }
    assert!(commands > 5);
}
