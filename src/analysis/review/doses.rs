//! The doses that an excess of cases is divided by.

use crate::analysis::results::review::{DoseBasis, Doses};
use crate::settings::{RiskWindow, Settings};
use crate::study::expected::Rate;
use crate::study::{Cell, Series, cell};

impl Doses {
    /// Counts the doses whose events could be known by a look. A window that is still open, or that
    /// the next dose cut short, counts as the share of a whole one that it had.
    pub fn followed(series: &Series, settings: &Settings, look: usize) -> Option<Self> {
        let cells = cell::so_far(&series.cells, look);
        let in_hand = |amount: fn(&Cell) -> Option<f64>| {
            let reported = |cell: &Cell| Some(amount(cell)? * cell.completeness.unwrap_or(1.0));
            cells.iter().filter_map(reported).reduce(|a, b| a + b)
        };
        let given = Self { count: in_hand(|cell| cell.doses)?, basis: DoseBasis::Given };
        let is_per_dose = cells.iter().any(|cell| matches!(cell.rate, Some(Rate::PerDose(_))));
        let stated = match settings.risk_window {
            Some(RiskWindow::Days(window)) => Some(window),
            _ => None,
        };
        let window = series.window.or(stated).filter(|_| !is_per_dose);
        let passed = in_hand(|cell| cell.person_days).zip(window).map(|(days, window)| Self {
            count: days / f64::from(window.days()),
            basis: DoseBasis::WindowsPassed,
        });
        Some(passed.unwrap_or(given))
    }
}
