//! The sentences about a pool of servers, in the words of its owner: workers and requests, or agents and calls.

use statmux::pool::{Autoscaler, Counting, Gateway};
use statmux::request::Ask;
use statmux::{Answer, Caveat, Kind, Metric};
use statmux_io::{PoolCase, Provision};

use super::caveat;
use super::share::{given_share, share_of};
use super::words::Words;
use crate::case::{is_best, row};
use crate::numbers::FEW_DIGITS;
use crate::pool::{PoolFacts, Staffed, counts, intervals, is_a_miss, is_achieved, tightest};
use crate::text::{capitalised, optional, plain, quoted, uncapitalised};

/// A longer list of cases gets sentences for its first and its last alone.
const MOST_CASES_WORDED: usize = 6;
const HOUR: f64 = 3600.0;

/// The words for one case.
#[derive(Clone, Copy)]
pub struct PoolWords<'a> {
    pub words: &'a Words,
    pub facts: &'a PoolFacts,
    pub case: &'a PoolCase,
}

/// The answer to a question that seeks a number of servers or clients, or a gateway's limits.
pub struct Sought {
    /// What was found, as a sentence with no full stop.
    pub headline: String,
    pub kind: String,
    /// The targets that it meets, as a clause.
    pub aim: String,
    pub further: Vec<String>,
}

fn joined(clauses: impl IntoIterator<Item = String>) -> String {
    match &Vec::from_iter(clauses)[..] {
        [earlier @ .., last] if !earlier.is_empty() => format!("{} and {last}", earlier.join(", ")),
        all => all.concat(),
    }
}

impl PoolWords<'_> {
    /// "requests" or "calls".
    pub fn requests(self) -> String {
        Some(self.words.traffic()).filter(|noun| noun != "traffic" && noun != "items").unwrap_or("requests".into())
    }

    /// "worker" or "agent".
    pub fn server(self) -> &'static str {
        if self.requests() == "calls" { "agent" } else { "worker" }
    }

    /// A count with its noun, like "31 workers".
    pub fn counted(self, count: &Answer, noun: &str) -> String {
        // An estimated count is the safe end of its interval, and needs no hedge.
        let figure = if count.kind == Kind::Estimate && count.value.fract() == 0.0 {
            self.words.value(count)
        } else {
            self.words.figure(count)
        };
        format!("{figure} {noun}{}", if count.value == 1.0 { "" } else { "s" })
    }

    /// The kind of a count, for the brackets after it.
    pub fn kind(self, count: &Answer) -> String {
        match count.interval.zip(count.sampling) {
            Some(((low, high), sampling)) if low == high => {
                format!("an estimate, with {} confidence", given_share(sampling.confidence))
            }
            _ => self.words.kind(count),
        }
    }

    fn of_requests(self, share: &str, row: &Answer) -> String {
        share_of(share, &self.requests())
            + &optional(row.class.as_deref().filter(|_| self.case.pool.classes().len() > 1), |it| {
                format!(" of {}", quoted(it))
            })
    }

    /// What a share's target asks, as a clause.
    pub fn target(self, row: &Answer) -> String {
        let (allowed, time) = (row.target.unwrap_or(0.0), optional(row.delay, |time| self.words.time(time)));
        let [most, rest] = [1.0 - allowed, allowed].map(|share| self.of_requests(&given_share(share), row));
        match row.metric {
            Metric::Late if row.delay == Some(0.0) => format!("{most} are served at once"),
            Metric::Late => format!("{most} wait no longer than {time}"),
            Metric::LateResponses => format!("{most} are done within {time}"),
            Metric::Loss => format!("at most {rest} are refused"),
            _ => format!("at most {rest} give up"),
        }
    }

    /// All the targets of some rows, as a clause.
    pub fn targets<'r>(self, rows: impl IntoIterator<Item = &'r Answer>) -> String {
        joined(rows.into_iter().filter(|row| is_a_miss(row)).map(|row| self.target(row)))
    }

    /// What a row says, as a clause.
    pub fn fact(self, row: &Answer) -> String {
        let (figure, time) = (self.words.figure(row), optional(row.delay, |time| self.words.time(time)));
        let (those, within) = (self.of_requests(&figure, row), optional(row.quantile, given_share));
        let sheds = self.case.pool.sheds_load();
        let or_unserved = if sheds { " or are not served" } else { "" };
        match row.metric {
            Metric::WaitProbability => {
                format!("{those} wait for {} {}", if self.server() == "agent" { "an" } else { "a" }, self.server())
            }
            Metric::Late if row.delay == Some(0.0) => format!("{those} wait{or_unserved}"),
            Metric::Late => format!("{those} wait longer than {time}{or_unserved}"),
            Metric::LateResponses => format!("{those} take longer than {time}{or_unserved}"),
            Metric::Loss => format!("{those} are refused"),
            Metric::Abandoned => format!("{those} give up"),
            Metric::DelayQuantile => format!("{within} wait no longer than {figure}"),
            Metric::ResponseQuantile => {
                format!("{within}{} are done within {figure}", if sheds { " of those served" } else { "" })
            }
            Metric::MeanDelay => format!("the mean wait is {figure}"),
            Metric::MeanResponse => format!("the mean response time is {figure}"),
            _ => format!("the {} is {figure}", row.metric.name().replace('_', " ")),
        }
    }

    /// The facts of some rows, each with its kind.
    pub fn facts<'r>(self, rows: impl IntoIterator<Item = &'r Answer>) -> String {
        self.words.with_kinds(&Vec::from_iter(rows.into_iter().map(|row| (self.fact(row), row))))
    }

    fn delay(self, rows: &[&Answer]) -> Vec<String> {
        use Metric::*;
        let of_class = |rows: &[&Answer]| {
            let last = |metric: &Metric| rows.iter().copied().rfind(|row| row.metric == *metric);
            let groups = [
                &[WaitProbability, DelayQuantile, MeanDelay][..],
                &[ResponseQuantile, MeanResponse],
                &[Loss, Abandoned],
            ];
            let said = groups.map(|group| self.facts(group.iter().filter_map(last)));
            Vec::from_iter(said.iter().filter(|it| !it.is_empty()).map(|it| capitalised(it) + ".")).join(" ")
        };
        rows.chunk_by(|a, b| a.class == b.class).map(of_class).filter(|line| !line.is_empty()).collect()
    }

    /// What a rule of thumb would have said, and what would have come of it.
    pub fn rule(self, Staffed { count, achieved }: &Staffed, found: &Answer) -> String {
        let rule = match count.metric {
            Metric::ErlangServers if self.facts.scenario.is_a_table => "For the table's mean rate, Erlang C",
            Metric::ErlangServers => "Erlang C",
            _ => "Little's law",
        };
        let is_unstable = !self.case.pool.sheds_load() && count.value <= self.case.pool.offered_load() * (1.0 + 1e-9);
        match &achieved[..] {
            _ if count.value == found.value => format!("{rule} gives the same."),
            [] if is_unstable => format!("{rule} gives {}, with which the queue grows without end.", count.value),
            [] => format!("{rule} gives {}, whose queue could not be worked out within the budget.", count.value),
            rows => format!("{rule} gives {}, with which {}.", count.value, self.facts(tightest(rows.iter().copied()))),
        }
    }

    fn size(self, rows: &[Answer]) -> Option<Sought> {
        let all = counts(rows);
        let (Staffed { count, achieved }, rules) = all.split_first()?;
        let load = optional(row(rows, Metric::Load), |it| self.words.figure(it));
        let at_that = format!("At that load of {load}, {}.", self.facts(tightest(achieved.iter().copied())));
        Some(Sought {
            headline: format!("The pool needs {}", self.counted(count, self.server())),
            kind: self.kind(count),
            aim: self.targets(achieved.iter().copied()),
            further: [at_that].into_iter().chain(rules.iter().map(|rule| self.rule(rule, count))).collect(),
        })
    }

    /// The noun for the members of the class that an admission fills.
    pub fn clients(self, count: &Answer) -> String {
        let named = optional(count.class.as_deref().filter(|_| self.case.pool.classes().len() > 1), |it| {
            format!(" of {}", quoted(it))
        });
        self.counted(count, "client") + &named
    }

    fn admission(self, rows: &[Answer]) -> Option<Sought> {
        let (count, achieved) = (&rows[0], || rows.iter().filter(|row| is_achieved(row)));
        let [rate, load] = [Metric::MeanRate, Metric::Load].map(|metric| Some(self.words.figure(row(rows, metric)?)));
        Some(Sought {
            headline: format!("The pool can take {}", self.clients(count)),
            kind: self.kind(count),
            aim: self.targets(achieved()),
            further: vec![format!(
                "That is {} in all, a load of {}, at which {}.",
                rate?,
                load?,
                self.facts(tightest(rows))
            )],
        })
    }

    fn schedule(self, rows: &[Answer]) -> Option<Sought> {
        let (mean, each, server) = (&rows[0], intervals(rows), self.server());
        let (busiest, length) =
            (each.clone().reduce(|best, it| if it[0].value > best[0].value { it } else { best })?, mean.scale?);
        let hours =
            statmux_io::significant(each.clone().map(|it| it[0].value).sum::<f64>() * length / HOUR, FEW_DIGITS);
        let mut further = vec![format!(
            "That is {} on average, or {hours} {server}-hours in all. Where the count falls, {} in progress are finished first.",
            self.counted(mean, server),
            self.requests()
        )];
        // A count within the interval of an estimate is neither fewer nor more.
        let by_erlang = Vec::from_iter(each.filter_map(|it| {
            let (count, (low, high)) =
                (row(it, Metric::ErlangServers)?.value, it[0].interval.unwrap_or((it[0].value, it[0].value)));
            Some(count - count.clamp(low, high))
        }));
        let [fewer, more] =
            [-1.0, 1.0].map(|side| by_erlang.iter().filter(|difference| side * **difference > 0.0).count());
        further.extend((!by_erlang.is_empty()).then(|| {
            format!("Erlang C, which takes each interval alone, gives fewer in {fewer} and more in {more} of the {} intervals.", by_erlang.len())
        }));
        Some(Sought {
            headline: format!(
                "The pool needs up to {}, from {}",
                self.counted(&busiest[0], server),
                self.facts.start_of(&busiest[0])
            ),
            kind: self.kind(&busiest[0]),
            aim: format!("{} in each interval of {}", self.targets(busiest), self.words.time(length)),
            further,
        })
    }

    fn autoscaler(self, rows: &[Answer], autoscaler: Autoscaler) -> Sought {
        let (spare, server) = (&rows[0], self.server());
        let counted =
            |metric| optional(row(rows, metric), |it| format!("{} ({})", self.counted(it, server), self.kind(it)));
        let [startup, cooldown] = [autoscaler.startup(), autoscaler.cooldown()].map(|time| self.words.time(time));
        Sought {
            headline: format!(
                "The autoscaler needs {} beyond the demand that it sees",
                self.counted(spare, &format!("spare {server}"))
            ),
            kind: self.kind(spare),
            aim: self.targets(rows),
            further: vec![
                format!(
                    "Each serves from the autoscaler's first look after its {startup} to start, and is kept for {cooldown} after it was last needed."
                ),
                format!(
                    "That makes {} on average, where a fixed pool needs {}.",
                    counted(Metric::MeanServers),
                    counted(Metric::Servers)
                ),
            ],
        }
    }

    /// Gives `None` if the rows are of a question that seeks nothing, or of an admission of no client.
    pub fn sought(self, rows: &[Answer]) -> Option<Sought> {
        match (rows[0].metric, self.case.provision) {
            (_, Provision::Gateway(gateway)) => Some(Sought {
                headline: format!("The gateway needs {}", self.limits(rows)),
                kind: self.kind(rows.iter().find(|row| row.kind != Kind::Assumed && row.target.is_some())?),
                aim: self.targets(rows),
                further: self.refusals("Then", rows, gateway),
            }),
            (Metric::MeanServers, _) => self.schedule(rows),
            (Metric::SpareServers, Provision::Autoscaled(autoscaler)) => Some(self.autoscaler(rows, autoscaler)),
            (Metric::Servers, _) => self.size(rows),
            (Metric::Count, _) => self.admission(rows),
            _ => None,
        }
    }

    /// A gateway's limits, like "600 requests and 90000 tokens a minute".
    pub fn limits(self, rows: &[Answer]) -> String {
        let limits = [(Metric::RequestsPerMinute, "request"), (Metric::TokensPerMinute, "token")];
        let each = limits.into_iter().filter_map(|(metric, noun)| Some(self.counted(row(rows, metric)?, noun)));
        format!(
            "{} a minute{}",
            joined(each),
            optional(rows[0].per.as_deref(), |key| format!(" for each {}", plain(key)))
        )
    }

    /// What a gateway refuses. The first sentence begins with `opening`.
    fn refusals(self, opening: &str, rows: &[Answer], gateway: Gateway) -> Vec<String> {
        let Some(loss) = row(rows, Metric::Loss) else { return Vec::new() };
        let tokens = optional(row(rows, Metric::TokenLoss), |it| {
            format!(", which hold {}", share_of(&self.words.figure(it), "tokens"))
        });
        let mut lines = vec![format!("{opening} {}{tokens} ({}).", self.fact(loss), self.words.kind(loss))];
        let by_tokens = row(rows, Metric::LossByTokens)
            .filter(|_| loss.value > 0.0 && row(rows, Metric::RequestsPerMinute).is_some());
        lines.extend(
            by_tokens.map(|it| {
                format!("The limit on tokens alone refuses {}.", share_of(&self.words.figure(it), "requests"))
            }),
        );
        let touched = row(rows, Metric::ClientsTouched).zip(row(rows, Metric::Clients));
        lines.extend(touched.map(|(touched, all)| {
            format!("Of the {} clients, {} have any refused.", all.value, self.words.figure(touched))
        }));
        let window = self.words.time(gateway.window());
        lines.push(match gateway.counting() {
            Counting::Bucket => format!(
                "Each limit is a token bucket that holds what is allowed in {window}, and no request is sent again."
            ),
            _ => format!("The limits hold over any {window}, and no request is sent again."),
        });
        lines
    }

    fn description(self, rows: &[Answer]) -> Vec<String> {
        let [rate, service, erlangs] = [Metric::MeanRate, Metric::MeanService, Metric::OfferedLoad]
            .map(|it| optional(row(rows, it), |it| self.words.figure(it)));
        let load = optional(row(rows, Metric::Load), |load| format!(", a load of {}", self.words.figure(load)));
        let (requests, server, kind) = (self.requests(), self.server(), self.words.kind(&rows[0]));
        vec![format!(
            "The {requests} come at {rate} and take {service} each, so they keep {erlangs} {server}s busy on average{load} ({kind})."
        )]
    }

    /// Says why the log cannot fully support the answer, if it cannot.
    pub fn caveat(self, rows: &[Answer]) -> Option<String> {
        let stated = rows.iter().take_while(|row| !matches!(row.metric, Metric::ErlangServers | Metric::LittleServers));
        let with_caveat = stated.filter(|row| row.caveat.is_some());
        let first = with_caveat.clone().next().filter(|row| matches!(row.caveat, Some(Caveat::CoarseTimes(_))));
        match first.or(with_caveat.last())? {
            row if row.caveat == Some(Caveat::ShortTrace) => {
                Some("But the log is too short to show so rare an event, so the truth may be worse.".into())
            }
            row => caveat::sentence(self.words, row),
        }
    }

    /// The answer to one case, a sentence or two to a line.
    pub fn lines(self, ask: Ask, rows: &[Answer]) -> Vec<String> {
        // Where methods are compared, the sentences are those of the most trustworthy.
        let best = rows.iter().find(|row| is_best(row) && row.ratio.is_some()).map(|row| row.method);
        let is_kept = |row: &&Answer| row.ratio.is_none() || Some(row.method) == best;
        let mut rows = Vec::from_iter(rows.iter().filter(is_kept).cloned());
        rows.dedup_by(|a, b| {
            (a.metric, &a.class, a.quantile, a.servers, a.time, a.delay)
                == (b.metric, &b.class, b.quantile, b.servers, b.time, b.delay)
        });
        let mut lines = match (rows[0].metric, self.case.provision) {
            _ if let Some(Sought { headline, kind, aim, further }) = self.sought(&rows) => {
                [vec![format!("{headline} ({kind}), so that {aim}.")], further].concat()
            }
            (_, Provision::Gateway(gateway)) => self.refusals(&format!("With {},", self.limits(&rows)), &rows, gateway),
            (Metric::Count, _) => {
                let reason = optional(rows[0].with_one.as_deref(), |one| format!(": with one, {}", self.facts([one])));
                vec![format!("The pool can take {} ({}){reason}.", self.clients(&rows[0]), self.kind(&rows[0]))]
            }
            (Metric::MeanRate, _) => self.description(&rows),
            _ if matches!(ask, Ask::Delay | Ask::Loss) => self.delay(&Vec::from_iter(&rows)),
            _ => vec![capitalised(&self.facts(rows.iter().filter(|row| is_achieved(row)))) + "."],
        };
        lines.extend(self.caveat(&rows));
        lines
    }
}

/// Words the answers of all cases.
pub fn sentences(words: &Words, facts: &PoolFacts, ask: Ask, cases: &[Vec<Answer>]) -> String {
    let is_worded =
        |(place, _): &(usize, _)| cases.len() <= MOST_CASES_WORDED || *place == 0 || place + 1 == cases.len();
    let of_case = |(_, (case, rows)): (usize, (&PoolCase, &Vec<Answer>))| {
        let text = PoolWords { words, facts, case }.lines(ask, rows).join("\n");
        if case.label.is_empty() { text } else { format!("With {}: {}", case.label, uncapitalised(&text)) }
    };
    Vec::from_iter(facts.cases.iter().zip(cases).enumerate().filter(is_worded).map(of_case)).join("\n")
}
