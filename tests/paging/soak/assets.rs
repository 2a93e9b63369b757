//! The volumes and clips of a soak, how they move, and what must hold for them in every frame.

use std::sync::Arc;

use volpage::glam::{DVec3, UVec2, UVec3, uvec3};
use volpage::*;

use super::faulty::FaultySource;
use super::random::SeededRandom;
use crate::device::MockGpu;

/// Odd, so that one ray goes through the middle.
pub const PIXELS: UVec2 = UVec2::splat(15);
const VOLUME_DIMS: [UVec3; 4] = [UVec3::splat(1_000_000), uvec3(100, 70, 33), UVec3::splat(300), uvec3(5000, 900, 600)];
const CLIP_DIMS: [UVec3; 3] = [uvec3(60, 100, 60), UVec3::splat(16), UVec3::splat(200)];
const MAX_PLAYERS: usize = 3;

/// A point that drifts, stops and jumps inside a volume, and an eye that follows it.
struct RandomWalk {
    dims: DVec3,
    at: DVec3,
    velocity: DVec3,
    to_eye: DVec3,
}

impl RandomWalk {
    fn new(dims: DVec3, random: &mut SeededRandom) -> Self {
        let to_eye = random.vector(-100.0, 100.0).with_z(random.between(20.0, 200.0));
        Self { dims, at: dims * random.vector(0.2, 0.8), velocity: random.vector(-3.0, 3.0), to_eye }
    }

    fn step(&mut self, random: &mut SeededRandom) {
        match random.below(200) {
            0 => *self = Self::new(self.dims, random),
            1..3 => self.velocity = DVec3::ZERO,
            3..9 => self.velocity = random.vector(-6.0, 6.0),
            _ => {}
        }
        self.at = (self.at + self.velocity).clamp(0.2 * self.dims, 0.8 * self.dims);
    }

    /// A view that asks for the bricks that a far larger picture would.
    fn view(&self) -> View {
        let projection = Projection::Perspective { fov_degrees: 40.0 };
        let camera = Camera::look_at(self.at + self.to_eye, self.at, DVec3::Y, projection).unwrap();
        View::new(camera, PIXELS).with_detail(Detail::PixelsPerVoxel(0.2))
    }

    /// A brick here, and one anywhere.
    fn bricks(&self, octree: &Octree, random: &mut SeededRandom) -> [BrickId; 2] {
        [self.at, (self.dims - 1.0) * random.vector(0.0, 1.0)].map(|at| {
            let finest = BrickId::new(0, at.as_uvec3() / octree.brick_size().edge());
            finest.ancestor(random.below(octree.levels().min(4) as usize) as u32)
        })
    }
}

/// Looks differ in their numbers only, since each other kind would compile pipelines of its own. From 101.5 up, the
/// two finest levels are hidden.
fn look(visible_from: f64, opacity: f64) -> Look {
    let point = |value, opacity| ControlPoint::new(value, [1.0; 3], opacity);
    let points = [point(visible_from, 0.0), point(visible_from + 0.25, opacity as f32)];
    Look::new(TransferFunction::new(points).unwrap()).with_lighting(false)
}

/// A volume with a camera, and perhaps a slice or a lens.
pub struct SoakVolume {
    pub id: VolumeId,
    pub source: Arc<FaultySource>,
    camera: RandomWalk,
    probe: RandomWalk,
    is_lens: Option<bool>,
    hides_nothing: bool,
    /// Whether the volume has been drawable since the GPU was last emptied.
    pub has_appeared: bool,
}

impl SoakVolume {
    /// Adds a volume. The first is the largest. `None` where the budgets have no room.
    pub fn add(renderer: &mut Renderer, is_first: bool, random: &mut SeededRandom) -> Option<Self> {
        let dims = if is_first { VOLUME_DIMS[0] } else { random.pick(&VOLUME_DIMS) };
        // These voxel types are drawn by the same pipelines, and have a pool each.
        let source = FaultySource::new(dims, random.pick(&[VoxelType::U8, VoxelType::F16]), 1, random.next_u64());
        let id = within_budget(renderer.add(Volume::new(source.clone()).unwrap(), look(-1.0, 0.1)))?;
        let [camera, probe] = [(); 2].map(|()| RandomWalk::new(dims.as_dvec3(), random));
        Some(Self { id, source, camera, probe, is_lens: Some(is_first), hides_nothing: true, has_appeared: false })
    }

    pub fn step(&mut self, renderer: &mut Renderer, random: &mut SeededRandom) {
        self.camera.step(random);
        self.probe.step(random);
        match random.below(300) {
            0..3 => {
                self.hides_nothing = !random.one_in(3);
                let look = look(if self.hides_nothing { -1.0 } else { 101.5 }, random.between(0.03, 0.5));
                renderer.set_look(self.id, look).unwrap();
            }
            3..6 => self.is_lens = random.pick(&[None, Some(false), Some(true)]),
            6 => assert!(renderer.pager_mut().set_weight(self.id, random.between(0.1, 10.0)).is_ok()),
            7..10 => {
                let cut = RandomWalk::new(self.camera.dims, random).view();
                assert!(
                    renderer.pager_mut().hint(Probe::seen_in(self.id, &cut, 100.0), random.below(30) as u32).is_ok()
                );
            }
            _ => {}
        }
        let pager = renderer.pager_mut();
        let &RandomWalk { at, to_eye, .. } = &self.probe;
        let geometry = match self.is_lens {
            Some(true) => Geometry::lens(at, DVec3::splat(40.0)),
            Some(false) => Geometry::slice(at, DVec3::X * 120.0, to_eye.cross(DVec3::X).normalize() * 90.0),
            None => return drop(pager.lift_probe(ProbeId(self.id.0))),
        };
        assert!(pager.place_probe(ProbeId(self.id.0), Probe::new(self.id, geometry, at + to_eye)).is_ok());
    }

    pub fn check(&mut self, pager: &Pager, device: &MockGpu, random: &mut SeededRandom) {
        let is_drawable = pager.location(self.id).is_some();
        assert!(is_drawable || !self.has_appeared, "{:?} has vanished", self.id);
        self.has_appeared = is_drawable;
        let octree = pager.volume(self.id).unwrap().octree();
        for brick in [&self.camera, &self.probe].map(|place| place.bricks(octree, random)).as_flattened() {
            device.check_brick(pager, BrickKey::new(self.id, *brick), &self.source.frames[0]);
        }
    }

    pub fn prepare(&self, renderer: &mut Renderer, draws: &mut Vec<Draw>) {
        draws.push(renderer.prepare(self.id, &self.camera.view(), Canvas::TARGET).unwrap());
        if self.is_lens.is_some() {
            let probe = ProbeId(self.id.0);
            let view = self.probe.view();
            draws.push(renderer.prepare_probe(probe, &view, LensStyle::RayCast, Canvas::TARGET).unwrap());
        }
    }

    /// Draws the volume alone. The middle ray goes through it, and so must find something.
    pub fn check_picture(&self, renderer: &mut Renderer, canvas: &Canvas) {
        if self.has_appeared && self.hides_nothing {
            let view = self.camera.view();
            canvas.draw(&view, &[renderer.prepare(self.id, &view, Canvas::TARGET).unwrap()]).unwrap();
            let middle = canvas.read().unwrap().pixel(PIXELS.x / 2, PIXELS.y / 2);
            assert!(middle.w > 0.0, "the picture of {:?} has a hole: {middle}", self.id);
        }
    }

    /// Shows all of the volume, with no probe, and gives a brick that is likely never to have been read.
    pub fn make_idle(&mut self, renderer: &mut Renderer, random: &mut SeededRandom) -> BrickKey {
        self.hides_nothing = true;
        renderer.set_look(self.id, look(-1.0, 0.1)).unwrap();
        renderer.pager_mut().lift_probe(ProbeId(self.id.0));
        let [_, anywhere] = self.camera.bricks(renderer.pager().volume(self.id).unwrap().octree(), random);
        BrickKey::new(self.id, anywhere)
    }
}

/// A clip with its players.
pub struct SoakClip {
    pub id: ClipId,
    pub source: Arc<FaultySource>,
    /// The players, each with its camera, and whether it has shown a frame since the GPU was last emptied.
    players: Vec<(PlayerId, RandomWalk, bool)>,
}

impl SoakClip {
    /// Adds a clip with one player. `None` where the budgets have no room.
    pub fn add(renderer: &mut Renderer, random: &mut SeededRandom) -> Option<Self> {
        let source =
            FaultySource::new(random.pick(&CLIP_DIMS), VoxelType::U8, random.pick(&[1, 7, 60]), random.next_u64());
        let id = within_budget(renderer.add_clip(Clip::new(source.clone()).unwrap(), Self::smoke(random)))?;
        let mut clip = Self { id, source, players: Vec::new() };
        clip.add_player(renderer.pager_mut(), random);
        Some(clip)
    }

    fn smoke(random: &mut SeededRandom) -> FireLook {
        let mut look = FireLook::new(Some(Smoke::new(0, random.between(0.001, 0.01) as f32)), None);
        look.shadow_voxels = 16;
        look
    }

    fn add_player(&mut self, pager: &mut Pager, random: &mut SeededRandom) {
        let camera = RandomWalk::new(self.source.info().dims.as_dvec3(), random);
        self.players.extend(within_budget(pager.add_player(self.id).map_err(Into::into)).map(|id| (id, camera, false)));
    }

    pub fn step(&mut self, renderer: &mut Renderer, random: &mut SeededRandom) {
        match random.below(200) {
            0 => renderer.set_clip_look(self.id, Self::smoke(random)).unwrap(),
            1..4 if self.players.len() < MAX_PLAYERS => self.add_player(renderer.pager_mut(), random),
            4..6 if !self.players.is_empty() => {
                assert!(renderer.pager_mut().remove_player(self.players.remove(0).0).is_some());
            }
            _ => {}
        }
        for (id, camera, _) in &mut self.players {
            camera.step(random);
            let playhead = &mut renderer.pager_mut().player_mut(*id).unwrap().playhead;
            match random.below(200) {
                0 => playhead.pause(),
                1..4 => playhead.play(),
                4 => playhead.seek_frame(random.between(0.0, 60.0)),
                5 => playhead.set_speed(random.between(-4.0, 4.0)),
                _ => {}
            }
        }
    }

    pub fn check(&mut self, pager: &Pager, device: &MockGpu, random: &mut SeededRandom) {
        for (id, camera, has_appeared) in &mut self.players {
            let showing = pager.player(*id).unwrap().showing();
            assert!(showing.is_some() || !*has_appeared, "{id} has vanished");
            let Some(Showing { frame, .. }) = showing else { continue };
            *has_appeared = true;
            let place = pager.layer_location(self.id, Layer::new(frame, 0)).expect("a frame that is shown is there");
            for brick in camera.bricks(pager.clip(self.id).unwrap().octree(), random) {
                let mapping = place.root.look_up(&device.table, brick).mapping;
                device.check_mapping(mapping, place.pool, brick, &self.source.frames[frame as usize]);
            }
        }
    }

    pub fn prepare(&self, renderer: &mut Renderer, draws: &mut Vec<Draw>) {
        let prepare =
            |(id, camera, _): &(PlayerId, RandomWalk, _)| renderer.prepare(*id, &camera.view(), Canvas::TARGET);
        draws.extend(self.players.iter().map(prepare).map(Result::unwrap));
    }

    pub fn forget_appearances(&mut self) {
        self.players.iter_mut().for_each(|(.., has_appeared)| *has_appeared = false);
    }
}

fn within_budget<T>(result: Result<T, RenderError>) -> Option<T> {
    result.inspect_err(|error| assert!(matches!(error, RenderError::Pager(PagerError::Budget { .. })), "{error}")).ok()
}
