//! Draws of instances, for the host's opaque and transparent passes.

use glam::UVec2;
use volpage_brick_cache::PagerError;
use volpage_scene::View;

use super::cast::{Cast, all_pixels};
use super::draw::Recorded;
use super::looks::Paint;
use super::order::{Bounds, back_to_front};
use super::pipelines::Subject;
use super::variant::Switches;
use super::{Content, Draw, Instance, RenderError, Renderer, Target};

impl Renderer {
    /// Makes a draw of one volume or player from what is resident now. Missing bricks are drawn from their ancestors,
    /// and asked for. The first draw with a new kind of volume, look or target compiles a pipeline.
    ///
    /// Where a player's shadows have changed, it submits a compute pass that casts them.
    pub fn prepare(
        &mut self,
        instance: impl Into<Instance>,
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let instance = instance.into();
        if self.is_surface(&instance)? {
            self.prepare_surfaces(&[instance], view, target)
        } else {
            self.prepare_media(&[instance], view, target)
        }
    }

    /// As [`prepare`](Self::prepare), for those of `instances` whose look is an isosurface. Record it with the host's
    /// opaque meshes, in a pass [with depth](Target::with_depth), which is what puts them in order.
    pub fn prepare_surfaces(
        &mut self,
        instances: &[Instance],
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        self.surfaces_in(instances, view, None, &target.into().covering(view)?)
    }

    /// As [`prepare`](Self::prepare), for all of `instances` but the isosurfaces, in any order. They are drawn from the
    /// back to the front, and those that overlap are marched together. Record it after all that is opaque, and let it
    /// [stop at](Target::stopping_at) that depth.
    pub fn prepare_media(
        &mut self,
        instances: &[Instance],
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        self.media_in(instances, view, None, &target.into().covering(view)?)
    }

    /// An instance of every player, where its own transform puts it.
    pub fn players(&self) -> Vec<Instance> {
        self.pager.players().map(|(id, _)| id.into()).collect()
    }

    /// The [surfaces](Self::prepare_surfaces) and then the [media](Self::prepare_media) of all [players](Self::players).
    pub fn prepare_players(&mut self, view: &View, target: impl Into<Target>) -> Result<Draw, RenderError> {
        let players = self.players();
        let target = target.into();
        let mut draw = self.prepare_surfaces(&players, view, &target)?;
        draw.0.append(&mut self.prepare_media(&players, view, target)?.0);
        Ok(draw)
    }

    pub(crate) fn surfaces_in(
        &mut self,
        instances: &[Instance],
        view: &View,
        still: Option<[UVec2; 2]>,
        target: &Target,
    ) -> Result<Draw, RenderError> {
        let _span = tracing::info_span!("Renderer::prepare_surfaces", instances = instances.len()).entered();
        let mut casts = self.casts_of(instances, true, view, still)?;
        // The best that can be done for a pass with no depth.
        casts.sort_by(|a, b| b.rays.depth_bounds[0].total_cmp(&a.rays.depth_bounds[0]));
        let subject = if target.attachments.depth_format.is_some() { Subject::Solid } else { Subject::Volume };
        casts.iter().map(|cast| self.draw_volume(cast, subject, view, target)).collect::<Result<_, _>>().map(Draw)
    }

    pub(crate) fn media_in(
        &mut self,
        instances: &[Instance],
        view: &View,
        still: Option<[UVec2; 2]>,
        target: &Target,
    ) -> Result<Draw, RenderError> {
        let _span = tracing::info_span!("Renderer::prepare_media", instances = instances.len()).entered();
        target.stopping()?;
        let casts = self.casts_of(instances, false, view, still)?;
        let boxes: Vec<_> =
            casts.iter().map(|cast| Bounds { corners: cast.rays.corners, pixels: cast.params.pixels() }).collect();
        let mut encoder = None;
        let draws = back_to_front(&boxes, &view.camera).into_iter().map(|group| {
            match group.iter().map(|&index| &casts[index]).collect::<Vec<_>>()[..] {
                [cast] if cast.viewpoint.is_some() || cast.params.switches.has(Switches::MAXIMUM) => {
                    self.draw_volume(cast, Subject::Volume, view, target)
                }
                [cast] => self.draw_player(cast, view, target, &mut encoder),
                ref members => self.draw_mixture(members, view, target, &mut encoder),
            }
        });
        let draws = draws.collect::<Result<_, _>>();
        // Even after an error, since the light grids count on it.
        if let Some(encoder) = encoder {
            self.gpu.queue.submit([encoder.finish()]);
        }
        draws.map(Draw)
    }

    fn is_surface(&self, instance: &Instance) -> Result<bool, RenderError> {
        let transfer = match instance.content {
            Content::Volume(id) if self.pager.volume(id).is_none() => return Err(PagerError::UnknownVolume(id).into()),
            Content::Volume(id) => &self.looks.volumes.get(&id).ok_or(RenderError::NoLook(id))?.0,
            Content::Player(id) => match &self.parts_of(id)?.2.paint {
                Paint::Transfer(_, transfer) => transfer,
                Paint::Fire(_) => return Ok(false),
            },
        };
        Ok(transfer.switches.has(Switches::SURFACE))
    }

    /// Of the surfaces or the media in a frame, or in some pixels of a `still`. It tells the pager how they are seen.
    fn casts_of(
        &mut self,
        instances: &[Instance],
        surfaces: bool,
        view: &View,
        still: Option<[UVec2; 2]>,
    ) -> Result<Vec<Cast>, RenderError> {
        view.validate()?;
        // That no ray marks anything is news too.
        self.gpu.feedback.is_due |= !self.looks.volumes.is_empty();
        let mut casts = Vec::new();
        let pixels = still.unwrap_or(all_pixels(view));
        for instance in instances {
            let cast = match instance.content {
                _ if self.is_surface(instance)? != surfaces => continue,
                Content::Volume(id) => self.cast(id, instance.transform, view)?,
                Content::Player(id) => self.cast_player(id, instance.transform, view, pixels)?,
            };
            let Some(mut cast) = cast else { continue };
            cast.params.restrict_to(pixels);
            cast.params.switches = cast
                .params
                .switches
                .with(Switches::REPORTS, cast.viewpoint.is_some())
                .with(Switches::STILL, still.is_some());
            if cast.params.pixel_count.iter().all(|&count| count > 0) {
                self.gpu.feedback.viewpoints.extend(cast.viewpoint);
                casts.push(cast);
            }
        }
        Ok(casts)
    }

    fn draw_volume(
        &mut self,
        cast: &Cast,
        subject: Subject,
        view: &View,
        target: &Target,
    ) -> Result<Recorded, RenderError> {
        let (variant, _, volumes) = self.bind(cast);
        self.cover((subject, variant), (volumes, None), view, target)
    }
}
