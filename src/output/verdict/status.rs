//! Where a series stands: what the rules make of it, and what its reviewers have decided.

use crate::analysis::results::OutcomeResult;
use crate::analysis::rules::methods;
use crate::settings::{Method, ReviewStatus};

/// What the rules make of a series at one look, in order of urgency.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Signal,
    /// A rule other than the primary one has signalled.
    Watch,
    /// The plan is over, with no signal.
    Ended,
    Quiet,
    Safe,
    Unknown,
}

impl Status {
    /// Returns a series' status when `primary` is the rule that decides.
    pub fn of(outcome: &OutcomeResult, primary: Method, look: usize) -> Self {
        let now = &outcome.looks[look];
        if outcome.signalled(primary, look).is_some() {
            Self::Signal
        } else if methods().any(|method| now.signal(method) == Some(true)) {
            Self::Watch
        } else if outcome.has_ended(primary, look) && primary.rule().needs_plan() {
            Self::Ended
        } else if now.is_safe(primary) {
            Self::Safe
        } else if now.signal(primary).is_some() || now.is_masked() {
            Self::Quiet
        } else {
            Self::Unknown
        }
    }

    /// Returns the mark that stands for it in tables and lists.
    pub fn symbol(self) -> &'static str {
        ["▲", "△", "■", "·", "▽", "?"][self as usize]
    }

    /// Returns the word that goes with its symbol.
    pub fn word(self) -> &'static str {
        ["SIGNAL", "watch", "ended", "none", "safe", "unknown"][self as usize]
    }
}

/// What its reviewers have made of an outcome.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It has no signal, and nobody has reviewed it.
    Quiet,
    /// It has a signal on which nobody has decided yet.
    New,
    Decided(ReviewStatus),
}

impl Standing {
    /// Returns a series' standing at a look.
    pub fn of(outcome: &OutcomeResult, primary: Method, look: usize) -> Self {
        match outcome.standing_decision(primary, look) {
            Some(decision) => Self::Decided(decision.status),
            None if outcome.signalled(primary, look).is_some() => Self::New,
            None => Self::Quiet,
        }
    }

    /// Returns the standing as a table shows it.
    pub fn words(self) -> &'static str {
        match self {
            Self::Quiet => "",
            Self::New => "new",
            Self::Decided(status) => status.words(),
        }
    }
}

/// Returns a key that sorts new signals first, then those that are open, then the rest.
pub fn urgency(outcome: &OutcomeResult, primary: Method, look: usize) -> (Status, bool, bool) {
    let standing = Standing::of(outcome, primary, look);
    let is_settled =
        matches!(standing, Standing::Decided(ReviewStatus::Refuted | ReviewStatus::Closed));
    (Status::of(outcome, primary, look), is_settled, standing != Standing::New)
}
