//! Invented reports in the layout of VAERS, read as its data use guide says.

use crate::desk::{Desk, at, near, warns};
use serde_json::{Value, json};
use std::io::Write;

const DATA: &str = "VAERS_ID,RECVDATE,TODAYS_DATE,AGE_YRS,CAGE_YR,CAGE_MO,SEX,VAX_DATE,ONSET_DATE,ORDER\n\
    0001,01/10/2025,01/30/2025,40,,,F,01/06/2025,01/08/2025,1\n\
    0001,01/21/2025,,40,,,F,01/06/2025,01/08/2025,2\n\
    0002,01/10/2025,,,1,0.5,M,01/06/2025,01/08/2025,1\n\
    0003,01/10/2025,,40,,,F,01/06/2025,01/08/2025,1\n\
    0004,01/10/2025,,40,,,F,01/06/2025,01/08/2025,2\n";
const SYMPTOMS: &str = "VAERS_ID,SYMPTOM1,SYMPTOMVERSION1,SYMPTOM2,ORDER\n\
    0001,Rash,27.1,,1\n0001,Rash,27.1,Syncope,2\n\
    0002,\"Hallucination, visual\",27.1,Rash,1\n0003,Hallucination,27.1,,1\n0004,Rash,27.1,,2\n";
const VACCINES: &str = "VAERS_ID,VAX_TYPE,VAX_DOSE_SERIES,ORDER\n\
    0001,FLU4,1,1\n0001,COVID19,1,2\n0002,FLU4,1,1\n0003,COVID19,2,1\n0004,FLU4,1,2\n";
const FILES: [(&str, &str); 3] = [("DATA", DATA), ("SYMPTOMS", SYMPTOMS), ("VAX", VACCINES)];

fn download(desk: &Desk, folder: &str, set: &str) {
    for (part, text) in FILES {
        let text = if set == "2025" { text.into() } else { text.replace("\n000", "\n100") };
        desk.put(&format!("{folder}/{set}VAERS{part}.csv"), text);
    }
}

/// The summary of preparing, and the analysis of its table.
fn counted(desk: &Desk, flags: &str) -> (Value, Value) {
    desk.put("d.csv", "week_starting,doses\n2025-01-06,1000\n")
        .put("r.csv", "rate_per_1000_doses\n1\n");
    let period = "--start 2025-01-06 --end 2025-01-26 --doses d.csv --rates r.csv";
    (desk.json(&format!("prepare {flags} {period} -o c.csv --force")), desk.json("analyze c.csv"))
}

#[track_caller]
fn observed(desk: &Desk, flags: &str, want: [f64; 3]) {
    near(&counted(desk, flags).1, "outcomes.0.looks.*.observed", &want, 0.0);
}

#[test]
fn a_cell_is_one_term_and_a_follow_up_only_adds_terms_from_its_own_day() {
    let desk = Desk::new();
    download(&desk, "v", "2025");
    observed(&desk, "v", [3.0; 3]);
    observed(&desk, "v --reaction 'Hallucination, visual'", [1.0; 3]);
    observed(&desk, "v --reaction Hallucination", [1.0; 3]);
    observed(&desk, "v --reaction Rash", [2.0; 3]);
    observed(&desk, "v --vaccine COVID19", [1.0; 3]);
    observed(&desk, "v --reaction Syncope --replay", [0.0, 0.0, 1.0]);
    // Report 1 was received in the first week, whatever its form says.
    observed(&desk, "v --reaction Rash --replay", [2.0; 3]);
    observed(&desk, "v --where age=1", [1.0; 3]);
}

#[test]
fn foreign_reports_stay_out_unless_named() {
    let desk = Desk::new();
    download(&desk, "v", "2025");
    download(&desk, "v", "NonDomestic");
    let (summary, results) = counted(&desk, "v");
    warns(&summary, "NonDomestic");
    assert_eq!(at(&results, "outcomes.0.looks.0.observed"), json!(3));
    observed(&desk, "v v/NonDomesticVAERSDATA.csv", [6.0; 3]);
}

#[test]
fn a_zip_opens_as_downloaded_and_is_not_counted_again_beside_its_files() {
    let desk = Desk::new();
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (part, text) in FILES {
        zip.start_file(format!("2025VAERS{part}.csv"), zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    desk.put("v/2025VAERSData.zip", zip.finish().unwrap().into_inner());
    observed(&desk, "v/2025VAERSData.zip --reaction Rash", [2.0; 3]);
    desk.refuses("analyze v/2025VAERSData.zip", &["seqwatch prepare"]);
    download(&desk, "v", "2025");
    observed(&desk, "v --duplicates keep", [3.0; 3]);
}

#[test]
fn the_old_dose_column_counts_earlier_doses_and_alike_compares_everything() {
    let desk = Desk::new();
    let each = |cells: [&str; 3]| {
        (1..).zip(cells).map(|(id, cell)| format!("\n{id},{cell}")).collect::<Vec<_>>().concat()
    };
    desk.put(
        "v/2010VAERSDATA.csv",
        format!("VAERS_ID,SEX,VAX_DATE,ONSET_DATE{}", each(["F,01/06/2025,01/08/2025"; 3])),
    );
    desk.put(
        "v/2010VAERSSYMPTOMS.csv",
        format!("VAERS_ID,SYMPTOM1{}", each(["Rash", "Rash", "Fever"])),
    );
    desk.put(
        "v/2010VAERSVAX.csv",
        format!("VAERS_ID,VAX_TYPE,VAX_DOSE{}", each(["FLU,0", "FLU,0", "FLU,1"])),
    );
    observed(&desk, "v --dose 1", [2.0; 3]);
    observed(&desk, "v --dose 2", [1.0; 3]);
    observed(&desk, "v --duplicates alike", [2.0; 3]);
}
