//! What a picture tells about itself: its rays' work, its time on the GPU, and its progress.

use std::ops::ControlFlow;
use std::time::Instant;

use volpage::glam::{UVec3, dvec3, uvec2};
use volpage::*;

use crate::host::{Features, Host, assert_same, device};
use crate::scenes::*;

#[test]
fn rays_take_a_sample_for_each_voxel_and_a_lookup_for_each_brick() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), |at| 100.0 + at.z);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source, &fog(0.001));
    let view = from_the_front(dvec3(31.5, 31.5, 100.0), 32.0, 8).with_detail(Detail::Level(0));
    let work = host.renderer.count_work(id, &view).unwrap();
    assert_eq!((work.rays, work.samples, work.page_lookups), (64, 64 * 64, 64 * 4));

    host.renderer.set_look(id, look(&[(200.0, [1.0; 3], 0.0), (255.0, [1.0; 3], 1.0)])).unwrap();
    let work = host.renderer.count_work(id, &view).unwrap();
    assert_eq!((work.rays, work.samples, work.cell_lookups), (64, 0, 0));
}

#[test]
fn a_canvas_has_the_time_of_its_draw_only_with_timestamps() {
    let (plain, plain_queue) = device(Features::None);
    let size = uvec2(32, 32);
    assert_eq!(Canvas::new(&plain, &plain_queue, size).unwrap().gpu_time().unwrap(), None);

    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let (device, queue, _) =
        pollster::block_on(request_device(&instance, None, wgpu::Features::TIMESTAMP_QUERY)).unwrap();
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default()).unwrap()).unwrap();
    let source = stored(small_bricks(UVec3::splat(32), VoxelType::U8), lumps);
    let view = overview(&source, size.x);
    let canvas = Canvas::new(&device, &queue, size).unwrap();
    let id = renderer.add(Volume::new(source).unwrap(), fog(0.01)).unwrap();
    renderer.update();
    let start = Instant::now();
    canvas.draw(&view, &[renderer.prepare(id, &view, Canvas::TARGET).unwrap()]).unwrap();
    let time = canvas.gpu_time().unwrap();
    assert_eq!(time.is_some(), device.features().contains(wgpu::Features::TIMESTAMP_QUERY));
    assert!(time.is_none_or(|time| !time.is_zero() && time <= start.elapsed()), "{time:?}");
}

#[test]
fn a_cancelled_picture_leaves_the_renderer_fit_for_the_next() {
    let source = stored(small_bricks(UVec3::splat(64), VoxelType::U8), lumps);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &lumps_look());
    let view = overview(&source, 32);
    let outcome = host.renderer.converge_with_progress(id, &view, |_| ControlFlow::Break(()));
    assert!(matches!(outcome, Err(RenderError::Cancelled)));
    assert_same(&host.converge(id, &view), &on_cpu(&source, &view, &lumps_look()), 1.0);
}

#[test]
fn a_depth_texture_from_before_a_resize_is_refused() {
    let source = stored(small_bricks(UVec3::splat(32), VoxelType::U8), lumps);
    let mut host = Host::new(Budgets::default());
    let id = host.add(source.clone(), &fog(0.01));
    let view = overview(&source, 32);
    let small = Canvas::new(&host.device, &host.queue, uvec2(32, 16)).unwrap();
    host.renderer.update();
    let outcome = host.renderer.prepare_media(&[id.into()], &view, small.media_target());
    assert!(matches!(outcome, Err(RenderError::DepthSize { .. })));
}
