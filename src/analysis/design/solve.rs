//! Working backwards: the limit for a power, and the Bayesian threshold for an alpha.

use super::boundary::{Boundary, Truth, correction, stated_plan};
use crate::analysis::alternative::alternative;
use crate::analysis::bayesian::Bayesian;
use crate::analysis::bias;
use crate::analysis::given::Given;
use crate::analysis::sequential::Wald;
use crate::error::{Error, Result};
use crate::notice::{Concern, say};
use crate::progress::Progress;
use crate::settings::{BayesRuleKind, Key, RuleKind, Settings, TestKind};
use crate::stats::boundary::{Plan, Rule, Search};
use crate::stats::numeric::{logistic, normal_deviate, rising_root};
use crate::stats::{Exposure, Tail};
use crate::study::limits;
use crate::text::{percent, plain};
use rayon::prelude::*;

/// Limits are given to this many significant digits.
const DIGITS: i32 = 4;

/// Returns the settings with a limit of this size, in the model's unit.
pub fn with_limit(settings: &Settings, model: &Exposure, size: f64) -> Settings {
    let mut settings = settings.clone();
    match model {
        Exposure::Poisson { .. } | Exposure::Dispersed { .. } => settings.max_expected = Some(size),
        Exposure::Binomial(_) => settings.max_events = Some(size as u64),
        Exposure::Conditional { .. } => settings.max_ratio = Some(size),
    }
    settings
}

/// Rounds a size up to whole events in the binomial model, and to [`DIGITS`] digits in the others.
fn rounded_up(size: f64, model: &Exposure) -> f64 {
    let unit = if matches!(model, Exposure::Binomial(_)) {
        1.0
    } else {
        10_f64.powi(size.log10().floor() as i32 + 1 - DIGITS)
    };
    plain((size / unit - 1e-9).ceil() * unit).parse().unwrap_or(size)
}

/// Returns the size at which one look would have about this much information about the alternative.
fn size_for(deviates: f64, settings: &Settings, model: &Exposure) -> f64 {
    let effect = (alternative(settings) / settings.margin).ln();
    let centre = (alternative(settings) * settings.margin).sqrt();
    let information = match model {
        Exposure::Binomial(trials) => centre * trials[0].z / (centre + trials[0].z).powi(2),
        Exposure::Dispersed { expected, dispersion } => {
            expected * centre / (1.0 + (dispersion - 1.0) * centre)
        }
        _ => model.expected() * centre,
    };
    (deviates / effect).powi(2) / information
}

/// Returns the settings with a limit that Wald's test all but never reaches.
pub fn open_ended(settings: &Settings, model: &Exposure) -> Result<Settings> {
    let wald = Wald::new(settings)?;
    let deviates = (100.0 + 8.0 * (wald.above - wald.below)).sqrt();
    let size = rounded_up(size_for(deviates, settings, model), model);
    Ok(with_limit(settings, model, size))
}

/// Returns the settings with the smallest limit that has the wanted power.
pub fn limit(
    settings: &Settings,
    truth: &Truth,
    wanted: f64,
    progress: &Progress,
) -> Result<Settings> {
    let model = &truth.model;
    let rr = alternative(settings);
    check_side(settings, rr)?;
    let in_events = matches!(model, Exposure::Binomial(_));
    let fewest_events =
        if in_events { settings.min_events.max(settings.looks.unwrap_or(1)) as f64 } else { 0.0 };
    let least = settings.delayed_start.unwrap_or(0.0).max(1e-6).max(fewest_events);
    let candidate = |size: f64| matched(&with_limit(settings, model, size), truth);
    let power = |size: f64| {
        progress.check()?;
        Ok::<_, Error>(Boundary::new(&candidate(size)?, truth)?.power(&truth.at(rr)))
    };
    let guess =
        size_for(normal_deviate(settings.alpha) + 0.6 - normal_deviate(wanted), settings, model)
            .max(least);
    let is_plain = settings.test == TestKind::MaxSprt
        && settings.rule == RuleKind::Flat
        && Given::of(settings).is_none();
    // Elsewhere the critical value can grow as fast as the limit, and that search would creep.
    let is_steady = settings.tail == Tail::Upper
        && wanted > 2.0 * settings.alpha
        && bias::fixed(settings).is_none();
    if is_plain
        && is_steady
        && settings.looks.is_none()
        && !matches!(model, Exposure::Conditional { .. })
    {
        return candidate(continuous_limit(settings, truth, wanted, least, progress)?);
    }
    let mut low = 0.0;
    let mut high = rounded_up(guess, model);
    let mut best = 0.0;
    // Bias, or a small history, puts a ceiling on the power however long surveillance lasts.
    for doubling in 0.. {
        let found = power(high)?;
        if found >= wanted {
            break;
        }
        if doubling >= 9 || (doubling >= 4 && found < best + 1e-3) {
            return Err(Error::new(
                Concern::Plan,
                format!(
                    "a power of {} at RR {} is out of reach; a limit of {} gives {}",
                    percent(wanted),
                    plain(rr),
                    plain(high),
                    percent(found)
                ),
            )
            .remedy(say![
                "Lower ",
                Key::Power.ask(),
                " or raise ",
                Key::Rr.ask(),
                ". Bias, or few historical events, limit what any length can give."
            ]));
        }
        low = high;
        high = rounded_up(2.0 * high, model);
        best = found;
    }
    let has_power = |size: f64| Ok(power(size)? >= wanted);
    candidate(Narrowing { model, least, has_power: &has_power }.smallest(low, high, rr)?)
}

/// Refuses an alternative that the test does not look for.
fn check_side(settings: &Settings, rr: f64) -> Result<()> {
    let is_tested = match settings.tail {
        Tail::Upper => rr > settings.margin,
        Tail::Lower => rr < settings.margin,
        Tail::Two => true,
    };
    if is_tested {
        return Ok(());
    }
    let problem = format!(
        "RR {} is not on the tested side of the margin, so no limit gives it power",
        plain(rr)
    );
    let remedy = say!["Change ", Key::Rr.ask(), " or ", Key::Tail.ask(), "."];
    Err(Error::new(Concern::Plan, problem).remedy(remedy))
}

/// The search between a limit that lacks the wanted power and one that has it.
struct Narrowing<'a> {
    model: &'a Exposure,
    /// The smallest limit that the settings allow.
    least: f64,
    has_power: &'a (dyn Fn(f64) -> Result<bool> + Sync),
}

impl Narrowing<'_> {
    fn rounded(&self, size: f64) -> f64 {
        rounded_up(size.max(self.least), self.model)
    }

    fn bisect(&self, mut low: f64, mut high: f64) -> Result<f64> {
        loop {
            let middle = self.rounded(low.midpoint(high));
            if middle >= high || middle <= low {
                return Ok(high);
            }
            if (self.has_power)(middle)? {
                high = middle;
            } else {
                low = middle;
            }
        }
    }

    /// Returns the smallest limit that is found to have the power at this RR. Power is saw-toothed
    /// in the limit, so one below the result of bisection may do too. Each tooth is about one event
    /// wide.
    fn smallest(&self, low: f64, high: f64, rr: f64) -> Result<f64> {
        let high = self.bisect(low, high)?;
        let events = self.model.resized(high).expected() * rr.max(1.0);
        let span = (3.0 / events.sqrt()).min(0.4) * high;
        let points = if events > 2000.0 { 8 } else { 96 };
        let below = |point: i32| self.rounded(high - span * f64::from(point) / f64::from(points));
        let mut shorter: Vec<f64> = (1..=points).rev().map(below).collect();
        shorter.dedup();
        let passes: Vec<bool> =
            shorter.par_iter().map(|&size| (self.has_power)(size)).collect::<Result<_>>()?;
        match passes.iter().position(|&enough| enough) {
            Some(first) => self.bisect(shorter[first.saturating_sub(1)], shorter[first]),
            None => Ok(high),
        }
    }
}

/// Returns the smallest continuous limit with the wanted power. A longer plan has a higher critical
/// value. So if a limit lacks the power, so does every limit up to that which would have it at the
/// same critical value, and the search can go straight there.
fn continuous_limit(
    settings: &Settings,
    truth: &Truth,
    wanted: f64,
    least: f64,
    progress: &Progress,
) -> Result<f64> {
    let model = &truth.model;
    let effect = truth.at(alternative(settings));
    let mut size = rounded_up(least, &truth.model);
    let llr = |count: u64, look: &Exposure| look.signed_llr(count, settings.margin);
    loop {
        progress.check()?;
        let boundary = Boundary::new(&with_limit(settings, model, size), truth)?;
        let reached = boundary.power(&effect);
        if reached >= wanted {
            return Ok(size);
        }
        let rule = Rule::beyond(&llr, boundary.cv.unwrap_or(0.0), boundary.gate);
        let power = |size: f64| {
            Boundary::of_rule(stated_plan(&with_limit(settings, model, size), model)?, &rule)
                .map(|longer| longer.power(&effect))
        };
        // A limit that is too long to follow counts as enough, and is refused when it is tried in
        // earnest.
        let gap = |log_ratio: f64| {
            let found = if log_ratio <= 0.0 {
                reached
            } else {
                power(size * log_ratio.exp()).unwrap_or(1.0)
            };
            found - wanted
        };
        // The probit of the power grows about as the root of the size. A long way off, a rough root
        // is enough.
        let step =
            (0.6 * (normal_deviate(reached.max(1e-9)) - normal_deviate(wanted))).clamp(1e-4, 1.0);
        let least =
            if matches!(model, Exposure::Binomial(_)) { (0.2 / size).min(0.01) } else { 1e-5 };
        let tolerance = least.max(0.003 * step);
        let guess = size_for(
            (2.0 * boundary.cv.unwrap_or(0.0)).sqrt() - normal_deviate(wanted) - 0.35,
            settings,
            model,
        );
        let start = if step > 0.1 { (guess / size).ln().max(0.0) } else { 0.0 };
        let root = size.ln() + rising_root(gap, start, step.min(0.1), 60.0, tolerance);
        let next = rounded_up(
            (root - 2.0 * tolerance).exp().max(size * (1.0 + 1e-7)).min(2.0 * limits::COUNT),
            model,
        );
        size = next.max(size + f64::from(matches!(model, Exposure::Binomial(_))));
    }
}

/// Under `match-alpha`, returns the settings with the most lenient Bayesian threshold that holds
/// alpha.
pub fn matched(settings: &Settings, truth: &Truth) -> Result<Settings> {
    if !settings.match_alpha {
        return Ok(settings.clone());
    }
    if !matches!(settings.test, TestKind::Bayes | TestKind::Corrected)
        || settings.bayes_rule == BayesRuleKind::Interval
    {
        return Err(Error::new(
            Concern::Plan,
            say![
                Key::MatchAlpha,
                " finds a threshold for a posterior probability or a Bayes factor"
            ],
        )
        .remedy(say![
            "Use ",
            Key::Test.set_to("bayes"),
            ", with ",
            Key::BayesRule.set_to("probability"),
            " or bayes-factor."
        ]));
    }
    let plan = stated_plan(settings, &truth.model)?;
    let bayesian = Bayesian::new(settings)?;
    let bias = correction(settings)?;
    let statistic = |count: u64, look: &Exposure| bayesian.statistic(count, look, bias.as_ref());
    let found = Search::new(&plan, &statistic, bayesian.gate(), 0.0)
        .critical_value(&truth.assumed_null(settings), settings.alpha)?
        .value;
    let (key, exact) = if settings.bayes_rule == BayesRuleKind::Probability {
        (Key::SignalThreshold, logistic(found))
    } else {
        (Key::BayesFactor, found.exp())
    };
    let with = |value: f64| {
        let mut settings = settings.clone();
        settings.set(key, &value.to_string()).map(|()| settings).map_err(|_| {
            Error::new(Concern::Plan, "alpha is out of reach: no usable threshold is strict enough")
                .remedy(say![
                    "Raise ",
                    Key::Alpha.ask(),
                    ", narrow the prior, or use ",
                    Key::Test.set_to("corrected"),
                    " under bias."
                ])
        })
    };
    // The shortest decimal with the same boundary is the one to write in a protocol.
    let cuts = Boundary::new(&with(exact)?, truth)?.cuts;
    let continuous = !matches!(plan, Plan::Looks(_));
    for digits in (if continuous { 6 } else { 2 })..10 {
        let Ok(rounded) = with((exact * 10_f64.powi(digits)).ceil() / 10_f64.powi(digits)) else {
            continue;
        };
        if continuous || Boundary::new(&rounded, truth)?.cuts == cuts {
            return Ok(rounded);
        }
    }
    with(exact)
}
