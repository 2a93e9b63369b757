use std::time::Duration;

use glam::{UVec2, UVec3};
use volpage_scene::{Image, View, ViewError};
use volpage_shaders::require_limits;
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use super::device::{buffer, corner, extent, size_of_texture, texture};
use super::feedback::Mapping;
use super::stopwatch::Stopwatch;
use super::{Draw, RenderError, Target, wgpu};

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
    stopwatch: Option<Stopwatch>,
}

impl Canvas {
    /// What to prepare a canvas's draws for, except the media of [`draw_scene`](Self::draw_scene).
    pub const TARGET: Target = Target::new(COLOUR_FORMAT).with_depth(DEPTH_FORMAT);

    /// A canvas of `size` pixels.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, size: UVec2) -> Result<Self, RenderError> {
        let limits = device.limits();
        if size.min_element() == 0 {
            return Err(ViewError::Size(size).into());
        }
        require_limits([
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
            stopwatch: Stopwatch::new(device),
        })
    }

    /// What to prepare the media of [`draw_scene`](Self::draw_scene) for. They stop at its depth.
    pub fn media_target(&self) -> Target {
        Target::new(COLOUR_FORMAT).with_read_only_depth(DEPTH_FORMAT).stopping_at(&self.depth)
    }

    /// Clears the canvas, records `draws` in order, and waits until the GPU has drawn them. `view` says which way depth runs.
    pub fn draw(&self, view: &View, draws: &[Draw]) -> Result<(), RenderError> {
        self.draw_scene(view, draws, &[])
    }

    /// As [`draw`](Self::draw) for `surfaces`, and then records `media` in a second pass that reads their depth.
    pub fn draw_scene(&self, view: &View, surfaces: &[Draw], media: &[Draw]) -> Result<(), RenderError> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let has_media = !media.iter().all(Draw::is_empty);
        self.pass(&mut encoder, surfaces, Some(if view.has_reversed_depth() { 0.0 } else { 1.0 }), !has_media);
        if has_media {
            self.pass(&mut encoder, media, None, true);
        }
        self.stopwatch.iter().for_each(|stopwatch| stopwatch.stop(&mut encoder));
        self.queue.submit([encoder.finish()]);
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .map(drop)
            .map_err(|error| RenderError::Readback(error.to_string()))
    }

    /// How long the GPU took over the last draw, by its own clock. `None` unless the device has
    /// [`TIMESTAMP_QUERY`](wgpu::Features::TIMESTAMP_QUERY).
    pub fn gpu_time(&self) -> Result<Option<Duration>, RenderError> {
        self.stopwatch.as_ref().map(|stopwatch| stopwatch.read(&self.device, &self.queue)).transpose()
    }

    /// The canvas's colours, for a shader to read.
    pub fn colour(&self) -> &wgpu::TextureView {
        &self.colour
    }

    /// With no depth to clear to, the pass goes on from what the canvas holds and leaves the depth as it is.
    fn pass(&self, encoder: &mut wgpu::CommandEncoder, draws: &[Draw], clear_depth: Option<f32>, is_last: bool) {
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
            timestamp_writes: self.stopwatch.as_ref().map(|stopwatch| stopwatch.writes(clear_depth.is_some(), is_last)),
            ..Default::default()
        });
        draws.iter().for_each(|draw| draw.record(&mut pass));
    }

    /// The picture that the canvas holds.
    pub fn read(&self) -> Result<Image, RenderError> {
        let size = size_of_texture(&self.colour);
        let pitch = row_bytes(size.x);
        let bytes = u64::from(pitch) * u64::from(size.y);
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let buffer = buffer(&self.device, "volpage canvas readback", bytes, usage);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(pitch), rows_per_image: None };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let to = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        encoder.copy_texture_to_buffer(corner(&self.colour, UVec3::ZERO), to, extent(size));
        self.queue.submit([encoder.finish()]);
        Mapping::start(&buffer, bytes).read(&self.device, &buffer, |words| {
            let mut image = Image::new(size.truncate());
            for (row, words) in (0..).zip(words.chunks(pitch as usize / 4)) {
                for (part, &bits) in image.row_mut(row).as_flattened_mut().iter_mut().zip(bytemuck::cast_slice(words)) {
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
