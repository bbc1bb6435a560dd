//! Builds the prior and the thresholds on a posterior, and applies them to one curve at a time.

use super::bias::Fit;
use super::results::look::PosteriorLook;
use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::{BayesRuleKind, PriorFamily, Settings};
use crate::stats::boundary::{Cut, Gate, Rule};
use crate::stats::{
    ANYWHERE, BayesRule, Credible, Curve, Density, Difference, Distribution, Evidence, Exposure,
    IntervalKind, Mixture, Prior, Scale, Tail, mode,
};
use crate::text::plain;
use std::sync::Arc;

/// The prior and the Bayesian decision rule that the settings choose.
#[derive(Debug, Clone, Copy)]
pub struct Bayesian {
    pub prior: Prior,
    pub rule: BayesRule,
    credible: Credible,
    prior_above: f64,
    /// The prior on the tested side.
    pub mixture: Mixture,
}

impl Bayesian {
    /// Refuses a prior that has almost all its mass on one side of the margin.
    pub fn new(settings: &Settings) -> Result<Self> {
        let prior = settings.effect_prior()?;
        let null = settings.margin.ln();
        let credible =
            Credible { kind: settings.interval, level: settings.level, scale: prior.scale() };
        let prior_above = prior.alone(ANYWHERE).map_or(0.0, |density| 1.0 - density.cdf(null));
        let mixture = Mixture::new(prior, null, settings.tail)
            .filter(|_| (1e-9..1.0 - 1e-9).contains(&prior_above))
            .ok_or_else(|| {
                let problem = "the prior is all but certain which side of the margin RR is on, \
                               so no data could change it";
                Error::new(Concern::Plan, problem)
                    .remedy("Widen the prior, or centre it nearer the margin.")
            })?;
        let evidence = match settings.bayes_rule {
            BayesRuleKind::Probability => Evidence::Probability(settings.signal_threshold),
            BayesRuleKind::Interval => Evidence::Interval(credible),
            BayesRuleKind::BayesFactor => {
                Evidence::BayesFactor { threshold: settings.bayes_factor, prior_above }
            }
        };
        let rule = BayesRule {
            evidence,
            safe_threshold: settings.safe_threshold,
            null,
            tail: settings.tail,
        };
        Ok(Self { prior, rule, credible, prior_above, mixture })
    }

    /// Returns the side that is tested. These rules have no minimum count and no delayed start.
    pub fn gate(&self) -> Gate {
        Gate { tail: self.rule.tail, min_events: 0, start: 0.0 }
    }

    /// Returns the posterior of log RR.
    pub fn posterior(&self, curve: &Curve) -> Density {
        self.prior.update(curve, ANYWHERE).expect("a valid prior has mass somewhere")
    }

    /// Returns P(H1), uncorrected and then corrected, each where there is one.
    pub fn probabilities(&self, curve: Option<&Curve>, fit: Option<&Fit>) -> [Option<f64>; 2] {
        let Some(curve) = curve else { return [None; 2] };
        let posterior = Arc::new(self.posterior(curve));
        let corrected = fit.and_then(|fit| fit.correct(&posterior));
        [Some(self.rule.p_h1(&*posterior)), corrected.map(|corrected| self.rule.p_h1(&corrected))]
    }

    /// Returns the rule's statistic for a count, to make a boundary from; corrected, if a bias is
    /// given.
    pub fn statistic(&self, count: u64, look: &Exposure, bias: Option<&Arc<Density>>) -> f64 {
        // An event where none could be expected is beyond any threshold.
        if look.size() == 0.0 && count > 0 {
            return f64::INFINITY;
        }
        let posterior = self.posterior(&look.curve(count));
        match bias {
            Some(bias) => self
                .rule
                .statistic(&Difference { minuend: posterior.into(), subtrahend: bias.clone() }),
            None => self.rule.statistic(&posterior),
        }
    }

    /// Summarises a posterior. The mean is taken on the prior's own scale.
    pub fn summary(&self, posterior: &Density) -> PosteriorLook {
        let mean = if self.prior.scale() == Scale::Ratio {
            posterior.expect(f64::exp)
        } else {
            posterior.mean().exp()
        };
        self.summarise(posterior, mean)
    }

    /// Summarises a corrected posterior. The mean is taken on the log scale, since RR has none
    /// under a t bias.
    pub fn corrected_summary(&self, posterior: &Difference) -> PosteriorLook {
        self.summarise(posterior, posterior.mean().exp())
    }

    fn summarise(&self, posterior: &dyn Distribution, mean: f64) -> PosteriorLook {
        let median = posterior.quantile(0.5);
        let (lower, upper) = self.credible.interval(posterior);
        let p_h1 = self.rule.p_h1(posterior);
        let above = 1.0 - posterior.cdf(self.rule.null);
        let factor = above / (1.0 - above) * (1.0 - self.prior_above) / self.prior_above;
        let bayes_factor =
            (1e-9..1.0 - 1e-9).contains(&above).then(|| self.rule.tail.towards(factor.ln()).exp());
        PosteriorLook {
            p_h1,
            median: median.exp(),
            mean,
            map: mode(posterior, self.prior.scale(), median, (lower, upper)).exp(),
            lower: lower.exp(),
            upper: upper.exp(),
            bayes_factor,
            decision: self.rule.decide(posterior),
            events_needed: None,
            alpha_spent: None,
        }
    }

    /// Returns the credible interval of log RR.
    pub fn interval(&self, posterior: &dyn Distribution) -> (f64, f64) {
        self.credible.interval(posterior)
    }

    /// Returns the counts that signal at each look; corrected, if a bias is given.
    pub fn cuts(&self, looks: &[Exposure], bias: Option<&Arc<Density>>) -> Vec<Cut> {
        let statistic = |count: u64, look: &Exposure| self.statistic(count, look, bias);
        Rule::beyond(&statistic, self.rule.threshold(), self.gate()).cuts(looks)
    }
}

/// Returns the prior in words.
pub fn describe_prior(settings: &Settings) -> String {
    let mean = plain(settings.prior_mean);
    let sd = plain(settings.prior_sd);
    match (settings.prior, settings.prior_shape.zip(settings.prior_rate)) {
        (PriorFamily::Normal, _) => format!("normal prior on log RR (mean {mean}, SD {sd})"),
        (PriorFamily::Laplace, _) => format!("Laplace prior on log RR (mean {mean}, SD {sd})"),
        (PriorFamily::Gamma, Some((shape, rate))) => {
            format!("gamma prior on RR (shape {}, rate {})", plain(shape), plain(rate))
        }
        (PriorFamily::Gamma, None) => {
            format!("gamma prior on RR (mode 1, variance {})", plain(settings.prior_variance))
        }
        (PriorFamily::Uniform, _) => {
            format!(
                "uniform prior on RR ({} to {})",
                plain(settings.prior_lower),
                plain(settings.prior_upper)
            )
        }
    }
}

/// Returns the name of P(H1) for the margin and side in force, such as "P(RR>1)".
pub fn probability_name(settings: &Settings) -> String {
    match settings.tail {
        Tail::Upper => format!("P(RR>{})", plain(settings.margin)),
        Tail::Lower => format!("P(RR<{})", plain(settings.margin)),
        Tail::Two => "P(one side)".into(),
    }
}

/// Returns the Bayesian condition for a signal, in words.
pub fn describe_rule(settings: &Settings) -> String {
    match settings.bayes_rule {
        BayesRuleKind::Probability => {
            format!("{} above {}", probability_name(settings), plain(settings.signal_threshold))
        }
        BayesRuleKind::BayesFactor => {
            format!("Bayes factor above {}", plain(settings.bayes_factor))
        }
        BayesRuleKind::Interval => {
            let kind =
                if settings.interval == IntervalKind::Hdi { "HDI" } else { "credible interval" };
            format!("{}% {kind} clear of {}", plain(100.0 * settings.level), plain(settings.margin))
        }
    }
}
