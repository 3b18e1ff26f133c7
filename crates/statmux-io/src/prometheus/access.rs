//! The address of a server and the secret that it asks for, which no message may show.

use std::fmt;
use std::io::Read;
use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::http::Uri;

use crate::content::open_file;
use crate::error::{Error, Result};
use crate::text;

const VARIABLE: &str = "STATMUX_PROMETHEUS_TOKEN";
/// Servers take no longer header, so a longer file is no token.
const LONGEST_TOKEN: usize = 16 << 10;
const ENDPOINT: &str = "/api/v1/query_range";

/// How a server is reached, and how long a reply may take.
#[derive(Debug, Clone)]
pub struct Access {
    pub address: Address,
    pub credentials: Option<Credentials>,
    pub timeout: Duration,
}

#[derive(Debug, Clone)]
pub struct Address {
    /// The URL with no slash at its end.
    pub base: String,
    /// Whether what is sent there is encrypted, or stays on this machine.
    is_private: bool,
}

impl Address {
    /// No error quotes the URL, as it may hold a password.
    pub fn parse(url: &str) -> Result<Self> {
        let url = url.trim();
        if url.contains(['@', '?', '#']) {
            return Err(Error::new(format!(
                "--prometheus is the server's address alone, with no password and no parameters; put a token or \
                 user:password in {VARIABLE} or in a --token-file"
            )));
        }
        let wrong = || Error::new("--prometheus must be a URL, like http://localhost:9090");
        let uri: Uri = url.parse().map_err(|_| wrong())?;
        let (Some(scheme @ ("http" | "https")), Some(host)) = (uri.scheme_str(), uri.host()) else {
            return Err(wrong());
        };
        // A port that is no number would otherwise be replaced by the scheme's own.
        if host.is_empty() || uri.port().is_none() && uri.authority().is_some_and(|it| it.as_str() != host) {
            return Err(wrong());
        }
        let is_local =
            host.trim_matches(['[', ']']).parse::<IpAddr>().map_or(host == "localhost", |it| it.is_loopback());
        let url = url.trim_end_matches('/');
        let base = [ENDPOINT, "/api/v1/query", "/api/v1"].iter().find_map(|path| url.strip_suffix(path)).unwrap_or(url);
        Ok(Self { base: base.into(), is_private: scheme == "https" || is_local })
    }

    pub fn endpoint(&self) -> String {
        format!("{}{ENDPOINT}", self.base)
    }
}

/// A bearer token, or `user:password`. RFC 6750 allows a token no colon, so the two cannot be confused.
#[derive(Clone)]
pub struct Credentials(String);

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials")
    }
}

impl Credentials {
    fn new(text: &str) -> Result<Self> {
        let secret = text.trim();
        let secret = secret.strip_prefix("Bearer ").unwrap_or(secret);
        let is_allowed = |letter: char| letter.is_ascii_graphic() || secret.contains(':') && !letter.is_control();
        let is_one = (1..=LONGEST_TOKEN).contains(&secret.len()) && secret.chars().all(is_allowed);
        is_one
            .then(|| Self(secret.into()))
            .ok_or_else(|| Error::new("it must hold one line, with a token or user:password"))
    }

    pub fn in_file(path: &Path) -> Result<Self> {
        let mut secret = String::new();
        let read = text::decode(open_file(path)?).take(LONGEST_TOKEN as u64 + 4).read_to_string(&mut secret);
        read.map_err(Error::unreadable)
            .and_then(|_| Self::new(&secret))
            .map_err(|it| it.in_file(&path.display().to_string(), ""))
    }

    pub fn in_environment(address: &Address) -> Result<Option<Self>> {
        let Some(secret) = std::env::var_os(VARIABLE).filter(|secret| !secret.is_empty()) else { return Ok(None) };
        if !address.is_private {
            return Err(Error::new(format!(
                "{VARIABLE} is set, and http would send it unencrypted; use https, unset it, or give a --token-file to \
                 send that all the same"
            )));
        }
        Self::new(&secret.to_string_lossy()).map(Some).map_err(|error| error.in_file(VARIABLE, ""))
    }

    pub fn header(&self) -> String {
        if self.0.contains(':') {
            format!("Basic {}", BASE64_STANDARD.encode(&self.0))
        } else {
            format!("Bearer {}", self.0)
        }
    }

    /// Removes the secret from a server's words, which may repeat the request.
    pub fn hidden_in(&self, text: &str) -> String {
        let password = self.0.split_once(':').map_or(&self.0[..], |parts| parts.1);
        let forms = [&BASE64_STANDARD.encode(&self.0), &self.0, password];
        forms
            .into_iter()
            .filter(|form| !form.is_empty())
            .fold(text.into(), |text: String, form| text.replace(form, "***"))
    }
}
