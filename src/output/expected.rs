//! What the expected counts assume, in plain words.

use crate::analysis::Results;
use crate::analysis::results::OutcomeResult;
use crate::settings::Dating;
use crate::text::{listed, plain, quoted};

/// Says what a way of dating events means for the expected counts.
pub fn dating(dating: Dating) -> &'static str {
    match dating {
        Dating::Onset => {
            "Events are counted by date of onset, so a period expects only those of its own days \
             at risk."
        }
        Dating::Report => {
            "Events are counted by date of report, so a period expects the reports that should \
             arrive in it."
        }
        Dating::Vaccination => {
            "Events are counted by date of vaccination, so a period expects those of the whole \
             risk window of its doses."
        }
    }
}

/// Says what a reporting fraction does, with no full stop.
pub fn reporting_fraction(fraction: f64) -> String {
    format!("Expected counts are multiplied by a reporting fraction of {}", plain(fraction))
}

/// Returns a sentence for the dating, if it matters, and one for each reporting fraction in use.
pub fn assumptions(results: &Results) -> Vec<String> {
    let mut sentences: Vec<String> =
        results.counted_by.map(|latest| dating(latest).into()).into_iter().collect();
    let mut first = 1;
    for run in results.datings.chunk_by(|a, b| a == b) {
        if let Some(earlier) = run[0].filter(|_| run[0] != results.counted_by) {
            let last = first + run.len() - 1;
            let looks = if last == first {
                format!("Look {first} was")
            } else {
                format!("Looks {first} to {last} were")
            };
            sentences.push(format!("{looks} recorded with events counted by {earlier}."));
        }
        first += run.len();
    }
    let mut fractions: Vec<f64> =
        results.outcomes.iter().filter_map(|series| series.reporting_fraction).collect();
    fractions.sort_by(f64::total_cmp);
    fractions.dedup();
    for fraction in fractions {
        let has_it = |series: &&OutcomeResult| series.reporting_fraction == Some(fraction);
        let scaled: Vec<_> = results.outcomes.iter().filter(has_it).collect();
        let whose = if scaled.len() == results.outcomes.len() {
            String::new()
        } else {
            format!(" for {}", listed(scaled.iter().map(|series| quoted(&series.name))))
        };
        sentences.push(format!("{}{whose}.", reporting_fraction(fraction)));
    }
    sentences
}
