//! Vaccinated concurrent comparators, for a line list and a cohort alike.
//!
//! Each event is compared with everyone of its stratum who was in either window on its day.

/// The new events of one look that have one ratio of control time to risk time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Split {
    pub cases: usize,
    pub controls: usize,
    /// Control time over risk time.
    pub z: f64,
}

impl Split {
    /// The split that stands for a look with no events.
    pub const EMPTY: Self = Self { cases: 0, controls: 0, z: 1.0 };

    /// Returns a look's splits, or the one that stands for none.
    pub fn or_empty(look: &[Self]) -> &[Self] {
        if look.is_empty() { &[Self::EMPTY] } else { look }
    }

    /// Adds the events to those of a look that have the same z.
    pub fn add_to(self, look: &mut Vec<Self>) {
        match look.iter_mut().find(|known| known.z == self.z) {
            Some(known) => {
                known.cases += self.cases;
                known.controls += self.controls;
            }
            None => look.push(self),
        }
    }
}

/// The persons of one stratum who are in each window on one day.
#[derive(Debug, Clone, Copy)]
pub struct RiskSet {
    pub at_risk: f64,
    pub in_control: f64,
}

impl RiskSet {
    /// Compares that day's events in one window. They say nothing if either window is empty.
    pub fn compare(self, events: usize, are_at_risk: bool) -> Option<Split> {
        let cases = if are_at_risk { events } else { 0 };
        let split = Split { cases, controls: events - cases, z: self.in_control / self.at_risk };
        (self.at_risk > 0.0 && self.in_control > 0.0).then_some(split)
    }
}

/// Gathers compared events, each with its look, into each look's splits in order of z.
pub fn by_look(looks: usize, events: impl IntoIterator<Item = (usize, Split)>) -> Vec<Vec<Split>> {
    let mut all = vec![Vec::new(); looks];
    for (look, split) in events {
        split.add_to(&mut all[look]);
    }
    for splits in &mut all {
        splits.sort_by(|a, b| a.z.total_cmp(&b.z));
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_share_a_split_only_if_their_days_have_one_ratio() {
        let set = |at_risk, in_control| RiskSet { at_risk, in_control };
        let compared = [
            set(10.0, 30.0).compare(1, true),
            set(20.0, 10.0).compare(2, true),
            set(1.0, 3.0).compare(4, false),
            set(5.0, 0.0).compare(8, true),
            set(0.0, 5.0).compare(16, false),
        ];
        let looks = by_look(2, compared.into_iter().flatten().map(|split| (1, split)));
        let second =
            vec![Split { cases: 2, controls: 0, z: 0.5 }, Split { cases: 1, controls: 4, z: 3.0 }];
        assert_eq!(looks, [Vec::new(), second]);
    }
}
