//! The metrics of the BETTER protocol, section 8.4, for one rule.

use crate::analysis::case::{Estimated, Reading};
use crate::stats::Decision;
use crate::stats::numeric::normal_deviate;
use serde::Serialize;

/// One control under one rule, look by look.
#[derive(Debug, Clone, Default)]
pub struct Course {
    pub readings: Vec<Option<Reading>>,
    pub estimates: Vec<Option<Estimated>>,
}

impl Course {
    fn decisions(&self, through: usize) -> impl Iterator<Item = Decision> {
        self.readings[..=through].iter().flatten().map(|reading| reading.decision)
    }

    /// Returns whether the control has signalled by a look.
    pub fn signalled(&self, through: usize) -> bool {
        self.decisions(through).any(|decision| decision == Decision::Signal)
    }

    /// Returns whether the first decision, if made by this look, is at odds with that on all the
    /// data.
    fn contradicted(&self, through: usize) -> bool {
        let at_end = self.decisions(self.readings.len() - 1).last() == Some(Decision::Signal);
        self.decisions(through)
            .find(|&decision| decision != Decision::Undetermined)
            .is_some_and(|decision| (decision == Decision::Signal) != at_end)
    }

    /// Returns the strongest evidence at any look.
    fn strength(&self) -> f64 {
        self.strength_by(self.readings.len() - 1)
    }

    fn strength_by(&self, look: usize) -> f64 {
        self.readings[..=look]
            .iter()
            .flatten()
            .map(|reading| reading.strength)
            .fold(f64::NEG_INFINITY, f64::max)
    }
}

/// A proportion with Wilson's 95% interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Rate {
    pub count: usize,
    pub of: usize,
    pub rate: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Rate {
    pub fn new(count: usize, of: usize) -> Self {
        let n = of.max(1) as f64;
        let z = normal_deviate(0.025);
        let rate = count as f64 / n;
        let centre = rate + z * z / (2.0 * n);
        let reach = z * (rate * (1.0 - rate) / n + z * z / (4.0 * n * n)).sqrt();
        let end = |x: f64| x / (1.0 + z * z / n);
        let lower = if count == 0 { 0.0 } else { end(centre - reach) };
        Self { count, of, rate, lower, upper: if count == of { 1.0 } else { end(centre + reach) } }
    }

    /// Returns the share of the items for which something holds.
    pub fn among<T>(items: impl IntoIterator<Item = T>, holds: impl Fn(T) -> bool) -> Self {
        let (count, of) = items
            .into_iter()
            .fold((0, 0), |(count, of), item| (count + usize::from(holds(item)), of + 1));
        Self::new(count, of)
    }

    /// Returns the share of the rest.
    pub fn complement(self) -> Self {
        Self::new(self.of - self.count, self.of)
    }
}

/// How a rule has fared by one look, on the controls of one true RR.
#[derive(Debug, Clone, Serialize)]
pub struct LookScore {
    pub look: usize,
    /// By this look: type 1 error for negative controls, and sensitivity for positive ones.
    pub signalled: Rate,
    /// By this look: specificity for negative controls, and type 2 error for positive ones.
    pub silent: Rate,
    pub undetermined: Rate,
    pub contradicted: Rate,
    /// The mean posterior probability of the null.
    pub futility: Option<f64>,
    /// Of the estimate, against the negative controls.
    pub auc: Option<f64>,
    pub coverage: Option<Rate>,
    pub mse: Option<f64>,
    pub precision: Option<f64>,
    pub non_estimable: Rate,
}

/// The first look by which that share of the controls had signalled.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct DetectionTimes {
    pub p25: Option<usize>,
    pub p50: Option<usize>,
    pub p80: Option<usize>,
}

/// How a rule fares on the controls of one true RR, look by look.
#[derive(Debug, Clone, Serialize)]
pub struct EffectScore {
    pub rr: f64,
    pub time_to_detect: Option<DetectionTimes>,
    pub looks: Vec<LookScore>,
}

impl EffectScore {
    pub fn last(&self) -> &LookScore {
        &self.looks[self.looks.len() - 1]
    }
}

/// Power once the threshold is moved until the negative controls give no more than a target error.
#[derive(Debug, Clone, Serialize)]
pub struct Matched {
    pub target: f64,
    pub type_1_error: Rate,
    pub power: Vec<Rate>,
    /// For each effect, the share that has signalled by each look.
    pub power_by_look: Vec<Vec<f64>>,
    /// For each effect, the first look by which half have signalled.
    pub look_of_half: Vec<Option<usize>>,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, n) = values.fold((0.0, 0), |(sum, n), value| (sum + value, n + 1));
    (n > 0).then(|| sum / f64::from(n))
}

/// Returns the chance that a positive outranks a negative, with ties as halves.
fn auc(positives: &[f64], negatives: &[f64]) -> Option<f64> {
    let mut sorted = negatives.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = |p: &f64| {
        (sorted.partition_point(|n| n < p) + sorted.partition_point(|n| n <= p)) as f64 / 2.0
    };
    mean(positives.iter().map(rank))
        .filter(|_| !sorted.is_empty())
        .map(|rank| rank / sorted.len() as f64)
}

/// Scores one look. `truth` is the true log RR.
fn score_look(
    t: usize,
    truth: f64,
    courses: &[&Course],
    negatives: Option<&[&Course]>,
) -> LookScore {
    let estimates = |courses: &[&Course]| -> Vec<Estimated> {
        courses.iter().filter_map(|course| course.estimates[t]).collect()
    };
    // An effect below 1 is told from the null by a lower estimate.
    let points = |found: &[Estimated]| -> Vec<f64> {
        found.iter().map(|estimate| estimate.point * truth.signum()).collect()
    };
    let found = estimates(courses);
    let signalled = Rate::among(courses, |course| course.signalled(t));
    let undetermined = Rate::among(courses, |course| {
        course.readings[t].is_none_or(|reading| reading.decision == Decision::Undetermined)
    });
    let covered =
        Rate::among(&found, |estimate| (estimate.lower..=estimate.upper).contains(&truth));
    LookScore {
        look: t + 1,
        signalled,
        silent: signalled.complement(),
        undetermined,
        contradicted: Rate::among(courses, |course| course.contradicted(t)),
        futility: mean(courses.iter().filter_map(|course| course.readings[t]?.futility)),
        auc: negatives.and_then(|negatives| auc(&points(&found), &points(&estimates(negatives)))),
        coverage: (covered.of > 0).then_some(covered),
        mse: mean(found.iter().map(|estimate| (estimate.point - truth).powi(2))),
        precision: mean(found.iter().map(|estimate| estimate.variance.recip())),
        non_estimable: Rate::new(courses.len() - found.len(), courses.len()),
    }
}

/// Scores the controls of one true RR. `negatives` is given when those are positive controls.
pub fn score(rr: f64, courses: &[&Course], negatives: Option<&[&Course]>) -> EffectScore {
    let truth = rr.ln();
    let looks: Vec<LookScore> =
        (0..courses[0].readings.len()).map(|t| score_look(t, truth, courses, negatives)).collect();
    let time = |percent: usize| {
        looks
            .iter()
            .find(|look| 100 * look.signalled.count >= percent * look.signalled.of)
            .map(|look| look.look)
    };
    EffectScore {
        rr,
        time_to_detect: negatives.map(|_| DetectionTimes {
            p25: time(25),
            p50: time(50),
            p80: time(80),
        }),
        looks,
    }
}

/// Moves the threshold until the error is within `target`, and returns the power there. The first
/// of `courses` are the negative controls.
pub fn matched(target: f64, courses: &[Vec<&Course>]) -> Matched {
    let mut strengths: Vec<f64> = courses[0].iter().map(|course| course.strength()).collect();
    strengths.sort_by(|a, b| b.total_cmp(a));
    let allowed = (target * strengths.len() as f64 + 1e-9) as usize;
    let threshold = strengths.get(allowed).copied().unwrap_or(f64::NEG_INFINITY);
    let beyond =
        |courses: &Vec<&Course>| Rate::among(courses, |course| course.strength() > threshold);
    let by_look = |courses: &Vec<&Course>| -> Vec<f64> {
        let at = |look| Rate::among(courses, |course| course.strength_by(look) > threshold).rate;
        (0..courses[0].readings.len()).map(at).collect()
    };
    let power_by_look: Vec<Vec<f64>> = courses[1..].iter().map(by_look).collect();
    let half = |shares: &Vec<f64>| shares.iter().position(|&share| share >= 0.5).map(|t| t + 1);
    Matched {
        look_of_half: power_by_look.iter().map(half).collect(),
        power_by_look,
        target,
        type_1_error: beyond(&courses[0]),
        power: courses[1..].iter().map(beyond).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Decision::{Safe, Signal, Undetermined};

    fn course(looks: &[(Decision, f64)]) -> Course {
        Course {
            readings: looks
                .iter()
                .map(|&(decision, x)| Some(Reading { decision, strength: x, futility: None }))
                .collect(),
            estimates: looks
                .iter()
                .map(|&(_, x)| {
                    (x != 0.0).then_some(Estimated {
                        point: x,
                        lower: x - 1.0,
                        upper: x + 1.0,
                        variance: 0.25,
                    })
                })
                .collect(),
        }
    }

    /// Newcombe (1998), Statistics in Medicine 17:857, Table II.
    #[test]
    fn wilson_intervals_are_the_published_ones() {
        for (count, of, lower, upper) in
            [(81, 263, 0.2553, 0.3662), (0, 20, 0.0, 0.1611), (1, 29, 0.0061, 0.1718)]
        {
            let rate = Rate::new(count, of);
            assert!(
                (rate.lower - lower).abs() < 1e-4 && (rate.upper - upper).abs() < 1e-4,
                "{rate:?}"
            );
        }
    }

    #[test]
    fn four_courses_score_as_by_hand() {
        let positives = [
            course(&[(Signal, 2.0), (Undetermined, 0.5)]),
            course(&[(Safe, -1.0), (Signal, 3.0)]),
            course(&[(Undetermined, 0.0), (Undetermined, 0.0)]),
            course(&[(Undetermined, 1.0), (Undetermined, 1.0)]),
        ];
        let negatives = [
            course(&[(Undetermined, 0.5), (Undetermined, 0.5)]),
            course(&[(Safe, 0.1), (Signal, 2.5)]),
        ];
        let positives: Vec<_> = positives.iter().collect();
        let negatives: Vec<_> = negatives.iter().collect();
        let scored = score(std::f64::consts::E, &positives, Some(&negatives));
        let last = scored.last();
        let times = scored.time_to_detect.unwrap();
        assert_eq!((times.p25, times.p50, times.p80), (Some(1), Some(2), None));
        let counts = [
            last.signalled,
            last.undetermined,
            last.contradicted,
            last.non_estimable,
            last.coverage.unwrap(),
        ];
        assert_eq!(
            counts.map(|rate| (rate.count, rate.of)),
            [(2, 4), (3, 4), (2, 4), (1, 4), (2, 3)]
        );
        assert_eq!((last.mse, last.precision), (Some(4.25 / 3.0), Some(4.0)));
        assert!((last.auc.unwrap() - 3.5 / 6.0).abs() < 1e-12);
        let power =
            |target| matched(target, &[negatives.clone(), positives.clone()]).power[0].count;
        assert_eq!([power(0.05), power(0.5)], [1, 3]);
        let at_half = matched(0.5, &[negatives, positives]);
        assert_eq!(
            (&at_half.power_by_look[0][..], at_half.look_of_half[0]),
            (&[0.5, 0.75][..], Some(1))
        );
    }
}
