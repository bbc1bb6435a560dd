//! The little that other programs may call.

use crate::analysis::{Analyst, Results};
use crate::input::{Inputs, Source};
use crate::progress::Progress;
use crate::settings::{Setting, Settings, Stated};

/// Bad input or a bad setting. The message names the place and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error(transparent)]
pub struct Error(crate::error::Error);

/// Every rule at every look of every outcome.
#[derive(Debug, Clone)]
pub struct Analysis {
    results: Results,
    warnings: Vec<String>,
}

/// Analyses the bytes of a table, in any form that the program reads.
/// Settings are named and written as on the command line, without the dashes.
///
/// # Errors
/// If the table cannot be read, or a setting is unknown, out of range or in conflict with the data.
pub fn analyze(table: impl AsRef<[u8]>, settings: &[(&str, &str)]) -> Result<Analysis, Error> {
    let run = || {
        let mut chosen = Settings::default();
        settings.iter().try_for_each(|(name, value)| chosen.set_named(name, value))?;
        let inputs = Inputs::new(vec![Source::memory("table", &table)], &chosen);
        let mut study = crate::routes::counts::load(&inputs, &chosen)?;
        let keys = settings.iter().filter_map(|(name, _)| Some(Setting::named(name).ok()?.key));
        study.account.stated = Stated::new(keys, &chosen);
        Analyst::new(study)
            .analyze(&chosen, false, &Progress::default())
            .map(Results::with_outlooks)
    };
    let results = run().map_err(Error)?;
    let warnings = results.warnings.iter().map(ToString::to_string).collect();
    Ok(Analysis { results, warnings })
}

impl Analysis {
    /// Returns each outcome for which the deciding rule has signalled, with the look of its first
    /// signal, counted from 1.
    pub fn signals(&self) -> impl Iterator<Item = (&str, usize)> {
        self.results.outcomes.iter().filter_map(|outcome| {
            Some((&outcome.name[..], outcome.first_signal.of(self.results.primary)?))
        })
    }

    /// Returns what should be checked about the data before the results are trusted.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// Returns everything, as `seqwatch analyze --format json` prints it.
    #[must_use]
    pub fn to_json(&self) -> String {
        crate::output::json(&self.results)
    }
}
