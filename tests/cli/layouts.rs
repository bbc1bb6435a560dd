//! Several tables in one file, pivot tables, whole workbooks, and the settings that give a shape.

use crate::desk::{Desk, at, near, remarks, warns};
use crate::questions::every_answer_holds;
use rust_xlsxwriter::Workbook;
use serde_json::{Value, json};

const OBSERVED: &str = "outcomes.*.looks.1.observed";
const EXPECTED: &str = "outcomes.0.looks.*.expected";

/// Makes a workbook of named sheets, from comma-separated text.
fn book(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = Workbook::new();
    for (name, text) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (r, line) in (0..).zip(text.lines()) {
            for (c, cell) in (0..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(r, c, number),
                    Err(_) if cell.starts_with('=') => sheet.write_formula(r, c, cell),
                    Err(_) => sheet.write(r, c, cell),
                }
                .unwrap();
            }
        }
    }
    book.save_to_buffer().unwrap()
}

/// One event is expected for each thousand doses.
fn campaign() -> Desk {
    let desk = Desk::new();
    desk.put("d.csv", "week,doses\n1,2000\n2,3000\n");
    desk.put("r.csv", "outcome,rate_per_million_doses\nFever,1000\nRash,1000\n");
    desk
}

#[track_caller]
fn is_fever_and_rash(results: &Value) {
    assert_eq!(at(results, "outcomes.*.name"), json!(["Fever", "Rash"]));
    near(results, OBSERVED, &[5.0, 4.0], 0.0);
    assert_eq!(results["warnings"], json!([]));
}

#[test]
fn captioned_tables_are_one_outcome_each() {
    for table in [
        "Synthetic\nFever,,,,Rash\nweek,obs,exp,,week,obs,exp\n1,3,2,,1,3,1\n2,2,2,,2,1,2\n",
        "Table 1: Fever\nweek,obs,exp\n1,3,2\n2,2,2\n\nTable 2: Rash\nweek,obs,exp\n1,3,1\n2,1,2\n",
    ] {
        is_fever_and_rash(&Desk::new().analyze(table, ""));
    }
}

#[test]
fn pages_of_one_table_are_not_outcomes() {
    let table = "Page 1\nweek,obs,exp\n1,3,2\nPage 2\nweek,obs,exp\n2,2,2\n";
    near(&Desk::new().analyze(table, ""), OBSERVED, &[5.0], 0.0);
}

#[test]
fn like_sheets_are_a_question_unless_the_rates_name_them() {
    let desk = campaign();
    let sheets = [("Fever", "week,obs,exp\n1,3,2\n2,2,2"), ("Rash", "week,obs,exp\n1,3,1\n2,1,2")];
    desk.put("b.xlsx", book(&sheets));
    every_answer_holds(&desk, "analyze b.xlsx");
    near(&desk.json("analyze b.xlsx --tables site"), OBSERVED, &[9.0], 0.0);
    desk.put("b.xlsx", book(&[("Fever", "week,obs\n1,3\n2,2"), ("Rash", "week,obs\n1,3\n2,1")]));
    is_fever_and_rash(&desk.json("analyze b.xlsx --doses d.csv --rates r.csv"));
}

#[test]
fn pivot_tables_are_read_without_their_totals() {
    let desk = campaign();
    let nested = "Row Labels,Sum of cases\nFever,5\n1,3\n2,2\nRash,4\n1,3\n2,1\n(blank),\n";
    for table in [
        &format!("{nested}Grand Total,9\n"),
        "Sum of cases,Column Labels\nRow Labels,Fever,Rash,Grand Total\n1,3,4,7\n2,2,,2\n\
         Grand Total,5,4,9\n",
        "Row Labels,Sum of cases\nFever\n1,3\n2,2\nRash\n1,3\n2,1\n",
        "Count of id,Column Labels\nRow Labels,1,2,Grand Total\nFever,3,2,5\nRash,3,1,4\n",
    ] {
        is_fever_and_rash(&desk.analyze(table, "--doses d.csv --rates r.csv"));
    }
    desk.put("c.csv", format!("{nested}Grand Total,10\n"));
    desk.refuses("analyze c.csv --doses d.csv --rates r.csv", &["line 9", "not the sum"]);
}

#[test]
fn a_workbook_opens_with_its_doses_and_rates_whatever_its_sheets_are_called() {
    let desk = Desk::new();
    let sheets = [
        ("Annokset", "week,18-64,65+\n1,1000,1000\n2,2000,0"),
        ("Tapaukset", "week,18-64,65+\n1,1,2\n2,2,0"),
        ("Tausta", "age,rate_per_million_doses\n18-64,1000\n65+,3000"),
        ("Muut", "a,b\n1,2\n3,4"),
    ];
    desk.put("b.xlsx", book(&sheets));
    let results = desk.json("analyze b.xlsx");
    near(&results, EXPECTED, &[4.0, 6.0], 1e-9);
    warns(&results, "\"Muut\" holds numbers");
    let said = String::from_utf8(desk.run("review b.xlsx").stderr).unwrap();
    assert!(said.contains("doses from b.xlsx, sheet \"Annokset\""), "{said}");
    remarks(&desk.json("analyze b.xlsx --sheet Tapaukset"), "\"Muut\" holds numbers");
}

#[test]
fn two_sheets_of_doses_are_never_added_unasked() {
    let desk = Desk::new();
    let sheets = [
        ("Cases", "week,observed\n1,1\n2,2"),
        ("Old", "week,doses\n1,1000\n2,1000"),
        ("New", "week,doses\n1,1000\n2,3000"),
        ("Rates", "rate_per_million_doses\n1000"),
    ];
    desk.put("b.xlsx", book(&sheets));
    desk.refuses("analyze b.xlsx", &["--doses-sheet New", "one vaccine each"]);
    near(&desk.json("analyze b.xlsx --doses-sheet New"), EXPECTED, &[1.0, 4.0], 1e-9);
    near(&desk.json("analyze b.xlsx --tables doses:vaccine"), EXPECTED, &[2.0, 6.0], 1e-9);
}

#[test]
fn a_formula_with_no_saved_value_is_neither_empty_nor_zero() {
    let desk = Desk::new();
    desk.put("b.xlsx", book(&[("Data", "week,obs,exp\n1,3,2\n2,=1+1,2")]));
    desk.refuses("analyze b.xlsx --blank zero", &["line 3", "no saved value"]);
}

#[test]
fn any_steady_mark_parts_cells() {
    for mark in ["$", "^", "~", "¦"] {
        let table = "week|obs|exp|note\n1|3|2|red, sore\n2|2|2|a, b, c\n".replace('|', mark);
        near(&Desk::new().analyze(table, ""), OBSERVED, &[5.0], 0.0);
    }
}

#[test]
fn the_user_can_give_the_header_row_and_turn_columns_into_rows() {
    let desk = campaign();
    desk.put("d.csv", "week,doses\n7,7\nweek,Alfa,Beta\n1,500,1500\n2,1000,2000\n");
    let shape = "--header-row doses:3 --across doses:vaccine --across outcome";
    let flags = format!("--doses d.csv --rates r.csv {shape}");
    let results = desk.analyze("week,Fever,Rash\n1,3,3\n2,2,1\n", &flags);
    near(&results, OBSERVED, &[5.0, 4.0], 0.0);
    near(&results, EXPECTED, &[2.0, 5.0], 1e-9);
    desk.refuses("analyze d.csv --header-row 9", &["line 9", "--header-row"]);
}

#[test]
fn numbers_that_are_skipped_and_do_not_add_up_are_pointed_out() {
    let desk = campaign();
    warns(&desk.analyze("0,9,1\nweek,obs,exp\n1,3,2\n", ""), "numbers above the header");
    let table = "outcome,Week 1,Week 2,Total\nFever,3,2,5\nRash,3,1,7\n";
    warns(&desk.analyze(table, "--doses d.csv --rates r.csv"), "line 3 it is not the sum");
}

#[test]
fn a_table_of_one_column_may_have_a_comma_in_its_header() {
    let desk = campaign();
    for rates in ["Rate per 1,000 doses\n1.5\n", "Rate per 1,000,000 doses\n1500,0\n"] {
        desk.put("r.csv", rates);
        let results = desk.analyze("week,obs\n1,3\n2,2\n", "--doses d.csv --rates r.csv");
        near(&results, EXPECTED, &[3.0, 7.5], 1e-9);
    }
}
