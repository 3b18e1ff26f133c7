//! Networks from an operator's own tables, from LibreQoS's files and from monitoring data.

use std::fmt::Write;

use crate::support::{Run, project_root, run, run_in};

const LINKS: &str = "name,parent,capacity\nCore,,300 Mbit/s\nHill,Core,120 Mbit/s\nTown,Core,230 Mbit/s\n";
const SUBSCRIBERS: &str = "link,plan,count\nHill,50 Mbit/s,10\nTown,100 Mbit/s,8\n";

fn with_files(files: &[(&str, &[u8])], arguments: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("graphs")).unwrap();
    files.iter().for_each(|(name, content)| std::fs::write(folder.path().join(name), content).unwrap());
    run_in(folder.path(), &format!("{arguments} --format json"), b"")
}

fn speed(links: impl AsRef<[u8]>, subscribers: &str, flags: &str) -> Run {
    let files = [("links", links.as_ref()), ("subscribers", subscribers.as_bytes())];
    with_files(&files, &format!("speed links --subscribers subscribers --mean 6Mbps --mean-on 1s {flags}"))
}

#[track_caller]
fn values(run: &Run, metric: &str) -> Vec<f64> {
    run.rows(metric).iter().map(|row| row["value"].as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_the_same(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance * expected;
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} {expected:?}");
}

#[test]
fn tables_in_an_operators_own_words_give_the_same_answer() {
    let expected = values(&speed(LINKS, SUBSCRIBERS, ""), "slow");
    let workbook = std::fs::read(project_root().join("crates/statmux-cli/tests/specimens/links.xlsx")).unwrap();
    let links = [
        "\u{feff}Site;Fed from;Bandwidth (Gbit/s);Notes\r\nCore;-;0,3;\r\nHill;core;0,12;new\r\nTown;Core;0,23;\r\n".into(),
        "Exported today\n\nNode\tUpstream\tDownload Mbps\nTown\tCore\t230\nHill\tCore\t120\nCore\t\t300\nTotal\t\t650\n".into(),
        "Was,Woher,Speed\nCore,,300M/300M\nHill,Core,120M/30M\nTown,Core,230M/50M\n".into(),
        "Link,Parent,Capacity\n,,Mbit/s\nCore,,300\nHill,Core,120\nTown,Core,230\n".into(),
        "ID,Site name,Parent ID,Channel bandwidth (MHz),Rate Up/Down (Mbps)\n1,Core,,,300/300\n2,Hill,1,40,30/120\n3,Town,1,80,50/230\n".into(),
        workbook,
    ];
    links.iter().for_each(|links| assert_the_same(&values(&speed(links, SUBSCRIBERS, ""), "slow"), &expected, 1e-9));
    let one_by_one = String::from_iter((0..18).map(|number| match number {
        ..10 => format!("#{number},\"1, High Street\",Core,hill,50/10 Mbps\n"),
        _ => format!("#{number},The Mill,Core,TOWN,100/20 Mbps\n"),
    }));
    for (subscribers, flags) in [
("Tower,AP,Plan,Status,Qty,Avg usage (GB/month)\nCore,Hill,50M,Active,10,300\nTown,,Fibre 100 Mb,Online,8,300\nGone,,,Cancelled,5,0\n".into(), ""),
        (format!("Account,Address,Site,AP,Package\n{one_by_one}"), ""),
        ("Wo;Tarif;Anzahl\nHill;50;4\nTown;100;8\nHill;50;6\n".into(), "--columns plan=Tarif,count=Anzahl --unit Mbps"),
    ] {
        assert_the_same(&values(&speed(LINKS, &subscribers, flags), "slow"), &expected, 1e-9);
    }
}

#[test]
fn one_workbook_may_hold_both_tables_and_several_sheets_are_taken_only_if_named() {
    let file = "crates/statmux-cli/tests/specimens/links.xlsx";
    let ask = |flags: &str| run(&format!("describe {file} --subscribers {file} --mean 1Mbps --format json {flags}"));
    ask("").assert_fails(2, &["\"Wireless\", \"Fibre\"", "--sheet"]);
    ask("--sheet Fiber").assert_fails(2, &["Fiber"]);
    ask("--sheet Wireless,Fiber --measured examples/monitoring").assert_fails(2, &["Fiber"]);
    assert_eq!(values(&ask("--sheet Fibre"), "subscribers"), [8.0, 0.0, 8.0]);
    // The hill's utilisation is 50% of 120 Mbit/s.
    assert_the_same(&values(&ask("--sheet Wireless,Fibre"), "mean_rate"), &[68e6, 60e6, 8e6], 1e-9);
}

#[test]
fn all_rows_that_cannot_be_used_come_in_one_message_that_quotes_no_subscriber() {
    let links = "name,parent,capacity\nCore,,1G\nA,B,1G\nB,A,1G\nHill,Cor,1G\nTown,Core,\n";
    let subscribers = "name,link,plan\nMill Lane,Hill,\nHigh Street,Twon,50M\nThe Green,Hill,\nOld Road,Hill,50M\n";
    let run = speed(links, subscribers, "");
    let causes = ["links, line 3: the parents", "line 5: the parent \"Cor\"", "line 6: the link has no capacity"];
    run.assert_fails(2, &causes);
    run.assert_fails(2, &["subscribers, lines 2, 4: the subscriber has no plan", "line 3: there is no link \"Twon\""]);
    assert!(!run.stderr.contains("Lane") && !run.stderr.contains("Street"));
}

#[test]
fn what_a_table_leaves_in_doubt_is_asked_for() {
    speed(LINKS.replace(" Mbit/s", ""), SUBSCRIBERS, "").assert_fails(2, &["no unit", "--unit"]);
    speed(LINKS, "link,plan\nHill,10M/50M\n", "").assert_fails(2, &["Up/Down"]);
    speed(LINKS, "link,plan\nHill,Home 5G\n", "").assert_fails(2, &["holds no rate"]);
    speed(LINKS, "link,plan\nHill,Gold 2\n", "--unit Mbps").assert_fails(2, &["holds no rate"]);
    speed(LINKS, "site,ap,plan\nCore,Hill,50M\nCore,Gone,50M\nCore,Lost,50M\n", "").assert_fails(2, &["Gone", "Lost"]);
    speed(SUBSCRIBERS, LINKS, "").assert_fails(2, &["table of subscribers"]);
    speed(LINKS, "link,plan,plan\nHill,1M,2M\n", "").assert_fails(2, &["--columns plan="]);
    let files = [("links", LINKS.as_bytes()), ("subscribers", SUBSCRIBERS.as_bytes())];
    with_files(&files, "speed links --subscribers subscribers").assert_fails(2, &["--mean"]);
    with_files(&files, "speed links").assert_fails(2, &["--subscribers"]);
}

#[test]
fn libreqos_counts_each_circuit_once_and_passes_through_virtual_nodes() {
    let network = r#"{"Region": {"virtual": true, "downloadBandwidthMbps": 1, "uploadBandwidthMbps": 1, "children": {
        "Hill": {"downloadBandwidthMbps": "120", "uploadBandwidthMbps": 20}}},
        "Town": {"downloadBandwidthMbps": 230, "uploadBandwidthMbps": 50}}"#;
    let mut devices = "# Shaped devices\nCircuit ID,Circuit Name,Device ID,Device Name,Parent Node,MAC,IPv4,IPv6,\
                       Download Min Mbps,Upload Min Mbps,Download Max Mbps,Upload Max Mbps,Comment\n"
        .to_string();
    for (circuit, device) in (0..18).flat_map(|circuit| [(circuit, 0), (circuit, 1)]) {
        let (parent, plan) = if circuit < 10 { ("Hill", 50) } else { ("Town", 100) };
        writeln!(devices, "{circuit},\"{circuit}, Mill Lane\",{device},router,{parent},,,,2,1,{plan},10,").unwrap();
    }
    let run = speed(network, &devices, "--capacity 300Mbps");
    assert_the_same(&values(&run, "slow"), &values(&speed(LINKS, SUBSCRIBERS, ""), "slow"), 1e-9);
    assert!(!run.stdout.contains("Mill Lane"));
    speed("{}", &devices, "").assert_fails(2, &["flat", "--capacity"]);
}

#[test]
fn a_folder_of_monitoring_files_gives_the_means_and_their_growth() {
    // For 30 weeks, the busy hour grows by 40% a year, and ends at 45 Mbit/s.
    let (hours, mut series) = (30 * 168, "time,rate\n".to_string());
    for hour in 0..hours {
        let (years, of_the_day) = (f64::from(hour - hours) / 8766.0, if hour % 24 == 20 { 1.0 } else { 0.4 });
        writeln!(series, "{},{}", 1_767_571_200 + 3600 * hour, 45.0 * of_the_day * 1.4f64.powf(years)).unwrap();
    }
    let files =
        [("links", LINKS), ("subscribers", SUBSCRIBERS), ("graphs/hill.csv", &series), ("graphs/town.csv", &series)];
    let ask = |flags: &str| {
        with_files(
            &files.map(|it| (it.0, it.1.as_bytes())),
            &format!("{flags} links --subscribers subscribers --measured graphs --unit Mbps"),
        )
    };
    assert_the_same(&values(&ask("describe"), "mean_rate"), &[90e6, 45e6, 45e6], 0.02);
    assert_the_same(&values(&ask("describe --after 1y"), "mean_rate"), &[126e6, 63e6, 63e6], 0.05);
    let first = &ask("forecast --slow 15%").rows("time_to_upgrade")[0];
    assert!(first["kind"] == "approximation" && first["date"].as_str().unwrap() >= "2026-08", "{first}");
}
