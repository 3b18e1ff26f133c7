//! The command line.

mod examples;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::destination::Destination;

/// Size links and buffers for bursty traffic. Every number says what it is: exact, a bound, an
/// approximation, an estimate with its interval, or measured.
#[derive(Parser)]
#[command(
    name = "statmux",
    version,
    after_help = examples::MAIN
)]
pub struct Cli {
    #[command(subcommand)]
    pub action: Action,
}

#[derive(Subcommand)]
pub enum Action {
    #[command(flatten)]
    Ask(Box<Command>),
    /// The JSON Schema of scenario files, for editors
    #[command(after_help = examples::SCHEMA)]
    Schema,
    /// A script that completes commands and flags in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Command {
    /// What is this traffic?
    #[command(after_help = examples::DESCRIBE)]
    Describe {
        #[command(flatten)]
        plot: Plot,
        #[command(flatten)]
        common: Common,
    },
    /// The chance that the queue exceeds a level
    #[command(after_help = examples::OVERFLOW)]
    Overflow {
        /// Amounts or times: a list (1,5,10) or a range (0:100:5)
        #[arg(long, value_name = "X,...", required = true, allow_hyphen_values = true)]
        level: Vec<String>,
        #[command(flatten)]
        times: Times,
        #[command(flatten)]
        plot: Plot,
        #[command(flatten)]
        common: Common,
    },
    /// The share of the traffic that a finite buffer loses
    #[command(after_help = examples::LOSS)]
    Loss {
        #[command(flatten)]
        times: Times,
        #[command(flatten)]
        plot: Plot,
        #[command(flatten)]
        common: Common,
    },
    /// The mean content, and the mean and quantiles of the queueing delay
    #[command(after_help = examples::DELAY)]
    Delay {
        /// Shares of the traffic that is not lost
        #[arg(long, value_name = "P,...", default_value = "0.5,0.9,0.99,0.999")]
        quantile: Vec<String>,
        #[command(flatten)]
        times: Times,
        #[command(flatten)]
        plot: Plot,
        #[command(flatten)]
        common: Common,
    },
    /// The least capacity or buffer that meets a target
    #[command(subcommand, after_help = examples::CAPACITY)]
    Size(Sized),
    /// The most sources of a class that keep a target
    #[command(after_help = examples::ADMIT)]
    Admit {
        /// The class to fill [default: the only one]
        #[arg(long = "class", id = "admitted", value_name = "NAME")]
        name: Option<String>,
        /// Keep the target from the initial state up to this time, not in the steady state
        #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
        horizon: Option<String>,
        /// Counts of another class, for the admissible region
        #[arg(long, value_name = "CLASS=N,...")]
        beside: Option<String>,
        #[command(flatten)]
        sizing: Sizing,
    },
    /// A model of a trace, written as a scenario
    #[command(after_help = examples::FIT, mut_args = hide_unused)]
    Fit {
        /// markov, on-off, ar, arma, ou or fgn [default: the one whose queue is most like the trace's]
        #[arg(long, value_name = "FAMILY,...", value_delimiter = ',')]
        model: Vec<String>,
        #[command(flatten)]
        destination: OutputFlags,
        #[command(flatten)]
        common: Common,
    },
    /// The active sources and the total rate over time
    #[command(after_help = examples::SOURCES)]
    Sources {
        /// Times after the initial state: a list or a range
        #[arg(long, value_name = "T,...", required = true, allow_hyphen_values = true)]
        time: Vec<String>,
        /// List the whole law of each class's active sources, and of the total rate
        #[arg(long)]
        law: bool,
        #[command(flatten)]
        plot: Plot,
        #[command(flatten)]
        common: Common,
    },
    /// A sample path of the rate and the content, as CSV that reads back as a trace
    #[command(after_help = examples::SIMULATE, mut_args = hide_unused)]
    Simulate {
        /// The time between rows [default: a thousandth of the duration]
        #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
        step: Option<String>,
        /// Follow the Ornstein-Uhlenbeck approximation in place of the sources
        #[arg(long)]
        diffusion: bool,
        #[command(flatten)]
        destination: OutputFlags,
        /// Also draw the path, as an SVG file
        #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
        plot: Option<PathBuf>,
        #[command(flatten)]
        common: Common,
    },
    /// All of it on one HTML page, with plots
    #[command(after_help = examples::REPORT, mut_args = hide_unused)]
    Report(ReportFlags),
}

#[derive(Args)]
pub struct ReportFlags {
    /// The page to write; - is standard output
    #[arg(short, long, value_name = "FILE.html")]
    pub output: PathBuf,
    /// Replace the file even if it is not an earlier report
    #[arg(long)]
    pub force: bool,
    /// The share of the traffic that may be lost [default: 1e-4, or 1e-3 for a trace]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pub loss: Option<String>,
    /// Or the chance that a queue with no limit may exceed the buffer
    #[arg(long, value_name = "P", allow_hyphen_values = true, conflicts_with = "loss")]
    pub overflow: Option<String>,
    /// Times for the course over time [default: chosen, if there is an initial state]
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub time: Vec<String>,
    /// The class to admit [default: the last one that varies]
    #[arg(long = "class", id = "admitted", value_name = "NAME")]
    pub name: Option<String>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Plot {
    /// Also draw the answers against the longest list, as an SVG file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    /// Replace that file even if it is not an earlier plot
    #[arg(long, requires = "plot")]
    force: bool,
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    Some(PathBuf::from(text)).filter(is_svg).ok_or("a plot is SVG, so its name must end in .svg")
}

impl OutputFlags {
    pub fn file(&self) -> Destination {
        Destination { output: self.output.clone(), force: self.force }
    }
}

#[derive(Args)]
pub struct OutputFlags {
    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub struct SimulationFlags {
    /// The same seed and precision give the same estimate [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Stop when the interval's half-width is this share of the value [default: 0.05]
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    pub precision: Option<String>,
    /// Or after this much wall time for each case. Auto holds exact to it too [default: 10s]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub budget: Option<String>,
    /// The chance that an interval holds the truth [default: 0.95]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pub confidence: Option<String>,
    /// A fixed number of replications, in place of a precision
    #[arg(long, value_name = "N", conflicts_with = "precision")]
    pub replications: Option<u64>,
    /// The length of a sample path, or of each replication that averages over time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub duration: Option<String>,
}

#[derive(Args)]
pub struct Times {
    /// Times after the initial state, in place of the steady state
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub time: Vec<String>,
}

#[derive(Subcommand)]
pub enum Sized {
    /// The least capacity that meets a target with the given buffer
    #[command(after_help = examples::CAPACITY)]
    Capacity(Sizing),
    /// The least buffer that meets a target at the given capacity
    #[command(after_help = examples::BUFFER)]
    Buffer(Sizing),
}

#[derive(Args)]
pub struct Sizing {
    #[command(flatten)]
    pub target: TargetFlags,
    #[command(flatten)]
    pub plot: Plot,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct TargetFlags {
    /// The share of the traffic that may be lost
    #[arg(long, value_name = "P,...", allow_hyphen_values = true)]
    pub loss: Vec<String>,
    /// The chance that a queue with no limit may exceed the buffer
    #[arg(long, value_name = "P,...", allow_hyphen_values = true)]
    pub overflow: Vec<String>,
}

#[derive(Args)]
pub struct Common {
    /// Scenario files or traces; - is standard input
    #[arg(value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// The link's rate, in place of the scenario's
    #[arg(long, value_name = "RATE,...", allow_hyphen_values = true)]
    pub capacity: Vec<String>,
    /// An amount, a time or "unbounded", in place of the scenario's buffer
    #[arg(long, value_name = "SIZE,...", allow_hyphen_values = true)]
    pub buffer: Vec<String>,
    /// The backlog at time 0, in place of the scenario's
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    pub initial_content: Option<String>,
    #[arg(long, value_name = "M,...", default_value = "auto", value_delimiter = ',', value_hint = ValueHint::Other, help = methods_help())]
    pub method: Vec<String>,
    /// A table is for people; JSON and CSV are in bits and seconds
    #[arg(long, value_enum, default_value_t = Format::Table)]
    pub format: Format,
    /// The most threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub class: ClassFlags,
    #[command(flatten)]
    pub trace: TraceFlags,
    #[command(flatten)]
    pub simulation: SimulationFlags,
}

/// For commands that write a file of their own kind.
fn hide_unused(flag: clap::Arg) -> clap::Arg {
    let is_unused = matches!(flag.get_id().as_str(), "method" | "format");
    flag.hide(is_unused)
}

fn methods_help() -> String {
    let names: Vec<&str> = statmux::Method::ALL.iter().map(|method| method.name()).collect();
    format!("auto, all, or any of: {}", names.join(", "))
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

/// Declares flags that are handed on as (key, text) pairs.
macro_rules! text_flags {
    ($name:ident, $heading:literal, { $($(#[$doc:meta])* $key:ident: $value:literal,)* }) => {
        #[derive(Args)]
        #[command(next_help_heading = $heading, about = None, long_about = None)]
        pub struct $name {
            $($(#[$doc])* #[arg(long, value_name = $value, allow_hyphen_values = true)] $key: Option<String>,)*
        }

        impl $name {
            pub fn given(&self) -> Vec<(&'static str, &str)> {
                let all = [$((stringify!($key), &self.$key)),*];
                all.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))).collect()
            }
        }
    };
}

text_flags!(ClassFlags, "One on-off class, with no INPUT", {
    /// The number of sources
    count: "N",
    /// One source's rate while on
    peak: "RATE",
    /// One source's mean rate
    mean: "RATE",
    /// The mean length of a burst
    mean_on: "TIME",
    /// The mean silence, in place of --mean
    mean_off: "TIME",
    /// The share of time on, in place of --mean
    activity: "SHARE",
    /// The squared coefficient of variation of a burst's length [default: 1]
    scv_on: "SCV",
    /// The same for a silence [default: 1]
    scv_off: "SCV",
/// How many are on at time 0
initial: "N",
});

text_flags!(TraceFlags, "Reading a trace", {
    /// What the rows are, where the file does not show it
kind: "series|packets|counter|gaps",
/// The series or interface to take, by its name or a part of it
series: "NAME",
/// The unit of the values: an amount (B) or a rate (Mbit/s)
    unit: "UNIT",
    /// The time between values; for packets, the interval to sum them over
    interval: "TIME",
    /// The column of values: a name, or a number from 1
    column: "COLUMN",
    /// The column of times
    time_column: "COLUMN",
    /// The unit of times that are plain numbers
    time_unit: "UNIT",
    /// The decimal mark, where the file leaves it in doubt
    decimal: "point|comma",
    /// The order of day and month, where the file leaves it in doubt
    date_order: "dmy|mdy",
});

impl Command {
    /// Where a plot is to go, if one is asked for.
    pub fn plot(&self) -> Option<Destination> {
        let (path, force) = match self {
            Self::Fit { .. } | Self::Report(_) => return None,
            Self::Simulate { plot, destination, .. } => (plot, destination.force),
            Self::Describe { plot, .. }
            | Self::Overflow { plot, .. }
            | Self::Loss { plot, .. }
            | Self::Delay { plot, .. }
            | Self::Sources { plot, .. }
            | Self::Admit { sizing: Sizing { plot, .. }, .. }
            | Self::Size(Sized::Capacity(Sizing { plot, .. }) | Sized::Buffer(Sizing { plot, .. })) => {
                (&plot.plot, plot.force)
            }
        };
        path.as_ref().map(|path| Destination::for_picture(path, force))
    }

    pub fn common(&self) -> &Common {
        match self {
            Self::Describe { common, .. }
            | Self::Report(ReportFlags { common, .. })
            | Self::Loss { common, .. }
            | Self::Sources { common, .. }
            | Self::Simulate { common, .. }
            | Self::Fit { common, .. }
            | Self::Overflow { common, .. }
            | Self::Delay { common, .. } => common,
            Self::Size(Sized::Capacity(sizing) | Sized::Buffer(sizing)) | Self::Admit { sizing, .. } => &sizing.common,
        }
    }
}
