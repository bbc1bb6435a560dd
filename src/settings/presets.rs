//! Published choices, each a shorthand for other settings.

use super::value::Window;

type Assignments = &'static [(&'static str, &'static str)];

/// Bu et al. give 1.5, 4 and 10 as variances and the BETTER protocol as SDs; Li et al. use gamma priors.
pub const PRIORS: &[(&str, Assignments)] = &[
    (
        "bu-conservative",
        &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "1.224744871391589")],
    ),
    ("bu-moderate", &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "2")]),
    ("bu-diffuse", &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "3.1622776601683795")]),
    ("better-conservative", &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "1.5")]),
    ("better-weak", &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "4")]),
    ("better-diffuse", &[("prior", "normal"), ("prior-mean", "0"), ("prior-sd", "10")]),
    (
        "li-0.1",
        &[("prior", "gamma"), ("prior-shape", ""), ("prior-rate", ""), ("prior-variance", "0.1")],
    ),
    (
        "li-0.5",
        &[("prior", "gamma"), ("prior-shape", ""), ("prior-rate", ""), ("prior-variance", "0.5")],
    ),
    (
        "li-1",
        &[("prior", "gamma"), ("prior-shape", ""), ("prior-rate", ""), ("prior-variance", "1")],
    ),
    (
        "li-2",
        &[("prior", "gamma"), ("prior-shape", ""), ("prior-rate", ""), ("prior-variance", "2")],
    ),
    (
        "li-5",
        &[("prior", "gamma"), ("prior-shape", ""), ("prior-rate", ""), ("prior-variance", "5")],
    ),
];

/// The hyperpriors 2 and 0.5 are SDs in the authors' package and variances in their paper.
pub const HYPERPRIORS: &[(&str, Assignments)] = &[
    ("package", &[("bias-mean-prior-sd", "2"), ("bias-scale-prior-sd", "0.5")]),
    (
        "paper",
        &[
            ("bias-mean-prior-sd", "1.4142135623730951"),
            ("bias-scale-prior-sd", "0.7071067811865476"),
        ],
    ),
];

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
