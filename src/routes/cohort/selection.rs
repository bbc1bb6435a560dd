//! What each condition and each `by` acts on: the outcomes, the design's strata, or the records.

use super::{CohortOutcome, protocol};
use crate::error::{Error, Result};
use crate::input::columns::Field;
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::persons::Asked;
use crate::notice::{Concern, Words, say};
use crate::settings::{Key, Settings};
use crate::study::SEX;
use crate::study::names::nearly_same;
use crate::text::{listed, quoted};

/// The stratum whose levels are the risk windows that are fitted together.
pub const WINDOW: &str = "stratum";

/// One of the ways in which a design divides its cells.
#[derive(Debug, Clone)]
pub struct Stratum {
    pub name: &'static str,
    pub levels: Vec<String>,
}

impl Stratum {
    /// Whether it has more than one level.
    pub fn divides(&self) -> bool {
        self.levels.len() > 1
    }
}

/// What tells one series of a cohort from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Label {
    Outcome,
    Role,
    Window,
}

impl Label {
    fn named(name: &str, settings: &Settings) -> Option<Self> {
        match Field::of(name)? {
            Field::Outcome => Some(Self::Outcome),
            Field::Role(_) => Some(Self::Role),
            Field::Stratum(name) if name == WINDOW && !settings.risk_windows.0.is_empty() => {
                Some(Self::Window)
            }
            _ => None,
        }
    }

    fn of(self, outcome: &CohortOutcome) -> &str {
        match self {
            Self::Outcome => &outcome.name,
            Self::Role => outcome.role.word(),
            Self::Window => outcome.window.as_deref().unwrap_or_default(),
        }
    }
}

/// The conditions and groupings that were asked for, sorted by what they act on.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// The conditions that choose whole series.
    of_series: Vec<(Label, Condition)>,
    /// For each of the design's strata, whether each level is wanted.
    wanted_levels: Vec<Vec<bool>>,
    /// The places of the design's strata that `by` names.
    pub by_strata: Vec<usize>,
    /// What only the records' own columns can serve.
    pub of_records: Asked,
    /// Whether strata are left out of the cells, though their persons stay in the other totals.
    pub leaves_out_strata: bool,
}

impl Selection {
    /// Sorts the conditions and groupings of the settings. `has_records` is false for a database,
    /// which returns only totals and nameless cases.
    pub fn new(settings: &Settings, has_records: bool) -> Result<Self> {
        let strata = protocol::strata(settings);
        let place = |name: &str| {
            strata.iter().position(|stratum| stratum.name == name && stratum.divides())
        };
        let wanted_levels = strata.iter().map(|stratum| vec![true; stratum.levels.len()]).collect();
        let mut selection = Self { wanted_levels, ..Self::default() };
        for condition in
            Condition::all(settings)?.into_iter().filter(|condition| condition.required)
        {
            let name = condition.stratum();
            if let Some(label) = Label::named(&condition.column, settings) {
                selection.of_series.push((label, condition));
            } else if let Some(place) = place(&name).filter(|_| name != SEX || !has_records) {
                let levels = &strata[place].levels;
                check_values(&condition, levels)?;
                for (is_wanted, level) in selection.wanted_levels[place].iter_mut().zip(levels) {
                    *is_wanted &= condition.accepts(level);
                }
                selection.leaves_out_strata = true;
            } else {
                selection.of_records.conditions.push(condition);
            }
        }
        for name in by_strata(settings) {
            if let Some(place) = place(&name) {
                selection.by_strata.push(place);
            } else if Label::named(&name, settings) != Some(Label::Window) {
                selection.of_records.by.push(name);
            }
        }
        if !has_records {
            selection.refuse_records()?;
        }
        Ok(selection)
    }

    /// Refuses anything that needs a column of the records.
    fn refuse_records(&self) -> Result<()> {
        let Asked { conditions, by } = &self.of_records;
        let of_where = conditions.first().map(|condition| (Key::Where, &condition.column));
        let Some((key, name)) = of_where.or(by.first().map(|name| (Key::By, name))) else {
            return Ok(());
        };
        let problem = say![
            format!("a database returns no column {} for ", quoted(name)),
            key.flag(),
            " to choose by"
        ];
        Err(Error::new(Concern::Selection, problem).remedy(say![
            "Drop ",
            key.reset(),
            ", and choose with the exposure's cohort, ",
            Words::join([Key::Vaccine.flag(), Key::Dose.flag()], " or "),
            ". An adjusted historical comparator also has sex and age_group."
        ]))
    }

    /// Whether the cells with these levels of the design's strata are wanted.
    pub fn wants_stratum(&self, levels: &[usize]) -> bool {
        self.wanted_levels
            .iter()
            .zip(levels)
            .all(|(wanted, &level)| wanted.get(level) != Some(&false))
    }

    /// Whether the outcome is wanted in any of its windows.
    pub fn wants_outcome(&self, outcome: &CohortOutcome) -> bool {
        (self.of_series.iter())
            .all(|(label, wanted)| *label == Label::Window || wanted.accepts(label.of(outcome)))
    }

    /// Whether the outcome is wanted in this window.
    pub fn wants_series(&self, outcome: &CohortOutcome) -> bool {
        self.of_series.iter().all(|(label, wanted)| wanted.accepts(label.of(outcome)))
    }

    /// Refuses conditions that choose none of these series.
    pub fn check_series(&self, all: &[&CohortOutcome]) -> Result<()> {
        for (label, condition) in &self.of_series {
            let mut levels: Vec<String> =
                all.iter().map(|series| label.of(series).into()).collect();
            levels.sort();
            levels.dedup();
            check_values(condition, &levels)?;
        }
        if all.iter().any(|outcome| self.wants_series(outcome)) {
            return Ok(());
        }
        Err(Error::new(Concern::Selection, "no outcome meets all the conditions together")
            .remedy(say!["Check ", Key::Where.ask(), "."]))
    }
}

/// Refuses a condition that no level meets, or one of whose values looks like a slip.
fn check_values(condition: &Condition, levels: &[String]) -> Result<()> {
    let is_slip = |value: &String| {
        levels.iter().any(|level| !condition.accepts(level) && nearly_same(level, value))
    };
    let is_met = levels.iter().any(|level| condition.accepts(level));
    let is_exact = |value: &String| levels.iter().any(|level| level.eq_ignore_ascii_case(value));
    if is_met && condition.values.iter().all(|value| is_exact(value) || !is_slip(value)) {
        return Ok(());
    }
    let known = listed(levels.iter().map(|level| quoted(level)));
    Err(Error::new(Concern::Selection, format!("the cohort has no {}", condition.words()))
        .remedy(say![format!("It has {known}. Check "), Key::Where.ask(), "."]))
}
