use crate::error::UnnamedError;

/// Takes little-endian numbers from the front of a slice, and fails where it ends.
pub(super) struct ByteReader<'a>(pub(super) &'a [u8]);

macro_rules! numbers {
    ($($number:ident),*) => {$(
        pub(super) fn $number(&mut self) -> Result<$number, UnnamedError> {
            self.array().map($number::from_le_bytes)
        }
    )*};
}

impl<'a> ByteReader<'a> {
    numbers!(u16, u32, u64, i32, f32, f64);

    pub(super) fn bytes(&mut self, length: usize) -> Result<&'a [u8], UnnamedError> {
        self.0.split_off(..length).ok_or_else(|| UnnamedError::damaged("it ends in the middle of a field"))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], UnnamedError> {
        let bytes = self.bytes(N)?;
        Ok(std::array::from_fn(|i| bytes[i]))
    }

    /// A string after its length in two bytes.
    pub(super) fn text(&mut self) -> Result<&'a str, UnnamedError> {
        let length = self.u16()?;
        str::from_utf8(self.bytes(length.into())?).map_err(|_| UnnamedError::damaged("a name is not UTF-8"))
    }

    pub(super) fn finish(self) -> Result<(), UnnamedError> {
        if self.0.is_empty() { Ok(()) } else { Err(UnnamedError::damaged("it is longer than its fields")) }
    }
}

/// Appends numbers in little-endian order.
macro_rules! put {
    ($out:expr, $($number:expr),+) => {{ $($out.extend_from_slice(&$number.to_le_bytes());)+ }};
}
pub(super) use put;

pub(super) fn put_text(out: &mut Vec<u8>, text: &str) {
    put!(out, text.len() as u16);
    out.extend_from_slice(text.as_bytes());
}
