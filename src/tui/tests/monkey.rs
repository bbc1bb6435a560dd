//! Random keys, clicks and sizes.

use super::Desk;
use crate::input::Source;
use crate::record::Setup;
use crate::settings::Settings;
use crate::tui::keys::Action;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const PASTED: [&str; 6] =
    ["1\t2\n\t\t\t\t5", "a,b\n1", "\"\n\u{1b}", "7", "1e308\t-1\r\n<5\t٣\r\n", "\t\n\t\n"];

#[test]
fn no_sequence_of_keys_clicks_and_sizes_panics() {
    use KeyCode::{
        BackTab, Backspace, Delete, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right,
        Tab, Up,
    };
    let named = [
        BackTab, Backspace, Delete, Down, Down, End, Enter, Enter, Esc, Home, Left, PageDown,
        PageUp, Right, Right, Tab, Up,
    ];
    // The keys and hints that reach the disk are left out, so that nothing is read or written at
    // random.
    let letters: Vec<KeyCode> =
        "123456789abcfgimnprstuvwxyNOP+>[]/? 0.-é".chars().map(KeyCode::Char).collect();
    let rows = (0..21).map(|i| {
        format!(
            "{},o{},{},{},2\n",
            i % 3 + 1,
            i / 3,
            ["negative-control", "outcome"][usize::from(i < 3)],
            i % 5
        )
    });
    let table = Source::memory(
        "t.csv",
        format!("look,outcome,role,observed,expected\n{}", rows.collect::<String>()),
    );
    for seed in 0..crate::fuzz::rounds(4) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut desk = Desk::new(Setup::of_tables(vec![table.clone()], Settings::default()));
        // Random digits can ask for a plan that takes many minutes to work out.
        desk.patience = std::time::Duration::from_secs(2);
        for _ in 0..500 {
            match rng.random_range(0..20) {
                0 => desk.size = (rng.random_range(40..170), rng.random_range(10..50)),
                1 | 2 => {
                    let x = rng.random_range(0..desk.size.0);
                    let y = rng.random_range(0..desk.size.1);
                    let action = desk.draw().1.at(x, y);
                    if !matches!(
                        action,
                        Some(Action::Open | Action::Export | Action::Save | Action::Record)
                    ) {
                        desk.click(x, y);
                    }
                }
                3 if rng.random_bool(0.1) => {
                    let text = *PASTED.choose(&mut rng).unwrap();
                    desk.send(&Event::Paste(text.into()));
                }
                3 if rng.random_bool(0.3) => {
                    let key = KeyEvent::new_with_kind(
                        *letters.choose(&mut rng).unwrap(),
                        KeyModifiers::NONE,
                        KeyEventKind::Release,
                    );
                    desk.send(&Event::Key(key));
                }
                3 => desk.app.tick(),
                4..12 => drop(desk.send(&Event::Key((*named.choose(&mut rng).unwrap()).into()))),
                _ => drop(desk.send(&Event::Key((*letters.choose(&mut rng).unwrap()).into()))),
            }
            assert!(!desk.screen().contains("NaN"), "seed {seed}\n{}", desk.screen());
        }
    }
}
