//! Choosing files: recent ones first, then a folder. A file's columns tell whether it holds counts,
//! doses or rates.

use super::{Dialog, Flow, Mapper, window};
use crate::error::Need;
use crate::input::database::Address;
use crate::input::reports::files::holds_vaers;
use crate::input::rows::Part;
use crate::input::source::folder_of;
use crate::input::table::Table;
use crate::input::{Source, discover};
use crate::lesson::practice;
use crate::output::chart::Ink;
use crate::record::Setup;
use crate::record::memory::Recent;
use crate::routes::cohort::holds_persons;
use crate::settings::Settings;
use crate::study::names::fold;
use crate::text::{clipped, printable};
use crate::tui::app::App;
use crate::tui::dialogs::{prepare, typing};
use crate::tui::keys::Action;
use crate::tui::open;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{TextInput, file_name, scrolled, tail};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use std::path::{Path, PathBuf};

/// One row of the list.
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

impl Entry {
    fn at(path: PathBuf) -> Self {
        if path.is_dir() { Self::Folder(path) } else { Self::File(path) }
    }

    fn path(&self) -> Option<&Path> {
        match self {
            Self::Folder(path) | Self::File(path) => Some(path),
            _ => None,
        }
    }

    fn folded_name(&self) -> String {
        self.path().map(|path| fold(&file_name(path))).unwrap_or_default()
    }
}

/// Returns the files of a folder that could be opened, and then its folders, each by name.
fn contents(folder: &Path) -> Vec<Entry> {
    let listing = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let visible =
        listing.map(|entry| entry.path()).filter(|path| !file_name(path).starts_with(['.', '~']));
    let mut entries: Vec<Entry> = visible.map(Entry::at).collect();
    entries.retain(|entry| !matches!(entry, Entry::File(path) if !has_known_extension(path)));
    entries.sort_by_cached_key(|entry| (matches!(entry, Entry::Folder(_)), entry.folded_name()));
    entries
}

fn has_known_extension(path: &Path) -> bool {
    let mut known = discover::EXTENSIONS.iter().chain(&["zip", "toml"]);
    path.extension().is_some_and(|end| known.any(|known| end.eq_ignore_ascii_case(known)))
}

/// Names the records that a folder holds, if it holds any.
fn kind_of_records(folder: &Path, contents: &[Entry]) -> Option<&'static str> {
    if holds_persons(&Source::at(folder)) {
        return Some("person-level records");
    }
    // Looking into every zip of a folder of downloads would be slow.
    let names_vaers = contents.iter().any(|entry| entry.folded_name().contains("vaers"));
    (names_vaers && holds_vaers(folder)).then_some("VAERS reports")
}

fn holds_tables(folder: &Path) -> bool {
    let found = discover::in_folder(folder);
    found.data.is_some() && found.rates.is_some()
}

type OnFile = Box<dyn FnOnce(&mut App, PathBuf)>;

/// A study that cannot be opened until it has one more file.
struct Pending {
    setup: Setup,
    need: Need,
}

/// What a single file is wanted for.
struct Request {
    title: &'static str,
    advice: String,
    on_file: OnFile,
}

/// A list of things to open, narrowed by what is typed.
#[derive(Default)]
pub struct Picker {
    /// The study being put together, if one is.
    pending: Option<Pending>,
    request: Option<Request>,
    shortcuts: Vec<Entry>,
    folder: PathBuf,
    entries: Vec<Entry>,
    typed: TextInput,
    selected: usize,
}

impl Picker {
    /// Offers anything that can be opened, beginning in the folder of the open study.
    pub fn new(app: &App) -> Self {
        let still_exists = |recent: &&Recent| {
            !recent.data.is_empty() && recent.data.iter().all(|path| path.exists())
        };
        let recent = app.memory.recent.iter().filter(still_exists).cloned().map(Entry::Recent);
        let shortcuts = recent.chain([Entry::Demo, Entry::Typing, Entry::Database(None)]).collect();
        let beside = app.study.setup().map(Setup::paths).unwrap_or_default();
        if let Some(coach) = app.study.coach.as_ref().filter(|coach| !coach.is_done()) {
            return Self::default().near(&[coach.folder.join(practice::FILE)]);
        }
        Self { shortcuts, ..Self::default() }.near(&beside)
    }

    /// Offers the earlier studies first, or returns `None` if there are none.
    pub fn of_studies(app: &App) -> Option<Self> {
        let has_study_file =
            |recent: &Recent| recent.data.first().is_some_and(|path| Setup::is_study_file(path));
        let is_study =
            |entry: &Entry| matches!(entry, Entry::Recent(recent) if has_study_file(recent));
        // A picker looks into the folder's tables, which would hold up the first frame for nothing.
        if !app.memory.recent.iter().any(has_study_file) {
            return None;
        }
        let mut picker = Self::new(app);
        picker.entries.sort_by_key(|entry| !is_study(entry));
        picker.entries.first().is_some_and(is_study).then_some(picker)
    }

    /// Asks for the doses or the rates that a study lacks.
    pub fn for_missing(setup: Setup, need: Need) -> Self {
        let beside = setup.paths();
        Self { pending: Some(Pending { setup, need }), ..Self::default() }.near(&beside)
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
        let contents = contents(&self.folder);
        let mut entries = Vec::new();
        let records = if self.is_free() { kind_of_records(&self.folder, &contents) } else { None };
        entries.extend(records.map(Entry::Records));
        entries.append(&mut self.shortcuts);
        if self.is_free() && records.is_none() && holds_tables(&self.folder) {
            entries.push(Entry::Tables);
        }
        entries.extend(contents);
        entries.extend(self.folder.parent().map(|parent| Entry::Folder(parent.into())));
        self.entries = entries;
        self.typed.clear();
        self.selected = 0;
    }

    /// Returns the title, and what to do.
    fn heading(&self) -> (&'static str, String) {
        const DATABASE: &str = "Type its URL, as in postgresql://user@host/database. The \
                                password is best kept in PGPASSWORD or the password file.";
        const ANY: &str = "Choose counts, a line list or a study file. Doses and rates are asked \
                           for if needed, or replace those of the open study.";
        match (&self.request, &self.pending) {
            (Some(request), _) => (request.title, request.advice.clone()),
            (_, Some(Pending { setup, need: Need::Doses })) => {
                let lack = " needs a table of doses for the rates to apply to.";
                ("Now choose the doses", format!("{}{lack}", setup.inputs.name()))
            }
            (_, Some(Pending { setup, .. })) => {
                let lack = " has no expected counts, so it needs a table of comparator rates.";
                ("Now choose the rates", format!("{}{lack}", setup.inputs.name()))
            }
            _ if Address::of(self.typed.text()).is_some() => ("Open a database", DATABASE.into()),
            _ => ("Open", ANY.into()),
        }
    }

    /// Returns an entry's name, and a remark on it.
    fn label(&self, entry: &Entry) -> (String, String) {
        match entry {
            Entry::Recent(recent) => {
                let mut names: Vec<String> = recent
                    .data
                    .iter()
                    .chain(&recent.doses)
                    .chain(&recent.rates)
                    .map(|path| file_name(path))
                    .collect();
                // One workbook may hold all three.
                names.dedup();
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

    /// Returns the entries that match the typed text, after the path that it spells, if any.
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
        let wanted = fold(typed);
        let is_match = |entry: &&Entry| {
            let (name, _) = self.label(entry);
            fold(&name).contains(&wanted)
        };
        let matching = self.entries.iter().filter(is_match).cloned();
        path.map(Entry::at).into_iter().chain(matching).collect()
    }

    fn choose(&mut self, app: &mut App) -> Flow {
        match self.shown().get(self.selected).cloned() {
            None => return Flow::Stay,
            Some(Entry::Folder(path)) => {
                self.enter(&path);
                return Flow::Stay;
            }
            Some(Entry::Tables) => {
                let folder = vec![Source::File(self.folder.clone())];
                open::begin_with(app, Setup::of_tables(folder, app.study.defaults.clone()));
            }
            Some(Entry::Database(Some(address))) => {
                prepare::open(app, Source::Database(address), app.study.defaults.clone());
            }
            Some(Entry::Database(None)) => {
                self.typed = TextInput::new("postgresql://");
                self.selected = 0;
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
            Some(Entry::File(path)) => match self.request.take() {
                Some(request) => (request.on_file)(app, path),
                None => open_table(app, path, self.pending.take()),
            },
        }
        Flow::Close
    }
}

/// Finds out in the background which part of a study a file holds, and opens it as that.
fn open_table(app: &mut App, path: PathBuf, pending: Option<Pending>) {
    let source = Source::File(path.clone());
    let settings = app.study.defaults.clone();
    let is_free = pending.is_none();
    let work = move |_: &_| {
        // A workbook of several sheets may hold any part, so unless one is wanted it is a study.
        if is_free && has_sheet_of_events(&source) {
            Part::Data
        } else {
            Part::of(&source, &settings)
        }
    };
    app.jobs.start(Lane::Open, work, move |app, part| open_as(app, path, part, pending));
}

fn has_sheet_of_events(source: &Source) -> bool {
    let path = source.path().unwrap_or(Path::new(""));
    Table::sheet_names(source).len() > 1
        && discover::with_file(path).data.is_some_and(|(_, sheet)| sheet.is_some())
}

fn open_files(app: &mut App, paths: Vec<PathBuf>, settings: Settings) {
    match Setup::open(paths.into_iter().map(Source::File).collect(), settings, Vec::new()) {
        Ok(setup) => open::study(app, setup, None),
        Err(error) => app.show_error("The file could not be opened", &error),
    }
}

/// Doses and rates join the study being put together, or else the open one.
fn open_as(app: &mut App, path: PathBuf, part: Part, pending: Option<Pending>) {
    let part = match (part, pending.as_ref().map(|pending| pending.need)) {
        (Part::Data, Some(Need::Rates)) => Part::Rates,
        (Part::Data, Some(Need::Doses)) => Part::Doses,
        _ => part,
    };
    // With other rates or doses, it is no longer the study that a study file describes.
    let joined = pending
        .map(|pending| pending.setup)
        .or(app.study.setup().cloned())
        .map(|setup| Setup { file: None, trial: None, ..setup });
    let source = Some(Source::File(path.clone()));
    match (part, joined) {
        (Part::Rates, Some(mut setup)) => {
            setup.inputs.rates = source;
            setup.settings.rates = Some(path);
            open::study(app, setup, None);
        }
        (Part::Doses, Some(mut setup)) => {
            setup.inputs.doses = source;
            setup.settings.doses = Some(path);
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
                    self.pending.as_ref().and_then(|pending| Mapper::of_study(&pending.setup, None))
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
                if let Some(parent) = self.folder.clone().parent() {
                    self.enter(parent);
                }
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
        let inner = window(view, title, (96, 30), area).inner(Margin::new(1, 0));
        let [words, place, typed, list] =
            Layout::vertical([Length(2), Length(1), Length(1), Fill(1)]).areas(inner);
        let width = usize::from(inner.width);
        view.paragraph(&advice, theme.faint(), words);
        let folder = tail(&printable(&self.folder.to_string_lossy()), width);
        view.put(place, (0, 0), &folder, Style::new().bold());
        let find = format!("Find: {}", self.typed.shown(width.saturating_sub(6)));
        view.put(typed, (0, 0), &find, theme.accent());
        let shown = self.shown();
        if shown.is_empty() {
            view.put(
                list,
                (0, 0),
                "Nothing matches. Type a full path, or clear this and press ← for the folder \
                 above.",
                theme.faint(),
            );
        }
        let first = scrolled(self.selected, shown.len(), list.height);
        for ((i, entry), row) in shown.iter().enumerate().skip(first).zip(list.rows()) {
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
