//! Sets observed against expected counts. The expected are given, or are worked out from rates and
//! the days at risk that have passed.

mod cells;
mod delay;
mod exposure;

use super::outcomes;
use super::periods::Periods;
use super::rates::{self, Matcher};
use super::series::Tally;
use super::strata::Joint;
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Words, say};
use crate::routes::doses::by_stratum;
use crate::routes::later_doses::Gaps;
use crate::settings::{Dating, Key, Window};
use crate::study::Account;
use crate::study::calendar::{day_of, today};
use crate::study::expected::Delay;
use crate::text::quoted;

/// What the outcomes share while their counts are joined with doses and rates.
struct Join<'a> {
    tables: &'a Tables,
    periods: &'a Periods,
    joint: &'a Joint,
    /// The table that holds the doses or person-time.
    exposure: &'a Records,
    dating: Dating,
    delay: Option<Delay>,
    /// The longest risk window that turned doses into person-time.
    longest: Option<Window>,
    gaps: Gaps,
    account: &'a mut Account,
}

/// The rows of the rates for one outcome, and the means to match them with a stratum.
#[derive(Clone, Copy)]
struct OutcomeRates<'a, 'b> {
    matcher: &'b Matcher<'a>,
    rows: &'b [&'a Record],
}

/// Returns the cells of every outcome, and how their events were taken to be dated if that matters.
pub fn tallies(
    tables: &Tables,
    periods: &Periods,
    joint: &Joint,
    account: &mut Account,
) -> Result<(Vec<Tally>, Option<Dating>)> {
    let Tables { counts, doses, rates, settings, .. } = tables;
    let rate_records = rates.as_ref().map(|rates| &rates.records);
    // Only with a table of doses can events be expected of an outcome that has no row.
    let outcomes =
        outcomes::with_rows(counts, rate_records.filter(|_| doses.is_some()), settings, account);
    if let Some(rates) = rates
        && rates.records.outcomes.shown.is_empty()
        && outcomes.len() > 1
    {
        account.warn(
            Concern::Rates,
            &rates.records.file,
            "there is no outcome column, so the same rates were used for every outcome",
        );
    }
    let exposure = tables.exposure();
    let dating = settings.counted_by.or(counts.looks().dating()).unwrap_or(Dating::Onset);
    let delay = delay::read(tables, periods, account)?;
    let mut join = Join {
        tables,
        periods,
        joint,
        exposure,
        dating,
        delay,
        longest: None,
        gaps: Gaps::default(),
        account,
    };
    let matcher = rates.as_ref().map(|rates| {
        (rates, Matcher::new(rates, exposure, periods, settings), rates.records.by_outcome())
    });
    let dose_rows = doses
        .as_ref()
        .map(|doses| doses.by_outcome().into_iter().map(by_stratum).collect::<Vec<_>>());
    let mut tallies = Vec::new();
    for (mut tally, rows) in outcomes {
        let mut of_outcome = None;
        if let Some((rates, matcher, groups)) = &matcher {
            let index = rates::outcome(&rates.records, tally.name.as_deref())?;
            tally.name = tally.name.or_else(|| rates.records.outcomes.shown.first().cloned());
            tally.role = tally.role.or(rates.records.role(index));
            of_outcome = Some(OutcomeRates { matcher, rows: &groups[index] });
        }
        let strata = match &dose_rows {
            Some(groups) => groups[doses_of(exposure, &tally)?].clone(),
            None => by_stratum(rows.iter().copied()),
        };
        join.fill(&mut tally, &rows, strata, of_outcome)?;
        tallies.push(tally);
    }
    if let Some(window) = join.longest {
        tables.later_doses.report_unused(periods.have_lengths(), join.account);
        tables.later_doses.ask(&join.gaps, window.last, join.account);
    }
    Ok((tallies, join.dating_used()))
}

/// Returns the outcome of the doses that a tally follows.
pub fn doses_of(doses: &Records, tally: &Tally) -> Result<usize> {
    let names = &doses.outcomes;
    if names.shown.is_empty() || (names.shown.len() == 1 && tally.name.is_none()) {
        return Ok(0);
    }
    names.find(tally.label()).ok_or_else(|| {
        let problem = format!("there are no doses for the outcome {}", quoted(tally.label()));
        let remedy = match names.near(tally.label()) {
            Some(near) => format!("If {} is the same outcome, spell both alike.", quoted(near)),
            None => "Add its rows, or drop the outcome column.".into(),
        };
        Error::new(Concern::Doses, problem).in_file(&doses.file).remedy(remedy)
    })
}

impl Join<'_> {
    /// Returns the dating that the expected counts rest on, and warns where it may not fit them.
    fn dating_used(self) -> Option<Dating> {
        let Tables { counts, settings, prepared, .. } = self.tables;
        let Some(window) = self.longest else {
            return (self.delay.is_some() || *prepared).then_some(self.dating);
        };
        let mut warn = |kind, words: Words| self.account.warn(kind, &counts.file, words);
        if let Some(stated) = counts.looks().dating().filter(|&stated| stated != self.dating) {
            let header = quoted(&counts.looks().header);
            let words = format!(
                "the header {header} says that events are counted by {stated}, but they were taken \
                 as counted by {}",
                self.dating
            );
            warn(Concern::Dates, words.into());
        }
        let last_dose =
            self.periods.list[self.periods.list.len() - 1].dates().map(|span| span.last);
        let is_open = |day| day + window.last > settings.end.map_or(today(), day_of);
        match self.dating {
            Dating::Vaccination if last_dose.is_none_or(is_open) => {
                let have = if last_dose.is_some() { "have" } else { "may have" };
                let words = format!(
                    "counted by vaccination, each dose's whole risk window is \
                    expected at once, but the latest windows {have} not ended; that can hide a \
                    risk, so prefer counts by onset"
                );
                warn(Concern::Dates, words.into());
            }
            Dating::Vaccination => {}
            _ if !self.periods.have_lengths() => {
                warn(
                    Concern::Periods,
                    say![
                        "the length of a look is not known, so each dose's whole risk window was \
                         expected at its look, which can hide a risk; give ",
                        Key::PeriodDays.such_as("N")
                    ],
                );
                return Some(Dating::Vaccination);
            }
            Dating::Report if self.delay.is_none() => {
                warn(
                    Concern::LateReports,
                    say![
                        "the events are counted by report, but with no table of delays each was \
                         expected in the period of its onset, which is too soon; give ",
                        Key::Completeness.such_as("FILE")
                    ],
                );
            }
            _ => {}
        }
        Some(self.dating)
    }
}
