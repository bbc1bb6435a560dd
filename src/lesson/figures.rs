//! The `{names}` in a lesson's text, each computed from the scene in view.

use super::scene::Scene;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::{Method, Setting};
use crate::text::{MISSING, nearest, number, percent, plain, printable, probability, quoted};

pub struct Figure {
    name: &'static str,
    show: fn(f64) -> String,
    pub value: fn(&Scene, usize) -> Option<f64>,
}

const fn figure(
    name: &'static str,
    show: fn(f64) -> String,
    value: fn(&Scene, usize) -> Option<f64>,
) -> Figure {
    Figure { name, show, value }
}

/// A signal that never comes is later than any look.
fn signal(scene: &Scene, method: Method) -> f64 {
    scene.outcome().first_signal.of(method).map_or(f64::INFINITY, |look| look as f64)
}

fn when(look: f64) -> String {
    if look.is_finite() { format!("signals at look {look}") } else { "never signals".into() }
}

const FIGURES: &[Figure] = &[
    figure("look", plain, |_, t| Some(t as f64 + 1.0)),
    figure("last_look", plain, |s, _| Some(s.results.looks() as f64)),
    figure("observed", plain, |s, t| s.at(t).evidence.observed.map(|n| n as f64)),
    figure("expected", number, |s, t| s.at(t).evidence.expected),
    figure("estimate", number, |s, t| s.at(t).evidence.rr),
    figure("lower", number, |s, t| s.at(t).evidence.rr_lower),
    figure("upper", number, |s, t| s.at(t).evidence.rr_upper),
    figure("llr", number, |s, t| s.at(t).evidence.llr),
    figure("cv", number, |s, t| s.at(t).maxsprt?.cv),
    figure("calibrated_cv", number, |s, t| s.at(t).calibrated?.cv),
    figure("events_needed", plain, |s, t| s.at(t).maxsprt?.events_needed.map(|n| n as f64)),
    figure("alpha_spent", percent, |s, t| s.at(t).maxsprt?.alpha_spent),
    figure("alpha_percent", percent, |s, _| Some(s.results.settings.alpha)),
    figure("p_h1", probability, |s, t| Some(s.at(t).bayes?.p_h1)),
    figure("median", number, |s, t| Some(s.at(t).bayes?.median)),
    figure("corrected_p_h1", probability, |s, t| Some(s.at(t).corrected?.p_h1)),
    figure("corrected_median", number, |s, t| Some(s.at(t).corrected?.median)),
    figure("bias", number, |s, t| Some(s.results.bias[t].bayes?.mean.exp())),
    figure("controls", plain, |s, _| Some(s.results.negative_controls as f64)),
    figure("maxsprt_signal", when, |s, _| Some(signal(s, Method::MaxSprt))),
    figure("calibrated_signal", when, |s, _| Some(signal(s, Method::Calibrated))),
    figure("bayes_signal", when, |s, _| Some(signal(s, Method::Bayes))),
    figure("corrected_signal", when, |s, _| Some(signal(s, Method::Corrected))),
    figure("false_alarm", percent, |s, _| Some(s.error_rates()?.false_alarm)),
    figure("power", percent, |s, _| Some(s.error_rates()?.power)),
    figure("power_rr", plain, |s, _| Some(s.error_rates()?.rr)),
    figure("peeking", percent, |s, t| Some(s.crowd.as_ref()?.peeking_error[t])),
    figure("tally", plain, |s, t| s.crowd.as_ref().map(|crowd| crowd.alarms(&crowd.peeking, t))),
    figure("planned_tally", plain, |s, t| {
        s.crowd.as_ref().map(|crowd| crowd.alarms(&crowd.planned, t))
    }),
    figure("doses", whole, |s, t| s.at(t).doses),
    figure("person_years", whole, |s, t| {
        Some(s.review(t).basis.iter().filter_map(|row| row.person_days).sum::<f64>() / 365.25)
    }),
    figure("excess", whole, |s, t| Some(s.review(t).excess?.cases)),
    figure("tipping_rate", number, |s, t| s.review(t).tipping?.rate_multiplier),
    figure("tipping_cases", plain, |s, t| Some(s.review(t).tipping?.cases? as f64)),
    figure("studies", plain, |s, _| Some(s.crowd.as_ref()?.counts.len() as f64)),
];

fn whole(value: f64) -> String {
    if value < 0.0 { format!("{value:.0}") } else { crate::text::grouped(value.round() as u64) }
}

pub fn named(name: &str) -> Result<&'static Figure> {
    FIGURES.iter().find(|figure| figure.name == name).ok_or_else(|| {
        let near = nearest(
            name,
            FIGURES.iter().map(|figure| figure.name).chain(Setting::all().map(|s| s.name)),
        );
        Error::new(Concern::Lesson, format!("there is no figure {}", quoted(name))).remedy(
            near.map_or("docs/lessons.md lists them.".into(), |near| {
                format!("Did you mean {}?", quoted(near))
            }),
        )
    })
}

/// Each stretch of plain text, with the name that follows it.
fn pieces(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    text.split_inclusive('}').map(|piece| {
        piece
            .strip_suffix('}')
            .and_then(|open| open.rsplit_once('{'))
            .map_or((piece, None), |(words, name)| (words, Some(name)))
    })
}

pub fn check(text: &str) -> Result<()> {
    pieces(text)
        .filter_map(|piece| piece.1)
        .filter(|name| Setting::named(name).is_err())
        .try_for_each(|name| named(name).map(drop))
}

/// The text as paragraphs, with its figures filled in.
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
