//! The questions about a network, what-ifs on one link, and `check`.

use serde_json::Value;

use crate::support::{project_root, run, run_in, run_on};

const ISP: &str = "examples/isp/links.csv --subscribers examples/isp/subscribers.csv";
const TREE: &str = "crates/statmux-cli/tests/reference/inputs/small-tree.toml";

fn slow(arguments: &str) -> Vec<f64> {
    run(&format!("{arguments} --format json")).rows("slow").iter().map(|row| row["value"].as_f64().unwrap()).collect()
}

#[track_caller]
fn assert_same_slow(one: &str, other: &str) {
    let (one, other) = (slow(one), slow(other));
    assert!(
        one.len() == other.len() && one.iter().zip(&other).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
        "{one:?} {other:?}"
    );
}

#[test]
fn a_large_network_opens_with_a_few_rows_and_json_has_them_all() {
    for question in ["describe", "speed", "admit", "speed --fail each"] {
        let lines = |flags: &str| run(&format!("{question} {ISP} {flags}")).stdout.lines().count();
        assert!(lines("") < 32 && lines("--all") > 218, "{question}");
    }
    let rows = run(&format!("speed {ISP} --format json")).rows("slow");
    assert!(rows.len() > 700 && rows.iter().all(|row| row["link"].is_string() && row["kind"] == "approximation"));
}

#[test]
fn check_gives_its_verdict_as_an_exit_status_for_one_link_and_for_a_network() {
    let link = "--count 250 --peak 100Mbps --mean 3Mbps --capacity 1.2Gbps";
    for (arguments, status, name) in [
        (format!("{link} --slow 2%"), 0, "met"),
        (format!("{link} --slow 1.9%"), 1, "missed"),
        ("examples/uplink.toml --loss 1e-3".into(), 0, "met"),
        ("examples/uplink.toml --loss 1e-4".into(), 1, "missed"),
        (ISP.into(), 1, "missed"),
        (format!("{TREE} --slow 30%"), 0, "met"),
        (format!("{TREE} --slow 30% --fail hill-ap"), 1, "missed"),
    ] {
        let found = run(&format!("check {arguments} --format json"));
        let json: Value = serde_json::from_str(&found.stdout).unwrap();
        assert_eq!((found.status, json["status"].as_str()), (status, Some(name)), "{arguments}");
    }
    let worst = slow(&format!("speed {ISP}")).into_iter().fold(0.0, f64::max);
    assert_eq!(run(&format!("check {ISP} --slow {}", 1.02 * worst)).status, 3);
    assert_eq!(run(&format!("check {ISP} --slow {}", 1.3 * worst)).status, 3);
}

#[test]
fn check_takes_both_directions_where_both_are_known() {
    let scenario = "[[link]]\nname = \"dsl\"\ncapacity = 100\ncapacity_up = 4\n[[source]]\nmodel = \"on-off\"\n\
                    at = \"dsl\"\ncount = 10\npeak = 10\nmean = 1\npeak_up = 2\nmean_up = 0.3\n";
    let both = run_on(scenario, "check -");
    assert!(both.status == 1 && both.stdout.starts_with("In the direction up"), "{}", both.stdout);
    assert_eq!(run_on(scenario, "check - --direction down").status, 0);
    let partly = format!("{scenario}[[source]]\nmodel = \"constant\"\nat = \"dsl\"\nrate = 1\n");
    assert_eq!(["check -", "check - --direction down"].map(|it| run_on(&partly, it).status), [3, 0]);
    let plan = run_on(scenario, "forecast - --growth 1% --ports 20,200 --format json").rows("time_to_upgrade");
    assert!(plan.len() == 1 && plan[0]["direction"] == "up" && plan[0]["capacity"] == 20.0, "{plan:?}");
}

#[test]
fn a_stream_that_is_cut_off_misses_its_delay_and_is_named() {
    let text = std::fs::read_to_string(project_root().join("examples/route.toml")).unwrap().replace("buffer =", "# ");
    assert_eq!(run_on(&text, "check - --delay 500ms --fail branch").status, 1);
    assert!(run_on(&text, "delay - --fail branch").stderr.contains("cuts off \"voice\", \"cameras\""));
}

#[test]
fn a_classes_own_target_stands_in_for_the_usual_one() {
    let scenario = "[[link]]\nname = \"a\"\ncapacity = 400\n[[source]]\nmodel = \"on-off\"\nat = \"a\"\ncount = 20\npeak = 50\nmean = 3\n";
    for (question, metric) in [("admit", "room"), ("size capacity --link a", "capacity")] {
        let own = run_on(format!("{scenario}target = {{ slow = 1e-4 }}"), &format!("{question} - --format json"));
        assert_eq!(
            own.value(metric),
            run_on(scenario, &format!("{question} - --slow 1e-4 --format json")).value(metric)
        );
    }
}

#[test]
fn an_upload_has_the_volume_that_was_given() {
    let scenario = |rates: [&str; 2]| {
        let class =
            |rates| format!("[[source]]\nmodel = \"on-off\"\nat = \"a\"\ncount = 12\nmean_on = \"10 MB\"\n{rates}\n");
        format!("[[link]]\nname = \"a\"\ncapacity = \"40M\"\n{}", rates.map(class).concat())
    };
    let both = scenario([
        "peak = '1G'\nmean = '2M'\npeak_up = '10M'\nmean_up = '1M'",
        "peak = '30M'\nmean = '2M'\nmean_up = '1M'",
    ]);
    let up = run_on(both, "speed - --direction up --format json").value("slow");
    let written = run_on(scenario(["peak = '10M'\nmean = '1M'", "peak = '30M'\nmean = '1M'"]), "speed - --format json");
    assert!((up / written.value("slow") - 1.0).abs() < 1e-6);
}

#[test]
fn what_ifs_on_one_link_equal_the_link_that_they_describe() {
    let (today, speed) = ("--plan 40,50Mbps,2Mbps,1s", "speed --capacity 300Mbps");
    assert_same_slow(
        &format!("{speed} {today} --growth 50% --after 2y"),
        &format!("{speed} --plan 40,50Mbps,4.5Mbps,1s"),
    );
    assert_same_slow(
        &format!("{speed} {today} --move 25%,50Mbps,100Mbps"),
        &format!("{speed} --plan 30,50Mbps,2Mbps,1s --plan 10,100Mbps,2Mbps,0.5s"),
    );
    assert_same_slow(
        "speed examples/uplink.toml --plan 5,500Mbps,5Mbps,1s",
        "speed --capacity 1.5Gbps --plan 250,100Mbps,3Mbps,2s --plan 5,500Mbps,5Mbps,1s",
    );
}

#[test]
fn a_new_plan_in_a_network_is_one_more_class_at_its_link() {
    let text = std::fs::read_to_string(project_root().join(TREE)).unwrap()
        + "[[source]]\nmodel = \"on-off\"\ncount = 2\npeak = \"80M\"\nmean = \"4M\"\nmean_on = \"1 s\"\nat = \"town-ap\"\n";
    let flags = "--format json --method exact";
    let tried = run(&format!("speed {TREE} --link town-ap --plan 2,80M,4M,1s {flags}")).rows("slow");
    let written = run_on(text, &format!("speed - {flags}")).rows("slow");
    assert_eq!(tried.len(), 4);
    for (tried, written) in tried.iter().zip(written) {
        assert!((tried["value"].as_f64().unwrap() / written["value"].as_f64().unwrap() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn what_a_network_cannot_use_is_refused() {
    for (question, cause) in [
        ("loss --time 1s", "--time does not apply"),
        ("speed --test 10s", "--test does not apply"),
        ("speed --capacity 1G", "--link"),
        ("speed --fail nowhere", "there is no link \"nowhere\""),
        ("speed --growth 30%", "--after"),
        ("check --growth 30%", "--after"),
        ("check --link nowhere", "there is no link"),
        ("size capacity --slow 1%,2% --link backhaul", "not a list"),
        ("size buffer --loss 1e-3", "one link"),
        ("forecast", "give growth"),
        ("loss", "packet"),
    ] {
        run(&format!("{question} {TREE}")).assert_fails(2, &[cause]);
    }
    run("speed examples/pon.toml --fail each").assert_fails(2, &["network"]);
}

#[test]
fn names_from_files_stay_text_in_a_report_and_in_csv() {
    let folder = tempfile::tempdir().unwrap();
    let links = "name,parent,capacity\n=core(),,300M\n<img src=x onerror=a()>,=core(),60M\n";
    std::fs::write(folder.path().join("links.csv"), links).unwrap();
    let ask = |question: &str| {
        let subscribers = b"link,plan,count\n<img src=x onerror=a()>,50M,10\n";
        std::fs::write(folder.path().join("subscribers.csv"), subscribers).unwrap();
        run_in(folder.path(), &format!("{question} links.csv --subscribers subscribers.csv --mean 3M"), b"")
    };
    assert_eq!(ask("report --growth 20% --years 2 -o network.html").status, 0);
    let page = std::fs::read_to_string(folder.path().join("network.html")).unwrap();
    assert!(page.contains("&lt;img src=x") && !page.contains("<img") && page.contains("class=\"tree\""));
    let csv = ask("describe --format csv").stdout;
    assert!(csv.contains(",'=core()") && !csv.contains(",=core()"), "{csv}");
}
