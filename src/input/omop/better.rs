//! The cohorts of the BETTER protocol (Bayesian Evaluation of Time-To-Event and Reliability), by
//! concept number.
//!
//! The numbers are from github.com/suchard-group/Better (Apache-2.0), and the periods from the
//! protocol's Table 3.

// Concept numbers are names, and are searched for as written.
#![allow(clippy::unreadable_literal)]

use super::definition::{
    Criterion, DateRange, Definition, Demographics, Domain, Edge, End, Occurrences, Rule, Rules,
    Stage, Timing,
};
use crate::settings::omop::Exposures;
use crate::settings::{Settings, Value};
use crate::study::calendar::{Span, day_of};
use jiff::civil::{Date, date};

/// A vaccine that the protocol studies.
#[derive(Debug)]
pub struct Exposure {
    pub name: &'static str,
    /// The first and last day. The historical period is the same days of the year before.
    pub period: [Date; 2],
    /// Whether every dose counts, and not only a person's first in the period.
    every_dose: bool,
    concepts: &'static [i64],
}

const SEASON: [Date; 2] = [date(2017, 9, 1), date(2018, 5, 31)];
const YEAR: [Date; 2] = [date(2018, 1, 1), date(2018, 12, 31)];

/// The presets, in the order of `Exposures::EXAMPLES`, which names them.
const EXPOSURES: [Exposure; 6] = [
    Exposure {
        name: "H1N1pdm vaccine",
        period: [date(2009, 9, 1), date(2010, 5, 31)],
        every_dose: false,
        concepts: &[
            40166130, 40166144, 40166607, 40166608, 40166609, 40166611, 40213187, 40225009,
            40240135, 42902936, 45776785,
        ],
    },
    Exposure { name: "Fluvirin", period: SEASON, every_dose: false, concepts: &[1593906] },
    Exposure { name: "Fluzone", period: SEASON, every_dose: false, concepts: &[1593354] },
    Exposure {
        name: "Seasonal flu vaccines",
        period: SEASON,
        every_dose: false,
        concepts: &[
            36878713, 36879025, 40164828, 40213141, 40213142, 40213143, 40213144, 40213145,
            40213146, 40213147, 40213148, 40213149, 40213150, 40213151, 40213152, 40213153,
            40213155, 40213156, 40213157, 40213158, 40213159, 40213327, 40225028, 40225038,
            42873961, 42903441, 42903442, 45776076,
        ],
    },
    Exposure {
        name: "Shingrix",
        period: YEAR,
        every_dose: true,
        concepts: &[706103, 792783, 792784, 792785, 792788, 36421491],
    },
    Exposure {
        name: "Gardasil 9",
        period: YEAR,
        every_dose: true,
        concepts: &[36248866, 40213322, 45892510, 45892513, 45892514],
    },
];

/// The conditions that the protocol takes as negative controls.
pub const NEGATIVE_CONTROLS: [i64; 93] = [
    438945, 434455, 316211, 201612, 438730, 441258, 432513, 4171556, 4098292, 77650, 4239873,
    23731, 199764, 195500, 4145627, 4108471, 75121, 4284982, 434327, 78497, 4001454, 4068241,
    195596, 4206338, 4058397, 74816, 73302, 4151134, 77638, 195864, 201346, 200461, 377877, 193530,
    4094822, 443421, 4299408, 135215, 442190, 43020475, 194149, 443204, 4226238, 4032787, 197032,
    140362, 435371, 138690, 4152376, 192953, 196347, 137977, 317510, 765053, 378165, 434085,
    4147016, 4129404, 438120, 75924, 432594, 30365, 4108371, 440367, 439233, 442149, 4314086,
    4147660, 434319, 199754, 4311499, 436635, 196044, 433716, 133424, 194997, 80286, 443274,
    314962, 37018294, 4288241, 45757269, 74722, 200348, 43020446, 74194, 4194207, 193521, 40482801,
    74719, 196625, 197494, 4284533,
];

impl Exposure {
    pub fn named(word: &str) -> Option<&'static Self> {
        let place = Exposures::EXAMPLES.iter().position(|name| name.eq_ignore_ascii_case(word))?;
        EXPOSURES.get(place)
    }

    /// Returns the days on which a dose counts, which must cover the study's own.
    fn dose_days(&self, settings: &Settings) -> Span {
        let [first, last] = self.period;
        let start = settings.start.unwrap_or(first);
        let end = settings.end.unwrap_or(last);
        // Doses around the study still number the others, and say which was the season's first.
        // Another season, though, has a first dose of its own.
        let is_other_season = !self.every_dose && (start < first || end > last);
        let [first, last] =
            if is_other_season { [start, end] } else { [first.min(start), last.max(end)] };
        Span { first: day_of(first), last: day_of(last) }
    }

    pub fn definition(&self, settings: &Settings) -> Definition {
        let dates =
            vec![DateRange { of: End::First, days: self.dose_days(settings), is_inside: true }];
        let demographics = Demographics { dates, ..Demographics::default() };
        Definition {
            entries: vec![Criterion {
                demographics,
                ..Criterion::of(self.name, Domain::Drug, self.concepts)
            }],
            stages: vec![Stage { first_only: !self.every_dose, ..Stage::default() }],
            exit: Some((End::First, 0)),
            ..Definition::default()
        }
    }
}

/// Defines Guillain-Barré syndrome as a diagnosis during an inpatient stay, with none like it in
/// the 365 days before.
pub fn guillain_barre() -> Definition {
    let index = |days| Some(Edge::Index(End::First, days));
    let only = |rule| Rules { rules: vec![rule], ..Rules::default() };
    let in_hospital = only(Rule {
        criterion: Criterion::of("Inpatient visit", Domain::Visit, &[262, 9201]),
        timings: vec![
            Timing::OBSERVED,
            Timing { to: index(0), ..Timing::OBSERVED },
            Timing { of: End::Last, from: index(0), ..Timing::OBSERVED },
        ],
        occurrences: Occurrences::AtLeast(1),
    });
    let diagnosis =
        Criterion::of("Guillain-Barré syndrome", Domain::Condition, &[374925, 4070552, 4164770]);
    let is_new = only(Rule {
        criterion: Criterion { given: in_hospital.clone(), ..diagnosis.clone() },
        timings: vec![Timing { of: End::First, from: index(-365), to: index(-1) }],
        occurrences: Occurrences::Exactly(0),
    });
    Definition {
        entries: vec![diagnosis],
        stages: [in_hospital, is_new].map(|rules| Stage { rules, first_only: false }).into(),
        exit: Some((End::First, 1)),
        ..Definition::default()
    }
}
