//! All that it takes to cast one view's rays at one instance.

use glam::UVec2;
use volpage_brick_cache::Pager;
use volpage_brick_cache::policy::{PoolId, Viewpoint};
use volpage_scene::{Sampling, View};

use super::Planner;
use super::light_grids::{GridContents, GridRequest};
use super::subject::{Residency, Subject, watch};
use crate::uniforms::{Params, RaySetup};
use crate::variant::{Needs, Switches};
use crate::{Asset, Content, Instance, RenderError};

pub(super) struct Drawable {
    pub(super) params: Params,
    pub(super) rays: RaySetup,
    pub(super) pool: PoolId,
    pub(super) needs: Needs,
    pub(super) shadows: Option<GridRequest>,
}

impl Planner {
    /// The surfaces or the media among `instances` that some pixels see. It tells the pager how they are seen.
    pub(super) fn drawables(
        &mut self,
        pager: &mut Pager,
        instances: &[Instance],
        surfaces: bool,
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Vec<Drawable>, RenderError> {
        view.validate()?;
        self.looks.refresh_palette(&self.profile)?;
        let mut drawables = Vec::new();
        let mut viewpoints = Vec::new();
        for instance in instances {
            let subject = self.subject(pager, instance)?;
            if subject.look.switches.has(Switches::SURFACE) != surfaces {
                continue;
            }
            let Some(mut drawable) = self.drawable(pager, &subject, view, pixels)? else { continue };
            drawable.rays.restrict_to(pixels);
            if drawable.rays.pixels[0].cmplt(drawable.rays.pixels[1]).all() {
                if let Content::Volume(id) = instance.content {
                    viewpoints.push(Viewpoint::new(
                        id,
                        view.as_seen_by_volume(instance.transform),
                        subject.look.revision,
                    ));
                }
                drawables.push(drawable);
            }
        }
        // That no ray marks anything is news too.
        if self.looks.all().any(|look| matches!(look.asset, Asset::Volume(_))) {
            self.viewpoints.get_or_insert_default().append(&mut viewpoints);
        }
        Ok(drawables)
    }

    /// `None` while there is nothing to draw.
    pub(super) fn drawable(
        &self,
        pager: &mut Pager,
        subject: &Subject,
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Option<Drawable>, RenderError> {
        let Subject { look, grid, .. } = subject;
        let Some(seen) = watch(pager, subject, view, pixels)? else { return Ok(None) };
        let Some(residency) = self.residency(pager, subject) else { return Ok(None) };
        let Residency { mut params, pool, needs, finest_level, .. } = residency;

        let mut sampling = Sampling::new(view, &grid.octree, grid.index_to_scene())?;
        sampling.finest_level = sampling.finest_level.max(finest_level);
        sampling.coarsest_level = sampling.coarsest_level.max(finest_level);
        let rays = params.aim(view, grid, &sampling)?;
        params.set_clip_planes(&look.clip_planes, grid);
        params.set_regions(&look.rois, finest_level, grid);
        if let Some(fire) = look.fire() {
            params.aim_light(fire.towards_light, grid.index_to_scene().matrix3);
        }
        let shadow_level = seen.shadow_level.map(|level| level.max(finest_level));
        params.light_scale = shadow_level.map_or(0.0, |level| 0.5f32.powi(level as i32));
        let shadows = shadow_level.and_then(|level| self.grid_request(pager, subject, &residency, level));
        let needs = needs.with(Switches::PARTED, view.part.is_some());
        Ok(Some(Drawable { params, rays, pool, needs, shadows }))
    }

    fn grid_request(&self, pager: &Pager, subject: &Subject, residency: &Residency, level: u32) -> Option<GridRequest> {
        let Subject { look, grid, .. } = subject;
        let axes = grid.index_to_scene().matrix3;
        let mut params = residency.params;
        params.aim_at_light(look.fire()?.towards_light, axes, level, !look.rois.is_empty());
        params.set_clip_planes(&look.clip_planes, grid);
        let smoke = match look.asset {
            Asset::Volume(id) => self.light_grids.still_version(pager, id, grid.octree, level),
            Asset::Clip(_) => residency.smoke?,
        };
        let contents = GridContents {
            look_revision: look.revision,
            level,
            light_step: params.direction,
            extinction: params.extinction,
            smoke,
        };
        let size = grid.octree.level_dims(level);
        Some(GridRequest {
            owner: subject.instance.content,
            contents,
            size,
            params,
            needs: residency.needs.for_light_grid(),
        })
    }
}
