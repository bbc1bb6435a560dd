//! The documentation, and the commands that come with an installation.

use crate::desk::Desk;
use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folders = ["docs", "docs/guide", "docs/reference"];
    let entries = folders.iter().flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    paths.chain([root.join("README.md")]).collect()
}

/// Each page starts from a folder of the samples. Commands stand in `sh` blocks, or alone in a table's cell.
#[test]
fn every_command_in_the_manual_runs() {
    let mut count = 0;
    for page in pages() {
        let desk = Desk::new();
        let text = std::fs::read_to_string(&page).unwrap().replace('\r', "");
        if text.contains("seqwatch samples .") {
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

fn anchor(heading: &str) -> String {
    let kept = heading
        .trim_start_matches('#')
        .trim()
        .replace(|c: char| !c.is_alphanumeric() && !" -".contains(c), "");
    kept.to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = std::fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(
                target.exists() && (heading.is_empty() || has_heading()),
                "{}: {link}",
                page.display()
            );
        }
    }
}

/// Returns the commands of the block that holds this one.
fn commands_around(page: &str, command: &str) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference").join(page);
    let text = std::fs::read_to_string(path).unwrap();
    let mut blocks = text.split("```sh").skip(1).filter_map(|rest| rest.split("```").next());
    let block = blocks.find(|block| block.contains(command)).unwrap();
    block.lines().filter_map(|line| line.strip_prefix("seqwatch ")).map(String::from).collect()
}

#[test]
fn the_weekly_commands_serve_a_second_week() {
    let desk = Desk::new();
    desk.text("init resvax.xlsx --planned-doses 1300000");
    for workbook in ["resvax.xlsx", "resvax-a-week-later.xlsx"] {
        desk.put("resvax.xlsx", std::fs::read(desk.path(workbook)).unwrap());
        for line in commands_around("record.md", "seqwatch verify") {
            desk.text(&line);
        }
    }
    assert!(desk.read("study-report-2026-03-01.html").contains("No signal"));
    assert!(desk.read("study-report-2026-03-08.html").contains("SIGNAL"));
}

#[test]
fn the_example_of_a_line_list_leaves_no_doubt_about_its_own_files() {
    let desk = Desk::new();
    for line in commands_around("prepare.md", "seqwatch prepare") {
        let said = String::from_utf8(desk.run(&line).stderr).unwrap();
        assert!(!said.contains("warning: counts.csv") && !said.contains("read as"), "{said}");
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
