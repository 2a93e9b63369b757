//! Keeps the pager's volumes, clips and players in step with the entities.

use std::collections::HashMap;

use bevy::camera::visibility::RenderLayers;
use bevy::math::DAffine3;
use bevy::prelude::*;
use volpage::{Clip, ClipId, ClipLook, Content, Instance, PlayerId, RenderError, Renderer, VolumeId};

use crate::{Playback, VolumeAsset};

/// An entity whose asset has loaded.
pub(crate) struct Actor<'a> {
    pub(crate) entity: Entity,
    pub(crate) asset: &'a VolumeAsset,
    pub(crate) look: &'a ClipLook,
    pub(crate) playback: &'a Playback,
    pub(crate) transform: DAffine3,
    /// `None` while it is hidden.
    pub(crate) layers: Option<RenderLayers>,
}

impl Actor<'_> {
    /// A still channel is a volume, whose rays ask only for what they reach. All else takes a player.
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
enum Paged {
    Volume(VolumeId),
    Clip(ClipId),
}

/// One asset in one look.
struct Part {
    /// It tells the asset's loads apart, so that one which is loaded again starts anew.
    clip: Clip,
    still_channel: Option<usize>,
    look: ClipLook,
    /// `None` if the pager refused it.
    paged: Option<Paged>,
    is_used: bool,
}

impl Part {
    fn has_bricks_of(&self, actor: &Actor) -> bool {
        std::ptr::addr_eq(self.clip.source(), actor.asset.clip.source()) && self.still_channel == actor.still_channel()
    }

    fn suits(&self, actor: &Actor) -> bool {
        self.has_bricks_of(actor) && self.look == *actor.look
    }

    /// Adds it to the pager, or changes its look there.
    fn dress(&mut self, renderer: &mut Renderer, actor: &Actor) -> Result<(), RenderError> {
        self.look = actor.look.clone();
        match (self.paged, self.still_channel, self.look.clone()) {
            (Some(Paged::Volume(id)), _, ClipLook::Transfer(_, look)) => renderer.set_look(id, look)?,
            (Some(Paged::Clip(id)), _, look) => renderer.set_clip_look(id, look)?,
            (_, Some(channel), ClipLook::Transfer(_, look)) => {
                self.paged = Some(Paged::Volume(renderer.add(actor.asset.stills[channel].clone(), look)?));
            }
            (_, _, look) => self.paged = Some(Paged::Clip(renderer.add_clip(self.clip.clone(), look)?)),
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Cast {
    parts: Vec<Part>,
    /// `None` for a player that the pager refused.
    players: HashMap<(Entity, ClipId), Option<PlayerId>>,
    /// What to draw in this frame.
    pub(crate) instances: Vec<(Instance, RenderLayers)>,
}

impl Cast {
    pub(crate) fn follow(&mut self, renderer: &mut Renderer, actors: &[Actor]) {
        self.assign_parts(renderer, actors);
        self.instances.clear();
        let mut idle = std::mem::take(&mut self.players);
        for actor in actors {
            let content = match self.parts.iter().find(|part| part.suits(actor)).and_then(|part| part.paged) {
                Some(Paged::Volume(id)) => Some(Content::from(id)),
                Some(Paged::Clip(clip)) => {
                    let add = || renderer.pager_mut().add_player(clip).inspect_err(|error| complain(actor, error)).ok();
                    let player = idle.remove(&(actor.entity, clip)).unwrap_or_else(add);
                    self.players.insert((actor.entity, clip), player);
                    player.inspect(|&id| wind(renderer, id, actor.playback)).map(Content::from)
                }
                None => None,
            };
            // Bevy lets a transform be anything, and one that is nowhere must not cost the others their frame.
            let instance = content
                .filter(|_| actor.transform.inverse().is_finite())
                .map(|content| Instance::new(content, actor.transform));
            self.instances.extend(instance.zip(actor.layers.clone()));
        }
        let has_room = !idle.is_empty();
        idle.into_values().flatten().for_each(|id| _ = renderer.pager_mut().remove_player(id));
        if has_room {
            self.retry();
        }
    }

    /// A look that has changed takes over a part that nobody has any more, and so keeps its bricks.
    fn assign_parts(&mut self, renderer: &mut Renderer, actors: &[Actor]) {
        self.parts.iter_mut().for_each(|part| part.is_used = actors.iter().any(|actor| part.suits(actor)));
        for actor in actors {
            if self.parts.iter().any(|part| part.suits(actor)) {
                continue;
            }
            let index =
                self.parts.iter().position(|part| !part.is_used && part.has_bricks_of(actor)).unwrap_or_else(|| {
                    let clip = actor.asset.clip.clone();
                    let look = actor.look.clone();
                    self.parts.push(Part {
                        clip,
                        still_channel: actor.still_channel(),
                        look,
                        paged: None,
                        is_used: true,
                    });
                    self.parts.len() - 1
                });
            self.parts[index].is_used = true;
            self.parts[index].dress(renderer, actor).unwrap_or_else(|error| complain(actor, &error));
        }
        let unused: Vec<_> = self.parts.extract_if(.., |part| !part.is_used).filter_map(|part| part.paged).collect();
        for paged in &unused {
            match *paged {
                Paged::Volume(id) => drop(renderer.remove(id)),
                Paged::Clip(id) => drop(renderer.pager_mut().remove_clip(id)),
            }
        }
        if !unused.is_empty() {
            self.retry();
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Forgets what the pager has refused, since there may be room for it now.
    pub(crate) fn retry(&mut self) {
        self.parts.retain(|part| part.paged.is_some());
        self.players.retain(|_, player| player.is_some());
    }
}

fn complain(actor: &Actor, error: &dyn std::error::Error) {
    error!("{} cannot be drawn for entity {}: {error}", actor.asset.clip.source().name(), actor.entity);
}

fn wind(renderer: &mut Renderer, id: PlayerId, playback: &Playback) {
    let Some(player) = renderer.pager_mut().player_mut(id) else { return };
    player.strength = playback.strength;
    let playhead = &mut player.playhead;
    playhead.set_looping(playback.is_looping);
    playhead.set_blending(playback.is_blending);
    playhead.set_speed(playback.speed);
    playhead.seek(playback.seconds);
    if playback.is_paused { playhead.pause() } else { playhead.play() }
}
