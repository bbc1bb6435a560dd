//! Results for readers who may not see small counts.
//!
//! Masked results are built afresh from what may be shown. Every field is named, so a new one
//! cannot pass into a masked output until someone has decided that it may.

mod counts;
mod names;
mod review;
mod series;

use super::document::Block;
use crate::analysis::Results;
use crate::analysis::history::{Happening, Logged, Revised};
use crate::analysis::results::{BiasLook, RecordView};
use crate::notice::{Concern, Notice};
use crate::settings::Settings;
use crate::study::Study;
use crate::study::account::FileAccount;
use std::collections::BTreeSet;

/// The least count that may be shown.
pub const SMALLEST: u64 = 5;
/// The note that every masked output carries.
pub const EXPLANATION: &str = "Counts below 5 are masked, with every figure derived from them. \
                               So is any count within 4 of another that is shown or was recorded, \
                               since subtraction would reveal the difference. Notes and the \
                               details of warnings are left out, as are warnings that would give \
                               away a masked count. Whether and when a rule signalled is never \
                               masked.";

/// How the bias at each look is masked.
struct BiasMask {
    /// Whether a negative control has a count to hide at that look.
    has_small_control: Vec<bool>,
    /// A bias that the plan fixes tells nothing of the controls.
    is_fitted: bool,
}

impl BiasMask {
    fn of(results: &Results) -> Self {
        Self {
            has_small_control: counts::small_controls(&results.data, results.looks()),
            is_fitted: results.settings.bias_mean.or(results.settings.bias_sd).is_none(),
        }
    }

    fn hides(&self, look: usize) -> bool {
        self.is_fitted && self.has_small_control[look]
    }

    fn hides_any(&self) -> bool {
        self.is_fitted && self.has_small_control.contains(&true)
    }

    /// Returns what may be shown of each look's fit.
    fn apply(&self, fits: &[BiasLook]) -> Vec<BiasLook> {
        let shown = |(fit, &is_small): (&BiasLook, &bool)| match (is_small, self.is_fitted) {
            (false, _) => fit.clone(),
            (true, true) => BiasLook {
                look: fit.look,
                reason: Some("the bias is masked, since a control has a small count".into()),
                ..BiasLook::default()
            },
            (true, false) => BiasLook {
                look: fit.look,
                mle: fit.mle,
                ease: fit.ease,
                bayes: fit.bayes,
                predictive: fit.predictive.clone(),
                ..BiasLook::default()
            },
        };
        fits.iter().zip(&self.has_small_control).map(shown).collect()
    }
}

/// Returns what may be shown of an evaluation, which rests on every control at every look. Its
/// warnings may quote the data, and page one gives their kinds already.
pub fn evaluation(results: &Results, blocks: Vec<Block>) -> Vec<Block> {
    if !blocks.is_empty() && BiasMask::of(results).has_small_control.contains(&true) {
        let reason = "It is left out, since it rests on small counts of the negative controls.";
        return vec![Block::Text(reason.into())];
    }
    blocks.into_iter().filter(|block| !matches!(block, Block::Warning(_))).collect()
}

/// Returns one warning for each kind. A kind is left out if its mere presence would tell of a
/// masked count.
fn warnings(all: &[Notice], hides_latest: bool, bias: &BiasMask) -> Vec<Notice> {
    let tells_nothing = |kind: &Concern| match kind {
        Concern::Disagreement | Concern::Model | Concern::Sites => !hides_latest,
        Concern::Bias => !bias.has_small_control.contains(&true),
        _ => true,
    };
    let kinds: BTreeSet<Concern> = all.iter().map(|warning| warning.kind).collect();
    let warning =
        |kind: Concern| Notice::new(kind, format!("there is a warning about {}", kind.subject()));
    kinds.into_iter().filter(tells_nothing).map(warning).collect()
}

/// A file's size or hash could be matched by trying counts, and a header may be stray text.
fn file(account: &FileAccount) -> FileAccount {
    FileAccount { file: account.file.clone(), kind: account.kind.clone(), ..FileAccount::default() }
}

/// Notes and reasons are free text, which may name a patient or a count.
fn entry(logged: &Logged) -> Logged {
    let words = match logged.happening {
        Happening::Look(number) => format!("look {number} recorded"),
        Happening::WithdrawnLook => "a look recorded, and later withdrawn".into(),
        Happening::Withdrawal => "a look withdrawn".into(),
        Happening::Amendment => "the plan amended".into(),
        Happening::Decision => "a decision recorded".into(),
        Happening::Note => "a note recorded".into(),
    };
    Logged { date: logged.date.clone(), happening: logged.happening, words, is_remarkable: false }
}

fn record(view: &RecordView) -> RecordView {
    RecordView {
        looks: view.looks,
        head: None,
        history: Vec::new(),
        log: view.log.iter().map(entry).collect(),
        revised: Revised { series: Vec::new(), doses: view.revised.doses, joined: Vec::new() },
        revisions: Vec::new(),
        plan_changes: Vec::new(),
    }
}

/// Returns the study's periods and doses, with none of its counts.
fn calendar_alone(study: &Study) -> Study {
    Study {
        periods: study.periods.clone(),
        look_noun: study.look_noun,
        campaign: study.campaign.clone(),
        ..Study::default()
    }
}

/// Returns the results with small counts hidden, and all that would give them away.
pub fn masked(whole: &Results) -> Results {
    let bias = BiasMask::of(whole);
    let withheld = names::Withheld::among(whole);
    let shown = whole.outcomes.iter().map(|outcome| series::masked(whole, outcome, &bias));
    let outcomes = withheld.apply(shown.collect());
    let last = whole.looks() - 1;
    let hides_latest = outcomes.iter().any(|outcome| outcome.looks[last].evidence.masked);
    let mut results = Results {
        // Terms to count are offered from the reports' own words.
        settings: Settings { also_count: Vec::new(), ..withheld.without(&whole.settings) },
        counted_by: whole.counted_by,
        warnings: warnings(&whole.warnings, hides_latest, &bias),
        remarks: Vec::new(),
        notes: [&whole.notes[..], &[EXPLANATION.into()]].concat(),
        what_if: whole.what_if.clone(),
        record: whole.record.as_ref().map(record),
        primary: whole.primary,
        any_false_alarm: None,
        uncontrolled: whole.uncontrolled,
        files: whole.files.iter().map(file).collect(),
        reconciliation: Vec::new(),
        bias: bias.apply(&whole.bias),
        outcomes,
        data: calendar_alone(&whole.data).into(),
        study: whole.study.clone(),
        look_names: whole.look_names.clone(),
        periods_by_look: whole.periods_by_look.clone(),
        negative_controls: whole.negative_controls,
        datings: whole.datings.clone(),
    };
    results.any_false_alarm = results.any_false_alarm(last);
    results
}
