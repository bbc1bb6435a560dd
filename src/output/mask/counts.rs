//! Which counts must be withheld.

use super::SMALLEST;
use crate::analysis::history::Tally;
use crate::analysis::results::Evidence;
use crate::stats::standard_error;
use crate::study::{Kind, Observation, Role, Study};

/// Whether the cases, or the events in control time, are too few to show.
pub fn is_small(tally: Tally) -> bool {
    tally.counts().into_iter().flatten().any(|count| count < SMALLEST)
}

/// Whether subtracting one count from the other would give a small one.
pub fn are_close(a: u64, b: u64) -> bool {
    (1..SMALLEST).contains(&a.abs_diff(b))
}

/// Whether subtracting one tally from the other would give a small count.
pub fn is_near(a: Tally, b: Tally) -> bool {
    let mut pairs = a.counts().into_iter().zip(b.counts());
    pairs.any(|(a, b)| a.zip(b).is_some_and(|(a, b)| are_close(a, b)))
}

/// Whether an estimate rests on so few events that its standard error would give their number.
fn is_loose(evidence: &Evidence) -> bool {
    let is_estimate = evidence.observed.is_none() && evidence.llr.is_some();
    is_estimate && evidence.se.is_none_or(|se| se * se * SMALLEST as f64 > 1.0 + 1e-9)
}

/// Returns whether each look is withheld. What was recorded has been shown in its order, and the
/// rest favour the latest.
pub fn withheld(looks: &[Evidence], recorded: &[Evidence]) -> Vec<bool> {
    let mut shown: Vec<Tally> = Vec::new();
    let mut is_hidden = |evidence: &Evidence| {
        let tally = Tally { observed: evidence.observed, controls: evidence.controls };
        let is_revealing = shown.iter().any(|&other| is_near(tally, other));
        let hidden = is_small(tally) || is_loose(evidence) || is_revealing;
        if !hidden {
            shown.push(tally);
        }
        hidden
    };
    for evidence in recorded {
        is_hidden(evidence);
    }
    let mut hidden: Vec<bool> = looks.iter().rev().map(is_hidden).collect();
    hidden.reverse();
    hidden
}

/// Returns as much of a negative control's evidence as [`withheld`] needs.
fn control_evidence(seen: Option<&Observation>, kind: Kind) -> Evidence {
    let Some(seen) = seen.filter(|seen| !seen.curve.is_flat()) else {
        return Evidence::default();
    };
    let counts = seen.counts.as_ref();
    let controls = counts.map(|counts| counts.exposure.max_count() - counts.observed);
    Evidence {
        observed: counts.map(|counts| counts.observed),
        controls: controls.filter(|_| kind != Kind::Poisson),
        se: standard_error(&seen.curve),
        llr: Some(0.0),
        ..Evidence::default()
    }
}

/// Returns whether some negative control, or some site's share of one, is withheld at each look.
pub fn small_controls(study: &Study, looks: usize) -> Vec<bool> {
    let mut any = vec![false; looks];
    for control in study.outcomes.iter().filter(|series| series.role == Role::NegativeControl) {
        let of_sites = control.sites.iter().map(|(_, looks)| looks);
        for seen in of_sites.chain([&control.looks]) {
            let evidence: Vec<Evidence> =
                seen.iter().map(|look| control_evidence(look.as_ref(), study.kind)).collect();
            for (any, hidden) in any.iter_mut().zip(withheld(&evidence, &[])) {
                *any |= hidden;
            }
        }
    }
    any
}

#[cfg(test)]
mod tests {
    use super::*;

    fn totals(counts: &[u64]) -> Vec<Evidence> {
        let evidence = |&count| Evidence { observed: Some(count), ..Evidence::default() };
        counts.iter().map(evidence).collect()
    }

    #[test]
    fn the_latest_total_is_shown_unless_a_recorded_one_is_near_it() {
        let looks = totals(&[3, 10, 17, 20]);
        assert_eq!(withheld(&looks, &[]), [true, false, true, false]);
        assert_eq!(withheld(&looks, &totals(&[17])), [true, false, false, true]);
    }
}
