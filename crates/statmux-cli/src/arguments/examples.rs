//! The worked example in each command's help. The tests run them, and check what they show.

pub const MAIN: &str = "\
Example: the capacity that 250 subscribers need if they use TCP, and if their traffic does not slow down.
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --slow 1%
  ...
  For at most 1% of the downloads to start below 80% of the plan, the link needs 1.28 Gbit/s (exact).
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --buffer 10ms --loss 1e-4
  ...
  For a loss of 1e-4 with a buffer of 2.12 MB (10 ms), the link needs 1.696 Gbit/s (exact).

Exit status: 0 answered, 2 wrong input or call, 3 no answer or past a limit.";

pub const DESCRIBE: &str = "\
Example: how 250 subscribers load a link.
  $ statmux describe --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps
  ...
  The mean rate is 750 Mbit/s, a load of 0.5; the rate exceeds the capacity with probability 0.003992.";

pub const OVERFLOW: &str = "\
Example: how often the queue of 250 subscribers is over 50 ms long.
  $ statmux overflow --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --level 50ms
  ...
  The queue exceeds 9.375 MB (50 ms) with probability 0.003253 (exact).";

pub const LOSS: &str = "\
Example: what 250 subscribers lose, for buffers up to 100 ms, with a plot.
  $ statmux loss --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --buffer 0:100ms:10ms --plot loss.svg
  ...
  With a buffer of 18.75 MB (100 ms), the share of traffic lost is 2.503e-4 (exact).";

pub const DELAY: &str = "\
Example: the wait of 110 voice calls on a T1 line.
  $ statmux delay --count 110 --peak 32kbps --mean-on 352ms --mean-off 650ms --capacity 1472kbps --quantile 0.999
  ...
  The mean content is 193.9 B (exact). The mean delay is 1.254 ms, and 99.9% of the traffic waits no longer than 66.62 ms.";

pub const SPEED: &str = "\
Example: what 250 subscribers get on one plan, and 500 on three.
  $ statmux speed --count 250 --peak 100Mbps --mean 3Mbps --capacity 1.2Gbps
  ...
  Downloads get 98.18 Mbit/s on average, and 1.951% start below 80% of the plan (exact).
  $ statmux speed --plan 300,100Mbps,3Mbps --plan 150,500Mbps,5Mbps --plan 50,1Gbps,8Mbps --capacity 5Gbps";

pub const BLOCKING: &str = "\
Example: 10 erlangs on 15 lines, and then 40 phones that each talk a quarter of the time.
  $ statmux blocking --erlangs 10 --capacity 15
  ...
  \"calls\": 3.65% of attempts are refused (exact).
  $ statmux blocking --count 40 --peak 1 --activity 0.25 --capacity 15";

pub const CAPACITY: &str = "\
Example: the capacity that 250 subscribers need.
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --buffer 10ms --loss 1e-4
  ...
  For a loss of 1e-4 with a buffer of 2.12 MB (10 ms), the link needs 1.696 Gbit/s (exact).
  $ statmux size capacity --plan 300,100Mbps,3Mbps --plan 50,1Gbps,8Mbps --slow 5%";

pub const BUFFER: &str = "\
Example: the buffer that 250 subscribers need on a given link.
  $ statmux size buffer --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --loss 1e-4
  ...
  For a loss of 1e-4, the buffer needs 40.25 MB (exact), which the link sends in 214.7 ms.";

pub const ADMIT: &str = "\
Example: how many subscribers fit on a link.
  $ statmux admit --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --buffer 10ms --loss 1e-4
  ...
  For a loss of 1e-4, the link carries 206 sources (exact).
  $ statmux admit --peak 1Gbps --mean 5Mbps --capacity 8.6Gbps --slow 1%";

pub const BURST: &str = "\
With a log or a capture as INPUT:  statmux size burst access.log --rate 30r/m --loss 0 --per client --for nginx

Example: the curve of burst against rate at which a policer refuses a thousandth of a stream.
  $ statmux size burst --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --rate 6Mbps:16Mbps:2Mbps --loss 1e-3 --plot burst.svg";

pub const RATE: &str = "\
With a log or a capture as INPUT:  statmux size rate access.log --burst 20 --loss 0 --per client --quantile 0.99

Example: the rate at which a policer with a burst of 300 kB refuses a thousandth of a stream.
  $ statmux size rate --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --burst 300kB --loss 1e-3 --for tc";

pub const LIMIT: &str = "\
With a log or a capture as INPUT:  statmux limit access.log --rate 30r/m --burst 10 --per client

Example: what a policer refuses of a stream, and how long a shaper holds it back.
  $ statmux limit --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --rate 8Mbps --burst 300kB
  $ statmux limit --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --rate 8Mbps --burst 300kB --shaper";

pub const RECOVER: &str = "\
Example: a consumer that can take 1,500 events a second stops for 10 minutes, while 1,000 arrive.
  $ statmux recover --constant 1000events/s --capacity 1500events/s --outage 10min
  ...
  An outage of 10 min leaves a backlog of 600000 events (exact), which drains in 20 min (exact).";

pub const SOURCES: &str = "\
Example: 2 s after 30 of 250 subscribers were sending at once.
  $ statmux sources --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --initial 30 --capacity 1.5Gbps --time 2s
  ...
  The mean rate is 1.553 Gbit/s at time 2 s; the rate exceeds the capacity with probability 0.4928.";

pub const SIMULATE: &str = "\
Example: two steps of what 250 subscribers send.
  $ statmux simulate --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --duration 2s --step 1s
  time (s),rate (bit/s)
  ...";

pub const FIT: &str = "\
Example: make a trace, fit a model to it, and ask the model. Then find the bursts that make a port drop 5%.
  $ statmux simulate --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --duration 2h --step 500ms -o trace.csv
  $ statmux fit trace.csv --model on-off -o model.toml
  $ statmux describe model.toml
  $ statmux fit --peak 1Gbps --mean 16Mbps --capacity 100Mbps --packet 1500B --buffer 40packets --loss 5% -o port.toml";

pub const REPORT: &str = "\
Example: a page about 250 subscribers on a link.
  $ statmux report --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --buffer 10ms -o uplink.html
  At a capacity of 1.5 Gbit/s, with a buffer of 1.875 MB (10 ms), the share of traffic lost is 7.052e-4 (exact).";

pub const SCHEMA: &str = "\
Example: print it. Saved beside a scenario whose first line is #:schema ./FILE, editors check by it.
  $ statmux schema";

pub const COMPLETIONS: &str = "\
Example: print the script for bash. To use it, put  source <(statmux completions bash)  in ~/.bashrc.
  $ statmux completions bash";

pub const FORECAST: &str = "\
Example: when a 10 Gbit/s uplink becomes too slow for users of a 1 Gbit/s plan, and then many links, the most urgent first.
  $ statmux forecast examples/monitoring/uplink.log --capacity 10Gbps --peak 1Gbps
  $ statmux forecast examples/monitoring/links.csv";
