//! Settings: each has one key, name, role, range, default and line of help, wherever it is given.
//! Text becomes a validated value once, and nothing later checks it again.

mod choices;
pub mod cohort;
mod conditions;
mod definitions;
mod difference;
mod length;
pub mod omop;
pub mod preparing;
mod presets;
mod setting;
pub mod value;
pub mod words;

pub use choices::*;
pub use conditions::{Route, Situation, Stated};
pub use definitions::{Key, SETTINGS, Settings};
pub use difference::Difference;
pub use length::USUAL_RHO;
pub use presets::{PRESETS, RiskWindow, published_window};
pub use setting::{Demand, Group, Role, Setting, Task};
pub use value::{Form, Value, Window};

use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::stats::Prior;
use crate::text::quoted;
use serde_json::{Map, Value as Json};

/// A setting's value for one outcome.
#[derive(Debug, Clone, PartialEq)]
pub struct Override {
    pub outcome: String,
    pub key: Key,
    pub texts: Vec<String>,
}

impl Key {
    /// The ways of stating how long a plan lasts, in terms that people know in advance.
    pub const LENGTHS: [Self; 2] = [Self::PlannedDoses, Self::PlannedLooks];
    /// The ways of stating how far surveillance goes.
    pub const LIMITS: [Self; 3] = [Self::MaxExpected, Self::MaxEvents, Self::MaxRatio];
    /// The limits, with the looks that divide them.
    pub const SCHEDULE: [Self; 5] =
        [Self::MaxExpected, Self::MaxEvents, Self::MaxRatio, Self::Looks, Self::LookSizes];
    /// The thresholds that can be given in place of alpha.
    pub const THRESHOLDS: [Self; 3] = [Self::CriticalValue, Self::EventsNeeded, Self::FixedP];
}

impl Settings {
    /// Sets a value as it would be typed. The items of a list are parted by semicolons.
    pub fn set(&mut self, key: Key, text: &str) -> Result<()> {
        let setting = key.setting();
        let texts = if setting.form == Form::Repeated {
            text.split(';').map(String::from).collect()
        } else {
            vec![text.into()]
        };
        setting.assign(self, &texts)
    }

    /// Sets a value as it would be typed, under a name that a user has typed or stored.
    pub fn set_named(&mut self, name: &str, text: &str) -> Result<()> {
        self.set(Setting::named(name)?.key, text)
    }

    /// Makes settings from words such as "alpha=0.01 looks=5".
    #[cfg(test)]
    pub fn of(words: &str) -> Self {
        let mut settings = Self::default();
        for (name, text) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
            settings.set_named(name, text).unwrap();
        }
        settings
    }

    /// Returns a setting's value, which is null if it is unset.
    pub fn get(&self, key: Key) -> Json {
        key.setting().value(self)
    }

    /// Returns the values of the wanted settings, by name.
    pub fn to_json(&self, wanted: impl Fn(&Setting) -> bool) -> Map<String, Json> {
        let chosen = SETTINGS.iter().filter(|setting| wanted(setting));
        chosen.map(|setting| (setting.name.to_owned(), setting.value(self))).collect()
    }

    /// Returns these settings with one outcome's values in force. `is_outcome` knows its names.
    pub fn for_outcome(&self, is_outcome: impl Fn(&str) -> bool) -> Result<Self> {
        let mut settings = Self { overrides: Vec::new(), ..self.clone() };
        for single in self.overrides.iter().filter(|single| is_outcome(&single.outcome)) {
            single.key.setting().assign(&mut settings, &single.texts)?;
        }
        Ok(settings)
    }

    /// Gives one outcome its own value of a setting, as `from` has it.
    pub fn set_for(&mut self, outcome: &str, key: Key, from: &Self) {
        let single = Override { outcome: outcome.into(), key, texts: value::texts(&from.get(key)) };
        match self.overrides.iter_mut().find(|known| known.key == key && known.outcome == outcome) {
            Some(known) => *known = single,
            None => self.overrides.push(single),
        }
    }

    /// Returns the risk window of the outcome with this name.
    pub fn window_for(&self, outcome: &str) -> Result<Window> {
        match self.risk_window {
            None => Ok(Window::USUAL),
            Some(RiskWindow::Days(window)) => Ok(window),
            Some(RiskWindow::Published) => published_window(outcome).ok_or_else(|| {
                let problem = format!("{} has no published risk window", quoted(outcome));
                let remedy = say!["Give the days, as in ", Key::RiskWindow.such_as("1-28"), "."];
                Error::new(Concern::Setting, problem).remedy(remedy)
            }),
        }
    }

    /// Returns the prior on the relative risk, unless its settings contradict each other.
    pub fn effect_prior(&self) -> Result<Prior> {
        match self.prior {
            PriorFamily::Normal => Ok(Prior::Normal { mean: self.prior_mean, sd: self.prior_sd }),
            PriorFamily::Laplace => Ok(Prior::Laplace { mean: self.prior_mean, sd: self.prior_sd }),
            PriorFamily::Gamma => self.gamma_prior(),
            PriorFamily::Uniform => self.uniform_prior(),
        }
    }

    fn gamma_prior(&self) -> Result<Prior> {
        match (self.prior_shape, self.prior_rate) {
            (Some(shape), Some(rate)) => Ok(Prior::Gamma { shape, rate }),
            (None, None) => Ok(Prior::gamma_with_variance(self.prior_variance)),
            _ => {
                let problem = say![
                    "a gamma prior has only one of ",
                    Key::PriorShape,
                    " and ",
                    Key::PriorRate
                ];
                let remedy = say!["Give both, or neither and use ", Key::PriorVariance, "."];
                Err(Error::new(Concern::Setting, problem).remedy(remedy))
            }
        }
    }

    fn uniform_prior(&self) -> Result<Prior> {
        if self.prior_lower < self.margin && self.margin < self.prior_upper {
            return Ok(Prior::Uniform { lower: self.prior_lower, upper: self.prior_upper });
        }
        let problem = "the uniform prior allows only one side of the margin";
        let remedy =
            say!["Put ", Key::PriorLower, " below the margin and ", Key::PriorUpper, " above it."];
        Err(Error::new(Concern::Setting, problem).remedy(remedy))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_and_step_is_a_valid_value() {
        let defaults = Settings::default();
        for setting in Setting::all() {
            assert!(std::ptr::eq(setting.key.setting(), setting), "{}", setting.name);
            let mut settings = defaults.clone();
            settings.set(setting.key, &setting.text(&defaults)).unwrap();
            assert_eq!(settings, defaults, "{}", setting.name);
            let steps = setting.steps.iter().map(f64::to_string);
            let words = setting.choices.iter().chain(setting.examples).map(|&word| word.into());
            for text in steps.chain(words) {
                settings.set(setting.key, &text).unwrap();
            }
        }
    }

    #[test]
    fn a_bad_value_names_the_setting_and_the_remedy() {
        let message =
            |name, text| Settings::default().set_named(name, text).unwrap_err().to_string();
        assert_eq!(
            message("alpha", "5"),
            "alpha cannot be \"5\".\nGive a value from 0.000000001 to 0.5. For 5 per cent, type 5%."
        );
        assert!(message("alpha", "low").ends_with("such as 0.05 or 5%."));
        assert!(message("max-expected", "many").ends_with("such as 50."));
        assert_eq!(
            Settings::of("alpha=7% power=90% alpha-targets=1%,2.5%"),
            Settings::of("alpha=0.07 power=0.9 alpha-targets=0.01,0.025")
        );
        assert!(message("margin", "5%").contains("cannot be"));
        assert!(message("prior", "gama").contains("Did you mean \"gamma\""));
        assert!(message("min_event", "2").contains("Did you mean \"min-events\""));
    }

    #[test]
    fn windows_are_read_in_their_usual_spellings() {
        for (text, first, last) in
            [("1-28", 1, 28), ("0–7 days", 0, 7), ("-43..-15", -43, -15), ("-43--15", -43, -15)]
        {
            assert_eq!(Window::parse(text), Ok(Window { first, last }));
        }
        assert_eq!(
            RiskWindow::parse("Guillain-Barré syndrome"),
            Ok(RiskWindow::Days(Window { first: 1, last: 42 }))
        );
        assert!(Window::parse("28").is_err() && Window::parse("28-1").is_err());
    }
}
