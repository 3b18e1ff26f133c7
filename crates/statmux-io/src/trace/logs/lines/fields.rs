//! Says where in a format's lines each fact about a request is.

use super::combined;
use super::template::{Line, Template};
use crate::error::{Error, Result, quoted};
use crate::trace::client_address::client_address;
use crate::trace::clients::{CLIENT, FORWARDED, canonical_key};
use crate::trace::logs::requests::without_query;
use crate::trace::table::address;

/// The key of `--per` for the address that connected, even if that is a proxy's.
const PEER: &str = "remote_addr";
const KEYS: [&str; 10] = [CLIENT, "path", "user", "agent", "referer", FORWARDED, PEER, "host", "method", "status"];
/// The variables in which a proxy names the client. Those that hold only it come first.
const FORWARDING: [&str; 6] = [
    "http_cf_connecting_ip",
    "http_true_client_ip",
    "the_real_ip",
    "http_x_forwarded_for",
    "proxy_add_x_forwarded_for",
    "http_x_real_ip",
];
/// The variables that hold a duration, the best first, with the seconds in their units.
const DURATIONS: [(&str, f64); 5] = [
    ("request_time", 1.0),
    ("duration_us", 1e-6),
    ("duration_ms", 1e-3),
    ("duration_s", 1.0),
    ("upstream_response_time", 1.0),
];

/// A field of a line, and how the wanted part is cut out of it. Without a place, it is the rest of the line.
#[derive(Clone, Copy)]
pub struct Part {
    place: Option<usize>,
    cut: fn(&str) -> &str,
}

impl Part {
    #[inline]
    pub fn of<'a>(self, line: &Line<'a>) -> &'a str {
        (self.cut)(self.place.map_or(line.rest, |place| line.fields[place]))
    }
}

/// Finds a key of `--per`, or a variable of the format. A log with no other address has the forwarded one as its client.
pub fn find(template: &Template, key: &str) -> Option<Part> {
    let field = |names: &[&str], cut| Some(Part { place: Some(template.place(names)?), cut });
    let at_the_end = |cut| template.place(&["_lead"]).map(|_| Part { place: None, cut });
    let whole: fn(&str) -> &str = |text| text;
    match canonical_key(key) {
        CLIENT => find(template, PEER).or_else(|| field(&FORWARDING, client_address)),
        PEER => field(&[PEER, "realip_remote_addr"], client_address)
            .or(field(&["_lead"], |lead| combined::host_and_client(lead).1)),
        "path" => field(&["request_uri", "uri"], without_query)
            .or(field(&["request"], |request| without_query(request.split(' ').nth(1).unwrap_or("")))),
        "method" => field(&["request_method", "request"], |request| request.split(' ').next().unwrap_or("")),
        "user" => {
            field(&["remote_user", "user"], whole).or(field(&["_lead"], |it| it.rsplit(' ').next().unwrap_or("")))
        }
        "host" => field(&["host", "http_host", "server_name"], whole)
            .or(field(&["_lead"], |lead| combined::host_and_client(lead).0)),
        "referer" => field(&["http_referer"], whole).or(at_the_end(|rest| combined::quoted_field(rest, 0))),
        "agent" => field(&["http_user_agent"], whole).or(at_the_end(|rest| combined::quoted_field(rest, 1))),
        FORWARDED => field(&FORWARDING, client_address)
            .or(field(&["_captures"], |captures| client_address(captured_address(captures))))
            .or(at_the_end(|rest| client_address(combined::quoted_field(rest, 2)))),
        name => field(&[&name.trim_start_matches('$').to_lowercase()], whole).filter(|_| !name.starts_with('_')),
    }
}

/// The first address among the headers that HAProxy captured, which it writes like `{example.org|192.0.2.1}`.
fn captured_address(captures: &str) -> &str {
    let headers = captures.split(['{', '}']).nth(1).unwrap_or("");
    headers.split('|').find(|header| address(client_address(header)).is_some()).unwrap_or("")
}

/// The field in which a proxy may have named the client, which is a list if there were several.
pub fn forwarded_list(template: &Template) -> Option<Part> {
    let field = |names: &[&str], cut| Some(Part { place: Some(template.place(names)?), cut });
    field(&FORWARDING, |text| text)
        .or(field(&["_captures"], captured_address))
        .or(template.place(&["_lead"]).map(|_| Part { place: None, cut: combined::forwarded_list }))
}

pub fn size(template: &Template) -> Option<usize> {
    template.place(&["bytes_sent", "body_bytes_sent", "size"])
}

/// The places of the fields whose sum is the duration, and the seconds in their unit.
pub fn durations(template: &Template) -> Option<(Vec<usize>, f64)> {
    let (name, seconds) = DURATIONS.into_iter().find(|known| template.place(&[known.0]).is_some())?;
    let places = template.names().enumerate().filter(|field| field.1 == name).map(|field| field.0);
    // Only the formats of AWS's load balancers split a duration into parts.
    Some((places.take(if name == "duration_s" { usize::MAX } else { 1 }).collect(), seconds))
}

/// Like [`find`], with an error that lists the keys that this format has.
pub fn require(template: &Template, key: &str) -> Result<Part> {
    find(template, key).ok_or_else(|| {
        let own = template.names().filter(|name| ["frontend", "backend", "server"].contains(name));
        let choices =
            Vec::from_iter(KEYS.into_iter().filter(|key| find(template, key).is_some()).chain(own)).join(", ");
        Error::new(format!("--per is {}, but this log has only {choices}", quoted(key)))
    })
}
