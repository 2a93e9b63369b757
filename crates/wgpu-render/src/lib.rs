//! Ray-guided volume rendering on a host's wgpu device.
