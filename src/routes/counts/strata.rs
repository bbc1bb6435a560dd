//! The strata that the counts and the doses have in common. Where one has finer age bands, they
//! join the other's.

use super::tables::Tables;
use crate::error::{Error, Result};
use crate::input::columns::selection::by_strata;
use crate::input::rows::{Record, Records};
use crate::notice::{Concern, Words, say};
use crate::routes::pooling::{as_in, choose};
use crate::study::names::{is_everyone, is_unknown};
use crate::study::{AGE, Account, Band, Dimension, SEX};
use crate::text::{listed, quoted};

/// The strata of a study, and the way to them from the levels of each table.
pub struct Joint {
    pub strata: Vec<Dimension>,
    /// For each of the strata, where the counts have it and what each of their levels becomes.
    of_counts: Vec<Option<(usize, Vec<usize>)>>,
    /// The same for the doses, which have all of them in this order.
    of_doses: Vec<Vec<usize>>,
}

impl Joint {
    pub fn new(counts: &Records, doses: Option<&Records>, account: &mut Account) -> Result<Self> {
        let mut joint = Self { strata: Vec::new(), of_counts: Vec::new(), of_doses: Vec::new() };
        for theirs in &doses.unwrap_or(counts).dimensions {
            let place = counts.dimension(&theirs.name);
            let common = match (place, doses) {
                (Some(d), Some(doses)) => {
                    join(counts, &counts.dimensions[d], doses, theirs, account)?
                }
                (Some(_), None) => Common::unchanged(theirs),
                (None, _) => Common::summed(&theirs.name, 0, theirs.levels.len()),
            };
            joint.strata.push(common.dimension);
            joint.of_counts.push(place.map(|d| (d, common.of_counts)));
            joint.of_doses.push(common.of_doses);
        }
        Ok(joint)
    }

    /// Returns the study's levels for a record of the counts.
    pub fn of_counts(&self, record: &Record) -> Vec<usize> {
        self.of_counts
            .iter()
            .map(|place| place.as_ref().map_or(0, |(d, levels)| levels[record.strata[*d]]))
            .collect()
    }

    /// Returns the study's levels for a record of the doses or person-time.
    pub fn of_doses(&self, record: &Record) -> Vec<usize> {
        self.of_doses.iter().zip(&record.strata).map(|(levels, &level)| levels[level]).collect()
    }

    /// Returns the name of a stratum in which these levels are unknown.
    pub fn unknown(&self, levels: &[usize]) -> Option<&str> {
        self.strata
            .iter()
            .zip(levels)
            .find(|(d, level)| is_unknown(&d.levels[**level]))
            .map(|(d, _)| d.name.as_str())
    }

    /// Returns the places of the strata that `--by` names. Events and doses must both have them.
    pub fn by(&self, tables: &Tables) -> Result<Vec<usize>> {
        let find = |name: String| {
            let lacking = [&tables.counts]
                .into_iter()
                .chain(&tables.doses)
                .find(|table| table.dimension(&name).is_none());
            let Some(table) = lacking else {
                return Ok(self.strata.iter().position(|d| d.name == name).unwrap_or(0));
            };
            let usable: Vec<&str> = self
                .strata
                .iter()
                .zip(&self.of_counts)
                .filter(|(_, in_counts)| in_counts.is_some())
                .map(|(stratum, _)| stratum.name.as_str())
                .collect();
            let others = if usable.is_empty() {
                String::new()
            } else {
                format!(", or choose from {}", listed(usable))
            };
            Err(Error::new(
                Concern::Strata,
                format!("there is no column {} to make a series of each level of", quoted(&name)),
            )
            .in_file(&table.file)
            .remedy(format!("Add that column{others}.")))
        };
        by_strata(&tables.settings).into_iter().map(find).collect()
    }
}

/// One stratum as both tables can give it.
struct Common {
    dimension: Dimension,
    /// What each level of the counts becomes.
    of_counts: Vec<usize>,
    /// What each level of the doses becomes.
    of_doses: Vec<usize>,
}

impl Common {
    fn unchanged(dimension: &Dimension) -> Self {
        let levels: Vec<usize> = (0..dimension.levels.len()).collect();
        Self { dimension: dimension.clone(), of_counts: levels.clone(), of_doses: levels }
    }

    /// Returns a stratum that is summed over, given its number of levels in each table.
    fn summed(name: &str, in_counts: usize, in_doses: usize) -> Self {
        let mut dimension = Dimension::named(name);
        dimension.level("all");
        Self { dimension, of_counts: vec![0; in_counts], of_doses: vec![0; in_doses] }
    }
}

/// Returns the levels of a stratum that are age bands, each with its label.
fn labelled_bands(dimension: &Dimension) -> Vec<(Band, &String)> {
    let levels = dimension.bands().into_iter().zip(&dimension.levels);
    levels.filter_map(|(band, label)| Some((band?, label))).collect()
}

/// Joins a stratum of the counts (`ours`) with its namesake in the doses (`theirs`).
fn join(
    counts: &Records,
    ours: &Dimension,
    doses: &Records,
    theirs: &Dimension,
    account: &mut Account,
) -> Result<Common> {
    if ours.levels.iter().chain(&theirs.levels).any(|level| is_everyone(level)) {
        return Ok(Common::summed(&ours.name, ours.levels.len(), theirs.levels.len()));
    }
    let our_bands = labelled_bands(ours);
    let their_bands = labelled_bands(theirs);
    for &(band, label) in &our_bands {
        if let Some((_, other)) = their_bands.iter().find(|(other, _)| other.crosses(band)) {
            let problem = format!(
                "the age band {} overlaps in part the band {} of ",
                quoted(label),
                quoted(other)
            );
            let remedy =
                "Give both tables the same bands, or bands that fit inside those of the other.";
            let error = Error::new(Concern::Strata, say![problem, Words::path(&doses.file)]);
            return Err(error.in_file(&counts.file).remedy(remedy));
        }
    }
    let widest_label = |band: Band| {
        let holding = our_bands.iter().chain(&their_bands).filter(|(other, _)| other.holds(band));
        holding.max_by_key(|(other, _)| other.months()).map(|&(_, label)| label)
    };
    let mut dimension = Dimension::named(&ours.name);
    let mut translate = |from: &Dimension| -> Vec<usize> {
        let levels = from.levels.iter().zip(from.bands());
        levels
            .map(|(label, band)| dimension.level(band.and_then(widest_label).unwrap_or(label)))
            .collect()
    };
    let of_doses = translate(theirs);
    let of_counts = translate(ours);
    let eventless: Vec<&String> = (0..of_doses.len())
        .filter(|&level| !of_counts.contains(&of_doses[level]))
        .map(|level| &theirs.levels[level])
        .collect();
    if eventless.iter().any(|level| !is_unknown(level)) {
        let name = &ours.name;
        let all = listed(eventless.iter().map(|level| quoted(level)));
        let words = say![
            format!(
                "there is no row for the {name} {all}, whose doses were counted with no \
                     events; if only the others are monitored, name them, "
            ),
            as_in(choose(name, &ours.levels[0]))
        ];
        // A rare outcome often has no event at some age.
        if [AGE, SEX].contains(&name.as_str()) && counts.rows.len() < 10 {
            account.remark(Concern::Strata, &counts.file, words);
        } else {
            account.warn(Concern::Strata, &counts.file, words);
        }
    }
    Ok(Common { dimension, of_counts, of_doses })
}
