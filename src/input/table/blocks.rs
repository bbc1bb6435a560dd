//! Several like tables in one file or sheet, beside or beneath one another, each under a caption.

use super::{HeaderLines, Opening, Table, header, split};
use crate::error::Result;
use crate::input::columns::Field;
use crate::notice::ExcerptRow as Line;
use std::collections::HashSet;
use std::ops::ControlFlow;

/// A caption may have this many lines of its own beneath it.
const SUBTITLES: usize = 2;

/// One of several tables in a file.
struct Block {
    caption: String,
    header_line: u64,
    lines: Vec<Line>,
}

impl Table {
    /// Returns each of the captioned tables that this one is made of, or else itself.
    pub fn into_blocks(self, opening: Opening) -> Result<Vec<Self>> {
        if self.header.last_line == 1 || self.header.row_names {
            return Ok(vec![self]);
        }
        let top = self.lines_up_to(self.header.last_line)?;
        let Some((head, above)) = top.split_last() else { return Ok(vec![self]) };
        let starts = starts_of_repeats(&head.cells);
        let blocks = if starts.len() > 1 {
            beside(&self.lines_up_to(u64::MAX)?, above.len(), &starts)
        } else if self.repeats_line(head.line) {
            beneath(&self.lines_up_to(u64::MAX)?, &head.cells)
        } else {
            None
        };
        match blocks {
            Some(blocks) => blocks.iter().map(|block| self.of_block(block, opening)).collect(),
            None => Ok(vec![self]),
        }
    }

    fn repeats_line(&self, number: u64) -> bool {
        let line = self.text.lines().nth(number as usize - 1).unwrap_or_default();
        let line = line.trim_end_matches(char::from(self.header.separator));
        self.text.matches(line).nth(1).is_some()
    }

    fn lines_up_to(&self, last: u64) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        split::each_row(&self.text, self.header.separator, |row| {
            if row.line > last {
                return Ok(ControlFlow::Break(()));
            }
            lines.push(Line { line: row.line, cells: row.cells().map(String::from).collect() });
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(lines)
    }

    /// Makes a table of a block, whose rows keep their line numbers.
    fn of_block(&self, block: &Block, opening: Opening) -> Result<Self> {
        let separator = char::from(self.header.separator).to_string();
        let mut text = String::new();
        let mut reached = 1;
        for line in &block.lines {
            let cells: Vec<String> = line.cells.iter().map(|cell| split::in_quotes(cell)).collect();
            text += &"\n".repeat((line.line - reached) as usize);
            text += &cells.join(&separator);
            reached = line.line;
        }
        let lines = HeaderLines { first: block.header_line, last: block.header_line };
        let opening = Opening { header_lines: Some(lines), ..opening };
        let header = header::find(&text, Some(self.header.separator), opening)?;
        let header = header::Header { is_chosen: false, ..header.ok_or_else(super::open::empty)? };
        Ok(Self {
            caption: Some(block.caption.clone()),
            source: self.source.clone(),
            is_workbook: self.is_workbook,
            sheets: self.sheets.clone(),
            sha256: self.sha256.clone(),
            remarks: self.remarks.clone(),
            warnings: self.warnings.clone(),
            ..Self::new(self.name.clone(), text, header, self.format.clone(), None)
        })
    }
}

fn filled(cells: &[String]) -> Vec<&String> {
    cells.iter().filter(|cell| !cell.is_empty()).collect()
}

/// Returns the cells of the `i`th of the blocks that begin at these columns.
fn part<'a>(cells: &'a [String], starts: &[usize], i: usize) -> &'a [String] {
    let end = starts.get(i + 1).map_or(cells.len(), |&next| next.min(cells.len()));
    &cells[starts[i].min(end)..end]
}

/// Returns the columns at which the same run of headers begins, if the row is made of such runs.
fn starts_of_repeats(headers: &[String]) -> Vec<usize> {
    let first = headers.iter().find(|header| !header.is_empty());
    let starts: Vec<usize> = (0..headers.len()).filter(|&c| Some(&headers[c]) == first).collect();
    let run = |i: usize| filled(part(headers, &starts, i));
    let are_alike = (0..starts.len()).all(|i| run(i).len() > 1 && run(i) == run(0));
    if are_alike { starts } else { Vec::new() }
}

/// Returns the captions if each of these rows is one cell and no two are the same.
fn captions<'a>(rows: impl Iterator<Item = Option<&'a [String]>>) -> Option<Vec<String>> {
    let only = |cells: Option<&[String]>| match filled(cells?)[..] {
        // "Observed" over some columns is part of their header.
        [caption] if Field::of(caption).and_then(|field| field.measure()).is_none() => {
            Some(caption.clone())
        }
        _ => None,
    };
    let captions: Vec<String> = rows.map(only).collect::<Option<_>>()?;
    (captions.iter().collect::<HashSet<_>>().len() == captions.len()).then_some(captions)
}

/// Cuts apart the blocks that stand side by side. `head` is the place of the header in `lines`.
fn beside(lines: &[Line], head: usize, starts: &[usize]) -> Option<Vec<Block>> {
    // Labels to the left of the first block are shared, so the blocks are one table.
    if lines[head..]
        .iter()
        .any(|line| line.cells.iter().take(starts[0]).any(|cell| !cell.is_empty()))
    {
        return None;
    }
    let of_line = |at: usize| {
        let parts = (0..starts.len()).map(|i| Some(part(&lines[at].cells, starts, i)));
        Some((at, captions(parts)?))
    };
    let (caption_at, captions) = (0..head).rev().find_map(of_line)?;
    let block = |(i, caption): (usize, String)| {
        // A title above the captions is every block's.
        let cut = |(at, line): (usize, &Line)| {
            let cells = if at < caption_at { &line.cells } else { part(&line.cells, starts, i) };
            Line { line: line.line, cells: cells.to_vec() }
        };
        let header_line = lines[head].line;
        Block { caption, header_line, lines: lines.iter().enumerate().map(cut).collect() }
    };
    Some(captions.into_iter().enumerate().map(block).collect())
}

/// Cuts apart the blocks that stand one beneath another, each repeating the header.
fn beneath(lines: &[Line], headers: &[String]) -> Option<Vec<Block>> {
    let heads: Vec<usize> = (0..lines.len()).filter(|&i| lines[i].cells == headers).collect();
    let above = |distance: usize| {
        heads.iter().map(move |head| Some(&lines[head.checked_sub(distance)?].cells[..]))
    };
    let is_text = |&distance: &usize| {
        above(distance).all(|cells| cells.is_some_and(|cells| filled(cells).len() == 1))
    };
    let (distance, captions) = (1..=1 + SUBTITLES)
        .take_while(is_text)
        .find_map(|distance| Some((distance, captions(above(distance))?)))?;
    let title = &lines[..heads.first()? - distance];
    let block = |(i, caption): (usize, String)| {
        let end = heads.get(i + 1).map_or(lines.len(), |next| next - distance);
        let body = &lines[heads[i] - distance..end];
        Block { caption, header_line: lines[heads[i]].line, lines: [title, body].concat() }
    };
    (heads.len() > 1).then(|| captions.into_iter().enumerate().map(block).collect())
}
