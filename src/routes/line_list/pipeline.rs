//! The steps from a line list to its counts, in order: read, clean, place in time and strata,
//! count.

use super::attrition::Attrition;
use super::counted::Counted;
use super::delays::Delays;
use super::doses::Doses;
use super::filling::Filling;
use super::frame::Frame;
use super::groups::{self, Group};
use super::outcomes::{self, Outcome};
use super::prepared::{Prepared, delay_triangle};
use super::strata::{KeepsUnknown, Strata};
use super::tables::Tables;
use super::tabulate::{Contrast, Tabulation, Time};
use super::{checks, clean, contrast, late, other_vaccines, wider_terms};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::columns::selection::by_strata;
use crate::input::reports::read::{self, LineList};
use crate::input::reports::report::{Reason, Report};
use crate::input::rows::Records;
use crate::notice::{Concern, say};
use crate::settings::preparing::Denominator;
use crate::settings::{Key, Settings};
use crate::study::account::Flaw;
use crate::study::calendar::Day;
use crate::study::{Account, SEX};
use crate::text::listed;

/// Reads, cleans and counts the reports. `finish` makes a table or a study of the counts.
pub fn count_reports<T>(
    sources: &[Source],
    settings: &Settings,
    finish: fn(&Counted, &mut Account) -> Result<T>,
) -> Result<(Prepared, T)> {
    let contrast = contrast::checked(settings)?;
    let mut account_of_tables = Account::default();
    let tables = Tables::read(settings, &mut account_of_tables)?;
    let dose_table = tables.doses.as_ref().map(|doses| &doses.records);
    let rates = tables.rates.as_ref().map(|rates| &rates.records);
    let by_sex = is_by_sex(dose_table, rates, settings);
    let settings = &Settings { by_sex, ..settings.clone() };
    let file = sources.first().map(Source::name).unwrap_or_default();
    let mut account = Account::default();
    let mut list = read::read(sources, settings, &mut account)?;
    account.absorb(account_of_tables);
    let settings = &with_rated_reactions(settings, &list, rates, &file, &mut account);
    tables.check_choices(&list, &file, settings, &mut account)?;

    let filling = Filling::new(settings)?;
    let outcomes = clean::clean(&mut list, &filling, rates, &file, contrast, settings)?;
    checks::require_separate_windows(&outcomes, contrast)?;
    checks::report_terms(&list, &outcomes, &file, settings, &mut account);

    let days = match contrast {
        Contrast::OtherVaccines(_) => other_vaccines::span(&list.reports),
        _ => tables.doses.as_ref().map(|doses| doses.placement.whole()),
    };
    let frame = Frame::new(&list.reports, days, &file, settings, &mut account)?;
    // Risk time is compared with control time within a stratum, and an unknown one has neither.
    let may_be_unknown = contrast == Contrast::Rate || dose_table.is_none();
    let keeps = if may_be_unknown { filling.keeps_unknown() } else { KeepsUnknown::NEITHER };
    let strata = Strata::new(settings, dose_table, rates, &list.reports, keeps)?;
    checks::require_columns(&list, &strata, &file, settings)?;
    let groups = groups::groups(&mut list, dose_table)?;

    let doses = doses_of(&tables, contrast, frame, &strata, &groups, &mut account)?;
    let by_reporters = settings.denominator == Some(Denominator::Reporters);
    let time = match &doses {
        Some(doses) => Time::Doses(doses),
        None if by_reporters => Time::Reporters,
        None => Time::None,
    };
    if by_reporters {
        account.lose_control(&file, Flaw::Reporters);
    }
    let dates = onsets_and_receipts(&list.reports, &outcomes, contrast);
    let delays = Delays::new(frame, dates, settings, &mut account)?;

    let mut tabulation = Tabulation {
        totals: Vec::new(),
        reports: &list.reports,
        frame,
        weeks: frame.spans(),
        strata: &strata,
        groups: &groups,
        contrast,
        time,
        slices: settings.slices as usize,
        replay: settings.replay,
        is_untimed: contrast == Contrast::Rate && !list.is_timed(),
        today: list.reports.iter().filter_map(Report::received).fold(frame.end, Ord::max),
        delays: &delays,
    };
    let uncounted = if let Contrast::OtherVaccines(window) = contrast {
        let (totals, uncounted) = tabulation.all_reports(window);
        tabulation.totals = totals;
        uncounted
    } else {
        reasons_uncounted(&tabulation, &outcomes)
    };
    checks::report_limits(&tabulation, &file, &mut account);
    checks::report_intervals(&tabulation, &tables, &outcomes, &mut account);
    late::report(&tabulation, &outcomes, &file, &mut account);
    checks::require_outcomes(&outcomes, &file, settings)?;

    let counted = Counted::new(&tabulation, &outcomes, &tables, &list.conditions, &file, settings)?;
    let finished = finish(&counted, &mut account)?;
    let events = counted.events();
    let question = wider_terms::question(&list, &outcomes, &tabulation, events, settings);
    account.warnings.extend(question);
    list.tables.iter().for_each(|table| table.illustrate(&mut account));

    let weeks = delay_triangle(&delays, frame);
    for (report, reason) in list.reports.iter_mut().zip(uncounted) {
        report.dropped = report.dropped.or(reason);
    }
    checks::report_unknown(&list, &strata, &file, &mut account);
    let attrition = Attrition::new(&list.reports, list.findings);
    let mut reconciliation = vec![attrition.balance(&listed(sources.iter().map(Source::name)))];
    reconciliation.extend(doses.and_then(|doses| doses.balance));
    let prepared = Prepared {
        reconciliation,
        table: String::new(),
        events,
        warnings: account.warnings,
        remarks: account.remarks,
        attrition,
        outcomes: outcomes.into_iter().map(|outcome| outcome.name).collect(),
        weeks,
        files: account.files,
    };
    Ok((prepared, finished))
}

/// The sexes are kept apart if that is asked for, or if both the doses and the rates have them.
fn is_by_sex(dose_table: Option<&Records>, rates: Option<&Records>, settings: &Settings) -> bool {
    let by = by_strata(settings);
    let has_sexes = |table: &Records| {
        table.dimension(SEX).is_some_and(|d| table.dimensions[d].levels.len() > 1)
    };
    let is_asked = settings.by_sex || by.iter().any(|name| name == SEX);
    is_asked || (dose_table.is_some_and(has_sexes) && rates.is_some_and(has_sexes))
}

/// With no reaction named, the outcomes are those that the rates have, if the reports list any of
/// them.
fn with_rated_reactions(
    settings: &Settings,
    list: &LineList,
    rates: Option<&Records>,
    file: &str,
    account: &mut Account,
) -> Settings {
    let rated = rates.map(|rates| rates.outcomes.shown.clone()).unwrap_or_default();
    if !settings.reaction.is_empty()
        || settings.each_reaction
        || rated.iter().all(|name| list.terms.find(name).is_none())
    {
        return settings.clone();
    }
    let names = listed(&rated);
    let remark = format!("no reaction was named, so the outcomes are those of the rates: {names}");
    account.remark(Concern::Outcomes, file, remark);
    Settings { reaction: rated, each_reaction: true, ..settings.clone() }
}

/// Returns the doses by group and stratum, if there is a table of them.
fn doses_of(
    tables: &Tables,
    contrast: Contrast,
    frame: Frame,
    strata: &Strata,
    groups: &[Group],
    account: &mut Account,
) -> Result<Option<Doses>> {
    let Some(table) = &tables.doses else { return Ok(None) };
    let doses = Doses::new(table, &tables.later_doses, frame, strata, groups, account)?;
    if contrast == Contrast::Unvaccinated && !doses.has_unvaccinated {
        let problem = "an unvaccinated comparator needs its person-time";
        let remedy = say![
            "Add a column unvaccinated (persons) or unvaccinated_person_days to the doses, or \
             change ",
            Key::Comparator.ask(),
            "."
        ];
        return Err(Error::new(Concern::Doses, problem).remedy(remedy));
    }
    Ok(Some(doses))
}

/// Returns each counted report's onset, with the day on which it was first known to count.
fn onsets_and_receipts<'a>(
    reports: &'a [Report],
    outcomes: &[Outcome],
    contrast: Contrast,
) -> impl Iterator<Item = (Day, Day)> + use<'a> {
    let receipts =
        outcomes::fold_by_report(reports, outcomes, None, |known: Option<_>, report, window| {
            let counts = report.dropped.is_none()
                && (contrast != Contrast::Rate
                    || report.tto.is_some_and(|tto| window.contains(tto)));
            known.into_iter().chain(report.received().filter(|_| counts)).min()
        });
    reports.iter().zip(receipts).filter_map(|(report, received)| report.onset.zip(received))
}

/// Returns, for each report, why no outcome counted it, or `None` if one did.
fn reasons_uncounted(tabulation: &Tabulation, outcomes: &[Outcome]) -> Vec<Option<Reason>> {
    let start = Some(Reason::OutsideWindow);
    outcomes::fold_by_report(tabulation.reports, outcomes, start, |so_far, report, window| {
        let earlier = so_far?;
        let reason = tabulation.event(report, window).err()?;
        Some(reason.max(earlier))
    })
}
