//! Reads the two ends of a line in the common or combined format, which servers vary: who sent the request, and what
//! follows its size.

use crate::error::{Error, Result};
use crate::trace::client_address::{client_address, is_internal};
use crate::trace::table::address;
use crate::trace::times::RECENT_TIMES;
use crate::units::spelling::{self, Unit};

/// The labels that a duration in seconds is usually logged with.
const LABELS: [&str; 3] = ["rt=", "request_time=", "duration="];
/// nginx prints its seconds with three decimals, and gunicorn with six.
const DECIMALS: [usize; 2] = [3, 6];
/// A whole number alone is Apache's %D, in microseconds, if it is usually at least this. As milliseconds that would be
/// ten seconds for most requests.
const LEAST_MICROSECONDS: f64 = 1e4;
/// An address with one of these ports is the server's own, because no client connects from them.
const PORTS_OF_SERVERS: [&str; 4] = [":80", ":443", ":8080", ":8443"];

/// The virtual host and the client in the text before the time. That is usually `client ident user`, but a host, a list
/// of proxies, or a prefix like a container's name may stand there too.
#[inline]
pub fn host_and_client(lead: &str) -> (&str, &str) {
    match lead.strip_suffix(" - -") {
        Some(client) if !client.bytes().any(|byte| matches!(byte, b' ' | b':')) => ("", client),
        _ => among_words(lead),
    }
}

fn among_words(lead: &str) -> (&str, &str) {
    /// grep puts a file's name and a colon before each line.
    fn address_in(word: &str) -> Option<&str> {
        let word = word.trim_matches([',', '"']);
        let after_name = word.split_once(':').map(|parts| parts.1);
        [word].into_iter().chain(after_name).map(client_address).find(|it| address(it).is_some())
    }
    let words = Vec::from_iter(lead.split_ascii_whitespace());
    let usual = words.len().saturating_sub(3);
    let is_named = |place: &usize| words.len() >= 3 && words[*place] != "-" && words[*place + 1] == "-";
    let is_an_address = |place: &usize| words.get(*place).copied().and_then(address_in).is_some();
    let found = Some(usual).filter(|it| is_an_address(it) || is_named(it)).or((0..usual).rfind(is_an_address));
    let mut place = found.or_else(|| (0..words.len()).find(is_an_address)).unwrap_or(usual);
    while place > 0 && words[place - 1].ends_with(',') {
        place -= 1;
    }
    let client = words.get(place).map_or("", |word| address_in(word).unwrap_or(word));
    (place.checked_sub(1).map_or("", |before| words[before]), client)
}

/// The quoted field at this place after the size. The referer, the agent and nginx's X-Forwarded-For come in that order.
pub fn quoted_field(rest: &str, place: usize) -> &str {
    rest.split('"').nth(2 * place + 1).unwrap_or("")
}

/// The third quoted field, unless it has another label, or is an upstream's address and port, which are often there.
pub fn forwarded_list(rest: &str) -> &str {
    let (label, list) = (rest.split('"').nth(4).unwrap_or("").trim(), quoted_field(rest, 2));
    let is_labelled_so = label.is_empty() || label.contains("forwarded") || label.contains("xff");
    let first = list.split(',').next().unwrap_or("");
    let has_port = client_address(first) != first;
    let is_an_upstream =
        has_port && (is_internal(client_address(first)) || PORTS_OF_SERVERS.iter().any(|port| first.ends_with(port)));
    if is_labelled_so && !is_an_upstream { list } else { "" }
}

/// The words after a line's size, referer and agent.
fn trailing(rest: &str) -> impl DoubleEndedIterator<Item = &str> {
    let after_agent = rest.splitn(5, '"').nth(4).filter(|_| rest.starts_with(" \"")).unwrap_or(rest);
    after_agent.split_ascii_whitespace().map(|word| word.trim_matches('"'))
}

fn with_decimals(word: &str) -> Option<f64> {
    let word = LABELS.iter().find_map(|label| word.strip_prefix(label)).unwrap_or(word).trim_matches('"');
    let (whole, decimals) = word.split_once('.')?;
    (DECIMALS.contains(&decimals.len()) && whole.bytes().all(|it| it.is_ascii_digit())).then(|| word.parse().ok())?
}

fn is_a_clock(seconds: &f64) -> bool {
    RECENT_TIMES.contains(&(seconds * 1e9))
}

/// nginx's `$msec` at the end of a line, in seconds since 1970.
pub fn finer_time(rest: &str) -> Option<f64> {
    trailing(rest).filter_map(with_decimals).find(is_a_clock)
}

/// How a duration is written at the end of a line.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Seconds with decimals, as nginx's `$request_time` is. The longest such time is taken, as any others are its parts.
    Seconds,
    /// The last word has its own unit, as in Traefik's `12ms`.
    WithUnit,
    /// The last word is a plain number, with so many seconds in its unit.
    Last(f64),
}

impl Style {
    pub fn duration(self, rest: &str) -> Option<f64> {
        let mut words = trailing(rest);
        match self {
            Self::Seconds => words.filter_map(with_decimals).filter(|seconds| !is_a_clock(seconds)).reduce(f64::max),
            Self::WithUnit => {
                let (digits, unit) = spelling::split(words.next_back()?);
                if let Unit::Time(seconds) = Unit::recognise(unit)? {
                    Some(digits.parse::<f64>().ok()? * seconds)
                } else {
                    None
                }
            }
            Self::Last(seconds) => Some(words.next_back()?.parse::<f64>().ok().filter(|it| it.is_finite())? * seconds),
        }
        .filter(|duration| *duration >= 0.0)
    }

    /// Finds the style that most lines end in. The error is for a number whose unit is in doubt.
    pub fn detect(ends: &[&str]) -> Result<Option<Self>> {
        let durations = |style: Self| Vec::from_iter(ends.iter().filter_map(|rest| style.duration(rest)));
        let is_usual = |style: &Self| 2 * durations(*style).len() > ends.len();
        let Some(style) = [Self::WithUnit, Self::Seconds, Self::Last(1e-6)].into_iter().find(is_usual) else {
            return Ok(None);
        };
        let are_alone = ends.iter().all(|rest| trailing(rest).filter(|word| word.parse::<f64>().is_ok()).count() <= 1);
        let long = durations(style).into_iter().filter(|seconds| *seconds >= 1e-6 * LEAST_MICROSECONDS).count();
        match style {
            Self::Last(_) if !are_alone || 2 * long <= ends.len() => Err(Error::new(
                "each line ends in a number that has no unit; if it is the duration, give that, like --service 1us*duration \
                 for Apache's %D or --service 1ms*duration, and otherwise give the mean --service",
            )),
            style => Ok(Some(style)),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_client_is_found_behind_any_prefix() {
        for lead in [
            "192.0.2.1 - -",
            "192.0.2.1 - Jo Doe",
            "192.0.2.1, 10.0.0.1 - -",
            "10.0.0.9:443 192.0.2.1 - jo",
            "web-7 nginx 192.0.2.1:5123 - -",
            "access.log.2:192.0.2.1 - -",
            "192.0.2.1 - - -",
            "192.0.2.1",
            "shop.example.org 192.0.2.1",
        ] {
            assert_eq!(super::host_and_client(lead).1, "192.0.2.1", "{lead}");
        }
        assert_eq!(super::host_and_client("10.0.0.9:80 a.example.org - -"), ("10.0.0.9:80", "a.example.org"));
    }
}
