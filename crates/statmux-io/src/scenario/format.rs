//! The keys that each model of source allows and requires.

use super::fields::Field;
use crate::error::{Result, quoted, suggestion};
use crate::trace::TraceOptions;

pub const FORMAT_VERSION: u64 = 1;

/// Each model with its own keys. All models also allow `name`, `model`, `count`, `packet`, `transport`, and the keys of service and TCP.
pub const MODELS: [(&str, &[&str]); 8] = [
    (
        "on-off",
        &[
            "peak",
            "mean_on",
            "mean_off",
            "mean",
            "activity",
            "scv_on",
            "scv_off",
            "law_on",
            "law_off",
            "shape_on",
            "shape_off",
            "initial",
            "senders",
        ],
    ),
    ("markov", &["rates", "mean_holding", "transitions", "scv", "law", "shape", "generator", "initial", "senders"]),
    (
        "poisson-bursts",
        &["arrival_rate", "mean", "peak", "mean_on", "scv_on", "law_on", "shape_on", "initial", "senders"],
    ),
    ("poisson", &["arrival_rate", "scv_packet"]),
    ("gaussian", &["mean", "sd", "correlation_time", "kernel", "arma", "hurst", "interval"]),
    ("constant", &["rate"]),
    ("token-bucket", &["rate", "burst", "peak"]),
    ("trace", TraceOptions::KEYS.as_slice()),
];

pub const LINK_KEYS: [&str; 11] = [
    "capacity",
    "buffer",
    "initial_content",
    "cell",
    "packet",
    "queue",
    "overhead",
    "outage",
    "rtt",
    "connections",
    "congestion_control",
];
/// The further keys of a link and of a class, in a network.
pub const NETWORK_LINK_KEYS: [&str; 8] =
    ["name", "parent", "members", "backup", "capacity_up", "measured", "measured_up", "growth"];
pub const NETWORK_CLASS_KEYS: [&str; 4] = ["at", "route", "peak_up", "mean_up"];

pub const DISTRIBUTIONS: [&str; 4] = ["phase-type", "deterministic", "lognormal", "pareto"];

pub fn model_of(table: &Field) -> Result<&'static str> {
    let names = MODELS.map(|model| model.0);
    let missing =
        || table.fault(format!("this source needs a model, like model = \"on-off\"; {}", suggestion("", &names)));
    let field = table.get("model").ok_or_else(missing)?;
    let text = field.text()?;
    let unknown = || field.fault(format!("unknown model {}; {}", quoted(text), suggestion(text, &names)));
    names.into_iter().find(|name| *name == text).ok_or_else(unknown)
}

/// Returns every key that a class of this model may have.
pub fn keys_of(model: &str) -> Vec<&'static str> {
    let own = MODELS.iter().find(|known| known.0 == model).map_or(&[][..], |known| known.1);
    let further: &[&str] = match model {
        "trace" => &["file"],
        "on-off" | "markov" | "poisson-bursts" => &["spacing", "scv_packet"],
        _ => &[],
    };
    [
        &["name", "model", "count", "packet", "transport"],
        further,
        own,
        &super::service::KEYS,
        &super::tcp::KEYS,
        &super::pool::SERVICE_KEYS,
        &NETWORK_CLASS_KEYS,
    ]
    .concat()
}

pub fn check_keys(table: &Field, model: &str) -> Result<()> {
    table.allow(&keys_of(model))
}

/// Returns the keys that a model always requires, and the alternative groups of which it requires one.
pub fn needs(model: &str) -> (&'static [&'static str], &'static [&'static [&'static str]]) {
    match model {
        "on-off" => (&["peak"], &[&["mean"], &["mean_off", "mean_on"], &["activity"]]),
        "markov" => (&["rates"], &[&["transitions", "mean_holding"], &["generator"]]),
        "poisson-bursts" => (&["peak"], &[&["arrival_rate", "mean_on"], &["mean"]]),
        "gaussian" => {
            (&["mean", "sd"], &[&["correlation_time"], &["kernel"], &["arma", "interval"], &["hurst", "interval"]])
        }
        "poisson" => (&["arrival_rate"], &[]),
        "constant" => (&["rate"], &[]),
        "token-bucket" => (&["rate", "burst"], &[]),
        _ => (&["file"], &[]),
    }
}

/// Returns the keys that a class lacks, named as in messages.
pub fn missing_keys(table: &Field, model: &str) -> Vec<String> {
    let (has, (required, groups)) = (|key: &&str| table.get(key).is_some(), needs(model));
    let chosen = groups.iter().find(|group| has(&group[0]));
    let mut keys = [required, chosen.map_or(&[], |group| &group[1..])].concat();
    // A class with bursts needs its count and its burst length only if other keys depend on them.
    let shapes_bursts =
        ["scv_on", "scv_off", "law_on", "law_off", "shape_on", "shape_off", "initial", "spacing"].iter().any(has);
    keys.extend(
        (matches!(model, "on-off" | "poisson-bursts") && shapes_bursts && !keys.contains(&"mean_on"))
            .then_some("mean_on"),
    );
    keys.extend((matches!(model, "on-off" | "markov") && has(&"initial")).then_some("count"));
    let mut missing: Vec<String> = keys.iter().filter(|key| !has(key)).map(|key| table.name_of(key)).collect();
    if let (None, [usual, others @ ..]) = (chosen, groups) {
        let others: Vec<String> = others.iter().map(|group| table.name_of(group[0])).collect();
        missing.push(format!("{} (or {})", table.name_of(usual[0]), others.join(" or ")));
    }
    missing
}
