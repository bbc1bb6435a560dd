//! Remedies: changes of settings that would settle a notice.

use super::Medium;
use crate::error::Result;
use crate::settings::{Form, Key, Settings, value};
use crate::text::typed;

/// One step of a remedy.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    /// Gives the setting this value. A setting that holds a list gains it.
    Set(Key, String),
    /// The user must choose the value. The text is an example, a placeholder such as FILE, or
    /// empty.
    Ask(Key, String),
    /// Returns the setting to its default.
    Reset(Key),
}

impl Change {
    /// Returns the setting that is changed.
    pub fn key(&self) -> Key {
        match self {
            Self::Set(key, _) | Self::Ask(key, _) | Self::Reset(key) => *key,
        }
    }

    /// Returns the value that the change gives, if it gives one.
    pub fn value(&self) -> Option<&str> {
        if let Self::Set(_, value) = self { Some(value) } else { None }
    }

    /// Returns the change as it is typed on the command line.
    fn as_flag(&self) -> String {
        let flag = format!("--{}", self.key());
        let is_switch = self.key().setting().form == Form::Switch;
        match self {
            Self::Set(_, value) if is_switch && value == "true" => flag,
            Self::Set(_, value) if is_switch => format!("{flag}={value}"),
            Self::Set(_, value) => format!("{flag} {}", for_shell(value)),
            Self::Ask(_, example) if !example.is_empty() => format!("{flag} {example}"),
            Self::Ask(..) | Self::Reset(_) => flag,
        }
    }

    /// Returns the change as a sentence on screen names it.
    fn as_label(&self) -> String {
        let setting = self.key().setting();
        match self {
            Self::Set(_, value) => format!("\"{}: {}\"", setting.label, setting.shown_text(value)),
            Self::Ask(..) | Self::Reset(_) => format!("\"{}\"", setting.label),
        }
    }

    /// Returns the change as an order, for a list of choices on screen.
    fn as_choice(&self) -> String {
        let setting = self.key().setting();
        match self {
            Self::Set(_, value) => {
                format!("set \"{}\" to {}", setting.label, setting.shown_text(value))
            }
            Self::Ask(..) => format!("choose \"{}\"", setting.label),
            Self::Reset(_) => format!("clear \"{}\"", setting.label),
        }
    }

    /// Returns the texts that the setting holds after the change, or `None` if the user must say.
    pub fn texts(&self, settings: &Settings) -> Option<Vec<String>> {
        let setting = self.key().setting();
        match self {
            Self::Set(_, text) if setting.form == Form::Repeated => {
                let mut texts = value::texts(&setting.value(settings));
                texts.retain(|known| known != text);
                texts.push(text.clone());
                Some(texts)
            }
            Self::Set(_, text) => Some(vec![text.clone()]),
            Self::Reset(_) => Some(value::texts(&setting.value(&Settings::default()))),
            Self::Ask(..) => None,
        }
    }
}

/// Quotes a value that a shell would split or interpret. In NAME=VALUE each side is quoted.
fn for_shell(value: &str) -> String {
    match value.split_once('=') {
        // The name may begin with its file, as in doses:look=Week.
        Some((name, rest)) => {
            let name: Vec<String> = name.split(':').map(typed).collect();
            format!("{}={}", name.join(":"), typed(rest))
        }
        None => typed(value),
    }
}

/// Changes of settings that belong together.
#[derive(Debug, Clone, PartialEq)]
pub struct Remedy(Vec<Change>);

impl Remedy {
    /// Joins two remedies that work only together.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Returns its steps, in the order in which they are made.
    pub fn changes(&self) -> &[Change] {
        &self.0
    }

    /// Makes every change that needs no answer from the user.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        for change in &self.0 {
            if let Some(texts) = change.texts(settings) {
                change.key().setting().assign(settings, &texts)?;
            }
        }
        Ok(())
    }

    /// Returns the remedy as it stands inside a sentence.
    pub fn shown(&self, medium: Medium) -> String {
        match medium {
            Medium::CommandLine => self.joined(Change::as_flag, " "),
            Medium::Screen => self.joined(Change::as_label, " with "),
        }
    }

    /// Returns the remedy as a line in a list of choices.
    pub fn choice(&self) -> String {
        super::safe(&crate::text::capitalised(&self.joined(Change::as_choice, ", and ")))
    }

    fn joined(&self, shown: fn(&Change) -> String, separator: &str) -> String {
        self.0.iter().map(shown).collect::<Vec<_>>().join(separator)
    }
}

impl Key {
    /// Proposes a value, as in `--rule spending`.
    pub fn set_to(self, value: impl Into<String>) -> Remedy {
        Remedy(vec![Change::Set(self, value.into())])
    }

    /// Proposes turning a switch on, as in `--cumulative`.
    pub fn turn_on(self) -> Remedy {
        self.set_to("true")
    }

    /// Proposes that the user choose a value, as in `--max-expected`.
    pub fn ask(self) -> Remedy {
        self.such_as("")
    }

    /// Proposes the same with an example or a placeholder, as in `--doses FILE`.
    pub fn such_as(self, example: impl Into<String>) -> Remedy {
        Remedy(vec![Change::Ask(self, example.into())])
    }

    /// Proposes dropping the setting.
    pub fn reset(self) -> Remedy {
        Remedy(vec![Change::Reset(self)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remedy_is_flags_on_the_command_line_and_labels_on_screen() {
        let remedy = Key::Rule.set_to("spending").and(Key::MaxExpected.such_as("20"));
        assert_eq!(remedy.shown(Medium::CommandLine), "--rule spending --max-expected 20");
        assert_eq!(
            remedy.choice(),
            "Set \"Kind of boundary\" to spending, and choose \"Limit, in expected events\""
        );
        assert_eq!(Key::Cumulative.turn_on().shown(Medium::CommandLine), "--cumulative");
        let column = Key::Column.set_to("observed=AE count");
        assert_eq!(column.shown(Medium::CommandLine), "--column observed=\"AE count\"");
    }

    #[test]
    fn a_remedy_adds_to_a_list_and_leaves_open_what_the_user_must_choose() {
        let mut settings = Settings::of("where=sex=female alpha=0.01");
        let remedy = Key::Where.set_to("site=A").and(Key::Alpha.reset()).and(Key::Z.ask());
        remedy.apply(&mut settings).unwrap();
        assert_eq!(settings, Settings::of("where=sex=female;site=A"));
    }
}
