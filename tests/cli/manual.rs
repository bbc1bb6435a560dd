//! The documentation, and the commands that come with an installation.

use crate::desk::Desk;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")])
        .collect()
}

/// Each page starts from a folder of the samples. Commands stand in `sh` blocks, or alone in a table's cell.
#[test]
fn every_command_in_the_manual_runs() {
    let mut count = 0;
    for page in pages() {
        let (desk, text) = (Desk::new(), std::fs::read_to_string(&page).unwrap().replace('\r', ""));
        if page.ends_with("README.md") {
            // Its commands must run as typed, from an empty folder.
            for file in std::fs::read_dir(desk.path("")).unwrap() {
                std::fs::remove_file(file.unwrap().path()).unwrap();
            }
        } else {
            desk.text("samples . --force");
        }
        if let Some(lesson) =
            text.split("```toml\n").skip(1).find(|block| block.contains("[[step]]"))
        {
            desk.put("my-lesson.toml", lesson.split("```").next().unwrap());
        }
        let blocks = text
            .split("```sh\n")
            .skip(1)
            .flat_map(|block| block.split("```").next().unwrap().lines());
        let cells = text.lines().filter_map(|line| line.strip_suffix("` |")?.rsplit("| `").next());
        for line in blocks
            .chain(cells)
            .filter_map(|line| line.split(['#', '>']).next()?.strip_prefix("seqwatch "))
        {
            let output = desk.run(line.trim());
            assert!(
                output.status.success(),
                "{}: {line}\n{}",
                page.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            count += 1;
        }
    }
    assert!(count > 30, "{count}");
}

#[test]
fn every_link_in_the_manual_leads_to_a_file() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                link.is_empty() || link.contains("://") || page.with_file_name(link).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn completions_man_pages_and_the_settings_name_the_flags() {
    let desk = Desk::new();
    for line in [
        "completions bash",
        "completions zsh",
        "completions fish",
        "completions powershell",
        "settings",
    ] {
        assert!(desk.text(line).contains("look-every"), "{line}");
    }
    assert!(desk.text("man").contains(".TH seqwatch 1"));
    desk.text("man pages");
    assert!(desk.read("pages/seqwatch-cohort.1").contains("look\\-every"));
}

#[test]
fn the_samples_never_replace_a_file_unasked() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("new")).unwrap();
    desk.put("new/workbook.xlsx", "mine");
    desk.refuses("samples new", &["--force"]);
    assert!(desk.read("new/workbook.xlsx") == "mine" && !desk.path("new/demo-counts.csv").exists());
}
