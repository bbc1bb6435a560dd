//! The curve in β of a regression whose other coefficients are maximised or integrated out.
//!
//! Those other coefficients are called the nuisance terms. They are fitted by Newton's method at
//! each of a few values of β, the nodes, and the curve is interpolated between them.

use super::numeric::{dot, maximum, rising_root};
use super::profile::Profile;

/// A curve is followed until it has fallen this far.
const DEPTH: f64 = 20.0;
/// A curve is followed no further than this β, on either side.
const REACH: f64 = 12.0;

/// A concave log-likelihood with its derivatives at one point.
#[derive(Debug, Clone)]
pub struct Expansion {
    pub value: f64,
    /// The derivative in β.
    pub slope: f64,
    /// The derivatives in the nuisance terms.
    pub gradient: Vec<f64>,
    /// Minus their Hessian. The first terms never occur together, as the levels of one covariate do
    /// not, so they have only their diagonal, and cost no more than their number.
    pub diagonal: Vec<f64>,
    /// The whole rows of the other terms, of which only the lower triangle is read.
    pub information: Vec<f64>,
}

impl Expansion {
    /// Returns an empty sum for this many terms, of which the first `apart` never occur together.
    pub fn zero(terms: usize, apart: usize) -> Self {
        let diagonal = vec![0.0; apart];
        let information = vec![0.0; (terms - apart) * terms];
        Self { value: 0.0, slope: 0.0, gradient: vec![0.0; terms], diagonal, information }
    }

    /// Adds to the information between two terms.
    pub fn inform(&mut self, row: usize, column: usize, amount: f64) {
        match row.checked_sub(self.diagonal.len()) {
            Some(row) => self.information[row * self.gradient.len() + column] += amount,
            None if row == column => self.diagonal[row] += amount,
            None => {}
        }
    }

    /// Adds a normal prior, or a ridge, on one term.
    pub fn shrink(&mut self, term: usize, deviation: f64, precision: f64) {
        self.value -= 0.5 * precision * deviation * deviation;
        self.gradient[term] -= precision * deviation;
        self.inform(term, term, precision);
    }

    /// Returns the Newton step, and half the log determinant of the information, by Cholesky's
    /// method.
    fn newton(&self) -> (Vec<f64>, f64) {
        let n = self.gradient.len();
        let apart = self.diagonal.len();
        let mut factor = self.information.clone();
        let mut roots: Vec<f64> =
            self.diagonal.iter().map(|entry| entry.max(1e-12).sqrt()).collect();
        let mut step: Vec<f64> =
            self.gradient.iter().zip(&roots).map(|(gradient, root)| gradient / root).collect();
        for i in apart..n {
            let (earlier, row) = factor.split_at_mut((i - apart) * n);
            for j in 0..i {
                let known =
                    j.checked_sub(apart).map_or(0.0, |other| dot(&row[..j], &earlier[other * n..]));
                row[j] = (row[j] - known) / roots[j];
            }
            roots.push((row[i] - dot(&row[..i], row)).max(1e-12).sqrt());
            step.push((self.gradient[i] - dot(&step, row)) / roots[i]);
        }
        for i in (0..n).rev() {
            let later =
                ((i + 1).max(apart)..n).map(|k| factor[(k - apart) * n + i] * step[k]).sum::<f64>();
            step[i] = (step[i] - later) / roots[i];
        }
        (step, roots.iter().map(|root| root.ln()).sum())
    }
}

/// A model with a concave log-likelihood in β and its nuisance terms.
pub trait Regression {
    /// Returns where the search for the nuisance terms begins.
    fn start(&self) -> Vec<f64>;

    /// Returns the log-likelihood and its derivatives at one point.
    fn expand(&self, beta: f64, nuisance: &[f64]) -> Expansion;
}

/// How the nuisance terms are removed from the likelihood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Nuisance {
    /// The profile likelihood.
    Maximised,
    /// The marginal likelihood, by Laplace's method at each β.
    Integrated,
}

/// The fit at one β.
#[derive(Debug, Clone)]
struct Node {
    beta: f64,
    value: f64,
    slope: f64,
    /// Half the log determinant of the information, which Laplace's method takes off the value.
    volume: f64,
    nuisance: Vec<f64>,
}

/// The fits that have been made so far.
struct Fits<'a> {
    model: &'a dyn Regression,
    /// In order of β.
    nodes: Vec<Node>,
}

impl Fits<'_> {
    /// Returns the fit at β, making it if it is new.
    fn at(&mut self, beta: f64) -> &Node {
        let place = self.nodes.partition_point(|node| node.beta < beta);
        if self.nodes.get(place).is_none_or(|node| node.beta != beta) {
            let node = self.maximise(beta, self.guess(beta));
            self.nodes.insert(place, node);
        }
        &self.nodes[place]
    }

    /// Returns the nuisance terms on the line through two near nodes, if that is not a long reach.
    fn guess(&self, beta: f64) -> Vec<f64> {
        let mut near: Vec<&Node> = self.nodes.iter().collect();
        near.sort_by(|a, b| (a.beta - beta).abs().total_cmp(&(b.beta - beta).abs()));
        let Some((first, others)) = near.split_first() else { return self.model.start() };
        let reach = |other: &Node| (beta - first.beta) / (other.beta - first.beta);
        let Some(other) = others.iter().find(|other| reach(other).abs() <= 2.0) else {
            return first.nuisance.clone();
        };
        let pairs = first.nuisance.iter().zip(&other.nuisance);
        pairs.map(|(a, b)| a + reach(other) * (b - a)).collect()
    }

    /// Fits the nuisance terms at one β by Newton's method, halving any step that does not climb.
    fn maximise(&self, beta: f64, mut nuisance: Vec<f64>) -> Node {
        let mut here = self.model.expand(beta, &nuisance);
        let (mut step, mut volume) = here.newton();
        for _ in 0..200 {
            let gain: f64 = step.iter().zip(&here.gradient).map(|(s, g)| s * g).sum();
            if gain < 1e-8 {
                break;
            }
            let longest = maximum(step.iter().map(|s| s.abs())).max(3.0);
            let better = (0..30).find_map(|halvings| {
                let moved: Vec<f64> = nuisance
                    .iter()
                    .zip(&step)
                    .map(|(x, s)| x + s * 3.0 / longest / f64::from(1 << halvings))
                    .collect();
                let there = self.model.expand(beta, &moved);
                (there.value > here.value).then_some((there, moved))
            });
            let Some(found) = better else { break };
            (here, nuisance) = found;
            (step, volume) = here.newton();
        }
        Node { beta, value: here.value, slope: here.slope, volume, nuisance }
    }

    /// Returns the value a share `t` of the way from node `i` to the next, on the cubic that has
    /// their values and slopes.
    fn between(&self, i: usize, t: f64) -> f64 {
        let a = &self.nodes[i];
        let b = &self.nodes[i + 1];
        let width = b.beta - a.beta;
        let rise = b.value - a.value;
        a.value
            + t * rise
            + t * (1.0 - t) * ((1.0 - t) * (a.slope * width - rise) - t * (b.slope * width - rise))
    }

    /// Adds nodes on both sides of the peak until the curve has fallen far enough from `top`.
    fn spread_out(&mut self, peak: f64, top: f64, scale: f64) {
        for direction in [-1.0, 1.0] {
            let mut beta = peak;
            let mut stride = scale;
            while beta * direction < REACH && self.at(beta).value > top - DEPTH {
                beta = (beta + direction * stride).clamp(-REACH, REACH);
                self.at(beta);
                stride = (1.6 * stride).min(2.0);
            }
        }
    }

    /// Adds nodes between the others until cubics would predict them.
    fn refine(&mut self, top: f64, scale: f64) {
        let mut i = 0;
        while i + 1 < self.nodes.len() && self.nodes.len() < 200 {
            let a = &self.nodes[i];
            let b = &self.nodes[i + 1];
            let width = b.beta - a.beta;
            // A parabola has no such asymmetry, and a cubic's error is a small part of it.
            let lopsided = ((a.slope + b.slope) * width - 2.0 * (b.value - a.value)).abs();
            if 0.02 * lopsided > tolerance(top, a, b) && width > 0.1 * scale {
                self.at(a.beta.midpoint(b.beta));
            } else {
                i += 1;
            }
        }
    }

    /// Returns points of the curve that are close enough for straight lines to join them.
    fn points(&self, top: f64, nuisance: Nuisance) -> Vec<(f64, f64)> {
        let weight = f64::from(nuisance == Nuisance::Integrated);
        let mut points = Vec::new();
        for (i, (a, b)) in self.nodes.iter().zip(self.nodes.iter().skip(1)).enumerate() {
            let bulge = (self.between(i, 0.5) - a.value.midpoint(b.value)).abs();
            let parts = (bulge / (4.0 * tolerance(top, a, b))).sqrt().ceil().clamp(1.0, 64.0);
            for part in 0..parts as usize {
                let t = part as f64 / parts;
                let beta = a.beta + t * (b.beta - a.beta);
                let volume = a.volume + t * (b.volume - a.volume);
                points.push((beta, self.between(i, t).min(top) - weight * volume));
            }
        }
        if let Some(last) = self.nodes.last() {
            points.push((last.beta, last.value - weight * last.volume));
        }
        points
    }
}

/// Returns the error that is allowed between two nodes. Accuracy matters most near the top.
fn tolerance(top: f64, a: &Node, b: &Node) -> f64 {
    let depth = (top - a.value.max(b.value)).max(0.0);
    5e-4 * (1.0 + depth).powf(1.5)
}

/// Returns the curve, on a grid that includes its peak and β = 0, and the nuisance terms at the
/// peak.
///
/// `scale` is roughly the standard error. A curve with no peak is followed until it is flat.
pub fn profile(
    model: &dyn Regression,
    nuisance: Nuisance,
    scale: f64,
) -> Option<(Profile, Vec<f64>)> {
    let mut fits = Fits { model, nodes: Vec::new() };
    let falling = |beta| -fits.at(beta).slope;
    let peak = rising_root(falling, 0.0, scale.max(0.2), REACH, 1e-6 * scale).clamp(-REACH, REACH);
    let Node { value: top, nuisance: at_peak, .. } = fits.at(peak).clone();
    // The search leaves a cluster of nodes at the peak, too close to interpolate between.
    fits.nodes.retain(|node| {
        node.beta == peak || node.beta == 0.0 || (node.beta - peak).abs() > 0.3 * scale
    });
    fits.spread_out(peak, top, scale);
    fits.refine(top, scale);
    let curve = Profile::new(fits.points(top, nuisance))?;
    Some((curve, at_peak))
}
