//! The options of a question, each declared once in [`OPTIONS`].
//!
//! That table gives the command its flags and their help, a [`Form`](crate::Form) and the page's API their fields,
//! Python its keywords' meaning, and the schema of scenario files its descriptions.

mod table;

pub use table::OPTIONS;

use crate::error::{Error, Result, quoted, suggestion};

/// The declaration of one option.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name as a field or a keyword. Its flag has `-` for `_`.
    pub key: &'static str,
    /// What it is about.
    pub group: Group,
    /// How many values it takes.
    pub arity: Arity,
    /// What stands for one value in help, like `RATE`, or the choices, like `fluid|packets`.
    pub placeholder: &'static str,
    /// One line of help.
    pub help: &'static str,
}

/// What an option is about. Every question takes the options of every group but [`Group::Question`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Group {
    /// What is asked. Each question takes only some of these.
    Question,
    /// The link, and the methods that answer.
    Link,
    /// The reading of a network, and the choice of its links.
    Network,
    /// Growth and changes of plan.
    WhatIf,
    /// Whole classes of traffic, in place of a file. Plans may also be added to one.
    Classes,
    /// A pool of servers in place of the link, and the service times of its requests.
    Pool,
    /// The senders' transport, and TCP's connections.
    Tcp,
    /// The link's packets.
    Packets,
    /// Recurring outages. Without its prefix `outage_`, each is a key of `[link.outage]`.
    Outages,
    /// The sources of one class. They describe an on-off class, or change a class of a file.
    Sources,
    /// The rest of an on-off class that is described with no file.
    SingleClass,
    /// The reading of a trace. These go to [`TraceOptions`](crate::TraceOptions), and not to a form.
    Trace,
    /// The effort of a simulation.
    Simulation,
}

/// How many values an option takes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Arity {
    /// None: it is on or off.
    Switch,
    /// One value.
    One,
    /// A list, which is typed with commas.
    List,
    /// Such a list, which may begin with `CLASS=`. The class goes in the form's field of this name.
    ListOfClass(&'static str),
    /// One value each time that it is given, as the value itself has commas.
    Repeated,
}

impl Declaration {
    /// Looks an option up by its key.
    pub fn find(key: &str) -> Result<&'static Self> {
        let keys = || Vec::from_iter(OPTIONS.iter().map(|option| option.key));
        let unknown = || Error::new(format!("unknown field {}; {}", quoted(key), suggestion(key, &keys())));
        OPTIONS.iter().find(|option| option.key == key).ok_or_else(unknown)
    }

    /// Whether this value of it goes to [`TraceOptions`](crate::TraceOptions). A network's direction goes to a form.
    pub fn is_for_a_trace(&self, text: &str) -> bool {
        self.group == Group::Trace && !(self.key == "direction" && matches!(text, "down" | "up"))
    }

    /// The values that it allows, or none if it takes any text.
    pub(crate) fn choices(&self) -> Vec<&'static str> {
        Vec::from_iter(self.placeholder.split('|').filter(|_| self.placeholder.contains('|')))
    }
}

impl Group {
    /// The keys of its options.
    pub fn keys(self) -> Vec<&'static str> {
        OPTIONS.iter().filter(|option| option.group == self).map(|option| option.key).collect()
    }
}

/// The command's flag for an option's key, like `--mean-on` for `mean_on`.
pub fn flag(key: &str) -> String {
    format!("--{}", key.replace('_', "-"))
}

/// The key in `[link.outage]` for one of the [`Group::Outages`], like `every` for `outage_every`.
pub(crate) fn key_in_outage_table(key: &str) -> &str {
    key.trim_start_matches("outage_")
}
