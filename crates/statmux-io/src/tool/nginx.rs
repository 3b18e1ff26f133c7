//! nginx's `limit_req`.

use super::{Limit, plain_name, rounded_up, within_32_bits};
use crate::error::Result;

/// A megabyte of the zone holds 8,000 keys on a 64-bit machine. It is given room for twice those that were seen.
const CLIENTS_IN_A_MEGABYTE: f64 = 4000.0;
/// Keys that are texts take about this many times the room of an address.
const ROOM_OF_A_TEXT: f64 = 2.0;

/// It keeps a rate in thousandths of a request a second, and rounds down.
fn kept(per_minute: f64) -> f64 {
    (per_minute * 1000.0 / 60.0).floor() / 1000.0
}

pub fn real_rate(rate: f64) -> f64 {
    kept(rounded_up(60.0 * rate))
}

/// The least that it takes which is kept as no less than this.
fn rate_in_words(rate: f64) -> String {
    let least = rounded_up(60.0 * rate).max(1.0);
    let per_minute = if rounded_up(1000.0 * rate) > (1000.0 * kept(least)).round() { least + 1.0 } else { least };
    if per_minute % 60.0 == 0.0 { format!("{}r/s", per_minute / 60.0) } else { format!("{per_minute}r/m") }
}

/// The variable for a key, and a remark if that is a guess.
fn variable(key: &str) -> (String, &'static str) {
    let known = match key {
        "client" | "remote_addr" => "binary_remote_addr",
        "path" => "uri",
        "user" => "remote_user",
        "agent" => "http_user_agent",
        "referer" => "http_referer",
        "forwarded" => "http_x_forwarded_for",
        "host" => "host",
        "method" => "request_method",
        _ => {
            let name = plain_name(key).unwrap_or("KEY");
            return (format!("${name}"), "  # the variable must be the one that this field was logged from");
        }
    };
    (format!("${known}"), "")
}

pub fn lines(limit: &Limit) -> Result<String> {
    let (key, remark) = limit.per.map_or(("all".to_string(), ""), |(key, _)| variable(key));
    let room = limit.per.map_or(1.0, |(key, count)| count * if key == "client" { 1.0 } else { ROOM_OF_A_TEXT });
    let zone = format!("zone=statmux:{}m", (room / CLIENTS_IN_A_MEGABYTE).ceil());
    // burst=N lets N + 1 through, and neither it nor delay may be 0.
    let beyond_one = |name: &str, depth: f64| {
        let count = within_32_bits(rounded_up(depth).max(1.0) - 1.0, "nginx")?;
        Ok(if count == 0 { String::new() } else { format!(" {name}={count}") })
    };
    let excess: Result<String> = match limit.queue {
        Some(queue) => Ok(beyond_one("burst", limit.burst + queue)? + &beyond_one("delay", limit.burst)?),
        None => Ok(beyond_one("burst", limit.burst)? + " nodelay"),
    };
    Ok(format!(
        "limit_req_zone {key} {zone} rate={};{remark}\nlimit_req zone=statmux{};\nlimit_req_status 429;",
        rate_in_words(limit.rate),
        excess?
    ))
}
