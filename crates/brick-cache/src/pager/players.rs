//! What the host does with players.

use std::time::{Duration, Instant};

use glam::DAffine3;
use volpage_paging_policy::BrickKey;
use volpage_scene::Sight;

use super::seat::Seat;
use super::{Pace, Pager};
use crate::{ClipId, PagerError, Plan, Player, PlayerId, Playhead};

/// The views of one player that count in one frame.
const MAX_SIGHTS: usize = 16;

impl Pager {
    /// Adds an instance of a clip, which plays from its first frame in the clip's own place.
    ///
    /// Fails where the GPU budget cannot hold a few root bricks for each player, and names the least that works.
    pub fn add_player(&mut self, clip: ClipId) -> Result<PlayerId, PagerError> {
        let tiers = &mut self.tiers;
        let index = tiers.clip_index(clip).ok_or(PagerError::UnknownClip(clip))?;
        tiers.change_claim(index, |member| &mut member.players, tiers.clips[index].players + 1)?;
        let id = PlayerId(tiers.next_id);
        let source = &tiers.clips[index].clip;
        let playhead = Playhead::new(source.info().frames, source.frames_per_second());
        self.stage.seats.push(Seat::new(
            id,
            Player { playhead, transform: DAffine3::IDENTITY, strength: 1.0, clip, showing: None },
        ));
        tiers.next_id += 1;
        Ok(id)
    }

    /// Removes a player. Its clip's bricks stay cached.
    pub fn remove_player(&mut self, id: PlayerId) -> Option<Player> {
        let seat = self.stage.seats.remove(self.stage.index_of(id)?);
        let index = self.tiers.clip_index(seat.clip)?;
        self.tiers.change_claim(index, |member| &mut member.players, self.tiers.clips[index].players - 1).ok();
        Some(seat.player)
    }

    /// A player that was added.
    pub fn player(&self, id: PlayerId) -> Option<&Player> {
        self.stage.index_of(id).map(|index| &self.stage.seats[index].player)
    }

    /// A player, to move it or its play head. That shows from the next update on.
    pub fn player_mut(&mut self, id: PlayerId) -> Option<&mut Player> {
        self.stage.index_of(id).map(|index| &mut self.stage.seats[index].player)
    }

    /// Every player, by id.
    pub fn players(&self) -> impl ExactSizeIterator<Item = (PlayerId, &Player)> {
        self.stage.seats.iter().map(|seat| (seat.id, &seat.player))
    }

    /// Moves every play head on by the host's clock. Call it once a frame, before the update.
    pub fn advance(&mut self, elapsed: Duration) {
        self.stage.seats.iter_mut().for_each(|seat| seat.player.playhead.advance(elapsed));
        if !elapsed.is_zero() {
            self.stage.ticks.rotate_right(1);
            self.stage.ticks[0] = elapsed;
        }
    }

    /// Says how a player is seen, which decides the bricks of its coming frames. The sights given between two updates
    /// replace the earlier ones, and lapse after a few more. A player that nobody sees keeps only root bricks loaded.
    pub fn watch(&mut self, id: PlayerId, sight: Sight) -> Result<(), PagerError> {
        let index = self.stage.index_of(id).ok_or(PagerError::UnknownPlayer(id))?;
        let seat = &mut self.stage.seats[index];
        if !std::mem::replace(&mut seat.is_freshly_seen, true) {
            seat.sights.clear();
        }
        if seat.sights.len() < MAX_SIGHTS && !seat.sights.contains(&sight) {
            seat.sights.push(sight);
        }
        Ok(())
    }

    /// Drops every player's sights at once, as for a camera cut.
    pub fn forget_sights(&mut self) {
        self.stage.seats.iter_mut().for_each(|seat| seat.sights.clear());
    }

    /// Updates, and gives each plan to `apply`, until every player shows what is due with all the detail that the
    /// budgets hold. Later frames go on loading meanwhile and afterwards, so video is made at the pace of its slowest
    /// stage. A damaged frame is held, as ever.
    pub fn wait_for_players(&mut self, mut apply: impl FnMut(&Plan)) {
        // Only once, or a source that never rests would be waited for without end.
        self.tiers.take_in_changes();
        loop {
            apply(self.update_at(Pace::Awaiting));
            if self.stage.is_settled {
                return;
            }
            let Self { tiers, stage, agenda, plan, .. } = &*self;
            let awaited = |key: BrickKey| stage.awaited_layers.contains(&key.volume);
            let can_upload = agenda.lacking.iter().any(|&(key, _)| awaited(key) && tiers.can_upload(key));
            if plan.uploads.is_empty() || !can_upload {
                let _span = tracing::debug_span!("wait").entered();
                let start = Instant::now();
                self.loader.wait(awaited);
                self.stats.total_wait_time += start.elapsed();
            }
        }
    }
}
