//! The command line. The options of a question are declared in `statmux_io::options`.

mod command;
mod examples;
mod flags;
mod subcommands;

use std::path::PathBuf;

use clap::{Arg, ArgAction, value_parser};
use clap_complete::Shell;
pub use command::{Command, Format, OwnFlags};
pub use subcommands::{Job, SUBCOMMANDS, Subcommand};

use crate::failure::{Failure, Result};

/// What the command line asks for.
pub enum Action {
    Run(Box<Command>),
    Serve(ServeFlags),
    Schema,
    Completions(Shell),
}

pub struct ServeFlags {
    pub files: Vec<PathBuf>,
    pub port: Option<u16>,
    pub no_open: bool,
}

fn command(name: &'static str, about: &'static str, examples: &'static str) -> clap::Command {
    clap::Command::new(name).about(about).after_help(examples)
}

fn with_subcommands(parent: clap::Command, children: impl IntoIterator<Item = clap::Command>) -> clap::Command {
    parent.subcommands(children).subcommand_required(true).arg_required_else_help(true)
}

/// Adds a subcommand's flags. That is put off until it runs, as building all would add a millisecond to every start.
fn with_flags(command: clap::Command) -> clap::Command {
    let subcommand = SUBCOMMANDS.iter().find(|it| it.last_word() == command.get_name());
    command.args(subcommand.map(Subcommand::clap_flags).unwrap_or_default())
}

/// The whole command line, as clap describes it.
pub fn grammar() -> clap::Command {
    let of_table = |it: &Subcommand| command(it.last_word(), it.about, it.examples).defer(with_flags);
    let is_size = |it: &Subcommand| it.name.starts_with("size ");
    let questions = SUBCOMMANDS.chunk_by(|a, b| is_size(a) && is_size(b)).map(|alike| match alike {
        [only] => of_table(only),
        sizes => {
            let about = "The least capacity, buffer or number of servers that meets a target, or the least burst or rate of a limit";
            with_subcommands(command("size", about, examples::CAPACITY), sizes.iter().map(of_table))
        }
    });
    let serve =
        command("serve", "A page in your browser: pick a question, drop a file, and move sliders", examples::SERVE);
    let others = [
        serve.args([
            Arg::new("FILE")
                .help("Scenarios and traces to offer in the page. It reads no others, but for those that you drop on it")
                .action(ArgAction::Append)
                .value_parser(value_parser!(PathBuf)),
            clap::arg!(--port <N> "The port on 127.0.0.1; 0 is any free one [default: 8650, or any free one if that is taken]")
                .value_parser(value_parser!(u16)),
            clap::arg!(--"no-open" "Print the page's address, and open no browser"),
        ]),
        command("schema", "The JSON Schema of scenario files, for editors", examples::SCHEMA),
        command("completions", "A script that completes commands and flags in a shell", examples::COMPLETIONS)
            .arg(clap::arg!(<SHELL> "The shell to write it for").value_parser(value_parser!(Shell))),
    ];
    let about = "Size links and buffers for bursty traffic. Every number says what it is: exact, a bound, an \
                 approximation, an estimate with its interval, or measured";
    with_subcommands(
        command("statmux", about, examples::MAIN).version(env!("CARGO_PKG_VERSION")),
        questions.chain(others),
    )
}

/// Reads the command line. Help, and mistakes that clap finds, end the process.
pub fn parse() -> Result<Action> {
    let top = grammar().get_matches();
    let (mut words, mut matches) = (Vec::new(), &top);
    while let Some((word, inner)) = matches.subcommand() {
        words.push(word);
        matches = inner;
    }
    let name = words.join(" ");
    let action = match name.as_str() {
        "serve" => Some(Action::Serve(ServeFlags {
            files: matches.get_many("FILE").into_iter().flatten().cloned().collect(),
            port: matches.get_one("port").copied(),
            no_open: matches.get_flag("no-open"),
        })),
        "schema" => Some(Action::Schema),
        "completions" => matches.get_one("SHELL").copied().map(Action::Completions),
        _ => SUBCOMMANDS
            .iter()
            .find(|it| it.name == name)
            .map(|it| it.read(matches))
            .transpose()?
            .map(|it| Action::Run(it.into())),
    };
    action.ok_or_else(|| Failure::wrong_input(format!("there is no command {name:?}")))
}

#[cfg(test)]
mod tests {
    use statmux_io::options::OPTIONS;

    use super::SUBCOMMANDS;

    #[test]
    fn every_key_that_a_subcommand_names_is_one_of_its_flags_once() {
        for subcommand in SUBCOMMANDS {
            let flags = subcommand.clap_flags();
            let (reworded, conflicts) = (subcommand.reworded.iter(), subcommand.conflicts.iter());
            let others = reworded
                .map(|it| it.0)
                .chain(conflicts.flat_map(|it| [it.0, it.1]))
                .chain([subcommand.unused, subcommand.single]);
            for key in subcommand.own_flags().map(|it| it.0).chain(others.flat_map(str::split_whitespace)) {
                assert_eq!(flags.iter().filter(|flag| flag.get_id() == key).count(), 1, "{} {key}", subcommand.name);
            }
        }
    }

    #[test]
    fn every_option_is_a_flag_of_some_subcommand() {
        for option in OPTIONS {
            assert!(SUBCOMMANDS.iter().any(|subcommand| subcommand.takes(option)), "{}", option.key);
        }
    }
}
