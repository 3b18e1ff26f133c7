//! The charts of a report on a pool.

use statmux::pool::{Autoscaler, Gateway, Pool, PoolQuestion, RequestClass};
use statmux::{Answer, Holding, Kind, Metric};
use statmux_io::Provision;

use super::Study;
use crate::case::row;
use crate::chart::curves::{Axis, Chart, Mark};
use crate::numbers::{TIME, UNITLESS};
use crate::pool::{intervals, is_a_miss};
use crate::report::section::Section;
use crate::text::{optional, plain};

/// A curve has about so many points, which together get this share of the budget.
const POINTS: u64 = 8;
const SHARE: f64 = 0.3;
/// Shares below this part of the target are not drawn, as they would flatten those that matter.
const LEAST_DRAWN: f64 = 1e-3;
/// A log is drawn over time in the longest of these intervals, in seconds, of which it has at least so many.
const INTERVALS: [f64; 7] = [86_400.0, 3600.0, 900.0, 300.0, 60.0, 10.0, 1.0];
const FEWEST_INTERVALS: f64 = 10.0;
/// A gateway's limits and an autoscaler's time to start are drawn at these multiples of the given ones.
const LIMITS: [f64; 9] = [0.5, 0.625, 0.75, 0.875, 1.0, 1.125, 1.25, 1.5, 2.0];
const STARTUPS: [f64; 6] = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0];

/// Draws a target, unless it is 0, which has no place on a logarithmic axis.
fn with_target(chart: Chart, target: Option<f64>) -> Chart {
    target.filter(|it| *it > 0.0).into_iter().fold(chart, |chart, it| chart.with_level(Mark::horizontal(it, "target")))
}

impl Study<'_> {
    fn chart_of_shares(&self, x: &str, y: &str) -> Chart {
        let y = Axis { is_a_share: true, ..Axis::logarithmic(y, UNITLESS) };
        Chart::new("", Axis::linear(x, UNITLESS), y, &self.words.units)
    }

    /// The share that misses each target, around the servers that are needed and those that there are.
    fn against_servers(&self, rows: &[Answer]) -> Option<Section> {
        let (pool, words) = (&self.case.pool, self.words());
        let (needed, present) = (row(rows, Metric::Servers).map(|it| it.value as u64), pool.servers());
        let (middle, erlangs) = (needed.or(present)?, pool.offered_load());
        let reach = (0.5 * (middle as f64 - erlangs).abs()).max(0.5 * POINTS as f64) as u64;
        let lowest = (middle.saturating_sub(reach)).min(present.unwrap_or(middle)).max(
            if pool.sheds_load() || middle as f64 <= erlangs && pool.duration().is_some() {
                1
            } else {
                erlangs as u64 + 1
            },
        );
        let highest = (middle + reach).max(lowest + POINTS);
        let counts = Vec::from_iter((lowest..=highest).step_by((highest - lowest).div_ceil(POINTS) as usize));
        let as_erlang =
            Holding::exponential(pool.mean_service()).and_then(|it| RequestClass::poisson("", pool.arrival_rate(), it));
        let differs = row(rows, Metric::ErlangServers).is_some_and(|rule| Some(rule.value as u64) != needed);
        let as_erlang = as_erlang.and_then(|class| Pool::new([class])).ok().filter(|_| differs);
        let mut chart = self.chart_of_shares(&format!("{}s", words.server()), "miss the target");
        let (first, has_several) = (
            rows.iter().find(|row| is_a_miss(row))?,
            rows.iter().filter(|it| is_a_miss(it) && it.servers == rows[0].servers).count() > 1,
        );
        for (pool, rule) in [(Some(pool), ""), (as_erlang.as_ref(), "by Erlang C")] {
            let at = |&count: &u64| {
                let question = PoolQuestion::achieved(
                    self.targets.iter().copied().filter(|it| rule.is_empty() || it.time().is_some()),
                );
                self.ask(&pool?.clone().with_servers(count).ok()?, question, SHARE / counts.len() as f64).ok()
            };
            let rows = counts.iter().filter_map(at).flat_map(|outcome| outcome.answers);
            for mut row in rows.filter(|it| is_a_miss(it) && it.value > LEAST_DRAWN * it.target.unwrap_or(0.0)) {
                if !rule.is_empty() {
                    (row.kind, row.error) = (Kind::Approximation, None);
                }
                let which = has_several.then(|| {
                    optional(row.class.as_deref(), |class| plain(class) + ", ") + &row.metric.name().replace('_', " ")
                });
                let label = Vec::from_iter(which.into_iter().chain((!rule.is_empty()).then(|| rule.into()))).join(" ");
                chart.add_answer(&label, row.servers.unwrap_or(0) as f64, &row);
            }
        }
        let marks = [
            present.filter(|it| (lowest..=highest).contains(it)).map(|it| Mark::vertical(it as f64, "this pool")),
            needed.map(|it| Mark::vertical(it as f64, "enough")),
        ];
        let marks = marks.into_iter().flatten().take(if present == needed { 1 } else { 2 });
        let chart = with_target(chart.with_marks(marks), first.target);
        let title = format!("The {} that miss the target, against the {}s", words.requests(), words.server());
        Some(Section::new(&title, &format!("The target is that {}.", words.target(first)), Some(chart), &[]))
    }

    /// The same against the clients, around the most that fit.
    fn against_clients(&self, rows: &[Answer]) -> Option<Section> {
        let (most, first) = (rows[0].value as u64, rows.iter().find(|row| is_a_miss(row))?);
        let (lowest, highest) = (most - most / 4, most + (most / 4).max(POINTS / 2));
        let mut chart = self.chart_of_shares("clients", "miss the target");
        for count in (lowest..=highest).step_by((highest - lowest).div_ceil(POINTS) as usize) {
            let pool = self.case.pool.with_count(rows[0].class.as_deref()?, count).ok()?;
            let achieved = self.ask(&pool, PoolQuestion::achieved(self.targets.clone()), SHARE / POINTS as f64);
            let drawn = achieved.ok().and_then(|it| it.get(first.metric).cloned()).filter(|it| it.value > 0.0);
            drawn.into_iter().for_each(|it| chart.add_answer("", count as f64, &it));
        }
        let chart = chart.with_marks([Mark::vertical(most as f64, "the most")]);
        let title = format!("The {} that miss the target, against the clients", self.words().requests());
        let caption = format!("The target is that {}.", self.words().target(first));
        Some(Section::new(&title, &caption, Some(with_target(chart, first.target)), &[]))
    }

    fn over_time(&self, rows: &[Answer]) -> Section {
        let (start, server) = (intervals(rows).next().map(|rows| &rows[0]), self.words().server());
        let (x, y) = (format!("time after {}", optional(start, |it| self.facts.start_of(it))), format!("{server}s"));
        let mut chart = Chart::new("", Axis::linear(&x, TIME), Axis::linear(&y, UNITLESS), &self.words.units);
        for row in intervals(rows).flatten() {
            let time = row.time.zip(start.and_then(|it| it.time)).map_or(0.0, |(time, start)| time - start);
            match row.metric {
                Metric::Servers if row.value > 0.0 => chart.add_answer("needed", time, row),
                Metric::ErlangServers => chart.add_answer("by Erlang C", time, row),
                _ => {}
            }
        }
        let caption = format!(
            "For each interval of {}, with the queue carried over.",
            optional(rows[0].scale, |it| self.words.time(it))
        );
        Section::new(&format!("The {server}s that are needed over time"), &caption, Some(chart), &[])
    }

    /// A log's own schedule, in intervals that suit its length.
    fn log_over_time(&self) -> Option<Section> {
        let every = INTERVALS
            .into_iter()
            .find(|length| FEWEST_INTERVALS * length <= self.case.pool.duration().unwrap_or(0.0))?;
        let every = Some(every).filter(|_| !self.facts.scenario.is_a_table);
        Some(self.over_time(
            &self.ask(&self.case.pool, PoolQuestion::schedule(every, self.targets.clone()), SHARE).ok()?.answers,
        ))
    }

    fn against_startup(&self, given: Autoscaler) -> Section {
        let spare = format!("spare {}s", self.words().server());
        let mut chart =
            Chart::new("", Axis::linear("time to start", TIME), Axis::linear(&spare, UNITLESS), &self.words.units);
        for startup in STARTUPS.map(|times| times * given.startup()) {
            let question = Autoscaler::new(startup, given.cooldown())
                .and_then(|it| PoolQuestion::spare_servers(it, self.targets.clone()));
            self.ask(&self.case.pool, question, SHARE)
                .into_iter()
                .for_each(|it| chart.add_answer("", startup, &it.answers[0]));
        }
        let chart = chart.with_marks([Mark::vertical(given.startup(), "as given")]);
        Section::new(&format!("The {spare} against the time to start one"), "With the same target.", Some(chart), &[])
    }

    fn against_limits(&self, given: Gateway, rows: &[Answer]) -> Section {
        let mut chart = self.chart_of_shares("the limits, as a multiple of these", "refused");
        for times in LIMITS {
            let limit = |metric| Some(times * row(rows, metric)?.value);
            let gateway = Gateway::new(limit(Metric::RequestsPerMinute), limit(Metric::TokensPerMinute));
            let question =
                gateway.and_then(|it| it.counted(given.counting(), given.window())).map(PoolQuestion::refused_by);
            let refused = self.ask(&self.case.pool, question, SHARE).ok().and_then(|it| it.get(Metric::Loss).cloned());
            refused.into_iter().filter(|it| it.value > 0.0).for_each(|it| chart.add_answer("", times, &it));
        }
        let chart = with_target(chart, self.targets.first().map(|it| it.probability()));
        Section::new(
            "The requests that are refused, against the limits",
            &format!("The limits are {}.", self.words().limits(rows)),
            Some(chart),
            &[],
        )
    }

    pub(super) fn charts(&self, rows: &[Answer]) -> Vec<Section> {
        let sections = match self.case.provision {
            Provision::Gateway(gateway) => [Some(self.against_limits(gateway, rows)), None],
            Provision::Schedule(_) => [Some(self.over_time(rows)), None],
            Provision::Autoscaled(autoscaler) => [Some(self.against_startup(autoscaler)), self.log_over_time()],
            _ if rows.first().is_some_and(|it| it.metric == Metric::Count) => [self.against_clients(rows), None],
            _ => [self.against_servers(rows), self.log_over_time()],
        };
        sections.into_iter().flatten().collect()
    }
}
