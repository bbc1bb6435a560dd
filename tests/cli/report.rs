use crate::desk::Desk;

fn page(desk: &Desk, arguments: &str) -> String {
    desk.text(&format!("report {arguments} -o -"))
}

#[test]
fn the_report_is_whole_and_self_contained() {
    let desk = Desk::new();
    let page = page(&desk, "demo-counts.csv --doses demo-doses.csv --rates demo-rates.csv");
    assert_eq!(page.matches("<svg").count(), 7 * 4);
    assert!(
        ["SIGNAL for 2 of 7 outcomes", "SHA-256", "60 negative controls", "<h2>Plan</h2>"]
            .iter()
            .all(|words| page.contains(words))
    );
    assert!(["<script", "src=", "<link", "NaN", "What-if"].iter().all(|words| !page.contains(words)));
}

#[test]
fn a_what_if_is_labelled_in_the_page_and_in_a_chart() {
    let desk = Desk::new();
    desk.text("init vsd-febrile-seizure.csv --max-expected 10");
    assert!(page(&desk, "study.toml --alpha 0.01").contains("alpha 0.01 instead of 0.05"));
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
        let page = page(desk.put("t.csv", format!("look,observed,expected\n{rows}")), &format!("t.csv {flags}"));
        page.split("SHA-256").next().unwrap().to_owned()
    };
    // The totals at looks 3 and 5 agree. The others are below 5, or within 4 of a later one.
    let (one, other) = ([1, 2, 9, 9, 1], [0, 4, 8, 7, 3]);
    assert!(masked(one, "--mask") == masked(other, "--mask") && masked(one, "") != masked(other, ""));
    assert!(masked(one, "--mask").contains("<td>22</td>"));
}
