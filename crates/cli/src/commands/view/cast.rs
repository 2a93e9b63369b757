//! Keeps the pager's volumes, clips and probes as the scene wants them.

use std::sync::Arc;

use volpage::{
    BrickSource, BrickState, Clip, ClipId, ClipLook, Geometry, Instance, Layer, Look, Pager, PagerError, PlayerId,
    Probe, ProbeId, RenderError, Renderer, Role, Shape, Showing, View, Volume, VolumeId,
};

use super::state::scene::{Kind, Scene};

/// What a volume is for. Slices have one of their own, since they show the values that rays skip.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Medium(u32),
    Slices,
}

struct Still {
    part: Part,
    shown: (Layer, VolumeId),
    /// Another frame or channel, which takes over once its probes' bricks are there. Until then it would be a blur.
    coming: Option<(Layer, VolumeId)>,
}

impl Still {
    fn ids(&self) -> impl Iterator<Item = VolumeId> + use<> {
        [Some(self.shown), self.coming].into_iter().flatten().map(|(_, id)| id)
    }
}

struct Film {
    /// `None` for fire.
    channel: Option<u32>,
    clip: ClipId,
    player: PlayerId,
}

struct Placed {
    id: ProbeId,
    kind: Kind,
    volume: VolumeId,
    /// From the eye.
    distance: f64,
}

/// Sequences and fire are played whole by players. Everything else is a volume of one frame.
pub struct Cast {
    pub source: Arc<dyn BrickSource>,
    stills: Vec<Still>,
    films: Vec<Film>,
    probes: Vec<Placed>,
}

impl Cast {
    pub fn new(source: Arc<dyn BrickSource>) -> Self {
        Self { source, stills: Vec::new(), films: Vec::new(), probes: Vec::new() }
    }

    /// Does all that it can, and returns what failed.
    pub fn follow(&mut self, scene: &Scene, view: &View, renderer: &mut Renderer) -> Vec<RenderError> {
        let is_played = scene.timeline.frames > 1 || scene.is_fire();
        let films = if is_played { scene.whole_looks() } else { Vec::new() };
        let mut stills = Vec::new();
        if (scene.shows_whole && !is_played) || scene.tools_on(Kind::Lens).next().is_some() {
            stills.extend(scene.looks().map(|(channel, look)| (Part::Medium(channel), channel, look)));
        }
        if scene.tools_on(Kind::Slice).next().is_some() {
            stills.push((
                Part::Slices,
                scene.channel(),
                scene.channels[&scene.channel()].of_slices().with_tolerance(scene.tolerance),
            ));
        }

        // What goes makes room for what comes.
        for film in self.films.extract_if(.., |film| films.iter().all(|look| channel_of(look) != film.channel)) {
            renderer.pager_mut().remove_clip(film.clip);
        }
        for still in self.stills.extract_if(.., |still| stills.iter().all(|(part, ..)| *part != still.part)) {
            still.ids().for_each(|id| drop(renderer.remove(id)));
        }
        let mut errors = Vec::from_iter(films.into_iter().filter_map(|look| self.play(look, scene, renderer).err()));
        for (part, channel, look) in stills {
            errors.extend(self.hold(part, Layer::new(scene.timeline.frame(), channel), look, renderer).err());
        }
        errors.extend(self.place_probes(scene, view, renderer).err());
        errors
    }

    /// Whether another frame or channel is still to come.
    pub fn is_waiting(&self) -> bool {
        self.stills.iter().any(|still| still.coming.is_some())
    }

    /// The volumes and players that are drawn whole.
    pub fn wholes(&self, scene: &Scene) -> Vec<Instance> {
        let is_still = scene.shows_whole && scene.timeline.frames == 1 && !scene.is_fire();
        let stills = self.stills.iter().filter(|still| is_still && still.part != Part::Slices);
        stills.map(|still| still.shown.1.into()).chain(self.films.iter().map(|film| film.player.into())).collect()
    }

    pub fn volumes(&self) -> impl Iterator<Item = VolumeId> {
        self.stills.iter().map(|still| still.shown.1)
    }

    /// Those of one kind that are to be drawn, the furthest first.
    pub fn probes(&self, kind: Kind) -> impl Iterator<Item = ProbeId> {
        let is_shown = move |probe: &&Placed| probe.kind == kind && self.volumes().any(|id| id == probe.volume);
        self.probes.iter().filter(is_shown).map(|probe| probe.id)
    }

    pub fn showing(&self, renderer: &Renderer) -> Option<Showing> {
        renderer.pager().player(self.films.first()?.player)?.showing()
    }

    fn play(&mut self, look: ClipLook, scene: &Scene, renderer: &mut Renderer) -> Result<(), RenderError> {
        let channel = channel_of(&look);
        let player = match self.films.iter().find(|film| film.channel == channel) {
            Some(film) => renderer.set_clip_look(film.clip, look).map(|()| film.player)?,
            None => {
                let clip = renderer.add_clip(Clip::new(self.source.clone())?, look)?;
                let pager = renderer.pager_mut();
                let player = pager.add_player(clip).inspect_err(|_| drop(pager.remove_clip(clip)))?;
                self.films.push(Film { channel, clip, player });
                player
            }
        };
        let player = renderer.pager_mut().player_mut(player).ok_or(PagerError::UnknownPlayer(player))?;
        scene.timeline.steer(&mut player.playhead);
        Ok(())
    }

    fn hold(&mut self, part: Part, layer: Layer, look: Look, renderer: &mut Renderer) -> Result<(), RenderError> {
        let add = |renderer: &mut Renderer| {
            renderer.add(Volume::from_layer(self.source.clone(), layer)?, look.clone()).map(|id| (layer, id))
        };
        let Some(still) = self.stills.iter_mut().find(|still| still.part == part) else {
            self.stills.push(Still { part, shown: add(renderer)?, coming: None });
            return Ok(());
        };
        if let Some(coming) = still.coming.take_if(|(_, id)| has_arrived(renderer.pager(), *id)) {
            renderer.remove(std::mem::replace(&mut still.shown, coming).1);
        }
        // One that is on its way is not overtaken, or a sequence that plays would never show another frame.
        if still.shown.0 != layer && still.coming.is_none() {
            still.coming = Some(add(renderer)?);
        }
        let volumes = [Some(still.shown), still.coming].into_iter().flatten();
        volumes
            .filter(|(held, _)| held.channel == layer.channel)
            .try_for_each(|(_, id)| renderer.set_look(id, look.clone()))
    }

    fn place_probes(&mut self, scene: &Scene, view: &View, renderer: &mut Renderer) -> Result<(), RenderError> {
        let pager = renderer.pager_mut();
        let before = std::mem::take(&mut self.probes);
        for still in &self.stills {
            let (kind, shape) = match still.part {
                Part::Slices => (Kind::Slice, Shape::Slice),
                Part::Medium(_) => (Kind::Lens, Shape::Lens),
            };
            for (volume, tool) in still.ids().flat_map(|id| scene.tools_on(kind).map(move |tool| (id, tool))) {
                // The id stays from frame to frame, which is how a policy sees the probe move.
                let id = ProbeId(volume.0 << 32 | u64::from(tool.id));
                let geometry = Geometry::new(shape.clone(), scene.room.to_world * tool.placement.transform());
                let distance = geometry.to_world.translation.distance(view.camera.eye());
                pager.place_probe(id, Probe::new(volume, geometry, view))?;
                self.probes.push(Placed { id, kind, volume, distance });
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
