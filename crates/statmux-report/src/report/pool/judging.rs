//! The verdict on a pool or a gateway: whether it meets its targets, or else what it needs.

use statmux::pool::{Gateway, PoolQuestion};
use statmux::request::Ask;
use statmux::{Answer, Caveat, ErrorKind, Metric, Result};
use statmux_io::Provision;

use super::Study;
use crate::check::Status;
use crate::pool::{counts, is_a_miss, is_achieved};
use crate::text::capitalised;
use crate::wording::pool::Sought;
use crate::wording::share::{compared, given_share};
use crate::wording::verdict::{CheckLine, Verdict, headline};

/// In a report, the verdict and each piece of advice get this share of the budget. A check has it all for its verdict.
const SHARE: f64 = 0.25;

/// A range for rounded times reaches to all requests of a tick coming at once, so one that is within the target shows it.
fn status(row: &Answer) -> Status {
    let allowed = row.target.unwrap_or(0.0);
    match (row.caveat, row.interval) {
        (Some(Caveat::CoarseTimes(_)), Some((_, high))) if high <= allowed => Status::LikelyMet,
        _ => Status::of(row, allowed),
    }
}

impl Study<'_> {
    fn judged(&self, subject: &str, rows: &[Answer]) -> Verdict {
        let words = self.words();
        let line = |row: &Answer| {
            let (allowed, class) = (row.target.unwrap_or(0.0), row.class.clone().unwrap_or_default());
            let cells = [
                class,
                capitalised(&words.target(row)),
                given_share(allowed),
                self.words.figure(row),
                self.words.kind_and_caveat(row),
            ];
            CheckLine { status: status(row), metric: row.metric, allowed, answer: Some(row.clone()), cells }
        };
        let checks = Vec::from_iter(rows.iter().filter(|row| is_a_miss(row)).map(line));
        let worst = checks.iter().max_by(|a, b| a.status.cmp(&b.status).then(a.usage().total_cmp(&b.usage())));
        let Some((status, row)) = worst.and_then(|it| Some((it.status, it.answer.as_ref()?))) else {
            return Verdict::default();
        };
        let targets = match (checks.len(), checks.iter().filter(|it| it.status == status).count()) {
            (1, _) => "its target".into(),
            (all, alike) if alike == all || status.is_good() => "all its targets".into(),
            (all, alike) => format!("{alike} of its {all} targets"),
        };
        let (allowed, is_missed) = (row.target.unwrap_or(0.0), status >= Status::LikelyMissed);
        let against = match given_share(allowed) {
            share if is_missed && allowed > 0.0 => format!("{} the {share} allowed", compared(row.value, allowed)),
            share => format!("where {share} is allowed"),
        };
        let as_time = rows
            .iter()
            .find(|it| it.quantile.is_some() && is_achieved(it) && (&it.class, it.delay) == (&row.class, row.delay));
        let lead = [
            Some(capitalised(&format!("{}, {against} ({}).", words.fact(row), self.words.kind_and_caveat(row)))),
            as_time.map(|it| words.facts([it]) + "."),
            words.caveat(std::slice::from_ref(row)),
            self.facts
                .scenario
                .is_a_table
                .then(|| "That is over all intervals together, and the busiest fare worse.".into()),
        ];
        Verdict {
            status: Some(status),
            headline: headline(status, subject, &targets),
            lead: lead.into_iter().flatten().collect(),
            checks,
            ..Verdict::default()
        }
    }

    /// The verdict on something that was sought.
    fn sized(&self, rows: &[Answer]) -> Verdict {
        let Some(Sought { headline, kind, aim, mut further }) = self.words().sought(rows) else {
            return Verdict {
                headline: "The pool can take no client".into(),
                lead: self.words().lines(Ask::Admit, rows),
                ..Verdict::default()
            };
        };
        let extreme = if rows[0].metric == Metric::Count { "most" } else { "least" };
        further.insert(0, format!("That is the {extreme} with which {aim} ({kind})."));
        further.extend(self.words().caveat(rows));
        Verdict { headline, lead: further, ..Verdict::default() }
    }

    /// Adds the servers that are enough and, if the clients are one class, how many of them fit. This gives the rows of
    /// the servers.
    fn advise(&mut self, verdict: &mut Verdict, present: u64) -> Vec<Answer> {
        let (pool, targets) = (&self.case.pool, self.targets.clone());
        let size = match self.record(PoolQuestion::least_servers(targets.clone()), SHARE) {
            Ok(rows) => rows,
            Err(error) => {
                verdict.remarks.push(capitalised(&format!("{error}.")));
                Vec::new()
            }
        };
        let counted = pool.classes().iter().map(|it| it.class()).rfind(|class| class.count() > 1);
        let most = counted.and_then(|it| {
            Some((self.record(PoolQuestion::most_clients(it.name(), targets), SHARE).ok()?, it.count()))
        });
        let words = self.words();
        if let [found, rules @ ..] = &counts(&size)[..] {
            let change = if found.count.value == present as f64 {
                ", as now".into()
            } else {
                format!(" in place of the present {present}")
            };
            verdict.advice.push(format!(
                "{}{change} ({}).",
                capitalised(&words.counted(found.count, words.server())),
                words.kind(found.count)
            ));
            verdict.remarks.extend(rules.iter().map(|rule| words.rule(rule, found.count)));
        }
        if let Some((rows, now)) = most.filter(|it| it.0[0].value > 0.0) {
            verdict.advice.push(format!(
                "{} in place of the present {now} ({}).",
                capitalised(&words.clients(&rows[0])),
                words.kind(&rows[0])
            ));
        }
        size
    }

    fn of_a_fixed_pool(&mut self, is_a_report: bool) -> Result<(Verdict, Vec<Answer>)> {
        let (mut verdict, mut rows) =
            match self.record(PoolQuestion::achieved(self.targets.clone()), if is_a_report { SHARE } else { 1.0 }) {
                Ok(rows) => (self.judged("pool", &rows), rows),
                Err(error) if error.kind() == ErrorKind::NoAnswer => {
                    let (status, lead) = (Status::Missed, vec![capitalised(&format!("{error}."))]);
                    (
                        Verdict {
                            status: Some(status),
                            headline: headline(status, "pool", "its target"),
                            lead,
                            ..Verdict::default()
                        },
                        Vec::new(),
                    )
                }
                Err(error) => return Err(error),
            };
        if let Some(present) = self.case.pool.servers().filter(|_| is_a_report) {
            rows.splice(0..0, self.advise(&mut verdict, present));
        }
        Ok((verdict, rows))
    }

    fn of_a_gateway(&mut self, gateway: Gateway, is_a_report: bool) -> Result<(Verdict, Vec<Answer>)> {
        let loss = self.targets[0].probability();
        let least = PoolQuestion::least_limits(gateway.without_limits(), loss);
        if is_a_report && gateway == gateway.without_limits() {
            return self.record(least, SHARE).map(|rows| (self.sized(&rows), rows));
        }
        let mut rows = self.record(Ok(PoolQuestion::refused_by(gateway)), SHARE)?;
        let details = self.words().lines(Ask::Limit, &rows);
        rows.iter_mut().filter(|row| row.metric == Metric::Loss).for_each(|row| row.target = Some(loss));
        let mut verdict = Verdict { remarks: details, ..self.judged("gateway", &rows) };
        if let Some(enough) = is_a_report.then(|| self.record(least, SHARE).ok()).flatten() {
            let kind = self.words().kind(&enough[0]);
            verdict.advice.push(format!("{} ({kind}).", capitalised(&self.words().limits(&enough))));
        }
        Ok((verdict, rows))
    }

    /// The verdict, with the rows that the charts start from. A check only judges, and gives no advice.
    pub(super) fn verdict(&mut self, is_a_report: bool) -> Result<(Verdict, Vec<Answer>)> {
        let targets = self.targets.clone();
        let question = match self.case.provision {
            Provision::Gateway(gateway) => return self.of_a_gateway(gateway, is_a_report),
            Provision::Schedule(every) if is_a_report => PoolQuestion::schedule(every, targets),
            Provision::Autoscaled(autoscaler) if is_a_report => PoolQuestion::spare_servers(autoscaler, targets),
            _ if is_a_report && self.case.pool.servers().is_none() => PoolQuestion::least_servers(targets),
            _ if let [only] = self.case.pool.classes()
                && is_a_report
                && only.class().count() == 0 =>
            {
                PoolQuestion::most_clients(only.class().name(), targets)
            }
            _ => return self.of_a_fixed_pool(is_a_report),
        };
        self.record(question, 2.0 * SHARE).map(|rows| (self.sized(&rows), rows))
    }
}
