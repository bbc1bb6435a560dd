//! A list of settings to step through or type. Names, ranges and help come from their definitions.

use super::{TextInput, scrolled};
use crate::error::Error;
use crate::settings::words::relabelled;
use crate::settings::{Form as Shape, Setting, Settings};
use crate::text::{clipped, plain, wrap};
use crate::tui::keys::Action;
use crate::tui::view::View;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

#[derive(Debug, Clone, Default)]
pub struct Form {
    selected: usize,
    typing: Option<TextInput>,
    refusal: Option<Error>,
    /// Whether the fields after [`MORE`] are shown.
    all: bool,
}

/// In a list of fields, what follows this is shown only on request. A field that begins with `#` is a heading.
pub const MORE: &str = "+";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FormEvent {
    Changed,
    Used,
    Ignored,
}

/// The next value along a setting's choices or steps. Unset lies below the first.
/// An unset limit begins at the first step that reaches `size`.
fn stepped(setting: &Setting, settings: &Settings, forwards: bool, size: f64) -> Option<String> {
    let current = setting.text(settings);
    let unset = Some(String::new()).filter(|_| setting.is_optional());
    let offered = if setting.choices.is_empty() { setting.examples } else { setting.choices };
    if !offered.is_empty() {
        let choices: Vec<String> =
            unset.into_iter().chain(offered.iter().map(|&c| c.into())).collect();
        let place = choices.iter().position(|c| *c == current);
        return Some(
            choices[place
                .map_or(0, |i| (i + if forwards { 1 } else { choices.len() - 1 }) % choices.len())]
            .clone(),
        );
    }
    let mut steps = setting.steps.iter().copied();
    match current.split(',').next()?.parse::<f64>() {
        Ok(now) if forwards => steps.find(|&step| step > now).map(plain),
        Ok(now) => steps.rfind(|&step| step < now).map(plain).or(unset),
        Err(_) if setting.name.starts_with("max-") => {
            steps.find(|&step| step >= size).or(Some(size.ceil())).filter(|_| forwards).map(plain)
        }
        Err(_) => steps.find(|&step| step >= 0.0).filter(|_| forwards).map(plain),
    }
}

impl Form {
    pub fn select(&mut self, row: usize) {
        *self = Self { selected: row, all: self.all, ..Self::default() };
    }

    pub fn is_typing(&self) -> bool {
        self.typing.is_some()
    }

    fn shown<'a>(&self, fields: &[&'a str]) -> Vec<&'a str> {
        fields
            .iter()
            .copied()
            .take_while(|&name| self.all || name != MORE)
            .filter(|&name| name != MORE)
            .collect()
    }

    fn settings(&self, fields: &[&str]) -> Vec<&'static Setting> {
        self.shown(fields)
            .into_iter()
            .filter_map(|name| Setting::all().find(|setting| setting.name == name))
            .collect()
    }

    pub fn setting(&self, fields: &[&str]) -> Option<&'static Setting> {
        let settings = self.settings(fields);
        settings.get(self.selected).or(settings.last()).copied()
    }

    pub fn key(
        &mut self,
        key: KeyEvent,
        fields: &[&str],
        settings: &mut Settings,
        size: f64,
    ) -> FormEvent {
        let Some(setting) = self.setting(fields) else { return FormEvent::Ignored };
        let last = self.settings(fields).len() - 1;
        let row = self.selected.min(last);
        self.refusal = None;
        let text = match (&mut self.typing, key.code) {
            (Some(input), KeyCode::Enter) => Some(input.text().to_owned()),
            (Some(_), KeyCode::Esc) => return self.moved(row),
            (Some(input), _) => {
                input.key(key);
                None
            }
            (None, KeyCode::Up | KeyCode::Char('k')) => {
                return self.moved(row.checked_sub(1).unwrap_or(last));
            }
            (None, KeyCode::Down | KeyCode::Char('j')) => {
                return self.moved((row + 1) % (last + 1));
            }
            (None, KeyCode::Char('+')) if fields.contains(&MORE) => {
                self.all ^= true;
                return self.moved(if self.all { last + 1 } else { 0 });
            }
            (None, KeyCode::Left | KeyCode::Char('h')) => stepped(setting, settings, false, size),
            (None, KeyCode::Right | KeyCode::Char('l')) => stepped(setting, settings, true, size),
            (None, KeyCode::Enter) if !setting.choices.is_empty() => {
                stepped(setting, settings, true, size)
            }
            (None, KeyCode::Enter) => {
                // A number is quicker to retype than to edit.
                let is_number = setting.range.is_some() && setting.form == Shape::Single;
                self.typing = Some(TextInput::new(if is_number {
                    String::new()
                } else {
                    setting.text(settings)
                }));
                None
            }
            (None, KeyCode::Delete | KeyCode::Backspace) => {
                Some(setting.text(&Settings::default()))
            }
            _ => return FormEvent::Ignored,
        };
        match text.map(|text| settings.set_named(setting.name, &text)) {
            Some(Ok(())) => {
                self.typing = None;
                return FormEvent::Changed;
            }
            Some(Err(error)) => self.refusal = Some(error),
            None => {}
        }
        FormEvent::Used
    }

    fn moved(&mut self, row: usize) -> FormEvent {
        self.select(row);
        FormEvent::Used
    }

    /// The form's own hints, followed by these.
    pub fn hints(
        &self,
        more: &[(&'static str, &'static str)],
    ) -> Vec<(&'static str, &'static str)> {
        if self.is_typing() {
            return vec![("Enter", "set the value"), ("Esc", "cancel")];
        }
        [&[("↑↓", "choose"), ("←→", "change"), ("Enter", "type")], more].concat()
    }

    /// Values that differ from the baseline are marked. An error takes the place of the help.
    pub fn render(
        &self,
        view: &mut View,
        area: Rect,
        fields: &[&str],
        (settings, baseline): (&Settings, &Settings),
        error: Option<&Error>,
    ) {
        let Some(current) = self.setting(fields) else { return };
        let (theme, width) = (view.theme, usize::from(area.width));
        let problem = self
            .refusal
            .as_ref()
            .or(error)
            .map(|e| crate::text::capitalised(&relabelled(&e.to_string())));
        let help_rows = if area.height > 14 { 4 } else { 3 };
        let rows = problem.as_ref().map_or(help_rows, |text| {
            (text.lines().map(|l| wrap(l, width).len()).sum::<usize>() as u16)
                .min(area.height.saturating_sub(4))
        });
        let [list, rule, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(1),
            Constraint::Length(rows),
        ])
        .areas(area);
        let (shown, settings_shown) = (self.shown(fields), self.settings(fields));
        let first = scrolled(
            shown.iter().position(|&name| name == current.name).unwrap_or(0),
            shown.len(),
            list.height,
        );
        for (name, row) in shown.iter().skip(first).zip(list.rows()) {
            let Some(i) = settings_shown.iter().position(|setting| setting.name == *name) else {
                view.put(row, (1, 0), name.trim_start_matches('#'), theme.accent());
                continue;
            };
            let (setting, is_current) = (settings_shown[i], *name == current.name);
            let (text, changed) =
                (setting.shown(settings), setting.value(settings) != setting.value(baseline));
            let room = width.saturating_sub(setting.label.width() + 3).max(width / 2 - 1);
            let value = match &self.typing {
                Some(input) if is_current => input.shown(room),
                _ if text.is_empty() => "–".into(),
                _ => clipped(&text, room),
            };
            let style = match (is_current, changed) {
                (true, _) => theme.selected(),
                (_, true) => theme.alert(),
                _ => Style::new(),
            };
            let label = clipped(setting.label, width.saturating_sub(value.width() + 3));
            let gap = width.saturating_sub(label.width() + value.width() + 2);
            view.put(
                row,
                (0, 0),
                &format!("{}{label}{:gap$}{value} ", if changed { "*" } else { " " }, ""),
                style,
            );
            view.on_click(row, Action::Field(i));
        }
        let hidden = shown.len().saturating_sub(first + usize::from(list.height));
        let more = match (hidden, fields.contains(&MORE), self.all) {
            (0, false, _) => String::new(),
            (0, _, false) => " + more settings ".into(),
            (0, _, true) => " + fewer settings ".into(),
            _ => format!(" ↓ {hidden} more "),
        };
        view.put(rule, (0, 0), &format!("{more:─^width$}"), theme.faint());
        match problem {
            Some(text) => view.paragraph(&text, theme.alert(), below),
            None => view.paragraph(&relabelled(current.help), theme.faint(), below),
        };
    }
}
