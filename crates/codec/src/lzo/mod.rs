//! Decodes LZO1X.
//!
//! A stream alternates between literals and matches. Most are a few bytes long, so where there is room each is copied as
//! one piece of a fixed size, and what that writes past its end is overwritten by the next.

const WILD_COPY_BYTES: usize = 16;
/// The count that stands for any run of literals that is too long for the two bits at the end of a match.
const LONG_RUN: usize = 4;

const CUT_SHORT: &str = "the stream is cut short";
const TOO_LONG: &str = "it holds more bytes than are expected";

/// Returns how many bytes the stream holds. The rest of `out` may be changed too.
pub(crate) fn decode(packed: &[u8], out: &mut [u8]) -> Result<usize, &'static str> {
    let mut stream = LzoDecoder { packed, read: 0, out, written: 0 };
    // How many literals came last, which decides what a code below 16 means.
    let mut literals = 0;
    if let Some(&first @ 18..) = packed.first() {
        stream.read = 1;
        stream.literals(usize::from(first - 17))?;
        literals = usize::from(first - 17).min(LONG_RUN);
    }
    loop {
        let code = stream.byte()?;
        let (length, distance, tail) = if code >= 64 {
            ((code >> 5) + 1, (stream.byte()? << 3) + (code >> 2 & 7) + 1, code)
        } else if code >= 32 {
            let length = stream.length(code, 31)?;
            let word = stream.word()?;
            (length + 2, (word >> 2) + 1, word)
        } else if code >= 16 {
            let length = stream.length(code, 7)?;
            let word = stream.word()?;
            match ((code & 8) << 11) + (word >> 2) {
                0 if length == 1 && stream.read == packed.len() => return Ok(stream.written),
                0 => return Err("its end marker is damaged, or not at its end"),
                far => (length + 2, far + (1 << 14), word),
            }
        } else if literals == 0 {
            let length = stream.length(code, 15)? + 3;
            stream.literals(length)?;
            literals = LONG_RUN;
            continue;
        } else {
            let near = (stream.byte()? << 2) + (code >> 2) + 1;
            if literals == LONG_RUN { (3, near + 2048, code) } else { (2, near, code) }
        };
        stream.repeat(length, distance)?;
        literals = tail & 3;
        stream.literals(literals)?;
    }
}

struct LzoDecoder<'a> {
    packed: &'a [u8],
    read: usize,
    out: &'a mut [u8],
    written: usize,
}

impl LzoDecoder<'_> {
    #[inline(always)]
    fn byte(&mut self) -> Result<usize, &'static str> {
        let byte = *self.packed.get(self.read).ok_or(CUT_SHORT)?;
        self.read += 1;
        Ok(byte.into())
    }

    #[inline(always)]
    fn word(&mut self) -> Result<usize, &'static str> {
        Ok(self.byte()? | self.byte()? << 8)
    }

    /// Reads a length: the bits of `code` under `mask`. If they are 0 the length is longer, by 255 for each zero byte
    /// that follows and by the byte after those.
    #[inline(always)]
    fn length(&mut self, code: usize, mask: usize) -> Result<usize, &'static str> {
        if code & mask != 0 {
            return Ok(code & mask);
        }
        let mut length = mask;
        while length <= self.out.len() {
            match self.byte()? {
                0 => length += 255,
                last => return Ok(length + last),
            }
        }
        Err(TOO_LONG)
    }

    #[inline(always)]
    fn literals(&mut self, count: usize) -> Result<(), &'static str> {
        let from = &self.packed[self.read..];
        let to = &mut self.out[self.written..];
        match (from.first_chunk::<WILD_COPY_BYTES>(), to.first_chunk_mut()) {
            (Some(from), Some(to)) if count <= WILD_COPY_BYTES => *to = *from,
            _ => to.get_mut(..count).ok_or(TOO_LONG)?.copy_from_slice(from.get(..count).ok_or(CUT_SHORT)?),
        }
        self.read += count;
        self.written += count;
        Ok(())
    }

    #[inline(always)]
    fn repeat(&mut self, length: usize, distance: usize) -> Result<(), &'static str> {
        let start = self.written;
        let end = self.written + length;
        let from = start.checked_sub(distance).ok_or("a match starts before the data")?;
        if end + WILD_COPY_BYTES <= self.out.len() && distance >= length.min(WILD_COPY_BYTES) {
            let mut done = 0;
            while done < length {
                self.out.copy_within(from + done..from + done + WILD_COPY_BYTES, start + done);
                done += WILD_COPY_BYTES;
            }
        } else {
            repeat_exactly(self.out.get_mut(from..end).ok_or(TOO_LONG)?, distance);
        }
        self.written = end;
        Ok(())
    }
}

/// Fills `bytes` with repeats of its first `period`.
fn repeat_exactly(bytes: &mut [u8], period: usize) {
    if period == 1 {
        return bytes.fill(bytes[0]);
    }
    let mut done = period;
    while done < bytes.len() {
        bytes.copy_within(..done.min(bytes.len() - done), done);
        done *= 2;
    }
}

#[cfg(test)]
mod tests;
