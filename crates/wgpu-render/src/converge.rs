//! Exact pictures of views that need more than the cache holds. A ray that meets a missing brick saves its colour and
//! position, and goes on in a later pass once the brick is there.

use std::ops::Range;

use glam::{DAffine3, UVec2, UVec3};
use volpage_brick_cache::policy::VolumeId;
use volpage_octree::Region;
use volpage_scene::{Image, Proceed, View};
use wgpu::BufferUsages;

use super::cast::Cast;
use super::device::{bind_group, buffer};
use super::feedback::Mapping;
use super::pipelines::Pass;
use super::renderer::Gpu;
use super::shader::GROUP_SIDE;
use super::variant::Switches;
use super::{Content, Instance, RayWork, RenderError, Renderer, wgpu};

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
    /// before they are opaque. For a player it is [`converge_scene`](Self::converge_scene).
    ///
    /// It submits to the queue and updates the pager, so first submit the draws that have been prepared.
    pub fn converge(&mut self, instance: impl Into<Instance>, view: &View) -> Result<Image, RenderError> {
        self.converge_with_progress(instance, view, |_| {})
    }

    /// As [`converge`](Self::converge), and calls `progress` after each pass with the share of the rays that is
    /// done, from 0 to 1.
    pub fn converge_with_progress<P: Proceed>(
        &mut self,
        instance: impl Into<Instance>,
        view: &View,
        mut progress: impl FnMut(f64) -> P,
    ) -> Result<Image, RenderError> {
        let _span = tracing::info_span!("Renderer::converge").entered();
        let instance = instance.into();
        let Content::Volume(id) = instance.content else { return self.converge_scene(&[instance], view) };
        self.converge_volume(id, instance.transform, view, None, &mut |share| {
            progress(share).proceeds().then_some(()).ok_or(RenderError::Cancelled)
        })
    }

    /// Counts what the rays of a volume's exact picture do. It [converges](Self::converge) twice, so that where the
    /// bricks fit, no lookup finds one missing.
    pub fn count_work(&mut self, id: VolumeId, view: &View) -> Result<RayWork, RenderError> {
        let mut work = RayWork::default();
        self.converge(id, view)?;
        self.converge_volume(id, DAffine3::IDENTITY, view, Some(&mut work), &mut |_| Ok(())).map(|_| work)
    }

    fn converge_volume(
        &mut self,
        id: VolumeId,
        transform: DAffine3,
        view: &View,
        mut work: Option<&mut RayWork>,
        progress: &mut dyn FnMut(f64) -> Result<(), RenderError>,
    ) -> Result<Image, RenderError> {
        let instance = Instance::new(id, transform);
        self.wait_for_roots(&[instance])?;
        let Some(mut cast) = self.cast(id, transform, view)? else { return Ok(Image::new(view.size)) };
        cast.params.switches = cast.params.switches.with(Switches::COUNTS, work.is_some());
        let (variant, uniforms, volumes) = self.bind(&cast);
        let pipeline = self.gpu.pipelines.compute(variant, Pass::Exact);

        let is_software = self.gpu.device.adapter_info().device_type == wgpu::DeviceType::Cpu;
        let mut image = Image::new(view.size);
        let first = UVec2::from(cast.params.first_pixel);
        let count = UVec2::from(cast.params.pixel_count);
        let tiles = Region::whole(count.extend(1)).tiles(UVec3::splat(TILE_SIDE));
        let tile_count = tiles.clone().count() as f64;
        let buffers = self.take_ray_buffers(count.min(UVec2::splat(TILE_SIDE)).element_product().into());
        for (done, tile) in tiles.enumerate() {
            let first = first + tile.min.truncate();
            let count = tile.size().truncate();
            cast.params.first_pixel = first.into();
            cast.params.pixel_count = count.into();
            cast.params.row_step = if is_software { scattering_step(count.y.div_ceil(GROUP_SIDE)) } else { 1 };
            self.gpu.queue.write_buffer(&uniforms, 0, bytemuck::bytes_of(&cast.params));
            self.clear_rays(&buffers);
            let mut started = 0;
            while let unfinished @ 1.. = self.pass(&cast, (&pipeline, &volumes), &buffers, work.as_deref_mut())? {
                self.gpu.apply(self.pager.update_blocking()?);
                started = unfinished.max(started);
                progress((done as f64 + 1.0 - f64::from(unfinished) / f64::from(started)) / tile_count)?;
            }
            let spans = self.spans_drawn(&[instance], view, [first, first + count]);
            self.read_colours(&buffers, (first, count.x), &spans, &mut image)?;
        }
        self.gpu.ray_buffers = Some(buffers);
        progress(1.0)?;
        Ok(image)
    }

    /// Ends the frame, and updates with no demand from rays until the volumes among `instances` can be drawn.
    pub(crate) fn wait_for_roots(&mut self, instances: &[Instance]) -> Result<(), RenderError> {
        self.end_frame()?;
        loop {
            self.pager.report_rays(self.gpu.frame, &[], &[]);
            self.gpu.apply(self.pager.update_blocking()?);
            let is_awaited = |instance: &Instance| match instance.content {
                Content::Volume(id) => self.pager.volume(id).is_some() && self.pager.location(id).is_none(),
                Content::Player(_) => false,
            };
            if !instances.iter().any(is_awaited) {
                return Ok(());
            }
        }
    }

    fn take_ray_buffers(&mut self, rays: u64) -> RayBuffers {
        self.gpu.ray_buffers.take().filter(|buffers| buffers.rays >= rays).unwrap_or_else(|| {
            let device = &self.gpu.device;
            let rays = rays.next_power_of_two();
            let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
            let colours = buffer(device, "volpage ray colours", rays * COLOUR_BYTES, usage | BufferUsages::COPY_SRC);
            let cursors = buffer(device, "volpage ray cursors", rays * 4, usage);
            let bindings = bind_group(
                device,
                &self.gpu.pipelines.progress_layout,
                [colours.as_entire_binding(), cursors.as_entire_binding()],
            );
            let size = colours.size().max(self.gpu.feedback.marks.size());
            let readback =
                buffer(device, "volpage ray readback", size, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            RayBuffers { rays, colours, cursors, bindings, readback }
        })
    }

    fn clear_rays(&self, buffers: &RayBuffers) {
        let Gpu { device, queue, .. } = &self.gpu;
        let mut encoder = device.create_command_encoder(&Default::default());
        encoder.clear_buffer(&buffers.colours, 0, None);
        encoder.clear_buffer(&buffers.cursors, 0, None);
        queue.submit([encoder.finish()]);
    }

    /// Moves a tile's rays on, tells the pager where they stopped, and returns how many are unfinished.
    fn pass(
        &mut self,
        cast: &Cast,
        (pipeline, volumes): (&wgpu::ComputePipeline, &wgpu::BindGroup),
        buffers: &RayBuffers,
        work: Option<&mut RayWork>,
    ) -> Result<u32, RenderError> {
        let Gpu { device, queue, frame, feedback, .. } = &self.gpu;
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, volumes, &[]);
        pass.set_bind_group(1, &buffers.bindings, &[]);
        let [width, height] = cast.params.pixel_count;
        pass.dispatch_workgroups(width.div_ceil(GROUP_SIDE), height.div_ceil(GROUP_SIDE), 1);
        drop(pass);

        let bytes = 4 * self.pager.feedback_words_in_use() as u64;
        feedback.take_now(queue, encoder, &buffers.readback, bytes).read(device, &buffers.readback, |marks| {
            self.pager.report_rays(*frame, marks, cast.viewpoint.as_slice());
            work.into_iter().for_each(|work| work.add(&marks[1..]));
            marks[0]
        })
    }

    /// `spans` has the columns to read in each row of a tile, which starts at `first` and has this `width`.
    fn read_colours(
        &self,
        buffers: &RayBuffers,
        (first, width): (UVec2, u32),
        spans: &[Range<u32>],
        image: &mut Image,
    ) -> Result<(), RenderError> {
        let mut runs: Vec<Range<u32>> = Vec::new();
        for (row, span) in (0..).zip(spans).filter(|(_, span)| !span.is_empty()) {
            let [start, end] = [span.start, span.end].map(|column| row * width + column - first.x);
            match runs.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => runs.push(start..end),
            }
        }
        if runs.is_empty() {
            return Ok(());
        }
        let Gpu { device, queue, .. } = &self.gpu;
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut bytes = 0;
        for run in runs {
            let [start, size] = [run.start, run.end - run.start].map(|rays| u64::from(rays) * COLOUR_BYTES);
            encoder.copy_buffer_to_buffer(&buffers.colours, start, &buffers.readback, bytes, size);
            bytes += size;
        }
        queue.submit([encoder.finish()]);
        Mapping::start(&buffers.readback, bytes).read(device, &buffers.readback, |words| {
            let mut colours: &[[f32; 4]] = bytemuck::cast_slice(words);
            for (row, span) in (first.y..).zip(spans) {
                let (read, rest) = colours.split_at(span.len());
                image.row_mut(row)[span.start as usize..span.end as usize].copy_from_slice(read);
                colours = rest;
            }
        })
    }
}

/// A step that reaches each of `rows` once, and spreads any run of them over the whole.
///
/// A software driver gives each core one run of the work groups, and the top of a picture is often emptier than the bottom.
fn scattering_step(rows: u32) -> u32 {
    let is_coprime =
        |&step: &u32| (2..=step).all(|factor| !(step.is_multiple_of(factor) && rows.is_multiple_of(factor)));
    (rows * 5 / 8..rows).find(is_coprime).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scattering_reaches_every_row_of_a_tile() {
        for rows in 1..=TILE_SIDE / GROUP_SIDE {
            let mut reached = Vec::from_iter((0..rows).map(|row| row * scattering_step(rows) % rows));
            reached.sort_unstable();
            assert_eq!(reached, Vec::from_iter(0..rows));
        }
    }
}
