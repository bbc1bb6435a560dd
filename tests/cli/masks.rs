//! Nothing that a mask hides may change a byte of what it shows. All the data are synthetic.

use crate::desk::Desk;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fmt::Write;

fn free_text(rng: &mut ChaCha8Rng) -> String {
    let letters = (0..rng.random_range(6..14)).map(|_| rng.random_range('a'..='z'));
    format!("patient {}", letters.collect::<String>())
}

/// Requires the same masked report whatever the seed, and another plain one.
#[track_caller]
fn hides(make: impl Fn(&Desk, &mut ChaCha8Rng) -> &'static str) -> String {
    let reports = |seed| {
        let desk = Desk::new();
        let arguments = make(&desk, &mut ChaCha8Rng::seed_from_u64(seed));
        ["--mask", ""].map(|mask| desk.text(&format!("report {arguments} {mask} -o -")))
    };
    let [masked, plain] = reports(0);
    let others: Vec<[String; 2]> = (1..6).map(reports).collect();
    for [other, _] in &others {
        let differing = masked.split('<').zip(other.split('<')).find(|(a, b)| a != b);
        assert_eq!(differing, None);
        assert_eq!(masked.len(), other.len());
    }
    assert!(others.iter().any(|[_, other]| *other != plain));
    masked
}

#[test]
fn small_counts_in_a_table_and_in_its_warnings() {
    let masked = hides(|desk, rng| {
        let surplus = rng.random_range(1..5);
        let early = rng.random_range(0..5);
        let table = format!(
            "look,outcome,sex,observed,expected,{}\n1,Rare,female,{},1,x\n1,Rare,male,0,1,x\n\
             2,Rare,female,0,1,x\n2,Rare,male,0,1,x\n1,Common,female,{early},2,x\n1,Common,male,0,2,x\n\
             2,Common,female,{},3,x\n2,Common,male,6,3,x\n2,Common,total,{},6,x\n",
            free_text(rng),
            rng.random_range(0..4),
            14 - early - surplus,
            20 - early,
        );
        desk.put("t.csv", table);
        "t.csv --planned-looks 9"
    });
    assert!(masked.contains("SIGNAL") && masked.contains("There is a warning about"));
}

#[test]
fn the_totals_of_a_binomial_test_at_a_masked_look() {
    for plan in ["t.csv", "t.csv --planned-looks 9", "t.csv --max-events 90"] {
        hides(|desk, rng| {
            let [cases, controls] = [(); 2].map(|()| rng.random_range(1..3));
            desk.put("t.csv", format!("look,cases,controls,z\n1,1,1,1\n2,{cases},{controls},1\n"));
            plan
        });
    }
}

#[test]
fn a_step_in_one_stratum_since_the_last_look_and_what_the_record_says_of_it() {
    let masked = hides(|desk, rng| {
        let first = "look,age,observed,expected\n1,young,60,20\n1,old,30,20\n";
        desk.put("t.csv", first).text("init t.csv --planned-looks 9");
        desk.text(&format!("record study.toml --note '{}'", free_text(rng)));
        let decision = "--outcome t --status under-review --reviewer Committee";
        desk.text(&format!("decide study.toml {decision} --note '{}'", free_text(rng)));
        let young = rng.random_range(1..5);
        desk.put("t.csv", format!("{first}2,young,{young},8\n2,old,{},8\n", 20 - young));
        desk.text("record study.toml");
        "study.toml --recorded"
    });
    assert!(masked.contains(">110<") && masked.contains("under review"));
}

#[test]
fn strata_that_have_all_moved_by_five_or_more_are_shown() {
    let desk = Desk::new();
    let first = "look,age,observed,expected\n1,young,60,20\n1,old,30,20\n";
    desk.put("t.csv", first).text("init t.csv --planned-looks 9");
    desk.text("record study.toml");
    desk.put("t.csv", format!("{first}2,young,7,8\n2,old,9,8\n"));
    assert!(desk.text("report study.toml --mask -o -").contains(">67<"));
}

#[test]
fn a_reaction_that_one_person_wrote_and_stray_text_in_a_cell() {
    let masked = hides(|desk, rng| {
        let mut list = String::from("id,vaccination date,onset date,report date,sex,reaction\n");
        for id in 0..30 {
            let onset = if id % 3 == 0 { 20 } else { 3 };
            writeln!(list, "{id},2026-03-02,2026-03-{onset:02},2026-03-{onset:02},F,Fever")
                .unwrap();
        }
        let [sex, reaction] = [(); 2].map(|()| free_text(rng));
        for id in 90..rng.random_range(92..95) {
            writeln!(list, "{id},2026-03-02,2026-03-04,2026-03-04,{sex},{reaction}").unwrap();
        }
        desk.put("list.csv", list);
        let windows = "--risk-window 0-6 --control-window 14-20 --end 2026-04-05";
        desk.text(&format!(
            "init list.csv --each-reaction --min-reports 2 {windows} --max-events 90"
        ));
        "study.toml"
    });
    assert!(
        masked.contains("Fever") && masked.contains("name withheld") && !masked.contains("patient")
    );
}
