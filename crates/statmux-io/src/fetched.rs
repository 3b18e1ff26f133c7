//! Holds the series that a monitoring server gave, by link, so that they can be opened as files are.

use std::collections::VecDeque;
use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

#[derive(Debug, PartialEq)]
pub(crate) struct FetchedLink {
    pub name: String,
    /// The values of its labels.
    pub labels: Vec<String>,
    /// Its series, as a reply of Prometheus.
    pub reply: Bytes,
}

#[derive(Debug, PartialEq)]
struct Contents {
    name: String,
    links: Vec<FetchedLink>,
    summary: String,
}

/// The series that a server gave. With [`TraceOptions::with_fetched`](crate::TraceOptions::with_fetched), they are read
/// as a file of their [`name`](Self::name) would be, or they measure the links of a network or a list. Clones share them.
#[derive(Debug, Clone, PartialEq)]
pub struct Fetched(Arc<Contents>);

impl Fetched {
    pub(crate) fn new(name: String, links: Vec<FetchedLink>, summary: String) -> Self {
        Self(Arc::new(Contents { name, links, summary }))
    }

    /// The name to open all series by.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The name of each link, which is the values of the labels that tell it from the others.
    pub fn links(&self) -> impl Iterator<Item = &str> {
        self.0.links.iter().map(|link| link.name.as_str())
    }

    /// A sentence with the number of series, their step and their period.
    pub fn summary(&self) -> &str {
        &self.0.summary
    }

    /// Each link's name, with all that it may be called: that name, and the value of each label.
    pub(crate) fn aliases(&self) -> impl Iterator<Item = (&str, impl Iterator<Item = &str>)> {
        self.0
            .links
            .iter()
            .map(|link| (link.name.as_str(), [&link.name].into_iter().chain(&link.labels).map(String::as_str)))
    }

    /// The series that this path names, or `None` if it names none.
    pub(crate) fn open(&self, path: &Path) -> Option<Box<dyn Read>> {
        let is_named = |link: &&FetchedLink| path.as_os_str() == self.name() || path.as_os_str() == link.name.as_str();
        let replies = Vec::from_iter(self.0.links.iter().filter(is_named).map(|link| Cursor::new(link.reply.clone())));
        (!replies.is_empty()).then(|| Box::new(Joined(replies.into())) as _)
    }
}

/// Reads replies one after the other.
struct Joined(VecDeque<Cursor<Bytes>>);

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.pop_front_if(|reply| reply.position() == reply.get_ref().len() as u64);
        self.0.front_mut().map_or(Ok(0), |reply| reply.read(buffer))
    }
}
