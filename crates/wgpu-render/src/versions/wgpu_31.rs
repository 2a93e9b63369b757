//! The renderer on wgpu 31.

#[path = "../modules.rs"]
mod modules;

pub use modules::*;
pub use wgpu31 as wgpu;

/// The calls that differ between versions.
mod port {
    use super::wgpu::*;

    pub(super) const PLAIN_TEXTURE: TextureDescriptor = TextureDescriptor {
        label: None,
        size: Extent3d { width: 1, height: 1, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: TextureFormat::R8Unorm,
        usage: TextureUsages::empty(),
        view_formats: &[],
        texture_binding_view_dimension: None,
    };

    pub(super) fn mapped(buffer: &Buffer, bytes: u64) -> Result<BufferView, String> {
        buffer.get_mapped_range(..bytes).map_err(|error| error.to_string())
    }

    pub(super) fn mapped_mut(buffer: &Buffer, bytes: std::ops::Range<u64>) -> Result<BufferViewMut, String> {
        buffer.get_mapped_range_mut(bytes).map_err(|error| error.to_string())
    }

    pub(super) fn vertex_buffer(layout: VertexBufferLayout) -> Option<VertexBufferLayout> {
        Some(layout)
    }
}
