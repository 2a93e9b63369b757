//! A picture of the global octree and the regions in it.

use glam::DVec2;
use rayon::prelude::*;
use volpage_scene::{Detail, Image, TransferFunction, View, ViewError};

use crate::march::{Accumulator, MarchRay, OctreeMarcher, RaySpan};
use crate::regions::LocalTree;
use crate::{PointTree, PointsError};

/// A task draws so many rows, a column at a time, since neighbouring rays meet the same nodes.
const BAND_ROWS: usize = 8;

impl PointTree {
    /// Casts a ray for each pixel, on every core. The opacity that `transfer` gives is that of one point.
    ///
    /// Outside the regions, rays go no deeper than `depth`, where the root is 0. With `None` they go to the leaves, but
    /// not to cells that look smaller than a pixel, or than the view's [`Detail::PixelsPerVoxel`]. The view's depth range
    /// cuts them, and its step and jitter have no part in it.
    ///
    /// The first picture with another transfer function also takes a pass over the points.
    pub fn render(&self, view: &View, transfer: &TransferFunction, depth: Option<u32>) -> Result<Image, PointsError> {
        self.render_with(&self.regions.by_precedence(), view, transfer, depth)
    }

    pub(crate) fn render_with(
        &self,
        locals: &[&LocalTree],
        view: &View,
        transfer: &TransferFunction,
        depth: Option<u32>,
    ) -> Result<Image, PointsError> {
        view.validate()?;
        let camera = &view.camera;
        let [near, far] = view.near_and_far();
        let (width, growth) = camera.pixel_width(view.size.y);
        if camera.eye().abs().max_element().max(width) > 1e60 {
            return Err(ViewError::Scale.into());
        }
        let pixels = if let Detail::PixelsPerVoxel(pixels) = view.detail { pixels } else { 1.0 };

        let global = OctreeMarcher::previewing(
            &self.nodes,
            self.nodes.shaded(transfer, |item| self.points[item].value()),
            depth,
        );
        let locals = locals.iter().map(|local| {
            let shades = local.nodes.shaded(transfer, |item| self.points[local.indices[item] as usize].value());
            OctreeMarcher::new(&local.nodes, shades, Some(Self::MAX_DEPTH))
        });
        let marchers: Vec<_> = locals.chain([global]).collect();

        let mut image = Image::new(view.size);
        let columns = view.size.x as usize;
        let ray_at = camera.rays(view.size);
        image.pixels_mut().par_chunks_mut(columns * BAND_ROWS).enumerate().for_each(|(band, out)| {
            let rows = out.len() / columns;
            for (x, row) in (0..columns).flat_map(|x| (0..rows).map(move |row| (x, row))) {
                let ray = ray_at(DVec2::new(x as f64, (band * BAND_ROWS + row) as f64) + 0.5);
                let march_ray = MarchRay::new(ray, (width * pixels, growth * pixels));
                let slant = ray.direction.dot(camera.forward());
                if let Some(span) = march_ray.clip(&self.nodes.grid, [near / slant, far / slant]) {
                    let mut gathered = Accumulator::NONE;
                    cast(&marchers, &march_ray, span, &mut gathered);
                    out[row * columns + x] = gathered.colour.extend(1.0 - gathered.transmittance).to_array();
                }
            }
        });
        Ok(image)
    }
}

/// The first caster that `span` meets draws its part, and the later ones share what is before and behind that.
fn cast(marchers: &[OctreeMarcher], march_ray: &MarchRay, span: RaySpan, gathered: &mut Accumulator) {
    if span[0] >= span[1] || gathered.is_opaque() {
        return;
    }
    let met =
        marchers.iter().enumerate().find_map(|(index, marcher)| Some((index, march_ray.clip(marcher.grid, span)?)));
    if let Some((index, part)) = met {
        cast(&marchers[index + 1..], march_ray, [span[0], part[0]], gathered);
        if !gathered.is_opaque() {
            marchers[index].cast(march_ray, part, gathered);
        }
        cast(&marchers[index + 1..], march_ray, [part[1], span[1]], gathered);
    }
}
