//! Rate limits: clients from each kind of file, the tools' lines, and long logs.

use std::fmt::Write;

use crate::support::{Run, run, run_on};

const LOG: &str = "examples/access.log";

fn config(run: &Run, metric: &str) -> String {
    run.rows(metric)[0]["config"].as_str().unwrap().to_string()
}

fn named(run: &Run, metric: &str) -> Vec<(String, f64)> {
    run.rows(metric)
        .iter()
        .map(|row| (row["client"].as_str().unwrap().to_string(), row["value"].as_f64().unwrap()))
        .collect()
}

fn line(client: &str, second: usize, path: &str, agent: &str) -> String {
    let (hour, minute) = (second / 3600, second / 60 % 60);
    format!(
        "{client} - - [02/Mar/2026:{hour:02}:{minute:02}:{:02} +0000] \"GET {path} HTTP/1.1\" 200 5 \"-\" \"{agent}\"\n",
        second % 60
    )
}

#[test]
fn clients_are_told_apart_by_any_field_in_any_order_of_rows() {
    let rows = [
        ("a", 9, "/x?1"),
        ("a", 8, "/z"),
        ("a", 9, "/w"),
        ("b", 0, "/x?2"),
        ("a", 0, "/y"),
        ("a", 0, "/x"),
        ("b", 0, "/x"),
        ("a", 0, "/y"),
    ];
    let text = String::from_iter(rows.map(|(who, at, path)| line(who, at, path, who)));
    let json = String::from_iter(rows.map(|(who, at, path)| {
        format!(
            "{{\"ts\": {}, \"status\": 200, \"uri\": \"{path}\", \"remote_addr\": \"{who}\", \"key\": \"{who}\"}}\n",
            1_700_000_000 + at
        )
    }));
    let table = "time,key\n".to_string()
        + &String::from_iter(rows.map(|(who, at, _)| format!("{},{who}\n", 1_700_000_000 + at)));
    let by = |input: &str, key: &str| {
        named(&run_on(input, &format!("size burst - --rate 1/s --loss 0 --per {key} --format json")), "client_burst")
    };
    for (input, key) in
        [(&text, "client"), (&text, "agent"), (&json, "client"), (&json, "key"), (&table, "key"), (&table, "2")]
    {
        assert_eq!(by(input, key), [("a".to_string(), 3.0), ("b".to_string(), 2.0)], "{key}");
    }
    for input in [&text, &json] {
        assert_eq!(by(input, "path")[..2], [("/x".to_string(), 3.0), ("/y".to_string(), 2.0)]);
        assert_eq!(by(input, "client --from 5s"), [("a".to_string(), 2.0)]);
    }
    run_on(&text, "size burst - --rate 1/s --loss 0 --per cookie").assert_fails(2, &["--per", "agent"]);
    run_on(&text, "size burst - --rate 1/s --loss 0 --per user").assert_fails(2, &["no packet or row has"]);
}

#[test]
fn a_captures_flows_have_the_sizes_that_they_have_when_chosen_alone() {
    let capture = "crates/statmux-cli/tests/exports/loopback.pcap";
    let all = run(&format!("size burst {capture} --direction both --rate 100kbps --loss 0 --per port --format json"));
    for (port, burst) in named(&all, "client_burst") {
        let alone =
            run(&format!("size burst {capture} --rate 100kbps --loss 0 --port {port} --direction in --format json"));
        assert!((alone.value("burst") / burst - 1.0).abs() < 1e-9, "{port}");
    }
    assert!(
        all.value("clients") > 1.0 && all.stderr.contains("warning:") && all.stderr.contains("first round trip"),
        "{}",
        all.stderr
    );
}

#[test]
fn each_tool_gets_the_limit_in_its_own_terms() {
    let lines = |rest: &str, metric: &str| config(&run(&format!("{rest} --format json")), metric);
    let sized = lines(&format!("size burst {LOG} --rate 1r/s --loss 0 --per client --for nginx"), "burst");
    assert!(
        sized.contains("$binary_remote_addr zone=statmux:1m rate=1r/s;") && sized.contains("burst=48 nodelay;"),
        "{sized}"
    );
    let one = lines(&format!("limit {LOG} --rate 90r/m --burst 1 --for nginx"), "loss");
    assert!(
        one.contains("limit_req_zone all ") && one.contains("rate=90r/m;") && one.contains("zone=statmux nodelay;"),
        "{one}"
    );
    let shaper =
        lines(&format!("limit {LOG} --rate 1r/s --burst 10 --shaper --per client --for nginx"), "longest_delay");
    assert!(shaper.contains("burst=48 delay=9;"), "{shaper}");
    let envoy = lines(&format!("limit {LOG} --rate 30r/s --burst 7 --for envoy"), "loss");
    assert!(envoy.contains("{max_tokens: 7, tokens_per_fill: 3, fill_interval: 0.1s}"), "{envoy}");
    let tc = lines("limit --constant 1Mbps --packet 1000B --rate 8Mbps --burst 64kB --for tc", "loss");
    assert!(tc.contains("tbf rate 8000000bit burst 64000 limit 79644"), "{tc}");
    assert!(tc.contains("police rate 8000000bit overhead 14 burst 69646 mtu 69644 "), "{tc}");

    // nginx keeps 1r/m as 0.016 a second, so a rate that is found must be rounded past that.
    let slow = run(&format!("size burst {LOG} --rate 1r/m --loss 0 --for nginx --format json"));
    assert!(
        slow.rows("burst")[0]["rate"] == 0.016
            && config(&slow, "burst").contains("rate=1r/m")
            && slow.stderr.contains("nginx keeps")
    );
    let minute = run_on(
        line("a", 0, "/", "") + &line("a", 60, "/", ""),
        "size rate - --burst 1 --loss 0 --for nginx --format json",
    );
    assert!(config(&minute, "rate").contains("rate=2r/m"));

    run(&format!("size burst {LOG} --rate 1r/s --loss 0 --for tc")).assert_fails(2, &["--unit B"]);
    run("limit --constant 1Mbps --rate 8Mbps --burst 64kB --for nginx").assert_fails(2, &["limits requests"]);
    run(&format!("size burst {LOG} --rate 1r/s --delay 1s --for envoy")).assert_fails(2, &["holds none back"]);
}

#[test]
fn names_from_a_file_stay_text() {
    let table = "time,x; return 200; #\n1700000000,=1+1\n1700000000,=1+1\n1700000003,\u{1b}[2Jb\n";
    let ask = |rest: &str| {
        run_on(table, &format!("size burst - --rate 1/s --loss 0 --per 'x; return 200; #' --decimal point {rest}"))
    };
    for tool in ["nginx", "envoy"] {
        ask(&format!("--for {tool}")).assert_fails(2, &["--header"]);
        assert!(!config(&ask(&format!("--for {tool} --header x-key --format json")), "burst").contains("return"));
    }
    assert!(ask("--format csv").stdout.contains(",'=1+1,") && !ask("").stdout.contains('\u{1b}'));
}

#[test]
fn a_long_log_is_read_in_pieces_as_a_short_one_is_read_whole() {
    const LINES: usize = 60_000;
    let (padding, mut text, mut json) = ("x".repeat(300), String::new(), String::new());
    let mut table = "ts,status,uri,client,note\n".to_string();
    for place in 0..LINES {
        let (who, at) = if place >= LINES - 7 { (7, LINES) } else { (place % 5, place) };
        text += &line(&who.to_string(), at, "/", &padding);
        let at = 1_700_000_000 + at;
        writeln!(
            json,
            "{{\"ts\": {at}, \"status\": 200, \"uri\": \"/\", \"client\": \"{who}\", \"note\": \"{padding}\"}}"
        )
        .unwrap();
        writeln!(table, "{at},200,/,{who},{padding}").unwrap();
    }
    for input in [&text, &json, &table, &text.replace('\n', "\r\n")] {
        assert!(input.len() > 17 << 20);
        let sized = run_on(input, "size burst - --rate 1r/s --loss 0 --per client --format json");
        assert!(
            sized.value("burst") == 7.0 && sized.value("clients") == 6.0 && sized.stderr.contains("60000 requests")
        );
    }
    run_on(table + "yesterday,200,/,1,x\n", "describe -").assert_fails(2, &["line 60002", "60002 | yesterday"]);
}

#[test]
fn a_limit_names_what_it_lacks_and_refuses_what_is_the_links() {
    run(&format!("size burst {LOG}")).assert_fails(2, &["--rate", "--loss", "--delay"]);
    run(&format!("limit {LOG} --rate 1r/s --burst 5 --capacity 3r/s"))
        .assert_fails(2, &["does not depend on the capacity"]);
    run(&format!("size rate {LOG} --burst 5 --loss 0 --quantile 0.9")).assert_fails(2, &["--per"]);
    run(&format!("size rate {LOG} --burst 2 --loss 0 --per client")).assert_fails(3, &["one instant", "whole seconds"]);
    run("size burst examples/uplink.toml --rate 2Gbps --loss 0.01 --per client").assert_fails(2, &["one log, capture"]);
}

#[test]
fn nginxs_msec_is_seconds_with_or_without_the_request() {
    for request in ["", r#", "status": 200, "request": "GET / HTTP/1.1""#] {
        let record =
            |at: usize| format!("{{\"msec\": \"17700000{at:02}.250\", \"remote_addr\": \"10.0.0.1\"{request}}}\n");
        let log = String::from_iter((0..30).map(record));
        // Each second leaves half a request over.
        assert_eq!(run_on(&log, "size burst - --rate 30r/m --loss 0 --per client --format json").value("burst"), 15.5);
    }
}

#[test]
fn ports_and_proxies_do_not_pass_for_clients() {
    let log = |client: fn(usize) -> String, forwarded: fn(usize) -> String| {
        let line = |at: usize| format!("{} \"{}\"\n", line(&client(at), at, "/", "x").trim_end(), forwarded(at));
        String::from_iter((0..30).map(line))
    };
    let ask = |log: &str, key: &str| run_on(log, &format!("limit - --rate 1/s --burst 5 --per {key} --format json"));
    let direct = log(|at| format!("10.0.0.{}:{}", at % 2, 4000 + at), |_| "-".into());
    assert_eq!(ask(&direct, "client").value("clients"), 2.0);
    let proxied = log(|_| "10.9.9.9".into(), |at| format!("192.0.2.{}, 10.0.0.{}", at % 3, at % 5));
    assert_eq!(["client", "forwarded", "remote_addr"].map(|key| ask(&proxied, key).value("clients")), [3.0, 3.0, 1.0]);
    // A limit by the connecting address would put all these clients in one bucket.
    assert!(ask(&proxied, "client --for nginx").stdout.contains("$http_x_forwarded_for"));
    assert!(ask(&log(|_| "10.9.9.9".into(), |_| "-".into()), "client").stderr.contains("X-Forwarded-For"));
}

#[test]
fn a_tables_numbers_weigh_its_rows_only_when_asked_to() {
    let table = |name: &str| {
        format!("time,tenant,{name}\n") + &String::from_iter((0..9).map(|at| format!("{at}.5,a,{}\n", 200 + at)))
    };
    let question = "size burst - --rate 1000r/s --loss 0 --per tenant --unit requests --format json";
    run_on(table("requests"), question).assert_fails(2, &["a row for each request"]);
    assert_eq!(run_on(table("code"), question).value("burst"), 1.0);
    assert_eq!(run_on(table("tokens"), &format!("{question} --column tokens")).value("burst"), 208.0);
}

#[test]
fn a_model_sends_whole_requests_to_a_limit() {
    let question = "limit --count 50 --peak 1r/s --mean 0.1r/s --mean-on 10s --rate 7r/s --burst 3 --format json";
    let (whole, fluid) = (run(question), run(&format!("{question} --queue fluid")));
    assert_eq!(whole.rows("loss")[0]["queue"], "packets");
    assert!(whole.value("loss") > 1.5 * fluid.value("loss"));
}

#[test]
fn limits_that_only_seem_to_work_are_warned_of() {
    assert!(run(&format!("limit {LOG} --rate 1/s --burst 5 --shaper")).stderr.contains("only because the trace ends"));
    let packets = "time,bytes\n0.0,300\n0.1,100\n0.25,100\n";
    let shallow = run_on(packets, "limit - --kind packets --rate 1Mbps --burst 200B --overhead 20B --for tc");
    assert!(shallow.stderr.contains("never pass"), "{}", shallow.stderr);
    for words in ["raised from 200 bytes", "overhead 20 burst 1534 limit", "police rate 1000000bit overhead 34"] {
        assert!(shallow.stdout.contains(words), "{}", shallow.stdout);
    }
}
