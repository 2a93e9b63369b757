// A released API, as code that must go on compiling. Never edit it: mend what broke it.
// Unlike the files beside it, this one was written from the source and not from rustdoc's JSON.
use std::fmt::Debug;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use bevy::prelude::{Asset, Component, Handle, Plugin, Resource, TypePath};
use volpage::{BrickSource, Budgets, ClipLook, Detail, SourceError, Stats, VolumeInfo};
use volpage_bevy::{Fit, PagedVolume, Playback, VolpagePlugin, VolpageSettings, VolpageStats, VolumeAsset, VolumeLook};

const _: () = { fn facade(value: volpage_bevy::volpage::Stats) -> Stats { value } };
const _: () = { fn traits(value: Fit) -> impl Copy + Debug + PartialEq + Send + Sync { value } };
const _: () = { fn literal(height: f32, size: f32) -> [Fit; 3] { [Fit::Own, Fit::Standing { height }, Fit::Centred { size }] } };
const _: () = { fn transform(a0: Fit, a1: &VolumeInfo) -> volpage::glam::DAffine3 { Fit::transform(a0, a1) } };
const _: () = { fn traits(value: PagedVolume) -> impl Clone + Component + Debug { value } };
const _: () = { fn fields(value: &PagedVolume) -> (*const Handle<VolumeAsset>, *const Fit) { (&raw const value.asset, &raw const value.fit) } };
const _: () = { fn new(a0: Handle<VolumeAsset>) -> PagedVolume { PagedVolume::new(a0) } };
const _: () = { fn standing(a0: PagedVolume, a1: f32) -> PagedVolume { PagedVolume::standing(a0, a1) } };
const _: () = { fn centred(a0: PagedVolume, a1: f32) -> PagedVolume { PagedVolume::centred(a0, a1) } };
const _: () = { fn traits(value: Playback) -> impl Component + Copy + Debug + Default + PartialEq { value } };
const _: () = { fn fields(value: Playback) -> (f64, f64, f32) { (value.seconds, value.speed, value.strength) } };
const _: () = { fn fields(value: Playback) -> [bool; 3] { [value.is_paused, value.is_looping, value.is_blending] } };
const _: () = { fn looping_from(a0: f64) -> Playback { Playback::looping_from(a0) } };
const _: () = { fn once() -> Playback { Playback::once() } };
const _: () = { fn has_ended(a0: &Playback) -> bool { Playback::has_ended(a0) } };
const _: () = { fn traits() -> impl Copy + Debug + Default + Plugin { VolpagePlugin } };
const _: () = { fn traits(value: VolpageSettings) -> impl Copy + Debug + Default + PartialEq + Resource { value } };
const _: () = { fn fields(value: VolpageSettings) -> (Budgets, Detail, f64, bool) { (value.budgets, value.detail, value.step_voxels, value.has_jitter) } };
const _: () = { fn traits(value: Stats) -> impl Copy + Debug + Default + Deref<Target = Stats> + Resource { VolpageStats(value) } };
const _: () = { fn traits(value: VolumeAsset) -> impl Asset + Clone + Debug + TypePath { value } };
const _: () = { fn open(a0: impl AsRef<Path>) -> Result<VolumeAsset, SourceError> { VolumeAsset::open(a0) } };
const _: () = { fn new(a0: impl BrickSource + 'static) -> Result<VolumeAsset, SourceError> { VolumeAsset::new(a0) } };
const _: () = { fn with_look(a0: VolumeAsset, a1: impl Into<ClipLook>) -> VolumeAsset { VolumeAsset::with_look(a0, a1) } };
const _: () = { fn look(a0: &VolumeAsset) -> &ClipLook { VolumeAsset::look(a0) } };
const _: () = { fn info(a0: &VolumeAsset) -> &VolumeInfo { VolumeAsset::info(a0) } };
const _: () = { fn seconds(a0: &VolumeAsset) -> f64 { VolumeAsset::seconds(a0) } };
const _: () = { fn traits(value: ClipLook) -> impl Clone + Component + Debug + DerefMut + Deref<Target = ClipLook> + PartialEq { VolumeLook(value) } };
const _: () = { fn new(a0: impl Into<ClipLook>) -> VolumeLook { VolumeLook::new(a0) } };
