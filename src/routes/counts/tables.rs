//! Reads the tables of a study, and rids them of their totals.

use super::{analyses, roles, sites};
use crate::error::Result;
use crate::input::columns::selection::Condition;
use crate::input::columns::{Field, Mapping, Measure, RateUnit};
use crate::input::rows::{Data, Loader, Rates, Records, carried};
use crate::input::table::Table;
use crate::input::{Inputs, Part, Source};
use crate::notice::{Concern, Words, say};
use crate::routes::later_doses::LaterDoses;
use crate::routes::{pooling, totals};
use crate::settings::{Dating, Settings};
use crate::study::account::Flaw;
use crate::study::expected::Rate;
use crate::study::names::squashed;
use crate::study::reconciliation::Quantity;
use crate::study::{AGE, Account, Kind, SEX};

/// The records of a study's counts, doses and rates.
pub struct Tables {
    /// The user's settings, with those that a prepared table carries.
    pub settings: Settings,
    /// Whether `prepare` wrote the counts.
    pub prepared: bool,
    /// Whether the counts or the doses have a column of completeness.
    pub has_completeness: bool,
    pub kind: Kind,
    pub counts: Records,
    /// The unit of a rate on each row of the counts.
    pub rate_unit: Option<RateUnit>,
    /// The doses, but only if the expected counts come from them.
    pub doses: Option<Records>,
    pub rates: Option<Rates>,
    /// Empty until the looks have their days.
    pub later_doses: LaterDoses,
}

impl Tables {
    /// Reads the tables under the user's settings and those that the counts carry.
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
        let tables = || parts.iter().flat_map(|(_, tables)| *tables);
        let first = data.first().ok_or_else(sites::no_data)?;
        let settings = match instead {
            Some(settings) => settings.clone(),
            None => carried(first, given)?,
        };
        let prepared =
            first.headers.iter().any(|header| matches!(Field::of(header), Some(Field::Carried(_))));
        check_choices(&parts, prepared, given, account)?;
        // A column of text that two of the tables share is a stratum, whatever it is called.
        let shared = |header: &str| {
            let has_it = |table: &&Table| {
                table.headers.iter().any(|other| squashed(other) == squashed(header))
            };
            tables().filter(has_it).count() > data.len()
        };
        // The doses and rates are read first, but the account of the counts must come first.
        let mut side = Account::default();
        let mut loader = Loader { settings: &settings, account: &mut side };
        let mut rates =
            rate_table.as_ref().map(|table| loader.rates(table, &shared)).transpose()?;
        let mut doses =
            dose_table.as_ref().map(|table| loader.doses(table, &[], &shared)).transpose()?;
        let in_doses = match &mut doses {
            Some(doses) => totals::leave_out(doses, &Vec::new(), &settings, &mut side)?,
            None => Vec::new(),
        };
        let mut loader = Loader { settings: &settings, account };
        let sites: Vec<_> = data
            .iter()
            .map(|table| loader.data(table, rates.as_ref(), doses.is_some(), &shared))
            .collect::<Result<_>>()?;
        let mut earlier = analyses::Earlier::new();
        for (table, site) in data.iter().zip(&sites) {
            analyses::check(table, &site.records, site.kind, &mut earlier, &settings, account)?;
        }
        let Data { kind, rate_unit, .. } = sites[0];
        let mut counts = sites::joined(sites, &inputs.data)?;
        totals::leave_out(&mut counts, &in_doses, &settings, account)?;
        account.absorb(side);
        let rate_records = rates.as_mut().map(|rates| &mut rates.records);
        divide_alike([Some(&mut counts), doses.as_mut(), rate_records]);
        let (doses, mut rates) = in_use(kind, &mut counts, doses, rates, &settings, account);
        let rate_records = rates.as_mut().map(|rates| &mut rates.records);
        roles::assign(&mut counts, rate_records, &settings, account)?;
        let splittable = |name: &str| {
            counts.dimension(name).is_some()
                && doses.as_ref().is_none_or(|d| d.dimension(name).is_some())
        };
        for table in [&counts].into_iter().chain(&doses) {
            pooling::report(table, splittable, &settings, account)?;
        }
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
            rate_unit,
            doses,
            rates,
            later_doses: LaterDoses::default(),
        })
    }
}

/// Divides a column that mixes ages and sexes in one table in the others too, so that it still
/// matches its namesakes.
fn divide_alike(mut tables: [Option<&mut Records>; 3]) {
    let Some(name) = tables.iter().flatten().find_map(|table| table.mixed.clone()) else { return };
    if [AGE, SEX].contains(&name.as_str()) {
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
    mut doses: Option<Records>,
    rates: Option<Rates>,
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
    if let (Some(table), Some(rates)) = (&doses, &rates)
        && (has(Measure::PersonDays) || has(Measure::PersonYears))
    {
        let is_approximate = account.flaw == Some(Flaw::Reporters);
        let per_dose = matches!(super::rates::unit(rates), Rate::PerDose(_));
        if is_approximate || per_dose || settings.counted_by == Some(Dating::Vaccination) {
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
        let balances = Quantity::ALL.into_iter().filter_map(|quantity| doses.unused(quantity));
        account.reconciliation.extend(balances);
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
        let tables = || {
            parts.iter().filter(|(part, _)| mapping.is_for(*part)).flat_map(|(_, tables)| *tables)
        };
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
                layout.is_ok_and(|layout| {
                    condition.column_in(table, &layout.fields).is_some()
                        || layout.is_spread_by(&condition.stratum())
                })
            };
            tables.iter().any(has)
        };
        let [in_data, in_doses, in_rates] = parts.each_ref().map(fits);
        let in_data =
            in_data || applied.iter().any(|earlier| earlier.stratum() == condition.stratum());
        if in_data || in_doses || (condition.required && in_rates) {
            if let Some(doses) = doses.first() {
                let sides = [(data[0].name.as_str(), in_data), (doses.name.as_str(), in_doses)];
                pooling::report_one_sided(&condition, sides, account);
            }
        } else if condition.required {
            let tables = parts.iter().flat_map(|(_, tables)| *tables);
            return Err(condition.unmatched(tables.flat_map(|table| &table.headers)));
        } else {
            let words = format!(
                "there is no column {}, so every row was taken to be of the {}",
                condition.column,
                condition.words()
            );
            account.warn(Concern::Selection, &data[0].name, words);
        }
    }
    Ok(())
}
