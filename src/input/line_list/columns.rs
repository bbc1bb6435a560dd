//! The columns of a line list, including those of VAERS's three public files.

use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::names::squashed;
use crate::input::study::{Field, Mapping};
use crate::input::table::{Opening, Table};
use crate::settings::Settings;
use crate::text::{listed, quoted};
use std::path::{Path, PathBuf};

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
}

const NAMES: [(Column, &str, &str); 15] = [
    (
        Column::Id,
        "report_id",
        "id vacid vaersid vaccineeid caseid casenumber reportnumber recordid reference safetyreportid patientid personid",
    ),
    (
        Column::Vaccinated,
        "vaccination_date",
        "timeofvaccination vaccinationtime vaxdate vaccinedate vaccdate datevaccinated dateofvaccination vaccinatedon immunisationdate immunizationdate dosedate administrationdate exposuredate",
    ),
    (Column::Onset, "onset_date", "dateofonset onset onsettime eventdate reactiondate symptomonset symptomonsetdate"),
    (
        Column::Reported,
        "report_date",
        "reportingtime reportingdate datereported dateofreport reported reportedon rptdate todaysdate notificationdate",
    ),
    (
        Column::Submitted,
        "submission_date",
        "submissiontime datesubmitted submitted recvdate receiveddate datereceived received receiptdate",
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
        "reaction symptom symptoms adverseevent adverseevents aefi preferredterm pt meddrapt event events",
    ),
    (
        Column::Vaccine,
        "vaccine",
        "vaccinename vaccinetype vaccinebrand brand product drug drugname vaxtype vaxname vaxmanu manufacturer",
    ),
    (Column::Dose, "dose", "dosenumber doseno vaxdoseseries"),
    (Column::Status, "vaccinated", "vaccinationstatus vaxstatus exposed"),
];

impl Column {
    pub const DATES: [Self; 5] = [Self::Vaccinated, Self::Onset, Self::Reported, Self::Submitted, Self::Born];

    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    pub fn of(header: &str) -> Option<Self> {
        let known = |text: &str| {
            NAMES.iter().find(|n| n.1.replace('_', "") == text || n.2.split(' ').any(|s| s == text)).map(|n| n.0)
        };
        let whole = squashed(header);
        // Reactions may be spread over SYMPTOM1 to SYMPTOM5.
        let numbered = || known(whole.trim_end_matches(|c: char| c.is_ascii_digit())).filter(|c| *c == Self::Reactions);
        let before_remark = || {
            header
                .split_once('(')
                .and_then(|(name, _)| known(&squashed(name)))
                .filter(|c| !matches!(c, Self::Age | Self::DaysToOnset))
        };
        known(&whole).or_else(numbered).or_else(before_remark)
    }

    /// Whether several columns of this kind are all read.
    fn repeats(self) -> bool {
        matches!(self, Self::Reactions | Self::Vaccine)
    }
}

pub fn choices() -> Vec<String> {
    std::iter::once("ignore").chain(NAMES.iter().map(|n| n.1)).map(String::from).collect()
}

/// The error for a line list that was opened as a table of counts.
pub fn refusal(table: &Table) -> Option<Error> {
    let has = |column| table.headers.iter().any(|header| Column::of(header) == Some(column));
    let is_list = has(Column::Vaccinated)
        || (has(Column::Id) && [Column::Onset, Column::Reactions, Column::Vaccine].into_iter().any(has));
    is_list.then(|| {
        Error::new("this is a line list, with a row for each report, not a table of counts")
            .in_file(&table.name)
            .remedy("Turn it into counts first: seqwatch prepare FILE -o counts.csv")
            .needing(Need::Preparing)
    })
}

/// A table and what each of its columns holds.
#[derive(Debug)]
pub struct Sheet {
    pub table: Table,
    pub columns: Vec<Option<Column>>,
    chosen: Vec<usize>,
    pub is_vaers: bool,
}

impl Sheet {
    pub fn open(source: &Source, settings: &Settings) -> Result<Self> {
        let mappings = Mapping::parse_all(&settings.column)?;
        let recognise = |header: &str| Column::of(header).is_some() || Mapping::mentions(&mappings, header);
        let table = Table::open(source, Opening::new(&recognise, settings))?;
        let (mut columns, mut chosen): (Vec<_>, _) =
            (table.headers.iter().map(|header| Column::of(header)).collect(), Vec::new());
        for mapping in &mappings {
            let column = Column::of(&mapping.name);
            match table.column_named(&mapping.header) {
                _ if column.is_none() && mapping.name != "ignore" && Field::of(&mapping.name).is_none() => {
                    return Err(mapping.unknown_name(NAMES.iter().map(|n| n.1)));
                }
                Some(place) => {
                    columns[place] = column;
                    chosen.push(place);
                }
                None if column.is_some() && !table.headers.iter().any(|h| h == "VAERS_ID") => {
                    return Err(mapping.unmatched(&table));
                }
                None => {}
            }
        }
        let is_vaers = table.headers.iter().any(|header| squashed(header) == "vaersid");
        Ok(Self { table, columns, chosen, is_vaers })
    }

    /// Refuses two columns for one thing. VAERS has such pairs, in which one fills the other's gaps.
    pub fn settle(&mut self) -> Result<()> {
        for (column, name, _) in NAMES.into_iter().filter(|n| !n.0.repeats() && !self.is_vaers) {
            let mut places = self.places(column);
            let all = places.clone();
            for preferred in [&(|c: &usize| self.chosen.contains(c)) as &dyn Fn(&usize) -> bool, &|&c| {
                squashed(&self.table.headers[c]) == squashed(name)
            }] {
                if places.iter().any(preferred) {
                    places.retain(preferred);
                }
            }
            if places.len() > 1 {
                let headers = listed(places.iter().map(|&c| quoted(&self.table.headers[c])));
                return Err((self
                    .table
                    .header_error(format!("it is ambiguous which of the columns {headers} is {name}")))
                .remedy(format!("Choose one, as in --column {name}={}.", quoted(&self.table.headers[places[0]])))
                .needing(Need::Mapping));
            }
            for unused in all.into_iter().filter(|c| !places.contains(c)) {
                self.columns[unused] = None;
            }
        }
        Ok(())
    }

    pub fn places(&self, column: Column) -> Vec<usize> {
        (0..self.columns.len()).filter(|&c| self.columns[c] == Some(column)).collect()
    }

    pub fn has(&self, column: Column) -> bool {
        self.columns.contains(&Some(column))
    }
}

/// The files of a line list. A folder stands for the VAERS files in it, and one VAERS file for all three.
pub fn with_companions(sources: &[Source]) -> Vec<Source> {
    const PARTS: [&str; 3] = ["vaersdata", "vaerssymptoms", "vaersvax"];
    let prefix = |path: &Path| {
        let stem = path.file_stem()?.to_string_lossy().to_lowercase();
        let is_table = path.extension().is_some_and(|e| e.eq_ignore_ascii_case("csv"));
        PARTS.iter().find_map(|part| stem.strip_suffix(part).map(String::from)).filter(|_| is_table)
    };
    let inside = |folder: &Path| {
        let mut paths: Vec<PathBuf> = std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .filter(|p| prefix(p).is_some())
            .collect();
        paths.sort();
        paths
    };
    let mut all: Vec<Source> = Vec::new();
    for source in sources {
        let found = match source.path() {
            Some(folder) if folder.is_dir() => inside(folder),
            Some(path) if prefix(path).is_some() && path.exists() => inside(crate::input::source::folder_of(path))
                .into_iter()
                .filter(|other| prefix(other) == prefix(path))
                .collect(),
            _ => Vec::new(),
        };
        for each in if found.is_empty() { vec![source.clone()] } else { found.into_iter().map(Source::File).collect() }
        {
            if !all.contains(&each) {
                all.push(each);
            }
        }
    }
    all
}
