/// Widens samples of `bits` each, the highest bit first, to bytes, or to little-endian pairs if they have more than 8.
/// Samples of whole bytes are copied.
pub(crate) fn unpack_bits(bits: u32, packed: &[u8], samples: &mut [u8]) {
    if bits.is_multiple_of(8) {
        return samples.iter_mut().zip(packed).for_each(|(sample, byte)| *sample = *byte);
    }
    let mut bytes = packed.iter();
    let mut held = 0u32;
    let mut count = 0;
    for sample in samples.chunks_exact_mut(bits.div_ceil(8) as usize) {
        while count < bits {
            held = held << 8 | bytes.next().map_or(0, |&byte| byte.into());
            count += 8;
        }
        count -= bits;
        sample.copy_from_slice(&(held >> count & ((1 << bits) - 1)).to_le_bytes()[..sample.len()]);
    }
}
