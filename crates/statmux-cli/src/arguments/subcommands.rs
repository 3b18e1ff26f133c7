//! The subcommands that take traffic as input, and the flags that each has beside the common ones.

use statmux::request::Ask;
use statmux_io::options::{Arity, Declaration, Group};

use super::examples;

/// What a subcommand does.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    Answer(Ask),
    Fit,
    Simulate,
    Report,
    Check,
}

pub struct Subcommand {
    /// Its words on the command line.
    pub name: &'static str,
    pub job: Job,
    pub about: &'static str,
    pub examples: &'static str,
    /// The keys of its own flags, with spaces between them. `KEY=VALUE` gives one a default.
    pub flags: &'static str,
    /// The help of flags that mean something particular here.
    pub reworded: &'static [(&'static str, &'static str)],
    /// The common flags that it has no use for. Its help leaves them out, and an error says why each is refused.
    pub unused: &'static str,
    pub unused_groups: &'static [Group],
    /// Flags, each with the others that cannot be given beside it.
    pub conflicts: &'static [(&'static str, &'static str)],
    /// Flags that take a list elsewhere, and only one value here.
    pub single: &'static str,
}

impl Subcommand {
    pub fn last_word(&self) -> &'static str {
        self.name.trim_start_matches("size ")
    }

    pub fn arity_of(&self, option: &Declaration) -> Arity {
        if self.single.split(' ').any(|key| key == option.key) { Arity::One } else { option.arity }
    }

    /// Its own flags' keys, each with its default if it has one.
    pub fn own_flags(&self) -> impl Iterator<Item = (&'static str, Option<&'static str>)> {
        self.flags.split(' ').map(|flag| flag.split_once('=').map_or((flag, None), |(key, value)| (key, Some(value))))
    }
}

const OF_DIRECTION: (&str, &str) = ("direction", "A network's direction: down (the default) or up");

const USUAL: Subcommand = Subcommand {
    name: "",
    job: Job::Answer(Ask::Describe),
    about: "",
    examples: "",
    flags: "",
    reworded: &[],
    unused: "",
    unused_groups: &[],
    conflicts: &[],
    single: "",
};
const OF_A_SHARED_LINK: Subcommand =
    Subcommand { unused: "buffer initial_content queue cell senders initial", unused_groups: &[Group::Trace], ..USUAL };
const OF_A_SIZE: Subcommand = Subcommand {
    reworded: &[(
        "class",
        "The one class whose target is met [default: all traffic in one queue, or else every class]",
    )],
    ..USUAL
};
const OF_A_LIMIT: Subcommand = Subcommand {
    reworded: &[
        ("loss", "For a policer, the share of the traffic that it may refuse; 0 is none"),
        ("delay", "Or for a shaper, the longest that it may hold nearly all traffic back"),
        (
            "quantile",
            "With --per, the share of clients that must meet the target [default: all]. Without, the share of the \
             traffic that --delay is for [default: 0.99]",
        ),
    ],
    unused: "capacity buffer initial_content one_queue",
    unused_groups: &[Group::Outages],
    ..USUAL
};

pub const SUBCOMMANDS: &[Subcommand] = &[
    Subcommand {
        name: "describe",
        about: "What is this traffic?",
        examples: examples::DESCRIBE,
        flags: "all plot force",
        ..USUAL
    },
    Subcommand {
        name: "overflow",
        job: Job::Answer(Ask::Overflow),
        about: "The probability that the queue exceeds a level",
        examples: examples::OVERFLOW,
        flags: "level class time plot force",
        ..USUAL
    },
    Subcommand {
        name: "loss",
        job: Job::Answer(Ask::Loss),
        about: "The share of the traffic that a finite buffer loses",
        examples: examples::LOSS,
        flags: "class by_class time all plot force",
        ..USUAL
    },
    Subcommand {
        name: "delay",
        job: Job::Answer(Ask::Delay),
        about: "The mean and quantiles of the wait, on a link or for a server of a pool, and the mean backlog",
        examples: examples::DELAY,
        flags: "quantile=0.5,0.9,0.99,0.999 class by_class time all plot force",
        reworded: &[("quantile", "Give the waits that these shares of the delivered traffic stay within")],
        ..USUAL
    },
    Subcommand {
        name: "speed",
        job: Job::Answer(Ask::Speed),
        about: "The speed that subscribers get, where TCP or QUIC downloads share the link",
        examples: examples::SPEED,
        flags: "share test test_connections within volume quantile=0.05 slow class direction all plot force",
        reworded: &[
            ("quantile", "Give the speeds that these shares of the downloads stay below"),
            ("within", "In place of the speeds, give the share of downloads of --volume that take longer than this"),
            ("slow", "For a network, the share of slow downloads beyond which a class misses its target [default: 1%]"),
            OF_DIRECTION,
        ],
        ..OF_A_SHARED_LINK
    },
    Subcommand {
        name: "blocking",
        job: Job::Answer(Ask::Blocking),
        about: "The share of calls or reservations that are refused: Erlang B, Engset, or any mix of rates",
        examples: examples::BLOCKING,
        flags: "class direction all plot force",
        reworded: &[OF_DIRECTION],
        ..OF_A_SHARED_LINK
    },
    Subcommand {
        name: "size capacity",
        job: Job::Answer(Ask::SizeCapacity),
        about: "The least capacity that meets a target: of loss, delay, speed or blocking, or each class's own",
        examples: examples::CAPACITY,
        flags: "loss overflow delay quantile slow share test test_connections within volume blocking class by_class all \
                plot force",
        ..OF_A_SIZE
    },
    Subcommand {
        name: "size buffer",
        job: Job::Answer(Ask::SizeBuffer),
        about: "The least buffer that meets a target at the given capacity, or with which TCP keeps the link busy",
        examples: examples::BUFFER,
        flags: "in loss overflow throughput class by_class plot force",
        ..OF_A_SIZE
    },
    Subcommand {
        name: "size servers",
        job: Job::Answer(Ask::SizeServers),
        about: "The fewest workers, connections or agents that meet a target: at all times, in each interval, or with an autoscaler",
        examples: examples::SERVERS,
        flags: "delay response quantile loss abandoned every startup cooldown class all plot force",
        reworded: &[
            ("inputs", "A scenario, a log of requests, or a table of calls by interval; - is standard input"),
            ("delay", "Target: the wait for a server that nearly all requests must stay within, like 50ms"),
            ("quantile", "The share of the requests that --delay and --response are for [default: 0.99]"),
            ("loss", "Target for a pool with --places: the share of requests that may find none"),
            ("class", "The one class whose target is met [default: all requests, or with priorities every class]"),
            ("all", "Give every figure a line of its own in the table, as JSON and CSV do"),
        ],
        unused: "capacity buffer initial_content one_queue servers move initial scv_packet direction series host net port vlan mtu missing",
        unused_groups: &[Group::Network, Group::Classes, Group::Tcp, Group::Packets, Group::Outages],
        ..USUAL
    },
    Subcommand {
        name: "size burst",
        job: Job::Answer(Ask::SizeBurst),
        about: "The least burst for a rate limit, policer or shaper of a given rate",
        examples: examples::BURST,
        flags: "rate loss throughput delay quantile per top for header class plot force",
        ..OF_A_LIMIT
    },
    Subcommand {
        name: "size rate",
        job: Job::Answer(Ask::SizeRate),
        about: "The least rate for a rate limit, policer or shaper of a given burst; or a gateway's requests and tokens a minute",
        examples: examples::RATE,
        flags: "burst loss delay quantile per top for header class tokens rpm tpm counting window plot force",
        ..OF_A_LIMIT
    },
    Subcommand {
        name: "admit",
        job: Job::Answer(Ask::Admit),
        about: "The most subscribers, streams, calls or clients of a class that keep a target, or each class's own",
        examples: examples::ADMIT,
        flags: "class horizon beside loss overflow delay quantile slow share test test_connections within volume blocking \
                response abandoned target_class by_class all plot force",
        reworded: &[(
            "class",
            "The class to fill [default: the only one, or in a network today's mix of plans at each link]",
        )],
        ..USUAL
    },
    Subcommand {
        name: "limit",
        job: Job::Answer(Ask::Limit),
        about: "What a given rate limit or policer refuses, and from which clients; or the delay that a shaper adds",
        examples: examples::LIMIT,
        flags: "rate burst shaper quantile per top for header class rpm tpm tokens counting window plot force",
        reworded: &[("quantile", "For a shaper, shares of the traffic to give the delay for [default: 0.99]")],
        ..OF_A_LIMIT
    },
    Subcommand {
        name: "recover",
        job: Job::Answer(Ask::Recover),
        about: "The backlog after one outage, and the time until it has drained or the capacity that drains it in time",
        examples: examples::RECOVER,
        flags: "outage within quantile plot force",
        reworded: &[
            ("within", "In place of --capacity, find the least with which the backlog drains in this time"),
            ("quantile", "For random traffic, give what these shares of outages stay within [default: 0.99]"),
        ],
        unused: "initial_content outage_every outage_lasts outage_scv outage_law outage_shape",
        ..USUAL
    },
    Subcommand {
        name: "forecast",
        job: Job::Answer(Ask::Forecast),
        about: "When must this link be upgraded, by its monitoring data? For a network, the upgrades in order",
        examples: examples::FORECAST,
        flags: "limit peak slow share capture loss growth time years ports confidence all plot force",
        reworded: &[
            (
                "inputs",
                "Monitoring data; a folder of such files; a CSV list of links, with the columns file and capacity; or a network",
            ),
            ("peak", "The users' fastest plan, in place of --limit: upgrade before they are slowed down"),
            ("growth", "The growth in a year, like 30% [default: from the history, if it has 12 weeks]"),
            ("slow", "With --peak or a network, the share of downloads that may be slow [default: 1%]"),
            ("buffer", "With --capture, the link's buffer: an amount, a time or a number of packets"),
            ("loss", "With --capture, the share of the traffic that may be lost [default: 1e-3]"),
            ("time", "Give the busy hour at these times after the end of the data [default: 0,3mo,6mo,1y]"),
            ("confidence", "The probability that an interval holds the truth [default: 0.9]"),
            ("all", "Add the patterns and each past week as rows: to one link's table, or to the JSON or CSV of many"),
            ("plot", "Also draw one link's history, forecast and patterns, as an SVG file"),
        ],
        unused: "method one_queue initial_content",
        unused_groups: &[
            Group::Classes,
            Group::Tcp,
            Group::Packets,
            Group::Outages,
            Group::Sources,
            Group::SingleClass,
            Group::Simulation,
        ],
        ..USUAL
    },
    Subcommand {
        name: "fit",
        job: Job::Fit,
        about: "A model of a trace, or the burst that explains a loss, written as a scenario",
        examples: examples::FIT,
        flags: "model loss class output force",
        reworded: &[
            (
                "loss",
                "With no trace: the share of traffic that the link was seen to lose, to find the burst that explains it",
            ),
            ("class", "The on-off class whose burst that is [default: the only one, or the one with no mean_on]"),
        ],
        unused: "method format",
        conflicts: &[("model", "loss class")],
        single: "loss",
        ..USUAL
    },
    Subcommand {
        name: "sources",
        job: Job::Answer(Ask::Sources),
        about: "The active sources and the total rate over time",
        examples: examples::SOURCES,
        flags: "time law plot force",
        reworded: &[("time", "Times after the initial state: a list or a range")],
        ..USUAL
    },
    Subcommand {
        name: "simulate",
        job: Job::Simulate,
        about: "A sample path of the rate and the backlog, as CSV that reads back as a trace",
        examples: examples::SIMULATE,
        flags: "step diffusion output force plot",
        reworded: &[("plot", "Also draw the path, as an SVG file")],
        unused: "method format",
        ..USUAL
    },
    Subcommand {
        name: "check",
        job: Job::Check,
        about: "Is every target met? The verdict, with an exit status for scripts: 0 met, 1 missed, 3 not settled",
        examples: examples::CHECK,
        flags: "loss overflow delay quantile slow share test test_connections within volume blocking time class limit \
                capture response abandoned rpm tpm tokens counting window per",
        reworded: &[
            (
                "loss",
                "Target: the share of the traffic that may be lost [default: the classes' own targets, or a usual one]",
            ),
            ("time", "Times after the initial state at which the target must hold too [default: chosen]"),
            ("class", "In a network, judge this class alone"),
            ("format", "The verdict as text (table) or as JSON"),
        ],
        unused: "method",
        conflicts: &[("delay", "overflow slow blocking")],
        single: "loss overflow delay quantile slow within blocking rtt",
        ..USUAL
    },
    Subcommand {
        name: "report",
        job: Job::Report,
        about: "One HTML page to send: is the target met, by how much, and what would mend it",
        examples: examples::REPORT,
        flags: "output force loss overflow delay quantile slow share test test_connections within volume blocking time \
                class rate burst per outage limit capture growth years ports response abandoned every startup cooldown rpm tpm \
                tokens counting window",
        reworded: &[
            ("output", "The HTML page to write; - is standard output"),
            (
                "loss",
                "Target: the share of the traffic that may be lost [default: the classes' own targets, or a usual one]",
            ),
            ("time", "Times for the charts over time [default: chosen, if there is an initial state]"),
            ("class", "The class to admit [default: the last one that varies]"),
            ("rate", "Report on a rate limit of this rate: size its burst or, with --burst, see what it refuses"),
            ("burst", "Report on a rate limit with this burst, and size its rate"),
            ("outage", "Report on one outage of this length"),
            ("growth", "The growth in a year, like 30%: for a forecast, a network's upgrades, or with --after"),
            ("years", "For a network, also plan its upgrades for so many years"),
        ],
        unused: "method format",
        conflicts: &[("delay", "overflow slow blocking"), ("outage", "rate burst per")],
        single: "loss overflow delay quantile within rate burst outage rtt",
        ..USUAL
    },
];
