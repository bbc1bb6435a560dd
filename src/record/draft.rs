//! The draft of a look: the data as they would be recorded now, compared with the record.

use super::campaign::{self, Passed, StoredCampaign};
use super::ledger::{Event, Ledger};
use super::snapshot::{InputHash, Look, OutcomeLook, Period, Plan, Seen, periods};
use super::{Setup, cells, paths, readings, revised_doses};
use crate::error::{Error, Result};
use crate::input::source::folder_of;
use crate::notice::{Concern, Medium, Notice, Words, say};
use crate::settings::{Difference, Key, Model, Settings};
use crate::study::account::FileAccount;
use crate::study::calendar::calendar;
use crate::study::names::key;
use crate::study::{Doubted, LookUnit, Role, Series, Study};
use crate::text::{number, printable, quoted};
use std::collections::{BTreeMap, HashMap};

/// The edition of the methods under which new looks are recorded.
const EDITION: u32 = 3;

/// The data as they would be recorded now, and how they differ from the record.
#[derive(Debug)]
pub struct Draft {
    pub look: Look,
    /// Whether the totals differ from the last look's.
    pub is_new: bool,
    pub revisions: Vec<String>,
    pub plan_changes: Vec<Words>,
    /// Why they cannot be recorded, if they are older than the last look.
    pub stale: Option<Error>,
    /// What the record shows of these data, such as a column that is no longer read as it was.
    pub warnings: Vec<Notice>,
}

impl Draft {
    /// Drafts the next look. Nothing is analysed yet, so the look holds no decisions.
    pub fn new(ledger: &Ledger, data: &Study, setup: &Setup) -> Result<Self> {
        let settings = &setup.settings;
        let standing = ledger.standing();
        let last = standing.last().copied();
        let known = periods_so_far(ledger);
        let campaign = StoredCampaign::of(data, last);

        let mut revisions = Vec::new();
        let mut outcomes = Vec::new();
        let no_periods = BTreeMap::new();
        for series in &data.outcomes {
            let before = known.get(&key(&series.name)).unwrap_or(&no_periods);
            let periods =
                changed_periods(&series.name, periods(series, data), before, &mut revisions);
            let pace = campaign.pace_of(series, data);
            outcomes.push(OutcomeLook { pace, ..outcome_look(series, data, settings, periods) });
        }
        let changes = SeriesChanges::between(last.map_or(&[], |last| &last.outcomes), &outcomes);
        revisions.extend(changes.gone);

        // Under a plan by share, a period with no events is a look all the same.
        let is_by_share = settings.is_planned_by_share() || settings.has_second_plan();
        let recorded = last.and_then(|last| last.campaign.as_ref());
        let has_moved_on = recorded.is_some_and(|recorded| recorded.periods < campaign.periods);
        let is_new = changes.totals_differ || (is_by_share && has_moved_on);

        let plan = Plan::of(settings);
        let mut changes_in_data = changes.roles;
        changes_in_data.extend(changed_dating(last, data, settings)?);
        let plan_changes = plan_changes(ledger, &plan, changes_in_data)?;

        let mut warnings = readings::changes(ledger, data);
        let mut doubts = data.account.doubts.clone();
        if let Some((doubt, warning)) = revised_doses::check(ledger, data) {
            doubts.push(Doubted { about: None, doubt });
            warnings.push(warning);
        }
        let look = Look {
            look: standing.len() + 1,
            period: data.periods[data.periods.len() - 1].label.clone(),
            period_unit: data.look_noun.word().into(),
            counted_by: data.counted_by,
            methods: Some(EDITION),
            days: data
                .days()
                .map(|days| [days.first, days.last].map(|day| calendar(day).to_string())),
            strata: data.strata.iter().map(|stratum| stratum.name.clone()).collect(),
            uncontrolled: data.account.flaw,
            cautions: data.account.cautions.clone(),
            doubts,
            questions: readings::open_questions(data),
            plan,
            inputs: input_hashes(ledger, data, setup),
            campaign: Some(campaign),
            joined: campaign::newcomers(&standing, &outcomes),
            outcomes,
        };
        let stale = stale(&standing, &known, data).filter(|_| is_new);
        Ok(Self { look, is_new, revisions, plan_changes, stale, warnings })
    }
}

/// How the series differ from those of the last look.
#[derive(Default)]
struct SeriesChanges {
    /// Whether a series has come or gone, or has other totals.
    totals_differ: bool,
    /// A sentence for each series that is no longer in the data.
    gone: Vec<String>,
    /// A sentence for each series that has another role.
    roles: Vec<Words>,
}

impl SeriesChanges {
    fn between(before: &[OutcomeLook], now: &[OutcomeLook]) -> Self {
        let by_key: HashMap<String, &OutcomeLook> =
            now.iter().map(|series| (key(&series.name), series)).collect();
        let mut changes = Self { totals_differ: before.len() != now.len(), ..Self::default() };
        for old in before {
            let Some(new) = by_key.get(&key(&old.name)) else {
                changes.gone.push(format!("{} is no longer in the data", printable(&old.name)));
                changes.totals_differ = true;
                continue;
            };
            changes.totals_differ |= match (&old.seen, &new.seen) {
                (Some(old), Some(new)) => !old.is_like(new),
                (old, new) => old != new,
            };
            if old.role != new.role {
                let words = format!("{} becomes {}", quoted(&old.name), new.role.word());
                changes.roles.push(words.into());
            }
        }
        changes
    }
}

/// A table can state its own dating, which then changes with no change of the settings.
fn changed_dating(last: Option<&Look>, data: &Study, settings: &Settings) -> Result<Option<Words>> {
    if let Some((last, now)) = last.zip(data.counted_by)
        && let Some(before) = last.counted_by.filter(|&before| before != now)
        && last.plan.settings()?.counted_by == settings.counted_by
    {
        return Ok(Some(format!("the data are counted by {now} instead of by {before}").into()));
    }
    Ok(None)
}

/// Returns the changes that need an amendment: those that the data make, then those of the plan.
fn plan_changes(ledger: &Ledger, plan: &Plan, changes_in_data: Vec<Words>) -> Result<Vec<Words>> {
    // An amendment holds until the look after it, which then speaks for itself.
    let in_force = ledger.events().rev().find_map(|event| match event {
        Event::Look(look) => Some((&look.plan, &[][..])),
        Event::Amendment { plan, changes, .. } => Some((plan, &changes[..])),
        Event::Withdrawal { .. } | Event::Decision { .. } | Event::Note => None,
    });
    let mut changes = changes_in_data;
    if let Some((old_plan, amended)) = in_force {
        // An amendment stores its changes only as sentences.
        changes.retain(|change| !amended.contains(&change.shown(Medium::CommandLine)));
        let differences = plan.settings()?.changes_from(&old_plan.settings()?);
        changes.extend(differences.iter().map(Difference::words));
    }
    Ok(changes)
}

/// Each series' periods by their labels, under the key of its name.
type KnownPeriods<'a> = HashMap<String, BTreeMap<&'a str, &'a Period>>;

/// Returns each series' periods as they were last seen.
fn periods_so_far(ledger: &Ledger) -> KnownPeriods<'_> {
    let mut known = KnownPeriods::new();
    for event in ledger.events() {
        let Event::Look(look) = event else { continue };
        for series in &look.outcomes {
            let labelled = series.periods.iter().map(|period| (period.period.as_str(), period));
            known.entry(key(&series.name)).or_default().extend(labelled);
        }
    }
    known
}

/// Returns the periods that are new or changed. Each change is added to `revisions` in words.
fn changed_periods(
    name: &str,
    mut now: Vec<Period>,
    before: &BTreeMap<&str, &Period>,
    revisions: &mut Vec<String>,
) -> Vec<Period> {
    let gone: Vec<Period> = before
        .keys()
        .filter(|&&label| now.iter().all(|period| period.period != label))
        .map(|&label| Period { period: label.into(), observed: 0, expected: 0.0 })
        .collect();
    now.extend(gone);
    now.retain(|period| {
        let Some(old) = before.get(period.period.as_str()) else { return true };
        let Some(changes) = revision(old, period) else { return false };
        revisions.push(printable(&format!("{name}, period {}: {changes}", period.period)).into());
        true
    });
    now
}

/// Returns how a period's counts have changed, if by more than rounding.
fn revision(old: &Period, new: &Period) -> Option<String> {
    let mut changes = Vec::new();
    if old.observed != new.observed {
        changes.push(format!("observed {} → {}", old.observed, new.observed));
    }
    if (old.expected - new.expected).abs() > 1e-6 * old.expected.abs().max(1e-3) {
        changes.push(format!("expected {} → {}", number(old.expected), number(new.expected)));
    }
    (!changes.is_empty()).then(|| changes.join(", "))
}

/// Returns an error if the data are older than the last look. Data with no dates are so if they
/// lack its period, and end in one that the record has already.
fn stale(standing: &[&Look], known: &KnownPeriods, data: &Study) -> Option<Error> {
    let last = standing.last()?;
    let end = &data.periods.last()?.label;
    let is_older = if let Some(([_, recorded], days)) = last.days.as_ref().zip(data.days()) {
        calendar(days.last).to_string() < *recorded
    } else {
        let is_known = standing.iter().any(|look| look.period == *end)
            || known.values().any(|periods| periods.contains_key(end.as_str()));
        is_known && data.periods.iter().all(|period| period.label != last.period)
    };
    if !is_older {
        return None;
    }
    let look = standing.len();
    let noun = match data.look_noun {
        LookUnit::Look => "period",
        unit => unit.word(),
    };
    let problem = format!(
        "the data end with {noun} {end}, so they are older than look {look}, which ran to {}",
        last.period
    );
    let remedy = say![
        "Put the newer files back. If that look was the mistake, withdraw it",
        Words::either(format!(" with --withdraw {look} --reason \"why\""), ""),
        "."
    ];
    Some(Error::new(Concern::Record, problem).in_file(&data.name).remedy(remedy))
}

/// Returns what the record keeps of a series at its latest look.
fn outcome_look(
    series: &Series,
    data: &Study,
    settings: &Settings,
    periods: Vec<Period>,
) -> OutcomeLook {
    let is_of_interest = series.role == Role::Outcome;
    let may_be_conditional = series.conditional
        || settings.model == Some(Model::Conditional)
        || settings.overrides.iter().any(|setting| setting.key == Key::Model);
    let histories = series.histories.last().filter(|_| may_be_conditional || is_of_interest);
    let keeps_sites = data.negative_controls() > 0 || series.cells.is_empty();
    OutcomeLook {
        name: series.name.clone(),
        group: series.group.clone(),
        role: series.role,
        doses: series.doses().and_then(|doses| doses.last().copied()),
        passed: Passed::of(series),
        pace: None,
        seen: series.looks.last().and_then(Option::as_ref).map(Seen::of),
        historical_events: series.historical_events,
        history_from_interval: series.history_from_interval,
        conditional: series.conditional,
        histories: histories.cloned().unwrap_or_default(),
        sites: if keeps_sites { latest_by_site(series) } else { BTreeMap::new() },
        periods,
        cells: if is_of_interest { cells::stored(series, &data.strata) } else { Vec::new() },
        window: series.window.filter(|_| is_of_interest).map(|window| [window.first, window.last]),
        onsets: series.onsets.last().cloned().flatten().filter(|_| is_of_interest),
        result: None,
    }
}

/// Returns the latest totals that each site has given.
fn latest_by_site(series: &Series) -> BTreeMap<String, Seen> {
    let mut by_site = BTreeMap::new();
    for (site, looks) in &series.sites {
        if let Some(latest) = looks.iter().flatten().next_back() {
            by_site.insert(site.clone(), Seen::of(latest));
        }
    }
    by_site
}

/// Returns each file that was read, by its path from the record's folder.
fn input_hashes(ledger: &Ledger, data: &Study, setup: &Setup) -> Vec<InputHash> {
    let hashed = |file: &FileAccount| InputHash {
        file: stored_name(&file.file, ledger, setup),
        sha256: file.sha256.clone(),
        columns: readings::of(file),
    };
    data.account.files.iter().map(hashed).collect()
}

/// Returns an input's path from the record's folder, or its `name` if it is not a file.
fn stored_name(name: &str, ledger: &Ledger, setup: &Setup) -> String {
    let source = setup.inputs.sources().find(|source| name.starts_with(&source.name()));
    let roles = setup.settings.roles.as_deref();
    let roles = roles.filter(|path| name.starts_with(&path.display().to_string()));
    match source.and_then(|source| source.path()).or(roles) {
        Some(path) => paths::relative(path, folder_of(&ledger.path)),
        None => name.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(label: &str, observed: i64) -> Period {
        Period { period: label.into(), observed, expected: 1.5 }
    }

    #[test]
    fn only_new_and_revised_periods_are_stored() {
        let recorded = [period("1", 2), period("2", 3)];
        let before = BTreeMap::from([("1", &recorded[0]), ("2", &recorded[1])]);
        let now = vec![period("1", 2), period("2", 4), period("3", 0)];
        let mut revisions = Vec::new();
        let stored = changed_periods("Fever", now, &before, &mut revisions);
        assert_eq!(stored, [period("2", 4), period("3", 0)]);
        assert_eq!(revisions, ["Fever, period 2: observed 3 → 4"]);
    }
}
