//! The render world's part: the renderer, and its passes.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{MainPassResolutionOverride, Viewport};
use bevy::ecs::query::QueryFilter;
use bevy::platform::cell::SyncCell;
use bevy::prelude::*;
use bevy::render::camera::{ExtractedCamera, TemporalJitter};
use bevy::render::render_resource::{RenderPassDescriptor, StoreOp};
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bevy::render::{Extract, MainWorld};
use volpage::{Draw, Instance, Pager, PagerOptions, RenderError, Renderer, Target, View};

use crate::entity_map::{EntityMap, VolumeEntity};
use crate::{PagedVolume, Playback, VolpageSettings, VolpageStats, VolumeAsset, VolumeLook};

#[derive(Resource, Default)]
pub(crate) struct RenderState {
    /// The renderer, which is `None` until the first frame, or if the device is unsuitable.
    renderer: Option<SyncCell<Renderer>>,
    /// Bevy's device and queue, until the renderer has taken them.
    new_device: Option<(RenderDevice, RenderQueue)>,
    entity_map: EntityMap,
    settings: VolpageSettings,
    /// The latest error of a draw, which is not logged again.
    last_error: String,
}

impl RenderState {
    fn renderer(&mut self) -> Option<&mut Renderer> {
        self.renderer.as_mut().map(SyncCell::get)
    }

    fn take_device(&mut self) -> Result<(), RenderError> {
        let Some((device, queue)) = self.new_device.take() else { return Ok(()) };
        if let Some(renderer) = self.renderer() {
            return renderer.set_device(device.wgpu_device(), &queue);
        }
        let pager = Pager::new(PagerOptions::default().with_budgets(self.settings.budgets))?;
        self.renderer = Some(SyncCell::new(Renderer::new(device.wgpu_device(), &queue, pager)?));
        Ok(())
    }
}

/// Notes Bevy's device. Bevy runs this system again once it has recovered from a lost device.
pub(crate) fn take_device(mut state: ResMut<RenderState>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    state.new_device = Some((device.clone(), queue.clone()));
}

type Extracted<'a> = (
    Entity,
    &'a PagedVolume,
    &'a Playback,
    Option<&'a VolumeLook>,
    &'a GlobalTransform,
    &'a InheritedVisibility,
    Option<&'a RenderLayers>,
);

pub(crate) fn extract(
    mut state: ResMut<RenderState>,
    settings: Extract<Res<VolpageSettings>>,
    time: Extract<Res<Time>>,
    assets: Extract<Res<Assets<VolumeAsset>>>,
    entities: Extract<Query<Extracted>>,
) {
    let budgets_before = std::mem::replace(&mut state.settings, **settings).budgets;
    state.take_device().unwrap_or_else(|error| error!("volumes cannot be drawn: {error}"));
    let RenderState { renderer: Some(renderer), entity_map, .. } = &mut *state else { return };
    let renderer = renderer.get();
    if settings.budgets != budgets_before {
        renderer.pager_mut().set_budgets(settings.budgets).unwrap_or_else(|error| error!("{error}"));
        entity_map.retry();
    }
    // Advancing tells the pager how long a frame is. Each player's time is set afterwards.
    renderer.pager_mut().advance(time.delta());
    let volumes = entities.iter().filter_map(|(entity, volume, playback, look, transform, visibility, layers)| {
        let asset = assets.get(&volume.asset)?;
        let transform = transform.affine().as_daffine3() * volume.fit.transform(asset.info());
        let layers = visibility.get().then(|| layers.cloned().unwrap_or_default());
        Some(VolumeEntity { entity, asset, look: look.map_or(asset.look(), |look| look), playback, transform, layers })
    });
    entity_map.sync(renderer, &volumes.collect::<Vec<_>>());
}

pub(crate) fn report(mut state: ResMut<RenderState>, mut main_world: ResMut<MainWorld>) {
    if let Some(renderer) = state.renderer() {
        main_world.resource_mut::<VolpageStats>().0 = renderer.pager().stats();
        renderer.pager_mut().take_events().for_each(|event| warn!("{event}"));
    }
}

pub(crate) fn update(mut state: ResMut<RenderState>) {
    state.renderer().into_iter().for_each(Renderer::update);
}

type CameraParts<'a> = (
    &'a ExtractedCamera,
    &'a ExtractedView,
    &'a ViewTarget,
    &'a ViewDepthTexture,
    Option<&'a RenderLayers>,
    Option<&'a TemporalJitter>,
    Option<&'a MainPassResolutionOverride>,
);

pub(crate) fn draw<Cameras: QueryFilter + 'static>(
    mut state: ResMut<RenderState>,
    view: ViewQuery<CameraParts<'static>, Cameras>,
    mut context: RenderContext,
) {
    let (camera, extracted, colour, depth, layers, jitter, resolution) = view.into_inner();
    let RenderState { renderer: Some(renderer), entity_map, settings, last_error, .. } = &mut *state else { return };
    let seen = entity_map.instances.iter().filter(|(_, own)| own.intersects(layers.unwrap_or_default()));
    let instances: Vec<_> = seen.map(|&(instance, _)| instance).collect();
    let viewport = Viewport::from_viewport_and_override(camera.viewport.as_ref(), resolution);
    let size = viewport.as_ref().map_or(extracted.viewport.zw(), |viewport| viewport.physical_size);
    if entity_map.is_empty() || size.min_element() == 0 {
        return;
    }

    let mut clip_from_view = extracted.clip_from_view;
    // Bevy jitters an orthographic view by shearing it, which no camera of ours can follow.
    if let Some(jitter) = jitter.filter(|_| clip_from_view.w_axis.w == 0.0) {
        jitter.jitter_projection(&mut clip_from_view, size.as_vec2());
    }
    let view = View::from_matrices(
        extracted.world_from_view.to_matrix().as_dmat4().inverse(),
        clip_from_view.as_dmat4(),
        size,
    );
    let target = Target::new(colour.main_texture_format()).with_samples(depth.texture.sample_count());
    let draws = view
        .map_err(RenderError::from)
        .and_then(|view| prepare(renderer.get(), &instances, view, settings, target, depth));
    let [surfaces, media] = draws.unwrap_or_else(|error| {
        if std::mem::replace(last_error, error.to_string()) != *last_error {
            error!("volumes cannot be drawn: {error}");
        }
        Default::default()
    });

    for (label, draw, writes_depth) in [("volpage surfaces", surfaces, true), ("volpage media", media, false)] {
        if draw.is_empty() {
            continue;
        }
        let mut pass = context.command_encoder().begin_render_pass(&RenderPassDescriptor {
            label: Some(label),
            color_attachments: &[Some(colour.get_color_attachment())],
            depth_stencil_attachment: writes_depth.then(|| depth.get_attachment(StoreOp::Store)),
            ..default()
        });
        if let Some(Viewport { physical_position, depth, .. }) = &viewport {
            let corner = physical_position.as_vec2();
            let size = size.as_vec2();
            pass.set_viewport(corner.x, corner.y, size.x, size.y, depth.start, depth.end);
        }
        draw.record(&mut pass);
    }
}

fn prepare(
    renderer: &mut Renderer,
    instances: &[Instance],
    view: View,
    settings: &VolpageSettings,
    target: Target,
    depth: &ViewDepthTexture,
) -> Result<[Draw; 2], RenderError> {
    let mut view = view.with_detail(settings.detail).with_step_voxels(settings.step_voxels);
    view.jitter = settings.has_jitter.then_some(renderer.pager().stats().frame as u32);
    let surfaces = renderer.prepare_surfaces(instances, &view, target.clone().with_depth(depth.texture.format()))?;
    Ok([surfaces, renderer.prepare_media(instances, &view, target.stopping_at(depth.view()))?])
}
