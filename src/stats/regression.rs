//! The curve in β of a regression whose other coefficients are maximised or integrated out.

use super::numeric::{dot, maximum, rising_root};
use super::profile::Profile;

/// A curve is followed until it has fallen this far, or β is this far out.
const DEPTH: f64 = 20.0;
const REACH: f64 = 12.0;

/// A concave log-likelihood with its derivatives at one point.
#[derive(Debug, Clone)]
pub struct Expansion {
    pub value: f64,
    /// In β.
    pub slope: f64,
    /// In the nuisance terms.
    pub gradient: Vec<f64>,
    /// Minus their Hessian. The first terms never occur together, as the levels of one covariate do not, so they
    /// have only their diagonal, and cost no more than their number.
    pub diagonal: Vec<f64>,
    /// The whole rows of the other terms, of which only the lower triangle is read.
    pub information: Vec<f64>,
}

impl Expansion {
    /// The first `apart` of the terms never occur together.
    pub fn zero(terms: usize, apart: usize) -> Self {
        let (diagonal, information) = (vec![0.0; apart], vec![0.0; (terms - apart) * terms]);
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

    /// The Newton step, and half the log determinant of the information, by Cholesky's method.
    fn newton(&self) -> (Vec<f64>, f64) {
        let (n, apart, mut factor) =
            (self.gradient.len(), self.diagonal.len(), self.information.clone());
        let mut roots: Vec<f64> = self.diagonal.iter().map(|own| own.max(1e-12).sqrt()).collect();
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

pub trait Regression {
    /// Where the search for the nuisance terms begins.
    fn start(&self) -> Vec<f64>;

    fn expand(&self, beta: f64, nuisance: &[f64]) -> Expansion;
}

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
    volume: f64,
    nuisance: Vec<f64>,
}

struct Fits<'a> {
    model: &'a dyn Regression,
    /// In order of β.
    nodes: Vec<Node>,
}

impl Fits<'_> {
    fn at(&mut self, beta: f64) -> &Node {
        let place = self.nodes.partition_point(|node| node.beta < beta);
        if self.nodes.get(place).is_none_or(|node| node.beta != beta) {
            let node = self.maximise(beta, self.guess(beta));
            self.nodes.insert(place, node);
        }
        &self.nodes[place]
    }

    /// The nuisance terms on the line through the two nearest nodes, if that is not a long reach.
    fn guess(&self, beta: f64) -> Vec<f64> {
        let mut near: Vec<&Node> = self.nodes.iter().collect();
        near.sort_by(|a, b| (a.beta - beta).abs().total_cmp(&(b.beta - beta).abs()));
        let Some((first, others)) = near.split_first() else { return self.model.start() };
        let reach = |other: &Node| (beta - first.beta) / (other.beta - first.beta);
        match others.iter().find(|other| reach(other).abs() <= 2.0) {
            Some(other) => first
                .nuisance
                .iter()
                .zip(&other.nuisance)
                .map(|(a, b)| a + reach(other) * (b - a))
                .collect(),
            None => first.nuisance.clone(),
        }
    }

    fn maximise(&self, beta: f64, mut nuisance: Vec<f64>) -> Node {
        let mut here = self.model.expand(beta, &nuisance);
        let (mut step, mut volume) = here.newton();
        for _ in 0..200 {
            if step.iter().zip(&here.gradient).map(|(s, g)| s * g).sum::<f64>() < 1e-8 {
                break;
            }
            let longest = maximum(step.iter().map(|s| s.abs())).max(3.0);
            let better = (0..30).find_map(|halvings| {
                let moved: Vec<f64> = nuisance
                    .iter()
                    .zip(&step)
                    .map(|(x, s)| x + s * 3.0 / longest / f64::from(1 << halvings))
                    .collect();
                Some((self.model.expand(beta, &moved), moved))
                    .filter(|(there, _)| there.value > here.value)
            });
            let Some(found) = better else { break };
            (here, nuisance) = found;
            (step, volume) = here.newton();
        }
        Node { beta, value: here.value, slope: here.slope, volume, nuisance }
    }

    /// The cubic with the values and slopes of the nodes on either side.
    fn between(&self, i: usize, t: f64) -> f64 {
        let (a, b) = (&self.nodes[i], &self.nodes[i + 1]);
        let (width, rise) = (b.beta - a.beta, b.value - a.value);
        a.value
            + t * rise
            + t * (1.0 - t) * ((1.0 - t) * (a.slope * width - rise) - t * (b.slope * width - rise))
    }
}

/// The curve on an adaptive grid that includes its peak and β = 0, and the nuisance terms at the peak.
/// `scale` is roughly the standard error. A curve with no peak is followed until it is flat.
pub fn profile(
    model: &dyn Regression,
    nuisance: Nuisance,
    scale: f64,
) -> Option<(Profile, Vec<f64>)> {
    let mut fits = Fits { model, nodes: Vec::new() };
    let peak = rising_root(|beta| -fits.at(beta).slope, 0.0, scale.max(0.2), REACH, 1e-6 * scale)
        .clamp(-REACH, REACH);
    let Node { value: top, nuisance: at_peak, .. } = fits.at(peak).clone();
    // The search leaves a cluster of nodes at the peak, too close to interpolate between.
    fits.nodes.retain(|node| {
        node.beta == peak || node.beta == 0.0 || (node.beta - peak).abs() > 0.3 * scale
    });
    for direction in [-1.0, 1.0] {
        let (mut beta, mut stride) = (peak, scale);
        while beta * direction < REACH && fits.at(beta).value > top - DEPTH {
            beta = (beta + direction * stride).clamp(-REACH, REACH);
            fits.at(beta);
            stride = (1.6 * stride).min(2.0);
        }
    }
    // Accuracy matters most near the top. Nodes are added until a cubic predicts them.
    let tolerance = |value: f64| 5e-4 * (1.0 + (top - value).max(0.0)).powf(1.5);
    let mut i = 0;
    while i + 1 < fits.nodes.len() && fits.nodes.len() < 200 {
        let (a, b) = (&fits.nodes[i], &fits.nodes[i + 1]);
        let (middle, lopsided) = (
            a.beta.midpoint(b.beta),
            ((a.slope + b.slope) * (b.beta - a.beta) - 2.0 * (b.value - a.value)).abs(),
        );
        // A parabola has no such asymmetry, and a cubic's error is a small part of it.
        if 0.02 * lopsided > tolerance(a.value.max(b.value)) && b.beta - a.beta > 0.1 * scale {
            fits.at(middle);
        } else {
            i += 1;
        }
    }
    let weight = f64::from(nuisance == Nuisance::Integrated);
    let mut points = Vec::new();
    for (i, [a, b]) in fits.nodes.windows(2).map(|pair| [&pair[0], &pair[1]]).enumerate() {
        let bulge = (fits.between(i, 0.5) - a.value.midpoint(b.value)).abs();
        let parts = (bulge / (4.0 * tolerance(a.value.max(b.value)))).sqrt().ceil().clamp(1.0, 64.0)
            as usize;
        let at = |t: f64| {
            (
                a.beta + t * (b.beta - a.beta),
                fits.between(i, t).min(top) - weight * (a.volume + t * (b.volume - a.volume)),
            )
        };
        points.extend((0..parts).map(|part| at(part as f64 / parts as f64)));
    }
    points.extend(fits.nodes.last().map(|node| (node.beta, node.value - weight * node.volume)));
    Profile::new(points).map(|curve| (curve, at_peak))
}
