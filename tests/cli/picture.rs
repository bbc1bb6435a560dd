//! A terminal's screen, drawn as SVG for the manual.

use std::collections::BTreeMap;
use std::fmt::Write;
use vt100::{Cell, Color, Screen};

pub const SIZE: (u16, u16) = (100, 30);
const CELL_WIDTH: u16 = 8;
const CELL_HEIGHT: u16 = 16;
const PAPER: &str = "#1b1d21";
const INK: &str = "#e2e2e2";
/// Where each of a braille character's eight dots lies in its cell, in the order of their bits.
const DOTS: [(u16, u16); 8] = [(2, 2), (2, 6), (2, 10), (6, 2), (6, 6), (6, 10), (2, 14), (6, 14)];

#[derive(PartialEq)]
struct Style {
    colour: String,
    is_bold: bool,
    is_inverse: bool,
}

impl Style {
    fn of(cell: &Cell) -> Self {
        let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
        let colour = match cell.fgcolor() {
            Color::Idx(grey @ 232..) => format!("#{0:02x}{0:02x}{0:02x}", 8 + 10 * (grey - 232)),
            Color::Idx(index @ 16..) => {
                let [red, green, blue] = [36, 6, 1].map(|place| level((index - 16) / place % 6));
                format!("#{red:02x}{green:02x}{blue:02x}")
            }
            _ => INK.into(),
        };
        Self { colour, is_bold: cell.bold(), is_inverse: cell.inverse() }
    }
}

/// Neighbouring cells of one style.
struct Run {
    column: u16,
    text: String,
    style: Style,
}

impl Run {
    fn draw(&self, top: u16, svg: &mut String) {
        let width = |text: &str| text.chars().count() as u16 * CELL_WIDTH;
        let left = self.column * CELL_WIDTH;
        let mut colour = self.style.colour.as_str();
        if self.style.is_inverse {
            let size = format!(r#"width="{}" height="{CELL_HEIGHT}""#, width(&self.text));
            write!(svg, r#"<rect x="{left}" y="{top}" {size} fill="{colour}"/>"#).unwrap();
            colour = PAPER;
        }
        let text = self.text.trim();
        if text.is_empty() {
            return;
        }
        // The record's dates are those of the day on which the picture is made.
        let today = jiff::Timestamp::now().strftime("%Y-%m-%d").to_string();
        let shown = text.replace(&today, "2026-03-09").replace('&', "&amp;").replace('<', "&lt;");
        // Browsers would run ordinary spaces together.
        let shown = shown.replace(' ', "\u{a0}");
        let x = left + width(&self.text) - width(self.text.trim_start());
        let bold = if self.style.is_bold { r#" font-weight="bold""# } else { "" };
        let place = format!(r#"x="{x}" y="{}" textLength="{}""#, top + 12, width(text));
        write!(svg, r#"<text {place} fill="{colour}"{bold}>{shown}</text>"#).unwrap();
    }
}

/// Returns the drawing of a screen. Braille is drawn as dots, since fonts differ on its width.
pub fn frame(screen: &Screen) -> String {
    let mut svg = String::new();
    let mut dots = BTreeMap::<String, String>::new();
    for row in 0..SIZE.1 {
        let mut runs: Vec<Run> = Vec::new();
        for column in 0..SIZE.0 {
            let cell = screen.cell(row, column).unwrap();
            let style = Style::of(cell);
            let mut character = cell.contents().chars().next().unwrap_or(' ');
            if let Some(bits) = u32::from(character).checked_sub(0x2800).filter(|&bits| bits < 256)
            {
                let path = dots.entry(style.colour.clone()).or_default();
                for (_, (x, y)) in DOTS.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1) {
                    write!(path, "M{},{}h0", column * CELL_WIDTH + x, row * CELL_HEIGHT + y)
                        .unwrap();
                }
                character = ' ';
            }
            // A blank cell may keep the style of whatever stood there before.
            let is_blank = character == ' ' && !style.is_inverse;
            match runs.last_mut() {
                Some(run) if run.style == style || (is_blank && !run.style.is_inverse) => {
                    run.text.push(character);
                }
                _ if is_blank => {
                    let style = Style { colour: INK.into(), is_bold: false, is_inverse: false };
                    runs.push(Run { column, text: " ".into(), style });
                }
                _ => runs.push(Run { column, text: character.into(), style }),
            }
        }
        for run in &runs {
            run.draw(row * CELL_HEIGHT, &mut svg);
        }
        svg.push('\n');
    }
    for (colour, path) in dots {
        writeln!(svg, r#"<path stroke="{colour}" d="{path}"/>"#).unwrap();
    }
    svg
}

/// Returns a picture of one frame, or a recording that shows several in turn.
pub fn document(frames: &[String]) -> String {
    const SECONDS_A_FRAME: f64 = 0.6;
    /// The last frame stays for this many turns.
    const PAUSE: usize = 6;
    let width = SIZE.0 * CELL_WIDTH + 16;
    let height = SIZE.1 * CELL_HEIGHT + 16;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-8 -8 {width} {height}" width="{width}" height="{height}"
 font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="13.3"
 stroke-width="2.6" stroke-linecap="round">
<rect x="-8" y="-8" width="{width}" height="{height}" rx="6" fill="{PAPER}"/>
"#
    );
    let turns = (frames.len() + PAUSE) as f64;
    for (number, frame) in frames.iter().enumerate() {
        // A viewer that does not animate shows the last frame alone.
        let is_last = number + 1 == frames.len();
        svg += if is_last { "<g>" } else { r#"<g opacity="0">"# };
        if frames.len() > 1 {
            let from = number as f64 / turns;
            let to = if is_last { 1.0 } else { (number + 1) as f64 / turns };
            write!(
                svg,
                r#"<animate attributeName="opacity" calcMode="discrete" values="0;1;0" keyTimes="0;{from:.4};{to:.4}" dur="{:.1}s" repeatCount="indefinite"/>"#,
                turns * SECONDS_A_FRAME
            )
            .unwrap();
        }
        writeln!(svg, "\n{frame}</g>").unwrap();
    }
    svg + "</svg>\n"
}
