//! Depth into and out of pictures.

use volpage::glam::{DAffine3, DVec3, UVec2, UVec3, dvec3, uvec2};
use volpage::wgpu::{TextureFormat, TextureUsages};
use volpage::*;

use crate::host::Host;
use crate::scenes::*;

const EXTINCTION: f32 = 0.05;

/// Fog from 60 to 100 in front of the eye of [`view`].
fn slab(host: &mut Host, value: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> VolumeId {
    host.add(stored(small_bricks(UVec3::splat(40), VoxelType::U8), value), &fog(1.0 - (-EXTINCTION).exp()))
}

fn view() -> View {
    from_the_front(dvec3(19.5, 19.5, 99.5), 8.0, 8).with_detail(Detail::Level(0)).with_depth_range([0.0, 200.0])
}

/// The transmittance-weighted depth of even fog that starts at 60.
fn mean_depth(extinction: f32, length: f32) -> f32 {
    60.0 + 1.0 / extinction - length / (extinction * length).exp_m1()
}

fn texture(host: &Host, size: UVec2, format: TextureFormat) -> wgpu::Texture {
    host.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
        view_formats: &[],
    })
}

#[test]
fn an_exact_picture_has_the_mean_depth_of_its_fog() {
    let mut host = Host::new(Budgets::default());
    let [marched, uniform] = [slab(&mut host, |at| at.x), slab(&mut host, |_| 7.0)].map(Instance::from);
    let behind = Instance::new(marched.content, DAffine3::from_translation(DVec3::Z * -40.0));
    for (instances, want) in [
        (&[marched][..], mean_depth(EXTINCTION, 40.0)),
        (&[uniform], mean_depth(EXTINCTION, 40.0)),
        (&[marched, uniform], mean_depth(2.0 * EXTINCTION, 40.0)),
        (&[marched, behind], mean_depth(EXTINCTION, 80.0)),
        (&[], f32::INFINITY),
    ] {
        let picture = host.renderer.converge_with(instances, &view(), ConvergeOptions::default().with_depth(), |_| {});
        let got = picture.unwrap().depth.unwrap().distances()[27];
        assert!(got == want || (got - want).abs() < 0.02, "{got} is not {want}");
    }
}

#[test]
fn an_exact_picture_stops_at_the_hosts_depth() {
    let mut host = Host::new(Budgets::default());
    let fog = slab(&mut host, |at| at.x);
    // Its surface is 80 in front of the eye.
    let solid = Look::isosurface(20.0, [0.0, 1.0, 0.0]).unwrap();
    let solid = host.add(stored(small_bricks(UVec3::splat(40), VoxelType::F32), |at| 40.0 - at.z), &solid);
    let mut stops = DepthImage::new(view().size);
    stops.distances_mut()[8..12].copy_from_slice(&[50.0, 70.5, 90.0, f32::NAN]);
    let options = ConvergeOptions::default().stopping_at(&stops);
    let image = host.renderer.converge_with(&[fog.into(), solid.into()], &view(), options, |_| {}).unwrap().image;
    for (pixel, (length, is_solid)) in
        image.row(1).iter().zip([(0.0, false), (10.5, false), (20.0, true), (20.0, true)])
    {
        let white = 1.0 - (-EXTINCTION * length).exp();
        assert!((pixel[0] - white).abs() < 0.002 && (pixel[3] == 1.0) == is_solid, "{pixel:?}");
    }
    let small = DepthImage::new(uvec2(8, 4));
    let refused = host.renderer.converge_with(&[fog.into()], &view(), options.stopping_at(&small), |_| {});
    assert!(matches!(refused, Err(RenderError::DepthSize { .. })));
}

#[test]
fn a_frame_gives_the_depth_of_its_media_in_a_second_attachment() {
    let mut host = Host::new(Budgets::default());
    let fog = slab(&mut host, |at| at.x);
    let instances = [fog.into(), Instance::new(fog, DAffine3::from_translation(DVec3::Z * -40.0))];
    host.renderer.converge_scene(&instances, &view()).unwrap();
    let formats = [TextureFormat::Rgba16Float, TextureFormat::Rg16Float];
    let views = formats.map(|format| texture(&host, view().size, format).create_view(&Default::default()));
    let draw = host.renderer.prepare_media(&instances, &view(), Target::new(formats[0]).with_media_depth(formats[1]));

    let attachment = |view| wgpu::RenderPassColorAttachment {
        view,
        depth_slice: None,
        resolve_target: None,
        ops: Default::default(),
    };
    let color_attachments = &views.each_ref().map(attachment).map(Some);
    let mut encoder = host.device.create_command_encoder(&Default::default());
    draw.unwrap().record(
        &mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() }),
    );
    host.queue.submit([encoder.finish()]);
    let read = "@group(0) @binding(1) var depth: texture_2d<f32>;
        fn result(index: u32) -> vec4f { return textureLoad(depth, vec2u(3u), 0); }";
    let got = host.compute(read, 1, Some(wgpu::BindingResource::TextureView(&views[1])), None)[0];
    assert!((got.x / got.y - mean_depth(EXTINCTION, 80.0)).abs() < 0.2, "{got}");
}

#[test]
fn a_depth_of_another_size_is_stretched_over_the_attachments_or_refused() {
    let mut host = Host::new(Budgets::default());
    let fog = slab(&mut host, |at| at.x);
    host.converge(fog, &view());
    let lens = host.renderer.pager_mut();
    lens.place_probe(ProbeId(0), Probe::new(fog, Geometry::lens(DVec3::splat(20.0), DVec3::splat(99.0)), &view()))
        .unwrap();
    for side in [4, 16] {
        // The left half is 70 in front of the eye, and the right half 90.
        let depths = (0..side * side).map(|index| if index % side < side / 2 { 0.35f32 } else { 0.45 });
        let depth = texture(&host, UVec2::splat(side), TextureFormat::R32Float);
        let layout = wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(4 * side), rows_per_image: None };
        host.queue.write_texture(
            depth.as_image_copy(),
            &Vec::from_iter(depths.flat_map(f32::to_le_bytes)),
            layout,
            depth.size(),
        );
        let target = Canvas::TARGET.stopping_at(&depth.create_view(&Default::default()));

        let draw = host.renderer.prepare(fog, &view(), target.clone().with_attachment_size(view().size)).unwrap();
        let image = host.picture(&view(), &[draw]);
        for (column, length) in [(3, 10.0), (4, 30.0)] {
            assert!((image.pixel(column, 7).w - (1.0 - (-EXTINCTION * length).exp())).abs() < 0.002, "{side}");
        }
        if side < 8 {
            let lens = host.renderer.prepare_probe(ProbeId(0), &view(), LensStyle::RayCast, target);
            assert!(matches!(lens, Err(RenderError::DepthSize { .. })));
        }
    }
}
