//! The temporal scan: the run of days after a dose that holds the most events beyond its share of
//! the person-time.
//!
//! For a run with c of the n events and a share p of the time, the LLR is the binomial one,
//! c·log(c/np) + (n − c)·log((n − c)/(n − np)). `docs/reference/review.md` says how the scan is used.

use super::exposure::deviance;
use super::numeric::least_count;
use rand::SeedableRng;
use rand_distr::{Binomial, Distribution};

/// The number of random sets of onsets among which the real one is ranked.
pub const DRAWS: u32 = 9999;

/// The run of days with the highest LLR.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cluster {
    /// Its first and last days, as indices in the window. Both are included.
    pub first: usize,
    pub last: usize,
    pub cases: u64,
    pub llr: f64,
    /// The p-value, from its rank among seeded draws.
    pub p: f64,
}

/// Consecutive days, both ends included, with their share of the person-time.
#[derive(Debug, Clone, Copy)]
struct Run {
    first: usize,
    last: usize,
    share: f64,
}

impl Run {
    /// Returns the LLR of `cases` in this run out of `all_cases`, or 0 if that is no excess.
    fn llr(self, cases: u64, all_cases: u64) -> f64 {
        let c = cases as f64;
        let n = all_cases as f64;
        if c > n * self.share * (1.0 + 1e-12) {
            deviance(c, n * self.share) + deviance(n - c, n * (1.0 - self.share))
        } else {
            0.0
        }
    }
}

/// Returns every run of up to half a window of this many days.
fn runs(days: usize, time: &[f64]) -> Vec<Run> {
    let all_time: f64 = time.iter().sum();
    let mut runs = Vec::new();
    for first in 0..days {
        for last in first..days.min(first + days / 2) {
            let share = time[first..=last].iter().sum::<f64>() / all_time;
            runs.push(Run { first, last, share });
        }
    }
    runs
}

/// Returns the likeliest cluster, given the cases and the person-time on each day of the window.
/// There is none if no run has more than its share.
pub fn scan(cases: &[u64], time: &[f64]) -> Option<Cluster> {
    // An event on a day with no person-time says only that the doses are incomplete.
    let usable = |(&count, &time): (&u64, &f64)| if time > 0.0 { count } else { 0 };
    let cases: Vec<u64> = cases.iter().zip(time).map(usable).collect();
    let all_cases: u64 = cases.iter().sum();
    let runs = runs(cases.len(), time);
    let cluster = |run: &Run| {
        let cases = cases[run.first..=run.last].iter().sum();
        Cluster { first: run.first, last: run.last, cases, llr: run.llr(cases, all_cases), p: 1.0 }
    };
    // `max_by` takes the last of equals, so going backwards gives a tie to the earliest run.
    let best = runs.iter().rev().map(cluster).max_by(|a, b| a.llr.total_cmp(&b.llr));
    let best = best.filter(|best| best.llr > 1e-9)?;
    Some(Cluster { p: p_value(best, &runs, all_cases, time), ..best })
}

/// Returns the share of seeded draws, with the data counted as one, that have as high an LLR.
fn p_value(best: Cluster, runs: &[Run], all_cases: u64, time: &[f64]) -> f64 {
    // The count at which each run would do as well spares the draws their logarithms.
    let with_count = |&run: &Run| {
        let does_as_well = |cases| run.llr(cases, all_cases) >= best.llr * (1.0 - 1e-12);
        Some((run, least_count(1, all_cases, best.cases, does_as_well)?))
    };
    let needed: Vec<(Run, u64)> = runs.iter().filter_map(with_count).collect();
    let all_time: f64 = time.iter().sum();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut so_far = vec![0; time.len() + 1];
    let mut as_extreme = 0_u32;
    for _ in 0..DRAWS {
        // Each day takes a binomial share of the cases that are left, which makes them multinomial.
        let mut time_left = all_time;
        for (day, &time_of_day) in time.iter().enumerate() {
            let share = (time_of_day / time_left).clamp(0.0, 1.0);
            let law = Binomial::new(all_cases - so_far[day], share);
            so_far[day + 1] = so_far[day] + law.map_or(0, |law| law.sample(&mut random));
            time_left = (time_left - time_of_day).max(f64::MIN_POSITIVE);
        }
        if needed.iter().any(|(run, count)| so_far[run.last + 1] - so_far[run.first] >= *count) {
            as_extreme += 1;
        }
    }
    f64::from(1 + as_extreme) / f64::from(DRAWS + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By hand: three events all fall on one of four days with chance 1/16.
    #[test]
    fn the_likeliest_run_and_its_rank() {
        let found = scan(&[0, 3, 0, 0], &[1.0; 4]).unwrap();
        assert_eq!((found.first, found.last, found.cases), (1, 1, 3));
        assert!(
            (found.llr - 3.0 * 4_f64.ln()).abs() < 1e-12 && (found.p - 0.0625).abs() < 0.008,
            "{found:?}"
        );
        assert_eq!(scan(&[1, 3, 2, 0], &[1.0, 3.0, 2.0, 0.0]), None);
    }
}
