//! What plans take of a device, and devices that will not do.

use volpage::glam::{DVec3, UVec3, dvec3, uvec3};
use volpage::*;

use crate::host::{Host, assert_same};
use crate::scenes::*;

/// D3D12 pads a copy's rows to 256 bytes, and every resource to 64 KiB. A write of its own for each brick takes this.
fn separate_write_bytes(size: BrickSize, texel_bytes: u32) -> u64 {
    let edge = size.bordered_edge();
    u64::from((edge * texel_bytes).next_multiple_of(256) * edge * edge).next_multiple_of(64 << 10) + (64 << 10)
}

#[test]
fn staging_takes_at_most_twice_the_upload_budget_in_frames_and_in_blocking_updates() {
    const BUDGET: u64 = 1 << 20;
    for (size, voxel_type, texel_bytes) in [
        (BrickSize::B16, VoxelType::U8, 1),
        (BrickSize::B32, VoxelType::U8, 1),
        (BrickSize::B32, VoxelType::F32, 4),
        (BrickSize::B64, VoxelType::U16, 2),
    ] {
        let source = stored(VolumeInfo::new(uvec3(170, 150, 141), voxel_type).with_brick_size(size), lumps);
        let view = overview(&source, 24);
        let want = on_cpu(&source, &view, &lumps_look());
        let [mut frames, mut exact] = [(); 2].map(|()| Host::new(Budgets::default().with_upload_bytes(BUDGET)));
        let id = frames.add(source.clone(), &lumps_look());
        assert_same(&frames.settle(&[id], &view, |_, _| {}), &want, 1.0);
        let id = exact.add(source, &fog(0.001));
        exact.converge(id, &view);
        // A change of look rewrites the cells of every resident brick.
        exact.renderer.set_look(id, lumps_look()).unwrap();
        assert_same(&exact.converge(id, &view), &want, 1.0);

        for host in [frames, exact] {
            let staged = host.renderer.stats().peak_staging_bytes;
            assert!(host.stats().total_uploads * separate_write_bytes(size, texel_bytes) > 10 * BUDGET);
            assert!((BUDGET / 2..=2 * BUDGET).contains(&staged), "{staged} for {size:?} {voxel_type:?}");
        }
    }
}

#[test]
fn a_pool_that_cannot_be_allocated_gives_an_event_and_a_smaller_one() {
    // A pool of 2040 texels a side is 32 GiB, which no device allocates at once.
    let mut host = Host::new(Budgets::default().with_gpu_bytes(40 << 30));
    let ball = |_, at: DVec3, _| (40.0 - at.distance(DVec3::splat(4096.0))).max(0.0) as f32;
    let source = ProceduralSource::new(VolumeInfo::new(UVec3::splat(8192), VoxelType::F32), ball).unwrap();
    let is_near = |voxels: Region| !voxels.intersection(Region::new(UVec3::splat(4050), UVec3::splat(4142))).is_empty();
    let source = source.with_bounds(move |_, voxels| Summary::between(0.0, if is_near(voxels) { 40.0 } else { 0.0 }));
    let id = host.add(source, &look(&[(0.0, [1.0; 3], 0.0), (1.0, [1.0; 3], 1.0)]));
    host.renderer.update();

    let mut last_bytes = u64::MAX;
    for event in host.renderer.pager_mut().take_events() {
        let Event::PoolRefused { refused_bytes, next_bytes, .. } = event else { panic!("{event}") };
        assert!(next_bytes < refused_bytes && refused_bytes <= last_bytes);
        last_bytes = next_bytes;
    }
    let stats = host.stats();
    assert_eq!(stats.gpu_bytes - stats.page_table_bytes, last_bytes);
    let picture =
        host.converge(id, &from_the_front(dvec3(4095.5, 4095.5, 5000.0), 128.0, 8).with_detail(Detail::Level(0)));
    assert_eq!([picture.pixel(4, 4).w, picture.pixel(0, 0).w], [1.0, 0.0]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_gl_back_end_is_refused_by_name() {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor { backends: wgpu::Backends::GL, ..instance_descriptor() });
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()));
    let adapter = adapter.expect("this test needs Mesa's EGL, which `cargo xtask test` installs");
    let descriptor = wgpu::DeviceDescriptor { required_limits: adapter.limits(), ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
    let refused = Renderer::new(&device, &queue, Pager::new(PagerOptions::default()).unwrap()).unwrap_err();
    assert!(refused.to_string().contains("GL back end"), "{refused}");
}
