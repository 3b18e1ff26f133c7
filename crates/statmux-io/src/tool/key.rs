//! Maps each key of `--per` to the part of a request by which a proxy can identify the client.

use crate::error::{Error, Result, quoted};

/// Log fields that describe the response, in lower case and without separators. A limit cannot use them, because it
/// acts before the response exists.
const RESPONSE_FIELDS: [&str; 14] = [
    "status",
    "scstatus",
    "httpstatus",
    "response",
    "resp",
    "upstream",
    "downstreamstatus",
    "downstreamcontent",
    "senthttp",
    "bytessent",
    "bodybytessent",
    "requesttime",
    "timetaken",
    "duration",
];
/// The logs of nginx, Caddy and Traefik put these prefixes before a header's name.
const HEADER_PREFIXES: [&str; 3] = ["http_", "request.headers.", "request_x-"];

#[derive(PartialEq)]
pub enum RequestKey<'a> {
    Address,
    Host,
    Method,
    Path,
    /// The user of HTTP's basic authentication.
    User,
    /// A header of the request, in lower case and with hyphens.
    Header(String),
    /// A log field whose origin in the request is not known.
    Field(&'a str),
}

/// Whether a name is safe to write into any tool's configuration.
pub fn is_plain(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|it: char| it.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

/// Returns the request header that a log field holds, if the field's name shows it.
fn header_in(field: &str) -> Option<String> {
    let after_prefix = HEADER_PREFIXES.iter().find_map(|prefix| {
        let rest = field.strip_prefix(prefix)?;
        Some(if prefix.ends_with("x-") { format!("x-{rest}") } else { rest.to_string() })
    });
    let name = after_prefix.or_else(|| (field.starts_with("x_") || field.starts_with("x-")).then(|| field.into()))?;
    is_plain(&name).then(|| name.replace('_', "-"))
}

impl<'a> RequestKey<'a> {
    /// Interprets a key. `header` is the header that holds the key, if the user has named one.
    pub fn of(key: &'a str, header: Option<&str>, tool: &str) -> Result<Self> {
        if let Some(header) = header {
            let odd = || Error::new(format!("--header is {}, but must be a name like x-api-key", quoted(header)));
            return is_plain(header).then(|| Self::Header(header.to_lowercase().replace('_', "-"))).ok_or_else(odd);
        }
        let lower = key.to_lowercase();
        let letters = lower.replace(|it: char| !it.is_ascii_alphanumeric(), "");
        if RESPONSE_FIELDS.iter().any(|start| letters.starts_with(start)) {
            return Err(Error::new(format!(
                "{tool} limits a request before it has a response, so it cannot tell requests apart by {}; leave out --for, \
                 or give another --per",
                quoted(key)
            )));
        }
        Ok(match lower.as_str() {
            "client"
            | "remote_addr"
            | "downstream_remote_address"
            | "client_ip"
            | "remote_ip"
            | "clientip"
            | "clienthost"
            | "clientaddr"
            | "remoteip"
            | "c-ip"
            | "request.client_ip"
            | "request.remote_ip" => Self::Address,
            "host" | "authority" | "http_host" | "request.host" => Self::Host,
            "method" | "request_method" | "request.method" => Self::Method,
            "path" => Self::Path,
            "user" | "remote_user" => Self::User,
            "agent" => Self::Header("user-agent".into()),
            "referer" => Self::Header("referer".into()),
            "forwarded" => Self::Header("x-forwarded-for".into()),
            field => header_in(field).map_or(Self::Field(key), Self::Header),
        })
    }
}
