//! Notices floats that are not of the declared kind.
//!
//! Both kinds start with a sign and seven bits of exponent. The four bits after those are the first digit of an IBM
//! fraction, which is not 0 once normalised, and is 8 or more in a quarter of values. In an IEEE float they are 0 in
//! about a twelfth, and 8 or more in half.

use super::traces::Traces;
use crate::context::ImportContext;
use crate::{ImportError, SegySampleFormat};

const PROBED_TRACES: u64 = 32;
const PROBED_SAMPLES: u64 = 1024;
/// The fewest different values that prove anything.
const MIN_DISTINCT_VALUES: usize = 64;

pub(super) fn check(traces: &Traces, context: &mut ImportContext) -> Result<(), ImportError> {
    let declared = traces.header.format;
    if !matches!(declared, SegySampleFormat::Ibm | SegySampleFormat::Ieee) {
        return Ok(());
    }
    let words = probe(traces)?;
    let count = |test: fn(u32) -> bool| words.iter().filter(|&&word| test(word)).count();
    let share = |test| count(test) as f64 / words.len().max(1) as f64;
    // The exponent and the first digit.
    let mut cells = [[0; 16]; 128];
    words.iter().for_each(|&word| cells[(word >> 24 & 0x7f) as usize][digit(word) as usize] += 1);
    let neighbours = || cells.iter().zip(&cells[1..]);
    let unnormalised = share(|word| digit(word) == 0);

    let likely = if words.len() < MIN_DISTINCT_VALUES {
        None
    } else if share(|word| matches!(word >> 24, 0 | 0xff)) > 0.9 {
        Some(SegySampleFormat::I32)
    } else if declared == SegySampleFormat::Ieee {
        // IEEE values cannot run up to an exponent's end, skip the start of the next, and go on.
        let skips = neighbours().any(|(lower, upper)| lower[12..].iter().sum::<u32>() >= 4 && upper[1] >= 24);
        (skips && unnormalised == 0.0).then_some(SegySampleFormat::Ibm)
    } else {
        let runs_on = neighbours().any(|(lower, upper)| lower[15] >= 2 && upper[0] >= 4);
        let is_even = (0.02..0.2).contains(&unnormalised) && share(|word| digit(word) >= 8) > 0.35;
        (runs_on && is_even).then_some(SegySampleFormat::Ieee)
    };
    // Amplitudes fill their range. Velocities and the like may have a gap just where IBM floats would.
    if likely == Some(SegySampleFormat::Ibm) && count(|word| word >> 31 != 0) == 0 {
        let warning =
            "its IEEE floats could be IBM floats. They are read as declared; if not, give --sample-format ibm";
        context.warn(&traces.path, warning);
    } else if let Some(likely) = likely {
        let cause = format_args!(
            "its samples are declared as {declared}, but their bits are those of {likely}: give --sample-format \
             {likely}, or --sample-format {declared} to follow the header"
        );
        return Err(ImportError::options(&traces.path, cause));
    }
    if declared == SegySampleFormat::Ibm && unnormalised > 0.01 {
        let warning = "some of its IBM floats are not normalised. They are read as declared; if they are IEEE floats, \
                       give --sample-format ieee";
        context.warn(&traces.path, warning);
    }
    Ok(())
}

fn digit(word: u32) -> u32 {
    word >> 20 & 15
}

/// The different words in the middle of traces all over the file, but for those that are zero as IBM floats.
fn probe(traces: &Traces) -> Result<Vec<u32>, ImportError> {
    let layout = traces.layout;
    let mut words = Vec::new();
    let probed = layout.count.min(PROBED_TRACES);
    let samples = PROBED_SAMPLES.min(layout.samples.into());
    let skipped = layout.header_bytes + (u64::from(layout.samples) - samples) / 2 * 4;
    let mut bytes = vec![0; samples as usize * 4];
    for index in 0..probed {
        traces.read_at(layout.offset_of((2 * index + 1) * layout.count / (2 * probed)) + skipped, &mut bytes)?;
        traces.header.endian.make_little(4, &mut bytes);
        words.extend(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).filter(|word| word << 8 != 0));
    }
    words.sort_unstable();
    words.dedup();
    Ok(words)
}
