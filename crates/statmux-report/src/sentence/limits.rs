//! The sentences for a rate limit, and for the recovery from an outage.

use statmux::{Answer, Metric};
use statmux_io::Rounding;

use super::Closing;
use super::sharing::percent;
use crate::printing::{self, FEW_DIGITS, MANY_DIGITS};

/// So many clients are named in a sentence. The table has the others.
const NAMED: usize = 3;

/// What the things with a bucket each are called.
fn who(answer: &Answer) -> Option<String> {
    Some(match answer.per.as_deref()? {
        key @ ("client" | "flow" | "path" | "user" | "agent" | "host" | "port" | "destination") => key.to_string(),
        key => format!("{:?}", printing::plain(key)),
    })
}

fn several(who: &str) -> String {
    if who.ends_with('"') { format!("values of {who}") } else { format!("{who}s") }
}

impl Closing<'_> {
    /// `None` unless the answers are about a token bucket.
    pub(super) fn of_a_limit(&self, main: &Answer) -> Option<String> {
        let rate = self.units.show(main.rate?, (1, -1), MANY_DIGITS);
        let burst = self.units.show(main.burst?, (1, 0), MANY_DIGITS);
        let (figure, standing) = (self.value(main), self.standing(main));
        let each = who(main).map_or(String::new(), |who| format!(" for each {who}"));
        let limit = format!("{rate} with a burst of {burst}{each}");
        let first = match main.metric {
            Metric::Burst => format!("{} at {rate}, the burst needs {figure} ({standing}).", self.aim(main)),
            Metric::Rate => {
                format!("{} with a burst of {burst}, the rate needs {figure} ({standing}).", self.aim(main))
            }
            Metric::Loss => {
                let share = printing::percent(main, self.units);
                let volume = self
                    .last(Metric::LostVolume)
                    .filter(|it| it.value > 0.0)
                    .map(|it| format!(", or {}", self.value(it)));
                format!(
                    "A limit of {limit} refuses {}{share} of the traffic{} ({standing}).",
                    super::hedge(main.kind),
                    volume.unwrap_or_default()
                )
            }
            Metric::LongestDelay => format!("A shaper at {limit} adds a delay of up to {figure} ({standing})."),
            _ => format!("With a shaper at {limit}, {} ({standing}).", self.waits(main)),
        };
        let lines = [Some(first), self.of_a_shaper(main), self.of_clients(main)];
        Some(Vec::from_iter(lines.into_iter().flatten()).join("\n"))
    }

    fn aim(&self, main: &Answer) -> String {
        let share = main.target.unwrap_or(0.0);
        let whom = who(main).map(|who| match main.quantile.filter(|share| *share < 1.0) {
            Some(spared) => format!("{} of the {}", percent(spared), several(&who)),
            None => format!("every {who}"),
        });
        let whose = whom.as_ref().map_or("the traffic".into(), |whom| format!("the traffic of {whom}"));
        match (main.delay, whom) {
            (Some(wait), _) => {
                format!(
                    "For a shaper to hold {} of {whose} no longer than {}",
                    percent(1.0 - share),
                    self.units.show(wait, (0, 1), FEW_DIGITS)
                )
            }
            (None, Some(whom)) if share == 0.0 => format!("To spare {whom}"),
            (None, None) if share == 0.0 => "To refuse nothing".into(),
            (None, _) => format!("To refuse at most {} of {whose}", percent(share)),
        }
    }

    fn of_a_shaper(&self, main: &Answer) -> Option<String> {
        let holds =
            format!("It holds up to {}", self.value(self.last(Metric::LongestQueue).filter(|it| it.value > 0.0)?));
        Some(match self.last(Metric::DelayQuantile) {
            Some(quantile) => format!(
                "{holds}. The mean delay is {}, and {}.",
                self.value(self.last(Metric::MeanDelay)?),
                self.waits(quantile)
            ),
            None if main.metric == Metric::LongestDelay => format!("{holds}."),
            None => format!("{holds}, for up to {}.", self.value(self.last(Metric::LongestDelay)?)),
        })
    }

    fn of_clients(&self, main: &Answer) -> Option<String> {
        let (all, touched) = (self.last(Metric::Clients)?.value, self.last(Metric::ClientsTouched)?.value);
        let named = |metrics: [Metric; 2]| {
            let rows = self.answers.iter().filter(|answer| metrics.contains(&answer.metric)).take(NAMED);
            let words = rows
                .map(|it| format!("{:?} ({})", printing::plain(it.client.as_deref().unwrap_or("")), self.value(it)));
            Some(Vec::from_iter(words).join(", ")).filter(|names| !names.is_empty())
        };
        let among = format!("of the {all} {}", several(&who(main)?));
        Some(
            match (named([Metric::ClientLost, Metric::ClientDelay]), named([Metric::ClientBurst, Metric::ClientRate])) {
                (Some(names), _) => format!("It touches {touched} {among}, most of all {names}."),
                (None, Some(names)) if touched == 0.0 => format!("Those {among} that need the most are {names}."),
                _ => format!("It touches {touched} {among}."),
            },
        )
    }

    pub(super) fn recovery(&self, backlog: &Answer) -> String {
        let outage = self.units.show(backlog.outage.unwrap_or(0.0), (0, 1), FEW_DIGITS);
        let told = |metric| {
            self.last(metric).map_or(String::new(), |it| format!("{} ({})", self.value(it), self.standing(it)))
        };
        let (quantile, (piled, drain)) =
            (self.last(Metric::BacklogQuantile), (told(Metric::Backlog), told(Metric::DrainTime)));
        let usually = if quantile.is_some() || backlog.sampling.is_some() { " on average" } else { "" };
        let opening = if usually.is_empty() { "An" } else { "On average, an" };
        let mut text = format!("{opening} outage of {outage} leaves a backlog of {piled}, which drains in {drain}.");
        if let Some(share) = quantile.and_then(|it| it.quantile) {
            let [piled, drain] = [Metric::BacklogQuantile, Metric::DrainTimeQuantile].map(|it| self.clause("", it));
            text += &format!(
                "\nIn {} of such outages the backlog stays within{piled}, and the time to drain within{drain}.",
                percent(share)
            );
        }
        if let Some(lost) =
            self.last(Metric::LostVolume).filter(|it| it.value > 0.0 && it.interval.is_none_or(|ends| ends.0 > 0.0))
        {
            let buffer = self.units.show_rounded(backlog.buffer.unwrap_or(0.0), (1, 0), FEW_DIGITS, Rounding::Nearest);
            text += &format!("\nThe buffer of {buffer} fills, and the loss is {}{usually}.", self.value(lost));
        }
        text
    }

    /// What sources with contracts could do together, as a sentence of its own.
    pub(super) fn at_worst(&self) -> String {
        let both = self.last(Metric::WorstBacklog).zip(self.last(Metric::WorstDelay));
        both.map_or(String::new(), |(backlog, wait)| {
            let queue = match backlog.buffer {
                Some(buffer) if backlog.value >= buffer => "the buffer may fill".to_string(),
                _ => format!("the queue holds {}", self.value(backlog)),
            };
            format!("\nIf all burst together, {queue} and a wait is {}.", self.value(wait))
        })
    }
}
