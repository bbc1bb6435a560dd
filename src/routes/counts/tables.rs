//! The tables of a study, read and rid of their totals.

use super::{analyses, roles, sites};
use crate::error::Result;
use crate::input::columns::selection::Condition;
use crate::input::columns::{Field, Mapping, Measure, RateUnit};
use crate::input::rows::{Loader, Rates, Records, carried};
use crate::input::table::Table;
use crate::input::{Inputs, Part, Source};
use crate::notice::{Concern, Words, say};
use crate::routes::later_doses::LaterDoses;
use crate::routes::{pooling, totals};
use crate::settings::Settings;
use crate::study::account::Flaw;
use crate::study::expected::Rate;
use crate::study::names::squashed;
use crate::study::reconciliation::Quantity;
use crate::study::{Account, Kind};

pub struct Tables {
    /// With those that a prepared table carries.
    pub settings: Settings,
    /// Whether `prepare` wrote the counts.
    pub prepared: bool,
    /// Whether the counts or the doses have a column of completeness.
    pub has_completeness: bool,
    pub kind: Kind,
    pub counts: Records,
    /// The unit of a rate on each row of the counts.
    pub own_rate: Option<RateUnit>,
    /// Only if the expected counts come from them.
    pub doses: Option<Records>,
    pub rates: Option<Rates>,
    /// Empty until the looks have their days.
    pub later_doses: LaterDoses,
}

impl Tables {
    pub fn read(inputs: &Inputs, given: &Settings, account: &mut Account) -> Result<Self> {
        Self::read_under(inputs, given, None, account)
    }

    /// Returns the table that holds the doses or person-time.
    pub fn exposure(&self) -> &Records {
        self.doses.as_ref().unwrap_or(&self.counts)
    }

    /// Reads the tables. `instead` takes the place of the settings that they would be read under.
    pub fn read_under(
        inputs: &Inputs,
        given: &Settings,
        instead: Option<&Settings>,
        account: &mut Account,
    ) -> Result<Self> {
        let open = |part: Part, source: &Option<Source>| {
            source.as_ref().map(|s| part.open(s, given)).transpose()
        };
        let data: Vec<Table> = inputs
            .data
            .iter()
            .map(|source| Part::Data.open(source, given))
            .collect::<Result<_>>()?;
        let dose_table = open(Part::Doses, &inputs.doses)?;
        let rate_table = open(Part::Rates, &inputs.rates)?;
        let parts = [
            (Part::Data, &data[..]),
            (Part::Doses, dose_table.as_slice()),
            (Part::Rates, rate_table.as_slice()),
        ];
        let tables = || parts.iter().flat_map(|part| part.1);
        let first = data.first().ok_or_else(sites::no_data)?;
        let settings = instead.cloned().map_or_else(|| carried(first, given), Ok)?;
        let prepared =
            first.headers.iter().any(|header| matches!(Field::of(header), Some(Field::Carried(_))));
        check_choices(&parts, prepared, given, account)?;
        // A column of text that two of the tables share is a stratum, whatever it is called.
        let shared = |header: &str| {
            tables().filter(|t| t.headers.iter().any(|h| squashed(h) == squashed(header))).count()
                > data.len()
        };
        let mut side = Account::default();
        let mut loader = Loader { settings: &settings, account: &mut side };
        let mut rates =
            rate_table.as_ref().map(|table| loader.rates(table, &shared)).transpose()?;
        let mut doses =
            dose_table.as_ref().map(|table| loader.doses(table, &[], &shared)).transpose()?;
        let in_doses = doses
            .as_mut()
            .map(|doses| totals::leave_out(doses, &Vec::new(), &settings, &mut side))
            .transpose()?;
        let mut loader = Loader { settings: &settings, account };
        let sites: Vec<_> = data
            .iter()
            .map(|table| loader.data(table, rates.as_ref(), doses.is_some(), &shared))
            .collect::<Result<_>>()?;
        let mut earlier = analyses::Earlier::new();
        for (table, (kind, _, records)) in data.iter().zip(&sites) {
            analyses::check(table, records, *kind, &mut earlier, &settings, account)?;
        }
        let kind = sites[0].0;
        let own_rate = sites[0].1;
        let mut counts =
            sites::joined(sites.into_iter().map(|site| (site.0, site.2)).zip(&inputs.data))?;
        totals::leave_out(&mut counts, &in_doses.unwrap_or_default(), &settings, account)?;
        account.absorb(side);
        divide_alike([
            Some(&mut counts),
            doses.as_mut(),
            rates.as_mut().map(|own| &mut own.records),
        ]);
        let (doses, mut rates) = in_use(kind, &mut counts, (doses, rates), &settings, account);
        roles::assign(
            &mut counts,
            rates.as_mut().map(|rates| &mut rates.records),
            &settings,
            account,
        )?;
        let splittable = |name: &str| {
            counts.dimension(name).is_some()
                && doses.as_ref().is_none_or(|d| d.dimension(name).is_some())
        };
        pooling::report(&counts, splittable, &settings, account)?;
        doses
            .iter()
            .try_for_each(|doses| pooling::report(doses, splittable, &settings, account))?;
        let is_completeness = |header: &String| {
            Field::of(header).and_then(|f| f.measure()) == Some(Measure::Completeness)
        };
        let has_completeness =
            data.iter().chain(&dose_table).any(|table| table.headers.iter().any(is_completeness));
        for table in tables() {
            table.illustrate(account);
        }
        Ok(Self {
            settings,
            prepared,
            has_completeness,
            kind,
            counts,
            own_rate,
            doses,
            rates,
            later_doses: LaterDoses::default(),
        })
    }
}

/// A column that mixes ages and sexes in one table must still match its namesake in the others.
fn divide_alike(mut tables: [Option<&mut Records>; 3]) {
    let Some(name) = tables.iter().flatten().find_map(|table| table.mixed.clone()) else { return };
    if [crate::study::AGE, crate::study::SEX].contains(&name.as_str()) {
        return;
    }
    for table in tables.iter_mut().flatten() {
        table.divide(&name);
    }
}

/// Returns the doses and rates that the expected counts come from, and says which were not used.
fn in_use(
    kind: Kind,
    counts: &mut Records,
    (mut doses, rates): (Option<Records>, Option<Rates>),
    settings: &Settings,
    account: &mut Account,
) -> (Option<Records>, Option<Rates>) {
    let has = |measure| counts.column(measure).is_some_and(|column| !column.beside);
    let uses_rates = kind == Kind::Poisson && !has(Measure::Expected) && !has(Measure::Ratio);
    if (!uses_rates && rates.is_some()) || (doses.is_some() && (!uses_rates || rates.is_none())) {
        account.warn(
            Concern::Comparator,
            &counts.file,
            "the rates and doses were not used, since this table has its own comparator",
        );
    }
    let rates = rates.filter(|_| uses_rates);
    let mut unused = doses.take_if(|_| rates.is_none());
    if let Some((table, rates)) = doses
        .as_ref()
        .zip(rates.as_ref())
        .filter(|_| has(Measure::PersonDays) || has(Measure::PersonYears))
    {
        let is_approximate = account.flaw == Some(Flaw::Reporters);
        let per_dose = matches!(super::rates::unit(rates), Rate::PerDose(_));
        if is_approximate
            || per_dose
            || settings.counted_by == Some(crate::settings::Dating::Vaccination)
        {
            account.warn(
                Concern::Doses,
                &counts.file,
                say!["its person-time was not used, but the doses in ", Words::path(&table.file)],
            );
            counts.columns.retain(|column| column.measure == Measure::Observed);
        } else {
            account.warn(
                Concern::Doses,
                &table.file,
                say![
                    "these doses were not used, since ",
                    Words::path(&counts.file),
                    " has its own person-time"
                ],
            );
            unused = doses.take();
        }
    }
    if let Some(doses) = unused {
        account
            .reconciliation
            .extend(Quantity::ALL.into_iter().filter_map(|own| doses.unused(own)));
    }
    (doses, rates)
}

/// Refuses a `--column` or `--where` that fits no file, and points out one that fits only half of a
/// ratio.
fn check_choices(
    parts: &[(Part, &[Table]); 3],
    prepared: bool,
    settings: &Settings,
    account: &mut Account,
) -> Result<()> {
    let [(_, data), (_, doses), _] = parts;
    for mapping in Mapping::parse_all(&settings.column)? {
        let tables = || parts.iter().filter(|part| mapping.is_for(part.0)).flat_map(|part| part.1);
        if !mapping.is_for_every_column() && tables().all(|table| mapping.columns(table).is_none())
        {
            return Err(mapping.unmatched(tables().next().unwrap_or(&data[0])));
        }
    }
    let counted_under = carried(&data[0], &Settings::default())?;
    let applied = if prepared { Condition::all(&counted_under)? } else { Vec::new() };
    for condition in Condition::all(settings)? {
        let fits = |&(part, tables): &(Part, &[Table])| {
            let has = |table: &Table| {
                let layout = part.layout(table, settings, &|_| false);
                layout.is_ok_and(|l| {
                    condition.column_in(table, &l.fields).is_some()
                        || l.is_spread_by(&condition.stratum())
                })
            };
            tables.iter().any(has)
        };
        let [in_data, in_doses, in_rates] = parts.each_ref().map(fits);
        let in_data = in_data || applied.iter().any(|own| own.stratum() == condition.stratum());
        match doses.first() {
            _ if condition.required && !(in_data || in_doses || in_rates) => {
                return Err(condition.unmatched(
                    parts.iter().flat_map(|part| part.1).flat_map(|table| &table.headers),
                ));
            }
            _ if !(in_data || in_doses || condition.required) => {
                account.warn(
                    Concern::Selection,
                    &data[0].name,
                    format!(
                        "there is no column {}, so every row was taken to be of the {}",
                        condition.column,
                        condition.words()
                    ),
                );
            }
            Some(doses) => {
                pooling::report_one_sided(
                    &condition,
                    [(&data[0].name, in_data), (&doses.name, in_doses)],
                    account,
                );
            }
            None => {}
        }
    }
    Ok(())
}
