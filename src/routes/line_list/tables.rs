//! The doses and rates that go with a line list.

use crate::error::{Error, Result};
use crate::input::columns::selection::Condition;
use crate::input::columns::{Mapping, Measure};
use crate::input::reports::read::LineList;
use crate::input::rows::{Loader, Rates, Records};
use crate::input::table::Table;
use crate::input::{Part, Source};
use crate::notice::{Concern, Words, say};
use crate::routes::later_doses::LaterDoses;
use crate::routes::spans::{Beside, Placement, Step, placements};
use crate::routes::{pooling, totals};
use crate::settings::preparing::Denominator;
use crate::settings::{Key, Settings};
use crate::study::names::squashed;
use crate::study::{AGE, Account, DOSE, VACCINE};
use crate::text::{listed, quoted};

/// A table of doses, with the days of each of its periods.
pub struct DoseTable {
    pub records: Records,
    pub placement: Placement,
}

impl DoseTable {
    /// Reads the chosen rows. `shared` tells whether the rates have a column of the same header.
    fn read(
        table: &Table,
        shared: &dyn Fn(&str) -> bool,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Self> {
        let optional = [Measure::Unexposed, Measure::ControlDays];
        let mut records = Loader { settings, account }.doses(table, &optional, shared)?;
        totals::leave_out(&mut records, &Vec::new(), settings, account)?;
        pooling::report(&records, |_| true, settings, account)?;
        let placement = place(&records, settings, account)?;
        Ok(Self { records, placement })
    }
}

/// The tables beside a line list, as far as they are given.
pub struct Tables {
    pub doses: Option<DoseTable>,
    pub later_doses: LaterDoses,
    pub rates: Option<Rates>,
    /// It joins the study's account only if the expected counts come from the rates.
    pub account_of_rates: Account,
    opened: Vec<(Part, Table)>,
}

impl Tables {
    pub fn read(settings: &Settings, account: &mut Account) -> Result<Self> {
        let doses = settings
            .doses
            .as_deref()
            .filter(|_| settings.denominator != Some(Denominator::Reporters));
        let paths = [(Part::Doses, doses), (Part::Rates, settings.rates.as_deref())];
        let open = |(part, path): (Part, Option<_>)| {
            Some(part.open(&Source::at(path?), settings).map(|table| (part, table)))
        };
        let opened: Vec<(Part, Table)> =
            paths.into_iter().filter_map(open).collect::<Result<_>>()?;
        let table = |part: Part| table_of(&opened, part);
        let shared = |header: &str| {
            let has_header = |table: &Table| {
                table.headers.iter().any(|known| squashed(known) == squashed(header))
            };
            opened.iter().filter(|(_, table)| has_header(table)).count() > 1
        };
        let mut account_of_rates = Account::default();
        let rates = table(Part::Rates)
            .map(|table| Loader { settings, account: &mut account_of_rates }.rates(table, &shared));
        let mut doses = None;
        let mut later_doses = LaterDoses::default();
        if let Some(table) = table(Part::Doses) {
            let chosen = DoseTable::read(table, &shared, settings, account)?;
            let read_all = |all: &Settings| {
                let every = DoseTable::read(table, &shared, all, &mut Account::default())?;
                Ok(LaterDoses::new(&every.records, &every.placement.spans, all))
            };
            let spans = &chosen.placement.spans;
            later_doses = LaterDoses::beyond_choice(&chosen.records, spans, settings, read_all)?;
            doses = Some(chosen);
        }
        Ok(Self { doses, later_doses, rates: rates.transpose()?, account_of_rates, opened })
    }

    /// Refuses a choice that fits no file, and says where one reached the reports or the doses
    /// alone.
    pub fn check_choices(
        &self,
        list: &LineList,
        file: &str,
        settings: &Settings,
        account: &mut Account,
    ) -> Result<()> {
        for mapping in Mapping::parse_all(&settings.column)? {
            for (part, table) in &self.opened {
                if mapping.part == Some(*part) && mapping.columns(table).is_none() {
                    return Err(mapping.unmatched(table));
                }
            }
        }
        for condition in Condition::all(settings)? {
            let has_column = |part: Part, table: &Table| {
                let layout = part.layout(table, settings, &|_| false);
                layout.is_ok_and(|layout| condition.column_in(table, &layout.fields).is_some())
            };
            let in_list = !condition.required
                || condition.stratum() == AGE
                || list
                    .conditions
                    .iter()
                    .any(|(other, is_in_list)| *is_in_list && other.column == condition.column);
            if !in_list && !self.opened.iter().any(|(part, table)| has_column(*part, table)) {
                let columns = account.files.iter().flat_map(|file| &file.columns);
                return Err(condition.unmatched(columns.map(|column| &column.header)));
            }
            if let Some(doses) = table_of(&self.opened, Part::Doses) {
                let in_doses = has_column(Part::Doses, doses);
                let files = [(file, in_list), (&doses.name, in_doses)];
                pooling::report_one_sided(&condition, files, account);
            }
        }
        report_pooled_products(list, file, settings, account);
        Ok(())
    }
}

fn table_of(opened: &[(Part, Table)], wanted: Part) -> Option<&Table> {
    opened.iter().find(|(part, _)| *part == wanted).map(|(_, table)| table)
}

/// Warns if the reports of several vaccines, or of several doses, are added together.
fn report_pooled_products(list: &LineList, file: &str, settings: &Settings, account: &mut Account) {
    let chosen = [(VACCINE, &settings.vaccine), (DOSE, &settings.dose)];
    for ((name, wanted), seen) in chosen.into_iter().zip(&list.products) {
        if wanted.len() != 1
            && seen.shown.len() > 1
            && list.groups.strata.iter().all(|stratum| stratum.name != name)
        {
            let levels = if wanted.is_empty() { &seen.shown } else { wanted };
            account.warn(
                Concern::Selection,
                file,
                say![
                    format!(
                        "reports of several {name}s, such as {}, were added together, which \
                         can hide a risk in one; ",
                        listed(levels.iter().map(|level| quoted(level)))
                    ),
                    Key::By.set_to(name),
                    " tests each alone"
                ],
            );
        }
    }
}

/// Gives each period of the doses its days, and says what had to be assumed.
fn place(doses: &Records, settings: &Settings, account: &mut Account) -> Result<Placement> {
    let refuse = |problem: &str, remedy: Words| {
        Error::new(Concern::Doses, problem).in_file(&doses.file).remedy(remedy)
    };
    if doses.column(Measure::Doses).is_none() {
        return Err(refuse(
            "a line list needs doses, not person-time",
            say![
                "Add a doses column, or name it, as in ",
                Mapping::example(Part::Doses, "doses"),
                "."
            ],
        ));
    }
    let timeline = doses.timeline.as_ref().ok_or_else(|| {
        refuse(
            "the doses need a column of dates, weeks or months",
            say![
                "Add a date or week column, or name it, as in ",
                Mapping::example(Part::Doses, "date"),
                "."
            ],
        )
    })?;
    let dated = timeline.looks[0].dates != [None; 3];
    let beside = Beside { step: Some(Step::Days(if dated { 1 } else { 7 })), dated };
    let placement =
        placements(doses, true, beside, settings).into_iter().find(|placement| placement.dated);
    let placement = placement.ok_or_else(|| {
        refuse(
            "the looks of the doses are numbers, which do not say when they were given",
            say![
                "Give the first day of look 1 with ",
                Key::Start.ask(),
                ", or add a column of dates."
            ],
        )
    })?;
    if let Some(warning) = placement.warning(timeline, Part::Doses) {
        account.warn(Concern::Periods, &doses.file, warning);
    }
    if placement.step != Some(Step::Days(1)) {
        let label = quoted(&timeline.looks[0].label);
        account.remark(
            Concern::Doses,
            &doses.file,
            format!(
                "each period's doses were spread evenly over its days, with {label} running from \
                 {}",
                placement.spans[0]
            ),
        );
        if let Some(gaps) =
            timeline.gaps().filter(|_| !doses.columns.iter().any(|column| column.cumulative))
        {
            account.warn(
                Concern::Doses,
                &doses.file,
                format!("{gaps}; no doses were counted for them"),
            );
        }
    }
    Ok(placement)
}
