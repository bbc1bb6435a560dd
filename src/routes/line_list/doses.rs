//! The doses of each group and stratum of a line list.

use super::frame::Frame;
use super::groups::Group;
use super::strata::Strata;
use super::tables::DoseTable;
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, say};
use crate::routes::doses::{by_stratum, given};
use crate::routes::later_doses::{Gaps, LaterDoses};
use crate::routes::pooling::as_in;
use crate::settings::{Key, Window};
use crate::study::calendar::{Span, calendar};
use crate::study::next_dose::Dosing;
use crate::study::person_time::{self, Given};
use crate::study::reconciliation::{Balance, Omission, Quantity};
use crate::study::{Account, Dimension};
use crate::text::quoted;

/// The doses of one stratum of one group.
#[derive(Debug, Clone, Default)]
pub struct Dosed {
    /// One for each stratum of the table that belongs here.
    parts: Vec<Dosing>,
    /// The unvaccinated person-days of each week.
    pub unvaccinated: Vec<f64>,
}

impl Dosed {
    /// Whether the table has no row of doses for it.
    pub fn is_empty(&self) -> bool {
        self.parts.iter().all(|part| part.given.is_empty())
    }

    /// Returns the doses of each week.
    pub fn doses(&self, weeks: &[Span]) -> Vec<f64> {
        person_time::doses(&self.given().collect::<Vec<_>>(), weeks)
    }

    pub fn given(&self) -> impl Iterator<Item = Given> {
        self.parts.iter().flat_map(|part| part.given.iter().copied())
    }
}

/// Returns the person-days that some strata have in each period, up to their next doses.
pub fn days_at_risk<'a>(
    strata: impl IntoIterator<Item = &'a Dosed>,
    window: Window,
    periods: &[Span],
) -> Vec<f64> {
    let mut total = vec![0.0; periods.len()];
    for part in strata.into_iter().flat_map(|stratum| &stratum.parts) {
        let days = part.days_at_risk(window, periods);
        total.iter_mut().zip(days).for_each(|(total, days)| *total += days);
    }
    total
}

/// The table of doses, divided as the reports are.
#[derive(Debug)]
pub struct Doses {
    /// By group, and then by stratum.
    pub by_group: Vec<Vec<Dosed>>,
    pub has_unvaccinated: bool,
    pub gaps: Gaps,
    pub balance: Option<Balance>,
}

impl Doses {
    pub fn new(
        DoseTable { records: table, placement }: &DoseTable,
        later: &LaterDoses,
        frame: Frame,
        strata: &Strata,
        groups: &[Group],
        account: &mut Account,
    ) -> Result<Self> {
        let last = placement.whole().last;
        let weeks = frame.spans();
        if last + 7 <= frame.end {
            account.warn(
                Concern::Doses,
                &table.file,
                format!(
                    "the doses end on {}, before the last look, and none were counted after that; \
                     if more were given, add them",
                    calendar(last)
                ),
            );
        }
        if table.outcomes.shown.len() > 1 {
            return Err(Error::new(
                Concern::Doses,
                "the doses are given for each outcome, and would be added up",
            )
            .in_file(&table.file)
            .remedy(say![
                "Keep those of one, ",
                as_in(Key::Where.such_as(format!("outcome={}", quoted(&table.outcomes.shown[0])))),
                "."
            ]));
        }
        let none = Dosed { parts: Vec::new(), unvaccinated: vec![0.0; weeks.len()] };
        let mut by_group = vec![vec![none; strata.count()]; groups.len()];
        let mut unmatched = 0.0;
        let mut outside = 0.0;
        let mut gaps = Gaps::default();
        for rows in by_stratum(&table.rows) {
            let group = groups.iter().position(|group| belongs_to(group, table, rows[0]));
            let stratum = strata.of_doses(table, rows[0])?;
            let (Some(group), Some(stratum)) = (group, stratum) else {
                unmatched += rows.iter().filter_map(|row| row.get(Measure::Doses)).sum::<f64>();
                continue;
            };
            let dosed = &mut by_group[group][stratum];
            let mut dosing = Dosing::new(given(table, &rows, &placement.spans));
            later.end_windows(table, rows[0], &mut dosing, &mut gaps);
            dosed.parts.push(dosing);
            for row in rows {
                let span = placement.spans[row.look];
                outside += row.get(Measure::Doses).unwrap_or(0.0) * share_outside(span, frame);
                let persons = unvaccinated_persons(row, span).unwrap_or(0.0);
                person_time::add_days(span, persons, &weeks, &mut dosed.unvaccinated);
            }
        }
        let mut balance = table.balance(Quantity::Doses);
        if let Some(balance) = &mut balance {
            let used = by_group.iter().flatten().flat_map(|dosed| dosed.doses(&weeks));
            balance.used = used.sum();
            balance.leave_out(Omission::NotChosen, unmatched);
            balance.leave_out(Omission::OutsideStudy, outside);
        }
        let unvaccinated = table.column(Measure::ControlDays).or(table.column(Measure::Unexposed));
        Ok(Self { by_group, has_unvaccinated: unvaccinated.is_some(), gaps, balance })
    }
}

/// Whether a row of doses has each of a group's levels.
fn belongs_to(group: &Group, table: &Records, row: &Record) -> bool {
    let key_in_row =
        |name: &str| table.dimension(name).map(|d| &table.dimensions[d].keys[row.strata[d]]);
    group.levels.iter().all(|(name, level)| key_in_row(name) == Some(&Dimension::key(name, level)))
}

/// Returns the unvaccinated persons on each day of a row's period.
fn unvaccinated_persons(row: &Record, period: Span) -> Option<f64> {
    let from_days = row.get(Measure::ControlDays).map(|days| days / f64::from(period.days()));
    from_days.or(row.get(Measure::Unexposed))
}

/// Returns the share of a period's days that the weeks of surveillance do not cover.
fn share_outside(span: Span, frame: Frame) -> f64 {
    let inside = (span.last.min(frame.end) - span.first.max(frame.start) + 1).max(0);
    1.0 - f64::from(inside) / f64::from(span.days())
}
