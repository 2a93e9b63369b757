use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::decode;

/// [`sample`], as liblzo2 2.10's compressors of these names wrote it.
const STREAMS: [&[u8]; 3] =
    [include_bytes!("lzo1x_1.bin"), include_bytes!("lzo1x_1_15.bin"), include_bytes!("lzo1x_999.bin")];

/// Noise, and repeats of earlier noise at every scale of length and distance, which takes every kind of code.
fn sample() -> Vec<u8> {
    let mut state = 1u32;
    let mut data = Vec::new();
    let mut below = |end: usize| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as usize % end
    };
    for round in 0..300 {
        for _ in 0..if round % 100 == 0 { 300 } else { below(6) } {
            data.push(below(256) as u8);
        }
        let distance = [1, 2, 3, 7, 15, 16, 17, 900, 2000, 2500, 3000, 9000, data.len() - below(250)][below(13)];
        for _ in 0..[2, 3, 3, 4, 8, 9, 16, 17, 33, 40, 300][below(11)] {
            data.push(data[data.len() - distance.min(data.len())]);
        }
        data.resize(data.len() + if round % 50 == 49 { 5000 } else { 0 }, 0);
    }
    data
}

#[test]
fn the_streams_of_liblzo2_decode() {
    let sample = sample();
    for stream in STREAMS {
        let mut out = vec![0; sample.len()];
        assert_eq!(decode(stream, &mut out), Ok(sample.len()));
        assert!(out == sample);
    }
}

#[test]
fn a_stream_ends_at_its_marker_and_nowhere_else() {
    let mut out = [0; 4];
    assert_eq!(decode(&[17, 0, 0], &mut out), Ok(0));
    assert_eq!((decode(&[18, 7, 0, 0, 17, 0, 0], &mut out), out), (Ok(3), [7, 7, 7, 0]));
    for bad in [&[][..], &[18, 7], &[17, 0, 0, 0], &[18, 7, 4, 0, 17, 0, 0], &[22, 1, 2, 3, 4, 5, 17, 0, 0], &[0; 99]] {
        assert!(decode(bad, &mut out).is_err(), "{bad:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn damaged_streams_give_what_another_decoder_gives(which in 0..3usize, damage in vec(any::<(usize, u8)>(), 1..3)) {
        let mut stream = STREAMS[which].to_vec();
        damage.into_iter().for_each(|(at, byte)| stream[at % STREAMS[which].len()] = byte);
        let mut ours = vec![0; 1 << 16];
        let mut theirs = vec![0; 1 << 16];
        let ours = decode(&stream, &mut ours).ok().map(|length| &ours[..length]);
        prop_assert!(ours == lzokay::decompress::decompress(&stream, &mut theirs).ok().map(|length| &theirs[..length]));
    }
}
