//! The worked example in each command's help. The tests run them, and check what they show.

pub const MAIN: &str = "\
Which command answers my question? Each one's --help ends with examples.
  A network's bottleneck, or worst failure    speed
  An uplink for one plan or several           size capacity
  Homes on a PON, or room in a network        admit
  When to upgrade                             forecast
  Drops at low load                           fit, then size buffer
  G.711 calls in a small buffer, or M/M/1/K   loss
  Voice under priority                        delay
  A download's time, with its round trips     speed
  Delay under load, or a buffer for TCP       delay, size buffer
  A policer's burst, or an API's limit        size burst
  A queue through an outage                   recover
  Erlang B and Engset                         blocking
  Workers, pods or agents, and Erlang C       size servers, delay
  A gateway's requests and tokens a minute    size rate, limit
  A verdict for a script                      check
Files under examples/ are in the project's folder.

Example: the capacity that 250 subscribers need if they use TCP, and if their traffic does not slow down.
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --slow 1%
  ...
  For at most 1% of the downloads to start below 80% of the plan, the link needs 1.28 Gbit/s (exact).
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --buffer 10ms --loss 1e-4
  ...
  For a loss of 0.01% with a buffer of 2.12 MB (10 ms), the link needs 1.696 Gbit/s (exact).

Exit status: 0 answered, 1 a target missed in check, 2 wrong input or call, 3 no answer or past a limit.";

pub const DESCRIBE: &str = "\
Example: how 250 subscribers load a link.
  $ statmux describe --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps
  ...
  The mean rate is 750 Mbit/s, a load of 50%, and it exceeds the capacity 0.399% of the time (exact).";

pub const OVERFLOW: &str = "\
Example: how often the queue of 250 subscribers is over 50 ms long.
  $ statmux overflow --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --level 50ms
  ...
  The queue exceeds 9.375 MB (50 ms) with probability 0.325% (exact).";

pub const LOSS: &str = "\
Example: what 250 subscribers lose, for buffers up to 100 ms, with a plot. Then 24 G.711 calls with room for ten packets.
Last, M/M/1/K, whose file has a class with  model = \"poisson\"  and  scv_packet = 1.
  $ statmux loss --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --buffer 0:100ms:10ms --plot loss.svg
  ...
  With a buffer of 18.75 MB (100 ms), 0.025% of the traffic is lost (exact).
  $ statmux loss --count 24 --constant 80kbps --packet 200B --capacity 2Mbps --buffer 10packets
  ...
  With a buffer of 10 packets, 0.0108% of the traffic is lost (exact).
  $ statmux loss examples/mm1k.toml --buffer 10packets
  ...
  With a buffer of 10 packets, 2.35% of the traffic is lost (exact).";

pub const DELAY: &str = "\
Example: the wait of 110 voice calls on a T1 line. Then that of voice ahead of video and data, from a file in which each
class has a key like  priority = 1.  Add --one-queue to see the wait without priorities. Then the wait for one of 28
workers (Erlang C). Last, the delay under load that one long download causes.
  $ statmux delay --count 110 --peak 32kbps --mean-on 352ms --mean-off 650ms --capacity 1472kbps --quantile 0.999
  ...
  99.9% of the traffic waits no longer than 66.62 ms, and the mean wait is 1.254 ms (exact).
  $ statmux delay examples/branch.toml --class voice --quantile 0.99 --budget 2s
  $ statmux delay --arrivals 200/s --service 120ms --servers 28 --quantile 0.99
  ...
  33.3% of the requests wait for a worker, 99% wait no longer than 105.2 ms, and the mean wait is 9.994 ms (exact).
  ...
  $ statmux delay --capacity 20Mbps --buffer 500ms --transport tcp --rtt 20ms";

pub const SPEED: &str = "\
Example: what 250 subscribers get on one plan, and 500 on three. Then a whole network, and the failures that hurt it most.
Last, what downloads of 2 MB really get, with their round trips.
  $ statmux speed --count 250 --peak 100Mbps --mean 3Mbps --capacity 1.2Gbps
  ...
  1.95% of the downloads start below 80% of the plan, and the mean speed is 98.18 Mbit/s (exact).
  $ statmux speed --plan 300,100Mbps,3Mbps --plan 150,500Mbps,5Mbps --plan 50,1Gbps,8Mbps --capacity 5Gbps
  $ statmux speed examples/isp/links.csv --subscribers examples/isp/subscribers.csv
  $ statmux speed examples/isp/links.csv --subscribers examples/isp/subscribers.csv --fail each
  $ statmux speed --count 100 --peak 100Mbps --mean 2Mbps --mean-on 2MB --capacity 1Gbps --rtt 40ms";

pub const BLOCKING: &str = "\
Example: Erlang B for 10 erlangs on 15 lines, Engset for 40 phones that each talk a quarter of the time, and the lines
that 10 erlangs need.
  $ statmux blocking --erlangs 10 --capacity 15
  ...
  3.65% of the calls are refused (exact).
  $ statmux blocking --count 40 --peak 1 --activity 0.25 --capacity 15
  $ statmux size capacity --erlangs 10 --blocking 0.1%";

pub const CAPACITY: &str = "\
Example: an uplink for three plans, whose TCP slows down. Then one for 250 senders that do not.
  $ statmux size capacity --plan 300,100Mbps,3Mbps,2s --plan 150,500Mbps,5Mbps,0.5s --plan 50,1Gbps,8Mbps,0.3s --slow 1%
  ...
  For at most 1% of the downloads in any class to start below 80% of the plan, the link needs 5.1 Gbit/s (exact).
  $ statmux size capacity --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --buffer 10ms --loss 1e-4
  ...
  For a loss of 0.01% with a buffer of 2.12 MB (10 ms), the link needs 1.696 Gbit/s (exact).";

pub const SERVERS: &str = "\
Example: workers for Poisson requests, for ten bursty clients, and for a log. Then agents for each half-hour of a table of
calls. Last, the spare pods for an autoscaler that takes two minutes to start one.
  $ statmux size servers --arrivals 200/s --service 120ms --delay 50ms
  ...
  The pool needs 31 workers (exact), so that 99% of the requests wait no longer than 50 ms.
  ...
  $ statmux size servers --count 10 --peak 40r/s --mean-on 1s --mean-off 3s --spacing poisson --service 50ms --delay 50ms
  $ statmux size servers examples/pools/api.jsonl.gz --delay 100ms
  $ statmux size servers examples/pools/calls.csv --delay 20s --quantile 80% --patience 2min
  $ statmux size servers examples/pools/api.jsonl.gz --delay 100ms --startup 2min";

pub const BUFFER: &str = "\
Example: the buffer that 250 subscribers need on a given link. Then a message queue whose consumer stops once a week.
Last, the buffer with which TCP keeps a link busy.
  $ statmux size buffer --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --loss 1e-4
  ...
  For a loss of 0.01%, the buffer needs 40.25 MB (exact), which the link sends in 214.7 ms.
  $ statmux size buffer --constant 1000messages/s --capacity 1500messages/s --outage-every 7d --outage-lasts 10min --loss 1e-9
  ...
  For a loss of 1 in a billion, the buffer needs 1190000 messages (exact), which the link sends in 13.22 min.
  $ statmux size buffer --capacity 100Mbps --transport tcp --rtt 40ms";

pub const ADMIT: &str = "\
Example: gigabit homes on a PON, live video streams on a link, and G.711 calls with room for ten packets.
Last, the room for more subscribers at each link of a network.
  $ statmux admit --peak 1Gbps --mean 5Mbps --capacity 8.6Gbps --slow 1%
  ...
  For at most 1% of the downloads to start below 80% of the plan, the link carries 782 subscribers (exact).
  $ statmux admit --peak 12Mbps --mean 5Mbps --mean-on 500ms --capacity 1Gbps --buffer 50ms --loss 1e-6
  ...
  For a loss of 1 in a million, the link carries 167 streams (exact).
  $ statmux admit --constant 80kbps --packet 200B --capacity 2Mbps --buffer 10packets --loss 1e-6
  ...
  For a loss of 1 in a million, the link carries 19 streams (exact).
  $ statmux admit examples/isp/links.csv --subscribers examples/isp/subscribers.csv";

pub const BURST: &str = "\
Example: a policer that refuses a thousandth of a stream, with its lines for tc, and its curve of burst against rate.
Then an API's limit that spares 97% of the clients in its log. INPUT may be a capture too.
Last, the burst with which TCP reaches 95% of a policer's rate.
  $ statmux size burst --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --rate 10Mbps --loss 1e-3 --for tc
  ...
  To refuse at most 0.1% of the traffic at 10 Mbit/s, the burst needs 435.8 kB (exact).
  $ statmux size burst --count 1 --peak 20Mbps --mean 5Mbps --mean-on 40ms --rate 6Mbps:16Mbps:2Mbps --loss 1e-3 --plot burst.svg
  $ statmux size burst examples/access.log --rate 1r/s --loss 0 --per client --quantile 97% --for nginx
  ...
  limit_req zone=statmux burst=16 nodelay;
  $ statmux size burst --rate 10Mbps --transport tcp --rtt 40ms";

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
Example: a consumer that can take 1,500 events a second stops for 10 minutes, while 1,000 arrive. Then the
capacity with which it would catch up in 5 minutes.
  $ statmux recover --constant 1000events/s --capacity 1500events/s --outage 10min
  ...
  An outage of 10 min leaves a backlog of 600000 events (exact), which drains in 20 min (exact).
  $ statmux recover --constant 1000events/s --outage 10min --within 5min
  ...
  To drain within 5 min, the link needs 3000 events/s (exact).
  ...";

pub const SOURCES: &str = "\
Example: 2 s after 30 of 250 subscribers were sending at once.
  $ statmux sources --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --initial 30 --capacity 1.5Gbps --time 2s
  ...
  The mean rate at time 2 s is 1.553 Gbit/s, and it exceeds the capacity with probability 49.3% (exact).";

pub const SIMULATE: &str = "\
Example: two steps of what 250 subscribers send.
  $ statmux simulate --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --duration 2s --step 1s
  time (s),rate (bit/s)
  ...";

pub const FIT: &str = "\
Example: find the bursts that make a port drop 5% at low load, and the buffer that mends it. --peak is the rate of the
port that feeds it. Then make a trace, fit a model to it, and ask the model.
  $ statmux fit --peak 1Gbps --mean 16Mbps --capacity 100Mbps --packet 1500B --buffer 40packets --loss 5% -o port.toml
  $ statmux size buffer port.toml --loss 1e-3
  $ statmux simulate --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --duration 2h --step 500ms -o trace.csv
  $ statmux fit trace.csv --model on-off -o model.toml
  $ statmux describe model.toml";

pub const CHECK: &str = "\
Example: whether 250 subscribers get their speed. The exit status is 0 if they do, and 1 if they do not.
  $ statmux check --count 250 --peak 100Mbps --mean 3Mbps --capacity 1.5Gbps --slow 1%
  The link meets its target.
  ...";

pub const REPORT: &str = "\
Example: whether a link keeps a loss of 0.01% for 250 senders that do not slow down.
  $ statmux report --count 250 --peak 100Mbps --mean 3Mbps --mean-on 2s --capacity 1.5Gbps --buffer 10ms --loss 0.01% -o uplink.html
  The link misses its target.
  0.0705% of the traffic is lost, 7.1 times the 0.01% allowed (exact).";

pub const SERVE: &str = "\
Example: open the page, with two files ready in it. It runs until Ctrl-C.
  statmux serve examples/pon.toml examples/access.log";

pub const SCHEMA: &str = "\
Example: print it. Saved beside a scenario whose first line is #:schema ./FILE, editors check by it.
  $ statmux schema";

pub const COMPLETIONS: &str = "\
Example: print the script for bash. To use it, put  source <(statmux completions bash)  in ~/.bashrc.
  $ statmux completions bash";

pub const FORECAST: &str = "\
Example: when a 10 Gbit/s uplink becomes too slow for users of a 1 Gbit/s plan, and then many links, the most urgent first.
Last, the upgrades of a whole network.
  $ statmux forecast examples/monitoring/uplink.log --capacity 10Gbps --peak 1Gbps
  $ statmux forecast examples/monitoring/links.csv
  $ statmux forecast examples/isp/links.csv --subscribers examples/isp/subscribers.csv --growth 15% --years 3";
