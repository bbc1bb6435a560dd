//! The terms by which age or season enters a case series: groups, or cubic splines.

/// For each level of a covariate, the values of its terms.
///
/// Every basis leaves out one term, since a constant cancels within a person.
#[derive(Debug, Clone)]
pub struct Basis {
    rows: Vec<Vec<f64>>,
}

/// Returns the cubic B-spline that is centred on 0, with knots at the integers.
fn b_spline(x: f64) -> f64 {
    ((2.0 - x.abs()).max(0.0).powi(3) - 4.0 * (1.0 - x.abs()).max(0.0).powi(3)) / 6.0
}

impl Basis {
    /// Returns a term for each level but the first.
    pub fn groups(levels: usize) -> Self {
        let row = |level: usize| (1..levels).map(|term| f64::from(term == level)).collect();
        Self { rows: (0..levels).map(row).collect() }
    }

    /// Returns a cubic spline of equal pieces over the levels from `low` to `high`.
    pub fn spline(low: usize, high: usize, pieces: usize) -> Self {
        let row = |level: usize| {
            let x = level.saturating_sub(low) as f64 / (high - low).max(1) as f64 * pieces as f64;
            (0..pieces + 2).map(|term| b_spline(x - term as f64)).collect()
        };
        Self { rows: (0..=high).map(row).collect() }
    }

    /// Returns a cubic spline whose end joins its beginning.
    pub fn cyclic(levels: usize, pieces: usize) -> Self {
        let period = pieces as f64;
        let wrapped = |x: f64| [-period, 0.0, period].iter().map(|turn| b_spline(x + turn)).sum();
        let row = |level: usize| {
            let x = (level * pieces) as f64 / levels as f64;
            (1..pieces).map(|term| wrapped(x - term as f64)).collect()
        };
        Self { rows: (0..levels).map(row).collect() }
    }

    /// Returns these levels once for each layer, with a further term for every layer but the first.
    pub fn layered(&self, layers: usize) -> Self {
        let mut rows = Vec::new();
        for layer_terms in Self::groups(layers).rows {
            rows.extend(self.rows.iter().map(|row| [&row[..], &layer_terms].concat()));
        }
        Self { rows }
    }

    pub(super) fn levels(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn terms(&self) -> usize {
        self.rows[0].len()
    }

    /// Returns the values of the terms at one level.
    pub(super) fn row(&self, level: usize) -> &[f64] {
        &self.rows[level]
    }

    /// Returns the log of the relative rate at each level.
    pub(super) fn effects(&self, coefficients: &[f64]) -> Vec<f64> {
        let effect = |row: &Vec<f64>| row.iter().zip(coefficients).map(|(x, c)| x * c).sum();
        self.rows.iter().map(effect).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_b_spline_has_its_textbook_values_at_the_knots() {
        assert_eq!([-1.0, 0.0, 1.0, 2.0].map(b_spline), [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0]);
    }

    #[test]
    fn layers_repeat_the_levels_with_a_term_of_their_own() {
        let rows = Basis::groups(2).layered(2).rows;
        assert_eq!(rows, [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]);
    }
}
