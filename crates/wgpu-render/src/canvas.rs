use glam::UVec2;
use volpage_octree::{Image, View, ViewError};
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use crate::device::{buffer, require, texture};
use crate::feedback::Mapping;
use crate::{Draw, RenderError, Target};

const PIXEL_BYTES: u32 = 8;

/// A render target with depth, for programs that have no window or pass of their own.
#[derive(Debug)]
pub struct Canvas {
    device: wgpu::Device,
    queue: wgpu::Queue,
    colour: wgpu::TextureView,
    depth: wgpu::TextureView,
}

impl Canvas {
    /// What to prepare its draws for.
    pub const TARGET: Target = Target {
        colour_format: TextureFormat::Rgba16Float,
        depth_format: Some(TextureFormat::Depth32Float),
        sample_count: 1,
    };

    /// A canvas of `size` pixels.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, size: UVec2) -> Result<Self, RenderError> {
        let limits = device.limits();
        if size.min_element() == 0 {
            return Err(ViewError::Size(size).into());
        }
        require([
            ("max_texture_dimension_2d", limits.max_texture_dimension_2d.into(), size.max_element().into()),
            ("max_buffer_size", limits.max_buffer_size, u64::from(row_bytes(size.x.min(1 << 20))) * u64::from(size.y)),
        ])?;
        let texture = |format, usage| {
            texture(
                device,
                "volpage canvas",
                (TextureDimension::D2, size.extend(1)),
                format,
                TextureUsages::RENDER_ATTACHMENT | usage,
            )
        };
        let colour = texture(Self::TARGET.colour_format, TextureUsages::COPY_SRC | TextureUsages::TEXTURE_BINDING);
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            colour,
            depth: texture(TextureFormat::Depth32Float, TextureUsages::empty()),
        })
    }

    /// Clears it, records `draws` in order, and waits until the GPU has drawn them. `view` says which way depth runs.
    pub fn draw(&self, view: &View, draws: &[Draw]) -> Result<(), RenderError> {
        self.pass(view, draws, wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT))
    }

    /// As [`draw`](Self::draw), over the colours that it holds.
    pub(crate) fn draw_over(&self, view: &View, draws: &[Draw]) -> Result<(), RenderError> {
        self.pass(view, draws, wgpu::LoadOp::Load)
    }

    /// Its colours, for a shader to read.
    pub fn colour(&self) -> &wgpu::TextureView {
        &self.colour
    }

    fn pass(&self, view: &View, draws: &[Draw], load: wgpu::LoadOp<wgpu::Color>) -> Result<(), RenderError> {
        let colour = wgpu::RenderPassColorAttachment {
            view: &self.colour,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store: wgpu::StoreOp::Store },
        };
        let load = wgpu::LoadOp::Clear(if view.has_reversed_depth() { 0.0 } else { 1.0 });
        let depth_ops = Some(wgpu::Operations { load, store: wgpu::StoreOp::Discard });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(colour)],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops,
                stencil_ops: None,
            }),
            ..Default::default()
        });
        draws.iter().for_each(|draw| draw.record(&mut pass));
        drop(pass);
        self.queue.submit([encoder.finish()]);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map(drop)
            .map_err(|error| RenderError::Readback(error.to_string()))
    }

    /// What it holds.
    pub fn read(&self) -> Result<Image, RenderError> {
        let (texture, usage) = (self.colour.texture(), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let (size, row_bytes) = (UVec2::new(texture.width(), texture.height()), row_bytes(texture.width()));
        let buffer = buffer(&self.device, "volpage canvas readback", u64::from(row_bytes) * u64::from(size.y), usage);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: None };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
            texture.size(),
        );
        self.queue.submit([encoder.finish()]);
        Mapping::start(&buffer, buffer.size()).read(&self.device, &buffer, |words| {
            let mut image = Image::new(size);
            for (row, words) in image.pixels_mut().chunks_mut(size.x as usize).zip(words.chunks(row_bytes as usize / 4))
            {
                for (part, &bits) in row.as_flattened_mut().iter_mut().zip(bytemuck::cast_slice(words)) {
                    *part = half::f16::from_bits(bits).to_f32();
                }
            }
            image
        })
    }
}

fn row_bytes(width: u32) -> u32 {
    (width * PIXEL_BYTES).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}
