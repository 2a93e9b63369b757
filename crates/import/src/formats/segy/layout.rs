//! Where the traces lie. Headers often contradict each other, so each of their claims is tried on the file.

use std::cmp::Reverse;
use std::io;

use volpage_store::Storage;
use volpage_store::octree::Octree;

use super::header::{BinaryHeader, HeaderFields, TRACE_HEADER_BYTES};
use super::text_records;
use crate::context::ImportContext;
use crate::input::InputFile;
use crate::{ImportError, SegySampleFormat};

/// The most traces, since the index numbers them from 1 in 32 bits.
const MAX_TRACES: u64 = u32::MAX as u64;

/// Traces of one size, one after the other.
#[derive(Clone, Copy)]
pub(super) struct TraceLayout {
    start: u64,
    /// The size of all the headers of one trace.
    pub(super) header_bytes: u64,
    pub(super) samples: u32,
    /// The bytes from one trace to the next.
    pub(super) stride: u64,
    pub(super) count: u64,
    /// What is left after the last whole trace.
    rest_bytes: u64,
    /// Whether the first header's sample count and interval come again where this expects later headers.
    repeats: bool,
}

impl TraceLayout {
    pub(super) fn offset_of(&self, trace: u64) -> u64 {
        self.start + trace * self.stride
    }

    pub(super) fn fits(&self) -> bool {
        self.count > 0 && self.rest_bytes == 0
    }

    /// How well the layout explains the file. Headers also repeat at every multiple of the true stride, so the shortest
    /// wins.
    fn score(&self) -> impl Ord + use<> {
        (self.repeats, self.fits(), Reverse(if self.repeats { self.stride } else { 0 }))
    }
}

/// The reading of the binary header, and the layout, that the file bears out.
pub(super) fn find(
    input: &InputFile,
    file: &dyn Storage,
    readings: &[BinaryHeader],
    context: &mut ImportContext,
) -> Result<(BinaryHeader, TraceLayout), ImportError> {
    let path = &*input.path;
    let size = input.bytes;
    let reading = |cause| ImportError::reading(path, cause);
    let mut found = Vec::new();
    for &header in readings {
        let search = Search::new(file, header, size).map_err(reading)?;
        found.extend(search.best(header.format.bytes()).map_err(reading)?.map(|layout| (search, layout)));
    }
    let Some((search, layout)) = found.into_iter().min_by_key(|(_, layout)| Reverse(layout.score())) else {
        let cause = format!("no header gives a number of samples from 1 to {}, or it has no traces", Octree::MAX_EDGE);
        return Err(ImportError::damaged(path, cause));
    };
    let header = search.header;
    let TraceLayout { samples, stride, count, rest_bytes, .. } = layout;

    let is_padded = layout.repeats && search.ends_in_padding(&layout).map_err(reading)?;
    let is_sound = layout.fits() || is_padded;
    if (!is_sound || context.options.segy.sample_format.is_none())
        && let Some(bytes) = search.better_sample_size(&layout).map_err(reading)?
    {
        let formats = SegySampleFormat::ALL.iter().filter(|format| format.bytes() == bytes);
        let names = formats.map(|format| format.name()).collect::<Vec<_>>().join(" or ");
        let declared = header.format;
        let cause = format_args!(
            "its length fits samples of {bytes} bytes rather than {declared}: unless it is cut short, give \
             --sample-format {names}"
        );
        return Err(ImportError::options(path, cause));
    }
    if !is_sound {
        let format = header.format;
        let cause = format_args!(
            "a trace of {samples} {format} samples takes {stride} bytes, and {rest_bytes} are left after {count} of \
             them: it is cut short, its traces differ in length, or it needs --sample-format or --endian"
        );
        return Err(ImportError::damaged(path, cause));
    }
    if count > MAX_TRACES {
        return Err(ImportError::unsupported(
            path,
            format_args!("it has {count} traces, and the most is {MAX_TRACES}"),
        ));
    }

    if rest_bytes > 0 {
        context.warn(path, format_args!("the {rest_bytes} bytes of padding after its last trace are ignored"));
    }
    let declared = header.samples.into_iter().find(|&samples| samples > 0).unwrap_or(0);
    if declared != samples {
        context.warn(path, format_args!("its binary header gives {declared} samples, but its traces have {samples}"));
    }
    if header.traces != 0 && header.traces != count {
        context.warn(path, format_args!("its binary header gives {} traces, but it holds {count}", header.traces));
    }
    Ok((header, layout))
}

struct Search<'a> {
    file: &'a dyn Storage,
    header: BinaryHeader,
    size: u64,
    starts: Vec<u64>,
    end: u64,
}

impl<'a> Search<'a> {
    fn new(file: &'a dyn Storage, header: BinaryHeader, size: u64) -> io::Result<Self> {
        let mut starts = text_records::starts(file, &header)?;
        let end = text_records::end(file, &header, size)?;
        starts.retain(|start| start.saturating_add(TRACE_HEADER_BYTES) <= end);
        starts.dedup();
        Ok(Self { file, header, size, starts, end })
    }

    /// The sample count and interval of the trace header at `offset`.
    fn claim_at(&self, offset: u64) -> io::Result<[u16; 2]> {
        let mut bytes = [0; TRACE_HEADER_BYTES as usize];
        self.file.read_at(offset, &mut bytes)?;
        let fields = HeaderFields(&bytes, self.header.endian);
        Ok([fields.samples(), fields.interval_us()])
    }

    /// The layout with the best score. Of equals, it is the one that the binary header describes.
    fn best(&self, sample_bytes: usize) -> io::Result<Option<TraceLayout>> {
        let [extended, plain] = self.header.samples;
        let [short, long] = self.header.more_trace_headers;
        let mut more_headers = vec![short, long, 0];
        more_headers.retain(|&more| more <= u16::MAX.into());
        more_headers.dedup();
        // Revision 2.0's count starts with two zero bytes, which must not pass for revision 2.1's.
        more_headers.sort_by_key(|&more| more == 0);
        let mut layouts = Vec::new();
        for &start in &self.starts {
            let claim = self.claim_at(start)?;
            let mut counts = vec![extended, plain, claim[0].into()];
            counts.retain(|samples| (1..=Octree::MAX_EDGE).contains(samples));
            counts.dedup();
            for samples in counts {
                for &more in &more_headers {
                    let header_bytes = TRACE_HEADER_BYTES * (1 + u64::from(more));
                    let stride = header_bytes + u64::from(samples) * sample_bytes as u64;
                    let bytes = self.bytes_of_traces(start, stride);
                    let count = bytes / stride;
                    let rest_bytes = bytes % stride;
                    let mut layout =
                        TraceLayout { start, header_bytes, samples, stride, count, rest_bytes, repeats: false };
                    layout.repeats = self.repeats(&layout, claim)?;
                    layouts.push(layout);
                }
            }
        }
        Ok(layouts.into_iter().min_by_key(|layout| Reverse(layout.score())))
    }

    fn bytes_of_traces(&self, start: u64, stride: u64) -> u64 {
        match self.header.traces.saturating_mul(stride) {
            // Trailers of unknown number need not be text.
            counted if self.header.trailer_records < 0 && (1..=self.size - start).contains(&counted) => counted,
            _ => self.end - start,
        }
    }

    /// Whether later headers repeat the first one's `claim`. Blank headers, as dead traces may have, count neither way.
    fn repeats(&self, layout: &TraceLayout, claim: [u16; 2]) -> io::Result<bool> {
        if layout.count < 2 || claim == [0; 2] || self.claim_at(layout.offset_of(1))? != claim {
            return Ok(false);
        }
        let [middle, last] = [layout.count / 2, layout.count - 1].map(|trace| self.claim_at(layout.offset_of(trace)));
        Ok([middle?, last?].iter().all(|later| *later == claim || *later == [0; 2]))
    }

    /// Whether the bytes after the last trace are padding, with which tapes and some writers fill their last block.
    /// What is left of a cut trace has a header instead.
    fn ends_in_padding(&self, layout: &TraceLayout) -> io::Result<bool> {
        let mut rest = vec![0; layout.rest_bytes.min(64 << 10) as usize];
        self.file.read_at(layout.offset_of(layout.count), &mut rest)?;
        Ok(rest.iter().all(|&byte| byte == rest[0] && matches!(byte, 0 | b' ' | b'\n' | 0x40)))
    }

    /// A size of sample that explains the file better than the declared one.
    fn better_sample_size(&self, declared: &TraceLayout) -> io::Result<Option<usize>> {
        let mut better = Vec::new();
        for bytes in [4, 2, 1, 8, 3] {
            let other = self.best(bytes)?.filter(|other| other.fits() && other.score() > declared.score());
            better.extend(other.map(|other| (Reverse(other.score()), bytes)));
        }
        Ok(better.into_iter().min_by(|a, b| a.0.cmp(&b.0)).map(|(_, bytes)| bytes))
    }
}
