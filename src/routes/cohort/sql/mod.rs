//! Counts a design inside an OMOP database.
//!
//! The queries run either over a connection to PostgreSQL, or from a folder that is carried to any
//! of three engines and brought back with the results.

mod assemble;
mod criteria;
mod folder;
mod item;
mod members;
mod postgres;
mod queries;
mod records;
mod rows;
mod statement;
mod time;
mod totals;

pub use folder::{files, finish, paths, stated, written_otherwise};
pub(super) use postgres::run;
pub use statement::{Dialect, Target};

use super::protocol::{self, SharedWindow};
use super::windows::Comparison;
use super::{Cohort, Detail, Variant, grid};
use crate::error::{Error, Result};
use crate::input::omop::{self, Cohorts};
use crate::notice::{Concern, Notice, Words, say};
use crate::progress::Progress;
use crate::settings::{Group, Key, SETTINGS, Setting, Settings, Window, value};
use crate::study::account::FileAccount;
use crate::study::{Account, Role};
use item::Item;
use rows::{Query, Rows};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The queries of some variants, and all that is needed to finish from their results.
#[derive(Debug, Serialize, Deserialize)]
struct Job {
    version: u32,
    outcomes: Vec<Outcome>,
    /// The warnings, as the command line words them.
    warnings: Vec<String>,
    definitions: Vec<FileAccount>,
    queries: Vec<Query>,
    runs: Vec<Run>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Outcome {
    name: String,
    role: Role,
}

/// One variant, with the places of its queries.
#[derive(Debug, Serialize, Deserialize)]
struct Run {
    name: String,
    /// The settings that decide the queries. Files are given by name alone, since the job may be
    /// finished elsewhere.
    settings: BTreeMap<String, Vec<String>>,
    parts: Vec<Part>,
}

/// The outcomes of one risk window, and their two queries, each by its place.
#[derive(Debug, Serialize, Deserialize)]
struct Part {
    risk: [i32; 2],
    outcomes: Vec<usize>,
    time: usize,
    events: usize,
}

/// Returns the settings that the queries are made from.
fn deciding() -> impl Iterator<Item = &'static Setting> {
    let others = [
        Key::RiskWindow,
        Key::ControlWindow,
        Key::Outcome,
        Key::Roles,
        Key::NegativeControl,
        Key::Seed,
    ];
    SETTINGS.iter().filter(move |setting| {
        [Group::Cohort, Group::Database, Group::Selection].contains(&setting.group)
            || others.contains(&setting.key)
    })
}

impl Run {
    fn queries(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().flat_map(|part| [part.time, part.events])
    }

    fn variant(&self) -> Result<Variant> {
        let mut settings = Settings::default();
        for (name, texts) in &self.settings {
            Setting::named(name)?.assign(&mut settings, texts)?;
        }
        Ok(Variant { name: self.name.clone(), settings })
    }
}

impl Job {
    const VERSION: u32 = 1;

    fn new(
        target: Target,
        variants: &[Variant],
        cohorts: &Cohorts,
        detail: Detail,
    ) -> Result<Self> {
        let outcome =
            |cohort: &omop::Cohort| Outcome { name: cohort.name.clone(), role: cohort.role };
        let mut job = Self {
            version: Self::VERSION,
            outcomes: cohorts.outcomes.iter().map(outcome).collect(),
            warnings: cohorts.account.warnings.iter().map(Notice::to_string).collect(),
            definitions: cohorts.account.files.clone(),
            queries: Vec::new(),
            runs: Vec::new(),
        };
        for variant in variants {
            job.add_run(target, variant, cohorts, detail)?;
        }
        Ok(job)
    }

    /// Adds a variant, with two queries for each of its distinct risk windows.
    fn add_run(
        &mut self,
        target: Target,
        variant: &Variant,
        cohorts: &Cohorts,
        detail: Detail,
    ) -> Result<()> {
        let kind = protocol::check(&variant.settings)?;
        let given = Settings { design: Some(kind), ..variant.settings.clone() };
        let settings = &omop::with_periods(given, kind);
        if !settings.column.is_empty() {
            let problem = "the columns of an OMOP database have fixed names";
            let advice = say!["Drop ", Key::Column.reset(), "."];
            return Err(Error::new(Concern::Columns, problem).remedy(advice));
        }
        protocol::check_dates(settings)?;
        let exposures = &cohorts.exposures;
        let names = cohorts.outcomes.iter().map(|outcome| outcome.name.as_str());
        let mut parts = Vec::new();
        for SharedWindow { risk, outcomes } in protocol::by_window(settings, kind, names)? {
            let control = match protocol::comparison(settings, kind, risk)? {
                Comparison::Window(control) if !kind.is_self_controlled() => Some(control),
                _ => None,
            };
            let design = time::Design { settings, kind, risk, control };
            let numbered: Vec<_> =
                outcomes.iter().map(|&place| (place + 1, &cohorts.outcomes[place])).collect();
            let time = queries::time(target, &design, exposures, detail)?;
            let events = queries::events(target, &design, exposures, &numbered, detail)?;
            parts.push(Part {
                risk: [risk.first, risk.last],
                outcomes,
                time: self.add_query("time", time),
                events: self.add_query("events", events),
            });
        }
        let defaults = Settings::default();
        let stated = deciding()
            .filter(|setting| setting.value(settings) != setting.value(&defaults))
            .map(|setting| (setting.name.into(), value::texts(&setting.portable(settings))));
        self.runs.push(Run { name: variant.name.clone(), settings: stated.collect(), parts });
        Ok(())
    }

    /// Adds a query, unless another variant has the same one, and returns its place.
    fn add_query(&mut self, stem: &str, query: Query) -> usize {
        if let Some(place) = self.queries.iter().position(|known| known.text == query.text) {
            return place;
        }
        let earlier = self.queries.iter().filter(|known| known.name.starts_with(stem)).count();
        let name = if earlier == 0 { stem.into() } else { format!("{stem}-{}", earlier + 1) };
        self.queries.push(Query { name, ..query });
        self.queries.len() - 1
    }

    /// Returns the stored warnings, in which each flag is a setting again.
    fn warnings(&self) -> Vec<Notice> {
        let typed = |word: &str| {
            let setting = word.strip_prefix("--").and_then(|name| Setting::named(name).ok());
            setting.map_or_else(|| word.into(), |setting| setting.key.flag())
        };
        let notice = |text: &String| {
            Notice::new(Concern::Definitions, Words::join(text.split(' ').map(typed), " "))
        };
        self.warnings.iter().map(notice).collect()
    }

    /// Returns the most steps of progress that finishing can take.
    fn steps(&self) -> usize {
        self.runs.len() * self.outcomes.len()
    }

    /// Makes each run's cohort from the results of the queries, which are keyed by their places.
    /// `asked` gives the conditions and groups, which do not change the queries.
    fn finish(
        &self,
        results: &BTreeMap<usize, Rows>,
        asked: &Settings,
        progress: &Progress,
    ) -> Result<Vec<Cohort>> {
        let mut all = Vec::new();
        for (i, run) in self.runs.iter().enumerate() {
            let mut variant = run.variant()?;
            variant.settings.only_where.clone_from(&asked.only_where);
            variant.settings.by.clone_from(&asked.by);
            let of_results = run.queries().map(|place| &results[&place].account);
            let files = self.definitions.iter().chain(of_results).cloned().collect();
            let mut account = Account { files, warnings: self.warnings(), ..Account::default() };
            for place in run.queries() {
                self.queries[place].account_for_sets(&results[&place], &mut account);
            }
            let parts = run.parts.iter().map(|part| assemble::Part {
                risk: Window { first: part.risk[0], last: part.risk[1] },
                outcomes: &part.outcomes,
                time: &results[&part.time],
                events: &results[&part.events],
            });
            let parts: Vec<_> = parts.collect();
            let is_given = || parts[0].time.day(Item::FirstDose).is_some();
            if grid::is_skipped(i, self.runs.len(), is_given) {
                continue;
            }
            let cohort = assemble::cohort(&variant, &self.outcomes, &parts, account, progress);
            all.push(cohort.map_err(|e| variant.blame(e))?);
        }
        Ok(all)
    }
}
