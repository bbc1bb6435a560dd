//! ATLAS's rules on persons few enough to work by hand.

use crate::desk::{Desk, warns};
use crate::engine::{Database, Engine};
use serde_json::{Value, json};

/// Concept 10 has the descendants 11, 12 and the invalid 13. Each person is observed for 2020, and person 4 only
/// from March. The drug is concept 20, and the inpatient visit 30.
fn lay_out(desk: &Desk) {
    let numbered = |header: &str, rows: &str| {
        let rows = rows
            .split_whitespace()
            .zip(1..)
            .map(|(row, id)| format!("{id},{}\n", row.replace(",0", ",2020-0")));
        format!("{header}\n{}", rows.collect::<Vec<_>>().concat())
    };
    let tables = [
        (
            "person",
            "person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth",
            "8507,1970,1,1 8507,2004,12,31 8532,2005,1,1 8532,1970,1,1",
        ),
        (
            "observation_period",
            "observation_period_id,person_id,observation_period_start_date,observation_period_end_date",
            "1,01-01,2020-12-31 2,01-01,2020-12-31 3,01-01,2020-12-31 4,03-01,2020-12-31",
        ),
        (
            "condition_occurrence",
            "condition_occurrence_id,person_id,condition_concept_id,condition_start_date,condition_end_date,condition_source_concept_id",
            "1,10,02-01,02-20, 1,11,02-11,,20 1,11,06-01,, 2,12,04-01,, 2,13,05-01,,20 3,11,07-01,, 3,11,07-01,, 4,10,02-15,, 4,10,03-10,,",
        ),
        (
            "drug_exposure",
            "drug_exposure_id,person_id,drug_concept_id,drug_exposure_start_date,drug_exposure_end_date,days_supply",
            "1,20,05-20,05-20,90 2,20,03-01,,31 4,20,02-25,,",
        ),
        (
            "procedure_occurrence",
            "procedure_occurrence_id,person_id,procedure_concept_id,procedure_date",
            "2,11,08-01 3,20,08-02",
        ),
        (
            "observation",
            "observation_id,person_id,observation_concept_id,observation_date,value_as_concept_id",
            "1,10,08-03,7 2,10,08-04,8",
        ),
        (
            "measurement",
            "measurement_id,person_id,measurement_concept_id,measurement_date,value_as_number,unit_concept_id,range_low,range_high,value_as_concept_id",
            "1,10,09-01,200,5,150,400, 1,10,09-05,149.5,5,150,400, 2,10,09-02,90,6,,, 3,10,09-03,,5,,,4155142 4,10,09-04,150,5,150,400,",
        ),
        (
            "visit_occurrence",
            "visit_occurrence_id,person_id,visit_concept_id,visit_start_date,visit_end_date",
            "3,30,06-28,07-02 1,30,01-20,01-31",
        ),
    ];
    for (table, header, rows) in tables {
        desk.put(&format!("few/{table}.csv"), numbered(header, rows));
    }
    desk.put(
        "few/concept.csv",
        "concept_id,concept_name,invalid_reason\n10,a,\n11,b,\n12,c,\n13,d,D\n20,e,\n30,f,\n",
    );
    desk.put(
        "few/concept_ancestor.csv",
        "ancestor_concept_id,descendant_concept_id\n10,10\n10,11\n10,12\n10,13\n",
    );
}

/// Every occurrence of concept set 0, as a stay of no length, with these changes.
fn definition(entry: &Value, changes: &[(&str, Value)]) -> String {
    let item = |id: i64, descendants: bool, excluded: bool| json!({ "concept": { "CONCEPT_ID": id }, "includeDescendants": descendants, "isExcluded": excluded });
    let sets = [
        vec![item(10, true, false)],
        vec![item(10, false, false)],
        vec![item(10, true, false), item(11, false, true)],
        vec![item(20, false, false)],
        vec![item(30, false, false)],
    ];
    let mut all = json!({
        "ConceptSets": sets.iter().zip(0..).map(|(items, id)| json!({ "id": id, "expression": { "items": items } })).collect::<Vec<_>>(),
        "PrimaryCriteria": { "CriteriaList": entry, "PrimaryCriteriaLimit": { "Type": "All" }, "ObservationWindow": { "PriorDays": 0, "PostDays": 0 } },
        "AdditionalCriteria": null, "QualifiedLimit": { "Type": "First" }, "ExpressionLimit": { "Type": "All" }, "InclusionRules": [],
        "EndStrategy": { "DateOffset": { "DateField": "StartDate", "Offset": 0 } }, "CollapseSettings": { "CollapseType": "ERA", "EraPad": 0 },
    });
    for (pointer, value) in changes {
        *all.pointer_mut(pointer).unwrap() = value.clone();
    }
    all.to_string()
}

/// Each definition, with the person and day of each entry.
fn cases() -> Vec<(String, &'static str)> {
    let condition = |fields: Value| json!([{ "ConditionOccurrence": fields }]);
    let any = condition(json!({ "CodesetId": 0 }));
    let drug = json!({ "DrugExposure": { "CodesetId": 3 } });
    let around = |criteria: &Value,
                  [from, to]: [i32; 2],
                  [kind, count]: [i32; 2],
                  ignores: bool| {
        let edge =
            |days: i32| json!({ "Days": days.abs(), "Coeff": if days < 0 { -1 } else { 1 } });
        json!({ "Criteria": criteria, "StartWindow": { "Start": edge(from), "End": edge(to) }, "Occurrence": { "Type": kind, "Count": count }, "IgnoreObservationPeriod": ignores })
    };
    let group = |kind: &str, rules: &[&Value]| json!({ "Type": kind, "CriteriaList": rules });
    let including = |group: Value| {
        ("/InclusionRules", json!([{ "name": "'; DROP TABLE person", "expression": group }]))
    };
    let after_drug = around(&drug, [-30, 0], [2, 1], false);
    let twice = around(&any[0], [0, 0], [2, 2], false);
    let in_hospital = json!({
        "Criteria": { "VisitOccurrence": { "CodesetId": 4 } }, "Occurrence": { "Type": 2, "Count": 1 },
        "StartWindow": { "Start": { "Coeff": -1 }, "End": { "Days": 0, "Coeff": 1 } }, "EndWindow": { "Start": { "Days": 0, "Coeff": -1 }, "End": { "Coeff": 1 } },
    });
    let first = json!({ "Type": "First" });
    let not_february = json!({ "Op": "!bt", "Value": "2020-2-1", "Extent": "2020-02-29" });
    vec![
        (definition(&any, &[]), "1:02-01 1:02-11 1:06-01 2:04-01 3:07-01 4:03-10"),
        (definition(&condition(json!({ "CodesetId": 1 })), &[]), "1:02-01 4:03-10"),
        (definition(&condition(json!({ "CodesetId": 2 })), &[]), "1:02-01 2:04-01 4:03-10"),
        (
            definition(&condition(json!({ "CodesetId": 0, "First": true })), &[]),
            "1:02-01 2:04-01 3:07-01",
        ),
        (
            definition(
                &condition(json!({ "CodesetId": 0, "OccurrenceStartDate": not_february })),
                &[("/PrimaryCriteria/PrimaryCriteriaLimit", first.clone())],
            ),
            "1:06-01 2:04-01 3:07-01 4:03-10",
        ),
        (
            definition(&json!([{ "ConditionOccurrence": { "CodesetId": 1 } }, drug]), &[]),
            "1:02-01 1:05-20 2:03-01 4:03-10",
        ),
        (
            definition(
                &any,
                &[(
                    "/PrimaryCriteria/ObservationWindow",
                    json!({ "PriorDays": 41, "PostDays": "184" }),
                )],
            ),
            "1:02-11 1:06-01 2:04-01",
        ),
        (
            definition(&any, &[("/CollapseSettings/EraPad", json!(10))]),
            "1:02-01 1:06-01 2:04-01 3:07-01 4:03-10",
        ),
        (
            definition(&any, &[("/EndStrategy/DateOffset/DateField", json!("EndDate"))]),
            "1:02-01 1:06-01 2:04-01 3:07-01 4:03-10",
        ),
        (definition(&any, &[("/EndStrategy", Value::Null)]), "1:02-01 2:04-01 3:07-01 4:03-10"),
        (definition(&any, &[including(group("ALL", &[&after_drug]))]), "1:06-01"),
        (
            definition(&any, &[including(group("ALL", &[&around(&drug, [-31, 0], [2, 1], true)]))]),
            "1:06-01 2:04-01 4:03-10",
        ),
        (definition(&any, &[including(group("ANY", &[&after_drug, &twice]))]), "1:06-01 3:07-01"),
        (
            definition(
                &any,
                &[
                    including(group("ALL", &[&around(&any[0], [-30, -1], [0, 0], true)])),
                    ("/ExpressionLimit", first),
                ],
            ),
            "1:02-01 2:04-01 3:07-01",
        ),
        (definition(&any, &[("/AdditionalCriteria", group("ALL", &[&in_hospital]))]), "3:07-01"),
        (
            definition(
                &any,
                &[(
                    "/AdditionalCriteria",
                    group("ALL", &[&around(&drug, [-30, 0], [1, 0], false)]),
                )],
            ),
            "1:02-01 2:04-01 3:07-01 4:03-10",
        ),
    ]
}

/// Definitions beyond the protocol's. In 2020 ATLAS takes the persons to be 50, 16, 15 and 50.
fn further_cases() -> Vec<(String, &'static str)> {
    let of = |kind: &str, fields: Value| definition(&json!([{ kind: fields }]), &[]);
    let measured =
        |key: &str, value: Value| of("Measurement", json!({ "CodesetId": 0, key: value }));
    let ruled = |group: Value| {
        let entry = json!([{ "ConditionOccurrence": { "CodesetId": 0 } }]);
        definition(&entry, &[("/InclusionRules", json!([{ "expression": group }]))])
    };
    let concept = |id: i64| json!([{ "CONCEPT_ID": id }]);
    let low = json!({ "Op": "lt", "Value": 150 });
    let covering = |criteria: Value, days_before: i32| {
        json!({ "Type": "ALL", "CriteriaList": [{
            "Criteria": criteria, "Occurrence": { "Type": 2, "Count": 1 }, "IgnoreObservationPeriod": true,
            "StartWindow": { "Start": { "Coeff": -1 }, "End": { "Days": days_before, "Coeff": -1 } },
            "EndWindow": { "Start": { "Days": 0, "Coeff": -1 }, "End": { "Coeff": 1 } },
        }] })
    };
    let eligible = json!({ "Age": { "Op": "gte", "Value": 16 }, "OccurrenceStartDate": { "Op": "gte", "Value": "2020-04-01" } });
    let either =
        json!([{ "Gender": concept(8532) }, { "Age": { "Op": "bt", "Value": 16, "Extent": 17 } }]);
    vec![
        (of("ConditionOccurrence", json!({ "ConditionSourceConcept": 3 })), "1:02-11 2:05-01"),
        (
            of("ConditionOccurrence", json!({ "ConditionSourceConcept": 3, "CodesetId": 0 })),
            "1:02-11",
        ),
        (
            of(
                "ConditionOccurrence",
                json!({ "CodesetId": 0, "Gender": concept(8532), "Age": { "Op": "gt", "Value": 15 } }),
            ),
            "4:03-10",
        ),
        (of("ProcedureOccurrence", json!({ "CodesetId": 0 })), "2:08-01"),
        (of("Observation", json!({ "CodesetId": 0, "ValueAsConcept": concept(8) })), "2:08-04"),
        (of("VisitOccurrence", json!({ "CodesetId": 4 })), "1:01-20 3:06-28"),
        (measured("ValueAsNumber", low.clone()), "1:09-05 2:09-02"),
        (
            measured("ValueAsNumber", json!({ "Op": "!bt", "Value": 100, "Extent": 150 })),
            "1:09-01 2:09-02",
        ),
        (measured("Unit", concept(6)), "2:09-02"),
        (measured("Abnormal", json!(true)), "1:09-05 3:09-03"),
        (measured("RangeLowRatio", json!({ "Op": "gte", "Value": 1 })), "1:09-01 4:09-04"),
        // Person 1's first measurement is normal, and so none of theirs counts.
        (
            of("Measurement", json!({ "CodesetId": 0, "First": true, "ValueAsNumber": low })),
            "2:09-02",
        ),
        (ruled(json!({ "Type": "ALL", "DemographicCriteriaList": [eligible] })), "1:06-01 2:04-01"),
        (
            ruled(json!({ "Type": "ANY", "DemographicCriteriaList": either })),
            "2:04-01 3:07-01 4:03-10",
        ),
        (ruled(covering(json!({ "ObservationPeriod": {} }), 91)), "1:06-01 2:04-01 3:07-01"),
        // Person 2's supply runs to 1 April. Person 1's end date overrules theirs.
        (ruled(covering(json!({ "DrugExposure": { "CodesetId": 3 } }), 0)), "2:04-01"),
    ]
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_concept_set_is_sized_and_one_that_matches_nothing_is_warned_of() {
    let desk = Desk::new();
    lay_out(&desk);
    desk.put("drug.json", definition(&json!([{ "DrugExposure": { "CodesetId": 3 } }]), &[]));
    let entries = json!([{ "ConditionOccurrence": { "CodesetId": 0 } }, { "ProcedureOccurrence": { "CodesetId": 4 } }]);
    desk.put("either.json", definition(&entries, &[]));
    let flags =
        "--schema cdm --design sccs --exposure drug.json --outcome-cohort either.json -o looks.csv";
    let summary = desk.json(&format!("cohort {} {flags}", Database::new(&desk, "few").url()));
    assert!(
        summary["remarks"].to_string().contains("resolved to 3 concepts, and matches 8 records"),
        "{summary}"
    );
    warns(&summary, "resolved to 1 concept, and matches no record by procedure_concept_id");
}

#[test]
#[ignore = "needs the engines"]
fn each_rule_finds_the_entries_that_it_does_by_hand() {
    finds(&cases(), &[Engine::Postgresql, Engine::Duckdb]);
}

#[test]
#[ignore = "needs the engines"]
fn so_does_each_kind_of_record_value_and_person() {
    let all = [&cases()[..1], &further_cases()].concat();
    finds(&all, &[Engine::Postgresql, Engine::Duckdb]);
    // Spark takes minutes to plan so many definitions.
    if std::env::var_os("SEQWATCH_TEST_ALL_OF_SPARK").is_some() {
        finds(&all, &[Engine::Spark]);
    }
}

fn finds(cases: &[(String, &str)], engines: &[Engine]) {
    let desk = Desk::new();
    let mut line = String::from("--design sccs --exposure drug.json");
    lay_out(&desk);
    desk.put("drug.json", definition(&json!([{ "DrugExposure": { "CodesetId": 3 } }]), &[]));
    for (i, (definition, _)) in cases.iter().enumerate() {
        desk.put(&format!("case-{i}.json"), definition);
        line = format!("{line} --outcome-cohort case-{i}.json");
    }
    for engine in engines {
        engine.outcomes(&desk, "few", std::slice::from_ref(&line));
        // Everyone is a case of the first definition, so the cases' numbers are the persons' own.
        let result = desk.read(&format!("{engine:?}-0/events.csv").to_lowercase());
        for (i, (definition, wanted)) in cases.iter().enumerate() {
            let entry = |row: &str| {
                let cells: Vec<i32> = row
                    .strip_prefix(&format!("case event,{},", i + 1))?
                    .split(',')
                    .flat_map(str::parse)
                    .collect();
                let day =
                    jiff::civil::date(1970, 1, 1).saturating_add(jiff::Span::new().days(cells[4]));
                Some(format!("{}:{}", cells[0], day.strftime("%m-%d")))
            };
            assert_eq!(
                result.lines().filter_map(entry).collect::<Vec<_>>().join(" "),
                *wanted,
                "{engine:?}, case {i}: {definition}"
            );
        }
    }
}
