//! The verdict that a report begins with: whether the targets are met, by how much, and what would mend a miss.

use statmux::{Answer, Kind, Metric, Multiplexer, Target};

use super::caveat;
use super::event::{binding_target, fact, goal_name};
use super::share::{compared, given_share};
use super::words::{Words, hedge};
use crate::case::row;
use crate::check::{Check, Goal, Scope, Status, may_be_worse, usage};
use crate::text::{capitalised, optional};

#[derive(Default)]
pub struct Verdict {
    /// This is `None` if no target is judged, as when a size is sought.
    pub status: Option<Status>,
    /// Ranks verdicts that have the same status. It is higher for a larger size, or for a smaller count.
    pub severity: f64,
    pub headline: String,
    /// The sentences right under the headline.
    pub lead: Vec<String>,
    pub checks: Vec<CheckLine>,
    /// Changes that each meet the targets on their own. If the targets are met, they show the room to spare.
    pub advice: Vec<String>,
    pub may_advice_fall_short: bool,
    pub is_advice_for_steady_state_only: bool,
    /// Further facts, which no target applies to.
    pub remarks: Vec<String>,
    pub assumptions: Vec<String>,
}

/// One figure that was compared with its target.
pub struct CheckLine {
    pub status: Status,
    pub metric: Metric,
    /// The highest value that meets the target.
    pub allowed: f64,
    /// This is `None` if the question had no answer.
    pub answer: Option<Answer>,
    /// Its cells under [`CHECK_HEADINGS`], after the status.
    pub cells: [String; 5],
}

impl CheckLine {
    pub fn usage(&self) -> f64 {
        usage(self.answer.as_ref(), self.allowed)
    }
}

pub const TARGET_ASSUMED: &str = "No target was given, so a usual one is taken.";
pub const CHECK_HEADINGS: [&str; 6] = ["target", "class", "what", "allowed", "gets", "kind"];

pub fn status_name(status: Status) -> &'static str {
    match status {
        Status::Met => "met",
        Status::LikelyMet => "probably met",
        Status::Unsettled => "not settled",
        Status::LikelyMissed => "probably missed",
        Status::Missed => "missed",
    }
}

pub fn headline(status: Status, subject: &str, targets: &str) -> String {
    match status {
        Status::Met => format!("The {subject} meets {targets}"),
        Status::LikelyMet => format!("The {subject} probably meets {targets}"),
        Status::Unsettled => format!("It is not settled whether the {subject} meets {targets}"),
        Status::LikelyMissed => format!("The {subject} probably misses {targets}"),
        Status::Missed => format!("The {subject} misses {targets}"),
    }
}

fn allowed(words: &Words, goal: &Goal) -> String {
    if let Target::Delay { time, .. } = goal.target { words.time(time) } else { given_share(goal.allowed()) }
}

/// States a probability or a delay quantile with its kind, for the middle of a sentence.
pub fn statement(words: &Words, row: &Answer) -> String {
    format!("{} ({})", fact(words, row, &words.of_class(row)), words.kind_and_caveat(row))
}

/// Compares a check's answer with its target. Gives `None` if it has no answer.
pub fn comparison(words: &Words, Check { goal, answer, status }: &Check) -> Option<String> {
    let (answer, allowed) = (answer.as_ref()?, allowed(words, goal));
    let when =
        optional(answer.time, |time| format!("at the worst time, {} after the initial state, ", words.time(time)));
    let whose = words.of_class(answer);
    let fact = match goal.wait {
        Some(wait) => format!("the probability of a wait{whose} over {} is {}", words.time(wait), words.figure(answer)),
        None => fact(words, answer, &whose),
    };
    let against = match status {
        _ if goal.allowed() == 0.0 => "where none is allowed".into(),
        Status::Missed | Status::LikelyMissed => {
            format!("{} the {allowed} allowed", compared(answer.value, goal.allowed()))
        }
        _ => format!("where {allowed} is allowed"),
    };
    Some(capitalised(&format!("{when}{fact}, {against} ({}).", words.kind_and_caveat(answer))))
}

fn line(words: &Words, Check { goal, answer, status }: &Check) -> CheckLine {
    let class = match &goal.scope {
        Scope::Class(name) => Some(name.clone()),
        _ => answer.as_ref().and_then(|answer| answer.class.clone()),
    };
    let gets = answer.as_ref().map_or("no answer".into(), |answer| words.figure(answer));
    let kind = optional(answer.as_ref(), |answer| words.kind_and_caveat(answer));
    let cells = [class.unwrap_or_default(), goal_name(goal), allowed(words, goal), gets, kind];
    CheckLine { status: *status, metric: goal.metric(), allowed: goal.allowed(), answer: answer.clone(), cells }
}

impl Verdict {
    /// The verdict on a link or a limit, the `subject`, that was compared with its targets.
    pub fn judged(words: &Words, subject: &str, checks: &[Check]) -> Self {
        let Some(worst) = Check::worst(checks) else { return Self::default() };
        let alike = checks.iter().filter(|check| check.status == worst.status).count();
        let is_one_goal = worst.goal.scope == Scope::EachClass && checks.iter().all(|check| check.goal == worst.goal);
        let targets = match (checks.len(), alike == checks.len() || worst.status.is_good(), is_one_goal) {
            (1, ..) => "its target".into(),
            (_, true, true) => "its target for every class".into(),
            (_, true, false) => "all its targets".into(),
            (all, false, true) => format!("its target for {alike} of {all} classes"),
            (all, false, false) => format!("{alike} of its {all} targets"),
        };
        let first = comparison(words, worst).unwrap_or_else(|| match worst.status {
            Status::Missed => "The queue grows without end.".into(),
            _ => format!("There is no figure for {}; the notes say why.", goal_name(&worst.goal).to_lowercase()),
        });
        let answer = worst.answer.as_ref();
        let too_close = answer.filter(|answer| worst.status == Status::Unsettled && answer.sampling.is_some());
        let too_close =
            too_close.map(|_| "The simulation cannot tell them apart; a larger budget or a finer precision may.");
        let lead = [Some(first), answer.and_then(|it| caveat::sentence(words, it)), too_close.map(String::from)];
        Self {
            status: Some(worst.status),
            severity: worst.usage(),
            headline: headline(worst.status, subject, &targets),
            lead: lead.into_iter().flatten().collect(),
            checks: checks.iter().map(|it| line(words, it)).collect(),
            ..Self::default()
        }
    }

    /// The verdict on a size or a count that was sought. `achieved` is a clause that states the targets.
    pub fn sized(words: &Words, answers: &[Answer], achieved: &str) -> Self {
        let size = &answers[0];
        let (subject, extreme, severity) = match size.metric {
            Metric::Count => ("link carries", "most", -size.value),
            Metric::Buffer => ("buffer needs", "least", size.value),
            _ => ("link needs", "least", size.value),
        };
        let load = row(answers, Metric::Load).filter(|_| size.metric != Metric::Buffer);
        let lead = [
            Some(format!("That is the {extreme} with which {achieved} ({}).", words.kind_and_caveat(size))),
            caveat::why_none_fits(words, size),
            binding_target(words, answers).map(|target| format!("It is set by {target}.")),
            caveat::sentence(words, size),
            load.map(|load| format!("The load is then {}.", words.figure(load))),
            row(answers, Metric::BufferDelay).map(|time| format!("The link sends that in {}.", words.figure(time))),
        ];
        let headline = format!("The {subject} {}", words.size(size));
        Self { severity, headline, lead: lead.into_iter().flatten().collect(), ..Self::default() }
    }

    /// The verdict on a link with no target and no buffer, which states its delay. Gives `None` if that has no answer.
    pub fn of_delay(words: &Words, answers: &[Answer], goal: &Goal) -> Option<Self> {
        let rows = Vec::from_iter(goal.check(answers).into_iter().filter_map(|check| check.answer));
        let longest = rows.iter().max_by(|a, b| a.value.total_cmp(&b.value))?;
        let mut lead = Vec::from_iter(rows.iter().map(|row| capitalised(&statement(words, row)) + "."));
        let mean = answers.iter().find(|it| it.metric == Metric::MeanDelay && it.class.is_none());
        lead.extend(mean.map(|it| format!("The mean wait is {} ({}).", words.figure(it), words.kind_and_caveat(it))));
        lead.push("No target and no buffer were given, so nothing is judged, and nothing is taken to be lost.".into());
        let headline = match longest.kind {
            Kind::LowerBound => "The wait may be long".into(),
            Kind::UpperBound => format!("Nearly all traffic waits {}", words.figure(longest)),
            kind => format!("Nearly all traffic waits {}{} or less", hedge(kind), words.value(longest)),
        };
        Some(Self { headline, lead, ..Self::default() })
    }

    /// Adds the advice to change the link to the size in these answers, which meets the targets.
    pub fn advise(&mut self, words: &Words, answers: &[Answer], link: &Multiplexer) {
        let Some(size) = answers.first() else { return };
        let (safe_bound, unsafe_bound) = match size.metric {
            Metric::Count => (Kind::LowerBound, Kind::UpperBound),
            _ => (Kind::UpperBound, Kind::LowerBound),
        };
        // A bound on the safe side is enough as it stands, so "at most" before it would mislead.
        let figure = |row| if size.kind == safe_bound { words.value(row) } else { words.figure(row) };
        let advice = match size.metric {
            Metric::Capacity => {
                let now = link.capacity().unwrap_or(size.value);
                let capacity = words.with_noun(size, figure(size));
                format!("A capacity of {capacity}, {} the present {}", compared(size.value, now), words.rate(now))
            }
            // Turning a whole class away is no advice.
            Metric::Count if size.value == 0.0 => return,
            Metric::Count => {
                let class = link.classes().iter().find(|class| Some(class.name()) == size.class.as_deref());
                match class.map_or(0, |class| class.count()) {
                    now if now as f64 == size.value => {
                        format!("The present {}, and no more", words.with_noun(size, words.value(size)))
                    }
                    now => {
                        capitalised(&format!("{} in place of the present {now}", words.with_noun(size, figure(size))))
                    }
                }
            }
            _ => {
                let wait = optional(row(answers, Metric::BufferDelay), |it| {
                    format!(", in which traffic may wait {}", figure(it))
                });
                format!("A buffer of {}{wait}", figure(size))
            }
        };
        let may_fall_short = size.kind == unsafe_bound || may_be_worse(size);
        let doubt = if may_fall_short { ", though it may not be enough" } else { "" };
        self.may_advice_fall_short |= may_fall_short;
        self.advice.push(format!("{advice}{doubt} ({}).", words.kind_and_caveat(size)));
    }

    /// Adds the advice to go from the capacity `now` to one that has this status at every time that was checked.
    pub fn advise_for_all_times(&mut self, words: &Words, now: f64, (capacity, status): (f64, Status)) {
        let change = format!("{}, {} the present {}", words.rate(capacity), compared(capacity, now), words.rate(now));
        let status = status_name(status);
        self.advice.push(format!("A capacity of {change} ({status} at every time checked; less may do)."));
    }

    pub fn advice_heading(&self) -> String {
        let heading = match self.status {
            Some(Status::Met | Status::LikelyMet) => "Room to spare",
            _ if self.may_advice_fall_short => "What may be enough",
            Some(Status::Missed | Status::LikelyMissed) if self.advice.len() > 1 => "Any one of these would mend it",
            Some(Status::Missed | Status::LikelyMissed) => "What would mend it",
            _ => "What is enough",
        };
        heading.to_string() + if self.is_advice_for_steady_state_only { ", in the steady state alone" } else { "" }
    }

    /// The verdict as plain text, for the terminal.
    pub fn summary(&self) -> String {
        let mut lines = vec![format!("{}.", self.headline)];
        lines.extend(self.lead.iter().cloned());
        lines.extend((!self.advice.is_empty()).then(|| format!("{}:", self.advice_heading())));
        lines.extend(self.advice.iter().map(|advice| format!("- {advice}")));
        lines.extend(self.remarks.iter().cloned());
        lines.join("\n")
    }
}
