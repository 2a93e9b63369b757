use naga::valid::{Capabilities, ValidationFlags, Validator};
use volpage_brick_cache::layout;
use volpage_scene::{Look, Roi, Sampling};

use super::*;
use crate::uniforms::*;
use crate::variant::{Switches, Variant};

fn validated(source: &str) -> naga::Module {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let outcome = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
    assert!(outcome.is_ok(), "{}", outcome.unwrap_err().emit_to_string(source));
    module
}

/// A module with what it imports, and nothing else.
fn alone(name: &str) -> naga::Module {
    let linked = std::fs::read_to_string(format!("{}/{name}.wgsl", env!("OUT_DIR"))).unwrap();
    validated(&(variant_module(&any_volume(), 0, true) + &linked))
}

#[test]
fn each_module_is_valid_alone_and_has_no_mutable_global() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/wesl")).unwrap();
    let names: Vec<_> = files.map(|file| file.unwrap().path().file_stem().unwrap().to_owned()).collect();
    assert!(names.len() > 20);
    for name in names {
        let module = alone(name.to_str().unwrap());
        let is_private = |(_, global): (_, &naga::GlobalVariable)| global.space == naga::AddressSpace::Private;
        assert!(!module.global_variables.iter().any(is_private), "{name:?}");
    }
}

#[test]
fn every_pipeline_is_valid_with_no_optional_capability_and_has_its_entry_points() {
    use Program::*;
    let reads = [DepthRead::Never, DepthRead::PerPixel, DepthRead::FirstSample, DepthRead::PerSample];
    let mut pipelines = HashSet::new();
    for program in [March, Solid, Lens, Stack, Slice, SliceWithDepth, Mesh, Outlines, Converge, LightGrid] {
        let counts = [InstanceCount::One, InstanceCount::Few, InstanceCount::Many];
        for &instances in &counts[..if matches!(program, March | Converge) { 3 } else { 1 }] {
            let all = Switches(u32::MAX);
            for (sure, maybe) in [(Switches::NONE, Switches::NONE), (Switches::NONE, all), (all, Switches::NONE)] {
                let variant = Variant { instances, sure, maybe, ..any_volume() };
                pipelines.extend(reads.map(|read| Pipeline::new(program, variant.clone(), read)));
            }
        }
    }
    for pipeline in pipelines {
        let module = validated(&pipeline.wgsl());
        for entry in pipeline.program.vertex_entry().into_iter().chain([pipeline.program.entry()]) {
            assert!(module.entry_points.iter().any(|found| found.name == entry), "{pipeline:?}");
        }
    }
}

#[test]
fn two_host_modules_fit_in_one_shader() {
    let user = "@fragment fn main() -> @location(0) vec4f {
        let sample: SmokeSample = smoke_sample(vec3f(), smoke_level_for(1.0));
        return sample.colour * heat_peek(vec3f(), sample.level).value * f32(sample.is_known);
    }";
    assert!(validated(&(wgsl_module("smoke", 1) + &wgsl_module("heat", 3) + user)).overrides.is_empty());
}

fn constants_of(module: &naga::Module) -> Vec<(&str, f64)> {
    let value = |constant: &naga::Constant| match module.global_expressions[constant.init] {
        naga::Expression::Literal(naga::Literal::U32(value)) => f64::from(value),
        naga::Expression::Literal(naga::Literal::F32(value)) => f64::from(value),
        ref other => panic!("{other:?}"),
    };
    module.constants.iter().map(|(_, constant)| (constant.name.as_deref().unwrap(), value(constant))).collect()
}

#[test]
fn the_shaders_constants_are_those_of_rust() {
    macro_rules! of {
        ($owner:ident: $($name:ident)*) => { vec![$((stringify!($name), $owner::$name as f64)),*] };
    }
    let [column, row, seed] = Sampling::JITTER_FACTORS.map(f64::from);
    let wanted = [
        of!(layout: PAGE_ENTRIES CHILD_MASK LEVEL_SHIFT HIDDEN_SHIFT SLOT_BIT UNIFORM_BIT CELLS_BIT ENOUGH_BIT),
        of!(layout: AWAITED_BIT FEEDBACK_WORDS WANTED_BIT FINER_BIT CELL_EDGE),
        of!(Sampling: OPAQUE AMBIENT GRADIENT_REACH SURFACE_HALVINGS REGION_ROUNDING REGION_SLACK),
        vec![("JITTER_COLUMN", column), ("JITTER_ROW", row), ("JITTER_SEED", seed)],
        vec![("MAX_INLINE_KNOTS", MAX_INLINE_KNOTS as f64), ("MAX_CLIP_PLANES", Look::MAX_CLIP_PLANES as f64)],
        vec![("MAX_REGIONS", Roi::MAX_COUNT as f64), ("MAX_UNIFORM_INSTANCES", MAX_UNIFORM_INSTANCES as f64)],
        vec![("GROUP_SIDE", GROUP_SIDE.into())],
    ];
    assert_eq!(constants_of(&validated(linked!("constants"))), wanted.concat());

    let module = alone("switches");
    let found = constants_of(&module);
    assert!(Switches::NAMED.iter().all(|&(name, Switches(bit))| found.contains(&(name, bit.into()))), "{found:?}");
}

#[test]
fn the_shaders_lay_their_structs_out_as_rust_does() {
    let modules = [alone("probes"), alone("host")];
    let layouts = [Params::LAYOUT, Field::LAYOUT, RegionBox::LAYOUT, Knot::LAYOUT, Viewport::LAYOUT, Placement::LAYOUT];
    for (name, size, fields) in layouts.into_iter().chain([Frame::LAYOUT]) {
        let mut types = modules.iter().flat_map(|module| module.types.iter());
        let (_, found) = types.find(|(_, found)| found.name.as_deref() == Some(name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is no struct") };
        let offsets: Vec<_> = members.iter().map(|it| (it.name.as_deref().unwrap(), it.offset as usize)).collect();
        assert_eq!((&offsets[..], *span as usize), (fields, size), "{name}");
    }
}
