//! Builds the JSON Schema of scenario files from the reader's own list of keys.

use serde_json::{Map, Value, json};

use super::format::{DISTRIBUTIONS, FORMAT_VERSION, MODELS, NETWORK_CLASS_KEYS, NETWORK_LINK_KEYS, keys_of, needs};
use super::model::Scenario;
use super::pool::{POOL_KEYS, POOL_TARGET_KEYS};
use super::service::TARGET_KEYS;
use crate::options::{Declaration, Group, key_in_outage_table};

impl Scenario {
    /// Returns a JSON Schema with which editors can complete and check scenario files. Only the reader checks units and
    /// whether values are consistent.
    pub fn json_schema() -> String {
        let of_model = |model: &str| {
            let mut class = table(keys_of(model).into_iter().map(|key| (key, class_key(model, key))));
            let (required, alternatives) = needs(model);
            class["required"] = json!(required);
            if !alternatives.is_empty() {
                class["oneOf"] = alternatives.iter().map(|keys| json!({"required": keys})).collect();
            }
            json!({"if": {"properties": {"model": {"const": model}}, "required": ["model"]}, "then": class})
        };
        let class = json!({
            "type": "object",
            "required": ["model"],
            "properties": {"model": {"enum": MODELS.map(|model| model.0)}},
            "allOf": MODELS.iter().map(|model| of_model(model.0)).collect::<Vec<_>>(),
        });
        let outage_keys = Group::Outages.keys();
        let mut outage = table(outage_keys.iter().map(|key| (key_in_outage_table(key), as_declared(key))));
        outage["required"] = json!(["every", "lasts"]);
        let link_keys =
            [&["capacity", "buffer", "initial_content"][..], &Group::Packets.keys(), &super::tcp::KEYS].concat();
        let of_link = || link_keys.iter().map(|&key| (key, as_declared(key))).chain([("outage", outage.clone())]);
        let mut in_a_network = table(of_link().chain(NETWORK_LINK_KEYS.map(|key| (key, network_key(key)))));
        in_a_network["required"] = json!(["name"]);
        // The keys for an object apply to `[link]`, and those for an array to `[[link]]`.
        let mut link = table(of_link().chain(POOL_KEYS.map(|key| (key, as_declared(key)))));
        (link["type"], link["items"]) = (json!(["object", "array"]), in_a_network);
        let mut schema = table([
            ("format_version", json!({"const": FORMAT_VERSION})),
            ("link", link),
            ("source", json!({"type": "array", "minItems": 1, "items": class})),
        ]);
        schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
        schema["title"] = json!("statmux scenario");
        schema["required"] = json!(["source"]);
        format!("{schema:#}\n")
    }
}

fn table<'a>(keys: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    let properties: Map<String, Value> = keys.into_iter().map(|(key, value)| (key.to_string(), value)).collect();
    json!({"type": "object", "properties": properties, "additionalProperties": false})
}

/// Describes a value that is a number, or a string with a unit or a fraction.
fn quantity(description: &str) -> Value {
    json!({"description": description, "type": ["number", "string"]})
}

fn count(description: &str) -> Value {
    json!({"description": description, "type": ["integer", "string"], "minimum": 0})
}

fn list(description: &str, item: Value) -> Value {
    json!({"description": description, "type": "array", "items": item})
}

/// Describes a key that is an option too, in the words of that option's help.
fn as_declared(key: &str) -> Value {
    match Declaration::find(key).map(|option| (option, option.choices())) {
        Ok((option, choices)) if !choices.is_empty() => json!({"description": option.help, "enum": choices}),
        Ok((option, _)) if key == "connections" => {
            json!({"description": option.help, "type": ["integer", "string"], "minimum": 1, "maximum": 256})
        }
        Ok((option, _)) if option.placeholder == "N" => count(option.help),
        Ok((option, _)) => quantity(option.help),
        Err(error) => quantity(&error.to_string()),
    }
}

/// Describes a key that only a network has.
fn network_key(key: &str) -> Value {
    match key {
        "name" => quantity("What answers, classes and other links call this link"),
        "parent" => quantity("The next link towards the root"),
        "members" => count("The number of equal links in parallel, whose sum is the capacity"),
        "backup" => quantity("The parent that it takes when its own has failed"),
        "measured" => quantity("Its real busy-hour rate, or a monitoring file. The classes' means are scaled to it"),
        "growth" => quantity("The growth of its traffic in a year, like \"30%\""),
        "at" => quantity("In a network, the class's link. It also crosses that link's parents"),
        "route" => list("In a network, the class's links in the order crossed", quantity("A link's name")),
        _ => quantity(&format!("In a network, the {} in the direction up", key.trim_end_matches("_up"))),
    }
}

fn class_key(model: &str, key: &str) -> Value {
    let number = || json!({"type": ["number", "string"]});
    let matrix = |description| list(description, json!({"type": "array", "items": number()}));
    let by_state = |one: Value| match model {
        "markov" => json!({"anyOf": [one, list("One for each state", one.clone())]}),
        _ => one,
    };
    match key {
        "name" => json!({"description": "What answers and --class call this class", "type": ["string", "number"]}),
        "model" => json!({"const": model}),
        _ if NETWORK_CLASS_KEYS.contains(&key) => network_key(key),
        "peak" if model == "token-bucket" => {
            quantity("The fastest that one source may send. Without it, a burst may come at once")
        }
        "rate" if model == "token-bucket" => quantity("The rate that one source may keep up"),
        "burst" => quantity("What one source may send beyond that rate: the depth of its bucket"),
        "mean" if model == "poisson-bursts" => quantity("The mean rate of all the bursts, in place of arrival_rate"),
        "rate" => quantity("One source's rate"),
        "arrival_rate" => quantity("How often bursts begin or packets arrive, like \"4/s\""),
        "packet" => {
            quantity("The size of this class's packets, or for poisson their mean size, in place of the link's")
        }
        "priority" => {
            json!({"description": "1 is served first. A class with none is served last", "type": ["integer", "string"], "minimum": 1})
        }
        "weight" => quantity("Gives it a queue of its own, with this share of what its priority gets"),
        "buffer" => quantity("The limit on its queue, in place of the link's"),
        "target" => table(TARGET_KEYS.into_iter().chain(POOL_TARGET_KEYS).map(|key| (key, as_declared(key)))),
        "scv_packet" => quantity("The sizes' squared coefficient of variation: 0 for one size, 1 for exponential ones"),
        "scv" | "scv_on" | "scv_off" => by_state(quantity("The holding time's squared coefficient of variation")),
        "law" | "law_on" | "law_off" => {
            by_state(json!({"description": "The holding time's distribution", "enum": DISTRIBUTIONS}))
        }
        "shape" | "shape_on" | "shape_off" => by_state(quantity("The shape of a Pareto distribution, above 1")),
        "initial" if model == "markov" => list("The sources in each state at time 0", count("A count")),
        "rates" => list("The rate in each state", number()),
        "mean_holding" => list("The mean time in each state", number()),
        "transitions" => matrix("The probabilities of the next state. Each row sums to 1"),
        "generator" => matrix("The rates of transition. Each row sums to 0"),
        "sd" => quantity("The standard deviation of the rate"),
        "correlation_time" => quantity("The time constant of an Ornstein-Uhlenbeck rate"),
        "hurst" => quantity("The Hurst parameter of fractional Gaussian noise"),
        "interval" if model == "gaussian" => quantity("The time between values"),
        "arma" => {
            table([("ar", list("Autoregressive terms", number())), ("ma", list("Moving-average terms", number()))])
        }
        "kernel" => {
            let mut term = table(["weight", "decay_time", "power", "period", "phase"].map(|key| (key, number())));
            term["required"] = json!(["decay_time"]);
            table([
                ("terms", list("Damped cosines that share one noise", term)),
                ("window", quantity("The length of a moving average")),
                ("weights", list("The window's height on equal parts", number())),
            ])
        }
        "file" => json!({"description": "The trace, relative to this scenario", "type": "string"}),
        _ => as_declared(key),
    }
}
