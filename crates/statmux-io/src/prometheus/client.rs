//! Asks a server for one page of a range query, and tries again where that may help.
//!
//! By the API's documents, 400 and 422 are faults of the query, and 503 is a query that timed out or was aborted. Servers
//! and proxies in front of it also answer 429, 502 and 504, perhaps with Retry-After.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use serde::Deserialize;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig};

use super::access::Access;
use super::grid::Grid;
use crate::error::{Error, Result, excerpt};
use crate::interrupt::Interrupt;

/// The pauses before the second and later tries, which outlast a reload of the server.
const PAUSES: [Duration; 3] = [Duration::from_millis(250), Duration::from_secs(1), Duration::from_secs(4)];
/// A server that asks for a longer pause than this gets no further try.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_CONNECTING: Duration = Duration::from_secs(10);
/// Ctrl-C seems immediate within this time.
const BETWEEN_CHECKS: Duration = Duration::from_millis(50);
/// A longer reply is asked for in smaller pages, which bounds the memory.
const LARGEST_REPLY: u64 = 128 << 20;
/// A server's message is cut to this many characters.
const LONGEST_MESSAGE: usize = 400;
/// Prometheus, Mimir and VictoriaMetrics have one of these in the error for a query that needs too many points or samples.
const SIGNS_OF_TOO_MUCH: [&str; 5] =
    ["too many samples", "maximum resolution", "too many points", "exceeds the limit", "timed out"];

/// What to do about the commonest faults of TLS, by a word in rustls's message.
const TLS_FAULTS: [(&str, &str); 3] = [
    (
        "UnknownIssuer",
        "; its certificate is from no authority that this system trusts, so name that one's file in SSL_CERT_FILE",
    ),
    (
        "CaUsedAsEndEntity",
        "; its certificate is an authority's own, so give the server one with basicConstraints=CA:FALSE",
    ),
    ("InvalidContentType", "; it does not seem to speak TLS, so try http://"),
];

#[derive(Deserialize)]
pub struct Series {
    pub metric: BTreeMap<String, String>,
    #[serde(default)]
    pub values: Vec<(f64, String)>,
}

#[derive(Deserialize, Default)]
struct Data {
    result: Vec<Series>,
}

/// The envelope of every reply.
#[derive(Deserialize)]
struct Envelope {
    status: String,
    data: Option<Data>,
    error: Option<String>,
    warnings: Option<Vec<String>>,
    #[serde(default, rename = "isPartial")]
    is_partial: bool,
}

pub struct Page {
    pub series: Vec<Series>,
    pub warnings: Vec<String>,
}

pub enum Reply {
    Data(Page),
    /// A shorter page may succeed. The error is for when none does.
    TooMuch(Error),
}

/// What came back, before it is understood.
struct Response {
    status: u16,
    retry_after: Option<Duration>,
    location: Option<String>,
    body: Vec<u8>,
}

/// The result of one try.
enum Try {
    Done(Reply),
    /// Why it failed, and the pause that the server asked for.
    Again(String, Option<Duration>),
}

pub struct Client<'a> {
    server: &'a Access,
    agent: Agent,
    interrupt: Interrupt,
}

fn receive(request: ureq::RequestBuilder<ureq::typestate::WithoutBody>) -> std::result::Result<Response, ureq::Error> {
    let mut response = request.call()?;
    let header = |name: &str| Some(response.headers().get(name)?.to_str().ok()?.to_string());
    let retry_after = header("retry-after").and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
    let (status, location, mut body) = (response.status().as_u16(), header("location"), Vec::new());
    response.body_mut().as_reader().take(LARGEST_REPLY + 1).read_to_end(&mut body)?;
    Ok(Response { status, retry_after, location, body })
}

impl<'a> Client<'a> {
    pub fn new(server: &'a Access, interrupt: Interrupt) -> Self {
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but aws-lc is a far larger C library to build"
        )]
        let cryptography = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(cryptography);
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(LONGEST_CONNECTING.min(server.timeout)))
            .timeout_global(Some(server.timeout))
            .user_agent(concat!("statmux/", env!("CARGO_PKG_VERSION")))
            .tls_config(tls.build());
        Self { server, agent: config.build().new_agent(), interrupt }
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).in_file(&self.server.address.base, "")
    }

    /// A server's words as they may be printed.
    fn shown(&self, text: &str) -> String {
        let hidden = self.server.credentials.as_ref().map_or(text.into(), |secret| secret.hidden_in(text));
        excerpt(hidden.trim(), LONGEST_MESSAGE)
    }

    /// Waits for the reply on a thread of its own, so that a server that hangs does not hold up an interruption.
    fn send(&self, query: &str, grid: &Grid) -> Result<std::result::Result<Response, ureq::Error>> {
        let times =
            [("start", grid.start), ("end", grid.last()), ("step", grid.step)].map(|it| (it.0, it.1.to_string()));
        let mut request = self.agent.get(self.server.address.endpoint()).query("query", query).query_pairs(times);
        if let Some(secret) = &self.server.credentials {
            request = request.header("authorization", secret.header());
        }
        let (sender, receiver) = channel();
        let thread = std::thread::Builder::new().spawn(move || drop(sender.send(receive(request))));
        thread.map_err(|cause| self.error(format!("cannot start a thread: {cause}")))?;
        loop {
            self.interrupt.check()?;
            match receiver.recv_timeout(BETWEEN_CHECKS) {
                Err(RecvTimeoutError::Timeout) => {}
                received => return received.map_err(|_| self.error("the request failed, which is a bug in statmux")),
            }
        }
    }

    fn understand(&self, Response { status, retry_after, location, body }: Response) -> Result<Try> {
        if body.len() as u64 > LARGEST_REPLY {
            let message = "a reply is past the limit of 128 MiB; ask for fewer series";
            return Ok(Try::Done(Reply::TooMuch(Error::past_limit(message))));
        }
        let envelope = serde_json::from_slice::<Envelope>(&body);
        let own_words = envelope.as_ref().ok().and_then(|it| it.error.clone());
        let is_a_page = body.trim_ascii_start().starts_with(b"<");
        let words = own_words
            .unwrap_or_else(|| if is_a_page { "a web page".into() } else { String::from_utf8_lossy(&body).into() });
        let said = format!("it answered {status}, \"{}\"", self.shown(&words));
        Ok(match (status, envelope) {
            (200..300, Ok(Envelope { status, data: Some(data), warnings, is_partial, .. })) if status == "success" => {
                let partial = is_partial.then(|| "isPartial".to_string());
                let warnings = warnings.into_iter().flatten().chain(partial).map(|it| self.shown(&it)).collect();
                Try::Done(Reply::Data(Page { series: data.result, warnings }))
            }
            (200..300, Err(cause)) if cause.is_eof() => Try::Again("its reply was cut short".into(), None),
            (200..300, Err(_)) | (404, _) => {
                return Err(
                    self.error(format!("{said}, which is not the API of Prometheus; give the address above /api/v1"))
                );
            }
            (300..=399, _) => {
                // The parameters of the address, and what stands before its host, may be secrets.
                let target = location.as_deref().and_then(|it| it.split(['?', '#']).next()?.rsplit('@').next());
                let target = self.shown(target.unwrap_or(""));
                return Err(self.error(format!(
                    "it redirects to \"{target}\", which is not followed; if you trust that, give its address"
                )));
            }
            (401 | 403, _) if self.server.credentials.is_some() => {
                return Err(self.error(format!("{said}; it refuses the token")));
            }
            (401 | 403, _) => {
                return Err(self.error(format!("{said}; put a token in STATMUX_PROMETHEUS_TOKEN or a --token-file")));
            }
            _ if status != 429 && SIGNS_OF_TOO_MUCH.iter().any(|sign| words.contains(sign)) => {
                Try::Done(Reply::TooMuch(self.error(said)))
            }
            (429 | 500 | 502..=504, _) => Try::Again(said, retry_after),
            _ => return Err(self.error(said)),
        })
    }

    fn try_once(&self, query: &str, grid: &Grid) -> Result<Try> {
        use std::io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        match self.send(query, grid)? {
            Ok(response) => self.understand(response),
            Err(ureq::Error::Io(cause))
                if [BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof].contains(&cause.kind()) =>
            {
                Ok(Try::Again("the connection broke".into(), None))
            }
            Err(ureq::Error::Timeout(ureq::Timeout::Connect)) => {
                Err(self.error("it cannot be reached: no connection was made in time"))
            }
            Err(ureq::Error::Timeout(_)) => {
                let seconds = self.server.timeout.as_secs_f64();
                Err(self.error(format!(
                    "it gave no answer within {seconds} s; ask for fewer series, or allow a longer --timeout"
                )))
            }
            Err(cause) => {
                let cause = self.shown(&cause.to_string());
                let advice = TLS_FAULTS.iter().find(|fault| cause.contains(fault.0)).map_or("", |fault| fault.1);
                Err(self.error(format!("it cannot be reached: {cause}{advice}")))
            }
        }
    }

    pub fn range(&self, query: &str, grid: &Grid) -> Result<Reply> {
        let mut pauses = PAUSES.into_iter();
        loop {
            let (cause, asked) = match self.try_once(query, grid)? {
                Try::Done(reply) => return Ok(reply),
                Try::Again(cause, asked) => (cause, asked),
            };
            let pause = pauses.next().map(|own| asked.unwrap_or(own)).filter(|pause| *pause <= LONGEST_PAUSE);
            let until = Instant::now() + pause.ok_or_else(|| self.error(format!("{cause}; try again later")))?;
            while let Some(left) = until.checked_duration_since(Instant::now()) {
                self.interrupt.check()?;
                std::thread::sleep(left.min(BETWEEN_CHECKS));
            }
        }
    }
}
