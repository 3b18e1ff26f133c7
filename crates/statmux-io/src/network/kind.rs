//! Tells a table of links from one of subscribers.

use super::headings::{Chosen, Columns, OF_LINKS, OF_SUBSCRIBERS};
use super::libreqos::MARK_OF_A_NETWORK;
use super::sheet::TableText;
use crate::error::Error;

/// Which of a network's two tables a file is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum TableKind {
    /// It has a row for each link, or is LibreQoS's `network.json`.
    Links,
    /// It has a row for each subscriber.
    Subscribers,
}

impl TableKind {
    pub(crate) fn of_text(text: &str) -> Option<Self> {
        /// The headings lie within so many bytes.
        const OPENING: usize = 8192;
        let start = &text[..text.floor_char_boundary(OPENING)];
        let source =
            TableText { text: start.rsplit_once('\n').map_or(start, |it| it.0).into(), ..TableText::default() };
        let has = |roles, needed, other| {
            Columns::find(&source, roles, needed, &Chosen::default()).is_ok_and(|it| !it.candidates(other).is_empty())
        };
        match text.trim_start().starts_with('{') {
            true if text.contains("\"circuits\"") => Some(Self::Subscribers),
            true => start.contains(MARK_OF_A_NETWORK).then_some(Self::Links),
            false if start.contains("Circuit ID") => Some(Self::Subscribers),
            false if has(OF_LINKS, "capacity", "parent") && has(OF_LINKS, "capacity", "name") => Some(Self::Links),
            false => has(OF_SUBSCRIBERS, "plan", "link").then_some(Self::Subscribers),
        }
    }

    /// The error for such a file where traffic was expected.
    pub(crate) fn misplaced(self) -> Error {
        Error::new(match self {
            Self::Links => "this is a table of links; give the table of their subscribers too, with --subscribers",
            Self::Subscribers => {
                "this looks like a table of subscribers; give it as --subscribers, beside one of links"
            }
        })
    }
}
