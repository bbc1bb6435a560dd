//! Puts a chart by look on an axis of time, with the periods that came before the record.

use super::{Axis, Chart, Ink, Mark, Scale, Series, Stretch};
use crate::analysis::Results;
use crate::analysis::history::Unrecorded;
use crate::analysis::results::OutcomeResult;
use crate::stats::Exposure;
use crate::study::LookUnit;
use crate::study::calendar::calendar;
use jiff::ToSpan;
use jiff::civil::Date;

/// What a chart can show of the periods before the first recorded look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prologue {
    Events,
    Llr,
    Rr,
    Nothing,
}

/// Returns the last day of a period, counted from 1. It may lie between looks, or beyond them.
fn last_day(results: &Results, period: u64) -> Option<Date> {
    let places = &results.periods_by_look;
    let near = places.partition_point(|&place| place < period).min(places.len() - 1);
    let known = calendar(results.data.periods.get(near)?.dates()?.last);
    let later = period as i64 - places[near] as i64;
    match results.data.look_noun {
        _ if later == 0 => Some(known),
        LookUnit::Month => Some(known.checked_add(later.months()).ok()?.last_of_month()),
        _ => known.checked_add((later * i64::from(results.data.period_days()?)).days()).ok(),
    }
}

/// Returns an axis of this many periods, by date if all of them have one.
fn axis(results: &Results, periods: u64) -> Axis {
    let dates: Option<Vec<Date>> = (1..=periods).map(|period| last_day(results, period)).collect();
    let Some(dates) = dates else {
        let is_by_look = results.periods_by_look.last() == Some(&(results.looks() as u64));
        let title = match results.data.period_unit() {
            _ if is_by_look => "look",
            LookUnit::Look => "period",
            unit => unit.word(),
        };
        return Axis::new(title, Scale::Whole, 1.0, periods as f64);
    };
    let ends = dates.first().zip(dates.last());
    let spans_a_year = ends.is_some_and(|(first, last)| (*last - *first).get_days() > 365);
    let is_long = spans_a_year || results.data.look_noun == LookUnit::Month;
    let name = |date: &Date| date.strftime(if is_long { "%b %Y" } else { "%-d %b" }).to_string();
    Axis {
        names: dates.iter().map(name).collect(),
        ..Axis::new("date", Scale::Whole, 1.0, periods as f64)
    }
}

/// Returns the figure of each earlier period that a line of this ink and mark shows, if any.
fn earlier_figure(
    prologue: Prologue,
    line: &Series,
    outcome: &OutcomeResult,
) -> Option<impl Fn(&Unrecorded) -> f64 + use<>> {
    let is_main = (line.ink, line.mark) == (Ink::Data, Mark::Trace);
    let is_expected = prologue == Prologue::Events && line.ink == Ink::Faint;
    // Totals do not give the LLR or the odds of other models, so those lines start at the record.
    let first = outcome.looks[0].evidence;
    let margin = outcome.settings.margin;
    let tail = outcome.settings.tail;
    let llr = move |observed: u64, expected: f64| {
        Exposure::Poisson { expected }.curve(observed).llr(margin.ln(), tail)
    };
    let (observed, expected) = first.observed.zip(first.expected)?;
    let agrees = |a: Option<f64>, b: f64| a.is_some_and(|a| (a - b).abs() < 1e-6 * (1.0 + b));
    let is_known = match prologue {
        Prologue::Events => true,
        Prologue::Llr => {
            first.rr_interval == Some("exact")
                && first.controls.is_none()
                && outcome.settings.dispersion <= 1.0
                && first.size.is_some_and(|size| agrees(Some(size), expected))
                && agrees(first.llr, llr(observed, expected))
        }
        Prologue::Rr => first.controls.is_none(),
        Prologue::Nothing => false,
    };
    (is_known && (is_main || is_expected)).then_some(move |totals: &Unrecorded| match prologue {
        Prologue::Events if is_expected => totals.expected,
        Prologue::Llr => llr(totals.observed, totals.expected),
        Prologue::Rr => totals.observed as f64 / totals.expected,
        _ => totals.observed as f64,
    })
}

/// Whether a line is a constant threshold that runs to the `end` of the x axis.
fn is_level_to(line: &Series, end: f64) -> bool {
    let [(_, first_y), (last_x, last_y)] = line.points[..] else { return false };
    line.mark == Mark::Line && last_x == end && first_y == last_y
}

impl Chart {
    /// Moves each look to its period on an axis of time. `look` is the one in view, and each look
    /// after it is a period of its outlook.
    #[must_use]
    pub fn over_time(
        mut self,
        results: &Results,
        outcome: &OutcomeResult,
        look: usize,
        prologue: Prologue,
    ) -> Self {
        let places = &results.periods_by_look;
        let latest = places.len() - 1;
        let old_end = self.x.high;
        let end = places[latest] + (old_end as u64).saturating_sub(places.len() as u64);
        let end = if self.dimmed.is_empty() && latest == 0 { places[0] } else { end };
        let place = |x: f64| match places[..=look].get(x as usize - 1) {
            Some(&place) => place as f64,
            None => places[look] as f64 + x - (look + 1) as f64,
        };
        for line in &mut self.series {
            let is_level = is_level_to(line, old_end);
            for (x, _) in &mut line.points {
                *x = place(*x);
            }
            if is_level && let [(from, _), (to, _)] = &mut line.points[..] {
                *from = 1.0;
                *to = end.max(2) as f64;
            }
            if let Some(figure) = earlier_figure(prologue, line, outcome) {
                let first = places[0] as f64 - outcome.before_record.len() as f64;
                let point = |(step, totals)| (first + step as f64, figure(totals));
                let earlier = outcome.before_record.iter().enumerate().map(point);
                let shown = earlier.map(|(x, y)| (x, y.clamp(self.y.low, self.y.high)));
                line.points.splice(..0, shown.filter(|&(x, _)| x >= 1.0));
            }
        }
        for stretch in &mut self.dimmed {
            stretch.from = place(stretch.from);
            stretch.to = end as f64;
        }
        if places[0] > 1 {
            self.dimmed.push(Stretch {
                from: 1.0,
                to: places[0] as f64,
                label: "before the record",
            });
        }
        Self { x: axis(results, end), ..self }
    }
}
