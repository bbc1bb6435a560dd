//! Seeded mutation fuzzing of the parsers written here. `SEQWATCH_FUZZ=N` runs N times as many
//! cases.

use crate::analysis::Analyst;
use crate::input::database::Address;
use crate::input::dates::RawDate;
use crate::input::{Inputs, Source, samples};
use crate::lesson::{Lesson, TEXTS};
use crate::notice::Concern;
use crate::progress::Progress;
use crate::record::{Ledger, study_file};
use crate::routes::cohort::{self, Grid, Variant, sql};
use crate::routes::line_list;
use crate::settings::{Setting, Settings};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

/// Pieces of text that parsers tend to trip on, separated by bars.
const TOKENS: &str = "\"|,|;|\t|\n|\r|-|/|.|:|=|[|]|{|}|0|-1|1e308|1e-320|NaN|inf|\
    99999999999999999999|2147483647|W53|31/02|9999-12-31|\
    0000|é|\u{202e}|\u{1b}[2J|\u{feff}|<5|%| |٣|week|total|null";

/// Returns how many cases to run: the usual number, times `SEQWATCH_FUZZ`.
pub fn rounds(usual: u64) -> u64 {
    usual * std::env::var("SEQWATCH_FUZZ").ok().and_then(|times| times.parse().ok()).unwrap_or(1)
}

/// Returns a sample with one to three random cuts, insertions or replacements.
fn mutated(sample: &[u8], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    let tokens = TOKENS.split('|').collect::<Vec<_>>();
    for _ in 0..rng.random_range(1..4) {
        let from = rng.random_range(0..=bytes.len());
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'.';
        let word = from..from + bytes[from..].iter().take_while(is_in_word).count();
        let token = tokens.choose(rng).unwrap().as_bytes().to_vec();
        let (place, new) = match rng.random_range(0..8) {
            0 => (from..bytes.len(), Vec::new()),
            1 => (from..from, vec![rng.random()]),
            2 => (from..from, bytes[rng.random_range(0..=from)..from].to_vec()),
            3 => (word, Vec::new()),
            4 => (from..from, token),
            _ => (word, token),
        };
        bytes.splice(place, new);
    }
    bytes
}

/// Gives mutated samples to `read`, which may refuse but not panic. A refusal must be safe to
/// print.
fn fuzz(samples: &[&[u8]], usual: u64, read: impl Fn(&[u8]) -> crate::error::Result<()>) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut refused = 0;
    for _ in 0..rounds(usual) {
        let bytes = mutated(samples.choose(&mut rng).unwrap(), &mut rng);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes)));
        if let Err(error) =
            outcome.unwrap_or_else(|_| panic!("on {:?}", String::from_utf8_lossy(&bytes)))
        {
            assert!(
                !error.to_string().contains(|c: char| c.is_control() && c != '\n'),
                "{error:?}"
            );
            refused += 1;
        }
    }
    assert!(
        0 < refused && refused < rounds(usual),
        "{refused} refused: the mutations test too little"
    );
}

#[test]
fn tables() {
    let samples: [&[u8]; 6] = [
        b"Title\nweek,outcome,role,observed,expected\n2025-W52,a,outcome,1,0.5\n\
            2026-W01,a,outcome,3,1.25\n",
        b"date;cases;controls;z\n30/01/2026;4;1;1,5\n06/02/2026;2;3;2\n",
        b"year\tweek\tcumulative_observed\tcumulative_expected\n2025\t52\t1\t2\n2026\t1\t4\t3\n",
        b"look,site,log_rr,se_log_rr\n1,x,0.2,0.1\n1,y,-0.3,0.4\n",
        b"look,point,value,cases,controls,z\n1,-1,-3,2,4,3\n1,0,0,2,4,3\n1,1,-2,2,4,3\n",
        b"month,observed,person_years,rate_per_100000_person_years\nJan 2026,2,1000,30\n\
            Feb 2026,0,1500,30\n",
    ];
    fuzz(&samples, 1500, |bytes| {
        let settings = Settings::default();
        let study = crate::routes::counts::load(
            &Inputs::new(vec![Source::memory("t.csv", bytes)], &settings),
            &settings,
        )?;
        Analyst::new(study)
            .analyze(&settings, true, &Progress::default())
            .map(|results| drop(crate::output::monitoring::text(&results, 80)))
    });
}

#[test]
fn line_lists() {
    let whole = samples::source("line-list.csv").unwrap().read().unwrap();
    let head: Vec<u8> =
        whole.split_inclusive(|&b| b == b'\n').take(12).flatten().copied().collect();
    let settings = Settings::of("denominator=reporters age-bands=10 completeness=concurrent");
    fuzz(&[&head], 600, |bytes| {
        line_list::prepare(&[Source::memory("l.csv", bytes)], &settings).map(drop)
    });
}

#[test]
fn dates() {
    let samples: [&[u8]; 5] =
        [b"2026-03-31T10:00:00Z", b"3/4/26 9:30 PM", b"31 March 2026", b"20260331", b"45000.5"];
    fuzz(&samples, 20_000, |bytes| {
        let date = RawDate::parse_or_serial(&String::from_utf8_lossy(bytes))
            .ok_or_else(|| crate::error::Error::new(Concern::Setting, "no date"))?;
        for day in date.day_first.into_iter().chain(date.month_first) {
            assert_eq!(crate::study::calendar::day_of(crate::study::calendar::calendar(day)), day);
        }
        Ok(())
    });
}

#[test]
fn study_files_and_every_setting() {
    let study = b"version = 1\ndata = [\"a.csv\"]\nrr = [1.5, 2]\nrisk-window = \"1-28\"\n\
            [outcomes.\"A\"]\nalpha = 0.01\n";
    fuzz(&[study], 3000, |bytes| {
        study_file::read_text(&String::from_utf8_lossy(bytes), Path::new("."), Settings::default())
            .map(drop)
    });
    fuzz(
        &[b"1-28", b"-43..-15", b"548d,2y", b"quantiles:4", b"2026-01-01", b"0.05"],
        300,
        |bytes| {
            let set = |setting: &Setting| {
                Settings::default().set_named(setting.name, &String::from_utf8_lossy(bytes))
            };
            Setting::all().for_each(|setting| drop(set(setting)));
            set(Setting::named("alpha")?)
        },
    );
}

#[test]
fn records() {
    let record = include_bytes!("../tests/fixtures/version-1/study.record.json");
    fuzz(&[record], 500, |bytes| Ledger::parse(Path::new("r.json"), bytes.to_vec()).map(drop));
}

#[test]
fn lessons() {
    fuzz(&TEXTS.map(str::as_bytes), 2000, |bytes| {
        Lesson::parse(&String::from_utf8_lossy(bytes)).map(drop)
    });
}

#[test]
fn atlas_definitions_and_their_sql() {
    let folder = tempfile::tempdir().unwrap();
    let sample = include_str!("../tests/fixtures/atlas-gbs.json").replace([' ', '\n'], "");
    let path = folder.path().join("x.json");
    let mut settings = Settings::of("exposure=fluzone");
    settings.outcome_cohort.0.push(path.display().to_string());
    fuzz(&[sample.as_bytes()], 1500, |bytes| {
        std::fs::write(&path, bytes).unwrap();
        let target = sql::Target { dialect: sql::Dialect::Spark, files: None };
        sql::files(target, &[Variant::only(&settings)], folder.path()).map(drop)
    });
}

#[test]
fn database_urls() {
    let samples: [&[u8]; 2] =
        [b"ann:word@db:5432/cdm?sslmode=require", b"[::1]/cdm?user=ann&password=w%40rd"];
    fuzz(&samples, 5000, |bytes| {
        let url = format!("postgresql://{}", String::from_utf8_lossy(bytes));
        drop(crate::text::without_passwords(&url));
        Address::of(&url).unwrap().completed(|_| None).map(drop)
    });
}

#[test]
fn queries_and_their_results() {
    let folder = tempfile::tempdir().unwrap();
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/queries-version-1");
    let names = ["seqwatch-queries.json", "time.csv", "events.csv"];
    for name in names {
        for other in names {
            std::fs::write(folder.path().join(other), std::fs::read(stored.join(other)).unwrap())
                .unwrap();
        }
        fuzz(&[&std::fs::read(stored.join(name)).unwrap()], 200, |bytes| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            cohort::study(&Source::at(folder.path()), &Settings::default(), &Progress::default())
                .map(drop)
        });
    }
}

#[test]
fn persons_under_a_grid_of_designs() {
    let folder = tempfile::tempdir().unwrap();
    let tables = [
        (
            "persons.csv",
            "person_id,birth_date,sex,start_date,end_date\n1,1980-02-03,F,2024-01-01,2025-06-30\n\
                2,2019-12-31,M,2024-03-01,2025-09-30\n",
        ),
        (
            "vaccinations.csv",
            "person_id,date,dose\n1,2025-01-10,1\n1,2025-02-07,2\n2,2025-01-20,1\n",
        ),
        ("events.csv", "person_id,outcome,date\n1,a,2024-05-05\n1,a,2025-01-12\n2,a,2025-02-20\n"),
    ];
    let grid = Grid {
        designs: ["historical", "sccs", "scri", "concurrent"].map(String::from).into(),
        windows: vec!["0-7".into(), "1-21".into()],
    };
    let variants = grid.variants(&Settings::of("dose=1;2 look-every=all clean-window=30")).unwrap();
    for (name, text) in tables {
        for (other, whole) in tables {
            std::fs::write(folder.path().join(other), whole).unwrap();
        }
        fuzz(&[text.as_bytes()], 100, |bytes| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            let all = cohort::cohorts(&Source::at(folder.path()), &variants, &Progress::default())?;
            assert!(all.iter().all(|design| !cohort::table(design).contains("NaN")));
            Ok(())
        });
    }
}
