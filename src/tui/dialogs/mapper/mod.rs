//! The cells of a study's files, and the user's word on how to read them: what each table holds,
//! where its header is, what shape it has and what each column means.

mod render;
mod tables;

use super::{Dialog, Flow, Message, Picker, prepare};
use crate::error::Error;
use crate::input::{Part, Purpose, Source};
use crate::notice::{Change, Medium, Place, Remedy};
use crate::record::Setup;
use crate::settings::{Key, Route};
use crate::tui::app::App;
use crate::tui::remedy::{self, Subject};
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::{open, refusal};
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Rect;
use tables::{PER_FILE, SHARED, Sheet, Tables};

const PURPOSES: [Option<Purpose>; 5] = [
    None,
    Some(Purpose::Study(Part::Data)),
    Some(Purpose::Study(Part::Doses)),
    Some(Purpose::Study(Part::Rates)),
    Some(Purpose::LineList),
];

/// One line of the list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Line {
    Purpose,
    /// A setting of this table alone.
    Shape(Key),
    Column(usize),
    /// A setting of all the files.
    Shared(Key),
}

/// The page on which the user says how each table of a study is to be read.
#[derive(Clone)]
pub struct Mapper {
    tables: Tables,
    /// The table in view.
    sheet: usize,
    selected: usize,
    /// Why the files were refused. It is empty if they were not.
    problem: String,
    place: Place,
    remedies: Vec<Remedy>,
    /// Whether the page that counts a line list lies beneath.
    is_over_preparation: bool,
}

fn purpose_words(purpose: Option<Purpose>) -> &'static str {
    match purpose {
        None => "not used",
        Some(Purpose::Study(Part::Data)) => "counts",
        Some(Purpose::Study(Part::Doses)) => "doses",
        Some(Purpose::Study(Part::Rates)) => "rates",
        Some(Purpose::LineList) => "line list",
    }
}

/// Whether a remedy only asks for what the mapper's lines choose, and so need not be offered.
fn is_on_a_line(remedy: &Remedy) -> bool {
    let has_line =
        |key: &Key| PER_FILE.contains(key) || Part::ALL.iter().any(|part| part.sheet_key() == *key);
    remedy.changes().iter().all(|change| matches!(change, Change::Ask(key, _) if has_line(key)))
}

impl Mapper {
    /// Begins at the table that the problem is in. Returns `None` if there are no cells to show.
    pub fn of_study(setup: &Setup, problem: Option<&Error>) -> Option<Self> {
        Self::new(setup, Purpose::of_events(&setup.inputs.data[0], &setup.settings), None, problem)
    }

    /// Does the same as [`Self::of_study`] for a line list that is being counted.
    pub fn of_line_list(setup: &Setup, problem: Option<&Error>) -> Option<Self> {
        let mapper = Self::new(setup, Purpose::LineList, None, problem)?;
        Some(Self { is_over_preparation: true, ..mapper })
    }

    fn new(
        setup: &Setup,
        events: Purpose,
        part: Option<Part>,
        problem: Option<&Error>,
    ) -> Option<Self> {
        let file = problem.and_then(Error::file).unwrap_or_default();
        let site = setup.inputs.data.iter().position(|source| file.starts_with(&source.name()));
        let tables = Tables::of(setup, site.unwrap_or(0), events);
        if tables.sheets.iter().all(|sheet| sheet.grid(&tables.shared).is_empty()) {
            return None;
        }
        let part = part.unwrap_or(Part::Data);
        let sheet = tables.sheets.iter().position(|sheet| sheet.part() == Some(part));
        let warning = problem.map(Error::to_warning);
        let mut remedies: Vec<Remedy> = warning.iter().flat_map(remedy::offered).collect();
        remedies.retain(|remedy| !is_on_a_line(remedy));
        let mut mapper = Self {
            tables,
            sheet: sheet.unwrap_or(0),
            selected: 0,
            problem: problem.map(|error| error.shown(Medium::Screen)).unwrap_or_default(),
            place: Place::default(),
            remedies,
            is_over_preparation: false,
        };
        mapper.go_to(&warning.map(|warning| warning.place).unwrap_or_default());
        Some(mapper)
    }

    /// Answers the key that asks for the mapper on the open study.
    pub fn show(app: &mut App, setup: &Setup, part: Option<Part>) {
        Self::show_if_any(app, Self::of_open(app, setup, part));
    }

    /// Opens the mapper at the cells that a notice is about.
    pub fn show_place(app: &mut App, setup: &Setup, place: &Place) {
        let mut mapper = Self::of_open(app, setup, None);
        if let Some(mapper) = &mut mapper {
            mapper.go_to(place);
        }
        Self::show_if_any(app, mapper);
    }

    fn of_open(app: &App, setup: &Setup, part: Option<Part>) -> Option<Self> {
        let route = app.study.open.as_ref().map(|open| open.data.study.route);
        let is_list = route == Some(Route::LineList);
        Self::new(setup, if is_list { Purpose::LineList } else { Purpose::COUNTS }, part, None)
    }

    fn show_if_any(app: &mut App, mapper: Option<Self>) {
        match mapper {
            Some(mapper) => app.show(mapper),
            None => {
                app.notice = Some("These data have no table whose columns can be mapped.".into());
            }
        }
    }

    /// Proposes an unused sheet for the part that the study lacks, if there is one with numbers.
    pub fn proposing(mut self, part: Part) -> Option<Self> {
        let Tables { sheets, shared, .. } = &mut self.tables;
        let is_spare = |sheet: &Sheet| sheet.purpose.is_none() && sheet.holds_numbers(shared);
        let place = sheets.iter().position(is_spare)?;
        sheets[place].use_as(Some(Purpose::Study(part)));
        self.problem = format!(
            "The study lacks its {}. Does this sheet hold them? If not, change \"This table \
             holds\", or add a file with +.",
            part.word()
        );
        self.remedies.clear();
        self.turn_to(place);
        Some(self)
    }

    fn go_to(&mut self, place: &Place) {
        let is_meant =
            |sheet: &Sheet| place.file.as_ref().is_some_and(|file| sheet.is_called(file));
        self.place = place.clone();
        self.turn_to(self.tables.sheets.iter().position(is_meant).unwrap_or(self.sheet));
    }

    /// Shows a table, with the column in doubt selected, or else the first that is not understood.
    fn turn_to(&mut self, sheet: usize) {
        self.sheet = sheet % self.tables.sheets.len();
        let survey = self.sheet().survey(&self.tables.shared);
        let named =
            survey.headers.iter().position(|header| Some(header) == self.place.column.as_ref());
        let wanted = match named.or(survey.read_as.iter().position(String::is_empty)) {
            Some(column) => Line::Column(column),
            None if survey.headers.is_empty() => Line::Shape(Key::HeaderRow),
            None => Line::Purpose,
        };
        self.selected = self.lines().iter().position(|&line| line == wanted).unwrap_or(0);
    }

    fn sheet(&self) -> &Sheet {
        &self.tables.sheets[self.sheet]
    }

    fn lines(&self) -> Vec<Line> {
        let mut lines = vec![Line::Purpose];
        let Some(purpose) = self.sheet().purpose else { return lines };
        let is_list = purpose == Purpose::LineList;
        let applies = |key: &Key| !is_list || [Key::HeaderRow, Key::DateOrder].contains(key);
        let shapes = PER_FILE.into_iter().filter(|&key| key != Key::Column);
        lines.extend(shapes.filter(applies).map(Line::Shape));
        lines.extend((0..self.sheet().survey(&self.tables.shared).headers.len()).map(Line::Column));
        lines.extend(SHARED.into_iter().filter(applies).map(Line::Shared));
        lines
    }

    fn value(&self, line: Line) -> String {
        match line {
            Line::Purpose => purpose_words(self.sheet().purpose).into(),
            Line::Shape(key) => self.sheet().choice(key).into(),
            Line::Column(c) => self.sheet().survey(&self.tables.shared).read_as[c].clone(),
            Line::Shared(key) => key.setting().text(&self.tables.shared),
        }
    }

    fn choices(&self, line: Line) -> Vec<String> {
        let unset = std::iter::once(String::new());
        match line {
            Line::Purpose => PURPOSES.map(|purpose| purpose_words(purpose).into()).into(),
            Line::Shape(Key::HeaderRow) => {
                let lines = self.sheet().grid(&self.tables.shared).iter().map(|row| row.line);
                let one_or_two = |line: u64| [line.to_string(), format!("{line}-{}", line + 1)];
                unset.chain(lines.flat_map(one_or_two)).collect()
            }
            Line::Shape(key) => unset.chain(Purpose::shapes(key).map(String::from)).collect(),
            Line::Column(_) => self.sheet().purpose.map(Purpose::choices).unwrap_or_default(),
            Line::Shared(key) => {
                let words = key.setting().choices.iter().map(|&choice| choice.into());
                unset.filter(|_| key.setting().is_optional()).chain(words).collect()
            }
        }
    }

    /// Moves to the next or previous choice that passes the test.
    fn change(&mut self, forwards: bool, wanted: impl Fn(&str) -> bool) {
        let line = self.lines()[self.selected];
        let choices = self.choices(line);
        let mut order: Vec<usize> = (0..choices.len()).collect();
        if !forwards {
            order.reverse();
        }
        let now = order.iter().position(|&i| choices[i] == self.value(line));
        order.rotate_left(now.map_or(0, |place| place + 1));
        let Some(place) = order.into_iter().find(|&i| wanted(&choices[i])) else { return };
        let Tables { sheets, shared, .. } = &mut self.tables;
        let sheet = &mut sheets[self.sheet];
        match line {
            Line::Purpose => sheet.use_as(PURPOSES[place]),
            Line::Shape(key) => sheet.choose(key, &choices[place], shared),
            Line::Column(column) => sheet.map(column, choices[place].clone(), shared),
            Line::Shared(key) => drop(shared.set(key, &choices[place])),
        }
    }

    /// Opens the files as they are now described, after making the remedy's change if there is one.
    fn accept(&mut self, app: &mut App, remedy: Option<Remedy>) -> Flow {
        let setup = match self.tables.setup() {
            Ok(setup) => setup,
            Err(problem) => {
                self.problem = problem;
                self.remedies.clear();
                return Flow::Stay;
            }
        };
        self.tables.remember(&mut app.memory);
        let source = setup.inputs.data[0].clone();
        let is_counted =
            app.drafts.preparation.as_ref().is_some_and(|counted| counted.source == source);
        let goes_back = self.is_over_preparation && self.tables.is_line_list() && is_counted;
        if self.is_over_preparation && !goes_back {
            app.dialogs.pop();
        }
        let subject = if goes_back {
            prepare::retry(app, setup.settings);
            Subject::Preparation
        } else if self.tables.is_line_list() {
            prepare::open(app, source, setup.settings);
            Subject::Preparation
        } else if remedy.is_none() {
            open::study_or(app, setup, None, refusal::after_mapping);
            return Flow::Close;
        } else {
            Subject::Refused(setup.into())
        };
        if let Some(remedy) = remedy {
            remedy::apply(app, remedy, subject);
        }
        Flow::Close
    }

    /// Asks for one more file. This mapper waits beneath, for the case that none is chosen.
    fn add_file(&self, app: &mut App) {
        let beside: Vec<_> = self.sheet().source.path().map(Into::into).into_iter().collect();
        let advice = "Choose a file of counts, doses or rates, or a line list.".into();
        let mut mapper = self.clone();
        app.show(Picker::for_file("Add a file", advice, &beside, move |app, path| {
            let source = Source::File(path);
            let place = mapper.tables.add(&source);
            let part = Part::of(&source, &app.study.defaults);
            let is_wanted = mapper.tables.holding(part).next().is_none();
            let sheet = &mut mapper.tables.sheets[place];
            if is_wanted && sheet.name.is_none() && sheet.purpose.is_none() {
                sheet.use_as(Some(Purpose::Study(part)));
            }
            mapper.turn_to(place);
            app.dialogs.pop();
            app.show(mapper);
        }));
    }
}

impl Dialog for Mapper {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let count = self.lines().len();
        match key.code {
            KeyCode::Esc => return Flow::Close,
            KeyCode::Enter => return self.accept(app, None),
            KeyCode::Tab => self.turn_to(self.sheet + 1),
            KeyCode::BackTab => self.turn_to(self.sheet + self.tables.sheets.len() - 1),
            KeyCode::Up => self.selected = (self.selected + count - 1) % count,
            KeyCode::Down => self.selected = (self.selected + 1) % count,
            KeyCode::Home => self.selected = 0,
            KeyCode::Left | KeyCode::Right => self.change(key.code == KeyCode::Right, |_| true),
            KeyCode::Char('+') => self.add_file(app),
            KeyCode::Char('?') if !self.problem.is_empty() => {
                app.show(Message::new("The file could not be opened", self.problem.clone()));
            }
            KeyCode::Char(digit @ '1'..='9')
                if self.lines()[self.selected] != Line::Shape(Key::HeaderRow) =>
            {
                if let Some(remedy) = self.remedies.get(digit as usize - '1' as usize) {
                    return self.accept(app, Some(remedy.clone()));
                }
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
        render::all(view, self, area);
    }

    fn hints(&self, _: &App) -> Hints {
        let next = (self.tables.sheets.len() > 1).then_some(("Tab", "next table"));
        let rest = [("+", "add a file"), ("Enter", "open"), ("Esc", "cancel")];
        [("↑↓", "line"), ("←→ a-z", "change")].into_iter().chain(next).chain(rest).collect()
    }
}
