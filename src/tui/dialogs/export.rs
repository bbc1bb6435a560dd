//! Saving the results in view.

use super::{Dialog, Flow, Message, Preparation, window};
use crate::analysis::Results;
use crate::output::chart::ChartKind;
use crate::output::{self, mask, report};
use crate::record::files::{self, Existing};
use crate::settings::{Value, words};
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{TextInput, file_name};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use ratatui::style::Style;
use std::path::PathBuf;
use std::sync::Arc;

/// Makes the contents, with small counts masked or not.
type Contents = Arc<dyn Fn(bool) -> String + Send + Sync>;

/// One thing that can be saved.
struct Choice {
    label: String,
    /// The end of the file's name.
    suffix: String,
    contents: Contents,
}

/// A list of what can be saved, and the name of the file to write.
pub struct Export {
    title: &'static str,
    choices: Vec<Choice>,
    selected: usize,
    path: TextInput,
    /// The study's own files, which are never replaced.
    inputs: Vec<PathBuf>,
    /// `None` where masking does not apply.
    mask: Option<bool>,
}

fn choice(
    results: &Arc<Results>,
    label: &str,
    suffix: &str,
    make: impl Fn(&Results) -> String + Send + Sync + 'static,
) -> Choice {
    let results = results.clone();
    Choice {
        label: label.into(),
        suffix: suffix.into(),
        contents: Arc::new(move |masked| {
            let results = Results::clone(&results).with_outlooks();
            if masked { make(&mask::masked(&results)) } else { make(&results) }
        }),
    }
}

/// Offers the report, with the evaluation as its appendix if one has been made.
fn report_choice(app: &App, results: &Arc<Results>) -> Choice {
    let evaluation = app.screens.evaluate.current(&app.study, &app.jobs);
    let appendix = evaluation.as_deref().map(output::evaluation::document).unwrap_or_default();
    let label = if appendix.is_empty() {
        "Report: to read, print or send (HTML)"
    } else {
        "Report, with the evaluation: to print or send (HTML)"
    };
    let suffix = report::file_ending(results);
    let results = results.clone();
    let page = move |masked: bool| {
        let appendix =
            if masked { mask::evaluation(&results, appendix.clone()) } else { appendix.clone() };
        let results = Results::clone(&results).with_outlooks();
        let shown = if masked { mask::masked(&results) } else { results };
        report::html(&shown, &appendix, &report::today())
    };
    Choice { label: label.into(), suffix, contents: Arc::new(page) }
}

/// Offers each chart of the series at this place in the results.
fn chart_choices(results: &Arc<Results>, series: usize, look: usize) -> Vec<Choice> {
    let name = clipped(&results.outcomes[series].name, 30);
    let mut choices = Vec::new();
    for (kind, word) in ChartKind::ALL.into_iter().zip(ChartKind::CHOICES) {
        let chart = match kind {
            ChartKind::Llr | ChartKind::Rr => word.to_uppercase(),
            _ => words::choice(word),
        };
        let label = format!("Chart: {chart}, of {name} at look {} (SVG)", look + 1);
        let make = move |results: &Results| kind.file(results, &results.outcomes[series], look);
        choices.push(choice(results, &label, &format!("-{word}.svg"), make));
    }
    choices
}

impl Export {
    /// Offers the results in view, or returns `None` if there are none.
    pub fn new(app: &App) -> Option<Self> {
        let results = app.study.whole_results()?;
        let setup = app.study.setup()?;
        let csv = "CSV: every look of every outcome, for a spreadsheet";
        let json = "JSON: the same with settings and warnings, for a program";
        let mut choices = vec![
            report_choice(app, results),
            choice(results, csv, "-results.csv", output::csv::analysis),
            choice(results, json, "-results.json", output::json),
        ];
        if let Some(shown) = app.study.outcome()
            && let Some(place) =
                results.outcomes.iter().position(|series| series.name == shown.name)
        {
            choices.extend(chart_choices(results, place, app.study.look));
        }
        let stem = setup
            .paths()
            .first()
            .map_or_else(|| "demo".into(), |path| path.with_extension("").display().to_string());
        let (title, mark) = if results.what_if.is_empty() {
            ("Export", "")
        } else {
            ("Export what-if results", "-what-if")
        };
        let path = TextInput::new(format!("{stem}{mark}{}", choices[0].suffix));
        Some(Self { title, choices, selected: 0, path, inputs: setup.paths(), mask: Some(false) })
    }

    /// Offers a table of counts that was made from records.
    pub fn of_table(preparation: &Preparation, table: Arc<str>) -> Self {
        let label = "CSV: the table for the monitor, with nothing of any one person";
        Self::of_text(label, (&preparation.stem(), "-counts.csv"), table, preparation.paths())
    }

    /// Offers one text that is ready, under the name `stem` and `suffix`.
    pub fn of_text(
        label: &str,
        (stem, suffix): (&str, &str),
        text: Arc<str>,
        inputs: Vec<PathBuf>,
    ) -> Self {
        let choice = Choice {
            label: label.into(),
            suffix: suffix.into(),
            contents: Arc::new(move |_| text.to_string()),
        };
        Self {
            title: "Save the table",
            choices: vec![choice],
            selected: 0,
            path: TextInput::new([stem, suffix].concat()),
            inputs,
            mask: None,
        }
    }

    /// Selects a choice, and gives the file's name its ending.
    fn select(&mut self, row: usize) {
        let typed = self.path.text();
        let stem = typed.strip_suffix(&self.choices[self.selected].suffix).map_or_else(
            || PathBuf::from(typed).with_extension("").display().to_string(),
            String::from,
        );
        self.selected = row % self.choices.len();
        self.path = TextInput::new(stem + &self.choices[self.selected].suffix);
    }

    fn save(&self, app: &mut App) -> Flow {
        let path = PathBuf::from(self.path.text().trim());
        let inputs = self.inputs.clone();
        let masked = self.mask == Some(true);
        if let Err(error) = files::check(&path, Existing::Replace, &inputs) {
            app.show_error("Not exported", &error);
            return Flow::Stay;
        }
        let choice = &self.choices[self.selected];
        let contents = choice.contents.clone();
        let question = format!("{} exists already. Replace it?", file_name(&path));
        let existing = if path.exists() { Existing::Replace } else { Existing::Keep };
        // Without a byte-order mark, Excel reads a CSV file in the local code page and garbles its
        // accents.
        let mark = if choice.suffix.rsplit('.').next() == Some("csv") { "\u{feff}" } else { "" };
        let write = move |app: &mut App| {
            let work = move |_: &_| {
                let text = [mark, &contents(masked)].concat();
                files::write(&path, text.as_bytes(), existing, &inputs).map(|()| path)
            };
            app.jobs.start(Lane::Export, work, |app, outcome| match outcome {
                Ok(path) => app.notice = Some(format!("Saved {}", file_name(&path))),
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
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        match key.code {
            KeyCode::Esc => return Flow::Close,
            KeyCode::Enter => return self.save(app),
            KeyCode::Tab => self.mask = self.mask.map(|masked| !masked),
            KeyCode::Down => self.select(self.selected + 1),
            KeyCode::Up => self.select(self.selected + self.choices.len() - 1),
            _ => drop(self.path.key(key)),
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.select(row);
        Flow::Stay
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let theme = view.theme;
        let rows = self.choices.len() + usize::from(self.mask.is_some());
        let inner = window(view, self.title, (72, rows as u16 + 4), area);
        for ((i, choice), row) in self.choices.iter().enumerate().zip(inner.rows()) {
            let label = format!(" {:70}", choice.label);
            view.put(row, (0, 0), &label, theme.selected_if(i == self.selected));
            view.on_click(row, Action::Field(i));
        }
        if let Some(masked) = self.mask {
            let tick = if masked { "x" } else { " " };
            let line = format!("[{tick}] Mask counts below {}", mask::SMALLEST);
            view.put(inner, (1, rows), &line, Style::new());
        }
        view.put(inner, (1, rows + 1), "Save as", theme.accent());
        let path = self.path.shown(usize::from(inner.width).saturating_sub(10));
        view.put(inner, (9, rows + 1), &path, Style::new());
    }

    fn hints(&self, _: &App) -> Hints {
        let mut hints = vec![("↑↓", "choose"), ("type", "edit the name")];
        if self.mask.is_some() {
            hints.push(("Tab", "mask"));
        }
        hints.extend([("Enter", "save"), ("Esc", "cancel")]);
        hints
    }
}
