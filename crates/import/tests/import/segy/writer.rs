//! SEG-Y files, byte by byte. Positions count from 1.

use volpage_import::{Import, ImportError, ImportOptions, SegyOptions};

use crate::files::import_with;

pub const SAMPLES: usize = 5;

/// A header field: its first byte, its size and its value.
pub type Field = (usize, usize, i64);

#[derive(Clone)]
pub struct Trace {
    pub fields: Vec<Field>,
    /// The bits of each sample.
    pub samples: Vec<u64>,
}

#[derive(Clone)]
pub struct Segy {
    pub is_little: bool,
    pub sample_bytes: usize,
    pub binary: Vec<Field>,
    pub after_binary: Vec<u8>,
    pub more_headers: usize,
    pub traces: Vec<Trace>,
}

/// Every (inline, crossline), sorted by inline.
pub fn grid(inlines: &[i64], crosslines: &[i64]) -> Vec<(i64, i64)> {
    inlines.iter().flat_map(|&inline| crosslines.iter().map(move |&crossline| (inline, crossline))).collect()
}

/// The values of these traces in [`Segy::of`].
pub fn expected(lines: &[(i64, i64)]) -> Vec<f64> {
    let trace = |&(inline, crossline)| (0..SAMPLES as i64).map(move |at| (inline * 1000 + crossline * 10 + at) as i16);
    lines.iter().flat_map(trace).map(f64::from).collect()
}

pub fn record(text: &[u8], blank: u8) -> Vec<u8> {
    [text, &vec![blank; 3200 - text.len()]].concat()
}

pub fn with(file: impl AsRef<[u8]>, set: impl FnOnce(&mut SegyOptions)) -> Result<Import, ImportError> {
    let mut options = ImportOptions::default();
    set(&mut options.segy);
    import_with(file, &options)
}

impl Segy {
    /// A file of big-endian i16 samples at 4 ms.
    pub fn of(lines: &[(i64, i64)]) -> Self {
        let trace = |&(inline, crossline): &(i64, i64)| Trace {
            fields: vec![(29, 2, 1), (115, 2, SAMPLES as i64), (117, 2, 4000), (189, 4, inline), (193, 4, crossline)],
            samples: expected(&[(inline, crossline)]).into_iter().map(|value| value as i64 as u64).collect(),
        };
        Self {
            is_little: false,
            sample_bytes: 2,
            binary: vec![(3217, 2, 4000), (3221, 2, SAMPLES as i64), (3225, 2, 3)],
            after_binary: Vec::new(),
            more_headers: 0,
            traces: lines.iter().map(trace).collect(),
        }
    }

    /// Two traces that have these samples.
    pub fn holding(code: i64, sample_bytes: usize, samples: &[u64]) -> Self {
        let mut segy = Self { sample_bytes, ..Self::of(&grid(&[1], &[1, 2])) };
        segy.traces.iter_mut().for_each(|trace| trace.samples = samples.to_vec());
        let count = samples.len() as i64;
        segy.binary(&[(3221, 2, count), (3225, 2, code)]).each(|_| vec![(115, 2, count)])
    }

    pub fn binary(mut self, fields: &[Field]) -> Self {
        self.binary.extend(fields);
        self
    }

    /// Sets fields of each trace, given its index.
    pub fn each(mut self, fields: impl Fn(i64) -> Vec<Field>) -> Self {
        (0..).zip(&mut self.traces).for_each(|(index, trace)| trace.fields.extend(fields(index)));
        self
    }

    pub fn file(&self) -> Vec<u8> {
        let bytes = |value: u64, size: usize| match self.is_little {
            true => value.to_le_bytes()[..size].to_vec(),
            false => value.to_be_bytes()[8 - size..].to_vec(),
        };
        let header = |mut header: Vec<u8>, size: usize, fields: &[Field]| {
            header.resize(size, 0);
            for &(byte, size, value) in fields {
                header[byte - 1..][..size].copy_from_slice(&bytes(value as u64, size));
            }
            header
        };
        let mut file = header(record(b"C 1 A SURVEY", b' '), 3600, &self.binary);
        file.extend(&self.after_binary);
        for trace in &self.traces {
            file.extend(header(Vec::new(), 240 * (1 + self.more_headers), &trace.fields));
            file.extend(trace.samples.iter().flat_map(|&sample| bytes(sample, self.sample_bytes)));
        }
        file
    }
}
