//! The counts still to come: the recursion of the test, started again from today's count.

use super::course::Course;
use crate::analysis::bayesian::Bayesian;
use crate::analysis::look_threshold::Threshold;
use crate::analysis::results::outlook::{FutureLook, LIKELY, Likely, NoOutlook};
use crate::stats::bias::NormalBias;
use crate::stats::boundary::{Cut, Effect, Gate, Law, NegativeBinomial, Schedule, Stopped, walk};
use crate::stats::numeric::{least_count, normal_deviate};
use crate::stats::{Curve, Density, Estimate, Exposure, Layout, poisson_upper_limit};

/// The looks still to come, from which the chances of a signal are read.
pub struct Future<'a> {
    course: &'a Course,
    /// What the deciding rule allows for.
    bias: NormalBias,
    gate: Gate,
    /// What each look to come has added since today.
    added: Schedule,
    /// The boundary of each look to come, on all the events and not only the new ones.
    boundaries: Vec<Threshold>,
    /// The paths that have stopped by each look. They hold for any RR.
    stopped: Vec<Stopped>,
}

impl<'a> Future<'a> {
    pub fn new(course: &'a Course, bias: Option<NormalBias>) -> Result<Self, NoOutlook> {
        let test = course.test()?;
        let next = course.today + 1;
        let thresholds = match bias {
            Some(bias) => test.calibrated_from(next, bias),
            None => test.thresholds().map(|mut all| all.split_off(next)),
        };
        let boundaries: Vec<Threshold> = (next..)
            .zip(thresholds.map_err(|_| NoOutlook::TooFar)?)
            .map(|(t, threshold)| Threshold { cut: test.counts_of(t, threshold), ..threshold })
            .collect();
        let now = &course.looks[course.today];
        let since_today = |later: &Exposure| match course.z {
            Some(z) => Exposure::binomial((later.size() - now.size()) as u64, z),
            None => now.resized(later.size() - now.size()),
        };
        let added = Schedule::new(course.looks[next..].iter().map(since_today).collect());
        let on_new_events = |&Threshold { cut, .. }: &Threshold| Cut {
            upper: cut.upper.map(|needed| needed.saturating_sub(course.count)),
            lower: cut.lower.and_then(|allowed| allowed.checked_sub(course.count)),
        };
        let cuts: Vec<Cut> = boundaries.iter().map(on_new_events).collect();
        let mut stopped = Vec::new();
        walk(&added, &cuts, |_, state| stopped.push(state.clone()));
        let bias = bias.unwrap_or(NormalBias::NONE);
        Ok(Self { course, bias, gate: test.gate(), added, boundaries, stopped })
    }

    fn now(&self) -> &Exposure {
        &self.course.looks[self.course.today]
    }

    /// Returns the present RR, less the bias. With no case, or no control, it is the null's.
    pub fn estimate(&self) -> f64 {
        let count = self.course.count;
        let seen = match self.now() {
            now @ Exposure::Binomial(_) => {
                Estimate::new(&now.curve(count), 0.95).map(|estimate| estimate.beta)
            }
            now => Some((count as f64 / now.expected()).ln()),
        };
        let seen = seen.filter(|beta| beta.is_finite());
        seen.map_or(self.course.settings().margin, |beta| (beta - self.bias.mean).exp())
    }

    /// Returns the shape and scale of the gamma factor on the ratio of person-time, in the
    /// conditional model. The cases so far say something of the historical rate too.
    fn historical_factor(&self, seen_rr: f64) -> Option<(f64, f64)> {
        let &Exposure::Conditional { ratio, historical } = self.now() else { return None };
        let shape = (historical + self.course.count) as f64 + 0.5;
        Some((shape, seen_rr / (1.0 + ratio * seen_rr)))
    }

    fn effect_at(&self, rr: f64) -> Effect {
        let seen_rr = rr * self.bias.mean.exp();
        match self.historical_factor(seen_rr) {
            Some((shape, scale)) => Effect::gamma(shape, scale),
            None => Effect::fixed(seen_rr, self.now()),
        }
    }

    /// Returns the likelihood of the ratio by which the counts run, and the events in one unit of
    /// size.
    fn likelihood(&self) -> (Curve, f64) {
        let now = self.now();
        let observed = self.course.count;
        match now {
            &Exposure::Conditional { historical, .. } => {
                (Curve::Poisson { observed, expected: now.expected() }, historical as f64)
            }
            _ => (now.curve(observed), 1.0),
        }
    }

    fn chance_under(&self, effect: &Effect) -> f64 {
        self.stopped.last().map_or(0.0, |end| end.power(self.gate, effect))
    }

    /// Returns the chance of a signal by each look to come.
    pub fn chances_at(&self, rr: f64) -> Vec<f64> {
        let effect = self.effect_at(rr);
        self.stopped.iter().map(|stopped| stopped.power(self.gate, &effect)).collect()
    }

    /// Returns the chance of a signal by the end if there is no effect. The counts so far then tell
    /// which bias this series has.
    pub fn chance_with_no_effect(&self) -> f64 {
        let margin = self.course.settings().margin;
        if self.bias.sd < 1e-6 {
            return self.chance_under(&self.effect_at(margin));
        }
        let (curve, unit) = self.likelihood();
        let is_conditional = matches!(self.now(), Exposure::Conditional { .. });
        let sd =
            if is_conditional { self.bias.sd.hypot(unit.sqrt().recip()) } else { self.bias.sd };
        let mean = margin.ln() + self.bias.mean;
        let log_density = |beta: f64| curve.at(beta) - 0.5 * ((beta - mean) / sd).powi(2);
        let of_bias = sd.powi(-2);
        let of_counts = self.course.count as f64;
        let seen = self.estimate().ln() + self.bias.mean;
        let centre = (mean * of_bias + seen * of_counts) / (of_bias + of_counts);
        let layout = Layout::around(centre, (of_bias + of_counts).sqrt().recip());
        self.chance_under(&Effect::drawn_from(Density::new(log_density, layout), unit))
    }

    /// Returns the chance of a signal by the end, averaged over the posterior.
    pub fn predictive_chance(&self) -> f64 {
        let (curve, unit) = self.likelihood();
        let posterior =
            Bayesian::new(self.course.settings()).map(|bayesian| bayesian.posterior(&curve));
        posterior.map_or(f64::NAN, |density| self.chance_under(&Effect::drawn_from(density, unit)))
    }

    /// Returns the upper limit of the RR some looks ahead, if events come just as expected.
    pub fn upper_limit(&self, ahead: usize) -> Option<f64> {
        let look = &self.course.looks[self.course.today + ahead];
        let level = self.course.settings().level;
        let added = ahead
            .checked_sub(1)
            .map_or(0.0, |j| self.added.looks()[j].scaled((-self.bias.mean).exp()).expected());
        let count = self.course.count as f64 + added;
        let (seen, upper) = if let Exposure::Poisson { expected } = look {
            ((count / expected).ln(), (poisson_upper_limit(count, level) / expected).ln())
        } else {
            let at = |count: f64| Estimate::new(&look.curve(count as u64), level);
            let below = at(count.floor())?;
            let above = at(count.ceil())?;
            let between = |a: f64, b: f64| (a.exp() + count.fract() * (b.exp() - a.exp())).ln();
            (between(below.beta, above.beta), between(below.upper, above.upper))
        };
        let blur = normal_deviate(0.5 * (1.0 - level)) * self.bias.sd;
        let widened =
            if seen.is_finite() { seen + (upper - seen).hypot(blur) } else { upper + blur };
        Some((widened - self.bias.mean).exp()).filter(|upper| upper.is_finite())
    }

    /// Returns the band of the events that are added by one of the looks to come.
    fn likely_added(&self, j: usize, rr: f64) -> Likely<u64> {
        let seen_rr = rr * self.bias.mean.exp();
        let size = self.added.looks()[j].size();
        if size == 0.0 {
            return Likely { low: 0, middle: 0, high: 0 };
        }
        let (law, tilt): (Law, f64) = if let Some((shape, scale)) = self.historical_factor(seen_rr)
        {
            (NegativeBinomial::law(size * shape * scale, 1.0 + size * scale), 1.0)
        } else {
            let (_, total) = self.added.laws(j);
            (total.clone(), seen_rr)
        };
        let quantile = |share: f64| {
            let holds = |count: u64| 1.0 - law.at_least(count + 1, tilt) >= share;
            least_count(0, law.max(), law.mode(tilt), holds).unwrap_or(law.max())
        };
        let tail = 0.5 * (1.0 - LIKELY);
        Likely { low: quantile(tail), middle: quantile(0.5), high: quantile(1.0 - tail) }
    }

    /// Returns each look to come, with the band that its count is likely to fall in at this RR.
    pub fn looks(&self, rr: f64) -> Vec<FutureLook> {
        let course = self.course;
        let look = |(j, &Threshold { cut, cv, .. }): (usize, &Threshold)| {
            let t = course.today + 1 + j;
            let count = self.likely_added(j, rr).map(|added| course.count + added);
            let llr = |count| course.looks[t].signed_llr(count, course.settings().margin).max(0.0);
            let doses = course.reached[t].doses.zip(course.reached[course.today].doses);
            FutureLook {
                look: t + 1,
                expected: course.looks[t].expected(),
                more_doses: doses.map(|(then, now)| then - now),
                events_needed: cut.upper,
                cv,
                count,
                llr: count.map(llr),
            }
        };
        self.boundaries.iter().enumerate().map(look).collect()
    }
}
