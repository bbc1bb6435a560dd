//! One table, saved in every form that people and programs save it, must give one study.

use crate::desk::{Desk, at, near, remarks, warns};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn totals(results: &Value, observed: &[f64], expected: &[f64]) {
    near(results, "outcomes.0.looks.*.observed", observed, 0.0);
    near(results, "outcomes.0.looks.*.expected", expected, 1e-9);
}

const HEADERS: [[&str; 3]; 5] = [
    ["week", "observed", "expected"],
    [" Epi Week ", "No. of Reports", "EXPECTED COUNT"],
    ["Period", "events", "mu0"],
    ["WEEK NO.", "Cases (n)", "Exp."],
    ["week", "Cumulative observed", "cum.mu0"],
];

/// The look of week `i`, counted from ISO week 51 of 2020.
fn look(style: usize, i: usize) -> String {
    let day = jiff::civil::date(2020, 12, 14).saturating_add(jiff::Span::new().weeks(i as i64));
    let formats =
        ["%G-W%V", "%G%V", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d %Y"];
    match style {
        0 => (i + 1).to_string(),
        1 => format!("Week {}", i + 1),
        _ => day.strftime(formats[style - 2]).to_string(),
    }
}

fn number(value: f64, comma: bool, grouping: bool) -> String {
    let text = value.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let (point, mark) = if comma { (",", ".") } else { (".", ",") };
    let whole = if grouping && whole.len() > 3 {
        [&whole[..whole.len() - 3], &whole[whole.len() - 3..]].join(mark)
    } else {
        whole.into()
    };
    if fraction.is_empty() { whole } else { [&whole, fraction].join(point) }
}

fn encoded(text: &str, encoding: usize) -> Vec<u8> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(bytes).collect()
    };
    match encoding {
        0 => text.into(),
        1 => format!("\u{feff}{text}").into(),
        2 => utf16(u16::to_le_bytes),
        3 => utf16(u16::to_be_bytes),
        _ => text.chars().map(|c| c as u8).collect(),
    }
}

fn workbook(rows: &[Vec<String>]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "Notes on the 2021 season").unwrap();
    let sheet = book.add_worksheet();
    for (r, row) in (2..).zip(rows) {
        for (c, cell) in (1..).zip(row) {
            match cell.parse::<f64>() {
                Ok(value) => sheet.write(r, c, value).unwrap(),
                Err(_) => sheet.write(r, c, cell).unwrap(),
            };
        }
    }
    book.save_to_buffer().unwrap()
}

/// The bytes of a table with one of four separators, as a workbook, or with each row in one quoted cell.
pub fn saved(rows: &[Vec<String>], separator: usize, encoding: usize, ending: usize) -> Vec<u8> {
    let Some(mark) = [",", ";", "\t", "|", "", ","].get(separator).filter(|mark| !mark.is_empty())
    else {
        return workbook(rows);
    };
    let quote =
        |cell: &String| if cell.contains(mark) { format!("\"{cell}\"") } else { cell.clone() };
    let wrap = |line: String| {
        if separator == 5 { format!("\"{}\"", line.replace('"', "\"\"")) } else { line }
    };
    let lines: Vec<String> =
        rows.iter().map(|row| wrap(row.iter().map(quote).collect::<Vec<_>>().join(mark))).collect();
    encoded(&lines.join(["\n", "\r\n", "\r"][ending]), encoding)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_form_gives_the_same_study(
        weeks in prop::collection::vec((0..2500_u32, 1..9000_u32), 3..9),
        (header, style, separator, encoding, ending) in (0..5_usize, 0..10_usize, 0..6_usize, 0..5_usize, 0..3_usize),
        [comma, grouping, title, total, note, row_names, reversed, blanks] in any::<[bool; 8]>(),
    ) {
        let running = |part: fn(&(u32, u32)) -> f64| (1..=weeks.len()).map(|n| weeks[..n].iter().map(part).sum()).collect::<Vec<f64>>();
        // An odd number of quarters always shows its decimal mark.
        let parts: [fn(&_) -> f64; 2] = [|w: &(u32, u32)| f64::from(w.0), |w: &(u32, u32)| f64::from(w.1) / 2.0 + 0.25];
        let [observed, expected] = parts.map(running);
        let in_book = separator == 4;
        let spell = |value| number(value, comma && !in_book, grouping && !in_book);
        let values = |i: usize| if header == 4 { [observed[i], expected[i]] } else { parts.map(|part| part(&weeks[i])) };
        let mut rows: Vec<Vec<String>> = (0..weeks.len()).map(|i| [vec![look(style, i)], values(i).map(spell).into()].concat()).collect();
        if reversed {
            rows.reverse();
        }
        rows.insert(0, HEADERS[header].map(String::from).into());
        rows.extend(total.then(|| vec!["Total".into(), spell(observed[weeks.len() - 1]), spell(expected[weeks.len() - 1])]));
        for (i, row) in rows.iter_mut().enumerate().filter(|_| row_names) {
            row.insert(0, if i == 0 { String::new() } else { i.to_string() });
        }
        rows.splice(2..2, blanks.then(Vec::new));
        rows.splice(0..0, title.then(|| vec!["Réactions déclarées 2021".into()]));
        rows.extend(note.then(|| vec!["Source: weekly returns, 2021".into()]));
        let results = Desk::new().analyze(saved(&rows, separator, encoding, ending), "");
        totals(&results, &observed, &expected);
        for (present, words) in [(title, "above the header"), (total, "total row"), (note, "a note")] {
            if present {
                remarks(&results, words);
            }
        }
    }
}

#[test]
fn xls_ods_and_standard_input_are_read() {
    let desk = Desk::new();
    desk.copy_from("tests/fixtures");
    for file in ["counts.xls", "counts.ods"] {
        totals(&desk.json(&format!("analyze {file}")), &[2.0, 7.0], &[1.125, 3.875]);
    }
    desk.put("t.txt", "\"week\" \"observed\" \"expected\"\n\"1\" 1 2 1.5\n\"2\" 2 3 1\n");
    let output = desk
        .command("analyze - --format json")
        .stdin(std::fs::File::open(desk.path("t.txt")).unwrap())
        .output()
        .unwrap();
    totals(&serde_json::from_slice(&output.stdout).unwrap(), &[2.0, 5.0], &[1.5, 2.5]);
    assert_eq!(
        at(&desk.json("analyze workbook.xlsx"), "outcomes.*.name"),
        serde_json::json!(["Febrile seizure", "Bell's palsy", "Anaphylaxis"])
    );
}

#[test]
fn one_workbook_can_hold_counts_doses_and_rates() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write_row_matrix(0, 0, [["week", "doses"], ["1", "2000"]]).unwrap();
    book.add_worksheet()
        .write_row_matrix(0, 0, [["outcome", "rate_per_1000_doses"], ["A", "1.5"]])
        .unwrap();
    book.add_worksheet().write_row_matrix(0, 0, [["week", "observed"], ["1", "4"]]).unwrap();
    totals(
        &Desk::new().analyze(book.save_to_buffer().unwrap(), "--doses table.csv --rates table.csv"),
        &[4.0],
        &[3.0],
    );
}

#[test]
fn samiullahs_wide_table_3_is_read_and_its_running_total_is_questioned() {
    let desk = Desk::new();
    let table = "#Week\tReport count of age 0-39\tReport count of age 40+\tWeekly Total Report\tCumulative Report Count, Y_t\n\
        1\t4\t5\t9\t9\n2\t6\t9\t15\t24\n3\t19\t14\t33\t57\n4\t21\t30\t51\t168\n";
    desk.put("doses.csv", "week,0–39,40 plus\n1,100,200\n2,100,0\n3,0,0\n4,0,100\n")
        .put("rates.csv", "Age band,rate per dose\n0 to 39 years,0.1\n≥40,0.2\n");
    let results = desk.analyze(table, "--doses doses.csv --rates rates.csv");
    totals(&results, &[9.0, 24.0, 57.0, 108.0], &[50.0, 60.0, 60.0, 80.0]);
    warns(&results, "on line 5 it is 168, not 108");
}

#[test]
fn a_column_for_each_outcome_is_read() {
    let desk = Desk::new();
    let results = desk.analyze("week,GBS observed,GBS expected,obs_ITP,exp_ITP\n1,1,0.5,4,2\n", "");
    assert_eq!(at(&results, "outcomes.*.name"), serde_json::json!(["GBS", "ITP"]));
    near(&results, "outcomes.*.looks.0.rr", &[2.0, 2.0], 1e-12);
    desk.put(
        "rates.csv",
        "outcome,events,person_years\nGuillain-Barré,10,1000\nBell’s palsy,30,1000\n",
    );
    let results = desk
        .analyze("week,person_years,guillain barre,BELL'S PALSY\n1,100,1,6\n", "--rates rates.csv");
    near(&results, "outcomes.*.looks.0.rr", &[1.0, 2.0], 1e-12);
}

#[test]
fn looks_are_ordered_by_time_not_by_spelling() {
    let desk = Desk::new();
    for looks in [
        ["10", "9"],
        ["Jan 2021", "Dec 2020"],
        ["2021-01", "2020-12"],
        ["2021 Q1", "2020 Q4"],
        ["01/02/2021", "25/01/2021"],
        ["10/04/2021", "03/04/2021"],
    ] {
        totals(
            &desk.analyze(
                format!("look,observed,expected\n{},5,1\n{},2,1\n", looks[0], looks[1]),
                "",
            ),
            &[2.0, 7.0],
            &[1.0, 2.0],
        );
    }
    totals(
        &desk.analyze("MMWR year,MMWR week,observed,expected\n2026,1,5,1\n2025,53,2,1\n", ""),
        &[2.0, 7.0],
        &[1.0, 2.0],
    );
    totals(
        &desk.analyze(
            "week,week ending,observed,expected\n1,2022-01-09,5,1\n52,2022-01-02,2,1\n",
            "",
        ),
        &[2.0, 7.0],
        &[1.0, 2.0],
    );
}

#[test]
fn subtotals_are_not_counted_twice_and_unknown_strata_are_reported() {
    let desk = Desk::new();
    let results = desk.analyze("week,sex,observed,expected\n1,F,1,1\n1,M,2,1\n1,Both,3,2\n", "");
    totals(&results, &[3.0], &[2.0]);
    remarks(&results, "skipped line 4");
    totals(
        &desk.analyze("outcome,look,observed,expected\nA,1,1,1\nA,2,2,1\nTotal,3,3,2\n", ""),
        &[1.0, 3.0],
        &[1.0, 2.0],
    );
    let results = desk.analyze(
        "week,clinic,observed,expected\n1,north,1,1\n1,south,2,1\n2,north,0,1\n2,south,1,1\n",
        "",
    );
    totals(&results, &[3.0, 4.0], &[2.0, 4.0]);
    warns(&results, "\"clinic\" was read as a stratum");
}

#[test]
fn ohdsi_names_and_running_totals_are_known() {
    let desk = Desk::new();
    near(
        &desk.analyze("outcomeId,periodId,logRr,seLogRr\n7,1,0.6,0.3\n", ""),
        "outcomes.0.looks.0.llr",
        &[2.0],
        1e-12,
    );
    let rising = "week,observed,expected\n1,1,1\n2,3,2\n3,4,3\n4,9,4\n";
    warns(&desk.analyze(rising, ""), "cumulative");
    totals(&desk.analyze(rising, "--cumulative"), &[1.0, 3.0, 4.0, 9.0], &[1.0, 2.0, 3.0, 4.0]);
    warns(
        &desk.analyze("week,cumulative_observed,expected\n1,3,1\n2,2,1\n", ""),
        "falls on line 3",
    );
}
