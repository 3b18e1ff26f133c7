//! What a file says about itself is used: its unit, its sampling, its period, and what it lacks.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use statmux_io::{Scenario, TraceOptions};

use crate::misreads::{assert_reads, described, rows};

#[test]
fn a_unit_may_stand_in_a_column_in_a_row_or_beside_the_series() {
    let by_row = "time,value,unit\n0,1,Mbit/s\n1,2000,kbit/s\n2,125000,BytesPerSecond\n";
    let under_headings = "time,traffic\ns,Mbit/s\n0,1\n1,2\n2,1\n";
    let beside = r#"{"units":"megabits/s","start":1700000000,"step":1,"values":[1,2,1]}"#;
    let in_milliseconds = r#"{"unit":"Mbit/s","start":1700000000,"end":1700000003,"step":1000,"values":[1,2,1]}"#;
    for text in [by_row, under_headings, beside, in_milliseconds] {
        assert_reads(text, "", &[4e6, 3.0, 2e6], "");
    }
}

#[test]
fn percent_needs_the_link_that_it_is_of() {
    for text in ["time,In\n0,10 %\n1,30%\n", "time,Utilisation (%)\n0,10\n1,30\n"] {
        assert_reads(text, "--capacity 1Gbps", &[4e8], "");
        assert_reads(text, "--capacity 5Gbps --unit 10Mbit/s", &[4e8], "");
        described(text, "").assert_fails(2, &["percent", "--capacity"]);
    }
    assert_reads("time,95th %ile (Mbps)\n0,10\n1,30\n", "--capacity 1G", &[4e7], "");
    described("time,Utilisation\n0,300\n1,500\n", "--capacity 1G").assert_fails(2, &["no unit"]);
    described("time,In\n0,10 %\n1,30%\n", "--unit Mbit/s").assert_fails(2, &["1% of the link"]);
    described("time,Utilisation\n0,0.1\n1,0.3\n", "--capacity 1G").assert_fails(2, &["fractions or percent"]);
}

#[test]
fn each_sampled_record_counts_by_its_own_rate() {
    let samples = "TimeReceived,SrcAddr,Bytes,SamplingRate\n1700000000,192.0.2.1,100,1000\n1700000002,192.0.2.1,50,0\n";
    assert_reads(samples, "", &[8.0 * 100_050.0], "sampling rate");
    assert_reads(samples, "--kind packets --column Bytes --unit B", &[8.0 * 100_050.0], "sampling rate");
    described(samples.replace(",0\n", ",-4\n"), "").assert_fails(2, &["line 3", "not a sampling rate"]);
}

#[test]
fn long_sessions_count_only_within_the_period_of_the_log() {
    let usual = "start,duration,src_ip,bytes\n".to_string()
        + &rows(600, |at| format!("{},1,192.0.2.1,1000", 1_700_000_000 + at));
    for session in ["1699900300,100000,192.0.2.1,1000000", "1700000300,100000,192.0.2.1,1000000"] {
        assert_reads(format!("{usual}{session}\n"), "", &[8.0 * 603_000.0, 600.0], "long flow");
    }
}

#[test]
fn one_long_request_does_not_stretch_a_pool_s_period() {
    let log = "time,duration_s\n".to_string()
        + &rows(600, |at| format!("{}.5,0.25", 1_700_000_000 + at))
        + "1700000600,86400\n";
    assert!((described(log, "--pool --kind packets").value("offered_load") - 1.25).abs() < 0.01);
}

#[test]
fn bins_last_until_the_next_and_a_flow_that_both_ends_report_counts_once() {
    let binned = |at: usize| format!("192.0.2.{},2024-03-01 10:0{}:00,6000", at % 2, at / 2);
    assert_reads(
        format!("ip_src,stamp_inserted,bytes\n{}", rows(6, binned)),
        "",
        &[288_000.0, 180.0, 1600.0],
        "spread",
    );
    let reported = "start,end,src_ip,bytes,reporter\n0,1,10.0.0.1,5,DEST\n0,1,10.0.0.1,5,SRC\n0,1,192.0.2.1,2,DEST\n";
    assert_reads(reported, "", &[56.0], "");
}

#[test]
fn argus_s_sum_is_split_or_refused() {
    let flow = |column: &str| {
        format!("StartTime,Dur,SrcAddr,DstAddr,TotBytes,{column}\n1700000000,2,10.0.0.1,192.0.2.1,1000,100\n")
    };
    for (column, direction, bytes) in
        [("SrcBytes", "out", 100.0), ("SrcBytes", "in", 900.0), ("DstBytes", "out", 900.0)]
    {
        assert_reads(
            flow(column),
            &format!("--net 10.0.0.0/8 --direction {direction}"),
            &[8.0 * bytes],
            "spread evenly",
        );
    }
    described(flow("State"), "--net 10.0.0.0/8").assert_fails(2, &["both directions", "sbytes"]);
}

#[test]
fn pages_are_joined_and_a_reply_s_complaints_are_passed_on() {
    let page = |first: usize| {
        let points = Vec::from_iter((first..first + 3).map(|at| format!("[{},\"8\"]", 1_700_000_000 + at)));
        format!(r#"{{"data":{{"resultType":"matrix","result":[{{"metric":{{}},"values":[{}]}}]}}}}"#, points.join(","))
            + "\n"
    };
    let error = "{\"status\":\"error\",\"errorType\":\"timeout\",\"error\":\"query timed out\"}\n";
    assert_reads(page(3) + &page(0), "--unit bit/s", &[48.0, 6.0], "");
    assert_reads(error.to_string() + &page(0), "--unit bit/s", &[24.0, 3.0], "query timed out");
    let results = |status: &str, at: usize| {
        format!(
            r#"{{"MetricDataResults":[{{"Id":"m","Timestamps":[{at},{}],"Values":[1,1],"StatusCode":"{status}"}}]}}"#,
            at + 1
        ) + "\n"
    };
    assert_reads(results("PartialData", 0) + &results("Complete", 2), "--unit B", &[32.0], "");
    assert_reads(results("PartialData", 0), "--unit B", &[16.0], "PartialData");
    for (reply, words) in [
        (
            r#"{"jsonrpc":"2.0","error":{"code":-32602,"message":"Invalid params.","data":"Not authorised."}}"#,
            "Not authorised",
        ),
        (r#"{"results":[{"statement_id":0,"error":"database not found: net"}]}"#, "database not found"),
        (r#"{"code":"unauthorized","message":"unauthorized access"}"#, "unauthorized access"),
    ] {
        described(reply, "").assert_fails(2, &[words]);
    }
}

#[test]
fn azure_s_average_of_transactions_is_no_volume() {
    let reply = |name: &str, key: &str| {
        let points =
            Vec::from_iter((0..3).map(|hour| format!(r#"{{"timeStamp":"2024-03-01T0{hour}:00:00Z","{key}":60}}"#)));
        format!(
            r#"{{"value":[{{"name":{{"value":"{name}"}},"unit":"Bytes","timeseries":[{{"data":[{}]}}]}}]}}"#,
            points.join(",")
        )
    };
    assert_reads(reply("Egress", "total"), "", &[8.0 * 180.0], "");
    assert_reads(reply("Network Out Total", "average"), "", &[8.0 * 10_800.0], "");
    described(reply("Egress", "average"), "").assert_fails(2, &["Total"]);
}

/// An endless stream, which sets the flag after a while.
struct Endless(&'static [u8], usize, Arc<AtomicBool>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        buffer.iter_mut().for_each(|byte| (*byte, self.1) = (self.0[self.1 % self.0.len()], self.1 + 1));
        self.2.store(self.1 > 30 << 20, Ordering::Relaxed);
        assert!(self.1 < 40 << 20, "the reading went on");
        Ok(buffer.len())
    }
}

#[test]
fn reading_stops_when_it_is_interrupted() {
    for line in [&b"1700000000,5\n"[..], b"192.0.2.1 - - [08/Mar/2024:10:00:00 +0000] \"GET / HTTP/1.1\" 200 5\n"] {
        let flag = Arc::new(AtomicBool::new(false));
        let options = TraceOptions::default().interrupted_by(Arc::clone(&flag));
        assert!(Scenario::read(Endless(line, 0, flag), "endless", &options).unwrap_err().is_interrupted());
    }
    assert!(Scenario::read(&b"time,bytes\n0,1\n1,1\n"[..], "next", &TraceOptions::default()).is_ok());
}

#[test]
fn a_gap_in_a_series_of_requests_is_idle_for_a_pool_only_on_request() {
    let reply = r#"{"status":"success","data":{"resultType":"matrix","result":[{"metric":{"job":"web"},
        "values":[[1700000040,"10"],[1700000100,"10"],[1700000160,"10"],[1700000280,"10"]]}]}}"#;
    let flags = "--unit requests/s --service 1s";
    described(reply, flags).assert_fails(2, &["1 gap(s)", "--missing idle"]);
    assert!((described(reply, &format!("{flags} --missing idle")).value("offered_load") - 8.0).abs() < 1e-9);
}
