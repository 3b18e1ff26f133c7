//! The quantities that an answer can be about, with their dimensions.

use super::kind::named;

named! {
    /// What a number measures.
    Metric {
        /// The mean of the total rate.
        MeanRate = "mean_rate",
        /// The greatest total rate.
        PeakRate = "peak_rate",
        /// The variance of the total rate.
        RateVariance = "rate_variance",
        /// lim Var A(t) / t, where A(t) is what arrives in a time t.
        AsymptoticVariance = "asymptotic_variance",
        /// The mean rate over the capacity.
        Load = "load",
        /// P(rate > capacity).
        Saturation = "saturation",
        /// The exponent with which P(Q > x) falls for large x.
        DecayRate = "decay_rate",
        /// The number of samples in a trace.
        Samples = "samples",
        /// The time that a trace covers.
        Duration = "duration",
        /// The traffic in a trace.
        Volume = "volume",
        /// The step over which a trace's rates are taken.
        Interval = "interval",
        /// A quantile of a trace's rate.
        RateQuantile = "rate_quantile",
        /// The standard deviation of the rate over its mean, when it is averaged over a time scale.
        Burstiness = "burstiness",
        /// The peak of the rate over its mean, when it is averaged over a time scale.
        PeakToMean = "peak_to_mean",
        /// The correlation of rates that are a time scale apart.
        Autocorrelation = "autocorrelation",
        /// The Hurst parameter.
        Hurst = "hurst",
        /// The skewness of the rate.
        Skewness = "skewness",
        /// The largest gap between the rate's distribution function and the normal one.
        GaussianDistance = "gaussian_distance",
        /// The mean rate of a trace's second half over that of its first.
        Drift = "drift",
        /// The share of the rate's variance that the hour of the day explains.
        DailyCycle = "daily_cycle",
        /// The most sources that meet a target.
        Count = "count",
        /// The given number of another class's sources, in an admissible region.
        CountBeside = "count_beside",
        /// P(Q > level).
        Overflow = "overflow",
        /// The share of the offered traffic that is lost.
        Loss = "loss",
        /// The mean of the content Q.
        MeanContent = "mean_content",
        /// The mean wait of the traffic that is not lost.
        MeanDelay = "mean_delay",
        /// A quantile of that wait.
        DelayQuantile = "delay_quantile",
        /// The least capacity that meets a target.
        Capacity = "capacity",
        /// The least buffer that meets a target.
        Buffer = "buffer",
        /// The time that the link takes to send a full buffer.
        BufferDelay = "buffer_delay",
        /// The capacity over the number of sources.
        CapacityPerSource = "capacity_per_source",
        /// The sum of the peak rates over the capacity.
        MultiplexingGain = "multiplexing_gain",
        /// The traffic lost up to a time.
        LostVolume = "lost_volume",
        /// The share of the traffic offered up to a time that is lost.
        CumulativeLoss = "cumulative_loss",
        /// The mean number of a class's sources that are sending.
        MeanActive = "mean_active",
        /// The probability that so many of a class's sources are sending.
        ActiveProbability = "active_probability",
        /// The probability that the total rate has one value.
        RateProbability = "rate_probability",
        /// Ren and Kobayashi's lower bound on the saturation of a normal rate.
        SaturationLower = "saturation_lower",
        /// Their upper bound on it.
        SaturationUpper = "saturation_upper",
        /// The time in which a class forgets its initial state by a factor e.
        RelaxationTime = "relaxation_time",
        /// The same for the content of an unbounded buffer.
        QueueRelaxationTime = "queue_relaxation_time",
        /// The mean volume of one sender's burst that explains an observed loss.
        BurstVolume = "burst_volume",
        /// The time that such a burst lasts.
        BurstLength = "burst_length",
        /// A class's downloads' volume over their time.
        MeanSpeed = "mean_speed",
        /// The probability that a download as it starts, or a speed test on average, gets less than a share of its
        /// plan.
        Slow = "slow",
        /// A quantile of that speed.
        SpeedQuantile = "speed_quantile",
        /// The share of time in which the plans of the downloads in progress exceed the capacity.
        Congestion = "congestion",
        /// The sum of all subscribers' plans over the capacity.
        Oversubscription = "oversubscription",
        /// The capacity by a rule of thumb: the mean rate and some times the top plan.
        RuleCapacity = "rule_capacity",
        /// The most sources by that rule.
        RuleCount = "rule_count",
        /// The worst [`Slow`](Self::Slow) that the rule leads to.
        RuleSlow = "rule_slow",
        /// The share of a class's attempts that are refused.
        Blocking = "blocking",
        /// The share of the traffic that is not lost which waits longer than a target allows. In a pool it is a share of
        /// all requests, and includes those that are refused or leave.
        Late = "late",
        /// The share of the requests that find a place in a pool which have to wait for a server.
        WaitProbability = "wait_probability",
        /// The least depth of a token bucket that meets a target.
        Burst = "burst",
        /// Its least rate.
        Rate = "rate",
        /// The longest that a shaper holds a packet.
        LongestDelay = "longest_delay",
        /// The most that it holds at once.
        LongestQueue = "longest_queue",
        /// The number of clients, each of which has a bucket of its own.
        Clients = "clients",
        /// Those that have any of their traffic refused or held back.
        ClientsTouched = "clients_touched",
        /// The least depth that meets the target for one client.
        ClientBurst = "client_burst",
        /// The least rate that does.
        ClientRate = "client_rate",
        /// The traffic that one client has refused.
        ClientLost = "client_lost",
        /// The longest that a shaper holds one client's traffic.
        ClientDelay = "client_delay",
        /// The mean content at the end of an outage.
        Backlog = "backlog",
        /// A quantile of that content.
        BacklogQuantile = "backlog_quantile",
        /// The mean time from the end of an outage until the queue is empty.
        DrainTime = "drain_time",
        /// A quantile of that time.
        DrainTimeQuantile = "drain_time_quantile",
        /// The share of time with no outage.
        Availability = "availability",
        /// The most that the queue can hold while its sources keep to their contracts.
        WorstBacklog = "worst_backlog",
        /// The longest that traffic can then wait.
        WorstDelay = "worst_delay",
        /// From the end of the data until the trend of each week's busy hour reaches the safe load. The high end of its
        /// interval is infinite if that may not be within 20 years. If it is likely not, the value is a lower bound.
        TimeToUpgrade = "time_to_upgrade",
        /// The highest busy-hour load that is good enough.
        SafeLoad = "safe_load",
        /// The trend of each week's busy hour at the end of the data, over the capacity.
        BusyHourLoad = "busy_hour_load",
        /// The growth of that trend in a year, as a share, with steps left out.
        Growth = "growth",
        /// The busy hour of the week around a time after the end of the data.
        BusyHourAhead = "busy_hour_ahead",
        /// The highest mean rate over 60 minutes on end.
        BusyHourRate = "busy_hour_rate",
        /// The highest of the finest samples once the top 5% are dropped.
        Percentile95 = "percentile_95",
        /// The same for the last 30 days of them, if there are more.
        RecentPercentile95 = "recent_percentile_95",
        /// The weeks whose busy hour is known.
        Weeks = "weeks",
        /// The days that were far busier than those around them, and are left out of the trend.
        SpikeDays = "spike_days",
        /// The days that were far quieter, as in an outage or on a holiday, and are left out too.
        DipDays = "dip_days",
        /// A sudden, lasting change of the busy hour, as a share.
        Step = "step",
        /// The median rate in one hour of the day, over the last eight weeks.
        HourOfDayRate = "hour_of_day_rate",
        /// The median busy hour on one day of the week, over the same weeks.
        WeekdayBusyHour = "weekday_busy_hour",
        /// The busy hour of one past week, with spikes left out.
        WeeklyBusyHour = "weekly_busy_hour",
        /// How far the yearly season lifts the busy hour above its trend at the next peak, as a share.
        SeasonalPeak = "seasonal_peak",
        /// The subscribers whose traffic crosses a link of a network.
        Subscribers = "subscribers",
        /// How many of them a link slows: the sum, over them, of the probability that a download starts
        /// [slow](Self::Slow) with that link as its bottleneck.
        Slowed = "slowed",
        /// How many more subscribers fit at a link, in the present proportions of the plans that cross it.
        Room = "room",
        /// The subscribers that a link's failure cuts off, or makes miss a target that they met.
        Hurt = "hurt",
        /// Those of them that it cuts off.
        CutOff = "cut_off",
        /// The number of upgrades that a network needs within a time.
        Upgrades = "upgrades",
        /// The price of one upgrade, in the currency of the prices that were given.
        Cost = "cost",
        /// The sum of those prices in the year that ends at a time.
        Spending = "spending",
        /// What a class's downloads get from the request to the last byte, with slow start: their volume over their
        /// time. With a speed test, it is the average that the test shows.
        DownloadSpeed = "download_speed",
        /// The mean time of such a download.
        DownloadTime = "download_time",
        /// The part of that time which round trips cost, and which no capacity wins back.
        RoundTripCost = "round_trip_cost",
        /// The round trip with empty queues.
        Rtt = "rtt",
        /// The share of downloads of some volume that take longer than a target allows.
        LateDownloads = "late_downloads",
        /// What long TCP downloads get through a policer, or over a link with some buffer.
        Throughput = "throughput",
        /// The number of TCP connections that it takes to fill a link.
        Connections = "connections",
        /// The bandwidth-delay product: what the link or the policer passes in one round trip.
        Bdp = "bdp",
        /// That product over the root of the number of connections.
        BdpOverRootN = "bdp_over_root_n",
        /// The fewest servers that meet a pool's targets.
        Servers = "servers",
        /// The servers that Little's law gives: the offered load, rounded up.
        LittleServers = "little_servers",
        /// The servers that Erlang's C formula gives for the same mean rate and mean service time.
        ErlangServers = "erlang_servers",
        /// The servers that an autoscaler must keep beyond the present demand.
        SpareServers = "spare_servers",
        /// The mean number of servers over the day, under a schedule or an autoscaler.
        MeanServers = "mean_servers",
        /// The mean number of servers that the requests would keep busy if all were served, in erlangs.
        OfferedLoad = "offered_load",
        /// The mean time for which a request holds a server.
        MeanService = "mean_service",
        /// The mean time from a request's arrival to the end of its service, of the requests that are served.
        MeanResponse = "mean_response",
        /// A quantile of that time.
        ResponseQuantile = "response_quantile",
        /// The share of all requests that are not done within the time that a target allows.
        LateResponses = "late_responses",
        /// The mean number of requests that wait or are in service.
        MeanInSystem = "mean_in_system",
        /// The mean number that wait.
        MeanWaiting = "mean_waiting",
        /// The share of all requests that leave before they are served.
        Abandoned = "abandoned",
        /// The requests in one interval of a schedule.
        Requests = "requests",
        /// A gateway's limit on the requests in a minute.
        RequestsPerMinute = "requests_per_minute",
        /// Its limit on the tokens in a minute.
        TokensPerMinute = "tokens_per_minute",
        /// The share of the requests that its limit on tokens alone refuses.
        LossByTokens = "loss_by_tokens",
        /// The share of the tokens that are in refused requests.
        TokenLoss = "token_loss",
    }
}

impl Metric {
    /// The powers of amount and of time in this metric's unit: `(1, -1)` for a rate.
    pub fn dimension(self) -> (i8, i8) {
        use Metric::*;
        match self {
            MeanRate | RateQuantile | PeakRate | Capacity | CapacityPerSource | MeanSpeed | SpeedQuantile
            | RuleCapacity | Rate | ClientRate | BusyHourAhead | BusyHourRate | Percentile95 | RecentPercentile95
            | HourOfDayRate | WeekdayBusyHour | WeeklyBusyHour | DownloadSpeed | Throughput => (1, -1),
            RateVariance => (2, -2),
            AsymptoticVariance => (2, -1),
            DecayRate => (-1, 0),
            Volume | LostVolume | MeanContent | Buffer | BurstVolume | Burst | LongestQueue | ClientBurst
            | ClientLost | Backlog | BacklogQuantile | WorstBacklog | Bdp | BdpOverRootN => (1, 0),
            Duration | Interval | MeanDelay | DelayQuantile | BufferDelay | RelaxationTime | QueueRelaxationTime
            | BurstLength | LongestDelay | ClientDelay | DrainTime | DrainTimeQuantile | WorstDelay | TimeToUpgrade
            | DownloadTime | RoundTripCost | Rtt | MeanService | MeanResponse | ResponseQuantile => (0, 1),
            Load | Burstiness | PeakToMean | Autocorrelation | Hurst | Skewness | GaussianDistance | Drift
            | DailyCycle | Count | CountBeside | Saturation | Samples | Overflow | Loss | MultiplexingGain
            | CumulativeLoss | MeanActive | ActiveProbability | RateProbability | SaturationLower | SaturationUpper
            | Slow | Congestion | Oversubscription | RuleCount | RuleSlow | Blocking | Late | Clients
            | ClientsTouched | Availability | SafeLoad | BusyHourLoad | Growth | Weeks | SpikeDays | DipDays | Step
            | SeasonalPeak | WaitProbability | Subscribers | Slowed | Room | Hurt | CutOff | Upgrades | Cost
            | Spending | LateDownloads | Connections | Servers | LittleServers | ErlangServers | SpareServers
            | MeanServers | OfferedLoad | LateResponses | MeanInSystem | MeanWaiting | Abandoned | Requests
            | RequestsPerMinute | TokensPerMinute | LossByTokens | TokenLoss => (0, 0),
        }
    }
}
