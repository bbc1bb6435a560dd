//! Synthetic inputs, from fixed seeds.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal, Poisson};
use std::fmt::Write;

/// Poisson counts with a bias of N(0.2, 0.3²). Outcomes expect from 5 to 500 events in all, evenly on a log scale.
pub fn study(outcomes: usize, controls: usize, looks: usize) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut text = String::from("outcome,role,look,observed,expected\n");
    for i in 0..controls + outcomes {
        let (role, rank) = if i < controls {
            ("negative-control", i as f64 / controls as f64)
        } else {
            ("outcome", ((i - controls) as f64 + 0.5) / outcomes as f64)
        };
        let (total, rr) = (5.0 * 100_f64.powf(rank), Normal::new(0.2, 0.3_f64).unwrap().sample(&mut rng).exp());
        for look in 1..=looks {
            let expected = total / looks as f64 * rng.random_range(0.5..1.5);
            writeln!(
                text,
                "outcome {i},{role},{look},{},{expected:.6}",
                Poisson::new(expected * rr).unwrap().sample(&mut rng)
            )
            .unwrap();
        }
    }
    text
}
