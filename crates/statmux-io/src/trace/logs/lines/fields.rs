//! Says where in a format's lines each fact about a request is.

use super::combined;
use super::template::{Line, Template};
use crate::error::{Error, Result, quoted};
use crate::trace::client_address::client_address;
use crate::trace::clients::{CLIENT, FORWARDED, canonical_key};

/// The key of `--per` for the address that connected, even if that is a proxy's.
const PEER: &str = "remote_addr";
const KEYS: [&str; 10] = [CLIENT, "path", "user", "agent", "referer", FORWARDED, PEER, "host", "method", "status"];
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

fn without_query(target: &str) -> &str {
    target.split('?').next().unwrap_or("")
}

/// Finds a key of `--per`, or a variable of the format. A log with no other address has the forwarded one as its client.
pub fn find(template: &Template, key: &str) -> Option<Part> {
    let field = |names: &[&str], cut| Some(Part { place: Some(template.place(names)?), cut });
    let at_the_end = |cut| template.place(&["_lead"]).map(|_| Part { place: None, cut });
    let whole: fn(&str) -> &str = |text| text;
    match canonical_key(key) {
        CLIENT => find(template, PEER).or_else(|| field(&["http_x_forwarded_for", "http_x_real_ip"], client_address)),
        PEER => field(&[PEER], client_address).or(field(&["_lead"], |lead| combined::host_and_client(lead).1)),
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
        FORWARDED => forwarded_list(template).map(|list| match list.place {
            Some(_) => Part { cut: client_address, ..list },
            None => Part { cut: |rest| client_address(combined::quoted_field(rest, 2)), ..list },
        }),
        name => field(&[&name.trim_start_matches('$').to_lowercase()], whole).filter(|_| !name.starts_with('_')),
    }
}

/// The whole of X-Forwarded-For.
pub fn forwarded_list(template: &Template) -> Option<Part> {
    let named = template.place(&["http_x_forwarded_for"]).map(|place| Part { place: Some(place), cut: |text| text });
    named.or(template.place(&["_lead"]).map(|_| Part { place: None, cut: |rest| combined::quoted_field(rest, 2) }))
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
