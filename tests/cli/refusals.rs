//! What cannot be read for sure is refused, with its place and its remedy.

use crate::desk::{Desk, near};
use std::io::Write;

#[test]
fn bad_cells_are_named() {
    let desk = Desk::new();
    for (rows, mentions) in [
        ("1,2,1\r\n\r\n2,<5,1", &["line 4", "\"observed\"", "<5", "suppressed"][..]),
        ("1,-3,1", &["line 2", "-3", "negative"]),
        ("1,2.5,1", &["line 2", "2.5", "fractional"]),
        ("1,,1", &["line 2", "observed", "missing"]),
        ("1,2,NA", &["line 2", "expected", "missing"]),
        ("1,2,1\n2\n3,2,1", &["line 3", "missing"]),
        ("1,2,0", &["line 2", "expected"]),
        ("1,2,1\n1,3,1", &["line 2", "line 3"]),
        ("1,2,1,25", &["line 2", "4 cells"]),
        ("1,2,\"1\n2,2,1", &["line 2", "quotation mark"]),
        ("1,2,1\n#REF!,2,1", &["line 3", "#REF!"]),
        ("soon,2,1", &["line 2", "soon"]),
        ("1,2,1\n2021-01-04,2,1", &["line 3", "a date", "a number"]),
        ("51,2,1\n52,2,1\n1,2,1", &["end of a year"]),
        ("1,2000000000,1", &["1,000,000,000"]),
        ("", &["empty"]),
    ] {
        desk.put("t.csv", format!("week,observed,expected\n{rows}\n"))
            .refuses("analyze t.csv", &[mentions, &["t.csv"]].concat());
    }
    desk.put("t.csv", "").refuses("analyze t.csv", &["empty"]);
    desk.refuses("analyze absent.csv", &["absent.csv"]);
    desk.refuses("analyze line-list.csv", &["seqwatch prepare"]);
}

#[test]
fn each_ambiguity_names_the_flag_that_settles_it() {
    let desk = Desk::new();
    for (table, flag, settled, first) in [
        ("date,observed,expected\n01/03/2021,1,1\n02/01/2021,2,3\n", "--date-order", "dmy", 3.0),
        ("week;observed;expected\n1;1;1,234\n", "--decimal", "comma", 1.234),
        ("week,observed,exp,mu\n1,1,2,3\n", "--column", "expected=mu", 3.0),
    ] {
        desk.put("t.csv", table).refuses("analyze t.csv", &["ambiguous", flag]);
        near(
            &desk.json(&format!("analyze t.csv {flag} {settled}")),
            "outcomes.0.looks.0.expected",
            &[first],
            1e-12,
        );
    }
    let mut book = rust_xlsxwriter::Workbook::new();
    for expected in ["1", "2"] {
        book.add_worksheet()
            .write_row_matrix(0, 0, [["observed", "expected"], ["1", expected]])
            .unwrap();
    }
    desk.put("b.xlsx", book.save_to_buffer().unwrap())
        .refuses("analyze b.xlsx", &["Sheet1", "Sheet2", "--sheet"]);
    near(&desk.json("analyze b.xlsx --sheet sheet2"), "outcomes.0.looks.0.expected", &[2.0], 0.0);
}

#[test]
fn strata_that_do_not_match_are_named() {
    let desk = Desk::new();
    desk.put("r.csv", "age_group,rate_per_dose\n5-9,0.1\n")
        .put("d.csv", "week,age_group,doses\n1,5-9,10\n");
    desk.put("t.csv", "week,age_group,observed,doses\n1,65+,1,10\n")
        .refuses("analyze t.csv --rates r.csv", &["no rate", "65+", "line 2"]);
    desk.refuses("analyze t.csv --rates r.csv --doses d.csv", &["no doses", "65+"]);
    for mangled in ["Oct-19", "05-Sep", "2026-05-09", "43739"] {
        desk.put("t.csv", format!("week,age_group,observed,expected\n1,{mangled},1,1\n"))
            .refuses("analyze t.csv", &[mangled, "turned into a date"]);
    }
}

#[test]
fn files_past_the_limits_are_refused() {
    let desk = Desk::new();
    let looks = (1..=5001).map(|look| format!("{look},1,1")).collect::<Vec<_>>().join("\n");
    desk.put("t.csv", format!("look,observed,expected\n{looks}"))
        .refuses("analyze t.csv", &["5,000 looks"]);
    desk.put("t.csv", "x,".repeat(3000)).refuses("analyze t.csv", &["2,000 columns"]);
    std::fs::File::create(desk.path("t.csv")).unwrap().set_len(2 << 30).unwrap();
    desk.refuses("analyze t.csv", &["bytes", "limit"]);

    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "observed").unwrap().write(1_000_000, 1500, 1).unwrap();
    desk.put("far.xlsx", book.save_to_buffer().unwrap())
        .refuses("analyze far.xlsx", &["cells", "limit"]);

    let mut bomb = zip::ZipWriter::new(std::fs::File::create(desk.path("bomb.xlsx")).unwrap());
    bomb.start_file(
        "xl/sharedStrings.xml",
        zip::write::SimpleFileOptions::default().compression_level(Some(1)),
    )
    .unwrap();
    let blanks = vec![b' '; 1 << 20];
    for _ in 0..260 {
        bomb.write_all(&blanks).unwrap();
    }
    bomb.finish().unwrap();
    desk.refuses("analyze bomb.xlsx", &["unpacked", "limit"]);
}
