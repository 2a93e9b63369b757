use glam::UVec2;
use volpage_octree::{Image, View, ViewError};
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use crate::device::{buffer, corner, extent, require, size_of_texture, texture};
use crate::feedback::Mapping;
use crate::{Draw, RenderError, Target};

const COLOUR_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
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
    /// What to prepare its draws for, except the media of [`draw_scene`](Self::draw_scene).
    pub const TARGET: Target = Target::new(COLOUR_FORMAT).with_depth(DEPTH_FORMAT);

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
                TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | usage,
            )
        };
        let colour = texture(COLOUR_FORMAT, TextureUsages::COPY_SRC);
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            colour,
            depth: texture(DEPTH_FORMAT, TextureUsages::empty()),
        })
    }

    /// What to prepare the media of [`draw_scene`](Self::draw_scene) for. They stop at its depth.
    pub fn media_target(&self) -> Target {
        Target::new(COLOUR_FORMAT).with_read_only_depth(DEPTH_FORMAT).stopping_at(&self.depth)
    }

    /// Clears it, records `draws` in order, and waits until the GPU has drawn them. `view` says which way depth runs.
    pub fn draw(&self, view: &View, draws: &[Draw]) -> Result<(), RenderError> {
        self.draw_scene(view, draws, &[])
    }

    /// As [`draw`](Self::draw) for `surfaces`, and then records `media` in a second pass that reads their depth.
    pub fn draw_scene(&self, view: &View, surfaces: &[Draw], media: &[Draw]) -> Result<(), RenderError> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.pass(&mut encoder, surfaces, Some(if view.has_reversed_depth() { 0.0 } else { 1.0 }));
        if !media.iter().all(Draw::is_empty) {
            self.pass(&mut encoder, media, None);
        }
        self.queue.submit([encoder.finish()]);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map(drop)
            .map_err(|error| RenderError::Readback(error.to_string()))
    }

    /// Its colours, for a shader to read.
    pub fn colour(&self) -> &wgpu::TextureView {
        &self.colour
    }

    /// With no depth to clear to, it goes on from what the canvas holds and leaves the depth as it is.
    fn pass(&self, encoder: &mut wgpu::CommandEncoder, draws: &[Draw], clear_depth: Option<f32>) {
        let store = wgpu::StoreOp::Store;
        let load = clear_depth.map_or(wgpu::LoadOp::Load, |_| wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT));
        let ops = wgpu::Operations { load, store };
        let colour =
            wgpu::RenderPassColorAttachment { view: &self.colour, depth_slice: None, resolve_target: None, ops };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(colour)],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: clear_depth.map(|depth| wgpu::Operations { load: wgpu::LoadOp::Clear(depth), store }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        draws.iter().for_each(|draw| draw.record(&mut pass));
    }

    /// What it holds.
    pub fn read(&self) -> Result<Image, RenderError> {
        let mut image = Image::new(size_of_texture(&self.colour).truncate());
        self.read_part([UVec2::ZERO, image.size()], &mut image).map(|()| image)
    }

    pub(crate) fn read_part(&self, [first, end]: [UVec2; 2], image: &mut Image) -> Result<(), RenderError> {
        let (size, usage) = (end - first, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let (row_bytes, width) = (row_bytes(size.x), image.size().x as usize);
        let buffer = buffer(&self.device, "volpage canvas readback", u64::from(row_bytes) * u64::from(size.y), usage);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: None };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let into = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        encoder.copy_texture_to_buffer(corner(&self.colour, first.extend(0)), into, extent(size.extend(1)));
        self.queue.submit([encoder.finish()]);
        Mapping::start(&buffer, buffer.size()).read(&self.device, &buffer, |words| {
            let rows = image.pixels_mut().chunks_mut(width).skip(first.y as usize);
            for (row, words) in rows.zip(words.chunks(row_bytes as usize / 4)) {
                let parts = row[first.x as usize..end.x as usize].as_flattened_mut();
                for (part, &bits) in parts.iter_mut().zip(bytemuck::cast_slice(words)) {
                    *part = half::f16::from_bits(bits).to_f32();
                }
            }
        })
    }
}

fn row_bytes(width: u32) -> u32 {
    (width * PIXEL_BYTES).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}
