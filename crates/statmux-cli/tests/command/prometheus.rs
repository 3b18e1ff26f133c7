//! `--prometheus` against stand-ins on the loopback address. `python/tests/test_prometheus.py` has the real server.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::json;
use statmux_io::{Prometheus, TraceOptions};

use crate::support::{Run, run_in};

const PERIOD: &str = "--from 2024-01-01 --to 2024-03-01";
const QUERY: &str = "--query 'rate(if_receive_bytes_total[5m])'";
const TOKEN: &str = "s3cr3t-t0k3n";

struct Asked {
    head: String,
    times: Vec<u64>,
}

struct StandIn {
    url: String,
    asked: Arc<Mutex<Vec<Asked>>>,
}

/// `reply` gets each request and the count of those before it. If it gives nothing, the server hangs.
fn stand_in(reply: impl Fn(&Asked, usize) -> Option<String> + Send + 'static) -> StandIn {
    let (listener, asked) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Vec<Asked>>>::default());
    let server = StandIn { url: format!("http://{}", listener.local_addr().unwrap()), asked: Arc::clone(&asked) };
    std::thread::spawn(move || {
        let mut hanging = Vec::new();
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let head = Vec::from_iter(lines).join("\n");
            let numbers: HashMap<&str, u64> = head
                .split(['&', ' '])
                .filter_map(|pair| pair.split_once('='))
                .filter_map(|it| Some((it.0, it.1.parse().ok()?)))
                .collect();
            let times = (numbers["start"]..=numbers["end"]).step_by(numbers["step"] as usize).collect();
            let (request, mut asked) = (Asked { head, times }, asked.lock().unwrap());
            let text = reply(&request, asked.len());
            asked.push(request);
            drop(asked);
            match text {
                Some(text) => _ = stream.write_all(text.as_bytes()),
                None => hanging.push(stream),
            }
        }
    });
    server
}

fn response(status: &str, body: &str) -> Option<String> {
    Some(format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
}

/// Each device has a constant rate in bytes, which is twice as high when it is sent.
fn series(asked: &Asked, devices: &[(&str, f64)], warnings: &[&str]) -> Option<String> {
    let factor = if asked.head.contains("transmit") { 2.0 } else { 1.0 };
    let one = |&(device, rate): &(&str, f64)| {
        let values = Vec::from_iter(asked.times.iter().map(|time| json!([time, (factor * rate).to_string()])));
        json!({"metric": {"job": "snmp", "ifName": device}, "values": values})
    };
    let data = json!({"resultType": "matrix", "result": Vec::from_iter(devices.iter().map(one))});
    response("200 OK", &json!({"status": "success", "data": data, "warnings": warnings}).to_string())
}

fn one_link(asked: &Asked) -> Option<String> {
    series(asked, &[("eth0", 1e6)], &[])
}

impl StandIn {
    fn run(&self, arguments: &str, files: &[(&str, &str)]) -> Run {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        run_in(folder.path(), &format!("{arguments} --prometheus {} {PERIOD} --format json", self.url), b"")
    }

    fn describe(&self, flags: &str) -> Run {
        self.run(&format!("describe {QUERY} {flags}"), &[("token", &format!("{TOKEN}\n"))])
    }

    fn requests(&self) -> usize {
        self.asked.lock().unwrap().len()
    }
}

#[test]
fn pages_cover_the_period_once_at_the_query_s_window() {
    let server = stand_in(|asked, _| one_link(asked));
    let run = server.describe("");
    assert_eq!((run.value("mean_rate"), run.value("duration")), (8e6, 60.0 * 86_400.0));
    let asked = server.asked.lock().unwrap();
    assert!(asked.len() == 2 && asked.iter().all(|it| it.times.len() <= 11_000 && !it.head.contains("uthorization")));
    assert!(asked.iter().flat_map(|it| it.times.clone()).eq((1_704_067_200..1_709_251_200).step_by(300)));
}

#[test]
fn the_query_gives_the_unit_and_any_command_takes_the_series() {
    let server = stand_in(|asked, _| one_link(asked));
    let mean = |query: &str| server.run(&format!("describe --query '{query}'"), &[]).value("mean_rate");
    assert_eq!(mean("8 * rate(ifHCInOctets{ifAlias=\"a/b\"}[$__rate_interval])"), 1e6);
    assert!((mean("increase(x_bytes_total[1h])") / (8e6 / 3600.0) - 1.0).abs() < 1e-12);
    server.run("describe --query 'rate(x_bytes_total[1h]) / 1e3'", &[]).assert_fails(2, &["--unit"]);
    assert_eq!(server.run(&format!("loss {QUERY} --capacity 4Mbps --buffer 0"), &[]).value("loss"), 0.5);
    let pool = "describe --query 'rate(http_requests_total[1d])' --service 2us";
    assert!((server.run(pool, &[]).value("offered_load") - 2.0).abs() < 1e-9);
    server.run(&format!("describe {QUERY} --service 2us"), &[]).assert_fails(2, &["a series of requests"]);
    server
        .run(&format!("describe a.csv {QUERY}"), &[("a.csv", "time,bytes\n0,1\n1,1\n")])
        .assert_fails(2, &["neither"]);
}

#[test]
fn many_series_are_a_fleet_or_measure_a_list_or_a_network() {
    let server = stand_in(|asked, _| series(asked, &[("Gi0/1", 1e6), ("Gi0/2", 3e6)], &[]));
    let queries = "--query 'rate(if_receive_bytes_total[1h])' --query 'rate(if_transmit_bytes_total[1h])'";
    let percentiles =
        |run: Run| Vec::from_iter(run.rows("percentile_95").iter().map(|row| row["value"].as_f64().unwrap()));
    assert_eq!(percentiles(server.run(&format!("forecast {queries} --capacity 1G --growth 0.3"), &[])), [48e6, 16e6]);
    let list = [("list.csv", "name,series,capacity\nharbour,Gi0/1,25M\nGi0/2,,1G\n")];
    assert_eq!(percentiles(server.run(&format!("forecast list.csv {queries} --growth 0.3"), &list)), [16e6, 48e6]);
    let network = "[[link]]\nname = 'Gi0/2'\ncapacity = '1G'\n[[source]]\nmodel = 'on-off'\nat = 'Gi0/2'\ncount = 50\n\
                   peak = '50M'\nmean = '2M'";
    let run = server.run(&format!("describe network.toml {queries}"), &[("network.toml", network)]);
    assert!((run.value("mean_rate") / 48e6 - 1.0).abs() < 1e-3 && run.stderr.contains("Gi0/1"), "{}", run.stdout);
    server.describe("").assert_fails(2, &["--series"]);
}

#[test]
fn a_busy_server_is_asked_again_and_a_wrong_query_is_not() {
    let busy = stand_in(|asked, before| match before {
        0 => response("503 Service Unavailable", "starting"),
        1 => response("429 Too Many Requests\r\nRetry-After: 0", ""),
        2 => one_link(asked).map(|text| text[..text.len() / 2].into()),
        _ => one_link(asked),
    });
    assert_eq!(busy.describe("").value("duration"), 60.0 * 86_400.0);
    let small = stand_in(|asked, _| match asked.times.len() > 3000 {
        true => response(
            "422 No",
            r#"{"status":"error","error":"query processing would load too many samples into memory"}"#,
        ),
        false => one_link(asked),
    });
    assert_eq!(small.describe("").value("duration"), 60.0 * 86_400.0);
    for (status, body, words, requests) in [
        ("400 Bad", r#"{"status":"error","errorType":"bad_data","error":"1:5: parse error"}"#, "1:5: parse error", 1),
        ("503 Down\r\nRetry-After: 0", "", "try again later", 4),
        ("200 OK", "<html>Sign in</html>", "not the API", 1),
        ("401 No", "", "STATMUX_PROMETHEUS_TOKEN", 1),
        ("200 OK", r#"{"status":"success","data":{"resultType":"matrix","result":[]}}"#, "no series", 2),
    ] {
        let server = stand_in(move |_, _| response(status, body));
        server.describe("").assert_fails(2, &[words]);
        assert_eq!(server.requests(), requests, "{status}");
    }
}

#[test]
fn a_partial_reply_is_reported_in_the_server_s_words() {
    let run = stand_in(|asked, before| series(asked, &[("eth0", 1.0)], &["store 2 is down"][..before])).describe("");
    assert!(run.status == 0 && run.stderr.contains("warning") && run.stderr.contains("store 2 is down"));
}

#[test]
fn the_token_goes_to_the_given_address_alone_and_is_never_printed() {
    let elsewhere = stand_in(|asked, _| one_link(asked));
    let target = format!("302 Found\r\nLocation: {}/api?key=hidden", elsewhere.url.replace("//", "//me:hidden@"));
    let (moved, echo) =
        (stand_in(move |_, _| response(&target, "")), stand_in(|asked, _| response("403 No", &asked.head)));
    for (server, words) in [(&moved, "not followed"), (&echo, "refuses the token")] {
        let run = server.describe("--token-file token");
        run.assert_fails(2, &[words]);
        assert!(
            !run.stderr.contains(TOKEN)
                && !run.stderr.contains("hidden")
                && server.asked.lock().unwrap()[0].head.contains(&format!("Bearer {TOKEN}"))
        );
    }
    let direct = stand_in(|asked, _| one_link(asked));
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_statmux"));
    command.args(["describe", "--prometheus", &direct.url, "--query", "rate(x_bytes_total[1h])"]).env_clear();
    command.envs([
        ("http_proxy", &elsewhere.url[..]),
        ("ALL_PROXY", &elsewhere.url),
        ("STATMUX_PROMETHEUS_TOKEN", "a:b"),
    ]);
    assert!(command.output().unwrap().status.success() && direct.asked.lock().unwrap()[0].head.contains("Basic YTpi"));
    assert_eq!(elsewhere.requests(), 0);
    let with_password = Prometheus::at(&direct.url.replace("//", &format!("//me:{TOKEN}@"))).unwrap_err();
    assert!(!with_password.to_string().contains(TOKEN));
}

#[test]
fn a_server_that_hangs_or_refuses_ends_in_an_error() {
    stand_in(|_, _| None).describe("--timeout 200ms").assert_fails(2, &["no answer within 0.2 s"]);
    let flag = Arc::new(AtomicBool::new(false));
    let options = TraceOptions::default().interrupted_by(Arc::clone(&flag));
    let hanging = stand_in(move |_, _| {
        flag.store(true, Ordering::Relaxed);
        None
    });
    assert!(Prometheus::at(&hanging.url).unwrap().fetch(&["up"], &options, |_| {}).unwrap_err().is_interrupted());
    // A connection's own port is taken, but accepts no other.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let connection = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let closed = StandIn { url: format!("http://{}", connection.local_addr().unwrap()), asked: Arc::default() };
    closed.describe("").assert_fails(2, &["cannot be reached"]);
}
