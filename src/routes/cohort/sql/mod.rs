//! A design counted inside an OMOP database: by a connection to PostgreSQL, or by queries that are carried to any
//! of three engines and whose results are carried back.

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

pub use folder::{files, finish, paths, stated, written_otherwise};
pub(super) use postgres::run;
pub use statement::{Dialect, Target};

use super::windows::Comparison;
use super::{Cohort, Detail, Variant, protocol};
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
    /// As the command line words them.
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

/// One variant.
#[derive(Debug, Serialize, Deserialize)]
struct Run {
    name: String,
    /// Files stand by their names alone, since the job may be finished elsewhere.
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

/// The settings that the queries are made from.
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
        self.settings
            .iter()
            .try_for_each(|(name, texts)| Setting::named(name)?.assign(&mut settings, texts))?;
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
        let mut job = Self {
            version: Self::VERSION,
            outcomes: cohorts
                .outcomes
                .iter()
                .map(|own| Outcome { name: own.name.clone(), role: own.role })
                .collect(),
            warnings: cohorts.account.warnings.iter().map(Notice::to_string).collect(),
            definitions: cohorts.account.files.clone(),
            queries: Vec::new(),
            runs: Vec::new(),
        };
        for variant in variants {
            let kind = protocol::check(&variant.settings)?;
            let settings = &omop::with_periods(
                Settings { design: Some(kind), ..variant.settings.clone() },
                kind,
            );
            if !settings.column.is_empty() {
                return Err(Error::new(
                    Concern::Columns,
                    "the columns of an OMOP database have fixed names",
                )
                .remedy(say!["Drop ", Key::Column.reset(), "."]));
            }
            protocol::check_dates(settings)?;
            let mut parts = Vec::new();
            for (risk, places) in protocol::by_window(
                settings,
                kind,
                cohorts.outcomes.iter().map(|own| own.name.as_str()),
            )? {
                let control = match protocol::comparison(settings, kind, risk)? {
                    Comparison::Window(control) if !kind.is_self_controlled() => Some(control),
                    _ => None,
                };
                let (design, exposures) =
                    (time::Design { settings, kind, risk, control }, &cohorts.exposures);
                let numbered: Vec<_> =
                    places.iter().map(|&place| (place + 1, &cohorts.outcomes[place])).collect();
                let time = job.add("time", queries::time(target, &design, exposures, detail)?);
                let events = job
                    .add("events", queries::events(target, &design, exposures, &numbered, detail)?);
                parts.push(Part { risk: [risk.first, risk.last], outcomes: places, time, events });
            }
            let stated =
                deciding().filter(|own| own.value(settings) != own.value(&Settings::default()));
            let settings = stated
                .map(|own| (own.name.into(), value::texts(&own.portable(settings))))
                .collect();
            job.runs.push(Run { name: variant.name.clone(), settings, parts });
        }
        Ok(job)
    }

    /// The place of a query, which variants share if they can.
    fn add(&mut self, stem: &str, query: Query) -> usize {
        self.queries.iter().position(|own| own.text == query.text).unwrap_or_else(|| {
            let earlier = self.queries.iter().filter(|own| own.name.starts_with(stem)).count();
            let name = if earlier == 0 { stem.into() } else { format!("{stem}-{}", earlier + 1) };
            self.queries.push(Query { name, ..query });
            self.queries.len() - 1
        })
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

    /// The steps of progress that finishing takes, at most.
    fn steps(&self) -> usize {
        self.runs.len() * self.outcomes.len()
    }

    /// `results` has those of every run's queries, by their places. `asked` chooses among them.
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
            let files = self
                .definitions
                .iter()
                .chain(run.queries().map(|place| &results[&place].account))
                .cloned()
                .collect();
            let mut account = Account { files, warnings: self.warnings(), ..Account::default() };
            for place in run.queries() {
                self.queries[place].account_for_sets(&results[&place], &mut account);
            }
            let parts = run.parts.iter().map(|own| assemble::Part {
                risk: Window { first: own.risk[0], last: own.risk[1] },
                outcomes: &own.outcomes,
                time: &results[&own.time],
                events: &results[&own.events],
            });
            let parts: Vec<_> = parts.collect();
            // Early in a campaign a later dose has not been given yet, which must not stop the others.
            if i + 1 == self.runs.len() || parts[0].time.day(Item::FirstDose).is_some() {
                all.push(
                    assemble::cohort(&variant, &self.outcomes, &parts, account, progress)
                        .map_err(|e| variant.blame(e))?,
                );
            }
        }
        Ok(all)
    }
}
