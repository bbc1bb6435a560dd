//! Turns checked rows into a study.
//!
//! Data come by one of three routes: tables of `counts`, a `line_list` of reports, or the records
//! of a `cohort`. The same data give the same counts by every route. The other modules here hold
//! what the routes share.

#[cfg(test)]
mod clean_tables;
pub mod cohort;
mod concurrent;
pub mod counts;
mod doses;
pub mod later_doses;
pub mod line_list;
mod pooling;
mod spans;
mod totals;
mod weigh;

use crate::error::{Error, Need, Result};
use crate::input::reports::files::holds_vaers;
use crate::input::{Inputs, Source};
use crate::notice::{Concern, Words};
use crate::progress::Progress;
use crate::settings::Settings;
use crate::study::Study;

/// Makes the study of counts, a line list or person-level tables, whichever the data are.
pub fn load(inputs: &Inputs, settings: &Settings, progress: &Progress) -> Result<Study> {
    let is_vaers = |source: &Source| matches!(source, Source::File(path) if holds_vaers(path));
    let of_reports =
        |sources| weigh::weighed(&|settings| line_list::study(sources, settings), settings);
    let study = match &inputs.data[..] {
        [only] if cohort::holds_persons(only) => cohort::study(only, settings, progress)?.0,
        sites if sites.iter().any(cohort::holds_persons) => {
            let problem = "the records of several sites are counted one site at a time";
            return Err(Error::new(Concern::Persons, problem).remedy(Words::either(
                "Run `seqwatch cohort` on each, and open their tables together.",
                "Open each alone and export its table, and then open the tables together.",
            )));
        }
        sources if sources.iter().any(is_vaers) => of_reports(sources)?,
        // Only its header tells a line list from a table of counts.
        sources => match counts::load(inputs, settings) {
            Err(error) if error.need() == Some(Need::Preparing) => of_reports(sources)?,
            counted => return counted,
        },
    };
    Ok(Study { name: inputs.name(), ..study })
}

/// Enters the hash of each file in the account. Large files of records are read without one, since
/// only a study needs it.
fn hash_files(study: &mut Study, sources: &[Source]) -> Result<()> {
    for source in sources {
        let name = source.name();
        for file in study.account.files.iter_mut().filter(|file| file.source == name) {
            file.sha256 = crate::input::source::sha256(&source.read()?);
        }
    }
    Ok(())
}
