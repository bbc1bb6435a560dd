//! Published choices, each a shorthand for other settings.

use super::conditions::Condition;
use super::setting::Naming;
use super::value::{Value, Window, wanted_one_of};
use super::{Group, Key, Setting, Settings};
use serde_json::Value as Json;

type Assignments = &'static [(Key, &'static str)];

/// Each choice's word, with the values that it writes.
type Choices = &'static [(&'static str, Assignments)];

/// Bu et al. give 1.5, 4 and 10 as variances and the BETTER protocol as SDs; Li et al. use gamma priors.
const PRIORS: Choices = &[
    (
        "bu-conservative",
        &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "1.224744871391589")],
    ),
    ("bu-moderate", &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "2")]),
    (
        "bu-diffuse",
        &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "3.1622776601683795")],
    ),
    (
        "better-conservative",
        &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "1.5")],
    ),
    ("better-weak", &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "4")]),
    ("better-diffuse", &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, "10")]),
    (
        "li-0.1",
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, "0.1"),
        ],
    ),
    (
        "li-0.5",
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, "0.5"),
        ],
    ),
    (
        "li-1",
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, "1"),
        ],
    ),
    (
        "li-2",
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, "2"),
        ],
    ),
    (
        "li-5",
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, "5"),
        ],
    ),
];

/// The hyperpriors 2 and 0.5 are SDs in the authors' package and variances in their paper.
const HYPERPRIORS: Choices = &[
    ("package", &[(Key::BiasMeanPriorSd, "2"), (Key::BiasScalePriorSd, "0.5")]),
    (
        "paper",
        &[
            (Key::BiasMeanPriorSd, "1.4142135623730951"),
            (Key::BiasScalePriorSd, "0.7071067811865476"),
        ],
    ),
];

/// Shorthands that write other settings. They are applied first, so that those can refine them.
pub static PRESETS: &[Setting] = &[
    Setting::of::<String>(
        Key::PriorPreset,
        Group::Bayesian,
        &Naming {
            name: "prior-preset",
            label: "Published prior",
            help: "A prior from Bu et al., the BETTER protocol or Li et al.",
        },
        |setting, settings, texts| write(PRIORS, setting, settings, texts),
        |settings| in_force(PRIORS, settings),
    )
    .one_of(&words::<{ PRIORS.len() }>(PRIORS)),
    Setting::of::<String>(
        Key::BiasPreset,
        Group::Bias,
        &Naming {
            name: "bias-preset",
            label: "Bias priors as in the",
            help: "The hyperpriors as in the authors' package or in their paper",
        },
        |setting, settings, texts| write(HYPERPRIORS, setting, settings, texts),
        |settings| in_force(HYPERPRIORS, settings),
    )
    .one_of(&words::<{ HYPERPRIORS.len() }>(HYPERPRIORS))
    .only(&[Condition::FittedBias]),
];

const fn words<const N: usize>(choices: Choices) -> [&'static str; N] {
    let mut words = [""; N];
    let mut i = 0;
    while i < N {
        words[i] = choices[i].0;
        i += 1;
    }
    words
}

fn write(
    choices: Choices,
    preset: &Setting,
    settings: &mut Settings,
    texts: &[String],
) -> Result<(), String> {
    let wanted = texts.concat().trim().to_lowercase();
    let found = choices.iter().find(|(word, _)| *word == wanted);
    let (_, assignments) = found.ok_or_else(|| wanted_one_of(&wanted, preset.choices))?;
    assignments
        .iter()
        .try_for_each(|&(key, text)| settings.set(key, text))
        .map_err(|error| error.to_string())
}

/// Returns the word of the choice whose values the settings hold, if there is one.
fn in_force(choices: Choices, settings: &Settings) -> Json {
    let is_held = |&(key, text): &(Key, &str)| {
        let mut changed = settings.clone();
        changed.set(key, text).is_ok() && changed.get(key) == settings.get(key)
    };
    let found = choices.iter().find(|(_, assignments)| assignments.iter().all(is_held));
    found.map_or(Json::Null, |(word, _)| (*word).into())
}

/// The days at risk after a dose.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RiskWindow {
    Days(Window),
    /// Looked up by the name of each outcome.
    Published,
}

impl Value for RiskWindow {
    const PLACEHOLDER: &'static str = Window::PLACEHOLDER;
    const EXAMPLES: &'static [&'static str] =
        &["0-1", "0-7", "1-14", "1-21", "1-28", "1-42", "published"];

    fn parse(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("published") {
            return Ok(Self::Published);
        }
        published_window(text).map_or_else(|| Window::of_risk(text), Ok).map(Self::Days)
    }

    fn json(&self) -> Json {
        match self {
            Self::Days(window) => window.json(),
            Self::Published => "published".into(),
        }
    }
}

/// Risk windows from Table 8 of Samiullah et al., who cite the FDA's 2021 surveillance protocol.
const WINDOWS: &[(&[&str], i32, i32)] = &[
    (&["anaphylaxis", "anaphylacticreaction"], 0, 1),
    (
        &[
            "guillainbarresyndrome",
            "guillainbarre",
            "gbs",
            "bellspalsy",
            "narcolepsy",
            "appendicitis",
        ],
        1,
        42,
    ),
    (
        &[
            "encephalomyelitis",
            "encephalitis",
            "encephalomyelitisencephalitis",
            "transversemyelitis",
        ],
        1,
        42,
    ),
    (
        &[
            "myocarditis",
            "pericarditis",
            "myocarditispericarditis",
            "immunethrombocytopenia",
            "itp",
        ],
        1,
        42,
    ),
    (&["multisysteminflammatorysyndrome"], 1, 42),
    (
        &[
            "nonhemorrhagicstroke",
            "hemorrhagicstroke",
            "acutemyocardialinfarction",
            "deepveinthrombosis",
            "dvt",
        ],
        1,
        28,
    ),
    (&["pulmonaryembolism", "pe", "disseminatedintravascularcoagulation", "dic"], 1, 28),
];

/// The published risk window of an outcome, by its name.
pub fn published_window(outcome: &str) -> Option<Window> {
    use unicode_normalization::UnicodeNormalization;
    let name = outcome.split('(').next().unwrap_or(outcome).to_lowercase().replace("haem", "hem");
    let name: String = name.nfkd().filter(char::is_ascii_alphabetic).collect();
    WINDOWS
        .iter()
        .find(|(names, ..)| names.contains(&name.as_str()))
        .map(|&(_, first, last)| Window { first, last })
}
