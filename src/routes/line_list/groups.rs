//! The groups that `--by` makes of a line list, other than those of age and sex, which are strata.

use crate::error::{Error, Result};
use crate::input::reports::read::LineList;
use crate::input::rows::Records;
use crate::notice::{Concern, say};
use crate::routes::pooling::fewer_strata;
use crate::settings::Key;
use crate::study::{UNKNOWN, limits};
use crate::text::quoted;
use std::collections::BTreeMap;

/// The reports that share a level of each stratum that `--by` names.
#[derive(Debug, Clone, Default)]
pub struct Group {
    /// The name and level of each stratum.
    pub levels: Vec<(String, String)>,
    /// Its reports, in order. `None` for all.
    pub reports: Option<Vec<u32>>,
}

impl Group {
    /// Whether the report with this index is in the group.
    pub fn has(&self, report: u32) -> bool {
        self.reports.as_ref().is_none_or(|reports| reports.binary_search(&report).is_ok())
    }
}

/// Returns every group that has a report or a dose. Without `--by` there is one.
pub fn groups(list: &mut LineList, doses: Option<&Records>) -> Result<Vec<Group>> {
    let groups = &mut list.groups;
    let reports = &list.reports;
    if groups.strata.is_empty() {
        return Ok(vec![Group::default()]);
    }
    let mut found: BTreeMap<Vec<usize>, Vec<u32>> = BTreeMap::new();
    if let Some(doses) = doses {
        let places = groups
            .strata
            .iter()
            .map(|stratum| column_of(doses, &stratum.name))
            .collect::<Result<Vec<_>>>()?;
        for row in &doses.rows {
            let levels = groups
                .strata
                .iter_mut()
                .zip(&places)
                .map(|(stratum, &d)| stratum.level(&doses.dimensions[d].levels[row.strata[d]]));
            found.entry(levels.collect()).or_default();
        }
    }
    groups.members.sort_unstable();
    groups.members.dedup();
    let mut members = &groups.members[..];
    for report in 0..reports.len() as u32 {
        let count = members.partition_point(|&(member, _)| member <= report);
        let (of_report, later) = members.split_at(count);
        members = later;
        if reports[report as usize].dropped.is_some() {
            continue;
        }
        let blank = vec![None; groups.strata.len()];
        let rows = || {
            let stated = of_report.iter().map(|&(_, levels)| &groups.levels[levels as usize]);
            stated.chain(of_report.is_empty().then_some(&blank))
        };
        for row in rows() {
            // What one of a report's rows does not say, another may.
            let level = |d: usize| {
                row[d]
                    .or_else(|| rows().find_map(|other| other[d]))
                    .unwrap_or_else(|| groups.strata[d].level(UNKNOWN))
            };
            let reports = found.entry((0..blank.len()).map(level).collect()).or_default();
            if reports.last() != Some(&report) {
                reports.push(report);
            }
        }
    }
    if found.len() > limits::OUTCOMES {
        return Err(limits::exceeded("groups", limits::OUTCOMES as u64).remedy(fewer_strata()));
    }
    let group = |(levels, reports): (Vec<usize>, _)| Group {
        levels: groups
            .strata
            .iter()
            .zip(levels)
            .map(|(stratum, level)| (stratum.name.clone(), stratum.levels[level].clone()))
            .collect(),
        reports: Some(reports),
    };
    Ok(found.into_iter().map(group).collect())
}

/// Returns the index of a stratum among those of the doses, which must have it.
fn column_of(doses: &Records, name: &str) -> Result<usize> {
    doses.dimension(name).ok_or_else(|| {
        let problem =
            format!("there is no column {} to make a series of each level of", quoted(name));
        let remedy = say!["Add that column, or drop ", Key::By.reset(), "."];
        Error::new(Concern::Strata, problem).in_file(&doses.file).remedy(remedy)
    })
}
