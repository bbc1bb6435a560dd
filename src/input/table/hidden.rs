//! The rows and columns that a workbook hides or filters out, which calamine reads but does not
//! tell of.

use quick_xml::events::{BytesStart, Event};
use std::io::{Cursor, Read};
use std::ops::RangeInclusive;

/// The hidden rows and columns of one sheet, counted from 0.
#[derive(Debug, Clone, Default)]
pub struct Hidden {
    pub rows: Vec<RangeInclusive<u32>>,
    pub columns: Vec<RangeInclusive<u32>>,
}

type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

/// Returns what each sheet hides, in the workbook's order, or `None` if the format does not say.
pub fn of_sheets(bytes: &[u8]) -> Option<Vec<Hidden>> {
    if !bytes.starts_with(b"PK") {
        return xls(bytes);
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    xlsx(&mut archive).or_else(|| ods(&part(&mut archive, "content.xml")?))
}

/// Whether the program that wrote a workbook left its formulas for a spreadsheet to work out.
pub fn awaits_calculation(bytes: &[u8]) -> bool {
    let archive = zip::ZipArchive::new(Cursor::new(bytes)).ok();
    let book = archive.and_then(|mut archive| part(&mut archive, "xl/workbook.xml"));
    book.is_some_and(|xml| xml.contains("fullCalcOnLoad=\"1\""))
}

fn part(archive: &mut Archive, name: &str) -> Option<String> {
    std::io::read_to_string(archive.by_name(name).ok()?).ok()
}

fn each_tag(xml: &str, mut visit: impl FnMut(&str, &BytesStart)) -> Option<()> {
    let mut reader = quick_xml::Reader::from_str(xml);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => visit(tag.local_name().as_ref(), &tag),
            Event::Eof => return Some(()),
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    tag.attributes()
        .flatten()
        .find(|attribute| attribute.key.local_name().as_ref() == name)
        .map(|attribute| attribute.value.into_owned())
}

fn number(tag: &BytesStart, name: &str) -> Option<u32> {
    attribute(tag, name)?.parse().ok()
}

fn xlsx(archive: &mut Archive) -> Option<Vec<Hidden>> {
    let mut ids = Vec::new();
    let mut targets = std::collections::HashMap::new();
    each_tag(&part(archive, "xl/workbook.xml")?, |name, tag| {
        if name == "sheet" {
            ids.push(attribute(tag, "id"));
        }
    })?;
    each_tag(&part(archive, "xl/_rels/workbook.xml.rels")?, |_, tag| {
        targets.extend(attribute(tag, "Id").zip(attribute(tag, "Target")));
    })?;
    let sheet = |id: Option<String>| {
        let target = targets.get(&id?)?;
        let path = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), String::from);
        xlsx_sheet(&part(archive, &path)?)
    };
    ids.into_iter().map(sheet).collect()
}

fn xlsx_sheet(xml: &str) -> Option<Hidden> {
    let mut hidden = Hidden::default();
    if !xml.contains("hidden") {
        return Some(hidden);
    }
    let is_hidden =
        |tag: &BytesStart| matches!(attribute(tag, "hidden").as_deref(), Some("1" | "true"));
    let index = |tag: &BytesStart, name| number(tag, name)?.checked_sub(1);
    let mut next_row = 0_u32;
    each_tag(xml, |name, tag| match name {
        "row" => {
            let row = index(tag, "r").unwrap_or(next_row);
            if is_hidden(tag) {
                hidden.rows.push(row..=row);
            }
            next_row = row.saturating_add(1);
        }
        "col" if is_hidden(tag) => {
            if let Some((min, max)) = index(tag, "min").zip(index(tag, "max")) {
                hidden.columns.push(min..=max);
            }
        }
        _ => {}
    })?;
    Some(hidden)
}

fn ods(xml: &str) -> Option<Vec<Hidden>> {
    let mut sheets = Vec::<Hidden>::new();
    let mut row = 0_u32;
    let mut column = 0_u32;
    each_tag(xml, |name, tag| {
        let (next, ranges, repeated) = match (name, sheets.last_mut()) {
            ("table", _) => {
                row = 0;
                column = 0;
                return sheets.push(Hidden::default());
            }
            ("table-row", Some(sheet)) => (&mut row, &mut sheet.rows, "number-rows-repeated"),
            ("table-column", Some(sheet)) => {
                (&mut column, &mut sheet.columns, "number-columns-repeated")
            }
            _ => return,
        };
        let first = *next;
        *next = first.saturating_add(number(tag, repeated).unwrap_or(1).max(1));
        if attribute(tag, "visibility").is_some_and(|visibility| visibility != "visible") {
            ranges.push(first..=*next - 1);
        }
    })?;
    Some(sheets)
}

/// Returns the kind and the contents of each record of an xls stream.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (&[a, b, c, d], rest) = stream.split_first_chunk()?;
        let contents;
        (contents, stream) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        Some((u16::from_le_bytes([a, b]), contents))
    })
}

fn xls(bytes: &[u8]) -> Option<Vec<Hidden>> {
    const END: u16 = 0x0a;
    const COLUMNS: u16 = 0x7d;
    const SHEET: u16 = 0x85;
    const ROW: u16 = 0x208;
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).ok()?;
    let mut stream = Vec::new();
    let name = if file.is_stream("Workbook") { "Workbook" } else { "Book" };
    file.open_stream(name).ok()?.take(bytes.len() as u64).read_to_end(&mut stream).ok()?;
    let sheet = |(_, place): (u16, &[u8])| {
        let mut hidden = Hidden::default();
        let substream = stream.get(u32::from_le_bytes(*place.first_chunk()?) as usize..)?;
        for (kind, contents) in records(substream).take_while(|&(kind, _)| kind != END) {
            let word = |at: usize| {
                Some(u32::from(u16::from_le_bytes(*contents.get(at..)?.first_chunk()?)))
            };
            match kind {
                ROW if word(12)? & 0x20 != 0 => hidden.rows.push(word(0)?..=word(0)?),
                COLUMNS if word(8)? & 1 != 0 => hidden.columns.push(word(0)?..=word(2)?),
                _ => {}
            }
        }
        Some(hidden)
    };
    records(&stream)
        .take_while(|&(kind, _)| kind != END)
        .filter(|&(kind, _)| kind == SHEET)
        .map(sheet)
        .collect()
}
