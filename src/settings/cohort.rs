//! The values of the settings that turn person-level records into looks.

use super::value::{Value, choice};
use super::{Key, Setting, Settings, Window};
use serde_json::{Value as Json, json};

choice!(
    /// What a cohort's risk windows are compared with. `Sccs` is the self-controlled case series,
    /// and `Scri` the self-controlled risk interval.
    StudyDesign {
        Historical = "historical",
        Sccs = "sccs",
        Scri = "scri",
        Concurrent = "concurrent",
    }
);
choice!(LookEvery { Week = "week", Month = "month", All = "all" });

impl StudyDesign {
    pub const ALL: [Self; 4] = [Self::Historical, Self::Sccs, Self::Scri, Self::Concurrent];

    /// Returns the design's name in a sentence.
    pub fn label(self) -> &'static str {
        match self {
            Self::Historical => "historical comparator",
            Self::Sccs => "SCCS",
            Self::Scri => "SCRI",
            Self::Concurrent => "concurrent comparator",
        }
    }

    pub fn is_self_controlled(self) -> bool {
        matches!(self, Self::Sccs | Self::Scri)
    }

    /// Returns the word that chooses the design in a flag or a study file.
    pub fn word(self) -> &'static str {
        Self::CHOICES[self as usize]
    }

    /// Returns the settings that this design has and some other has not.
    pub fn settings(self) -> impl Iterator<Item = &'static Setting> {
        Setting::all()
            .filter(move |setting| setting.designs().is_some_and(|designs| designs.contains(&self)))
    }
}

/// The first day of age of each group but the first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AgeCuts(pub Vec<i32>);

impl Value for AgeCuts {
    const PLACEHOLDER: &'static str = "AGE,…";

    fn parse(text: &str) -> Result<Self, String> {
        let ages = text.split(',').map(str::trim).filter(|age| !age.is_empty());
        match ages.map(age_in_days).collect::<Option<Vec<i32>>>() {
            Some(cuts) if cuts.len() <= 100 && cuts.is_sorted_by(|a, b| a < b) => Ok(Self(cuts)),
            _ => Err("Give up to 100 rising ages, each with its unit (d, w, m or y), such as \
                      548d,2y,5y."
                .into()),
        }
    }

    fn json(&self) -> Json {
        json!(self.0.iter().map(|days| format!("{days}d")).collect::<Vec<_>>())
    }
}

/// Reads an age such as 18m as the first whole day on which it is reached.
fn age_in_days(age: &str) -> Option<i32> {
    let (number, unit) = age.split_at(age.find(|c: char| c.is_ascii_alphabetic())?);
    let days_per_unit = match unit.to_ascii_lowercase().as_str() {
        "d" => 1.0,
        "w" => 7.0,
        "m" => 365.25 / 12.0,
        "y" => 365.25,
        _ => return None,
    };
    let days = (number.trim().parse::<f64>().ok()? * days_per_unit).ceil();
    (1.0..50_000.0).contains(&days).then_some(days as i32)
}

/// Risk windows that are fitted together, in order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RiskWindows(pub Vec<Window>);

impl Value for RiskWindows {
    const PLACEHOLDER: &'static str = "DAYS,…";

    fn parse(text: &str) -> Result<Self, String> {
        let windows: Vec<Window> = text
            .split(',')
            .map(str::trim)
            .filter(|window| !window.is_empty())
            .map(Window::of_risk)
            .collect::<Result<_, _>>()?;
        if windows.len() <= 12 && windows.is_sorted_by(|a, b| a.last < b.first) {
            return Ok(Self(windows));
        }
        Err("Give up to 12 windows in order, none overlapping another, such as 0-14,15-28,29-42."
            .into())
    }

    fn json(&self) -> Json {
        self.0.iter().map(Window::json).collect()
    }
}

impl Settings {
    /// Returns the design of a cohort. A control window implies one, if none is named.
    pub fn cohort_design(&self) -> StudyDesign {
        let implied =
            if self.control_window.is_some() { StudyDesign::Scri } else { StudyDesign::Historical };
        self.design.unwrap_or(implied)
    }

    /// Unsets what belongs to these designs but not to the chosen one.
    pub fn forget_other(&mut self, designs: &[StudyDesign]) {
        let kept: Vec<Key> = self
            .design
            .iter()
            .flat_map(|design| design.settings())
            .map(|setting| setting.key)
            .collect();
        for setting in designs.iter().flat_map(|design| design.settings()) {
            if !kept.contains(&setting.key) {
                setting.copy(&Self::default(), self);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_is_rounded_up_to_whole_days() {
        // 18 months are 547.875 days, and 2 years are 730.5.
        assert_eq!(["18m", "2Y", "6 w"].map(age_in_days), [Some(548), Some(731), Some(42)]);
        assert_eq!(["5", "0d", "2 years"].map(age_in_days), [None; 3]);
    }
}
