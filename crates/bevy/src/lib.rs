//! Paged volumes, fire and smoke in Bevy.
//!
//! Add [`VolpagePlugin`] after the default plugins, and spawn a [`PagedVolume`] with the path of a `.vpg` asset. It is
//! drawn by every 3D camera, among the opaque meshes. A sequence plays by the app's clock, as fire and smoke if its
//! channels are named so.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use volpage_bevy::{PagedVolume, VolpagePlugin};
//!
//! fn light_a_fire(mut commands: Commands, assets: Res<AssetServer>) {
//!     commands.spawn((PagedVolume::new(assets.load("fire.vpg")).standing(2.0), Transform::from_xyz(1.0, 0.0, 0.0)));
//! }
//!
//! App::new().add_plugins((DefaultPlugins, VolpagePlugin)).add_systems(Startup, light_a_fire).run();
//! ```
//!
//! `docs/bevy.md` has the rest.

mod asset;
mod components;
mod draw;
mod entity_map;
mod loader;

use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::pbr::{ExtractedAtmosphere, main_transmissive_pass_3d};
use bevy::prelude::*;
use bevy::render::render_resource::TextureUsages;
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
pub use volpage;
use volpage::{Budgets, Detail, Stats};

pub use crate::asset::VolumeAsset;
pub use crate::components::{Fit, PagedVolume, Playback, VolumeLook};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/bevy.md")]
struct Manual;

/// Loads `.vpg` assets, and pages and draws every [`PagedVolume`]. Add it after the default plugins.
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePlugin;

/// Settings for all volumes and cameras. Insert your own, or change it at any time.
#[derive(Resource, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VolpageSettings {
    /// The memory that all volumes share, and the most to upload in a frame.
    pub budgets: Budgets,
    /// How rays choose their level of detail (LOD).
    #[doc(alias = "LOD")]
    pub detail: Detail,
    /// The distance between samples, in voxels.
    pub step_voxels: f64,
    /// Whether each pixel and frame samples another place in its steps, which suits temporal anti-aliasing.
    pub has_jitter: bool,
}

impl Default for VolpageSettings {
    fn default() -> Self {
        Self { budgets: Budgets::default(), detail: Detail::default(), step_voxels: 1.0, has_jitter: false }
    }
}

/// The pager's statistics, a frame late.
#[derive(Resource, Clone, Copy, Debug, Default, Deref)]
pub struct VolpageStats(pub Stats);

impl Plugin for VolpagePlugin {
    fn build(&self, app: &mut App) {
        let loader = loader::VpgLoader::new(app.get_added_plugins::<AssetPlugin>().first().copied());
        app.init_asset::<VolumeAsset>()
            .register_asset_loader(loader)
            .init_resource::<VolpageSettings>()
            .init_resource::<VolpageStats>()
            .add_systems(PreUpdate, components::advance)
            .add_systems(Last, let_depth_be_read);

        // A server has no renderer, and still loads and plays.
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else { return };
        // Bevy's sky would cover what is drawn before it, and nothing can be ordered between it and the transparent pass.
        let draws = (
            draw::draw::<Without<ExtractedAtmosphere>>.after(main_opaque_pass_3d).before(main_transmissive_pass_3d),
            draw::draw::<With<ExtractedAtmosphere>>.after(main_transparent_pass_3d),
        );
        render_app
            .init_resource::<draw::RenderState>()
            .add_systems(RenderStartup, draw::take_device)
            .add_systems(ExtractSchedule, (draw::extract, draw::report).chain())
            .add_systems(Render, draw::update.in_set(RenderSystems::PrepareResources))
            .add_systems(Core3d, draws.in_set(Core3dSystems::MainPass));
    }
}

fn let_depth_be_read(mut cameras: Query<&mut Camera3d, Changed<Camera3d>>) {
    for mut camera in &mut cameras {
        let usages = TextureUsages::from(camera.depth_texture_usages);
        if !usages.contains(TextureUsages::TEXTURE_BINDING) {
            camera.depth_texture_usages = (usages | TextureUsages::TEXTURE_BINDING).into();
        }
    }
}
