//! The length of a plan in doses or looks, and what stating one implies.

use super::{Key, RuleKind, Settings};

/// The exponent by which a plan in doses or looks spends alpha, unless another is given.
pub const USUAL_RHO: f64 = 0.5;

/// Returns a round number in plain digits. Thousands may be grouped, and "k" or "million" may
/// follow.
pub(super) fn in_digits(text: &str) -> Option<String> {
    let lower = text.trim().to_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let scale = match &lower[number.len()..] {
        "" => 1.0,
        "k" => 1e3,
        "m" | "million" => 1e6,
        _ => return None,
    };
    // A count has no decimals of its own, so "2,00" is a slip and not 2.
    let has_decimals = |mark| number.rsplit_once(mark).is_some_and(|(_, end)| end.trim().len() < 3);
    if scale == 1.0 && ['.', ','].into_iter().any(has_decimals) {
        return None;
    }
    let readings = [read(number.trim(), '.', ','), read(number.trim(), ',', '.')];
    let mut scaled = readings.into_iter().flatten().map(|number| number * scale);
    let whole = scaled.find(|number| (number - number.round()).abs() < 1e-6)?;
    Some(format!("{whole:.0}"))
}

/// Reads a number under one decimal mark. Groups have three digits, or two as in 20,00,000.
fn read(number: &str, decimal: char, separator: char) -> Option<f64> {
    let (whole, fraction) = number.split_once(decimal).unwrap_or((number, ""));
    let groups: Vec<&str> =
        whole.split(|c: char| c == separator || c.is_whitespace() || "'’".contains(c)).collect();
    if let [first, middle @ .., last] = &groups[..] {
        let has_whole_groups = middle.iter().all(|group| (2..=3).contains(&group.len()));
        if !(1..=3).contains(&first.len()) || !has_whole_groups || last.len() != 3 {
            return None;
        }
    }
    let point = if fraction.is_empty() { "" } else { "." };
    format!("{}{point}{fraction}", groups.concat()).parse().ok()
}

impl Settings {
    /// Whether the doses or the looks of the plan are given.
    pub fn has_length(&self) -> bool {
        self.planned_doses.is_some() || self.planned_looks.is_some()
    }

    /// Whether a limit is given in events or person-time, outright or by the sizes of the looks.
    pub fn has_limit(&self) -> bool {
        self.max_expected.is_some()
            || self.max_events.is_some()
            || self.max_ratio.is_some()
            || !self.look_sizes.is_empty()
    }

    /// Whether alpha is spent by the share of the planned doses or looks. A limit comes first.
    pub fn is_planned_by_share(&self) -> bool {
        self.has_length() && self.rule == RuleKind::Spending && !self.has_limit()
    }

    pub fn has_second_plan(&self) -> bool {
        self.second_plan_doses.is_some() || self.second_plan_looks.is_some()
    }

    /// Plans for this many doses, and spends alpha by their share.
    pub fn plan_for_doses(&mut self, doses: u64) {
        self.begin_plan_by_share();
        self.planned_doses = Some(doses);
    }

    /// Makes way for a length that has just been given. Like a preset it applies first, so a rule
    /// or a limit that is given with it stands.
    pub(super) fn begin_plan_by_share(&mut self) {
        let usual = Self::default();
        if self.rule == usual.rule {
            self.rule = RuleKind::Spending;
        }
        if self.rho == usual.rho {
            self.rho = USUAL_RHO;
        }
        for key in Key::SCHEDULE {
            key.setting().copy(&usual, self);
        }
        self.overrides.retain(|single| !Key::SCHEDULE.contains(&single.key));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_is_read_in_its_usual_spellings() {
        let mut settings = Settings::default();
        for text in ["2m", "2 million", "2,000,000", "2.000.000", "2 000 000", "2000k", "2e6"] {
            settings.set(Key::PlannedDoses, text).unwrap();
            assert_eq!(settings.planned_doses, Some(2_000_000), "{text}");
        }
        for text in ["1.5m", "1,5 M", "15,00,000"] {
            settings.set(Key::PlannedDoses, text).unwrap();
            assert_eq!(settings.planned_doses, Some(1_500_000), "{text}");
        }
        for text in ["many", "2.5", "0", "-3", "2,00", "inf", "1e30", "m"] {
            assert!(settings.set(Key::PlannedDoses, text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_length_means_spending_unless_something_else_is_given() {
        let plain = Settings::of("max-expected=20 planned-looks=20");
        assert!(plain.is_planned_by_share() && plain.rho == 0.5);
        assert_eq!(Settings::of("planned-looks=20 rho=1 planned-looks=30").rho, 1.0);
        assert!(!Settings::of("planned-looks=20 rule=flat").is_planned_by_share());
    }
}
