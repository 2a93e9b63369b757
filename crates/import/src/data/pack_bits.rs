use std::io::{self, Read};

/// Unpacks the run-length code of TIFF and of DICOM.
pub(crate) struct PackBits<R> {
    packed: R,
    /// The bytes that the current run still gives.
    pub(crate) left: usize,
    repeated: Option<u8>,
}

impl<R> PackBits<R> {
    pub(crate) fn new(packed: R) -> Self {
        Self { packed, left: 0, repeated: None }
    }
}

impl<R: Read> Read for PackBits<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == 0 {
            let mut next = || {
                let mut byte = [0];
                self.packed.read_exact(&mut byte).map(|()| byte[0])
            };
            (self.left, self.repeated) = match usize::from(next()?) {
                count @ 0..128 => (count + 1, None),
                128 => (0, None),
                count => (257 - count, Some(next()?)),
            };
        }
        let count = self.left.min(buffer.len());
        match self.repeated {
            Some(byte) => buffer[..count].fill(byte),
            None => self.packed.read_exact(&mut buffer[..count])?,
        }
        self.left -= count;
        Ok(count)
    }
}
