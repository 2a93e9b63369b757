//! A render target on which a scene's boxes and volumes share one depth buffer, as in a host's own frame.

use anyhow::anyhow;
use volpage::glam::UVec2;
use volpage::wgpu::{self, TextureFormat, TextureUsages};
use volpage::{DepthImage, Draw, Image, Target, View};

use crate::box_pass::{BoxPass, depth_to_distance};
use crate::failure::wrong_call;
use crate::gpu::GpuHandle;
use crate::scene::SolidBox;

pub(crate) const COLOUR_FORMAT: TextureFormat = TextureFormat::Rgba16Float;
pub(crate) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;

/// Colour and reversed depth, with the boxes that every picture starts from.
pub struct SceneCanvas {
    gpu: GpuHandle,
    boxes: Option<BoxPass>,
    colour: wgpu::TextureView,
    depth: wgpu::TextureView,
}

impl SceneCanvas {
    /// The target to prepare isosurfaces and slices for.
    pub const SURFACE_TARGET: Target = Target::new(COLOUR_FORMAT).with_depth(DEPTH_FORMAT);

    /// A canvas of `size` pixels.
    pub fn new(gpu: &GpuHandle, boxes: &[SolidBox], size: UVec2) -> anyhow::Result<Self> {
        let [colour, depth] = attachments(&gpu.device, size)?;
        Ok(Self { gpu: gpu.clone(), boxes: BoxPass::new(&gpu.device, boxes), colour, depth })
    }

    /// The width and height.
    pub fn size(&self) -> UVec2 {
        UVec2::new(self.colour.texture().width(), self.colour.texture().height())
    }

    /// Makes new attachments, unless the canvas has this size already.
    pub fn resize(&mut self, size: UVec2) -> anyhow::Result<()> {
        if size != self.size() {
            [self.colour, self.depth] = attachments(&self.gpu.device, size)?;
        }
        Ok(())
    }

    /// The target to prepare translucent volumes for. Their rays stop at the boxes and the surfaces.
    pub fn media_target(&self) -> Target {
        Target::new(COLOUR_FORMAT).with_read_only_depth(DEPTH_FORMAT).stopping_at(&self.depth)
    }

    /// The colour attachment, for a shader to read.
    pub fn colour(&self) -> &wgpu::TextureView {
        &self.colour
    }

    /// Draws the boxes, `surfaces` and then `media`, and waits for the GPU. Boxes need a view with a depth range.
    pub fn draw(&self, view: &View, surfaces: &[Draw], media: &[Draw]) -> anyhow::Result<()> {
        self.draw_tile(view, UVec2::ZERO, surfaces, media)
    }

    /// Draws the boxes in the pixels of a larger `view` from `origin` on.
    pub(crate) fn draw_boxes(&self, view: &View, origin: UVec2) -> anyhow::Result<()> {
        self.draw_tile(view, origin, &[], &[])
    }

    fn draw_tile(&self, view: &View, origin: UVec2, surfaces: &[Draw], media: &[Draw]) -> anyhow::Result<()> {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut opaque = self.begin_pass(&mut encoder, true);
        if let Some(boxes) = &self.boxes {
            boxes.record(&self.gpu, &mut opaque, view, origin, self.size());
        }
        surfaces.iter().for_each(|draw| draw.record(&mut opaque));
        drop(opaque);
        if !media.iter().all(Draw::is_empty) {
            let mut translucent = self.begin_pass(&mut encoder, false);
            media.iter().for_each(|draw| draw.record(&mut translucent));
        }
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }

    /// The opaque pass clears both attachments. The translucent pass only reads the depth.
    fn begin_pass<'a>(&self, encoder: &'a mut wgpu::CommandEncoder, is_opaque: bool) -> wgpu::RenderPass<'a> {
        let store = wgpu::StoreOp::Store;
        let load = if is_opaque { wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT) } else { wgpu::LoadOp::Load };
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.colour,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load, store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: is_opaque.then_some(wgpu::Operations { load: wgpu::LoadOp::Clear(0.0), store }),
                stencil_ops: None,
            }),
            ..Default::default()
        })
    }

    /// Reads the colours back.
    pub fn read(&self) -> anyhow::Result<Image> {
        let mut image = Image::new(self.size());
        self.read_rows(&self.colour, |y, bytes| {
            let parts = image.row_mut(y).as_flattened_mut();
            for (part, &bits) in parts.iter_mut().zip(bytemuck::cast_slice(bytes)) {
                *part = half::f16::from_bits(bits).to_f32();
            }
        })?;
        Ok(image)
    }

    /// Reads the depth back as distances, into the pixels of `distances` from `origin` on.
    pub(crate) fn read_distances(&self, view: &View, origin: UVec2, distances: &mut DepthImage) -> anyhow::Result<()> {
        let to_distance = depth_to_distance(view);
        let width = distances.size().x as usize;
        let mut rows = distances.distances_mut().chunks_mut(width).skip(origin.y as usize);
        self.read_rows(&self.depth, |_, bytes| {
            let row = rows.next().into_iter().flat_map(|row| &mut row[origin.x as usize..]);
            for (distance, &depth) in row.zip(bytemuck::cast_slice(bytes)) {
                *distance = to_distance(depth);
            }
        })
    }

    /// Calls `visit` with the index and the bytes of each row of an attachment.
    fn read_rows(&self, attachment: &wgpu::TextureView, mut visit: impl FnMut(u32, &[u8])) -> anyhow::Result<()> {
        let GpuHandle { device, queue, .. } = &self.gpu;
        let texture = attachment.texture();
        let row_bytes = texture.width() * texture.format().block_copy_size(None).expect("both formats can be copied");
        let stride = row_bytes.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("volpage scene readback"),
            size: u64::from(stride) * u64::from(texture.height()),
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(stride), ..Default::default() };
        let mut encoder = device.create_command_encoder(&Default::default());
        let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        queue.submit([encoder.finish()]);

        let (sender, mapped) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
        device.poll(wgpu::PollType::wait_indefinitely())?;
        mapped.recv()?.map_err(|error| anyhow!("cannot read back from the GPU: {error}"))?;
        for (y, row) in (0..).zip(buffer.get_mapped_range(..).chunks(stride as usize)) {
            visit(y, &row[..row_bytes as usize]);
        }
        Ok(())
    }
}

/// The colour and the depth attachment.
fn attachments(device: &wgpu::Device, size: UVec2) -> anyhow::Result<[wgpu::TextureView; 2]> {
    let limits = device.limits();
    let readback_bytes =
        u64::from((8 * size.x).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT)) * u64::from(size.y);
    if size.max_element() > limits.max_texture_dimension_2d || readback_bytes > limits.max_buffer_size {
        return Err(wrong_call(format_args!(
            "--size: a frame takes up to {} pixels a side and {} in all; `volpage render` draws larger pictures",
            limits.max_texture_dimension_2d,
            limits.max_buffer_size / 8
        )));
    }
    Ok([COLOUR_FORMAT, DEPTH_FORMAT].map(|format| {
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("volpage scene canvas"),
            size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
            view_formats: &[],
        });
        texture.create_view(&Default::default())
    }))
}
