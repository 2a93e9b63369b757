use fearless_simd::Level;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::lattice::rows;
use super::table::{FrequencyTable, SCALES, SHAPES};
use super::*;

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), cases, failure_persistence: None, ..Default::default() }
}

/// Noise of any width up to 32 bits, in all of a box or in a few of its samples.
fn boxes() -> impl Strategy<Value = ([usize; 3], Vec<i32>)> {
    ([1..40usize, 1..24usize, 1..7usize], 0..32u32, prop_oneof![Just(1), Just(200)], any::<u64>()).prop_map(
        |(size, shift, rarity, mut state)| {
            let mut next = || {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                (state >> 32) as i32
            };
            (size, (0..size.iter().product()).map(|_| if next() % rarity == 0 { next() >> shift } else { 0 }).collect())
        },
    )
}

fn analysed(size: [usize; 3], samples: &[i32]) -> Lattice {
    let mut lattice = Lattice::default();
    lattice.reshape(size);
    rows(size).zip(samples.chunks(size[0])).for_each(|((y, z), row)| lattice.set_row(y, z, row));
    lattice.analyse();
    lattice
}

fn synthesised<T: Sample>(size: [usize; 3], part: &Coefficients<T>) -> Vec<i32> {
    let mut lattice = Lattice::default();
    let mut samples = vec![0; size.iter().product()];
    lattice.reshape(size);
    lattice.put([0; 3], part);
    lattice.synthesise();
    lattice.read([0; 3], size, &mut samples, |sample| sample);
    samples
}

/// Each set of vector instructions that this processor has.
fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let between = [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)];
    #[cfg(not(target_arch = "x86_64"))]
    let between = [None];
    between.into_iter().flatten().chain([Level::baseline(), best]).collect()
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn any_samples_come_back((size, samples) in boxes()) {
        let (model, streams) = Encoder::default().encode(&[analysed(size, &samples).take([0; 3], size, true)]);
        let mut bytes = Vec::new();
        model.write(&mut bytes);
        let model = Model::read(&mut &bytes[..]).unwrap();
        for level in levels() {
            let part = Coefficients::<i32>::decode_with(level, &model, size, true, &streams[0]).unwrap();
            prop_assert!(synthesised(size, &part) == samples, "{:?}", level);
        }
    }

    #[test]
    fn sixteen_bits_are_enough_up_to_their_limit((size, noise) in boxes(), is_checked: bool) {
        // A checkerboard has the largest coefficients.
        let places = rows(size).flat_map(|(y, z)| (0..size[0]).map(move |x| x + y + z));
        let sample = |(place, noise): (usize, i32)| match is_checked {
            true => [i16::MAX_SAMPLE, -i16::MAX_SAMPLE][place % 2],
            false => noise % (i16::MAX_SAMPLE + 1),
        };
        let samples: Vec<_> = places.zip(noise).map(sample).collect();
        let (model, streams) = Encoder::default().encode(&[analysed(size, &samples).take([0; 3], size, true)]);
        let part = Coefficients::<i16>::decode(&model, size, true, &streams[0]).unwrap();
        prop_assert!(synthesised(size, &part) == samples);
    }

    /// Signs and low bits can be anything, so a changed stream may decode. A cut one must not give the same.
    #[test]
    fn mutated_streams_are_refused_or_decode_to_the_size_asked(
        (size, samples) in boxes(),
        changes in prop::collection::vec((any::<usize>(), 1..=255u8), 20),
    ) {
        let part = analysed(size, &samples).take([0; 3], size, true);
        let (model, streams) = Encoder::default().encode(std::slice::from_ref(&part));
        let mut bytes = Vec::new();
        model.write(&mut bytes);
        bytes.extend(&streams[0]);
        let decode = |mut bytes: &[u8]| Coefficients::decode(&Model::read(&mut bytes)?, size, true, bytes);
        for (turn, (place, change)) in changes.into_iter().enumerate() {
            // Half of the changes hit the model or the states.
            let mut changed = bytes.clone();
            let place = place % bytes.len().min([41, usize::MAX][turn % 2]);
            changed[place] ^= change;
            prop_assert!(decode(&changed).ok().is_none_or(|found| found.bytes() == part.bytes()));
            prop_assert!(decode(&bytes[..place]).ok().is_none_or(|found| found != part));
        }
        bytes.push(0);
        prop_assert_eq!(decode(&bytes), Err(DamagedStream));
    }
}

#[test]
fn a_ramp_has_no_detail_and_its_low_pass_is_its_even_samples() {
    let size = [9, 7, 5];
    let ramp = |x: usize, y: usize, z: usize| (3 * x + 50 * y) as i32 - 7 * z as i32;
    let samples: Vec<_> = rows(size).flat_map(|(y, z)| (0..9).map(move |x| ramp(x, y, z))).collect();
    let lattice = analysed(size, &samples);
    assert_eq!(Encoder::default().encode(&[lattice.take([0; 3], size, false)]), (Model::default(), vec![vec![]]));
    assert_eq!(lattice.low_row([1, 2, 1], 2), [ramp(2, 4, 2), ramp(4, 4, 2)]);
}

#[test]
fn an_impulse_shows_the_filters_of_the_linear_spline() {
    let response = |place| {
        let samples: Vec<_> = (0..9).map(|x| if x == place { 800 } else { 0 }).collect();
        analysed([9, 1, 1], &samples).low_row([0; 3], 5).to_vec()
    };
    assert_eq!([response(4), response(5)], [[0, -100, 600, -100, 0], [0, 0, 200, 200, 0]]);
}

#[test]
fn the_ends_of_the_range_are_coded() {
    let mut part = Coefficients::zero([8, 2, 2], false);
    part.row_mut(3, 0, 0).copy_from_slice(&[i32::MIN, i32::MAX, -1, 0]);
    let (model, streams) = Encoder::default().encode(std::slice::from_ref(&part));
    assert_eq!(Coefficients::decode(&model, [8, 2, 2], false, &streams[0]), Ok(part));
}

#[test]
fn every_table_gives_each_symbol_a_place_and_each_place_its_symbol() {
    for (shape, scale) in rows([1, SHAPES.len(), SCALES]) {
        let table = &FrequencyTable::all()[shape][scale];
        let frequencies = (0..=table.escape).map(|token| table.symbol_of(token).frequency);
        assert!(frequencies.clone().all(|frequency| frequency > 0) && frequencies.sum::<u32>() == 4096);
        for place in 0..4096 {
            let (token, symbol) = table.at(place);
            assert_eq!(symbol.start, table.symbol_of(token.into()).start);
            assert!((symbol.start..symbol.start + symbol.frequency).contains(&place));
        }
    }
}
