use std::ops::Range;
use std::time::Duration;

use glam::{UVec2, uvec3};
use volpage_scene::{Image, View, ViewError};
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

use super::device::{buffer, corner, extent, require, size_of_texture, texture};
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
            stopwatch: Stopwatch::new(device),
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

    /// Its colours, for a shader to read.
    pub fn colour(&self) -> &wgpu::TextureView {
        &self.colour
    }

    /// With no depth to clear to, it goes on from what the canvas holds and leaves the depth as it is.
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

    /// What it holds.
    pub fn read(&self) -> Result<Image, RenderError> {
        let mut image = Image::new(size_of_texture(&self.colour).truncate());
        let spans = vec![0..image.size().x; image.size().y as usize];
        self.read_spans(0, &spans, &mut image).map(|()| image)
    }

    /// `spans` has the columns to read in each row from `top` on.
    pub(crate) fn read_spans(&self, mut top: u32, spans: &[Range<u32>], image: &mut Image) -> Result<(), RenderError> {
        let span_bytes = |span: &Range<u32>| row_bytes(span.end - span.start);
        let bytes = spans.iter().map(|span| u64::from(span_bytes(span))).sum();
        let first = top;
        if bytes == 0 {
            return Ok(());
        }
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let buffer = buffer(&self.device, "volpage canvas readback", bytes, usage);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut offset = 0;
        for alike in spans.chunk_by(|a, b| a == b) {
            let span = &alike[0];
            let rows = alike.len() as u32;
            if !span.is_empty() {
                let layout =
                    wgpu::TexelCopyBufferLayout { offset, bytes_per_row: Some(span_bytes(span)), rows_per_image: None };
                let from = corner(&self.colour, uvec3(span.start, top, 0));
                let size = uvec3(span.end - span.start, rows, 1);
                encoder.copy_texture_to_buffer(
                    from,
                    wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
                    extent(size),
                );
            }
            top = top + rows;
            offset = offset + u64::from(span_bytes(span)) * u64::from(rows);
        }
        self.queue.submit([encoder.finish()]);
        Mapping::start(&buffer, bytes).read(&self.device, &buffer, |mut words| {
            for (row, span) in (first..).zip(spans) {
                let parts = image.row_mut(row)[span.start as usize..span.end as usize].as_flattened_mut();
                for (part, &bits) in parts.iter_mut().zip(bytemuck::cast_slice(words)) {
                    *part = half::f16::from_bits(bits).to_f32();
                }
                words = &words[span_bytes(span) as usize / 4..];
            }
        })
    }
}

fn row_bytes(width: u32) -> u32 {
    (width * PIXEL_BYTES).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)
}
