use std::sync::Arc;

use volpage::{DeviceError, headless_device, wgpu};

use crate::report::notice;

/// A device, its queue and its adapter's name.
pub fn open() -> Result<(wgpu::Device, wgpu::Queue, String), DeviceError> {
    let (device, queue, adapter) = pollster::block_on(headless_device())?;
    // wgpu would panic. Nothing has been written under its final name by then.
    device.on_uncaptured_error(Arc::new(|error| {
        notice(format_args!("error: the GPU failed, perhaps for want of memory for --vram: {error}"));
        std::process::exit(1);
    }));
    Ok((device, queue, adapter.name))
}
