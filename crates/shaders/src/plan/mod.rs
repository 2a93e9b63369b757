//! From a pager, some instances and a view to passes.

mod batches;
mod builder;
mod drawable;
mod exact;
mod host;
mod light_grids;
mod order;
mod probes;
mod subject;
mod warm_up;

use volpage_brick_cache::policy::{PoolId, Viewpoint};
use volpage_brick_cache::{Pager, Plan};
use volpage_scene::{ClipLook, View};

use self::builder::PassBuilder;
pub use self::exact::{ExactCounters, ExactTile};
use self::light_grids::LightGrids;
pub use self::probes::LensStyle;
use crate::looks::{LookKey, LookTable};
use crate::variant::Switches;
use crate::{
    Asset, DeviceProfile, GridId, Instance, LookId, Palette, PassList, PassTarget, Pipeline, Program, RenderError,
    Variant,
};

/// Says whether the back end has compiled a pipeline for the target in hand. Where the best one is not, and a
/// [warm-up](Planner::warm_up) has compiled a more general one, a planner takes that.
pub type IsCompiled<'a> = &'a dyn Fn(&Pipeline) -> bool;

/// Holds the looks, and makes each frame's passes.
pub struct Planner {
    profile: DeviceProfile,
    looks: LookTable,
    light_grids: LightGrids,
    /// The mixtures that warm-ups have listed for all looks together, with their pools. The most general come last.
    general_mixtures: Vec<(Vec<PoolId>, Variant)>,
    /// The frame of the last plan that the device took, unless the device is lost.
    applied_frame: Option<u64>,
    /// The views whose rays may mark the feedback. `None` if nothing has been planned that could.
    viewpoints: Option<Vec<Viewpoint>>,
}

impl Planner {
    /// A planner with no looks, for a device that holds no plan yet.
    pub fn new(profile: DeviceProfile) -> Self {
        Self {
            profile,
            looks: LookTable::default(),
            light_grids: LightGrids::default(),
            general_mixtures: Vec::new(),
            applied_frame: None,
            viewpoints: None,
        }
    }

    /// Moves to a device that holds no plan yet. The looks stay.
    pub fn set_device(&mut self, profile: DeviceProfile) {
        *self = Self { looks: std::mem::take(&mut self.looks), ..Self::new(profile) };
    }

    /// The device's profile.
    pub fn profile(&self) -> &DeviceProfile {
        &self.profile
    }

    /// The device's profile, to change.
    pub fn profile_mut(&mut self) -> &mut DeviceProfile {
        &mut self.profile
    }

    /// Notes that the device has taken a plan.
    pub fn note_applied(&mut self, plan: &Plan) {
        self.applied_frame = Some(plan.frame());
        self.light_grids.note_uploads(plan);
    }

    /// Notes that the device and the pager agree that the GPU is empty, as after the pager's `reset_gpu`.
    pub fn note_emptied(&mut self, pager: &Pager) {
        self.applied_frame = Some(pager.stats().frame);
    }

    /// Notes that the device does not hold what the pager has planned. Lists are empty until it takes another plan.
    pub fn note_out_of_step(&mut self) {
        self.applied_frame = None;
    }

    /// Whether the device holds every plan that the pager has made.
    pub fn is_in_step(&self, pager: &Pager) -> bool {
        self.applied_frame == Some(pager.stats().frame)
    }

    /// Lets go of what is no longer used. Call it before each frame's update.
    pub fn end_frame(&mut self, pager: &mut Pager) {
        self.looks.follow(pager);
        self.light_grids.end_frame(pager);
    }

    /// Takes the views that have been planned since the last call, to report with the feedback. `None` if nothing has
    /// been planned that could mark the feedback, so that the last report stands.
    pub fn take_viewpoints(&mut self) -> Option<Vec<Viewpoint>> {
        self.viewpoints.take()
    }

    /// What the looks put on the GPU, as of the last list.
    pub fn palette(&self) -> &Palette {
        self.looks.palette()
    }

    /// Whether a list may still name a light grid.
    pub fn keeps_grid(&self, id: GridId) -> bool {
        self.light_grids.keeps(id)
    }

    /// The look of an asset's instances that name none.
    pub fn own_look(&self, asset: Asset) -> Option<&ClipLook> {
        self.looks.get(LookKey::Own(asset)).map(|compiled| &compiled.look)
    }

    /// Sets an asset's [own look](Self::own_look).
    pub fn set_own_look(&mut self, pager: &mut Pager, asset: Asset, look: ClipLook) -> Result<(), RenderError> {
        self.looks.set(pager, LookKey::Own(asset), asset, look)
    }

    /// Adds a further look to an asset.
    pub fn add_look(&mut self, pager: &mut Pager, asset: Asset, look: ClipLook) -> Result<LookId, RenderError> {
        let id = self.looks.next_id();
        self.looks.set(pager, LookKey::Added(id), asset, look).map(|()| id)
    }

    /// Changes a look that was added.
    pub fn replace_look(&mut self, pager: &mut Pager, id: LookId, look: ClipLook) -> Result<(), RenderError> {
        let asset = self.looks.get(LookKey::Added(id)).ok_or(RenderError::UnknownLook(id))?.asset;
        self.looks.set(pager, LookKey::Added(id), asset, look)
    }

    /// Removes a look that was added, and gives it back.
    pub fn remove_look(&mut self, pager: &mut Pager, id: LookId) -> Option<ClipLook> {
        self.looks.remove(pager, LookKey::Added(id))
    }

    /// Drops the looks of assets that the pager no longer has.
    pub fn drop_unused_looks(&mut self, pager: &mut Pager) {
        self.looks.follow(pager);
    }

    /// Whether an instance's look is an isosurface.
    pub fn is_surface(&self, pager: &Pager, instance: &Instance) -> Result<bool, RenderError> {
        Ok(self.subject(pager, instance)?.look.switches.has(Switches::SURFACE))
    }

    /// The draws of those of `instances` whose look is an isosurface.
    pub fn surfaces(
        &mut self,
        pager: &mut Pager,
        instances: &[Instance],
        view: &View,
        target: &PassTarget,
        is_compiled: IsCompiled,
    ) -> Result<PassList, RenderError> {
        let drawables = self.drawables(pager, instances, true, view, all_pixels(view))?;
        let program = if target.has_depth { Program::Solid } else { Program::March };
        let mut builder = PassBuilder::new(self, pager, view, target, is_compiled);
        // The best order for a pass with no depth.
        let outcome = batches::of_surfaces(&drawables).iter().rev().try_for_each(|batch| builder.draw(program, batch));
        builder.finish(outcome)
    }

    /// The draws of all of `instances` but the isosurfaces, from the back to the front.
    pub fn media(
        &mut self,
        pager: &mut Pager,
        instances: &[Instance],
        view: &View,
        target: &PassTarget,
        is_compiled: IsCompiled,
    ) -> Result<PassList, RenderError> {
        let drawables = self.drawables(pager, instances, false, view, all_pixels(view))?;
        let mut builder = PassBuilder::new(self, pager, view, target, is_compiled);
        let outcome =
            batches::of_media(&drawables, view).iter().try_for_each(|batch| builder.draw(Program::March, batch));
        builder.finish(outcome)
    }
}

/// All of a view's pixels, as the first and the one past the last.
fn all_pixels(view: &View) -> [glam::UVec2; 2] {
    [glam::UVec2::ZERO, view.size]
}
