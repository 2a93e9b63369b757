//! The rays of one tile of an exact picture. They are the picture's memory, not the pager's.

use std::ops::Range;

use volpage_scene::DepthImage;
use volpage_shaders::ExactTile;
use wgpu::BufferUsages;

use super::device::buffer;
use super::feedback::Mapping;
use super::gpu::Gpu;
use super::{Converged, RenderError, wgpu};

#[derive(Clone)]
pub(crate) struct RayBuffers {
    pub(crate) rays: wgpu::Buffer,
    /// Takes the feedback after each pass, and the picture after the last.
    pub(crate) readback: wgpu::Buffer,
}

impl Gpu {
    /// Buffers for a tile whose rays have not started, and end at `stops`.
    pub(crate) fn start_tile(&mut self, tile: &ExactTile, stops: Option<&DepthImage>) -> RayBuffers {
        let buffers = self.ray_buffers.take().filter(|buffers| buffers.rays.size() >= tile.buffer_bytes());
        let buffers = buffers.unwrap_or_else(|| {
            // Tiles vary a little from picture to picture, so there is room to spare.
            let growth = tile.status().end.next_power_of_two() as f64 / tile.status().end as f64;
            let [rays, picture] = [tile.buffer_bytes(), tile.status().end]
                .map(|bytes| ((bytes as f64 * growth) as u64).next_multiple_of(256));
            let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
            let readback_bytes = picture.max(self.feedback.marks.size());
            RayBuffers {
                rays: buffer(&self.device, "volpage rays", rays, usage),
                readback: buffer(
                    &self.device,
                    "volpage ray readback",
                    readback_bytes,
                    BufferUsages::MAP_READ | BufferUsages::COPY_DST,
                ),
            }
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.clear_buffer(&buffers.rays, 0, Some(tile.status().end));
        self.queue.submit([encoder.finish()]);
        if let Some(stops) = stops {
            let [first, end] = tile.pixels.map(|pixel| pixel.as_usizevec2());
            let rows = stops.distances().chunks(stops.size().x as usize).take(end.y).skip(first.y);
            let status: Vec<_> =
                rows.flat_map(|row| &row[first.x..end.x]).copied().map(ExactTile::stopped_at).collect();
            self.queue.write_buffer(&buffers.rays, tile.status().start, bytemuck::cast_slice(&status));
        }
        self.ray_buffers.insert(buffers).clone()
    }

    /// Reads a finished tile into `picture`. `spans` has the picture's columns to read in each of the tile's rows.
    pub(crate) fn read_tile(
        &self,
        buffers: &RayBuffers,
        tile: &ExactTile,
        spans: &[Range<u32>],
        picture: &mut Converged,
    ) -> Result<(), RenderError> {
        let first = tile.pixels[0];
        // Runs of the tile's pixels, in its own order.
        let mut runs: Vec<Range<u32>> = Vec::new();
        for (row, span) in (0..).zip(spans).filter(|(_, span)| !span.is_empty()) {
            let [start, end] = [span.start, span.end].map(|column| row * tile.size().x + column - first.x);
            match runs.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => runs.push(start..end),
            }
        }
        if runs.is_empty() {
            return Ok(());
        }
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut bytes = 0;
        for section in [tile.picture()].into_iter().chain(tile.has_depth.then(|| tile.status())) {
            for run in &runs {
                let [start, size] =
                    [run.start, run.end - run.start].map(|rays| u64::from(rays) * ExactTile::ELEMENT_BYTES);
                encoder.copy_buffer_to_buffer(&buffers.rays, section.start + start, &buffers.readback, bytes, size);
                bytes += size;
            }
        }
        self.queue.submit([encoder.finish()]);
        Mapping::start(&buffers.readback, bytes).read(&self.device, &buffers.readback, |words| {
            let elements: &[[u32; 4]] = bytemuck::cast_slice(words);
            let (mut colours, statuses) = elements.split_at(runs.iter().map(|run| run.len()).sum());
            let mut statuses = statuses.iter();
            for (row, span) in (first.y..).zip(spans) {
                let (read, rest) = colours.split_at(span.len());
                let pixels = &mut picture.image.row_mut(row)[span.start as usize..][..span.len()];
                pixels.copy_from_slice(bytemuck::cast_slice(read));
                if let Some(depth) = &mut picture.depth {
                    let start = row as usize * depth.size().x as usize + span.start as usize;
                    for ((pixel, distance), &status) in
                        pixels.iter().zip(&mut depth.distances_mut()[start..]).zip(&mut statuses)
                    {
                        *distance = ExactTile::depth(status, pixel[3]);
                    }
                }
                colours = rest;
            }
        })
    }
}
