//! Reporting delay: the share of a period's reports that has arrived.

/// Reports whose onset was on day `onset` and that took `delay` days to arrive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Delayed {
    pub onset: usize,
    pub delay: usize,
    pub reports: u64,
}

/// Returns P(delay ≤ d) for d up to `today`, from the reports that have arrived by then, and the
/// variance of its logarithm by Greenwood's formula.
///
/// Recent onsets can only show short delays. The chain ladder allows for that right truncation:
/// the step from d − 1 to d is estimated only from onsets that are at least d days old.
pub fn chain_ladder(reports: &[Delayed], today: usize) -> (Vec<f64>, Vec<f64>) {
    // A report is comparable at each d from its delay to the age of its onset. The two ends of that
    // run are entered here, and added up below.
    let mut at_delay = vec![0.0; today + 1];
    let mut comparable = vec![0.0; today + 2];
    for report in reports.iter().filter(|report| report.onset + report.delay <= today) {
        let count = report.reports as f64;
        at_delay[report.delay] += count;
        comparable[report.delay] += count;
        comparable[today - report.onset + 1] -= count;
    }
    for d in 1..=today {
        comparable[d] += comparable[d - 1];
    }
    let mut arrived = vec![1.0; today + 1];
    let mut variance = vec![0.0; today + 1];
    for d in (1..=today).rev() {
        // A step with no earlier report to compare with would make everything before it zero.
        let step =
            if comparable[d] > at_delay[d] { 1.0 - at_delay[d] / comparable[d] } else { 1.0 };
        arrived[d - 1] = arrived[d] * step;
        variance[d - 1] =
            variance[d] + if step < 1.0 { (1.0 - step) / (step * comparable[d]) } else { 0.0 };
    }
    (arrived, variance)
}

/// Returns the days on which a backlog arrived: ten or more late reports, and more than all that
/// came in the two weeks before. Such delays say nothing of the next ones.
pub fn backlogs(reports: &[Delayed]) -> Vec<usize> {
    let days = reports.iter().map(|report| report.onset + report.delay + 1).max().unwrap_or(0);
    let mut all = vec![0; days];
    let mut late = vec![0; days];
    for report in reports {
        let arrival = report.onset + report.delay;
        all[arrival] += report.reports;
        if report.delay > 14 {
            late[arrival] += report.reports;
        }
    }
    (0..days)
        .filter(|&day| late[day] >= 10 && late[day] > all[day.saturating_sub(14)..day].iter().sum())
        .collect()
}

/// The five ways to estimate completeness in Samiullah et al., Table 11.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Idea {
    /// The share of all eventual reports that belong to this week or a later one.
    EventualFromHereOn,
    /// The reports that have arrived over the eventual ones, both up to this week.
    CumulativeRatio,
    /// The share of all eventual reports that belong to this week or an earlier one.
    EventualSoFar,
    /// The share of the reports in hand that belong to this week or a later one.
    ArrivedFromHereOn,
    /// The reports that have arrived over the eventual ones, for this week alone.
    WeeklyRatio,
}

impl Idea {
    /// Returns each week's completeness, from its reports that have `arrived` and those that it has
    /// in the end.
    pub fn completeness(self, arrived: &[f64], eventual: &[f64]) -> Vec<f64> {
        let sum = |counts: &[f64]| counts.iter().sum::<f64>();
        let ratio = |t: usize| match self {
            Self::EventualFromHereOn => sum(&eventual[t..]) / sum(eventual),
            Self::CumulativeRatio => sum(&arrived[..=t]) / sum(&eventual[..=t]),
            Self::EventualSoFar => sum(&eventual[..=t]) / sum(eventual),
            Self::ArrivedFromHereOn => sum(&arrived[t..]) / sum(arrived),
            Self::WeeklyRatio => arrived[t] / eventual[t],
        };
        // 0/0 is a week with nothing missing.
        (0..arrived.len()).map(|t| ratio(t).min(1.0)).collect()
    }
}

/// Applies the averaging rule of Samiullah et al. Of s weeks, each after the first ⌈s / `parts`⌉
/// becomes the mean of that many before it.
pub fn average_later_weeks(completeness: &mut [f64], parts: usize) {
    let span = completeness.len().div_ceil(parts);
    for t in span..completeness.len() {
        completeness[t] = completeness[t - span..t].iter().sum::<f64>() / span as f64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;
    use rand_distr::{Distribution, Geometric, Poisson};

    #[test]
    fn the_ideas_reproduce_samiullah_table_11() {
        let arrived = [6.0, 24.0, 58.0, 62.0, 78.0, 19.0, 9.0, 9.0];
        let eventual = [6.0, 25.0, 68.0, 72.0, 88.0, 21.0, 25.0, 27.0];
        for (idea, printed) in [
            (Idea::EventualFromHereOn, [1.0, 0.98, 0.91, 0.70, 0.49, 0.22, 0.16, 0.08]),
            (Idea::CumulativeRatio, [1.0, 0.97, 0.89, 0.88, 0.88, 0.88, 0.84, 0.80]),
            (Idea::EventualSoFar, [0.02, 0.09, 0.30, 0.52, 0.78, 0.84, 0.92, 1.0]),
            (Idea::ArrivedFromHereOn, [1.0, 0.98, 0.89, 0.67, 0.43, 0.14, 0.07, 0.03]),
            (Idea::WeeklyRatio, [1.0, 0.96, 0.85, 0.86, 0.89, 0.91, 0.36, 0.33]),
        ] {
            // The paper rounds twice in two cells: 161/332 is 0.485 and 19/21 is 0.905.
            let ours = idea.completeness(&arrived, &eventual);
            assert!(
                ours.iter().zip(printed).all(|(a, b)| (a - b).abs() < 0.0053),
                "{idea:?}: {ours:?}"
            );
        }
    }

    #[test]
    fn averaging_fills_the_later_half() {
        let mut weeks = [1.0, 0.5, 0.0, 0.0];
        average_later_weeks(&mut weeks, 2);
        assert_eq!(weeks, [1.0, 0.5, 0.75, 0.625]);
    }

    #[test]
    fn the_chain_ladder_is_unbiased_where_the_raw_shares_are_not() {
        // A growing campaign, so that most onsets are recent, with geometric delays.
        const RUNS: f64 = 400.0;
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        let mut ladder = [0.0; 15];
        let mut raw = 0.0;
        for _ in 0..RUNS as usize {
            let mut reports = Vec::new();
            for onset in 0..70 {
                let count =
                    Poisson::new(1.0 + 0.2 * onset as f64).unwrap().sample(&mut rng) as usize;
                reports.extend((0..count).map(|_| Delayed {
                    onset,
                    delay: Geometric::new(0.12).unwrap().sample(&mut rng) as usize,
                    reports: 1,
                }));
            }
            for (sum, share) in ladder.iter_mut().zip(chain_ladder(&reports, 69).0) {
                *sum += share / RUNS;
            }
            reports.retain(|report| report.onset + report.delay <= 69);
            raw += reports.iter().filter(|r| r.delay <= 6).count() as f64
                / reports.len() as f64
                / RUNS;
        }
        let truth = |d: usize| 1.0 - 0.88_f64.powi(d as i32 + 1);
        assert!((0..15).all(|d| (ladder[d] - truth(d)).abs() < 0.006), "{ladder:?}");
        assert!(raw - truth(6) > 0.05);
    }

    #[test]
    fn late_reports_are_a_backlog_only_if_they_outnumber_the_fortnight_before() {
        let late = Delayed { onset: 0, delay: 30, reports: 10 };
        let prompt = Delayed { onset: 24, delay: 1, reports: 10 };
        assert_eq!(backlogs(&[late]), [30]);
        assert!(backlogs(&[late, prompt]).is_empty());
    }
}
