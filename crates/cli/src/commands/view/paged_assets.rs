//! Keeps the pager's volumes, clips and probes in step with the viewer's scene.

use std::sync::Arc;

use volpage::{
    BrickSource, BrickState, Clip, ClipId, ClipLook, Geometry, Instance, Layer, Look, Pager, PagerError, PlayerId,
    Probe, ProbeId, RenderError, Renderer, Role, Shape, View, Volume, VolumeId,
};

use super::state::scene::{ToolKind, ViewerScene};

/// What a paged volume is for. Slices have a volume of their own, since they show the values that rays skip.
#[derive(Clone, Copy, PartialEq)]
enum VolumePurpose {
    Medium(u32),
    Slices,
}

struct ViewerVolume {
    purpose: VolumePurpose,
    shown: (Layer, VolumeId),
    /// Another frame or channel, which replaces the shown one once its probes' bricks are resident. Shown any sooner,
    /// it would be a blur.
    pending: Option<(Layer, VolumeId)>,
}

impl ViewerVolume {
    fn ids(&self) -> impl Iterator<Item = VolumeId> + use<> {
        [Some(self.shown), self.pending].into_iter().flatten().map(|(_, id)| id)
    }
}

struct ViewerClip {
    /// The channel of a transfer function, or `None` for a fire look.
    channel: Option<u32>,
    clip: ClipId,
    player: PlayerId,
}

struct PlacedProbe {
    id: ProbeId,
    kind: ToolKind,
    volume: VolumeId,
    /// The distance from the eye.
    distance: f64,
}

/// Sequences and fire are played whole by players. Everything else is a volume of one frame.
pub struct PagedAssets {
    source: Arc<dyn BrickSource>,
    volumes: Vec<ViewerVolume>,
    clips: Vec<ViewerClip>,
    probes: Vec<PlacedProbe>,
}

impl PagedAssets {
    pub fn new(source: Arc<dyn BrickSource>) -> Self {
        Self { source, volumes: Vec::new(), clips: Vec::new(), probes: Vec::new() }
    }

    /// Adds, changes and removes assets to match `scene`. Goes on after a failure, and returns the errors.
    pub fn sync(&mut self, scene: &ViewerScene, view: &View, renderer: &mut Renderer) -> Vec<RenderError> {
        let is_played = scene.timeline.frames > 1 || scene.is_fire();
        let clips = if is_played { scene.whole_looks() } else { Vec::new() };
        let mut volumes = Vec::new();
        if (scene.shows_whole && !is_played) || scene.tools_on(ToolKind::Lens).next().is_some() {
            volumes.extend(scene.looks().map(|(channel, look)| (VolumePurpose::Medium(channel), channel, look)));
        }
        if scene.tools_on(ToolKind::Slice).next().is_some() {
            volumes.push((
                VolumePurpose::Slices,
                scene.channel(),
                scene.channels[&scene.channel()].of_slices().with_tolerance(scene.tolerance),
            ));
        }

        // Removals come first, to free budget for the additions.
        for clip_entry in
            self.clips.extract_if(.., |clip_entry| clips.iter().all(|look| channel_of(look) != clip_entry.channel))
        {
            renderer.pager_mut().remove_clip(clip_entry.clip);
        }
        for volume_entry in self
            .volumes
            .extract_if(.., |volume_entry| volumes.iter().all(|(purpose, ..)| *purpose != volume_entry.purpose))
        {
            volume_entry.ids().for_each(|id| drop(renderer.remove(id)));
        }
        let mut errors =
            Vec::from_iter(clips.into_iter().filter_map(|look| self.sync_clip(look, scene, renderer).err()));
        for (purpose, channel, look) in volumes {
            errors.extend(self.sync_volume(purpose, Layer::new(scene.timeline.frame(), channel), look, renderer).err());
        }
        errors.extend(self.place_probes(scene, view, renderer).err());
        errors
    }

    /// Whether another frame or channel is still to come.
    pub fn is_waiting(&self) -> bool {
        self.volumes.iter().any(|volume_entry| volume_entry.pending.is_some())
    }

    /// The volumes and players that are drawn whole.
    pub fn whole_instances(&self, scene: &ViewerScene) -> Vec<Instance> {
        let is_still = scene.shows_whole && scene.timeline.frames == 1 && !scene.is_fire();
        let volumes =
            self.volumes.iter().filter(|volume_entry| is_still && volume_entry.purpose != VolumePurpose::Slices);
        volumes
            .map(|volume_entry| volume_entry.shown.1.into())
            .chain(self.clips.iter().map(|clip_entry| clip_entry.player.into()))
            .collect()
    }

    pub fn volumes(&self) -> impl Iterator<Item = VolumeId> {
        self.volumes.iter().map(|volume_entry| volume_entry.shown.1)
    }

    /// The probes of one kind that are to be drawn, back to front.
    pub fn probes(&self, kind: ToolKind) -> impl Iterator<Item = ProbeId> {
        let is_shown = move |probe: &&PlacedProbe| probe.kind == kind && self.volumes().any(|id| id == probe.volume);
        self.probes.iter().filter(is_shown).map(|probe| probe.id)
    }

    fn sync_clip(&mut self, look: ClipLook, scene: &ViewerScene, renderer: &mut Renderer) -> Result<(), RenderError> {
        let channel = channel_of(&look);
        let player = match self.clips.iter().find(|clip_entry| clip_entry.channel == channel) {
            Some(clip_entry) => renderer.set_clip_look(clip_entry.clip, look).map(|()| clip_entry.player)?,
            None => {
                let clip = renderer.add_clip(Clip::new(self.source.clone())?, look)?;
                let pager = renderer.pager_mut();
                let player = pager.add_player(clip).inspect_err(|_| drop(pager.remove_clip(clip)))?;
                self.clips.push(ViewerClip { channel, clip, player });
                player
            }
        };
        let player = renderer.pager_mut().player_mut(player).ok_or(PagerError::UnknownPlayer(player))?;
        scene.timeline.apply_to(&mut player.playhead);
        Ok(())
    }

    fn sync_volume(
        &mut self,
        purpose: VolumePurpose,
        layer: Layer,
        look: Look,
        renderer: &mut Renderer,
    ) -> Result<(), RenderError> {
        let add = |renderer: &mut Renderer| {
            renderer.add(Volume::from_layer(self.source.clone(), layer)?, look.clone()).map(|id| (layer, id))
        };
        let Some(volume_entry) = self.volumes.iter_mut().find(|volume_entry| volume_entry.purpose == purpose) else {
            self.volumes.push(ViewerVolume { purpose, shown: add(renderer)?, pending: None });
            return Ok(());
        };
        if let Some(pending) = volume_entry.pending.take_if(|(_, id)| has_arrived(renderer.pager(), *id)) {
            renderer.remove(std::mem::replace(&mut volume_entry.shown, pending).1);
        }
        // A pending volume is never replaced, or a playing sequence would never show another frame.
        if volume_entry.shown.0 != layer && volume_entry.pending.is_none() {
            volume_entry.pending = Some(add(renderer)?);
        }
        let volumes = [Some(volume_entry.shown), volume_entry.pending].into_iter().flatten();
        volumes
            .filter(|(held, _)| held.channel == layer.channel)
            .try_for_each(|(_, id)| renderer.set_look(id, look.clone()))
    }

    fn place_probes(&mut self, scene: &ViewerScene, view: &View, renderer: &mut Renderer) -> Result<(), RenderError> {
        let pager = renderer.pager_mut();
        let before = std::mem::take(&mut self.probes);
        for volume_entry in &self.volumes {
            let (kind, shape) = match volume_entry.purpose {
                VolumePurpose::Slices => (ToolKind::Slice, Shape::Slice),
                VolumePurpose::Medium(_) => (ToolKind::Lens, Shape::Lens),
            };
            for (volume, tool) in volume_entry.ids().flat_map(|id| scene.tools_on(kind).map(move |tool| (id, tool))) {
                // The id stays from frame to frame, which is how a policy sees the probe move.
                let id = ProbeId(volume.0 << 32 | u64::from(tool.id));
                let geometry = Geometry::new(shape.clone(), scene.space.to_world * tool.placement.transform());
                let distance = geometry.to_world.translation.distance(view.camera.eye());
                pager.place_probe(id, Probe::new(volume, geometry, view))?;
                self.probes.push(PlacedProbe { id, kind, volume, distance });
            }
        }
        self.probes.sort_by(|a, b| b.distance.total_cmp(&a.distance));
        for gone in before.iter().filter(|old| self.probes.iter().all(|probe| probe.id != old.id)) {
            pager.lift_probe(gone.id);
        }
        Ok(())
    }
}

fn channel_of(look: &ClipLook) -> Option<u32> {
    if let ClipLook::Transfer(channel, _) = look { Some(*channel) } else { None }
}

/// Whether the last update left none of a volume's bricks to wait for.
fn has_arrived(pager: &Pager, id: VolumeId) -> bool {
    let mut wished = pager.wished_bricks().filter(|(key, role)| key.volume == id && *role == Role::Wished);
    let is_due = |state| matches!(state, BrickState::Absent | BrickState::InRam);
    pager.location(id).is_some() && !wished.any(|(key, _)| is_due(pager.state(key)))
}
