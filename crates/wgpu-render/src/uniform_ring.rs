//! The one buffer that holds every pass's uniforms.

use volpage_shaders::UNIFORM_ALIGNMENT;
use wgpu::BufferUsages;

use super::device::buffer;
use super::wgpu;

const FIRST_BYTES: u64 = 192 << 10;
/// The ring does not grow past this for a host that prepares without updating. Its draws keep their own buffers alive.
const MAX_GROWTH_BYTES: u64 = 16 << 20;
/// A binding may reach this far past its list's bytes.
const OVERHANG_BYTES: u64 = 64 << 10;

/// Writes go through the queue, so they come after every draw that has been submitted. The ring must only not overtake
/// what the present frame has prepared.
pub(crate) struct UniformRing {
    buffer: wgpu::Buffer,
    head: u64,
    /// How far the head has moved in this frame.
    frame_bytes: u64,
}

impl UniformRing {
    pub(crate) fn new(device: &wgpu::Device) -> Self {
        Self::with_capacity(device, FIRST_BYTES)
    }

    fn with_capacity(device: &wgpu::Device, bytes: u64) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::STORAGE | BufferUsages::VERTEX | BufferUsages::COPY_DST;
        Self { buffer: buffer(device, "volpage uniforms", bytes + OVERHANG_BYTES, usage), head: 0, frame_bytes: 0 }
    }

    /// Notes that all that has been prepared has been submitted.
    pub(crate) fn end_frame(&mut self) {
        self.frame_bytes = 0;
    }

    /// Writes a list's uniforms, and returns their buffer and where they start in it.
    pub(crate) fn push(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, bytes: &[u8]) -> (wgpu::Buffer, u64) {
        let size = (bytes.len() as u64).next_multiple_of(UNIFORM_ALIGNMENT);
        let capacity = self.buffer.size() - OVERHANG_BYTES;
        if self.head + size > capacity {
            self.frame_bytes += capacity - self.head;
            self.head = 0;
        }
        if self.frame_bytes + size > capacity {
            *self = Self::with_capacity(device, (2 * capacity).min(MAX_GROWTH_BYTES).max(size));
        }
        let start = self.head;
        queue.write_buffer(&self.buffer, start, bytes);
        self.head += size;
        self.frame_bytes += size;
        (self.buffer.clone(), start)
    }
}
