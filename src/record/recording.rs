//! Adding to the record: this week's look, an amendment, or a withdrawal.

use super::campaign::{self, Passed, StoredCampaign};
use super::custody;
use super::ledger::{Event, Ledger};
use super::snapshot::{Decisions, InputHash, Look, OutcomeLook, Period, Plan, Seen, periods};
use super::{Setup, readings, replay, revised_doses};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::error::{Error, Need, Result};
use crate::input::source::folder_of;
use crate::notice::Medium;
use crate::notice::Words;
use crate::notice::say;
use crate::notice::{Concern, Notice};
use crate::progress::Progress;
use crate::settings::Difference;
use crate::settings::Key;
use crate::settings::Model;
use crate::settings::Settings;
use crate::study::Doubted;
use crate::study::LookUnit;
use crate::study::Role;
use crate::study::Series;
use crate::study::Study;
use crate::study::account::FileAccount;
use crate::study::calendar::calendar;
use crate::study::names::key;
use crate::text::{listed, number, printable, quoted};
use std::collections::{BTreeMap, HashMap};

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

/// Each outcome's periods as they were last seen.
fn periods_so_far(ledger: &Ledger) -> HashMap<String, BTreeMap<&str, &Period>> {
    let mut known: HashMap<_, BTreeMap<_, _>> = HashMap::new();
    for entry in &ledger.entries {
        let Event::Look(look) = &entry.event else { continue };
        for own in &look.outcomes {
            known
                .entry(key(&own.name))
                .or_default()
                .extend(own.periods.iter().map(|period| (period.period.as_str(), period)));
        }
    }
    known
}

/// The periods that are new or changed. Each change is added to `revisions` in words.
fn changed_periods(
    name: &str,
    mut now: Vec<Period>,
    before: &BTreeMap<&str, &Period>,
    revisions: &mut Vec<String>,
) -> Vec<Period> {
    let gone: Vec<Period> = before
        .keys()
        .filter(|&&label| now.iter().all(|p| p.period != label))
        .map(|&label| Period { period: label.into(), observed: 0, expected: 0.0 })
        .collect();
    now.extend(gone);
    now.retain(|period| {
        let Some(old) = before.get(period.period.as_str()) else { return true };
        let moved = (old.expected - period.expected).abs() > 1e-6 * old.expected.abs().max(1e-3);
        let changes = [
            (old.observed != period.observed)
                .then(|| format!("observed {} → {}", old.observed, period.observed)),
            moved.then(|| {
                format!("expected {} → {}", number(old.expected), number(period.expected))
            }),
        ];
        let changes = changes.into_iter().flatten().collect::<Vec<_>>().join(", ");
        revisions
            .extend((!changes.is_empty()).then(|| {
                printable(&format!("{name}, period {}: {changes}", period.period)).into()
            }));
        !changes.is_empty()
    });
    now
}

/// Data are older than the last look if they lack its period, and end in one that the record has already.
fn stale(
    standing: &[&Look],
    known: &HashMap<String, BTreeMap<&str, &Period>>,
    data: &Study,
) -> Option<Error> {
    let (last, end) = (standing.last()?, &data.periods.last()?.label);
    let is_older = if let Some(([_, recorded], days)) = last.days.as_ref().zip(data.days()) {
        calendar(days.last).to_string() < *recorded
    } else {
        let is_known = standing.iter().any(|look| look.period == *end)
            || known.values().any(|own| own.contains_key(end.as_str()));
        is_known && data.periods.iter().all(|period| period.label != last.period)
    };
    is_older.then(|| {
        let look = standing.len();
        let noun = match data.look_noun {
            LookUnit::Look => "period",
            unit => unit.word(),
        };
        Error::new(Concern::Record, format!("the data end with {noun} {end}, so they are older than look {look}, which ran to {}", last.period))
            .in_file(&data.name)
            .remedy(say!["Put the newer files back. If that look was the mistake, withdraw it", Words::either(format!(" with --withdraw {look} --reason \"why\""), ""), "."])
    })
}

/// Returns what the record keeps of a series at its latest look.
fn outcome_look(
    outcome: &Series,
    data: &Study,
    settings: &Settings,
    periods: Vec<Period>,
) -> OutcomeLook {
    let has_controls = data.negative_controls() > 0;
    let may_be_conditional = settings.model == Some(Model::Conditional)
        || settings.overrides.iter().any(|own| own.key == Key::Model);
    OutcomeLook {
        name: outcome.name.clone(),
        group: outcome.group.clone(),
        role: outcome.role,
        doses: outcome.doses().and_then(|doses| doses.last().copied()),
        passed: Passed::of(outcome),
        pace: None,
        seen: outcome.looks.last().and_then(Option::as_ref).map(Seen::of),
        historical_events: outcome.historical_events,
        history_from_interval: outcome.history_from_interval,
        conditional: outcome.conditional,
        histories: outcome
            .histories
            .last()
            .filter(|_| may_be_conditional || outcome.conditional || outcome.role == Role::Outcome)
            .cloned()
            .unwrap_or_default(),
        sites: outcome
            .sites
            .iter()
            .filter(|_| has_controls || outcome.cells.is_empty())
            .filter_map(|(name, looks)| {
                Some((name.clone(), Seen::of(looks.iter().rev().flatten().next()?)))
            })
            .collect(),
        periods,
        cells: if outcome.role == Role::Outcome {
            super::cells::stored(outcome, &data.strata)
        } else {
            Vec::new()
        },
        window: outcome
            .window
            .filter(|_| outcome.role == Role::Outcome)
            .map(|window| [window.first, window.last]),
        onsets: outcome.onsets.last().cloned().flatten().filter(|_| outcome.role == Role::Outcome),
        result: None,
    }
}

/// Returns each file that was read, by its path from the record's folder.
fn input_hashes(ledger: &Ledger, data: &Study, setup: &Setup) -> Vec<InputHash> {
    let name = |file: &FileAccount| {
        let source = setup
            .inputs
            .sources()
            .find(|source| file.file.starts_with(&source.name()))
            .and_then(|source| source.path())
            .or(setup
                .settings
                .roles
                .as_deref()
                .filter(|path| file.file.starts_with(&path.display().to_string())));
        source.map_or_else(
            || file.file.clone(),
            |path| super::paths::relative(path, folder_of(&ledger.path)),
        )
    };
    data.account
        .files
        .iter()
        .map(|file| InputHash {
            file: name(file),
            sha256: file.sha256.clone(),
            columns: readings::of(file),
        })
        .collect()
}

impl Draft {
    pub fn new(ledger: &Ledger, data: &Study, setup: &Setup) -> Result<Self> {
        let (standing, known, mut revisions) =
            (ledger.standing(), periods_so_far(ledger), Vec::new());
        let campaign = StoredCampaign::of(data, standing.last().copied());
        let outcome = |series: &Series| {
            let none = BTreeMap::new();
            let before = known.get(&key(&series.name)).unwrap_or(&none);
            let periods =
                changed_periods(&series.name, periods(series, data), before, &mut revisions);
            let pace = campaign.pace_of(series, data);
            OutcomeLook { pace, ..outcome_look(series, data, &setup.settings, periods) }
        };
        let outcomes: Vec<OutcomeLook> = data.outcomes.iter().map(outcome).collect();
        let now: HashMap<String, &OutcomeLook> =
            outcomes.iter().map(|own| (key(&own.name), own)).collect();
        let (before, mut plan_changes) =
            (standing.last().map_or(&[][..], |look| &look.outcomes), Vec::new());
        // Under a plan by share, a period with no events is a look all the same.
        let is_by_share = setup.settings.is_planned_by_share() || setup.settings.has_second_plan();
        let recorded = standing.last().and_then(|last| last.campaign.as_ref());
        let has_moved_on = recorded.is_some_and(|recorded| recorded.periods < campaign.periods);
        let mut is_new = before.len() != outcomes.len() || (is_by_share && has_moved_on);
        for old in before {
            let Some(new) = now.get(&key(&old.name)) else {
                revisions.push(format!("{} is no longer in the data", printable(&old.name)));
                is_new = true;
                continue;
            };
            is_new |= !old
                .seen
                .as_ref()
                .zip(new.seen.as_ref())
                .map_or(old.seen == new.seen, |(a, b)| a.is_like(b));
            plan_changes.extend(
                (old.role != new.role)
                    .then(|| format!("{} becomes {}", quoted(&old.name), new.role.word()).into()),
            );
        }
        // A table can state its own dating, which then changes with no change of the settings.
        if let Some((last, now)) = standing.last().zip(data.counted_by)
            && let Some(before) = last.counted_by.filter(|&before| before != now)
            && last.plan.settings()?.counted_by == setup.settings.counted_by
        {
            plan_changes
                .push(format!("the data are counted by {now} instead of by {before}").into());
        }
        // An amendment holds until the look after it, which then speaks for itself.
        let (plan, mut in_force) = (Plan::of(&setup.settings), None);
        for entry in &ledger.entries {
            match &entry.event {
                Event::Look(look) => in_force = Some((&look.plan, &[][..])),
                Event::Amendment { plan, changes, .. } => in_force = Some((plan, changes)),
                Event::Withdrawal { .. } | Event::Decision { .. } | Event::Note => {}
            }
        }
        if let Some((old, amended)) = in_force {
            // An amendment stores its changes only as sentences.
            plan_changes
                .retain(|change: &Words| !amended.contains(&change.shown(Medium::CommandLine)));
            plan_changes.extend(
                plan.settings()?.changes_from(&old.settings()?).iter().map(Difference::words),
            );
        }
        let inputs = input_hashes(ledger, data, setup);
        let (period, period_unit) =
            (data.periods[data.periods.len() - 1].label.clone(), data.look_noun.word().into());
        let stale = stale(&standing, &known, data).filter(|_| is_new);
        let mut warnings = readings::changes(ledger, data);
        let mut doubts = data.account.doubts.clone();
        if let Some((doubt, warning)) = revised_doses::check(ledger, data) {
            doubts.push(Doubted { about: None, doubt });
            warnings.push(warning);
        }
        Ok(Self {
            stale,
            warnings,
            look: Look {
                look: standing.len() + 1,
                period,
                period_unit,
                counted_by: data.counted_by,
                methods: Some(3),
                days: data
                    .days()
                    .map(|days| [days.first, days.last].map(|day| calendar(day).to_string())),
                strata: data.strata.iter().map(|stratum| stratum.name.clone()).collect(),
                uncontrolled: data.account.flaw,
                cautions: data.account.cautions.clone(),
                doubts,
                questions: readings::open_questions(data),
                plan,
                inputs,
                campaign: Some(campaign),
                joined: campaign::newcomers(&standing, &outcomes),
                outcomes,
            },
            is_new,
            revisions,
            plan_changes,
        })
    }
}

#[derive(Debug, Clone, Default)]
pub struct Request {
    pub note: Option<String>,
    /// The reason for a changed plan.
    pub amendment: Option<String>,
}

/// What recording did.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Recorded {
    /// The number of the new look; `None` if the data were unchanged.
    pub look: Option<usize>,
    pub amended: Vec<String>,
    /// The series that are new to the study.
    pub joined: Vec<String>,
    pub revisions: Vec<String>,
    #[serde(flatten, serialize_with = "crate::notice::with_questions")]
    pub warnings: Vec<Notice>,
    pub remarks: Vec<Notice>,
}

pub(super) fn reason(text: &str, what: &str) -> Result<String> {
    let refuse = || {
        Error::new(Concern::Record, format!("{what} needs a reason"))
            .remedy("Say why, in words that will make sense to a later reader.")
    };
    Some(text.trim().to_owned()).filter(|text| !text.is_empty()).ok_or_else(refuse)
}

pub fn require_prospective(results: &Results) -> Result<()> {
    let loose: Vec<String> =
        results.outcomes.iter().filter(|o| o.provisional).map(|o| quoted(&o.name)).collect();
    if loose.is_empty() {
        return Ok(());
    }
    Err(Error::new(Concern::Record, format!("recording needs a plan fixed in advance, but there is no limit for {}, so the critical value would move with each look", listed(loose)))
        .in_file(&results.study)
        .remedy(Words::either(
            say!["Set ", Key::PlannedDoses, " or ", Key::PlannedLooks, " in the study file with ", Key::Rule, " = \"spending\", or a limit such as ", Key::MaxExpected, ". For no planned end, set ", Key::Primary, " = \"e-value\"."],
            say!["Press P to make a plan. For no planned end, use ", Key::Primary.set_to("e-value"), "."],
        )))
}

/// The events that would signal at this look, where the new plan and the old differ on that.
fn effect_of_amending(
    ledger: &Ledger,
    look: &Look,
    name: &str,
    progress: &Progress,
) -> Option<String> {
    let results = |plan: &Plan| {
        let pending = Event::Look(Look { plan: plan.clone(), ..look.clone() }.into());
        replay::latest(
            ledger.entries.iter().map(|entry| &entry.event).chain([&pending]),
            name,
            progress,
        )
        .ok()
    };
    let (old, new) = (results(&ledger.standing().last()?.plan)?, results(&look.plan)?);
    let needed = |own: &OutcomeResult| own.looks.last()?.maxsprt?.events_needed;
    let words = |count: Option<u64>| count.map_or("no count".into(), |n| format!("{n} events"));
    let change = |own: &OutcomeResult| {
        let before = needed(old.outcomes.iter().find(|other| other.name == own.name)?);
        (before != needed(own)).then(|| {
            format!("{} for {} instead of {}", words(needed(own)), quoted(&own.name), words(before))
        })
    };
    let changes: Vec<String> = new.outcomes.iter().filter_map(change).collect();
    (!changes.is_empty()).then(|| format!(". At this look a signal would take {}", listed(changes)))
}

/// Adds one look that covers everything in the data now.
pub fn record(setup: &Setup, request: &Request, progress: &Progress) -> Result<Recorded> {
    add_look(setup, request, progress).map(|own| own.0)
}

/// The same, with the results of all the looks as they are now recorded.
pub fn record_and_replay(
    setup: &Setup,
    request: &Request,
    progress: &Progress,
) -> Result<(Recorded, Results)> {
    let (recorded, ledger, latest) = add_look(setup, request, progress)?;
    Ok((recorded, replay::replayed(setup, &ledger, (None, latest), false, progress)?.1))
}

/// Also gives the record as it now is, and the analysis of the look if one was added.
fn add_look(
    setup: &Setup,
    request: &Request,
    progress: &Progress,
) -> Result<(Recorded, Ledger, Option<Results>)> {
    // Everything is read under the lock, so that a writer who waited cannot record older data.
    let (lock, mut ledger) = custody::take(setup)?;
    let filed = setup.as_filed()?;
    let data = filed.load(progress)?;
    let Draft { mut look, is_new, revisions, plan_changes, stale, warnings } =
        Draft::new(&ledger, &data, &filed)?;
    stale.map_or(Ok(()), Err)?;
    let amended: Vec<String> =
        plan_changes.iter().map(|change| change.shown(Medium::CommandLine)).collect();
    let amendment = match (&request.amendment, plan_changes.is_empty()) {
        (None, true) => None,
        (Some(text), false) => Some(Event::Amendment {
            reason: reason(text, "an amendment")?,
            changes: amended.clone(),
            plan: look.plan.clone(),
        }),
        (Some(_), true) => {
            return Err(Error::new(
                Concern::Record,
                "the plan has not changed, so there is nothing to amend",
            )
            .in_file(&data.name)
            .remedy(Words::either(
                "Drop --amend, or change the study file first.",
                "Change the study file first.",
            )));
        }
        (None, false) => {
            let effect =
                effect_of_amending(&ledger, &look, &data.name, progress).unwrap_or_default();
            return Err(Error::new(
                Concern::Record,
                say![
                    "the plan has changed since the last look: ",
                    Words::join(plan_changes, "; "),
                    effect
                ],
            )
            .in_file(&data.name)
            .remedy(say![
                "Change it back, or record an amendment",
                Words::either(" with --amend \"the reason\"", ""),
                "."
            ])
            .needing(Need::Amendment));
        }
    };
    let mut recorded = Recorded {
        amended,
        warnings: [warnings, data.account.warnings.clone(), data.idle_settings(&filed.settings)]
            .concat(),
        remarks: data.account.remarks.clone(),
        ..Recorded::default()
    };
    if !is_new && amendment.is_none() {
        if request.note.is_some() {
            ledger.add(Event::Note, request.note.clone());
            custody::save(&ledger, &lock, setup)?;
        }
        return Ok((recorded, ledger, None));
    }
    let results = replay::latest(
        ledger.entries.iter().map(|entry| &entry.event).chain([&Event::Look(look.clone().into())]),
        &data.name,
        progress,
    )?;
    require_prospective(&results)?;
    if let Some(amendment) = amendment {
        ledger.add(amendment, request.note.clone().filter(|_| !is_new));
    }
    if is_new {
        let computed: HashMap<_, _> =
            results.outcomes.iter().map(|own| (key(&own.name), own)).collect();
        for own in &mut look.outcomes {
            own.result =
                computed.get(&key(&own.name)).map(|o| Decisions::of(o, &o.looks[look.look - 1]));
        }
        (recorded.look, recorded.revisions) = (Some(look.look), revisions);
        recorded.joined = look.joined.iter().map(|name| printable(name).into()).collect();
        ledger.add(Event::Look(look.into()), request.note.clone());
    }
    progress.check()?;
    custody::save(&ledger, &lock, setup).map(|()| (recorded, ledger, is_new.then_some(results)))
}

/// Takes a mistaken look out of the sequence. Its entry stays.
pub fn withdraw(setup: &Setup, look: usize, why: &str, note: Option<String>) -> Result<()> {
    let (reason, (lock, mut ledger)) = (reason(why, "a withdrawal")?, custody::take(setup)?);
    let standing = ledger.standing().len();
    if !(1..=standing).contains(&look) {
        return Err(Error::new(Concern::Record, format!("there is no look {look} to withdraw"))
            .in_file(ledger.path.display().to_string())
            .remedy(format!("The record has {} standing.", crate::text::count(standing, "look"))));
    }
    ledger.add(Event::Withdrawal { look, reason }, note);
    custody::save(&ledger, &lock, setup)
}
