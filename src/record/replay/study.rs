//! Makes a study from recorded looks alone, so that they can be analysed without the data files.

use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::record::snapshot::{Decisions, Look, OutcomeLook, Seen};
use crate::record::{campaign, cells};
use crate::settings::{Key, Route, Settings, Window};
use crate::stats::Exposure;
use crate::stats::boundary::Cut;
use crate::study::calendar::{Span, day_of};
use crate::study::names::Names;
use crate::study::{
    Account, Days, Dimension, Edition, Group, Kind, LookUnit, Period, Series, Study,
};
use crate::text::printable;
use std::collections::BTreeSet;

/// The settings that decide how alpha is spent.
const SPENDING: [Key; 11] = [
    Key::PlannedDoses,
    Key::PlannedLooks,
    Key::Dispersion,
    Key::Rule,
    Key::Alpha,
    Key::Multiplicity,
    Key::MaxExpected,
    Key::MaxEvents,
    Key::MaxRatio,
    Key::Spending,
    Key::Rho,
];

/// Returns the looks as a study. The boundaries of the first `settled` stay as they were recorded.
pub fn study_of(looks: &[&Look], settled: usize, name: &str) -> Result<Study> {
    let mut strata = strata(looks);
    let mut outcomes = all_series(looks, settled, &mut strata)?;
    mark_amendments(looks, &mut outcomes)?;
    let kind = kind_of(&outcomes)?;
    let latest = looks.last();
    let look_noun = LookUnit::ALL
        .into_iter()
        .find(|unit| latest.is_some_and(|look| look.period_unit == unit.word()))
        .unwrap_or_default();
    Ok(Study {
        campaign: campaign::restore(&mut outcomes, looks),
        name: name.into(),
        kind,
        route: Route::default(),
        periods: periods(looks),
        strata,
        look_noun,
        counted_by: latest.and_then(|look| look.counted_by),
        edition: match latest.map(|look| look.methods) {
            Some(None) => Edition::First,
            Some(Some(2)) => Edition::Second,
            _ => Edition::Current,
        },
        account: Account {
            flaw: looks.iter().find_map(|look| look.uncontrolled),
            doubts: latest.map(|look| look.doubts.clone()).unwrap_or_default(),
            cautions: latest.map(|look| look.cautions.clone()).unwrap_or_default(),
            ..Account::default()
        },
        outcomes,
    })
}

/// Returns every stratum that some look names, as yet with no levels.
fn strata(looks: &[&Look]) -> Vec<Dimension> {
    let mut strata: Vec<Dimension> = Vec::new();
    for name in looks.iter().flat_map(|look| &look.strata) {
        if strata.iter().all(|known| known.name != *name) {
            strata.push(Dimension::named(name));
        }
    }
    strata
}

/// Returns every series that some look holds, and adds the levels of their cells to `strata`.
fn all_series(looks: &[&Look], settled: usize, strata: &mut [Dimension]) -> Result<Vec<Series>> {
    let mut names = Names::default();
    let mut outcomes = Vec::<Series>::new();
    for (t, look) in looks.iter().enumerate() {
        for stored in &look.outcomes {
            let index = names.index(&stored.name);
            if index == outcomes.len() {
                outcomes.push(Series {
                    name: printable(&stored.name).into(),
                    looks: vec![None; looks.len()],
                    settled: vec![Cut::default(); settled],
                    ..Series::default()
                });
            }
            let series = &mut outcomes[index];
            restore_description(series, stored);
            restore_look(series, t, stored)?;
            cells::restore(series, t, &look.strata, &stored.cells, strata);
        }
    }
    Ok(outcomes)
}

/// Enters what holds for a series as a whole, on which its latest look has the last word.
fn restore_description(series: &mut Series, stored: &OutcomeLook) {
    series.role = stored.role;
    series.historical_events = stored.historical_events;
    series.conditional = stored.conditional;
    series.history_from_interval = stored.history_from_interval;
    series.group = stored.group.as_ref().map(printable_group);
    series.window = stored.window.map(|[first, last]| Window { first, last });
}

fn printable_group(group: &Group) -> Group {
    let by = group.by.iter().map(|(name, level)| (printable(name).into(), printable(level).into()));
    Group { outcome: printable(&group.outcome).into(), by: by.collect() }
}

/// Enters what a series had at look `t`, apart from its cells.
fn restore_look(series: &mut Series, t: usize, stored: &OutcomeLook) -> Result<()> {
    let looks = series.looks.len();
    series.looks[t] = stored.seen.as_ref().map(Seen::observation).transpose()?;
    campaign::restore_look(series, t, stored);
    series.onsets.resize(looks, None);
    series.onsets[t] =
        stored.onsets.clone().filter(|onsets| onsets.cases.len() == onsets.time.len());
    if !stored.histories.is_empty() {
        series.histories.resize(looks, Vec::new());
        series.histories[t].clone_from(&stored.histories);
    }
    for (site, seen) in &stored.sites {
        let site = printable(site);
        let known = series.sites.iter().position(|(name, _)| *name == site);
        let place = known.unwrap_or(series.sites.len());
        if known.is_none() {
            series.sites.push((site.into(), vec![None; looks]));
        }
        let (_, site_looks) = &mut series.sites[place];
        site_looks[t] = Some(seen.observation()?);
    }
    if let Some(cut) = series.settled.get_mut(t) {
        *cut = stored.result.as_ref().map(Decisions::cut).unwrap_or_default();
    }
    Ok(())
}

fn kind_of(outcomes: &[Series]) -> Result<Kind> {
    let is_binomial: BTreeSet<bool> = outcomes
        .iter()
        .flat_map(|series| series.looks.iter().flatten())
        .filter_map(|seen| seen.counts.as_ref())
        .map(|counts| matches!(counts.exposure, Exposure::Binomial(_)))
        .collect();
    match Vec::from_iter(is_binomial)[..] {
        [] => Ok(Kind::Estimates),
        [false] => Ok(Kind::Poisson),
        [true] => Ok(Kind::Binomial),
        _ => {
            let problem = "the data have changed between Poisson and binomial counts, which no \
                           one test can span";
            Err(Error::new(Concern::Record, problem)
                .remedy("Start a new study file for the new design."))
        }
    }
}

/// Returns one period for each look, which spans all the days that the look adds.
fn periods(looks: &[&Look]) -> Vec<Period> {
    let day = |text: &String| text.parse().ok().map(day_of);
    let mut next_day = None;
    let mut periods = Vec::new();
    for look in looks {
        let span = look.days.as_ref().and_then(|[first, last]| {
            Some(Span { first: next_day.or(day(first))?, last: day(last)? })
        });
        next_day = span.map(|span| span.last + 1);
        periods.push(Period {
            label: printable(&look.period).into(),
            days: span.map_or(Days::Unknown, Days::Dated),
        });
    }
    periods
}

/// Finds where each series' spending was last changed. The first edition of the methods went on as
/// if the new plan had always held, so its looks are passed over.
fn mark_amendments(looks: &[&Look], outcomes: &mut [Series]) -> Result<()> {
    for t in 1..looks.len() {
        if looks[t].methods.is_none() || looks[t].plan == looks[t - 1].plan {
            continue;
        }
        let before = looks[t - 1].plan.settings()?;
        let after = looks[t].plan.settings()?;
        for series in outcomes.iter_mut() {
            let for_series =
                |settings: &Settings| settings.for_outcome(|name| series.is_called(name));
            let changed = for_series(&before)?.differences(&for_series(&after)?);
            if changed.iter().any(|setting| SPENDING.contains(&setting.key)) {
                series.amended = Some(t);
            }
        }
    }
    Ok(())
}
