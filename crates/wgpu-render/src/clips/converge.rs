//! Pictures of players that wait for their frames: for video, and for exact stills.

use glam::UVec2;
use volpage_brick_cache::PlayerId;
use volpage_octree::{Image, View};

use super::draw::Seen;
use crate::{Canvas, RenderError, Renderer};

/// A part of a picture is not split once it is this small, since its rays then all cross the same bricks.
const LEAST_PART_PIXELS: u32 = 4;

impl Renderer {
    /// In place of [`update`](Self::update), waits until every player has the frame that is due, with all the detail
    /// that `view` needs and the budgets hold. Later frames go on loading while this one is drawn, so it suits video.
    pub fn wait_for_players(&mut self, view: &View) -> Result<(), RenderError> {
        self.wait_for_part(&self.players_by_distance(view), view, [UVec2::ZERO, view.size]).map(drop)
    }

    /// Returns the players that the pixels see.
    fn wait_for_part(
        &mut self,
        players: &[PlayerId],
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Vec<PlayerId>, RenderError> {
        let mut seen = Vec::new();
        self.catch_up();
        self.send_feedback();
        self.pager.forget_sights();
        for &id in players {
            seen.extend(matches!(self.watch(id, view, pixels)?, Seen::With { .. }).then_some(id));
        }
        self.pager.wait_for_players(|plan| self.gpu.apply(plan));
        Ok(seen)
    }

    /// Waits for the exact picture of all players at their present times. A view that needs more than the GPU budget
    /// holds is drawn in parts. It fails if the bricks along one ray do not fit, or if one cannot be read.
    ///
    /// It submits to the queue and updates the pager, so first submit the draws that have been prepared.
    pub fn converge_players(&mut self, view: &View) -> Result<Image, RenderError> {
        view.validate()?;
        let (canvas, players) =
            (Canvas::new(&self.gpu.device, &self.gpu.queue, view.size)?, self.players_by_distance(view));
        let mut parts = vec![[UVec2::ZERO, view.size]];
        while let Some([first, end]) = parts.pop() {
            let seen = self.wait_for_part(&players, view, [first, end])?;
            if let Some(error) = seen.iter().find_map(|&id| self.pager.player_failure(id)) {
                return Err(error.clone().into());
            }
            let showing = |&id: &PlayerId| self.pager.player(id)?.showing();
            if seen.iter().all(|id| showing(id).is_some_and(|showing| showing.finest_level == 0 && !showing.is_held)) {
                canvas.draw_over(view, &self.prepare_part(&seen, view, [first, end], Canvas::TARGET)?)?;
            } else if (end - first).max_element() <= LEAST_PART_PIXELS {
                return Err(RenderError::Inexact);
            } else {
                let (axis, mut middle) = ((end - first).max_position(), [first, end]);
                let cut = first[axis].midpoint(end[axis]);
                (middle[0][axis], middle[1][axis]) = (cut, cut);
                parts.extend([[middle[0], end], [first, middle[1]]]);
            }
        }
        canvas.read()
    }
}
