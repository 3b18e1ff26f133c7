//! Joins the pages of a query's series, and groups the series into links.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use serde_json::json;

use super::client::Page;
use super::grid::Grid;
use crate::error::{Error, Result, excerpt};
use crate::fetched::{Fetched, FetchedLink};
use crate::trace::direction_of;
use crate::trace::promql::without_selectors;

/// A point is kept as about 25 bytes of text, so these take 1 GB.
const MOST_POINTS: usize = 40_000_000;
/// The limit on the series that are fetched, which is also the limit on the series in a saved reply.
const MOST_SERIES: usize = 10_000;
/// The queries name what was fetched in messages, and are cut to this many characters there.
const LONGEST_NAME: usize = 100;
/// A series has ended early if this last share of the period has none of its points.
const ENDED_EARLY: f64 = 0.01;
const METRIC: &str = "__name__";

type Labels = BTreeMap<String, String>;

/// The series that have been fetched so far.
#[derive(Default)]
pub(super) struct Pages {
    /// The points of each query's series as the inside of a JSON list, and the time of the last.
    series: BTreeMap<(String, Labels), (String, f64)>,
    points: usize,
    warnings: BTreeSet<String>,
}

impl Pages {
    pub fn series(&self) -> usize {
        self.series.len()
    }

    pub fn warnings_in_words(&self) -> String {
        self.warnings.first().map_or(String::new(), |warning| format!(", and warns \"{warning}\""))
    }

    pub fn add(&mut self, query: &str, page: Page) -> Result<()> {
        self.warnings.extend(page.warnings);
        for series in page.series.into_iter().filter(|series| !series.values.is_empty()) {
            let (text, last) = self.series.entry((query.into(), series.metric)).or_default();
            for (time, value) in &series.values {
                _ = write!(text, "{}[{time},{}]", if text.is_empty() { "" } else { "," }, json!(value));
                *last = *time;
            }
            self.points += series.values.len();
        }
        if self.points > MOST_POINTS || self.series.len() > MOST_SERIES {
            return Err(Error::past_limit(
                "the query gives more than the limit of 10,000 series or 40 million points; take fewer series, a shorter \
                 period or a longer window",
            ));
        }
        Ok(())
    }

    /// Queries that differ only in what they select may sum those labels away. Their series get the selector as a label.
    fn label_like_queries(&mut self) {
        let mut counts = BTreeMap::<(String, Labels), usize>::new();
        self.series
            .keys()
            .for_each(|(query, labels)| *counts.entry((without_selectors(query), labels.clone())).or_default() += 1);
        let labelled = |((query, mut labels), points): ((String, Labels), _)| {
            if counts[&(without_selectors(&query), labels.clone())] > 1 {
                labels.insert("selector".into(), query.split(['{', '}']).skip(1).step_by(2).collect());
            }
            ((query, labels), points)
        };
        self.series = std::mem::take(&mut self.series).into_iter().map(labelled).collect();
    }

    /// Series are of one link if they differ only in a direction, which their metric, query or label `direction` names.
    pub fn into_fetched(mut self, name: &str, grid: &Grid) -> Result<Fetched> {
        self.label_like_queries();
        let early_end = grid.last() as f64 - ENDED_EARLY * (grid.last() - grid.start) as f64;
        let ended = self.series.values().filter(|series| series.1 < early_end).count();
        let identity = |(query, labels): &(String, Labels)| {
            let mut labels = labels.clone();
            let title = labels.remove(METRIC).unwrap_or_else(|| without_selectors(query));
            labels.retain(|key, value| key != "direction" || direction_of(value).is_none());
            labels.extend(direction_of(&title).is_none().then(|| (METRIC.into(), title)));
            labels
        };
        let all = Vec::from_iter(self.series.keys().map(identity));
        let differs = |key: &String| all.iter().any(|labels| labels.get(key) != all[0].get(key));
        let differing = BTreeSet::from_iter(all.iter().flat_map(Labels::keys)).into_iter().filter(|key| differs(key));
        let (differing, mut results) = (Vec::from_iter(differing), BTreeMap::<&Labels, Vec<String>>::new());
        for (link, ((query, labels), (points, _))) in all.iter().zip(self.series) {
            let result = format!(r#"{{"query":{},"metric":{},"values":[{points}]}}"#, json!(query), json!(labels));
            results.entry(link).or_default().push(result);
        }
        let (name, mut taken) = (excerpt(name, LONGEST_NAME), BTreeSet::new());
        let link = |(labels, results): (&Labels, Vec<String>)| {
            let own = Vec::from_iter(differing.iter().filter_map(|key| labels.get(*key).map(String::as_str))).join(" ");
            let own = if differing.is_empty() { name.clone() } else { own.replace(char::is_control, " ") };
            let (warnings, results) = (json!(self.warnings), results.join(","));
            let reply = format!(r#"{{"warnings":{warnings},"data":{{"resultType":"matrix","result":[{results}]}}}}"#);
            // Different labels may have the same values.
            let name = if !own.is_empty() && taken.insert(own.clone()) { own } else { json!(labels).to_string() };
            FetchedLink { name, labels: labels.values().cloned().collect(), reply: (reply + "\n").into() }
        };
        let links = Vec::from_iter(results.into_iter().map(link));
        let summary = format!("fetched {} series in steps of {} s, {}", all.len(), grid.step, grid.in_words());
        let advice = format!(
            "; {ended} of them end early, and if a label changed then, sum by the link's own label to join them"
        );
        let summary = summary + if (1..all.len()).contains(&ended) { &advice } else { "" };
        Ok(Fetched::new(name, links, summary))
    }
}
