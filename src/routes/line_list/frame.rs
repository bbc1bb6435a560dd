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
    /// The days that the settings give, or else those of the doses, run on to the week of the
    /// latest report. Beginning at the first report would leave out only days without events, and
    /// so raise false alarms.
    pub fn new(
        reports: &[Report],
        dosed: Option<Span>,
        file: &str,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let usable = || {
            reports.iter().filter(|r| {
                !matches!(r.dropped, Some(Reason::SameIdentifier | Reason::OtherVaccine))
            })
        };
        let mut firsts: Vec<Day> = usable().filter_map(|r| r.vaccinated.or(r.onset)).collect();
        let latest = usable().filter_map(|r| r.received().max(r.onset).max(r.vaccinated)).max();
        // A merged row may date its own reaction.
        let merged = reports.iter().filter(|r| r.dropped == Some(Reason::SameIdentifier));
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
        let frame = match start.zip(settings.end.map(day_of).or(by_doses).or(latest)) {
            None => return refuse("no report has a usable date"),
            Some((start, end)) if end < start => return refuse("the end comes before the start"),
            Some((start, end)) => Self { start, end },
        };
        if frame.weeks() > limits::LOOKS {
            let days = Span { first: frame.start, last: frame.end };
            return refuse(&format!(
                "the dates run from {days}, which is more than {} weeks",
                limits::LOOKS
            ));
        }
        firsts.extend([frame.start, frame.end]);
        firsts.retain(|day| (frame.start..=frame.end).contains(day));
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
        if let Some(latest) = latest.filter(|&latest| {
            settings.end.is_none() && frame.end > latest + 28 && firsts.len() > 50
        }) {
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
        if frame.end > today() {
            account.warn(
                Concern::Periods,
                file,
                say![
                    format!(
                        "the last week ends in the future, on {}; check the dates, or give ",
                        calendar(frame.end)
                    ),
                    Key::End.ask()
                ],
            );
        }
        Ok(frame)
    }

    pub fn weeks(self) -> usize {
        ((self.end - self.start) / 7 + 1) as usize
    }

    /// Which week a day is in, continuing past the end; `None` before the start.
    pub fn week_from_start(self, day: Day) -> Option<usize> {
        usize::try_from((day - self.start).div_euclid(7)).ok()
    }

    pub fn week_of(self, day: Day) -> Option<usize> {
        self.week_from_start(day).filter(|_| day <= self.end)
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

/// A window in nearly equal parts.
pub fn slices(window: Window, count: usize) -> Vec<Window> {
    let count = (count as i32).min(window.days());
    let edge = |i: i32| window.first + i * window.days() / count;
    (0..count).map(|i| Window { first: edge(i), last: edge(i + 1) - 1 }).collect()
}
