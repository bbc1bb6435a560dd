//! The `{names}` in a lesson's text, each computed from the scene in view.

use super::scene::Scene;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::{Method, Setting};
use crate::text::{MISSING, nearest, number, percent, plain, printable, probability, quoted};

/// A number that a lesson can quote or ask about.
pub struct Figure {
    name: &'static str,
    show: fn(f64) -> String,
    /// Computes it from a scene and a look, which counts from 0.
    pub value: fn(&Scene, usize) -> Option<f64>,
}

const fn figure(
    name: &'static str,
    show: fn(f64) -> String,
    value: fn(&Scene, usize) -> Option<f64>,
) -> Figure {
    Figure { name, show, value }
}

/// Returns the look of a rule's first signal. One that never comes is later than any look.
fn signal(scene: &Scene, method: Method) -> f64 {
    scene.outcome().first_signal.of(method).map_or(f64::INFINITY, |look| look as f64)
}

fn when(look: f64) -> String {
    if look.is_finite() { format!("signals at look {look}") } else { "never signals".into() }
}

const FIGURES: &[Figure] = &[
    figure("look", plain, |_, look| Some(look as f64 + 1.0)),
    figure("last_look", plain, |scene, _| Some(scene.results.looks() as f64)),
    figure("observed", plain, |scene, look| scene.at(look).evidence.observed.map(|n| n as f64)),
    figure("expected", number, |scene, look| scene.at(look).evidence.expected),
    figure("estimate", number, |scene, look| scene.at(look).evidence.rr),
    figure("lower", number, |scene, look| scene.at(look).evidence.rr_lower),
    figure("upper", number, |scene, look| scene.at(look).evidence.rr_upper),
    figure("llr", number, |scene, look| scene.at(look).evidence.llr),
    figure("cv", number, |scene, look| scene.at(look).maxsprt?.cv),
    figure("calibrated_cv", number, |scene, look| scene.at(look).calibrated?.cv),
    figure("events_needed", plain, |scene, look| {
        scene.at(look).maxsprt?.events_needed.map(|n| n as f64)
    }),
    figure("alpha_spent", percent, |scene, look| scene.at(look).maxsprt?.alpha_spent),
    figure("alpha_percent", percent, |scene, _| Some(scene.results.settings.alpha)),
    figure("p_h1", probability, |scene, look| Some(scene.at(look).bayes?.p_h1)),
    figure("median", number, |scene, look| Some(scene.at(look).bayes?.median)),
    figure("corrected_p_h1", probability, |scene, look| Some(scene.at(look).corrected?.p_h1)),
    figure("corrected_median", number, |scene, look| Some(scene.at(look).corrected?.median)),
    figure("bias", number, |scene, look| Some(scene.results.bias[look].bayes?.mean.exp())),
    figure("controls", plain, |scene, _| Some(scene.results.negative_controls as f64)),
    figure("maxsprt_signal", when, |scene, _| Some(signal(scene, Method::MaxSprt))),
    figure("calibrated_signal", when, |scene, _| Some(signal(scene, Method::Calibrated))),
    figure("bayes_signal", when, |scene, _| Some(signal(scene, Method::Bayes))),
    figure("corrected_signal", when, |scene, _| Some(signal(scene, Method::Corrected))),
    figure("false_alarm", percent, |scene, _| Some(scene.error_rates()?.false_alarm)),
    figure("power", percent, |scene, _| Some(scene.error_rates()?.power)),
    figure("power_rr", plain, |scene, _| Some(scene.error_rates()?.rr)),
    figure("peeking", percent, |scene, look| Some(scene.crowd.as_ref()?.peeking_error[look])),
    figure("tally", plain, |scene, look| {
        scene.crowd.as_ref().map(|crowd| crowd.alarms(&crowd.peeking, look))
    }),
    figure("planned_tally", plain, |scene, look| {
        scene.crowd.as_ref().map(|crowd| crowd.alarms(&crowd.planned, look))
    }),
    figure("doses", whole, |scene, look| scene.at(look).doses),
    figure("person_years", whole, |scene, look| {
        let days = scene.review(look).basis.iter().filter_map(|row| row.person_days).sum::<f64>();
        Some(days / 365.25)
    }),
    figure("excess", whole, |scene, look| Some(scene.review(look).excess?.cases)),
    figure("tipping_rate", number, |scene, look| scene.review(look).tipping?.rate_multiplier),
    figure("tipping_cases", plain, |scene, look| Some(scene.review(look).tipping?.cases? as f64)),
    figure("studies", plain, |scene, _| Some(scene.crowd.as_ref()?.counts.len() as f64)),
];

fn whole(value: f64) -> String {
    if value < 0.0 { format!("{value:.0}") } else { crate::text::grouped(value.round() as u64) }
}

/// Returns the figure of this name, or an error that suggests the nearest.
pub fn named(name: &str) -> Result<&'static Figure> {
    if let Some(figure) = FIGURES.iter().find(|figure| figure.name == name) {
        return Ok(figure);
    }
    let figures = FIGURES.iter().map(|figure| figure.name);
    let settings = Setting::all().map(|setting| setting.name);
    let advice = match nearest(name, figures.chain(settings)) {
        Some(near) => format!("Did you mean {}?", quoted(near)),
        None => "docs/reference/lessons.md lists them.".into(),
    };
    Err(Error::new(Concern::Lesson, format!("there is no figure {}", quoted(name))).remedy(advice))
}

/// Returns each stretch of plain text, with the name in braces that follows it.
fn pieces(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    text.split_inclusive('}').map(|piece| {
        match piece.strip_suffix('}').and_then(|open| open.rsplit_once('{')) {
            Some((words, name)) => (words, Some(name)),
            None => (piece, None),
        }
    })
}

/// Refuses a text that names anything but a figure or a setting.
pub fn check(text: &str) -> Result<()> {
    for name in pieces(text).filter_map(|(_, name)| name) {
        if Setting::named(name).is_err() {
            named(name)?;
        }
    }
    Ok(())
}

/// Returns the text with its figures filled in, and each paragraph on one line.
pub fn fill(text: &str, scene: &Scene, look: usize) -> String {
    let value = |name: &str| match named(name) {
        Ok(figure) => (figure.value)(scene, look).map_or_else(|| MISSING.into(), figure.show),
        Err(_) => Setting::named(name)
            .map(|setting| setting.text(&scene.results.settings))
            .unwrap_or_default(),
    };
    let filled: String = pieces(text)
        .flat_map(|(words, name)| [words.to_owned(), name.map(value).unwrap_or_default()])
        .collect();
    let paragraph =
        |text: &str| printable(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned();
    filled.replace('\r', "").trim().split("\n\n").map(paragraph).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_both_braces_enclose_is_a_name() {
        let found: Vec<_> = pieces("By look {look}, a } and a {").collect();
        assert_eq!(found, [("By look ", Some("look")), (", a }", None), (" and a {", None)]);
    }
}
