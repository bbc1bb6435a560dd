//! Tables whose headers do not say what their numbers are, as when they name only age groups.

use super::{Field, Layout, Measure, wide};
use crate::input::files::Part;
use crate::input::numbers::Readings;
use crate::input::table::Table;
use crate::study::names::words;

/// A campaign gives more doses than this in most periods, and an outcome seldom has so many events.
const MANY: f64 = 500.0;

const OF_EVENTS: [&str; 6] = ["cases", "events", "reports", "counts", "observed", "aefi"];
const OF_DOSES: [&str; 6] = ["doses", "dosis", "dosen", "impfungen", "vaccinations", "uptake"];
const OF_RATES: [&str; 5] = ["rate", "rates", "incidence", "background", "per"];

impl Layout {
    /// Returns the part that the title or the size of the numbers suggests, for a table that was
    /// laid out as counts but has no header that names a measure.
    pub fn unnamed_part(&self, table: &Table) -> Option<Part> {
        let is_bare = |&c: &usize| {
            wide::by_group(&table.headers[c]).is_some_and(|group| group.field.is_none())
        };
        let mut columns = self.find(|field| field.measure().is_some());
        if !columns.iter().all(is_bare) || self.has(Measure::Doses) {
            return None;
        }
        let name = table.name.rsplit(['/', '\\']).next().unwrap_or_default();
        // A sheet's own name says more than that of its workbook.
        let name = name.rsplit(", sheet ").next().unwrap_or_default();
        let said = words(&format!("{name} {}", table.captions().join(" ")));
        let says = |list: &[&str]| said.iter().any(|word| list.contains(&word.as_str()));
        if self.timing().is_none() {
            return (!columns.is_empty() && says(&OF_RATES)).then_some(Part::Rates);
        }
        columns.extend(self.unknown());
        let rows = table.preview(50);
        let number = |cell: &String| {
            let readings = Readings::of(cell);
            readings.point.or(readings.comma)
        };
        let cells = rows.iter().flat_map(|row| columns.iter().map(|&column| &row[column]));
        let numbers: Vec<f64> = cells.filter_map(number).collect();
        let are_large = 2 * numbers.iter().filter(|&&x| x >= MANY).count() > numbers.len();
        let is_of_events = says(&OF_EVENTS) || self.fields.contains(&Some(Field::Outcome));
        (!is_of_events && !numbers.is_empty() && (says(&OF_DOSES) || are_large))
            .then_some(Part::Doses)
    }
}

#[cfg(test)]
mod tests {
    use crate::input::{Part, Source};
    use crate::settings::Settings;

    #[test]
    fn a_title_or_large_numbers_tell_what_bare_age_groups_hold() {
        let folder = tempfile::tempdir().unwrap();
        for (text, part) in [
            ("week,18-59,60+\n1,2,0\n2,1,3\n", Part::Data),
            ("week,18-59,60+\n1,2000,900\n2,1500,3000\n", Part::Doses),
            ("Doses by age\nweek,18-59,60+\n1,20,9\n2,15,30\n", Part::Doses),
            ("Cases by age\nweek,18-59,60+\n1,2000,900\n2,1500,3000\n", Part::Data),
            ("Background rates\noutcome,18-59,60+\nRash,2,9\n", Part::Rates),
        ] {
            let path = folder.path().join("table.csv");
            std::fs::write(&path, text).unwrap();
            assert_eq!(Part::of(&Source::File(path), &Settings::default()), part, "{text}");
        }
    }
}
