//! Rows → reports. An impossible value is counted, and then treated as missing.

use super::duplicates::Keys;
use super::files::{Files, Name};
use super::follow_ups;
use super::groups::{self, Groups};
use super::report::{Passes, Reason, Report, Sex, duration};
use super::sheet::Sheet;
use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::columns::report::{Column, NAMES};
use crate::input::columns::selection::{Condition, Test, by_strata};
use crate::input::dates::{OrderEvidence, RawDate};
use crate::input::numbers::Readings;
use crate::input::table::{CELL_BREAK, Rewritten, Row};
use crate::notice::Concern;
use crate::notice::say;
use crate::settings::Key;
use crate::settings::{DateOrder, Settings};
use crate::study::account::Findings;
use crate::study::calendar;
use crate::study::calendar::{DAYS_PER_YEAR, Day};
use crate::study::names::dose_key;
use crate::study::names::{Names, is_missing, key, squashed};
use crate::study::{AGE, SEX};
use crate::study::{Account, limits};
use crate::text::{listed, quoted};
use rayon::slice::ParallelSliceMut;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};

/// 1900-01-01 and 2100-01-01.
const PLAUSIBLE: std::ops::Range<Day> = -25_567..47_482;
const EXPORT_LESS: &str = "Export only the vaccine, the period and the columns that you need.";

#[derive(Debug, Default)]
pub struct LineList {
    pub reports: Vec<Report>,
    pub terms: Names,
    /// Pairs of report and term, sorted and distinct.
    pub reactions: Vec<(u32, u32)>,
    /// The pairs that only a follow-up gives, with the day on which the first of those was received.
    pub added: BTreeMap<(u32, u32), Option<Day>>,
    /// Each cell of reactions is one MedDRA term, and never free text.
    pub is_coded: bool,
    pub findings: Findings,
    /// Which kinds of column the files have.
    pub columns: Vec<Column>,
    /// The conditions of `--where`, each with whether the files have its column.
    pub conditions: Vec<(Condition, bool)>,
    pub groups: Groups,
    /// The vaccines and the doses that the wanted rows name.
    pub products: [Names; 2],
}

impl LineList {
    fn check_size(&self) -> Result<()> {
        let sizes = [
            ("reports", self.reports.len(), limits::REPORTS),
            ("reactions in all", self.reactions.len(), limits::REACTIONS),
            ("different reactions", self.terms.shown.len(), limits::TERMS),
        ];
        sizes.iter().find(|own| own.1 > own.2).map_or(Ok(()), |&(what, _, limit)| {
            Err(limits::exceeded(what, limit as u64).remedy(EXPORT_LESS))
        })
    }
}

/// The vaccines or doses that are wanted, and those that were seen.
#[derive(Debug, Default)]
struct Filter {
    wanted: Vec<String>,
    seen: Names,
    passes: Vec<bool>,
}

impl Filter {
    fn judge<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str>,
        key: fn(&str) -> String,
    ) -> Passes {
        let judge = |cell: &str| {
            let index = self.seen.index(cell);
            if index == self.passes.len() {
                self.passes.push(self.wanted.iter().any(|wanted| key(wanted) == key(cell)));
            }
            if self.passes[index] { Passes::Yes } else { Passes::No }
        };
        cells.filter(|cell| !is_missing(cell)).map(judge).max().unwrap_or(Passes::Unknown)
    }

    fn check(&self, what: &str, file: &str) -> Result<()> {
        if self.wanted.is_empty() || self.passes.contains(&true) {
            return Ok(());
        }
        let remedy = if self.seen.shown.is_empty() {
            say!["Name its column, as in ", Key::Column.such_as(format!("{what}=HEADER")), "."]
        } else {
            format!("The file has {}.", listed(self.seen.shown.iter().map(|name| quoted(name))))
                .into()
        };
        Err(Error::new(
            Concern::Reports,
            format!(
                "no report has the {what} {}",
                listed(self.wanted.iter().map(|name| quoted(name)))
            ),
        )
        .in_file(file)
        .remedy(remedy))
    }
}

struct Reader<'a> {
    settings: &'a Settings,
    list: LineList,
    duplicates: Keys,
    vaccines: Filter,
    doses: Filter,
    sex_codes: Vec<&'a str>,
    /// The first line with a bare digit for the sex.
    coded_sex: Option<u64>,
    /// Each follow-up, with the identity of its first report.
    follow_ups: Vec<(u32, Option<u64>)>,
    room: Rewritten,
}

/// Where each kind of column is in one table.
struct Places {
    kinds: [Vec<usize>; NAMES.len()],
    tests: Vec<Option<Test>>,
    groups: Vec<Option<usize>>,
    /// The columns whose words decide which reports count, and where.
    names: Vec<usize>,
    earlier_doses: Option<usize>,
    is_vaers: bool,
}

impl Places {
    fn of(sheet: &Sheet, list: &mut LineList, settings: &Settings) -> Result<Self> {
        let kinds = std::array::from_fn(|kind| {
            (0..sheet.columns.len())
                .filter(|&c| sheet.columns[c].is_some_and(|k| k as usize == kind))
                .collect()
        });
        let tests = groups::tests(
            sheet,
            &list.conditions.iter().map(|own| own.0.clone()).collect::<Vec<_>>(),
        )?;
        list.conditions.iter_mut().zip(&tests).for_each(|(own, test)| own.1 |= test.is_some());
        let groups = list.groups.columns(sheet);
        let used = [
            (Column::Reactions, settings.each_reaction || !settings.reaction.is_empty()),
            (Column::Vaccine, !settings.vaccine.is_empty()),
            (Column::Dose, !settings.dose.is_empty()),
        ];
        let names = (used.into_iter().filter(|own| own.1).flat_map(|own| sheet.places(own.0)))
            .chain(groups.iter().flatten().copied())
            .chain(list.conditions.iter().filter_map(|own| groups::column(sheet, &own.0.column)))
            .collect();
        list.is_coded |= sheet.is_vaers && sheet.has(Column::Reactions);
        Ok(Self {
            kinds,
            tests,
            groups,
            names,
            earlier_doses: sheet.earlier_doses(),
            is_vaers: sheet.is_vaers,
        })
    }

    /// A row's identifier, and its number if it belongs to a follow-up. Refuses a failed formula among its names.
    fn identify<'r>(&self, row: Row<'r>, sheet: &Sheet) -> Result<(Option<&'r str>, Option<i32>)> {
        let ids = self.kinds[Column::Id as usize].iter().filter(|&&c| !is_missing(row.cell(c)));
        for &column in self.names.iter().chain(ids) {
            sheet.table.name_in(row, column)?;
        }
        let order = self.first(row, Column::Order).map(|cell| {
            cell.trim_end_matches(".0").parse::<i32>().ok().filter(|&order| order > 0).ok_or_else(
                || {
                    let problem = format!("{} is not the number of a report", quoted(cell));
                    (sheet.table.cell_error(
                        row.line,
                        self.kinds[Column::Order as usize][0],
                        problem,
                    ))
                    .remedy("Write 1 for a first report, and 2 or more for its follow-ups.")
                },
            )
        });
        // VAERS pads its numbers with zeros, which a file loses if it is saved from a spreadsheet.
        let id = self
            .first(row, Column::Id)
            .map(|id| if self.is_vaers { id.trim_start_matches('0') } else { id });
        Ok((id, order.transpose()?.filter(|&order| order > 1)))
    }

    /// The row with its dose numbered from 1.
    fn numbering_dose<'r>(&self, row: Row<'r>, room: &'r mut Rewritten) -> Row<'r> {
        let Some(earlier) = self.earlier_doses else { return row };
        let columns = &self.kinds[Column::Dose as usize];
        let stated = columns
            .iter()
            .filter(|&&c| c != earlier)
            .map(|&c| row.cell(c))
            .find(|cell| !is_missing(cell));
        let counted = Readings::of(row.cell(earlier)).point.map(|doses| (doses + 1.0).to_string());
        row.with(columns, stated.or(counted.as_deref()).unwrap_or(""), room)
    }

    fn cells<'r>(&self, row: Row<'r>, column: Column) -> impl Iterator<Item = &'r str> {
        self.kinds[column as usize].iter().map(move |&c| row.cell(c))
    }

    fn first<'r>(&self, row: Row<'r>, column: Column) -> Option<&'r str> {
        self.cells(row, column).find(|cell| !is_missing(cell))
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn read(sources: &[Source], settings: &Settings, account: &mut Account) -> Result<LineList> {
    let filter = |wanted: &[String]| Filter { wanted: wanted.into(), ..Filter::default() };
    let sex_codes =
        settings.sex_codes.iter().flat_map(|codes| codes.split(',')).map(str::trim).collect();
    let conditions: Vec<_> =
        Condition::all(settings)?.into_iter().filter(|c| c.required).map(|c| (c, false)).collect();
    if conditions.len() > u16::BITS as usize {
        return Err(limits::exceeded("columns to choose rows by", u16::BITS.into())
            .remedy("Choose by fewer."));
    }
    let mut by = by_strata(settings);
    by.retain(|name| ![AGE, SEX].contains(&name.as_str()));
    let mut reader = Reader {
        settings,
        list: LineList { conditions, groups: Groups::new(&by), ..LineList::default() },
        duplicates: Keys::default(),
        vaccines: filter(&settings.vaccine),
        doses: filter(&settings.dose),
        sex_codes,
        coded_sex: None,
        follow_ups: Vec::new(),
        room: Rewritten::default(),
    };
    let files = Files::of(sources);
    let open = |source: &Source| {
        Sheet::open(source, settings).and_then(|mut sheet| sheet.settle().map(|()| sheet))
    };
    // All VAERS's years are too large to hold at once, but their names tell which come first.
    let (vaers, others): (Vec<_>, Vec<_>) =
        files.read.iter().partition(|source| Name::of(source).is_some());
    let vaers = |main| {
        vaers.iter().filter(move |own| Name::of(own).is_some_and(|name| name.is_main() == main))
    };
    // These are all held at once.
    let size = |source: &&Source| {
        source.path().and_then(|path| path.metadata().ok()).map_or(0, |own| own.len())
    };
    if others.len() > 1
        && others.iter().filter(|own| matches!(own, Source::File(_))).map(size).sum::<u64>()
            > limits::TEXT_BYTES
    {
        return Err(limits::exceeded("bytes in the files of the line list", limits::TEXT_BYTES)
            .remedy(EXPORT_LESS));
    }
    let others: Vec<Sheet> = others.into_iter().map(open).collect::<Result<_>>()?;
    let (mains, sides): (Vec<_>, Vec<_>) = others.into_iter().partition(Sheet::is_main);
    let joined = !sides.is_empty() || vaers(false).next().is_some();
    let sheets = (mains.into_iter().map(Ok))
        .chain(vaers(true).chain(vaers(false)).map(|source| open(source)))
        .chain(sides.into_iter().map(Ok));
    let (mut file, mut lacking) = (None, vec![true; by.len()]);
    for sheet in sheets {
        let sheet = sheet?;
        file.get_or_insert_with(|| sheet.table.name.clone());
        lacking
            .iter_mut()
            .zip(reader.list.groups.columns(&sheet))
            .for_each(|(lacks, own)| *lacks &= own.is_none());
        let rows = if sheet.is_main() || reader.list.reports.is_empty() {
            reader.main(&sheet, joined, account)?
        } else {
            reader.duplicates.merge(&mut reader.list, settings.duplicates);
            reader.side(&sheet, account)?
        };
        if sheet.earlier_doses().is_some() {
            account.remark(
                Concern::Reports,
                &sheet.table.name,
                "VAX_DOSE counts the earlier doses, so 0 was read as dose 1, and so on",
            );
        }
        account.files.push(
            sheet.table.account("a line list", rows, |c| {
                sheet.columns[c].map(|column| column.name().into())
            }),
        );
        reader.list.columns.extend(sheet.columns.iter().flatten());
    }
    let file = file.unwrap_or_default();
    if let Some(d) = lacking.iter().position(|&lacks| lacks) {
        return Err(Error::new(
            Concern::Reports,
            format!("there is no column {} to make a series of each level of", quoted(&by[d])),
        )
        .in_file(file)
        .remedy(say![
            "Check its spelling, or name it, as in ",
            Key::Column.such_as("vaccine=HEADER"),
            "."
        ])
        .needing(Need::Mapping));
    }
    for foreign in files.left_out {
        account.warn(Concern::Reports, &foreign.name(), "these foreign (NonDomestic) reports were left out, since doses given in the US do not cover them; to count them, name this file too");
    }
    reader.vaccines.check("vaccine", &file)?;
    reader.doses.check("dose", &file)?;
    if let Some(line) = reader.coded_sex {
        account.warn(Concern::Reports, &file, say![format!("the sex is a number, as on line {line}; 1 was read as male and 2 as female, unless "), Key::SexCodes.ask(), " says otherwise"]);
    }
    let Reader { mut list, mut duplicates, follow_ups, .. } = reader;
    duplicates.merge(&mut list, settings.duplicates);
    list.reactions.par_sort_unstable();
    list.reactions.dedup();
    duplicates.mark_alike(&mut list, settings.duplicates);
    let case = |(index, first): (u32, Option<u64>)| {
        (index, first.and_then(|identity| duplicates.find(identity)))
    };
    follow_ups::add_terms(&mut list, &follow_ups.into_iter().map(case).collect::<Vec<_>>());
    Ok(list)
}

impl Reader<'_> {
    fn main(&mut self, sheet: &Sheet, joined: bool, account: &mut Account) -> Result<usize> {
        let has_onset = [Column::Onset, Column::DaysToOnset, Column::HoursToOnset]
            .into_iter()
            .any(|c| sheet.has(c));
        if !sheet.has(Column::Vaccinated) || !has_onset {
            let headers = listed(sheet.table.headers.iter().map(|h| quoted(h)));
            return Err((sheet.table.header_error(format!("a line list needs a vaccination date and an onset date or time to onset, but the columns are {headers}")))
                .remedy(say!["Say which is which, as in ", Key::Column.such_as("vaccination_date=HEADER"), " and ", Key::Column.such_as("onset_date=HEADER"), " (or tto_days, tto_hours)."])
                .needing(Need::Mapping));
        }
        let places = Places::of(sheet, &mut self.list, self.settings)?;
        let order = if sheet.is_vaers && !sheet.table.is_workbook {
            self.settings.date_order.unwrap_or(DateOrder::MonthFirst)
        } else {
            date_order(sheet, &places, self.settings, account)?
        };
        let sheet_number = account.files.len();
        let rows = sheet.table.each_row(limits::RECORD_ROWS, account, |row| {
            let (id, follow_up) = places.identify(row, sheet)?;
            let (report, index) =
                (self.report(row, sheet, &places, order)?, self.list.reports.len() as u32);
            // One person's identifier may come again with another dose, which is another report.
            let dose_day = report
                .vaccinated
                .filter(|_| !joined && !sheet.is_vaers && !sheet.has(Column::Order));
            let identity = id.map(|id| hash((id, follow_up.or(dose_day))));
            self.duplicates.add(index, identity, content(row, &places, sheet_number));
            if follow_up.is_some() {
                let Report { line, reported, submitted, .. } = report;
                self.list.reports.push(Report {
                    line,
                    reported,
                    submitted,
                    dropped: Some(Reason::FollowUp),
                    ..Report::default()
                });
                self.follow_ups.push((index, id.map(|id| hash((id, None::<i32>)))));
            } else {
                self.list.reports.push(report);
            }
            self.add_details(index, row, &places);
            self.list.check_size()
        })?;
        if rows == 0 { Err(sheet.table.no_rows()) } else { Ok(rows) }
    }

    fn side(&mut self, sheet: &Sheet, account: &mut Account) -> Result<usize> {
        let (places, mut strays) = (Places::of(sheet, &mut self.list, self.settings)?, Vec::new());
        let rows = sheet.table.each_row(limits::RECORD_ROWS, account, |row| {
            let (id, follow_up) = places.identify(row, sheet)?;
            match id.and_then(|id| self.duplicates.find(hash((id, follow_up)))) {
                Some(index) => {
                    if sheet.has(Column::Vaccine) || sheet.has(Column::Dose) {
                        self.duplicates.add_detail(index, content(row, &places, 0));
                    }
                    self.add_details(index, row, &places);
                }
                None => strays.push(row.line),
            }
            self.list.check_size()
        })?;
        crate::input::table::report_skipped(
            account,
            &sheet.table.name,
            &strays,
            "no report has that identifier",
        );
        Ok(rows)
    }

    /// The reactions and vaccines of a row, which may be one of several for its report.
    fn add_details(&mut self, index: u32, row: Row, places: &Places) {
        let report = &mut self.list.reports[index as usize];
        for term in places
            .cells(row, Column::Reactions)
            .flat_map(|cell| {
                cell.split(if places.is_vaers {
                    &[][..]
                } else {
                    &[',', ';', '|', '\n', CELL_BREAK]
                })
            })
            .map(str::trim)
            .filter(|term| !is_missing(term))
        {
            self.list.reactions.push((index, self.list.terms.index(term) as u32));
            report.has_reaction = true;
        }
        if report.dropped == Some(Reason::FollowUp) {
            return;
        }
        let (as_written, row) = (row, places.numbering_dose(row, &mut self.room));
        let mut vaccine = Passes::Yes;
        if !self.vaccines.wanted.is_empty() && !places.kinds[Column::Vaccine as usize].is_empty() {
            vaccine = self.vaccines.judge(
                places
                    .cells(row, Column::Vaccine)
                    .flat_map(|cell| cell.split([';', '\n', CELL_BREAK]))
                    .map(str::trim),
                key,
            );
            report.vaccine = report.vaccine.max(Some(vaccine));
        }
        // The dose of some other vaccine given on the same day does not count.
        if !self.doses.wanted.is_empty()
            && !places.kinds[Column::Dose as usize].is_empty()
            && vaccine != Passes::No
        {
            report.dose =
                report.dose.max(Some(self.doses.judge(places.cells(row, Column::Dose), dose_key)));
        }
        let mut is_wanted = vaccine != Passes::No;
        for (bit, test) in
            places.tests.iter().enumerate().filter_map(|(bit, test)| Some((bit, test.as_ref()?)))
        {
            let by_header = places.earlier_doses.is_some()
                && squashed(&self.list.conditions[bit].0.column) == "vaxdose";
            let passes = test.passes(if by_header { as_written } else { row });
            report.chosen |= u16::from(passes) << bit;
            is_wanted &= passes;
        }
        if is_wanted {
            self.list.groups.add(index, row, &places.groups);
            for (names, column) in
                self.list.products.iter_mut().zip([Column::Vaccine, Column::Dose])
            {
                let cell = places.cells(row, column).next().filter(|cell| !is_missing(cell));
                // Two are enough to know that there are several, and a few more to name them.
                if let Some(cell) = cell.filter(|_| names.shown.len() < 9) {
                    names.index(cell);
                }
            }
        }
    }

    fn report(
        &mut self,
        row: Row,
        sheet: &Sheet,
        places: &Places,
        order: DateOrder,
    ) -> Result<Report> {
        let findings = &mut self.list.findings;
        let mut days = [None; 5];
        for (day, column) in days.iter_mut().zip(Column::DATES) {
            let Some(cell) = places.first(row, column) else { continue };
            let date = RawDate::parse_or_serial(cell);
            if date.is_some_and(|date| date.under(order).is_none()) && !sheet.is_vaers {
                return Err((sheet.table.cell_error(
                    row.line,
                    places.kinds[column as usize][0],
                    format!(
                        "{} has its day and month in another order than the other dates",
                        quoted(cell)
                    ),
                ))
                .remedy(say![
                    "Write all dates in one order, best as 2026-03-31, or correct ",
                    Key::DateOrder.ask(),
                    "."
                ]));
            }
            *day = date.and_then(|date| date.under(order)).filter(|day| PLAUSIBLE.contains(day));
            if day.is_none() {
                findings.add("a date that does not exist, treated as missing", row.line);
            }
        }
        let [vaccinated, onset, reported, submitted, born] = days;
        // RECVDATE is stamped by VAERS, and the date of the form is only what the reporter wrote.
        let reported = reported
            .filter(|&day| !sheet.is_vaers || submitted.is_none_or(|received| day <= received));
        let mut checked = |cell: Option<&str>, read: &dyn Fn(&str) -> Option<f64>, finding| {
            cell.and_then(|cell| read(cell).or_else(|| findings.note(finding, row.line)))
        };
        let unit = places.first(row, Column::OnsetUnit).unwrap_or("");
        let (stated, usual) = places
            .first(row, Column::DaysToOnset)
            .map_or((places.first(row, Column::HoursToOnset), 1.0 / 24.0), |cell| {
                (Some(cell), 1.0)
            });
        let tto = checked(
            stated,
            &|cell| duration(cell, unit, usual).filter(|d| d.abs() < 36_500.0),
            "a time to onset that is not a number, treated as missing",
        );
        // VAERS and most forms give whole years.
        let years = |days: f64| {
            Some(days / DAYS_PER_YEAR + 1e-9).filter(|years| (0.0..=120.0).contains(years))
        };
        let age = checked(
            places.first(row, Column::Age),
            &|cell| duration(cell, "", DAYS_PER_YEAR).and_then(years),
            "an impossible age, treated as missing",
        );
        // VAERS's CAGE_MO is a fraction of a year, despite its name.
        let parts = || places.cells(row, Column::CalculatedAge).filter(|cell| !is_missing(cell));
        let age = age.or_else(|| {
            let sum = |_: &str| {
                parts()
                    .map(|cell| duration(cell, "", DAYS_PER_YEAR))
                    .sum::<Option<f64>>()
                    .and_then(years)
            };
            checked(parts().next(), &sum, "an impossible age, treated as missing")
        });
        let from_birth =
            born.zip(vaccinated.or(onset)).filter(|_| age.is_none()).and_then(|(born, then)| {
                Some(f64::from(calendar::years_between(born, then)))
                    .filter(|years| (0.0..=120.0).contains(years))
                    .or_else(|| findings.note("an impossible age, treated as missing", row.line))
            });
        let unvaccinated = places
            .cells(row, Column::Status)
            .chain(places.cells(row, Column::Vaccine).filter(|cell| cell.len() > 11))
            .any(|cell| {
                ["no", "n", "0", "false", "unvaccinated", "unexposed", "not vaccinated"]
                    .iter()
                    .any(|word| word.eq_ignore_ascii_case(cell))
            });
        Ok(Report {
            line: row.line as u32,
            vaccinated,
            onset,
            // Part of a day counts as a whole one, as in the paper.
            tto: tto.map(|days| (days - 1e-9).ceil() as i32),
            reported,
            submitted,
            age: age.or(from_birth).map(|years| years as f32),
            sex: self.sex(row, sheet, places)?,
            unvaccinated,
            ..Report::default()
        })
    }

    fn sex(&mut self, row: Row, sheet: &Sheet, places: &Places) -> Result<Option<Sex>> {
        let Some(cell) = places.first(row, Column::Sex).filter(|_| self.settings.by_sex) else {
            return Ok(None);
        };
        if !self.sex_codes.is_empty() {
            let code = self.sex_codes.iter().position(|code| code.eq_ignore_ascii_case(cell));
            return Ok(code
                .and_then(|i| [Sex::Male, Sex::Female, Sex::Other].get(i).copied())
                .or_else(|| Sex::of(cell).filter(|_| cell.parse::<u8>().is_err())));
        }
        if cell == "0" {
            return Err((sheet.table.cell_error(
                row.line,
                places.kinds[Column::Sex as usize][0],
                "the sex code 0 is ambiguous: it can mean male, female or unknown",
            ))
            .remedy(say![
                "Give the codes for male, female and other, as in ",
                Key::SexCodes.such_as("0,1,2"),
                " or ",
                Key::SexCodes.such_as("1,2"),
                "."
            ]));
        }
        if matches!(cell, "1" | "2") {
            self.coded_sex.get_or_insert(row.line);
        }
        Ok(Sex::of(cell))
    }
}

/// A hash of everything that is read from a row, but for its identifier and its reactions, which are compared as terms.
fn content(row: Row, places: &Places, sheet: usize) -> u64 {
    let mut hasher = foldhash::quality::FixedState::with_seed(sheet as u64).build_hasher();
    let is_compared =
        |kind: &Column| !matches!(kind, Column::Id | Column::Reactions | Column::Order);
    for &column in NAMES
        .iter()
        .map(|own| own.0)
        .filter(is_compared)
        .flat_map(|kind| &places.kinds[kind as usize])
    {
        row.cell(column).hash(&mut hasher);
    }
    hasher.finish()
}

/// The order of day and month: from a date that allows only one, or else from the one that keeps events in sequence.
fn date_order(
    sheet: &Sheet,
    places: &Places,
    settings: &Settings,
    account: &mut Account,
) -> Result<DateOrder> {
    const ORDERS: [DateOrder; 2] = [DateOrder::DayFirst, DateOrder::MonthFirst];
    let (mut evidence, mut out_of_sequence) = (OrderEvidence::default(), [0, 0]);
    if settings.date_order.is_none() {
        sheet.table.peek(|row| {
            let dates = Column::DATES.map(|column| {
                let cell = places.first(row, column)?;
                RawDate::parse(cell).inspect(|&date| {
                    evidence.see(
                        date,
                        row.line,
                        &sheet.table.headers[places.kinds[column as usize][0]],
                        cell,
                    );
                })
            });
            for (faults, order) in out_of_sequence.iter_mut().zip(ORDERS) {
                *faults += usize::from(
                    !dates[..4].iter().flatten().filter_map(|date| date.under(order)).is_sorted(),
                );
            }
            !evidence.is_decisive()
        });
    }
    match (
        evidence.settle(settings.date_order).map_err(|e| e.in_file(&sheet.table.name))?,
        out_of_sequence,
    ) {
        (Some(order), _) => Ok(order),
        (None, [dmy, mdy]) if (dmy == 0) != (mdy == 0) => {
            let (order, words) =
                if out_of_sequence[0] == 0 { (ORDERS[0], "day") } else { (ORDERS[1], "month") };
            account.warn(Concern::Reports, &sheet.table.name, say![format!("dates were read {words} first, since only then does every report's sequence of dates hold; "), Key::DateOrder.ask(), " overrides this"]);
            Ok(order)
        }
        _ => Err(evidence.ambiguity().in_file(&sheet.table.name)),
    }
}
