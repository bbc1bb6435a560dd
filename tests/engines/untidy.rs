//! Synthetic OMOP tables with a ready-made cohort table, and with every fault that the attrition table knows.

use crate::desk::Desk;
use jiff::civil::date;
use rand::{RngExt, SeedableRng};
use std::fmt::Write;

/// Cohort 1 is the vaccine, and 2 and 3 are outcomes. Nobody has two outpatient visits, so no draw can differ.
pub fn lay_out(desk: &Desk, folder: &str) {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(17);
    let day = |days: i32| date(2020, 1, 1).saturating_add(jiff::Span::new().days(days)).to_string();
    let [mut persons, mut periods, mut cohort, mut visits] = [
        "person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth\n",
        "person_id,observation_period_start_date,observation_period_end_date\n",
        "cohort_definition_id,subject_id,cohort_start_date\n",
        "person_id,visit_concept_id,visit_start_date\n",
    ]
    .map(String::from);
    for id in 1..=900 {
        let year =
            if id % 9 == 0 { rng.random_range(2019..2022) } else { rng.random_range(1978..2012) };
        let birth = match id % 40 {
            0 => ",,".into(),
            1 => format!("{year},2,30"),
            2..8 => format!("{year},,"),
            8..12 => format!("{year},7,"),
            _ => format!("{year},{},{}", rng.random_range(1..13), rng.random_range(1..29)),
        };
        let row = format!("{id},{},{birth}\n", [8507, 8532, 8532, 8507, 0][id % 5]);
        persons += &row.repeat([1, 0, 2][if id % 50 < 48 { 0 } else { id % 50 - 47 }]);
        for _ in 0..[1, 1, 2, 3, 1, 0, 1][id % 7] {
            let first = rng.random_range(-300..450);
            let [first, last] = [first, (first + rng.random_range(-20..900)).min(730)]
                .map(|date| if rng.random_ratio(1, 50) { String::new() } else { day(date) });
            writeln!(periods, "{id},{first},{last}").unwrap();
        }
        let mut dosed = rng.random_range(300..560);
        for _ in 0..rng.random_range(0..5) {
            writeln!(cohort, "1,{id},{}", day(dosed)).unwrap();
            dosed += [0, 1, 3, 21, 28, 35, 60][rng.random_range(0..7)];
        }
        for outcome in [2, 3] {
            let mut onset = rng.random_range(-100..700);
            for _ in 0..rng.random_range(0..7) {
                writeln!(
                    cohort,
                    "{outcome},{id},{}",
                    if rng.random_ratio(1, 200) { String::new() } else { day(onset) }
                )
                .unwrap();
                onset += [0, 1, 10, 30, 31, 90][rng.random_range(0..6)];
            }
        }
        for concept in [[9202, 9201], [581_477, 262]][id % 2] {
            writeln!(visits, "{id},{concept},{}", day(rng.random_range(-100..400))).unwrap();
        }
    }
    let names =
        "cohort_definition_id,cohort_definition_name\n1,Vaccine\n2,Myocarditis\n3,Anaphylaxis\n"
            .into();
    for (table, text) in [
        ("person", persons),
        ("observation_period", periods),
        ("cohort", cohort),
        ("visit_occurrence", visits),
        ("cohort_definition", names),
    ] {
        desk.put(&format!("{folder}/{table}.csv"), text);
    }
}
