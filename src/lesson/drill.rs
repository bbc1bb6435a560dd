//! The blind drill: a synthetic study whose truth is hidden until the learner has made a call.

use super::scene::Scene;
use crate::analysis::Analyst;
use crate::analysis::sequential::USUAL_RR;
use crate::analysis::simulate::Scenario;
use crate::error::Result;
use crate::progress::Progress;
use crate::settings::{Method, Settings};
use crate::stats::generator;
use crate::text::{number, optional, plain};
use rand::RngExt;

const WEEKS: u64 = 26;
/// The true RRs that are drawn from. Half of the drills have no effect.
const EFFECTS: [f64; 6] = [1.0, 1.0, 1.0, 1.5, 2.0, 3.0];
/// The sizes of a week that are drawn from.
const SIZES: [f64; 4] = [0.25, 0.5, 1.0, 2.0];

/// One drill, which its seed fully determines.
#[derive(Debug, Clone)]
pub struct Drill {
    pub seed: u64,
    /// The true RR.
    pub rr: f64,
    pub scene: Scene,
}

impl Drill {
    pub fn new(seed: u64, progress: &Progress) -> Result<Self> {
        // The study itself is drawn from stream 0.
        let mut rng = generator(seed, 1);
        let rr = EFFECTS[rng.random_range(0..6_u8) as usize];
        let size = SIZES[rng.random_range(0..4_u8) as usize];
        let settings = Settings {
            seed,
            weeks: WEEKS,
            true_rr: vec![rr],
            size_per_week: Some(size),
            ..Settings::default()
        };
        let analyst = Analyst::new(Scenario::new(&settings)?.draw(0).study);
        Ok(Self { seed, rr, scene: Scene::new(&analyst, &settings, progress)? })
    }

    /// Returns the call that the evidence supported by a look, if it supported either.
    fn sound_call(&self, look: usize) -> Option<bool> {
        let upper = self.scene.at(look).evidence.rr_upper;
        let is_settled = upper.is_some_and(|upper| upper < USUAL_RR) || look + 1 == WEEKS as usize;
        let has_signalled = self.scene.outcome().signalled(Method::MaxSprt, look).is_some();
        (has_signalled || is_settled).then_some(has_signalled)
    }

    /// Judges a call by what was known when it was made, and not by how it turned out.
    pub fn is_right(&self, signal: bool, look: usize) -> bool {
        self.sound_call(look) == Some(signal)
    }

    /// Returns what the learner is told before making a call.
    pub fn brief(&self, look: usize) -> String {
        let evidence = self.scene.at(look).evidence;
        format!(
            "Week {} of {WEEKS}: {} observed, {} expected, RR {}.\nThis synthetic vaccine may or \
             may not raise the risk. Wait for more weeks, or make your call: a late signal costs \
             harm, and a false one costs trust.",
            look + 1,
            evidence.observed.unwrap_or(0),
            optional(evidence.expected),
            optional(evidence.rr),
        )
    }

    /// Returns the verdict on a call, and the truth.
    pub fn debrief(&self, signal: bool, look: usize) -> String {
        let truth = if self.rr > 1.0 {
            format!("the RR was {}", plain(self.rr))
        } else {
            "there was no effect".into()
        };
        let verdict = match (self.sound_call(look), signal) {
            (None, _) => "Too early: the counts had neither signalled nor ruled out a doubling",
            (Some(true), true) => "Right: the counts had crossed the boundary",
            (Some(true), false) => "A missed signal: the counts had crossed the boundary",
            (Some(false), true) => "A false alarm: the counts had not crossed the boundary",
            (Some(false), false) if look + 1 == WEEKS as usize => {
                "Right: the study ended with no signal"
            }
            (Some(false), false) => "Right: there was no signal, and a doubling was ruled out",
        };
        let rules = [Method::MaxSprt, Method::Bayes].map(|method| {
            let first = self.scene.outcome().first_signal.of(method);
            let when = first.map_or("never".into(), |week| format!("in week {week}"));
            format!("{} {when}", method.label())
        });
        let last = self.scene.at(WEEKS as usize - 1).evidence.rr.map_or_else(String::new, number);
        format!(
            "{verdict}. You called {} in week {}.\nIn truth {truth}. The rules signalled: {}. All \
             {WEEKS} weeks give RR {last}. A sound call can be unlucky, and a guess lucky.",
            if signal { "a signal" } else { "no signal" },
            look + 1,
            rules.join(", "),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blind_guess_is_never_right_however_it_turns_out() {
        for seed in 1..=12 {
            let drill = Drill::new(seed, &Progress::default()).unwrap();
            let has_signalled = drill.scene.outcome().first_signal.of(Method::MaxSprt);
            assert!(!drill.is_right(false, 0) || drill.scene.at(0).evidence.observed == Some(0));
            assert_eq!(drill.is_right(true, 0), has_signalled == Some(1));
            assert!(drill.is_right(has_signalled.is_some(), WEEKS as usize - 1));
        }
    }

    /// A class shares a seed. If a new version of a random-number crate changes this snapshot, keep
    /// the old drawing.
    #[test]
    fn each_seed_keeps_its_drill() {
        let line = |seed: u64| {
            let drill = Drill::new(seed, &Progress::default()).unwrap();
            let counts: Vec<_> = (0..WEEKS as usize)
                .filter_map(|look| drill.scene.at(look).evidence.observed)
                .collect();
            format!(
                "seed {seed}: RR {}, {} a week, {counts:?}\n",
                drill.rr,
                optional(drill.scene.at(0).evidence.expected)
            )
        };
        insta::assert_snapshot!((1..=12).chain([2026, u64::MAX]).map(line).collect::<String>());
    }
}
