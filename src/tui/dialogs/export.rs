//! Saving the results in view.

use super::{Bench, Dialog, Flow, Message, window};
use crate::analysis::Results;
use crate::output;
use crate::record::files::{self, Existing};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::TextInput;
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::path::PathBuf;
use std::sync::Arc;

type Contents = Arc<dyn Fn() -> String + Send + Sync>;

struct Choice {
    label: String,
    /// The end of the file's name.
    suffix: String,
    contents: Contents,
}

pub struct Export {
    choices: Vec<Choice>,
    selected: usize,
    path: TextInput,
    inputs: Vec<PathBuf>,
    what_if: bool,
}

fn choices(results: &Arc<Results>) -> Vec<Choice> {
    let choice = |label: &str, suffix: &str, make: fn(&Results) -> String| {
        let results = results.clone();
        Choice { label: label.into(), suffix: suffix.into(), contents: Arc::new(move || make(&results)) }
    };
    vec![
        choice("CSV: every look of every outcome, for a spreadsheet", "-results.csv", output::csv::analysis),
        choice("JSON: the same with settings and warnings, for a program", "-results.json", output::json),
    ]
}

impl Export {
    pub fn new(app: &App) -> Option<Self> {
        let (results, setup) = (app.results()?, &app.study.as_ref()?.setup);
        let (choices, what_if) = (choices(results), !results.what_if.is_empty());
        let stem =
            setup.paths().first().map_or_else(|| "demo".into(), |path| path.with_extension("").display().to_string());
        let path = TextInput::new(format!("{stem}{}{}", if what_if { "-what-if" } else { "" }, choices[0].suffix));
        Some(Self { choices, selected: 0, path, inputs: setup.paths(), what_if })
    }

    /// For a table of counts made from records.
    pub fn of_table(bench: &Bench, table: Arc<str>) -> Self {
        let choice = Choice {
            label: "CSV: the table of counts, with nothing of any one person".into(),
            suffix: "-counts.csv".into(),
            contents: Arc::new(move || table.to_string()),
        };
        let source = bench.source.path().map_or_else(|| bench.source.stem().into(), PathBuf::from);
        let path = TextInput::new(format!("{}{}", source.with_extension("").display(), choice.suffix));
        let inputs =
            [Some(source), bench.settings.doses.clone(), bench.settings.rates.clone()].into_iter().flatten().collect();
        Self { choices: vec![choice], selected: 0, path, inputs, what_if: false }
    }

    fn select(&mut self, row: usize) {
        let typed = self.path.text();
        let stem = typed
            .strip_suffix(&self.choices[self.selected].suffix)
            .map_or_else(|| PathBuf::from(typed).with_extension("").display().to_string(), String::from);
        self.selected = row % self.choices.len();
        self.path = TextInput::new(stem + &self.choices[self.selected].suffix);
    }

    fn save(&self, app: &mut App) -> Flow {
        let (path, inputs) = (PathBuf::from(self.path.text().trim()), self.inputs.clone());
        if let Err(error) = files::check(&path, Existing::Replace, &inputs) {
            app.show_error("Not exported", &error);
            return Flow::Stay;
        }
        let (contents, question) =
            (self.choices[self.selected].contents.clone(), format!("{} exists already. Replace it?", path.display()));
        let existing = if path.exists() { Existing::Replace } else { Existing::Keep };
        let write = move |app: &mut App| {
            let work = move |_: &_| files::write(&path, contents().as_bytes(), existing, &inputs).map(|()| path);
            app.jobs.start(Lane::Export, work, |app, outcome| match outcome {
                Ok(path) => app.notice = Some(format!("Saved {}", path.display())),
                Err(error) => app.show_error("Not exported", &error),
            });
        };
        if existing == Existing::Keep {
            write(app);
            return Flow::Close;
        }
        let close_and_write = |app: &mut App| {
            app.dialogs.pop();
            write(app);
        };
        app.show(Message::question("Replace the file?", question, close_and_write));
        Flow::Stay
    }
}

impl Dialog for Export {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc => return Flow::Close,
            KeyCode::Enter => return self.save(app),
            KeyCode::Down | KeyCode::Tab => self.select(self.selected + 1),
            KeyCode::Up | KeyCode::BackTab => self.select(self.selected + self.choices.len() - 1),
            _ => drop(self.path.key(key)),
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.select(row);
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let (theme, rows) = (view.theme, self.choices.len());
        let title = if self.what_if { "Export what-if results" } else { "Export" };
        let inner = window(view, title, (72, rows as u16 + 4), area);
        for ((i, choice), row) in self.choices.iter().enumerate().zip(inner.rows()) {
            view.put(
                row,
                (0, 0),
                &format!(" {:70}", choice.label),
                if i == self.selected { theme.selected() } else { Style::new() },
            );
            view.on_click(row, Action::Field(i));
        }
        view.put(inner, (1, rows + 1), "Save as", theme.accent());
        view.put(inner, (9, rows + 1), &self.path.shown(usize::from(inner.width).saturating_sub(10)), Style::new());
    }

    fn hints(&self, _: &App) -> Hints {
        vec![("↑↓", "choose"), ("type", "edit the name"), ("Enter", "save"), ("Esc", "cancel")]
    }
}
