//! Whether a series' sites agree, and its RR if they need not.

use super::bias::hierarchy;
use super::model::Modelled;
use super::results::OutcomeResult;
use super::results::look::LookResult;
use super::review::who::{heterogeneity_p, site_curves};
use crate::notice::{Concern, Notice, say};
use crate::settings::Key;
use crate::stats::Curve;
use crate::stats::bias::RandomEffects;
use crate::stats::numeric::maximum;
use crate::study::{Doubt, SITE, Study};
use crate::text::{interval, listed, number, quoted};

/// Below this p, one RR for all sites is doubted.
const DISAGREEMENT: f64 = 0.01;

/// Returns the typical RR among the sites, or `None` unless several have data by this look.
pub fn random_effects(series: &Modelled, study: &Study, look: usize) -> Option<RandomEffects> {
    let curves = site_curves(series, study, look);
    let settings = &series.settings;
    let has_evidence = curves.len() > 1 && curves.iter().any(Curve::has_event);
    has_evidence.then(|| RandomEffects::new(&curves, hierarchy(settings), settings.level))
}

/// Enters a doubt at each look at which the sites disagree.
pub fn assess(series: &Modelled, study: &Study, looks: &mut [LookResult]) {
    for (t, look) in looks.iter_mut().enumerate() {
        let curves = site_curves(series, study, t);
        if heterogeneity_p(&curves).is_some_and(|p| p < DISAGREEMENT) {
            let peaks = || curves.iter().map(|curve| curve.peak().min(20.0));
            look.doubt(Doubt::SitesDisagree {
                lowest: (-maximum(peaks().map(|peak| -peak))).exp(),
                highest: maximum(peaks()).exp(),
            });
        }
    }
}

/// Returns the warning about the series whose sites disagree at the latest look.
pub fn warning(outcomes: &[OutcomeResult]) -> Option<Notice> {
    let described = |outcome: &OutcomeResult| {
        outcome.doubts.iter().find(|doubt| matches!(doubt, Doubt::SitesDisagree { .. }))?;
        let typical = outcome.random_effects?;
        Some(format!(
            "{} (allowing for that, RR {}, {})",
            quoted(&outcome.name),
            number(typical.median),
            interval(Some(typical.lower), Some(typical.upper))
        ))
    };
    let named = listed(outcomes.iter().filter_map(described));
    let words = say![
        format!("the sites disagree on {named}, so the pooled interval is too narrow, "),
        "and may hide a risk at one site; test each alone with ",
        Key::By.set_to(SITE)
    ];
    (!named.is_empty()).then(|| Notice::new(Concern::Sites, words))
}
