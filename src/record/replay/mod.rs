//! The recorded looks, computed again under the plan that each was taken with.
//!
//! The record is cut into `epochs`. Each is made into a `study` and analysed, and `merge` joins the
//! results.

mod epochs;
mod merge;
mod study;
mod verify;

pub use verify::verify;

use super::draft::Draft;
use super::ledger::{Event, Ledger};
use super::paths::file_name;
use super::snapshot::{InputHash, Look};
use super::standing::Standing;
use super::{Setup, custody, decisions, history};
use crate::analysis::Results;
use crate::analysis::results::RecordView;
use crate::error::{Error, Result};
use crate::notice::{Concern, Notice, Words, say};
use crate::progress::Progress;
use crate::settings::Dating;
use crate::study::account::FileAccount;
use crate::study::{Account, Role, Study};
use crate::text::printable;
use epochs::{Epoch, epochs};
use merge::Merged;
use study::study_of;

/// Returns the standing looks as a study, and their results as recorded. If the data are given and
/// have moved on, a last look shows them as they would be recorded.
pub fn as_recorded(
    setup: &Setup,
    data: Option<&Study>,
    controls: bool,
    progress: &Progress,
) -> Result<(Study, Results)> {
    let ledger = custody::read(setup)?;
    let (study, mut results) = replayed(setup, &ledger, data, None, controls, progress)?;
    // Data that are in hand raise their own questions.
    if data.is_none()
        && let Some(last) = ledger.standing().last()
    {
        let open = |words| Notice::new(Concern::Record, say!["when this was recorded: ", words]);
        results.warnings.extend(last.questions.iter().map(open));
    }
    Ok((study, results))
}

/// Returns the results that a look would have if it were added to the record.
pub fn with_next_look(
    ledger: &Ledger,
    look: Look,
    name: &str,
    progress: &Progress,
) -> Result<Results> {
    let pending = Event::Look(look.into());
    let epochs = epochs(ledger.events().chain([&pending]));
    epochs.last().ok_or_else(|| nothing_recorded(name))?.analyse(name, false, progress)
}

/// Does the work of [`as_recorded`] for a record that is in hand. `latest` is the analysis of its
/// last look, if that has just been made.
pub(super) fn replayed(
    setup: &Setup,
    ledger: &Ledger,
    data: Option<&Study>,
    latest: Option<Results>,
    controls: bool,
    progress: &Progress,
) -> Result<(Study, Results)> {
    let filed = setup.as_filed()?;
    let name = filed.file.as_ref().map(|file| file_name(&file.path)).unwrap_or_default();
    let draft = data.map(|data| Draft::new(ledger, data, &filed)).transpose()?;
    let new_draft = draft.as_ref().filter(|draft| draft.is_new);
    let pending = new_draft.map(|draft| Event::Look(draft.look.clone().into()));
    let events = || ledger.events().chain(&pending);
    let epochs = epochs(events());
    let standing = Standing::after(events()).looks();
    let entered = epochs.last().map_or(&[][..], |epoch| &epoch.entered);

    let (mut merged, of_last_epoch) =
        analyse_epochs(&epochs, &standing, latest, &name, controls, progress)?;
    let mut study = study_of(&standing, 0, &name)?;
    let wanted = &setup.settings.outcome;
    merged.outcomes.retain(|series| {
        series.role != Role::Outcome
            || wanted.is_empty()
            || wanted.iter().any(|name| series.is_called(name))
    });
    merged.share_bias(&study);
    history::add_earlier_periods(&mut merged.outcomes, entered, standing[0]);

    let datings = datings(&standing, data);
    study.counted_by = datings.last().copied().flatten();
    study.account = data.map_or_else(|| recorded_files(&standing), |data| data.account.clone());
    let mut record = RecordView {
        looks: standing.len() - usize::from(pending.is_some()),
        head: ledger.head().map(String::from),
        history: history::lines(ledger),
        log: history::log(ledger),
        revised: history::revised(entered, &standing),
        revisions: Vec::new(),
        plan_changes: Vec::new(),
    };
    if let Some(draft) = draft {
        study.account.warnings.extend(draft.stale.map(|error| error.to_warning()));
        study.account.warnings.extend(draft.warnings);
        record.revisions = draft.revisions;
        record.plan_changes = draft.plan_changes;
    }

    let situation = data.map(Study::situation).unwrap_or_default();
    let idle = setup.stated().idle(&setup.settings, situation);
    let mut results = Results {
        outcomes: merged.outcomes,
        bias: merged.bias,
        look_names: (0..standing.len()).map(|look| study.look_name(look)).collect(),
        periods_by_look: study.periods_by_look(),
        record: Some(record),
        files: study.account.files.clone(),
        reconciliation: data.map(|data| data.account.reconciliation.clone()).unwrap_or_default(),
        warnings: [&study.account.warnings[..], &idle, &of_last_epoch.warnings].concat(),
        remarks: study.account.remarks.clone(),
        counted_by: study.counted_by,
        data: study.clone().into(),
        datings,
        ..of_last_epoch
    };
    results.any_false_alarm = results.any_false_alarm(results.looks() - 1);
    results.settings.title.clone_from(&setup.settings.title);
    results.settings.product.clone_from(&setup.settings.product);
    decisions::attach(ledger, &mut results);
    Ok((study, results))
}

/// Analyses each epoch that has a standing look. Returns their merged results, and the whole
/// results of the last. `latest` spares analysing the final epoch again.
fn analyse_epochs(
    epochs: &[Epoch],
    standing: &[&Look],
    mut latest: Option<Results>,
    name: &str,
    controls: bool,
    progress: &Progress,
) -> Result<(Merged, Results)> {
    let mut merged = Merged::default();
    let mut of_last_epoch = None;
    for (index, epoch) in epochs.iter().enumerate() {
        let places = merge::places(epoch, standing);
        if places.is_empty() {
            continue;
        }
        let results = match latest.take_if(|_| index + 1 == epochs.len()) {
            Some(results) => results,
            None => epoch.analyse(name, controls, progress)?,
        };
        merged.add(&results, &places, standing);
        of_last_epoch = Some(results);
    }
    Ok((merged, of_last_epoch.ok_or_else(|| nothing_recorded(name))?))
}

fn nothing_recorded(name: &str) -> Error {
    Error::new(Concern::Record, "no look has been recorded yet").in_file(name).remedy(
        Words::either(
            "Record one with `seqwatch record STUDY`, or drop --recorded.",
            "Press R to record one.",
        ),
    )
}

/// Returns each look's dating. An early record does not say whether its own mattered, so the other
/// looks and the data tell.
fn datings(standing: &[&Look], data: Option<&Study>) -> Vec<Option<Dating>> {
    let matters = standing.iter().any(|look| look.counted_by.is_some())
        || data.is_some_and(|data| data.counted_by.is_some());
    standing
        .iter()
        .map(|look| look.counted_by.or(look.plan.implied_dating().filter(|_| matters)))
        .collect()
}

/// Returns an account of the files of the latest look, for when the data are not in hand.
fn recorded_files(standing: &[&Look]) -> Account {
    let hashed = |input: &InputHash| FileAccount {
        file: printable(&input.file).into(),
        kind: "as recorded".into(),
        sha256: printable(&input.sha256).into(),
        ..FileAccount::default()
    };
    let inputs = standing.last().into_iter().flat_map(|look| &look.inputs);
    Account { files: inputs.map(hashed).collect(), ..Default::default() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tests::three_vaccines;
    use crate::input::Source;
    use crate::record::ledger::Lock;
    use crate::settings::Settings;

    #[test]
    fn recorded_looks_keep_their_groups_doses_and_dating() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("study.toml");
        std::fs::write(&path, "data = 'counts.csv'\nprimary = 'corrected'\noutcome = 'Fever'\n")
            .unwrap();
        let setup = Setup::open(vec![Source::File(path)], Settings::default(), Vec::new()).unwrap();
        let record = setup.record_path().unwrap();
        let mut data = three_vaccines();
        let mut ledger = Ledger::read(&record).unwrap();
        ledger.add(Event::Look(Draft::new(&ledger, &data, &setup).unwrap().look.into()), None);
        ledger.save(&Lock::take(&record).unwrap()).unwrap();

        let (_, results) = as_recorded(&setup, None, false, &Progress::default()).unwrap();
        let b = &results.outcomes[1];
        let (_, vaccine) = &b.by[0];
        assert_eq!(b.outcome, "Fever");
        assert_eq!(vaccine, "B");
        assert_eq!(b.looks[0].doses, Some(2000.0));
        assert!((results.bias_of(Some(b))[0].mle.unwrap().mean - 2_f64.ln()).abs() < 1e-3);
        assert!(results.counted_by == Some(Dating::Report) && results.outcomes[0].bias.is_none());

        data.counted_by = Some(Dating::Onset);
        data.outcomes.pop();
        let (_, results) = as_recorded(&setup, Some(&data), false, &Progress::default()).unwrap();
        assert!(
            crate::output::expected::assumptions(&results)[1]
                .contains("Look 1 was recorded with events counted by report")
        );
        assert_eq!(
            results.record.unwrap().plan_changes,
            ["the data are counted by onset instead of by report".into()]
        );
    }
}
