//! The SQL that divides each person's time as `Windows` does, and adds it up by stratum and period.

use super::records::is_sound;
use super::statement::{Statement, date_of, mostly, plus, union};
use crate::routes::cohort::protocol::{ALWAYS, ages};
use crate::settings::cohort::{LookEvery, StudyDesign};
use crate::settings::{Settings, Window};
use crate::study::calendar::day_of;

/// A number of days that is beyond any date and any age.
const FAR: i32 = 9_999_999;

/// A design, for the outcomes of one risk window.
#[derive(Debug, Clone, Copy)]
pub struct Design<'a> {
    pub settings: &'a Settings,
    pub kind: StudyDesign,
    pub risk: Window,
    /// The control window of concurrent comparators.
    pub control: Option<Window>,
}

impl Design<'_> {
    /// Adds `study`, with the dates that `Protocol` will find.
    fn study(&self, sql: &mut Statement) {
        let given = |date: Option<jiff::civil::Date>, otherwise: &str| {
            date.map_or(otherwise.into(), |date| day_of(date).to_string())
        };
        let settings = self.settings;
        let first = given(settings.start, "GREATEST(d.first_dose, o.first_day)");
        let history_last = given(settings.history_end, "first_day - 1");
        let from = if settings.start.is_some() && settings.end.is_some() {
            String::new()
        } else {
            "FROM (SELECT MIN(first_day) AS first_day, MAX(last_day) AS last_day FROM periods) o
              CROSS JOIN (SELECT MIN(CASE WHEN is_studied THEN on_day END) AS first_dose, \
                  MAX(on_day) AS last_dose FROM doses) d"
                .into()
        };
        // Nothing is counted after the last window, however far an open period is said to run.
        let reach = self.control.map_or(self.risk.last, |control| control.last.max(self.risk.last));
        let body = format!(
            "SELECT first_day, last_day, end_day, {} AS history_first, \
                {history_last} AS history_last
            FROM (
              SELECT {first} AS first_day, {} AS last_day, {} AS end_day
              {from}
            ) s",
            given(settings.history_start, &format!("{history_last} - 364")),
            given(settings.end, &format!("LEAST(o.last_day, d.last_dose + {reach})")),
            given(settings.end, "o.last_day"),
        );
        sql.step(
            "study",
            "The days of the study up to its last window, its end, and its history",
            &body,
        );
    }

    /// Returns SQL for the last day of a dose's window, which the next dose cuts short.
    fn window_end(&self) -> String {
        let whole = plus("on_day", self.risk.last);
        let cut = plus("next_day", -i32::from(self.risk.first <= 0));
        format!("LEAST({whole}, COALESCE({cut}, {FAR}))")
    }

    /// Adds `gaps`, given the first day after each dose's window.
    fn gaps(&self, sql: &mut Statement, after: &str) {
        let body = format!(
            "SELECT person_id, {after} AS first_day, COALESCE({}, {FAR}) AS last_day FROM doses
            UNION ALL
            SELECT person_id, -{FAR}, {} FROM doses WHERE {}",
            plus("next_day", self.risk.first - 1),
            plus("on_day", self.risk.first - 1),
            mostly("previous_day IS NULL")
        );
        sql.step("gaps", "The days of a vaccinated person that lie in no risk window", &body);
    }

    /// Returns a query of everyone's historical time, and adds the steps that it needs.
    fn history(&self, sql: &mut Statement) -> String {
        self.gaps(sql, &plus("on_day", self.risk.last + 1));
        let [first, last, from] = if self.settings.after_visit {
            self.draw_visits(sql);
            [
                plus("h.on_day", self.risk.first),
                format!("LEAST({}, s.history_last)", plus("h.on_day", self.risk.last)),
                "drawn_visits".into(),
            ]
        } else {
            ["s.history_first", "s.history_last", "births"].map(String::from)
        };
        format!(
            "SELECT h.person_id, 'history' AS kind, 0 AS dose_day, \
                GREATEST({first}, COALESCE(g.first_day, -{FAR})) AS first_day,
              LEAST({last}, COALESCE(g.last_day, {FAR})) AS last_day
            FROM {from} h LEFT JOIN gaps g ON g.person_id = h.person_id CROSS JOIN study s"
        )
    }

    /// Adds `drawn_visits`. No two engines share a random generator, so the draw is by arithmetic
    /// on the person and the seed.
    fn draw_visits(&self, sql: &mut Statement) {
        const PRIME: u64 = 2_147_483_647;
        let body = format!(
            "SELECT person_id, on_day
            FROM (
              SELECT v.person_id, v.on_day, COUNT(*) OVER (PARTITION BY v.person_id) AS choices,
                ROW_NUMBER() OVER (PARTITION BY v.person_id ORDER BY v.on_day) AS place,
                (ABS(CAST(v.person_id AS BIGINT) % {PRIME}) * 1103515245 + {}) % {PRIME} AS mixed
              FROM visit_rows v CROSS JOIN study s
              WHERE {} AND {}
            ) v
            WHERE {}",
            (self.settings.seed % PRIME) * 950_706_376 % PRIME,
            is_sound(),
            mostly("v.on_day BETWEEN s.history_first AND s.history_last"),
            mostly(&format!("place = 1 + mixed * mixed % {PRIME} % choices")),
        );
        sql.step(
            "drawn_visits",
            "One outpatient visit of each person in the history, drawn by the seed",
            &body,
        );
    }

    /// Returns a query of the days in control windows, and adds the steps that it needs.
    fn control_time(&self, sql: &mut Statement, control: Window) -> String {
        self.gaps(
            sql,
            &format!("GREATEST({}, {} + 1)", plus("on_day", self.risk.first), self.window_end()),
        );
        let body = format!(
            "SELECT person_id, {} AS first_day,
              LEAST({}, COALESCE({}, {FAR})) AS last_day
            FROM doses WHERE {}",
            plus("on_day", control.first),
            plus("on_day", control.last),
            plus("LEAD(on_day) OVER (PARTITION BY person_id ORDER BY on_day)", control.first - 1),
            mostly("is_studied")
        );
        sql.step("control_windows", "The control windows, cut so that none overlap", &body);
        "SELECT c.person_id, 'control' AS kind, 0 AS dose_day, \
            GREATEST(c.first_day, g.first_day, s.first_day) AS first_day,
          LEAST(c.last_day, g.last_day, s.last_day) AS last_day
        FROM control_windows c JOIN gaps g ON g.person_id = c.person_id CROSS JOIN study s"
            .into()
    }

    /// Adds `age_groups` and `person_time`, whose rows are spans of one person, `kind` and stratum
    /// that do not overlap. The kinds are risk, history, control, and other for the window of a
    /// dose that is not studied.
    pub fn person_time(&self, sql: &mut Statement) {
        self.study(sql);
        let windows = format!(
            "SELECT person_id, CASE WHEN is_studied THEN 'risk' ELSE 'other' END AS kind, \
                on_day AS dose_day,
              GREATEST({}, s.first_day) AS first_day, LEAST({}, s.last_day) AS last_day
            FROM doses CROSS JOIN study s",
            plus("on_day", self.risk.first),
            self.window_end()
        );
        let compared = match self.control {
            Some(control) => Some(self.control_time(sql, control)),
            None => (self.kind == StudyDesign::Historical).then(|| self.history(sql)),
        };
        sql.step(
            "spans",
            "The days at risk, and those that they are compared with",
            &union([windows].into_iter().chain(compared)),
        );
        self.age_groups(sql);
        let body = format!(
            "SELECT t.person_id, t.kind, t.dose_day, a.age_group, t.sex,
              GREATEST(t.first_day, t.birth + a.youngest) AS first_day, \
                  LEAST(t.last_day, t.birth + a.oldest) AS last_day
            FROM (
              SELECT s.person_id, s.kind, s.dose_day, o.birth, {} AS sex,
                GREATEST(s.first_day, o.first_day) AS first_day, \
                    LEAST(s.last_day, o.last_day) AS last_day
              FROM spans s JOIN periods o ON o.person_id = s.person_id
            ) t JOIN age_groups a ON t.first_day - t.birth <= a.oldest \
                AND t.last_day - t.birth >= a.youngest
            WHERE t.first_day <= t.last_day",
            self.sex("o.sex")
        );
        sql.step("person_time", "Those days that are under observation, by stratum", &body);
    }

    /// Adds `age_groups`. A self-controlled design has one, since its ages are cut in the fit.
    fn age_groups(&self, sql: &mut Statement) {
        let groups = if self.kind.is_self_controlled() {
            vec![ALWAYS]
        } else {
            ages(self.settings, self.kind)
        };
        let rows = groups.iter().enumerate().map(|(group, ages)| {
            format!("({group}, {}, {})", ages.first.max(-FAR), ages.last.min(FAR))
        });
        let body = format!(
            "SELECT * FROM (VALUES\n  {}\n) AS a (age_group, youngest, oldest)",
            rows.collect::<Vec<_>>().join(",\n  ")
        );
        sql.step("age_groups", "In days of age", &body);
    }

    /// Returns the column if sex is a stratum, and otherwise a constant.
    pub fn sex<'b>(&self, column: &'b str) -> &'b str {
        if self.settings.adjust && !self.kind.is_self_controlled() { column } else { "0" }
    }

    /// Adds `calendar`, whose periods each lie in one look and one season.
    fn calendar(&self, sql: &mut Statement) {
        let month =
            format!("EXTRACT(YEAR FROM {0}) * 12 + EXTRACT(MONTH FROM {0})", date_of("on_day"));
        let look = match self.settings.look_every {
            LookEvery::Week => "FLOOR((on_day + 3) / 7.0)",
            LookEvery::Month => &month,
            LookEvery::All => "0",
        };
        let season = if self.settings.match_season {
            format!(",\n              {month}")
        } else {
            String::new()
        };
        let body = format!(
            "SELECT MIN(on_day) AS first_day, MAX(on_day) AS last_day
            FROM (SELECT first_day, {} AS on_day FROM study) d
            GROUP BY CASE WHEN on_day >= d.first_day THEN {look} END{season}",
            sql.each_day("history_first", "GREATEST(last_day, first_day)")
        );
        sql.step("calendar", "The history, and the period of each look", &body);
    }

    /// Adds `totals`: the days that these spans have in each period, which is named by its first
    /// day. Concurrent comparators need each day to be a period.
    pub fn totals(&self, sql: &mut Statement, spans: Vec<String>) {
        const KEY: &str = "item, outcome, age_group, sex";
        sql.step(
            "to_add",
            "What is to be added up. A dose or an event is a span of one day",
            &union(spans),
        );
        let body = format!(
            "SELECT {KEY}, first_day, last_day, COUNT(*) AS copies \
                FROM to_add\nGROUP BY {KEY}, first_day, last_day"
        );
        sql.step("alike", "The same, with spans that are alike as one row", &body);
        let body = if self.kind == StudyDesign::Concurrent {
            format!(
                "SELECT {KEY}, on_day, SUM(copies) AS amount
                FROM (SELECT {KEY}, copies, {} AS on_day FROM alike) t
                GROUP BY {KEY}, on_day",
                sql.each_day("first_day", "last_day")
            )
        } else {
            self.calendar(sql);
            format!(
                "SELECT {KEY}, c.first_day AS on_day,
                  SUM(t.copies * (LEAST(t.last_day, c.last_day) \
                      - GREATEST(t.first_day, c.first_day) + 1)) AS amount
                FROM alike t JOIN calendar c \
                    ON t.first_day <= c.last_day AND t.last_day >= c.first_day
                GROUP BY {KEY}, c.first_day"
            )
        };
        sql.step("totals", "By stratum and period", &body);
    }
}
