//! The files of a line list → its reports, with their reactions, vaccines and groups.

use super::dates::{self, Dates};
use super::duplicates::{Keys, Person};
use super::files::{Files, Name};
use super::filter::Filter;
use super::follow_ups;
use super::groups::Groups;
use super::places::{Places, content};
use super::report::{Passes, Reason, Report};
use super::sex::Sexes;
use super::sheet::Sheet;
use super::values;
use crate::error::{Error, Need, Result};
use crate::input::Source;
use crate::input::columns::report::Column;
use crate::input::columns::selection::{Condition, by_strata};
use crate::input::table::{CELL_BREAK, Rewritten, Row, Table};
use crate::notice::{Concern, Notice, say};
use crate::settings::{DateOrder, Key, Settings};
use crate::study::account::Findings;
use crate::study::calendar::Day;
use crate::study::names::{Names, dose_key, is_missing, key, squashed};
use crate::study::{AGE, Account, SEX, limits};
use crate::text::quoted;
use rayon::slice::ParallelSliceMut;
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

const EXPORT_LESS: &str = "Export only the vaccine, the period and the columns that you need.";

#[derive(Debug, Default)]
pub struct LineList {
    pub reports: Vec<Report>,
    pub terms: Names,
    /// Pairs of report and term, sorted and distinct.
    pub reactions: Vec<(u32, u32)>,
    /// The pairs that only a follow-up gives, with the day on which the first of those was
    /// received.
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
    /// The onset of a report's term, where its row gives another than the report's first row.
    pub own_onsets: BTreeMap<(u32, u32), Day>,
    /// The tables of reports, for the cells that a question shows. VAERS's are too large to keep.
    pub tables: Vec<Table>,
    /// The name of each table of reports, after the index of its first report.
    starts: Vec<(usize, String)>,
}

impl LineList {
    /// Returns the name of the table that a report came from.
    pub fn file_of(&self, report: usize) -> &str {
        self.starts.iter().rfind(|start| start.0 <= report).map_or("", |start| &start.1)
    }

    /// Whether the time from the dose to the onset can be known.
    pub fn is_timed(&self) -> bool {
        Column::are_timed(|column| self.columns.contains(&column))
    }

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

struct Reader<'a> {
    settings: &'a Settings,
    list: LineList,
    duplicates: Keys,
    vaccines: Filter,
    doses: Filter,
    sexes: Sexes<'a>,
    /// Each follow-up, with the identity of its first report.
    follow_ups: Vec<(u32, Option<u64>)>,
    room: Rewritten,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn read(sources: &[Source], settings: &Settings, account: &mut Account) -> Result<LineList> {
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
        vaccines: Filter::new(&settings.vaccine),
        doses: Filter::new(&settings.dose),
        sexes: Sexes::new(settings),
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
    check_bytes(&others)?;
    let others: Vec<Sheet> = others.into_iter().map(open).collect::<Result<_>>()?;
    let has_main = others.iter().any(Sheet::is_main) || vaers(true).next().is_some();
    let is_main = |sheet: &Sheet| sheet.is_main() || (!has_main && sheet.has_receipt());
    let (mains, sides): (Vec<_>, Vec<_>) = others.into_iter().partition(is_main);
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
        let rows = if is_main(&sheet) || reader.list.reports.is_empty() {
            reader.main(&sheet, joined, account)?
        } else {
            reader.duplicates.merge(&mut reader.list, settings, account);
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
        account.absorb(sheet.said);
        if !sheet.is_vaers {
            reader.list.tables.push(sheet.table);
        }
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
    reader.vaccines.check(Key::Vaccine, &file)?;
    reader.doses.check(Key::Dose, &file)?;
    reader.sexes.ask(account)?;
    let Reader { mut list, mut duplicates, follow_ups, .. } = reader;
    duplicates.merge(&mut list, settings, account);
    list.reactions.par_sort_unstable();
    list.reactions.dedup();
    duplicates.mark_alike(&mut list, settings.duplicates);
    let case = |(index, first): (u32, Option<u64>)| {
        (index, first.and_then(|identity| duplicates.find(identity)))
    };
    follow_ups::add_terms(&mut list, &follow_ups.into_iter().map(case).collect::<Vec<_>>());
    Ok(list)
}

/// Refuses files that are too large to hold at once.
fn check_bytes(sources: &[&Source]) -> Result<()> {
    let size = |source: &&Source| {
        source.path().and_then(|path| path.metadata().ok()).map_or(0, |own| own.len())
    };
    if sources.len() > 1
        && sources.iter().filter(|own| matches!(own, Source::File(_))).map(size).sum::<u64>()
            > limits::TEXT_BYTES
    {
        return Err(limits::exceeded("bytes in the files of the line list", limits::TEXT_BYTES)
            .remedy(EXPORT_LESS));
    }
    Ok(())
}

impl Reader<'_> {
    fn main(&mut self, sheet: &Sheet, joined: bool, account: &mut Account) -> Result<usize> {
        sheet.require_dates(&self.list, self.settings)?;
        self.list.starts.push((self.list.reports.len(), sheet.table.name.clone()));
        self.duplicates.is_joined = joined || sheet.has(Column::Order);
        self.duplicates.is_vaers = sheet.is_vaers;
        let places = Places::of(sheet, &mut self.list, self.settings)?;
        let order = if sheet.is_vaers && !sheet.table.is_workbook {
            self.settings.date_order.unwrap_or(DateOrder::MonthFirst)
        } else {
            dates::order(sheet, &places, self.settings, account)?
        };
        let mut dates = Dates::new(sheet, &places, order, self.settings);
        let mut first_rounded = None;
        let sheet_number = account.files.len();
        let rows = sheet.table.each_row(limits::RECORD_ROWS, account, |row| {
            let (id, follow_up) = places.identify(row, sheet)?;
            let index = self.list.reports.len() as u32;
            let days = dates.of(row, &mut self.list.findings)?;
            let mut report = values::report(row, &places, days, &mut self.list.findings);
            report.sex = self.sexes.of(row, sheet, &places)?;
            let is_rounded = id.is_some_and(|id| places.is_rounded(id));
            if is_rounded {
                first_rounded.get_or_insert(row.line);
            }
            let id = id.filter(|_| !is_rounded);
            let identity = id.map(|id| hash((id, follow_up)));
            let person = Person::of(row, &places);
            self.duplicates.add(index, identity, person, content(row, &places, sheet_number));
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
        dates.ask(account);
        if first_rounded.is_some() {
            let words = "a spreadsheet has rounded the identifiers, so each such row was read as a \
                report of its own; to find duplicates, export them again as text";
            let notice = Notice::new(Concern::Duplicates, words).in_file(&sheet.table.name);
            account.ask(notice.at_line(first_rounded));
        }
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
}
