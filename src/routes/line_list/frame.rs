//! The weeks of surveillance.

use crate::error::{Error, Result};
use crate::input::reports::report::{Reason, Report};
use crate::notice::{Concern, say};
use crate::settings::{Key, Settings, Window};
use crate::study::calendar::{Day, Span, calendar, day_of, today};
use crate::study::{Account, limits};
use rayon::slice::ParallelSliceMut;

/// Weeks from any start day. The last may be cut short by the end.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub start: Day,
    pub end: Day,
}

impl Frame {
    /// Returns the days that the settings give, or else those of the doses, run on to the week of
    /// the latest report. Beginning at the first report would leave out only days without events,
    /// and so raise false alarms.
    pub fn new(
        reports: &[Report],
        dosed: Option<Span>,
        file: &str,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let usable = || {
            reports.iter().filter(|report| {
                !matches!(report.dropped, Some(Reason::SameIdentifier | Reason::OtherVaccine))
            })
        };
        let firsts: Vec<Day> =
            usable().filter_map(|report| report.vaccinated.or(report.onset)).collect();
        let latest = usable()
            .filter_map(|report| report.received().max(report.onset).max(report.vaccinated))
            .max();
        // A merged row may date its own reaction.
        let merged = reports.iter().filter(|report| report.dropped == Some(Reason::SameIdentifier));
        let latest = latest.max(merged.filter_map(Report::onset_day).max());
        let start = settings
            .start
            .map(day_of)
            .or(dosed.map(|span| span.first))
            .or(firsts.iter().copied().min());
        let by_doses = dosed.zip(start).map(|(dosed, start)| {
            let latest = latest.unwrap_or(start);
            let week_end = latest + 6 - (latest - start).rem_euclid(7);
            week_end.max(dosed.last).min(today().max(latest))
        });
        let refuse = |problem: &str| {
            Err(Error::new(Concern::Periods, problem).in_file(file).remedy(say![
                "Check the dates, or give ",
                Key::Start.ask(),
                " and ",
                Key::End.ask(),
                "."
            ]))
        };
        let end = settings.end.map(day_of).or(by_doses).or(latest);
        let frame = match start.zip(end) {
            None => return refuse("no report has a usable date"),
            Some((start, end)) if end < start => return refuse("the end comes before the start"),
            Some((start, end)) => Self { start, end },
        };
        if frame.weeks() > limits::LOOKS {
            let days = Span { first: frame.start, last: frame.end };
            let most = limits::LOOKS;
            return refuse(&format!("the dates run from {days}, which is more than {most} weeks"));
        }
        frame.report_odd_dates(firsts, latest, file, settings, account);
        Ok(frame)
    }

    /// Warns of dates that suggest a typing error or missing reports. `firsts` has the first date
    /// of each report, and `latest` is the last date of any.
    fn report_odd_dates(
        self,
        mut firsts: Vec<Day>,
        latest: Option<Day>,
        file: &str,
        settings: &Settings,
        account: &mut Account,
    ) {
        firsts.extend([self.start, self.end]);
        firsts.retain(|day| (self.start..=self.end).contains(day));
        firsts.par_sort_unstable();
        if (settings.start.is_none() || settings.end.is_none())
            && firsts.windows(2).any(|pair| pair[1] - pair[0] > 365)
        {
            account.warn(
                Concern::Dates,
                file,
                say![
                    "there is a gap of over a year between dates, which may be a typing error; ",
                    Key::Start.ask(),
                    " and ",
                    Key::End.ask(),
                    " set the period"
                ],
            );
        }
        if let Some(latest) = latest
            && settings.end.is_none()
            && self.end > latest + 28
            && firsts.len() > 50
        {
            account.warn(
                Concern::Periods,
                file,
                say![
                    format!(
                        "the reports end on {}, but the doses go on; the later weeks were read as \
                         having no events; if they are not in yet, give ",
                        calendar(latest)
                    ),
                    Key::End.ask()
                ],
            );
        }
        if self.end > today() {
            account.warn(
                Concern::Periods,
                file,
                say![
                    format!(
                        "the last week ends in the future, on {}; check the dates, or give ",
                        calendar(self.end)
                    ),
                    Key::End.ask()
                ],
            );
        }
    }

    pub fn weeks(self) -> usize {
        ((self.end - self.start) / 7 + 1) as usize
    }

    /// Returns the week of a day, counting on past the end. It is `None` before the start.
    pub fn week_from_start(self, day: Day) -> Option<usize> {
        usize::try_from((day - self.start).div_euclid(7)).ok()
    }

    /// Returns the week of a day that lies between the start and the end.
    pub fn week_of(self, day: Day) -> Option<usize> {
        self.week_from_start(day).filter(|_| day <= self.end)
    }

    /// Returns the week of a report's day, or the reason why the report has none.
    pub fn week_within(self, day: Day) -> Result<usize, Reason> {
        let reason = if day < self.start { Reason::BeforeStart } else { Reason::AfterEnd };
        self.week_of(day).ok_or(reason)
    }

    pub fn days(self, week: usize) -> Span {
        let first = self.start + 7 * week as Day;
        Span { first, last: (first + 6).min(self.end) }
    }

    pub fn spans(self) -> Vec<Span> {
        (0..self.weeks()).map(|week| self.days(week)).collect()
    }

    pub fn label(self, week: usize) -> String {
        calendar(self.days(week).first).to_string()
    }
}

/// Divides a window into nearly equal parts, of at least one day each.
pub fn slices(window: Window, count: usize) -> Vec<Window> {
    let count = (count as i32).min(window.days());
    let edge = |i: i32| window.first + i * window.days() / count;
    (0..count).map(|i| Window { first: edge(i), last: edge(i + 1) - 1 }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_end_cuts_the_last_week_short() {
        let frame = Frame { start: 100, end: 109 };
        assert_eq!(frame.weeks(), 2);
        assert_eq!(frame.days(1).days(), 3);
        let weeks = [99, 106, 107, 110].map(|day| frame.week_of(day));
        assert_eq!(weeks, [None, Some(0), Some(1), None]);
    }

    #[test]
    fn slices_cover_a_window_and_are_never_empty() {
        let days = |first, last| Window { first, last };
        assert_eq!(slices(days(1, 10), 3), [days(1, 3), days(4, 6), days(7, 10)]);
        assert_eq!(slices(days(0, 1), 5), [days(0, 0), days(1, 1)]);
    }
}
