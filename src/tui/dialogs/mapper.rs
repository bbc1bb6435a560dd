//! A preview of a file that needs help, in which the user says what each column holds.

use super::{Dialog, Flow, window};
use crate::error::Error;
use crate::input::rows::Part;
use crate::input::{Purpose, Source, Survey};
use crate::notice::Medium;
use crate::record::memory::Choices;
use crate::settings::{Key, Settings};
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::dialogs::prepare;
use crate::tui::keys::Action;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::scrolled;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;

/// Tries again with the settings that the user has chosen.
pub type Retry = Box<dyn FnOnce(&mut App, Settings)>;

/// One line: a setting of the whole file, or a column.
#[derive(Debug, Clone, Copy)]
enum Line {
    Setting(Key),
    Column(usize),
}

pub struct Mapper {
    source: Source,
    purpose: Purpose,
    settings: Settings,
    survey: Survey,
    /// What each column would be read as with no mapping.
    unmapped: Vec<String>,
    problem: String,
    selected: usize,
    retry: Option<Retry>,
}

impl Mapper {
    pub fn new(
        source: Source,
        purpose: Purpose,
        settings: Settings,
        problem: Option<&Error>,
        retry: Retry,
    ) -> Result<Self, Error> {
        let problem = problem.map_or_else(
            || "Change how a column is read, or the unit of a rate.".into(),
            |error| error.shown(Medium::Screen).lines().next().unwrap_or_default().into(),
        );
        let mut mapper = Self {
            source,
            purpose,
            settings,
            survey: Survey::default(),
            unmapped: Vec::new(),
            problem,
            selected: 0,
            retry: Some(retry),
        };
        mapper.look_again()?;
        mapper.selected = mapper
            .survey
            .read_as
            .iter()
            .position(String::is_empty)
            .map_or(0, |c| c + usize::from(mapper.survey.sheets.len() > 1));
        Ok(mapper)
    }

    fn look_again(&mut self) -> Result<(), Error> {
        let bare = self
            .purpose
            .survey(&self.source, &Settings { column: Vec::new(), ..self.settings.clone() })?;
        self.survey = self
            .purpose
            .survey(&self.source, &self.settings)
            .ok()
            .filter(|s| s.headers == bare.headers)
            .unwrap_or(bare.clone());
        self.unmapped = bare.read_as;
        Ok(())
    }

    fn lines(&self) -> Vec<Line> {
        let sheet = (self.survey.sheets.len() > 1).then(|| Line::Setting(self.purpose.sheet_key()));
        let whole_file: &[Key] = if self.purpose == Purpose::LineList {
            &[Key::DateOrder]
        } else {
            &[Key::DateOrder, Key::Decimal, Key::Cumulative, Key::Blank]
        };
        sheet
            .into_iter()
            .chain((0..self.survey.headers.len()).map(Line::Column))
            .chain(whole_file.iter().copied().map(Line::Setting))
            .collect()
    }

    fn value(&self, line: Line) -> String {
        match line {
            Line::Setting(key) => key.setting().text(&self.settings),
            Line::Column(c) => self.survey.read_as[c].clone(),
        }
    }

    /// Moves to the next or previous choice that passes the test.
    fn change(&mut self, forwards: bool, wanted: impl Fn(&str) -> bool) {
        let line = self.lines()[self.selected];
        let mut choices = match line {
            Line::Setting(key) if key == self.purpose.sheet_key() => self.survey.sheets.clone(),
            Line::Setting(key) => {
                let unset = key.setting().is_optional().then_some("");
                unset.iter().chain(key.setting().choices).map(|&choice| choice.into()).collect()
            }
            Line::Column(_) => self.purpose.choices(),
        };
        if !forwards {
            choices.reverse();
        }
        let after =
            choices.iter().position(|choice| *choice == self.value(line)).map_or(0, |i| i + 1);
        choices.rotate_left(after);
        match (line, choices.into_iter().find(|choice| wanted(choice))) {
            (Line::Column(c), Some(choice)) => self.survey.read_as[c] = choice,
            (Line::Setting(key), Some(choice)) => {
                let _ = self.settings.set(key, &choice);
                if key == self.purpose.sheet_key() && self.look_again().is_err() {
                    self.survey =
                        Survey { sheets: self.survey.sheets.clone(), ..Survey::default() };
                }
            }
            _ => {}
        }
    }

    fn accept(&mut self, app: &mut App) {
        let (headers, mut settings) = (&self.survey.headers, self.settings.clone());
        let is_unique = |c: usize| {
            !headers[c].is_empty() && headers.iter().filter(|h| **h == headers[c]).count() == 1
        };
        let changed = (0..headers.len()).filter(|&c| self.survey.read_as[c] != self.unmapped[c]);
        // Another file of the study may have the same header for something else.
        let file = match self.purpose {
            Purpose::Study(Part::Data)
                if self.settings.doses.is_none() && self.settings.rates.is_none() =>
            {
                String::new()
            }
            Purpose::Study(part) => format!("{}:", part.word()),
            Purpose::LineList => String::new(),
        };
        let own: Vec<String> = changed
            .map(|c| {
                format!(
                    "{file}{}={}",
                    self.survey.read_as[c],
                    if is_unique(c) { headers[c].clone() } else { (c + 1).to_string() }
                )
            })
            .collect();
        let is_for_another = |mapping: &str| {
            Part::ALL.iter().any(|&part| {
                Purpose::Study(part) != self.purpose
                    && mapping.starts_with(&format!("{}:", part.word()))
            })
        };
        settings.column.retain(|mapping| {
            is_for_another(mapping)
                || !headers.iter().any(|header| mapping.ends_with(&format!("={header}")))
        });
        settings.column.extend(own.clone());
        let chosen = self
            .lines()
            .into_iter()
            .filter_map(|line| if let Line::Setting(key) = line { Some(key) } else { None });
        let mut choices: Choices = chosen
            .filter(|key| !key.setting().is_default(&settings))
            .map(|key| (key.name().into(), vec![self.value(Line::Setting(key))]))
            .collect();
        choices.extend((!own.is_empty()).then(|| (Key::Column.name().into(), own)));
        if let Some(layout) = self.purpose.layout_key(&self.source) {
            app.memory.note_mapping(layout, choices);
        }
        self.retry.take().into_iter().for_each(|retry| retry(app, settings.clone()));
    }
}

impl Dialog for Mapper {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let count = self.lines().len();
        match key.code {
            KeyCode::Esc => return Flow::Close,
            KeyCode::Enter => {
                self.accept(app);
                return Flow::Close;
            }
            KeyCode::Up => self.selected = (self.selected + count - 1) % count,
            KeyCode::Down | KeyCode::Tab => self.selected = (self.selected + 1) % count,
            KeyCode::Left | KeyCode::Right => self.change(key.code == KeyCode::Right, |_| true),
            KeyCode::Char('L') if self.purpose == Purpose::Study(Part::Data) => {
                // This stays beneath, so that Esc comes back to it.
                prepare::open(app, self.source.clone(), self.settings.clone());
            }
            KeyCode::Char(c) => self.change(true, |choice| choice.to_lowercase().starts_with(c)),
            _ => {}
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.selected = row.min(self.lines().len() - 1);
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let (theme, lines) = (view.theme, self.lines());
        let inner = window(view, "What do the columns hold?", (120, lines.len() as u16 + 7), area)
            .inner(Margin::new(1, 0));
        let [words, titles, list] = Layout::vertical([Length(4), Length(1), Fill(1)]).areas(inner);
        view.paragraph(&self.problem, theme.alert(), Rect { height: 3, ..words });
        let width = usize::from(inner.width);
        let name = (width / 4).min(30);
        let row = |header: &str, value: &str, samples: &str| {
            format!(
                "{:width$}",
                format!("{:name$} {:31} {samples}", clipped(header, name), clipped(value, 31))
            )
        };
        view.put(titles, (0, 0), &row("Column", "Read as", "First values"), theme.faint().bold());
        for ((i, &line), place) in lines
            .iter()
            .enumerate()
            .skip(scrolled(self.selected, lines.len(), list.height))
            .zip(list.rows())
        {
            let (header, samples, unset) = match line {
                Line::Setting(key) => (key.setting().label, String::new(), "(from the file)"),
                Line::Column(c) => (
                    &*self.survey.headers[c],
                    self.survey
                        .rows
                        .iter()
                        .map(|row| clipped(&row[c], 20))
                        .collect::<Vec<_>>()
                        .join(" · "),
                    "(not used)",
                ),
            };
            let value = Some(self.value(line))
                .filter(|value| !value.is_empty())
                .unwrap_or_else(|| unset.into());
            let value = if matches!(line, Line::Setting(key) if key != self.purpose.sheet_key()) {
                crate::settings::words::choice(&value)
            } else {
                value.replace('_', " ")
            };
            let (value, style) = match line {
                _ if i == self.selected => (format!("‹{value}›"), theme.selected()),
                Line::Setting(_) => (value, theme.faint()),
                Line::Column(_) => (value, Style::new()),
            };
            view.put(place, (0, 0), &row(header, &value, &samples), style);
            view.on_click(place, Action::Field(i));
        }
    }

    fn hints(&self, _: &App) -> Hints {
        let list =
            (self.purpose == Purpose::Study(Part::Data)).then_some(("L", "it is a line list"));
        [("↑↓", "column"), ("←→ a-z", "change")]
            .into_iter()
            .chain(list)
            .chain([("Enter", "open"), ("Esc", "cancel")])
            .collect()
    }
}
