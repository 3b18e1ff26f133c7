//! Captures, flow records and access logs: what is taken of them, and what is said of how they were made.

use crate::misreads::{assert_reads, described, rows};
use crate::support::{Run, run_on};

const ETHERNET: u32 = 1;

/// The start of a frame with a TCP segment from 192.0.2.`from` to 192.0.2.`to`, whose ports are 1,000 more.
fn ip(from: u8, to: u8, id: u16, length: u16) -> Vec<u8> {
    let (ports, words) =
        ([from, to].map(|host| (1000 + u16::from(host)).to_be_bytes()), [length, id].map(u16::to_be_bytes));
    let sequence = u32::from(id).to_be_bytes();
    [
        &[0x45, 0][..],
        words.as_flattened(),
        &[0, 0, 64, 6, 0, 0, 192, 0, 2, from, 192, 0, 2, to],
        ports.as_flattened(),
        &sequence,
        &[0, 0, 0, 0, 0x50],
    ]
    .concat()
}

fn frame(from: u8, to: u8, id: u16, length: u16, vlan: u8) -> Vec<u8> {
    [&[2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 0x81, 0, 0, vlan, 8, 0][..], &ip(from, to, id, length - 18)].concat()
}

/// From each packet's milliseconds, its length and its first bytes.
fn pcap(link_type: u32, packets: impl IntoIterator<Item = (u32, u32, Vec<u8>)>) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 96, link_type].map(u32::to_le_bytes).concat();
    for (time, length, bytes) in packets {
        file.extend(
            [1_700_000_000 + time / 1000, time % 1000 * 1000, bytes.len() as u32, length]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend(bytes);
    }
    file
}

fn block(kind: u32, words: &[u32]) -> Vec<u8> {
    let length = 12 + 4 * words.len() as u32;
    [&[kind, length], words, &[length]].concat().into_iter().flat_map(u32::to_le_bytes).collect()
}

/// Each direction, with its bytes.
fn volumes(run: &Run) -> Vec<String> {
    let words = |row: serde_json::Value| {
        format!("{} {}", row["direction"].as_str().unwrap_or("all"), row["value"].as_f64().unwrap() / 8.0)
    };
    run.rows("volume").into_iter().map(words).collect()
}

#[test]
fn a_capture_is_cut_to_hosts_networks_ports_vlans_and_times() {
    let packet = |i: u32| {
        let (from, to, length) = [(1, 9, 1000), (9, 1, 100), (2, 9, 500)][i as usize % 3];
        (100 * i, u32::from(length), frame(from, to, 1 + i as u16, length, 10 + u8::from(from == 2)))
    };
    let capture = pcap(ETHERNET, (0..30).map(packet));
    assert_eq!(volumes(&described(&capture, "")), ["to 02:00:00:00:00:09 15000", "from 02:00:00:00:00:09 1000"]);
    assert_eq!(volumes(&described(&capture, "--net 192.0.2.0/30")), ["out 15000", "in 1000"]);
    for (flags, bytes) in [
        ("--direction both", 16_000.0),
        ("--host 02:00:00:00:00:09 --direction in", 15_000.0),
        ("--host 192.0.2.1 --direction out", 10_000.0),
        ("--net 192.0.2.0/30 --direction in", 1000.0),
        ("--port 1002", 5000.0),
        ("--port 1001-1002 --direction out", 15_000.0),
        ("--vlan 11,12", 5000.0),
        ("--vlan 11 --from 1s --to 2s", 1500.0),
    ] {
        assert_reads(&capture, flags, &[8.0 * bytes], "");
    }
    assert_reads(&capture, "--direction both --from 2023-11-14T22:13:21Z --to -1s", &[8.0 * 4800.0, 0.9], "");
    for (flags, words) in [
        ("--direction in", "--host or --net"),
        ("--host 192.0.2.77", "the most goes from"),
        ("--net 192.0.2.0/33", "192.0.2.0/24"),
        ("--unit bit", "--unit"),
        ("--column 2", "--column does not apply"),
        ("--kind counter", "--kind does not apply"),
    ] {
        described(&capture, flags).assert_fails(2, &[words]);
    }
}

#[test]
fn a_packet_that_is_seen_twice_counts_once() {
    let sighted = |times: u32, packet: &dyn Fn(u32) -> Vec<u8>| {
        pcap(ETHERNET, (0..20 * times).map(|i| (10 * (i / times), 1000, packet(i))))
    };
    let on_two_vlans = sighted(2, &|i| frame(1, 2, 1 + i as u16 / 2, 1000, 10 + i as u8 % 2));
    assert_reads(&on_two_vlans, "", &[160_000.0], "");
    assert_reads(&on_two_vlans, "--vlan 10", &[160_000.0], "");
    // IPv6 has no id, so UDP datagrams differ only in their checksum and their payload.
    let datagram = |number: u32| {
        let header = [&[0x86, 0xdd, 0x60, 0, 0, 0, 3, 178, 17, 64][..], &[1; 16], &[2; 16]].concat();
        [&[2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1][..], &header, &[0, 9, 0, 9, 3, 178, 0, 0], &number.to_be_bytes()]
            .concat()
    };
    assert_reads(sighted(3, &|i| datagram(i / 3)), "", &[160_000.0], "");
    // A generator sends the same bytes again and again, and each of them is traffic.
    assert_reads(sighted(2, &|_| frame(1, 2, 1, 1000, 1)), "", &[320_000.0], "");
}

#[test]
fn an_offloaded_packet_is_cut_into_those_of_the_line() {
    // The headers are 58 bytes, of which 40 count towards the MTU.
    let of = |length: u32| {
        pcap(ETHERNET, (0..9).map(move |i| (100 * i, length, frame(1, 2, 1 + i as u16, length as u16, 1))))
    };
    for (length, flags, pieces) in [
        (58 + 4 * 1460, "", 4.0),
        (58 + 10 * 1380, "", 10.0),
        (58 + 30_000, "", 21.0),
        (58 + 8960, "", 1.0),
        (58 + 3 * 8960, "", 3.0),
        (58 + 30_000, "--mtu 9000", 4.0),
    ] {
        let (read, bytes) = (described(of(length), flags), f64::from(length) + 58.0 * (pieces - 1.0));
        assert_eq!([read.value("samples"), read.value("volume")], [9.0 * pieces, 9.0 * 8.0 * bytes], "{length}");
    }
    // Of twenty packets that come at once, a buffer of five takes five.
    let lost = run_on(of(58 + 20 * 1460), "loss - --capacity 1Gbps --buffer 5packets --format json");
    assert!((lost.value("loss") - 0.75).abs() < 1e-9);
}

#[test]
fn directions_that_cannot_be_told_apart_are_asked_for() {
    let packet = |i: u32| {
        let ends = [1 + (i / 2 % 4) as u8, 101 + (i / 2 % 4) as u8];
        (10 * i, 1000, frame(ends[i as usize % 2], ends[1 - i as usize % 2], 1 + i as u16, 1000, 1))
    };
    let capture = pcap(ETHERNET, (0..40).map(packet));
    described(&capture, "").assert_fails(2, &["--net", "--direction both"]);
    assert_eq!(volumes(&described(&capture, "--direction both")), ["all 40000"]);
    let each = "- --net 192.0.2.0/28 --capacity 600kbps --buffer 2packets --loss 0";
    assert_eq!(
        run_on(&capture, &format!("size capacity {} --format json", each.replace("--capacity 600kbps", "")))
            .rows("capacity")
            .len(),
        2
    );
    // Each direction is 400 kbit/s, so only their sum would miss.
    let report = run_on(&capture, &format!("report {each} -o -")).stdout;
    assert!(
        ["in", "out"].iter().all(|name| report.contains(&format!("In the direction &quot;{name}&quot;"))),
        "{report}"
    );
    assert!(!report.contains("misses its"));
}

#[test]
fn a_quiet_direction_has_its_own_answer_and_its_own_line_of_tc() {
    // One packet in 25 goes back, and is as long as the others.
    let packet = |i: u32| {
        let (from, to) = if i.is_multiple_of(25) { (9, 1) } else { (1, 9) };
        (10 * i, 1000, frame(from, to, 1 + i as u16, 1000, 1))
    };
    let capture = pcap(ETHERNET, (0..100).map(packet));
    assert_eq!(volumes(&described(&capture, "")), ["to 02:00:00:00:00:09 96000", "from 02:00:00:00:00:09 4000"]);
    let sized = run_on(&capture, "size burst - --host 192.0.2.1 --rate 500kbps --loss 0 --for tc --format json");
    for row in sized.rows("burst") {
        let (config, leaves) = (row["config"].as_str().unwrap(), row["direction"] == "out");
        assert_eq!([config.contains("root tbf"), config.contains("action police")], [leaves, !leaves], "{config}");
    }
    // In a list, the direction that decides speaks for each case.
    let said = run_on(&capture, "size capacity - --host 192.0.2.1 --buffer 2kB,5kB --loss 0").stdout;
    assert_eq!(["\"out\"", "\"in\""].map(|name| said.matches(&format!("direction {name}")).count()), [2, 0], "{said}");
}

#[test]
fn a_captures_own_marks_and_drops_are_used() {
    let packet = |i: u32| block(6, &[0, 0, 1000 * i, 0, 100 + 100 * (i % 2), 0x0004_0002, 1 + i % 2, 0]);
    let start = [block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, 0, 0]), block(1, &[1, 0])].concat();
    let marked = [start, (0..10).flat_map(packet).collect()].concat();
    assert_eq!(volumes(&described(&marked, "")), ["out 1000", "in 500"]);
    assert_reads(&marked, "--direction out", &[8000.0], "");
    assert_reads(
        [marked, block(5, &[0, 0, 0, 0x0008_0005, 7, 0, 0])].concat(),
        "--direction in",
        &[4000.0],
        "dropped 7",
    );
}

#[test]
fn every_kind_of_pcapng_packet_block_counts() {
    let start = [block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, 0, 0]), block(1, &[1, 0])].concat();
    let (enhanced, simple) = (block(6, &[0, 0, 0, 0, 100]), block(3, &[20]));
    let obsolete_with_drops = block(2, &[4 << 16, 0, 1_000_000, 0, 3]);
    assert_reads([start, enhanced, simple, obsolete_with_drops].concat(), "", &[8.0 * 123.0, 1.0], "dropped 4");
}

#[test]
fn a_long_log_is_streamed_in_utf16_too() {
    let agent = "é".repeat(3000);
    let line =
        |i: usize| format!("192.0.2.1 - - [01/Mar/2024:10:00:{:02} +0100] \"GET /\" 200 5 \"-\" \"{agent}\"", i / 50);
    let log = format!("\u{feff}{}", rows(3000, line));
    let read = described(Vec::from_iter(log.encode_utf16().flat_map(u16::to_be_bytes)), "");
    assert_eq!([read.value("samples"), read.value("duration")], [3000.0, 59.0]);
    assert!(!read.stderr.contains("UTF-8"), "{}", read.stderr);
}

#[test]
fn a_pseudo_header_is_not_sent() {
    let cooked = [&[0, 0, 0, 1, 0, 6, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0][..], &ip(1, 2, 0, 40)].concat();
    for (link_type, bytes, sent) in
        [(127, vec![0, 0, 26, 0], 174.0), (192, vec![0, 0, 32, 0, 105, 0], 168.0), (113, cooked, 198.0)]
    {
        assert_reads(pcap(link_type, (0..2).map(|i| (10 * i, 200, bytes.clone()))), "", &[16.0 * sent], "");
    }
    assert_reads(pcap(220, (0..2).map(|i| (i, 200, Vec::new()))), "", &[3200.0], "link type 220");
}

#[test]
fn rotated_captures_are_joined_in_any_order_and_a_missing_one_is_no_silence() {
    let part = |number: u32| pcap(ETHERNET, (0..20).map(|i| (2000 * number + 100 * i, 100, Vec::new())));
    assert_reads([part(2), part(0), part(1)].concat(), "", &[48_000.0, 5.9], "");
    assert_reads([part(0), part(3)].concat(), "", &[32_000.0, 3.8], "gap of 4.1 s");
    assert_reads([part(0), part(3)].concat(), "--missing idle", &[32_000.0, 7.9], "");
}

#[test]
fn a_flow_is_spread_over_its_duration() {
    let zeek = "#separator \\x09\n#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tduration\torig_pkts\torig_ip_bytes\tresp_ip_bytes\n\
        #types\ttime\n1700000004.0\t192.0.2.2\t5\t2001:db8::1\t53\t-\t1\t50\t0\n\
        1700000000.0\t192.0.2.1\t5\t198.51.100.1\t443\t10.0\t9\t100\t1000\n1700000002.5\t192.0.2.1\t6\t198.51.100.1\t443\t5.0\t4\t50\t2000\n#close\t1\n";
    assert_reads(zeek, "--net 192.0.2.0/24 --direction in", &[24_000.0, 10.0, 4000.0], "spread evenly");
    assert_reads(zeek, "--net 192.0.2.0/24 --direction out", &[1600.0, 10.0, 560.0], "spread evenly");
    assert_reads(zeek, "--column resp_ip_bytes --from 8s", &[1600.0, 2.0], "spread evenly");
    assert_reads(zeek, "--unit packets --interval 5s", &[14.0, 10.0], "spread evenly");
    assert_reads(zeek, "--host 2001:db8::1", &[400.0, 10.0], "");
    let by_ends = "srcaddr dstaddr bytes start end\n192.0.2.1 192.0.2.2 600 1700000000 1700000060\n192.0.2.2 192.0.2.1 300 1700000030 1700000060\n";
    assert_reads(by_ends, "--direction both", &[7200.0, 60.0, 160.0], "spread evenly");
    assert_eq!(volumes(&described(by_ends, "")), ["to 192.0.2.2 600", "from 192.0.2.2 300"]);
    assert_eq!(volumes(&described(zeek, "--net 192.0.2.0/24")), ["in 3000", "out 200"]);
    let many_stations = format!("{by_ends}{}", by_ends.replace("192.0.2.", "198.51.100.").split_once('\n').unwrap().1);
    described(&many_stations, "").assert_fails(2, &["--net", "--direction both"]);
}

#[test]
fn an_access_log_counts_requests_and_knows_their_clients() {
    let line = |i: usize| {
        format!(
            r#"192.0.2.{} - a b [01/Mar/2024:10:00:{i:02} +0100] "GET /a"b, HTTP/1.1" 200 {}"#,
            i % 2,
            ["-", "50"][i % 2]
        )
    };
    let log = rows(40, line);
    assert_reads(&log, "", &[40.0, 39.0], "");
    assert_reads(&log, "--unit B", &[8000.0], "");
    assert_reads(rows(40, |i| format!("example.org:443 {}", line(i))), "--host 192.0.2.1 --from 10:00:20", &[10.0], "");
    assert!(
        described(log.clone() + "broken\n", "").stderr.contains("skipped 1 line(s) that are no requests, from line 41")
    );
    assert_reads(log.clone() + &"broken\n".repeat(9), "", &[40.0], "skipped 9 line(s)");
    described(log + &"GET /a HTTP/1.1 200\n".repeat(9), "").assert_fails(2, &["line 41", "combined"]);
    let iis = "#Software: x\n#Fields: date time cs-uri-stem c-ip sc-status sc-bytes time-taken\n".to_string()
        + &rows(9, |i| format!("2024-03-01 10:00:0{i} /a 192.0.2.1 200 10 {i}"));
    assert_reads(iis, "--unit B", &[720.0, 8.0], "");
}

#[test]
fn a_port_has_its_later_fragments_and_a_quiet_host_the_whole_time() {
    let packet = |i: u32| {
        let mut bytes = frame(if (30..45).contains(&i) { 2 } else { 1 }, 9, 1 + i as u16 / 3, 1000, 1);
        bytes[24..26].copy_from_slice(&[0x2000u16, 0x2001, 2][i as usize % 3].to_be_bytes());
        bytes.truncate(if i.is_multiple_of(3) { 99 } else { 38 });
        (100 * i, 1000, bytes)
    };
    let capture = pcap(ETHERNET, (0..90).map(packet));
    assert_reads(&capture, "--port 1002", &[120_000.0, 8.9], "");
    assert_reads(&capture, "--port 1002 --from 4s --to 6s", &[40_000.0, 2.0], "");
    assert_reads([capture.clone(), capture].concat(), "--vlan 1", &[720_000.0], "");
}

#[test]
fn a_list_of_packets_is_chosen_from_as_a_capture_is() {
    let list = "frame.time_relative,ip.src,ip.dst,frame.len\n".to_string()
        + &rows(20, |i| format!("{i},192.0.2.{},192.0.2.{},{}", 1 + i % 2, 2 - i % 2, [100, 50][i % 2]));
    assert_eq!(volumes(&described(&list, "")), ["to 192.0.2.2 1000", "from 192.0.2.2 500"]);
    assert_reads(&list, "--host 192.0.2.1 --direction out", &[8000.0], "");
}

#[test]
fn flows_are_known_under_many_names() {
    for (header, length) in [
        ("Start Time,Duration (ms),Source IP,Bytes", "2500"),
        ("flowStartMilliseconds,flowDurationMilliseconds,sourceIPv4Address,octetDeltaCount", "2500"),
        ("StartTime,Dur,SrcAddr,TotBytes", "2.5"),
        ("first,last,src4_addr,in_bytes", "1700000002500"),
    ] {
        let text = format!("{header}\n1700000000000,{length},192.0.2.1,1000\n1700000000000,{length},192.0.2.2,250\n");
        assert_reads(
            text,
            if header.contains("Tot") { "--direction both" } else { "" },
            &[10_000.0, 2.5, 4000.0],
            "spread evenly",
        );
    }
    assert_reads(
        "time,duration,src,size\n0,9,192.0.2.1,5\n1,9,192.0.2.1,5\n",
        "--kind packets --column size --unit B",
        &[],
        "flows",
    );
}

#[test]
fn a_scenario_opens_but_gives_no_answer_for_directions_that_cannot_be_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    let flows = "srcaddr dstaddr bytes start end\n192.0.2.1 192.0.2.2 600 0 60\n192.0.2.2 192.0.2.1 300 30 60\n\
                 198.51.100.1 198.51.100.2 600 0 60\n198.51.100.2 198.51.100.1 300 30 60\n";
    let (file, scenario) = (folder.path().join("link.toml"), "[[source]]\nmodel = \"trace\"\nfile = \"flows.txt\"\n");
    std::fs::write(folder.path().join("flows.txt"), flows).unwrap();
    let describe = || crate::support::run_in(folder.path(), "describe link.toml --format json", b"");

    std::fs::write(&file, scenario).unwrap();
    assert!(statmux_io::Scenario::open(&file, &Default::default()).is_ok());
    describe().assert_fails(2, &["both directions", "direction = \"both\""]);
    std::fs::write(&file, format!("{scenario}direction = \"both\"\n")).unwrap();
    assert_eq!(describe().value("volume"), 8.0 * 1800.0);
}
