//! The temporal scan: the run of days after a dose that holds the most events beyond its share of the person-time.

use super::exposure::deviance;
use rand::SeedableRng;
use rand_distr::{Binomial, Distribution};

pub const DRAWS: u32 = 9999;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cluster {
    /// Places in the window, both included.
    pub first: usize,
    pub last: usize,
    pub cases: u64,
    pub llr: f64,
    /// Its rank among seeded draws.
    pub p: f64,
}

/// `None` if no run of up to half the window has more than its share.
pub fn scan(cases: &[u64], time: &[f64]) -> Option<Cluster> {
    // An event on a day with no person-time says only that the doses are incomplete.
    let cases: Vec<u64> =
        cases.iter().zip(time).map(|(&own, &time)| if time > 0.0 { own } else { 0 }).collect();
    let (n, all, days) = (cases.iter().sum::<u64>(), time.iter().sum::<f64>(), cases.len());
    let llr = |c: u64, share: f64| {
        let (c, n) = (c as f64, n as f64);
        if c > n * share * (1.0 + 1e-12) {
            deviance(c, n * share) + deviance(n - c, n * (1.0 - share))
        } else {
            0.0
        }
    };
    let runs = (0..days)
        .flat_map(|first| (first..days.min(first + days / 2)).map(move |last| (first, last)));
    let runs: Vec<(usize, usize, f64)> = runs
        .map(|(first, last)| (first, last, time[first..=last].iter().sum::<f64>() / all))
        .collect();
    let cluster = |&(first, last, share): &(usize, usize, f64)| {
        let cases = cases[first..=last].iter().sum();
        Cluster { first, last, cases, llr: llr(cases, share), p: 1.0 }
    };
    let best = runs
        .iter()
        .rev()
        .map(cluster)
        .max_by(|a, b| a.llr.total_cmp(&b.llr))
        .filter(|best| best.llr > 1e-9)?;
    // The count at which each run would do as well spares the draws their logarithms.
    let needed = |&(first, last, share): &(usize, usize, f64)| {
        let count = super::numeric::least_count(1, n, best.cases, |c| {
            llr(c, share) >= best.llr * (1.0 - 1e-12)
        })?;
        Some((first, last + 1, count))
    };
    let needed: Vec<_> = runs.iter().filter_map(needed).collect();
    let (mut random, mut so_far) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), vec![0; days + 1]);
    let as_extreme = |_: &u32| {
        let mut left = all;
        for (day, &own) in time.iter().enumerate() {
            let draw = Binomial::new(n - so_far[day], (own / left).clamp(0.0, 1.0));
            so_far[day + 1] = so_far[day] + draw.map_or(0, |draw| draw.sample(&mut random));
            left = (left - own).max(f64::MIN_POSITIVE);
        }
        needed.iter().any(|&(first, end, count)| so_far[end] - so_far[first] >= count)
    };
    Some(Cluster {
        p: (1 + (0..DRAWS).filter(as_extreme).count()) as f64 / f64::from(DRAWS + 1),
        ..best
    })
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
