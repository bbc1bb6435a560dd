//! The published experiments. A preset is one arm, or all the arms whose names begin with it.

use crate::error::{Error, Result};
use crate::notice::Concern;
use crate::settings::Settings;
use crate::text::{listed, quoted};

/// The presets that stand for a whole experiment.
pub const FAMILIES: [&str; 4] = ["schuemie", "bu-schedule", "bu-seasonal", "li"];

/// Returns the name of every arm, with its settings as `name=value` words.
fn arms() -> Vec<(String, String)> {
    let mut arms = Vec::new();
    // The sizes are those of the authors' scripts. Their SCCS has 10 days at risk among 100, less
    // what the end cuts off, and a case counts once both its dose and its event have come.
    let sccs = "model=binomial z=9.5 uptake=rising risk-window=0-0";
    for (design, model, small) in [("hc", "model=poisson", 1), ("sccs", sccs, 10)] {
        for (size, factor) in [("small", 1), ("large", 10)] {
            for (bias, mean, sd) in
                [("unbiased", 0.0, 0.0), ("spread", 0.0, 0.2), ("shifted", 0.2, 0.2)]
            {
                arms.push((
                    format!("schuemie-{design}-{size}-{bias}"),
                    format!(
                        "{model} size-per-week={} true-bias-mean={mean} true-bias-sd={sd} \
                         weeks=10 true-rr=1.5,2,4 outcomes=50 negative-controls=50 replicates=100 \
                         rules=p-value,calibrated-p,maxsprt,calibrated",
                        small * factor
                    ),
                ));
            }
        }
    }
    // The paper has 500 replicates, whose noise is as large as the differences between the plans.
    for (plan, looks) in [("oracle", 24), ("extended", 12), ("early-stop", 36)] {
        let words = format!(
            "weeks=24 size-per-week=10 looks={looks} max-expected={} replicates=5000 rules=maxsprt",
            10 * looks
        );
        arms.push((format!("bu-schedule-{plan}"), words));
    }
    // The seasons and the rate are those of the authors' script: 1 in 156 a week during the study,
    // and half as much again in half the persons. The drift is the paper's.
    arms.push((
        "bu-seasonal".into(),
        "persons=5000 weeks=52 true-rr=2 risk-window=1-42 drift=2 season-factors=1,0.6,1.3,0.8 \
         uptake=seasonal rate=20900"
            .into(),
    ));
    // Each of the paper's looks adds the whole window of 50,000 doses.
    for (name, rate) in [("low", 635.0), ("middle", 1270.0), ("high", 2540.0)] {
        let limit = rate / 1e5 * 500_000.0 * 8.0 / 365.25;
        arms.push((
            format!("li-{name}"),
            format!(
                "rate={rate} doses-per-week=50000 risk-window=0-7 counted-by=vaccination weeks=10 \
                 true-rr=1,1.2,1.5,2 replicates=1000 max-expected={limit} prior=gamma \
                 prior-variance=1 bayes-rule=interval interval=hdi rules=maxsprt,bayes"
            ),
        ));
    }
    arms
}

/// Returns the name and the settings of each arm of a preset.
pub fn preset(name: &str, defaults: &Settings) -> Result<Vec<(String, Settings)>> {
    let chosen = |(arm, _): &(String, String)| arm == name || arm.starts_with(&format!("{name}-"));
    let arm = |(name, words): (String, String)| {
        let mut settings = defaults.clone();
        for (key, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
            settings.set_named(key, value)?;
        }
        Ok((name, settings))
    };
    let found = arms().into_iter().filter(chosen).map(arm).collect::<Result<Vec<_>>>()?;
    if found.is_empty() {
        return Err(Error::new(Concern::Setting, format!("there is no preset {}", quoted(name)))
            .remedy(format!("The presets are {}.", listed(FAMILIES))));
    }
    Ok(found)
}
