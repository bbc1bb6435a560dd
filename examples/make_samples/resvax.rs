//! The workbook that runs through the guide. Its counts are invented, and chosen to tell a story.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Workbook, XlsxError};
use std::path::Path;

const AGES: [&str; 2] = ["18-39", "40+"];
const DOSES_A_WEEK: [u32; 2] = [20_000, 30_000];

struct Outcome {
    name: &'static str,
    /// Per 100,000 person-years, by age.
    rates: [u32; 2],
    /// By age and week.
    cases: [[u32; 9]; 2],
}

const OUTCOMES: [Outcome; 3] = [
    Outcome {
        name: "Myocarditis",
        rates: [20, 10],
        cases: [[0, 0, 1, 0, 1, 0, 1, 1, 4], [0, 0, 0, 0, 1, 0, 0, 0, 0]],
    },
    Outcome {
        name: "Bell's palsy",
        rates: [25, 40],
        cases: [[0, 0, 0, 1, 0, 0, 1, 0, 0], [0, 0, 1, 0, 1, 1, 0, 1, 1]],
    },
    Outcome {
        name: "Appendicitis",
        rates: [150, 80],
        cases: [[0, 1, 1, 2, 1, 3, 1, 2, 2], [0, 1, 1, 1, 2, 1, 2, 1, 1]],
    },
];

/// Writes the workbook as it stood after so many weeks.
pub fn write(path: &Path, weeks: usize) -> Result<(), XlsxError> {
    let mut book = Workbook::new();
    let made = ExcelDateTime::from_ymd(2026, 1, 1)?;
    book.set_properties(&DocProperties::new().set_creation_datetime(&made));
    let label = |week: usize| format!("2026-W{:02}", week + 2);
    let weeks_and_ages = || (0..weeks).flat_map(|week| [(week, 0), (week, 1)]);

    let sheet = book.add_worksheet().set_name("Cases")?.set_column_range_width(0, 3, 16)?;
    sheet.write(0, 0, "Resvax: cases by week of onset (synthetic)")?;
    sheet.write_row(2, 0, ["Week", "Outcome", "Age group", "Cases"])?;
    let rows = OUTCOMES.iter().flat_map(|outcome| weeks_and_ages().map(move |at| (outcome, at)));
    for (row, (outcome, (week, age))) in (3..).zip(rows) {
        // One case of myocarditis from the seventh week is reported only in the ninth.
        let is_late = weeks > 8 && (outcome.name, week, age) == ("Myocarditis", 6, 0);
        sheet.write_row(row, 0, [&label(week), outcome.name, AGES[age]])?;
        sheet.write(row, 3, outcome.cases[age][week] + u32::from(is_late))?;
    }

    let sheet = book.add_worksheet().set_name("Doses")?.set_column_range_width(0, 2, 16)?;
    sheet.write_row(0, 0, ["Week", "Age group", "Doses"])?;
    for (row, (week, age)) in (1..).zip(weeks_and_ages()) {
        sheet.write_row(row, 0, [&label(week), AGES[age]])?.write(row, 2, DOSES_A_WEEK[age])?;
    }

    let sheet = book.add_worksheet().set_name("Rates")?.set_column_range_width(0, 3, 28)?;
    let headers = ["Outcome", "Age group", "Risk window (days)", "Rate per 100,000 person-years"];
    sheet.write_row(0, 0, headers)?;
    let rows = OUTCOMES.iter().flat_map(|outcome| [(outcome, 0), (outcome, 1)]);
    for (row, (outcome, age)) in (1..).zip(rows) {
        sheet.write_row(row, 0, [outcome.name, AGES[age], "1-21"])?;
        sheet.write(row, 3, outcome.rates[age])?;
    }
    book.save(path)
}
