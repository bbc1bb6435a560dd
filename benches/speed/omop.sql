-- A synthetic OMOP schema of :persons persons, from a fixed seed, with no index but those of the keys.
-- For each person there are about 1.1 observation periods, 1.5 drug records, 3 conditions and 2 visits.
DROP SCHEMA IF EXISTS bench CASCADE;
CREATE SCHEMA bench;
SET search_path = bench;
SELECT setseed(0.17);

CREATE TABLE person AS
SELECT id::bigint AS person_id, (ARRAY[8507, 8532])[1 + id % 2] AS gender_concept_id, (1925 + random() * 85)::int AS year_of_birth,
  (1 + random() * 11)::int AS month_of_birth, (1 + random() * 27)::int AS day_of_birth
FROM generate_series(1, :persons) id;
ALTER TABLE person ADD PRIMARY KEY (person_id);

CREATE TABLE observation_period AS
SELECT person_id, DATE '2015-01-01' + (random() * 1000)::int AS observation_period_start_date,
  DATE '2018-03-01' + (random() * 600)::int AS observation_period_end_date
FROM person
UNION ALL
SELECT person_id, DATE '2013-01-01', DATE '2014-06-30' FROM person WHERE person_id % 10 = 0;

-- Concept 706103 is Shingrix, 374925 is GBS, and 1 to 99 are the controls. Each has one descendant.
CREATE TABLE concept_ancestor AS
SELECT id AS ancestor_concept_id, id + step AS descendant_concept_id
FROM (SELECT generate_series(1, 200) UNION ALL VALUES (706103), (374925), (9201), (9202)) c (id), (VALUES (0), (1000000)) s (step);
CREATE TABLE concept AS
SELECT descendant_concept_id AS concept_id, 'Synthetic ' || descendant_concept_id AS concept_name, NULL::text AS invalid_reason
FROM concept_ancestor;

CREATE TABLE drug_exposure AS
SELECT row_number() OVER () AS drug_exposure_id, person_id, concept AS drug_concept_id,
  day AS drug_exposure_start_date, day AS drug_exposure_end_date
FROM (
  SELECT person_id, concept, DATE '2018-01-01' + (random() * 364)::int AS day
  FROM person, (VALUES (706103, 6), (1706103, 3), (150, 6)) d (concept, tenths) WHERE person_id % 10 < tenths
) d;

CREATE TABLE condition_occurrence AS
SELECT id AS condition_occurrence_id, (1 + random() * (:persons - 1))::bigint AS person_id,
  CASE WHEN id % 200 = 0 THEN 374925 ELSE (1 + random() * 199)::int END + id % 2 * 1000000 AS condition_concept_id,
  DATE '2016-01-01' + (random() * 1200)::int AS condition_start_date, NULL::date AS condition_end_date
FROM generate_series(1, 3 * :persons) id;

CREATE TABLE visit_occurrence AS
SELECT id AS visit_occurrence_id, person_id, concept AS visit_concept_id, day AS visit_start_date, day + 2 AS visit_end_date
FROM (
  SELECT id, (1 + random() * (:persons - 1))::bigint, 9202 - (id % 10 = 0)::int, DATE '2016-01-01' + (random() * 1200)::int
  FROM generate_series(1, 2 * :persons) id
  UNION ALL
  SELECT -condition_occurrence_id, person_id, 9201, condition_start_date FROM condition_occurrence WHERE condition_concept_id = 374925
) v (id, person_id, concept, day);

VACUUM ANALYZE person, observation_period, concept, concept_ancestor, drug_exposure, condition_occurrence, visit_occurrence;
