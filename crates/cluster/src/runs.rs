//! The wire format of image data: runs of pixels in a row, each after its row, column and length as little-endian `u16`.

use crate::pixel::WirePixel;

const HEAD_BYTES: usize = 6;
/// Fewer clear pixels than this are sent along, since a short run costs more to blend than they do.
const MIN_GAP: usize = 8;

pub(crate) struct PixelRun<'a, P> {
    pub(crate) row: u32,
    pub(crate) column: usize,
    pub(crate) pixels: &'a [P],
}

impl<'a, P: WirePixel> PixelRun<'a, P> {
    /// Appends the run to `message`. The run lies inside a picture, whose sides fit 16 bits.
    pub(crate) fn write(&self, message: &mut Vec<u8>) {
        let head = [self.row as u16, self.column as u16, self.pixels.len() as u16];
        message.extend_from_slice(head.map(u16::to_le_bytes).as_flattened());
        message.extend_from_slice(bytemuck::cast_slice(self.pixels));
    }

    /// Appends the parts of the run that are not clear.
    pub(crate) fn write_trimmed(&self, message: &mut Vec<u8>) {
        let mut covered =
            self.pixels.iter().enumerate().filter(|(_, pixel)| !pixel.is_clear()).map(|(at, _)| at).peekable();
        while let Some(first) = covered.next() {
            let mut last = first;
            while let Some(next) = covered.next_if(|&next| next - last <= MIN_GAP) {
                last = next;
            }
            Self { column: self.column + first, pixels: &self.pixels[first..=last], ..*self }.write(message);
        }
    }

    /// Takes a run off the front of a message. `None` if the message is cut short.
    pub(crate) fn take(message: &mut &'a [u8]) -> Option<Self> {
        let head = message.split_off(..HEAD_BYTES)?;
        let [row, column, length] = [0, 2, 4].map(|at| u16::from_le_bytes([head[at], head[at + 1]]));
        let pixels = bytemuck::cast_slice(message.split_off(..usize::from(length) * size_of::<P>())?);
        Some(Self { row: row.into(), column: column.into(), pixels })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trimming_drops_clear_ends_and_long_gaps() {
        let mut pixels = [[0u8; 4]; 40];
        [3, 4, 9, 30].into_iter().for_each(|at| pixels[at] = [0, 0, 1, 0]);
        let mut message = Vec::new();
        PixelRun { row: 700, column: 100, pixels: &pixels }.write_trimmed(&mut message);
        let mut rest = &message[..];
        let runs =
            std::iter::from_fn(|| PixelRun::<[u8; 4]>::take(&mut rest)).map(|run| (run.row, run.column, run.pixels));
        assert_eq!(Vec::from_iter(runs), [(700, 103, &pixels[3..10]), (700, 130, &pixels[30..31])]);
        assert!(PixelRun::<[u8; 4]>::take(&mut &message[..HEAD_BYTES + 27]).is_none());
    }
}
