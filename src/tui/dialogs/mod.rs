//! Dialogs. The top one has the keys until it closes.

mod asking;
pub mod by;
pub mod confirm;
pub mod decide;
mod export;
mod help;
pub mod history;
mod mapper;
mod message;
pub mod naming;
mod picker;
pub mod plan;
pub mod prepare;
mod prompt;
mod question;
pub mod robustness;
pub mod thresholds;
mod typed_table;
pub mod typing;

pub use export::Export;
pub use help::Help;
pub use mapper::Mapper;
pub use message::Message;
pub use picker::Picker;
pub use prepare::Preparation;
pub use prompt::Prompt;
pub use question::{Choice, Question};

use super::app::App;
use super::screens::Hints;
use super::view::View;
use super::widgets::panel;
use crossterm::event::KeyEvent;
use ratatui::layout::{Constraint, Rect};

/// Whether a dialog stays open after a key or a click.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Stay,
    Close,
}

/// What dialogs have under way. It outlasts them, and background work can reach it.
#[derive(Debug, Default)]
pub struct Drafts {
    /// The records being turned into counts.
    pub preparation: Option<Preparation>,
    pub planning: plan::Planning,
    pub typed: typed_table::TypedTable,
    /// Whether the next study to open is confirmed and then planned.
    pub guided: bool,
}

/// A window above the screen.
pub trait Dialog {
    /// Handles a key. The dialog is out of `app.dialogs` meanwhile, so it can open others.
    fn key(&mut self, key: KeyEvent, app: &mut App) -> Flow;

    fn render(&self, view: &mut View, app: &App, area: Rect);

    /// Returns the keys that the footer offers.
    fn hints(&self, app: &App) -> Hints;

    /// Whether characters would go into a text, and not run as keys.
    fn is_typing(&self) -> bool {
        false
    }

    /// Whether it is the table of typed numbers.
    fn is_grid(&self) -> bool {
        false
    }

    /// Whether it is the page that confirms what was read.
    fn is_confirmation(&self) -> bool {
        false
    }

    /// Handles a click on the row that was drawn with this number.
    fn click(&mut self, _row: usize, _app: &mut App) -> Flow {
        Flow::Stay
    }
}

/// Does the same as [`window`] with the whole of the area.
fn full_window(view: &mut View, title: &str, area: Rect) -> Rect {
    window(view, title, (area.width, area.height), area)
}

/// Clears a box in the middle of the area, and returns its inside.
fn window(view: &mut View, title: &str, (width, height): (u16, u16), area: Rect) -> Rect {
    let area = area.centered(Constraint::Length(width), Constraint::Length(height));
    view.draw(ratatui::widgets::Clear, area);
    view.framed(panel(title, view.theme).border_style(view.theme.accent()), area)
}
