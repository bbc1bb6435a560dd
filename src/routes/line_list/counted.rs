//! The counts of a line list, from which both its study and its table are made.

use super::doses::Dosed;
use super::outcomes::Outcome;
use super::tables::Tables;
use super::tabulate::{Contrast, Line, Tabulation, Time};
use crate::error::{Error, Need, Result};
use crate::input::columns::selection::Condition;
use crate::input::columns::{Field, Measure};
use crate::input::rows::{Record, Records, Timeline};
use crate::notice::{Concern, say};
use crate::routes::counts;
use crate::settings::preparing::Completeness;
use crate::settings::{Dating, Key, Settings};
use crate::study::calendar::calendar;
use crate::study::campaign::later_window;
use crate::study::names::key;
use crate::study::person_time::Given;
use crate::study::{AGE, Account, Dimension, Kind, Series, Study, limits};
use crate::text::{listed, quoted};
use rayon::prelude::*;
use std::collections::HashMap;

/// The weekly lines of every outcome, with what is needed to join them with their rates.
pub struct Counted<'a> {
    pub tabulation: &'a Tabulation<'a>,
    pub outcomes: &'a [Outcome],
    /// The lines of each outcome, in order of week.
    pub lines: Vec<Vec<Line>>,
    /// The user's settings, with the period and the dating that the counts turned out to have.
    pub settings: Settings,
    tables: &'a Tables,
    /// Each choice of rows, and whether the list has its column.
    conditions: &'a [(Condition, bool)],
    file: &'a str,
}

impl<'a> Counted<'a> {
    /// Counts every outcome, unless the table would be too large.
    pub fn new(
        tabulation: &'a Tabulation<'a>,
        outcomes: &'a [Outcome],
        tables: &'a Tables,
        conditions: &'a [(Condition, bool)],
        file: &'a str,
        settings: &Settings,
    ) -> Result<Self> {
        let weeks = tabulation.frame.weeks();
        let per_look = tabulation.groups.len() * tabulation.strata.count() * tabulation.slices;
        let outcome_looks = outcomes.len() * weeks;
        if outcome_looks * per_look > limits::TABLE_ROWS || outcome_looks > limits::OUTCOME_LOOKS {
            return Err(Error::new(
                Concern::Size,
                "the table of counts would be too large to open",
            )
            .remedy(say![
                "Narrow ",
                Key::Start.ask(),
                " and ",
                Key::End.ask(),
                ", raise ",
                Key::MinReports.ask(),
                ", or use fewer strata."
            ]));
        }
        let completeness_at = |look: usize| {
            let is_needed = tabulation.replay || look + 1 == weeks;
            if is_needed { tabulation.delays.completeness(look) } else { Vec::new() }
        };
        let completeness: Vec<Vec<f64>> = (0..weeks).map(completeness_at).collect();
        let lines =
            outcomes.par_iter().map(|outcome| tabulation.lines(outcome, &completeness)).collect();
        let settings = as_counted(tabulation, settings);
        Ok(Self { tabulation, outcomes, lines, settings, tables, conditions, file })
    }

    /// Returns the number of events in risk time, over all outcomes.
    pub fn events(&self) -> usize {
        let last = self.tabulation.frame.weeks() - 1;
        let counts = |line: &&Line| !self.tabulation.has_running_totals() || line.week == last;
        let lines = self.lines.iter().flatten().filter(counts);
        lines.map(|line| line.get(Measure::Observed) + line.get(Measure::Cases)).sum::<f64>()
            as usize
    }

    /// Joins the counts with their rates, in a series for each level of the strata that `by` names.
    pub fn study(&self, by: &[String], account: &mut Account) -> Result<Study> {
        let (kind, rates) = match (self.tabulation.contrast, &self.tables.rates) {
            (Contrast::Rate, None) => return Err(self.lacks_rates()),
            (Contrast::Rate, Some(rates)) => {
                account.absorb(self.tables.account_of_rates.clone());
                (Kind::Poisson, Some(rates.clone()))
            }
            _ => (Kind::Binomial, None),
        };
        let records = self.records(account)?;
        let settings = Settings { by: by.to_vec(), ..self.settings.clone() };
        counts::of_records(kind, records, rates, settings, account)
    }

    /// Enters the doses of all groups, which binomial counts do not hold themselves.
    pub fn follow_campaign(&self, study: &mut Study) {
        let Time::Doses(doses) = self.tabulation.time else { return };
        let given: Vec<Given> = doses.by_group.iter().flatten().flat_map(Dosed::given).collect();
        let control = match self.tabulation.contrast {
            Contrast::ControlWindow(window) => Some(window),
            _ => None,
        };
        let window_of = |series: &Series| {
            let outcome = self.outcomes.iter().find(|outcome| series.is_called(&outcome.name));
            Some(later_window(series.window.or(outcome.map(|outcome| outcome.window))?, control))
        };
        study.follow_campaign(&given, &self.tabulation.weeks, window_of);
    }

    fn lacks_rates(&self) -> Error {
        let rates = Key::Rates.such_as("FILE");
        let remedy = match self.tabulation.time {
            Time::None => rates.and(Key::Doses.such_as("FILE")),
            _ => rates,
        };
        Error::new(Concern::Rates, "the reports have no rates to give their expected counts")
            .in_file(self.file)
            .remedy(say![
                "Add ",
                remedy,
                ", or compare two windows with ",
                Key::ControlWindow.such_as("43-71"),
                "."
            ])
            .needing(Need::Rates)
    }

    /// Returns what is new at each look, for the outcomes and strata that were chosen.
    fn records(&self, account: &mut Account) -> Result<Records> {
        let tabulation = self.tabulation;
        let measures = tabulation.measures();
        let strata = tabulation.dimensions();
        let mut records =
            Records::tabulated(self.file, Timeline::weekly(&tabulation.weeks), &strata, &measures);
        let choice = self.choice(&strata, account)?;
        for (outcome, lines) in self.outcomes.iter().zip(&self.lines) {
            if !choice.has_outcome(outcome) {
                continue;
            }
            let index = records.outcomes.index(&outcome.name);
            let mut latest: HashMap<&[String], &Line> = HashMap::new();
            for line in lines.iter().filter(|line| choice.has_line(line)) {
                let levels = records.dimensions.iter_mut().zip(&line.labels);
                let levels = levels.map(|(dimension, label)| dimension.level(label)).collect();
                let mut record = Record::tabulated(index, line.week, levels);
                record.window = Some(outcome.window);
                let before = if tabulation.has_running_totals() {
                    latest.insert(&line.labels, line)
                } else {
                    None
                };
                for &measure in &measures {
                    let earlier = before.map_or(0.0, |before| before.get(measure));
                    record.set(measure, line.get(measure) - earlier);
                }
                records.rows.push(record);
            }
        }
        Ok(records)
    }

    /// Returns what `--where` leaves out. Every stratum is tabulated, but doses and rates are read
    /// only for those that were chosen.
    fn choice(&self, strata: &[&str], account: &mut Account) -> Result<Choice> {
        let mut choice = Choice::default();
        for (condition, is_in_list) in self.conditions {
            let stratum = condition.stratum();
            let place = strata.iter().position(|name| *name == stratum);
            let mut levels: Vec<&str> = match place {
                Some(d) => self.lines.iter().flatten().map(|line| &*line.labels[d]).collect(),
                None if Field::of(&condition.column) == Some(Field::Outcome) => {
                    self.outcomes.iter().map(|outcome| &*outcome.name).collect()
                }
                None => continue,
            };
            levels.sort_unstable();
            levels.dedup();
            let (chosen, others): (Vec<&str>, Vec<&str>) =
                levels.into_iter().partition(|level| condition.accepts(level));
            match place {
                Some(d) if stratum == AGE => self.check_ages(condition, d, &chosen, account)?,
                // The reports were chosen by another column, as a vaccine is by its maker.
                _ if chosen.is_empty() && *is_in_list => continue,
                _ if chosen.is_empty() => {
                    let known = listed(others.iter().map(|level| quoted(level)));
                    let problem = format!("no report is of the {}", condition.words());
                    return Err(Error::new(Concern::Selection, problem).in_file(self.file).remedy(
                        say![format!("The reports have {known}. Change "), Key::Where.ask(), "."],
                    ));
                }
                _ => {}
            }
            let others = others.into_iter().map(String::from);
            match place {
                Some(d) => choice.levels_left_out.extend(others.map(|level| (d, level))),
                None => choice.outcomes_left_out.extend(others),
            }
        }
        Ok(choice)
    }

    /// A band that reaches beyond the chosen ages is left out whole, as its doses are.
    fn check_ages(
        &self,
        condition: &Condition,
        d: usize,
        chosen: &[&str],
        account: &mut Account,
    ) -> Result<()> {
        let ages = condition.words();
        if chosen.is_empty() {
            return Err(Error::new(Concern::Strata, format!("no age band lies within the {ages}"))
                .in_file(self.file)
                .remedy(say![
                    "Give ",
                    Key::AgeBands.ask(),
                    " that fit inside it, or ",
                    Key::AgeBands.set_to("none"),
                    "."
                ]));
        }
        let mut lost = Dimension::named(AGE);
        for line in self.lines.iter().flatten().filter(|line| line.has_events()) {
            if !chosen.contains(&&*line.labels[d]) {
                lost.level(&line.labels[d]);
            }
        }
        if !lost.levels.is_empty() {
            let bands = listed(lost.levels.iter().map(|band| quoted(band)));
            let words = say![
                format!(
                    "the events at ages {bands} are NOT TESTED, since only part of such a band \
                     is of the {ages}; give "
                ),
                Key::AgeBands.ask(),
                " that fit inside it"
            ];
            account.warn(Concern::Strata, self.file, words);
        }
        Ok(())
    }

    /// Returns the expected count of each line of each outcome: person-time × rate × completeness ×
    /// margin, as in Samiullah et al. It goes through a study, so that the table and the monitor
    /// agree.
    pub fn expected(&self, account: &mut Account) -> Result<Vec<Vec<f64>>> {
        // Every line needs its expected count, also in a group that cannot be tested alone.
        let study = self.study(&[], account)?;
        let mut strata = study.strata;
        let by_name: HashMap<_, _> =
            study.outcomes.iter().map(|series| (key(&series.name), series)).collect();
        let mut all = Vec::new();
        for (outcome, lines) in self.outcomes.iter().zip(&self.lines) {
            let series = by_name.get(&key(&outcome.name));
            let mut totals: HashMap<&[usize], f64> = HashMap::new();
            let mut of_cell: HashMap<(usize, &[usize]), f64> = HashMap::new();
            for cell in series.into_iter().flat_map(|series| &series.cells) {
                let total = totals.entry(&cell.strata).or_default();
                let before = if self.tabulation.has_running_totals() { *total } else { 0.0 };
                *total = before + cell.expected * self.settings.margin;
                of_cell.insert((cell.look, &cell.strata), total.max(0.0));
            }
            let of_line = |line: &Line| {
                let levels = strata.iter_mut().zip(&line.labels);
                let levels: Vec<_> = levels.map(|(stratum, label)| stratum.level(label)).collect();
                of_cell.get(&(line.week, &levels[..])).copied().unwrap_or(0.0)
            };
            all.push(lines.iter().map(of_line).collect());
        }
        Ok(all)
    }
}

/// The lines that a choice of rows leaves out of the study.
#[derive(Default)]
struct Choice {
    outcomes_left_out: Vec<String>,
    /// Pairs of a stratum's index and one of its levels.
    levels_left_out: Vec<(usize, String)>,
}

impl Choice {
    fn has_outcome(&self, outcome: &Outcome) -> bool {
        !self.outcomes_left_out.contains(&outcome.name)
    }

    fn has_line(&self, line: &Line) -> bool {
        self.levels_left_out.iter().all(|(d, level)| line.labels[*d] != *level)
    }
}

/// Returns the settings under which doses and rates must be joined to these counts.
fn as_counted(tabulation: &Tabulation, settings: &Settings) -> Settings {
    let has_doses = matches!(tabulation.time, Time::Doses(_));
    let counted_by = match tabulation.contrast {
        Contrast::Rate if tabulation.replay || tabulation.is_untimed => Some(Dating::Report),
        Contrast::Rate => Some(Dating::Onset),
        _ => None,
    };
    Settings {
        start: settings.start.or(has_doses.then(|| calendar(tabulation.frame.start))),
        end: settings.end.or(has_doses.then(|| calendar(tabulation.frame.end))),
        counted_by,
        period_days: None,
        // The counts already allow for late reports.
        completeness: Completeness::None,
        ..settings.clone()
    }
}
