#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(volpage_headless_fuzz::exercise(bytes)));
