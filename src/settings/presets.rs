//! Published choices, each a shorthand for other settings.

use super::conditions::Condition;
use super::setting::Naming;
use super::value::{Value, Window, wanted_one_of};
use super::{Group, Key, Setting, Settings};
use serde_json::Value as Json;
use unicode_normalization::UnicodeNormalization;

type Assignments = &'static [(Key, &'static str)];

/// Each choice's word, with the values that it writes.
type Choices = &'static [(&'static str, Assignments)];

/// Assigns a normal prior on log RR with mean 0 and this SD.
macro_rules! normal {
    ($sd:literal) => {
        &[(Key::Prior, "normal"), (Key::PriorMean, "0"), (Key::PriorSd, $sd)]
    };
}

/// Assigns a gamma prior with this variance. A shape and rate would overrule it, so they are unset.
macro_rules! gamma {
    ($variance:literal) => {
        &[
            (Key::Prior, "gamma"),
            (Key::PriorShape, ""),
            (Key::PriorRate, ""),
            (Key::PriorVariance, $variance),
        ]
    };
}

/// Bu et al. give 1.5, 4 and 10 as variances and the BETTER protocol as SDs; Li et al. use gamma
/// priors.
const PRIORS: Choices = &[
    ("bu-conservative", normal!("1.224744871391589")),
    ("bu-moderate", normal!("2")),
    ("bu-diffuse", normal!("3.1622776601683795")),
    ("better-conservative", normal!("1.5")),
    ("better-weak", normal!("4")),
    ("better-diffuse", normal!("10")),
    ("li-0.1", gamma!("0.1")),
    ("li-0.5", gamma!("0.5")),
    ("li-1", gamma!("1")),
    ("li-2", gamma!("2")),
    ("li-5", gamma!("5")),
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

/// Returns the word of each choice. A constant function cannot use an iterator.
const fn words<const N: usize>(choices: Choices) -> [&'static str; N] {
    let mut words = [""; N];
    let mut i = 0;
    while i < N {
        let (word, _) = choices[i];
        words[i] = word;
        i += 1;
    }
    words
}

/// Writes the values of the choice that `texts` names.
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
        match published_window(text) {
            Some(window) => Ok(Self::Days(window)),
            None => Window::of_risk(text).map(Self::Days),
        }
    }

    fn json(&self) -> Json {
        match self {
            Self::Days(window) => window.json(),
            Self::Published => "published".into(),
        }
    }
}

/// Risk windows from Table 8 of Samiullah et al., who cite the FDA's 2021 surveillance protocol.
const WINDOWS: &[(Window, &[&str])] = &[
    (Window { first: 0, last: 1 }, &["anaphylaxis", "anaphylacticreaction"]),
    (
        Window { first: 1, last: 42 },
        &[
            "guillainbarresyndrome",
            "guillainbarre",
            "gbs",
            "bellspalsy",
            "narcolepsy",
            "appendicitis",
            "encephalomyelitis",
            "encephalitis",
            "encephalomyelitisencephalitis",
            "transversemyelitis",
            "myocarditis",
            "pericarditis",
            "myocarditispericarditis",
            "immunethrombocytopenia",
            "itp",
            "multisysteminflammatorysyndrome",
        ],
    ),
    (
        Window { first: 1, last: 28 },
        &[
            "nonhemorrhagicstroke",
            "hemorrhagicstroke",
            "acutemyocardialinfarction",
            "deepveinthrombosis",
            "dvt",
            "pulmonaryembolism",
            "pe",
            "disseminatedintravascularcoagulation",
            "dic",
        ],
    ),
];

/// Returns the published risk window of an outcome. Case, accents, punctuation and anything in
/// brackets do not matter in its name.
pub fn published_window(outcome: &str) -> Option<Window> {
    let name = outcome.split('(').next().unwrap_or(outcome).to_lowercase().replace("haem", "hem");
    let name: String = name.nfkd().filter(char::is_ascii_alphabetic).collect();
    WINDOWS.iter().find(|(_, names)| names.contains(&name.as_str())).map(|&(window, _)| window)
}
