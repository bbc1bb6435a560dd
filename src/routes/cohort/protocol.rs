//! Works out the looks, periods and strata of a design from the settings and the records' dates.

use super::selection::{Selection, Stratum};
use super::windows::{Comparison, Windows};
use crate::error::{Error, Result};
use crate::input::persons::{Event, Fate, Population};
use crate::notice::{Concern, Medium, Words, say};
use crate::settings::cohort::{LookEvery, StudyDesign};
use crate::settings::{Key, Setting, Settings, Window};
use crate::study::calendar::{DAYS_PER_YEAR, Day, Span, calendar, day_of, monday_of};
use crate::study::person_time::split;
use crate::study::{AGE, Days, Period, SEX, UNKNOWN, limits};
use jiff::civil::Date;

/// The control window of an SCRI, unless another is given.
const PRE_VACCINATION: Window = Window { first: -43, last: -15 };
/// The risk window of the Vaccine Safety Datalink's concurrent comparisons.
const CONCURRENT_RISK: Window = Window { first: 1, last: 21 };
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// A number of days that is longer than any life.
const FOREVER: i32 = 1_000_000;
/// A span that holds any date, and any age in days.
pub const ALWAYS: Span = Span { first: Day::MIN / 4, last: Day::MAX / 4 };

/// A design with all its dates and groups settled.
#[derive(Debug, Clone)]
pub struct Protocol<'a> {
    pub settings: &'a Settings,
    pub design: StudyDesign,
    pub selection: Selection,
    pub study: Span,
    pub history: Span,
    /// The period of each look.
    pub periods: Vec<Period>,
    /// The days of each period.
    pub spans: Vec<Span>,
    /// The age groups, in days of age.
    pub ages: Vec<Span>,
    /// The number of days after an event in which another does not count.
    washout: i32,
    /// The `month_number` of the first of `months`, or 0 if time is not divided by month.
    pub first_month: i32,
    /// The days of each month of observation, for splines and matched seasons. Otherwise it is a
    /// single span.
    pub months: Vec<Span>,
}

/// Counts months from January of the year 0.
pub fn month_number(date: Date) -> i32 {
    i32::from(date.year()) * 12 + i32::from(date.month()) - 1
}

/// Returns the days of a span, after its first, on which a month begins.
fn month_starts(span: Span) -> Vec<Day> {
    let next = |&day: &Day| {
        Some(day_of(calendar(day).last_of_month()) + 1).filter(|&next| next <= span.last)
    };
    std::iter::successors(next(&span.first), next).collect()
}

/// Divides a span into parts, given the first day of each part but the first.
fn divided(whole: Span, starts: &[Day]) -> Vec<Span> {
    let lasts = starts.iter().map(|start| start - 1).chain([whole.last]);
    let firsts = [whole.first].into_iter().chain(starts.iter().copied());
    firsts.zip(lasts).map(|(first, last)| Span { first, last }).collect()
}

/// Returns the design. A setting that it would ignore is refused, since its user expects it to
/// count.
pub fn check(settings: &Settings) -> Result<StudyDesign> {
    let design = settings.cohort_design();
    if !settings.risk_windows.0.is_empty() && settings.risk_window.is_some() {
        let problem = say![Key::RiskWindow, " conflicts with ", Key::RiskWindows];
        let advice = Words::either(
            "Keep one of them.",
            say!["Clear ", Key::RiskWindow.reset(), " or ", Key::RiskWindows.reset(), "."],
        );
        return Err(Error::new(Concern::Setting, problem).remedy(advice));
    }
    let is_stray = |setting: &&Setting| {
        setting.designs().is_some_and(|designs| !designs.contains(&design))
            && !setting.is_default(settings)
    };
    let Some(stray) = Setting::all().find(is_stray) else { return Ok(design) };
    let problem = say![stray.key, " does not apply to the ", design.label(), " design"];
    let advice = say!["Drop ", stray.key.reset(), ", or change ", Key::Design.ask(), "."];
    Err(Error::new(Concern::Setting, problem).remedy(advice))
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

/// Refuses dates that no records could make a study of, before a database is put to work.
pub fn check_dates(settings: &Settings) -> Result<()> {
    let Some(first) = settings.start.map(day_of) else { return Ok(()) };
    let observed = Span { first, last: first };
    let extent = Extent { observed, first_dose: Some(first), last_record: None };
    Protocol::new(extent, settings).map(drop)
}

/// The dates in the records that a design takes its own from.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub observed: Span,
    /// The first of the doses under study.
    pub first_dose: Option<Day>,
    /// The last dose or event.
    pub last_record: Option<Day>,
}

impl From<&Population> for Extent {
    fn from(population: &Population) -> Self {
        let periods = population.periods.all();
        let doses = population.doses.all();
        let events = population.outcomes.iter().flat_map(|outcome| &outcome.events);
        let onsets = events.map(|event| event.day);
        Self {
            observed: Span {
                first: periods.iter().map(|period| period.first).min().unwrap_or(0),
                last: periods.iter().map(|period| period.last).max().unwrap_or(0),
            },
            first_dose: doses.iter().filter(|dose| dose.studied).map(|dose| dose.day).min(),
            last_record: onsets.chain(doses.iter().map(|dose| dose.day)).max(),
        }
    }
}

/// Returns the age groups in days, since a group of infants need not be a band of whole years.
pub fn ages(settings: &Settings, design: StudyDesign) -> Vec<Span> {
    let decades = (1..=10).map(|decade| (f64::from(decade) * 10.0 * DAYS_PER_YEAR).ceil() as Day);
    let by_decade =
        !design.is_self_controlled() && settings.adjust && settings.age_cuts.0.is_empty();
    let cuts = if by_decade { decades.collect() } else { settings.age_cuts.0.clone() };
    divided(ALWAYS, &cuts)
}

/// Returns the number of days after an event in which another does not count.
pub fn washout(settings: &Settings) -> i32 {
    if settings.first_event_only { FOREVER } else { settings.clean_window as i32 }
}

/// Returns the reason why an event in the washout of another does not count.
pub fn repeated(settings: &Settings) -> Fate {
    if settings.first_event_only { Fate::NotFirst } else { Fate::NotClean }
}

/// Returns an outcome's risk window. Several windows give the days from the first to the last.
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

/// Returns the time with which a design compares a risk window.
pub fn comparison(settings: &Settings, design: StudyDesign, risk: Window) -> Result<Comparison> {
    let pre_exposure = settings.pre_exposure as i32;
    let following = Window { first: risk.last + 1, last: risk.last + risk.days() };
    let usual = if design == StudyDesign::Concurrent { following } else { PRE_VACCINATION };
    let control = settings.control_window.unwrap_or(usual);
    match design {
        StudyDesign::Concurrent if control.first < 0 => {
            let problem =
                "concurrent comparators are vaccinated, so their window cannot lie before the dose";
            let advice = say!["Give a ", Key::ControlWindow.ask(), " such as 22-42."];
            Err(Error::new(Concern::Comparator, problem).remedy(advice))
        }
        StudyDesign::Scri | StudyDesign::Concurrent if control.overlaps(risk) => {
            let problem = "the control window overlaps the risk window";
            let advice =
                say!["Change ", Key::ControlWindow.ask(), " or ", Key::RiskWindow.ask(), "."];
            Err(Error::new(Concern::Comparator, problem).remedy(advice))
        }
        StudyDesign::Scri | StudyDesign::Concurrent => Ok(Comparison::Window(control)),
        StudyDesign::Sccs if settings.after_vaccination => {
            Ok(Comparison::AfterVaccination { pre_exposure })
        }
        StudyDesign::Sccs => Ok(Comparison::Rest { pre_exposure }),
        StudyDesign::Historical => Ok(Comparison::Rest { pre_exposure: 0 }),
    }
}

/// A risk window, and the places of the outcomes that have it.
pub struct SharedWindow {
    pub risk: Window,
    pub outcomes: Vec<usize>,
}

/// Groups outcomes by risk window, so that everyone's time is counted only once for each window.
pub fn by_window<'a>(
    settings: &Settings,
    design: StudyDesign,
    outcomes: impl Iterator<Item = &'a str>,
) -> Result<Vec<SharedWindow>> {
    let mut windows: Vec<SharedWindow> = Vec::new();
    for (place, name) in outcomes.enumerate() {
        let risk = risk_window(settings, design, name)?;
        match windows.iter_mut().find(|window| window.risk == risk) {
            Some(window) => window.outcomes.push(place),
            None => windows.push(SharedWindow { risk, outcomes: vec![place] }),
        }
    }
    Ok(windows)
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

/// Returns the days of the study. Unless they are given, they run from the first dose to the end
/// of observation.
fn study_days(extent: Extent, settings: &Settings) -> Result<Span> {
    const TEN_YEARS: i32 = 3653;
    let Extent { observed, first_dose, last_record } = extent;
    let Some(first_dose) = first_dose else {
        let choices = Words::join([Key::Vaccine, Key::Dose, Key::Start].map(Key::ask), ", ");
        let advice =
            say!["Check the table or the exposure, and ", choices, " and ", Key::End.ask(), "."];
        return Err(Error::new(Concern::Doses, "there is no vaccination to study").remedy(advice));
    };
    let first = settings.start.map_or(first_dose.max(observed.first), day_of);
    let last = settings.end.map_or(observed.last, day_of);
    if settings.end.is_none() && last_record.is_some_and(|record| last > record + TEN_YEARS) {
        let problem =
            format!("observation runs to {}, over ten years past the last record", calendar(last));
        let advice =
            say!["Give ", Key::End.ask(), ", the last day for which the data are complete."];
        return Err(Error::new(Concern::Periods, problem).remedy(advice));
    }
    let study = Span { first, last };
    if study.days() == 0 {
        let problem = format!(
            "the study would begin on {}, after its end on {}",
            calendar(first),
            calendar(last)
        );
        let advice = say!["Check ", Key::Start.ask(), " and ", Key::End.ask(), "."];
        return Err(Error::new(Concern::Periods, problem).remedy(advice));
    }
    Ok(study)
}

/// Returns the historical period. Unless it is given, it is the 365 days before the study.
fn history_days(study: Span, settings: &Settings) -> Result<Span> {
    let last = settings.history_end.map_or(study.first - 1, day_of);
    let history = Span { first: settings.history_start.map_or(last - 364, day_of), last };
    if history.days() == 0 || history.last >= study.first {
        let problem = format!(
            "the historical period must have days, and end before the study begins on {}",
            calendar(study.first)
        );
        let advice = say![
            "Check ",
            Key::HistoryStart.ask(),
            ", ",
            Key::HistoryEnd.ask(),
            " and ",
            Key::Start.ask(),
            "."
        ];
        return Err(Error::new(Concern::Periods, problem).remedy(advice));
    }
    Ok(history)
}

/// Divides a study into the new days of each look.
fn look_days(study: Span, every: LookEvery) -> Result<Vec<Span>> {
    let later_starts = match every {
        LookEvery::All => Vec::new(),
        LookEvery::Month => month_starts(study),
        LookEvery::Week => {
            let since_monday = calendar(study.first).weekday().to_monday_zero_offset();
            let next_monday = study.first + 7 - i32::from(since_monday);
            (next_monday..=study.last).step_by(7).collect()
        }
    };
    if later_starts.len() >= limits::LOOKS {
        return Err(limits::exceeded("looks", limits::LOOKS as u64));
    }
    Ok(divided(study, &later_starts))
}

impl<'a> Protocol<'a> {
    /// Settles the dates, and refuses those that make no study. It chooses every series.
    pub fn new(extent: Extent, settings: &'a Settings) -> Result<Self> {
        let design = check(settings)?;
        let observed = extent.observed;
        let study = study_days(extent, settings)?;
        let history = history_days(study, settings)?;
        let spans = look_days(study, settings.look_every)?;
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

    /// Whether a self-controlled model has terms for age, season or other risk windows.
    pub fn is_adjusted(&self) -> bool {
        self.settings.adjust || self.ages.len() > 1 || !self.settings.risk_windows.0.is_empty()
    }

    /// Returns the number of seasons that have a historical rate of their own.
    pub fn seasons(&self) -> usize {
        if self.settings.match_season { MONTHS.len() } else { 1 }
    }

    pub fn risk_window(&self, outcome: &str) -> Result<Window> {
        risk_window(self.settings, self.design, outcome)
    }

    /// Returns the look in whose period a day lies, or the first look if the day is earlier.
    pub fn look_of(&self, day: Day) -> usize {
        self.spans.partition_point(|span| span.last < day)
    }

    pub fn has_age_spline(&self) -> bool {
        self.settings.adjust && self.ages.len() == 1
    }

    /// Divides a span into the part that a person spends in each age group.
    pub fn by_age(&self, span: Span, birth: Day) -> impl Iterator<Item = (usize, Span)> {
        let shifted = |span: Span, by: Day| Span { first: span.first + by, last: span.last + by };
        split(shifted(span, -birth), &self.ages)
            .map(move |(group, part)| (group, shifted(part, birth)))
    }

    /// Returns why the `i`th of one person's events does not count as new, if it does not.
    pub fn set_aside(
        &self,
        population: &Population,
        events: &[Event],
        i: usize,
    ) -> Option<&'static str> {
        let Event { person, day } = events[i];
        if !population.periods.of(person).iter().any(|period| period.contains(day)) {
            return Some(Fate::OnlyRulesOut.words());
        }
        let is_repeat = i > 0 && day - events[i - 1].day <= self.washout;
        is_repeat.then(|| repeated(self.settings).words())
    }

    /// Returns the days of those of one person's events that count as new.
    pub fn new_onsets(
        &self,
        population: &Population,
        events: &[Event],
    ) -> impl Iterator<Item = Day> {
        let is_new = move |&i: &usize| self.set_aside(population, events, i).is_none();
        (0..events.len()).filter(is_new).map(|i| events[i].day)
    }

    /// Returns any days after the `i`th of one person's events on which another would not count.
    /// They stop at the next event, whose own washout takes over.
    pub fn washed_out(&self, events: &[Event], i: usize) -> Option<Span> {
        let day = events[i].day;
        let next = events.get(i + 1).map_or(Day::MAX, |next| next.day);
        let washout = Span { first: day + 1, last: (day + self.washout).min(next) };
        (washout.days() > 0).then_some(washout)
    }

    /// Returns the division of time for a risk window, as it is known on the study's last day.
    pub fn windows(&self, risk: Window) -> Result<Windows> {
        // An SCCS uses all earlier time unless a start is stated.
        // A control window lies wherever its dose puts it.
        let bounded = !self.design.is_self_controlled()
            || (self.design == StudyDesign::Sccs && self.settings.start.is_some());
        let known = Span { first: if bounded { self.study.first } else { -FOREVER }, ..self.study };
        Ok(Windows { risk, comparison: comparison(self.settings, self.design, risk)?, known })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn monthly_looks_end_with_the_calendar_months() {
        // Day 0 is 1 January 1970, so February begins on day 31 and March on day 59.
        let looks = look_days(Span { first: 10, last: 60 }, LookEvery::Month).unwrap();
        let ends: Vec<_> = looks.iter().map(|look| [look.first, look.last]).collect();
        assert_eq!(ends, [[10, 30], [31, 58], [59, 60]]);
    }

    #[test]
    fn weekly_looks_end_on_sundays() {
        // Day 0 is a Thursday.
        let looks = look_days(Span { first: 0, last: 12 }, LookEvery::Week).unwrap();
        let ends: Vec<_> = looks.iter().map(|look| [look.first, look.last]).collect();
        assert_eq!(ends, [[0, 3], [4, 10], [11, 12]]);
    }

    #[test]
    fn age_groups_are_named_in_years_only_if_they_are_cut_at_birthdays() {
        assert_eq!(age_labels(&divided(ALWAYS, &[3653])), ["0 to 9", "10+"]);
        assert_eq!(age_labels(&divided(ALWAYS, &[60])), ["day 0 to day 59", "from day 60"]);
    }
}
