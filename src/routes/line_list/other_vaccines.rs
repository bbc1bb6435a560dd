//! Compares a reaction's share of this vaccine's reports with its share of all other vaccines'
//! reports. This needs no doses.

use super::tabulate::{Event, Line, Tabulation};
use crate::input::reports::report::{Passes, Reason, Report};
use crate::settings::Window;
use crate::study::calendar::{Day, Span};

pub const CAUTION: &str = "The RR is a proportional reporting ratio against other vaccines: it \
    measures reporting, not risk.";

/// All reports of this vaccine and of the others, by group, stratum and week.
pub type Totals = Vec<Vec<Vec<[f64; 2]>>>;

/// A report belongs to the week in which it came, as far as that is known.
fn day(report: &Report) -> Option<Day> {
    report.received().or(report.onset).or(report.vaccinated)
}

/// Returns the days from the first kept report to the last.
pub fn span(reports: &[Report]) -> Option<Span> {
    let days = || reports.iter().filter(|report| report.dropped.is_none()).filter_map(day);
    Some(Span { first: days().min()?, last: days().max()? })
}

impl Tabulation<'_> {
    /// Places a report in its week. "Risk time" here means that it is of the vaccine under study.
    pub(super) fn reported(
        &self,
        report: &Report,
        window: Option<Window>,
    ) -> Result<Event, Reason> {
        if let Some(window) = window
            && !window.contains(report.tto.ok_or(Reason::NoOnset)?)
        {
            return Err(Reason::OutsideWindow);
        }
        self.strata.of(report)?;
        let day = day(report).ok_or(Reason::NoReportDate)?;
        let week = self.frame.week_within(day)?;
        Ok(Event { in_risk_time: report.vaccine == Some(Passes::Yes), week, look: week })
    }

    /// Returns the totals, and for each report why it is in no comparison, or `None` if it is in
    /// one.
    pub(super) fn all_reports(&self, window: Option<Window>) -> (Totals, Vec<Option<Reason>>) {
        let mut totals =
            vec![vec![vec![[0.0; 2]; self.frame.weeks()]; self.strata.count()]; self.groups.len()];
        let place = |report: &Report| Ok((self.reported(report, window)?, self.strata.of(report)?));
        let places: Vec<_> = self
            .reports
            .iter()
            .map(|report| report.dropped.map_or_else(|| place(report), Err))
            .collect();
        let mut uncounted: Vec<_> =
            places.iter().map(|place| place.err().or(Some(Reason::NothingToCompare))).collect();
        for (group, totals) in self.groups.iter().zip(&mut totals) {
            let members =
                group.reports.clone().unwrap_or_else(|| (0..places.len() as u32).collect());
            let placed =
                || members.iter().filter_map(|&i| Some((i as usize, places[i as usize].ok()?)));
            for (_, (event, stratum)) in placed() {
                totals[stratum][event.week][usize::from(!event.in_risk_time)] += 1.0;
            }
            for (i, (event, stratum)) in placed() {
                uncounted[i].take_if(|_| !totals[stratum][event.week].contains(&0.0));
            }
        }
        (totals, uncounted)
    }

    /// Returns a line for each week, whose z is the other vaccines' reports over this vaccine's.
    pub(super) fn against_other_vaccines(
        &self,
        reports: &[Report],
        window: Option<Window>,
        totals: &[[f64; 2]],
    ) -> Vec<Line> {
        let mut counts = vec![[0.0; 2]; totals.len()];
        for event in reports.iter().filter_map(|report| self.reported(report, window).ok()) {
            counts[event.week][usize::from(!event.in_risk_time)] += 1.0;
        }
        let line = |(week, &[this_vaccine, others]): (usize, &[f64; 2])| {
            if this_vaccine == 0.0 || others == 0.0 {
                Line::split(week, [0.0; 2], 1.0)
            } else {
                Line::split(week, counts[week], others / this_vaccine)
            }
        };
        totals.iter().enumerate().map(line).collect()
    }
}
