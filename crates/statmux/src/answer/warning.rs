//! What is said beside an answer: warnings, which call for action, and notes, which do not.

use std::fmt;

use super::kind::named;

named! {
    /// Why a [`Warning`] was raised. Programs should go by this, as the wording may change.
    Cause {
        /// None of the others.
        Other = "other",
        /// What a reader took from a file, or mended beyond doubt. A note.
        HowRead = "how-read",
        /// A reader left out or guessed enough to change the answer.
        FlawedData = "flawed-data",
        /// The measurements are averages over a longer time than the buffer holds.
        CoarseData = "coarse-data",
        /// The trace shows the event too seldom to say how often it comes.
        ShortTrace = "short-trace",
        /// The traffic changes over the trace.
        Drift = "drift",
        /// A class has no burst length, so the answer is a bound that holds for any. A note.
        NoBurstLength = "no-burst-length",
        /// A method gave no answer, and the others' are as good without it. A note.
        PassedOver = "passed-over",
        /// A method is for another kind of traffic. A note.
        OtherTraffic = "other-traffic",
        /// The better methods gave no answer, which leaves a bound or an approximation.
        Fallback = "fallback",
        /// What a method takes for granted. A note.
        Assumption = "assumption",
        /// The method is known to understate the risk here.
        Optimistic = "optimistic",
        /// The budget ran out, or the user ended the work, before the precision was reached.
        CutShort = "cut-short",
        /// A simulation never saw the event.
        Unseen = "unseen",
        /// A simulation's interval may be too narrow, as rare long episodes matter.
        HeavyTails = "heavy-tails",
        /// A value's numerical error is too large to call it exact.
        NumericalError = "numerical-error",
        /// A value is too small for a double. A note.
        Underflow = "underflow",
        /// The link misses its target, or is overloaded.
        Missed = "missed",
        /// The answer is for a fluid, where whole packets would fare worse.
        Fluid = "fluid",
        /// The senders slow down when they meet a limiter, so they would not send what was measured or modelled.
        Feedback = "feedback",
        /// The history is too short to show growth, or to show it well.
        ShortHistory = "short-history",
        /// The series reaches a ceiling, so the demand may be higher than it shows.
        HiddenDemand = "hidden-demand",
        /// A scenario's trace holds both directions of a link, and the reader could not tell them apart.
        MixedDirections = "mixed-directions",
        /// A log shows that the pool which served it was full, so its times are not those of the demand alone.
        FullPool = "full-pool",
    }
}

/// Something to know before relying on an answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// What happened, and what to do.
    pub message: String,
    /// Why it was raised.
    pub cause: Cause,
    /// Whether it only informs. Otherwise it calls for action.
    pub is_note: bool,
    /// Set where the message's figures may differ from case to case while it says the same.
    subject: Option<&'static str>,
}

impl Warning {
    /// A warning or a note, as is usual for its cause.
    pub fn of(cause: Cause, message: impl Into<String>) -> Self {
        use Cause::*;
        let is_note = matches!(cause, HowRead | PassedOver | OtherTraffic | NoBurstLength | Assumption | Underflow);
        Self { message: message.into(), cause, is_note, subject: None }
    }

    /// Adds this to a list, unless the list already says the same.
    pub fn add_to(self, said: &mut Vec<Self>) {
        let says_the_same = |known: &&mut Self| {
            let is_of_same_subject = self.subject.is_some() && known.subject == self.subject;
            known.cause == self.cause && (is_of_same_subject || known.message == self.message)
        };
        match said.iter_mut().find(says_the_same) {
            Some(known) => known.is_note &= self.is_note,
            None => said.push(self),
        }
    }

    /// Among several cases, one warning of this cause and subject stands for all.
    pub(crate) fn about(self, subject: &'static str) -> Self {
        Self { subject: Some(subject), ..self }
    }

    pub(crate) fn into_note(self) -> Self {
        Self { is_note: true, ..self }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
