//! What the viewer can change of a scene file.

use volpage::glam::Vec3;
use volpage_headless::scene::{LoadedScene, LookFactors};

#[derive(Clone, Debug, PartialEq)]
pub struct SceneFileSettings {
    /// The settings of each of the scene's volumes, in their order.
    pub instances: Vec<InstanceSettings>,
    /// The background's radiance, until a background colour is picked.
    pub sky: Vec3,
    /// Whether pictures hold linear light, which has to be tone mapped.
    pub is_linear: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InstanceSettings {
    pub is_on: bool,
    pub factors: LookFactors,
}

impl SceneFileSettings {
    pub fn new(scene: &LoadedScene) -> Self {
        let instances = scene.volumes.iter().map(|volume| InstanceSettings { is_on: true, factors: volume.factors });
        Self { instances: instances.collect(), sky: scene.sky, is_linear: scene.tone_mapping().is_linear }
    }
}
