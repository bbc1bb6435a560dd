//! Whatever was read is checked for sense: a unit that is far off, rows that stop early, and a date
//! far from its neighbours. None of these changes a number, since only the user knows the right
//! one.

use super::periods::Periods;
use super::tables::Tables;
use crate::input::columns::Measure;
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Notice, say};
use crate::settings::Key;
use crate::study::names::key;
use crate::study::{Account, Cell, Doubt, Role, SITE, Series, Study};
use crate::text::{grouped, listed, number, quoted};

/// No vaccine, and no reporting system worth testing, moves a count by this factor.
const ABSURD: f64 = 100.0;

/// The chance of no event where this many are likely is below 1 in 1,000.
const TOO_MANY_FOR_NONE: f64 = 7.0;

/// Warns of whatever in a finished study suggests a mistake in its files.
pub fn check(tables: &Tables, periods: &Periods, study: &Study, account: &mut Account) {
    check_units(tables, study, account);
    if !tables.counts.is_tabulated {
        check_outcomes_go_on(tables, periods, study, account);
        check_sites_go_on(tables, periods, study, account);
    }
}

/// Returns a cell with the observed and expected events of all these.
fn sum<'a>(cells: impl Iterator<Item = &'a Cell>) -> Cell {
    cells.fold(Cell::default(), |sum, cell| Cell {
        observed: sum.observed + cell.observed,
        expected: sum.expected + cell.expected,
        ..sum
    })
}

/// Warns where the events are so far from those expected that a unit is probably wrong.
fn check_units(tables: &Tables, study: &Study, account: &mut Account) {
    let is_absurd = |total: &Cell| {
        let too_many = total.observed >= 10.0 && total.observed >= ABSURD * total.expected;
        let too_few = total.expected >= ABSURD * total.observed.max(1.0);
        total.expected > 0.0 && (too_many || too_few)
    };
    let in_words = |series: &Series| {
        let total = Some(sum(series.cells.iter())).filter(is_absurd)?;
        account.doubt(Some(&series.name), Doubt::WrongUnit);
        let observed = grouped(total.observed as u64);
        Some(format!("{} has {observed} against {}", quoted(&series.name), number(total.expected)))
    };
    let absurd: Vec<String> = study.outcomes.iter().filter_map(in_words).collect();
    if absurd.is_empty() {
        return;
    }
    let (file, source) = match &tables.rates {
        Some(rates) => (&rates.records.file, "the rates and the scale of the doses"),
        None => (&tables.counts.file, "the expected counts, rates or person-time"),
    };
    let warning = format!(
        "the events differ from those expected more than a hundredfold: {}; check the unit of \
         {source} before you rely on this",
        listed(absurd)
    );
    account.warn(Concern::Rates, file, warning);
}

/// Returns the period of the last of these rows.
fn last_period<'a>(rows: impl Iterator<Item = &'a Record>, periods: &Periods) -> Option<usize> {
    rows.filter_map(|row| periods.of_counts[row.look]).max()
}

/// Whether the periods after `last` are too many to have had no event, at the RR before them.
fn is_too_quiet<'a>(
    cells: impl Iterator<Item = &'a Cell> + Clone,
    last: usize,
    end: usize,
) -> bool {
    let before = sum(cells.clone().filter(|cell| cell.look <= last));
    let after = sum(cells.filter(|cell| last < cell.look && cell.look <= end));
    // The rows that remain were chosen by having events, so one event is taken off.
    (before.observed - 1.0) / before.expected * after.expected > TOO_MANY_FOR_NONE
}

/// Warns of an outcome whose rows were not brought up to date, since it would seem to have had no
/// more events.
fn check_outcomes_go_on(tables: &Tables, periods: &Periods, study: &Study, account: &mut Account) {
    let counts = &tables.counts;
    let Some(end) = last_period(counts.rows.iter(), periods) else { return };
    let has_counts = counts.columns.iter().any(|column| column.measure.is_count());
    if !has_counts || counts.column(Measure::Point).is_some() {
        return;
    }
    let stopped = |(name, rows): (&String, Vec<&Record>)| {
        let last = last_period(rows.into_iter(), periods).filter(|&last| last < end)?;
        let of_outcome: Vec<&Series> =
            study.outcomes.iter().filter(|series| key(series.outcome()) == key(name)).collect();
        let is_doubtful = match tables.doses {
            Some(_) => is_too_quiet(of_outcome.iter().flat_map(|series| &series.cells), last, end),
            // Binomial counts need no row where there is no event.
            None => {
                counts.column(Measure::Observed).is_some()
                    && of_outcome.iter().any(|series| series.role == Role::Outcome)
            }
        };
        if is_doubtful && tables.doses.is_some() {
            account.doubt(Some(name), Doubt::RowsStop);
        }
        is_doubtful.then(|| format!("{} at {}", quoted(name), quoted(&periods.list[last].label)))
    };
    let rows = counts.outcomes.shown.iter().zip(counts.by_outcome());
    let stopped: Vec<String> = rows.filter_map(stopped).collect();
    warn_of_stopped(tables, &stopped, account);
}

/// Warns of a site that has doses and has stopped reporting.
fn check_sites_go_on(tables: &Tables, periods: &Periods, study: &Study, account: &mut Account) {
    let counts = &tables.counts;
    let in_study = study.strata.iter().position(|stratum| stratum.name == SITE);
    let Some((in_counts, in_study)) = counts.dimension(SITE).zip(in_study) else { return };
    let Some(end) = last_period(counts.rows.iter(), periods) else { return };
    let stopped = |(level, site): (usize, &String)| {
        let rows = counts.rows.iter().filter(|row| row.strata[in_counts] == level);
        let last = last_period(rows, periods).filter(|&last| last < end)?;
        let place =
            study.strata[in_study].levels.iter().position(|known| key(known) == key(site))?;
        let cells = study.outcomes.iter().flat_map(|series| &series.cells);
        is_too_quiet(cells.filter(|cell| cell.strata.get(in_study) == Some(&place)), last, end)
            .then(|| format!("site {} at {}", quoted(site), quoted(&periods.list[last].label)))
    };
    let sites = counts.dimensions[in_counts].levels.iter().enumerate();
    let stopped: Vec<String> = sites.filter_map(stopped).collect();
    if !stopped.is_empty() {
        account.doubt(None, Doubt::RowsStop);
    }
    warn_of_stopped(tables, &stopped, account);
}

fn warn_of_stopped(tables: &Tables, stopped: &[String], account: &mut Account) {
    if stopped.is_empty() {
        return;
    }
    let effect = if tables.doses.is_some() {
        "the later looks were read as having no events, which can hide a risk"
    } else {
        "the later looks add nothing to them"
    };
    let warning = say![
        format!("the rows stop early for {}, while others go on; {effect}; ", listed(stopped)),
        "add the rows, with 0 where there was none, or give ",
        Key::End.ask(),
    ];
    account.warn(Concern::Periods, &tables.counts.file, warning);
}

/// Warns of one or two dated looks that lie far from all the others, as a mistyped year does.
pub fn check_dates(table: &Records, account: &mut Account) {
    let Some(timeline) = table.timeline.as_ref().filter(|_| !table.is_tabulated) else { return };
    let days: Option<Vec<i32>> = timeline.looks.iter().map(|look| look.key.rough_day()).collect();
    let Some(days) = days.filter(|days| days.len() >= 4) else { return };
    let gaps: Vec<i32> = days.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sorted = gaps.clone();
    sorted.sort_unstable();
    // A gap is far if it exceeds both five median gaps and four months.
    let far = (5 * sorted[(sorted.len() - 1) / 2]).max(120);
    let is_far = |gap: &i32| *gap > far;
    let few = (days.len() / 4).min(2);
    let early = gaps[..few].iter().rposition(is_far).map_or(0, |gap| gap + 1);
    let late = gaps.iter().rev().take(few).rposition(is_far).map_or(0, |gap| gap + 1);
    let usual = early..days.len() - late;
    if gaps[usual.start..usual.end - 1].iter().any(is_far) {
        return;
    }
    for look in (0..days.len()).filter(|look| !usual.contains(look)) {
        let nearest = look.clamp(usual.start, usual.end - 1);
        let words = format!(
            "the look {} is {} days from the others, which run from {} to {}; check its year, \
             and the order of day and month",
            quoted(&timeline.looks[look].label),
            (days[look] - days[nearest]).abs(),
            quoted(&timeline.looks[usual.start].label),
            quoted(&timeline.looks[usual.end - 1].label),
        );
        let line = table.rows.iter().find(|row| row.look == look).map(|row| row.line);
        account.ask(Notice::new(Concern::Dates, words).in_file(&table.file).at_line(line));
    }
}
