//! The columns of a line list, including those of VAERS's three public files.

use super::guess::Sample;
use super::{Field, Mapping};
use crate::error::{Error, Need};
use crate::input::source::OPEN_ALONE;
use crate::input::table::Table;
use crate::notice::{Concern, Words};
use crate::study::names::squashed;

/// What a column of a line list holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Column {
    Id,
    Vaccinated,
    Onset,
    Reported,
    Submitted,
    Born,
    DaysToOnset,
    HoursToOnset,
    OnsetUnit,
    Age,
    Sex,
    Reactions,
    Vaccine,
    Dose,
    Status,
    /// Parts of the age in years, to be added where no age is stated.
    CalculatedAge,
    /// 1 for a first report, and more for its follow-ups.
    Order,
    AgeUnit,
}

/// Each column's name, and its synonyms without spaces or punctuation, in the order of [`Column`].
pub const NAMES: [(Column, &str, &str); 18] = [
    (
        Column::Id,
        "report_id",
        "id vacid vaersid vaccineeid caseid casenumber reportnumber recordid reference \
            safetyreportid patientid personid",
    ),
    (
        Column::Vaccinated,
        "vaccination_date",
        "timeofvaccination vaccinationtime vaxdate vaccinedate vaccdate datevaccinated \
            dateofvaccination vaccinatedon immunisationdate immunizationdate dosedate \
            administrationdate exposuredate",
    ),
    (
        Column::Onset,
        "onset_date",
        "dateofonset onset onsettime eventdate reactiondate symptomonset symptomonsetdate",
    ),
    (
        Column::Reported,
        "report_date",
        "reportingtime reportingdate datereported dateofreport reported reportedon rptdate \
            todaysdate notificationdate",
    ),
    (
        Column::Submitted,
        "submission_date",
        "submissiontime datesubmitted submitted recvdate receiveddate datereceived received \
            receiptdate",
    ),
    (Column::Born, "birth_date", "dob dateofbirth birthday"),
    (
        Column::DaysToOnset,
        "tto_days",
        "tto timetoonset timetoonsetdays daystoonset numdays onsetdays onsetinterval latency",
    ),
    (Column::HoursToOnset, "tto_hours", "timetoonsethours hourstoonset onsethours ttohrs ttoh"),
    (Column::OnsetUnit, "tto_unit", "ttounits timetoonsetunit onsetunit"),
    (Column::Age, "age", "ageyrs ageyears ageinyears ageatvaccination patientage cageyr"),
    (Column::Sex, "sex", "gender patientsex"),
    (
        Column::Reactions,
        "reactions",
        "reaction symptom symptoms adverseevent adverseevents aefi preferredterm pt meddrapt \
            event events",
    ),
    (
        Column::Vaccine,
        "vaccine",
        "vaccinename vaccinetype vaccinebrand brand product drug drugname vaxtype vaxname \
            vaxmanu manufacturer",
    ),
    (Column::Dose, "dose", "dosenumber doseno vaxdoseseries"),
    (Column::Status, "vaccinated", "vaccinationstatus vaxstatus exposed"),
    (Column::CalculatedAge, "calculated_age", ""),
    (Column::Order, "report_order", ""),
    (Column::AgeUnit, "age_unit", "ageunits agecod patientonsetageunit"),
];

impl Column {
    pub const DATES: [Self; 5] =
        [Self::Vaccinated, Self::Onset, Self::Reported, Self::Submitted, Self::Born];

    pub fn name(self) -> &'static str {
        let (_, name, _) = NAMES[self as usize];
        name
    }

    /// Returns the column that a header names.
    pub fn of(header: &str) -> Option<Self> {
        let known = |text: &str| {
            let entry = NAMES.iter().find(|(_, name, synonyms)| {
                name.replace('_', "") == text
                    || synonyms.split_whitespace().any(|word| word == text)
            });
            entry.map(|&(column, ..)| column)
        };
        let whole = squashed(header);
        // Reactions may be spread over SYMPTOM1 to SYMPTOM5.
        let numbered = || {
            known(whole.trim_end_matches(|c: char| c.is_ascii_digit()))
                .filter(|c| *c == Self::Reactions)
        };
        let before_remark = || {
            header
                .split_once('(')
                .and_then(|(name, _)| known(&squashed(name)))
                .filter(|c| !matches!(c, Self::Age | Self::DaysToOnset))
        };
        known(&whole).or_else(numbered).or_else(before_remark)
    }

    /// As `of`, in a file of VAERS, where some plain words have a meaning of their own.
    pub fn of_vaers(header: &str) -> Option<Self> {
        match squashed(header).as_str() {
            "order" => Some(Self::Order),
            "cageyr" | "cagemo" => Some(Self::CalculatedAge),
            "vaxdose" => Some(Self::Dose),
            _ => Self::of(header),
        }
    }

    /// Whether a table that `has` these columns gives the time from the dose to the onset.
    pub fn are_timed(has: impl Fn(Self) -> bool) -> bool {
        has(Self::Vaccinated)
            && [Self::Onset, Self::DaysToOnset, Self::HoursToOnset].into_iter().any(has)
    }

    /// Whether several columns of this kind are all read.
    pub fn repeats(self) -> bool {
        matches!(self, Self::Reactions | Self::Vaccine | Self::CalculatedAge)
    }
}

/// Returns the names that a column of a line list can be mapped to.
pub fn choices() -> Vec<String> {
    std::iter::once("ignore")
        .chain(NAMES.iter().map(|&(_, name, _)| name))
        .map(String::from)
        .collect()
}

/// Returns the error for a line list that was opened as a table of counts, if this is one.
pub fn refusal(table: &Table) -> Option<Error> {
    let has = |column| table.headers.iter().any(|header| Column::of(header) == Some(column));
    let is_list = has(Column::Vaccinated)
        || (has(Column::Id)
            && [Column::Onset, Column::Reactions, Column::Vaccine].into_iter().any(has));
    if is_list { Some(not_counts(table)) } else { refusal_by_cells(table, &[]) }
}

/// Returns that error if the cells leave no doubt, so that the table need not be tried as counts.
pub fn refusal_by_cells(table: &Table, mappings: &[Mapping]) -> Option<Error> {
    let mut named: Vec<_> = table.headers.iter().map(|header| Column::of(header)).collect();
    for mapping in mappings {
        let kind = Column::of(&mapping.name);
        if Field::of(&mapping.name).is_some_and(|field| field.measure().is_some()) && kind.is_none()
        {
            return None;
        }
        if let Some(column) = table.column_named(&mapping.header) {
            named[column] = kind;
        }
    }
    Sample::of(table).is_line_list(&table.headers, &named).then(|| not_counts(table))
}

fn not_counts(table: &Table) -> Error {
    Error::new(
        Concern::Columns,
        "this is a line list, with a row for each report, not a table of counts",
    )
    .in_file(&table.name)
    .remedy(Words::either(
        "Turn it into counts first: seqwatch prepare FILE -o counts.csv",
        OPEN_ALONE,
    ))
    .needing(Need::Preparing)
}

pub fn recognises(header: &str) -> bool {
    Column::of(header).is_some()
}

/// Ends the header of a denominator that counts only reporters, so that the caveat stays in the
/// file.
pub const REPORTERS_REMARK: &str = " (reporters only; approximate)";
