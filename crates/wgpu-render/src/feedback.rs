use std::sync::{Arc, OnceLock};

use volpage_brick_cache::Pager;
use volpage_brick_cache::policy::Viewpoint;
use wgpu::BufferUsages;

use super::RenderError;
use super::device::buffer;
use super::{port, wgpu};

/// How many frames the GPU may be behind before a frame's feedback is dropped. The pager's budget counts these.
const READBACKS: usize = 3;

/// A buffer on its way to the CPU.
pub(crate) struct Mapping {
    bytes: u64,
    outcome: Arc<OnceLock<Result<(), wgpu::BufferAsyncError>>>,
}

impl Mapping {
    /// Asks for the first `bytes` of `buffer`, once what has been submitted is done.
    pub(crate) fn start(buffer: &wgpu::Buffer, bytes: u64) -> Self {
        let outcome = Arc::new(OnceLock::new());
        let sender = Arc::clone(&outcome);
        buffer.map_async(wgpu::MapMode::Read, ..bytes, move |result| _ = sender.set(result));
        Self { bytes, outcome }
    }

    fn has_ended(&self) -> bool {
        self.outcome.get().is_some()
    }

    /// Waits if it must, and unmaps the buffer again.
    pub(crate) fn read<T>(
        self,
        device: &wgpu::Device,
        buffer: &wgpu::Buffer,
        read: impl FnOnce(&[u32]) -> T,
    ) -> Result<T, RenderError> {
        if !self.has_ended() {
            device
                .poll(wgpu::PollType::wait_indefinitely())
                .map_err(|error| RenderError::Readback(error.to_string()))?;
        }
        // Another thread's poll may be the one that runs the callback.
        self.outcome.wait().clone().map_err(|error| RenderError::Readback(error.to_string()))?;
        let result = port::mapped(buffer, self.bytes).map(|bytes| read(bytemuck::cast_slice(&bytes)));
        buffer.unmap();
        result.map_err(RenderError::Readback)
    }
}

struct Readback {
    buffer: wgpu::Buffer,
    /// The frame whose feedback the buffer holds, while it does.
    pending: Option<(u64, Mapping)>,
    viewpoints: Vec<Viewpoint>,
}

/// The buffer that rays mark, and a ring of copies that carries it to the pager without a stall.
pub(crate) struct Feedback {
    pub(crate) marks: wgpu::Buffer,
    readbacks: [Readback; READBACKS],
}

impl Feedback {
    pub(crate) fn new(device: &wgpu::Device, bytes: u64) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let readbacks = std::array::from_fn(|_| Readback {
            buffer: buffer(device, "volpage feedback readback", bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST),
            pending: None,
            viewpoints: Vec::new(),
        });
        Self { marks: buffer(device, "volpage feedback", bytes, usage), readbacks }
    }

    /// Sends off what the draws of `frame` marked from `viewpoints`, and clears the marks for the next.
    pub(crate) fn send(
        &mut self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        frame: u64,
        viewpoints: Vec<Viewpoint>,
        bytes: u64,
    ) {
        let mut encoder = device.create_command_encoder(&Default::default());
        let free = self.readbacks.iter_mut().find(|readback| readback.pending.is_none());
        if let Some(readback) = &free {
            encoder.copy_buffer_to_buffer(&self.marks, 0, &readback.buffer, 0, bytes);
        }
        encoder.clear_buffer(&self.marks, 0, Some(bytes));
        queue.submit([encoder.finish()]);
        if let Some(readback) = free {
            readback.pending = Some((frame, Mapping::start(&readback.buffer, bytes)));
            readback.viewpoints = viewpoints;
        }
    }

    /// Submits `encoder`, and then sends the first `bytes` of the marks to `readback` and clears them.
    pub(crate) fn take_now(
        &self,
        queue: &wgpu::Queue,
        mut encoder: wgpu::CommandEncoder,
        readback: &wgpu::Buffer,
        bytes: u64,
    ) -> Mapping {
        encoder.copy_buffer_to_buffer(&self.marks, 0, readback, 0, bytes);
        encoder.clear_buffer(&self.marks, 0, Some(bytes));
        queue.submit([encoder.finish()]);
        Mapping::start(readback, bytes)
    }

    /// Gives the pager whatever has arrived.
    pub(crate) fn receive(&mut self, device: &wgpu::Device, pager: &mut Pager) {
        for Readback { buffer, pending, viewpoints } in &mut self.readbacks {
            if let Some((frame, mapping)) = pending.take_if(|(_, mapping)| mapping.has_ended()) {
                let _ = mapping.read(device, buffer, |words| pager.report_rays(frame, words, viewpoints));
            }
        }
    }
}
