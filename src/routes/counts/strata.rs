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
            let (dimension, ours, levels) = match (place, doses) {
                (Some(d), Some(doses)) => {
                    join((counts, &counts.dimensions[d]), (doses, theirs), account)?
                }
                (Some(_), None) => (
                    theirs.clone(),
                    (0..theirs.levels.len()).collect(),
                    (0..theirs.levels.len()).collect(),
                ),
                (None, _) => (whole(&theirs.name), Vec::new(), vec![0; theirs.levels.len()]),
            };
            joint.strata.push(dimension);
            joint.of_counts.push(place.map(|d| (d, ours)));
            joint.of_doses.push(levels);
        }
        Ok(joint)
    }

    pub fn of_counts(&self, record: &Record) -> Vec<usize> {
        self.of_counts
            .iter()
            .map(|own| own.as_ref().map_or(0, |(d, levels)| levels[record.strata[*d]]))
            .collect()
    }

    pub fn of_doses(&self, record: &Record) -> Vec<usize> {
        self.of_doses.iter().zip(&record.strata).map(|(levels, &level)| levels[level]).collect()
    }

    /// The name of a stratum in which these levels are unknown.
    pub fn unknown(&self, levels: &[usize]) -> Option<&str> {
        self.strata
            .iter()
            .zip(levels)
            .find(|(d, level)| is_unknown(&d.levels[**level]))
            .map(|(d, _)| d.name.as_str())
    }

    /// The strata that `by` names. Events and doses must both have them.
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
                .filter(|own| own.1.is_some())
                .map(|own| own.0.name.as_str())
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

/// A stratum that has been summed over.
fn whole(name: &str) -> Dimension {
    let mut all = Dimension::named(name);
    all.level("all");
    all
}

type Side<'a> = (&'a Records, &'a Dimension);

/// The common levels, and what each level of the counts and of the doses becomes.
fn join(
    (counts, ours): Side,
    (doses, theirs): Side,
    account: &mut Account,
) -> Result<(Dimension, Vec<usize>, Vec<usize>)> {
    if ours.levels.iter().chain(&theirs.levels).any(|level| is_everyone(level)) {
        return Ok((whole(&ours.name), vec![0; ours.levels.len()], vec![0; theirs.levels.len()]));
    }
    let our_bands = ours.bands();
    let their_bands = theirs.bands();
    let labelled = |bands: &[Option<Band>], dimension: &Dimension| -> Vec<(Band, String)> {
        bands
            .iter()
            .zip(&dimension.levels)
            .filter_map(|(band, label)| Some(((*band)?, label.clone())))
            .collect()
    };
    let a = labelled(&our_bands, ours);
    let b = labelled(&their_bands, theirs);
    if let Some((own, other)) =
        a.iter().find_map(|own| Some((own, b.iter().find(|other| other.0.crosses(own.0))?)))
    {
        return Err(Error::new(
            Concern::Strata,
            say![
                format!(
                    "the age band {} overlaps in part the band {} of ",
                    quoted(&own.1),
                    quoted(&other.1)
                ),
                Words::path(&doses.file)
            ],
        )
        .in_file(&counts.file)
        .remedy("Give both tables the same bands, or bands that fit inside those of the other."));
    }
    let mut joint = Dimension::named(&ours.name);
    let mut levels = |dimension: &Dimension, bands: &[Option<Band>]| -> Vec<usize> {
        let widest = |band: Band| {
            a.iter().chain(&b).filter(|own| own.0.holds(band)).max_by_key(|own| own.0.months())
        };
        dimension
            .levels
            .iter()
            .zip(bands)
            .map(|(label, band)| joint.level(band.and_then(widest).map_or(label, |own| &own.1)))
            .collect()
    };
    let of_doses = levels(theirs, &their_bands);
    let of_counts = levels(ours, &our_bands);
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
    Ok((joint, of_counts, of_doses))
}
