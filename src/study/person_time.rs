//! Person-time: the days at risk that fall in each period. Periods are in order and do not overlap.

use super::calendar::{Day, Span};
use crate::settings::Window;

/// Doses given over a span, and taken as spread evenly over its days. A correction is negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Given {
    pub days: Span,
    pub doses: f64,
}

/// Returns the days on which a dose is at risk.
pub fn at_risk(dosed: Day, window: Window) -> Span {
    Span { first: dosed + window.first, last: dosed + window.last }
}

/// Returns the index of each period that a span touches, with the part that lies in it.
pub fn split(span: Span, periods: &[Span]) -> impl Iterator<Item = (usize, Span)> {
    let from = periods.partition_point(|period| period.last < span.first);
    (from..periods.len())
        .map(move |t| (t, span.within(periods[t])))
        .take_while(|(_, part)| part.days() > 0)
}

/// Adds the days that some persons spend in a span to the periods that they fall in.
pub fn add_days(span: Span, persons: f64, periods: &[Span], person_days: &mut [f64]) {
    for (t, part) in split(span, periods) {
        person_days[t] += persons * f64::from(part.days());
    }
}

/// Returns the doses of each period. Finer batches are added up, and coarser ones are spread.
pub fn doses(given: &[Given], periods: &[Span]) -> Vec<f64> {
    let mut doses = vec![0.0; periods.len()];
    for batch in given {
        for (t, part) in split(batch.days, periods) {
            doses[t] += batch.doses * (f64::from(part.days()) / f64::from(batch.days.days()));
        }
    }
    doses
}

/// Returns the person-days at risk in each period. A dose before the first period still gives time
/// in it.
pub fn days_at_risk(given: &[Given], window: Window, periods: &[Span]) -> Vec<f64> {
    let mut person_days = vec![0.0; periods.len()];
    for batch in given.iter().filter(|batch| batch.doses != 0.0) {
        let Span { first, last } = batch.days;
        let days = Span { first: first + window.first, last: last + window.last };
        for (t, part) in split(days, periods) {
            let until = |day: Day| days_until(day, batch.days, window);
            let in_period = (until(part.last) - until(part.first - 1)) as f64;
            person_days[t] += batch.doses * in_period / f64::from(batch.days.days());
        }
    }
    person_days
}

/// Returns the days at risk up to `day` that one dose on each of the `dosed` days would have.
///
/// Doses that never stopped, with windows that never closed, would give a triangular number. The
/// end of the doses and the end of the window each take one off, and their overlap is put back.
fn days_until(day: Day, dosed: Span, window: Window) -> i64 {
    let triangle = |from: Day| i64::from((day - from + 1).max(0)) * i64::from(day - from + 2) / 2;
    triangle(dosed.first + window.first)
        - triangle(dosed.last + 1 + window.first)
        - triangle(dosed.first + window.last + 1)
        + triangle(dosed.last + window.last + 2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_week_of_doses_is_at_risk_for_three_days_on_average_in_that_week() {
        // By hand: doses on days 0 to 6 have 6, 5, … 0 days at risk by day 6, and 7 each in the
        // week after.
        let weeks = [0, 7, 14].map(|day| Span::starting(day, 7));
        let given = [Given { days: weeks[0], doses: 700.0 }];
        assert_eq!(
            days_at_risk(&given, Window { first: 1, last: 14 }, &weeks),
            [2100.0, 4900.0, 2800.0]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]
        #[test]
        fn person_days_are_those_of_a_count_day_by_day(
            (from, length, first, days, step) in (-40..40, 1..35, -20..10, 1..45, 1..32)
        ) {
            let periods: Vec<Span> = (0..6).map(|t| Span::starting(t * step, step)).collect();
            let batch = Span::starting(from, length);
            let window = Window { first, last: first + days - 1 };
            let given = [Given { days: batch, doses: f64::from(length) }];
            let found = days_at_risk(&given, window, &periods);
            for (period, found) in periods.iter().zip(found) {
                let days = || period.first..=period.last;
                let each = |dosed: Day| days().filter(|day| window.contains(day - dosed)).count();
                prop_assert_eq!(found, (batch.first..=batch.last).map(each).sum::<usize>() as f64);
            }
        }
    }
}
