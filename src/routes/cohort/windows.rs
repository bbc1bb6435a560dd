//! What each of a person's days is under a design: at risk, control time, or set aside.

use crate::input::persons::Fate;
use crate::input::persons::{Dose, Population};
use crate::settings::Window;
use crate::study::calendar::{Day, Span};
use crate::study::person_time::at_risk;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DayKind {
    Risk,
    Control,
    /// With the reason, as the attrition table gives it.
    Aside(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    /// All other time, but for this many days before a dose.
    Rest {
        pre_exposure: i32,
    },
    AfterVaccination {
        pre_exposure: i32,
    },
    Window(Window),
}

#[derive(Debug, Clone, Copy)]
pub struct Windows {
    pub risk: Window,
    pub comparison: Comparison,
    /// The study up to the look. Later doses are not yet known.
    pub known: Span,
}

impl Windows {
    /// As they are known on an earlier day.
    pub fn until(self, last: Day) -> Self {
        Self { known: Span { last, ..self.known }, ..self }
    }

    /// What a day is, and the last day through which it surely stays so.
    pub fn classify(&self, doses: &[Dose], day: Day) -> (DayKind, Day) {
        let doses = &doses[..doses.partition_point(|dose| dose.day <= self.known.last)];
        let mut until = self.known.last;
        let mut holds = |Span { first, last }| {
            until = until.min(if day < first {
                first - 1
            } else if day <= last {
                last
            } else {
                until
            });
            (first..=last).contains(&day)
        };
        let (mut risk, mut other, mut before, mut control) =
            (false, false, false, matches!(self.comparison, Comparison::Rest { .. }));
        for (i, dose) in doses.iter().enumerate() {
            // The day of the next dose is its own only if windows begin on day 0.
            let cut = doses
                .get(i + 1)
                .map_or(Day::MAX, |next| next.day - i32::from(self.risk.first <= 0));
            let window = at_risk(dose.day, self.risk);
            *(if dose.studied { &mut risk } else { &mut other }) |=
                holds(Span { last: cut.min(window.last), ..window });
            let days_before = |days| Span::starting(dose.day - days, days);
            match self.comparison {
                Comparison::Rest { pre_exposure } => before |= holds(days_before(pre_exposure)),
                Comparison::AfterVaccination { pre_exposure } => {
                    before |= holds(days_before(pre_exposure));
                    control |= dose.studied && holds(Span { first: dose.day + 1, last: Day::MAX });
                }
                Comparison::Window(days) => {
                    control |= dose.studied && holds(at_risk(dose.day, days));
                    // The days that a control window keeps clear of its own dose are no control time for another.
                    before |= days.last < 0
                        && holds(Span { first: dose.day + days.last + 1, last: window.first - 1 });
                }
            }
        }
        let time = match () {
            () if !self.known.contains(day) => DayKind::Aside(Fate::OutsideStudy.words()),
            () if risk => DayKind::Risk,
            () if other => DayKind::Aside(Fate::OtherDose.words()),
            () if !control => DayKind::Aside(Fate::NeitherTime.words()),
            () if before => DayKind::Aside("in the days before a dose"),
            () => DayKind::Control,
        };
        (time, until)
    }

    /// The stretches of a person's time within which events are compared. An SCRI has one for each course of doses
    /// whose windows have all passed, so that an event counts once, and with a z that never changes.
    pub fn courses(&self, doses: &[Dose]) -> Vec<Self> {
        let Comparison::Window(control) = self.comparison else { return vec![*self] };
        let (reach, mut courses) = (self.risk.last.max(control.last), Vec::<Self>::new());
        for dose in doses {
            match courses.last_mut() {
                Some(course) if dose.day <= course.known.last => {
                    course.known.last = dose.day + reach;
                }
                earlier => {
                    let first = earlier.map_or(self.known.first, |course| course.known.last + 1);
                    courses.push(Self { known: Span { first, last: dose.day + reach }, ..*self });
                }
            }
        }
        courses.retain(|course| course.known.last <= self.known.last);
        courses
    }

    /// The parts of a span that lie in no dose's risk window.
    pub fn unexposed(&self, doses: &[Dose], span: Span) -> impl Iterator<Item = Span> {
        let (mut first, risk) = (span.first, self.risk);
        let windows = doses
            .iter()
            .map(move |dose| at_risk(dose.day, risk))
            .chain([Span::starting(span.last + 1, 1)]);
        windows
            .map(move |window| {
                let before = Span { first, last: (window.first - 1).min(span.last) };
                first = first.max(window.last + 1);
                before
            })
            .filter(|part| part.days() > 0)
    }

    /// Visits a person's risk and control time, in order. The flag is true for risk.
    pub fn each_span(
        &self,
        population: &Population,
        person: u32,
        mut visit: impl FnMut(Span, bool),
    ) {
        let doses = population.doses.of(person);
        for period in population.periods.of(person) {
            let Span { mut first, last } = period.within(self.known);
            while first <= last {
                let (time, until) = self.classify(doses, first);
                if !matches!(time, DayKind::Aside(_)) {
                    visit(Span { first, last: until.min(last) }, time == DayKind::Risk);
                }
                first = until + 1;
            }
        }
    }
}
