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

pub struct Tables {
    pub doses: Option<(Records, Placement)>,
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
        let table = |part: Part| opened.iter().find(|own| own.0 == part).map(|own| &own.1);
        let shared = |header: &str| {
            opened
                .iter()
                .filter(|own| own.1.headers.iter().any(|h| squashed(h) == squashed(header)))
                .count()
                > 1
        };
        let mut account_of_rates = Account::default();
        let rates = table(Part::Rates)
            .map(|table| Loader { settings, account: &mut account_of_rates }.rates(table, &shared));
        let read_doses = |table: &Table, settings: &Settings, account: &mut Account| {
            let optional = [Measure::Unexposed, Measure::ControlDays];
            let mut doses = Loader { settings, account }.doses(table, &optional, &shared)?;
            totals::leave_out(&mut doses, &Vec::new(), settings, account)?;
            pooling::report(&doses, |_| true, settings, account)?;
            place(&doses, settings, account).map(|placement| (doses, placement))
        };
        let mut doses = None;
        let mut later_doses = LaterDoses::default();
        if let Some(table) = table(Part::Doses) {
            let (chosen, placement) = read_doses(table, settings, account)?;
            later_doses = LaterDoses::beyond_choice(&chosen, &placement.spans, settings, |all| {
                let (doses, placement) = read_doses(table, all, &mut Account::default())?;
                Ok(LaterDoses::new(&doses, &placement.spans, all))
            })?;
            doses = Some((chosen, placement));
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
            if let Some((_, table)) = self
                .opened
                .iter()
                .find(|own| mapping.part == Some(own.0) && mapping.columns(&own.1).is_none())
            {
                return Err(mapping.unmatched(table));
            }
        }
        for condition in Condition::all(settings)? {
            let has = |(part, table): &(Part, Table)| {
                part.layout(table, settings, &|_| false)
                    .is_ok_and(|l| condition.column_in(table, &l.fields).is_some())
            };
            let in_list = !condition.required
                || condition.stratum() == AGE
                || list.conditions.iter().any(|own| own.1 && own.0.column == condition.column);
            if !in_list && !self.opened.iter().any(has) {
                return Err(condition.unmatched(
                    account
                        .files
                        .iter()
                        .flat_map(|file| &file.columns)
                        .map(|column| &column.header),
                ));
            }
            if let Some(doses) = self.opened.iter().find(|own| own.0 == Part::Doses) {
                pooling::report_one_sided(
                    &condition,
                    [(file, in_list), (&doses.1.name, has(doses))],
                    account,
                );
            }
        }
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
        Ok(())
    }
}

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
    let beside = Beside {
        step: Some(Step::Days(if timeline.looks[0].dates == [None; 3] { 7 } else { 1 })),
        dated: timeline.looks[0].dates != [None; 3],
    };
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
    placement
        .warning(timeline, Part::Doses)
        .into_iter()
        .for_each(|warning| account.warn(Concern::Periods, &doses.file, warning));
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
