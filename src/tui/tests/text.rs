//! The cursor in each place where text is typed.

use super::Desk;
use crate::tui::widgets::TextInput;
use crossterm::event::KeyCode;
use unicode_width::UnicodeWidthStr;

#[test]
fn the_cursor_moves_and_is_drawn_in_a_filter_a_panel_and_a_picker() {
    let mut desk = Desk::demo();
    desk.press("/").write("yocxa").press("Left Left").shows("Filter: yoc▏xa");
    desk.press("Delete Home m").shows("Filter: m▏yoca").press("End r").shows("Filter: myocar▏");
    desk.press("Esc w Enter").write("0.1").press("Left 0").shows("0.0▏1").press("Enter");
    assert_eq!(desk.app.study.settings().alpha, 0.01);
    desk.press("o").write("dmo").press("Left Left e").shows("Find: de▏mo").shows("The demo");
}

#[test]
fn in_the_grid_an_arrow_moves_the_cursor_before_it_leaves_the_cell() {
    let mut desk = Desk::seizures("");
    desk.press("N 1 3 Left 2").shows("12▏3").press("Right Right 4 Enter");
    desk.shows("123 observed, 4.00 expected");
}

#[test]
fn wherever_the_cursor_is_the_line_fits_and_hides_its_password() {
    let text = "postgresql://ann:s3cret@host/疫苗安全";
    let mut input = TextInput::new(text);
    for _ in 0..=text.chars().count() {
        assert_eq!(input.shown(80).replace('▏', ""), "postgresql://ann:***@host/疫苗安全");
        for width in 4..40 {
            let shown = input.shown(width);
            assert!(shown.contains('▏') && shown.width() <= width, "{shown} in {width}");
        }
        input.key(KeyCode::Left.into());
    }
    assert!(input.shown(80).starts_with('▏'));
}
