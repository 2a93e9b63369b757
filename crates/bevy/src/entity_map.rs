//! Keeps the pager's volumes, clips and players in step with the entities.

use std::collections::HashMap;

use bevy::camera::visibility::RenderLayers;
use bevy::math::DAffine3;
use bevy::prelude::*;
use volpage::{Clip, ClipId, ClipLook, Content, Instance, PlayerId, RenderError, Renderer, VolumeId};

use crate::{Playback, VolumeAsset};

/// An entity whose asset has loaded.
pub(crate) struct VolumeEntity<'a> {
    pub(crate) entity: Entity,
    pub(crate) asset: &'a VolumeAsset,
    pub(crate) look: &'a ClipLook,
    pub(crate) playback: &'a Playback,
    pub(crate) transform: DAffine3,
    /// The entity's render layers, or `None` while it is hidden.
    pub(crate) layers: Option<RenderLayers>,
}

impl VolumeEntity<'_> {
    /// The channel to page as a volume, whose rays ask only for what they reach. `None` if the entity needs a player.
    fn still_channel(&self) -> Option<usize> {
        match *self.look {
            ClipLook::Transfer(channel, _) => {
                Some(channel as usize).filter(|&channel| channel < self.asset.stills.len())
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum PagedId {
    Volume(VolumeId),
    Clip(ClipId),
}

/// The pager's entry for one asset in one look.
struct PagedEntry {
    /// The asset's clip. Its source's address tells loads apart, so that a reloaded asset starts anew.
    clip: Clip,
    still_channel: Option<usize>,
    look: ClipLook,
    /// The entry's id in the pager, or `None` if the pager refused it.
    paged: Option<PagedId>,
    is_used: bool,
}

impl PagedEntry {
    fn has_bricks_of(&self, volume: &VolumeEntity) -> bool {
        std::ptr::addr_eq(self.clip.source(), volume.asset.clip.source())
            && self.still_channel == volume.still_channel()
    }

    fn matches(&self, volume: &VolumeEntity) -> bool {
        self.has_bricks_of(volume) && self.look == *volume.look
    }

    /// Adds the entry to the pager, or changes its look there.
    fn add_or_set_look(&mut self, renderer: &mut Renderer, volume: &VolumeEntity) -> Result<(), RenderError> {
        self.look = volume.look.clone();
        match (self.paged, self.still_channel, self.look.clone()) {
            (Some(PagedId::Volume(id)), _, ClipLook::Transfer(_, look)) => renderer.set_look(id, look)?,
            (Some(PagedId::Clip(id)), _, look) => renderer.set_clip_look(id, look)?,
            (_, Some(channel), ClipLook::Transfer(_, look)) => {
                self.paged = Some(PagedId::Volume(renderer.add(volume.asset.stills[channel].clone(), look)?));
            }
            (_, _, look) => self.paged = Some(PagedId::Clip(renderer.add_clip(self.clip.clone(), look)?)),
        }
        Ok(())
    }
}

/// Maps entities to the pager's volumes, clips and players.
#[derive(Default)]
pub(crate) struct EntityMap {
    /// One entry for each asset and look in use.
    entries: Vec<PagedEntry>,
    /// Each entity's player, or `None` if the pager refused it.
    players: HashMap<(Entity, ClipId), Option<PlayerId>>,
    /// What to draw in this frame.
    pub(crate) instances: Vec<(Instance, RenderLayers)>,
}

impl EntityMap {
    pub(crate) fn sync(&mut self, renderer: &mut Renderer, volumes: &[VolumeEntity]) {
        self.assign_entries(renderer, volumes);
        self.instances.clear();
        let mut idle = std::mem::take(&mut self.players);
        for volume in volumes {
            let content = match self.entries.iter().find(|entry| entry.matches(volume)).and_then(|entry| entry.paged) {
                Some(PagedId::Volume(id)) => Some(Content::from(id)),
                Some(PagedId::Clip(clip)) => {
                    let add =
                        || renderer.pager_mut().add_player(clip).inspect_err(|error| log_error(volume, error)).ok();
                    let player = idle.remove(&(volume.entity, clip)).unwrap_or_else(add);
                    self.players.insert((volume.entity, clip), player);
                    player.inspect(|&id| set_playback(renderer, id, volume.playback)).map(Content::from)
                }
                None => None,
            };
            // Bevy allows singular and non-finite transforms, and one such entity must not cost the others their frame.
            let instance = content
                .filter(|_| volume.transform.inverse().is_finite())
                .map(|content| Instance::new(content, volume.transform));
            self.instances.extend(instance.zip(volume.layers.clone()));
        }
        let has_room = !idle.is_empty();
        idle.into_values().flatten().for_each(|id| _ = renderer.pager_mut().remove_player(id));
        if has_room {
            self.retry();
        }
    }

    /// Gives each entity an entry. A changed look takes over an entry that is no longer used, and so keeps its bricks.
    fn assign_entries(&mut self, renderer: &mut Renderer, volumes: &[VolumeEntity]) {
        self.entries.iter_mut().for_each(|entry| entry.is_used = volumes.iter().any(|volume| entry.matches(volume)));
        for volume in volumes {
            if self.entries.iter().any(|entry| entry.matches(volume)) {
                continue;
            }
            let index =
                self.entries.iter().position(|entry| !entry.is_used && entry.has_bricks_of(volume)).unwrap_or_else(
                    || {
                        let clip = volume.asset.clip.clone();
                        let look = volume.look.clone();
                        self.entries.push(PagedEntry {
                            clip,
                            still_channel: volume.still_channel(),
                            look,
                            paged: None,
                            is_used: true,
                        });
                        self.entries.len() - 1
                    },
                );
            self.entries[index].is_used = true;
            self.entries[index].add_or_set_look(renderer, volume).unwrap_or_else(|error| log_error(volume, &error));
        }
        let unused: Vec<_> =
            self.entries.extract_if(.., |entry| !entry.is_used).filter_map(|entry| entry.paged).collect();
        for paged in &unused {
            match *paged {
                PagedId::Volume(id) => drop(renderer.remove(id)),
                PagedId::Clip(id) => drop(renderer.pager_mut().remove_clip(id)),
            }
        }
        if !unused.is_empty() {
            self.retry();
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Forgets what the pager has refused, since there may be room for it now.
    pub(crate) fn retry(&mut self) {
        self.entries.retain(|entry| entry.paged.is_some());
        self.players.retain(|_, player| player.is_some());
    }
}

fn log_error(volume: &VolumeEntity, error: &dyn std::error::Error) {
    error!("{} cannot be drawn for entity {}: {error}", volume.asset.clip.source().name(), volume.entity);
}

fn set_playback(renderer: &mut Renderer, id: PlayerId, playback: &Playback) {
    let Some(player) = renderer.pager_mut().player_mut(id) else { return };
    player.strength = playback.strength;
    let playhead = &mut player.playhead;
    playhead.set_looping(playback.is_looping);
    playhead.set_blending(playback.is_blending);
    playhead.set_speed(playback.speed);
    playhead.seek(playback.seconds);
    if playback.is_paused { playhead.pause() } else { playhead.play() }
}
