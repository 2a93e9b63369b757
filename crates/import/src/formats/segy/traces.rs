use std::fs::File;
use std::path::PathBuf;

use volpage_store::Storage;

use super::header::{BinaryHeader, HeaderFields, TRACE_HEADER_BYTES};
use super::layout::TraceLayout;
use crate::ImportError;

/// The most that is read at once.
pub(super) const BUFFER_BYTES: u64 = 512 << 10;
/// A gap up to this size is read and dropped. It spans the traces of all but the longest records.
pub(super) const BRIDGED_GAP_BYTES: u64 = 16 << 10;

/// An open file whose traces have been found.
pub(super) struct Traces {
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) header: BinaryHeader,
    pub(super) layout: TraceLayout,
}

impl Traces {
    pub(super) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), ImportError> {
        self.file.read_at(offset, buffer).map_err(|cause| ImportError::reading(&self.path, cause))
    }

    pub(super) fn headers(&self) -> TraceHeaders<'_> {
        TraceHeaders { traces: self, next: 0, block: Vec::new(), at: 0 }
    }
}

/// Goes through the trace headers in order, many to a read.
pub(super) struct TraceHeaders<'a> {
    traces: &'a Traces,
    next: u64,
    block: Vec<u8>,
    /// Where the next header lies in `block`.
    at: u64,
}

impl TraceHeaders<'_> {
    /// A trace's number, from 0, and its header.
    pub(super) fn advance(&mut self) -> Result<Option<(u64, HeaderFields<'_>)>, ImportError> {
        let Traces { layout, header, .. } = self.traces;
        let trace = self.next;
        if trace == layout.count {
            return Ok(None);
        }
        if self.at >= self.block.len() as u64 {
            let at_once = if layout.stride <= BRIDGED_GAP_BYTES { BUFFER_BYTES / layout.stride } else { 1 };
            let bytes = (at_once.min(layout.count - trace) - 1) * layout.stride + TRACE_HEADER_BYTES;
            self.block.resize(bytes as usize, 0);
            self.traces.read_at(layout.offset_of(trace), &mut self.block)?;
            self.at = 0;
        }
        let fields = HeaderFields(&self.block[self.at as usize..], header.endian);
        self.next = trace + 1;
        self.at += layout.stride;
        Ok(Some((trace, fields)))
    }
}
