//! Works out the doses, the person-time and the rate of one stratum in each period.

use super::{Join, OutcomeRates};
use crate::error::{Error, Result};
use crate::input::columns::Measure;
use crate::input::rows::Record;
use crate::notice::{Concern, say};
use crate::routes::counts::histories::{self, Behind};
use crate::routes::counts::series::Tally;
use crate::routes::counts::tables::Tables;
use crate::routes::counts::{outcomes, rates};
use crate::routes::doses::{given, person_days};
use crate::settings::{Dating, Key, Window};
use crate::study::calendar::Span;
use crate::study::expected::Rate;
use crate::study::next_dose::Dosing;
use crate::study::person_time::{self, Given};

/// One stratum of the doses or person-time, period by period.
pub struct Stratum<'a> {
    pub rows: Vec<&'a Record>,
    pub doses: Option<Vec<f64>>,
    pub person_days: Option<Vec<f64>>,
    pub window: Window,
    /// `None` where the expected count is given, or where there is no rate for an unknown stratum.
    pub rates: Vec<Option<Rate>>,
    /// The limits of the rate, as multiples of it.
    pub limits: Option<[f64; 2]>,
}

impl Stratum<'_> {
    /// Returns the doses or person-days that a rate applies to in period `t`.
    pub fn base(&self, rate: Rate, t: usize) -> f64 {
        rate.base(&self.person_days, &self.doses).as_ref().map_or(0.0, |amounts| amounts[t])
    }
}

/// What the rates say of a stratum.
#[derive(Default)]
struct Rating {
    rates: Vec<Option<Rate>>,
    limits: Option<[f64; 2]>,
    window: Option<Window>,
}

/// Returns the historical events that the interval on a row of the rates stands for.
fn events_of_interval(row: &Record) -> Option<u64> {
    let [rate, lower, upper] = [Measure::Rate, Measure::Lower, Measure::Upper].map(|m| row.get(m));
    histories::events_of_interval(rate?, lower?, upper?)
}

fn has_exposure(row: &Record) -> bool {
    let measures = [Measure::Doses, Measure::PersonDays, Measure::PersonYears];
    measures.iter().any(|&measure| row.get(measure).unwrap_or(0.0) != 0.0)
}

impl<'a> Join<'a> {
    /// Works out the stratum of these `rows` of the exposure. `counted` are the outcome's rows in
    /// the counts.
    pub(super) fn stratum(
        &mut self,
        tally: &mut Tally,
        counted: &[&Record],
        rows: Vec<&'a Record>,
        of_outcome: Option<OutcomeRates<'a, '_>>,
    ) -> Result<Stratum<'a>> {
        let Rating { rates, limits, window: rate_window } = match of_outcome {
            Some(of_outcome) => self.match_rates(tally, &rows, of_outcome)?,
            None => self.rates_on_rows(&rows),
        };
        let Tables { counts, settings, rate_unit, .. } = self.tables;
        let unit =
            self.tables.rates.as_ref().map(rates::unit).or(rate_unit.map(|unit| unit.rate(1.0)));
        let batches = given(self.exposure, &rows, &self.periods.exposure);
        let doses = match self.tables.doses {
            Some(_) if batches.is_empty() => None,
            Some(_) => Some(person_time::doses(&batches, &self.periods.spans)),
            None => self.spread(&rows, |row| row.get(Measure::Doses)),
        };
        let mut stratum = Stratum {
            doses,
            person_days: self.spread(&rows, person_days),
            window: Window::USUAL,
            rates,
            limits,
            rows,
        };
        let first = stratum.rows[0];
        match (unit, &stratum.doses) {
            (Some(Rate::PerDose(_)), None) => return Err(self.no_doses()),
            (Some(Rate::PerDay(_)), Some(doses)) if stratum.person_days.is_none() => {
                let of_counts = if self.tables.doses.is_some() { counted } else { &stratum.rows };
                let rate_file = self.tables.rates.as_ref().map_or("", |rates| &rates.records.file);
                let stated = [
                    (&*counts.file, of_counts.iter().find_map(|row| row.window)),
                    (rate_file, rate_window),
                    (&*self.exposure.file, first.window),
                ];
                let window = outcomes::window(tally.label(), &stated, settings, self.account)?;
                stratum.person_days = Some(self.person_days(first, batches, doses, window));
                stratum.window = window;
                tally.window = Some(window);
                if self.longest.is_none_or(|longest| longest.last <= window.last) {
                    self.longest = Some(window);
                }
            }
            _ => tally.window = tally.window.or(first.window),
        }
        Ok(stratum)
    }

    /// Returns the error for rates per dose where there is only person-time.
    fn no_doses(&self) -> Error {
        let counts = &self.tables.counts;
        if counts.is_tabulated {
            let problem = "the rates are per dose, but the reporters give person-time and no doses";
            let doses = Key::Doses.such_as("FILE").and(Key::Denominator.set_to("doses"));
            return Error::new(Concern::Doses, problem).in_file(&counts.file).remedy(say![
                "Add ",
                doses,
                ", or give rates per person-year."
            ]);
        }
        let problem = "the rates are per dose, but this table has person-time and no doses";
        Error::new(Concern::Doses, problem)
            .in_file(&self.exposure.file)
            .remedy("Add a doses column, or give rates per person-year.")
    }

    /// Shares an amount on some rows among the periods. Returns `None` if no row has it.
    pub(super) fn spread(
        &self,
        rows: &[&Record],
        amount: impl Fn(&Record) -> Option<f64>,
    ) -> Option<Vec<f64>> {
        if rows.iter().all(|row| amount(row).is_none()) {
            return None;
        }
        let batch = |row: &&Record| Some(Given { days: self.days_of(row)?, doses: amount(row)? });
        let batches: Vec<Given> = rows.iter().filter_map(batch).collect();
        Some(person_time::doses(&batches, &self.periods.spans))
    }

    /// Returns the days of a row of the exposure. What stands on a row of the counts belongs whole
    /// to its period, even one that is cut short.
    fn days_of(&self, row: &Record) -> Option<Span> {
        if self.tables.doses.is_some() {
            Some(self.periods.exposure[row.look])
        } else {
            self.periods.of_counts[row.look].map(|t| self.periods.spans[t])
        }
    }

    /// Returns for each period the latest of a stratum's rows by then, or else its first.
    pub(super) fn in_force<'r>(&self, rows: &[&'r Record]) -> Vec<&'r Record> {
        let latest = |span: &Span| {
            let begun =
                rows.partition_point(|row| self.periods.exposure[row.look].first <= span.middle());
            rows[begun.saturating_sub(1)]
        };
        self.periods.spans.iter().map(latest).collect()
    }

    /// Returns the rates that stand on the rows of the counts themselves, if any do.
    fn rates_on_rows(&self, rows: &[&Record]) -> Rating {
        let rate =
            |row: &Record| Some(self.tables.rate_unit?.rate(row.get(Measure::Rate).unwrap_or(0.0)));
        Rating { rates: self.in_force(rows).into_iter().map(rate).collect(), ..Rating::default() }
    }

    /// Finds a stratum's rates in the table of rates, and enters the events behind them in `tally`.
    fn match_rates(
        &mut self,
        tally: &mut Tally,
        rows: &[&'a Record],
        of_outcome: OutcomeRates<'a, '_>,
    ) -> Result<Rating> {
        let OutcomeRates { matcher, rows: rate_rows } = of_outcome;
        let looks = self.periods.list.len();
        // A stratum with no exposure and no event needs no rate.
        let Some(first) = rows.iter().find(|row| has_exposure(row)) else {
            return Ok(Rating { rates: vec![None; looks], ..Rating::default() });
        };
        let has_intervals = rate_rows.iter().any(|row| events_of_interval(row).is_some());
        let distinct_looks = if matcher.varies_in_time() { looks } else { 1 };
        let mut rating = Rating::default();
        for t in 0..distinct_looks {
            let found = matcher.find(tally.label(), rate_rows, first, t, self.account)?;
            rating.rates.push(found.as_ref().map(|found| found.rate));
            let Some(found) = found else { continue };
            rating.limits = rating.limits.or(found.limits);
            for row in found.rows {
                rating.window = rating.window.or(row.window);
                let stated = row.get(Measure::Historical).or(row.get(Measure::Observed));
                // Among rates with intervals, one that has none is taken as exact.
                let implied =
                    has_intervals.then(|| events_of_interval(row).unwrap_or(histories::EXACT));
                tally.history_from_interval |= stated.is_none() && has_intervals;
                if let Some(events) = stated.map(|events| events as u64).or(implied) {
                    tally.history.push(Behind {
                        stratum: self.joint.of_doses(first),
                        row: (row.line, row.strata.clone()),
                        events,
                        person_days: person_days(row),
                    });
                }
            }
        }
        rating.rates.resize(looks, rating.rates[0]);
        Ok(rating)
    }

    /// Turns the doses of a row's stratum into person-days, up to the next dose.
    fn person_days(
        &mut self,
        row: &Record,
        batches: Vec<Given>,
        doses: &[f64],
        window: Window,
    ) -> Vec<f64> {
        let spans = &self.periods.spans;
        let is_whole = self.dating == Dating::Vaccination || !self.periods.have_lengths();
        // A row's own doses belong whole to its period, even one that is cut short.
        let by_period = spans.iter().zip(doses).map(|(&days, &doses)| Given { days, doses });
        let mut dosing = Dosing::new(if is_whole { by_period.collect() } else { batches });
        if self.periods.have_lengths() {
            self.tables.later_doses.end_windows(self.exposure, row, &mut dosing, &mut self.gaps);
        }
        if is_whole {
            dosing.whole_windows(window, spans)
        } else {
            dosing.days_at_risk(window, spans)
        }
    }
}
