//! A probability density tabulated as quartic pieces, on a grid that follows the function.

use super::numeric::{GAUSS, maximum, root_between};

/// Tails are dropped once their mass is below e^-34 of the whole.
const TAIL_DEPTH: f64 = 34.0;
/// A piece is split until Simpson's rule on it is settled to this share of the whole mass.
const TOLERANCE: f64 = 1e-7;

/// A distribution on the real line, which here is always that of a log RR or a difference.
pub trait Distribution {
    /// Returns the probability of `x` or less.
    fn cdf(&self, x: f64) -> f64;
    /// Returns the density at `x`.
    fn pdf(&self, x: f64) -> f64;
    /// Returns the value that has a probability `p` below it.
    fn quantile(&self, p: f64) -> f64;
    fn mean(&self) -> f64;
}

/// The density between two neighbouring edges of the grid.
#[derive(Debug, Clone)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    /// Mass to the left of the piece.
    before: f64,
    /// The density as a polynomial in the position within the piece, from 0 to 1.
    terms: [f64; 5],
}

impl Piece {
    /// Returns the quartic through five equally spaced heights, by Lagrange's formula.
    fn through(start: f64, end: f64, y: [f64; 5]) -> Self {
        let terms = [
            y[0],
            (-25.0 * y[0] + 48.0 * y[1] - 36.0 * y[2] + 16.0 * y[3] - 3.0 * y[4]) / 3.0,
            (70.0 * y[0] - 208.0 * y[1] + 228.0 * y[2] - 112.0 * y[3] + 22.0 * y[4]) / 3.0,
            (-80.0 * y[0] + 288.0 * y[1] - 384.0 * y[2] + 224.0 * y[3] - 48.0 * y[4]) / 3.0,
            32.0 * (y[0] - 4.0 * y[1] + 6.0 * y[2] - 4.0 * y[3] + y[4]) / 3.0,
        ];
        Self { start, end, before: 0.0, terms }
    }

    /// Returns the density at an `x` within the piece.
    pub fn pdf(&self, x: f64) -> f64 {
        let c = &self.terms;
        let t = (x - self.start) / (self.end - self.start);
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4])))
    }

    /// Returns the mass of the whole density up to an `x` within the piece.
    pub fn cdf(&self, x: f64) -> f64 {
        let c = &self.terms;
        let t = (x - self.start) / (self.end - self.start);
        let mean =
            c[0] + t * (c[1] * 0.5 + t * (c[2] * (1.0 / 3.0) + t * (c[3] * 0.25 + t * c[4] * 0.2)));
        self.before + (x - self.start) * mean
    }
}

/// A density that integrates to 1, as pieces in order.
#[derive(Debug, Clone)]
pub struct Density {
    pieces: Vec<Piece>,
    log_mass: f64,
}

/// Where the mass of a function is, so that tabulating it misses nothing.
#[derive(Debug, Clone, Copy)]
pub struct Layout<'a> {
    pub centre: f64,
    /// No wider than the narrowest feature near the centre.
    pub scale: f64,
    /// Corners, and other places that must be the end of a piece.
    pub knots: &'a [f64],
    /// The range outside which the function is 0.
    pub support: (f64, f64),
}

impl Layout<'_> {
    /// Returns the layout of a smooth function on the whole line.
    pub fn around(centre: f64, scale: f64) -> Self {
        Self { centre, scale, knots: &[], support: (f64::NEG_INFINITY, f64::INFINITY) }
    }
}

/// A place where a piece ends, with the log of the function there.
#[derive(Debug, Clone, Copy)]
struct Edge {
    x: f64,
    log_height: f64,
}

/// A stretch that may yet be split, with the function at its start, middle and end.
struct Panel {
    start: f64,
    end: f64,
    heights: [f64; 3],
}

impl Panel {
    /// Returns its area by Simpson's rule.
    fn area(&self) -> f64 {
        let [left, middle, right] = self.heights;
        (self.end - self.start) * (left + 4.0 * middle + right) / 6.0
    }
}

impl Density {
    /// Tabulates a normal density. The SD may be 0.
    pub fn normal(mean: f64, sd: f64) -> Self {
        // A point mass becomes a spike far narrower than anything that is reported.
        let sd = sd.max(1e-9);
        Self::new(|x| -0.5 * ((x - mean) / sd).powi(2), Layout::around(mean, sd))
    }

    /// Normalises and tabulates `exp(log_f)`.
    pub fn new(log_f: impl Fn(f64) -> f64, layout: Layout) -> Self {
        let edges = first_edges(&log_f, layout);
        let top = maximum(edges.iter().map(|edge| edge.log_height));
        let f = |x: f64| (log_f(x) - top).exp();
        let between = |left: Edge, right: Edge| Panel {
            start: left.x,
            end: right.x,
            heights: [
                (left.log_height - top).exp(),
                f(left.x.midpoint(right.x)),
                (right.log_height - top).exp(),
            ],
        };
        // The leftmost panel is on top of the stack, so that the pieces come out in order.
        let mut pending: Vec<Panel> =
            edges.windows(2).rev().map(|pair| between(pair[0], pair[1])).collect();
        let rough: f64 = pending.iter().map(Panel::area).sum();
        let mut pieces = Vec::new();
        let mut mass = 0.0;
        while let Some(Panel { start: a, end: b, heights: [left, middle, right] }) = pending.pop() {
            let y = [left, f(a + 0.25 * (b - a)), middle, f(a + 0.75 * (b - a)), right];
            let error = (b - a) * (y[0] - 4.0 * y[1] + 6.0 * y[2] - 4.0 * y[3] + y[4]).abs() / 12.0;
            let can_split = b - a > 1e-13 * (1.0 + a.abs()) && pieces.len() < 20_000;
            if error > TOLERANCE * rough && can_split {
                pending.push(Panel { start: a.midpoint(b), end: b, heights: [y[2], y[3], y[4]] });
                pending.push(Panel { start: a, end: a.midpoint(b), heights: [y[0], y[1], y[2]] });
            } else {
                let piece = Piece { before: mass, ..Piece::through(a, b, y) };
                mass = piece.cdf(b);
                pieces.push(piece);
            }
        }
        for piece in &mut pieces {
            piece.before /= mass;
            piece.terms = piece.terms.map(|c| c / mass);
        }
        Self { pieces, log_mass: top + mass.ln() }
    }

    /// Returns the log of the integral of the function before it was normalised.
    pub fn log_mass(&self) -> f64 {
        self.log_mass
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// Returns the range outside which the mass is negligible.
    pub fn range(&self) -> (f64, f64) {
        (self.pieces[0].start, self.pieces[self.pieces.len() - 1].end)
    }

    /// Returns the mean of `f`, by Gauss-Legendre quadrature on each piece.
    pub fn expect(&self, f: impl Fn(f64) -> f64) -> f64 {
        let over = |piece: &Piece| {
            let width = piece.end - piece.start;
            let nodes = GAUSS.iter().map(|&(t, weight)| (piece.start + t * width, weight));
            width * nodes.map(|(x, weight)| weight * piece.pdf(x) * f(x)).sum::<f64>()
        };
        self.pieces.iter().map(over).sum()
    }

    fn piece_at(&self, x: f64) -> Option<&Piece> {
        let index = self.pieces.partition_point(|piece| piece.end < x);
        self.pieces.get(index).filter(|piece| piece.start <= x)
    }
}

/// Returns edges at the knots and at doubling distances from the centre, as far as there is mass.
fn first_edges(log_f: &impl Fn(f64) -> f64, layout: Layout) -> Vec<Edge> {
    let (low, high) = layout.support;
    let centre = layout.centre.clamp(low, high);
    let inside = layout.knots.iter().copied().filter(|&x| low < x && x < high);
    let mut edges: Vec<Edge> =
        inside.chain([centre]).map(|x| Edge { x, log_height: log_f(x) }).collect();
    let floor = maximum(edges.iter().map(|edge| edge.log_height)) - TAIL_DEPTH;
    let mut ends = [centre; 2];
    for (end, direction) in ends.iter_mut().zip([-1.0, 1.0]) {
        let with_mass = edges.iter().filter(|edge| edge.log_height > floor);
        let furthest_mass = maximum(with_mass.map(|edge| (edge.x - centre) * direction));
        let mut distance = layout.scale.max(1e-14 * (1.0 + centre.abs()));
        for doubling in 0..200 {
            *end = (centre + direction * distance).clamp(low, high);
            let value = log_f(*end);
            edges.push(Edge { x: *end, log_height: value });
            // A heavy tail holds mass in proportion to its length.
            let exhausted = value + 0.7 * f64::from(doubling) < floor && distance > furthest_mass;
            if exhausted || *end == low || *end == high {
                break;
            }
            distance *= 2.0;
        }
    }
    edges.retain(|edge| ends[0] <= edge.x && edge.x <= ends[1]);
    edges.sort_by(|a, b| a.x.total_cmp(&b.x));
    edges.dedup_by(|a, b| a.x == b.x);
    edges
}

impl Distribution for Density {
    fn cdf(&self, x: f64) -> f64 {
        match self.piece_at(x) {
            Some(piece) => piece.cdf(x).clamp(0.0, 1.0),
            None => f64::from(x > self.pieces[0].start),
        }
    }

    fn pdf(&self, x: f64) -> f64 {
        self.piece_at(x).map_or(0.0, |piece| piece.pdf(x).max(0.0))
    }

    fn quantile(&self, p: f64) -> f64 {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.before < p).max(1) - 1];
        let gap = |x| piece.cdf(x) - p;
        if gap(piece.end) <= 0.0 {
            return piece.end;
        }
        let tolerance = 1e-10 * (piece.end - piece.start);
        root_between(gap, (piece.start, gap(piece.start)), (piece.end, gap(piece.end)), tolerance)
    }

    fn mean(&self) -> f64 {
        self.expect(|x| x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_normal_has_its_textbook_quantiles_at_any_scale() {
        for sd in [1e-5, 1.0, 300.0] {
            let density = Density::normal(2.0, sd);
            assert!(((density.quantile(0.975) - 2.0) / sd - 1.959_963_985).abs() < 1e-6);
            assert!((density.log_mass() - (sd * std::f64::consts::TAU.sqrt()).ln()).abs() < 1e-8);
        }
    }

    #[test]
    fn heavy_tails_are_followed() {
        let cauchy = Density::new(|x| -(x * x).ln_1p(), Layout::around(0.0, 1.0));
        assert!((cauchy.cdf(1000.0) - (0.5 + 1000_f64.atan() / std::f64::consts::PI)).abs() < 1e-7);
    }
}
