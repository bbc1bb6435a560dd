//! Settings: each has one name, range, default and line of help, wherever it is given.
//! Text becomes a validated value once, and nothing later checks it again.

mod choices;
pub mod cohort;
mod definitions;
pub mod omop;
pub mod preparing;
mod presets;
pub mod value;
pub mod words;

pub use choices::*;
pub use definitions::{SETTINGS, Settings};
pub use presets::published_window;
pub use value::{Form, Value, Window};

use crate::error::{Error, Result};
use crate::stats::Prior;
use crate::text::{nearest, plain, quoted};
use serde_json::{Map, Value as Json};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Plan,
    Bayesian,
    Bias,
    Input,
    Prepare,
    Cohort,
    Database,
    /// Shared by every route.
    Selection,
    Design,
    Simulate,
    Display,
}

impl Group {
    /// The groups that make up a plan.
    pub const PLAN: [Self; 3] = [Self::Plan, Self::Bayesian, Self::Bias];
    /// The groups that turn single reports or persons into counts.
    pub const RECORDS: [Self; 3] = [Self::Prepare, Self::Cohort, Self::Database];
    /// The groups that decide the results of a study.
    pub const ANALYSIS: [Self; 5] =
        [Self::Plan, Self::Bayesian, Self::Bias, Self::Input, Self::Selection];
}

/// The settings outside the plan's groups that decide what is counted.
pub const COUNTING: [&str; 7] =
    ["counted-by", "period-days", "start", "vaccine", "dose", "where", "by"];

#[derive(Debug)]
pub struct Setting {
    pub name: &'static str,
    /// What a panel calls it, with its unit.
    pub label: &'static str,
    pub group: Group,
    pub help: &'static str,
    pub form: Form,
    pub placeholder: &'static str,
    pub choices: &'static [&'static str],
    pub examples: &'static [&'static str],
    pub range: Option<(f64, f64)>,
    /// The values that the arrow keys step through.
    pub steps: &'static [f64],
    write: fn(&Setting, &mut Settings, &[String]) -> Result<(), String>,
    read: fn(&Settings) -> Json,
}

/// A setting's value for one outcome.
#[derive(Debug, Clone, PartialEq)]
pub struct Override {
    pub outcome: String,
    pub name: &'static str,
    pub texts: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RiskWindow {
    Days(Window),
    /// Looked up by the name of each outcome.
    Published,
}

impl Value for RiskWindow {
    const PLACEHOLDER: &'static str = Window::PLACEHOLDER;
    const EXAMPLES: &'static [&'static str] =
        &["0-1", "0-7", "1-14", "1-21", "1-28", "1-42", "published"];

    fn parse(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("published") {
            return Ok(Self::Published);
        }
        published_window(text).map_or_else(|| Window::of_risk(text), Ok).map(Self::Days)
    }

    fn json(&self) -> Json {
        match self {
            Self::Days(window) => window.json(),
            Self::Published => "published".into(),
        }
    }
}

macro_rules! preset {
    ($name:literal, $label:literal, $group:ident, $help:literal, $table:path) => {
        Setting {
            name: $name,
            label: $label,
            group: Group::$group,
            help: $help,
            form: Form::Single,
            placeholder: "WORD",
            choices: &{
                let mut names = [""; $table.len()];
                let mut i = 0;
                while i < names.len() {
                    names[i] = $table[i].0;
                    i += 1;
                }
                names
            },
            examples: &[],
            range: None,
            steps: &[],
            write: |setting, settings, texts| {
                let word = texts.concat().trim().to_lowercase();
                let found = $table.iter().find(|(name, _)| *name == word);
                let (_, values) =
                    found.ok_or_else(|| value::wanted_one_of(&word, setting.choices))?;
                values
                    .iter()
                    .try_for_each(|(name, text)| settings.set(name, text))
                    .map_err(|e| e.to_string())
            },
            read: |settings| {
                let in_force = $table.iter().find(|(_, values)| {
                    let mut with = settings.clone();
                    values.iter().all(|(name, text)| {
                        with.set(name, text).is_ok() && with.get(name) == settings.get(name)
                    })
                });
                in_force.map_or(Json::Null, |(name, _)| (*name).into())
            },
        }
    };
}

/// Shorthands that write other settings. They are applied first, so that those can refine them.
pub const PRESETS: &[Setting] = &[
    preset!(
        "prior-preset",
        "Published prior",
        Bayesian,
        "A prior from Bu et al., the BETTER protocol or Li et al.",
        presets::PRIORS
    ),
    preset!(
        "bias-preset",
        "Bias priors as in the",
        Bias,
        "The hyperpriors as in the authors' package or in their paper",
        presets::HYPERPRIORS
    ),
];

fn check_range(setting: &Setting, value: &Json) -> Result<(), String> {
    match (setting.range, value) {
        (_, Json::Array(items)) => items.iter().try_for_each(|item| check_range(setting, item)),
        (Some((low, high)), _) if value.as_f64().is_some_and(|x| x < low || x > high) => {
            Err(format!("Give a value from {} to {high}.", plain(low)))
        }
        _ => Ok(()),
    }
}

impl Setting {
    /// Whether this value of the setting is the name of a file.
    pub fn names_file(&self, text: &str) -> bool {
        let is_cohort = self.group == Group::Database
            && self.form == Form::Repeated
            && omop::generated(text).is_none();
        let is_word = self.examples.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
        (self.form == Form::Path || self.name == "completeness" || is_cohort)
            && !text.is_empty()
            && !is_word
    }

    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        PRESETS.iter().chain(SETTINGS)
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        Self::all().find(|s| s.name == name).ok_or_else(|| {
            let suggestion = nearest(&name.replace('_', "-"), Self::all().map(|s| s.name));
            Error::new(format!("{} is not a setting", quoted(name))).remedy(suggestion.map_or_else(
                || "`seqwatch settings` lists them all.".into(),
                |known| format!("Did you mean {}?", quoted(known)),
            ))
        })
    }

    pub fn value(&self, settings: &Settings) -> Json {
        (self.read)(settings)
    }

    /// The value with any file by its name alone, which is the same from wherever the work is done.
    pub fn portable(&self, settings: &Settings) -> Json {
        let short = |value: Json| match value.as_str() {
            Some(text) if self.names_file(text) => text.rsplit(['/', '\\']).next().into(),
            _ => value,
        };
        match self.value(settings) {
            Json::Array(items) => items.into_iter().map(short).collect(),
            other => short(other),
        }
    }

    /// The value as a user would type it; empty if unset.
    pub fn text(&self, settings: &Settings) -> String {
        value::show(&self.value(settings))
    }

    pub fn copy(&self, from: &Settings, to: &mut Settings) {
        if self.value(from) != self.value(to) {
            self.assign(to, &value::texts(&self.value(from)))
                .expect("a value that was valid stays valid");
        }
    }

    /// Whether it can differ between outcomes.
    pub fn is_per_outcome(&self) -> bool {
        self.name == "risk-window"
            || (matches!(self.group, Group::Plan | Group::Bayesian) && self.name != "primary")
    }

    /// Whether the setting can be left without a value.
    pub fn is_optional(&self) -> bool {
        self.assign(&mut Settings::default(), &[String::new()]).is_ok()
    }

    /// Sets the value for every outcome.
    pub fn assign(&self, settings: &mut Settings, texts: &[String]) -> Result<()> {
        (self.write)(self, settings, texts).map_err(|remedy| {
            Error::new(format!("{} cannot be {}", self.name, quoted(&texts.join(","))))
                .remedy(remedy)
        })?;
        settings.overrides.retain(|o| o.name != self.name);
        Ok(())
    }
}

impl Settings {
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let setting = Setting::named(name)?;
        let texts = if setting.form == Form::Repeated {
            text.split(';').map(String::from).collect()
        } else {
            vec![text.into()]
        };
        setting.assign(self, &texts)
    }

    /// From words such as "alpha=0.01 looks=5".
    #[cfg(test)]
    pub fn of(words: &str) -> Self {
        let mut settings = Self::default();
        for (name, text) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
            settings.set(name, text).unwrap();
        }
        settings
    }

    pub fn get(&self, name: &str) -> Json {
        Setting::named(name).map_or(Json::Null, |setting| setting.value(self))
    }

    pub fn to_json(&self, groups: &[Group]) -> Map<String, Json> {
        SETTINGS
            .iter()
            .filter(|s| groups.contains(&s.group))
            .map(|s| (s.name.to_owned(), s.value(self)))
            .collect()
    }

    /// The settings whose values differ between the two.
    pub fn differences(&self, other: &Self) -> Vec<&'static Setting> {
        SETTINGS.iter().filter(|s| s.value(self) != s.value(other)).collect()
    }

    /// Each difference from a plan, in words.
    pub fn changes_from(&self, plan: &Self) -> Vec<String> {
        let shown = |setting: &Setting, settings: &Self| {
            Some(setting.text(settings)).filter(|t| !t.is_empty()).unwrap_or("unset".into())
        };
        let mut changes: Vec<String> = self
            .differences(plan)
            .iter()
            .map(|s| format!("{} {} instead of {}", s.name, shown(s, self), shown(s, plan)))
            .collect();
        for (from, other, verb) in [(self, plan, "gains"), (plan, self, "loses")] {
            let own = from.overrides.iter().filter(|o| !other.overrides.contains(o));
            changes.extend(own.map(|o| {
                format!("{} {verb} its own {} of {}", quoted(&o.outcome), o.name, o.texts.join(","))
            }));
        }
        changes
    }

    /// These settings with an outcome's own values in force. `same` tells whether a name is that outcome's.
    pub fn for_outcome(&self, same: impl Fn(&str) -> bool) -> Result<Self> {
        let mut own = Self { overrides: Vec::new(), ..self.clone() };
        for each in self.overrides.iter().filter(|o| same(&o.outcome)) {
            Setting::named(each.name)?.assign(&mut own, &each.texts)?;
        }
        Ok(own)
    }

    /// Gives one outcome its own value of a setting, as `from` has it.
    pub fn set_for(&mut self, outcome: &str, setting: &'static Setting, from: &Self) {
        let own = Override {
            outcome: outcome.into(),
            name: setting.name,
            texts: value::texts(&setting.value(from)),
        };
        match self
            .overrides
            .iter_mut()
            .find(|known| known.name == own.name && known.outcome == own.outcome)
        {
            Some(known) => *known = own,
            None => self.overrides.push(own),
        }
    }

    pub fn window_for(&self, outcome: &str) -> Result<Window> {
        match self.risk_window {
            None => Ok(Window::USUAL),
            Some(RiskWindow::Days(window)) => Ok(window),
            Some(RiskWindow::Published) => published_window(outcome).ok_or_else(|| {
                Error::new(format!("{} has no published risk window", quoted(outcome)))
                    .remedy("Give the days, as in --risk-window 1-28.")
            }),
        }
    }

    pub fn effect_prior(&self) -> Result<Prior> {
        let (mean, sd) = (self.prior_mean, self.prior_sd);
        match (self.prior, self.prior_shape, self.prior_rate) {
            (PriorFamily::Normal, ..) => Ok(Prior::Normal { mean, sd }),
            (PriorFamily::Laplace, ..) => Ok(Prior::Laplace { mean, sd }),
            (PriorFamily::Gamma, Some(shape), Some(rate)) => Ok(Prior::Gamma { shape, rate }),
            (PriorFamily::Gamma, None, None) => Ok(Prior::gamma_with_variance(self.prior_variance)),
            (PriorFamily::Gamma, ..) => {
                Err(Error::new("a gamma prior has only one of prior-shape and prior-rate")
                    .remedy("Give both, or neither and use prior-variance."))
            }
            (PriorFamily::Uniform, ..)
                if self.prior_lower < self.margin && self.margin < self.prior_upper =>
            {
                Ok(Prior::Uniform { lower: self.prior_lower, upper: self.prior_upper })
            }
            (PriorFamily::Uniform, ..) => {
                Err(Error::new("the uniform prior allows only one side of the margin")
                    .remedy("Put prior-lower below the margin and prior-upper above it."))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_and_step_is_a_valid_value() {
        let defaults = Settings::default();
        for setting in Setting::all() {
            let mut settings = defaults.clone();
            settings.set(setting.name, &setting.text(&defaults)).unwrap();
            assert_eq!(settings, defaults, "{}", setting.name);
            for text in setting
                .steps
                .iter()
                .map(f64::to_string)
                .chain(setting.choices.iter().chain(setting.examples).map(|&c| c.into()))
            {
                settings.set(setting.name, &text).unwrap();
            }
        }
    }

    #[test]
    fn a_bad_value_names_the_setting_and_the_remedy() {
        let message = |name, text| Settings::default().set(name, text).unwrap_err().to_string();
        assert_eq!(
            message("alpha", "5"),
            "alpha cannot be \"5\".\nGive a value from 0.000000001 to 0.5."
        );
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
