use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use volpage_paging_policy::trace::Trace;

const EVERY_CALL: &str = "volpage-trace 1
add 3 100 90 80 16 2 1
visible 3 -inf 4.5 9.0 10.0
weight 3 2.5
mesh 3 0.0 0.0 0.0 1.0 0.0 0.0 0.0 1.5 0.0 0 1 2
place 7 3 mesh 0 1.0 0.0 0.0 0.0 1.0 0.0 0.0 0.0 1.0 5.0 6.0 7.0 -1.0 -2.0 -3.0 0.5 0.25 1
update
hint 20 3 mesh 0 1.0 0.0 0.0 0.0 1.0 0.0 0.0 0.0 1.0 9.0 6.0 7.0 -1.0 -2.0 -3.0 0 0 0
request 3 1 2 0 1
view 3 4 640 480 1.0 2.0 3.0 0.0 0.0 -1.0 0.0 1.0 0.0 fov 40 pixels 1.5
rays 2 3 0 1 1 1 0 3 2 0 0 0 1
update
lift 7
remove 3
update
";

#[test]
fn text_comes_back_as_it_was() {
    let trace: Trace = EVERY_CALL.parse().unwrap();
    assert_eq!(trace.frames.iter().map(Vec::len).collect::<Vec<_>>(), [4, 3, 2]);
    assert_eq!(trace.to_string(), EVERY_CALL);
    let typed = format!("\u{feff}{}", EVERY_CALL.replace('\n', "  # a note\r\n\r\n").replace(' ', " \t"));
    assert_eq!(typed.parse::<Trace>().unwrap().to_string(), EVERY_CALL);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, message) in [
        ("", "line 1: a trace that this volpage reads starts with"),
        ("volpage-trace 2\n", "line 1: it has format version 2"),
        ("volpage-trace 1\nupdate\nlift x\n", "line 3: found \"x\""),
        ("volpage-trace 1\nupdate now\n", "line 2: found \"now\""),
        ("volpage-trace 1\nmesh 99999999999 0 0\n", "line 2: it ends too soon"),
        ("volpage-trace 1\nadd 0 0 4 4 32 0 0\n", "line 2: a volume of 0 x 4 x 4"),
        ("volpage-trace 1\nupdate\nlift 1\n", "line 3: it is cut short"),
    ] {
        let error = text.parse::<Trace>().unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1000, ..Default::default() })]

    #[test]
    fn a_damaged_trace_is_refused_or_reads_as_one_that_can_be_written(
        at in any::<usize>(),
        word in prop::sample::select(&["", "0", "-1", "NaN", "inf", "4294967295", "1e300", "mesh", "\n"][..]),
    ) {
        let mut words: Vec<_> = EVERY_CALL.split(' ').collect();
        let at = at % words.len();
        words[at] = word;
        if let Ok(trace) = words.join(" ").parse::<Trace>() {
            prop_assert_eq!(trace.to_string().lines().filter(|line| *line == "update").count(), trace.frames.len());
        }
    }
}
