//! The columns of a table tell its kind, and the kind tells which columns are read.

use super::Layout;
use super::Measure::{
    self, CaseProbability, Cases, Completeness, ControlDays, Controls, Doses, Expected, Exposed,
    Gradient, Historical, LogRr, Lower, Observed, PersonDays, PersonYears, Point, Rate, Ratio,
    RiskDays, Rr, SeLogRr, Unexposed, Upper, Value, Z,
};
use super::mapping::Mapping;
use crate::error::{Error, Need, Result};
use crate::input::files::Part;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::notice::{Words, say};
use crate::settings::{Key, Settings};
use crate::study::Kind;
use crate::text::{listed, quoted};

/// Returns the first of these sets of measures that the table has in full.
fn first_complete(layout: &Layout, sets: &[&[Measure]]) -> Option<Vec<Measure>> {
    sets.iter().find(|set| set.iter().all(|&m| layout.has(m))).map(|set| set.to_vec())
}

/// Returns `wanted` with those of the optional measures that the table has.
pub fn with_present(
    layout: &Layout,
    mut wanted: Vec<Measure>,
    optional: &[Measure],
) -> Vec<Measure> {
    wanted.extend(optional.iter().filter(|&&m| layout.has(m)));
    wanted
}

/// Returns the measures of person-time and doses. Both are read if present, since the rate's unit
/// decides between them.
pub fn exposure(layout: &Layout) -> Option<Vec<Measure>> {
    let time = first_complete(layout, &[&[PersonDays], &[PersonYears]]).unwrap_or_default();
    let wanted = with_present(layout, time, &[Doses]);
    if wanted.is_empty() {
        return None;
    }
    Some(with_present(layout, wanted, &[Completeness, Measure::DoseInterval]))
}

/// Returns the measures that the result does not rest on, but that say where it came from.
pub fn beside(layout: &Layout, wanted: &[Measure]) -> Vec<Measure> {
    let useful: &[Measure] = match layout.part {
        _ if layout.is_wide() => &[],
        Part::Rates => &[Lower, Upper, Observed, PersonYears, PersonDays, Doses],
        Part::Data if wanted.contains(&Expected) => &[Doses, PersonDays, PersonYears],
        _ => &[],
    };
    let is_single = |m: &Measure| {
        !wanted.contains(m) && layout.find(|field| field.measure() == Some(*m)).len() == 1
    };
    useful.iter().copied().filter(is_single).collect()
}

/// Returns the measures that give a table's rates: the rate itself, or events and exposure.
pub fn of_rates(layout: &mut Layout) -> Option<Vec<Measure>> {
    if !layout.has(Observed) && !layout.has(Rate) {
        layout.rename(if layout.has(Historical) { Historical } else { Cases }, Observed);
    }
    let wanted = first_complete(
        layout,
        &[&[Rate], &[Observed, PersonYears], &[Observed, PersonDays], &[Observed, Doses]],
    )?;
    Some(if layout.has(Rate) { with_present(layout, wanted, &[Historical]) } else { wanted })
}

/// Returns the error for a table that lacks what `needs` describes.
pub fn missing_columns(table: &Table, part: Part, needs: impl Into<Words>) -> Error {
    let example = ["observed", "doses", "rate_per_100000_person_years"][part as usize];
    let headers = listed(table.headers.iter().filter(|h| !h.is_empty()).map(|h| quoted(h)));
    let mut advice = say![
        "Rename the columns, or say which is which, as in ",
        Mapping::example(part, example),
        "."
    ];
    if part == Part::Doses {
        let sum = Key::Column.such_as("doses:doses=HEADER+HEADER");
        advice = say![advice, " Columns that count different doses can be added: ", sum, "."];
    }
    table
        .header_error(say!["the table needs ", needs.into(), ", but its columns are ", headers])
        .remedy(advice)
        .needing(Need::Mapping)
}

/// Whether a column that is not understood holds numbers, which could be the expected counts.
fn holds_unknown_numbers(table: &Table, layout: &Layout) -> bool {
    let rows = table.preview(20);
    let is_mostly_numbers = |c: usize| {
        2 * rows.iter().filter(|row| Readings::of(&row[c]).is_number()).count() > rows.len()
    };
    layout.unknown().into_iter().any(is_mostly_numbers)
}

/// Returns the kind of the main table, and the measures to read from it. `rates` and `doses` say
/// whether those tables are given too.
pub fn of_data(
    table: &Table,
    layout: &mut Layout,
    (rates, doses): (bool, bool),
    settings: &Settings,
) -> Result<(Kind, Vec<Measure>)> {
    // OHDSI's results model calls a profile's points log_rr.
    if layout.has(Value) && !layout.has(Point) && !layout.has(SeLogRr) {
        layout.rename(LogRr, Point);
    }
    if let Some(wanted) =
        first_complete(layout, &[&[Point, Value, Cases, Controls, Z], &[Point, Value]])
    {
        return Ok((Kind::Profiles, with_present(layout, wanted, &[Gradient])));
    }
    if layout.has(Controls) && (layout.has(Cases) || layout.has(Observed)) {
        if !layout.has(Cases) {
            layout.rename(Observed, Cases);
        }
        return Ok((Kind::Binomial, binomial_measures(table, layout, settings)?));
    }
    layout.rename(Cases, Observed);
    let has_comparator = layout.has(Expected) || rates;
    let has_estimates = layout.has(LogRr) || layout.has(Rr);
    if !layout.has(Observed)
        && has_comparator
        && !has_estimates
        && super::report::refusal(table).is_none()
    {
        layout.propose(table, Observed);
    }
    let given = first_complete(layout, &[&[Expected], &[Ratio]])
        .map(|wanted| with_present(layout, wanted, &[Historical]));
    let exposure = exposure(layout);
    let comparator = match (&exposure, rates, doses) {
        (Some(exposure), true, true) if layout.has(PersonDays) || layout.has(PersonYears) => {
            Some(exposure.clone())
        }
        (_, true, true) => Some(Vec::new()),
        (Some(exposure), true, false) => Some(exposure.clone()),
        (Some(exposure), false, _) if given.is_none() && layout.has(Rate) => {
            Some([exposure.clone(), vec![Rate]].concat())
        }
        _ => given,
    };
    let estimates =
        first_complete(layout, &[&[LogRr, SeLogRr], &[Rr, SeLogRr], &[Rr, Lower, Upper]]);
    match (layout.has(Observed), comparator, estimates) {
        (true, Some(comparator), _) => Ok((Kind::Poisson, [vec![Observed], comparator].concat())),
        (_, _, Some(wanted)) => Ok((Kind::Estimates, wanted)),
        (false, ..) => {
            let needs = Words::either(
                "observed and expected counts, cases and controls, log_rr and se_log_rr, or point \
                 and value",
                "a column of observed cases and one of expected cases, or the like",
            );
            Err(missing_columns(table, Part::Data, needs))
        }
        (true, None, None) if rates => Err(no_exposure(table)),
        (true, None, None) => {
            let may_be_misnamed =
                exposure.is_none() && !doses && holds_unknown_numbers(table, layout);
            Err(no_expected(table).needing(if may_be_misnamed {
                Need::Mapping
            } else {
                Need::Rates
            }))
        }
    }
}

/// Returns the measures of a table of cases and controls, with whichever of its columns give z.
fn binomial_measures(table: &Table, layout: &Layout, settings: &Settings) -> Result<Vec<Measure>> {
    let ratio = first_complete(layout, &[&[Z], &[RiskDays, ControlDays], &[Exposed, Unexposed]])
        .or(settings.z.map(|_| Vec::new()))
        .or_else(|| first_complete(layout, &[&[CaseProbability]]));
    let Some(ratio) = ratio else {
        let problem = "cases and controls need z, the ratio of control time to risk time";
        let advice =
            say!["Add a z column, or risk_days and control_days, or give ", Key::Z.ask(), "."];
        return Err(table.header_error(problem).remedy(advice));
    };
    let persons = first_complete(layout, &[&[Exposed, Unexposed]])
        .filter(|persons| *persons != ratio)
        .unwrap_or_default();
    Ok([vec![Cases, Controls], ratio, persons].concat())
}

fn no_exposure(table: &Table) -> Error {
    let problem =
        "there is no expected column, and no doses or person-time for the rates to apply to";
    let advice = say![
        "Add ",
        Key::Doses.such_as("FILE"),
        ", or a column of doses, person_days or person_years."
    ];
    table.header_error(problem).remedy(advice).needing(Need::Doses)
}

fn no_expected(table: &Table) -> Error {
    let advice = say![
        "Add an expected column, or give ",
        Key::Rates.such_as("FILE"),
        " with doses or person-time (a column, or ",
        Key::Doses.such_as("FILE"),
        "). If the column has another name, add ",
        Key::Column.such_as("expected=HEADER"),
        "."
    ];
    table.header_error("there are observed counts but no expected column").remedy(advice)
}
