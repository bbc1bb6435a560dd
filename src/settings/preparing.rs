//! The values of the settings that turn records into looks.

use super::value::{Value, choice};
use serde_json::{Value as Json, json};
use std::path::PathBuf;

choice!(
    /// Where the person-time of a line list comes from.
    Denominator { Doses = "doses", Reporters = "reporters" }
);
choice!(
    /// What the events of a line list are compared with.
    Comparator {
        Rate = "rate",
        ControlWindow = "control-window",
        Unvaccinated = "unvaccinated",
        Concurrent = "concurrent",
        OtherVaccines = "other-vaccines",
    }
);
choice!(
    /// Which reports are merged into one.
    Duplicates { Identifier = "identifier", Alike = "alike", Keep = "keep" }
);
choice!(
    /// What rows are that share an identifier but disagree.
    SameIdentifier { DifferentReports = "different-reports", FollowUps = "follow-ups" }
);
choice!(
    /// Which of several dates in one cell counts.
    SeveralDates { Nearest = "nearest", First = "first", Missing = "missing" }
);
choice!(
    /// Whether a longer term that holds a wanted reaction counts as it.
    ReactionMatch { Exact = "exact", Part = "part" }
);
choice!(
    /// How completeness is estimated. The ideas are those of Samiullah et al., Table 11.
    CompletenessMethod {
        ChainLadder = "chain-ladder",
        Idea1 = "idea-1",
        Idea2 = "idea-2",
        Idea3 = "idea-3",
        Idea4 = "idea-4",
        Idea5 = "idea-5",
    }
);

/// Where the delays come from by which late reports are allowed for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Completeness {
    None,
    /// The line list's own delays.
    Concurrent,
    /// A table from an earlier season.
    Historical(PathBuf),
}

impl Value for Completeness {
    const PLACEHOLDER: &'static str = "none|concurrent|FILE";
    const EXAMPLES: &'static [&'static str] = &["none", "concurrent"];

    fn parse(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "" => Err("Give none, concurrent or the name of a table.".into()),
            "none" => Ok(Self::None),
            "concurrent" => Ok(Self::Concurrent),
            _ => Ok(Self::Historical(text.into())),
        }
    }

    fn json(&self) -> Json {
        match self {
            Self::None => json!("none"),
            Self::Concurrent => json!("concurrent"),
            Self::Historical(path) => path.json(),
        }
    }
}

/// How the ages of a line list are grouped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AgeBands {
    None,
    /// Bands of this many years, the last open from about 80.
    Width(u32),
    /// The first age of each band.
    From(Vec<u32>),
    /// This many bands with about equal numbers of reports.
    Quantiles(u32),
}

impl Value for AgeBands {
    const PLACEHOLDER: &'static str = "BANDS";
    const EXAMPLES: &'static [&'static str] = &["none", "10", "5", "0,18,40,65", "quantiles:4"];

    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        let ages = text
            .trim_start_matches("quantiles:")
            .split(',')
            .map(|age| age.trim().parse().ok().filter(|&age| age <= 120));
        match ages.collect::<Option<Vec<u32>>>().as_deref() {
            _ if text == "none" => Ok(Self::None),
            Some(&[bands @ 2..=50]) if text.starts_with('q') => Ok(Self::Quantiles(bands)),
            Some(&[width @ 1..=120]) if !text.starts_with('q') => Ok(Self::Width(width)),
            Some(ages @ [_, _, ..]) if ages.is_sorted_by(|a, b| a < b) => {
                Ok(Self::From(ages.into()))
            }
            _ => Err(
                "Give a width such as 10, rising first ages such as 0,18,65, quantiles:4, or none."
                    .into(),
            ),
        }
    }

    fn json(&self) -> Json {
        json!(match self {
            Self::None => "none".into(),
            Self::Width(width) => width.to_string(),
            Self::From(ages) => ages.iter().map(u32::to_string).collect::<Vec<_>>().join(","),
            Self::Quantiles(bands) => format!("quantiles:{bands}"),
        })
    }
}
