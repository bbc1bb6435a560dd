//! Turning records into counts: the settings on the left, and on the right what they give.

use super::{Dialog, Export, Flow, Mapper, Message, Picker, Question, full_window};
use crate::error::{Error, Need, Result};
use crate::input::{Part, Purpose, Source, omop};
use crate::notice::{Concern, Medium, Notice};
use crate::output;
use crate::output::document::Block;
use crate::progress::Progress;
use crate::record::Setup;
use crate::routes::{cohort, line_list};
use crate::settings::cohort::StudyDesign;
use crate::settings::{Key, Route, Settings, Situation};
use crate::study::Study;
use crate::text::clipped;
use crate::tui::app::App;
use crate::tui::open::{self, recall};
use crate::tui::remedy::Subject;
use crate::tui::screens::Hints;
use crate::tui::view::View;
use crate::tui::widgets::{Field, Fields, Form, FormEvent, Page, Scroll, absent};
use crate::tui::worker::Lane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use std::path::PathBuf;
use std::sync::Arc;

/// A table that the monitor can open, and the account of how it was made.
#[derive(Debug, Clone)]
pub struct Counted {
    pub table: Arc<str>,
    pub account: Arc<[Block]>,
    /// Kept where reading the records again would take long.
    study: Option<Arc<Study>>,
}

/// The records being counted, and how. It lives in the application, so that background work can
/// reach it.
#[derive(Debug, Clone)]
pub struct Preparation {
    pub source: Source,
    pub settings: Settings,
    began_with: Settings,
    is_cohort: bool,
    counted: Option<Result<Counted>>,
}

impl Preparation {
    /// Returns the path to name outputs after.
    pub fn stem(&self) -> String {
        self.source.path().map_or_else(
            || self.source.stem(),
            |path| path.with_extension("").display().to_string(),
        )
    }

    /// A database is put to work only when that is asked for, not at each change.
    fn is_database(&self) -> bool {
        matches!(self.source, Source::Database(_))
    }

    /// Returns the files that the counts are made from.
    pub fn paths(&self) -> Vec<PathBuf> {
        if self.is_cohort {
            return cohort::paths(&self.source, &self.settings);
        }
        line_list::paths(std::slice::from_ref(&self.source), &self.settings)
    }

    fn fields(&self) -> Vec<Field> {
        let route = Some(if self.is_cohort { Route::Persons } else { Route::LineList });
        let fields = Fields::new(&self.settings, Situation { route, ..Situation::default() });
        if self.is_cohort { self.cohort_fields(fields) } else { line_list_fields(fields) }.done()
    }

    fn cohort_fields<'a>(&self, fields: Fields<'a>) -> Fields<'a> {
        let is_omop =
            self.is_database() || self.source.path().is_some_and(omop::is_folder_of_queries);
        fields
            .group("The database", [])
            .and_if(
                is_omop,
                [
                    Key::Schema,
                    Key::Exposure,
                    Key::OutcomeCohort,
                    Key::ControlConcepts,
                    Key::VocabularySchema,
                ],
            )
            .group("The design", [Key::Design, Key::RiskWindow, Key::LookEvery])
            .and([Key::Adjust, Key::AgeCuts])
            .and(self.settings.cohort_design().settings().map(|setting| setting.key))
            .group("Who counts", [Key::Start, Key::End, Key::Vaccine, Key::Dose])
            .more()
            .and([Key::FirstEventOnly, Key::CleanWindow])
            .group("The files", [])
            .and_if(!is_omop, [Key::Roles, Key::DateOrder, Key::Column])
    }

    /// Returns the error or the warnings that are in view.
    fn problems(&self) -> Vec<Notice> {
        let warning = |block: &Block| match block {
            Block::Warning(notice) => Some(notice.clone()),
            _ => None,
        };
        match &self.counted {
            Some(Ok(counted)) => counted.account.iter().filter_map(warning).collect(),
            Some(Err(error)) => vec![error.to_warning()],
            None => Vec::new(),
        }
    }

    /// Returns the settings without the values of other designs, which wait for a change back.
    fn in_force(&self) -> Settings {
        let mut settings = self.settings.clone();
        settings.forget_other(if self.is_cohort { &StudyDesign::ALL } else { &[] });
        settings
    }

    fn make(&self, progress: &Progress) -> Result<Counted> {
        if self.is_cohort {
            let (study, cohort) = cohort::study(&self.source, &self.in_force(), progress)?;
            let account = output::cohort::summary(&cohort).into();
            let table = cohort::table(&cohort).into();
            return Ok(Counted { account, table, study: Some(study.into()) });
        }
        let prepared = line_list::prepare(std::slice::from_ref(&self.source), &self.settings)?;
        let settings = &self.settings;
        let is_bare = settings.doses.is_none()
            && settings.denominator.is_none()
            && settings.comparator.is_none()
            && settings.control_window.is_none();
        let offer = "With no doses these counts have no verdict. Add the doses with o, or name \
                     the Vaccine and Reactions, and set Compare with to other vaccines";
        let mut account = Vec::new();
        if is_bare {
            account.push(Block::Warning(Notice::new(Concern::Reports, offer)));
        }
        account.extend(output::prepared::summary(&prepared, Medium::Screen));
        Ok(Counted { account: account.into(), table: prepared.table.into(), study: None })
    }
}

fn line_list_fields(fields: Fields) -> Fields {
    fields
        .group("What is counted", [Key::Reaction, Key::EachReaction, Key::Vaccine, Key::Dose])
        .and([Key::By, Key::Where, Key::RiskWindow])
        .group("Against what", [Key::Denominator, Key::Doses, Key::Rates, Key::Comparator])
        .more()
        .and([Key::ControlWindow, Key::DoseInterval])
        .group("Period and groups", [Key::Start, Key::End, Key::AgeBands, Key::BySex, Key::Slices])
        .group("Late reports", [Key::Completeness, Key::CompletenessMethod, Key::Averaging])
        .and([Key::Replay])
        .group("Faults", [Key::Missing, Key::Duplicates, Key::MinReports, Key::SexCodes])
        .and([Key::ReactionMatch, Key::AlsoCount, Key::SameIdentifier, Key::SeveralDates])
}

/// Asks for a file, whose columns tell whether it holds doses or rates.
fn doses_or_rates(preparation: &Preparation) -> Picker {
    let advice = "Doses give the person-time, and rates turn that into expected counts.";
    let mut settings = preparation.settings.clone();
    Picker::for_file("Add doses or rates", advice.into(), &preparation.paths(), move |app, path| {
        let is_rates = Part::of(&Source::File(path.clone()), &app.study.defaults) == Part::Rates;
        if is_rates {
            settings.rates = Some(path);
        } else {
            settings.doses = Some(path);
        }
        rework(app, settings);
    })
}

/// The page itself. What it shows is in [`Preparation`].
#[derive(Debug, Default)]
pub struct Prepare {
    form: Form,
    scroll: Scroll,
}

/// Opens the page on a line list, on person-level records or on a database.
pub fn open(app: &mut App, source: Source, mut settings: Settings) {
    let is_cohort = cohort::holds_persons(&source);
    if is_cohort {
        settings = source
            .path()
            .and_then(|folder| cohort::sql::stated(folder, &settings).ok())
            .unwrap_or(settings);
        settings.design = settings.design.or(Some(StudyDesign::Historical));
    } else {
        let files = std::iter::once((Purpose::LineList, &source));
        let recalled = recall(files, &mut settings, &app.memory.mappings);
        app.notice = recalled.last().map(|notice| notice.shown(Medium::Screen));
    }
    app.drafts.preparation = Some(Preparation {
        source,
        settings: settings.clone(),
        began_with: settings.clone(),
        is_cohort,
        counted: None,
    });
    app.show(Prepare::default());
    rework(app, settings);
}

fn open_counts(app: &mut App, preparation: &Preparation, counted: Counted) {
    app.dialogs.clear();
    app.study.origin = Some((preparation.source.clone(), counted.account));
    let setup = Setup::of_tables(vec![preparation.source.clone()], preparation.in_force());
    open::study(app, Setup { prepares: true, ..setup }, counted.study.map(Arc::unwrap_or_clone));
}

/// Takes new settings, and counts the records again unless they are in a database.
pub fn rework(app: &mut App, settings: Settings) {
    let Some(preparation) = &mut app.drafts.preparation else { return };
    preparation.settings = settings;
    if preparation.is_database() {
        preparation.counted = None;
        return app.jobs.cancel(Lane::Prepare);
    }
    count_records(app);
}

/// Counts the records as at first, so that a fault in their columns brings the mapper back.
pub fn retry(app: &mut App, settings: Settings) {
    if let Some(preparation) = &mut app.drafts.preparation {
        preparation.counted = None;
    }
    rework(app, settings);
}

fn count_records(app: &mut App) {
    let Some(job) = app.drafts.preparation.clone() else { return };
    let work = move |progress: &_| job.make(progress);
    app.jobs.start(Lane::Prepare, work, |app, counted| {
        let is_first_try =
            |preparation: &Preparation| preparation.counted.is_none() && !preparation.is_cohort;
        if let Err(error) = &counted
            && app.drafts.preparation.as_ref().is_some_and(is_first_try)
            && error.need() == Some(Need::Mapping)
        {
            map_line_list(app, Some(error));
        }
        if let Some(preparation) = &mut app.drafts.preparation {
            preparation.counted = Some(counted);
        }
    });
}

fn map_line_list(app: &mut App, problem: Option<&Error>) {
    let Some(Preparation { source, settings, .. }) = app.drafts.preparation.clone() else { return };
    match Mapper::of_line_list(&Setup::of_tables(vec![source], settings), problem) {
        Some(mapper) => app.show(mapper),
        None => {
            app.notice = Some("These records have no table whose columns can be mapped.".into());
        }
    }
}

impl Dialog for Prepare {
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow {
        let Some(preparation) = app.drafts.preparation.clone() else { return Flow::Close };
        let mut settings = preparation.settings.clone();
        let counted = preparation
            .counted
            .clone()
            .and_then(Result::ok)
            .filter(|_| !app.jobs.is_running(Lane::Prepare));
        match (self.form.key(key, &preparation.fields(), &mut settings, 0.0), key.code, counted) {
            (FormEvent::Changed, ..) => rework(app, settings),
            (FormEvent::Used, ..) => {}
            (_, KeyCode::Esc, _)
                if preparation.is_database() && app.jobs.is_running(Lane::Prepare) =>
            {
                rework(app, settings);
            }
            (_, KeyCode::Esc | KeyCode::Char('q'), _) => {
                if preparation.settings == preparation.began_with {
                    app.jobs.cancel(Lane::Prepare);
                    return Flow::Close;
                }
                let text = "The settings that you chose here will be lost. Tab would take them \
                            on to the monitor.";
                app.show(Message::question("Leave without them?", text.into(), |app| {
                    drop(app.dialogs.pop());
                }));
            }
            (_, KeyCode::Char('r'), _) if preparation.is_database() => {
                rework(app, settings);
                count_records(app);
            }
            (_, KeyCode::Char('m' | 'o'), _) if preparation.is_cohort => {}
            (_, KeyCode::Char('m'), _) => {
                map_line_list(app, preparation.counted.and_then(Result::err).as_ref());
            }
            (_, KeyCode::Char('o'), _) => app.show(doses_or_rates(&preparation)),
            (_, KeyCode::Char('f'), _) => {
                Question::offer(app, &preparation.problems(), Subject::Preparation);
            }
            (_, KeyCode::Char('e'), Some(counted)) => {
                app.show(Export::of_table(&preparation, counted.table));
            }
            (_, KeyCode::Tab, Some(counted)) => {
                open_counts(app, &preparation, counted);
                return Flow::Close;
            }
            _ => drop(self.scroll.key(key)),
        }
        Flow::Stay
    }

    fn is_typing(&self) -> bool {
        self.form.is_typing()
    }

    fn click(&mut self, row: usize, _: &mut App) -> Flow {
        self.form.select(row);
        Flow::Stay
    }

    fn render(&self, view: &mut View, app: &App, area: Rect) {
        let Some(preparation) = &app.drafts.preparation else { return };
        let [left, right] =
            Layout::horizontal([Length(if area.width < 120 { 36 } else { 44 }), Fill(1)])
                .areas(area);
        let name = clipped(&preparation.source.short_name(), 28);
        let form = full_window(view, &name, left);
        let compared = (&preparation.settings, &app.study.defaults);
        self.form.render(view, form, &preparation.fields(), compared, None);
        let title = if app.jobs.is_late(Lane::Prepare) && preparation.counted.is_some() {
            "Counts (out of date)"
        } else {
            "Counts"
        };
        let inner = full_window(view, title, right);
        let mut page = Page::new(inner).scrolled_by("PgDn");
        match &preparation.counted {
            None if !preparation.is_database() => return absent(view, "Reading…", inner),
            None if app.jobs.is_running(Lane::Prepare) => {
                return absent(
                    view,
                    "The database is counting. A large one can take many minutes; Esc stops it.",
                    inner,
                );
            }
            None => {
                return absent(
                    view,
                    "Choose the exposure and the outcomes, then press r to run the queries. They \
                     only read.",
                    inner,
                );
            }
            Some(Ok(counted)) => page.blocks(&counted.account, view.theme),
            Some(Err(error)) => {
                page.text(&error.shown(Medium::Screen), view.theme.alert());
                page.remedies(&error.to_warning(), view.theme);
            }
        }
        page.render(view, &self.scroll);
    }

    fn hints(&self, app: &App) -> Hints {
        if self.form.is_typing() {
            return self.form.hints(&[]);
        }
        let awaits_queries = |preparation: &Preparation| {
            preparation.is_database() && preparation.counted.as_ref().is_none_or(Result::is_err)
        };
        if app.drafts.preparation.as_ref().is_some_and(awaits_queries) {
            return vec![
                ("↑↓", "choose"),
                ("←→ Enter", "change"),
                ("r", "run the queries"),
                ("Esc", "close"),
            ];
        }
        if app.drafts.preparation.as_ref().is_some_and(|preparation| preparation.is_cohort) {
            return vec![
                ("←→ Enter", "change"),
                ("e", "export"),
                ("PgDn", "more"),
                ("Tab", "monitor"),
                ("Esc", "close"),
            ];
        }
        vec![
            ("←→ Enter", "change"),
            ("o", "doses/rates"),
            ("m", "map columns"),
            ("e", "export"),
            ("PgDn", "more"),
            ("Tab", "monitor"),
            ("Esc", "close"),
        ]
    }
}
