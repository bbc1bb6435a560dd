//! Settings and the records' dates → the looks, periods and groups of a design.

use super::windows::{Comparison, Windows};
use crate::error::{Error, Result};
use crate::input::persons::fate;
use crate::input::persons::{Event, Population};
use crate::notice::Concern;
use crate::settings::cohort::{LookEvery, StudyDesign};
use crate::settings::{Settings, Window};
use crate::study::calendar::{DAYS_PER_YEAR, Day, Span, calendar, day_of};
use crate::study::person_time::split;
use crate::study::{AGE, SEX};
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
    let design = settings.design.unwrap_or(if settings.control_window.is_some() {
        StudyDesign::Scri
    } else {
        StudyDesign::Historical
    });
    if !settings.risk_windows.0.is_empty() && settings.risk_window.is_some() {
        return Err(Error::new(Concern::Comparator, "risk-window conflicts with risk-windows")
            .remedy("Keep one of them."));
    }
    let stray = settings
        .differences(&Settings::default())
        .into_iter()
        .find(|setting| setting.designs().is_some_and(|designs| !designs.contains(&design)))
        .map(|setting| setting.name);
    stray.map_or(Ok(design), |name| {
        Err(Error::new(
            Concern::Comparator,
            format!("{name} does not apply to the {} design", design.label()),
        )
        .remedy(format!("Drop --{name}, or change --design.")))
    })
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
pub fn repeated(settings: &Settings) -> &'static str {
    if settings.first_event_only { fate::NOT_FIRST } else { fate::NOT_CLEAN }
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
        .remedy("Give a --control-window such as 22-42.")),
        StudyDesign::Scri | StudyDesign::Concurrent if control.overlaps(risk) => {
            Err(Error::new(Concern::Comparator, "the control window overlaps the risk window")
                .remedy("Change --control-window or --risk-window."))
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

impl<'a> Protocol<'a> {
    pub fn new(extent: Extent, settings: &'a Settings) -> Result<Self> {
        let (design, Extent { observed, first_dose, last_record }) = (check(settings)?, extent);
        let first_dose = first_dose.ok_or_else(|| {
            Error::new(Concern::Comparator, "there is no vaccination to study").remedy(
                "Check the table or the exposure, and --vaccine, --dose, --start and --end.",
            )
        })?;
        let study = Span {
            first: settings.start.map_or(first_dose.max(observed.first), day_of),
            last: settings.end.map_or(observed.last, day_of),
        };
        if settings.end.is_none() && last_record.is_some_and(|last| study.last > last + 3653) {
            return Err(Error::new(
                Concern::Comparator,
                format!(
                    "observation runs to {}, over ten years past the last record",
                    calendar(study.last)
                ),
            )
            .remedy("Give --end, the last day for which the data are complete."));
        }
        if study.days() == 0 {
            return Err(Error::new(
                Concern::Comparator,
                format!(
                    "the study would begin on {}, after its end on {}",
                    calendar(study.first),
                    calendar(study.last)
                ),
            )
            .remedy("Check --start and --end."));
        }
        let last = settings.history_end.map_or(study.first - 1, day_of);
        let history = Span { first: settings.history_start.map_or(last - 364, day_of), last };
        if history.days() == 0 || history.last >= study.first {
            return Err(Error::new(
                Concern::Comparator,
                format!(
                    "the historical period must have days, and end before the study begins on {}",
                    calendar(study.first)
                ),
            )
            .remedy("Check --history-start, --history-end and --start."));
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
        // Calendar labels line the looks of several sites up.
        let label = |day: Day| match settings.look_every {
            LookEvery::All => "1".into(),
            LookEvery::Month => calendar(day).strftime("%Y-%m").to_string(),
            LookEvery::Week => calendar(day).strftime("%G-W%V").to_string(),
        };
        let spans = divided(study, &later_starts);
        let by_month = (design.is_self_controlled() && settings.adjust) || settings.match_season;
        let months =
            if by_month { month_starts(Span { last: study.last, ..observed }) } else { Vec::new() };
        Ok(Self {
            settings,
            design,
            study,
            history,
            periods: spans
                .iter()
                .map(|&span| Period { label: label(span.last), days: Days::Dated(span) })
                .collect(),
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

    /// The strata of a historical comparator, each with its levels.
    pub fn strata(&self) -> Vec<(&'static str, Vec<String>)> {
        let years = |days: Day| f64::from(days) / DAYS_PER_YEAR;
        let in_years = self.ages[1..].iter().all(|ages| years(ages.first).fract() < 0.01);
        let label = |(i, ages): (usize, &Span)| {
            let (first, is_last) = (ages.first.max(0), i + 1 == self.ages.len());
            match (in_years, is_last) {
                (true, true) => format!("{}+", years(first) as u32),
                (true, false) => {
                    format!("{} to {}", years(first) as u32, years(ages.last + 1) as u32 - 1)
                }
                (false, true) => format!("from day {first}"),
                (false, false) => format!("day {first} to day {}", ages.last),
            }
        };
        let sexes = ["female", "male", "unknown"].map(String::from);
        let sexes = if self.settings.adjust { &sexes[..] } else { &sexes[..1] };
        vec![
            (AGE, self.ages.iter().enumerate().map(label).collect()),
            (SEX, sexes.into()),
            ("season", MONTHS[..self.seasons()].iter().map(|&month| month.into()).collect()),
        ]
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
            return Some(fate::ONLY_RULES_OUT);
        }
        (i > 0 && own[i].day - own[i - 1].day <= self.washout).then(|| repeated(self.settings))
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
