//! The doses of each group and stratum of a line list.

use super::frame::Frame;
use super::groups::Group;
use super::strata::Strata;
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::rows::Records;
use crate::notice::{Concern, say};
use crate::routes::doses::{by_stratum, given};
use crate::routes::pooling::as_in;
use crate::routes::spans::Placement;
use crate::settings::Key;
use crate::study::calendar::calendar;
use crate::study::person_time::{self, Given};
use crate::study::{Account, Dimension};
use crate::text::quoted;

#[derive(Debug, Clone, Default)]
pub struct Dosed {
    pub given: Vec<Given>,
    /// The unvaccinated person-days of each week.
    pub unvaccinated: Vec<f64>,
}

#[derive(Debug)]
pub struct Doses {
    /// By group, and then by stratum.
    pub of: Vec<Vec<Dosed>>,
    pub has_unvaccinated: bool,
}

impl Doses {
    pub fn new(
        (table, placement): &(Records, Placement),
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
        let none = Dosed { given: Vec::new(), unvaccinated: vec![0.0; weeks.len()] };
        let mut of = vec![vec![none; strata.count()]; groups.len()];
        for rows in by_stratum(&table.rows) {
            let level = |name: &str| {
                table.dimension(name).map(|d| &table.dimensions[d].keys[rows[0].strata[d]])
            };
            let is_own = |group: &Group| {
                group
                    .levels
                    .iter()
                    .all(|(name, own)| level(name) == Some(&Dimension::key(name, own)))
            };
            let Some((group, stratum)) =
                groups.iter().position(is_own).zip(strata.of_doses(table, rows[0])?)
            else {
                continue;
            };
            let own = &mut of[group][stratum];
            own.given.extend(given(table, &rows, &placement.spans));
            for row in rows {
                let span = placement.spans[row.look];
                let persons = row
                    .get(Measure::ControlDays)
                    .map(|days| days / f64::from(span.days()))
                    .or(row.get(Measure::Unexposed));
                person_time::add_days(span, persons.unwrap_or(0.0), &weeks, &mut own.unvaccinated);
            }
        }
        Ok(Self {
            of,
            has_unvaccinated: table
                .column(Measure::ControlDays)
                .or(table.column(Measure::Unexposed))
                .is_some(),
        })
    }
}
