use std::io;

use volpage_store::Storage;

use crate::data::Samples;

/// The most values that are unpacked from one read.
const BLOCK: usize = 256 << 10;

/// 4-bit values as a byte each. They are packed low half first, and each row starts a new byte.
pub(super) struct Nibbles {
    pub(super) packed: Samples,
    pub(super) columns: u64,
    pub(super) count: u64,
}

impl Storage for Nibbles {
    fn size(&self) -> io::Result<u64> {
        Ok(self.count)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let half_of = |index: u64| index + index / self.columns * (self.columns % 2);
        let mut bytes = Vec::new();
        for (start, values) in (offset..).step_by(BLOCK).zip(buffer.chunks_mut(BLOCK)) {
            let [first, last] = [start, start + values.len() as u64 - 1].map(|index| half_of(index) / 2);
            bytes.resize((last - first + 1) as usize, 0);
            self.packed.storage.read_at(self.packed.offset + first, &mut bytes)?;
            for (half, value) in (start..).map(half_of).zip(values) {
                *value = bytes[(half / 2 - first) as usize] >> (half % 2 * 4) & 15;
            }
        }
        Ok(())
    }
}
