//! Everything that decides the picture. Widgets edit it, and the viewport follows it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use volpage::glam::{UVec2, Vec3};
use volpage::policy::BuiltIn;
use volpage::{
    Budgets, Channel, ClipLook, ClipPlane, Detail, FireLook, Layer, Look, Ray, Role, SourceError, Style, Tolerance,
    View,
};
use volpage_headless::args::camera::OrbitAxis;
use volpage_headless::tone_map::ToneMapping;

use super::camera::CameraController;
use super::placement::{PlacementSpace, ToolPlacement};
use super::regions::innermost;
use super::scene_file::SceneFileSettings;
use super::timeline::Timeline;
use super::transfer::{self, HUES, TransferGraph};
use crate::commands::view::input::ViewerInput;

/// A new lens's edge, as a share of the volume's.
const LENS_SHARE: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ToolKind {
    Slice,
    Lens,
    /// A clip plane, which keeps the side that its normal axis points to.
    Clip,
    /// A region of interest.
    Region,
}

/// A slice, lens, clip plane or region that has been placed in the volume.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tool {
    /// An id that no other tool ever gets.
    pub id: u32,
    pub kind: ToolKind,
    pub placement: ToolPlacement,
    pub is_on: bool,
    /// A region's level, or among scattered points the depth of its local octree.
    pub level: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SliceColours {
    Greys,
    /// The transfer function's colours, without its opacity.
    Opaque,
    /// The transfer function's colours and opacity.
    Translucent,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ChannelLook {
    pub is_on: bool,
    /// The look without its clip planes and regions, which are among the tools.
    pub look: Look,
    pub slice_colours: SliceColours,
    /// The values that are black and white on a grey slice.
    pub greys: [f64; 2],
    /// The isosurface's value, which is remembered while another style is chosen.
    pub isovalue: f64,
}

impl ChannelLook {
    fn new(channel: &Channel, mut look: Look, is_on: bool) -> Self {
        look.clip_planes.clear();
        look.rois.clear();
        let points = look.transfer.points();
        let [low, high] = transfer::span(&look.transfer);
        // A function that hides a background has no colours for it.
        let colours_all = channel.is_labels || (points.len() > 1 && points[0].opacity > 0.0);
        Self {
            is_on,
            slice_colours: if colours_all { SliceColours::Opaque } else { SliceColours::Greys },
            greys: TransferGraph::fitting(channel, &look.transfer).range(),
            isovalue: if let Style::Isosurface { value, .. } = look.style { value } else { low.midpoint(high) },
            look,
        }
    }

    pub fn of_slices(&self) -> Look {
        let greys = transfer::greys(self.greys).filter(|_| self.slice_colours == SliceColours::Greys);
        Look::new(greys.unwrap_or_else(|| self.look.transfer.clone()))
            .with_opaque_surfaces(self.slice_colours != SliceColours::Translucent)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FireSettings {
    /// While this is off, the channels are drawn through their transfer functions.
    pub is_on: bool,
    pub look: FireLook,
    /// Factors of the look's own strengths, which depend on the file's units.
    pub smoke: f32,
    pub flame: f32,
}

impl FireSettings {
    /// The look with the factors applied. `None` if neither smoke nor flame is left.
    fn scaled(&self) -> Option<FireLook> {
        let mut look = self.look;
        look.smoke.take_if(|smoke| {
            smoke.density *= self.smoke;
            smoke.density == 0.0
        });
        look.flame.take_if(|flame| {
            flame.brightness *= self.flame;
            flame.brightness == 0.0
        });
        (look.smoke.is_some() || look.flame.is_some()).then_some(look)
    }
}

/// The settings that only scattered points have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointSettings {
    /// The octree depth outside the regions. With `None`, the depth goes by size on screen.
    pub depth: Option<u32>,
    /// The depth that a first region starts with.
    pub region_depth: u32,
}

impl PointSettings {
    pub fn new(depth: Option<u32>, tree_depth: u32) -> Self {
        // Past depth 8, the cells of half a picture are smaller than its pixels.
        Self { depth, region_depth: tree_depth.clamp(1, 8) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ViewerScene {
    pub space: PlacementSpace,
    pub controller: CameraController,
    pub timeline: Timeline,
    /// The looks of the channels that have been opened. The rest wait, since suggesting a look may read voxels.
    pub channels: BTreeMap<u32, ChannelLook>,
    /// The selected channel, which is edited and which slices show. It is always in `channels`.
    channel: u32,
    /// The fire look, if the channels allow one.
    pub fire: Option<FireSettings>,
    pub points: Option<PointSettings>,
    /// The settings of a scene file, which has no channels or tools to edit.
    pub scene_file: Option<SceneFileSettings>,
    /// Whether the volume is drawn outside the lenses too.
    pub shows_whole: bool,
    pub tools: Vec<Tool>,
    last_tool: u32,
    pub background: Vec3,
    pub step_voxels: f64,
    pub detail: Detail,
    /// The tolerance of every look.
    pub tolerance: Tolerance,
    pub has_jitter: bool,
    pub policy: BuiltIn,
    pub budgets: Budgets,
    /// The bricks to outline.
    pub outlines: Vec<Role>,
}

impl ViewerScene {
    /// Starts from what `render` would draw. `layer` is the one to select.
    pub fn new(
        input: &ViewerInput,
        layer: Layer,
        looks: Vec<ClipLook>,
        (view, orbit): (View, OrbitAxis),
    ) -> Result<Self, SourceError> {
        let info = input.info();
        let mut fire = None;
        let mut channels = BTreeMap::new();
        let mut planes = Vec::new();
        let mut tolerance = Tolerance::default();
        let mut regions = Vec::new();
        for look in looks {
            match look {
                ClipLook::Transfer(channel, look) => {
                    tolerance = look.tolerance;
                    planes.clone_from(&look.clip_planes);
                    regions.clone_from(&look.rois);
                    channels.insert(channel, ChannelLook::new(&info.channels[channel as usize], look, true));
                }
                ClipLook::Fire(look) => {
                    tolerance = look.tolerance;
                    planes = look.clip_planes.into_iter().flatten().collect();
                    regions = look.rois.into_iter().flatten().collect();
                    fire = Some(look);
                }
                other => unreachable!("no flag gives {other:?}"),
            }
        }
        let with_factors = |look| FireSettings { is_on: fire.is_some(), look, smoke: 1.0, flame: 1.0 };
        let mut scene = Self {
            space: PlacementSpace::of(info),
            controller: CameraController::new(view.camera, orbit, info),
            timeline: Timeline::new(info, layer.frame),
            channels,
            channel: layer.channel,
            fire: fire.or_else(|| volpage::suggest_fire(info)).map(with_factors),
            points: None,
            scene_file: None,
            shows_whole: true,
            tools: Vec::new(),
            last_tool: 0,
            background: Vec3::ZERO,
            step_voxels: view.step_voxels,
            detail: view.detail,
            tolerance,
            has_jitter: view.jitter.is_some(),
            policy: BuiltIn::default(),
            budgets: Budgets::default(),
            outlines: Vec::new(),
        };
        scene.select_channel(input, layer.channel)?.is_on = true;
        for plane in planes {
            scene.place(ToolKind::Clip, scene.space.along_plane(plane));
        }
        for region in regions {
            scene.place_region(scene.space.around_box(region.to_world), region.level);
        }
        Ok(scene)
    }

    pub fn view(&self, size: UVec2) -> View {
        let view = View::new(self.controller.camera(), size)
            .with_detail(self.detail)
            .with_step_voxels(self.step_voxels)
            .with_depth_range(self.controller.depth_range());
        if self.has_jitter { view.with_jitter(0) } else { view }
    }

    /// Selects a channel. A newly opened one is off, and gets a suggested look in a hue that tells it from the first.
    pub fn select_channel(&mut self, input: &ViewerInput, channel: u32) -> Result<&mut ChannelLook, SourceError> {
        let others = self.channels.len();
        let facts = &input.info().channels[channel as usize];
        if let Entry::Vacant(entry) = self.channels.entry(channel) {
            let mut look = input.suggest_look(Layer::new(self.timeline.frame(), channel))?;
            if others > 0 && !facts.is_labels {
                transfer::recolour(&mut look.transfer, HUES[others % HUES.len()]);
            }
            entry.insert(ChannelLook::new(facts, look, false));
        }
        self.channel = channel;
        Ok(self.selected_mut())
    }

    pub fn channel(&self) -> u32 {
        self.channel
    }

    pub fn selected_mut(&mut self) -> &mut ChannelLook {
        self.channels.get_mut(&self.channel).expect("a channel is opened as it is selected, and never closed")
    }

    /// Whether the whole volume is drawn as fire.
    pub fn is_fire(&self) -> bool {
        self.shows_whole && self.fire.is_some_and(|fire| fire.is_on)
    }

    pub fn tone_mapping(&self) -> ToneMapping {
        let background = self.background;
        match &self.scene_file {
            Some(file) => ToneMapping { is_linear: file.is_linear, sky: file.sky, background },
            None => ToneMapping { is_linear: self.is_fire(), sky: Vec3::ZERO, background },
        }
    }

    /// The looks in which the whole volume is drawn.
    pub fn whole_looks(&self) -> Vec<ClipLook> {
        match self.fire {
            _ if !self.shows_whole => Vec::new(),
            Some(fire) if fire.is_on => Vec::from_iter(fire.scaled().map(|mut look| {
                let mut planes = self.clip_planes();
                let mut regions = self.regions();
                look.clip_planes = std::array::from_fn(|_| planes.next());
                look.rois = std::array::from_fn(|_| regions.next());
                ClipLook::Fire(look).with_tolerance(self.tolerance)
            })),
            _ => self.looks().map(|(channel, look)| ClipLook::Transfer(channel, look)).collect(),
        }
    }

    /// The looks of the channels that are on, with the clip planes and regions.
    pub fn looks(&self) -> impl Iterator<Item = (u32, Look)> {
        self.channels.iter().filter(|(_, channel)| channel.is_on).map(|(&index, channel)| {
            let mut look = channel.look.clone().with_tolerance(self.tolerance);
            look.clip_planes.extend(self.clip_planes());
            look.rois.extend(self.regions());
            (index, look)
        })
    }

    fn clip_planes(&self) -> impl Iterator<Item = ClipPlane> {
        self.tools_on(ToolKind::Clip).map(|tool| self.space.plane_of(&tool.placement))
    }

    pub fn tools_on(&self, kind: ToolKind) -> impl Iterator<Item = &Tool> {
        self.tools.iter().filter(move |tool| tool.is_on && tool.kind == kind)
    }

    pub fn tool_mut(&mut self, id: u32) -> Option<&mut Tool> {
        self.tools.iter_mut().find(|tool| tool.id == id)
    }

    /// Returns the new tool's id. `axis` is the one that a slice faces. A clip plane cuts away the eye's half.
    pub fn add_tool(&mut self, kind: ToolKind, axis: usize) -> u32 {
        let placement = match kind {
            ToolKind::Slice => self.space.section(axis),
            ToolKind::Lens => {
                self.space.confine(ToolPlacement { size: self.space.size * LENS_SHARE, ..self.space.whole() })
            }
            ToolKind::Region => return self.add_region(None),
            ToolKind::Clip => {
                let sight = self.space.to_world.inverse().transform_vector3(self.controller.camera().forward());
                let axis = sight.abs().max_position();
                if sight[axis] > 0.0 { self.space.section(axis) } else { self.space.section(axis).flipped() }
            }
        };
        // The whole volume would hide the first slice or lens.
        self.shows_whole &= kind == ToolKind::Clip || self.has_probes();
        self.place(kind, placement)
    }

    pub fn can_clip(&self) -> bool {
        self.count(ToolKind::Clip) < Look::MAX_CLIP_PLANES
    }

    pub fn remove_tool(&mut self, id: u32) {
        if self.tools.extract_if(.., |tool| tool.id == id).last().is_some_and(|tool| tool.kind == ToolKind::Region) {
            self.note_region_removed();
        }
        self.shows_whole |= !self.has_probes();
    }

    /// The first tool along a ray in placement space, and its distance.
    pub fn tool_along(&self, ray: Ray) -> Option<(&Tool, f64)> {
        let hits =
            self.tools.iter().filter(|tool| tool.is_on).filter_map(|tool| Some((tool, tool.placement.hit(ray)?)));
        let solid = hits.clone().filter(|(tool, _)| tool.kind != ToolKind::Region);
        solid.chain(innermost(hits)).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub(super) fn count(&self, kind: ToolKind) -> usize {
        self.tools.iter().filter(|tool| tool.kind == kind).count()
    }

    pub(super) fn place(&mut self, kind: ToolKind, placement: ToolPlacement) -> u32 {
        self.last_tool += 1;
        self.tools.push(Tool { id: self.last_tool, kind, placement, is_on: true, level: 0 });
        self.last_tool
    }

    fn has_probes(&self) -> bool {
        self.tools.iter().any(|tool| matches!(tool.kind, ToolKind::Slice | ToolKind::Lens))
    }
}
