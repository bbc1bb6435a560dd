//! Turns clean reports into lines of counts and person-time, by outcome, week and stratum.

use super::delays::Delays;
use super::doses::{Dosed, Doses, days_at_risk};
use super::frame::{Frame, slices};
use super::groups::Group;
use super::other_vaccines::Totals;
use super::outcomes::Outcome;
use super::strata::Strata;
use crate::input::columns::Measure::{
    self, Cases, Completeness, ControlDays, Controls, Observed, PersonDays, RiskDays, Z,
};
use crate::input::reports::report::{Reason, Report};
use crate::routes::concurrent::{self, RiskSet, Split};
use crate::settings::Window;
use crate::study::calendar::{Day, Span};
use crate::study::person_time::{add_days, at_risk};
use std::collections::BTreeMap;

const UNTIMED: &str = "The reports have no time to onset, so the risk window cannot be applied: \
    each counts in the week of its receipt, and the RR is too high if some began \
    outside the window.";

/// What the events are compared with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Contrast {
    Rate,
    ControlWindow(Window),
    /// Those who were in this window on the day of the event.
    Concurrent(Window),
    Unvaccinated,
    /// Reports after other vaccines, with any onset unless a window is given.
    OtherVaccines(Option<Window>),
}

impl Contrast {
    /// Returns the days after the dose that serve as control time, if any do.
    pub fn control_window(self) -> Option<Window> {
        match self {
            Self::ControlWindow(window) | Self::Concurrent(window) => Some(window),
            _ => None,
        }
    }
}

/// Where person-time comes from.
#[derive(Debug, Clone, Copy)]
pub enum Time<'a> {
    None,
    Doses(&'a Doses),
    Reporters,
}

/// Everything that decides where a report is counted, and what it is compared with.
pub struct Tabulation<'a> {
    pub reports: &'a [Report],
    pub frame: Frame,
    pub weeks: Vec<Span>,
    pub strata: &'a Strata,
    pub groups: &'a [Group],
    pub contrast: Contrast,
    pub time: Time<'a>,
    /// The number of parts into which each risk window is divided.
    pub slices: usize,
    /// Whether each look has only the reports that were received by then.
    pub replay: bool,
    /// The reports have no time to onset, so each counts, whatever the risk window.
    pub is_untimed: bool,
    /// The end, or the day of the latest report if that is later.
    pub today: Day,
    pub delays: &'a Delays,
    /// Empty unless other vaccines are the comparator.
    pub totals: Totals,
}

/// What one stratum of an outcome has in one week.
#[derive(Debug, Clone)]
pub struct Line {
    pub week: usize,
    /// Its level of each of the tabulation's dimensions.
    pub labels: Vec<String>,
    amounts: Vec<(Measure, f64)>,
}

impl Line {
    fn new(week: usize, amounts: &[(Measure, f64)]) -> Self {
        let amounts = amounts.iter().map(|&(measure, value)| (measure, rounded(value))).collect();
        Self { week, labels: Vec::new(), amounts }
    }

    /// Makes a line of cases and controls, where `z` is control time over risk time.
    pub fn split(week: usize, [cases, controls]: [f64; 2], z: f64) -> Self {
        Self::new(week, &[(Cases, cases), (Controls, controls), (Z, z)])
    }

    pub fn get(&self, wanted: Measure) -> f64 {
        let found = self.amounts.iter().find(|(measure, _)| *measure == wanted);
        found.map_or(0.0, |&(_, value)| value)
    }

    pub fn has_events(&self) -> bool {
        self.amounts.iter().any(|&(measure, value)| measure.is_count() && value != 0.0)
    }
}

/// Keeps ten digits, which is exact enough and leaves a table readable. The study has the same
/// digits, so that it agrees exactly with an analysis of the table.
pub fn rounded(value: f64) -> f64 {
    if value.fract() == 0.0 && value.abs() < 1e10 {
        return value;
    }
    format!("{value:.9e}").parse().unwrap_or(value)
}

/// Where a report's event falls.
#[derive(Debug, Clone, Copy)]
pub struct Event {
    pub in_risk_time: bool,
    /// The week whose person-time it is compared with.
    pub week: usize,
    /// The first look that counts it.
    pub look: usize,
}

impl Tabulation<'_> {
    /// Returns what must be said beside any result of this comparison.
    pub fn caution(&self) -> Option<&'static str> {
        match self.contrast {
            Contrast::OtherVaccines(_) => Some(super::other_vaccines::CAUTION),
            _ => self.is_untimed.then_some(UNTIMED),
        }
    }

    /// Whether lateness matters, so that nothing received after a look is known at it.
    pub fn heeds_receipt(&self) -> bool {
        self.replay || self.delays.adjusts()
    }

    /// Without person-time, a person's own two windows are compared once both have elapsed.
    pub fn is_self_controlled(&self) -> bool {
        matches!((self.contrast, self.time), (Contrast::ControlWindow(_), Time::None))
    }

    /// Returns where a report counts under a risk window, or the reason why it does not.
    pub fn event(&self, report: &Report, window: Window) -> Result<Event, Reason> {
        if let Contrast::OtherVaccines(window) = self.contrast {
            return self.reported(report, window);
        }
        let onset = report.onset.ok_or(Reason::NoOnset)?;
        let in_risk_time = match (report.tto.filter(|_| !report.unvaccinated), self.contrast) {
            _ if self.is_untimed => true,
            (Some(tto), _) if window.contains(tto) => true,
            (Some(tto), Contrast::ControlWindow(control) | Contrast::Concurrent(control))
                if control.contains(tto) =>
            {
                false
            }
            (None | Some(..0), Contrast::Unvaccinated) => false,
            _ => return Err(Reason::OutsideWindow),
        };
        self.strata.of(report)?;
        if let Contrast::ControlWindow(control) = self.contrast
            && let Some(vaccinated) = report.vaccinated
            && self.is_self_controlled()
        {
            self.frame.week_from_start(vaccinated).ok_or(Reason::BeforeStart)?;
            let both_ended = vaccinated + window.last.max(control.last);
            let week = self.frame.week_of(both_ended).ok_or(Reason::WindowOpen)?;
            // Both windows must have had the same time to be reported.
            let delay = report.received().map_or(0, |received| (received - onset).max(0));
            let comparable = both_ended + delay;
            let look = if !self.replay && comparable <= self.today {
                week
            } else {
                let earliest = self.frame.week_of(comparable).ok_or(Reason::TooLateToCompare)?;
                earliest.max(self.known_at(report)?)
            };
            return Ok(Event { in_risk_time, week, look });
        }
        let week = self.frame.week_within(onset)?;
        let known = self.known_at(report)?;
        let complete_enough = self.delays.first_look(week).ok_or(Reason::Incomplete)?;
        Ok(Event { in_risk_time, week, look: known.max(complete_enough) })
    }

    /// Returns the first look that has the report.
    fn known_at(&self, report: &Report) -> Result<usize, Reason> {
        if !self.heeds_receipt() {
            return Ok(0);
        }
        let received = report.received().ok_or(Reason::NoReportDate)?;
        let week =
            self.frame.week_of(received.max(self.frame.start)).ok_or(Reason::ReceivedLate)?;
        Ok(if self.replay { week } else { 0 })
    }

    /// Whether each line holds the totals so far, as they were known in its week.
    pub fn has_running_totals(&self) -> bool {
        self.replay && self.contrast == Contrast::Rate
    }

    /// Whether each line has a z, and not the days behind it.
    fn has_z(&self) -> bool {
        self.is_self_controlled()
            || matches!(self.contrast, Contrast::Concurrent(_) | Contrast::OtherVaccines(_))
    }

    /// Returns the names of the strata that a line's labels belong to.
    pub fn dimensions(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.groups[0].levels.iter().map(|(name, _)| &**name).collect();
        names.extend(self.strata.headers());
        if self.slices > 1 {
            names.push("slice");
        }
        // A late report is compared with the person-time of the week of its onset.
        if self.replay && self.contrast != Contrast::Rate && !self.has_z() {
            names.push("stratum");
        }
        names
    }

    /// Returns the amounts of a line that mean something under these settings.
    pub fn measures(&self) -> Vec<Measure> {
        if self.has_z() {
            return vec![Cases, Controls, Z];
        }
        if self.contrast != Contrast::Rate {
            return vec![Cases, Controls, RiskDays, ControlDays];
        }
        let mut measures = vec![Observed];
        if !matches!(self.time, Time::None) {
            measures.push(PersonDays);
        }
        if self.delays.adjusts() && !self.replay {
            measures.push(Completeness);
        }
        if matches!(self.time, Time::Doses(_)) {
            measures.push(Measure::Doses);
        }
        measures
    }

    /// Returns an outcome's lines in order of week. `completeness[s][t]` is the share of week t's
    /// reports in hand at look s; without replay only the last look's is needed.
    pub fn lines(&self, outcome: &Outcome, completeness: &[Vec<f64>]) -> Vec<Line> {
        let mut lines: Vec<Line> = (0..self.groups.len())
            .flat_map(|group| self.of_group(outcome, group, completeness))
            .collect();
        lines.sort_by_key(|line| line.week);
        lines
    }

    /// Returns the reports of an outcome that are in a group and have not been dropped.
    pub fn kept_reports(&self, outcome: &Outcome, group: &Group) -> impl Iterator<Item = Report> {
        let in_group = outcome.reports.iter().filter(|&&i| group.has(i));
        let reports = in_group.map(|&i| outcome.report(self.reports, i));
        reports.filter(|report| report.dropped.is_none())
    }

    fn of_group(&self, outcome: &Outcome, group: usize, completeness: &[Vec<f64>]) -> Vec<Line> {
        let levels = &self.groups[group].levels;
        // The reports are copied, since those of a stratum lie scattered and fetching them would
        // be most of the work.
        let mut members: Vec<Vec<Report>> = vec![Vec::new(); self.strata.count()];
        for report in self.kept_reports(outcome, &self.groups[group]) {
            if let Ok(stratum) = self.strata.of(&report) {
                members[stratum].push(report);
            }
        }
        let mut lines = Vec::new();
        for (stratum, reports) in members.iter().enumerate() {
            let dosed = if let Time::Doses(doses) = self.time {
                Some(&doses.by_group[group][stratum])
            } else {
                None
            };
            for slice in slices(outcome.window, self.slices) {
                let mut labels: Vec<String> =
                    levels.iter().map(|(_, level)| level.clone()).collect();
                labels.extend(self.strata.labels(stratum));
                if self.slices > 1 {
                    labels.push(format!("days {slice}"));
                }
                let of_slice = match self.contrast {
                    Contrast::Rate => {
                        self.against_rate(reports, dosed, outcome.window, slice, completeness)
                    }
                    Contrast::Concurrent(control) => {
                        self.on_the_same_day(reports, dosed, slice, control)
                    }
                    Contrast::OtherVaccines(window) => {
                        self.against_other_vaccines(reports, window, &self.totals[group][stratum])
                    }
                    _ => self.against_controls(reports, dosed, slice),
                };
                for line in of_slice {
                    lines.push(Line { labels: [labels.clone(), line.labels].concat(), ..line });
                }
            }
        }
        lines
    }

    /// Returns each week's events and person-days in one slice of the risk window.
    fn against_rate(
        &self,
        reports: &[Report],
        dosed: Option<&Dosed>,
        window: Window,
        slice: Window,
        completeness: &[Vec<f64>],
    ) -> Vec<Line> {
        let weeks = self.frame.weeks();

        let mut days = days_at_risk(dosed, slice, &self.weeks);
        // Each slice has its share of a dose, so that the slices add up.
        let doses = dosed.map_or_else(|| vec![0.0; weeks], |dosed| dosed.doses(&self.weeks));
        let share = f64::from(slice.days()) / f64::from(window.days());
        let mut observed = vec![0.0; weeks];
        let mut arrivals = vec![Vec::new(); weeks];
        for report in reports {
            if let Ok(event) = self.event(report, slice) {
                observed[event.look] += 1.0;
            }
            // A reporter is at risk from the start of the window until the onset.
            if let (Time::Reporters, Some(day), Some(tto), Ok(look)) =
                (self.time, report.vaccinated, report.tto, self.known_at(report))
                && window.contains(tto)
            {
                arrivals[look].push(at_risk(day, Window { last: tto.min(slice.last), ..slice }));
            }
        }
        let mut total = 0.0;
        let line = |week: usize| {
            for &span in &arrivals[week] {
                add_days(span, 1.0, &self.weeks, &mut days);
            }
            total += observed[week];
            let first = if self.replay { 0 } else { week };
            let doses = (Measure::Doses, share * doses[first..=week].iter().sum::<f64>());
            if self.replay {
                let in_hand = completeness[week].iter().zip(&days).map(|(p, d)| p * d).sum();
                return Line::new(week, &[(Observed, total), (PersonDays, in_hand), doses]);
            }
            let in_hand = (Completeness, completeness[weeks - 1][week]);
            Line::new(week, &[(Observed, observed[week]), (PersonDays, days[week]), in_hand, doses])
        };
        (0..weeks).map(line).collect()
    }

    /// Compares each event with those who were in either window on its day.
    fn on_the_same_day(
        &self,
        reports: &[Report],
        dosed: Option<&Dosed>,
        risk: Window,
        control: Window,
    ) -> Vec<Line> {
        let compared = reports.iter().filter_map(|report| {
            let event = self.event(report, risk).ok()?;
            let day = [Span::starting(report.onset?, 1)];
            let at_risk = days_at_risk(dosed, risk, &day)[0];
            let in_control = days_at_risk(dosed, control, &day)[0];
            let split = RiskSet { at_risk, in_control }.compare(1, event.in_risk_time)?;
            Some((event.look, Split { z: rounded(split.z), ..split }))
        });
        let mut lines = Vec::new();
        for (week, mut splits) in
            concurrent::by_look(self.weeks.len(), compared).into_iter().enumerate()
        {
            // A table keeps the order that released ones have, which is that of the text of z.
            splits.sort_by_cached_key(|split| super::write::decimal(split.z));
            for &Split { cases, controls, z } in Split::or_empty(&splits) {
                lines.push(Line::split(week, [cases as f64, controls as f64], z));
            }
        }
        lines
    }

    /// Returns the events and days of risk time and of control time, by look and week of onset.
    fn against_controls(
        &self,
        reports: &[Report],
        dosed: Option<&Dosed>,
        window: Window,
    ) -> Vec<Line> {
        let frame = self.frame;
        let mut cells: BTreeMap<(usize, usize), [f64; 2]> =
            (0..frame.weeks()).map(|week| ((week, week), [0.0; 2])).collect();
        for event in reports.iter().filter_map(|report| self.event(report, window).ok()) {
            let week = if self.is_self_controlled() { event.look } else { event.week };
            let [cases, controls] = cells.entry((event.look, week)).or_default();
            if event.in_risk_time {
                *cases += 1.0;
            } else {
                *controls += 1.0;
            }
        }
        // With no doses, the time is that of the reporters, each of whom has a span of days.
        let of_reporters = |span_of: &dyn Fn(Option<Day>) -> Option<Span>| {
            let mut days = vec![0.0; frame.weeks()];
            for report in reports {
                if let Some(span) = span_of(report.vaccinated.filter(|_| !report.unvaccinated)) {
                    add_days(span, 1.0, &self.weeks, &mut days);
                }
            }
            days
        };
        let within = |window: Window| match dosed {
            Some(dosed) => days_at_risk([dosed], window, &self.weeks),
            None => of_reporters(&|day| Some(at_risk(day?, window))),
        };
        let before_dose = |day: Option<Day>| {
            Some(Span { first: frame.start, last: day.map_or(frame.end, |day| day - 1) })
        };
        let risk = within(window);
        let control = match (self.contrast, dosed) {
            (Contrast::ControlWindow(control), _) => within(control),
            (_, Some(dosed)) => dosed.unvaccinated.clone(),
            _ => of_reporters(&before_dose),
        };
        let line = |((look, week), [cases, controls]): ((usize, usize), [f64; 2])| {
            if let Contrast::ControlWindow(other) = self.contrast
                && self.is_self_controlled()
            {
                let z = f64::from(other.days()) / f64::from(window.days());
                return Line::split(look, [cases, controls], z);
            }
            let amounts = [
                (Cases, cases),
                (Controls, controls),
                (RiskDays, risk[week]),
                (ControlDays, control[week]),
            ];
            let mut line = Line::new(look, &amounts);
            if self.replay {
                line.labels.push(format!("onset {}", frame.label(week)));
            }
            line
        };
        cells.into_iter().map(line).collect()
    }
}
