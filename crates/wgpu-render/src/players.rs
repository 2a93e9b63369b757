//! Telling the pager how players are seen, and waiting for their frames.

use glam::UVec2;
use volpage_brick_cache::PlayerId;
use volpage_scene::View;

use super::renderer::Update;
use super::{Instance, RenderError, Renderer};

impl Renderer {
    /// An instance of every player, in its clip's own look and where its own transform puts it.
    pub fn players(&self) -> Vec<Instance> {
        self.pager.players().map(|(id, _)| id.into()).collect()
    }

    /// Tells the pager how `view` sees every player, as preparing their draws does. Use it for a view that is about to be
    /// shown, so that its detail is there in time.
    pub fn watch_players(&mut self, view: &View) -> Result<(), RenderError> {
        let players = self.players();
        self.planner.watch(&mut self.pager, &players, view, [UVec2::ZERO, view.size]).map(drop)
    }

    /// In place of [`update`](Self::update), waits until every player has the frame that is due, with all the detail
    /// that `view` needs and the budgets hold. Later frames go on loading while this one is drawn, so it suits video.
    pub fn wait_for_players(&mut self, view: &View) -> Result<(), RenderError> {
        self.wait_for_instances(&self.players(), view)
    }

    /// As [`wait_for_players`](Self::wait_for_players), for the players among `instances`, in those places and looks.
    /// Stills among them are paged as in an update, by the feedback that has arrived.
    pub fn wait_for_instances(&mut self, instances: &[Instance], view: &View) -> Result<(), RenderError> {
        self.end_frame()?;
        self.receive_feedback()?;
        self.wait_for_pixels(instances, view, [UVec2::ZERO, view.size]).map(drop)
    }

    /// Waits for what some pixels see of the players among `instances`, and returns those that are in sight.
    pub(crate) fn wait_for_pixels(
        &mut self,
        instances: &[Instance],
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Vec<PlayerId>, RenderError> {
        self.pager.forget_sights();
        let seen = self.planner.watch(&mut self.pager, instances, view, pixels)?;
        self.update_pager(Update::Players).map(|()| seen)
    }
}
