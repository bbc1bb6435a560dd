//! What the expected counts assume, in plain words.

use crate::analysis::Results;
use crate::settings::Dating;
use crate::text::{listed, plain, quoted};

pub fn dating(dating: Dating) -> &'static str {
    match dating {
        Dating::Onset => {
            "Events are counted by date of onset, so a period expects only those of its own days at risk."
        }
        Dating::Report => {
            "Events are counted by date of report, so a period expects the reports that should arrive in it."
        }
        Dating::Vaccination => {
            "Events are counted by date of vaccination, so a period expects those of the whole risk window of its doses."
        }
    }
}

pub fn reporting_fraction(fraction: f64) -> String {
    format!("Expected counts are multiplied by a reporting fraction of {}", plain(fraction))
}

/// A sentence for the dating, if it matters, and one for each reporting fraction other than 1.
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
        results.outcomes.iter().filter_map(|o| o.reporting_fraction).collect();
    fractions.sort_by(f64::total_cmp);
    fractions.dedup();
    for fraction in fractions {
        let own: Vec<_> =
            results.outcomes.iter().filter(|o| o.reporting_fraction == Some(fraction)).collect();
        let whose = if own.len() == results.outcomes.len() {
            String::new()
        } else {
            format!(" for {}", listed(own.iter().map(|o| quoted(&o.name))))
        };
        sentences.push(format!("{}{whose}.", reporting_fraction(fraction)));
    }
    sentences
}
