//! What a header means: the field's usual names for each column.

use super::RateUnit;
use super::units::{scale, without_interval};
use crate::settings::Dating;
use crate::settings::Key;
use crate::study::names::{squashed, words};
use crate::study::{AGE, DOSE, SEX, SITE, VACCINE};
use std::collections::HashMap;
use std::sync::LazyLock;

/// A column of numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    Observed,
    Expected,
    Doses,
    PersonDays,
    PersonYears,
    Completeness,
    Ratio,
    Historical,
    Cases,
    Controls,
    Z,
    CaseProbability,
    RiskDays,
    ControlDays,
    Exposed,
    Unexposed,
    LogRr,
    SeLogRr,
    Rr,
    Lower,
    Upper,
    Point,
    Value,
    Gradient,
    Rate,
}

/// Each measure's own name, then its synonyms without spaces or punctuation. They include
/// those of R Sequential (`events`, `mu0`, `PersonTimeRatio`) and the OHDSI packages (`logRr`).
const MEASURES: [(Measure, &str, &str); Measure::COUNT] = [
    (
        Measure::Observed,
        "observed",
        "obs o events event reports report count n y yt k aes aefi aefis adverseevents observedevents observedcases observedreports observedoutcomes reported eventsreported casesreported reportedevents reportedcases",
    ),
    (
        Measure::Expected,
        "expected",
        "exp e mu mu0 mut μ μt muh0 expectedevents expectedcases expectedreports expectedoutcomes expectedunderh0",
    ),
    (
        Measure::Doses,
        "doses",
        "dosesgiven dosesadministered administered vaccinations vaccinated vaccinedoses dosecount ndoses",
    ),
    (
        Measure::PersonDays,
        "person_days",
        "persontimedays pdays daysatrisk exposedpersondays lstiwa",
    ),
    (Measure::PersonYears, "person_years", "persontimeyears pyears pyrs py pyar yearsatrisk"),
    (Measure::Completeness, "completeness", "pst proportioncomplete"),
    (Measure::Ratio, "person_time_ratio", ""),
    (Measure::Historical, "historical_events", "cc"),
    (
        Measure::Cases,
        "cases",
        "case riskevents riskcases riskwindowevents exposedevents exposedcases vaccinatedevents",
    ),
    (
        Measure::Controls,
        "controls",
        "controlevents controlcases controlwindowevents unexposedevents unexposedcases comparisonevents comparatorevents unvaccinatedevents unvaxedevents",
    ),
    (Measure::Z, "z", "zp matchingratio zratio"),
    (Measure::CaseProbability, "p", ""),
    (Measure::RiskDays, "risk_days", "riskpersondays risktime riskwindowdays"),
    (
        Measure::ControlDays,
        "control_days",
        "controlpersondays controltime controlwindowdays comparatordays unvaxpersondays unvaccinatedpersondays",
    ),
    (Measure::Exposed, "exposed", "exposedpersons exposedsubjects vaccinatedpersons"),
    (
        Measure::Unexposed,
        "unexposed",
        "unexposedpersons comparisonpersons comparatorpersons comparatorsubjects unvaccinatedpersons unvaccinated",
    ),
    (Measure::LogRr, "log_rr", "lnrr logirr loghr logor logrelativerisk logestimate"),
    (
        Measure::SeLogRr,
        "se_log_rr",
        "se selnrr selogirr seloghr selogor logrrse stderr stderror standarderror",
    ),
    (Measure::Rr, "rr", "irr relativerisk rateratio"),
    (Measure::Lower, "lower", "ci95lb lb95 lower95 lowerci cilower lcl"),
    (Measure::Upper, "upper", "ci95ub ub95 upper95 upperci ciupper ucl"),
    (Measure::Point, "point", "points"),
    (Measure::Value, "value", "values loglikelihood loglik ll"),
    (Measure::Gradient, "gradient", "gradients derivative derivatives"),
    (Measure::Rate, "rate", ""),
];

impl Measure {
    pub const COUNT: usize = Self::Rate as usize + 1;

    pub fn name(self) -> &'static str {
        MEASURES[self as usize].1
    }

    /// A number of events, which must be whole.
    pub fn is_count(self) -> bool {
        matches!(self, Self::Observed | Self::Cases | Self::Controls | Self::Historical)
    }

    /// Whether it adds up over looks.
    pub fn accrues(self) -> bool {
        use Measure::{
            Cases, ControlDays, Controls, Doses, Expected, Exposed, Observed, PersonDays,
            PersonYears, Ratio, RiskDays, Unexposed,
        };
        matches!(
            self,
            Observed
                | Expected
                | Doses
                | PersonDays
                | PersonYears
                | Ratio
                | Cases
                | Controls
                | RiskDays
                | ControlDays
                | Exposed
                | Unexposed
        )
    }

    /// Whether it is whole in practice, so that 1,234 can only be a thousand and more.
    pub fn is_whole(self) -> bool {
        self.is_count()
            || matches!(
                self,
                Self::Doses
                    | Self::PersonDays
                    | Self::RiskDays
                    | Self::ControlDays
                    | Self::Exposed
                    | Self::Unexposed
            )
    }
}

/// A column that tells the look.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    #[default]
    Look,
    /// With its calendar, if the header names one.
    Week(Option<Weeks>),
    Month,
    Period,
    /// With the end of its period that it marks, if the header says, and whether that period is a week.
    Date(Option<Edge>, bool),
    Year,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weeks {
    /// From Monday.
    Iso,
    /// From Sunday.
    Mmwr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    First,
    Last,
}

impl Timing {
    /// The lowest is preferred when a table has several.
    pub fn rank(self) -> u8 {
        match self {
            Self::Look => 0,
            Self::Week(_) => 1,
            Self::Month => 2,
            Self::Period => 3,
            Self::Date(..) => 4,
            Self::Year => 5,
        }
    }
}

/// The date of an event that a word in the header of a look names.
pub fn dating(word: &str) -> Option<Dating> {
    match word {
        "onset" | "symptom" | "event" => Some(Dating::Onset),
        "report" | "reported" | "reporting" | "received" | "receipt" | "notification"
        | "notified" => Some(Dating::Report),
        "vaccination" | "vaccinated" | "vax" | "immunisation" | "immunization"
        | "administration" | "administered" => Some(Dating::Vaccination),
        _ => None,
    }
}

/// The words of a header, parted also where a capital follows a small letter.
pub fn header_words(header: &str) -> Vec<String> {
    words(&split_camel_case(header))
}

/// How a role column is coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RoleCoding {
    Words,
    /// True for a negative control.
    Flag,
    /// 0 for a negative control.
    GroundTruth,
    /// 1 for a negative control, more for a positive one.
    TrueEffect,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Field {
    Timing(Timing),
    Outcome,
    OutcomeId,
    Role(RoleCoding),
    RiskWindow,
    /// One end of the risk window, in days after the dose.
    RiskDay(Edge),
    /// A setting that `prepare` counted under, and that the table carries with it.
    Carried(Key),
    Stratum(String),
    Number {
        measure: Measure,
        cumulative: bool,
    },
    Rate(RateUnit),
    Ignored,
}

const LABELS: &[(Field, &str, &str)] = &[
    (Field::Timing(Timing::Look), "look", "looks lookid test testid analysis interim sequenceid"),
    (
        Field::Timing(Timing::Week(None)),
        "week",
        "wk weeks studyweek calendarweek yearweek reportweek reportingweek surveillanceweek woche semaine semana",
    ),
    (
        Field::Timing(Timing::Week(Some(Weeks::Iso))),
        "iso_week",
        "weekiso yearweekiso isoyearweek kw",
    ),
    (
        Field::Timing(Timing::Week(Some(Weeks::Mmwr))),
        "mmwr_week",
        "weekmmwr mmwrwk cdcweek epiweek epiwk epidemiologicalweek",
    ),
    (
        Field::Timing(Timing::Month),
        "month",
        "months yearmonth calendarmonth studymonth reportmonth",
    ),
    (Field::Timing(Timing::Period), "period", "periodid timeperiod time timepoint t quarter day"),
    (Field::Timing(Timing::Date(None, false)), "date", "reportdate datum"),
    (
        Field::Timing(Timing::Date(Some(Edge::First), true)),
        "week_starting",
        "weekstart weekstartdate weekstartingdate weekbeginning weekcommencing weekof wc",
    ),
    (
        Field::Timing(Timing::Date(Some(Edge::Last), true)),
        "week_ending",
        "weekend weekended weekenddate weekendingdate",
    ),
    (
        Field::Timing(Timing::Date(Some(Edge::First), false)),
        "start_date",
        "periodstart periodstartdate",
    ),
    (
        Field::Timing(Timing::Date(Some(Edge::Last), false)),
        "end_date",
        "periodend periodenddate lookdate analysisdate asof asofdate cutoff cutoffdate",
    ),
    (Field::Timing(Timing::Year), "year", "yr isoyear epiyear mmwryear"),
    (
        Field::Outcome,
        "outcome",
        "outcomename aesi adverseevent eventname eventtype condition diagnosis reaction symptom symptoms preferredterm pt drugname",
    ),
    (Field::OutcomeId, "outcome_id", "outcomeconceptid"),
    (Field::Role(RoleCoding::Words), "role", "outcomerole outcometype controltype"),
    (Field::Role(RoleCoding::Flag), "negative_control", "isnegativecontrol nc"),
    (Field::Role(RoleCoding::GroundTruth), "ground_truth", ""),
    (Field::Role(RoleCoding::TrueEffect), "true_effect_size", "targeteffectsize"),
    (
        Field::RiskWindow,
        "risk_window",
        "window timeatrisk tar riskinterval riskperiod atriskwindow atriskperiod exposurewindow windowdays windowlength riskwindowlength riskperioddays riskintervaldays tardays",
    ),
    (
        Field::RiskDay(Edge::First),
        "risk_start",
        "riskwindowstart windowstart tarstart riskstartday startday",
    ),
    (Field::RiskDay(Edge::Last), "risk_end", "riskwindowend windowend tarend riskendday endday"),
    (Field::Carried(Key::CountedBy), "counted_by", ""),
    (Field::Carried(Key::Start), "study_start", ""),
    (Field::Carried(Key::End), "study_end", ""),
    (Field::Carried(Key::Vaccine), "study_vaccine", ""),
    (Field::Carried(Key::Dose), "study_dose", ""),
    (Field::Carried(Key::Where), "study_where", ""),
    (Field::Carried(Key::By), "study_by", ""),
];

const STRATA: [(&str, &str); 11] = [
    (AGE, "age ages agegrp ageband agecat agecategory agerange agestrata agestratum"),
    (SEX, "gender"),
    (SITE, "database databaseid datapartner centre center"),
    (DOSE, "dosenumber doseno dosenum"),
    (VACCINE, "vaccinename vaccinetype vaccinebrand vaccineproduct brand product manufacturer"),
    ("region", ""),
    ("state", ""),
    ("season", ""),
    ("ethnicity", ""),
    ("slice", ""),
    ("stratum", "strata"),
];

/// Words that say nothing about which column is meant.
const FILLERS: [&str; 14] = [
    "number",
    "num",
    "no",
    "nr",
    "of",
    "n",
    "count",
    "counts",
    "new",
    "weekly",
    "monthly",
    "total",
    "the",
    "incremental",
];
const CUMULATIVE: [&str; 6] = ["cumulative", "cum", "cumu", "cumul", "running", "accumulated"];

/// Every known spelling, without spaces or punctuation.
static SPELLINGS: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let strata = STRATA.iter().map(|s| (Field::Stratum(s.0.into()), s.0, s.1));
    let measures =
        MEASURES.iter().map(|m| (Field::Number { measure: m.0, cumulative: false }, m.1, m.2));
    let spell = |(field, name, synonyms): (Field, &'static str, &'static str)| {
        synonyms
            .split_whitespace()
            .chain([name])
            .map(move |spelling| (spelling.replace('_', ""), field.clone()))
    };
    strata.chain(LABELS.iter().cloned()).chain(measures).flat_map(spell).collect()
});

impl Field {
    pub fn of(header: &str) -> Option<Self> {
        if let Some(unit) = RateUnit::of(header) {
            return Some(Self::Rate(unit));
        }
        if let Some(field) = scale(header)
            .and_then(|(name, _)| Self::of(name))
            .filter(|f| f.measure().is_some_and(Measure::accrues))
        {
            return Some(field);
        }
        if let Some(limit) = limit(header) {
            return Some(Self::Number { measure: limit, cumulative: false });
        }
        let header = without_interval(header);
        let whole = squashed(header);
        if ["cumulative", "todate"]
            .iter()
            .any(|w| header.split_once('(').is_some_and(|(_, rest)| squashed(rest).contains(w)))
        {
            return Self::of(&format!("cumulative {}", header.split('(').next()?));
        }
        Self::exactly(&whole).or_else(|| Self::loosely(header)).or_else(|| {
            // "Expected (per 100)" must not be taken for a plain count.
            let (name, remark) = header.split_once(['(', '['])?;
            let is_scaled = remark.contains('%')
                || words(remark).iter().any(|w| w == "per" || w.ends_with("00"));
            Self::of(name).filter(|field| {
                !is_scaled || field.measure().is_none_or(|m| m == Measure::Completeness)
            })
        })
    }

    fn exactly(text: &str) -> Option<Self> {
        SPELLINGS.get(text).cloned()
    }

    fn loosely(header: &str) -> Option<Self> {
        let mut words = header_words(header);
        let length = words.len();
        if words.ends_with(&["to".into(), "date".into()]) {
            words.truncate(length - 2);
        }
        words.retain(|w| !CUMULATIVE.contains(&w.as_str()));
        let mut cumulative = words.len() < length;
        if let Some(rest) = words.first().and_then(|w| {
            CUMULATIVE.iter().find_map(|c| w.strip_prefix(c).filter(|r| Self::exactly(r).is_some()))
        }) {
            (words[0], cumulative) = (rest.into(), true);
        }
        let bare: Vec<&str> =
            words.iter().map(String::as_str).filter(|w| !FILLERS.contains(w)).collect();
        // "Cumulative report count, Y_t" ends in a symbol.
        let without_symbols: Vec<&str> =
            bare.iter().copied().filter(|w| w.chars().count() > 1).collect();
        let spellings = [words.concat(), bare.concat(), without_symbols.concat()];
        // "Week of onset" is a week.
        let undated = || {
            let rest: String = bare.iter().copied().filter(|word| dating(word).is_none()).collect();
            Self::exactly(&rest).filter(|field| matches!(field, Self::Timing(_)) && rest != "time")
        };
        match spellings.iter().find_map(|text| Self::exactly(text)).or_else(undated)? {
            Self::Number { measure, .. } => {
                Some(Self::Number { measure, cumulative: cumulative && measure.accrues() })
            }
            other => (!cumulative).then_some(other),
        }
    }

    /// The name that `--column` knows this field by.
    pub fn name(&self) -> String {
        match self {
            Self::Number { measure, cumulative: true } => format!("cumulative_{}", measure.name()),
            Self::Number { measure, .. } => measure.name().into(),
            Self::Stratum(name) => name.clone(),
            Self::Rate(unit) => unit.header(),
            Self::Ignored => "ignore".into(),
            label => LABELS.iter().find(|l| l.0 == *label).map_or("", |l| l.1).into(),
        }
    }

    pub fn measure(&self) -> Option<Measure> {
        match self {
            Self::Number { measure, .. } => Some(*measure),
            Self::Rate(_) => Some(Measure::Rate),
            _ => None,
        }
    }

    /// The names offered when the user maps a column.
    pub fn choices() -> Vec<String> {
        let common = "ignore look week iso_week mmwr_week month date week_starting week_ending year outcome role observed cumulative_observed expected cumulative_expected \
            doses cumulative_doses person_days person_years age_group sex site vaccine dose stratum rate_per_100000_person_years \
            rate_per_1000_person_years rate_per_million_person_years rate_per_person_day rate_per_100000_doses \
            rate_per_million_doses risk_window";
        let rest =
            MEASURES[Measure::Completeness as usize..Measure::Rate as usize].iter().map(|m| m.1);
        common.split_whitespace().chain(rest).map(String::from).collect()
    }
}

/// Which limit of an interval a header such as "Lower 95% CI" or "rate_ucl" names.
fn limit(header: &str) -> Option<Measure> {
    const BESIDE: [&str; 20] = [
        "ci",
        "cl",
        "limit",
        "bound",
        "confidence",
        "interval",
        "rate",
        "incidence",
        "ir",
        "rr",
        "per",
        "person",
        "years",
        "py",
        "pys",
        "doses",
        "k",
        "million",
        "of",
        "the",
    ];
    let mut words = header_words(header);
    words.retain(|word| !BESIDE.contains(&word.as_str()) && word != "95" && !word.ends_with("00"));
    match &words.concat()[..] {
        "lower" | "low" | "lo" | "lcl" | "lci" | "lb" => Some(Measure::Lower),
        "upper" | "high" | "hi" | "ucl" | "uci" | "ub" => Some(Measure::Upper),
        _ => None,
    }
}

fn split_camel_case(header: &str) -> String {
    let mut spaced = String::new();
    for c in header.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_are_known_by_their_usual_names() {
        for (header, name) in [
            (" Observed (n) ", "observed"),
            ("No. of reports", "observed"),
            ("Weekly Total Report", "observed"),
            ("Cumulative Report Count, Y_t", "cumulative_observed"),
            ("Observed (cumulative)", "cumulative_observed"),
            ("cum.mu0", "cumulative_expected"),
            ("cumEvents", "cumulative_observed"),
            ("Doses to date", "cumulative_doses"),
            ("Expected count", "expected"),
            ("seLogRr", "se_log_rr"),
            ("#Week", "week"),
            ("Week No.", "week"),
            ("Week of onset", "week"),
            ("Vaccination week ending", "week_ending"),
            ("YearWeekISO", "iso_week"),
            ("Risk period (days)", "risk_window"),
            ("Age Group (years)", "age_group"),
            ("Incidence per 100,000 PY", "rate_per_100000_person_years"),
        ] {
            assert_eq!(Field::of(header).map(|f| f.name()).as_deref(), Some(name), "{header}");
        }
        for header in ["Notes", "Observed/Expected", "Doses (per 100)", ""] {
            assert_eq!(Field::of(header), None, "{header}");
        }
    }

    #[test]
    fn every_offered_name_means_itself() {
        for name in Field::choices().into_iter().skip(1) {
            assert_eq!(Field::of(&name).map(|f| f.name()), Some(name));
        }
        assert!(MEASURES.iter().enumerate().all(|(i, m)| m.0 as usize == i));
    }
}
