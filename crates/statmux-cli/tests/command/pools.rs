use crate::support::{run, run_on};

const POOL: &str = "--service 120ms --servers 28 --format json";

#[test]
fn requests_wait_alike_from_flags_and_from_a_file() {
    let class = |name: &str| {
        format!(
            "[[source]]\nname = {name:?}\nmodel = \"poisson\"\narrival_rate = \"100 r/s\"\npacket = \"1 request\"\n"
        )
    };
    let typed = ["200/s", "200r/s", "12000r/m"].map(|rate| run(&format!("delay --arrivals {rate} {POOL}")));
    for found in typed.iter().chain([&run_on(class("a") + &class("b"), &format!("delay - {POOL}"))]) {
        // Erlang's C formula for 24 erlangs on 28 servers.
        assert!((found.value("wait_probability") - 0.333138527993).abs() < 1e-10);
    }
}

#[test]
fn what_a_pool_cannot_use_is_refused() {
    for (flags, cause) in [
        ("--servers 28 --capacity 300r/s", "capacity"),
        ("--servers 28 --time 1s", "time"),
        ("--servers 28 --peak 1r/s", "peak"),
        ("--servers 28 --rtt 20ms", "rtt"),
        ("", "servers"),
    ] {
        run(&format!("delay --arrivals 200/s --service 120ms {flags}")).assert_fails(2, &[cause]);
    }
    run(&format!("delay {POOL}")).assert_fails(2, &["--arrivals"]);
    run("delay --arrivals 200/s --service 120ms --servers 24").assert_fails(3, &["load"]);
    run_on("time,latency\n1,20\n2,30\n3,10\n", "delay - --servers 1").assert_fails(2, &["latency", "no unit"]);
}

#[test]
fn check_judges_a_pool() {
    let check = |servers| run(&format!("check --arrivals 200/s --service 120ms --delay 50ms --servers {servers}"));
    assert_eq!([31, 30, 20].map(|servers| check(servers).status), [0, 1, 1]);
}

/// Requests as the milliseconds of their arrivals and of their durations, all within one minute.
fn requests() -> Vec<(u64, u64)> {
    (0..200).map(|place| (1000 + place * 250 + place * place % 241, 50 + place * 7919 % 700)).collect()
}

/// The mean wait on two servers, in seconds.
fn mean_wait(requests: &[(u64, u64)]) -> f64 {
    let (mut free, mut total) = ([0, 0], 0);
    for &(arrival, service) in requests {
        let start = free[0].max(arrival);
        free = [free[1].min(start + service), free[1].max(start + service)];
        total += start - arrival;
    }
    total as f64 / 1000.0 / requests.len() as f64
}

#[test]
fn each_servers_log_gives_the_same_wait_in_its_own_units() {
    let seconds = |time: u64| format!("{}.{:03}", time / 1000, time % 1000);
    let epoch = |time: u64| seconds(1_772_442_000_000 + time);
    let stamp = |time: u64| format!("2026-03-02T09:00:{:0>6}Z", seconds(time));
    type Line<'a> = &'a dyn Fn(u64, u64) -> String;
    let formats: [(&str, Line, &str); 8] = [
        ("", &|at, took| format!(r#"{{"msec":"{}","request_time":"{}"}}"#, epoch(at + took), seconds(took)), ""),
        ("", &|at, took| format!(r#"{{"StartUTC":"{}","Duration":{took}000000}}"#, stamp(at)), ""),
        ("", &|at, took| format!(r#"{{"start_time":"{}","duration":{took},"response_code":200}}"#, stamp(at)), ""),
        (
            "",
            &|at, took| {
                format!(r#"{{"ts":{},"request":{{"uri":"/"}},"duration":{}}}"#, epoch(at + took), seconds(took))
            },
            "",
        ),
        ("start,end\n", &|at, took| format!("{},{}", stamp(at), stamp(at + took)), ""),
        ("arrival;duration (ms)\r\n", &|at, took| format!("{};{took}\r", stamp(at)), ""),
        ("time,latency\n", &|at, took| format!("{},{took}", stamp(at)), "--service 1ms*latency --time-marks start"),
        ("arrival,tokens\n", &|at, took| format!("{},{}", stamp(at), 2 * (took - 50)), "--service 50ms+0.5ms*tokens"),
    ];
    for (heading, line, flags) in formats {
        let log = heading.to_owned() + &String::from_iter(requests().iter().map(|it| line(it.0, it.1) + "\n"));
        let found = run_on(&log, &format!("delay - --servers 2 --format json {flags}")).value("mean_delay");
        assert!((found / mean_wait(&requests()) - 1.0).abs() < 1e-4, "{found}\n{}", &log[..200]);
    }
}

#[test]
fn whole_seconds_give_a_range_from_even_arrivals_to_simultaneous_ones() {
    let line = |&(at, took): &(u64, u64)| {
        let time = format!("02/Mar/2026:09:00:{:02} +0000", at / 1000);
        format!("192.0.2.1 - - [{time}] \"GET / HTTP/1.1\" 200 5 \"-\" \"curl\" {took}000\n")
    };
    // Apache stamps a request when it arrives, and writes it when it ends.
    let mut written = requests();
    written.sort_by_key(|(at, took)| at + took);
    let row = run_on(String::from_iter(written.iter().map(line)), "delay - --servers 2 --format json");
    written.sort_by_key(|(at, _)| at / 1000);
    let placed = |width: u64| {
        let seconds = written.chunk_by(|a, b| a.0 / 1000 == b.0 / 1000);
        let spread = |all: &[(u64, u64)]| {
            Vec::from_iter(
                all.iter().zip(0..).map(|(it, place)| (it.0 / 1000 * 1000 + place * width / all.len() as u64, it.1)),
            )
        };
        mean_wait(&Vec::from_iter(seconds.flat_map(spread)))
    };
    let row = &row.rows("mean_delay")[0];
    for (end, width) in [("low", 1000), ("high", 0)] {
        assert!((row[end].as_f64().unwrap() / placed(width) - 1.0).abs() < 0.01, "{} {row}", placed(width));
    }
    assert_eq!(row["kind"], "approximation");
}

#[test]
fn a_table_of_calls_reads_alike_however_it_is_typed() {
    let counts = |table: &str| {
        let rows = run_on(table, "size servers - --delay 20s --quantile 80% --format json").rows("servers");
        Vec::from_iter(rows.iter().map(|row| row["value"].as_f64().unwrap()))
    };
    let plain = counts("time,calls,aht (s)\n08:00,35,240\n08:30,54,242\n09:00,86,244\n");
    let typed =
        counts("Interval;Calls offered;AHT\n08:00-08:30;35;04:00\n08:30-09:00;54;04:02\n09:00-09:30;86;04:04\n");
    assert!(plain.len() == 3 && plain == typed, "{plain:?} {typed:?}");
}

#[test]
fn the_whole_time_of_a_request_is_taken_and_not_a_part() {
    let twice = |line: &str| [1, 2].map(|second| line.replace('#', &second.to_string()) + "\n").concat();
    let parts = "time,calls,talk time,wrap\n".to_owned() + &twice("0#:00,10,0:03:00,0:01:00");
    for (input, flags, expected) in [
        (
            twice(r#"192.0.2.1 - - [02/Mar/2026:09:00:0# +0000] "GET / HTTP/1.1" 200 5 "-" "curl" 0.001 0.495"#),
            "",
            0.495,
        ),
        ("start,end,db_duration_ms\n".to_owned() + &twice("2026-03-02T09:00:0#.1,2026-03-02T09:00:0#.6,4"), "", 0.5),
        ("time,calls,talk time,aht\n".to_owned() + &twice("0#:00,10,3:00,4:30"), "", 270.0),
        ("time,agent,latency_ms\n".to_owned() + &twice("2026-03-02T09:00:0#.1,curl,400"), "", 0.4),
        (parts.replace("talk time", "talk"), "--service 1s*talk+1s*wrap", 240.0),
    ] {
        let found = run_on(&input, &format!("describe - --servers 1 --format json {flags}")).value("mean_service");
        assert!((found / expected - 1.0).abs() < 1e-9, "{found}\n{input}");
    }
    for (input, cause) in [
        (parts, "more than the talk"),
        ("time,handle_time_ms,duration_ms\n".to_owned() + &twice("2026-03-02T09:00:0#.1,10,400"), "may each hold"),
        ("time,calls,total talk time\n".to_owned() + &twice("0#:00,10,5:00:00"), "the sum"),
        ("time,calls,response time (s)\n".to_owned() + &twice("0#:00,10,12"), "handling times"),
        ("interval,calls,aht\n06:00-08:00,9,4:00\n08:00-08:30,9,4:00\n".into(), "equally long"),
        (twice(r#"{"time":"2026-03-02T09:00:0#.3Z","response_code":200,"duration":0.044}"#), "no unit"),
        (twice(r#"{"time":"2026-03-02T09:00:0#.3Z","status":200,"request_time":44.35}"#), "no unit"),
    ] {
        run_on(input, "describe - --servers 1").assert_fails(2, &[cause]);
    }
}
