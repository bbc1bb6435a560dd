//! Makes a study of tables of counts, estimates or profiles, joined with their doses and rates.
//!
//! `tables` reads the files. `periods` and `strata` find what they have in common. `poisson` or
//! `binomial` fills the cells of each outcome, which `series` adds up; estimates and profiles go
//! through `curves` instead. `reconcile` and `sense` check the result.

mod analyses;
mod binomial;
mod curves;
pub(super) mod histories;
mod outcomes;
mod periods;
mod poisson;
mod rates;
mod reconcile;
mod roles;
mod sense;
mod series;
mod sites;
mod strata;
mod tables;

use super::doses::{by_stratum, given};
use super::later_doses::LaterDoses;
use crate::error::Result;
use crate::input::Inputs;
use crate::input::rows::{Rates, Records};
use crate::settings::{Route, Settings};
use crate::study::{Account, Kind, Series, Study, campaign, limits};
use periods::Periods;
use reconcile::Reconciler;
use strata::Joint;
use tables::Tables;

/// Makes the study of tables, with the questions whose answers would change it.
pub fn load(inputs: &Inputs, settings: &Settings) -> Result<Study> {
    super::weigh::weighed(&|settings| read(inputs, settings), settings)
}

fn read(inputs: &Inputs, settings: &Settings) -> Result<Study> {
    let mut account = Account::default();
    let mut tables = Tables::read(inputs, settings, &mut account)?;
    for table in [Some(&tables.counts), tables.doses.as_ref()].into_iter().flatten() {
        sense::check_dates(table, &mut account);
    }
    let periods = Periods::join(&mut tables, &mut account)?;
    tables.later_doses = later_doses(inputs, settings, &tables, &periods)?;
    let study = join(&tables, &periods, &inputs.stem(), &mut account)?;
    Ok(Study { name: inputs.name(), route: Route::Counts, account, ..study })
}

/// Finds the doses that may end a window, also among rows that were not chosen.
fn later_doses(
    inputs: &Inputs,
    given: &Settings,
    tables: &Tables,
    periods: &Periods,
) -> Result<LaterDoses> {
    LaterDoses::beyond_choice(tables.exposure(), &periods.exposure, &tables.settings, |all| {
        let mut discarded = Account::default();
        let mut tables = Tables::read_under(inputs, given, Some(all), &mut discarded)?;
        let periods = Periods::join(&mut tables, &mut discarded)?;
        Ok(LaterDoses::new(tables.exposure(), &periods.exposure, all))
    })
}

/// Makes a study of counts that another route has tabulated. That route gives it its name, route
/// and account.
pub(super) fn of_records(
    kind: Kind,
    mut counts: Records,
    mut rates: Option<Rates>,
    settings: Settings,
    account: &mut Account,
) -> Result<Study> {
    roles::assign(&mut counts, rates.as_mut().map(|rates| &mut rates.records), &settings, account)?;
    let mut tables = Tables {
        settings,
        prepared: true,
        has_completeness: false,
        kind,
        counts,
        rate_unit: None,
        doses: None,
        rates,
        later_doses: LaterDoses::default(),
    };
    // The route chose the periods, and has said what there is to say of them.
    let periods = Periods::join(&mut tables, &mut Account::default())?;
    join(&tables, &periods, "", account)
}

/// Fills the cells of each series. `unnamed` is the outcome of a table that names none.
fn join(tables: &Tables, periods: &Periods, unnamed: &str, account: &mut Account) -> Result<Study> {
    let Tables { kind, counts, settings, .. } = tables;
    if periods.list.len() * counts.outcomes.shown.len() > limits::OUTCOME_LOOKS {
        return Err(limits::exceeded("outcomes times looks", limits::OUTCOME_LOOKS as u64)
            .in_file(&counts.file));
    }
    let joint = Joint::new(counts, tables.doses.as_ref(), account)?;
    let by = joint.by(tables)?;
    if !counts.is_tabulated {
        outcomes::report_near_names(counts, account);
    }
    let builder = series::Builder {
        counts,
        kind: *kind,
        periods: &periods.list,
        strata: &joint.strata,
        by: &by,
        unnamed,
    };
    let reconciler = Reconciler { tables, periods };
    let mut counted_by = None;
    let outcomes = match kind {
        Kind::Estimates | Kind::Profiles => curves::series(counts, periods, &by, unnamed, account)?,
        Kind::Binomial => {
            let tallies = binomial::tallies(counts, periods, settings, account)?;
            reconciled(tallies, &builder, &reconciler, account)?
        }
        Kind::Poisson => {
            let (tallies, dating) = poisson::tallies(tables, periods, &joint, account)?;
            counted_by = dating;
            reconciled(tallies, &builder, &reconciler, account)?
        }
    };
    let mut study = Study {
        kind: *kind,
        periods: periods.list.clone(),
        look_noun: periods.noun,
        counted_by,
        outcomes,
        strata: joint.strata,
        ..Study::default()
    };
    follow_campaign(&mut study, tables, periods);
    sense::check(tables, periods, &study, account);
    Ok(study)
}

/// Enters the doses of all brands and groups. A table of doses may be finer than the periods.
fn follow_campaign(study: &mut Study, tables: &Tables, periods: &Periods) {
    let given = match &tables.doses {
        Some(table) => campaign::fullest(table.by_outcome().into_iter().map(|rows| {
            let strata = by_stratum(rows);
            strata.iter().flat_map(|rows| given(table, rows, &periods.exposure)).collect()
        })),
        None => study.doses_in_cells(&periods.spans),
    };
    // Where person-time is given beside the doses, only the settings may know its window.
    let stated = |series: &Series| {
        let settings = tables.settings.for_outcome(|name| series.is_called(name)).ok()?;
        settings.risk_window?;
        settings.window_for(series.outcome()).ok()
    };
    let window = |series: &Series| series.window.or_else(|| stated(series));
    study.follow_campaign(&given, &periods.spans, window);
}

/// Builds the series, and enters what became of the numbers in the files.
fn reconciled(
    tallies: Vec<series::Tally>,
    builder: &series::Builder,
    reconciler: &Reconciler,
    account: &mut Account,
) -> Result<Vec<Series>> {
    // A route that counts for itself gives its own reconciliation.
    if builder.counts.is_tabulated {
        return Ok(builder.build(tallies, account)?.series);
    }
    let exposure = reconciler.exposure(&tallies);
    let built = builder.build(tallies, account)?;
    let events = reconciler.events(&built.series, built.uncompared);
    reconcile::enter(events.into_iter().chain(exposure), account);
    Ok(built.series)
}
