//! From a line list of reports to weekly looks: the pipeline of Samiullah et al.

mod attrition;
mod clean;
mod contrast;
mod counted;
mod delays;
mod doses;
mod frame;
mod groups;
mod late;
mod onsets;
mod other_vaccines;
mod outcomes;
mod strata;
mod tables;
mod tabulate;
mod weigh;
mod wider_terms;
mod write;

use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::columns::report::Column;
use crate::input::columns::selection::by_strata;
use crate::input::reports::files::Files;
use crate::input::reports::read::{self, LineList};
use crate::input::reports::report::Reason;
use crate::input::reports::report::Report;
use crate::input::rows::Records;
use crate::notice::{Concern, Notice, Words, say};
use crate::routes::pooling::as_in;
use crate::settings::preparing::{Completeness, Denominator};
use crate::settings::{Key, Route, Settings};
use crate::study::Account;
use crate::study::Study;
use crate::study::account::FileAccount;
use crate::study::account::Flaw;
use crate::study::calendar::Day;
use crate::study::reconciliation::Balance;
use crate::study::{AGE, SEX};
use crate::text::{count, listed};
use attrition::Attrition;
use counted::Counted;
use doses::Doses;
use frame::Frame;
use outcomes::Outcome;
use strata::Strata;
use tables::Tables;
use tabulate::{Contrast, Tabulation, Time};

/// A table of counts, and how it came about.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Prepared {
    #[serde(skip)]
    pub table: String,
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    /// The events in risk time, which tell the readings of a question apart.
    #[serde(skip)]
    events: usize,
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    pub warnings: Vec<Notice>,
    pub remarks: Vec<Notice>,
    #[serde(flatten)]
    pub attrition: Attrition,
    pub outcomes: Vec<String>,
    pub weeks: Vec<Week>,
    pub files: Vec<FileAccount>,
    /// What became of the reports and of the doses.
    pub reconciliation: Vec<Balance>,
}

/// One row of the delay triangle.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Week {
    pub starting: String,
    /// The reports with onset in this week, by weeks until they were received.
    pub by_delay: Vec<u64>,
    /// At the last look, if it was allowed for.
    pub completeness: Option<f64>,
}

/// Every file that preparing would read.
pub fn paths(sources: &[Source], settings: &Settings) -> Vec<std::path::PathBuf> {
    let history = if let Completeness::Historical(path) = &settings.completeness {
        Some(path.clone())
    } else {
        None
    };
    let lists = Files::of(sources).read.into_iter().map(|source| source.path().map(Into::into));
    lists.chain([settings.doses.clone(), settings.rates.clone(), history]).flatten().collect()
}

/// Filters, checks and fills the reports, and drops those that lack a date the analysis needs.
fn clean(
    list: &mut LineList,
    filling: &clean::Filling,
    rates: Option<&Records>,
    file: &str,
    contrast: Contrast,
    settings: &Settings,
) -> Result<Vec<Outcome>> {
    let by_age: Vec<_> = list
        .conditions
        .iter()
        .filter(|own| !own.1 && own.0.stratum() == AGE)
        .map(|own| &own.0)
        .collect();
    filling.fill_filters(&mut list.reports, &mut list.findings);
    for report in &mut list.reports {
        clean::apply_filters(report, &list.conditions, &by_age, settings);
        if report.unvaccinated && contrast != Contrast::Unvaccinated {
            report.drop_for(Reason::Unvaccinated);
        }
    }
    let outcomes = outcomes::outcomes(list, rates, file, settings)?;
    let is_reporting = matches!(contrast, Contrast::OtherVaccines(_));
    for report in list.reports.iter_mut().filter(|_| is_reporting) {
        // Reports of other reactions are the denominator.
        report.dropped.take_if(|reason| *reason == Reason::OtherReaction);
    }
    let early_onsets = matches!(
        contrast,
        Contrast::Unvaccinated
            | Contrast::ControlWindow(crate::settings::Window { first: ..0, .. })
    );
    for report in list.reports.iter_mut().filter(|r| r.dropped.is_none()) {
        clean::check_order(report, early_onsets, &mut list.findings);
    }
    filling.fill_values(&mut list.reports, &mut list.findings);
    let is_timed = list.is_timed();
    for report in list.reports.iter_mut().filter(|_| !is_reporting) {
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
    if let Contrast::ControlWindow(control) | Contrast::Concurrent(control) = contrast
        && let Some(outcome) = outcomes.iter().find(|o| o.window.overlaps(control))
    {
        return Err(Error::new(
            Concern::Comparator,
            format!("the control window {control} overlaps the risk window {}", outcome.window),
        )
        .remedy(Words::either(
            "Move one of them.",
            say!["Change ", Key::ControlWindow.ask(), " or ", Key::RiskWindow.ask(), "."],
        )));
    }
    Ok(outcomes)
}

pub fn prepare(sources: &[Source], settings: &Settings) -> Result<Prepared> {
    let prepare = |settings: &Settings| {
        let (prepared, table) =
            count_reports(sources, settings, write::table).map_err(with_way_on)?;
        Ok(Prepared { table, ..prepared })
    };
    weigh::weighed(&prepare, settings)
}

/// Any refusal can be met where the list's columns or its settings are chosen.
fn with_way_on(error: Error) -> Error {
    match (error.need(), error.kind()) {
        (Some(_), _) | (_, Concern::File | Concern::Stopped) => error,
        (_, Concern::Format | Concern::Columns | Concern::Dates) => error.needing(Need::Mapping),
        _ => error.needing(Need::Preparing),
    }
}

/// Makes a study of a line list. Unlike its table, the study knows the day of each onset.
pub fn study(sources: &[Source], settings: &Settings) -> Result<Study> {
    let (prepared, mut study) =
        count_reports(sources, settings, counted_study).map_err(with_way_on)?;
    let account = &mut study.account;
    account.files = prepared.files;
    account.reconciliation = prepared.reconciliation;
    account.warnings = prepared.warnings;
    account.remarks = prepared.remarks;
    let file = sources.first().map(Source::name).unwrap_or_default();
    for dropped in &prepared.attrition.dropped {
        let words = say!["left out ", count(dropped.count, "report"), ": ", dropped.reason.words()];
        account.remark(Concern::Reports, &file, words);
    }
    for finding in &prepared.attrition.findings {
        let words = format!("{}: {}", count(finding.count, "time"), finding.what);
        account.remark(Concern::Reports, &file, words);
    }
    super::hash_files(&mut study, &Files::of(sources).read)?;
    Ok(study)
}

fn counted_study(counted: &Counted, account: &mut Account) -> Result<Study> {
    let mut study = counted.study(&counted.settings.by, account)?;
    study.route = Route::LineList;
    counted.follow_campaign(&mut study);
    study.account.flaw = account.flaw;
    study.account.doubts.clone_from(&account.doubts);
    study.account.advised.clone_from(&account.advised);
    if let Some(caution) = counted.tabulation.caution() {
        let caution = |outcome: &Outcome| (outcome.name.clone(), caution.into());
        study.account.cautions = counted.outcomes.iter().map(caution).collect();
    } else {
        for series in &mut study.outcomes {
            series.onsets = onsets::of(counted.tabulation, counted.outcomes, series);
        }
    }
    Ok(study)
}

/// Reads, cleans and counts the reports. `finish` makes a table or a study of the counts.
fn count_reports<T>(
    sources: &[Source],
    settings: &Settings,
    finish: fn(&Counted, &mut Account) -> Result<T>,
) -> Result<(Prepared, T)> {
    let contrast = contrast::checked(settings)?;
    let mut side = Account::default();
    let tables = Tables::read(settings, &mut side)?;
    let dose_table = tables.doses.as_ref().map(|(records, _)| records);
    let rates = tables.rates.as_ref().map(|rates| &rates.records);
    let by_sex = is_by_sex(dose_table, rates, settings);
    let settings = &Settings { by_sex, ..settings.clone() };
    let file = sources.first().map(Source::name).unwrap_or_default();
    let mut account = Account::default();
    let mut list = read::read(sources, settings, &mut account)?;
    account.absorb(side);
    let settings = &with_rated_reactions(settings, &list, rates, &file, &mut account);
    tables.check_choices(&list, &file, settings, &mut account)?;
    let filling = clean::Filling::new(settings)?;
    let outcomes = clean(&mut list, &filling, rates, &file, contrast, settings)?;
    report_terms(&list, &outcomes, &file, settings, &mut account);
    let days = match contrast {
        Contrast::OtherVaccines(_) => other_vaccines::span(&list.reports),
        _ => tables.doses.as_ref().map(|doses| doses.1.whole()),
    };
    let frame = Frame::new(&list.reports, days, &file, settings, &mut account)?;
    let by_reporters = settings.denominator == Some(Denominator::Reporters);
    // Risk time is compared with control time within a stratum, and an unknown one has neither.
    let may_be_unknown = contrast == Contrast::Rate || dose_table.is_none();
    let strata = Strata::new(
        settings,
        dose_table,
        rates,
        &list.reports,
        filling.keeps_unknown().map(|keeps| keeps && may_be_unknown),
    )?;
    require_columns(&list, &strata, &file, settings)?;
    let groups = groups::groups(&mut list, dose_table)?;
    let doses = doses_of(&tables, contrast, frame, &strata, &groups, &mut account)?;
    let time =
        doses.as_ref().map_or(if by_reporters { Time::Reporters } else { Time::None }, Time::Doses);
    if by_reporters {
        account.lose_control(&file, Flaw::Reporters);
    }
    let delays = delays::Delays::new(
        frame,
        onsets_and_receipts(&list.reports, &outcomes, contrast),
        settings,
        &mut account,
    )?;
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
    let fates = if let Contrast::OtherVaccines(window) = contrast {
        let (totals, fates) = tabulation.all_reports(window);
        tabulation.totals = totals;
        fates
    } else {
        fates(&tabulation, &outcomes)
    };
    report_limits(&tabulation, &file, &mut account);
    report_intervals(&tabulation, &tables, &outcomes, &mut account);
    late::report(&tabulation, &outcomes, &file, &mut account);
    require_outcomes(&outcomes, &file, settings)?;
    let counted = Counted::new(&tabulation, &outcomes, &tables, &list.conditions, &file, settings)?;
    let finished = finish(&counted, &mut account)?;
    let events = counted.events();
    let question = wider_terms::question(&list, &outcomes, &tabulation, events, settings);
    account.warnings.extend(question);
    list.tables.iter().for_each(|table| table.illustrate(&mut account));
    let weeks = weeks(&delays, frame);
    for (report, fate) in list.reports.iter_mut().zip(fates) {
        report.dropped = report.dropped.or(fate);
    }
    report_unknown(&list, &strata, &file, &mut account);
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
        outcomes: outcomes.into_iter().map(|o| o.name).collect(),
        weeks,
        files: account.files,
    };
    Ok((prepared, finished))
}

/// Returns the doses by group and stratum, if there is a table of them.
fn doses_of(
    tables: &Tables,
    contrast: Contrast,
    frame: Frame,
    strata: &Strata,
    groups: &[groups::Group],
    account: &mut Account,
) -> Result<Option<Doses>> {
    let doses = tables
        .doses
        .as_ref()
        .map(|table| Doses::new(table, &tables.later_doses, frame, strata, groups, account))
        .transpose()?;
    if contrast == Contrast::Unvaccinated && doses.as_ref().is_some_and(|d| !d.has_unvaccinated) {
        return Err(Error::new(Concern::Doses, "an unvaccinated comparator needs its person-time")
            .remedy(say!["Add a column unvaccinated (persons) or unvaccinated_person_days to the doses, or change ", Key::Comparator.ask(), "."]));
    }
    Ok(doses)
}

/// Asks for the days between doses, if a risk or control window may hold the next one.
fn report_intervals(
    tabulation: &Tabulation,
    tables: &Tables,
    outcomes: &[Outcome],
    account: &mut Account,
) {
    let Time::Doses(doses) = tabulation.time else { return };
    let control = match tabulation.contrast {
        Contrast::ControlWindow(window) | Contrast::Concurrent(window) => Some(window),
        _ => None,
    };
    let windows = outcomes.iter().map(|outcome| outcome.window).chain(control);
    let reach = windows.map(|window| window.last).max().unwrap_or(0);
    tables.later_doses.report_unused(true, account);
    tables.later_doses.ask(&doses.gaps, reach, account);
}

/// Refuses a list in which no reaction is common enough to be an outcome.
fn require_outcomes(outcomes: &[Outcome], file: &str, settings: &Settings) -> Result<()> {
    if outcomes.is_empty() {
        return Err(Error::new(
            Concern::Outcomes,
            format!("no reaction is listed by {} reports", settings.min_reports),
        )
        .in_file(file)
        .remedy(say![
            "Lower ",
            Key::MinReports.ask(),
            ", or name the reactions with ",
            Key::Reaction.ask(),
            "."
        ]));
    }
    Ok(())
}

/// Says what the comparison cannot allow for.
fn report_limits(tabulation: &Tabulation, file: &str, account: &mut Account) {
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

/// The sexes are kept apart if that is asked for, or if both the doses and the rates have them.
fn is_by_sex(dose_table: Option<&Records>, rates: Option<&Records>, settings: &Settings) -> bool {
    let by = by_strata(settings);
    let has_sex = |table: Option<&Records>| {
        table.is_some_and(|t| t.dimension(SEX).is_some_and(|d| t.dimensions[d].levels.len() > 1))
    };
    settings.by_sex || by.iter().any(|name| name == SEX) || (has_sex(dose_table) && has_sex(rates))
}

/// Returns the rows of the delay triangle.
fn weeks(delays: &delays::Delays, frame: Frame) -> Vec<Week> {
    let completeness = delays.completeness(frame.weeks() - 1);
    let week = |(t, by_delay)| Week {
        starting: frame.label(t),
        by_delay,
        completeness: delays.adjusts().then(|| completeness[t]),
    };
    delays.triangle().into_iter().enumerate().map(week).collect()
}

/// For each report that counts, its onset and the day on which it was first known to count.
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

/// For each report, why no outcome counted it.
fn fates(tabulation: &Tabulation, outcomes: &[Outcome]) -> Vec<Option<Reason>> {
    outcomes::fold_by_report(
        tabulation.reports,
        outcomes,
        Some(Reason::OutsideWindow),
        |fate, report, window| {
            fate.and_then(|known| {
                tabulation.event(report, window).err().map(|reason| reason.max(known))
            })
        },
    )
}

/// Refuses settings that would drop every report for want of a column.
fn require_columns(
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

fn report_unknown(list: &LineList, strata: &Strata, file: &str, account: &mut Account) {
    let kept = || list.reports.iter().filter(|report| report.dropped.is_none());
    let unknown = [
        (
            "age",
            strata
                .bands
                .first()
                .map_or(0, |_| kept().filter(|report| report.age.is_none()).count()),
        ),
        (
            "sex",
            strata
                .sexes
                .first()
                .map_or(0, |_| kept().filter(|report| report.sex.is_none()).count()),
        ),
    ];
    for (name, reports) in unknown.into_iter().filter(|own| own.1 > 0) {
        account.warn(
            Concern::Reports,
            file,
            say![
                format!(
                    "kept {} whose {name} is unknown, in a stratum of their own; ",
                    count(reports, "report")
                ),
                Key::Missing.ask(),
                " fills or drops them"
            ],
        );
    }
}

/// Points out the reactions that were asked for and are absent, or are nearly others.
fn report_terms(
    list: &LineList,
    outcomes: &[Outcome],
    file: &str,
    settings: &Settings,
    account: &mut Account,
) {
    if let unseen @ [_, ..] = &outcomes::unseen(list, outcomes, settings)[..] {
        account.warn(Concern::Outcomes, file, format!("no report lists {}", listed(unseen)));
    }
    if let near @ [_, ..] = &outcomes::near_terms(list, outcomes, settings)[..] {
        account.warn(
            Concern::Outcomes,
            file,
            say![
                format!("{}; if they are the same, give both with ", listed(near)),
                Key::Reaction.ask(),
                ", or spell them alike"
            ],
        );
    }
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
    account.remark(
        Concern::Outcomes,
        file,
        format!(
            "no reaction was named, so the outcomes are those of the rates: \
                 {}",
            listed(&rated)
        ),
    );
    Settings { reaction: rated, each_reaction: true, ..settings.clone() }
}
