//! The settings whose value is one word from a list.

use super::value::{Value, choice, words};
use crate::stats::{IntervalKind, Tail};

words!(Tail { Upper = "upper", Lower = "lower", Two = "two" });
words!(IntervalKind { EqualTailed = "equal-tailed", Hdi = "hdi" });

choice!(
    /// The distribution of the counts when there is no effect.
    Model { Poisson = "poisson", Binomial = "binomial", Conditional = "conditional" }
);
choice!(
    /// The ways of deciding that run side by side in an analysis.
    Method {
        MaxSprt = "maxsprt",
        Calibrated = "calibrated",
        Bayes = "bayes",
        Corrected = "corrected",
        EValue = "e-value",
    }
);
choice!(
    /// How the outcomes of interest share alpha.
    Multiplicity { None = "none", Bonferroni = "bonferroni" }
);
choice!(
    /// The kind of boundary that the test statistic must cross.
    RuleKind { Flat = "flat", Spending = "spending", Wald = "wald" }
);
choice!(
    /// How alpha is spread over the looks.
    SpendingKind {
        Power = "power",
        Pocock = "pocock",
        ObrienFleming = "obrien-fleming",
        Wald = "wald",
        Optimal = "optimal",
    }
);
choice!(
    /// What optimal spending makes least.
    Objective { TimeToSignal = "time-to-signal", SampleSize = "sample-size" }
);
choice!(
    /// The rule whose error rates a design gives.
    TestKind { MaxSprt = "maxsprt", Bayes = "bayes", Corrected = "corrected", EValue = "e-value" }
);
choice!(
    /// The family of the prior on the effect.
    PriorFamily { Normal = "normal", Gamma = "gamma", Uniform = "uniform", Laplace = "laplace" }
);
choice!(
    /// What a Bayesian signal rests on.
    BayesRuleKind {
        Probability = "probability",
        Interval = "interval",
        BayesFactor = "bayes-factor",
    }
);
choice!(
    /// The shape of the distribution of bias over outcomes.
    BiasModel { Normal = "normal", T = "t" }
);
choice!(
    /// Which of an event's dates puts it in a period.
    Dating { Onset = "onset", Report = "report", Vaccination = "vaccination" }
);
choice!(
    /// What an empty cell means among counts and doses.
    Blank { Refuse = "refuse", Zero = "zero" }
);
choice!(DateOrder { DayFirst = "dmy", MonthFirst = "mdy" });
choice!(DecimalMark { Point = "point", Comma = "comma" });
choice!(Palette { Auto = "auto", Dark = "dark", Light = "light", Mono = "mono" });

choice!(
    /// How the doses of a simulation are spread over its weeks.
    Uptake { Even = "even", Wave = "wave", Rising = "rising", Seasonal = "seasonal" }
);
choice!(
    /// The rules that are compared: those that can give a verdict, and p-values that ignore the
    /// repeated looks.
    Candidate {
        PValue = "p-value",
        CalibratedP = "calibrated-p",
        MaxSprt = "maxsprt",
        Calibrated = "calibrated",
        Bayes = "bayes",
        Corrected = "corrected",
        EValue = "e-value",
    }
);

impl serde::Serialize for Candidate {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.field())
    }
}

impl Candidate {
    pub const ALL: [Self; 7] = [
        Self::PValue,
        Self::CalibratedP,
        Self::MaxSprt,
        Self::Calibrated,
        Self::Bayes,
        Self::Corrected,
        Self::EValue,
    ];

    /// Returns the rule's name in JSON.
    pub fn field(self) -> String {
        Self::CHOICES[self as usize].replace('-', "_")
    }
}

impl Value for Vec<Candidate> {
    const PLACEHOLDER: &'static str = "RULE,…";

    fn parse(text: &str) -> Result<Self, String> {
        text.split(',')
            .map(str::trim)
            .filter(|word| !word.is_empty())
            .map(Candidate::parse)
            .collect()
    }

    fn json(&self) -> serde_json::Value {
        self.iter().map(Candidate::json).collect()
    }
}

impl std::fmt::Display for Dating {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(Self::CHOICES[*self as usize])
    }
}

choice!(
    /// Where the people who review a signal have got to.
    ReviewStatus {
        UnderReview = "under-review",
        Confirmed = "confirmed",
        Refuted = "refuted",
        Closed = "closed",
    }
);

impl ReviewStatus {
    pub const ALL: [Self; 4] = [Self::UnderReview, Self::Confirmed, Self::Refuted, Self::Closed];

    pub fn words(self) -> &'static str {
        match self {
            Self::UnderReview => "under review",
            Self::Confirmed => "confirmed",
            Self::Refuted => "refuted",
            Self::Closed => "closed",
        }
    }
}

/// Stores each value as its word.
macro_rules! stored_as_words {
    ($($name:ty),+) => {$(
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Value::json(self).serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let word = String::deserialize(deserializer)?;
                Value::parse(&word).map_err(serde::de::Error::custom)
            }
        }
    )+};
}

stored_as_words!(Method, Dating, ReviewStatus);
