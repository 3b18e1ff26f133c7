//! Writes Envoy's local HTTP rate limit, as an entry of `http_filters`.

use statmux::{Cause, Warning};

use super::key::RequestKey;
use super::{Limit, PerClient, ROUNDING, rounded_up, within_32_bits};
use crate::error::{Error, Result, quoted};

/// The shortest `fill_interval` that Envoy accepts, in milliseconds.
const SHORTEST_FILL: f64 = 50.0;
/// This many values of `tokens_per_fill` are tried in search of one that gives the rate exactly.
const LARGER_FILLS: u32 = 10;
/// Envoy cannot express a rate of 0, so one token a day stands for it.
const MIN_RATE: f64 = 1.0 / 86_400.0;
/// Envoy is told to keep buckets for this many times the clients that were seen.
const SPARE_CLIENTS: f64 = 2.0;
/// This is Envoy's default. It is never lowered, because an evicted client returns to a full bucket.
const MIN_CLIENTS: f64 = 20.0;

/// Returns the tokens per fill and the interval in whole milliseconds, which together give at least this rate.
fn fill(rate: f64) -> (f64, f64) {
    let least = rounded_up(rate * SHORTEST_FILL / 1000.0);
    let interval = |tokens: f64| (1000.0 * tokens / rate * (1.0 + ROUNDING)).floor();
    let is_exact = |tokens: &f64| 1000.0 * tokens / interval(*tokens) <= rate * (1.0 + ROUNDING);
    let tokens = (0..LARGER_FILLS).map(|more| least + f64::from(more)).find(is_exact).unwrap_or(least);
    (tokens, interval(tokens))
}

/// Returns the action that builds a request's descriptor, and the descriptor's key.
fn action(per: &PerClient, warnings: &mut Vec<Warning>) -> Result<(String, &'static str)> {
    let mut note = |message: &str| Warning::of(Cause::Assumption, message).add_to(warnings);
    let header = match RequestKey::of(per.key, per.header, "envoy")? {
        RequestKey::Address => return Ok(("{remote_address: {}}".into(), "remote_address")),
        RequestKey::Header(name) if name == "x-forwarded-for" => {
            note(
                "clients can forge X-Forwarded-For unless your proxy overwrites it, so prefer remote_address with xff_num_trusted_hops",
            );
            name
        }
        RequestKey::Host => ":authority".into(),
        RequestKey::Method => ":method".into(),
        RequestKey::Path => {
            note("Envoy's :path keeps the query, so it has a bucket for each query too, and refuses less than this");
            ":path".into()
        }
        RequestKey::User => {
            note(
                "Envoy tells users apart by the Authorization header, which a log's user comes from under basic \
                 authentication; if they are named in another, give --header",
            );
            "authorization".into()
        }
        RequestKey::Header(name) => name,
        RequestKey::Field(name) => {
            return Err(Error::new(format!(
                "Envoy tells requests apart by their address or by a header, and {} is not known to be one; name the \
                 header that holds it, like --header x-api-key",
                quoted(name)
            )));
        }
    };
    Ok((format!("{{request_headers: {{header_name: \"{header}\", descriptor_key: key}}}}"), "key"))
}

pub fn lines(limit: &Limit, warnings: &mut Vec<Warning>) -> Result<String> {
    let (tokens, interval) = fill(limit.rate.max(MIN_RATE));
    let bucket = format!(
        "token_bucket: {{max_tokens: {}, tokens_per_fill: {}, fill_interval: {}s}}",
        within_32_bits(rounded_up(limit.burst).max(1.0), "envoy")?,
        within_32_bits(tokens, "envoy")?,
        interval / 1000.0
    );
    let mut lines = vec![
        "- name: envoy.filters.http.local_ratelimit".to_string(),
        "  typed_config:".into(),
        "    \"@type\": type.googleapis.com/envoy.extensions.filters.http.local_ratelimit.v3.LocalRateLimit".into(),
        "    stat_prefix: statmux".into(),
        "    filter_enabled: {default_value: {numerator: 100}}".into(),
        "    filter_enforced: {default_value: {numerator: 100}}".into(),
        format!("    {bucket}"),
    ];
    if let Some(per) = &limit.per {
        let (action, entry) = action(per, warnings)?;
        let clients = within_32_bits((SPARE_CLIENTS * per.count).max(MIN_CLIENTS), "envoy")?;
        lines.extend([
            "    always_consume_default_token_bucket: false".into(),
            format!("    max_dynamic_descriptors: {clients}"),
            format!("    rate_limits: [{{actions: [{action}]}}]"),
            format!("    descriptors: [{{entries: [{{key: {entry}}}], {bucket}}}]"),
        ]);
    }
    Ok(lines.join("\n"))
}
