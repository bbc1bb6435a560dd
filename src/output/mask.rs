//! Results with small counts withheld, and everything from which one could be worked out.

use crate::analysis::Results;
use crate::analysis::results::{BiasLook, Evidence, LookResult, OutcomeResult, SequentialLook};
use crate::analysis::review::{Breakdown, Review, review};
use crate::notice::{Concern, Medium, Notice};
use crate::settings::RuleKind;
use crate::stats::standard_error;
use crate::study::{Observation, Role, Study};

pub const SMALLEST: u64 = 5;
pub const EXPLANATION: &str = "Counts below 5 are masked, with every figure derived from them, the bias from such a control included. \
So is any look whose total is within 4 of another that is shown or was recorded, since subtraction would reveal the difference. \
Whether and when a rule signalled is never masked.";

/// The counts of a look: in risk time and, for binomial data, in control time.
type Counts = [Option<u64>; 2];

fn is_small(counts: Counts) -> bool {
    counts.into_iter().flatten().any(|count| count < SMALLEST)
}

/// Which looks to withhold. What was recorded has been shown in its order; the rest favour the latest.
fn withheld(looks: &[Evidence], recorded: &[Evidence]) -> Vec<bool> {
    let mut shown: Vec<Counts> = Vec::new();
    let mut hides = |own: &Evidence| {
        let counts = [own.observed, own.controls];
        let near = |other: &Counts| {
            counts.iter().zip(other).any(|(a, b)| {
                a.zip(*b).is_some_and(|(a, b)| (1..SMALLEST).contains(&a.abs_diff(b)))
            })
        };
        // An estimate as loose as this rests on under five events, and its standard error would give their number.
        let is_loose = own.observed.is_none()
            && own.llr.is_some()
            && own.se.is_none_or(|se| se * se * SMALLEST as f64 > 1.0 + 1e-9);
        let hidden = is_small(counts) || is_loose || shown.iter().any(near);
        shown.extend((!hidden).then_some(counts));
        hidden
    };
    for own in recorded {
        hides(own);
    }
    let mut all: Vec<bool> = looks.iter().rev().map(hides).collect();
    all.reverse();
    all
}

/// The looks at which some negative control, or some site's share of one, is withheld.
fn small_controls(study: &Study, looks: usize) -> Vec<bool> {
    let evidence = |seen: &Option<Observation>| {
        seen.as_ref().filter(|own| !own.curve.is_flat()).map_or_else(Evidence::default, |own| {
            let counts = own.counts.as_ref();
            let controls = counts
                .map(|own| own.exposure.max_count() - own.observed)
                .filter(|_| study.kind != crate::study::Kind::Poisson);
            Evidence {
                observed: counts.map(|own| own.observed),
                controls,
                se: standard_error(&own.curve),
                llr: Some(0.0),
                ..Evidence::default()
            }
        })
    };
    let controls = study.outcomes.iter().filter(|series| series.role == Role::NegativeControl);
    let each = controls.flat_map(|series| {
        [&series.looks].into_iter().chain(series.sites.iter().map(|site| &site.1))
    });
    each.map(|own| withheld(&own.iter().map(evidence).collect::<Vec<_>>(), &[]))
        .fold(vec![false; looks], |any, own| {
            any.into_iter().zip(own).map(|(any, own)| any || own).collect()
        })
}

/// Whether an evaluation of the rules, which rests on every control at every look, can be shown.
pub fn allows_evaluation(results: &Results) -> bool {
    !small_controls(&results.data, results.looks()).contains(&true)
}

fn masked_review(mut review: Review, is_hidden: bool) -> Review {
    for row in &mut review.basis {
        row.historical_events.take_if(|events| *events < SMALLEST);
    }
    if is_hidden {
        let basis = review.basis.into_iter().filter(|row| row.events.is_none()).collect();
        return Review {
            name: review.name,
            series: review.series,
            look: review.look,
            window: review.window,
            basis,
            ..Review::default()
        };
    }
    // One small level would follow from the others and their total, so its whole table goes.
    let is_safe = |own: &Breakdown| {
        own.levels
            .iter()
            .all(|level| level.observed.is_some() && !is_small([level.observed, level.controls]))
    };
    review.random_effects = None;
    review.strata.retain(is_safe);
    review.crossed.retain(is_safe);
    review.basis.retain(|row| row.events.is_none());
    if review.onsets.take_if(|onsets| onsets.cases.iter().any(|&own| own < SMALLEST)).is_some() {
        review.onset = None;
    }
    review
}

fn mask_outcome(outcome: &mut OutcomeResult, hides_bias: &[bool], made: Review) {
    let hidden = withheld(
        &outcome.looks.iter().map(|look| look.evidence).collect::<Vec<_>>(),
        &outcome.recorded,
    );
    // What a binomial test has spent depends on the totals of every look so far, and so may its boundary.
    let is_binomial =
        outcome.looks.iter().any(|look| look.evidence.controls.is_some()) && hidden.contains(&true);
    let moves = is_binomial
        && (outcome.settings.rule == RuleKind::Spending
            || outcome.is_unplanned(crate::settings::Method::MaxSprt));
    let last = hidden.len() - 1;
    let made = Review {
        tipping: made.tipping.filter(|_| !moves && !hides_bias[last]),
        grid: made.grid.filter(|_| !moves && !hides_bias[last]),
        ..made
    };
    outcome.review = Some(masked_review(made, hidden[last]).into());
    outcome.sites.clear();
    outcome.random_effects = None;
    for look in &mut outcome.looks {
        look.doubts.retain(|doubt| !matches!(doubt, crate::study::Doubt::SitesDisagree { .. }));
    }
    outcome.before_record.clear();
    if outcome.outlook.take_if(|_| hidden[last] || hides_bias[last] || is_binomial).is_some() {
        outcome.no_outlook = Some(crate::analysis::outlook::NoOutlook::Masked);
    }
    outcome.fit.take_if(|_| hidden.contains(&true));
    let stop = outcome.first_signal.of(crate::settings::Method::MaxSprt);
    outcome.at_stop.take_if(|_| is_binomial || stop.is_some_and(|look| hidden[look - 1]));
    outcome.error_rates.retain(|rates| {
        !is_binomial && (!rates.rule.rule().allows_for_bias() || !hides_bias.contains(&true))
    });
    for ((look, hidden), &hides_bias) in outcome.looks.iter_mut().zip(hidden).zip(hides_bias) {
        (look.adjusted, look.carrier, look.risk_difference, look.withheld) =
            (None, None, Vec::new(), hides_bias || moves);
        if look.withheld {
            (look.calibrated, look.corrected, look.corrected_posterior) = (None, None, None);
        }
        if is_binomial {
            look.maxsprt = look
                .maxsprt
                .filter(|_| !moves)
                .map(|own| SequentialLook { alpha_spent: None, ..own });
            look.bayes.iter_mut().for_each(|own| own.alpha_spent = None);
        }
        if hidden {
            let expected = look.evidence.expected.filter(|_| look.evidence.controls.is_none());
            let evidence = Evidence { expected, masked: true, ..Evidence::default() };
            *look = LookResult {
                doubts: look
                    .doubts
                    .iter()
                    .filter(|doubt| !doubt.rests_on_counts())
                    .cloned()
                    .collect(),
                look: look.look,
                label: std::mem::take(&mut look.label),
                doses: look.doses,
                evidence,
                ..LookResult::default()
            };
        }
    }
    outcome.doubts.clone_from(&outcome.looks[last].doubts);
}

/// A warning without the small numbers of events that it may give.
fn without_counts(warning: &str) -> String {
    let mut kept: Vec<String> = Vec::new();
    for word in warning.split(' ') {
        let noun = Some(word.trim_end_matches([',', ';', 's']))
            .filter(|noun| ["event", "report", "case"].contains(noun));
        match (kept.last_mut(), noun) {
            (Some(before), Some(noun))
                if before.parse().is_ok_and(|count: u64| count < SMALLEST) =>
            {
                *before = format!("a few {noun}s");
            }
            _ => kept.push(word.into()),
        }
    }
    kept.join(" ")
}

pub fn masked(whole: &Results) -> Results {
    let is_fitted = whole.settings.bias_mean.or(whole.settings.bias_sd).is_none();
    let (mut results, small) = (whole.clone(), small_controls(&whole.data, whole.looks()));
    let hides_bias: Vec<bool> = small.iter().map(|&small| small && is_fitted).collect();
    for (outcome, own) in results.outcomes.iter_mut().zip(&whole.outcomes) {
        mask_outcome(outcome, &hides_bias, review(whole, own, whole.looks() - 1));
    }
    for fits in
        results.outcomes.iter_mut().filter_map(|o| o.bias.as_mut()).chain([&mut results.bias])
    {
        for (fit, _) in fits.iter_mut().zip(&small).filter(|own| *own.1) {
            let reason = Some("the bias is masked, since a control has a small count".into());
            *fit = if is_fitted {
                BiasLook { look: fit.look, reason, ..BiasLook::default() }
            } else {
                BiasLook { marks: Vec::new(), calibration: None, ..fit.clone() }
            };
        }
    }
    let tells = |warning: &&Notice| {
        [Concern::Disagreement, Concern::Sites].contains(&warning.kind)
            || (small.contains(&true) && warning.kind == Concern::Bias)
    };
    results.warnings = whole
        .warnings
        .iter()
        .filter(|warning| !tells(warning))
        .map(Notice::without_totals)
        .map(|warning| Notice::new(warning.kind, without_counts(&warning.shown(Medium::Screen))))
        .collect();
    // A remark may count the events that were left out, and a file's size or hash could be matched by trying counts.
    results.remarks.clear();
    results.reconciliation.clear();
    results.files.iter_mut().for_each(|file| (file.rows, file.sha256) = (0, String::new()));
    if let Some(record) = &mut results.record {
        (record.revisions, record.head) = (Vec::new(), None);
        record.revised.series.clear();
    }
    let calendar_alone = Study {
        periods: whole.data.periods.clone(),
        look_noun: whole.data.look_noun,
        campaign: whole.data.campaign.clone(),
        ..Study::default()
    };
    results.data = calendar_alone.into();
    results.any_false_alarm = results.any_false_alarm(results.looks() - 1);
    results.notes.push(EXPLANATION.into());
    results
}

pub fn instead_of_evaluation() -> Vec<super::document::Block> {
    vec![super::document::Block::Text(
        "It is left out, since it rests on small counts of the negative controls.".into(),
    )]
}
