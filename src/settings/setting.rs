//! What one definition says about a setting. Flags, file keys, panels and labels all follow from
//! it.

use super::conditions::Condition;
use super::value::{self, Form, Value};
use super::{Key, Settings, omop};
use crate::error::{Error, Result};
use crate::notice::{Concern, Words, say};
use crate::text::{nearest, plain, quoted};
use serde_json::Value as Json;
use std::borrow::Cow;

/// The heading under which a setting is listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Input,
    /// Shared by every route.
    Selection,
    Plan,
    Prepare,
    Cohort,
    Database,
    Design,
    Simulate,
    Bayesian,
    Bias,
    Display,
}

impl Group {
    /// The order for readers: first the data, then the plan, and priors last.
    pub const ALL: [Self; 11] = [
        Self::Input,
        Self::Selection,
        Self::Plan,
        Self::Prepare,
        Self::Cohort,
        Self::Database,
        Self::Design,
        Self::Simulate,
        Self::Bayesian,
        Self::Bias,
        Self::Display,
    ];

    pub fn heading(self) -> &'static str {
        match self {
            Self::Input => "Input",
            Self::Selection => "Selection",
            Self::Plan => "Plan",
            Self::Prepare => "Line list",
            Self::Cohort => "Cohort",
            Self::Database => "Database",
            Self::Design => "Design",
            Self::Simulate => "Simulation",
            Self::Bayesian => "Bayesian",
            Self::Bias => "Bias",
            Self::Display => "Display",
        }
    }

    /// Returns the role of its settings, unless one says otherwise.
    const fn role(self) -> Role {
        match self {
            Self::Plan | Self::Bayesian | Self::Bias => Role::Plan,
            Self::Selection | Self::Prepare | Self::Cohort | Self::Database => Role::Counting,
            Self::Input => Role::Reading,
            Self::Design | Self::Simulate => Role::Scenario,
            Self::Display => Role::Display,
        }
    }

    /// Returns the tasks that take its settings, unless one says otherwise.
    const fn tasks(self) -> &'static [Task] {
        use Task::{Analysis, Cohort, Design, Prepare, Records, Screen, Simulate};
        match self {
            Self::Input => &[Analysis],
            Self::Selection => &[Analysis, Prepare, Cohort],
            Self::Plan | Self::Bayesian => &[Analysis, Design, Simulate],
            Self::Bias => &[Analysis, Simulate],
            Self::Prepare => &[Records, Prepare],
            Self::Cohort | Self::Database => &[Records, Cohort],
            Self::Design => &[Design],
            Self::Simulate => &[Simulate],
            Self::Display => &[Screen],
        }
    }
}

/// What a change to a setting does to a study.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It changes how the counts are judged. The record fixes it.
    Plan,
    /// It changes what is counted. The record fixes it.
    Counting,
    /// It changes which data are read, and how. The record shows its effect as revised counts.
    Reading,
    /// It describes a design or a simulation, and is no part of a study.
    Scenario,
    /// It changes no result.
    Display,
}

impl Role {
    /// Whether another value can give a study another result.
    pub fn changes_results(self) -> bool {
        matches!(self, Self::Plan | Self::Counting | Self::Reading)
    }

    /// Whether a recorded study needs an amendment to change it.
    pub fn is_fixed_by_record(self) -> bool {
        matches!(self, Self::Plan | Self::Counting)
    }
}

/// A kind of work that takes settings. A command has the flags of the tasks that it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Task {
    /// Reading tables of counts and analysing them.
    Analysis,
    /// Counting reports or persons on the way into an analysis.
    Records,
    Prepare,
    Cohort,
    Design,
    Simulate,
    Learn,
    Screen,
}

/// Returns a set of tasks as one bit for each.
const fn mask(tasks: &[Task]) -> u8 {
    match tasks {
        [] => 0,
        [first, rest @ ..] => 1 << *first as u8 | mask(rest),
    }
}

/// How often people want a setting, which decides the help that lists it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    /// In `-h`.
    Common,
    /// In `--help`.
    Usual,
    /// Only in `seqwatch settings`.
    Rare,
}

/// Parses texts into a setting's field. An error says what is wanted instead.
type Write = fn(&Setting, &mut Settings, &[String]) -> Result<(), String>;

/// One setting's definition.
#[derive(Debug)]
#[allow(clippy::struct_excessive_bools, reason = "each is a separate fact about the setting")]
pub struct Setting {
    pub key: Key,
    /// Its flag without the dashes, and its key in a study file.
    pub name: &'static str,
    /// What a panel calls it, with its unit.
    pub label: &'static str,
    pub help: &'static str,
    pub group: Group,
    pub role: Role,
    pub demand: Demand,
    pub form: Form,
    pub placeholder: &'static str,
    /// The only words that it accepts, if it is one of a list.
    pub choices: &'static [&'static str],
    /// Values that a panel offers, where others may be typed too.
    pub examples: &'static [&'static str],
    pub range: Option<(f64, f64)>,
    /// The values that the arrow keys step through.
    pub steps: &'static [f64],
    /// Whether it can differ between outcomes.
    pub is_per_outcome: bool,
    /// Whether a study file and a report state it even at its default, as the heart of a plan.
    pub is_always_stated: bool,
    /// What must all hold for it to have any effect.
    pub(super) conditions: &'static [Condition],
    may_name_file: bool,
    /// Whether it may be written as 2m or 2,000,000.
    is_round_number: bool,
    /// The tasks that take it, as bits from [`mask`].
    tasks: u8,
    write: Write,
    read: fn(&Settings) -> Json,
}

/// The words of a definition.
pub(super) struct Naming {
    pub name: &'static str,
    pub label: &'static str,
    pub help: &'static str,
}

/// The steps by which `definitions.rs` builds a definition.
impl Setting {
    pub(super) const fn of<T: Value>(
        key: Key,
        group: Group,
        naming: &Naming,
        write: Write,
        read: fn(&Settings) -> Json,
    ) -> Self {
        Self {
            key,
            name: naming.name,
            label: naming.label,
            help: naming.help,
            group,
            role: group.role(),
            demand: Demand::Usual,
            form: T::FORM,
            placeholder: T::PLACEHOLDER,
            choices: T::CHOICES,
            examples: T::EXAMPLES,
            range: None,
            steps: &[],
            is_per_outcome: matches!(group, Group::Plan | Group::Bayesian),
            is_always_stated: false,
            conditions: &[],
            may_name_file: matches!(T::FORM, Form::Path),
            is_round_number: false,
            tasks: mask(group.tasks()),
            write,
            read,
        }
    }

    pub(super) const fn within(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    pub(super) const fn steps(self, steps: &'static [f64]) -> Self {
        Self { steps, ..self }
    }

    pub(super) const fn one_of(self, choices: &'static [&'static str]) -> Self {
        Self { placeholder: "WORD", choices, ..self }
    }

    pub(super) const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(super) const fn common(self) -> Self {
        Self { demand: Demand::Common, ..self }
    }

    pub(super) const fn rare(self) -> Self {
        Self { demand: Demand::Rare, ..self }
    }

    pub(super) const fn per_outcome(self, is_per_outcome: bool) -> Self {
        Self { is_per_outcome, ..self }
    }

    pub(super) const fn always_stated(self) -> Self {
        Self { is_always_stated: true, ..self }
    }

    /// Gives the conditions without which the setting has no effect.
    pub(super) const fn only(self, conditions: &'static [Condition]) -> Self {
        Self { conditions, ..self }
    }

    /// Lets any value other than one of its examples name a file.
    pub(super) const fn or_file(self) -> Self {
        Self { may_name_file: true, ..self }
    }

    pub(super) const fn round_number(self) -> Self {
        Self { is_round_number: true, ..self }
    }

    /// Adds tasks to those of its group.
    pub(super) const fn also(self, tasks: &[Task]) -> Self {
        Self { tasks: self.tasks | mask(tasks), ..self }
    }

    /// Removes tasks from those of its group.
    pub(super) const fn except(self, tasks: &[Task]) -> Self {
        Self { tasks: self.tasks & !mask(tasks), ..self }
    }
}

/// The steps by which typed text becomes a value.
impl Setting {
    /// Whether its values are chances or shares, which may be typed in per cent.
    fn is_share(&self) -> bool {
        self.range.is_some_and(|(low, high)| low >= 0.0 && high <= 1.0)
    }

    /// Returns what to give in place of a value that is no number, with an example that suits.
    pub(super) fn advice(&self, general: String) -> String {
        let usual = self.value(&super::Settings::default()).as_f64().filter(|&usual| usual > 0.0);
        let within = self.range.map(|(low, high)| 10_f64.clamp(low, high.max(low)));
        let example = usual.or(self.steps.get(self.steps.len() / 2).copied()).or(within);
        let wants_number =
            general.starts_with("Give a number") || general == "Give a whole number.";
        match example.filter(|_| wants_number) {
            Some(share) if self.is_share() => {
                format!("Give a number such as {} or {}%.", plain(share), plain(100.0 * share))
            }
            Some(example) if general.contains("whole") => {
                format!("Give a whole number, such as {}.", plain(example))
            }
            Some(example) => format!("Give a number such as {}.", plain(example)),
            None => general,
        }
    }

    /// Returns the texts with a round number in plain digits, and a percentage as a share.
    pub(super) fn spelt_out<'a>(&self, texts: &'a [String]) -> Result<Cow<'a, [String]>, String> {
        if self.is_share() && texts.iter().any(|text| text.contains('%')) {
            let share = |part: &str| {
                // Moving the point, and not dividing, gives 7% exactly the value of 0.07.
                part.trim()
                    .strip_suffix('%')
                    .map_or(part.into(), |percent| format!("{}e-2", percent.trim()))
            };
            let shares =
                |text: &String| text.split(',').map(share).collect::<Vec<String>>().join(",");
            return Ok(texts.iter().map(shares).collect());
        }
        if !self.is_round_number || texts.iter().all(|text| text.trim().is_empty()) {
            return Ok(texts.into());
        }
        let digits = super::length::in_digits(&texts.join(","));
        Ok(vec![digits.ok_or("Give a whole number, such as 52, 2m or 2,000,000.")?].into())
    }

    /// Refuses a number, or any number of a list, that is out of range.
    pub(super) fn check_range(&self, value: &Json) -> Result<(), String> {
        if let Json::Array(items) = value {
            return items.iter().try_for_each(|item| self.check_range(item));
        }
        let (Some((low, high)), Some(number)) = (self.range, value.as_f64()) else { return Ok(()) };
        if (low..=high).contains(&number) {
            return Ok(());
        }
        let hint = if self.is_share() && (low..=high).contains(&(number / 100.0)) {
            format!(" For {0} per cent, type {0}%.", plain(number))
        } else {
            String::new()
        };
        Err(format!("Give a value from {} to {high}.{hint}", plain(low)))
    }
}

impl Setting {
    /// Returns every setting in the order in which they apply: the presets come first.
    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        super::PRESETS.iter().chain(super::SETTINGS)
    }

    /// Finds the setting that a user or a stored file names.
    pub fn named(name: &str) -> Result<&'static Self> {
        Self::all().find(|setting| setting.name == name).ok_or_else(|| {
            let names = Self::all().map(|setting| setting.name);
            let advice = match nearest(&name.replace('_', "-"), names) {
                Some(known) => format!("Did you mean {}?", quoted(known)).into(),
                None => Words::either("`seqwatch settings` lists them all.", "Check its spelling."),
            };
            Error::new(Concern::Setting, format!("{} is not a setting", quoted(name)))
                .remedy(advice)
        })
    }

    /// Whether any of these tasks takes the setting.
    pub fn serves(&self, tasks: &[Task]) -> bool {
        self.tasks & mask(tasks) != 0
    }

    /// Whether a study file keeps it.
    pub fn belongs_to_study(&self) -> bool {
        self.role.changes_results() || self.serves(&[Task::Analysis])
    }

    /// Whether this value of the setting is the name of a file.
    pub fn names_file(&self, text: &str) -> bool {
        let is_word = self.examples.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
        let is_database_table = self.group == Group::Database && omop::generated(text).is_some();
        self.may_name_file && !text.is_empty() && !is_word && !is_database_table
    }

    pub fn value(&self, settings: &Settings) -> Json {
        (self.read)(settings)
    }

    pub fn is_default(&self, settings: &Settings) -> bool {
        self.value(settings) == self.value(&Settings::default())
    }

    /// Returns the value with each file that it names replaced by what `rename` makes of it.
    pub fn with_files(&self, settings: &Settings, rename: impl Fn(&str) -> String) -> Json {
        let renamed = |value: Json| match value.as_str() {
            Some(text) if self.names_file(text) => rename(text).into(),
            _ => value,
        };
        match self.value(settings) {
            Json::Array(items) => items.into_iter().map(renamed).collect(),
            other => renamed(other),
        }
    }

    /// Returns the value with any file by its name alone, which is the same from any folder.
    pub fn portable(&self, settings: &Settings) -> Json {
        self.with_files(settings, |path| path.rsplit(['/', '\\']).next().unwrap_or(path).into())
    }

    /// Returns the value as a user would type it; empty if unset.
    pub fn text(&self, settings: &Settings) -> String {
        value::show(&self.value(settings))
    }

    /// Gives `to` the value that this setting has in `from`.
    pub fn copy(&self, from: &Settings, to: &mut Settings) {
        if self.value(from) != self.value(to) {
            self.assign(to, &value::texts(&self.value(from)))
                .expect("a value that was valid stays valid");
        }
    }

    /// Whether the setting can be left without a value.
    pub fn is_optional(&self) -> bool {
        self.assign(&mut Settings::default(), &[String::new()]).is_ok()
    }

    /// Sets the value for every outcome.
    pub fn assign(&self, settings: &mut Settings, texts: &[String]) -> Result<()> {
        let had_length = settings.has_length();
        (self.write)(self, settings, texts).map_err(|advice| {
            let problem = say![self.key, " cannot be ", quoted(&texts.join(","))];
            Error::new(Concern::Setting, problem).remedy(advice)
        })?;
        settings.overrides.retain(|single| single.key != self.key);
        if settings.has_length() && !had_length {
            settings.begin_plan_by_share();
        }
        Ok(())
    }
}

impl Key {
    /// Returns the definition. Keys are numbered in the order of [`Setting::all`].
    pub fn setting(self) -> &'static Setting {
        let place = self as usize;
        super::PRESETS.get(place).unwrap_or_else(|| &super::SETTINGS[place - super::PRESETS.len()])
    }

    pub fn name(self) -> &'static str {
        self.setting().name
    }
}

impl std::fmt::Display for Key {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
