//! Words the library's errors with the user's own flags and units.

use statmux::request::{Failure, Setting};
use statmux::{Missing, Size, Target};

use crate::error::quoted;
use crate::network::NetworkScenario;
use crate::scenario::pool::PoolScenario;
use crate::scenario::{Scenario, line_of_class};
use crate::units::{Units, significant};

const DIGITS: usize = 6;

/// Returns the flag that supplies a missing input.
pub fn flag_for(missing: &Missing) -> String {
    match missing {
        Missing::Count(_) => "--count".into(),
        Missing::BurstLength(_) => "--mean-on (the mean length of a burst, as a time or a volume)".into(),
        Missing::Capacity => "--capacity".into(),
        Missing::Buffer => "--buffer (0 for none)".into(),
        Missing::TcpBuffer => "--buffer (TCP fills whatever buffer there is, so the answer depends on it)".into(),
        Missing::Target => {
            "a target (as --loss or --overflow; or, for a capacity or a count, --delay, --slow or --blocking, which need no buffer)".into()
        }
        Missing::Packet => "--packet (the size of a packet, like 1500B)".into(),
        Missing::Rate => "--rate (of the limit, like 10r/s or 8Mbps)".into(),
        Missing::Burst => "--burst (the depth of the bucket, like 20requests or 64kB)".into(),
        Missing::LimitTarget => "a target (--loss for a policer, with 0 for no drops; or --delay for a shaper; for a download over TCP, none but --transport tcp)".into(),
        Missing::Outage => "--outage (its length, like 10min)".into(),
        Missing::Servers => "--servers".into(),
        Missing::Service => "--service (the log has no durations, so a mean like 120ms, or a formula like 25ms*tokens)".into(),
        Missing::Places => "--places (the room to wait; with no limit on it, nothing is lost)".into(),
        Missing::Patience => "--patience (the mean time after which a waiting request leaves)".into(),
        Missing::PoolTarget => "a target (as --delay, --response, --loss or --abandoned, like --delay 50ms)".into(),
        Missing::Level => "--level".into(),
        Missing::Time => "--time".into(),
        Missing::Class(names) => format!("the class to admit (as --class with one of {names:?})"),
        other => format!("{other:?}"),
    }
}

/// Words a message that asks for all of these flags.
pub fn ask_for(flags: &[String]) -> String {
    match flags {
        [earlier @ .., last] if !earlier.is_empty() => {
            format!("input is missing: give {} and {last}", earlier.join(", "))
        }
        _ => format!("input is missing: give {}", flags.concat()),
    }
}

impl Scenario {
    /// Returns an error's message. Missing inputs are named as flags, or by their line in the scenario called `file`.
    pub fn explain(&self, error: &statmux::Error, file: Option<&str>) -> String {
        if error.missing().is_empty() {
            return error.to_string();
        }
        let (mut counts, mut lengths, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        for missing in error.missing() {
            match missing {
                Missing::Count(class) if self.text.is_some() => counts.push(class.as_str()),
                Missing::BurstLength(class) if self.text.is_some() => lengths.push(class.as_str()),
                _ => flags.push(flag_for(missing)),
            }
        }
        flags.dedup();
        let clauses = [
            self.missing_key_message(&counts, "count", file),
            self.missing_key_message(&lengths, "mean_on, the length of a burst, for this question", file),
            (!flags.is_empty()).then(|| ask_for(&flags)),
        ];
        clauses.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }

    /// Says that these classes lack a key, and gives the line of the first.
    fn missing_key_message(&self, classes: &[&str], key: &str, file: Option<&str>) -> Option<String> {
        let (first, others) = classes.split_first()?;
        let index = self.multiplexer.classes().iter().position(|known| known.name() == *first);
        let line = self.text.as_deref().zip(index).and_then(|(text, index)| line_of_class(text, index));
        let place = file.zip(line).map_or(String::new(), |(file, line)| format!("{file}, line {line}: "));
        let names: Vec<String> = others.iter().map(|class| quoted(class)).collect();
        let also = if names.is_empty() { String::new() } else { format!(" (the same goes for {})", names.join(", ")) };
        Some(format!("{place}class {} needs {key}{also}", quoted(first)))
    }

    /// Like [`explain`](Self::explain), but begins with the settings of the case that failed.
    pub fn explain_failure(&self, failure: &Failure, file: Option<&str>) -> String {
        let case: Vec<String> = failure.case.iter().map(|&setting| describe_setting(setting, &self.units)).collect();
        let cause = self.explain(&failure.error, file);
        if case.is_empty() { cause } else { format!("{}: {cause}", case.join(", ")) }
    }
}

/// Returns an error's message, in which `advice` says what to give for each missing input that has no usual flag.
fn explained(error: &statmux::Error, advice: impl Fn(&Missing) -> Option<String>) -> String {
    let mut flags = Vec::from_iter(error.missing().iter().map(|it| advice(it).unwrap_or_else(|| flag_for(it))));
    flags.dedup();
    if flags.is_empty() { error.to_string() } else { ask_for(&flags) }
}

impl NetworkScenario {
    /// Returns the message of an error about a network, with what to give for each missing input.
    pub fn explain(error: &statmux::Error) -> String {
        explained(error, |missing| match missing {
            Missing::Count(class) => Some(format!("the count of class {}", quoted(class))),
            Missing::TcpBuffer => Some("a buffer for each link that TCP crosses, as it fills whatever there is".into()),
            _ => None,
        })
    }
}

impl PoolScenario {
    /// Returns the message of an error about a pool, with what to give for each missing input.
    pub fn explain(error: &statmux::Error) -> String {
        explained(error, |missing| match missing {
            Missing::Count(class) => Some(format!("--count (of class {})", quoted(class))),
            _ => None,
        })
    }
}

fn describe_setting(setting: Setting, units: &Units) -> String {
    let rate = |rate| units.show(rate, (1, -1), DIGITS);
    let size = |size| match size {
        Size::Time(time) => units.show(time, (0, 1), DIGITS),
        Size::Amount(amount) => units.show(amount, (1, 0), DIGITS),
        Size::Packets(count) => format!("{count} packets"),
        other => format!("{other:?}"),
    };
    match setting {
        Setting::Count(count) => format!("count {count}"),
        Setting::Senders(senders) => format!("senders {senders}"),
        Setting::Peak(peak) | Setting::Plan(peak) => format!("peak {}", rate(peak)),
        Setting::Mean(mean) => format!("mean {}", rate(mean)),
        Setting::Activity(share) => format!("activity {}", significant(share, DIGITS)),
        Setting::MeanOff(time) => format!("mean_off {}", size(Size::Time(time))),
        Setting::MeanOn(burst) => format!("mean_on {}", size(burst)),
        Setting::Capacity(capacity) => format!("capacity {}", rate(capacity)),
        Setting::Buffer(buffer) => format!("buffer {}", buffer.map_or("unbounded".into(), size)),
        Setting::Rate(limit) => format!("rate {}", rate(limit)),
        Setting::Burst(burst) => format!("burst {}", size(Size::Amount(burst))),
        Setting::Outage(length) => format!("outage {}", size(Size::Time(length))),
        Setting::Spared(share) => format!("quantile {}", significant(share, 2 * DIGITS)),
        Setting::Limit(load) => format!("limit {}", significant(load, DIGITS)),
        Setting::Growth(growth) => format!("growth {}", significant(growth, DIGITS)),
        Setting::Rtt(rtt) => format!("rtt {}", size(Size::Time(rtt))),
        Setting::Target(Target::Download { time, quantile, .. }) => {
            format!("within {} at quantile {}", size(Size::Time(time)), significant(quantile, 2 * DIGITS))
        }
        Setting::Beside(count) => format!("beside {count}"),
        Setting::Share(share) => format!("share {}", significant(share, DIGITS)),
        Setting::Target(Target::Delay { time, quantile }) => {
            format!("delay {} at quantile {}", size(Size::Time(time)), significant(quantile, 2 * DIGITS))
        }
        Setting::Target(target) => format!("{} {}", target.metric(), significant(target.probability(), DIGITS)),
        other => format!("{other:?}"),
    }
}
