use crate::desk::Desk;

fn page(desk: &Desk, arguments: &str) -> String {
    desk.text(&format!("report {arguments} -o -"))
}

#[test]
fn the_report_is_whole_and_self_contained() {
    let desk = Desk::new();
    let page = page(&desk, "demo-counts.csv --doses demo-doses.csv --rates demo-rates.csv");
    // Two signals have four charts each, five outcomes a small one, and the controls one.
    assert_eq!([page.matches("<figure>").count(), page.matches("class=\"card\"").count()], [9, 5]);
    let front = page.split("</section>").next().unwrap();
    assert_eq!(front.matches("l5,5 -5,5").count(), 7, "a diamond for each outcome");
    assert!(front.contains("<h1>Safety surveillance report: demo counts</h1>"));
    assert!(!page.contains("case series"));
    assert!(
        ["SIGNAL for 2 of 7 outcomes", "SHA-256", "60 negative controls", "<h3>Plan</h3>"]
            .iter()
            .all(|words| page.contains(words))
    );
    assert!(
        ["<script", "src=", "<link", "NaN", "What-if"].iter().all(|words| !page.contains(words))
    );
}

#[test]
fn a_what_if_is_labelled_in_the_page_and_in_a_chart() {
    let desk = Desk::new();
    desk.text("init vsd-febrile-seizure.csv --max-expected 10");
    assert!(page(&desk, "study.toml --alpha 0.01").contains("(alpha)&quot; 0.01 instead of 0.05"));
    assert!(page(&desk, "study.toml --alpha 0.01 --chart llr").contains("WHAT-IF"));
    desk.refuses("report study.toml -o vsd-febrile-seizure.csv --force", &["input files"]);
    desk.refuses("report study.toml -o study.toml --force", &["input files"]);
    desk.put("old.html", "mine").refuses("report study.toml -o old.html", &["--force"]);
}

#[test]
fn users_text_stays_text() {
    let desk = Desk::new();
    desk.put("t.csv", "outcome,look,observed,expected\n<script>a&b</script>,1,9,1\n");
    for output in [page(&desk, "t.csv"), page(&desk, "t.csv --chart events")] {
        assert!(!output.contains("<script") && output.contains("&lt;script&gt;a&amp;b"));
    }
}

#[test]
fn masking_makes_studies_that_differ_only_in_small_counts_look_the_same() {
    let desk = Desk::new();
    let masked = |counts: [u32; 5], flags: &str| {
        let rows = (1..)
            .zip(counts)
            .map(|(look, count)| format!("{look},{count},{}", 3 + look))
            .collect::<Vec<_>>()
            .join("\n");
        let page = page(
            desk.put("t.csv", format!("look,observed,expected\n{rows}")),
            &format!("t.csv {flags}"),
        );
        page.split("SHA-256").next().unwrap().to_owned()
    };
    // The totals at looks 3 and 5 agree. The others are below 5, or within 4 of a later one.
    let one = [1, 2, 9, 9, 1];
    let other = [0, 4, 8, 7, 3];
    assert!(
        masked(one, "--mask") == masked(other, "--mask") && masked(one, "") != masked(other, "")
    );
    assert!(masked(one, "--mask").contains(">22</td>"));
}

/// Each pair of tables differs in small counts alone.
#[test]
fn masking_hides_a_small_count_wherever_it_would_show() {
    let controls = (0..6)
        .map(|i| format!("C{i},negative-control,1,{},10\n", 8 + i))
        .collect::<Vec<_>>()
        .concat();
    let with_control = format!(
        "outcome,role,look,observed,expected\nA,outcome,1,40,10\n{controls}D,negative-control,1,#,2\n"
    );
    for (table, flags) in [
        (with_control.as_str(), "--evaluate"),
        (with_control.as_str(), "--chart bias-by-look"),
        ("look,cases,controls,z\n1,#,2,1\n2,%0,20,1\n", "--max-events 200 --rule spending"),
        ("look,sex,observed,expected\n1,female,#,5\n1,male,%0,5\n", "--covariates sex"),
        ("look,log_rr,se_log_rr\n1,0.#,0.9\n2,0.1,0.2\n", ""),
    ] {
        let report = |small: u32, mask: &str| {
            let table =
                table.replace('#', &small.to_string()).replace("%0", &(20 - small).to_string());
            page(Desk::new().put("t.csv", table), &format!("t.csv {flags} {mask}"))
        };
        assert!(
            report(1, "--mask") == report(3, "--mask") && report(1, "") != report(3, ""),
            "{table}"
        );
    }
}

#[test]
fn masking_hides_a_small_step_from_a_recorded_look() {
    let report = |new: u32| {
        let desk = Desk::new();
        desk.put("t.csv", "look,observed,expected\n1,20,20\n").text("init t.csv --max-expected 90");
        desk.text("record study.toml");
        page(
            desk.put("t.csv", format!("look,observed,expected\n1,20,20\n2,{new},1\n")),
            "study.toml --mask",
        )
    };
    assert!(report(1) == report(3) && report(1).contains("observed"));
}

#[test]
fn a_report_has_no_folder_no_exponent_and_no_control_character() {
    let desk = Desk::new();
    desk.put(
        "private/t.csv",
        "outcome,look,observed,expected,other\nA\u{9b}\u{202e}B,1,2,1.96,7\n",
    );
    let path = desk.path("private/t.csv").display().to_string();
    let outputs = [
        "report -o - --title \u{7f}",
        "report -o - --chart rr",
        "analyze --format json --title \u{9b}",
    ]
    .map(|line| desk.text(&format!("{line} '{path}'")));
    assert!(outputs.iter().all(|text| !text.contains(['\u{7f}', '\u{9b}', '\u{202e}'])));
    assert!(
        outputs[0].contains("t.csv: ")
            && !outputs[0].contains("private")
            && outputs[0].contains("0.00041")
    );
}
