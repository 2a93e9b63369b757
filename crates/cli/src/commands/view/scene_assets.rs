//! Keeps a scene file's instances in step with the viewer's timeline and settings.

use std::sync::Arc;

use volpage::{Instance, RenderError, Renderer};
use volpage_headless::scene::{PlayerUse, SceneInstances};

use super::input::OpenScene;
use super::state::scene::ViewerScene;

pub struct SceneAssets {
    scene: Arc<OpenScene>,
    instances: SceneInstances,
}

impl SceneAssets {
    pub fn new(scene: Arc<OpenScene>, renderer: &mut Renderer) -> Result<Self, RenderError> {
        let instances = SceneInstances::add(renderer, &scene.loaded, PlayerUse::ForSequences, 0.0)?;
        Ok(Self { scene, instances })
    }

    pub fn sync(&mut self, state: &ViewerScene, renderer: &mut Renderer) -> Result<(), RenderError> {
        let loaded = &self.scene.loaded;
        let timeline = &state.timeline;
        for (index, instance) in state.scene_file.iter().flat_map(|file| &file.instances).enumerate() {
            self.instances.set_factors(index, instance.factors);
        }
        self.instances.set_speed(renderer.pager_mut(), loaded, timeline.velocity());
        self.instances.change_playheads(renderer.pager_mut(), |index, playhead| {
            playhead.set_blending(timeline.is_blending || loaded.volumes[index].timing.blends);
            if timeline.is_playing() { playhead.play() } else { playhead.pause() }
        });
        self.instances.seek(renderer, loaded, timeline.position())
    }

    /// The instances that are switched on.
    pub fn shown_instances(&self, state: &ViewerScene) -> Vec<Instance> {
        let settings = state.scene_file.iter().flat_map(|file| &file.instances);
        let paired = self.instances.instances().iter().zip(settings);
        paired.filter(|(_, settings)| settings.is_on).map(|(instance, _)| *instance).collect()
    }
}
