//! The slices of the volume as chunks of an array.

use super::decode::PixelDecoder;
use super::image::DicomFrame;
use crate::array::{ChunkLocation, ChunkSlot, Chunks, Scaling};
use crate::{ImportError, SampleType};

pub(super) struct SliceEntry {
    /// The slice's level, plus the count of levels for each layer before its own.
    pub(super) index: u64,
    pub(super) dicom_frame: DicomFrame,
    pub(super) scaling: Scaling,
}

pub(super) struct DicomSlices {
    /// The slices, sorted by index. Only a segmentation has holes.
    pub(super) entries: Vec<SliceEntry>,
    pub(super) level_count: u64,
    /// For each slice of a resampled volume, the level below it and the weight of the next.
    pub(super) resampled: Option<Vec<(u32, f64)>>,
    /// The float type of the chunks, if they hold physical values rather than stored ones.
    pub(super) computed: Option<SampleType>,
    pub(super) decoder: PixelDecoder,
}

impl DicomSlices {
    fn entry(&self, index: u64) -> Option<&SliceEntry> {
        self.entries.binary_search_by_key(&index, |entry| entry.index).ok().map(|at| &self.entries[at])
    }

    fn stored(&self, dicom_frame: &DicomFrame, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError> {
        let image = &dicom_frame.image;
        let layout = dicom_frame.image.layout;
        if layout.is_direct() {
            // Unused bits are nearly always right already, and looking costs less than a copy.
            let mut is_right = true;
            if layout.bits_stored < layout.bits_allocated {
                self.decoder.for_each_band(dicom_frame, |_, was_masked| is_right = !was_masked)?;
            }
            if is_right {
                let offset = image.span.start + u64::from(dicom_frame.index) * slot.bytes();
                return Ok(ChunkLocation::InPlace { path: image.path.clone(), offset });
            }
        }
        let mut bands = self.decoder.open(dicom_frame)?;
        let mut at = 0;
        while bands.advance()? {
            slot.write_at(at, &bands.band)?;
            at += bands.band.len() as u64;
        }
        Ok(ChunkLocation::InSlot)
    }

    /// Writes the weighted sum of the physical values of one or two slices.
    fn compute(
        &self,
        parts: &[(&SliceEntry, f64)],
        sample_type: SampleType,
        slot: &mut ChunkSlot,
    ) -> Result<ChunkLocation, ImportError> {
        let opened = parts.iter().map(|(entry, _)| self.decoder.open(&entry.dicom_frame));
        let (mut opened, mut at) = (opened.collect::<Result<Vec<_>, _>>()?, 0);
        loop {
            let mut sums = Vec::new();
            for (bands, (SliceEntry { dicom_frame, scaling, .. }, weight)) in opened.iter_mut().zip(parts) {
                bands.advance()?;
                let values = widen(dicom_frame.image.layout.sample_type, &bands.band);
                sums.resize(values.len(), 0.0);
                for (sum, value) in sums.iter_mut().zip(values) {
                    *sum += weight * (value * scaling.scale + scaling.offset);
                }
            }
            let bytes: Vec<_> = match sample_type {
                _ if sums.is_empty() => return Ok(ChunkLocation::InSlot),
                SampleType::F64 => sums.into_iter().flat_map(f64::to_le_bytes).collect(),
                _ => sums.into_iter().flat_map(|sum| (sum as f32).to_le_bytes()).collect(),
            };
            slot.write_at(at, &bytes)?;
            at += bytes.len() as u64;
        }
    }
}

impl Chunks for DicomSlices {
    fn find(&self, index: u64, slot: &mut ChunkSlot) -> Result<ChunkLocation, ImportError> {
        let (below, weight) = self.resampled.as_ref().map_or((index, 0.0), |slices| {
            let layer = index / slices.len() as u64;
            let (level, weight) = slices[(index % slices.len() as u64) as usize];
            (layer * self.level_count + u64::from(level), weight)
        });
        let Some(sample_type) = self.computed else {
            // Labels are resampled by taking the nearer slice.
            let nearest = self.entry(below + u64::from(weight > 0.5));
            return nearest.map_or(Ok(ChunkLocation::Absent), |entry| self.stored(&entry.dicom_frame, slot));
        };
        let parts = [(below, 1.0 - weight), (below + 1, weight)].into_iter().filter(|part| part.1 > 0.0);
        let parts: Vec<_> = parts.filter_map(|(index, weight)| Some((self.entry(index)?, weight))).collect();
        if parts.is_empty() { Ok(ChunkLocation::Absent) } else { self.compute(&parts, sample_type, slot) }
    }

    fn next_present(&self, index: u64) -> Option<u64> {
        if self.resampled.is_some() {
            return Some(index);
        }
        self.entries.get(self.entries.partition_point(|entry| entry.index < index)).map(|entry| entry.index)
    }
}

fn widen(sample_type: SampleType, samples: &[u8]) -> Vec<f64> {
    macro_rules! widen {
        ($native:ty) => {
            samples.as_chunks().0.iter().map(|sample| <$native>::from_le_bytes(*sample) as f64).collect()
        };
    }
    match sample_type {
        SampleType::U8 => widen!(u8),
        SampleType::I8 => widen!(i8),
        SampleType::U16 => widen!(u16),
        SampleType::I16 => widen!(i16),
        SampleType::U32 => widen!(u32),
        SampleType::I32 => widen!(i32),
        SampleType::U64 => widen!(u64),
        SampleType::I64 => widen!(i64),
        SampleType::F32 => widen!(f32),
        SampleType::F64 => widen!(f64),
        SampleType::F16 => unreachable!("DICOM has no halves"),
    }
}
