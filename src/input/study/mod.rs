//! A study: for each outcome at each look, a likelihood curve and the counts behind it.

mod accrual;
mod binomial;
mod cells;
mod curves;
mod fields;
mod kind;
mod layout;
mod load;
mod loader;
mod part;
mod poisson;
mod rates;
mod records;
mod sites;
mod tally;
mod timeline;
mod wide;

pub use accrual::DISAGREES;
pub use fields::{AGE, Field, Measure, SEX};
pub use kind::Kind;
pub use layout::Mapping;
pub use loader::{read_doses, read_rates};
pub use part::Part;
pub use rates::DAYS_PER_YEAR;
pub use records::{Dimension, Record, Records};
pub use tally::Cell;

use super::{Reading, Source};
use crate::error::Result;
use crate::settings::{Settings, Window};
use crate::stats::boundary::Cut;
use crate::stats::{Curve, Exposure};
use crate::text::printable;
use serde::{Deserialize, Serialize};

/// The files of a study. Several data files are several sites.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Inputs {
    pub data: Vec<Source>,
    pub doses: Option<Source>,
    pub rates: Option<Source>,
}

impl Inputs {
    /// These data files, with the doses and rates that the settings name.
    pub fn new(data: Vec<Source>, settings: &Settings) -> Self {
        Self {
            data,
            doses: settings.doses.as_deref().map(Source::at),
            rates: settings.rates.as_deref().map(Source::at),
        }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.parts().map(|part| part.1)
    }

    pub fn parts(&self) -> impl Iterator<Item = (Part, &Source)> {
        let data = self.data.iter().map(|source| (Part::Data, source));
        data.chain(self.doses.iter().map(|source| (Part::Doses, source)))
            .chain(self.rates.iter().map(|source| (Part::Rates, source)))
    }

    pub fn name(&self) -> String {
        match &self.data[..] {
            [only] => printable(&only.short_name()).into(),
            sites => format!("{} sites", sites.len()),
        }
    }

    /// What to call the outcome of a table that names none.
    fn stem(&self) -> String {
        match &self.data[..] {
            [only @ Source::File(_)] => printable(&only.stem()).into(),
            _ => "outcome".into(),
        }
    }

    pub fn load(&self, settings: &Settings) -> Result<Study> {
        load::load(self, settings)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    #[default]
    Outcome,
    NegativeControl,
    PositiveControl,
}

impl Role {
    pub fn word(self) -> &'static str {
        match self {
            Self::Outcome => "outcome",
            Self::NegativeControl => "negative-control",
            Self::PositiveControl => "positive-control",
        }
    }
}

/// Cumulative counts.
#[derive(Debug, Clone, PartialEq)]
pub struct Counts {
    pub observed: u64,
    pub exposure: Exposure,
}

/// All that is known of one outcome at one look.
#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    pub curve: Curve,
    pub counts: Option<Counts>,
}

impl Observation {
    pub fn of_counts(observed: u64, exposure: Exposure) -> Self {
        Self { curve: exposure.curve(observed), counts: Some(Counts { observed, exposure }) }
    }

    /// The same events as they would look if the true RR were `factor` times larger.
    pub fn scaled(&self, factor: f64) -> Self {
        let counts = self.counts.as_ref().map(|c| Counts { observed: c.observed, exposure: c.exposure.scaled(factor) });
        Self { curve: self.curve.scaled(factor), counts }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub name: String,
    pub role: Role,
    /// `None` where an estimate or profile is absent.
    pub looks: Vec<Option<Observation>>,
    /// The counts by stratum, in order of look.
    pub cells: Vec<Cell>,
    /// Each site's own series, if there are several.
    pub sites: Vec<(String, Vec<Option<Observation>>)>,
    /// The risk window that turned doses into person-time.
    pub window: Option<Window>,
    /// The events behind the comparator rate, where known.
    pub historical_events: Option<u64>,
    /// The columns are those of the conditional model.
    pub conditional: bool,
    /// The boundaries of the first looks, where these were fixed by being recorded.
    pub settled: Vec<Cut>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Study {
    pub name: String,
    pub kind: Kind,
    /// Each look as the file spells it.
    pub labels: Vec<String>,
    /// What to call a look whose label is only a number.
    pub look_noun: &'static str,
    /// The quarter of the year of each look, from 0; empty if the looks have no dates.
    pub quarters: Vec<usize>,
    pub outcomes: Vec<Outcome>,
    pub strata: Vec<Dimension>,
    pub reading: Reading,
}

impl Study {
    /// A look's label in words, or `None` if it would only repeat the look's number.
    pub fn look_name(&self, look: usize) -> Option<String> {
        let label = &self.labels[look];
        match label.parse::<usize>() {
            Ok(n) if n == look + 1 && self.look_noun == "look" => None,
            Ok(_) => Some(format!("{} {label}", self.look_noun)),
            Err(_) => Some(label.clone()),
        }
    }

    pub fn negative_controls(&self) -> usize {
        self.outcomes.iter().filter(|o| o.role == Role::NegativeControl).count()
    }
}
