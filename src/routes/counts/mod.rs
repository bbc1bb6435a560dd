//! Tables of counts, estimates or profiles, joined with their doses and rates.

mod analyses;
mod binomial;
mod curves;
pub(super) mod histories;
mod outcomes;
mod periods;
mod poisson;
mod rates;
mod roles;
mod series;
mod sites;
mod strata;
mod tables;

use crate::error::Result;
use crate::input::Inputs;
use crate::settings::Settings;
use crate::study::{Account, Kind, Study, limits};
use periods::Periods;
use strata::Joint;
use tables::Tables;

pub fn load(inputs: &Inputs, settings: &Settings) -> Result<Study> {
    let mut account = Account::default();
    let mut tables = Tables::read(inputs, settings, &mut account)?;
    let periods = Periods::join(&mut tables, &mut account)?;
    let Tables { kind, counts, settings, .. } = &tables;
    if periods.list.len() * counts.outcomes.shown.len() > limits::OUTCOME_LOOKS {
        return Err(limits::exceeded("outcomes times looks", limits::OUTCOME_LOOKS as u64)
            .in_file(&counts.file));
    }
    let joint = Joint::new(counts, tables.doses.as_ref(), &mut account)?;
    let by = joint.by(&tables)?;
    outcomes::report_near_names(counts, &mut account);
    let (unnamed, mut counted_by) = (inputs.stem(), None);
    let outcomes = match kind {
        Kind::Estimates | Kind::Profiles => {
            curves::series(counts, &periods, &by, &unnamed, &mut account)?
        }
        Kind::Poisson | Kind::Binomial => {
            let tallies = if *kind == Kind::Binomial {
                binomial::tallies(counts, &periods, settings, &mut account)?
            } else {
                let tallies;
                (tallies, counted_by) = poisson::tallies(&tables, &periods, &joint, &mut account)?;
                tallies
            };
            series::Builder {
                counts,
                kind: *kind,
                periods: &periods.list,
                strata: &joint.strata,
                by: &by,
                unnamed: &unnamed,
            }
            .build(tallies, &mut account)?
        }
    };
    let (look_noun, periods, strata) = (periods.noun, periods.list, joint.strata);
    Ok(Study {
        name: inputs.name(),
        kind: *kind,
        periods,
        look_noun,
        counted_by,
        outcomes,
        strata,
        account,
        ..Study::default()
    })
}
