//! State → frame: the tabs, the screen in view, the footer and any dialog.

use super::app::App;
use super::keys::{self, Action};
use super::screens::Screen;
use super::theme::{Theme, to_ascii};
use super::worker::Lane;
use super::{screens, what_if};
use crate::notice::Medium;
use crate::text::{clipped, listed, wrap};
use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Widget};
use unicode_width::UnicodeWidthStr;

/// Below this the panels would be too small to read.
const SMALLEST: (u16, u16) = (50, 16);

/// What a click does in each part of the last frame.
#[derive(Debug, Default)]
pub struct Hits(Vec<(Rect, Action)>);

impl Hits {
    pub fn at(&self, x: u16, y: u16) -> Option<Action> {
        self.0.iter().rev().find(|hit| hit.0.contains(Position { x, y })).map(|hit| hit.1)
    }
}

/// A frame being drawn. Nothing is ever put outside the given area.
pub struct View<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    hits: Hits,
}

impl View<'_> {
    pub fn draw(&mut self, widget: impl Widget, area: Rect) {
        let area = area.intersection(self.buffer.area);
        if !area.is_empty() {
            widget.render(area, self.buffer);
        }
    }

    /// Draws the block and returns the area inside it.
    pub fn framed(&mut self, block: Block, area: Rect) -> Rect {
        let inner = block.inner(area);
        self.draw(block, area);
        inner
    }

    pub fn lines<'l>(&mut self, lines: impl IntoIterator<Item = Line<'l>>, area: Rect) {
        for (line, row) in lines.into_iter().zip(area.rows()) {
            self.draw(line, row);
        }
    }

    /// Wrapped text, and the number of rows that it needs. What does not fit ends in an ellipsis.
    pub fn paragraph(&mut self, text: &str, style: Style, area: Rect) -> u16 {
        let (width, height) = (usize::from(area.width), usize::from(area.height));
        let mut lines: Vec<String> = text.lines().flat_map(|line| wrap(line, width)).collect();
        let needed = lines.len();
        if needed > height && height > 0 {
            lines[height - 1] = clipped(&lines[height - 1..].join(" "), width);
        }
        self.lines(lines.into_iter().map(|line| Line::styled(line, style)), area);
        needed as u16
    }

    /// Text from a column and row of the area.
    pub fn put(&mut self, area: Rect, (x, y): (usize, usize), text: &str, style: Style) {
        let area = area.intersection(self.buffer.area);
        if x < area.width.into() && y < area.height.into() {
            self.buffer.set_stringn(
                area.x + x as u16,
                area.y + y as u16,
                text,
                usize::from(area.width) - x,
                style,
            );
        }
    }

    /// Greys figures that no longer match the settings, and says so.
    pub fn mark_stale(&mut self, area: Rect) {
        const LABEL: &str = " out of date ";
        self.buffer.set_style(area, self.theme.faint());
        self.put(
            area,
            (usize::from(area.width).saturating_sub(LABEL.len() + 2), 0),
            LABEL,
            self.theme.alert().reversed(),
        );
    }

    pub fn on_click(&mut self, area: Rect, action: Action) {
        self.hits.0.push((area, action));
    }

    /// Key hints, as many as fit. The last two are kept, since they lead to all the others.
    pub fn hints(&mut self, hints: &[(&str, &str)], area: Rect) {
        let width = |hint: &(&str, &str)| hint.0.width() + hint.1.width() + 3;
        let mut hints = hints.to_vec();
        while hints.len() > 2
            && hints.iter().map(width).sum::<usize>() > usize::from(area.width) + 1
        {
            hints.remove(hints.len() - 3);
        }
        let mut x = 1;
        for hint in &hints {
            self.put(area, (x, 0), hint.0, self.theme.accent());
            self.put(area, (x + hint.0.width() + 1, 0), hint.1, self.theme.faint());
            if let Some(action) = hint.0.parse().ok().and_then(|c| keys::action(KeyCode::Char(c))) {
                self.on_click(
                    Rect { x: area.x + x as u16, width: width(hint) as u16 - 2, ..area },
                    action,
                );
            }
            x += width(hint);
        }
    }
}

pub fn draw(app: &App, buffer: &mut Buffer) -> Hits {
    let area = buffer.area;
    let mut view = View { buffer, theme: app.theme, hits: Hits::default() };
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        view.paragraph(
            &format!(
                "seqwatch needs a window of at least {}×{}. Press q to quit.",
                SMALLEST.0, SMALLEST.1
            ),
            Style::new(),
            area,
        );
    } else {
        let fault = app.study.watch.fault.as_ref().map(|error| {
            format!(
                "Showing the last good data. {}",
                error.shown(Medium::Screen).replace('\n', " ")
            )
        });
        let news = Some(&app.study.watch.news).filter(|names| !names.is_empty());
        // The week's page opens with its new signals anyway.
        let news = news.filter(|_| app.screen != Screen::Overview);
        let news =
            news.map(|names| format!("▲ New signal: {} (Esc dismisses this)", listed(names)));
        let alarm = fault.or(news);
        let style = if alarm.is_some() { app.theme.alert() } else { app.theme.accent() }.reversed();
        let banner = alarm.or(app.study.coach.as_ref().map(super::coach::Coach::words));
        let rows =
            banner.as_ref().map_or(0, |text| wrap(text, area.width.into()).len().min(3) as u16);
        let [top, notice, body, bottom] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(rows),
            Constraint::Fill(1),
            Constraint::Length(1),
        ])
        .areas(area);
        tabs(&mut view, app, top);
        screen(&mut view, app, body);
        footer(&mut view, app, bottom);
        if let Some(dialog) = app.dialogs.last() {
            view.hits = Hits::default();
            view.buffer.set_style(area, app.theme.faint().not_reversed().not_bold());
            view.draw(ratatui::widgets::Clear, bottom);
            if app.jobs.progress().is_some() || app.notice.is_some() {
                footer(&mut view, app, bottom);
            } else {
                view.hints(&dialog.hints(app), bottom);
            }
            dialog.render(&mut view, app, body);
        }
        view.paragraph(&banner.unwrap_or_default(), style, notice);
    }
    if app.theme.ascii {
        for cell in view.buffer.content.iter_mut().filter(|cell| !cell.symbol().is_ascii()) {
            cell.set_char(cell.symbol().chars().next().map_or(' ', to_ascii));
        }
    }
    view.hits
}

fn screen(view: &mut View, app: &App, area: Rect) {
    if !app.screen.follows_looks() || app.study.open.is_none() {
        return screens::render(view, app, area);
    }
    let mut body = screens::headline::render(view, app, area);
    if app.shows_what_if() {
        let panel;
        [panel, body] = Layout::horizontal([
            Constraint::Length(if area.width < 120 { 37 } else { 42 }),
            Constraint::Fill(1),
        ])
        .areas(body);
        what_if::render(view, app, panel);
    }
    screens::render(view, app, body);
    let shows_others = !app.shows_what_if() || app.screen == Screen::Overview;
    if app.study.is_behind_what_if(&app.jobs, shows_others) || app.jobs.is_late(Lane::Open) {
        view.mark_stale(body);
    }
}

fn tabs(view: &mut View, app: &App, area: Rect) {
    let (theme, width) = (view.theme, usize::from(area.width));
    let mut x = 0;
    if width >= 110 {
        view.put(area, (1, 0), "seqwatch", theme.accent());
        x = 11;
    }
    for (i, &screen) in Screen::ALL.iter().enumerate() {
        let active = screen == app.screen;
        let pad = if (80..89).contains(&width) { "" } else { " " };
        let label = if active || width >= 80 {
            format!("{pad}{} {} ", i + 1, screen.title())
        } else {
            format!(" {} ", i + 1)
        };
        view.put(area, (x, 0), &label, if active { theme.selected().bold() } else { Style::new() });
        if !active {
            view.put(area, (x + pad.len(), 0), &(i + 1).to_string(), theme.faint());
        }
        view.on_click(
            Rect { x: area.x + x as u16, width: label.len() as u16, ..area },
            Action::Show(screen),
        );
        x += label.len();
    }
    if let Some(results) = app.study.results().filter(|_| width > x + 14) {
        let name = clipped(&screens::headline::study_name(results), width - x - 3);
        view.put(area, (width - name.width() - 1, 0), &name, theme.faint());
    }
}

fn footer(view: &mut View, app: &App, area: Rect) {
    let theme = view.theme;
    if app.study.listing.filtering {
        view.draw(
            Line::from(vec![
                Span::styled(" Filter: ", theme.accent()),
                app.study.listing.filter.shown(30).into(),
                Span::styled("   Enter keep  Esc clear", theme.faint()),
            ]),
            area,
        );
    } else if let Some(share) = app.jobs.progress() {
        let filled = (share * 24.0) as usize;
        view.put(
            area,
            (1, 0),
            &format!(
                "Working {}{} {:.0}%",
                "█".repeat(filled),
                "░".repeat(24 - filled),
                100.0 * share
            ),
            theme.accent(),
        );
    } else if let Some(notice) = &app.notice {
        view.put(area, (1, 0), &clipped(notice, usize::from(area.width) - 2), theme.alert());
    } else if app.shows_what_if() {
        view.hints(
            &app.study.what_if.form.hints(&screens::working(
                app,
                vec![
                    ("f", "fix"),
                    ("r", "reset"),
                    ("O", if app.study.what_if.for_one { "all outcomes" } else { "one outcome" }),
                    ("g", "grid"),
                    ("S", "save"),
                    ("[ ]", "look"),
                    ("w", "close"),
                    ("?", "help"),
                ],
            )),
            area,
        );
    } else {
        view.hints(&screens::hints(app), area);
    }
}
