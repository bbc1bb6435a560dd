//! Joins several sites' files into one table, with a stratum for the site.

use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::columns::Measure;
use crate::input::rows::{Data, Records, Timeline};
use crate::notice::{Concern, Words, say};
use crate::study::{Dimension, Kind, SITE};

/// Returns the records of all the files as one. `files` are in the order of their `sources`.
pub fn joined(files: Vec<Data>, sources: &[Source]) -> Result<Records> {
    let several = files.len() > 1;
    let mut whole: Option<(Kind, Records)> = None;
    let mut seen = Vec::new();
    for (Data { kind, mut records, .. }, source) in files.into_iter().zip(sources) {
        if seen.contains(&source) {
            return Err(Error::new(Concern::Duplicates, "the file is given twice")
                .in_file(source.name())
                .remedy("Give each site's file once."));
        }
        if several && records.dimension(SITE).is_none() {
            let is_taken = seen.iter().any(|other: &&Source| other.stem() == source.stem());
            let mut site = Dimension::named(SITE);
            site.level(&if is_taken { source.name() } else { source.stem() });
            records.dimensions.push(site);
            for record in &mut records.rows {
                record.strata.push(0);
            }
        }
        seen.push(source);
        match &mut whole {
            None => whole = Some((kind, records)),
            Some((first, whole)) => add(whole, *first == kind, &records)?,
        }
    }
    let (_, whole) = whole.ok_or_else(no_data)?;
    if several && let Some(pair) = whole.duplicates() {
        return Err(whole.duplicate_error(pair).remedy("Give each site's rows in one file only."));
    }
    Ok(whole)
}

/// Returns the measures that every site must have.
fn measures(records: &Records) -> Vec<Measure> {
    let used = records.columns.iter().filter(|column| !column.beside);
    used.map(|column| column.measure).filter(|&measure| measure != Measure::Gradient).collect()
}

/// Adds a site's records, and translates their looks, outcomes and strata into those of the whole.
fn add(whole: &mut Records, same_kind: bool, site: &Records) -> Result<()> {
    let before = whole.looks();
    let theirs = site.looks();
    let places: Option<Vec<usize>> =
        whole.dimensions.iter().map(|d| site.dimension(&d.name)).collect();
    let alike = same_kind
        && measures(whole) == measures(site)
        && site.dimensions.len() == whole.dimensions.len()
        && site.outcomes.shown.is_empty() == whole.outcomes.shown.is_empty();
    let (Some(joined), Some(places), true) = (before.joined(&theirs), places, alike) else {
        return Err(Error::new(
            Concern::Columns,
            say!["the table is not laid out like ", Words::path(&whole.file)],
        )
        .in_file(&site.file)
        .remedy("Give every site's file the same columns, and write the looks in the same way."));
    };
    let moved = |from: &Timeline, look: usize| joined.place(from.looks[look].key).unwrap_or(0);
    for record in &mut whole.rows {
        record.look = moved(&before, record.look);
    }
    for record in &site.rows {
        let outcome =
            site.outcomes.shown.get(record.outcome).map_or(0, |name| whole.outcomes.index(name));
        whole
            .note_role(outcome, site.role(record.outcome), record.line)
            .map_err(|e| e.about(&site.file))?;
        let level = |(dimension, &d): (&mut Dimension, &usize)| {
            dimension.level(&site.dimensions[d].levels[record.strata[d]])
        };
        let strata = whole.dimensions.iter_mut().zip(&places).map(level).collect();
        let mut record = record.clone();
        record.strata = strata;
        record.outcome = outcome;
        record.look = moved(&theirs, record.look);
        whole.rows.push(record);
    }
    whole.sums.absorb(&site.sums);
    whole.several_z |= site.several_z;
    whole.timeline = Some(joined);
    whole.file = format!("{} and {}", whole.file, site.file);
    Ok(())
}

/// Returns the error for a study with no file of data.
pub fn no_data() -> Error {
    Error::new(Concern::File, "no data file was given").remedy("Name a table of counts.")
}
