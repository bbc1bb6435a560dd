//! The SQL that checks persons, periods, doses, events and visits, by the rules that
//! `input::persons` has for files.

use super::item::{Item, Record};
use super::members;
use super::statement::{Statement, date_of, first_of, literal, mostly, numbers};
use crate::error::Result;
use crate::input::omop::Cohort;
use crate::input::persons::{Fate, OUTPATIENT, wanted_doses};
use crate::routes::cohort::protocol::washout;
use crate::settings::Settings;
use crate::study::calendar::day_of;

/// Returns the condition that a row has nothing wrong with it.
pub fn is_sound() -> String {
    mostly("fault IS NULL")
}

/// Adds `births`, `period_rows`, `periods` and `persons`.
pub fn persons(sql: &mut Statement, settings: &Settings) {
    births(sql);
    periods(sql, settings);
    let body = format!(
        "SELECT b.person_id, b.copies, b.sex, COALESCE(o.birth, b.birth) AS birth, \
            o.person_id IS NOT NULL AS is_observed
        FROM births b LEFT JOIN (SELECT person_id, birth FROM periods WHERE {}) o \
            ON o.person_id = b.person_id",
        mostly("is_first")
    );
    sql.step("persons", "Everyone", &body);
}

fn births(sql: &mut Statement) {
    let [year, month, day] =
        ["year", "month", "day"].map(|part| format!("CAST({part}_of_birth AS INTEGER)"));
    let body = format!(
        "SELECT person_id, \
            CASE CAST(gender_concept_id AS BIGINT) WHEN 8532 THEN 0 WHEN 8507 THEN 1 \
            ELSE 2 END AS sex,
          CASE WHEN {year} BETWEEN 1800 AND 9998 THEN {year} END AS y,
          CASE WHEN {month} > 12 THEN NULL WHEN {month} > 0 THEN {month} ELSE 6 END AS m,
          CASE WHEN COALESCE({month}, 0) < 1 THEN 15
            WHEN {day} > 31 THEN NULL WHEN {day} > 0 THEN {day} ELSE 1 END AS d
        FROM {}",
        sql.table("person")
    );
    sql.step(
        "person_rows",
        "Sex is 0 for female, 1 for male, or else 2. With no day, birth is on the 1st, and with no \
         month on 15 June",
        &body,
    );
    let birth = format!("{} + d - 1", sql.day_of("MAKE_DATE(y, m, 1)"));
    let body = format!(
        "SELECT person_id, COUNT(*) AS copies, MIN(sex) AS sex, MIN({}) AS new_year,
          MIN(CASE WHEN d <= 28 OR EXTRACT(MONTH FROM {}) = m
            THEN {birth} END) AS birth
        FROM person_rows GROUP BY person_id",
        sql.day_of("MAKE_DATE(y, 1, 1)"),
        date_of(&birth)
    );
    sql.step("births", "One row for each person", &body);
}

fn periods(sql: &mut Statement, settings: &Settings) {
    let end = sql.day_in("observation_period_end_date");
    let faults = first_of(&[
        ("b.person_id IS NULL", Fate::UnknownPerson),
        ("b.birth IS NULL", Fate::PersonLeftOut),
        ("o.last_day IS NULL", Fate::NoEnd),
        ("o.first_day IS NULL", Fate::NoDate),
        ("o.last_day < o.first_day", Fate::Backwards),
        ("o.first_day < b.new_year", Fate::StartBeforeBirth),
    ]);
    let body = format!(
        "SELECT o.person_id, b.sex, b.birth, o.first_day, o.last_day,
          {faults} AS fault
        FROM (
          SELECT person_id, {} AS first_day,
            {} AS last_day
          FROM {}
        ) o LEFT JOIN births b ON b.person_id = o.person_id",
        sql.day_in("observation_period_start_date"),
        settings.end.map_or(end.clone(), |last| format!("COALESCE({end}, {})", day_of(last))),
        sql.table("observation_period"),
    );
    sql.step("period_rows", "Each observation period, and what is wrong with it", &body);
    let body = format!(
        "SELECT person_id, sex, LEAST(birth, COALESCE(earliest, first_day)) AS birth, \
            reach IS NULL AS is_first, reach >= first_day AS is_joined,
          GREATEST(first_day, COALESCE(reach + 1, first_day)) AS first_day, last_day
        FROM (
          SELECT *, MIN(first_day) OVER earlier AS earliest, MAX(last_day) OVER earlier AS reach
          FROM period_rows WHERE {}
          WINDOW earlier AS (PARTITION BY person_id ORDER BY first_day, last_day \
              ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
        ) o",
        is_sound()
    );
    sql.step(
        "periods",
        "The sound periods, cut so that none overlap. Nobody is born after the first of them \
         begins",
        &body,
    );
}

/// Adds a step with the rows of `found` that differ in `keys`. Each has its number of `copies`, its
/// person, and its `fault`.
fn checked(sql: &mut Statement, name: &str, found: &str, keys: &str, faults: &[(&str, Fate)]) {
    let usual = [
        ("p.person_id IS NULL", Fate::UnknownPerson),
        ("p.birth IS NULL", Fate::PersonLeftOut),
        ("r.on_day IS NULL", Fate::NoDate),
    ];
    let body = format!(
        "SELECT r.*, p.sex, p.birth, o.person_id IS NOT NULL AS is_observed,
          {} AS fault
        FROM (SELECT {keys}, COUNT(*) AS copies FROM {found} GROUP BY {keys}) r
        LEFT JOIN persons p ON p.person_id = r.person_id
        LEFT JOIN periods o ON o.person_id = r.person_id \
            AND r.on_day BETWEEN o.first_day AND o.last_day",
        first_of(&[&usual, faults].concat())
    );
    sql.step(name, "Each of those, and what is wrong with it", &body);
}

/// Adds `dose_rows` and `doses`.
pub fn doses(sql: &mut Statement, exposures: &[Cohort], settings: &Settings) -> Result<()> {
    let unnumbered: Vec<_> = exposures.iter().map(|exposure| (0, exposure)).collect();
    let found = members::of_all(sql, &unnumbered);
    sql.step("exposures", "The vaccinations", &found);
    checked(
        sql,
        "dose_rows",
        "exposures",
        "person_id, on_day",
        &[("r.on_day < p.birth", Fate::BeforeBirth)],
    );
    let wanted = wanted_doses(settings)?;
    let mut conditions = Vec::new();
    if !wanted.is_empty() {
        conditions.push(format!("ROW_NUMBER() OVER in_order IN ({})", numbers(&wanted)));
    }
    if let Some(first) = settings.start {
        conditions.push(format!("on_day >= {}", day_of(first)));
    }
    if let Some(last) = settings.end {
        conditions.push(format!("on_day <= {}", day_of(last)));
    }
    let is_studied = if conditions.is_empty() { "TRUE".into() } else { conditions.join(" AND ") };
    let body = format!(
        "SELECT person_id, sex, birth, on_day, is_observed, {is_studied} AS is_studied,
          LAG(on_day) OVER in_order AS previous_day, LEAD(on_day) OVER in_order AS next_day
        FROM dose_rows WHERE {}
        WINDOW in_order AS (PARTITION BY person_id ORDER BY on_day)",
        is_sound()
    );
    sql.step(
        "doses",
        "The sound doses. One that is not studied still ends the window of the one before",
        &body,
    );
    Ok(())
}

/// Adds `event_rows` and `events`.
pub fn events(sql: &mut Statement, outcomes: &[(usize, &Cohort)], settings: &Settings) {
    let found = members::of_all(sql, outcomes);
    sql.step("outcomes", "The events, with the number of each outcome", &found);
    // An event before observation is still a reason not to count the next as new.
    let is_unobserved = if washout(settings) > 0 {
        "o.person_id IS NULL AND r.on_day < p.birth"
    } else {
        "o.person_id IS NULL"
    };
    checked(
        sql,
        "event_rows",
        "outcomes",
        "outcome, person_id, on_day",
        &[(is_unobserved, Fate::Unobserved)],
    );
    let body = format!(
        "SELECT outcome, person_id, on_day, is_observed,
          LAG(on_day) OVER in_order AS previous_day, LEAD(on_day) OVER in_order AS next_day
        FROM event_rows WHERE {}
        WINDOW in_order AS (PARTITION BY person_id, outcome ORDER BY on_day)",
        is_sound()
    );
    sql.step("events", "The sound events", &body);
    report_faults(sql, Record::Event, "event_rows");
    sql.result(
        &Item::LastRecord.literal(),
        &[("on_day", "MAX(on_day)"), ("amount", "COUNT(*)")],
        "FROM events",
    );
}

/// Adds `visit_rows`.
pub fn visits(sql: &mut Statement) {
    let body = format!(
        "SELECT person_id, {} AS on_day,
          COALESCE(visit_concept_id IN ({}), TRUE) AS is_outpatient
        FROM {}",
        sql.day_in("visit_start_date"),
        numbers(OUTPATIENT),
        sql.table("visit_occurrence")
    );
    sql.step("visits", "The visits", &body);
    let faults =
        [("NOT r.is_outpatient", Fate::NotOutpatient), ("o.person_id IS NULL", Fate::Unobserved)];
    checked(sql, "visit_rows", "visits", "person_id, on_day, is_outpatient", &faults);
}

/// Counts the rows of a kind of record by what became of them.
fn report(sql: &mut Statement, record: Record, fate: &str, amount: &str, from: &str) {
    sql.result(&record.item_for(fate), &[("amount", amount)], &format!("FROM {from} GROUP BY 1"));
}

/// Counts the faulty rows of a `checked` step, and the further copies of the sound ones.
fn report_faults(sql: &mut Statement, record: Record, rows: &str) {
    let amount = "SUM(CASE WHEN fault IS NULL THEN copies - 1 ELSE copies END)";
    report(sql, record, &fault_or(Fate::SameDay), amount, rows);
}

/// Returns SQL for a row's fault, or for this fate if it has none.
fn fault_or(fate: Fate) -> String {
    format!("COALESCE(fault, {})", literal(fate))
}

/// Adds to the result what became of every record but the events, and the dates that they cover.
pub fn report_all(sql: &mut Statement, settings: &Settings) {
    let fates = [
        ("person_id IS NULL", Fate::NoIdentifier),
        ("birth IS NULL", Fate::NoBirth),
        ("NOT is_observed", Fate::NoPeriod),
        ("TRUE", Fate::Observed),
    ];
    report(sql, Record::Person, &first_of(&fates), "COUNT(*)", "persons");
    let fates = [
        ("person_id IS NULL", Fate::NoIdentifier),
        ("birth IS NULL", Fate::NoBirth),
        ("TRUE", Fate::SamePerson),
    ];
    report(sql, Record::Person, &first_of(&fates), "SUM(copies - 1)", "births WHERE copies > 1");
    report(sql, Record::Period, &fault_or(Fate::Periods), "COUNT(*)", "period_rows");
    report(sql, Record::Period, &literal(Fate::Overlapped), "COUNT(*)", "periods WHERE is_joined");
    report_faults(sql, Record::Vaccination, "dose_rows");
    let fates = [("is_studied", Fate::Studied), ("TRUE", Fate::NotStudied)];
    report(sql, Record::Vaccination, &first_of(&fates), "COUNT(*)", "doses");
    report(
        sql,
        Record::Vaccination,
        &literal(Fate::GivenUnobserved),
        "COUNT(*)",
        "doses WHERE NOT is_observed",
    );
    if settings.after_visit {
        report(sql, Record::Visit, &fault_or(Fate::Drawable), "SUM(copies)", "visit_rows");
    }
    for (item, day, from) in [
        (Item::FirstObserved, "MIN(first_day)", "FROM periods"),
        (Item::LastObserved, "MAX(last_day)", "FROM periods"),
        (Item::FirstDose, "MIN(on_day)", "FROM doses WHERE is_studied"),
        (Item::LastRecord, "MAX(on_day)", "FROM doses"),
    ] {
        sql.result(&item.literal(), &[("on_day", day), ("amount", "COUNT(*)")], from);
    }
}
