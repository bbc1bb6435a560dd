//! Reads the totals in a query's result into the sums that the designs keep.

use super::item::{Item, Measure, Time};
use super::rows::{Row, Rows};
use crate::error::Result;
use crate::routes::cohort::concurrent::{Onset, RiskSets, Stratum};
use crate::routes::cohort::historical::ByStratum;
use crate::routes::cohort::protocol::Protocol;
use crate::study::calendar::Span;

/// The rows of a result that are of one outcome, or of everyone.
pub struct Totals<'a> {
    pub rows: &'a Rows,
    /// The number of the outcome, from 1. Everyone's time has 0.
    pub outcome: usize,
    pub protocol: &'a Protocol<'a>,
}

impl Totals<'_> {
    /// Returns the rows of an item, and refuses any that lie outside these days or the age groups.
    fn within(&self, item: Item, days: Span) -> Result<&[Row]> {
        let rows = self.rows.of_outcome(item, self.outcome);
        let ages = self.protocol.ages.len();
        let fits = |row: &Row| days.contains(row.day) && usize::from(row.age) < ages;
        if rows.iter().all(fits) { Ok(rows) } else { Err(self.rows.out_of_place()) }
    }

    /// Returns the rows of an item, which must lie in the study.
    pub fn in_study(&self, item: Item) -> Result<&[Row]> {
        self.within(item, self.protocol.study)
    }

    /// Returns the sum of an item in each look's period.
    pub fn by_look(&self, item: Item) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.protocol.spans.len()];
        for row in self.in_study(item)? {
            sums[self.protocol.look_of(row.day)] += row.amount as f64;
        }
        Ok(sums)
    }

    fn stratum_of(&self, row: &Row) -> usize {
        let month = self.protocol.months.partition_point(|month| month.last < row.day);
        ByStratum::place(self.protocol, row.age.into(), row.sex.into(), month)
    }

    /// Adds an item to the sums of the study's periods, `sign` times.
    pub fn add_at_risk(&self, item: Item, sign: f64, sums: &mut ByStratum) -> Result<()> {
        for row in self.in_study(item)? {
            let look = self.protocol.look_of(row.day);
            sums.risk[self.stratum_of(row)][look] += sign * row.amount as f64;
        }
        Ok(())
    }

    /// Adds a measure of history and of time at risk, `sign` times. No sum may fall below 0.
    pub fn add(&self, measure: Measure, sign: f64, sums: &mut ByStratum) -> Result<()> {
        for row in self.within(Item::Timed(Time::History, measure), self.protocol.history)? {
            sums.history[self.stratum_of(row)] += sign * row.amount as f64;
        }
        self.add_at_risk(Item::Timed(Time::Risk, measure), sign, sums)?;
        let is_sound = sums.risk.iter().flatten().chain(&sums.history).all(|&sum| sum >= 0.0);
        if is_sound { Ok(()) } else { Err(self.rows.out_of_place()) }
    }

    /// Returns a measure of concurrent comparators by window, stratum and day.
    pub fn each_day(&self, measure: Measure) -> Result<Vec<Onset>> {
        let mut all = Vec::new();
        for time in [Time::Control, Time::Risk] {
            all.extend(self.in_study(Item::Timed(time, measure))?.iter().map(|row| Onset {
                stratum: Stratum { age: row.age.into(), sex: row.sex, site: 0 },
                day: row.day,
                at_risk: time == Time::Risk,
                events: row.amount as usize,
            }));
        }
        Ok(all)
    }

    /// Returns a measure of days as the persons in each window on each day.
    pub fn risk_sets(&self, measure: Measure) -> Result<RiskSets> {
        let mut sets = RiskSets::default();
        for Onset { stratum, day, at_risk, events: persons } in self.each_day(measure)? {
            sets.add(self.protocol.study, stratum, Span::starting(day, 1), at_risk, persons as i64);
        }
        Ok(sets)
    }
}
