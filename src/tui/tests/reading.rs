//! Questions about a file, the reconciliation, and the way on from a refusal.

use super::Desk;
use super::dialogs::put;
use super::remedies::study;
use crate::input::Source;
use crate::record::Setup;
use crate::settings::Settings;
use crate::tui::open;
use std::path::Path;

/// The doses are 4,000 as running totals and 10,000 otherwise. A thousand give one expected event.
const TOTAL_DOSES: &str = "week,observed,Total doses\n1,1,1000\n2,2,2000\n3,0,3000\n4,1,4000\n";
const RATE: &str = "rate_per_100000_doses\n100\n";

fn with_rates(folder: &Path, counts: &str) -> Desk {
    let rates = Some(put(folder, "rates.csv", RATE).into());
    let source = Source::at(put(folder, "counts.csv", counts).as_ref());
    Desk::new(Setup::of_tables(vec![source], Settings { rates, ..Settings::default() }))
}

/// Opens a workbook whose sheets are given as names with CSV.
fn workbook(folder: &Path, sheets: &[(&str, &str)]) -> Desk {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, text) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(text.lines()) {
            for (column, cell) in (0..).zip(line.split(',')) {
                sheet.write(row, column, cell).unwrap();
            }
        }
    }
    let path = folder.join("book.xlsx");
    book.save(&path).unwrap();
    let mut desk = Desk::seizures("");
    open::begin_with(
        &mut desk.app,
        Setup::of_tables(vec![Source::File(path)], Settings::default()),
    );
    desk.settle();
    desk
}

#[test]
fn a_question_shows_its_cells_and_totals_and_its_answer_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = with_rates(folder.path(), TOTAL_DOSES);
    desk.shows("Question 1 of 1").shows("Total doses 2 1 1 1000").lacks("--");
    desk.shows("4,000 doses").shows("10,000 doses").press("2").lacks("Question");
    desk.press("Enter").shows("4 observed, 10.00 expected").lacks("a answer").press("S Enter");
    let file = vec![Source::File(folder.path().join("counts.toml"))];
    Desk::new(Setup::open(file, Settings::default(), Vec::new()).unwrap())
        .shows("4 observed, 10.00 expected");
}

#[test]
fn a_question_that_is_left_open_stays_a_key_away() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk = with_rates(folder.path(), TOTAL_DOSES);
    desk.press("Enter Enter").shows("4 observed, 4.00 expected").shows("a answer");
    desk.press("a").shows("Question 1 of 1").press("1 Enter a").shows("no open question");
}

#[test]
fn an_answer_is_written_to_the_open_study_file_and_a_what_if_is_not() {
    for keys in ["a 2 Enter", "f 2"] {
        let folder = tempfile::tempdir().unwrap();
        put(folder.path(), "rates.csv", RATE);
        let plan = "# Agreed in March\nrates = 'rates.csv' # ours\nmax-expected = 50\n";
        let mut desk = study(folder.path(), TOTAL_DOSES, plan);
        desk.shows("will be written to study.toml").press("Esc Esc w Left w").press(keys);
        assert_eq!(desk.app.study.settings().alpha, 0.025);
        desk.press("r").shows("4 observed, 10.00 expected").lacks("what-if:").shows("R record");
        let text = std::fs::read_to_string(folder.path().join("study.toml")).unwrap();
        assert!(text.contains(plan) && text.contains("Total doses") && !text.contains("alpha"));
    }
}

#[test]
fn several_vaccines_bring_the_question_whether_to_divide() {
    let folder = tempfile::tempdir().unwrap();
    let counts = "week,vaccine,observed,doses\n1,Alfa,5,1000\n1,Bravo,1,3000\n";
    let mut desk = with_rates(folder.path(), counts);
    desk.shows("2 a series for each vaccine").press("2 Enter").shows("5 observed, 1.00 expected");
    with_rates(folder.path(), counts).press("1 Enter").shows("6 observed, 4.00 expected");
}

#[test]
fn the_reconciliation_is_on_the_page_that_confirms_and_the_data_screen() {
    let folder = tempfile::tempdir().unwrap();
    let mut desk =
        with_rates(folder.path(), "week,observed,doses\n1,2,900\n2,5,800\nTotal,7,1700\n");
    for keys in ["m", "Esc 8"] {
        desk.press(keys).shows("In the file Used Left out").shows("Events 14 7 7");
        desk.shows("Doses 3,400 1,700 1,700");
    }
}

#[test]
fn any_refusal_leads_to_the_mapper_which_comes_back_with_the_remedies() {
    let folder = tempfile::tempdir().unwrap();
    let path = put(folder.path(), "gaps.csv", "week,observed,expected\n1,3,1\n2,,1\n3,4,1\n");
    let mut desk = Desk::file(path.as_ref());
    desk.shows("This table holds").shows("›3 2 1");
    desk.press("Enter").shows("This table holds").shows("gaps.csv, line 3");
    desk.shows("1 Set \"Empty cells\" to zero").press("1").shows("7 observed, 3.00 expected");

    let path = put(folder.path(), "small.csv", "week,observed,expected\n1,<5,2\n");
    let mut desk = Desk::file(path.as_ref());
    desk.shows("m map the file").press("m Enter").shows("This table holds").shows("line 2");
}

#[test]
fn the_header_row_is_chosen_with_the_raw_cells_in_view() {
    let folder = tempfile::tempdir().unwrap();
    let text = "Yksi,Kaksi,Kolme\nAika,Nahty,Arvio\n1,4,1.5\n2,3,1\n";
    let mut desk = Desk::file(put(folder.path(), "t.csv", text).as_ref());
    desk.shows("Yksi Kaksi Kolme").press("Home Down 2").shows("Header row ‹2›").shows("›2 Aika");
    desk.press("Down Down Down l Down o o Down e Enter").shows("7 observed, 2.50 expected");
}

#[test]
fn a_sheet_is_given_its_part_and_its_columns_become_rows() {
    let folder = tempfile::tempdir().unwrap();
    let events = ("A", "week,site,observed\n1,Norra,2\n1,Sodra,1\n2,Norra,4\n2,Sodra,0");
    let doses = ("B", "week,Norra,Sodra\n1,1000,500\n2,700,800");
    let mut desk = workbook(folder.path(), &[events, doses, ("C", RATE)]);
    desk.shows("No header says").press("m");
    desk.shows("[B: doses]").shows("Norra").press("Home Down Down s s").shows("‹site›");
    desk.press("Enter").shows("Doses 3,000 3,000").press("Esc").shows("7 observed, 3.00 expected");
}
