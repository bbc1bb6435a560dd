//! What a study is, whatever route its data took: series of cells over periods and strata, and the
//! account of how they came about. Person-time and expected counts are written here, once.

pub mod account;
pub mod band;
pub mod calendar;
pub mod campaign;
pub mod cell;
mod doubt;
pub mod expected;
pub mod limits;
pub mod names;
pub mod next_dose;
pub mod pace;
mod period;
pub mod person_time;
pub mod reconciliation;
mod series;
mod strata;

pub use account::Account;
pub use band::Band;
pub use cell::Cell;
pub use doubt::{Doubt, Doubted, Finding};
pub use period::{Days, LookUnit, Period};
pub use series::{Counts, Group, History, Observation, Onsets, RateSource, Role, Series};
pub use strata::{AGE, DOSE, Dimension, SEX, SITE, UNKNOWN, VACCINE};

use crate::notice::Notice;
use crate::settings::{Dating, Route, Settings, Situation};

/// The form in which a study's evidence comes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Poisson,
    Binomial,
    Estimates,
    Profiles,
}

impl Kind {
    /// Returns its name as a message shows it.
    pub fn label(self) -> &'static str {
        match self {
            Self::Poisson => "Poisson counts",
            Self::Binomial => "binomial counts",
            Self::Estimates => "estimates",
            Self::Profiles => "likelihood profiles",
        }
    }
}

/// All that was read from the input, in the form that every analysis takes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Study {
    pub name: String,
    pub kind: Kind,
    /// The kind of input that it was made from.
    pub route: Route,
    /// One period for each look.
    pub periods: Vec<Period>,
    /// What to call a look whose label is only a number.
    pub look_noun: LookUnit,
    /// How the events were taken to be dated, if the expected counts depend on that.
    pub counted_by: Option<Dating>,
    /// Every series, including the controls.
    pub outcomes: Vec<Series>,
    /// The columns that divide the population. A cell holds one level of each.
    pub strata: Vec<Dimension>,
    pub campaign: campaign::Campaign,
    pub account: Account,
    pub edition: Edition,
}

/// The methods under which a look is judged. A recorded look keeps its own, so that it still
/// verifies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Edition {
    /// A regression's LLR met a count's critical value, and `z` ignored the rate multiplier.
    First,
    /// A flat plan kept its critical value whatever looks came, and could spend more than alpha.
    Second,
    #[default]
    Current,
}

impl Study {
    /// Returns a look's label in words, or `None` if it would only repeat the look's number.
    pub fn look_name(&self, look: usize) -> Option<String> {
        let label = &self.periods[look].label;
        match label.parse::<usize>() {
            Ok(n) if n == look + 1 && self.look_noun == LookUnit::Look => None,
            Ok(_) => Some(format!("{} {label}", self.look_noun.word())),
            Err(_) => Some(label.clone()),
        }
    }

    /// Returns the days from the start of the first period to the end of the latest, if they are
    /// dated.
    pub fn days(&self) -> Option<calendar::Span> {
        Some(calendar::Span {
            first: self.periods.first()?.dates()?.first,
            last: self.periods.last()?.dates()?.last,
        })
    }

    /// Returns what decides which settings can apply to this study.
    pub fn situation(&self) -> Situation {
        let is_of_one_table = self.route == Route::Counts && self.account.files.len() == 1;
        let has_timing =
            self.counted_by.is_some() || self.outcomes.iter().any(|series| series.window.is_some());
        Situation {
            route: Some(self.route),
            is_binomial: match self.kind {
                Kind::Poisson => Some(false),
                Kind::Binomial => Some(true),
                // A profile may come with counts of either kind.
                Kind::Estimates | Kind::Profiles => None,
            },
            has_negative_controls: Some(self.negative_controls() > 0),
            makes_expected_counts: Some(has_timing || !is_of_one_table),
            is_design: false,
        }
    }

    /// Returns a warning for each setting that the user gave and that has no effect.
    pub fn idle_settings(&self, settings: &Settings) -> Vec<Notice> {
        self.account.stated.idle(settings, self.situation())
    }

    /// Returns how many series are negative controls.
    pub fn negative_controls(&self) -> usize {
        self.outcomes.iter().filter(|series| series.role == Role::NegativeControl).count()
    }
}
