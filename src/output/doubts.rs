//! Doubts in words, and which of them a verdict shows.

use super::verdict::is_deficit;
use crate::analysis::results::OutcomeResult;
use crate::settings::Method;
use crate::study::{Doubt, Finding};
use crate::text::{count, listed, number, percent};

/// More lines of doubt than this would bury the verdict.
const SHOWN: usize = 2;

/// Returns a doubt in one sentence.
pub fn sentence(doubt: &Doubt) -> String {
    match doubt {
        Doubt::WrongUnit => {
            "Observed and expected differ a hundredfold: check the units first.".into()
        }
        Doubt::Uncontrolled { flaw } => {
            format!("The false-alarm rate is not controlled: {}.", flaw.words())
        }
        Doubt::Design { caution } => caution.clone(),
        Doubt::OpenQuestion => {
            "It rests on a guess about the files: answer the open question.".into()
        }
        Doubt::NextDose => {
            "The next dose may cut windows short, and the days between doses are not given.".into()
        }
        Doubt::Masked { .. } => {
            "There is a doubt about this verdict, which only the unmasked results can give.".into()
        }
        Doubt::RowsStop => "Some rows stop early, so cases may be missing.".into(),
        Doubt::LateReports { share } => {
            format!(
                "Cases may be missing: about {:.0}% of reports are still to come.",
                100.0 * share
            )
        }
        Doubt::TooFewEvents => {
            "There are far fewer events than expected, so cases may be missing.".into()
        }
        Doubt::SitesDisagree { lowest, highest } => format!(
            "The sites disagree, with RRs from {} to {}, so the pooled interval is too narrow.",
            number(*lowest),
            number(*highest)
        ),
        Doubt::UnevenCounts { dispersion } => format!(
            "The counts vary {} times as much as chance, so false alarms are likelier than stated.",
            number(*dispersion)
        ),
        Doubt::UncertainRate { false_alarm } => format!(
            "The rate is uncertain, which makes the chance of a false alarm so far {}.",
            percent(*false_alarm)
        ),
        Doubt::DosesRevised { share } => format!(
            "The latest doses are usually revised upward, by about {:.0}%, so the expected count \
             is probably low.",
            100.0 * share
        ),
    }
}

/// Returns the doubts that could have made a series' verdict at a look, worst first.
pub fn bearing(outcome: &OutcomeResult, primary: Method, look: usize) -> Vec<&Doubt> {
    let finding = match outcome.signalled(primary, look) {
        None => Finding::Nothing,
        Some(_) if is_deficit(outcome, primary) => Finding::Deficit,
        Some(_) => Finding::Excess,
    };
    outcome.looks[look].doubts.iter().filter(|doubt| doubt.bears_on(finding)).collect()
}

/// Keeps the worst sentences, and says how many more there are.
fn worst(mut sentences: Vec<String>) -> Vec<String> {
    let more = sentences.len().saturating_sub(SHOWN);
    sentences.truncate(SHOWN);
    if more > 0 {
        sentences.push(format!("The whole review lists {}.", count(more, "more doubt")));
    }
    sentences
}

/// Returns the lines of doubt in one series' verdict.
pub fn of_series(outcome: &OutcomeResult, primary: Method, look: usize) -> Vec<String> {
    worst(bearing(outcome, primary, look).into_iter().map(sentence).collect())
}

/// Returns the lines of doubt in the verdict on several series. Each names those that it is about.
pub fn of_study(outcomes: &[&OutcomeResult], primary: Method, look: usize) -> Vec<String> {
    let mut lines: Vec<(&Doubt, Vec<&str>)> = Vec::new();
    for outcome in outcomes {
        for doubt in bearing(outcome, primary, look) {
            match lines.iter_mut().find(|(known, _)| *known == doubt) {
                Some((_, names)) => names.push(&outcome.name),
                None => lines.push((doubt, vec![&outcome.name])),
            }
        }
    }
    lines.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let in_words = |(doubt, names): (&Doubt, Vec<&str>)| {
        if names.len() == outcomes.len() {
            sentence(doubt)
        } else {
            format!("{}: {}", listed(names), sentence(doubt))
        }
    };
    worst(lines.into_iter().map(in_words).collect())
}
