//! Clean reports → rows of counts and person-time, by outcome, week and stratum.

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
use crate::study::calendar::Day;
use crate::study::calendar::Span;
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

/// Where person-time comes from.
#[derive(Debug, Clone, Copy)]
pub enum Time<'a> {
    None,
    Doses(&'a Doses),
    Reporters,
}

pub struct Tabulation<'a> {
    pub reports: &'a [Report],
    pub frame: Frame,
    pub weeks: Vec<Span>,
    pub strata: &'a Strata,
    pub groups: &'a [Group],
    pub contrast: Contrast,
    pub time: Time<'a>,
    pub slices: usize,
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
        let week = match (self.contrast, report.vaccinated) {
            (Contrast::ControlWindow(control), Some(day)) if self.is_self_controlled() => {
                self.frame.week_from_start(day).ok_or(Reason::BeforeStart)?;
                let passed = day + window.last.max(control.last);
                let week = self.frame.week_of(passed).ok_or(Reason::WindowOpen)?;
                // Both windows must have had the same time to be reported.
                let fair =
                    passed + report.received().map_or(0, |received| (received - onset).max(0));
                let look = match self.frame.week_of(fair) {
                    _ if !self.replay && fair <= self.today => week,
                    look => look.ok_or(Reason::TooLateToCompare)?.max(self.known_at(report)?),
                };
                return Ok(Event { in_risk_time, week, look });
            }
            _ => self.frame.week_of(onset).ok_or(if onset < self.frame.start {
                Reason::BeforeStart
            } else {
                Reason::AfterEnd
            })?,
        };
        let known = self.known_at(report)?;
        Ok(Event {
            in_risk_time,
            week,
            look: known.max(self.delays.first_look(week).ok_or(Reason::Incomplete)?),
        })
    }

    /// The first look that has the report.
    fn known_at(&self, report: &Report) -> Result<usize, Reason> {
        if !self.heeds_receipt() {
            return Ok(0);
        }
        let week = self
            .frame
            .week_of(report.received().ok_or(Reason::NoReportDate)?.max(self.frame.start))
            .ok_or(Reason::ReceivedLate)?;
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
        names.extend((self.slices > 1).then_some("slice"));
        // A late report is compared with the person-time of the week of its onset.
        let is_by_onset = self.replay && self.contrast != Contrast::Rate && !self.has_z();
        names.extend(is_by_onset.then_some("stratum"));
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
        measures.extend((!matches!(self.time, Time::None)).then_some(PersonDays));
        measures.extend((self.delays.adjusts() && !self.replay).then_some(Completeness));
        measures.extend(matches!(self.time, Time::Doses(_)).then_some(Measure::Doses));
        measures
    }

    /// `completeness[s]` is p(s, ·); without replay only the last is needed.
    pub fn lines(&self, outcome: &Outcome, completeness: &[Vec<f64>]) -> Vec<Line> {
        let mut lines: Vec<Line> = (0..self.groups.len())
            .flat_map(|group| self.of_group(outcome, group, completeness))
            .collect();
        lines.sort_by_key(|line| line.week);
        lines
    }

    fn of_group(&self, outcome: &Outcome, group: usize, completeness: &[Vec<f64>]) -> Vec<Line> {
        let Group { levels, reports: own } = &self.groups[group];
        let in_group = outcome
            .reports
            .iter()
            .filter(|i| own.as_ref().is_none_or(|own| own.binary_search(i).is_ok()));
        // Copies, since a stratum's reports lie scattered and fetching them would be most of the
        // work.
        let mut members: Vec<Vec<Report>> = vec![Vec::new(); self.strata.count()];
        for report in
            in_group.map(|&i| outcome.report(self.reports, i)).filter(|r| r.dropped.is_none())
        {
            if let Ok(stratum) = self.strata.of(&report) {
                members[stratum].push(report);
            }
        }
        let mut lines = Vec::new();
        for (stratum, reports) in members.iter().enumerate() {
            let dosed = if let Time::Doses(doses) = self.time {
                Some(&doses.of[group][stratum])
            } else {
                None
            };
            for slice in slices(outcome.window, self.slices) {
                let labels =
                    levels.iter().map(|level| level.1.clone()).chain(self.strata.labels(stratum));
                let labels: Vec<String> =
                    labels.chain((self.slices > 1).then(|| format!("days {slice}"))).collect();
                let own = match self.contrast {
                    Contrast::Rate => {
                        self.against_rate(reports, dosed, (outcome.window, slice), completeness)
                    }
                    Contrast::Concurrent(control) => {
                        self.on_the_same_day(reports, dosed, slice, control)
                    }
                    Contrast::OtherVaccines(window) => {
                        self.against_other_vaccines(reports, window, &self.totals[group][stratum])
                    }
                    _ => self.against_controls(reports, dosed, slice),
                };
                lines.extend(
                    own.into_iter().map(|line| Line {
                        labels: [labels.clone(), line.labels].concat(),
                        ..line
                    }),
                );
            }
        }
        lines
    }

    fn against_rate(
        &self,
        reports: &[Report],
        dosed: Option<&Dosed>,
        (window, slice): (Window, Window),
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
            cells
                .entry((
                    event.look,
                    if self.is_self_controlled() { event.look } else { event.week },
                ))
                .or_default()[usize::from(!event.in_risk_time)] += 1.0;
        }
        let of_reporters = |span: &dyn Fn(Option<Day>) -> Option<Span>| {
            let mut days = vec![0.0; frame.weeks()];
            for span in
                reports.iter().filter_map(|r| span(r.vaccinated.filter(|_| !r.unvaccinated)))
            {
                add_days(span, 1.0, &self.weeks, &mut days);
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
        let (risk, control) = match (self.contrast, dosed) {
            (Contrast::ControlWindow(control), _) => (within(window), within(control)),
            (_, Some(dosed)) => (within(window), dosed.unvaccinated.clone()),
            _ => (within(window), of_reporters(&before_dose)),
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
            line.labels.extend(self.replay.then(|| format!("onset {}", frame.label(week))));
            line
        };
        cells.into_iter().map(line).collect()
    }
}
