//! Adding assets, and giving them looks.

use volpage_brick_cache::policy::VolumeId;
use volpage_brick_cache::{Clip, ClipId, Volume};
use volpage_scene::{ClipLook, Look};

use super::{Asset, LookId, RenderError, Renderer};

impl Renderer {
    /// Adds a volume to the pager, with its own look.
    pub fn add(&mut self, volume: Volume, look: Look) -> Result<VolumeId, RenderError> {
        look.validate()?;
        let id = self.pager.add(volume)?;
        self.set_look(id, look).map(|()| id)
    }

    /// Removes a volume from the pager, with its looks, and gives it back.
    pub fn remove(&mut self, id: VolumeId) -> Option<Volume> {
        self.pager.remove(id).inspect(|_| self.planner.drop_unused_looks(&mut self.pager))
    }

    /// Changes a volume's own look, which its probes and the instances that name no other take. No resident brick is
    /// read again. Call it before the frame's update.
    pub fn set_look(&mut self, id: VolumeId, look: Look) -> Result<(), RenderError> {
        self.planner.set_own_look(&mut self.pager, id.into(), look.into())
    }

    /// A volume's own look.
    pub fn look(&self, id: VolumeId) -> Option<&Look> {
        if let ClipLook::Transfer(_, look) = self.planner.own_look(id.into())? { Some(look) } else { None }
    }

    /// Adds a clip to the pager, with its own look. Give it [players](volpage_brick_cache::Pager::add_player) to see it.
    pub fn add_clip(&mut self, clip: Clip, look: impl Into<ClipLook>) -> Result<ClipId, RenderError> {
        let id = self.pager.add_clip(clip)?;
        self.set_clip_look(id, look).map(|()| id).inspect_err(|_| drop(self.pager.remove_clip(id)))
    }

    /// Removes a clip from the pager, with its players and looks, and gives it back.
    pub fn remove_clip(&mut self, id: ClipId) -> Option<Clip> {
        self.pager.remove_clip(id).inspect(|_| self.planner.drop_unused_looks(&mut self.pager))
    }

    /// Changes a clip's own look, which the instances that name no other take, and so which channels are paged. No
    /// resident brick is read again. Call it before the frame's update.
    pub fn set_clip_look(&mut self, id: ClipId, look: impl Into<ClipLook>) -> Result<(), RenderError> {
        self.planner.set_own_look(&mut self.pager, id.into(), look.into())
    }

    /// A clip's own look.
    pub fn clip_look(&self, id: ClipId) -> Option<&ClipLook> {
        self.planner.own_look(id.into())
    }

    /// Gives a volume or a clip a further look, of any kind, for [instances](super::Instance::with_look) to take. The
    /// asset is paged for all its looks together, so they share its bricks. One that was added straight to the pager
    /// needs no look of its own. Call it before the frame's update.
    ///
    /// A volume holds one channel. A transfer function takes that one, and a fire look may name no other.
    pub fn add_look(&mut self, asset: impl Into<Asset>, look: impl Into<ClipLook>) -> Result<LookId, RenderError> {
        self.planner.add_look(&mut self.pager, asset.into(), look.into())
    }

    /// Changes a look that was [added](Self::add_look). Call it before the frame's update.
    pub fn replace_look(&mut self, id: LookId, look: impl Into<ClipLook>) -> Result<(), RenderError> {
        self.planner.replace_look(&mut self.pager, id, look.into())
    }

    /// Removes a look that was [added](Self::add_look), and gives it back.
    pub fn remove_look(&mut self, id: LookId) -> Option<ClipLook> {
        self.planner.remove_look(&mut self.pager, id)
    }
}
