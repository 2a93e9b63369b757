use std::fmt::{Display, Formatter, Result};
use std::sync::Arc;

use glam::DAffine3;
use volpage_octree::{Mesh, Shape};
use volpage_scene::{Detail, Projection};

use super::{Call, FIRST_LINE, Trace};
use crate::{BrickKey, Probe, Viewpoint};

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter) -> Result {
        writeln!(f, "{FIRST_LINE}")?;
        let mut meshes = Vec::new();
        for calls in &self.frames {
            calls.iter().try_for_each(|call| write_call(f, call, &mut meshes))?;
            writeln!(f, "update")?;
        }
        Ok(())
    }
}

fn list(f: &mut Formatter, numbers: impl IntoIterator<Item = impl std::fmt::Debug>) -> Result {
    numbers.into_iter().try_for_each(|number| write!(f, " {number:?}"))
}

fn write_call(f: &mut Formatter, call: &Call, meshes: &mut Vec<Arc<Mesh>>) -> Result {
    match call {
        Call::Add { volume, octree, frame, channel, index_to_world } => {
            write!(f, "add {}", volume.0)?;
            list(f, octree.dims().to_array().into_iter().chain([octree.brick_size().edge(), *frame, *channel]))?;
            list(f, index_to_world.iter().flat_map(DAffine3::to_cols_array))
        }
        Call::Remove(volume) => write!(f, "remove {}", volume.0),
        Call::Visible(volume, values) => {
            write!(f, "visible {}", volume.0).and_then(|()| list(f, values.intervals().as_flattened()))
        }
        Call::Tolerance(volume, tolerance) => write!(f, "tolerance {} {tolerance:?}", volume.0),
        Call::Rois(volume, regions) => {
            write!(f, "rois {}", volume.0)?;
            regions.iter().try_for_each(|it| list(f, it.to_world.to_cols_array()).and_then(|()| list(f, [it.level])))
        }
        Call::Weight(volume, weight) => write!(f, "weight {} {weight}", volume.0),
        Call::Place(id, probe) => write_probe(f, ("place", id.0), probe, meshes),
        Call::Lift(id) => write!(f, "lift {}", id.0),
        Call::Hint(probe, in_frames) => write_probe(f, ("hint", (*in_frames).into()), probe, meshes),
        Call::Request(key) => write!(f, "request").and_then(|()| write_key(f, key)),
        Call::Rays { age_frames, viewpoints, wishes } => {
            viewpoints.iter().try_for_each(|viewpoint| write_viewpoint(f, viewpoint))?;
            write!(f, "rays {age_frames}")?;
            wishes
                .iter()
                .try_for_each(|wish| write_key(f, &wish.key).and_then(|()| list(f, [u8::from(wish.wants_finer)])))
        }
    }?;
    writeln!(f)
}

fn write_key(f: &mut Formatter, BrickKey { volume, brick }: &BrickKey) -> Result {
    write!(f, " {} {}", volume.0, brick.level).and_then(|()| list(f, brick.position.to_array()))
}

/// A mesh is written before the first probe that uses it.
fn write_probe(f: &mut Formatter, (word, number): (&str, u64), probe: &Probe, meshes: &mut Vec<Arc<Mesh>>) -> Result {
    let shape = match &probe.geometry.shape {
        Shape::Slice => "slice".to_owned(),
        Shape::Lens => "lens".to_owned(),
        Shape::Frustum => "frustum".to_owned(),
        Shape::Mesh(mesh) => {
            if !meshes.iter().any(|known| Arc::ptr_eq(known, mesh)) {
                meshes.push(mesh.clone());
                write!(f, "mesh {}", mesh.vertices().len())?;
                list(f, mesh.vertices().iter().flat_map(|vertex| vertex.to_array()))?;
                list(f, mesh.triangles().as_flattened())?;
                writeln!(f)?;
            }
            format!("mesh {}", meshes.iter().position(|known| Arc::ptr_eq(known, mesh)).unwrap_or(0))
        }
        other => unreachable!("{other:?} has no name in a trace"),
    };
    let viewer = &probe.viewer;
    write!(f, "{word} {number} {} {shape}", probe.volume.0)?;
    list(f, probe.geometry.to_world.to_cols_array().into_iter().chain(viewer.eye.to_array()))?;
    write!(f, " {} {} {}", viewer.voxel_width, viewer.voxel_growth, viewer.finest_level)
}

fn write_viewpoint(f: &mut Formatter, Viewpoint { volume, view, look_revision }: &Viewpoint) -> Result {
    let camera = &view.camera;
    write!(f, "view {} {look_revision} {} {}", volume.0, view.size.x, view.size.y)?;
    list(f, [camera.eye(), camera.forward(), camera.up()].iter().flat_map(|vector| vector.to_array()))?;
    match camera.projection() {
        Projection::Perspective { fov_degrees } => write!(f, " fov {fov_degrees}"),
        Projection::Orthographic { height } => write!(f, " ortho {height}"),
        other => unreachable!("{other:?} has no name in a trace"),
    }?;
    match view.detail {
        Detail::PixelsPerVoxel(pixels) => writeln!(f, " pixels {pixels}"),
        Detail::Level(level) => writeln!(f, " level {level}"),
        other => unreachable!("{other:?} has no name in a trace"),
    }
}
