//! What spreadsheets and databases do to cells.

use crate::desk::{Desk, at, near, warns};
use rust_xlsxwriter::{Format, Workbook, Worksheet};
use serde_json::json;

fn book(fill: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut book = Workbook::new();
    fill(book.add_worksheet());
    book.save_to_buffer().unwrap()
}

/// The reports that a line list gives in its one week.
#[track_caller]
fn reports(list: impl AsRef<[u8]>, flags: &str, want: f64) {
    let desk = Desk::new();
    desk.put("l.csv", list)
        .put("d.csv", "week_starting,doses\n2025-01-06,1000\n")
        .put("r.csv", "rate_per_dose\n0.01\n");
    desk.text(&format!(
        "prepare l.csv --doses d.csv --rates r.csv --end 2025-01-12 {flags} -o c.csv"
    ));
    near(&desk.json("analyze c.csv"), "outcomes.0.looks.*.observed", &[want], 0.0);
}

#[test]
fn a_duration_is_in_hours_and_a_line_break_parts_reactions() {
    let list = book(|sheet| {
        sheet.write_row(0, 0, ["vaccination_date", "reactions", "tto_hours"]).unwrap();
        for (row, (reactions, days)) in
            (1..).zip([("Rash\nFever", 1.5), ("Fever", 3.0), ("Rash", 2.0)])
        {
            sheet.write_row(row, 0, ["2025-01-06", reactions]).unwrap();
            sheet.write_with_format(row, 2, days, &Format::new().set_num_format("[h]:mm")).unwrap();
        }
    });
    reports(&list, "--risk-window 2-2", 2.0);
    reports(&list, "--reaction Fever", 2.0);
}

#[test]
fn stray_quotes_swallow_no_rows_and_time_stamps_are_dates() {
    let list = "vaccination_date\tonset_date\tnarrative\n\
        06JAN2025:09:30:00\t08JAN2025:10:00:00\t\"felt faint\n\
        06-JAN-25 09.30.00.000000 AM\t2025-01-08\tfine\n\
        2025-01-06\t2025-01-09\ta 2\" rash\n";
    reports(list, "", 3.0);
}

#[test]
fn hidden_rows_count_and_are_pointed_out_and_numbers_ignore_the_decimal_flag() {
    let table = book(|sheet| {
        sheet.write_row(0, 0, ["week", "observed", "expected"]).unwrap();
        sheet
            .write_row_matrix(1, 0, [[1.0, 2.0, 1.125], [2.0, 5.0, 1.5]])
            .unwrap()
            .set_row_hidden(2)
            .unwrap();
    });
    let results = Desk::new().analyze(table, "--decimal comma");
    near(&results, "outcomes.0.looks.*.expected", &[1.125, 2.625], 0.0);
    warns(&results, "hidden or filtered rows were read like the others (row 3)");
}

#[test]
fn a_failed_formula_is_no_name() {
    let desk = Desk::new();
    desk.put("t.csv", "outcome,week,observed,expected\nRash,1,2,1\n#N/A,1,2,1\n");
    desk.refuses("analyze t.csv", &["line 3", "#N/A", "formula"]);
}

#[test]
fn months_and_mmwr_years_give_their_own_days() {
    let desk = Desk::new();
    desk.put("r.csv", "rate_per_dose\n1\n")
        .put("d.csv", "date,doses\n2025-01-04,1\n2025-01-05,10\n2025-02-01,100\n");
    let expected = |table: &str| {
        at(&desk.analyze(table, "--doses d.csv --rates r.csv"), "outcomes.0.looks.0.expected")
    };
    assert_eq!(expected("period,observed\n2025-01,1\n2025-02,1\n"), json!(11.0));
    // MMWR week 1 of 2025 ends on Saturday 4 January, and ISO week 1 a day later.
    assert_eq!(expected("MMWR year,week,observed\n2025,1,1\n2025,2,1\n"), json!(1.0));
    assert_eq!(expected("ISO year,week,observed\n2025,1,1\n2025,2,1\n"), json!(11.0));
}

#[test]
fn our_own_csv_reads_back_as_written() {
    let desk = Desk::new();
    desk.put("l.csv", "vaccination_date,onset_date,reactions\n2025-01-06,2025-01-08,-ve test\n");
    desk.put("d.csv", "week_starting,doses\n2025-01-06,1000\n")
        .put("r.csv", "outcome,rate_per_dose\n-ve test,0.01\n");
    desk.text("prepare l.csv --each-reaction '--reaction=-ve test' --end 2025-01-12 -o c.csv");
    assert!(desk.read("c.csv").contains("'-ve test"));
    assert_eq!(
        at(&desk.json("analyze c.csv --doses d.csv --rates r.csv"), "outcomes.*.name"),
        json!(["-ve test"])
    );

    let first = desk.analyze("outcome,week,observed,expected\n=Rash,1,2,1.5\n=Rash,2,3,1\n", "");
    let again = desk.analyze(desk.text("analyze table.csv --format csv"), "");
    for path in ["outcomes.*.name", "outcomes.0.looks.*.observed", "outcomes.0.looks.*.llr"] {
        assert_eq!(at(&again, path), at(&first, path));
    }
}
