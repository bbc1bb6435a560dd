//! Allows for late reports.
//!
//! The completeness p(s, t) is the share of week t's reports that is in hand at look s. If it is
//! 60%, only 60% of that week's expected events are counted.

use super::frame::Frame;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::delays::{self, History};
use crate::notice::{Concern, Words, say};
use crate::settings::preparing::{Completeness, CompletenessMethod};
use crate::settings::{Key, Settings};
use crate::stats::delay::{Delayed, Idea, average_later_weeks, backlogs, chain_ladder};
use crate::study::Account;
use crate::study::account::Flaw;
use crate::study::calendar::{Day, calendar};
use crate::study::expected::Delay;
use crate::text::{count, listed};
use std::collections::HashMap;

/// A week counts once the standard error of its estimated completeness is within this share of it.
const NOISE: f64 = 0.1;

/// Returns what the warnings are about. The setting's label, "Allow for late reports", cannot be
/// the subject of a sentence.
fn subject() -> Words {
    Words::either(Key::Completeness, "the share of reports in hand")
}

/// The delays from onset to receipt, and the chosen way of allowing for them.
#[derive(Debug)]
pub struct Delays {
    frame: Frame,
    /// Days count from the start. Reports received after the end are here too.
    reports: Vec<Delayed>,
    /// An earlier season's delays or counts, if a table of them was given.
    history: Option<History>,
    /// The estimate of Samiullah et al. that is used in place of the chain ladder.
    idea: Option<Idea>,
    averaging: Option<u64>,
    adjusts: bool,
    /// The days, from the start, on which a backlog of reports arrived at once.
    backlogs: Vec<usize>,
    /// For each week, the first look at which it counts.
    first_looks: Vec<Option<usize>>,
}

impl Delays {
    /// Gathers the delays from each report's onset and the day that it was received.
    pub fn new(
        frame: Frame,
        dates: impl Iterator<Item = (Day, Day)>,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let reports = tally(frame, dates);
        let history = if let Completeness::Historical(path) = &settings.completeness {
            Some(delays::read(&Source::at(path), settings, account)?)
        } else {
            None
        };
        let idea = chosen_idea(settings, history.as_ref())?;
        let adjusts = settings.completeness != Completeness::None;
        if !adjusts
            && (settings.completeness_method != CompletenessMethod::ChainLadder
                || settings.averaging.is_some())
        {
            return Err(Error::new(
                Concern::LateReports,
                say![
                    "a way of estimating completeness is chosen, but ",
                    Key::Completeness,
                    " is none"
                ],
            )
            .remedy(say![
                "Add ",
                Key::Completeness.set_to("concurrent"),
                ", or name a historical table."
            ]));
        }
        report_flaws(idea, history.as_ref(), settings, account);
        let mut delays = Self {
            frame,
            reports,
            history,
            idea,
            averaging: settings.averaging,
            adjusts,
            backlogs: Vec::new(),
            first_looks: (0..frame.weeks()).map(Some).collect(),
        };
        if adjusts && idea.is_none() && delays.history.is_none() {
            delays.allow_for_noise(settings.replay, account);
        }
        Ok(delays)
    }

    /// Holds back each week, events and expected alike, until its own completeness is well enough
    /// known.
    fn allow_for_noise(&mut self, replay: bool, account: &mut Account) {
        let frame = self.frame;
        let weeks = self.frame.weeks();
        self.backlogs = backlogs(&self.reports);
        self.backlogs.retain(|&day| frame.start + day as Day <= frame.end);
        if !self.backlogs.is_empty() {
            let days = listed(self.backlogs.iter().map(|&day| calendar(frame.start + day as Day)));
            account.warn_about(
                Concern::LateReports,
                subject(),
                format!(
                    "a backlog of reports arrived on {days}; the days up to it were then taken \
                     as complete, and its delays were not used"
                ),
            );
        }
        self.first_looks = vec![None; weeks];
        let first_look = if replay { 0 } else { weeks - 1 };
        for s in first_look..weeks {
            let last = frame.days(s).last;
            let (_, variance) = self.ladder(s);
            let caught_up = self.caught_up(s);
            for (t, first) in self.first_looks[..=s].iter_mut().enumerate() {
                if first.is_some() {
                    continue;
                }
                let middle = frame.days(t).middle();
                let is_known = caught_up >= Some(frame.days(t).last)
                    || variance[(last - middle) as usize] <= NOISE * NOISE;
                *first = is_known.then_some(if replay { s } else { t });
            }
        }
        let waiting: Vec<String> =
            (0..weeks).filter(|&t| self.first_looks[t].is_none()).map(|t| frame.label(t)).collect();
        if !waiting.is_empty() {
            account.warn_about(
                Concern::LateReports,
                subject(),
                format!(
                    "it is not yet well enough known for {}, from {}; such a week is left out, \
                     events and expected alike, until it is",
                    count(waiting.len(), "week"),
                    waiting[0]
                ),
            );
        }
    }

    /// Returns the chain ladder's shares and variances at look `s`, with backlogs left out.
    fn ladder(&self, s: usize) -> (Vec<f64>, Vec<f64>) {
        let usual: Vec<Delayed> = self
            .reports
            .iter()
            .copied()
            .filter(|report| !self.backlogs.contains(&(report.onset + report.delay)))
            .collect();
        chain_ladder(&usual, (self.frame.days(s).last - self.frame.start) as usize)
    }

    /// Returns the share of each week's reports that has arrived by a day, if any has a date of
    /// receipt.
    pub fn in_hand_by(&self, today: Day) -> Option<Vec<f64>> {
        self.reports.first()?;
        let (shares, _) = chain_ladder(&self.reports, (today - self.frame.start) as usize);
        let delay = Delay::new(&shares, 1);
        Some(self.frame.spans().into_iter().map(|week| delay.in_hand(week, today)).collect())
    }

    /// Returns the day of the latest backlog by look `s`.
    fn caught_up(&self, s: usize) -> Option<Day> {
        self.backlogs
            .iter()
            .map(|&day| self.frame.start + day as Day)
            .rfind(|&day| day <= self.frame.days(s).last)
    }

    /// Returns the first look at which a week counts, or `None` if it is still held back.
    pub fn first_look(&self, week: usize) -> Option<usize> {
        self.first_looks[week]
    }

    /// Whether late reports are allowed for at all.
    pub fn adjusts(&self) -> bool {
        self.adjusts
    }

    /// Counts the reports that were received by the end, by week of onset and weeks of delay.
    pub fn triangle(&self) -> Vec<Vec<u64>> {
        let mut rows = vec![Vec::new(); self.frame.weeks()];
        let end = (self.frame.end - self.frame.start) as usize;
        for report in self.reports.iter().filter(|report| report.onset + report.delay <= end) {
            let row = &mut rows[report.onset / 7];
            let delay = (report.onset + report.delay) / 7 - report.onset / 7;
            row.resize(row.len().max(delay + 1), 0);
            row[delay] += report.reports;
        }
        rows
    }

    /// Returns p(s, t) for each week t up to s. It is 0 for a week that is held back.
    pub fn completeness(&self, s: usize) -> Vec<f64> {
        let last = self.frame.days(s).last;
        let today = (last - self.frame.start) as usize;
        let weekly =
            |delay: &Delay| (0..=s).map(|t| delay.in_hand(self.frame.days(t), last)).collect();
        let by_week = |until: usize| {
            let mut counts = vec![0.0; s + 1];
            for report in &self.reports {
                if report.onset <= today && report.onset + report.delay <= until {
                    counts[report.onset / 7] += report.reports as f64;
                }
            }
            counts
        };
        let mut shares: Vec<f64> = match (&self.history, self.idea) {
            _ if !self.adjusts => vec![1.0; s + 1],
            (Some(History::Arrived(delay)), _) => weekly(delay),
            (Some(History::Eventual(counts)), Some(idea)) => {
                let eventual: Vec<f64> =
                    (0..=s).map(|t| counts.get(t).copied().unwrap_or(0.0)).collect();
                idea.completeness(&by_week(today), &eventual)
            }
            (_, Some(idea)) => idea.completeness(&by_week(today), &by_week(usize::MAX)),
            (_, None) => {
                let (arrived, _) = self.ladder(s);
                let delay = Delay::new(&arrived, 1);
                let share = |t: usize| match self.frame.days(t) {
                    days if self.caught_up(s) >= Some(days.first) => 1.0,
                    days => delay.in_hand(days, last),
                };
                (0..=s).map(share).collect()
            }
        };
        if let Some(parts) = self.averaging {
            average_later_weeks(&mut shares, parts as usize);
        }
        for (share, first_look) in shares.iter_mut().zip(&self.first_looks) {
            if first_look.is_none_or(|first| first > s) {
                *share = 0.0;
            }
        }
        shares
    }
}

/// Counts the reports of each onset and delay, among those whose onset is in the frame.
fn tally(frame: Frame, dates: impl Iterator<Item = (Day, Day)>) -> Vec<Delayed> {
    let mut counts: HashMap<(Day, Day), u64> = HashMap::new();
    for (onset, received) in dates {
        if frame.week_of(onset).is_some() && received >= onset {
            *counts.entry((onset, received)).or_default() += 1;
        }
    }
    let delayed = |((onset, received), reports): ((Day, Day), u64)| Delayed {
        onset: (onset - frame.start) as usize,
        delay: (received - onset) as usize,
        reports,
    };
    counts.into_iter().map(delayed).collect()
}

/// Returns the idea of Samiullah et al., Table 11, that the settings or the history call for.
fn chosen_idea(settings: &Settings, history: Option<&History>) -> Result<Option<Idea>> {
    let named = match settings.completeness_method {
        CompletenessMethod::ChainLadder => None,
        CompletenessMethod::Idea1 => Some(Idea::EventualFromHereOn),
        CompletenessMethod::Idea2 => Some(Idea::CumulativeRatio),
        CompletenessMethod::Idea3 => Some(Idea::EventualSoFar),
        CompletenessMethod::Idea4 => Some(Idea::ArrivedFromHereOn),
        CompletenessMethod::Idea5 => Some(Idea::WeeklyRatio),
    };
    match (named, history) {
        (Some(_), Some(History::Arrived(_))) => {
            let problem = "the paper's ideas need each week's eventual number of reports, not a \
                           table of delays";
            let remedy = say![
                "Give a table of week and reports, or drop ",
                Key::CompletenessMethod.reset(),
                "."
            ];
            Err(Error::new(Concern::LateReports, problem).remedy(remedy))
        }
        (None, Some(History::Eventual(_))) => Ok(Some(Idea::WeeklyRatio)),
        _ => Ok(named),
    }
}

/// Says where the chosen estimate cannot be trusted to keep false alarms within alpha.
fn report_flaws(
    idea: Option<Idea>,
    history: Option<&History>,
    settings: &Settings,
    account: &mut Account,
) {
    match idea {
        Some(Idea::EventualFromHereOn | Idea::EventualSoFar | Idea::ArrivedFromHereOn) => {
            account.lose_control_by(Key::Completeness, Flaw::ShareOfAllWeeks);
        }
        Some(_) if history.is_none() => account.warn_about(
            Concern::LateReports,
            subject(),
            "the eventual counts are those of this file, so only reports in it that were \
                 received after a look count as missing",
        ),
        Some(_) => account.lose_control_by(Key::Completeness, Flaw::LastSeasonsCounts),
        None if settings.averaging.is_some() => {
            account.lose_control_by(Key::Completeness, Flaw::Averaged);
        }
        None => {}
    }
}
