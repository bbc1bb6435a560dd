//! Checked rows → a study. The same data give the same counts by every route.

pub mod cohort;
mod concurrent;
pub mod counts;
mod doses;
pub mod line_list;
mod pooling;
mod spans;
mod totals;

use crate::error::{Error, Need, Result};
use crate::input::{Inputs, Source};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::study::Study;

/// The study of counts, a line list or person-level tables, whichever the data are.
pub fn load(inputs: &Inputs, settings: &Settings, progress: &Progress) -> Result<Study> {
    let study = match (counts::load(inputs, settings), &inputs.data[..]) {
        (Err(_), [only]) if cohort::holds_persons(only) => {
            cohort::study(only, settings, progress)?.0
        }
        (Err(_), [first, ..]) if cohort::holds_persons(first) => {
            return Err(Error::new(
                Concern::Persons,
                "the records of several sites are counted one site at a time",
            )
            .remedy("Run `seqwatch cohort` on each, and open their tables together."));
        }
        (Err(error), _) if error.need() == Some(Need::Preparing) => {
            line_list::study(&inputs.data, settings)?
        }
        (other, _) => return other,
    };
    Ok(Study { name: inputs.name(), ..study })
}

/// Large files of records are read without their hashes, which only a study needs.
fn hash_files(study: &mut Study, sources: &[Source]) -> Result<()> {
    for source in sources {
        let name = source.name();
        for file in study.account.files.iter_mut().filter(|file| file.source == name) {
            file.sha256 = crate::input::source::sha256(&source.read()?);
        }
    }
    Ok(())
}
