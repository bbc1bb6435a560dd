//! Adding to the record: this week's look, an amendment, or a withdrawal.

use super::draft::Draft;
use super::ledger::{Event, Ledger};
use super::snapshot::{Decisions, Look, Plan};
use super::{Setup, custody, replay};
use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::error::{Error, Need, Result};
use crate::notice::{Concern, Medium, Notice, Words, say};
use crate::progress::Progress;
use crate::settings::Key;
use crate::study::names::key;
use crate::text::{count, listed, printable, quoted};
use std::collections::HashMap;

/// What the user gives along with a look.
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

/// Adds one look that covers everything in the data now.
pub fn record(setup: &Setup, request: &Request, progress: &Progress) -> Result<Recorded> {
    Ok(add_look(setup, request, progress)?.recorded)
}

/// Adds a look as [`record`] does, and also returns the results of all the looks as they are now
/// recorded.
pub fn record_and_replay(
    setup: &Setup,
    request: &Request,
    progress: &Progress,
) -> Result<(Recorded, Results)> {
    let Added { recorded, ledger, latest } = add_look(setup, request, progress)?;
    let (_, results) = replay::replayed(setup, &ledger, None, latest, false, progress)?;
    Ok((recorded, results))
}

/// What recording leaves in hand, so that a replay need not read or compute it again.
struct Added {
    recorded: Recorded,
    /// The record as it now is.
    ledger: Ledger,
    /// The analysis of the new look, if one was added.
    latest: Option<Results>,
}

fn add_look(setup: &Setup, request: &Request, progress: &Progress) -> Result<Added> {
    // Everything is read under the lock, so that a writer who waited cannot record older data.
    let (lock, mut ledger) = custody::take(setup)?;
    let filed = setup.as_filed()?;
    let data = filed.load(progress)?;
    let Draft { mut look, is_new, revisions, plan_changes, stale, warnings } =
        Draft::new(&ledger, &data, &filed)?;
    if let Some(error) = stale {
        return Err(error);
    }

    let amended: Vec<String> =
        plan_changes.iter().map(|change| change.shown(Medium::CommandLine)).collect();
    let has_plan_changed = !plan_changes.is_empty();
    let amendment = match &request.amendment {
        Some(text) if has_plan_changed => Some(Event::Amendment {
            reason: reason(text, "an amendment")?,
            changes: amended.clone(),
            plan: look.plan.clone(),
        }),
        Some(_) => return Err(nothing_to_amend(&data.name)),
        None if has_plan_changed => {
            let effect = effect_of_amending(&ledger, &look, &data.name, progress);
            return Err(needs_amendment(plan_changes, effect, &data.name));
        }
        None => None,
    };
    let idle = data.idle_settings(&filed.settings);
    let mut recorded = Recorded {
        amended,
        warnings: [warnings, data.account.warnings.clone(), idle].concat(),
        remarks: data.account.remarks.clone(),
        ..Recorded::default()
    };
    if !is_new && amendment.is_none() {
        if request.note.is_some() {
            ledger.add(Event::Note, request.note.clone());
            custody::save(&ledger, &lock, setup)?;
        }
        return Ok(Added { recorded, ledger, latest: None });
    }

    let results = replay::with_next_look(&ledger, look.clone(), &data.name, progress)?;
    require_prospective(&results)?;
    if let Some(amendment) = amendment {
        // The note goes with the look, if there is one.
        ledger.add(amendment, request.note.clone().filter(|_| !is_new));
    }
    if is_new {
        enter_decisions(&mut look, &results);
        recorded.look = Some(look.look);
        recorded.revisions = revisions;
        recorded.joined = look.joined.iter().map(|name| printable(name).into()).collect();
        ledger.add(Event::Look(look.into()), request.note.clone());
    }
    progress.check()?;
    custody::save(&ledger, &lock, setup)?;
    Ok(Added { recorded, ledger, latest: is_new.then_some(results) })
}

/// Gives each series of a drafted look the decisions that its analysis reached.
fn enter_decisions(look: &mut Look, results: &Results) {
    let by_key: HashMap<_, _> =
        results.outcomes.iter().map(|series| (key(&series.name), series)).collect();
    for stored in &mut look.outcomes {
        let computed = by_key.get(&key(&stored.name));
        stored.result = computed.map(|series| Decisions::of(series, &series.looks[look.look - 1]));
    }
}

fn nothing_to_amend(study: &str) -> Error {
    let remedy = Words::either(
        "Drop --amend, or change the study file first.",
        "Change the study file first.",
    );
    Error::new(Concern::Record, "the plan has not changed, so there is nothing to amend")
        .in_file(study)
        .remedy(remedy)
}

fn needs_amendment(changes: Vec<Words>, effect: Option<String>, study: &str) -> Error {
    let problem = say![
        "the plan has changed since the last look: ",
        Words::join(changes, "; "),
        effect.unwrap_or_default()
    ];
    let remedy = say![
        "Change it back, or record an amendment",
        Words::either(" with --amend \"the reason\"", ""),
        "."
    ];
    Error::new(Concern::Record, problem).in_file(study).remedy(remedy).needing(Need::Amendment)
}

/// Says how many events would signal at this look, where the new plan and the old differ on that.
fn effect_of_amending(
    ledger: &Ledger,
    look: &Look,
    name: &str,
    progress: &Progress,
) -> Option<String> {
    let results_under = |plan: &Plan| {
        let look = Look { plan: plan.clone(), ..look.clone() };
        replay::with_next_look(ledger, look, name, progress).ok()
    };
    let old = results_under(&ledger.standing().last()?.plan)?;
    let new = results_under(&look.plan)?;
    let needed = |series: &OutcomeResult| series.looks.last()?.maxsprt?.events_needed;
    let words = |count: Option<u64>| count.map_or("no count".into(), |n| format!("{n} events"));
    let change = |series: &OutcomeResult| {
        let before = needed(old.outcomes.iter().find(|other| other.name == series.name)?);
        let after = needed(series);
        (before != after).then(|| {
            format!("{} for {} instead of {}", words(after), quoted(&series.name), words(before))
        })
    };
    let changes: Vec<String> = new.outcomes.iter().filter_map(change).collect();
    (!changes.is_empty()).then(|| format!(". At this look a signal would take {}", listed(changes)))
}

/// Refuses results whose plan was not fixed in advance, since those cannot be recorded.
pub fn require_prospective(results: &Results) -> Result<()> {
    let provisional = results.outcomes.iter().filter(|series| series.provisional);
    let unplanned: Vec<String> = provisional.map(|series| quoted(&series.name)).collect();
    if unplanned.is_empty() {
        return Ok(());
    }
    let problem = format!(
        "recording needs a plan fixed in advance, but there is no limit for {}, so the critical \
         value would move with each look",
        listed(unplanned)
    );
    let remedy = Words::either(
        say![
            "Set ",
            Key::PlannedDoses,
            " or ",
            Key::PlannedLooks,
            " in the study file with ",
            Key::Rule,
            " = \"spending\", or a limit such as ",
            Key::MaxExpected,
            ". For no planned end, set ",
            Key::Primary,
            " = \"e-value\"."
        ],
        say![
            "Press P to make a plan. For no planned end, use ",
            Key::Primary.set_to("e-value"),
            "."
        ],
    );
    Err(Error::new(Concern::Record, problem).in_file(&results.study).remedy(remedy))
}

/// Takes a mistaken look out of the sequence. Its entry stays.
pub fn withdraw(setup: &Setup, look: usize, why: &str, note: Option<String>) -> Result<()> {
    let reason = reason(why, "a withdrawal")?;
    let (lock, mut ledger) = custody::take(setup)?;
    let standing = ledger.standing().len();
    if !(1..=standing).contains(&look) {
        return Err(Error::new(Concern::Record, format!("there is no look {look} to withdraw"))
            .in_file(ledger.path.display().to_string())
            .remedy(format!("The record has {} standing.", count(standing, "look"))));
    }
    ledger.add(Event::Withdrawal { look, reason }, note);
    custody::save(&ledger, &lock, setup)
}

/// Returns the reason that was given for `what`, trimmed. A blank one is refused.
pub(super) fn reason(text: &str, what: &str) -> Result<String> {
    let text = text.trim();
    if text.is_empty() {
        return Err(Error::new(Concern::Record, format!("{what} needs a reason"))
            .remedy("Say why, in words that will make sense to a later reader."));
    }
    Ok(text.into())
}
