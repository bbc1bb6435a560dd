//! Settings and the records' dates → the looks, periods and groups of a design.

use super::selection::{Selection, Stratum};
use super::windows::{Comparison, Windows};
use crate::error::{Error, Result};
use crate::input::persons::Fate;
use crate::input::persons::{Event, Population};
use crate::notice::{Concern, Medium, Words, say};
use crate::settings::cohort::{LookEvery, StudyDesign};
use crate::settings::{Key, Setting, Settings, Window};
use crate::study::calendar::{DAYS_PER_YEAR, Day, Span, calendar, day_of, monday_of};
use crate::study::person_time::split;
use crate::study::{AGE, SEX, UNKNOWN};
use crate::study::{Days, Period, limits};
use jiff::civil::Date;

const PRE_VACCINATION: Window = Window { first: -43, last: -15 };
/// The risk window of the Vaccine Safety Datalink's concurrent comparisons.
const CONCURRENT_RISK: Window = Window { first: 1, last: 21 };
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// Longer than any life.
const FOREVER: i32 = 1_000_000;
/// Holds any date, and any age in days.
pub const ALWAYS: Span = Span { first: Day::MIN / 4, last: Day::MAX / 4 };

#[derive(Debug, Clone)]
pub struct Protocol<'a> {
    pub settings: &'a Settings,
    pub design: StudyDesign,
    pub selection: Selection,
    pub study: Span,
    pub history: Span,
    /// One for each look.
    pub periods: Vec<Period>,
    /// The days of each period.
    pub spans: Vec<Span>,
    pub ages: Vec<Span>,
    washout: i32,
    /// For splines and matched seasons: the month in which observation begins, and the days of each month from it. Otherwise all time is one.
    pub first_month: i32,
    pub months: Vec<Span>,
}

pub fn month_number(date: Date) -> i32 {
    i32::from(date.year()) * 12 + i32::from(date.month()) - 1
}

fn month_starts(span: Span) -> Vec<Day> {
    let next = |&day: &Day| {
        Some(day_of(calendar(day).last_of_month()) + 1).filter(|&next| next <= span.last)
    };
    std::iter::successors(next(&span.first), next).collect()
}

/// A span in parts, given the first day of each part but the first.
fn divided(whole: Span, starts: &[Day]) -> Vec<Span> {
    let lasts = starts.iter().map(|start| start - 1).chain([whole.last]);
    [whole.first]
        .iter()
        .chain(starts)
        .zip(lasts)
        .map(|(&first, last)| Span { first, last })
        .collect()
}

/// A setting that the design would ignore is refused, since its user expects it to count.
pub fn check(settings: &Settings) -> Result<StudyDesign> {
    let design = settings.cohort_design();
    if !settings.risk_windows.0.is_empty() && settings.risk_window.is_some() {
        return Err(Error::new(
            Concern::Setting,
            say![Key::RiskWindow, " conflicts with ", Key::RiskWindows],
        )
        .remedy(Words::either(
            "Keep one of them.",
            say!["Clear ", Key::RiskWindow.reset(), " or ", Key::RiskWindows.reset(), "."],
        )));
    }
    let is_stray = |setting: &&Setting| {
        setting.designs().is_some_and(|designs| !designs.contains(&design))
            && !setting.is_default(settings)
    };
    let Some(stray) = Setting::all().find(is_stray) else { return Ok(design) };
    let problem = say![stray.key, " does not apply to the ", design.label(), " design"];
    Err(Error::new(Concern::Setting, problem).remedy(say![
        "Drop ",
        stray.key.reset(),
        ", or change ",
        Key::Design.ask(),
        "."
    ]))
}

/// Proposes an SCCS. On screen that also clears what only the present design has.
pub fn to_sccs(settings: &Settings) -> Words {
    let sccs = Key::Design.set_to(StudyDesign::Sccs.word());
    let given = settings.cohort_design().settings().filter(|setting| !setting.is_default(settings));
    let whole = given.fold(sccs.clone(), |remedy, setting| remedy.and(setting.key.reset()));
    if whole == sccs {
        return sccs.into();
    }
    Words::either(sccs.shown(Medium::CommandLine), say!["an SCCS, which changes ", whole])
}

/// Refuses given dates that no records could make a study of, before a database is put to work on them.
pub fn check_dates(settings: &Settings) -> Result<()> {
    let Some(first) = settings.start.map(day_of) else { return Ok(()) };
    let observed = Span { first, last: first };
    Protocol::new(Extent { observed, first_dose: Some(first), last_record: None }, settings)
        .map(drop)
}

/// The dates in the records that a design takes its own from.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub observed: Span,
    /// Of the doses under study.
    pub first_dose: Option<Day>,
    /// The last dose or event.
    pub last_record: Option<Day>,
}

impl From<&Population> for Extent {
    fn from(population: &Population) -> Self {
        let (periods, doses) = (population.periods.all(), population.doses.all());
        let events = population.outcomes.iter().flat_map(|own| &own.events).map(|event| event.day);
        Self {
            observed: Span {
                first: periods.iter().map(|p| p.first).min().unwrap_or(0),
                last: periods.iter().map(|p| p.last).max().unwrap_or(0),
            },
            first_dose: doses.iter().filter(|dose| dose.studied).map(|dose| dose.day).min(),
            last_record: events.chain(doses.iter().map(|dose| dose.day)).max(),
        }
    }
}

/// The age groups in days of age, since a group of infants need not be a band of whole years.
pub fn ages(settings: &Settings, design: StudyDesign) -> Vec<Span> {
    let decades = (1..=10).map(|decade| (f64::from(decade) * 10.0 * DAYS_PER_YEAR).ceil() as Day);
    let by_decade =
        !design.is_self_controlled() && settings.adjust && settings.age_cuts.0.is_empty();
    divided(ALWAYS, &if by_decade { decades.collect() } else { settings.age_cuts.0.clone() })
}

/// For this many days after an event, another does not count.
pub fn washout(settings: &Settings) -> i32 {
    if settings.first_event_only { FOREVER } else { settings.clean_window as i32 }
}

/// Why an event in the washout of another does not count.
pub fn repeated(settings: &Settings) -> Fate {
    if settings.first_event_only { Fate::NotFirst } else { Fate::NotClean }
}

/// With several risk windows, the days from the first to the last.
pub fn risk_window(settings: &Settings, design: StudyDesign, outcome: &str) -> Result<Window> {
    let several = &settings.risk_windows.0;
    match several.first().zip(several.last()) {
        Some((first, last)) => Ok(Window { first: first.first, last: last.last }),
        None if design == StudyDesign::Concurrent && settings.risk_window.is_none() => {
            Ok(CONCURRENT_RISK)
        }
        None => settings.window_for(outcome),
    }
}

pub fn comparison(settings: &Settings, design: StudyDesign, risk: Window) -> Result<Comparison> {
    let (pre_exposure, following) = (
        settings.pre_exposure as i32,
        Window { first: risk.last + 1, last: risk.last + risk.days() },
    );
    let control = settings.control_window.unwrap_or(if design == StudyDesign::Concurrent {
        following
    } else {
        PRE_VACCINATION
    });
    match design {
        StudyDesign::Concurrent if control.first < 0 => Err(Error::new(
            Concern::Comparator,
            "concurrent comparators are vaccinated, so their window cannot lie before the dose",
        )
        .remedy(say!["Give a ", Key::ControlWindow.ask(), " such as 22-42."])),
        StudyDesign::Scri | StudyDesign::Concurrent if control.overlaps(risk) => {
            Err(Error::new(Concern::Comparator, "the control window overlaps the risk window")
                .remedy(say![
                    "Change ",
                    Key::ControlWindow.ask(),
                    " or ",
                    Key::RiskWindow.ask(),
                    "."
                ]))
        }
        StudyDesign::Scri | StudyDesign::Concurrent => Ok(Comparison::Window(control)),
        StudyDesign::Sccs if settings.after_vaccination => {
            Ok(Comparison::AfterVaccination { pre_exposure })
        }
        StudyDesign::Sccs => Ok(Comparison::Rest { pre_exposure }),
        StudyDesign::Historical => Ok(Comparison::Rest { pre_exposure: 0 }),
    }
}

/// The outcomes of each distinct risk window, by their places. Everyone's time is counted once for each.
pub fn by_window<'a>(
    settings: &Settings,
    design: StudyDesign,
    outcomes: impl Iterator<Item = &'a str>,
) -> Result<Vec<(Window, Vec<usize>)>> {
    let mut all: Vec<(Window, Vec<usize>)> = Vec::new();
    for (place, name) in outcomes.enumerate() {
        let risk = risk_window(settings, design, name)?;
        match all.iter_mut().find(|own| own.0 == risk) {
            Some(own) => own.1.push(place),
            None => all.push((risk, vec![place])),
        }
    }
    Ok(all)
}

/// Returns the whole calendar month or week that holds a day, so that several sites' looks line up.
fn period(every: LookEvery, day: Day) -> Period {
    let date = calendar(day);
    match every {
        LookEvery::All => Period { label: "1".into(), days: Days::Unknown },
        LookEvery::Month => {
            let first = day_of(date.first_of_month());
            let days = Days::Dated(Span::starting(first, date.days_in_month().into()));
            Period { label: date.strftime("%Y-%m").to_string(), days }
        }
        LookEvery::Week => {
            let days = Days::Dated(Span::starting(monday_of(day), 7));
            Period { label: date.strftime("%G-W%V").to_string(), days }
        }
    }
}

/// Returns the strata of a historical comparator's cells. Other designs have none.
pub fn strata(settings: &Settings) -> Vec<Stratum> {
    if settings.cohort_design() != StudyDesign::Historical {
        return Vec::new();
    }
    let sexes = &["female", "male", UNKNOWN][..if settings.adjust { 3 } else { 1 }];
    let seasons = &MONTHS[..if settings.match_season { MONTHS.len() } else { 1 }];
    let owned = |levels: &[&str]| levels.iter().map(|&level| level.into()).collect();
    vec![
        Stratum { name: AGE, levels: age_labels(&ages(settings, StudyDesign::Historical)) },
        Stratum { name: SEX, levels: owned(sexes) },
        Stratum { name: "season", levels: owned(seasons) },
    ]
}

fn age_labels(groups: &[Span]) -> Vec<String> {
    let years = |days: Day| f64::from(days) / DAYS_PER_YEAR;
    let in_years = groups[1..].iter().all(|ages| years(ages.first).fract() < 0.01);
    let label = |ages: &Span| {
        let first = ages.first.max(0);
        match (in_years, ages.last == ALWAYS.last) {
            (true, true) => format!("{}+", years(first) as u32),
            (true, false) => {
                format!("{} to {}", years(first) as u32, years(ages.last + 1) as u32 - 1)
            }
            (false, true) => format!("from day {first}"),
            (false, false) => format!("day {first} to day {}", ages.last),
        }
    };
    groups.iter().map(label).collect()
}

impl<'a> Protocol<'a> {
    pub fn new(extent: Extent, settings: &'a Settings) -> Result<Self> {
        let (design, Extent { observed, first_dose, last_record }) = (check(settings)?, extent);
        let first_dose = first_dose.ok_or_else(|| {
            Error::new(Concern::Doses, "there is no vaccination to study").remedy(say![
                "Check the table or the exposure, and ",
                Words::join([Key::Vaccine, Key::Dose, Key::Start].map(Key::ask), ", "),
                " and ",
                Key::End.ask(),
                "."
            ])
        })?;
        let study = Span {
            first: settings.start.map_or(first_dose.max(observed.first), day_of),
            last: settings.end.map_or(observed.last, day_of),
        };
        if settings.end.is_none() && last_record.is_some_and(|last| study.last > last + 3653) {
            return Err(Error::new(
                Concern::Periods,
                format!(
                    "observation runs to {}, over ten years past the last record",
                    calendar(study.last)
                ),
            )
            .remedy(say![
                "Give ",
                Key::End.ask(),
                ", the last day for which the data are complete."
            ]));
        }
        if study.days() == 0 {
            return Err(Error::new(
                Concern::Periods,
                format!(
                    "the study would begin on {}, after its end on {}",
                    calendar(study.first),
                    calendar(study.last)
                ),
            )
            .remedy(say!["Check ", Key::Start.ask(), " and ", Key::End.ask(), "."]));
        }
        let last = settings.history_end.map_or(study.first - 1, day_of);
        let history = Span { first: settings.history_start.map_or(last - 364, day_of), last };
        if history.days() == 0 || history.last >= study.first {
            return Err(Error::new(
                Concern::Periods,
                format!(
                    "the historical period must have days, and end before the study begins on {}",
                    calendar(study.first)
                ),
            )
            .remedy(say![
                "Check ",
                Key::HistoryStart.ask(),
                ", ",
                Key::HistoryEnd.ask(),
                " and ",
                Key::Start.ask(),
                "."
            ]));
        }
        let later_starts = match settings.look_every {
            LookEvery::All => Vec::new(),
            LookEvery::Month => month_starts(study),
            LookEvery::Week => {
                let monday = study.first + 7
                    - i32::from(calendar(study.first).weekday().to_monday_zero_offset());
                (monday..=study.last).step_by(7).collect()
            }
        };
        if later_starts.len() >= limits::LOOKS {
            return Err(limits::exceeded("looks", limits::LOOKS as u64));
        }
        let spans = divided(study, &later_starts);
        let by_month = (design.is_self_controlled() && settings.adjust) || settings.match_season;
        let months =
            if by_month { month_starts(Span { last: study.last, ..observed }) } else { Vec::new() };
        Ok(Self {
            settings,
            design,
            selection: Selection::default(),
            study,
            history,
            periods: spans.iter().map(|span| period(settings.look_every, span.last)).collect(),
            spans,
            ages: ages(settings, design),
            washout: washout(settings),
            first_month: if by_month { month_number(calendar(observed.first)) } else { 0 },
            months: divided(ALWAYS, &months),
        })
    }

    pub fn is_adjusted(&self) -> bool {
        self.settings.adjust || self.ages.len() > 1 || !self.settings.risk_windows.0.is_empty()
    }

    /// The calendar months that a historical rate is divided by.
    pub fn seasons(&self) -> usize {
        if self.settings.match_season { MONTHS.len() } else { 1 }
    }

    pub fn risk_window(&self, outcome: &str) -> Result<Window> {
        risk_window(self.settings, self.design, outcome)
    }

    /// The look in whose period a day lies, or the first if it is earlier.
    pub fn look_of(&self, day: Day) -> usize {
        self.spans.partition_point(|span| span.last < day)
    }

    pub fn has_age_spline(&self) -> bool {
        self.settings.adjust && self.ages.len() == 1
    }

    /// The part of a span that a person spends in each age group.
    pub fn by_age(&self, span: Span, birth: Day) -> impl Iterator<Item = (usize, Span)> {
        let shifted = |span: Span, by: Day| Span { first: span.first + by, last: span.last + by };
        split(shifted(span, -birth), &self.ages)
            .map(move |(group, part)| (group, shifted(part, birth)))
    }

    /// Why one of a person's events does not count as new, if it does not.
    pub fn set_aside(
        &self,
        population: &Population,
        own: &[Event],
        i: usize,
    ) -> Option<&'static str> {
        if !population.periods.of(own[i].person).iter().any(|period| period.contains(own[i].day)) {
            return Some(Fate::OnlyRulesOut.words());
        }
        (i > 0 && own[i].day - own[i - 1].day <= self.washout)
            .then(|| repeated(self.settings).words())
    }

    /// The days after one of a person's events, up to the next, on which an event would not count.
    pub fn washed_out(&self, own: &[Event], i: usize) -> Span {
        let next = own.get(i + 1).map_or(Day::MAX, |next| next.day);
        Span { first: own[i].day + 1, last: (own[i].day + self.washout).min(next) }
    }

    /// The division of time for a risk window, as it is known on the study's last day.
    pub fn windows(&self, risk: Window) -> Result<Windows> {
        // An SCCS uses all earlier time unless a start is stated. A control window lies wherever its dose puts it.
        let bounded = !self.design.is_self_controlled()
            || (self.design == StudyDesign::Sccs && self.settings.start.is_some());
        let known = Span { first: if bounded { self.study.first } else { -FOREVER }, ..self.study };
        Ok(Windows { risk, comparison: comparison(self.settings, self.design, risk)?, known })
    }
}
