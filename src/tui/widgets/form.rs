//! A list of settings to step through or type. Names, ranges and help come from their definitions.

use super::{Field, Supposed, TextInput, scrolled, wrapped_rows};
use crate::error::Error;
use crate::notice::Medium;
use crate::settings::{Form as Shape, Key, Setting, Settings};
use crate::text::{capitalised, clipped, plain};
use crate::tui::keys::Action;
use crate::tui::view::View;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

/// The selection in a list of settings, and any value that is being typed.
#[derive(Debug, Clone, Default)]
pub struct Form {
    selected: usize,
    /// The selected setting, which stays selected as others come and go above it.
    key: Option<Key>,
    typing: Option<TextInput>,
    refusal: Option<Error>,
    /// Whether the fields after [`Field::More`] are shown.
    all: bool,
}

/// What a form did with a key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FormEvent {
    /// A setting has a new value.
    Changed,
    /// A supposition has this new value.
    Supposed(Supposed),
    Used,
    Ignored,
}

/// Returns the next value along a setting's choices or steps. Unset lies below the first. An unset
/// limit begins at the first step that reaches `size`.
fn stepped(setting: &Setting, settings: &Settings, forwards: bool, size: f64) -> Option<String> {
    let current = setting.text(settings);
    let unset = Some(String::new()).filter(|_| setting.is_optional());
    let offered = if setting.choices.is_empty() { setting.examples } else { setting.choices };
    if !offered.is_empty() {
        let choices: Vec<String> =
            unset.into_iter().chain(offered.iter().map(|&choice| choice.into())).collect();
        let place = choices.iter().position(|choice| *choice == current);
        let step = if forwards { 1 } else { choices.len() - 1 };
        let next = place.map_or(0, |place| (place + step) % choices.len());
        return Some(choices[next].clone());
    }
    let mut steps = setting.steps.iter().copied();
    match current.split(',').next()?.parse::<f64>() {
        Ok(now) if forwards => steps.find(|&step| step > now).map(plain),
        Ok(now) => steps.rfind(|&step| step < now).map(plain).or(unset),
        Err(_) if Key::LIMITS.contains(&setting.key) || Key::LENGTHS.contains(&setting.key) => {
            steps.find(|&step| step >= size).or(Some(size.ceil())).filter(|_| forwards).map(plain)
        }
        Err(_) => steps.find(|&step| step >= 0.0).filter(|_| forwards).map(plain),
    }
}

/// What a row shows.
#[derive(Default)]
struct Entry {
    label: &'static str,
    help: &'static str,
    text: String,
    changed: bool,
}

impl Entry {
    fn of(field: Field, settings: &Settings, baseline: &Settings) -> Self {
        match field {
            Field::Setting(key) => {
                let setting = key.setting();
                Self {
                    label: setting.label,
                    help: setting.help,
                    text: setting.shown(settings),
                    changed: setting.value(settings) != setting.value(baseline),
                }
            }
            Field::Supposed(supposed) => Self {
                label: supposed.label(),
                help: supposed.help(),
                text: supposed.shown(),
                changed: supposed.value.is_some(),
            },
            Field::Heading(_) | Field::More => Self::default(),
        }
    }
}

impl Form {
    pub fn select(&mut self, row: usize) {
        *self = Self { selected: row, all: self.all, ..Self::default() };
    }

    pub fn is_typing(&self) -> bool {
        self.typing.is_some()
    }

    fn shown(&self, fields: &[Field]) -> Vec<Field> {
        let wanted = fields.iter().copied().take_while(|&field| self.all || field != Field::More);
        wanted.filter(|&field| field != Field::More).collect()
    }

    /// Returns the rows that can be selected.
    fn rows(&self, fields: &[Field]) -> Vec<Field> {
        self.shown(fields).into_iter().filter(|field| !matches!(field, Field::Heading(_))).collect()
    }

    fn row(&self, rows: &[Field]) -> usize {
        let of_key = rows.iter().position(|&row| Some(row) == self.key.map(Field::Setting));
        of_key.unwrap_or(self.selected.min(rows.len().saturating_sub(1)))
    }

    fn current(&self, fields: &[Field]) -> Option<Field> {
        let rows = self.rows(fields);
        rows.get(self.row(&rows)).copied()
    }

    /// Returns the selected setting, unless the row is of another kind.
    pub fn setting(&self, fields: &[Field]) -> Option<&'static Setting> {
        if let Field::Setting(key) = self.current(fields)? { Some(key.setting()) } else { None }
    }

    /// Handles a key, and makes any change in `settings`. An unset limit begins at `size`.
    pub fn key(
        &mut self,
        key: KeyEvent,
        fields: &[Field],
        settings: &mut Settings,
        size: f64,
    ) -> FormEvent {
        let rows = self.rows(fields);
        let Some(last) = rows.len().checked_sub(1) else { return FormEvent::Ignored };
        let row = self.row(&rows);
        self.selected = row;
        self.refusal = None;
        match (&mut self.typing, key.code) {
            (Some(_), KeyCode::Esc) => self.moved(row),
            (Some(input), code) if code != KeyCode::Enter => {
                input.key(key);
                FormEvent::Used
            }
            (None, KeyCode::Up | KeyCode::Char('k')) => {
                self.moved(row.checked_sub(1).unwrap_or(last))
            }
            (None, KeyCode::Down | KeyCode::Char('j')) => self.moved((row + 1) % (last + 1)),
            (None, KeyCode::Char('+')) if fields.contains(&Field::More) => {
                self.all ^= true;
                self.moved(if self.all { last + 1 } else { 0 })
            }
            _ => match rows[row] {
                Field::Setting(current) => {
                    self.change_setting(key, current.setting(), settings, size)
                }
                Field::Supposed(supposed) => self.change_supposed(key, supposed),
                Field::Heading(_) | Field::More => FormEvent::Ignored,
            },
        }
    }

    fn change_supposed(&mut self, key: KeyEvent, supposed: Supposed) -> FormEvent {
        let value = match (&self.typing, key.code) {
            (Some(input), _) => supposed.read(input.text()),
            (None, KeyCode::Left | KeyCode::Char('h')) => Ok(supposed.stepped(false)),
            (None, KeyCode::Right | KeyCode::Char('l')) => Ok(supposed.stepped(true)),
            (None, KeyCode::Delete | KeyCode::Backspace) => Ok(None),
            (None, KeyCode::Enter) => {
                self.typing = Some(TextInput::default());
                return FormEvent::Used;
            }
            _ => return FormEvent::Ignored,
        };
        match value {
            Ok(value) => {
                self.typing = None;
                FormEvent::Supposed(Supposed { value, ..supposed })
            }
            Err(error) => {
                self.refusal = Some(error);
                FormEvent::Used
            }
        }
    }

    fn change_setting(
        &mut self,
        key: KeyEvent,
        setting: &Setting,
        settings: &mut Settings,
        size: f64,
    ) -> FormEvent {
        self.key = Some(setting.key);
        let text = match (&self.typing, key.code) {
            (Some(input), _) => Some(input.text().to_owned()),
            (None, KeyCode::Left | KeyCode::Char('h')) => stepped(setting, settings, false, size),
            (None, KeyCode::Right | KeyCode::Char('l')) => stepped(setting, settings, true, size),
            (None, KeyCode::Enter) if !setting.choices.is_empty() => {
                stepped(setting, settings, true, size)
            }
            (None, KeyCode::Enter) => {
                // A number is quicker to retype than to edit.
                let is_number = setting.range.is_some() && setting.form == Shape::Single;
                let begun = if is_number { String::new() } else { setting.text(settings) };
                self.typing = Some(TextInput::new(begun));
                None
            }
            (None, KeyCode::Delete | KeyCode::Backspace) => {
                Some(setting.text(&Settings::default()))
            }
            _ => return FormEvent::Ignored,
        };
        match text.map(|text| settings.set(setting.key, &text)) {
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

    /// Returns the form's own hints, followed by these.
    pub fn hints(
        &self,
        more: &[(&'static str, &'static str)],
    ) -> Vec<(&'static str, &'static str)> {
        if self.is_typing() {
            return vec![("Enter", "set the value"), ("Esc", "cancel")];
        }
        [&[("↑↓", "choose"), ("←→", "change"), ("Enter", "type")], more].concat()
    }

    fn render_entry(&self, view: &mut View, entry: &Entry, is_current: bool, row: Rect) {
        let width = usize::from(row.width);
        let room = width.saturating_sub(entry.label.width() + 3).max(width / 2 - 1);
        let value = match &self.typing {
            Some(input) if is_current => input.shown(room),
            _ if entry.text.is_empty() => "–".into(),
            _ => clipped(&entry.text, room),
        };
        let style = match (is_current, entry.changed) {
            (true, _) => view.theme.selected(),
            (_, true) => view.theme.alert(),
            _ => Style::new(),
        };
        let label = clipped(entry.label, width.saturating_sub(value.width() + 3));
        let gap = width.saturating_sub(label.width() + value.width() + 2);
        let mark = if entry.changed { "*" } else { " " };
        view.put(row, (0, 0), &format!("{mark}{label}{:gap$}{value} ", ""), style);
    }

    /// Draws the form. Values that differ from the baseline are marked, and an error takes the
    /// place of the help.
    pub fn render(
        &self,
        view: &mut View,
        area: Rect,
        fields: &[Field],
        (settings, baseline): (&Settings, &Settings),
        error: Option<&Error>,
    ) {
        let Some(current) = self.current(fields) else { return };
        let theme = view.theme;
        let width = usize::from(area.width);
        let error = self.refusal.as_ref().or(error);
        let problem = error.map(|error| capitalised(&error.shown(Medium::Screen)));
        let rows = match &problem {
            Some(text) => wrapped_rows(text, width).min(area.height.saturating_sub(4)),
            None if area.height > 14 => 4,
            None => 3,
        };
        let [list, rule, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(1),
            Constraint::Length(rows),
        ])
        .areas(area);
        let shown = self.shown(fields);
        let selectable = self.rows(fields);
        let place = shown.iter().position(|&field| field == current).unwrap_or(0);
        let first = scrolled(place, shown.len(), list.height);
        for (&field, row) in shown.iter().skip(first).zip(list.rows()) {
            if let Field::Heading(heading) = field {
                view.put(row, (1, 0), heading, theme.accent());
            }
            let Some(i) = selectable.iter().position(|&other| other == field) else { continue };
            self.render_entry(view, &Entry::of(field, settings, baseline), field == current, row);
            view.on_click(row, Action::Field(i));
        }
        let hidden = shown.len().saturating_sub(first + usize::from(list.height));
        let more = match (hidden, fields.contains(&Field::More), self.all) {
            (0, false, _) => String::new(),
            (0, _, false) => " + more settings ".into(),
            (0, _, true) => " + fewer settings ".into(),
            _ => format!(" ↓ {hidden} more "),
        };
        view.put(rule, (0, 0), &format!("{more:─^width$}"), theme.faint());
        match problem {
            Some(text) => view.paragraph(&text, theme.alert(), below),
            None => {
                view.paragraph(Entry::of(current, settings, baseline).help, theme.faint(), below)
            }
        };
    }
}
