//! What each of a person's days is under a design: at risk, control time, or set aside.

use crate::input::persons::{Dose, Fate, Population};
use crate::settings::Window;
use crate::study::calendar::{Day, Span};
use crate::study::person_time::at_risk;

/// What a design makes of one day of a person's time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DayKind {
    Risk,
    Control,
    /// The day is not used, for a reason that the attrition table gives.
    Aside(&'static str),
}

impl DayKind {
    /// Returns why the day is set aside, if it is.
    pub fn reason(self) -> Option<&'static str> {
        match self {
            Self::Aside(reason) => Some(reason),
            Self::Risk | Self::Control => None,
        }
    }
}

/// The time with which a risk window is compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    /// All other time, but for this many days before a dose.
    Rest { pre_exposure: i32 },
    /// The same, but only after a dose that is studied.
    AfterVaccination { pre_exposure: i32 },
    /// A control window around each dose.
    Window(Window),
}

/// The rules that divide a person's time into risk and control time.
#[derive(Debug, Clone, Copy)]
pub struct Windows {
    pub risk: Window,
    pub comparison: Comparison,
    /// The study up to the look. Later doses are not yet known.
    pub known: Span,
}

/// Returns the studied dose in whose risk window a span of risk time lies.
pub fn opening_dose(doses: &[Dose], risk: Window, span: Span) -> Option<&Dose> {
    doses.iter().rfind(|dose| dose.studied && dose.day + risk.first <= span.first)
}

impl Windows {
    /// Returns the windows as they are known on an earlier day.
    pub fn until(self, last: Day) -> Self {
        Self { known: Span { last, ..self.known }, ..self }
    }

    /// Returns what a day is for a person with these doses.
    pub fn kind_of(&self, doses: &[Dose], day: Day) -> DayKind {
        let (kind, _) = self.classify(doses, day);
        kind
    }

    /// Returns what a day is, and the last day through which it surely stays so.
    pub fn classify(&self, doses: &[Dose], day: Day) -> (DayKind, Day) {
        let doses = &doses[..doses.partition_point(|dose| dose.day <= self.known.last)];
        let mut until = self.known.last;
        // Each span that is tested also brings `until` in to the next of its edges.
        let mut holds = |Span { first, last }| {
            if day < first {
                until = until.min(first - 1);
            } else if day <= last {
                until = until.min(last);
            }
            (first..=last).contains(&day)
        };
        let mut risk = false;
        let mut other_dose = false;
        let mut before = false;
        let mut control = matches!(self.comparison, Comparison::Rest { .. });
        for (i, dose) in doses.iter().enumerate() {
            // The day of the next dose is its own only if windows begin on day 0.
            let cut = doses
                .get(i + 1)
                .map_or(Day::MAX, |next| next.day - i32::from(self.risk.first <= 0));
            let window = at_risk(dose.day, self.risk);
            let is_in_window = holds(Span { last: cut.min(window.last), ..window });
            risk |= is_in_window && dose.studied;
            other_dose |= is_in_window && !dose.studied;
            let days_before = |days| Span::starting(dose.day - days, days);
            match self.comparison {
                Comparison::Rest { pre_exposure } => before |= holds(days_before(pre_exposure)),
                Comparison::AfterVaccination { pre_exposure } => {
                    before |= holds(days_before(pre_exposure));
                    control |= dose.studied && holds(Span { first: dose.day + 1, last: Day::MAX });
                }
                Comparison::Window(days) => {
                    control |= dose.studied && holds(at_risk(dose.day, days));
                    // The days that a control window keeps clear of its own dose
                    // are no control time for another.
                    before |= days.last < 0
                        && holds(Span { first: dose.day + days.last + 1, last: window.first - 1 });
                }
            }
        }
        let kind = if !self.known.contains(day) {
            DayKind::Aside(Fate::OutsideStudy.words())
        } else if risk {
            DayKind::Risk
        } else if other_dose {
            DayKind::Aside(Fate::OtherDose.words())
        } else if !control {
            DayKind::Aside(Fate::NeitherTime.words())
        } else if before {
            DayKind::Aside("in the days before a dose")
        } else {
            DayKind::Control
        };
        (kind, until)
    }

    /// Returns the stretches of a person's time within which events are compared.
    ///
    /// An SCRI has one for each course of doses whose windows have all passed, so that an event
    /// counts once, and with a z that never changes.
    pub fn courses(&self, doses: &[Dose]) -> Vec<Self> {
        let Comparison::Window(control) = self.comparison else { return vec![*self] };
        let reach = self.risk.last.max(control.last);
        let mut courses = Vec::<Self>::new();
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

    /// Returns the parts of a span that lie in no dose's risk window.
    pub fn unexposed(&self, doses: &[Dose], span: Span) -> impl Iterator<Item = Span> {
        let mut first = span.first;
        let risk = self.risk;
        // A last window just after the span closes the gap that follows the last dose.
        let end = Span::starting(span.last + 1, 1);
        let windows = doses.iter().map(move |dose| at_risk(dose.day, risk)).chain([end]);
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
                let (kind, until) = self.classify(doses, first);
                if !matches!(kind, DayKind::Aside(_)) {
                    visit(Span { first, last: until.min(last) }, kind == DayKind::Risk);
                }
                first = until + 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_keeps_its_kind_until_the_next_edge_of_a_window() {
        let windows = Windows {
            risk: Window { first: 1, last: 10 },
            comparison: Comparison::Rest { pre_exposure: 5 },
            known: Span { first: 0, last: 100 },
        };
        let doses = [Dose { day: 50, studied: true }];
        let before = DayKind::Aside("in the days before a dose");
        assert_eq!(windows.classify(&doses, 0), (DayKind::Control, 44));
        assert_eq!(windows.classify(&doses, 45), (before, 49));
        assert_eq!(windows.classify(&doses, 51), (DayKind::Risk, 60));
        assert_eq!(windows.classify(&doses, 61), (DayKind::Control, 100));
    }
}
