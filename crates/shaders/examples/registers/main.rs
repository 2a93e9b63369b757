//! Compiles the marchers for an AMD Navi 21 with Mesa's RADV driver, which needs no such chip, and prints what each takes.
//! It fails if one takes scratch memory, or more than 128 vector registers. It needs Debian's `mesa-vulkan-drivers`.

mod radv;

use std::error::Error;
use std::time::Instant;

use glam::UVec3;
use volpage_brick_cache::store::{Channel, ProceduralSource, VolumeInfo, VoxelType};
use volpage_brick_cache::{Clip, Pager, PagerOptions, Volume};
use volpage_scene::{ClipLook, ControlPoint, FireLook, Flame, Glow, Look, Smoke, Style, TransferFunction};
use volpage_shaders::{DepthRead, DeviceProfile, PassTarget, Pipeline, Planner, Program};

const MAX_VECTOR_REGISTERS: u64 = 128;

/// An asset of two channels: its voxels, whether it is a clip, and its look.
type Shown = (VoxelType, bool, ClipLook);

/// What a warm-up lists for some assets, and the exact pass of each marcher.
fn pipelines_of(assets: &[Shown], target: &PassTarget) -> Result<Vec<Pipeline>, Box<dyn Error>> {
    let mut pager = Pager::new(PagerOptions::default().with_loader_threads(0))?;
    let mut planner = Planner::new(DeviceProfile { has_unorm16: true, filters_f32: true, ..DeviceProfile::default() });
    for (voxel_type, is_clip, look) in assets {
        let mut info = VolumeInfo::new(UVec3::splat(8), *voxel_type);
        info.channels = vec![Channel::new("density"), Channel::new("flame")];
        let source = ProceduralSource::new(info, |_, at, _| at.x as f32)?;
        let asset =
            if *is_clip { pager.add_clip(Clip::new(source)?)?.into() } else { pager.add(Volume::new(source)?)?.into() };
        planner.set_own_look(&mut pager, asset, look.clone())?;
    }
    let mut pipelines = planner.warm_up(&pager, target);
    let marchers = pipelines.iter().filter(|pipeline| pipeline.program != Program::LightGrid);
    let exact = marchers.map(|it| Pipeline { program: Program::Converge, depth_read: DepthRead::Never, ..it.clone() });
    pipelines.extend(exact.collect::<Vec<_>>());
    Ok(pipelines)
}

fn main() -> Result<(), Box<dyn Error>> {
    let ramp = (0..5).map(|index| ControlPoint::new(f64::from(index), [1.0; 3], 0.1));
    let unlit = Look::new(TransferFunction::new(ramp)?);
    let lit = unlit.clone().with_lighting(true);
    let maximum = unlit.clone().with_style(Style::MaximumIntensity);
    let surface = Look::isosurface(1.0, [1.0; 3])?;
    let smoke = FireLook::new(Some(Smoke::new(0, 1.0)), None);
    let fire = FireLook::new(smoke.smoke, Some(Flame::new(1, [0.0, 1.0], 1.0)));
    let mut glowing_fire = fire;
    glowing_fire.glow = Some(Glow::new(1, [1.0; 3]));
    let kinds: [(&str, Shown); 9] = [
        ("scan", (VoxelType::U8, false, unlit.into())),
        ("lit scan", (VoxelType::U16, false, lit.clone().into())),
        ("maximum", (VoxelType::U16, false, maximum.into())),
        ("isosurface", (VoxelType::F32, false, surface.clone().into())),
        ("cloud", (VoxelType::F32, false, smoke.into())),
        ("fire", (VoxelType::U8, true, fire.into())),
        ("float fire", (VoxelType::F16, true, glowing_fire.into())),
        ("lit clip", (VoxelType::F32, true, lit.into())),
        ("isosurface clip", (VoxelType::F32, true, surface.into())),
    ];
    let mut scenes: Vec<_> = kinds.iter().map(|(name, shown)| (*name, vec![shown.clone()])).collect();
    scenes.push(("cloud and fire", vec![kinds[4].1.clone(), kinds[5].1.clone()]));
    scenes.push(("all", kinds.iter().map(|(_, shown)| shown.clone()).collect()));
    let target = PassTarget {
        has_depth: true,
        depth_read: DepthRead::PerSample,
        takes_media_depth: true,
        ..PassTarget::default()
    };

    let only = std::env::args().nth(1);
    let compiler = radv::Compiler::new()?;
    let mut compiled = Vec::new();
    let mut failures = 0;
    println!("{:16} {:10} {:>5} {:>7} {:>7} {:>7}  variant", "scene", "program", "VGPRs", "scratch", "code", "seconds");
    for (name, assets) in scenes.iter().filter(|(name, _)| only.as_ref().is_none_or(|only| only == name)) {
        for pipeline in pipelines_of(assets, &target)? {
            if compiled.contains(&pipeline) {
                continue;
            }
            let start = Instant::now();
            let radv::Statistics { vector_registers, scratch_bytes, code_bytes } = compiler.compile(&pipeline)?;
            let Pipeline { program, variant, .. } = &pipeline;
            println!(
                "{name:16} {:10} {vector_registers:5} {scratch_bytes:7} {code_bytes:7} {:7.1}  {variant}",
                format!("{program:?}"),
                start.elapsed().as_secs_f64()
            );
            failures += usize::from(vector_registers > MAX_VECTOR_REGISTERS || scratch_bytes > 0);
            compiled.push(pipeline);
        }
    }
    match failures {
        _ if compiled.is_empty() => Err("there is no such scene".into()),
        0 => Ok(()),
        _ => Err(format!("{failures} take scratch memory or more than {MAX_VECTOR_REGISTERS} vector registers").into()),
    }
}
