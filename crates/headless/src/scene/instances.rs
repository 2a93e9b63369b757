//! Puts a scene's volumes into a renderer, and keeps them at the scene's time. Each file is paged once, and each of its
//! instances has a look of its own.

use volpage::{
    BrickSource, Clip, ClipId, ClipLook, Content, Instance, Layer, LookId, Pager, PlayerId, Playhead, RenderError,
    Renderer, Volume, VolumeId,
};

use super::{LoadedScene, LookFactors, PlacedVolume, frame_at};

/// Which files are paged as clips, with a player for each instance. The rest are paged as volumes, whose rays ask only
/// for the bricks that they reach.
#[derive(Clone, Copy, PartialEq)]
pub enum PlayerUse {
    /// Files with a look of two channels, and sequences that are fire or blend their frames.
    WhereNeeded,
    /// Files with a look of two channels, and all sequences.
    ForSequences,
    /// All files.
    Always,
}

/// A scene's assets, looks and instances in one renderer.
pub struct SceneInstances {
    /// An instance for each of the scene's volumes, in their order.
    instances: Vec<Instance>,
    /// The clip of each file that is paged as one.
    clips: Vec<Option<ClipId>>,
    layers: Vec<PagedLayer>,
}

/// One frame and channel of a file that is not paged as a clip.
struct PagedLayer {
    file: usize,
    layer: Layer,
    id: VolumeId,
    looks: LookCache,
}

/// The looks of one asset, so that instances which look the same share one.
#[derive(Default)]
struct LookCache(Vec<(ClipLook, LookId)>);

impl LookCache {
    fn get_or_add(
        &mut self,
        look: &ClipLook,
        add: impl FnOnce(ClipLook) -> Result<LookId, RenderError>,
    ) -> Result<LookId, RenderError> {
        if let Some((_, id)) = self.0.iter().find(|(known, _)| known == look) {
            return Ok(*id);
        }
        let id = add(look.clone())?;
        self.0.push((look.clone(), id));
        Ok(id)
    }
}

impl SceneInstances {
    /// Adds the scene to `renderer`, with its clock stopped at `clock`.
    pub fn add(
        renderer: &mut Renderer,
        scene: &LoadedScene,
        players: PlayerUse,
        clock: f64,
    ) -> Result<Self, RenderError> {
        let mut added = Self { instances: Vec::new(), clips: vec![None; scene.files.len()], layers: Vec::new() };
        let mut is_clip = vec![false; scene.files.len()];
        for volume in &scene.volumes {
            is_clip[volume.file] |= needs_player(scene, volume, players);
        }
        let mut clip_looks = Vec::from_iter(scene.files.iter().map(|_| LookCache::default()));
        for (volume, position) in scene.volumes.iter().zip(scene.positions(clock)) {
            let instance = if is_clip[volume.file] {
                added.add_player(renderer, scene, volume, &mut clip_looks[volume.file])?
            } else {
                added.layer_instance(renderer, scene, volume, layer_at(scene, volume, position))?
            };
            added.instances.push(instance);
        }
        added.seek(renderer, scene, clock)?;
        Ok(added)
    }

    /// An instance for each of the scene's volumes, in their order.
    pub fn instances(&self) -> &[Instance] {
        &self.instances
    }

    /// Changes the multipliers of the instance with this index.
    pub fn set_factors(&mut self, index: usize, factors: LookFactors) {
        self.instances[index] = with_factors(self.instances[index], factors);
    }

    /// The player of the instance with this index, if it has one.
    pub fn player(&self, index: usize) -> Option<PlayerId> {
        match self.instances.get(index)?.content {
            Content::Player(id) => Some(id),
            _ => None,
        }
    }

    /// Calls `change` with each play head, and with the index of its instance.
    pub fn change_playheads(&self, pager: &mut Pager, mut change: impl FnMut(usize, &mut Playhead)) {
        for index in 0..self.instances.len() {
            if let Some(player) = self.player(index).and_then(|id| pager.player_mut(id)) {
                change(index, &mut player.playhead);
            }
        }
    }

    /// Sets how fast the scene's clock runs, which decides what players prefetch.
    pub fn set_speed(&self, pager: &mut Pager, scene: &LoadedScene, speed: f64) {
        self.change_playheads(pager, |index, playhead| playhead.set_speed(speed * scene.volumes[index].timing.speed));
    }

    /// Moves every instance to a time of the scene's clock, in frames.
    pub fn seek(&mut self, renderer: &mut Renderer, scene: &LoadedScene, clock: f64) -> Result<(), RenderError> {
        let positions = Vec::from_iter(scene.positions(clock));
        self.change_playheads(renderer.pager_mut(), |index, playhead| playhead.seek_frame(positions[index]));

        let unplayed = scene.volumes.iter().enumerate().filter(|(_, volume)| self.clips[volume.file].is_none());
        let due = Vec::from_iter(unplayed.map(|(index, volume)| (index, layer_at(scene, volume, positions[index]))));
        let is_due = |paged: &PagedLayer| {
            due.iter().any(|&(index, layer)| scene.volumes[index].file == paged.file && layer == paged.layer)
        };
        // Removals come first, to free budget for the additions.
        for paged in self.layers.extract_if(.., |paged| !is_due(paged)) {
            renderer.remove(paged.id);
        }
        for (index, layer) in due {
            let volume = &scene.volumes[index];
            if scene.info_of(volume).frames > 1 {
                self.instances[index] = self.layer_instance(renderer, scene, volume, layer)?;
            }
        }
        Ok(())
    }

    fn add_player(
        &mut self,
        renderer: &mut Renderer,
        scene: &LoadedScene,
        volume: &PlacedVolume,
        looks: &mut LookCache,
    ) -> Result<Instance, RenderError> {
        let clip = match self.clips[volume.file] {
            Some(clip) => clip,
            None => renderer.add_clip(Clip::new(scene.files[volume.file].clone())?, volume.look.clone())?,
        };
        self.clips[volume.file] = Some(clip);
        let id = renderer.pager_mut().add_player(clip)?;
        let player = renderer.pager_mut().player_mut(id).expect("the player has just been added");
        player.transform = volume.transform;
        player.playhead.set_speed(0.0);
        player.playhead.set_looping(volume.timing.loops);
        player.playhead.set_blending(volume.timing.blends);

        let instance = with_factors(id.into(), volume.factors);
        if renderer.clip_look(clip) == Some(&volume.look) {
            return Ok(instance);
        }
        Ok(instance.with_look(looks.get_or_add(&volume.look, |look| renderer.add_look(clip, look))?))
    }

    /// Makes an instance of one layer, and adds the layer and the look unless they are there.
    fn layer_instance(
        &mut self,
        renderer: &mut Renderer,
        scene: &LoadedScene,
        volume: &PlacedVolume,
        layer: Layer,
    ) -> Result<Instance, RenderError> {
        let file = volume.file;
        let known = self.layers.iter().position(|paged| paged.file == file && paged.layer == layer);
        let index = known.unwrap_or(self.layers.len());
        if known.is_none() {
            let id = renderer.pager_mut().add(Volume::from_layer(scene.files[file].clone(), layer)?)?;
            self.layers.push(PagedLayer { file, layer, id, looks: LookCache::default() });
        }
        let PagedLayer { id, looks, .. } = &mut self.layers[index];
        let look = looks.get_or_add(&volume.look, |look| renderer.add_look(*id, look))?;
        Ok(with_factors(Instance::new(*id, volume.transform).with_look(look), volume.factors))
    }
}

fn with_factors(instance: Instance, factors: LookFactors) -> Instance {
    instance.with_tint(factors.tint).with_density(factors.density).with_brightness(factors.brightness)
}

/// The channel of a look that draws exactly one.
fn only_channel(look: &ClipLook) -> Option<u32> {
    let channels = match look {
        ClipLook::Transfer(channel, _) => return Some(*channel),
        _ => look.visible_values(),
    };
    let first = channels.first()?.0;
    channels.iter().all(|(channel, _)| *channel == first).then_some(first)
}

fn needs_player(scene: &LoadedScene, volume: &PlacedVolume, players: PlayerUse) -> bool {
    let is_sequence = scene.files[volume.file].info().frames > 1;
    let is_played = match players {
        PlayerUse::WhereNeeded => is_sequence && (volume.timing.blends || matches!(volume.look, ClipLook::Fire(_))),
        PlayerUse::ForSequences => is_sequence,
        PlayerUse::Always => true,
    };
    is_played || only_channel(&volume.look).is_none()
}

fn layer_at(scene: &LoadedScene, volume: &PlacedVolume, position: f64) -> Layer {
    let frame = frame_at(position, scene.info_of(volume).frames, volume.timing.loops);
    Layer::new(frame, only_channel(&volume.look).expect("any other look is played"))
}
