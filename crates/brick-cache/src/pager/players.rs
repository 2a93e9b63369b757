//! The host's calls that add, move and watch players.

use std::time::{Duration, Instant};

use glam::DAffine3;
use volpage_paging_policy::BrickKey;
use volpage_scene::Sight;

use super::player_entry::PlayerEntry;
use super::{Pager, UpdateMode};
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
        tiers.change_claim(index, |entry| &mut entry.players, tiers.clips[index].players + 1)?;
        let id = PlayerId(tiers.next_id);
        let source = &tiers.clips[index].clip;
        let playhead = Playhead::new(source.info().frames, source.frames_per_second());
        self.playback.players.push(PlayerEntry::new(
            id,
            Player { playhead, transform: DAffine3::IDENTITY, strength: 1.0, clip, showing: None },
        ));
        tiers.next_id += 1;
        Ok(id)
    }

    /// Removes a player. Its clip's bricks stay cached.
    pub fn remove_player(&mut self, id: PlayerId) -> Option<Player> {
        let entry = self.playback.players.remove(self.playback.index_of(id)?);
        let index = self.tiers.clip_index(entry.clip)?;
        self.tiers.change_claim(index, |entry| &mut entry.players, self.tiers.clips[index].players - 1).ok();
        Some(entry.player)
    }

    /// A player that was added.
    pub fn player(&self, id: PlayerId) -> Option<&Player> {
        self.playback.index_of(id).map(|index| &self.playback.players[index].player)
    }

    /// A player, to move it or its play head. The change shows from the next update on.
    pub fn player_mut(&mut self, id: PlayerId) -> Option<&mut Player> {
        self.playback.index_of(id).map(|index| &mut self.playback.players[index].player)
    }

    /// Every player, by id.
    pub fn players(&self) -> impl ExactSizeIterator<Item = (PlayerId, &Player)> {
        self.playback.players.iter().map(|entry| (entry.id, &entry.player))
    }

    /// Moves every play head on by the host's clock. Call this once a frame, before the update.
    pub fn advance(&mut self, elapsed: Duration) {
        self.playback.players.iter_mut().for_each(|entry| entry.player.playhead.advance(elapsed));
        if !elapsed.is_zero() {
            self.playback.frame_times.rotate_right(1);
            self.playback.frame_times[0] = elapsed;
        }
    }

    /// Says how a player is seen, which decides the bricks of its coming frames. The sights given between two updates
    /// replace the earlier ones, and lapse after a few more. A player that nobody sees keeps only root bricks loaded.
    pub fn watch(&mut self, id: PlayerId, sight: Sight) -> Result<(), PagerError> {
        let index = self.playback.index_of(id).ok_or(PagerError::UnknownPlayer(id))?;
        let entry = &mut self.playback.players[index];
        if !std::mem::replace(&mut entry.is_freshly_seen, true) {
            entry.sights.clear();
        }
        if entry.sights.len() < MAX_SIGHTS && !entry.sights.contains(&sight) {
            entry.sights.push(sight);
        }
        Ok(())
    }

    /// Drops every player's sights at once, as for a camera cut.
    pub fn forget_sights(&mut self) {
        self.playback.players.iter_mut().for_each(|entry| entry.sights.clear());
    }

    /// Updates, and gives each plan to `apply`, until every player shows what is due with all the detail that the
    /// budgets hold. Later frames go on loading meanwhile and afterwards, so video is made at the pace of its slowest
    /// stage. A damaged frame is held, as ever.
    pub fn wait_for_players(&mut self, mut apply: impl FnMut(&Plan)) {
        // Changes are read only once, or a source that never stops changing would be waited for without end.
        self.tiers.mark_changed_bricks();
        loop {
            apply(self.update_in(UpdateMode::AwaitPlayers));
            if self.playback.is_settled {
                return;
            }
            let Self { tiers, playback, work, plan, .. } = &*self;
            let awaited = |key: BrickKey| playback.awaited_layers.contains(&key.volume);
            let can_upload = work.pending.iter().any(|&(key, _)| awaited(key) && tiers.can_upload(key));
            if plan.uploads.is_empty() || !can_upload {
                let _span = tracing::debug_span!("wait").entered();
                let start = Instant::now();
                self.loader.wait(awaited);
                self.stats.total_wait_time += start.elapsed();
            }
        }
    }
}
