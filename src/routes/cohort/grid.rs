//! Every combination of several designs, risk windows and doses, as in section 8.5 of the BETTER protocol.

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
    pub fn only(settings: &Settings) -> Self {
        Self { name: String::new(), settings: settings.clone() }
    }

    pub(super) fn blame(&self, error: Error) -> Error {
        if self.name.is_empty() { error } else { error.about(&self.name) }
    }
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

    pub fn is_wanted(&self, settings: &Settings) -> bool {
        self.designs.len() > 1 || self.windows.len() > 1 || settings.dose.len() > 1
    }

    fn crossed(&self, settings: &Settings) -> Result<Vec<Settings>> {
        let mut all = vec![settings.clone()];
        for (key, values) in Self::KEYS
            .into_iter()
            .zip([&self.designs, &self.windows])
            .filter(|(_, values)| !values.is_empty())
        {
            let mut crossed = Vec::new();
            for (earlier, value) in
                all.iter().flat_map(|earlier| values.iter().map(move |value| (earlier, value)))
            {
                let mut own = earlier.clone();
                own.set(key, value)?;
                // A repeat moves to the end, so that the last flag is always the last variant.
                crossed.retain(|other| *other != own);
                crossed.push(own);
            }
            all = crossed;
        }
        // A setting that belongs to one design of the grid does not bind the others.
        let designs: Vec<StudyDesign> = all.iter().filter_map(|own| own.design).collect();
        for own in &mut all {
            own.forget_other(&designs);
        }
        Ok(all)
    }

    /// The doses are each alone and then all together, so the last is what the settings alone would give.
    pub fn variants(&self, settings: &Settings) -> Result<Vec<Variant>> {
        let (crossed, mut all) = (self.crossed(settings)?, Vec::new());
        let alone =
            settings.dose.iter().filter(|_| settings.dose.len() > 1).map(|dose| vec![dose.clone()]);
        for dose in alone.chain([settings.dose.clone()]) {
            for own in &crossed {
                let settings = Settings {
                    dose: dose.clone(),
                    design: Some(protocol::check(own)?),
                    ..own.clone()
                };
                let words = Self::KEYS.map(|key| key.setting().text(&settings));
                let doses =
                    (!dose.is_empty()).then(|| format!("{}-{}", Key::Dose, dose.join("-or-")));
                let name = words
                    .into_iter()
                    .filter(|word| !word.is_empty())
                    .chain(doses)
                    .collect::<Vec<_>>()
                    .join("_");
                all.push(Variant {
                    name: name.replace(|c: char| !c.is_alphanumeric() && c != '_', "-"),
                    settings,
                });
            }
        }
        Ok(all)
    }
}
