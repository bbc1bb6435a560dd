//! The rows of a form that change what the outlook supposes. They are no part of any plan.

use crate::error::{Error, Result};
use crate::input::numbers::Readings;
use crate::notice::Concern;
use crate::text::{number, plain, quoted};

/// What can be supposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Supposition {
    /// The pace of doses, or of the expected counts where the data have no doses.
    Pace {
        of_doses: bool,
    },
    Rr,
}

/// A supposition as it stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Supposed {
    pub what: Supposition,
    /// `None` while the outlook goes by the data.
    pub value: Option<f64>,
    /// What the data give, if they give anything.
    pub usual: Option<f64>,
}

impl Supposed {
    pub fn label(self) -> &'static str {
        match self.what {
            Supposition::Pace { of_doses: true } => "Pace of doses ×",
            Supposition::Pace { of_doses: false } => "Pace of the data ×",
            Supposition::Rr => "RR from now on",
        }
    }

    pub fn help(self) -> &'static str {
        match self.what {
            Supposition::Pace { .. } => {
                "How fast the campaign goes on, against the last four periods. No test changes"
            }
            Supposition::Rr => "The true RR that the outlook supposes. Delete gives the estimate",
        }
    }

    fn steps(self) -> &'static [f64] {
        match self.what {
            Supposition::Pace { .. } => &[0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0],
            Supposition::Rr => &[0.1, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0],
        }
    }

    /// Returns the value as its row shows it.
    pub fn shown(self) -> String {
        match (self.value, self.what, self.usual) {
            (Some(value), ..) => plain(value),
            (None, Supposition::Pace { .. }, _) => "1".into(),
            (None, Supposition::Rr, Some(estimate)) => format!("as now, {}", number(estimate)),
            (None, Supposition::Rr, None) => "as now".into(),
        }
    }

    /// Returns the next value up or down. What the data give is one of the steps.
    pub fn stepped(self, forwards: bool) -> Option<f64> {
        let now = self.value.or(self.usual).unwrap_or(1.0);
        let steps = self.steps().iter().copied().chain(self.usual);
        let next = if forwards {
            steps.filter(|&step| step > now).reduce(f64::min)
        } else {
            steps.filter(|&step| step < now).reduce(f64::max)
        };
        next.or(self.value).filter(|&value| Some(value) != self.usual)
    }

    /// Reads a typed value. With none, the outlook goes by the data again.
    pub fn read(self, text: &str) -> Result<Option<f64>> {
        let text = text.trim();
        if text.is_empty() {
            return Ok(None);
        }
        let steps = self.steps();
        let range = steps[0]..=steps[steps.len() - 1];
        let readings = Readings::of(text);
        let mut values = [readings.point, readings.comma].into_iter().flatten();
        values.find(|value| range.contains(value)).map(Some).ok_or_else(|| {
            let [least, most] = [*range.start(), *range.end()].map(plain);
            let problem = format!("{} is not a number from {least} to {most}", quoted(text));
            Error::new(Concern::Setting, problem).remedy("Give one such as 1.5.")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stepping_back_to_the_estimate_ends_the_supposition() {
        let rr = Supposed { what: Supposition::Rr, value: Some(2.0), usual: Some(1.7) };
        assert_eq!(rr.stepped(true), Some(3.0));
        assert_eq!(rr.stepped(false), None);
    }
}
