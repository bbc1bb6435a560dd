//! Choosing files: recent ones first, then a folder. A file's columns tell whether it holds counts, doses or rates.

use super::{Dialog, Flow, Mapper, window};
use crate::error::Need;
use crate::input::Source;
use crate::input::database::Address;
use crate::input::discover;
use crate::input::reports::files::holds_vaers;
use crate::input::rows::Part;
use crate::input::source::folder_of;
use crate::output::chart::Ink;
use crate::record::Setup;
use crate::record::memory::Recent;
use crate::routes::cohort::holds_persons;
use crate::settings::Settings;
use crate::study::names::fold;
use crate::text::{clipped, printable};
use crate::tui::app::App;
use crate::tui::dialogs::prepare;
use crate::tui::dialogs::typing;
use crate::tui::keys::Action;
use crate::tui::open;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{TextInput, file_name, scrolled, tail};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone)]
enum Entry {
    Recent(Recent),
    Demo,
    Folder(PathBuf),
    /// The folder in view, and the kind of records that it holds.
    Records(&'static str),
    /// The folder in view, which holds one study's tables.
    Tables,
    Typing,
    /// With its URL, if that has been typed.
    Database(Option<Address>),
    File(PathBuf),
}

type OnFile = Box<dyn FnOnce(&mut App, PathBuf)>;

/// What a single file is wanted for.
struct Request {
    title: &'static str,
    advice: String,
    on_file: OnFile,
}

#[derive(Default)]
pub struct Picker {
    /// The study being put together, and what it still needs.
    pending: Option<(Setup, Need)>,
    request: Option<Request>,
    shortcuts: Vec<Entry>,
    folder: PathBuf,
    entries: Vec<Entry>,
    typed: TextInput,
    selected: usize,
}

impl Picker {
    pub fn new(app: &App) -> Self {
        let recent = app
            .memory
            .recent
            .iter()
            .filter(|r| !r.data.is_empty() && r.data.iter().all(|p| p.exists()))
            .cloned()
            .map(Entry::Recent);
        let shortcuts = recent.chain([Entry::Demo, Entry::Typing, Entry::Database(None)]).collect();
        let beside = app.study.open.as_ref().map(|study| study.setup.paths()).unwrap_or_default();
        if let Some(coach) = app.study.coach.as_ref().filter(|coach| !coach.is_done()) {
            return Self::default().near(&[coach.folder.join(crate::lesson::practice::FILE)]);
        }
        Self { shortcuts, ..Self::default() }.near(&beside)
    }

    /// The earlier studies, if there are any.
    pub fn of_studies(app: &App) -> Option<Self> {
        let is_study = |entry: &Entry| matches!(entry, Entry::Recent(own) if Setup::is_study_file(&own.data[0]));
        // A picker looks into the folder's tables, which would hold up the first frame for nothing.
        app.memory
            .recent
            .iter()
            .find(|own| own.data.first().is_some_and(|path| Setup::is_study_file(path)))?;
        let mut picker = Self::new(app);
        picker.entries.sort_by_key(|entry| !is_study(entry));
        picker.entries.first().is_some_and(is_study).then_some(picker)
    }

    pub fn for_missing(setup: Setup, need: Need) -> Self {
        let beside = setup.paths();
        Self { pending: Some((setup, need)), ..Self::default() }.near(&beside)
    }

    /// Asks for one file, beginning in the folder of the first of `beside`.
    pub fn for_file(
        title: &'static str,
        advice: String,
        beside: &[PathBuf],
        on_file: impl FnOnce(&mut App, PathBuf) + 'static,
    ) -> Self {
        let request = Some(Request { title, advice, on_file: Box::new(on_file) });
        Self { request, ..Self::default() }.near(beside)
    }

    fn near(mut self, paths: &[PathBuf]) -> Self {
        self.enter(paths.first().map_or(Path::new("."), |path| folder_of(path)));
        self
    }

    /// Whether anything can be opened, as against one file being wanted.
    fn is_free(&self) -> bool {
        self.pending.is_none() && self.request.is_none()
    }

    fn enter(&mut self, folder: &Path) {
        self.folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let listing = std::fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let mut paths: Vec<(bool, PathBuf)> = listing
            .filter(|path| !file_name(path).starts_with(['.', '~']))
            .map(|path| (!path.is_dir(), path))
            .collect();
        paths.retain(|(is_file, path)| {
            !is_file
                || path.extension().is_some_and(|e| {
                    discover::EXTENSIONS
                        .iter()
                        .chain(&["zip", "toml"])
                        .any(|known| e.eq_ignore_ascii_case(known))
                })
        });
        paths.sort_by_cached_key(|(is_file, path)| (!is_file, fold(&file_name(path))));
        // Looking into every zip of a folder of downloads would be slow.
        let names_vaers = paths.iter().any(|(_, path)| fold(&file_name(path)).contains("vaers"));
        let inside = paths
            .into_iter()
            .map(|(is_file, path)| if is_file { Entry::File(path) } else { Entry::Folder(path) });
        let parent = self.folder.parent().map(|parent| Entry::Folder(parent.into()));
        let is_free = self.is_free();
        let records = match &self.folder {
            folder if is_free && holds_persons(&Source::at(folder)) => {
                Some(Entry::Records("person-level records"))
            }
            folder => (is_free && names_vaers && holds_vaers(folder))
                .then_some(Entry::Records("VAERS reports")),
        };
        let has_tables = || {
            Some(discover::in_folder(&self.folder))
                .is_some_and(|found| found.data.is_some() && found.rates.is_some())
        };
        let tables = (is_free && records.is_none() && has_tables()).then_some(Entry::Tables);
        self.entries = records
            .into_iter()
            .chain(std::mem::take(&mut self.shortcuts))
            .chain(tables)
            .chain(inside)
            .chain(parent)
            .collect();
        self.typed.clear();
        self.selected = 0;
    }

    /// Returns the title, and what to do.
    fn heading(&self) -> (&'static str, String) {
        const DATABASE: &str = "Type its URL, as in postgresql://user@host/database. \
    The password is best kept in PGPASSWORD or the password file.";
        const ANY: &str = "Choose counts, a line list or a study file. \
    Doses and rates are asked for if needed, or replace those of the open study.";
        match (&self.request, &self.pending) {
            (Some(request), _) => (request.title, request.advice.clone()),
            (_, Some((setup, Need::Doses))) => {
                let lack = " needs a table of doses for the rates to apply to.";
                ("Now choose the doses", format!("{}{lack}", setup.inputs.name()))
            }
            (_, Some((setup, _))) => {
                let lack = " has no expected counts, so it needs a table of comparator rates.";
                ("Now choose the rates", format!("{}{lack}", setup.inputs.name()))
            }
            _ if Address::of(self.typed.text()).is_some() => ("Open a database", DATABASE.into()),
            _ => ("Open", ANY.into()),
        }
    }

    /// The name, and a remark.
    fn label(&self, entry: &Entry) -> (String, String) {
        match entry {
            Entry::Recent(recent) => {
                let names: Vec<String> = recent
                    .data
                    .iter()
                    .chain(&recent.doses)
                    .chain(&recent.rates)
                    .map(|path| file_name(path))
                    .collect();
                (names.join(" + "), format!("recent, in {}", file_name(folder_of(&recent.data[0]))))
            }
            Entry::Records(kind) => ("This whole folder".into(), (*kind).into()),
            Entry::Tables => ("This whole folder".into(), "counts, doses and rates".into()),
            Entry::Typing => ("Type or paste numbers".into(), "no file needed".into()),
            Entry::Database(None) => ("An OMOP database".into(), "PostgreSQL".into()),
            Entry::Database(Some(address)) => (address.to_string(), "database".into()),
            Entry::Demo => ("The demo".into(), "synthetic data".into()),
            Entry::Folder(path) if Some(&**path) == self.folder.parent() => {
                ("../".into(), "the folder above".into())
            }
            Entry::Folder(path) => (file_name(path) + "/", "folder".into()),
            Entry::File(path) => (file_name(path), String::new()),
        }
    }

    /// The entries that match the typed text, after the path that it spells, if any.
    fn shown(&self) -> Vec<Entry> {
        let typed = self.typed.text().trim().trim_matches(['"', '\'']);
        if let Some(address) = Address::of(typed).filter(|_| self.is_free()) {
            return vec![Entry::Database(Some(address))];
        }
        let home = typed
            .strip_prefix("~/")
            .zip(directories::UserDirs::new())
            .map(|(rest, user)| user.home_dir().join(rest));
        let path = Some(home.unwrap_or_else(|| self.folder.join(typed)))
            .filter(|path| typed.contains(['/', '\\', ':']) && path.exists());
        let spelt =
            path.map(|path| if path.is_dir() { Entry::Folder(path) } else { Entry::File(path) });
        spelt
            .into_iter()
            .chain(
                self.entries
                    .iter()
                    .filter(|entry| fold(&self.label(entry).0).contains(&fold(typed)))
                    .cloned(),
            )
            .collect()
    }

    fn choose(&mut self, app: &mut App) -> Flow {
        match self.shown().get(self.selected).cloned() {
            None => return Flow::Stay,
            Some(Entry::Folder(path)) => {
                self.enter(&path);
                return Flow::Stay;
            }
            Some(Entry::Tables) => {
                open::begin_with(
                    app,
                    Setup::of_tables(
                        vec![Source::File(self.folder.clone())],
                        app.study.defaults.clone(),
                    ),
                );
            }
            Some(Entry::Database(Some(address))) => {
                prepare::open(app, Source::Database(address), app.study.defaults.clone());
            }
            Some(Entry::Database(None)) => {
                (self.typed, self.selected) = (TextInput::new("postgresql://"), 0);
                return Flow::Stay;
            }
            Some(Entry::Typing) => typing::open(app),
            Some(Entry::Records(_)) => {
                prepare::open(app, Source::File(self.folder.clone()), app.study.defaults.clone());
            }
            Some(Entry::Demo) => open::study(app, Setup::demo(app.study.defaults.clone()), None),
            Some(Entry::Recent(Recent { data, doses, rates })) => {
                let settings = Settings {
                    doses: doses.or(app.study.defaults.doses.clone()),
                    rates: rates.or(app.study.defaults.rates.clone()),
                    ..app.study.defaults.clone()
                };
                open_files(app, data, settings);
            }
            Some(Entry::File(path)) if Setup::is_study_file(&path) && self.request.is_none() => {
                open_files(app, vec![path], app.study.defaults.clone());
            }
            Some(Entry::File(path)) if self.request.is_some() => {
                self.request
                    .take()
                    .into_iter()
                    .for_each(|request| (request.on_file)(app, path.clone()));
            }
            Some(Entry::File(path)) => {
                let (pending, source, settings) =
                    (self.pending.take(), Source::File(path.clone()), app.study.defaults.clone());
                let is_free = pending.is_none();
                app.jobs.start(
                    Lane::Open,
                    // A workbook of several sheets may hold any part, so unless one is wanted it is a study.
                    move |_| {
                        if is_free
                            && crate::input::table::Table::sheet_names(&source).len() > 1
                            && discover::with_file(source.path().unwrap_or(Path::new("")))
                                .data
                                .is_some_and(|own| own.1.is_some())
                        {
                            Part::Data
                        } else {
                            Part::of(&source, &settings)
                        }
                    },
                    move |app, part| open_as(app, path, part, pending),
                );
            }
        }
        Flow::Close
    }
}

fn open_files(app: &mut App, paths: Vec<PathBuf>, settings: Settings) {
    match Setup::open(paths.into_iter().map(Source::File).collect(), settings, Vec::new()) {
        Ok(setup) => open::study(app, setup, None),
        Err(error) => app.show_error("The file could not be opened", &error),
    }
}

/// Doses and rates join the study being put together, or else the open one.
fn open_as(app: &mut App, path: PathBuf, part: Part, pending: Option<(Setup, Need)>) {
    let part = match (part, pending.as_ref().map(|p| p.1)) {
        (Part::Data, Some(Need::Rates)) => Part::Rates,
        (Part::Data, Some(Need::Doses)) => Part::Doses,
        _ => part,
    };
    // With other rates or doses, it is no longer the study that a study file describes.
    let joined = pending
        .map(|p| p.0)
        .or(app.study.open.as_ref().map(|study| study.setup.clone()))
        .map(|setup| Setup { file: None, trial: None, ..setup });
    let source = Some(Source::File(path.clone()));
    match (part, joined) {
        (Part::Rates, Some(mut setup)) => {
            (setup.inputs.rates, setup.settings.rates) = (source, Some(path));
            open::study(app, setup, None);
        }
        (Part::Doses, Some(mut setup)) => {
            (setup.inputs.doses, setup.settings.doses) = (source, Some(path));
            open::study(app, setup, None);
        }
        _ => open::begin_with(
            app,
            Setup::of_tables(source.into_iter().collect(), app.study.defaults.clone()),
        ),
    }
}

impl Dialog for Picker {
    fn is_typing(&self) -> bool {
        true
    }

    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let last = self.shown().len().saturating_sub(1);
        match key.code {
            KeyCode::Esc => return Flow::Close,
            KeyCode::Tab => {
                if let Some(mapper) =
                    self.pending.as_ref().and_then(|own| Mapper::of_study(&own.0, None))
                {
                    app.show(mapper);
                    return Flow::Close;
                }
            }
            KeyCode::Left | KeyCode::Right if !self.typed.text().is_empty() => {
                self.typed.key(key);
            }
            KeyCode::Enter | KeyCode::Right => return self.choose(app),
            KeyCode::Up => self.selected = self.selected.checked_sub(1).unwrap_or(last),
            KeyCode::Down => self.selected = (self.selected + 1) % (last + 1),
            KeyCode::PageUp => self.selected = self.selected.saturating_sub(10),
            KeyCode::PageDown => self.selected = (self.selected + 10).min(last),
            KeyCode::Left => {
                self.folder.clone().parent().into_iter().for_each(|parent| self.enter(parent));
            }
            _ if self.typed.key(key) => self.selected = 0,
            _ => {}
        }
        Flow::Stay
    }

    fn click(&mut self, row: usize, app: &mut App) -> Flow {
        if std::mem::replace(&mut self.selected, row) == row {
            self.choose(app)
        } else {
            Flow::Stay
        }
    }

    fn render(&self, view: &mut View, _: &App, area: Rect) {
        let theme = view.theme;
        let (title, advice) = self.heading();
        let inner = window(view, title, (96, 30), area).inner(ratatui::layout::Margin::new(1, 0));
        let [words, place, typed, list] =
            Layout::vertical([Length(2), Length(1), Length(1), Fill(1)]).areas(inner);
        let width = usize::from(inner.width);
        view.paragraph(&advice, theme.faint(), words);
        view.put(
            place,
            (0, 0),
            &tail(&printable(&self.folder.to_string_lossy()), width),
            Style::new().bold(),
        );
        view.put(
            typed,
            (0, 0),
            &format!("Find: {}", self.typed.shown(width.saturating_sub(6))),
            theme.accent(),
        );
        let shown = self.shown();
        if shown.is_empty() {
            view.put(
                list,
                (0, 0),
                "Nothing matches. Type a full path, or clear this and press ← for the folder above.",
                theme.faint(),
            );
        }
        for ((i, entry), row) in shown
            .iter()
            .enumerate()
            .skip(scrolled(self.selected, shown.len(), list.height))
            .zip(list.rows())
        {
            let (name, remark) = self.label(entry);
            let (style, faint) = if i == self.selected {
                (theme.selected(), theme.selected())
            } else {
                (theme.ink(Ink::Other), theme.faint())
            };
            view.put(row, (0, 0), &format!("{:>width$}", clipped(&remark, 23)), faint);
            view.put(row, (0, 0), &clipped(&name, width.saturating_sub(24)), style);
            view.on_click(row, Action::Field(i));
        }
    }

    fn hints(&self, _: &App) -> Hints {
        let map = self.pending.as_ref().map(|_| ("Tab", "map the file instead"));
        let rest = [
            ("↑↓", "choose"),
            ("type", "find a name or path"),
            if self.typed.text().is_empty() {
                ("←", "folder above")
            } else {
                ("←→", "cursor")
            },
            ("Enter", "open"),
            ("Esc", "cancel"),
        ];
        map.into_iter().chain(rest).collect()
    }
}
