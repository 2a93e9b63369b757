//! A picture of the global octree and the regions in it.

use glam::DVec2;
use rayon::prelude::*;
use volpage_scene::{Detail, Image, TransferFunction, View, ViewError};

use crate::cast::{Caster, Light, Line, Span};
use crate::regions::Local;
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
        locals: &[&Local],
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

        let global =
            Caster::previewing(&self.nodes, self.nodes.shaded(transfer, |item| self.points[item].value()), depth);
        let locals = locals.iter().map(|local| {
            let shades = local.nodes.shaded(transfer, |item| self.points[local.indices[item] as usize].value());
            Caster::new(&local.nodes, shades, Some(Self::MAX_DEPTH))
        });
        let casters: Vec<_> = locals.chain([global]).collect();

        let mut image = Image::new(view.size);
        let columns = view.size.x as usize;
        let ray_at = camera.rays(view.size);
        image.pixels_mut().par_chunks_mut(columns * BAND_ROWS).enumerate().for_each(|(band, out)| {
            let rows = out.len() / columns;
            for (x, row) in (0..columns).flat_map(|x| (0..rows).map(move |row| (x, row))) {
                let ray = ray_at(DVec2::new(x as f64, (band * BAND_ROWS + row) as f64) + 0.5);
                let line = Line::new(ray, (width * pixels, growth * pixels));
                let slant = ray.direction.dot(camera.forward());
                if let Some(span) = line.clip(&self.nodes.grid, [near / slant, far / slant]) {
                    let mut light = Light::NONE;
                    cast(&casters, &line, span, &mut light);
                    out[row * columns + x] = light.colour.extend(1.0 - light.through).to_array();
                }
            }
        });
        Ok(image)
    }
}

/// The first caster that `span` meets draws its part, and the later ones share what is before and behind that.
fn cast(casters: &[Caster], line: &Line, span: Span, light: &mut Light) {
    if span[0] >= span[1] || light.is_opaque() {
        return;
    }
    let met = casters.iter().enumerate().find_map(|(index, caster)| Some((index, line.clip(caster.grid, span)?)));
    if let Some((index, part)) = met {
        cast(&casters[index + 1..], line, [span[0], part[0]], light);
        if !light.is_opaque() {
            casters[index].cast(line, part, light);
        }
        cast(&casters[index + 1..], line, [part[1], span[1]], light);
    }
}
