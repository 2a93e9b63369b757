use volpage_store::VoxelReader;

use super::writer::*;
use crate::files::*;

const REVISION_1: Field = (3501, 1, 1);
const REVISION_2: Field = (3501, 1, 2);

fn survey() -> Segy {
    Segy::of(&grid(&[1, 2, 3, 4], &[5, 6, 7, 8, 9]))
}

#[track_caller]
fn assert_reads(file: Vec<u8>, warning: Option<&str>) {
    let input = import(file).unwrap();
    assert_eq!(values(&input), expected(&grid(&[1, 2, 3, 4], &[5, 6, 7, 8, 9])));
    match warning {
        Some(words) => assert_warns(&input, words),
        None => assert_eq!(input.warnings(), [""; 0]),
    }
}

#[test]
fn extended_text_headers() {
    let notes = record(b"((Notes))", b' ');
    let end = record(b"((SEG: EndText))\r\n", b' ');
    let ebcdic_end = record(b"\x4d\x4d\xe2\xc5\xc7\x7a\x40\xc5\x95\x84\xe3\x85\xa7\xa3\x5d\x5d", 0x40);
    for (revision, count, records) in [
        (1, 2, [&*notes, &end].concat()),
        (0, 2, vec![0; 6400]),
        (1, -1, [&*notes, &[1; 3200], &end].concat()),
        (1, -1, [&[0; 3200], &*ebcdic_end].concat()),
        (1, 0, notes.clone()),
        (0, 1, Vec::new()),
        (0, -1, Vec::new()),
        (0, 0x4040, Vec::new()),
    ] {
        let segy = Segy { after_binary: records, ..survey() };
        assert_reads(segy.binary(&[(3501, 1, revision), (3505, 2, count)]).file(), None);
    }
}

#[test]
fn junk_in_the_count_of_text_headers_skips_no_traces() {
    // Eight of these traces take just as much as a text header.
    let mut segy = Segy::holding(3, 2, &[0; 80]).binary(&[(3505, 2, 1)]);
    segy.traces = vec![segy.traces[0].clone(); 20];
    assert_eq!(import(segy.each(|index| vec![(193, 4, index)]).file()).unwrap().info().dims.y, 20);
}

#[test]
fn either_header_may_have_the_sample_count() {
    // With 130 the stride is twice the true one, so the length fits and the headers repeat.
    for wrong in [0, 4, 130, 60_000] {
        assert_reads(survey().binary(&[(3221, 2, wrong)]).file(), Some("but its traces have 5"));
        assert_reads(survey().each(|_| vec![(115, 2, wrong)]).file(), None);
    }
    assert_refused(import(survey().binary(&[(3221, 2, 0)]).each(|_| vec![(115, 2, 0)]).file()), "number of samples");
}

#[test]
fn revision_2() {
    for is_little in [false, true] {
        let segy = Segy { is_little, ..survey() }.binary(&[REVISION_2, (3297, 4, 0x0102_0304)]);
        for count in [(3507, 4, 2), (3507, 2, 2)] {
            assert_reads(Segy { more_headers: 2, ..segy.clone() }.binary(&[count]).file(), None);
        }
        assert_reads(Segy { after_binary: vec![1; 77], ..segy.clone() }.binary(&[(3521, 8, 3677)]).file(), None);
        for (trailers, traces, fill) in [(2, 0, 1), (-1, 20, 1), (-1, 0, b' ')] {
            let file = segy.clone().binary(&[(3529, 4, trailers), (3513, 8, traces)]).file();
            assert_reads([file, vec![fill; 6400]].concat(), None);
        }
        assert_reads(segy.binary(&[(3513, 8, 21)]).file(), Some("gives 21 traces"));
    }
    let samples: Vec<_> = (0..70_000).map(|at| at % 251).collect();
    let extended = [REVISION_2, (3269, 4, 70_000), (3273, 8, 4000.5f64.to_bits() as i64)];
    let long = import(Segy::holding(16, 1, &samples).binary(&extended).file()).unwrap();
    assert!(values(&long).into_iter().map(|value| value as u64).eq(samples.repeat(2)));
    assert_eq!((long.info().spacing().x, long.warnings().len()), (4.0005, 0));

    let junk: Vec<_> = [3269, 3273, 3507, 3513, 3521, 3529].map(|byte| (byte, 4, 1)).into();
    assert_reads(survey().binary(&junk).binary(&[REVISION_1]).file(), None);
}

#[test]
fn padding_is_not_a_cut() {
    let file = survey().file();
    assert_reads([&*file, &[0; 100]].concat(), Some("100 bytes of padding"));
    assert_reads([&*file, &[0; 750]].concat(), Some("3 traces have no line numbers"));
    assert_refused(import(&file[..file.len() - 3]), "cut short");
}

#[test]
fn traces_of_different_lengths_are_refused() {
    let mut segy = survey();
    for (index, count) in [(3, 6), (4, 4)] {
        segy.traces[index].samples.resize(count, 0);
        segy.traces[index].fields.push((115, 2, count as i64));
    }
    assert_refused(import(segy.file()), "trace 4 has 6 samples");
}

#[test]
fn time() {
    let axis = |segy: Segy| {
        let info = import(segy.file()).unwrap().info().clone();
        (info.index_to_world.translation.x, info.spacing().x)
    };
    let delayed = survey().each(|_| vec![(109, 2, -25), (215, 2, -10)]);
    assert_eq!([axis(delayed.clone()), axis(delayed.binary(&[REVISION_1]))], [(-25.0, 4.0), (-2.5, 4.0)]);
    assert_eq!(axis(survey().binary(&[(3217, 2, 0)])), (0.0, 4.0));
    assert_reads(survey().binary(&[(3217, 2, 2000)]).file(), Some("2000 in the binary header"));
    assert_reads(survey().binary(&[(3217, 2, 0)]).each(|_| vec![(117, 2, 0)]).file(), Some("so 1 is used"));
    assert_reads(survey().each(|index| vec![(109, 2, index)]).file(), Some("differ in delay"));
}
