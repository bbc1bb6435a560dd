//! Clean reports → rows of counts and person-time, by outcome, week and stratum.

use super::delays::Delays;
use super::doses::Dosed;
use super::doses::Doses;
use super::frame::{Frame, slices};
use super::groups::Group;
use super::other_vaccines::Totals;
use super::outcomes::Outcome;
use super::strata::Strata;
use crate::input::reports::report::{Reason, Report};
use crate::settings::Window;
use crate::study::calendar::Day;
use crate::study::calendar::Span;
use crate::study::person_time::{self, add_days, at_risk, days_at_risk};
use std::collections::BTreeMap;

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
    /// The end, or the day of the latest report if that is later.
    pub today: Day,
    pub delays: &'a Delays,
    /// Empty unless other vaccines are the comparator.
    pub totals: Totals,
}

/// One line of the table, without its outcome.
#[derive(Debug, Clone)]
pub struct Line {
    pub week: usize,
    pub labels: Vec<String>,
    pub values: Vec<f64>,
    /// The doses of this week, or so far under replay.
    pub doses: f64,
}

impl Line {
    pub fn split(week: usize, [cases, controls]: [f64; 2], z: f64) -> Self {
        Self { week, labels: Vec::new(), values: vec![cases, controls, z], doses: 0.0 }
    }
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

    pub fn headers(&self) -> Vec<&str> {
        let timed = !matches!(self.time, Time::None);
        let measures: &[&str] = match self.contrast {
            _ if self.is_self_controlled() => &["cases", "controls", "z"],
            Contrast::Concurrent(_) | Contrast::OtherVaccines(_) => &["cases", "controls", "z"],
            Contrast::Rate if self.replay => {
                &["cumulative_observed", "cumulative_person_days"][..=usize::from(timed)]
            }
            Contrast::Rate => &["observed", "person_days", "completeness"]
                [..=usize::from(timed) + usize::from(self.delays.adjusts())],
            _ if self.replay => &["stratum", "cases", "controls", "risk_days", "control_days"],
            _ => &["cases", "controls", "risk_days", "control_days"],
        };
        let groups: Vec<&str> =
            self.groups[0].levels.iter().map(|level| level.0.as_str()).collect();
        [
            &groups[..],
            &self.strata.headers(),
            if self.slices > 1 { &["slice"] } else { &[] },
            measures,
        ]
        .concat()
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
        // Copies, since a stratum's reports lie scattered and fetching them would be most of the work.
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
                        self.on_the_same_day(reports, dosed, [slice, control])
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
        let given = dosed.map_or(&[][..], |dosed| &dosed.given);
        let mut days = days_at_risk(given, slice, &self.weeks);
        // Each slice has its share of a dose, so that the slices add up.
        let (doses, share) = (
            person_time::doses(given, &self.weeks),
            f64::from(slice.days()) / f64::from(window.days()),
        );
        let (mut observed, mut arrivals) = (vec![0.0; weeks], vec![Vec::new(); weeks]);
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
            let values = if self.replay {
                vec![total, completeness[week].iter().zip(&days).map(|(p, d)| p * d).sum()]
            } else {
                vec![observed[week], days[week], completeness[weeks - 1][week]]
            };
            let doses =
                share * doses[if self.replay { 0 } else { week }..=week].iter().sum::<f64>();
            Line { week, labels: Vec::new(), values, doses }
        };
        (0..weeks).map(line).collect()
    }

    /// Each event has the z of its own day. One on a day when nobody was in the other window says nothing.
    fn on_the_same_day(
        &self,
        reports: &[Report],
        dosed: Option<&Dosed>,
        windows: [Window; 2],
    ) -> Vec<Line> {
        let (given, mut cells) =
            (dosed.map_or(&[][..], |dosed| &dosed.given), BTreeMap::<_, [f64; 2]>::new());
        for report in reports {
            let Some((event, day)) = self.event(report, windows[0]).ok().zip(report.onset) else {
                continue;
            };
            let [risk, control] =
                windows.map(|window| days_at_risk(given, window, &[Span::starting(day, 1)])[0]);
            if risk > 0.0 && control > 0.0 {
                let z = super::write::decimal(control / risk);
                cells.entry((event.look, z)).or_default()[usize::from(!event.in_risk_time)] += 1.0;
            }
        }
        let mut lines: Vec<Line> = cells
            .into_iter()
            .map(|((week, z), own)| Line::split(week, own, z.parse().unwrap_or(1.0)))
            .collect();
        let empty: Vec<usize> = (0..self.frame.weeks())
            .filter(|&week| lines.iter().all(|line| line.week != week))
            .collect();
        lines.extend(empty.into_iter().map(|week| Line::split(week, [0.0; 2], 1.0)));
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
            Some(dosed) => days_at_risk(&dosed.given, window, &self.weeks),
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
        let line = |((look, week), [cases, controls]): ((usize, usize), [f64; 2])| match self
            .contrast
        {
            Contrast::ControlWindow(other) if self.is_self_controlled() => Line {
                week: look,
                labels: Vec::new(),
                values: vec![cases, controls, f64::from(other.days()) / f64::from(window.days())],
                doses: 0.0,
            },
            _ => Line {
                week: look,
                labels: self
                    .replay
                    .then(|| format!("onset {}", frame.label(week)))
                    .into_iter()
                    .collect(),
                values: vec![cases, controls, risk[week], control[week]],
                doses: 0.0,
            },
        };
        cells.into_iter().map(line).collect()
    }
}
