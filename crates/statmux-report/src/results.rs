//! The answers about one input, with their table and their sentences.

use statmux::request::{Ask, Request};
use statmux::{Answer, Metric, Warning};
use statmux_io::{NetworkRequest, NetworkScenario, PoolRequest, PoolResponse, PoolScenario, Scenario, Units};

use crate::case::{Case, row};
use crate::forecast::Forecast;
use crate::network::{NetworkAnswers, NetworkFacts};
use crate::pool::PoolFacts;
use crate::table;
use crate::wording::{self, Words};

/// Transit is billed by this quantile of the rate, so the short table of a trace shows it.
const BILLED_QUANTILE: f64 = 0.95;

/// The answers about one input, ready to be shown.
#[derive(Debug, Clone)]
pub struct Results {
    input: Option<String>,
    pub(crate) words: Words,
    question: Option<Ask>,
    pub(crate) cases: Vec<Vec<Answer>>,
    pub(crate) notes: Vec<String>,
    shows_all: bool,
    network: Option<NetworkFacts>,
    pool: Option<PoolFacts>,
}

/// The latest end of the data of any forecast, in seconds since 1970.
pub fn newest_end(results: &[Results]) -> f64 {
    results.iter().flat_map(Results::forecasts).filter_map(Forecast::end).fold(0.0, f64::max)
}

impl Results {
    /// No answers yet, for an input with this name and these units. The question is worked out from the answers.
    pub fn new(input: Option<String>, units: Units) -> Self {
        Self { input, ..Self::in_words(&Words::of_units(units), None, Vec::new()) }
    }

    /// The answers of each case of a request. Knowing the scenario, the sentences can count lines and subscribers.
    pub fn of(input: Option<String>, scenario: &Scenario, request: &Request, cases: Vec<Vec<Answer>>) -> Self {
        Self { input, ..Self::in_words(&Words::new(scenario, request), Some(request.question), cases) }
    }

    /// The answers about a network.
    pub fn of_network(
        input: Option<String>,
        scenario: &NetworkScenario,
        request: &NetworkRequest,
        rows: Vec<Answer>,
    ) -> Self {
        let (words, network) =
            (Words::of_units(scenario.units.clone()), Some(NetworkFacts::of(scenario, request, &rows)));
        Self { input, network, ..Self::in_words(&words, Some(request.ask), vec![rows]) }
    }

    /// The answers about a pool of servers, with the notes of its reader and of its cases.
    pub fn of_pool(
        input: Option<String>,
        scenario: &PoolScenario,
        request: &PoolRequest,
        response: &PoolResponse,
    ) -> Self {
        let (cases, rows) =
            response.answers.iter().map(|(place, rows)| (request.cases[*place].clone(), rows.clone())).unzip();
        let mut results = Self::about_a_pool(input, PoolFacts { scenario: scenario.clone(), cases }, request.ask, rows);
        results.keep_notes(&[&scenario.warnings[..], &response.warnings].concat());
        results
    }

    pub(crate) fn about_a_pool(input: Option<String>, facts: PoolFacts, ask: Ask, cases: Vec<Vec<Answer>>) -> Self {
        let words = Words::of_units(facts.scenario.units.clone());
        Self { input, pool: Some(facts), ..Self::in_words(&words, Some(ask), cases) }
    }

    pub(crate) fn is_of_a_pool(&self) -> bool {
        self.pool.is_some()
    }

    pub(crate) fn network(&self) -> Option<NetworkAnswers<'_>> {
        Some(NetworkAnswers { facts: self.network.as_ref()?, rows: self.cases.first()? })
    }

    pub(crate) fn in_words(words: &Words, question: Option<Ask>, cases: Vec<Vec<Answer>>) -> Self {
        Self {
            input: None,
            words: words.clone(),
            question,
            cases,
            notes: Vec::new(),
            shows_all: false,
            network: None,
            pool: None,
        }
    }

    /// Adds the answers of one case.
    pub fn push(&mut self, answers: Vec<Answer>) {
        self.cases.push(answers);
    }

    /// Keeps those of these warnings that are only notes, for the JSON.
    pub fn keep_notes(&mut self, warnings: &[Warning]) {
        self.notes.extend(warnings.iter().filter(|warning| warning.is_note).map(Warning::to_string));
    }

    /// Whether there are no answers.
    pub fn is_empty(&self) -> bool {
        self.cases().next().is_none()
    }

    /// The name of the input.
    pub fn input(&self) -> Option<&str> {
        self.input.as_deref()
    }

    /// Makes the [table](Self::table) show every row of a trace's description, of a forecast, or about a network or a pool.
    pub fn show_all(&mut self) {
        self.shows_all = true;
    }

    /// Drops the many rows of a forecast's daily and weekly patterns and of its past weeks.
    pub fn keep_headlines(&mut self) {
        use Metric::*;
        for case in &mut self.cases {
            case.retain(|answer| !matches!(answer.metric, HourOfDayRate | WeekdayBusyHour | WeeklyBusyHour));
            case.shrink_to_fit();
        }
    }

    pub(crate) fn cases(&self) -> impl Iterator<Item = Case<'_>> {
        let answered = self.cases.iter().filter(|rows| !rows.is_empty());
        answered.map(|rows| {
            self.question.map_or_else(|| Case::of_unknown_question(rows), |question| Case { question, rows })
        })
    }

    pub(crate) fn forecasts(&self) -> impl Iterator<Item = Forecast<'_>> {
        self.cases().filter(|_| self.network.is_none()).filter_map(|case| Forecast::of(case, &self.words.units))
    }

    /// A short table in handy units.
    pub fn table(&self) -> String {
        Vec::from_iter(self.tables().into_iter().map(table::laid_out)).join("\n\n")
    }

    /// The header and the rows of each table. Only a network has more than one, and none if it needs no upgrade.
    pub fn tables(&self) -> Vec<(Vec<String>, Vec<Vec<String>>)> {
        // A comparison of methods has a line for each row, as on one link.
        match self.network().filter(|it| it.rows.iter().all(|row| row.ratio.is_none())) {
            Some(network) => table::network::tables(&self.words, network, self.shows_all),
            None if self.network.is_some() => vec![table::answers::cells(&self.ordered(), &self.words.units)],
            None => vec![Self::cells_of(std::slice::from_ref(self))],
        }
    }

    /// The header and the rows, as plain text, of one input's [table](Self::table), or of the
    /// [overview](crate::overview) of several links' forecasts.
    pub fn cells_of(results: &[Self]) -> (Vec<String>, Vec<Vec<String>>) {
        let links = Vec::from_iter(results.iter().flat_map(|part| {
            let name = part.input().filter(|_| results.len() > 1).unwrap_or("");
            part.forecasts().map(move |forecast| (name, forecast))
        }));
        match (results, &links[..]) {
            ([only], []) if only.network.is_some() => only.tables().into_iter().next().unwrap_or_default(),
            ([only], []) if let Some(pool) = &only.pool => {
                let own = table::pool::cells(&only.words, pool, &only.cases).filter(|_| !only.shows_all);
                own.unwrap_or_else(|| table::pool::in_full(&only.words, &only.cases))
            }
            ([only], []) => table::answers::cells(&only.rows_of_table(), &only.words.units),
            ([only], [(_, forecast)]) => table::forecast::cells(*forecast, only.shows_all),
            _ => table::fleet::cells(&links, newest_end(results)),
        }
    }

    /// Leaves out the rows that would bury the answer about a rate limit or the description of a trace.
    fn rows_of_table(&self) -> Vec<&Answer> {
        use Metric::*;
        let Some(first) = self.cases().next() else { return Vec::new() };
        let limit = first.main().filter(|_| first.question.is_of_a_limit()).map(|main| main.metric);
        let is_list = self.cases().filter(|case| case.rows[0].direction == first.rows[0].direction).count() > 1;
        let is_trace = !self.shows_all && row(first.rows, RateQuantile).is_some();
        let is_shown = |row: &&Answer| match (limit, row.metric) {
            (Some(main), metric) if metric == main => true,
            (Some(_), metric) if is_list => metric == ClientsTouched && (row.value > 0.0 || row.target.is_none()),
            (Some(_), metric) => row.value > 0.0 || !matches!(metric, Loss | LostVolume),
            (None, Duration | Interval | MeanRate | PeakRate | BusyHourRate | Load | Saturation | Availability) => true,
            (None, _) => !is_trace || row.quantile == Some(BILLED_QUANTILE),
        };
        self.ordered().into_iter().filter(is_shown).collect()
    }

    /// The answer in a few sentences, each figure with its kind. A short list gets them for each case, and a long one
    /// for its two extremes.
    pub fn sentence(&self) -> String {
        if let Some(network) = self.network() {
            return wording::network::sentences(&self.words, network).join("\n");
        }
        if let Some((pool, ask)) = self.pool.as_ref().zip(self.question) {
            return wording::pool::sentences(&self.words, pool, ask, &self.cases);
        }
        let mut cases = Vec::from_iter(self.cases());
        // A list states each case by its worse direction, which comes first. A tool's configuration needs both.
        if cases.iter().any(|it| it.rows[0].case != cases[0].rows[0].case) && cases[0].rows[0].config.is_none() {
            cases.dedup_by(|a, b| a.rows[0].case == b.rows[0].case && a.rows[0].direction != b.rows[0].direction);
        }
        wording::sum_up(&self.words, &cases)
    }

    /// All rows, in the order of the times that were asked, and within one time in the order of the cases.
    pub(crate) fn ordered(&self) -> Vec<&Answer> {
        if self.network.is_some() || self.pool.is_some() || self.forecasts().next().is_some() {
            return self.cases.iter().flatten().collect();
        }
        let numbered = |answers| <[Answer]>::chunk_by(answers, |a, b| a.time == b.time).enumerate();
        let mut runs: Vec<(usize, &[Answer])> = self.cases.iter().flat_map(|answers| numbered(answers)).collect();
        runs.sort_by_key(|run| run.0);
        runs.into_iter().flat_map(|run| run.1).collect()
    }
}
