use std::f64::consts::{PI, TAU};

use glam::{DAffine3, DQuat, DVec3, UVec2, dvec3};
use volpage_octree::{Geometry, Octree};
use volpage_paging_policy::trace::{Call, Trace};
use volpage_paging_policy::{Probe, ProbeId, VolumeId};
use volpage_scene::{Camera, Projection};

/// How long the paths that jump stay in one place, and how early `cuts` announces the next.
const DWELL_FRAMES: u32 = 45;
const HINT_LEAD_FRAMES: u32 = 20;
/// The places that `teleport` visits, in turn. Some successions repeat, and some do not.
const TELEPORT_ORDER: [u32; 14] = [0, 1, 2, 0, 3, 1, 2, 4, 0, 3, 2, 1, 4, 3];

/// A made-up way of roaming through a volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StandardPath {
    /// A lens circles the centre once, at a quarter of the volume's edge.
    Lens,
    /// A plane through the whole volume sweeps a tenth of its depth and back, and tilts by a few degrees.
    Slice,
    /// A camera that sees a third of the volume's edge ahead flies a loop through it, with turns and pauses.
    Fly,
    /// A lens jumps among five places, and comes back to them.
    Teleport,
    /// A hand drags a lens: it trembles, swerves and stops.
    Wander,
    /// Two slices and a lens are there at once, and take turns to move.
    Survey,
    /// A camera at the centre swings from side to side.
    Pan,
    /// A lens jumps to ever new places, and hints at each a third of a second before.
    Cuts,
    /// As `slice`, through half the depth and tilting by 17 degrees: far too fast for the finest level.
    Scrub,
    /// As `fly`, twice as fast and seeing half the edge ahead: far too much for the finest level.
    Race,
}

impl StandardPath {
    /// Every path.
    pub const ALL: &[Self] = &[
        Self::Lens,
        Self::Slice,
        Self::Fly,
        Self::Teleport,
        Self::Wander,
        Self::Survey,
        Self::Pan,
        Self::Cuts,
        Self::Scrub,
        Self::Race,
    ];

    /// The name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Lens => "lens",
            Self::Slice => "slice",
            Self::Fly => "fly",
            Self::Teleport => "teleport",
            Self::Wander => "wander",
            Self::Survey => "survey",
            Self::Pan => "pan",
            Self::Cuts => "cuts",
            Self::Scrub => "scrub",
            Self::Race => "race",
        }
    }

    /// The path in `frames` frames through a volume, with lenses `lens_share` of its edge. Fewer frames make it faster.
    pub fn trace(self, octree: &Octree, index_to_world: DAffine3, frames: u32, lens_share: f64) -> Trace {
        // Paths are laid out in a unit cube around the origin.
        let to_world = index_to_world
            * DAffine3::from_translation(DVec3::splat(-0.5))
            * DAffine3::from_scale(octree.dims().as_dvec3())
            * DAffine3::from_translation(DVec3::splat(0.5));
        let volume = VolumeId(0);
        let probe = |(mut geometry, eye): (Geometry, DVec3)| {
            geometry.to_world = to_world * geometry.to_world;
            Probe::new(volume, geometry, to_world.transform_point3(eye))
        };
        let calls = |frame: u32| {
            let mut calls =
                Vec::from_iter((frame == 0).then(|| Call::add(volume, *octree, 0, 0, Some(index_to_world))));
            let placed = (0..).zip(self.geometries(frame, f64::from(frame) / f64::from(frames), lens_share));
            calls.extend(placed.map(|(id, geometry)| Call::Place(ProbeId(id), probe(geometry))));
            if self == Self::Cuts && (frame + HINT_LEAD_FRAMES).is_multiple_of(DWELL_FRAMES) {
                let coming = self.geometries(frame + HINT_LEAD_FRAMES, 0.0, lens_share);
                calls.extend(coming.into_iter().map(|geometry| Call::Hint(probe(geometry), HINT_LEAD_FRAMES)));
            }
            calls
        };
        let mut trace = Trace::default();
        trace.frames.extend((0..frames).map(calls));
        trace
    }

    /// A frame's probes, each with its viewer's eye. `time` runs from 0 to 1.
    fn geometries(self, frame: u32, time: f64, lens_share: f64) -> Vec<(Geometry, DVec3)> {
        let outside = dvec3(0.9, 1.3, -1.1);
        let lens = |centre: DVec3| (Geometry::lens(centre, DVec3::splat(lens_share)), outside);
        let slice = |centre: DVec3, turn: DQuat| {
            (Geometry::slice(centre, turn * DVec3::X * 1.5, turn * DVec3::Y * 1.5), outside)
        };
        let turn = TAU * time;
        match self {
            Self::Lens => vec![lens(dvec3(turn.cos(), turn.sin(), 0.0) / 4.0)],
            Self::Slice => vec![slice(DVec3::Z * 0.05 * turn.cos(), DQuat::from_rotation_x(0.05 * turn.sin()))],
            Self::Scrub => vec![slice(DVec3::Z * 0.25 * turn.sin(), DQuat::from_rotation_x(0.3 * (1.5 * turn).sin()))],
            Self::Fly => vec![flight(PI * with_pauses(time, 3.0), 1.0 / 3.0)],
            Self::Race => vec![flight(TAU * with_pauses(time, 3.0), 0.5)],
            Self::Teleport => {
                vec![lens(scattered(TELEPORT_ORDER[(frame / DWELL_FRAMES) as usize % TELEPORT_ORDER.len()]))]
            }
            Self::Cuts => vec![lens(scattered(frame / DWELL_FRAMES + 5))],
            Self::Wander => {
                let progress = 7.0 * with_pauses(time, 7.0);
                let leg = progress as u32;
                let within = progress.fract();
                let tremble = if within > 0.0 { scattered(frame) / 400.0 } else { DVec3::ZERO };
                let swerve = scattered(leg + 90) * 0.15 * (TAU * within).sin();
                vec![lens(scattered(leg + 40).lerp(scattered(leg + 41), within) * 0.8 + swerve + tremble)]
            }
            Self::Survey => {
                let moved = |turn: f64| ease(3.0 * time - turn) - 0.5;
                vec![
                    slice(DVec3::X * 0.4 * moved(0.0), DQuat::from_rotation_y(PI / 2.0)),
                    slice(DVec3::Y * 0.4 * moved(2.0), DQuat::from_rotation_x(PI / 2.0)),
                    lens(dvec3(0.1, -0.3, 0.6) * moved(1.0)),
                ]
            }
            Self::Pan => {
                vec![camera(DVec3::splat(0.01), DQuat::from_rotation_z(1.5 * (2.0 * turn).sin()) * DVec3::X, 1.0 / 3.0)]
            }
        }
    }
}

/// A camera on a figure of eight, `along` radians into it.
fn flight(along: f64, depth: f64) -> (Geometry, DVec3) {
    let course = |turn: f64| dvec3(0.33 * turn.sin(), 0.25 * (2.0 * turn).sin(), 0.1 * turn.cos());
    camera(course(along), course(along + 0.5) - course(along), depth)
}

fn camera(eye: DVec3, forward: DVec3, depth: f64) -> (Geometry, DVec3) {
    let camera = Camera::look_at(eye, eye + forward, DVec3::NEG_Z, Projection::Perspective { fov_degrees: 50.0 });
    (Geometry::seen_by(&camera.expect("the paths never look straight up"), UVec2::new(4, 3), depth), eye)
}

fn ease(share: f64) -> f64 {
    (1.0 - (PI * share.clamp(0.0, 1.0)).cos()) / 2.0
}

/// Progress from 0 to 1 in `legs`, each of which starts gently, stops gently, and ends with a rest of a fifth of its
/// time.
fn with_pauses(time: f64, legs: f64) -> f64 {
    ((time * legs).floor() + ease((time * legs).fract() / 0.8)) / legs
}

/// Points that spread evenly through the middle of the cube, each far from the one before.
fn scattered(index: u32) -> DVec3 {
    ((dvec3(0.819_172_513, 0.671_043_607, 0.549_700_478) * f64::from(index + 1)).fract() - 0.5) * 0.7
}

#[cfg(test)]
mod tests {
    use glam::UVec3;
    use volpage_octree::BrickSize;

    use super::*;

    #[test]
    fn every_path_survives_being_written_and_stays_in_the_volume() {
        let octree = Octree::new(UVec3::new(300, 200, 1), BrickSize::B32).unwrap();
        for path in StandardPath::ALL {
            let trace = path.trace(&octree, DAffine3::from_translation(DVec3::splat(0.5)), 120, 0.15);
            assert_eq!(trace.to_string().parse::<Trace>().unwrap(), trace);
            for call in trace.frames.iter().flatten() {
                let Call::Place(_, probe) = call else { continue };
                let share = probe.geometry.to_world.translation / octree.dims().as_dvec3();
                assert!(share.min_element() > 0.0 && share.max_element() < 1.0, "{}", path.name());
            }
        }
    }
}
