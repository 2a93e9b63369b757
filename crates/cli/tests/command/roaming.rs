use crate::sandbox::Sandbox;

const ROAM: &str =
    "s.vpg --frames 90 --lens 0.3 --vram 1M --ram 2M --upload 20K --source-rate 2M --source-latency 20ms";

fn seismic() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.json("synth seismic --dims 160,160,160 --brick 16 -o s.vpg");
    sandbox
}

#[test]
fn a_simulated_run_repeats_when_drawn_and_when_replayed_from_its_trace() {
    let sandbox = seismic();
    let figures = |flags: &str| {
        let report = sandbox.json(&format!("roam {ROAM} {flags}"));
        assert!(report["holes"] == 0 && report["max_upload_bytes"].as_u64().unwrap() <= 20 << 10);
        (report["shortfall"].as_f64().unwrap(), report["bytes_read"].as_u64().unwrap())
    };
    let first = figures("--path survey --no-draw --record survey.trace");
    assert!(first.0 > 0.0 && first != figures("--path survey --no-draw --policy demand"));
    assert_eq!(figures("--path survey.trace --no-draw"), first);
    assert_eq!(figures("--path survey --size 32x32 --slices 4 --outlines wished,hull -o last.png"), first);
    assert!(sandbox.picture("last.png").2.iter().filter(|&&part| part > 100).count() > 100);
}

#[test]
fn a_real_run_holds_its_frame_time_by_lowering_the_upload_limit() {
    let sandbox = seismic();
    let report = sandbox.json("roam s.vpg --path scrub --frames 40 --no-draw --upload 512K --frame-time 1us");
    // No machine updates in a microsecond, so the limit only ever falls from its start.
    assert!((1..=64 << 10).contains(&report["max_upload_bytes"].as_u64().unwrap()));
}

#[test]
fn compare_writes_a_row_for_each_policy_and_cache() {
    let sandbox = seismic();
    let report = sandbox.json(&format!("compare {ROAM} --caches 512K -o lab"));
    let policies: Vec<_> =
        report["rows"].as_array().unwrap().iter().map(|row| row["policy"].as_str().unwrap()).collect();
    assert_eq!(policies, ["demand", "octreemizer", "adaptive", "demand+belady"].repeat(2));
    assert!(sandbox.read("lab/over-time.svg").starts_with(b"<svg"));
}

#[test]
fn bad_paths_and_budgets_are_refused() {
    let sandbox = Sandbox::with_ramp();
    sandbox.write("cut.trace", "volpage-trace 1\nadd 0 40 30 20 16 0 0\nplace 0 0 lens 1 0\n");
    sandbox.write("other.trace", "volpage-trace 1\nadd 0 41 30 20 16 0 0\nupdate\n");
    sandbox.write("stray.trace", "volpage-trace 1\nweight 4 1\nupdate\n");
    for (flags, code, message) in [
        ("--path circle", 2, "neither a file nor one of lens, slice"),
        ("--path cut.trace", 1, "cut.trace: line 3: it ends too soon"),
        ("--path other.trace", 2, "other.trace: the trace needs a volume of [41, 30, 20]"),
        ("--path stray.trace", 1, "stray.trace: frame 0 of the trace uses volume 4"),
        ("--upload 1K", 2, "--upload: the upload budget"),
        ("--source-latency 10", 2, "such as 10ms"),
        ("--record ramp.vpg", 2, "would replace the input"),
    ] {
        sandbox.refused(&format!("roam ramp.vpg --no-draw {flags}"), code, message);
    }
}
