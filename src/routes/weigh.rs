//! Weighs the questions that reading has raised, by making the study again under each answer.
//!
//! That gives the totals that are at stake, and drops a question whose answer would change nothing.

use crate::error::Result;
use crate::notice::{Doubt, Notice, Question, Reading, Totals};
use crate::settings::{Key, Settings};
use crate::study::{Cell, Series, Study};
use rayon::prelude::*;

/// A log-likelihood ratio above this, about 400 to 1, says that one reading fits far better.
const FAR_BETTER: f64 = 6.0;

/// Each question costs a reading of the files, so only so many are weighed.
const MOST_WEIGHED: usize = 8;

/// Makes the study under the settings that it is given.
pub type Load<'a> = &'a (dyn Fn(&Settings) -> Result<Study> + Sync);

/// What weighing a question comes to.
enum Finding {
    Ask(Notice),
    /// The answer would change nothing, or the events have given it.
    Settled,
    /// Another reading is likelier. It is now the question's first.
    Turn(Notice),
}

/// Makes the study, with only the questions that matter.
pub fn weighed(load: Load, settings: &Settings) -> Result<Study> {
    let mut study = with_open_questions(load, settings)?;
    let questions = study.account.warnings.iter().filter_map(|warning| warning.question.as_ref());
    let subjects: Vec<Option<String>> = questions
        .filter(|question| !has_own_doubt(question))
        .flat_map(|question| match &question.changes {
            Some(names) => names.iter().cloned().map(Some).collect(),
            None => vec![None],
        })
        .collect();
    for subject in subjects {
        study.account.doubt(subject.as_deref(), crate::study::Doubt::OpenQuestion);
    }
    Ok(study)
}

/// The question of the days between doses comes with a doubt that says more.
fn has_own_doubt(question: &Question) -> bool {
    let mut changes = question.readings.iter().flat_map(|reading| reading.answer.changes());
    changes.any(|change| change.key() == Key::DoseInterval)
}

fn with_open_questions(load: Load, settings: &Settings) -> Result<Study> {
    let mut study = load(settings)?;
    let warnings = std::mem::take(&mut study.account.warnings);
    let open: Vec<usize> = (0..warnings.len()).filter(|&i| lacks_totals(&warnings[i])).collect();
    let open = &open[..open.len().min(MOST_WEIGHED)];
    let findings: Vec<Finding> = (warnings.into_par_iter().enumerate())
        .map(|(i, notice)| {
            if open.contains(&i) {
                weigh(notice, &study, load, settings)
            } else {
                Finding::Ask(notice)
            }
        })
        .collect();
    for finding in findings {
        match finding {
            Finding::Ask(notice) => study.account.warnings.push(notice),
            Finding::Settled => {}
            Finding::Turn(notice) => return turned(notice, load, settings),
        }
    }
    Ok(study)
}

fn readings(notice: &Notice) -> &[Reading] {
    notice.question.as_ref().map_or(&[], |question| &question.readings)
}

fn lacks_totals(notice: &Notice) -> bool {
    readings(notice).iter().any(|reading| reading.totals.is_none())
}

fn answered(reading: &Reading, settings: &Settings) -> Result<Settings> {
    let mut answered = settings.clone();
    reading.answer.apply(&mut answered)?;
    Ok(answered)
}

/// Makes the study under the question's first reading. The user has not chosen it, so it is still
/// asked.
fn turned(notice: Notice, load: Load, settings: &Settings) -> Result<Study> {
    let answered = answered(&readings(&notice)[0], settings)?;
    let mut study =
        if answered == *settings { load(settings) } else { with_open_questions(load, &answered) }?;
    study.account.warnings.insert(0, notice);
    Ok(study)
}

/// Gives each reading of a question its totals, and decides whether it is still worth asking.
fn weigh(mut notice: Notice, taken: &Study, load: Load, settings: &Settings) -> Finding {
    let Some(question) = &mut notice.question else { return Finding::Ask(notice) };
    question.readings[0].totals = Some(totals(taken));
    let taken_fit = fit(taken);
    let mut matters = false;
    let mut changes = Some(Vec::new());
    // The other reading that fits best, and its log-likelihood ratio against the one taken.
    let mut likeliest = 0;
    let mut best_gain = f64::NEG_INFINITY;
    for (i, reading) in question.readings.iter_mut().enumerate().skip(1) {
        let Ok(other) = answered(reading, settings).and_then(|answered| load(&answered)) else {
            matters = true;
            changes = None;
            best_gain = best_gain.max(0.0);
            continue;
        };
        reading.totals = Some(totals(&other));
        matters |= !agree(taken, &other);
        if let Some(changes) = &mut changes {
            changes.extend(changed_series(taken, &other));
        }
        let gain = fit(&other).zip(taken_fit).map_or(0.0, |(other, taken)| other - taken);
        if gain > best_gain {
            likeliest = i;
            best_gain = gain;
        }
    }
    question.changes = changes;
    match question.doubt {
        _ if !matters => Finding::Settled,
        Doubt::Mild if best_gain < -FAR_BETTER => Finding::Settled,
        Doubt::Faint if best_gain <= FAR_BETTER => Finding::Settled,
        Doubt::Even if best_gain > FAR_BETTER => {
            question.readings.swap(0, likeliest);
            Finding::Turn(notice)
        }
        _ => Finding::Ask(notice),
    }
}

/// Whether two studies have the same periods, series and counts.
fn agree(one: &Study, other: &Study) -> bool {
    let is_same = |(a, b): (&Series, &Series)| {
        a.name == b.name && a.role == b.role && a.looks == b.looks && a.doses() == b.doses()
    };
    one.periods == other.periods
        && one.outcomes.len() == other.outcomes.len()
        && one.outcomes.iter().zip(&other.outcomes).all(is_same)
}

/// Returns the series whose latest events differ in the other study, or whose expected count moves
/// by more than one per cent.
fn changed_series(taken: &Study, other: &Study) -> Vec<String> {
    let latest = |series: &Series| series.looks.iter().flatten().next_back().cloned();
    let is_like = |original: &Series, twin: &Series| {
        let counts = |series| latest(series)?.counts;
        match counts(original).zip(counts(twin)) {
            Some((a, b)) => {
                let expected = a.exposure.expected();
                a.observed == b.observed
                    && (b.exposure.expected() - expected).abs() <= 0.01 * expected
            }
            None => latest(original) == latest(twin),
        }
    };
    let is_changed = |original: &&Series| {
        !other.outcomes.iter().any(|twin| twin.name == original.name && is_like(original, twin))
    };
    taken.outcomes.iter().filter(is_changed).map(|series| series.name.clone()).collect()
}

fn totals(study: &Study) -> Totals {
    let cells = || study.outcomes.iter().flat_map(|series| &series.cells);
    // Every outcome follows the same doses, so those of one are the study's.
    let first = study.outcomes.first().map(Series::outcome);
    let of_first = |amount: fn(&Cell) -> Option<f64>| {
        let of_outcome = study.outcomes.iter().filter(|series| Some(series.outcome()) == first);
        of_outcome.flat_map(|series| &series.cells).filter_map(amount).reduce(|a, b| a + b)
    };
    let doses = of_first(|cell| cell.doses);
    Totals {
        events: cells().map(|cell| cell.observed).reduce(|a, b| a + b),
        expected: Some(cells().map(|cell| cell.expected).sum()).filter(|&sum| sum > 0.0),
        doses,
        person_days: of_first(|cell| cell.person_days).filter(|_| doses.is_none()),
    }
}

/// Returns the log-likelihood of when the events came, if they follow the expected counts in time.
///
/// Each series has its own RR, so a true risk does not tell for or against a reading.
fn fit(study: &Study) -> Option<f64> {
    let of_series = |series: &Series| {
        let periods = series.by_period();
        let expected: f64 = periods.iter().map(|period| period.expected).sum();
        // The floor keeps one event in an empty period from outweighing all the others.
        let floor = 0.05 / periods.len() as f64;
        let terms = periods
            .iter()
            .map(|period| period.observed * (period.expected / expected).max(floor).ln());
        (expected > 0.0).then(|| terms.sum::<f64>())
    };
    study.outcomes.iter().filter_map(of_series).reduce(|a, b| a + b)
}
