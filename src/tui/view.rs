//! Drawing a frame: the tabs, the screen in view, the footer and any dialog.

use super::app::App;
use super::coach::Coach;
use super::keys::{self, Action};
use super::screens::{self, Screen};
use super::theme::{Theme, to_ascii};
use super::worker::Lane;
use super::{hints, what_if_panel};
use crate::notice::Medium;
use crate::text::{clipped, listed, wrap};
use crossterm::event::KeyCode;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position, Rect, Size};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Widget};
use unicode_width::UnicodeWidthStr;

/// Below this the panels would be too small to read.
const SMALLEST: Size = Size::new(50, 16);

/// What a click does in each part of the last frame.
#[derive(Debug, Default)]
pub struct Hits(Vec<(Rect, Action)>);

impl Hits {
    /// Returns what a click on this cell does. What was drawn last lies on top.
    pub fn at(&self, x: u16, y: u16) -> Option<Action> {
        let (_, action) = self.0.iter().rfind(|(area, _)| area.contains(Position { x, y }))?;
        Some(*action)
    }
}

/// A frame being drawn. Nothing is ever put outside the given area.
pub struct View<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    hits: Hits,
}

impl View<'_> {
    /// Draws a widget, cut to the frame.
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

    /// Draws one line to a row, as far as the area goes.
    pub fn lines<'l>(&mut self, lines: impl IntoIterator<Item = Line<'l>>, area: Rect) {
        for (line, row) in lines.into_iter().zip(area.rows()) {
            self.draw(line, row);
        }
    }

    /// Draws wrapped text, and returns the rows that it needs. What does not fit ends in an
    /// ellipsis.
    pub fn paragraph(&mut self, text: &str, style: Style, area: Rect) -> u16 {
        let width = usize::from(area.width);
        let height = usize::from(area.height);
        let mut lines: Vec<String> = text.lines().flat_map(|line| wrap(line, width)).collect();
        let needed = lines.len();
        if needed > height && height > 0 {
            lines[height - 1] = clipped(&lines[height - 1..].join(" "), width);
        }
        self.lines(lines.into_iter().map(|line| Line::styled(line, style)), area);
        needed as u16
    }

    /// Writes text from a column and row of the area.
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
        let x = usize::from(area.width).saturating_sub(LABEL.len() + 2);
        self.put(area, (x, 0), LABEL, self.theme.alert().reversed());
    }

    /// Makes a click in the area do this.
    pub fn on_click(&mut self, area: Rect, action: Action) {
        self.hits.0.push((area, action));
    }

    /// Draws as many key hints as fit. The last two are kept, since they lead to all the others.
    pub fn hints(&mut self, hints: &[(&str, &str)], area: Rect) {
        let width = |(key, words): &(&str, &str)| key.width() + words.width() + 3;
        let mut hints = hints.to_vec();
        while hints.len() > 2
            && hints.iter().map(width).sum::<usize>() > usize::from(area.width) + 1
        {
            hints.remove(hints.len() - 3);
        }
        let mut x = 1;
        for hint @ (key, words) in &hints {
            self.put(area, (x, 0), key, self.theme.accent());
            self.put(area, (x + key.width() + 1, 0), words, self.theme.faint());
            if let Some(action) = key.parse().ok().and_then(|c| keys::action(KeyCode::Char(c))) {
                let place = Rect { x: area.x + x as u16, width: width(hint) as u16 - 2, ..area };
                self.on_click(place, action);
            }
            x += width(hint);
        }
    }
}

/// Draws the whole application, and returns what a click would do in each part of it.
pub fn draw(app: &App, buffer: &mut Buffer) -> Hits {
    let area = buffer.area;
    let mut view = View { buffer, theme: app.theme, hits: Hits::default() };
    if area.width < SMALLEST.width || area.height < SMALLEST.height {
        let Size { width, height } = SMALLEST;
        let text =
            format!("seqwatch needs a window of at least {width}×{height}. Press q to quit.");
        view.paragraph(&text, Style::new(), area);
    } else {
        frame(&mut view, app, area);
    }
    if app.theme.ascii {
        for cell in view.buffer.content.iter_mut().filter(|cell| !cell.symbol().is_ascii()) {
            cell.set_char(cell.symbol().chars().next().map_or(' ', to_ascii));
        }
    }
    view.hits
}

fn frame(view: &mut View, app: &App, area: Rect) {
    let alarm = alarm(app);
    let style = if alarm.is_some() { app.theme.alert() } else { app.theme.accent() }.reversed();
    let banner = alarm.or(app.study.coach.as_ref().map(Coach::words));
    let rows = banner.as_ref().map_or(0, |text| wrap(text, area.width.into()).len().min(3) as u16);
    let [top, notice, body, bottom] =
        Layout::vertical([Length(1), Length(rows), Fill(1), Length(1)]).areas(area);
    tabs(view, app, top);
    screen(view, app, body);
    footer(view, app, bottom);
    if let Some(dialog) = app.dialogs.last() {
        view.hits = Hits::default();
        view.buffer.set_style(area, app.theme.faint().not_reversed().not_bold());
        view.draw(Clear, bottom);
        if app.jobs.progress().is_some() || app.notice.is_some() {
            footer(view, app, bottom);
        } else {
            view.hints(&dialog.hints(app), bottom);
        }
        dialog.render(view, app, body);
    }
    view.paragraph(&banner.unwrap_or_default(), style, notice);
}

/// Returns the banner for files that can no longer be read, or else for a new signal.
fn alarm(app: &App) -> Option<String> {
    let watch = &app.study.watch;
    if let Some(error) = &watch.fault {
        let reason = error.shown(Medium::Screen).replace('\n', " ");
        return Some(format!("Showing the last good data. {reason}"));
    }
    // The week's page opens with its new signals anyway.
    if watch.news.is_empty() || app.screen == Screen::Overview {
        return None;
    }
    Some(format!("▲ New signal: {} (Esc dismisses this)", listed(&watch.news)))
}

fn screen(view: &mut View, app: &App, area: Rect) {
    if !app.screen.follows_looks() || app.study.open.is_none() {
        return screens::render(view, app, area);
    }
    let mut body = screens::headline::render(view, app, area);
    if app.shows_what_if() {
        let panel_width = if area.width < 120 { 37 } else { 42 };
        let panel;
        [panel, body] = Layout::horizontal([Length(panel_width), Fill(1)]).areas(body);
        what_if_panel::render(view, app, panel);
    }
    screens::render(view, app, body);
    let shows_others = !app.shows_what_if() || app.screen == Screen::Overview;
    if app.study.is_behind_what_if(&app.jobs, shows_others) || app.jobs.is_late(Lane::Open) {
        view.mark_stale(body);
    }
}

fn tabs(view: &mut View, app: &App, area: Rect) {
    let theme = view.theme;
    let width = usize::from(area.width);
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
        let tab = Rect { x: area.x + x as u16, width: label.len() as u16, ..area };
        view.on_click(tab, Action::Show(screen));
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
        let line = Line::from(vec![
            Span::styled(" Filter: ", theme.accent()),
            app.study.listing.filter.shown(30).into(),
            Span::styled("   Enter keep  Esc clear", theme.faint()),
        ]);
        view.draw(line, area);
    } else if let Some(share) = app.jobs.progress() {
        let filled = (share * 24.0) as usize;
        let bar = "█".repeat(filled) + &"░".repeat(24 - filled);
        view.put(area, (1, 0), &format!("Working {bar} {:.0}%", 100.0 * share), theme.accent());
    } else if let Some(notice) = &app.notice {
        view.put(area, (1, 0), &clipped(notice, usize::from(area.width) - 2), theme.alert());
    } else if app.shows_what_if() {
        view.hints(&hints::of_what_if(app), area);
    } else {
        view.hints(&hints::of_screen(app), area);
    }
}
