//! What a header means: the field's usual names for each column.

use super::units::{scale, without_interval};
use super::wording::{Wording, dating, header_words, is_filler};
use super::{Edge, Field, Measure, RateUnit, RoleCoding, Timing, Weeks, windows};
use crate::settings::Key;
use crate::study::names::{squashed, words};
use crate::study::{AGE, DOSE, SEX, SITE, VACCINE};
use std::collections::HashMap;
use std::sync::LazyLock;

/// Each measure's own name, then its synonyms without spaces or punctuation. They include
/// those of R Sequential (`events`, `mu0`, `PersonTimeRatio`) and the OHDSI packages (`logRr`).
const MEASURES: [(Measure, &str, &str); Measure::COUNT] = [
    (
        Measure::Observed,
        "observed",
        "obs o events event reports report count n y yt k aes aefi aefis adverseevents \
         observedevents observedcases observedreports observedoutcomes reported eventsreported \
         casesreported reportedevents reportedcases",
    ),
    (
        Measure::Expected,
        "expected",
        "exp e mu mu0 mut μ μt muh0 expectedevents expectedcases expectedreports \
         expectedoutcomes expectedunderh0",
    ),
    (
        Measure::Doses,
        "doses",
        "dosesgiven dosesadministered administered vaccinations vaccinated vaccinedoses \
         vaccinationdoses dosecount ndoses",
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
        "controlevents controlcases controlwindowevents unexposedevents unexposedcases \
         comparisonevents comparatorevents unvaccinatedevents unvaxedevents",
    ),
    (Measure::Z, "z", "zp matchingratio zratio"),
    (Measure::CaseProbability, "p", ""),
    (Measure::RiskDays, "risk_days", "riskpersondays risktime riskwindowdays"),
    (
        Measure::ControlDays,
        "control_days",
        "controlpersondays controltime controlwindowdays comparatordays unvaxpersondays \
         unvaccinatedpersondays",
    ),
    (Measure::Exposed, "exposed", "exposedpersons exposedsubjects vaccinatedpersons"),
    (
        Measure::Unexposed,
        "unexposed",
        "unexposedpersons comparisonpersons comparatorpersons comparatorsubjects \
         unvaccinatedpersons unvaccinated",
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
    (Measure::DoseInterval, "dose_interval", "doseintervaldays daysbetweendoses"),
    (Measure::Rate, "rate", ""),
];

/// The columns that are not measures, each with its name and its synonyms.
const LABELS: &[(Field, &str, &str)] = &[
    (Field::Timing(Timing::Look), "look", "looks lookid test testid analysis interim sequenceid"),
    (
        Field::Timing(Timing::Week(None)),
        "week",
        "wk weeks studyweek calendarweek yearweek reportweek reportingweek surveillanceweek \
         woche semaine semana",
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
        "outcomename aesi adverseevent eventname eventtype condition diagnosis reaction symptom \
         symptoms preferredterm pt drugname",
    ),
    (Field::OutcomeId, "outcome_id", "outcomeconceptid"),
    (Field::Role(RoleCoding::Words), "role", "outcomerole outcometype controltype"),
    (Field::Role(RoleCoding::Flag), "negative_control", "isnegativecontrol nc"),
    (Field::Role(RoleCoding::GroundTruth), "ground_truth", ""),
    (Field::Role(RoleCoding::TrueEffect), "true_effect_size", "targeteffectsize"),
    (
        Field::RiskWindow,
        "risk_window",
        "window timeatrisk tar riskinterval riskperiod atriskwindow atriskperiod exposurewindow \
         windowdays windowlength riskwindowlength riskperioddays riskintervaldays tardays",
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

/// The strata that are known by name, each with its synonyms.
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

/// Every known spelling, without spaces or punctuation.
static SPELLINGS: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let strata =
        STRATA.iter().map(|&(name, synonyms)| (Field::Stratum(name.into()), name, synonyms));
    let measures = MEASURES.iter().map(|&(measure, name, synonyms)| {
        (Field::Number { measure, cumulative: false }, name, synonyms)
    });
    let spell = |(field, name, synonyms): (Field, &'static str, &'static str)| {
        synonyms
            .split_whitespace()
            .chain([name])
            .map(move |spelling| (spelling.replace('_', ""), field.clone()))
    };
    strata.chain(LABELS.iter().cloned()).chain(measures).flat_map(spell).collect()
});

impl Measure {
    /// Returns the name that messages and `--column` know the measure by.
    pub fn name(self) -> &'static str {
        let (_, name, _) = MEASURES[self as usize];
        name
    }
}

/// Whether a header such as "Case no." or "Report ID" says that its column tells records apart.
pub fn is_identifier(header: &str) -> bool {
    let words = header_words(&header.replace('#', " no"));
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    matches!(
        words[..],
        [.., "id" | "code"]
            | [
                "case" | "report" | "event" | "record" | "patient" | "serial" | "row",
                "no" | "nr" | "num" | "number"
            ]
    )
}

impl Field {
    /// Returns what a header proposes. A remark in brackets may hold words that are not understood.
    pub fn of(header: &str) -> Option<Self> {
        Self::of_every_word(header).or_else(|| Self::before_remark(without_interval(header)))
    }

    /// Returns what a header means, if each of its words is understood.
    pub(super) fn of_every_word(header: &str) -> Option<Self> {
        if let Some(unit) = RateUnit::of(header) {
            return Some(Self::Rate(unit));
        }
        if let Some(field) = scale(header)
            .and_then(|(name, _)| Self::of_every_word(name))
            .filter(|f| f.measure().is_some_and(Measure::accrues))
        {
            return Some(field);
        }
        if let Some(limit) = limit(header) {
            return Some(Self::Number { measure: limit, cumulative: false });
        }
        let header = without_interval(header);
        let field = Self::exactly(&squashed(header)).or_else(|| Self::loosely(header))?;
        (field.measure().is_none() || !is_identifier(header)).then_some(field)
    }

    /// Reads a header as far as its brackets, unless they make its numbers a share or a rate.
    fn before_remark(header: &str) -> Option<Self> {
        let (name, remark) = header.split_once(['(', '['])?;
        // "Expected (per 100)" must not be taken for a plain count.
        let words = words(remark);
        let is_per_period = |pair: &[String]| windows::days_in(&pair[1]).is_some();
        let is_share = remark.contains('%')
            || words.windows(2).any(|pair| pair[0] == "per" && !is_per_period(pair));
        let is_scaled = words.iter().any(|word| word.ends_with("00"));
        match Self::of_every_word(name.trim_end())? {
            field if field.measure().is_none_or(|m| m == Measure::Completeness) => Some(field),
            Self::Number { measure, cumulative } if measure.accrues() && !is_share => {
                let cumulative = cumulative || Wording::of(remark).is_cumulative;
                Some(Self::Number { measure, cumulative })
            }
            field => (!is_share && !is_scaled).then_some(field),
        }
    }

    /// Looks up a spelling that has no spaces or punctuation.
    pub(super) fn exactly(text: &str) -> Option<Self> {
        SPELLINGS.get(text).cloned()
    }

    /// Reads a header without its fillers, or its words for running totals, dating or units.
    fn loosely(header: &str) -> Option<Self> {
        let Wording { words, is_cumulative } = Wording::of(header);
        let bare: Vec<&str> = words.iter().map(String::as_str).filter(|w| !is_filler(w)).collect();
        let without = |is_dropped: fn(&str) -> bool| -> String {
            bare.iter().copied().filter(|word| !is_dropped(word)).collect()
        };
        // "Week of onset" is a week.
        let undated = || {
            let rest = without(|word| dating(word).is_some());
            Self::exactly(&rest).filter(|field| matches!(field, Self::Timing(_)) && rest != "time")
        };
        let in_unit = || {
            let rest = without(|word| word == "in" || windows::days_in(word).is_some());
            Self::exactly(&rest).filter(Self::is_window)
        };
        let found = Self::exactly(&words.concat())
            .or_else(|| Self::exactly(&bare.concat()))
            .or_else(|| Self::before_symbol(&bare))
            .or_else(undated)
            .or_else(in_unit)?;
        match found {
            Self::Number { measure, .. } => {
                Some(Self::Number { measure, cumulative: is_cumulative && measure.accrues() })
            }
            other => (!is_cumulative).then_some(other),
        }
    }

    /// Reads "Report count, Y_t", which ends in its own symbol. Other letters name something.
    fn before_symbol(words: &[&str]) -> Option<Self> {
        let end = words.iter().rposition(|word| word.chars().count() > 1)? + 1;
        let field = Self::exactly(&words[..end].concat())?;
        let symbol = words[end..].concat();
        let is_its_symbol = match &field {
            Self::Number { .. } => {
                let letter = symbol.trim_end_matches(['t', 'i']);
                letter.is_empty() || Self::exactly(letter).as_ref() == Some(&field)
            }
            Self::Stratum(_) => !symbol.contains(char::is_numeric),
            _ => true,
        };
        is_its_symbol.then_some(field)
    }

    /// Whether the column gives the risk window, or one end of it.
    pub fn is_window(&self) -> bool {
        matches!(self, Self::RiskWindow | Self::RiskDay(_))
    }

    /// Returns the name that `--column` knows this field by.
    pub fn name(&self) -> String {
        match self {
            Self::Number { measure, cumulative: true } => format!("cumulative_{}", measure.name()),
            Self::Number { measure, .. } => measure.name().into(),
            Self::Stratum(name) => name.clone(),
            Self::Rate(unit) => unit.header(),
            Self::Ignored => "ignore".into(),
            label => {
                let entry = LABELS.iter().find(|(field, ..)| field == label);
                entry.map_or("", |&(_, name, _)| name).into()
            }
        }
    }

    /// Returns the names that are offered when the user maps a column.
    pub fn choices() -> Vec<String> {
        let common = "ignore look week iso_week mmwr_week month date week_starting week_ending \
            year outcome role observed cumulative_observed expected cumulative_expected doses \
            cumulative_doses person_days person_years age_group sex site vaccine dose stratum \
            rate_per_100000_person_years rate_per_1000_person_years rate_per_million_person_years \
            rate_per_person_day rate_per_100000_doses rate_per_million_doses risk_window";
        let rest = MEASURES[Measure::Completeness as usize..Measure::Rate as usize]
            .iter()
            .map(|&(_, name, _)| name);
        common.split_whitespace().chain(rest).map(String::from).collect()
    }
}

/// Returns which limit of an interval a header such as "Lower 95% CI" or "rate_ucl" names.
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
            ("Observed (non-cumulative)", "observed"),
            ("Not cumulative doses", "doses"),
            ("Doses (kumuliert)", "cumulative_doses"),
            ("risk_window_weeks", "risk_window"),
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
        for header in
            ["Notes", "Observed/Expected", "Doses (per 100)", "", "A observed", "Case no."]
        {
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
