//! From the command line to the questions that it asks of one input.

use std::path::Path;

use statmux::{Class, Multiplexer, Options, Question, Size, Target};
use statmux_io::{Scenario, TraceOptions, Units};

use crate::arguments::{Command, SimulationFlags, Sized, TargetFlags};
use crate::failure::{Failure, Result};
use crate::lists::{self, MOST_VALUES};

/// One question about one link.
pub struct Job {
    pub multiplexer: Multiplexer,
    pub question: Question,
    /// What sets it apart from the input's other jobs.
    pub case: String,
}

pub fn load(input: Option<&Path>, command: &Command) -> Result<Scenario> {
    let common = command.common();
    let (class, reading) = (common.class.given(), common.trace.given());
    let stray = |flags: &[(&str, &str)], why: &str| match flags.first() {
        Some((key, _)) => Err(Failure::wrong_input(format!("--{} {why}", key.replace('_', "-")))),
        None => Ok(()),
    };
    let Some(path) = input else {
        stray(&reading, "is for reading a trace, but there is no INPUT")?;
        if class.is_empty() {
            return Err(Failure::wrong_input(
                "give a scenario file or a trace, or one class by --count, --peak, --mean and --mean-on",
            ));
        }
        return Ok(Scenario::on_off(&class)?);
    };
    stray(&class, "describes a class in place of a file; give the flags or an INPUT, not both")?;
    let mut options = TraceOptions::default();
    if matches!(command, Command::Describe { .. }) {
        options = options.with_whole_history();
    }
    for (key, value) in reading {
        options.set(key, value)?;
    }
    Ok(if path == Path::new("-") {
        Scenario::read(std::io::stdin().lock(), "standard input", &options)?
    } else {
        Scenario::open(path, &options)?
    })
}

pub fn options(flags: &SimulationFlags, units: &mut Units) -> Result<Options> {
    let share = |flag: &str, text: &Option<String>, default: f64| match lists::probabilities(flag, text.as_slice())?[..]
    {
        [] => Ok(default),
        [only] => Ok(only),
        _ => Err(Failure::wrong_input(format!("{flag} takes one value"))),
    };
    let mut options = Options::default();
    options.seed = flags.seed.unwrap_or(options.seed);
    options.precision = share("--precision", &flags.precision, options.precision)?;
    options.confidence = share("--confidence", &flags.confidence, options.confidence)?;
    options.replications = flags.replications;
    options.duration = flags.duration.as_ref().map(|text| units.time("--duration", text)).transpose()?;
    options.budget = flags.budget.as_ref().map_or(Ok(options.budget), |text| Units::wall_time("--budget", text))?;
    Ok(options)
}

/// Crosses the capacities, the buffers and the targets, in that order.
pub fn jobs(command: &Command, scenario: &mut Scenario) -> Result<Vec<Job>> {
    let (common, units) = (command.common(), &mut scenario.units);
    let capacities = lists::quantities("--capacity", &common.capacity, |flag, text| units.rate(flag, text))?;
    let buffers = lists::buffers(&common.buffer, units)?;
    let questions = questions(command, &scenario.multiplexer, units)?;
    check_cases(capacities.len().max(1) * buffers.len().max(1) * questions.len())?;
    let mut link = scenario.multiplexer.clone();
    if let Some(text) = &common.initial_content {
        link = link.with_initial_content(units.size("--initial-content", text)?)?;
    }
    let links = vec![(link, Vec::new())];
    let links = cross(links, &capacities, |link, &capacity| {
        Ok((link.with_capacity(capacity)?, format!("capacity {}", units.show(capacity, (1, -1), 6))))
    })?;
    let links = cross(links, &buffers, |link, &buffer| {
        let shown = match buffer {
            Some(Size::Time(time)) => units.show(time, (0, 1), 6),
            Some(Size::Amount(amount)) => units.show(amount, (1, 0), 6),
            _ => "unbounded".to_string(),
        };
        let link = match buffer {
            Some(buffer) => link.with_buffer(buffer)?,
            None => link.with_unbounded_buffer(),
        };
        Ok((link, format!("buffer {shown}")))
    })?;
    let links = match command {
        Command::Admit { beside: Some(text), .. } => {
            let (class, counts) = lists::counts(text)?;
            check_cases(links.len() * counts.len() * questions.len())?;
            cross(links, &counts, |link, &count| Ok((link.with_count(class, count)?, format!("{count} of {class}"))))?
        }
        _ => links,
    };
    let job = |(link, case): &Link, question: &Question| Job {
        multiplexer: link.clone(),
        question: question.clone(),
        case: case.join(", "),
    };
    Ok(links.iter().flat_map(|link| questions.iter().map(move |question| job(link, question))).collect())
}

fn check_cases(count: usize) -> Result<()> {
    let too_many = || Failure::past_limit(format!("the lists cross to more than the limit of {MOST_VALUES} cases"));
    (count <= MOST_VALUES).then_some(()).ok_or_else(too_many)
}

/// A multiplexer, and the words for what sets it apart.
type Link = (Multiplexer, Vec<String>);

fn cross<T>(
    links: Vec<Link>,
    values: &[T],
    set: impl Fn(Multiplexer, &T) -> Result<(Multiplexer, String)>,
) -> Result<Vec<Link>> {
    if values.is_empty() {
        return Ok(links);
    }
    let changed = |(link, case): &Link, value: &T| {
        let (link, words) = set(link.clone(), value)?;
        Ok((link, case.iter().cloned().chain((values.len() > 1).then_some(words)).collect()))
    };
    links.iter().flat_map(|link| values.iter().map(move |value| changed(link, value))).collect()
}

fn questions(command: &Command, traffic: &Multiplexer, units: &mut Units) -> Result<Vec<Question>> {
    let sizing = |flags: &TargetFlags, ask: fn(Target) -> statmux::Result<Question>, sought: &str, given: &[String]| {
        if !given.is_empty() {
            return Err(Failure::wrong_input(format!("--{sought} is what this command finds; leave it out")));
        }
        targets(&flags.loss, &flags.overflow)?.into_iter().map(|target| Ok(ask(target)?)).collect()
    };
    Ok(vec![match command {
        Command::Describe { .. } | Command::Simulate { .. } | Command::Fit { .. } | Command::Report(_) => {
            Question::describe()
        }
        Command::Overflow { level, times, .. } => {
            let (levels, times) = (lists::sizes("--level", level, units)?, lists::times(&times.time, units)?);
            check_cases(levels.len() * times.len())?;
            Question::overflow(levels)?.at_times(times)?
        }
        Command::Loss { times, .. } => Question::loss().at_times(lists::times(&times.time, units)?)?,
        Command::Delay { quantile, times, .. } => Question::delay(lists::probabilities("--quantile", quantile)?)?
            .at_times(lists::times(&times.time, units)?)?,
        Command::Sources { time, law: true, .. } => Question::source_laws(lists::times(time, units)?)?,
        Command::Sources { time, .. } => Question::sources(lists::times(time, units)?)?,
        Command::Admit { name, horizon, beside, sizing } => {
            let class = match (name, traffic.classes()) {
                (Some(name), _) => name.as_str(),
                (None, [only]) => only.name(),
                (None, all) => {
                    return Err(Failure::wrong_input(format!(
                        "give --class with one of {:?}",
                        all.iter().map(Class::name).collect::<Vec<_>>()
                    )));
                }
            };
            if beside.as_deref().map(lists::counts).transpose()?.is_some_and(|(other, _)| other == class) {
                return Err(Failure::wrong_input("--beside names the class that is being admitted; name another"));
            }
            let horizon = horizon.as_ref().map(|text| units.time("--horizon", text)).transpose()?;
            return targets(&sizing.target.loss, &sizing.target.overflow)?
                .into_iter()
                .map(|target| Ok(Question::most_sources(class, target, horizon)?))
                .collect();
        }
        Command::Size(Sized::Capacity(it)) => {
            return sizing(&it.target, Question::least_capacity, "capacity", &it.common.capacity);
        }
        Command::Size(Sized::Buffer(it)) => {
            return sizing(&it.target, Question::least_buffer, "buffer", &it.common.buffer);
        }
    }])
}

pub fn targets(loss: &[String], overflow: &[String]) -> Result<Vec<Target>> {
    let losses = lists::probabilities("--loss", loss)?.into_iter().map(Target::Loss);
    Ok(losses.chain(lists::probabilities("--overflow", overflow)?.into_iter().map(Target::Overflow)).collect())
}
