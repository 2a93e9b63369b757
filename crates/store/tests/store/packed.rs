use glam::{DVec3, UVec3, uvec3};
use volpage_store::octree::{BrickSize, Region};
use volpage_store::scene::{ControlPoint, TransferFunction};
use volpage_store::*;

use crate::volume::{bricks, crop, file_bytes, octree, open, read_brick, read_level};

const PACKINGS: [Packing; 4] = [Packing::Bc4, Packing::Pvtc, Packing::Epvtc, Packing::Pvtc7];

fn field(dims: UVec3, frames: u32, value: impl Fn(Layer, DVec3) -> f64 + Send + Sync + 'static) -> ProceduralSource {
    let mut info = VolumeInfo::new(dims, VoxelType::F32).with_brick_size(BrickSize::B16);
    info.frames = frames;
    info.channels = vec![Channel::new("a"), Channel::new("b")];
    ProceduralSource::new(info, move |layer, at, _| value(layer, at) as f32).unwrap()
}

/// Drifting lumps on a flat background, which grow with each frame. The second channel is signed.
fn lumps(dims: UVec3, frames: u32) -> ProceduralSource {
    field(dims, frames, |Layer { frame, channel }, at| {
        let waves = (at.x / 5.0 + f64::from(frame) * 0.1).sin() + (at.y / 4.0).sin() + (at.z / 6.0).cos();
        let lump = if at.x < 20.0 { waves * (1.0 + 0.05 * f64::from(frame)) } else { 0.0 };
        if channel == 0 { 300.0 + 50.0 * lump.max(0.0) } else { lump }
    })
}

fn built(input: &dyn VoxelReader, options: &BuildOptions) -> (VpgFile, BuildReport) {
    let folder = tempfile::tempdir().unwrap();
    let report = build(input, folder.path().join("a.vpg"), options).unwrap();
    (open(std::fs::read(folder.path().join("a.vpg")).unwrap()).unwrap(), report)
}

fn physical(source: &dyn BrickSource, layer: Layer) -> Vec<f64> {
    let info = source.info();
    let voxels = read_level(source, layer, 0);
    let values = crate::volume::values(info.voxel_type, &voxels);
    values.into_iter().map(|value| info.channels[layer.channel as usize].physical(value.into())).collect()
}

fn packed(packing: Packing) -> BuildOptions {
    BuildOptions::default().with_codec(packing)
}

#[test]
fn the_reported_loss_is_the_real_one_in_every_frame_of_a_short_last_group() {
    for (packing, frames) in PACKINGS.into_iter().zip([2, 4, 5, 4]) {
        let input = lumps(uvec3(45, 19, 18), frames);
        let (file, report) = built(&input, &packed(packing));
        assert_eq!((file.codec(), file.info().frames, file.verify(|_| {}).damaged), (packing.into(), frames, 0));
        for (channel, loss) in (0..).zip(&report.losses) {
            let all = |source: &dyn BrickSource| {
                (0..frames).flat_map(|frame| physical(source, Layer::new(frame, channel))).collect::<Vec<_>>()
            };
            let given = all(&input);
            let held = all(&file);
            let errors: Vec<_> = given.iter().zip(&held).map(|(given, held)| (given - held).abs()).collect();
            let peak = given.iter().copied().fold(f64::MIN, f64::max) - given.iter().copied().fold(f64::MAX, f64::min);
            let psnr = 10.0
                * (peak * peak * errors.len() as f64 / errors.iter().map(|error| error * error).sum::<f64>()).log10();
            assert!(psnr > 35.0 && (psnr - loss.psnr_db()).abs() < 1e-6, "{packing}: {psnr} {loss:?}");
            assert_eq!(loss.max_error(), errors.into_iter().fold(0.0, f64::max));
            let counted: u64 =
                file.info().channels[channel as usize].histogram.as_ref().unwrap().bins().map(|bin| bin.count).sum();
            assert_eq!(counted, given.len() as u64);
        }
    }
}

#[test]
fn borders_repeat_their_neighbours_at_every_level_so_there_are_no_seams() {
    let mut constants = 0;
    for (packing, dims) in
        PACKINGS.into_iter().flat_map(|packing| [uvec3(70, 35, 17), uvec3(33, 1, 2)].map(|dims| (packing, dims)))
    {
        let (file, _) = built(&lumps(dims, 3), &packed(packing));
        for (layer, level) in
            file.info().layers().flat_map(|layer| (0..octree(&file).levels()).map(move |level| (layer, level)))
        {
            let whole = read_level(&file, layer, level);
            let tree = octree(&file);
            for brick in bricks(tree).filter(|brick| brick.level == level) {
                let voxels = read_brick(&file, layer, brick).unwrap();
                let summary = file.summary(layer, brick).unwrap();
                assert!(
                    voxels == crop(&whole, tree.level_dims(level), tree.bordered(brick)),
                    "{packing}, {layer}, {brick}"
                );
                assert_eq!(Summary::of(VoxelType::U8, &voxels).with_error(0.0).union(summary), summary);
                constants += usize::from(summary.uniform_value().is_some());
            }
        }
    }
    assert!(constants > 100);
}

#[test]
fn the_middle_frame_is_sharper_in_pvtc_and_not_in_pvtc7() {
    let input = Synth::new(SynthKind::Fire, UVec3::splat(64), 6).unwrap();
    let exact = MemorySource::from_reader(&input).unwrap();
    let [pvtc, pvtc7] = [Packing::Pvtc, Packing::Pvtc7].map(|packing| {
        let file = built(&input, &packed(packing)).0;
        let mut errors = [0.0; 3];
        for layer in file.info().layers() {
            let pairs = physical(&exact, layer).into_iter().zip(physical(&file, layer));
            errors[layer.frame as usize % 3] += pairs.map(|(given, held)| (given - held).powi(2)).sum::<f64>();
        }
        10.0 * ((errors[0] * errors[2]).sqrt() / errors[1]).log10()
    });
    assert!(pvtc > 0.15 && (-0.5..0.1).contains(&pvtc7), "{pvtc} {pvtc7}");
}

#[test]
fn a_signed_background_stays_exactly_zero() {
    for (packing, least, curve) in PACKINGS.into_iter().flat_map(|packing| {
        [(packing, -0.1, Curve::Linear), (packing, -1e-4, Curve::Linear), (packing, -0.02, Curve::Power(2.0))]
    }) {
        let input = field(uvec3(60, 9, 9), 1, move |_, at| if at.x < 5.0 { least } else { f64::from(at.x < 10.0) });
        let (file, _) = built(&input, &packed(packing).with_quantisation(0, Quantisation::default().with_curve(curve)));
        assert!(physical(&file, Layer::FIRST)[13..60].iter().all(|&value| value == 0.0), "{packing}, {least}");
    }
}

#[test]
fn the_suggested_smoke_is_not_thrown_by_an_undershoot_or_a_window() {
    let smoke = |least: f64, quantisation: Quantisation| {
        let mut info = VolumeInfo::new(uvec3(64, 8, 8), VoxelType::F32);
        info.channels = vec![Channel::new("Density")];
        let input = ProceduralSource::new(
            info,
            move |_, at, _| if at.x > 63.0 { least } else { (1.0 - at.x / 16.0).max(0.0) } as f32,
        )
        .unwrap();
        suggest_fire(built(&input, &packed(Packing::Bc4).with_quantisation(0, quantisation)).0.info())
            .unwrap()
            .smoke
            .unwrap()
    };
    let plain = smoke(0.0, Quantisation::default());
    let undershot = smoke(-0.2, Quantisation::default());
    assert!(
        plain.clear_value == 0.0
            && undershot.clear_value == 0.0
            && (undershot.density / plain.density - 1.0).abs() < 0.1
    );
    assert_eq!(smoke(0.0, Quantisation::default().with_window(0.25, 1.0)).extinction(0.25), 0.0);
}

#[test]
fn a_window_or_a_curve_spends_the_codes_where_they_are_wanted() {
    // Thin smoke up to 1, and one part that is a hundred times denser.
    let input = field(uvec3(64, 8, 8), 1, |_, at| if at.x > 56.0 { 100.0 } else { (at.x / 56.0).powi(2) });
    let thin = TransferFunction::new(
        [(0.0, 0.0), (1.0, 0.5)].map(|(value, opacity)| ControlPoint::new(value, [1.0; 3], opacity)),
    );
    let errors = |quantisation| {
        let (file, _) = built(&input, &packed(Packing::Bc4).with_quantisation(0, quantisation));
        let given = physical(&input, Layer::FIRST);
        let held = physical(&file, Layer::FIRST);
        ((0..50).map(|x| (given[x] - held[x]).abs()).fold(0.0, f64::max), (100.0 - held[63]).abs())
    };
    let default = Quantisation::default;
    let curved = |curve| errors(Quantisation::default().with_curve(curve));
    assert!(errors(default()).0 > 0.15);
    let windowed = errors(default().with_window(0.0, 1.0));
    assert!(windowed.0 < 0.01 && windowed.1 == 99.0, "{windowed:?}");
    for (curve, most) in [
        (Curve::Power(2.0), 0.05),
        (Curve::ForLook(thin.unwrap()), 0.012),
        (Curve::Through(vec![0.0, 1.0, 100.0]), 0.012),
    ] {
        let (thin, dense) = curved(curve);
        assert!(thin < most && dense < 1e-9, "{thin} {dense}");
    }
}

#[test]
fn nan_and_infinities_are_counted_and_a_constant_channel_is_kept() {
    let odd = [f64::NAN, f64::INFINITY, 2.0, 4.0];
    let input = field(uvec3(4, 1, 4), 1, move |layer, at| if layer.channel == 0 { odd[at.z as usize] } else { -7.5 });
    let (file, report) = built(&input, &packed(Packing::Pvtc));
    assert_eq!(physical(&file, Layer::FIRST), [[2.0; 4], [4.0; 4], [2.0; 4], [4.0; 4]].concat());
    assert_eq!(physical(&file, Layer::new(0, 1)), [-7.5; 16]);
    assert_eq!([0, 1].map(|channel| report.losses[channel].not_finite_voxels()), [8, 0]);
    assert_eq!(report.losses[1].psnr_db(), f64::INFINITY);
}

#[test]
fn a_quantisation_that_cannot_apply_is_refused() {
    let input = lumps(UVec3::splat(4), 1);
    let folder = tempfile::tempdir().unwrap();
    let any = Quantisation::default;
    let refusal = |options: BuildOptions| build(&input, folder.path().join("a.vpg"), &options).unwrap_err().to_string();
    assert!(refusal(BuildOptions::default().with_quantisation(0, any())).contains("only a packed codec"));
    assert!(refusal(packed(Packing::Bc4).with_quantisation(2, any())).contains("no such channel"));
    for bad in [
        any().with_window(1.0, 1.0),
        any().with_window(0.0, f64::INFINITY),
        any().with_curve(Curve::Through(vec![2.0, 1.0])),
    ] {
        assert!(refusal(packed(Packing::Bc4).with_quantisation(1, bad)).contains("rise"));
    }
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_file_is_packed_as_its_input_would_be_on_any_number_of_cores() {
    let input = lumps(uvec3(90, 40, 20), 4);
    let exact = SourceVoxels::new(open(file_bytes(&input, &BuildOptions::default())).unwrap(), &[]).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
    assert!(pool.install(|| file_bytes(&exact, &packed(Packing::Pvtc))) == file_bytes(&input, &packed(Packing::Pvtc)));
}

/// One lit voxel in a million a side.
struct OneLitVoxel(VolumeInfo);

impl VoxelReader for OneLitVoxel {
    fn info(&self) -> &VolumeInfo {
        &self.0
    }

    fn read(&self, _: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        voxels
            .iter_mut()
            .zip(region.cells())
            .for_each(|(voxel, at)| *voxel = 200 * u8::from(at == UVec3::splat(500_001)));
        Ok(())
    }

    fn uniform_value(&self, _: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        Ok((!region.contains(UVec3::splat(500_001))).then_some(0.0))
    }
}

#[test]
fn empty_space_is_passed_over() {
    let mut info = VolumeInfo::new(UVec3::splat(1_000_000), VoxelType::U8);
    info.frames = 4;
    let (file, report) = built(&OneLitVoxel(info), &packed(Packing::Epvtc));
    let mut voxel = [0];
    read_region(&file, Layer::new(3, 0), 0, Region::new(UVec3::splat(500_001), UVec3::splat(500_002)), &mut voxel)
        .unwrap();
    assert!(voxel == [255] && report.stored_bricks < 100 && report.file_bytes < 100_000, "{report:?}");
}

#[test]
fn damage_names_the_frames_of_its_group() {
    let mut bytes = file_bytes(&lumps(UVec3::splat(16), 5), &packed(Packing::Pvtc));
    bytes[60] ^= 1;
    let report = open(bytes).unwrap().verify(|_| {});
    assert!(report.damaged == 1 && report.errors[0].to_string().contains("frames 0 to 2, channel 0"), "{report:?}");
}
