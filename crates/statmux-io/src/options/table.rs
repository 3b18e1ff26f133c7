//! The table of options. Each one's doc comment is its help.

use super::Arity::*;
use super::{Declaration, Group};

macro_rules! options {
    ($($group:ident { $(#[doc = $help:literal] $key:ident($($placeholder:literal)?): $arity:expr,)* })*) => {
        /// Every option, in the order in which help lists them.
        pub const OPTIONS: &[Declaration] = &[$($(Declaration {
            key: stringify!($key),
            group: Group::$group,
            arity: $arity,
            placeholder: concat!($($placeholder)?),
            help: $help.trim_ascii(),
        },)*)*];
    };
}

const OF_SOURCES: super::Arity = ListOfClass("source_class");

options! {
    Question {
        /// Levels of the queue, as amounts, times or packets: a list (1,5,10) or a range (0:100:5)
        level("X"): List,
        /// Times after the initial state, in place of the steady state
        time("T"): List,
        /// Answer for this class alone
        class("NAME"): One,
        /// Add each class's own rows to those for all traffic [default: in a table of one case, or if classes have keys]
        by_class(): Switch,
        /// Target: the share of the traffic that may be lost; 0 is none
        loss("P"): List,
        /// Target: the probability that a queue with no limit may exceed the buffer
        overflow("P"): List,
        /// Target: the wait that nearly all traffic must stay within, like 20ms
        delay("TIME"): List,
        /// The share of the traffic that a delay target is for [default: 0.99], or of the downloads for --within [default: 0.95]
        quantile("P"): List,
        /// Target for TCP and QUIC: the share of downloads that may be slow; it needs no buffer
        slow("P"): List,
        /// A download is slow below this share of its plan [default: 0.8]
        share("SHARE"): List,
        /// Judge speed tests of this length by their average, not downloads as they start; it needs burst lengths
        test("TIME"): One,
        /// The connections of such a test, like 4 [default: those of its class's downloads]
        test_connections("N"): One,
        /// Target for TCP and QUIC: the time in which nearly all downloads of --volume must end, like 1s
        within("TIME"): List,
        /// The size of the downloads that --within is for, like 2MB
        volume("SIZE"): One,
        /// For TCP, the share of the rate that long downloads must get [default: 99% of a link, 95% of a policer or with BBR]
        throughput("SHARE"): One,
        /// Target for calls: the share of attempts that may be refused; it needs no buffer
        blocking("P"): List,
        /// The one class whose target is met [default: all traffic in one queue, or else every class]
        target_class("NAME"): One,
        /// Keep the target from the initial state up to this time, not in the steady state
        horizon("TIME"): One,
        /// Counts of another class, for the admissible region
        beside("CLASS=N"): ListOfClass("beside_class"),
        /// Whether the buffer limits bytes or the number of packets [default: as the scenario's buffer does, or bytes]
        in("bytes|packets"): One,
        /// List the whole distribution of each class's active sources, and of the total rate
        law(): Switch,
        /// The rate at which the limit's bucket fills, like 10r/s, 30r/m or 8Mbps
        rate("RATE"): List,
        /// The depth of the limit's bucket, like 20 (requests) or 64kB. nginx's burst=N is a depth of N + 1
        burst("SIZE"): List,
        /// The limit holds traffic back until there are tokens, and refuses none
        shaper(): Switch,
        /// One bucket for each: client, or a log's path, user or agent, a capture's destination or flow, or any column or field
        per("KEY"): One,
        /// How many of the clients that need or lose the most to list, or "all" [default: 5]
        top("N"): One,
        /// Also print the limit as this tool's configuration
        for("tc|nginx|envoy"): One,
        /// With --per and --for nginx or envoy, the request's header that holds the key, like x-api-key
        header("NAME"): One,
        /// The length of one outage [default: that of the scenario's outages]
        outage("TIME"): List,
        /// The busy-hour load at which to upgrade, like 70% [default: from --peak or --capture, or else 80%]
        limit("LOAD"): List,
        /// For a network, how far ahead to plan its upgrades [default: 3]
        years("N"): One,
        /// For a network, the sizes that a link can be upgraded to, with their prices [default: Ethernet's, unpriced]
        ports("RATE[=COST]"): List,
        /// Target for a pool: the time in which nearly all requests must be done, their wait included, like 500ms
        response("TIME"): List,
        /// Target for a pool with --patience: the share of requests that may leave before they are served
        abandoned("P"): List,
        /// Give the servers for each interval of this length of a log, like 30min [default for a table: its own intervals]
        every("TIME"): One,
        /// Give the spare servers for an autoscaler that takes this long to start one, like 2min
        startup("TIME"): One,
        /// The time for which that autoscaler keeps a server after it was last needed [default: 5min]
        cooldown("TIME"): One,
        /// A gateway's limit on the requests in a minute
        rpm("N"): List,
        /// Its limit on the tokens in a minute
        tpm("N"): List,
        /// The log's columns whose sum is a request's tokens [default: those of the input and the output]
        tokens("COLUMN"): List,
        /// Whether those limits hold over any window, or are token buckets that are refilled evenly [default: sliding]
        counting("sliding|bucket"): One,
        /// The time over which they are enforced, like 10s [default: 1min]
        window("TIME"): One,
    }
    Link {
        /// The link's rate, like 1Gbps
        capacity("RATE"): List,
        /// The link's buffer: an amount, a time like 10ms, or a number of packets [default: unbounded]
        buffer("SIZE"): List,
        /// Ignore the classes' priorities, weights and buffers, to see what they save
        one_queue(): Switch,
        /// The backlog at time 0
        initial_content("SIZE"): One,
        /// The methods that answer [default: auto]
        method("M"): List,
    }
    Network {
        /// A table of subscribers, or LibreQoS's ShapedDevices.csv. INPUT is then a table of links, or network.json
        subscribers("FILE"): One,
        /// The tables' headings, where they are not recognised, like link=Sector,plan=Tariff
        columns("ROLE=HEADING"): List,
        /// A folder of monitoring files that are named after the links, or a table of their busy-hour rates
        measured("PATH"): One,
        /// The busy-hour mean of one subscriber in the direction up, as --mean is down
        mean_up("RATE"): One,
        /// The link to size or to look at, or the one that --capacity and --plan are for
        link("NAME"): One,
        /// One member of this link is down, or it keeps a share like tower=50%. "each" ranks all links' failures
        fail("LINK[=SHARE]"): Repeated,
    }
    WhatIf {
        /// The growth of every class's mean in a year, like 30%
        growth("SHARE"): List,
        /// The time for which it has grown, like 2y
        after("TIME"): One,
        /// This share of one plan's subscribers move to another plan, like 20%,100Mbps,500Mbps, perhaps with a new mean
        move("SHARE,FROM,TO[,MEAN]"): Repeated,
    }
    Classes {
        /// One plan: its subscribers, its rate, and each one's busy-hour mean. With "poisson" for COUNT, MEAN is the total
        plan("[NAME=]COUNT,PEAK,MEAN[,BURST]"): Repeated,
        /// Constant traffic, alone or beside the others, where it takes its share first
        constant("RATE"): One,
        /// Poisson calls: how many are offered at once on average, each at --peak [default peak: 1, a line]
        erlangs("A"): List,
    }
    Pool {
        /// In place of a link, a pool of so many like workers, connections or agents that take requests from one queue
        servers("N"): List,
        /// Take a log or a table as the requests to a pool, where no other flag says so; a report then sizes the pool
        pool(): Switch,
        /// The room to wait, beside the servers; a request that finds none is lost [default: unbounded]
        places("N"): List,
        /// The mean of an exponential time after which a waiting request leaves [default: none does]
        patience("TIME"): List,
        /// With no INPUT, the rate of Poisson requests, like 200/s
        arrivals("RATE"): List,
        /// The mean time that a request holds a server; or for a log a formula, like 200ms+25ms*tokens [default: a log's own]
        service("TIME"): One,
        /// The squared coefficient of variation of that time: 0 is constant [default: 1]
        scv_service("SCV"): One,
        /// The distribution of that time
        law_service("phase-type|deterministic|lognormal|pareto"): One,
        /// The shape of that distribution, if it is Pareto
        shape_service("SHAPE"): One,
    }
    Tcp {
        /// Whether the senders slow down, for classes that do not say [default: they do for speeds, and not for queues]
        transport("tcp|udp"): One,
        /// The round trip with empty queues, for classes that have none of their own [default: 20ms]
        rtt("TIME"): List,
        /// The connections that share one download [default: 1]
        connections("N"): One,
        /// The senders' congestion control [default: cubic]
        congestion_control("cubic|bbr"): One,
    }
    Packets {
        /// What the queue holds [default: packets, if anything has a packet size]
        queue("fluid|packets"): One,
        /// The size of a packet. With it, the queue takes or drops whole packets
        packet("SIZE"): One,
        /// What each packet gains on the line, like 20B for Ethernet's preamble and gap
        overhead("SIZE"): One,
        /// The size of a cell, for the unit and for simulate-cells [default: 53B]
        cell("SIZE"): One,
    }
    Outages {
        /// Outages recur at random, with the link up for this long on average in between
        outage_every("TIME"): One,
        /// The length of an outage, which is constant unless its scv or distribution is given
        outage_lasts("TIME"): One,
        /// The squared coefficient of variation of an outage's length; 1 is exponential
        outage_scv("SCV"): One,
        /// The distribution of an outage's length
        outage_law("phase-type|deterministic|lognormal|pareto"): One,
        /// The shape of that distribution, if it is Pareto
        outage_shape("SHAPE"): One,
        /// What the link still sends in an outage: a rate, or a share like 50% [default: 0]
        outage_capacity("RATE"): One,
    }
    Sources {
        /// The number of independent sources; an admission finds it
        count("N"): OF_SOURCES,
        /// How many senders burst at once in each source, each at the given rates [default: 1]
        senders("N"): OF_SOURCES,
        /// One source's rate while it is on; for speeds, the rate of its plan
        peak("RATE"): OF_SOURCES,
        /// One source's mean rate
        mean("RATE"): OF_SOURCES,
        /// The share of time that a source is on, in place of its mean rate
        activity("SHARE"): OF_SOURCES,
        /// The mean silence, in place of the mean rate
        mean_off("TIME"): OF_SOURCES,
        /// The mean burst, as a time or a volume [default: unknown, which gives a safe bound or a range]
        mean_on("TIME"): OF_SOURCES,
    }
    SingleClass {
        /// The squared coefficient of variation of a burst's length [default: 1]
        scv_on("SCV"): One,
        /// The squared coefficient of variation of a silence's length [default: 1]
        scv_off("SCV"): One,
        /// Whether a source's packets or requests come evenly while it is on, or at random (an MMPP) [default: even]
        spacing("even|poisson"): One,
        /// With poisson spacing, the squared coefficient of variation of the packets' sizes [default: 0]
        scv_packet("SCV"): One,
        /// How many sources are on at time 0
        initial("N"): One,
    }
    Trace {
        /// What the rows are, where the file does not show it
        kind("series|packets|counter|gaps|maxima"): One,
        /// The series or interface to take, by its name or a part of it
        series("NAME"): One,
        /// The unit of the values: an amount (B) or a rate (Mbit/s); for rows with no sizes, the size of each (1500B)
        unit("UNIT"): One,
        /// The time between values; for packets, the interval to sum them over
        interval("TIME"): One,
        /// The column of values: a name, or a number from 1
        column("COLUMN"): One,
        /// The column of times
        time_column("COLUMN"): One,
        /// The unit of times that are plain numbers
        time_unit("UNIT"): One,
        /// The sheets to take, where several in a workbook suit
        sheet("NAME,..."): One,
        /// The format string with which nginx or Apache wrote an access log, where it is not recognised
        log_format("FORMAT"): One,
        /// Whether a log's times are those of the requests' arrivals or of their ends [default: as its format has it]
        time_marks("start|end"): One,
        /// The decimal mark, where the file leaves it in doubt
        decimal("point|comma"): One,
        /// The order of day and month, where the file leaves it in doubt
        date_order("dmy|mdy"): One,
        /// What time with no rows or no values counts as [default: unmeasured]
        missing("unmeasured|idle"): One,
        /// Take the traffic from a date, a time of day, or an offset like 10min; -1h counts from the end
        from("WHEN"): One,
        /// Take the traffic up to such a time
        to("WHEN"): One,
        /// Take the traffic to or from the host or net, or else as the file marks or names it; both adds them up [default: each apart]. A network's is down or up
        direction("in|out|both"): One,
        /// Take the packets, flows or requests of these IP or MAC addresses
        host("ADDRESS,..."): One,
        /// Take those of these networks, like 192.0.2.0/24
        net("NETWORK,..."): One,
        /// Take the packets or flows of these ports, like 443 or 5000-5100
        port("PORT,..."): One,
        /// Take the packets with these VLAN tags
        vlan("VLAN,..."): One,
        /// The MTU that a capture's offloaded packets are cut to [default: as the packets show, or 1500]
        mtu("BYTES"): One,
    }
    Simulation {
        /// The same seed and precision give the same estimate [default: 1]
        seed("N"): One,
        /// Stop when the interval's half-width is this share of the value [default: 0.05]
        precision("SHARE"): One,
        /// The wall time for the whole question, all its cases together [default: 10s]
        budget("TIME"): One,
        /// The probability that an interval holds the truth [default: 0.95]
        confidence("P"): One,
        /// A fixed number of replications, in place of a precision
        replications("N"): One,
        /// The length of a sample path, or of each replication that averages over time
        duration("TIME"): One,
    }
}
