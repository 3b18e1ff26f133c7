//! Limits on requests and tokens a minute together, as the gateways of language models have, tried on a log.

use std::collections::{BTreeMap, VecDeque};

use super::log::RequestLog;
use super::replay::days::{FEWEST_EVENTS, Placement, arrivals};
use super::replay::line::SLACK;
use crate::answer::{Answer, Cause, Caveat, Figure, Kind, Method, Metric, QueueKind};
use crate::error::{Error, Result, positive};
use crate::sim::Worker;
use crate::study::Context;
use crate::study::search::whole::least_whole;

const MINUTE: f64 = 60.0;
/// No limit is sought above this.
const HIGHEST_LIMIT: u64 = 1 << 50;
/// Two limits that are sought together are raised from their own least values in steps of one part in so many.
const PARTS: u64 = 1000;
/// A sum that equals a limit but for rounding is within it.
const ROUNDING: f64 = 1e-9;

/// How a gateway counts what it has let through.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counting {
    /// No stretch of the window's length may hold more than its share of the limit. This is the strictest way.
    Sliding,
    /// A token bucket holds one window's share, and is refilled evenly.
    Bucket,
}

/// Limits on the requests and the tokens in a minute. A request that either has no room for is refused, uses none of
/// either, and is not sent again.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gateway {
    /// The limits on requests and on tokens.
    limits: [Option<f64>; 2],
    counting: Counting,
    window: f64,
}

impl Gateway {
    /// The limits that are given, counted over any 60 seconds.
    pub fn new(requests_per_minute: Option<f64>, tokens_per_minute: Option<f64>) -> Result<Self> {
        let checked = |field, limit: Option<f64>| limit.map(|limit| positive(field, limit)).transpose();
        let limits = [checked("rpm", requests_per_minute)?, checked("tpm", tokens_per_minute)?];
        Ok(Self { limits, counting: Counting::Sliding, window: MINUTE })
    }

    /// Sets how the limits are counted, and the seconds over which they are enforced.
    pub fn counted(self, counting: Counting, window: f64) -> Result<Self> {
        Ok(Self { counting, window: positive("window", window)?, ..self })
    }

    /// The same way of counting, with neither limit.
    pub fn without_limits(self) -> Self {
        Self { limits: [None; 2], ..self }
    }

    /// How the limits are counted.
    pub fn counting(self) -> Counting {
        self.counting
    }

    /// The seconds over which they are enforced.
    pub fn window(self) -> f64 {
        self.window
    }

    /// Runs each client's requests, as (time, tokens) in order, through limits of its own.
    fn run(self, clients: &[Vec<(f64, f64)>]) -> Refused {
        let allowance =
            self.limits.map(|limit| limit.map_or(f64::INFINITY, |it| it * self.window / MINUTE * (1.0 + ROUNDING)));
        let mut refused = Refused::default();
        for requests in clients {
            let (mut used, mut passed, mut last, before) =
                ([0.0; 2], VecDeque::<(f64, f64)>::new(), requests[0].0, refused.requests);
            for &(time, tokens) in requests {
                if self.counting == Counting::Bucket {
                    let share = (time - std::mem::replace(&mut last, time)) / self.window;
                    used = [0, 1].map(|it| (used[it] - share * allowance[it].min(f64::MAX)).max(0.0));
                }
                while let Some((_, tokens)) = passed.pop_front_if(|first| first.0 + self.window <= time + SLACK) {
                    used = [used[0] - 1.0, used[1] - tokens];
                }
                let lacks = [used[0] + 1.0 > allowance[0], used[1] + tokens > allowance[1]];
                if lacks == [false; 2] {
                    used = [used[0] + 1.0, used[1] + tokens];
                    passed.extend((self.counting == Counting::Sliding).then_some((time, tokens)));
                } else {
                    (refused.requests, refused.tokens) = (refused.requests + 1.0, refused.tokens + tokens);
                    refused.by_tokens += f64::from(!lacks[0]);
                    refused.too_large += u64::from(tokens > allowance[1]);
                }
            }
            refused.clients += f64::from(refused.requests > before);
        }
        refused
    }
}

#[derive(Default)]
struct Refused {
    requests: f64,
    tokens: f64,
    /// The requests that only the limit on tokens refused.
    by_tokens: f64,
    /// The requests with more tokens than a whole window allows.
    too_large: u64,
    /// The clients that had any request refused.
    clients: f64,
}

/// Fills in the limits that the gateway lacks, so that at most `allowed` requests are refused. If it lacks both, each is
/// first found with no other, and both are raised by one factor. Each is then lowered as far as the other allows.
fn least_limits(
    gateway: Gateway,
    clients: &[Vec<(f64, f64)>],
    allowed: f64,
    guesses: [f64; 2],
    context: &Context,
) -> Result<Gateway> {
    let least = |from: u64, guess: f64, limits: &dyn Fn(f64) -> [Option<f64>; 2]| {
        let is_enough = |it: u64| {
            context
                .options
                .check_not_interrupted()
                .map(|()| Gateway { limits: limits(it as f64), ..gateway }.run(clients).requests <= allowed)
        };
        let found = least_whole(from..=HIGHEST_LIMIT, guess as u64, (0.25 * guess) as u64, is_enough)?;
        found.map(|it| limits(it as f64)).ok_or_else(|| {
            Error::no_answer("the limit that is given refuses too much alone; raise it, or leave it out to find both")
        })
    };
    let of_requests = |tokens| least(1, guesses[0], &|requests| [Some(requests), tokens]);
    let of_tokens = |requests| least(1, guesses[1], &|tokens| [requests, Some(tokens)]);
    let limits = match gateway.limits {
        [None, None] if guesses[1] == 0.0 => of_requests(None)?,
        [None, None] => {
            let alone = [of_requests(None)?[0], of_tokens(None)?[1]];
            let raised = |parts: f64| alone.map(|limit| Some((limit? * parts / PARTS as f64).ceil()));
            let [requests, _] = least(PARTS, PARTS as f64, &raised)?;
            of_requests(of_tokens(requests)?[1])?
        }
        [None, tokens] => of_requests(tokens)?,
        [requests, None] => of_tokens(requests)?,
        _ => {
            return Err(Error::invalid(
                "rpm",
                "with both limits given there is none to find; leave one out, or ask what they refuse",
            ));
        }
    };
    Ok(Gateway { limits, ..gateway })
}

/// The two limits, and then what they refuse. With a `loss`, the limits that are not given are found for it.
pub fn answers(
    log: &RequestLog,
    given: Gateway,
    loss: Option<f64>,
    placement: Placement,
    context: &Context,
) -> Result<Vec<Answer>> {
    if log.tokens.is_empty() && (given.limits[1].is_some() || loss.is_some() && given.limits[0].is_some()) {
        return Err(Error::invalid(
            "tokens",
            "the log has no column that is known to hold tokens; name it with --tokens",
        ));
    }
    if given.limits[0].is_some_and(|limit| limit * given.window / MINUTE * (1.0 + ROUNDING) < 1.0) {
        return Err(Error::invalid(
            "window",
            "that rpm allows less than one request in a window; give a longer window",
        ));
    }
    if given.limits == [None; 2] && loss.is_none() {
        return Err(Error::invalid("rpm", "give rpm, tpm or both, the limits on requests and tokens a minute"));
    }
    let mut by_client: BTreeMap<u32, Vec<(f64, f64)>> = BTreeMap::new();
    for (place, time) in
        arrivals(log, placement, &mut Worker::new(context.options, 0, None).random).into_iter().enumerate()
    {
        let client = log.clients.as_ref().map_or(0, |clients| clients.1[place]);
        by_client.entry(client).or_default().push((time, log.tokens.get(place).copied().unwrap_or(0.0)));
    }
    let mut clients = Vec::from_iter(by_client.into_values());
    clients.iter_mut().for_each(|requests| requests.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let (count, tokens) = (log.times.len() as f64, log.tokens.iter().sum::<f64>());
    let guesses = [count, tokens].map(|total| total * MINUTE / log.duration().max(MINUTE) / clients.len() as f64);
    let gateway = loss
        .map_or(Ok(given), |loss| least_limits(given, &clients, loss * count * (1.0 + ROUNDING), guesses, context))?;
    let refused = gateway.run(&clients);
    if refused.too_large > 0 {
        let advice = format!(
            "{} request(s) have more tokens than the limit ever allows at once, and can never pass",
            refused.too_large
        );
        context.warn(Cause::Other, advice);
    }
    let row = |metric, kind, value| Answer {
        queue: QueueKind::Packets,
        target: loss,
        scale: Some(gateway.window),
        per: log.clients.as_ref().map(|clients| clients.0.clone()),
        caveat: loss.is_some_and(|loss| loss > 0.0 && loss * count < FEWEST_EVENTS).then_some(Caveat::ShortTrace),
        ..Answer::new(metric, Method::Replay, Figure::new(kind, value))
    };
    let limit = |(place, metric): (usize, Metric)| {
        Some(row(
            metric,
            if given.limits[place].is_some() { Kind::Assumed } else { Kind::Measured },
            gateway.limits[place]?,
        ))
    };
    let shares = [
        (Metric::Loss, Some(refused.requests / count)),
        (Metric::LossByTokens, gateway.limits[1].map(|_| refused.by_tokens / count)),
        (Metric::TokenLoss, (tokens > 0.0).then(|| refused.tokens / tokens)),
        (Metric::Clients, log.clients.as_ref().map(|_| clients.len() as f64)),
        (Metric::ClientsTouched, log.clients.as_ref().map(|_| refused.clients)),
    ];
    let limits = [Metric::RequestsPerMinute, Metric::TokensPerMinute].into_iter().enumerate().filter_map(limit);
    Ok(limits
        .chain(shares.into_iter().filter_map(|(metric, value)| Some(row(metric, Kind::Measured, value?))))
        .collect())
}
