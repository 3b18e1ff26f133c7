//! Writes nginx's `limit_req`.

use super::key::{RequestKey, is_plain};
use super::{Limit, PerClient, rounded_up, within_32_bits};
use crate::error::{Error, Result, quoted};

/// nginx's clock counts milliseconds, so tokens are added in steps of this many seconds.
pub const CLOCK_STEP: f64 = 1e-3;
/// On a 64-bit machine, a key's state takes this many bytes plus the key, rounded up to a power of two.
const STATE_BYTES: f64 = 80.0;
/// The zone has room for this many times the clients that were seen. A full zone evicts the oldest.
const SPARE_CLIENTS: f64 = 2.0;
/// nginx does not limit a request whose key is empty. With this prefix, all such requests share one bucket.
const NEVER_EMPTY: &str = "key:";

/// Returns the rate per second that nginx stores, which it rounds down to thousandths.
fn kept(per_minute: f64) -> f64 {
    (per_minute * 1000.0 / 60.0).floor() / 1000.0
}

pub fn real_rate(rate: f64) -> f64 {
    kept(rounded_up(60.0 * rate))
}

/// Formats the lowest setting that nginx enforces as at least this rate.
fn format_rate(rate: f64) -> String {
    let least = rounded_up(60.0 * rate).max(1.0);
    let per_minute = if rounded_up(1000.0 * rate) > (1000.0 * kept(least)).round() { least + 1.0 } else { least };
    if per_minute % 60.0 == 0.0 { format!("{}r/s", per_minute / 60.0) } else { format!("{per_minute}r/m") }
}

/// Returns the zone's key, and a comment for the user if its variable is a guess.
fn zone_key(per: &PerClient) -> Result<(String, &'static str)> {
    let (variable, remark) = match RequestKey::of(per.key, per.header, "nginx")? {
        RequestKey::Address => return Ok(("$binary_remote_addr".into(), "")),
        RequestKey::Host => ("host".into(), ""),
        RequestKey::Method => ("request_method".into(), ""),
        RequestKey::Path => ("uri".into(), ""),
        RequestKey::User => ("remote_user".into(), ""),
        RequestKey::Header(name) if name == "x-forwarded-for" => (
            "http_x_forwarded_for".into(),
            "; clients can forge this header unless your proxy overwrites it, so prefer $binary_remote_addr with set_real_ip_from",
        ),
        RequestKey::Header(name) => (format!("http_{}", name.replace('-', "_")), ""),
        RequestKey::Field(name) if is_plain(name) && !name.contains('-') => {
            (name.into(), "; the variable must be the one that this field was logged from")
        }
        RequestKey::Field(name) => {
            let advice = "name the request's header that holds it, like --header x-api-key";
            return Err(Error::new(format!("{} is no variable of nginx; {advice}", quoted(name))));
        }
    };
    Ok((format!("{NEVER_EMPTY}${variable}"), remark))
}

fn zone_megabytes(per: &PerClient) -> f64 {
    let each = (STATE_BYTES + NEVER_EMPTY.len() as f64 + per.name_length).log2().ceil().exp2();
    (SPARE_CLIENTS * per.count * each / 1e6).ceil()
}

pub fn lines(limit: &Limit) -> Result<String> {
    let (key, remark) = limit.per.as_ref().map_or(Ok(("all".to_string(), "")), zone_key)?;
    let zone = format!("zone=statmux:{}m", limit.per.as_ref().map_or(1.0, zone_megabytes));
    // `burst=N` lets N + 1 requests through, and neither `burst` nor `delay` may be 0.
    let beyond_one = |name: &str, depth: f64| {
        let count = within_32_bits(rounded_up(depth).max(1.0) - 1.0, "nginx")?;
        Ok(if count == 0 { String::new() } else { format!(" {name}={count}") })
    };
    let excess: Result<String> = match limit.queue {
        Some(queue) => Ok(beyond_one("burst", limit.burst + queue)? + &beyond_one("delay", limit.burst)?),
        None => Ok(beyond_one("burst", limit.burst)? + " nodelay"),
    };
    Ok(format!(
        "limit_req_zone {key} {zone} rate={};  # in the http block{remark}\n\
         limit_req zone=statmux{};  # in a server or a location block\nlimit_req_status 429;",
        format_rate(limit.rate),
        excess?
    ))
}
