//! One pass over the trace headers, which gives the grid and each trace's place in it.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use glam::{DVec2, IVec2};

use super::grid::{LineExtent, LineGrid};
use super::header::HeaderFields;
use super::index::TraceIndex;
use super::samples::empty_value;
use super::traces::Traces;
use super::transform::MapFit;
use crate::context::ImportContext;
use crate::{ImportError, SegyField, SegyOptions};

/// A grid with more cells than this for each trace comes from numbers that are not line numbers.
const MAX_CELLS_PER_TRACE: u64 = 100;
/// A file that starts with this many traces that have no numbers is not read to its end to look for some.
const MAX_LEADING_BLANKS: u64 = 1 << 16;
/// How much of the line numbers waits in memory for the grid to be known. The rest goes to a scratch file.
const SPOOLED_BYTES: usize = 1 << 20;
/// A trace, its crossline and its inline.
type SpoolEntry = [[u8; 4]; 3];

pub(super) const fn field(byte: u8) -> SegyField {
    SegyField { byte, bytes: 4 }
}

/// Where a trace's line numbers come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Numbering {
    Lines {
        inline: SegyField,
        crossline: SegyField,
    },
    /// One line, along the CDP numbers.
    Cdp,
    /// One line, in the file's order.
    Order,
}

impl Numbering {
    pub(super) const STANDARD: Self = Self::Lines { inline: field(189), crossline: field(193) };

    pub(super) fn of(options: SegyOptions) -> Self {
        if options.is_line {
            return Self::Order;
        }
        Self::Lines { inline: options.inline.unwrap_or(field(189)), crossline: options.crossline.unwrap_or(field(193)) }
    }

    pub(super) fn numbers(self, trace: u64, header: HeaderFields) -> IVec2 {
        match self {
            Self::Lines { inline, crossline } => IVec2::new(header.get(crossline), header.get(inline)),
            Self::Cdp => IVec2::new(header.get(field(21)), 0),
            Self::Order => IVec2::new(i32::try_from(trace + 1).unwrap_or(i32::MAX), 0),
        }
    }
}

/// Why line numbers make no grid.
#[derive(Clone, Copy)]
pub(super) enum GridError {
    Blank,
    Shared { traces: [u32; 2], numbers: IVec2 },
    Scattered { min: IVec2, max: IVec2 },
}

/// When the samples of a trace were taken.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Timing {
    pub(super) delay_ms: f64,
    pub(super) interval_us: u16,
}

pub(super) struct SeismicSurvey {
    pub(super) grid: LineGrid,
    pub(super) index: TraceIndex,
    pub(super) stats: TraceStats,
}

/// What the headers say besides their line numbers.
#[derive(Default)]
pub(super) struct TraceStats {
    /// The number of traces in the index.
    placed: u64,
    dead: u64,
    /// Live traces that are left out for having no numbers.
    blank: u64,
    /// The timing of the first trace in the index, and the first timing that differs from it.
    pub(super) timing: Timing,
    pub(super) other_timing: Option<Timing>,
    pub(super) map: MapFit,
}

/// A live trace.
#[derive(Clone, Copy)]
struct LiveTrace {
    index: u32,
    numbers: IVec2,
    timing: Timing,
    position: DVec2,
}

impl TraceStats {
    fn add(&mut self, trace: LiveTrace, spool: &mut impl Write) -> io::Result<()> {
        if self.placed == 0 {
            self.timing = trace.timing;
        } else if trace.timing != self.timing {
            self.other_timing.get_or_insert(trace.timing);
        }
        self.placed += 1;
        self.map.add(trace.numbers, trace.position);
        let entry: SpoolEntry =
            [trace.index.to_le_bytes(), trace.numbers.x.to_le_bytes(), trace.numbers.y.to_le_bytes()];
        spool.write_all(entry.as_flattened())
    }
}

impl SeismicSurvey {
    pub(super) fn scan(
        traces: &Traces,
        numbering: Numbering,
        context: &mut ImportContext,
    ) -> Result<Result<Self, GridError>, ImportError> {
        let options = context.options.segy;
        let count = traces.layout.count;
        let folder = context.scratch_folder();
        let needed_bytes = count * (size_of::<SpoolEntry>() as u64 + 4);
        let scratch = |cause| ImportError::Scratch { folder: folder.clone(), needed_bytes, cause };
        let coordinates = [options.cdp_x.unwrap_or(field(181)), options.cdp_y.unwrap_or(field(185))];
        let mut spool = BufWriter::with_capacity(64 << 10, tempfile::spooled_tempfile_in(SPOOLED_BYTES, &folder));
        let mut extent = LineExtent::default();
        let mut stats = TraceStats::default();
        let mut lengths = LengthCheck::default();
        // (0, 0) is a cell like any other if one trace has it, and a blank header if several do. So the extent is kept
        // both ways, and that trace waits for the end.
        let mut with_zero = LineExtent::default();
        let mut at_zero = None;
        let mut last = None::<LiveTrace>;

        let mut headers = traces.headers();
        while let Some((index, header)) = headers.advance()? {
            if index % 4096 == 0 {
                (context.progress)(index as f64 / count as f64)?;
            }
            let numbers = numbering.numbers(index, header);
            if numbers != IVec2::ZERO {
                extent.add(numbers);
            }
            if numbers != IVec2::ZERO || !header.is_dead() {
                with_zero.add(numbers);
            }
            if header.is_dead() {
                stats.dead += 1;
                continue;
            }
            lengths.check(traces, index, header.samples())?;
            let timing =
                Timing { delay_ms: header.delay_ms(traces.header.revision), interval_us: header.interval_us() };
            let position =
                coordinates.map(|field| if options.uses_cdp_coordinates { header.coordinate(field) } else { 0.0 });
            let trace = LiveTrace { index: index as u32, numbers, timing, position: position.into() };
            if numbers == IVec2::ZERO {
                at_zero = Some(trace);
                stats.blank += 1;
                if stats.placed == 0 && stats.blank > MAX_LEADING_BLANKS {
                    return Ok(Err(GridError::Blank));
                }
                continue;
            }
            // Gathers show at once, and tend to be the largest files.
            if let Some(last) = last.replace(trace).filter(|last| last.numbers == numbers) {
                return Ok(Err(GridError::Shared { traces: [last.index, trace.index], numbers }));
            }
            stats.map.is_geographic |= header.is_geographic();
            stats.add(trace, &mut spool).map_err(scratch)?;
        }
        (context.progress)(1.0)?;
        if let Some(trace) = at_zero.filter(|_| stats.blank == 1) {
            extent = with_zero;
            stats.blank = 0;
            stats.add(trace, &mut spool).map_err(scratch)?;
        }

        if stats.dead == count {
            return Err(ImportError::unsupported(&traces.path, "all its traces are marked as dead, at byte 29"));
        } else if stats.placed == 0 {
            return Ok(Err(GridError::Blank));
        }
        let Some(grid) = extent.grid().filter(|grid| grid.cells() <= count * MAX_CELLS_PER_TRACE) else {
            return Ok(Err(GridError::Scattered { min: extent.min, max: extent.max }));
        };
        let mut spool = spool.into_inner().map_err(|error| scratch(error.into_error()))?;
        spool.rewind().map_err(scratch)?;
        let survey = Self { grid, index: TraceIndex::new(grid.size(), folder.clone()), stats };
        survey.filled(BufReader::with_capacity(64 << 10, spool)).map_err(scratch)
    }

    fn filled(mut self, mut entries: impl Read) -> io::Result<Result<Self, GridError>> {
        for _ in 0..self.stats.placed {
            let mut entry = SpoolEntry::default();
            entries.read_exact(entry.as_flattened_mut())?;
            let trace = u32::from_le_bytes(entry[0]);
            let numbers = IVec2::new(i32::from_le_bytes(entry[1]), i32::from_le_bytes(entry[2]));
            if let Some(earlier) = self.index.insert(self.grid.cell_of(numbers), trace)? {
                return Ok(Err(GridError::Shared { traces: [earlier, trace], numbers }));
            }
        }
        Ok(Ok(self))
    }

    pub(super) fn warn_of_gaps(&self, traces: &Traces, context: &mut ImportContext) {
        let &TraceStats { placed, dead, blank, .. } = &self.stats;
        let cells = self.grid.cells();
        if blank > 0 {
            context.warn(&traces.path, format_args!("{blank} traces have no line numbers, and are left out"));
        }
        if placed < cells {
            let missing = cells - placed;
            let value = empty_value(traces.header.format);
            let dead = if dead > 0 { format!(" or dead ({dead} are marked so)") } else { String::new() };
            let warning =
                format_args!("{missing} of the grid's {cells} traces are missing{dead}, and are filled with {value}");
            context.warn(&traces.path, warning);
        }
    }
}

/// Notices a trace of another length, after which every header would be read from the wrong place.
#[derive(Default)]
struct LengthCheck {
    first: Option<u16>,
}

impl LengthCheck {
    fn check(&mut self, traces: &Traces, index: u64, samples: u16) -> Result<(), ImportError> {
        let Traces { path, header, layout, .. } = traces;
        // Counts that are wrong from the first trace on say nothing, and nor do any where the length is declared fixed.
        if samples == 0 || u32::from(*self.first.get_or_insert(samples)) != layout.samples {
            return Ok(());
        }
        if u32::from(samples) == layout.samples || (header.is_fixed_length && layout.fits()) {
            return Ok(());
        }
        let cause = format_args!(
            "trace {} has {samples} samples, and those before it {}: traces that differ in length are not read",
            index + 1,
            layout.samples
        );
        Err(ImportError::unsupported(path, cause))
    }
}
