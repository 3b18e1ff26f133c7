//! The same requests in each format of access log, and inside each wrapper, give the same answers.

use std::path::Path;

use statmux_io::{Scenario, TraceOptions};

use crate::misreads::{described, rows};
use crate::support::{Run, run_in, run_on};

const BURST: &str = "size burst - --rate 1/s --loss 0 --per client --format json";

/// Two clients each send six requests at once, which take from one to six seconds. The second is at an IPv6 address.
fn log(format: &str) -> String {
    rows(12, |place| {
        let seconds = 1 + place / 2;
        let client = ["192.0.2.1", "2001:db8::7"][place % 2];
        let fields = [
            ("{client}", client.to_string()),
            ("{port}", (40_000 + place).to_string()),
            ("{start}", "08/Mar/2024:10:00:00".into()),
            ("{end}", format!("08/Mar/2024:10:00:0{seconds}")),
            ("{iso_start}", "2024-03-08T10:00:00.000Z".into()),
            ("{iso_end}", format!("2024-03-08T10:00:0{seconds}.000Z")),
            ("{s}", format!("{seconds}.000")),
            ("{ms}", format!("{seconds}000")),
        ];
        fields.iter().fold(format.to_string(), |line, (name, text)| line.replace(name, text))
    })
}

const NGINX: &str = r#"{client} - - [{end} +0000] "GET /a?b HTTP/1.1" 200 500 "-" "x/1 (y; z)" {s}"#;
const FORMATS: [&str; 12] = [
    NGINX,
    r#"{client} - - [{start} +0000] "GET /a HTTP/1.1" 200 500 "-" "-" 7 "web@docker" "http://10.0.0.7:80" {ms}ms"#,
    r#"h2 {iso_end} app/a/1 {client}:{port} 10.0.0.7:80 0.000 {s} 0.000 200 200 9 500 "GET https://a:443/a HTTP/2.0" "x y" - - arn "Root=1" "a" "-" 0 {iso_start} "forward""#,
    r#"http {iso_end} app/a/1 {client}:{port} 10.0.0.7:80 0.000 {s} 0.000 200 200 9 500 "GET http://a:80/a HTTP/1.1" "x y" - -"#,
    r#"{iso_start} elb {client}:{port} 10.0.0.7:80 0.000 {s} 0.000 200 200 9 500 "GET http://a:80/a HTTP/1.1" "x y" - -"#,
    "tls 2.0 {iso_end} net/a/1 g3 {client}:{port} 10.0.0.7:443 {ms} 2 9 500 - arn",
    r#"ab12 bucket [{start} +0000] {client} - R1 REST.GET.OBJECT a "GET /a HTTP/1.1" 404 NoSuchKey 500 - {ms} - "-" "x y" -"#,
    r#"{client}:{port} [{start}.000] www~ app/s1 0/0/-1/-1/+{ms} 503 +500 - - SC-- 3/3/0/0/3 0/0 {a|b} "GET /a HTTP/1.1""#,
    "{client}:{port} [{start}.000] db pool/s1 1/0/{ms} 500 -- 1/1/0/0/0 0/0",
    r#"[{iso_start}] "GET /a HTTP/2" 200 - 9 500 {ms} - "{client}, 10.0.0.1" "x y" "id" "a" "10.0.0.7:80""#,
    r#"[{iso_start}] "GET /a HTTP/2" 200 - via_upstream - "-" 9 500 {ms} 4 "-" "x y" "id" "a" "10.0.0.7:80" inbound|80|| 127.0.0.6:1 10.0.0.7:80 [{client}]:443 - default"#,
    r#"{"timestamp":"{iso_start}","httpRequest":{"remoteIp":"{client}","requestUrl":"/a","status":200,"responseSize":"500","latency":"{s}s"}}"#,
];

#[track_caller]
fn assert_six_at_once(run: &Run, what: &str) {
    assert_eq!(run.status, 0, "{what}: {}", run.stderr);
    assert_eq!((run.value("burst"), run.value("clients")), (6.0, 2.0), "{what}: {}", run.stderr);
}

/// One more request much later, so that the log spans some time.
fn with_a_straggler(format: &str) -> String {
    let text = log(format).replace("[192.0.2.1]", "192.0.2.1");
    let first = text.lines().next().unwrap().replace("10:00:0", "10:01:0");
    format!("{text}{first}\n")
}

#[test]
fn every_format_gives_the_arrivals_the_clients_the_bytes_and_the_durations() {
    for format in FORMATS {
        let text = with_a_straggler(format);
        assert_six_at_once(&run_on(&text, BURST), format);
        assert_eq!(described(&text, "--unit B").value("volume"), 13.0 * 500.0 * 8.0, "{format}");
        assert_eq!(run_on(&text, "size servers - --delay 1ms --format json").value("servers"), 12.0, "{format}");
    }
}

#[test]
fn wrappers_change_nothing() {
    let docker = |line: &str| serde_json::json!({"log": format!("{line}\n"), "stream": "stdout"}).to_string();
    let prefixes = [
        "Mar  8 10:00:09 10.9.9.9 web[7]: ",
        "<134>1 2024-03-08T10:00:09.1+01:00 lb web 7 - - ",
        "2024-03-08T10:00:09.123456789Z stdout F ",
        "[pod/web-5d/proxy] 2024-03-08T10:00:09.123456789Z ",
        "web-1   | ",
    ];
    for format in FORMATS {
        let text = format!("Starting\nListening on port 80\nReady\n{}", with_a_straggler(format));
        let wrapped = prefixes.map(|prefix| String::from_iter(text.lines().map(|line| format!("{prefix}{line}\n"))));
        for wrapped in wrapped.into_iter().chain([String::from_iter(text.lines().map(|line| docker(line) + "\n"))]) {
            assert_six_at_once(&run_on(&wrapped, BURST), &wrapped);
        }
    }
}

#[test]
fn a_proxy_is_seen_through_and_an_upstream_is_no_client() {
    let after_agent = r#"{peer} - - [{start} +0000] "GET /a HTTP/1.1" 200 500 "-" "x" "{other}""#;
    for (peer, other) in [("10.0.0.1", "{client}, 10.0.0.1"), ("{client}", "172.18.0.2:{port}")] {
        let text = with_a_straggler(&after_agent.replace("{peer}", peer).replace("{other}", other));
        assert_six_at_once(&run_on(&text, BURST), &text);
    }
}

#[test]
fn times_that_are_out_of_order_by_their_durations_are_starts() {
    let record = |(start, duration): (usize, usize)| {
        format!(
            r#"{{"time":"2024-03-08T10:00:{start:02}.5Z","ip":"192.0.2.1","path":"/","status":200,"duration_ms":{duration}e3}}"#
        )
    };
    // Six arrive at once, and a quick one is written between each two of them.
    let text = rows(12, |at| record(if at % 2 == 0 { (0, 5 + 4 * at) } else { (5 + 4 * at, 0) }));
    assert_eq!(run_on(text, BURST).value("burst"), 6.0);
}

#[test]
fn a_long_wrapped_log_is_read_in_chunks() {
    let line = |at: usize| {
        format!(
            "web-1 | 192.0.2.{}:{at} [08/Mar/2024:10:00:{:02}.000] db a/b 1/0/5 9 -- {}",
            at % 3,
            at % 60,
            "x".repeat(400)
        )
    };
    assert_eq!(run_on(rows(45_000, line), BURST).value("clients"), 3.0);
}

/// In each, one client sent six requests at once, which took from 0.1 to 1.1 s, and another sent four.
#[test]
fn the_logs_of_real_servers_show_a_burst_of_six() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/exports");
    for input in [
        "haproxy.log",
        "nginx-own.log --log-format '$msec|$remote_addr|$request_method $request_uri|$status|$bytes_sent|$request_time|$http_x_api_key'",
        r#"apache-own.log --log-format 'LogFormat "%{%Y-%m-%d %T}t.%{msec_frac}t %{%z}t %v %a \"%r\" %>s %B %D" own'"#,
    ] {
        let run = run_in(&folder, &format!("size burst {input} --rate 5/s --loss 0 --per client --format json"), b"");
        assert!((5.9..=6.0).contains(&run.value("burst")) && run.value("clients") == 2.0, "{input}");
    }
}

#[test]
fn an_unknown_format_asks_for_the_server_s_own() {
    let text = with_a_straggler("{iso_end};{client};GET /a;200;{s};key-{port}");
    run_on(&text, BURST).assert_fails(2, &["--log-format"]);
    let directive = "log_format own '$time_iso8601;$remote_addr;'\n  '$request;$status;$request_time;$http_x_key';";
    let given = format!("{BURST} --log-format \"{directive}\"");
    assert_six_at_once(&run_on(&text, &given), directive);
    assert_eq!(run_on(&text, &format!("{given} --time-marks start")).value("burst"), 1.0);
    assert_eq!(run_on(&text, &given.replace("--per client", "--per http_x_key")).value("clients"), 12.0);
    run_on(&text, &format!("{BURST} --log-format '%h %t %b'")).assert_fails(2, &["no line fits"]);
    run_on(&text, &format!("{BURST} --log-format '$remote_addr'")).assert_fails(2, &["no time"]);
}

#[test]
fn no_format_string_causes_a_panic() {
    let pieces = [
        "$",
        "%",
        "{",
        "}",
        "t",
        "h",
        "$msec",
        "$time_local",
        "$status",
        "$request",
        " ",
        "\"",
        "[",
        "]",
        "é",
        "\\",
        "'",
        "log_format ",
    ];
    let (text, mut state, mut refused) = (with_a_straggler(NGINX).replace("/a", "/é"), 7u64, 0);
    for _ in 0..5000 {
        let mut piece = |_| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            pieces[(state >> 33) as usize % pieces.len()]
        };
        let (format, mut options) = (String::from_iter((0..7).map(&mut piece)), TraceOptions::default());
        options.set("log_format", &format).unwrap();
        refused += usize::from(Scenario::read(text.as_bytes(), "log", &options).is_err());
    }
    assert!(refused > 4000);
}
