//! Keeps the pager's volumes, clips and players in step with the entities.

use std::collections::HashMap;

use bevy::camera::visibility::RenderLayers;
use bevy::math::DAffine3;
use bevy::prelude::*;
use volpage::{Asset, Clip, ClipId, ClipLook, Content, Instance, LookId, PlayerId, Renderer};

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

/// One of the looks that an asset's entities have.
struct LookEntry {
    look: ClipLook,
    /// The look's id in the renderer, or `None` if the renderer refused it.
    id: Option<LookId>,
    is_used: bool,
}

/// The pager's entry for one asset, whose bricks all its looks share.
struct PagedEntry {
    /// The asset's clip. Its source's address tells loads apart, so that a reloaded asset starts anew.
    clip: Clip,
    still_channel: Option<usize>,
    /// The entry's id in the pager, or `None` if the pager refused it.
    paged: Option<Asset>,
    looks: Vec<LookEntry>,
}

impl PagedEntry {
    fn new(renderer: &mut Renderer, volume: &VolumeEntity) -> Self {
        let clip = volume.asset.clip.clone();
        let still_channel = volume.still_channel();
        let paged = match still_channel {
            Some(channel) => renderer.pager_mut().add(volume.asset.stills[channel].clone()).map(Asset::from),
            None => renderer.pager_mut().add_clip(clip.clone()).map(Asset::from),
        };
        let paged = paged.inspect_err(|error| log_error(volume, error)).ok();
        Self { clip, still_channel, paged, looks: Vec::new() }
    }

    fn has_bricks_of(&self, volume: &VolumeEntity) -> bool {
        std::ptr::addr_eq(self.clip.source(), volume.asset.clip.source())
            && self.still_channel == volume.still_channel()
    }

    fn find_look(&self, look: &ClipLook) -> Option<&LookEntry> {
        self.looks.iter().find(|entry| entry.look == *look)
    }

    /// Keeps the looks that the asset's entities have now. A changed look takes over one that is no longer used.
    fn sync_looks(&mut self, renderer: &mut Renderer, asset: Asset, volumes: &[VolumeEntity]) {
        let own: Vec<_> = volumes.iter().filter(|volume| self.has_bricks_of(volume)).collect();
        self.looks.iter_mut().for_each(|entry| entry.is_used = own.iter().any(|volume| *volume.look == entry.look));
        for volume in own {
            if self.find_look(volume.look).is_some() {
                continue;
            }
            let unused = self.looks.iter().position(|entry| !entry.is_used);
            let old = unused.and_then(|index| self.looks.swap_remove(index).id);
            let outcome = match old {
                Some(id) => renderer.replace_look(id, volume.look.clone()).map(|()| id),
                None => renderer.add_look(asset, volume.look.clone()),
            };
            let id = outcome.inspect_err(|error| log_error(volume, error)).ok().or(old);
            self.looks.push(LookEntry { look: volume.look.clone(), id, is_used: true });
        }
        for id in self.looks.extract_if(.., |entry| !entry.is_used).filter_map(|entry| entry.id) {
            renderer.remove_look(id);
        }
    }
}

/// Maps entities to the pager's volumes, clips and players.
#[derive(Default)]
pub(crate) struct EntityMap {
    /// One entry for each asset in use.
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
            let entry = self.entries.iter().find(|entry| entry.has_bricks_of(volume));
            let Some((asset, look)) = entry.and_then(|entry| entry.paged.zip(entry.find_look(volume.look)?.id)) else {
                continue;
            };
            let content = match asset {
                Asset::Volume(id) => Some(Content::from(id)),
                Asset::Clip(clip) => {
                    let add =
                        || renderer.pager_mut().add_player(clip).inspect_err(|error| log_error(volume, error)).ok();
                    let player = idle.remove(&(volume.entity, clip)).unwrap_or_else(add);
                    self.players.insert((volume.entity, clip), player);
                    player.inspect(|&id| set_playback(renderer, id, volume.playback)).map(Content::from)
                }
                _ => None,
            };
            // Bevy allows singular and non-finite transforms, and one such entity must not cost the others their frame.
            let instance = content
                .filter(|_| volume.transform.inverse().is_finite())
                .map(|content| Instance::new(content, volume.transform).with_look(look));
            self.instances.extend(instance.zip(volume.layers.clone()));
        }
        let has_room = !idle.is_empty();
        idle.into_values().flatten().for_each(|id| _ = renderer.pager_mut().remove_player(id));
        if has_room {
            self.retry();
        }
    }

    /// Gives each entity's asset an entry with the entity's look, and removes the entries that no entity has.
    fn assign_entries(&mut self, renderer: &mut Renderer, volumes: &[VolumeEntity]) {
        let is_unused = |entry: &mut PagedEntry| !volumes.iter().any(|volume| entry.has_bricks_of(volume));
        let unused: Vec<_> = self.entries.extract_if(.., is_unused).filter_map(|entry| entry.paged).collect();
        for &asset in &unused {
            match asset {
                Asset::Volume(id) => drop(renderer.remove(id)),
                Asset::Clip(id) => drop(renderer.remove_clip(id)),
                _ => {}
            }
        }
        if !unused.is_empty() {
            self.retry();
        }
        for volume in volumes {
            if !self.entries.iter().any(|entry| entry.has_bricks_of(volume)) {
                self.entries.push(PagedEntry::new(renderer, volume));
            }
        }
        for entry in &mut self.entries {
            entry.paged.into_iter().for_each(|asset| entry.sync_looks(renderer, asset, volumes));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Forgets what the pager has refused, since there may be room for it now.
    pub(crate) fn retry(&mut self) {
        self.entries.retain(|entry| entry.paged.is_some());
        self.entries.iter_mut().for_each(|entry| entry.looks.retain(|look| look.id.is_some()));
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
