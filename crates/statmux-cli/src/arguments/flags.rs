//! Turns the declared options into clap's flags, adds the command's own, and reads both back.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};
use statmux::request::Ask;
use statmux_io::options::{Arity, Declaration, Group, OPTIONS};

use super::command::{Command, Format, OwnFlags, PrometheusFlags};
use super::subcommands::{Job, Subcommand};
use crate::failure::Result;

fn heading(group: Group) -> Option<&'static str> {
    Some(match group {
        Group::Network => "A network",
        Group::WhatIf => "What if",
        Group::Classes => "Plans or calls, with no INPUT; or a new plan beside one",
        Group::Pool => "A pool of servers",
        Group::Tcp => "TCP",
        Group::Packets => "Whole packets",
        Group::Outages => "Outages",
        Group::Sources => "One on-off class; or, with an INPUT, changes to one of its classes ([CLASS=]LIST)",
        Group::SingleClass => "More on that class, with no INPUT",
        Group::Trace => "Reading a trace",
        Group::Simulation => "Simulation",
        _ => return None,
    })
}

fn flag_of(option: &Declaration, arity: Arity) -> Arg {
    let flag = Arg::new(option.key).long(option.key.replace('_', "-")).help(option.help);
    let valued = |flag: Arg, name: String| flag.value_name(name).allow_hyphen_values(true).value_hint(ValueHint::Other);
    let flag = match arity {
        Arity::Switch => flag.action(ArgAction::Set).num_args(0).default_missing_value("yes"),
        Arity::One => valued(flag, option.placeholder.into()),
        Arity::Repeated => valued(flag, option.placeholder.into()).action(ArgAction::Append),
        Arity::ListOfClass(_) => valued(flag, format!("{},...", option.placeholder)),
        _ => valued(flag, format!("{},...", option.placeholder)).action(ArgAction::Append),
    };
    let methods = || Vec::from_iter(statmux::Method::ALL.iter().map(|method| method.name())).join(", ");
    if option.key == "method" { flag.help(format!("auto (the default), all, or any of: {}", methods())) } else { flag }
}

fn svg_path(text: &str) -> std::result::Result<PathBuf, &'static str> {
    let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    Some(PathBuf::from(text)).filter(is_svg).ok_or("a plot is SVG, so its name must end in .svg")
}

/// The flags behind [`OwnFlags`], and the inputs.
fn flags_beside_options() -> [Arg; 11] {
    let flag = |key: &'static str, help: &'static str| Arg::new(key).long(key).help(help);
    let switch = |key, help| flag(key, help).action(ArgAction::SetTrue);
    let file = |flag: Arg| flag.value_name("FILE").value_parser(value_parser!(PathBuf));
    [
        file(
            Arg::new("inputs")
                .help("Scenario files, traces, or a table of links; - is standard input")
                .action(ArgAction::Append),
        )
        .value_name("INPUT"),
        flag("format", "A table is for people; JSON and CSV are in bits and seconds")
            .value_name("FORMAT")
            .value_parser(["table", "json", "csv"])
            .default_value("table"),
        flag("threads", "The most threads to use [default: all cores]")
            .value_name("N")
            .value_parser(value_parser!(u16).range(1..=1024)),
        file(flag("output", "Write to this file, not to standard output").short('o')),
        flag("plot", "Also draw the answers against the longest list, as an SVG file")
            .value_name("FILE.svg")
            .value_parser(svg_path),
        switch("force", "Replace the file if it exists; an earlier plot or report is replaced without this"),
        switch(
            "all",
            "Show all of a trace's statistics, or of a network's rows, in the table; JSON and CSV always have them",
        ),
        file(flag(
            "capture",
            "A short capture of the link's busy hour, with --buffer: upgrade before it loses too much",
        )),
        flag("model", "markov, on-off, ar, arma, ou or fgn [default: the one whose queue is most like the trace's]")
            .value_name("FAMILY,...")
            .value_delimiter(',')
            .action(ArgAction::Append),
        flag("step", "The time between rows [default: a thousandth of the duration]")
            .value_name("TIME")
            .allow_hyphen_values(true),
        switch("diffusion", "Follow the Ornstein-Uhlenbeck approximation in place of the sources"),
    ]
}

/// The flags behind [`PrometheusFlags`].
fn flags_of_prometheus() -> [Arg; 4] {
    let flag = |key: &'static str, name: &'static str, help: &'static str| {
        Arg::new(key).long(key).value_name(name).help(help).help_heading("Reading Prometheus")
    };
    [
        flag(
            "prometheus",
            "URL",
            "Read this server in place of an INPUT, or measure the links of a network or a list by it",
        )
        .requires("query"),
        flag("query", "PROMQL", "The series to read, over --from and --to; give it again for the other direction")
            .action(ArgAction::Append)
            .requires("prometheus"),
        flag(
            "token-file",
            "FILE",
            "A file with its token, or user:password [default: the variable STATMUX_PROMETHEUS_TOKEN]",
        )
        .value_parser(value_parser!(PathBuf))
        .requires("prometheus"),
        flag("timeout", "TIME", "The longest wait for one of its replies [default: 130s]").requires("prometheus"),
    ]
}

impl Subcommand {
    /// Whether it has a flag for this option.
    pub fn takes(&self, option: &Declaration) -> bool {
        option.group != Group::Question || self.own_flags().any(|(key, _)| key == option.key)
    }

    /// The subcommands that take a network are those with the flag `--all`, and those that give a verdict.
    fn has_no_use_for(&self, group: Group) -> bool {
        let takes_a_network =
            matches!(self.job, Job::Report | Job::Check) || self.own_flags().any(|own| own.0 == "all");
        let takes_a_pool = matches!(
            self.job,
            Job::Report
                | Job::Check
                | Job::Answer(Ask::Describe | Ask::Delay | Ask::Loss | Ask::Admit | Ask::SizeServers)
        );
        self.unused_groups.contains(&group)
            || group == Group::Network && !takes_a_network
            || group == Group::Pool && !takes_a_pool
    }

    /// All its flags in the order of its help, which begins with its own.
    pub fn clap_flags(&self) -> Vec<Arg> {
        let place = |key: &str| self.own_flags().position(|own| own.0 == key);
        let of_question = OPTIONS.iter().filter(|option| self.takes(option)).map(|option| {
            let flag = flag_of(option, self.arity_of(option));
            match place(option.key) {
                Some(_) => flag,
                None => flag.help_heading(heading(option.group)).hide(self.has_no_use_for(option.group)),
            }
        });
        let is_taken = |key: &str| matches!(key, "inputs" | "format" | "threads") || place(key).is_some();
        let own = flags_beside_options().into_iter().filter(|flag| is_taken(flag.get_id().as_str()));
        let of_prometheus = flags_of_prometheus().map(|flag| flag.hide(self.has_no_use_for(Group::Trace)));
        let mut flags = Vec::from_iter(of_question.chain(own).chain(of_prometheus).map(|flag| self.adapted(flag)));
        flags.sort_by_key(|flag| place(flag.get_id().as_str()).unwrap_or(usize::MAX));
        flags
    }

    fn adapted(&self, mut flag: Arg) -> Arg {
        let key = flag.get_id().to_string();
        if let Some((_, help)) = self.reworded.iter().find(|reworded| reworded.0 == key) {
            flag = flag.help(help);
        }
        if let Some(default) = self.own_flags().find(|own| own.0 == key).and_then(|own| own.1) {
            flag = flag.default_value(default);
        }
        match (key.as_str(), self.job) {
            ("output", Job::Report) => flag.required(true),
            ("direction", Job::Answer(Ask::Speed | Ask::Blocking)) => flag.value_name("down|up"),
            ("force", Job::Answer(_)) => flag.requires("plot"),
            ("class", Job::Fit) => flag.requires("loss"),
            _ if self.unused.split(' ').any(|unused| unused == key) => flag.hide(true),
            _ => flag,
        }
    }

    /// Reads the flags that clap has parsed.
    pub fn read(&self, matches: &ArgMatches) -> Result<Command> {
        /// A flag that the subcommand lacks has no values.
        fn all<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, key: &str) -> Vec<T> {
            matches.try_get_many(key).into_iter().flatten().flatten().cloned().collect()
        }
        let texts = |option: &'static Declaration| all(matches, option.key).into_iter().map(move |text| (option, text));
        let own = OwnFlags {
            format: match all::<String>(matches, "format").concat().as_str() {
                "json" => Format::Json,
                "csv" => Format::Csv,
                _ => Format::Table,
            },
            threads: all(matches, "threads").pop(),
            output: all(matches, "output").pop(),
            plot: all(matches, "plot").pop(),
            force: all(matches, "force").contains(&true),
            all: all(matches, "all").contains(&true),
            capture: all(matches, "capture").pop(),
            models: all(matches, "model"),
            step: all(matches, "step").pop(),
            diffusion: all(matches, "diffusion").contains(&true),
            prometheus: PrometheusFlags {
                url: all(matches, "prometheus").pop(),
                queries: all(matches, "query"),
                token_file: all(matches, "token-file").pop(),
                timeout: all(matches, "timeout").pop(),
            },
        };
        Command::new(self, all(matches, "inputs"), OPTIONS.iter().flat_map(texts).collect(), own)
    }
}
