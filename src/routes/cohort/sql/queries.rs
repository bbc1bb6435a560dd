//! The two queries of a design: everyone's time, and the outcomes' events.

use super::item::{Item, Measure, NAME, Record};
use super::records;
use super::rows::Query;
use super::statement::{Statement, Target, first_of, mostly, numbers};
use super::time::Design;
use crate::error::Result;
use crate::input::omop::{Cohort, Members};
use crate::input::persons::Fate;
use crate::routes::cohort::Detail;
use crate::routes::cohort::protocol::{repeated, washout};
use crate::settings::cohort::StudyDesign;

/// The columns of a result that the step `totals` fills, each with its value.
const TOTALS: [(&str, &str); 5] = [
    ("outcome", "outcome"),
    ("age_group", "age_group"),
    ("sex", "sex"),
    ("on_day", "on_day"),
    ("amount", "amount"),
];

/// Starts a statement with the persons and doses, which both queries need.
fn begin<'a>(
    target: Target<'a>,
    design: &Design<'a>,
    exposures: &[Cohort],
) -> Result<Statement<'a>> {
    let mut sql = Statement::new(target, design.settings);
    records::persons(&mut sql, design.settings);
    records::doses(&mut sql, exposures, design.settings)?;
    // Both results have this row, which differs if the database was loaded anew between them.
    let last = format!("MAX({})", sql.day_in("observation_period_end_date"));
    sql.result(
        &Item::Release.literal(),
        &[("on_day", &last), ("amount", "COUNT(*)")],
        &format!("FROM {}", sql.table("observation_period")),
    );
    Ok(sql)
}

/// Returns the query of everyone's time, which the outcomes of one risk window share.
pub fn time(
    target: Target,
    design: &Design,
    exposures: &[Cohort],
    detail: Detail,
) -> Result<Query> {
    let mut sql = begin(target, design, exposures)?;
    if design.settings.after_visit {
        records::visits(&mut sql);
    }
    records::report_all(&mut sql, design.settings);
    design.person_time(&mut sql);
    let body = format!(
        "SELECT person_id, MIN(CASE WHEN kind = 'risk' THEN first_day END) AS first_at_risk
        FROM person_time WHERE {} GROUP BY person_id",
        mostly("kind <> 'other'")
    );
    sql.step("contributors", "Those who give any time", &body);
    sql.result(&Item::Contributors.literal(), &[("amount", "COUNT(*)")], "FROM contributors");
    let mut spans = vec![
        format!(
            "SELECT {} AS item, 0 AS outcome, age_group, sex, first_day, last_day
        FROM person_time WHERE kind <> 'other'",
            Measure::Days.item_for("kind")
        ),
        format!(
            "SELECT {}, 0, 0, 0, first_at_risk, first_at_risk FROM contributors \
             WHERE first_at_risk IS NOT NULL",
            Item::FirstAtRisk.literal()
        ),
    ];
    if design.kind == StudyDesign::Historical {
        spans.push(format!(
            "SELECT {}, 0, a.age_group, {}, d.on_day, d.on_day
            FROM doses d JOIN age_groups a ON d.on_day - d.birth BETWEEN a.youngest AND a.oldest \
                CROSS JOIN study s
            WHERE d.is_studied AND d.on_day BETWEEN s.first_day AND s.last_day",
            Item::Doses.literal(),
            design.sex("d.sex")
        ));
    }
    design.totals(&mut sql, spans);
    sql.result("item", &TOTALS, "FROM totals");
    if detail == Detail::Onsets {
        let from = format!(
            "FROM (
              SELECT dose_day, copies, {} AS on_day
              FROM (SELECT dose_day, first_day, last_day, COUNT(*) AS copies FROM person_time \
                  WHERE kind = 'risk' GROUP BY 1, 2, 3) t
            ) t GROUP BY dose_day, on_day",
            sql.each_day("first_day", "last_day")
        );
        sql.result(
            &Item::OnsetDays.literal(),
            &[("after_dose", "on_day - dose_day"), ("on_day", "on_day"), ("amount", "SUM(copies)")],
            &from,
        );
    }
    sql.finish("It returns totals of persons and their time.")
}

/// Returns the query of some outcomes' events. Each outcome comes with its number.
pub fn events(
    target: Target,
    design: &Design,
    exposures: &[Cohort],
    outcomes: &[(usize, &Cohort)],
    detail: Detail,
) -> Result<Query> {
    let mut sql = begin(target, design, exposures)?;
    records::events(&mut sql, outcomes, design.settings);
    let unnamed = numbers(outcomes.iter().filter_map(|(number, cohort)| {
        matches!(cohort.members, Members::Concept { is_unnamed: true, .. }).then_some(number)
    }));
    if !unnamed.is_empty() {
        let from = format!(
            "FROM controls c JOIN {} n \
                ON n.concept_id = c.concept_id\nWHERE c.outcome IN ({unnamed}) \
                AND n.concept_name IS NOT NULL",
            sql.vocabulary_table("concept")
        );
        let item = format!("CONCAT('{NAME} ', REPLACE(n.concept_name, '\"', ''))");
        sql.result(&item, &[("outcome", "c.outcome")], &from);
    }
    if design.kind.is_self_controlled() {
        cases(&mut sql, design);
        return sql.finish("It returns the dates of each case, under a new number.");
    }
    if design.settings.after_visit {
        records::visits(&mut sql);
    }
    design.person_time(&mut sql);
    counts(&mut sql, design, detail);
    sql.finish("It returns totals of events.")
}

/// Adds the totals of events, and of the days that they wash out, to the result.
fn counts(sql: &mut Statement, design: &Design, detail: Detail) {
    let washout = washout(design.settings);
    let fates = first_of(&[
        ("NOT e.is_observed", Fate::OnlyRulesOut),
        (&format!("e.on_day - e.previous_day <= {washout}"), repeated(design.settings)),
        ("t.kind = 'other'", Fate::OtherDose),
        ("t.kind IS NULL AND (e.on_day < s.first_day OR e.on_day > s.end_day)", Fate::OutsideStudy),
        ("t.kind IS NULL", Fate::NeitherTime),
    ]);
    let body = format!(
        "SELECT e.outcome, e.on_day, t.kind, t.dose_day, t.age_group, t.sex,
          {fates} AS fault
        FROM events e
        LEFT JOIN person_time t ON t.person_id = e.person_id \
            AND e.on_day BETWEEN t.first_day AND t.last_day
        CROSS JOIN study s"
    );
    sql.step("placed", "The time in which each event falls, or why it does not count", &body);
    sql.result(
        &Record::Event.item_for("fault"),
        &[("outcome", "outcome"), ("amount", "COUNT(*)")],
        "FROM placed WHERE fault IS NOT NULL GROUP BY 1, 2",
    );
    let mut spans = vec![format!(
        "SELECT {} AS item, outcome, age_group, sex, on_day AS first_day, on_day AS last_day
        FROM placed WHERE {}",
        Measure::Events.item_for("kind"),
        records::is_sound()
    )];
    if washout > 0 {
        let first = "GREATEST(t.first_day, e.on_day + 1)";
        let last =
            format!("LEAST(t.last_day, e.on_day + {washout}, COALESCE(e.next_day, t.last_day))");
        spans.push(format!(
            "SELECT {}, e.outcome, t.age_group, t.sex,
              {first}, {last}
            FROM events e JOIN person_time t ON t.person_id = e.person_id
            WHERE t.kind <> 'other' AND {first} <= {last}",
            Measure::WashedOut.item_for("t.kind")
        ));
    }
    design.totals(sql, spans);
    if design.kind == StudyDesign::Concurrent {
        // Who is washed out matters only on the day of an event.
        let from = format!(
            "FROM (
              SELECT *, MAX(CASE WHEN item LIKE {} THEN 1 ELSE 0 END) \
                  OVER (PARTITION BY outcome, age_group, sex, on_day) AS has_event
              FROM totals
            ) t WHERE has_event = 1",
            Measure::Events.pattern()
        );
        sql.result("item", &TOTALS, &from);
    } else {
        sql.result("item", &TOTALS, "FROM totals");
    }
    if detail == Detail::Onsets {
        let columns = [
            ("outcome", "outcome"),
            ("after_dose", "on_day - dose_day"),
            ("on_day", "on_day"),
            ("amount", "COUNT(*)"),
        ];
        sql.result(
            &Item::Onsets.literal(),
            &columns,
            "FROM placed WHERE kind = 'risk' AND fault IS NULL GROUP BY outcome, dose_day, on_day",
        );
    }
}

/// Adds each case's own dates to the result, since a self-controlled design is fitted here.
fn cases(sql: &mut Statement, design: &Design) {
    let body = "SELECT person_id, ROW_NUMBER() OVER (ORDER BY person_id) AS case_number \
        FROM (SELECT DISTINCT person_id FROM events) e";
    sql.step("cases", "Those with an event, numbered from 1", body);
    let mut of_cases = |item: &str, columns: &[(&str, &str)], from: &str| {
        let columns = [&[("case_number", "c.case_number")], columns].concat();
        let from = format!("FROM cases c JOIN {from} r ON r.person_id = c.person_id");
        sql.result(item, &columns, &from);
    };
    of_cases(
        &Item::CaseEvent.literal(),
        &[("outcome", "r.outcome"), ("on_day", "r.on_day")],
        "events",
    );
    let [studied, other] = [Item::CaseDose, Item::CaseOtherDose].map(Item::literal);
    let dose = format!("CASE WHEN r.is_studied THEN {studied} ELSE {other} END");
    of_cases(&dose, &[("on_day", "r.on_day")], "doses");
    let periods = format!("(SELECT * FROM period_rows WHERE {})", records::is_sound());
    of_cases(
        &Item::CasePeriod.literal(),
        &[("on_day", "r.first_day"), ("amount", "r.last_day - r.first_day + 1")],
        &periods,
    );
    if design.settings.adjust || !design.settings.age_cuts.0.is_empty() {
        of_cases(&Item::CaseBirth.literal(), &[("on_day", "r.birth")], "persons");
    }
}
