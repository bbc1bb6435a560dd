//! Saving the results in view.

use super::{Dialog, Flow, Message, Preparation, window};
use crate::analysis::Results;

use crate::output::chart::ChartKind;
use crate::output::report;
use crate::output::{self, mask};
use crate::record::files::{self, Existing};
use crate::settings::Value;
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

struct Choice {
    label: String,
    /// The end of the file's name.
    suffix: String,
    contents: Contents,
}

pub struct Export {
    title: &'static str,
    choices: Vec<Choice>,
    selected: usize,
    path: TextInput,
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

impl Export {
    pub fn new(app: &App) -> Option<Self> {
        let (results, setup, look) =
            (app.study.whole_results()?, &app.study.open.as_ref()?.setup, app.study.look);
        let appendix = app
            .screens
            .evaluate
            .current(&app.study, &app.jobs)
            .as_deref()
            .map(output::evaluation::document)
            .unwrap_or_default();
        let label = if appendix.is_empty() {
            "Report: to read, print or send (HTML)"
        } else {
            "Report, with the evaluation: to print or send (HTML)"
        };
        let whole = results.clone();
        let page = move |masked: bool| {
            let appendix =
                if masked { mask::evaluation(&whole, appendix.clone()) } else { appendix.clone() };
            let whole = Results::clone(&whole).with_outlooks();
            report::html(
                &if masked { mask::masked(&whole) } else { whole },
                &appendix,
                &report::today(),
            )
        };
        let mut choices = vec![
            Choice {
                label: label.into(),
                suffix: report::file_ending(results),
                contents: Arc::new(page),
            },
            choice(
                results,
                "CSV: every look of every outcome, for a spreadsheet",
                "-results.csv",
                output::csv::analysis,
            ),
            choice(
                results,
                "JSON: the same with settings and warnings, for a program",
                "-results.json",
                output::json,
            ),
        ];
        if let Some(index) = app
            .study
            .outcome()
            .and_then(|shown| results.outcomes.iter().position(|o| o.name == shown.name))
        {
            for (kind, word) in ChartKind::ALL.into_iter().zip(ChartKind::CHOICES) {
                let label = format!(
                    "Chart: {}, of {} at look {} (SVG)",
                    match kind {
                        ChartKind::Llr | ChartKind::Rr => word.to_uppercase(),
                        _ => crate::settings::words::choice(word),
                    },
                    clipped(&results.outcomes[index].name, 30),
                    look + 1
                );
                choices.push(choice(results, &label, &format!("-{word}.svg"), move |results| {
                    kind.file(results, &results.outcomes[index], look)
                }));
            }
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

    /// For a table of counts made from records.
    pub fn of_table(preparation: &Preparation, table: Arc<str>) -> Self {
        let label = "CSV: the table for the monitor, with nothing of any one person";
        Self::of_text(label, (&preparation.stem(), "-counts.csv"), table, preparation.paths())
    }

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
        let (path, inputs, masked) =
            (PathBuf::from(self.path.text().trim()), self.inputs.clone(), self.mask == Some(true));
        if let Err(error) = files::check(&path, Existing::Replace, &inputs) {
            app.show_error("Not exported", &error);
            return Flow::Stay;
        }
        let (contents, question) = (
            self.choices[self.selected].contents.clone(),
            format!("{} exists already. Replace it?", file_name(&path)),
        );
        let existing = if path.exists() { Existing::Replace } else { Existing::Keep };
        // Without a byte-order mark, Excel reads a CSV file in the local code page and garbles its accents.
        let mark = if self.choices[self.selected].suffix.rsplit('.').next() == Some("csv") {
            "\u{feff}"
        } else {
            ""
        };
        let write = move |app: &mut App| {
            let work = move |_: &_| {
                files::write(
                    &path,
                    [mark, &contents(masked)].concat().as_bytes(),
                    existing,
                    &inputs,
                )
                .map(|()| path)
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
        let (theme, rows) = (view.theme, self.choices.len() + usize::from(self.mask.is_some()));
        let inner = window(view, self.title, (72, rows as u16 + 4), area);
        for ((i, choice), row) in self.choices.iter().enumerate().zip(inner.rows()) {
            view.put(
                row,
                (0, 0),
                &format!(" {:70}", choice.label),
                if i == self.selected { theme.selected() } else { Style::new() },
            );
            view.on_click(row, Action::Field(i));
        }
        if let Some(masked) = self.mask {
            view.put(
                inner,
                (1, rows),
                &format!(
                    "[{}] Mask counts below {}",
                    if masked { "x" } else { " " },
                    mask::SMALLEST
                ),
                Style::new(),
            );
        }
        view.put(inner, (1, rows + 1), "Save as", theme.accent());
        view.put(
            inner,
            (9, rows + 1),
            &self.path.shown(usize::from(inner.width).saturating_sub(10)),
            Style::new(),
        );
    }

    fn hints(&self, _: &App) -> Hints {
        let mask = self.mask.map(|_| ("Tab", "mask"));
        [("↑↓", "choose"), ("type", "edit the name")]
            .into_iter()
            .chain(mask)
            .chain([("Enter", "save"), ("Esc", "cancel")])
            .collect()
    }
}
