use super::Result;
use super::cursor::Cursor;

/// A bit for each slot of a node.
pub(crate) struct Mask(Vec<u64>);

impl Mask {
    pub(crate) fn read(cursor: &mut Cursor, slots: usize) -> Result<Self> {
        Ok(Self(cursor.bytes(slots / 8)?.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()))
    }

    pub(crate) fn slots(&self) -> usize {
        self.0.len() * 64
    }

    pub(crate) fn words(&self) -> &[u64] {
        &self.0
    }

    pub(crate) fn has(&self, slot: usize) -> bool {
        self.0[slot / 64] >> (slot % 64) & 1 != 0
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The slots whose bit is set, in order.
    pub(crate) fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let nonzero = |word: u64| (word != 0).then_some(word);
            let rests = std::iter::successors(nonzero(word), move |rest| nonzero(rest & (rest - 1)));
            rests.map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }
}
