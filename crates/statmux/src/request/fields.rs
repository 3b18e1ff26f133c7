//! The fields of a request, and the questions that take each.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::ask::Ask;
use super::class_lists::{Beside, SourceLists};
use crate::answer::{Size, Target};
use crate::link::Remaining;
use crate::study::{Choice, Options};
use crate::traffic::Trace;

/// Declares [`Request`]. A field that only some questions take names them after `for`.
macro_rules! request {
    ($(#[$doc:meta])* pub struct Request { $($(#[$meta:meta])* $field:ident: $type:ty $(, for $($takers:ident)|+)?;)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Request {
            /// What is asked.
            pub question: Ask,
            $($(#[$meta])* #[serde(default)] pub $field: $type,)*
        }

        impl Request {
            /// This question, with no lists yet.
            pub fn new(question: Ask) -> Self {
                Self { question, $($field: Default::default(),)* }
            }

            /// The name of a field that is given, although the question does not take it.
            pub(crate) fn stray_field(&self) -> Option<&'static str> {
                $($(if !matches!(self.question, $(Ask::$takers)|+) && self.$field != <$type>::default() {
                    return Some(stringify!($field));
                })?)*
                None
            }
        }
    };
}

request! {
    /// Everything that is asked of a link at once. The lists cross, and an empty one leaves the link as it is.
    /// Quantities are in the link's own units.
    ///
    /// ```
    /// use statmux::request::{Ask, Request};
    /// use statmux::{Class, Multiplexer, Size, Source, Target};
    ///
    /// let subscribers = Class::new("subscribers", 250, Source::on_off_by_activity(100e6, 0.03)?)?;
    /// let mut request = Request::new(Ask::SizeCapacity);
    /// request.buffer = vec![Some(Size::Amount(0.0))];
    /// request.target = vec![Target::Loss(1e-3), Target::Loss(1e-6)];
    /// request.sources.count = vec![200, 250, 300];
    ///
    /// let response = Multiplexer::new([subscribers])?.respond(&request)?;
    /// assert_eq!((response.answers.len(), response.failures.len()), (6, 0));
    /// # Ok::<(), statmux::Error>(())
    /// ```
    pub struct Request {
        /// Other counts and rates for one class.
        sources: SourceLists;
        /// Capacities, in place of the link's.
        capacity: Vec<f64>;
        /// Buffers, in place of the link's. `None` is unbounded.
        buffer: Vec<Option<Size>>;
        /// The backlog at time 0, in place of the link's.
        initial_content: Option<Size>,
            for Describe | Overflow | Loss | Delay | SizeCapacity | SizeBuffer | Admit | Sources | FitBurst;
        /// The levels of the queue whose probability of being exceeded is wanted.
        level: Vec<Size>, for Overflow;
        /// Times after the initial state, in place of the steady state.
        time: Vec<f64>;
        /// The quantiles of a delay, a speed, a shaper's delay or a recovery.
        quantile: Vec<f64>, for Delay | Speed | Limit | Recover;
        /// The targets of a size or an admission, each met on its own. If there are none, the classes' own targets are
        /// met together. To fit a burst, these are the losses that were seen.
        target: Vec<Target>, for SizeCapacity | SizeBuffer | Admit | FitBurst | SizeBurst | SizeRate | Forecast;
        /// The class to admit, whose burst to fit, whose target a size meets, or that another question is about. An
        /// admission and a fit can do without it if only one class could be meant.
        class: Option<String>;
        /// The time up to which an admission must keep its target.
        horizon: Option<f64>, for Admit;
        /// Counts of another class than the admitted one, which give the admissible region.
        beside: Option<Beside>, for Admit;
        /// Whether to list the whole distributions of the active sources and of the rate.
        law: bool, for Sources;
        /// Whether the least buffer is a number of packets. By default it is if the link's own buffer is.
        in_packets: Option<bool>, for SizeBuffer;
        /// The shares of its plan below which a download is slow. The default is 0.8.
        share: Vec<f64>;
        /// The length of a speed test, which is then judged by its average in place of a download's first moment.
        test: Option<f64>;
        /// The one class whose target an admission meets.
        target_class: Option<String>, for Admit;
        /// Further targets, which must hold together with each one of `target`.
        also: Vec<Target>;
        /// As [`Question::by_class`](crate::Question::by_class).
        by_class: bool;
        /// The rates at which a token bucket fills.
        rate: Vec<f64>, for SizeBurst | Limit;
        /// The depths of a token bucket.
        burst: Vec<f64>, for SizeRate | Limit;
        /// Whether a given limit is a shaper and not a policer.
        shaper: bool, for Limit;
        /// As [`Question::per_client`](crate::Question::per_client).
        per_client: bool;
        /// As [`Question::sparing`](crate::Question::sparing), each on its own.
        spared: Vec<f64>;
        /// As [`Question::naming`](crate::Question::naming).
        top: Option<usize>;
        /// As [`Question::refilled_every`](crate::Question::refilled_every).
        #[serde(skip_serializing_if = "Option::is_none")]
        refill_step: Option<f64>;
        /// The lengths of the one outage of a recovery. The default is the mean length of the link's own outages.
        outage: Vec<f64>, for Recover;
        /// As [`Question::leaving`](crate::Question::leaving).
        outage_capacity: Option<Remaining>;
        /// As [`Question::with_limit`](crate::Question::with_limit), each on its own.
        limit: Vec<f64>;
        /// As [`Question::for_plan`](crate::Question::for_plan), each on its own. The target is for slow downloads,
        /// and is 0.01 by default.
        plan: Vec<f64>;
        /// As [`Question::with_capture`](crate::Question::with_capture). The target is for loss, and is 1e-3 by
        /// default. Like the link, the capture is not serialised.
        #[serde(skip)]
        capture: Option<Arc<Trace>>;
        /// As [`Question::with_growth`](crate::Question::with_growth), each on its own.
        growth: Vec<f64>;
        /// As [`Question::with_confidence`](crate::Question::with_confidence).
        confidence: Option<f64>;
        /// As [`Question::draining_within`](crate::Question::draining_within).
        #[serde(skip_serializing_if = "Option::is_none")]
        drain_within: Option<f64>, for Recover;
        /// Round trips, in place of the link's. Classes that have their own keep them.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        rtt: Vec<f64>;
        /// The volume and the time for [`Question::late_downloads`](crate::Question::late_downloads), in place of the
        /// speeds.
        #[serde(skip_serializing_if = "Option::is_none")]
        deadline: Option<(f64, f64)>, for Speed;
        /// As [`Question::with_test_connections`](crate::Question::with_test_connections).
        #[serde(skip_serializing_if = "Option::is_none")]
        test_connections: Option<u64>;
        /// The share of the rate that TCP has to get. A size with no other target is for that, if there is TCP.
        #[serde(skip_serializing_if = "Option::is_none")]
        throughput: Option<f64>, for SizeBuffer | SizeBurst;
        /// The methods.
        method: Choice;
        /// The effort. The budget is for all the cases together.
        options: Options;
    }
}
