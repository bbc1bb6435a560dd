//! The Bayesian hierarchy for bias of Bu et al.: each bias b is drawn from a kernel with centre m
//! and scale τ, where m has a normal prior and τ a half-normal one.
//!
//! With only two hyperparameters, quadrature gives the posterior that MCMC would sample. Each τ has
//! its own row of m, since m is pinned down more tightly as τ shrinks.

use super::Kernel;
use super::marginal::{Control, Row};
use super::mle::NormalBias;
use crate::stats::density::{Density, Layout};
use crate::stats::numeric::{log_sum_exp, maximum};
use std::collections::VecDeque;

/// Grids extend until the log posterior has fallen by this much.
const DEPTH: f64 = 14.0;
/// The trapezoid rule is trusted while (step / SD)² is below this.
const COARSEST: f64 = 1.8;

/// The shape of the bias distribution, and the SDs of the priors on m and τ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hierarchy {
    pub kernel: Kernel,
    pub mean_prior_sd: f64,
    pub scale_prior_sd: f64,
}

/// The posterior along m at one τ.
#[derive(Debug, Clone)]
struct Slice {
    tau: f64,
    row: Row,
    /// The log posterior mass of each node, up to a constant.
    log_mass: Vec<f64>,
    /// For each control, its part in the log mass of each node.
    parts: Vec<Vec<f64>>,
}

/// The posterior of (m, τ).
#[derive(Debug, Clone)]
pub struct HyperPosterior {
    kernel: Kernel,
    slices: Vec<Slice>,
    /// Whether the first slice is the one next to τ = 0.
    reaches_zero: bool,
}

/// A value of m or τ, with its posterior mass up to a constant.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mass {
    pub value: f64,
    pub mass: f64,
}

/// Where the mass of m is expected to lie at some τ.
#[derive(Debug, Clone, Copy)]
struct Guess {
    m: f64,
    sd: f64,
}

/// Returns the mean of minus the second difference, which is (step / SD)² for a normal.
fn coarseness(log_mass: &[f64]) -> f64 {
    let top = maximum(log_mass.iter().copied());
    let mut sum = 0.0;
    let mut total = 0.0;
    for w in log_mass.windows(3) {
        let weight = (w[1] - top).exp();
        sum += weight * (2.0 * w[1] - w[0] - w[2]).clamp(-1e6, 1e6);
        total += weight;
    }
    if total > 1e-3 { sum / total } else { 0.0 }
}

impl Slice {
    /// Returns the log of the slice's whole mass.
    fn total(&self) -> f64 {
        log_sum_exp(&self.log_mass)
    }

    /// Returns the mean of `f` of m within the slice.
    fn average(&self, f: impl Fn(f64) -> f64) -> f64 {
        let total = self.total();
        let nodes = self.log_mass.iter().enumerate();
        nodes.map(|(i, log_mass)| (log_mass - total).exp() * f(self.row.at(i))).sum()
    }

    fn mean(&self) -> f64 {
        self.average(|m| m)
    }

    fn mean_and_sd(&self) -> (f64, f64) {
        let mean = self.mean();
        (mean, self.average(|m| (m - mean).powi(2)).sqrt())
    }

    /// Returns where to look for the mass at a neighbouring τ.
    fn guess(&self) -> Guess {
        let (m, sd) = self.mean_and_sd();
        Guess { m, sd: sd.max(0.3 * self.row.step) }
    }

    fn append(&mut self, later: Self) {
        self.row.len += later.row.len;
        self.log_mass.extend(later.log_mass);
        for (mine, theirs) in self.parts.iter_mut().zip(later.parts) {
            mine.extend(theirs);
        }
    }
}

impl Hierarchy {
    /// Returns the posterior given the controls. `near` is a rough fit, which only saves work.
    pub fn fit(&self, controls: &[&Control], near: NormalBias) -> HyperPosterior {
        self.fit_finely(controls, near, 1.0)
    }

    /// Does the same on a grid of τ that is `fineness` times as fine.
    pub(super) fn fit_finely(
        &self,
        controls: &[&Control],
        near: NormalBias,
        fineness: f64,
    ) -> HyperPosterior {
        let start = near.sd.min(3.0 * self.scale_prior_sd);
        let mut widths: Vec<f64> = controls.iter().map(|control| control.width).collect();
        let weights = || widths.iter().map(|width| 1.0 / (start * start + width * width));
        let m_sd = (weights().sum::<f64>() + self.mean_prior_sd.powi(-2)).sqrt().recip();
        let variance_sd = (2.0 / weights().map(|w| w * w).sum::<f64>()).sqrt();
        let tau_sd = ((start * start + variance_sd).sqrt() - start).min(self.scale_prior_sd);
        // τ = knee·sinh(u) is even near zero and logarithmic above the finest detail of the data.
        widths.sort_by(f64::total_cmp);
        let knee = widths.get(1).copied().unwrap_or(1.0).min(self.scale_prior_sd);
        let mut step = (tau_sd / knee.hypot(start)).min(0.3);
        let mut u = (start / knee).asinh();
        let mut guess = Guess { m: near.mean, sd: m_sd };
        for attempt in 0.. {
            let posterior = self.sweep(controls, knee, step, u, guess);
            let mut totals: Vec<f64> = posterior.slices.iter().map(Slice::total).collect();
            let best = &posterior.slices[index_of_max(&totals)];
            u = (best.tau / knee).asinh();
            guess = best.guess();
            if posterior.reaches_zero {
                totals.insert(0, totals[0]);
            }
            let coarse = coarseness(&totals);
            if coarse <= COARSEST || attempt == 8 {
                let finer = || self.sweep(controls, knee, step / fineness, u, guess);
                return if fineness > 1.0 { finer() } else { posterior };
            }
            step /= coarse.sqrt().clamp(1.3, 6.0);
        }
        unreachable!("the last attempt returns")
    }

    /// Makes slices at the midpoints (i + ½)·step, outwards from `u` until they have no more mass.
    fn sweep(
        &self,
        controls: &[&Control],
        knee: f64,
        step: f64,
        u: f64,
        guess: Guess,
    ) -> HyperPosterior {
        let slice = |i: usize, guess: Guess, floor: f64| {
            let u = (i as f64 + 0.5) * step;
            self.slice(controls, knee * u.sinh(), u.cosh().ln(), guess, floor)
        };
        let mut low = (u / step) as usize;
        let mut slices = VecDeque::from([slice(low, guess, f64::NEG_INFINITY)]);
        let mut top = slices[0].total();
        while slices.len() < 600 {
            let first = &slices[0];
            let last = &slices[slices.len() - 1];
            let below = if low > 0 { first.total() } else { f64::NEG_INFINITY };
            if below.max(last.total()) < top - DEPTH {
                break;
            }
            let downwards = below > last.total();
            let next = if downwards {
                low -= 1;
                slice(low, first.guess(), top - DEPTH)
            } else {
                slice(low + slices.len(), last.guess(), top - DEPTH)
            };
            top = top.max(next.total());
            if downwards { slices.push_front(next) } else { slices.push_back(next) }
        }
        HyperPosterior { kernel: self.kernel, slices: slices.into(), reaches_zero: low == 0 }
    }

    /// Returns the slice at one τ, moved, refined and extended until it holds its mass. Nodes below
    /// `floor` do not matter to the whole.
    fn slice(
        &self,
        controls: &[&Control],
        tau: f64,
        log_jacobian: f64,
        guess: Guess,
        floor: f64,
    ) -> Slice {
        let evaluate = |row: Row| {
            let constant = log_jacobian + row.step.ln() - 0.5 * (tau / self.scale_prior_sd).powi(2);
            let prior = |i| constant - 0.5 * (row.at(i) / self.mean_prior_sd).powi(2);
            let mut log_mass: Vec<f64> = (0..row.len).map(prior).collect();
            let mut parts = vec![vec![0.0; row.len]; controls.len()];
            for (control, part) in controls.iter().zip(&mut parts) {
                control.log_marginals(self.kernel, tau, row, part);
                for (sum, term) in log_mass.iter_mut().zip(part) {
                    *sum += *term;
                }
            }
            Slice { tau, row, log_mass, parts }
        };
        let around =
            |centre: f64, step: f64| evaluate(Row { first: centre - 6.0 * step, step, len: 13 });
        let mut slice = around(guess.m, 1.05 * guess.sd);
        for _ in 0..60 {
            let row = slice.row;
            let peak = index_of_max(&slice.log_mass);
            let coarse = coarseness(&slice.log_mass);
            let top = slice.log_mass[peak];
            let matters = |i: usize| slice.log_mass[i] > (top - DEPTH).max(floor.min(top - 4.0));
            if coarse > COARSEST {
                slice = around(slice.mean(), row.step / coarse.sqrt().min(6.0));
            } else if !matters(0) && !matters(row.len - 1) {
                break;
            } else if row.len > 60 {
                slice = around(row.at(peak), 3.0 * row.step);
            } else if matters(0) {
                let mut earlier =
                    evaluate(Row { first: row.first - 5.0 * row.step, len: 5, ..row });
                earlier.append(slice);
                slice = earlier;
            } else {
                slice.append(evaluate(Row { first: row.at(row.len), len: 5, ..row }));
            }
        }
        slice
    }
}

fn index_of_max(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

impl HyperPosterior {
    /// Returns the posterior without one control, by reweighting. It is `None` if that control
    /// mattered so much that the rest of the mass is off this grid.
    pub fn without(&self, control: usize) -> Option<Self> {
        let reweigh = |slice: &Slice| {
            let nodes = slice.log_mass.iter().zip(&slice.parts[control]);
            let log_mass = nodes.map(|(all, part)| all - part).collect();
            Slice { log_mass, parts: Vec::new(), ..*slice }
        };
        let slices: Vec<Slice> = self.slices.iter().map(reweigh).collect();
        let totals: Vec<f64> = slices.iter().map(Slice::total).collect();
        let mut edges: Vec<f64> = slices
            .iter()
            .flat_map(|slice| [slice.log_mass[0], slice.log_mass[slice.row.len - 1]])
            .collect();
        edges.push(totals[totals.len() - 1]);
        if !self.reaches_zero {
            edges.push(totals[0]);
        }
        let covered = log_sum_exp(&edges) < log_sum_exp(&totals) - 9.0
            && coarseness(&totals) < 1.2 * COARSEST;
        covered.then_some(Self { slices, ..*self })
    }

    /// Returns each slice that has mass, with its share.
    fn shares(&self) -> Vec<(&Slice, f64)> {
        let totals: Vec<f64> = self.slices.iter().map(Slice::total).collect();
        let total = log_sum_exp(&totals);
        let shares = totals.into_iter().map(|log_mass| (log_mass - total).exp());
        self.slices.iter().zip(shares).filter(|&(_, share)| share > 1e-9).collect()
    }

    /// Returns each τ of the grid in order, with its mass.
    pub(super) fn masses_of_scale(&self) -> Vec<Mass> {
        self.shares().into_iter().map(|(slice, mass)| Mass { value: slice.tau, mass }).collect()
    }

    /// Returns many values of m with their masses. Around each node, the log mass is a parabola.
    pub(super) fn masses_of_mean(&self) -> Vec<Mass> {
        const PARTS: u32 = 16;
        let top = maximum(self.slices.iter().map(Slice::total));
        let mut masses = Vec::new();
        for slice in &self.slices {
            for (node, near) in (1..).zip(slice.log_mass.windows(3)) {
                let slope = 0.5 * (near[2] - near[0]);
                let bend = 0.5 * (near[2] + near[0]) - near[1];
                for part in 0..PARTS {
                    let offset = (f64::from(part) + 0.5) / f64::from(PARTS) - 0.5;
                    let mass = (near[1] + offset * (slope + offset * bend) - top).exp();
                    masses.push(Mass { value: slice.row.at(node) + offset * slice.row.step, mass });
                }
            }
        }
        masses.retain(|point| point.mass.is_finite());
        masses
    }

    /// Returns the posterior means of m and τ.
    pub fn means(&self) -> (f64, f64) {
        let shares = self.shares();
        let m = shares.iter().map(|(slice, share)| share * slice.mean()).sum();
        let mut tau: f64 = shares.iter().map(|(slice, share)| share * slice.tau).sum();
        // τ is odd about zero, which leaves the midpoint rule these Euler-Maclaurin terms.
        if self.reaches_zero
            && let [first, second, ..] = &self.slices[..]
        {
            let share = |wanted: &Slice| {
                let found = shares.iter().find(|(slice, _)| slice.tau == wanted.tau);
                found.map_or(0.0, |&(_, share)| share)
            };
            let near = share(first) * first.tau;
            let far = share(second) * second.tau;
            tau -= (291.0 * near - 17.0 * far) / 2880.0;
        }
        (m, tau)
    }

    /// Returns the distribution of the bias of a new outcome.
    pub fn predictive(&self) -> Density {
        let mut components = Vec::new();
        for (slice, share) in self.shares() {
            slice.components(share, &mut components);
        }
        components.retain(|component| component.weight > 1e-9);
        let centre = components.iter().map(|Component { m, weight, .. }| weight * m).sum();
        let heights = components.iter().map(|component| component.weight / component.tau);
        let scale = heights.sum::<f64>().recip();
        for component in &mut components {
            component.weight /= component.tau;
        }
        let log_f = |b: f64| {
            let height = |&Component { m, tau, weight }| weight * self.kernel.height((b - m) / tau);
            components.iter().map(height).sum::<f64>().ln()
        };
        Density::new(log_f, Layout::around(centre, scale))
    }
}

/// One kernel of the mixture that makes up the predictive distribution.
#[derive(Debug, Clone, Copy)]
struct Component {
    m: f64,
    tau: f64,
    weight: f64,
}

impl Slice {
    /// Adds the slice's kernels to `out`, with this share of the weight.
    ///
    /// Kernels narrower than the spacing of m would make a comb, so the row is interpolated. Past
    /// eightfold they are widened instead, and drawn together to keep the variance.
    fn components(&self, share: f64, out: &mut Vec<Component>) {
        let split = (self.row.step / (0.8 * self.tau)).ceil().clamp(1.0, 8.0) as usize;
        let tau = self.tau.max(self.row.step / (0.8 * split as f64));
        let (mean, sd) = self.mean_and_sd();
        let shrink = if tau > self.tau {
            (1.0 - (tau * tau - self.tau * self.tau) / (sd * sd)).max(0.0).sqrt()
        } else {
            1.0
        };
        let positions = (0..=(self.row.len - 1) * split).map(|i| i as f64 / split as f64);
        let log_mass: Vec<f64> = positions.clone().map(|x| self.interpolate(x)).collect();
        let total = log_sum_exp(&log_mass);
        out.extend(positions.zip(log_mass).map(|(x, w)| {
            let m = mean + shrink * (self.row.first + x * self.row.step - mean);
            Component { m, tau, weight: share * (w - total).exp() }
        }));
    }

    /// Returns the log mass at a position in the row, on the cubic through the four nearest nodes.
    fn interpolate(&self, position: f64) -> f64 {
        let i = (position as usize).clamp(1, self.row.len - 3);
        let y = &self.log_mass[i - 1..=i + 2];
        let t = position - i as f64;
        let cubic = (t + 1.0) * (t - 2.0) * ((t - 1.0) * y[1] - t * y[2]) / 2.0
            + t * (t - 1.0) * ((t + 1.0) * y[3] - (t - 2.0) * y[0]) / 6.0;
        cubic.min(maximum(y.iter().copied()) + 1.0)
    }
}
