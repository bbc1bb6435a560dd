//! Every combination of several designs, risk windows and doses, as in section 8.5 of the BETTER
//! protocol.

use super::protocol;
use crate::error::{Error, Result};
use crate::settings::cohort::StudyDesign;
use crate::settings::{Key, Settings};

/// One combination, with a name for its file. Outside a grid it has none.
#[derive(Debug, Clone)]
pub struct Variant {
    pub name: String,
    pub settings: Settings,
}

impl Variant {
    /// Returns the one variant of a run that has no grid.
    pub fn only(settings: &Settings) -> Self {
        Self { name: String::new(), settings: settings.clone() }
    }

    /// Says in an error which variant it came from.
    pub(super) fn blame(&self, error: Error) -> Error {
        if self.name.is_empty() { error } else { error.about(&self.name) }
    }
}

/// Whether to skip the choice of doses at `place`, of so many `choices`.
///
/// Early in a campaign nobody has had a later dose, which must not stop the others. The last
/// choice is never skipped, so that a study with no doses at all is refused.
pub(super) fn is_skipped(place: usize, choices: usize, is_given: impl FnOnce() -> bool) -> bool {
    place + 1 < choices && !is_given()
}

/// The values to combine. Where there are none, that of the settings stands.
#[derive(Debug, Clone, Default)]
pub struct Grid {
    pub designs: Vec<String>,
    pub windows: Vec<String>,
}

impl Grid {
    /// The settings that have one value in a study, but may be repeated for a grid.
    pub const KEYS: [Key; 2] = [Key::Design, Key::RiskWindow];

    /// Whether any setting has several values.
    pub fn is_wanted(&self, settings: &Settings) -> bool {
        self.designs.len() > 1 || self.windows.len() > 1 || settings.dose.len() > 1
    }

    /// Returns the settings with each design and each risk window.
    fn crossed(&self, settings: &Settings) -> Result<Vec<Settings>> {
        let mut all = vec![settings.clone()];
        for (key, values) in Self::KEYS.into_iter().zip([&self.designs, &self.windows]) {
            if values.is_empty() {
                continue;
            }
            let mut crossed = Vec::new();
            for earlier in &all {
                for value in values {
                    let mut combination = earlier.clone();
                    combination.set(key, value)?;
                    // A repeat moves to the end, so that the last flag is always the last variant.
                    crossed.retain(|other| *other != combination);
                    crossed.push(combination);
                }
            }
            all = crossed;
        }
        // A setting that belongs to one design of the grid does not bind the others.
        let designs: Vec<StudyDesign> = all.iter().filter_map(|settings| settings.design).collect();
        for settings in &mut all {
            settings.forget_other(&designs);
        }
        Ok(all)
    }

    /// Returns every combination. The doses come each alone and then all together, so the last
    /// variant is what the settings would give without a grid.
    pub fn variants(&self, settings: &Settings) -> Result<Vec<Variant>> {
        let crossed = self.crossed(settings)?;
        let mut all = Vec::new();
        let alone =
            settings.dose.iter().filter(|_| settings.dose.len() > 1).map(|dose| vec![dose.clone()]);
        for dose in alone.chain([settings.dose.clone()]) {
            for combination in &crossed {
                let design = Some(protocol::check(combination)?);
                let settings = Settings { dose: dose.clone(), design, ..combination.clone() };
                all.push(Variant { name: Self::file_name(&settings), settings });
            }
        }
        Ok(all)
    }

    /// Names a combination by its design, window and doses.
    fn file_name(settings: &Settings) -> String {
        let mut words = Self::KEYS.map(|key| key.setting().text(settings)).to_vec();
        words.retain(|word| !word.is_empty());
        if !settings.dose.is_empty() {
            words.push(format!("{}-{}", Key::Dose, settings.dose.join("-or-")));
        }
        words.join("_").replace(|c: char| !c.is_alphanumeric() && c != '_', "-")
    }
}
