//! Chooses the reports that are wanted, and makes their dates agree.
//!
//! Vaccination ≤ onset ≤ report ≤ submission holds both before and after missing values are filled.

use super::filling::Filling;
use super::outcomes::{self, Outcome};
use super::tabulate::Contrast;
use crate::error::Result;
use crate::input::columns::selection::Condition;
use crate::input::reports::read::LineList;
use crate::input::reports::report::{Passes, Reason, Report};
use crate::input::rows::Records;
use crate::settings::preparing::Comparator;
use crate::settings::{Settings, Window};
use crate::study::AGE;
use crate::study::account::Findings;

/// Filters, checks and fills the reports, and drops those that lack a date the analysis needs.
/// Returns the outcomes that the reports make.
pub fn clean(
    list: &mut LineList,
    filling: &Filling,
    rates: Option<&Records>,
    file: &str,
    contrast: Contrast,
    settings: &Settings,
) -> Result<Vec<Outcome>> {
    filling.fill_filters(&mut list.reports, &mut list.findings);
    drop_unwanted(list, contrast, settings);
    let outcomes = outcomes::outcomes(list, rates, file, settings)?;
    let is_against_other_vaccines = matches!(contrast, Contrast::OtherVaccines(_));
    if is_against_other_vaccines {
        // Reports of other reactions are the denominator.
        for report in &mut list.reports {
            report.dropped.take_if(|reason| *reason == Reason::OtherReaction);
        }
    }
    let early_onsets = matches!(
        contrast,
        Contrast::Unvaccinated | Contrast::ControlWindow(Window { first: ..0, .. })
    );
    for report in list.reports.iter_mut().filter(|report| report.dropped.is_none()) {
        check_order(report, early_onsets, &mut list.findings);
    }
    filling.fill_values(&mut list.reports, &mut list.findings);
    if !is_against_other_vaccines {
        drop_undated(list);
    }
    Ok(outcomes)
}

fn drop_unwanted(list: &mut LineList, contrast: Contrast, settings: &Settings) {
    let by_age: Vec<&Condition> = list
        .conditions
        .iter()
        .filter(|(condition, is_in_list)| !is_in_list && condition.stratum() == AGE)
        .map(|(condition, _)| condition)
        .collect();
    for report in &mut list.reports {
        apply_filters(report, &list.conditions, &by_age, settings);
        if report.unvaccinated && contrast != Contrast::Unvaccinated {
            report.drop_for(Reason::Unvaccinated);
        }
    }
}

fn drop_undated(list: &mut LineList) {
    let is_timed = list.is_timed();
    for report in &mut list.reports {
        if !is_timed {
            // The receipt stands in for the onset, as the day that places the report in a week.
            report.onset = report.received();
            if report.onset.is_none() {
                report.drop_for(Reason::NoReportDate);
            }
        } else if report.vaccinated.is_none() && !report.unvaccinated {
            report.drop_for(Reason::NoVaccinationDate);
        } else if report.onset.is_none() {
            report.drop_for(Reason::NoOnset);
        }
    }
}

/// Any two of vaccination, onset and the time between them give the third.
pub fn complete_dates(report: &mut Report) {
    match (report.vaccinated, report.onset, report.tto) {
        (Some(vaccinated), Some(onset), _) => report.tto = Some(onset - vaccinated),
        (Some(vaccinated), None, Some(tto)) => report.onset = Some(vaccinated + tto),
        (None, Some(onset), Some(tto)) => report.vaccinated = Some(onset - tto),
        _ => {}
    }
}

/// Completes what follows from the other dates, and blanks those out of order.
/// `early_onsets` allows an onset before vaccination, for comparators that use that time.
pub fn check_order(report: &mut Report, early_onsets: bool, findings: &mut Findings) {
    let line = u64::from(report.line);
    let stated = report.tto;
    complete_dates(report);
    // Hours rounded up can differ from the dates by a day.
    if stated.zip(report.tto).is_some_and(|(stated, by_dates)| (stated - by_dates).abs() > 1) {
        findings.add("the time to onset disagrees with the dates, which were used", line);
    }
    if report.tto.is_some_and(|days| days < 0) && !early_onsets {
        report.tto = None;
        report.onset = findings.note("onset before vaccination, treated as missing", line);
    }
    let onset = report.onset.or(report.vaccinated);
    for date in [&mut report.reported, &mut report.submitted] {
        match date.zip(onset).map(|(date, onset)| onset - date) {
            // A report on the day, of an onset that was rounded up to the next.
            Some(1) if stated.is_some() => *date = onset,
            Some(1..) => {
                *date = findings
                    .note("reported or submitted before onset, that date treated as missing", line);
            }
            _ => {}
        }
    }
    if report.submitted.is_some() && report.submitted < report.reported {
        report.submitted =
            findings.note("submitted before it was reported, that date treated as missing", line);
    }
}

/// Drops a report that fails a filter on its vaccine or dose, or a condition of which the list has
/// the column.
fn apply_filters(
    report: &mut Report,
    conditions: &[(Condition, bool)],
    by_age: &[&Condition],
    settings: &Settings,
) {
    let fails = |(bit, &(_, is_in_list)): (usize, &(Condition, bool))| {
        is_in_list && report.chosen & (1 << bit) == 0
    };
    let other_age =
        |condition: &&Condition| report.age.is_none_or(|years| !condition.accepts_age(years));
    if conditions.iter().enumerate().any(fails) || by_age.iter().any(other_age) {
        report.drop_for(Reason::NotChosen);
    }
    let filters = [
        (&settings.vaccine, report.vaccine, Reason::OtherVaccine, Reason::NoVaccine),
        (&settings.dose, report.dose, Reason::OtherDose, Reason::NoDose),
    ];
    for (wanted, passes, other, missing) in filters {
        if wanted.is_empty() || report.unvaccinated {
            continue;
        }
        match passes.unwrap_or_default() {
            Passes::Yes => {}
            Passes::No
                if other == Reason::OtherVaccine
                    && settings.comparator == Some(Comparator::OtherVaccines) => {}
            Passes::No => report.drop_for(other),
            Passes::Unknown => report.drop_for(missing),
        }
    }
}
