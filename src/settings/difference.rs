//! How one set of settings differs from another, for what-if labels and amendments.

use super::{Key, Override, SETTINGS, Setting, Settings, value};
use crate::notice::{Medium, Words, say};
use crate::text::quoted;

/// One way in which settings depart from a plan. Values are as a user would type them.
#[derive(Debug, Clone, PartialEq)]
pub enum Difference {
    Value {
        key: Key,
        now: String,
        planned: String,
    },
    /// An outcome has a value of its own that the plan does not give it.
    Gained(Override),
    /// An outcome no longer has a value of its own that the plan gives it.
    Lost(Override),
}

impl Difference {
    pub fn key(&self) -> Key {
        match self {
            Self::Value { key, .. } => *key,
            Self::Gained(single) | Self::Lost(single) => single.key,
        }
    }

    /// Describes the difference, as in "alpha 0.01 instead of 0.05".
    pub fn words(&self) -> Words {
        let of_outcome = |single: &Override, verb: &str| {
            let value = shown(single.key, &single.texts.join(","));
            say![quoted(&single.outcome), " ", verb, " its own ", single.key, " of ", value]
        };
        match self {
            Self::Value { key, now, planned } => {
                say![*key, " ", shown(*key, now), " instead of ", shown(*key, planned)]
            }
            Self::Gained(single) => of_outcome(single, "gains"),
            Self::Lost(single) => of_outcome(single, "loses"),
        }
    }

    /// Returns the differences as one clause.
    pub fn listed(differences: &[Self], medium: Medium) -> String {
        crate::notice::safe(&Words::join(differences.iter().map(Self::words), "; ").shown(medium))
    }
}

fn shown(key: Key, text: &str) -> Words {
    if text.is_empty() {
        "unset".into()
    } else {
        Words::either(text, key.setting().shown_text(text))
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.words().shown(Medium::CommandLine))
    }
}

impl serde::Serialize for Difference {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Settings {
    /// Returns the settings whose values differ between the two.
    pub fn differences(&self, other: &Self) -> Vec<&'static Setting> {
        SETTINGS.iter().filter(|setting| setting.value(self) != setting.value(other)).collect()
    }

    /// Returns each difference from a plan, those of single outcomes too.
    pub fn changes_from(&self, plan: &Self) -> Vec<Difference> {
        let values = self.differences(plan).into_iter().map(|setting| Difference::Value {
            key: setting.key,
            now: value::show(&setting.value(self)),
            planned: value::show(&setting.value(plan)),
        });
        let gained = self.overrides.iter().filter(|single| !plan.overrides.contains(single));
        let lost = plan.overrides.iter().filter(|single| !self.overrides.contains(single));
        values
            .chain(gained.cloned().map(Difference::Gained))
            .chain(lost.cloned().map(Difference::Lost))
            .collect()
    }
}
