//! Drawing the mapper: the problem, the tables, the cells of one, and how it is read.

use super::tables::Sheet;
use super::{Line, Mapper, purpose_words};
use crate::output::chart::Ink;
use crate::settings::{Key, words};
use crate::text::{clipped, wrap};
use crate::tui::dialogs::window;
use crate::tui::keys::Action;
use crate::tui::view::View;
use crate::tui::widgets::{Cells, scrolled};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthStr;

const VALUE_WIDTH: usize = 31;

/// Draws the whole page.
pub fn all(view: &mut View, mapper: &Mapper, area: Rect) {
    let theme = view.theme;
    let inner = window(view, "What do the columns hold?", (140, 44), area).inner(Margin::new(1, 0));
    let problem = mapper.problem.replace('\n', " ");
    let needed = wrap(&problem, inner.width.into()).len() as u16;
    let problem_rows = if problem.is_empty() { 0 } else { needed.min(inner.height / 5) };
    let remedy_rows = (mapper.remedies.len() as u16).min(inner.height / 6);
    let rest = inner.height.saturating_sub(problem_rows + remedy_rows + 2);
    let cells = cells(mapper);
    let [words, remedies, tabs, grid, rule, list] = Layout::vertical([
        Length(problem_rows),
        Length(remedy_rows),
        Length(1),
        Length(cells.height().clamp(1, (rest * 2 / 5).max(1))),
        Length(1),
        Fill(1),
    ])
    .areas(inner);
    if needed > problem_rows && problem_rows > 0 {
        let border = Rect { y: inner.y.saturating_sub(1), height: 1, ..inner };
        let more = " ? the whole message ";
        let x = usize::from(inner.width).saturating_sub(more.len());
        view.put(border, (x, 0), more, theme.accent());
    }
    view.paragraph(&problem, theme.alert(), words);
    for (place, remedy) in mapper.remedies.iter().enumerate() {
        let line = clipped(&format!("{} {}", place + 1, remedy.choice()), inner.width.into());
        view.put(remedies, (0, place), &line, theme.ink(Ink::Data));
    }
    render_tabs(view, mapper, tabs);
    cells.render(view, grid);
    view.put(rule, (0, 0), &"─".repeat(rule.width.into()), theme.faint());
    render_lines(view, mapper, list);
}

/// Returns the cells in view. The line that the problem names is marked if it is in reach, and
/// otherwise the header.
fn cells(mapper: &Mapper) -> Cells<'_> {
    let sheet = mapper.sheet();
    let rows = sheet.grid(&mapper.tables.shared);
    let survey = sheet.survey(&mapper.tables.shared);
    let selected = mapper.lines()[mapper.selected];
    let is_of_sheet = mapper.place.file.as_ref().is_some_and(|file| sheet.is_called(file));
    let is_shown = |line: &u64| {
        is_of_sheet
            && selected != Line::Shape(Key::HeaderRow)
            && rows.iter().any(|row| row.line == *line)
            && survey.header_lines.as_ref().is_none_or(|header| !header.contains(line))
    };
    let at_fault = mapper.place.line.filter(is_shown).map(|line| line..=line);
    let marked_column = match selected {
        Line::Column(column) if !survey.is_reshaped => Some(column),
        _ => None,
    };
    Cells {
        headers: &[],
        rows,
        marked_lines: at_fault.or(survey.header_lines.clone()),
        marked_column,
    }
}

fn render_tabs(view: &mut View, mapper: &Mapper, area: Rect) {
    let width = usize::from(area.width);
    let room = (width / mapper.tables.sheets.len().min(4)).saturating_sub(11).max(14);
    let label = |sheet: &Sheet| {
        format!(" {}: {} ", clipped(&sheet.title(), room), purpose_words(sheet.purpose))
    };
    let labels: Vec<String> = mapper.tables.sheets.iter().map(label).collect();
    let fits = |&first: &usize| {
        labels[first..=mapper.sheet].iter().map(|label| label.width()).sum::<usize>() <= width
    };
    let first = (0..mapper.sheet).find(fits).unwrap_or(mapper.sheet);
    view.put(area, (0, 0), &"─".repeat(width), view.theme.faint());
    let mut x = 0;
    for (place, label) in labels.iter().enumerate().skip(first) {
        if place == mapper.sheet {
            view.put(area, (x, 0), &format!("[{}]", label.trim()), view.theme.selected());
        } else {
            view.put(area, (x, 0), &clipped(label, width.saturating_sub(x)), Style::new());
        }
        x += label.width();
    }
}

/// What one line of the list shows.
struct Shown {
    label: String,
    value: String,
    remark: String,
}

fn shown(mapper: &Mapper, line: Line) -> Shown {
    let survey = mapper.sheet().survey(&mapper.tables.shared);
    let value = mapper.value(line);
    let or = |value: String, unset: &str| if value.is_empty() { unset.into() } else { value };
    let setting = |key: Key, value: String, remark: &str| Shown {
        label: key.setting().label.into(),
        value: or(value, "(from the file)"),
        remark: remark.into(),
    };
    match line {
        Line::Purpose => Shown {
            label: "This table holds".into(),
            value,
            remark: "counts, doses, rates or a line list".into(),
        },
        Line::Shape(key @ Key::HeaderRow) if survey.headers.is_empty() => {
            setting(key, value, "no header was found")
        }
        Line::Shape(key @ Key::Across) => {
            setting(key, value.replace('_', " "), "turns columns into rows")
        }
        Line::Shape(key) => setting(key, value.replace('_', " "), ""),
        Line::Shared(key) => setting(key, words::choice(&value), ""),
        Line::Column(column) => {
            let cells = survey.rows.iter().filter_map(|row| row.get(column));
            Shown {
                label: format!("  {}", or(survey.headers[column].clone(), "(no header)")),
                value: or(value.replace('_', " "), "(not used)"),
                remark: cells.map(|cell| clipped(cell, 20)).collect::<Vec<_>>().join(" · "),
            }
        }
    }
}

fn render_lines(view: &mut View, mapper: &Mapper, area: Rect) {
    let theme = view.theme;
    let lines = mapper.lines();
    let width = usize::from(area.width);
    let label_width = (width * 3 / 10).min(36);
    let first = scrolled(mapper.selected, lines.len(), area.height);
    for ((i, &line), place) in lines.iter().enumerate().skip(first).zip(area.rows()) {
        let Shown { label, value, remark } = shown(mapper, line);
        let is_selected = i == mapper.selected;
        let value = if is_selected { format!("‹{value}›") } else { value };
        let style = theme.selected_if(is_selected);
        let start = label_width + 2 + value.width().clamp(17, VALUE_WIDTH);
        let remark = clipped(&remark, width.saturating_sub(start));
        view.put(place, (0, 0), &" ".repeat(width), style);
        view.put(place, (0, 0), &clipped(&label, label_width), style);
        view.put(place, (label_width + 1, 0), &clipped(&value, VALUE_WIDTH), style);
        view.put(place, (start, 0), &remark, if is_selected { style } else { theme.faint() });
        view.on_click(place, Action::Field(i));
    }
    if first + usize::from(area.height) < lines.len() {
        let border = Rect { y: area.bottom(), height: 1, ..area };
        view.put(border, (width.saturating_sub(8), 0), " ↓ more ", theme.accent());
    }
}
