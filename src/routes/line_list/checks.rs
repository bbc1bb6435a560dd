//! The refusals and warnings that arise when a line list does not suit its settings.

use super::outcomes::{self, Outcome};
use super::strata::Strata;
use super::tables::Tables;
use super::tabulate::{Contrast, Tabulation, Time};
use crate::error::{Error, Need, Result};
use crate::input::columns::report::Column;
use crate::input::columns::selection::by_strata;
use crate::input::reports::read::LineList;
use crate::notice::{Concern, Words, say};
use crate::routes::pooling::as_in;
use crate::settings::preparing::Completeness;
use crate::settings::{Key, Settings};
use crate::study::{AGE, Account};
use crate::text::{count, listed};

/// Refuses settings that would drop every report for want of a column.
pub fn require_columns(
    list: &LineList,
    strata: &Strata,
    file: &str,
    settings: &Settings,
) -> Result<()> {
    if strata.bands.is_empty() && by_strata(settings).iter().any(|name| name == AGE) {
        return Err(Error::new(Concern::Strata, "a series for each age group needs age bands")
            .remedy(say!["Give ", Key::AgeBands.ask(), ", or doses by age."]));
    }
    let require = |columns: &[Column], who_needs: Words| {
        if columns.iter().any(|column| list.columns.contains(column)) {
            return Ok(());
        }
        let name = columns[0].name();
        let remedy = Key::Column.such_as(format!("{name}=HEADER"));
        Err(Error::new(Concern::Columns, say![who_needs, " a column of ", name])
            .in_file(file)
            .remedy(say!["Name it, ", as_in(remedy), "."])
            .needing(Need::Mapping))
    };
    if !strata.bands.is_empty() {
        require(&[Column::Age, Column::Born, Column::CalculatedAge], "age bands need".into())?;
    }
    if settings.by_sex {
        require(&[Column::Sex], say![Key::BySex.flag(), " needs"])?;
    }
    if settings.replay || settings.completeness != Completeness::None {
        let both = say![Key::Replay.flag(), " and ", Key::Completeness.flag(), " need"];
        require(&[Column::Reported, Column::Submitted], both)?;
    }
    Ok(())
}

/// Refuses a list in which no reaction is common enough to be an outcome.
pub fn require_outcomes(outcomes: &[Outcome], file: &str, settings: &Settings) -> Result<()> {
    if !outcomes.is_empty() {
        return Ok(());
    }
    let problem = format!("no reaction is listed by {} reports", settings.min_reports);
    let remedy = say![
        "Lower ",
        Key::MinReports.ask(),
        ", or name the reactions with ",
        Key::Reaction.ask(),
        "."
    ];
    Err(Error::new(Concern::Outcomes, problem).in_file(file).remedy(remedy))
}

/// Refuses a control window that shares a day with the risk window of any outcome.
pub fn require_separate_windows(outcomes: &[Outcome], contrast: Contrast) -> Result<()> {
    let Some(control) = contrast.control_window() else { return Ok(()) };
    let mut risk_windows = outcomes.iter().map(|outcome| outcome.window);
    let Some(risk) = risk_windows.find(|risk| risk.overlaps(control)) else { return Ok(()) };
    let problem = format!("the control window {control} overlaps the risk window {risk}");
    let remedy = Words::either(
        "Move one of them.",
        say!["Change ", Key::ControlWindow.ask(), " or ", Key::RiskWindow.ask(), "."],
    );
    Err(Error::new(Concern::Comparator, problem).remedy(remedy))
}

/// Points out the reactions that were asked for and are absent, or are nearly others.
pub fn report_terms(
    list: &LineList,
    outcomes: &[Outcome],
    file: &str,
    settings: &Settings,
    account: &mut Account,
) {
    let unseen = outcomes::unseen(list, outcomes, settings);
    if !unseen.is_empty() {
        account.warn(Concern::Outcomes, file, format!("no report lists {}", listed(unseen)));
    }
    let near = outcomes::near_terms(list, outcomes, settings);
    if !near.is_empty() {
        let warning = say![
            format!("{}; if they are the same, give both with ", listed(near)),
            Key::Reaction.ask(),
            ", or spell them alike"
        ];
        account.warn(Concern::Outcomes, file, warning);
    }
}

/// Says what the comparison cannot allow for.
pub fn report_limits(tabulation: &Tabulation, file: &str, account: &mut Account) {
    if let Some(caution) = tabulation.caution() {
        account.warn(Concern::Comparator, file, caution);
    }
    if tabulation.is_self_controlled()
        && tabulation.reports.iter().all(|report| report.received().is_none())
    {
        account.warn(
            Concern::LateReports,
            file,
            "there are no report dates, so late reports cannot be allowed for; unless all are in, \
             they favour the earlier window",
        );
    }
}

/// Asks for the days between doses, if a risk or control window may hold the next one.
pub fn report_intervals(
    tabulation: &Tabulation,
    tables: &Tables,
    outcomes: &[Outcome],
    account: &mut Account,
) {
    let Time::Doses(doses) = tabulation.time else { return };
    let control = tabulation.contrast.control_window();
    let windows = outcomes.iter().map(|outcome| outcome.window).chain(control);
    let reach = windows.map(|window| window.last).max().unwrap_or(0);
    tables.later_doses.report_unused(true, account);
    tables.later_doses.ask(&doses.gaps, reach, account);
}

/// Warns of the reports that were kept in a stratum of unknown age or sex.
pub fn report_unknown(list: &LineList, strata: &Strata, file: &str, account: &mut Account) {
    let kept = || list.reports.iter().filter(|report| report.dropped.is_none());
    let mut warn = |name: &str, reports: usize| {
        if reports > 0 {
            let reports = count(reports, "report");
            let warning = say![
                format!("kept {reports} whose {name} is unknown, in a stratum of their own; "),
                Key::Missing.ask(),
                " fills or drops them"
            ];
            account.warn(Concern::Reports, file, warning);
        }
    };
    if !strata.bands.is_empty() {
        warn("age", kept().filter(|report| report.age.is_none()).count());
    }
    if !strata.sexes.is_empty() {
        warn("sex", kept().filter(|report| report.sex.is_none()).count());
    }
}
