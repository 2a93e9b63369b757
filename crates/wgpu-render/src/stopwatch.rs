use std::time::Duration;

use wgpu::BufferUsages;

use super::RenderError;
use super::device::buffer;
use super::feedback::Mapping;
use super::wgpu;

const BYTES: u64 = 2 * wgpu::QUERY_SIZE as u64;

/// Times a run of render passes by the GPU's own clock.
#[derive(Debug)]
pub(crate) struct Stopwatch {
    stamps: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    readback: wgpu::Buffer,
}

impl Stopwatch {
    /// `None` if the device has no timestamps.
    pub(crate) fn new(device: &wgpu::Device) -> Option<Self> {
        let label = "volpage timestamps";
        let descriptor = wgpu::QuerySetDescriptor { label: Some(label), ty: wgpu::QueryType::Timestamp, count: 2 };
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            stamps: device.create_query_set(&descriptor),
            resolved: buffer(device, label, BYTES, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
            readback: buffer(device, label, BYTES, BufferUsages::MAP_READ | BufferUsages::COPY_DST),
        })
    }

    /// For a pass that is the first of the run, the last, or both.
    pub(crate) fn writes(&self, is_first: bool, is_last: bool) -> wgpu::RenderPassTimestampWrites<'_> {
        wgpu::RenderPassTimestampWrites {
            query_set: &self.stamps,
            beginning_of_pass_write_index: is_first.then_some(0),
            end_of_pass_write_index: is_last.then_some(1),
        }
    }

    /// After the last pass.
    pub(crate) fn stop(&self, encoder: &mut wgpu::CommandEncoder) {
        encoder.resolve_query_set(&self.stamps, 0..2, &self.resolved, 0);
        encoder.copy_buffer_to_buffer(&self.resolved, 0, &self.readback, 0, BYTES);
    }

    pub(crate) fn read(&self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Duration, RenderError> {
        Mapping::start(&self.readback, BYTES).read(device, &self.readback, |words| {
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(bytemuck::cast_slice(words));
            Duration::from_nanos((end.saturating_sub(start) as f64 * f64::from(queue.get_timestamp_period())) as u64)
        })
    }
}
