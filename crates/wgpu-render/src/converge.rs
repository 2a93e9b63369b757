//! Exact pictures of views that need more than the cache holds. A ray that meets a missing brick saves its colour and
//! position, and goes on in a later pass once the brick is there.

use glam::{UVec2, UVec3};
use volpage_brick_cache::policy::VolumeId;
use volpage_octree::{Image, Region, View};
use wgpu::BufferUsages;

use crate::device::{bind_group, buffer};
use crate::feedback::Mapping;
use crate::pipelines::Pass;
use crate::renderer::{Cast, Gpu};
use crate::shader::GROUP_SIDE;
use crate::{RenderError, Renderer};

/// A picture is made in tiles of at most this many pixels a side, which bounds the rays' memory at 36 MiB.
const TILE_SIDE: u32 = 1024;
const COLOUR_BYTES: u64 = 16;

/// The state of a tile's rays. It is the picture's memory, not the pager's.
pub(crate) struct RayBuffers {
    rays: u64,
    colours: wgpu::Buffer,
    cursors: wgpu::Buffer,
    bindings: wgpu::BindGroup,
    /// Takes the feedback after each pass, and the colours after the last.
    readback: wgpu::Buffer,
}

impl Renderer {
    /// Waits for the exact picture of a volume, whatever the budgets are. It loads only the bricks that rays reach
    /// before they are opaque.
    ///
    /// It submits to the queue and updates the pager, so first submit the draws that have been prepared.
    pub fn converge(&mut self, id: VolumeId, view: &View) -> Result<Image, RenderError> {
        self.converge_with_progress(id, view, |_| {})
    }

    /// As [`converge`](Self::converge), and calls `progress` after each pass with the share of the rays that is
    /// done, from 0 to 1.
    pub fn converge_with_progress(
        &mut self,
        id: VolumeId,
        view: &View,
        mut progress: impl FnMut(f64),
    ) -> Result<Image, RenderError> {
        self.catch_up();
        self.send_feedback();
        let mut cast = loop {
            self.pager.report_rays(self.gpu.frame, &[], &[]);
            self.gpu.apply(self.pager.update_blocking()?);
            if let Some(cast) = self.cast(id, view)? {
                break cast;
            }
        };

        let mut image = Image::new(view.size);
        let (first, count) = (UVec2::from(cast.params.first_pixel), UVec2::from(cast.params.pixel_count));
        let tiles = Region::whole(count.extend(1)).tiles(UVec3::splat(TILE_SIDE));
        let tile_count = tiles.clone().count() as f64;
        let buffers = self.take_ray_buffers(count.min(UVec2::splat(TILE_SIDE)).element_product().into());
        for (done, tile) in tiles.enumerate() {
            let (first, count) = (first + tile.min.truncate(), tile.size().truncate());
            (cast.params.first_pixel, cast.params.pixel_count) = (first.into(), count.into());
            self.start_tile(&cast, &buffers);
            let mut started = 0;
            while let unfinished @ 1.. = self.pass(&cast, &buffers)? {
                self.gpu.apply(self.pager.update_blocking()?);
                started = unfinished.max(started);
                progress((done as f64 + 1.0 - f64::from(unfinished) / f64::from(started)) / tile_count);
            }
            self.read_colours(&buffers, first, count, &mut image)?;
        }
        self.ray_buffers = Some(buffers);
        progress(1.0);
        Ok(image)
    }

    fn take_ray_buffers(&mut self, rays: u64) -> RayBuffers {
        self.ray_buffers.take().filter(|buffers| buffers.rays >= rays).unwrap_or_else(|| {
            let (device, rays) = (&self.gpu.device, rays.next_power_of_two());
            let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
            let colours = buffer(device, "volpage ray colours", rays * COLOUR_BYTES, usage | BufferUsages::COPY_SRC);
            let cursors = buffer(device, "volpage ray cursors", rays * 4, usage);
            let bindings = bind_group(
                device,
                &self.pipelines.progress_layout,
                [colours.as_entire_binding(), cursors.as_entire_binding()],
            );
            let size = colours.size().max(self.feedback.marks.size());
            let readback =
                buffer(device, "volpage ray readback", size, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            RayBuffers { rays, colours, cursors, bindings, readback }
        })
    }

    fn start_tile(&self, cast: &Cast, buffers: &RayBuffers) {
        let Gpu { device, queue, .. } = &self.gpu;
        queue.write_buffer(&cast.uniforms, 0, bytemuck::bytes_of(&cast.params));
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.clear_buffer(&buffers.colours, 0, None);
        encoder.clear_buffer(&buffers.cursors, 0, None);
        queue.submit([encoder.finish()]);
    }

    /// Moves a tile's rays on, tells the pager where they stopped, and returns how many are unfinished.
    fn pass(&mut self, cast: &Cast, buffers: &RayBuffers) -> Result<u32, RenderError> {
        let Gpu { device, queue, frame, .. } = &self.gpu;
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipelines.compute(cast.variant, Pass::Exact));
        pass.set_bind_group(0, &cast.bindings, &[]);
        pass.set_bind_group(1, &buffers.bindings, &[]);
        let [width, height] = cast.params.pixel_count;
        pass.dispatch_workgroups(width.div_ceil(GROUP_SIDE), height.div_ceil(GROUP_SIDE), 1);
        drop(pass);

        let bytes = 4 * self.pager.feedback_words_in_use() as u64;
        encoder.copy_buffer_to_buffer(&self.feedback.marks, 0, &buffers.readback, 0, bytes);
        encoder.clear_buffer(&self.feedback.marks, 0, Some(bytes));
        queue.submit([encoder.finish()]);
        Mapping::start(&buffers.readback, bytes).read(device, &buffers.readback, |marks| {
            self.pager.report_rays(*frame, marks, &[cast.viewpoint]);
            marks[0]
        })
    }

    fn read_colours(
        &self,
        buffers: &RayBuffers,
        first: UVec2,
        count: UVec2,
        image: &mut Image,
    ) -> Result<(), RenderError> {
        let Gpu { device, queue, .. } = &self.gpu;
        let bytes = u64::from(count.element_product()) * COLOUR_BYTES;
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(&buffers.colours, 0, &buffers.readback, 0, bytes);
        queue.submit([encoder.finish()]);
        let (width, first, count) = (image.size().x as usize, first.as_usizevec2(), count.as_usizevec2());
        Mapping::start(&buffers.readback, bytes).read(device, &buffers.readback, |words| {
            let rows = image.pixels_mut().chunks_exact_mut(width).skip(first.y);
            for (row, colours) in rows.zip(bytemuck::cast_slice(words).chunks_exact(count.x)) {
                row[first.x..][..count.x].copy_from_slice(colours);
            }
        })
    }
}
