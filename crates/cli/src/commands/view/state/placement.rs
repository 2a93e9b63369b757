//! Boxes and rectangles in a volume.

use volpage::glam::{DAffine3, DMat3, DQuat, DVec3, EulerRot};
use volpage::{ClipPlane, Ray, VolumeInfo};

/// The space that tools are placed in. It has the volume's own corner and axes, so that an upright slice follows the
/// voxels. It has the world's lengths, so that a box keeps its shape when it rotates among anisotropic voxels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlacementSpace {
    pub to_world: DAffine3,
    pub size: DVec3,
    pub spacing: DVec3,
}

impl PlacementSpace {
    pub fn of(info: &VolumeInfo) -> Self {
        let spacing = info.spacing();
        let to_world = info.voxel_to_world() * DAffine3::from_scale(spacing.recip());
        Self { to_world, size: spacing * info.dims.as_dvec3(), spacing }
    }

    /// Lets boxes be far smaller than the mean gap between points, which may crowd. Across a flat cloud, boxes keep
    /// its thickness.
    pub fn for_points(self) -> Self {
        Self {
            spacing: DVec3::select(self.size.cmpgt(1.5 * self.spacing), self.spacing / 1024.0, self.spacing),
            ..self
        }
    }

    /// The volume's box.
    pub fn whole(&self) -> ToolPlacement {
        ToolPlacement { centre: self.size / 2.0, rotation: DQuat::IDENTITY, size: self.size, normal_axis: None }
    }

    /// A rectangle right across the volume, through the middle layer of voxels.
    pub fn section(&self, axis: usize) -> ToolPlacement {
        let mut section = ToolPlacement { normal_axis: Some(axis), ..self.whole() };
        section.centre[axis] = self.at_index((self.index_of(section.centre) + 1e-6).floor())[axis];
        section
    }

    /// A square in a plane of the world, as near to the volume's centre as the plane allows.
    pub fn along_plane(&self, plane: ClipPlane) -> ToolPlacement {
        let normal = (self.to_world.matrix3.transpose() * plane.normal.normalize()).normalize();
        let point = self.to_world.inverse().transform_point3(plane.point);
        let middle = self.size / 2.0;
        ToolPlacement {
            centre: middle + (point - middle).project_onto_normalized(normal),
            rotation: DQuat::from_rotation_arc(DVec3::Z, normal),
            size: DVec3::splat(self.size.max_element()),
            normal_axis: Some(2),
        }
    }

    /// The box that `to_world` makes of the cube from -0.5 to 0.5. In a sheared space the result is only approximate.
    pub fn around_box(&self, to_world: DAffine3) -> ToolPlacement {
        let DAffine3 { matrix3: edges, translation: centre } = self.to_world.inverse() * to_world;
        let x = edges.x_axis.normalize();
        let y = edges.y_axis.reject_from_normalized(x).normalize();
        let size = DVec3::from([0, 1, 2].map(|axis| edges.col(axis).length()));
        ToolPlacement {
            centre,
            rotation: DQuat::from_mat3(&DMat3::from_cols(x, y, x.cross(y))),
            size,
            normal_axis: None,
        }
    }

    /// The plane of a rectangle, in the world.
    pub fn plane_of(&self, rectangle: &ToolPlacement) -> ClipPlane {
        let normal = self.to_world.matrix3.inverse().transpose() * rectangle.axis(rectangle.normal_axis.unwrap_or(2));
        ClipPlane::new(self.to_world.transform_point3(rectangle.centre), normal)
    }

    /// The voxel index of a position. Whole numbers are the centres of voxels.
    pub fn index_of(&self, at: DVec3) -> DVec3 {
        at / self.spacing - 0.5
    }

    pub fn at_index(&self, index: DVec3) -> DVec3 {
        (index + 0.5) * self.spacing
    }

    /// Keeps a placement's centre in the volume and its size within reason, so that it cannot get lost.
    pub fn confine(&self, placement: ToolPlacement) -> ToolPlacement {
        let size = placement.size.min(DVec3::splat(4.0 * self.size.length())).max(self.spacing);
        ToolPlacement { centre: placement.centre.clamp(DVec3::ZERO, self.size), size, ..placement }
    }
}

/// A box, or a rectangle, in a [`PlacementSpace`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolPlacement {
    pub centre: DVec3,
    pub rotation: DQuat,
    /// The extent along the placement's own axes.
    pub size: DVec3,
    /// For a rectangle, the axis along which it has no extent, whatever `size` says. `None` for a box.
    pub normal_axis: Option<usize>,
}

impl ToolPlacement {
    pub fn axis(&self, axis: usize) -> DVec3 {
        self.rotation * DVec3::AXES[axis]
    }

    /// The axes along which the placement has an extent.
    pub fn wide_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let normal_axis = self.normal_axis;
        (0..3).filter(move |&axis| Some(axis) != normal_axis)
    }

    /// A rectangle turned over, so that it faces the other way.
    pub fn flipped(self) -> Self {
        let hinge = DVec3::AXES[self.normal_axis.map_or(0, |axis| (axis + 1) % 3)];
        Self { rotation: self.rotation * DQuat::from_axis_angle(hinge, std::f64::consts::PI), ..self }
    }

    /// The rotation as Euler angles, in degrees about the space's x, then y, then z.
    pub fn tilt(&self) -> DVec3 {
        DVec3::from(self.rotation.to_euler(EulerRot::XYZEx)).map(|angle| angle.to_degrees() + 0.0)
    }

    pub fn set_tilt(&mut self, degrees: DVec3) {
        let DVec3 { x, y, z } = degrees.map(f64::to_radians);
        self.rotation = DQuat::from_euler(EulerRot::XYZEx, x, y, z);
    }

    /// The transform from the cube of -0.5 to 0.5, or for a rectangle from that cube's section at z = 0.
    pub fn transform(&self) -> DAffine3 {
        let last = self.normal_axis.unwrap_or(2);
        let [x, y, z] = [1, 2, 3].map(|step| (last + step) % 3).map(|axis| self.axis(axis) * self.size[axis]);
        DAffine3::from_cols(x, y, z, self.centre)
    }

    /// The twelve edges of a box, or the four of a rectangle.
    pub fn edges(&self) -> Vec<[DVec3; 2]> {
        let transform = self.transform();
        let axes = self.wide_axes().count();
        let corner = |bits: usize| {
            let side = |axis: usize| if axis < axes { (bits >> axis & 1) as f64 - 0.5 } else { 0.0 };
            transform.transform_point3(DVec3::new(side(0), side(1), side(2)))
        };
        let starts = (0..1 << axes).flat_map(|bits| (0..axes).map(move |axis| (bits, 1 << axis)));
        starts.filter(|(bits, bit)| bits & bit == 0).map(|(bits, bit)| [corner(bits), corner(bits | bit)]).collect()
    }

    /// The distance at which a ray enters the placement. `None` for a miss, or from inside a box.
    pub fn hit(&self, ray: Ray) -> Option<f64> {
        let inverse = self.rotation.inverse();
        let origin = inverse * (ray.origin - self.centre);
        let direction = inverse * ray.direction;
        let mut half = self.size / 2.0;
        if let Some(axis) = self.normal_axis {
            half[axis] = 0.0;
        }
        let [low, high] = [-half, half].map(|side| (side - origin) / direction);
        let entry = low.min(high).max_element();
        let exit = low.max(high).min_element();
        (entry > 0.0 && entry <= exit && entry.is_finite()).then_some(entry)
    }
}

#[cfg(test)]
mod tests {
    use volpage::VoxelType;
    use volpage::glam::{dvec3, uvec3};

    use super::*;

    fn info() -> VolumeInfo {
        let place = DAffine3::from_rotation_z(0.3) * DAffine3::from_scale(dvec3(-1.0, 2.0, 5.0));
        VolumeInfo::new(uvec3(10, 20, 31), VoxelType::U8).with_transform(place)
    }

    #[test]
    fn a_section_lies_on_a_layer_of_voxels_of_a_turned_and_mirrored_volume() {
        let (info, space) = (info(), PlacementSpace::of(&info()));
        let to_index = |axis| info.index_to_world.inverse() * space.to_world * space.section(axis).transform();
        assert!(to_index(0).transform_point3(dvec3(0.5, -0.5, 0.0)).abs_diff_eq(dvec3(4.0, 19.5, -0.5), 1e-9));
        assert!(to_index(2).transform_point3(dvec3(-0.5, 0.5, 0.0)).abs_diff_eq(dvec3(-0.5, 19.5, 15.0), 1e-9));
        assert_eq!([space.section(1).edges().len(), space.whole().edges().len()], [4, 12]);
    }

    #[test]
    fn a_plane_of_the_world_comes_back_from_a_sheared_space_and_can_be_flipped() {
        let shear = DAffine3::from_cols(DVec3::X, dvec3(0.5, 1.0, 0.0), DVec3::Z, DVec3::ONE);
        let space = PlacementSpace::of(&info().with_transform(shear * info().index_to_world));
        let plane = ClipPlane::new(dvec3(3.0, -4.0, 9.0), dvec3(1.0, 2.0, -2.0));
        assert!(space.plane_of(&space.along_plane(plane)).equation().abs_diff_eq(plane.equation(), 1e-9));
        assert!(space.plane_of(&space.along_plane(plane).flipped()).equation().abs_diff_eq(-plane.equation(), 1e-9));
    }

    #[test]
    fn a_box_of_the_world_comes_back_from_a_turned_and_mirrored_space() {
        let space = PlacementSpace::of(&info());
        let given = volpage::Roi::new(dvec3(-4.0, 1.0, 2.0), dvec3(3.0, 9.0, 50.0), 0);
        let found = volpage::Roi::placed(space.to_world * space.around_box(given.to_world).transform(), 0);
        let is_found = |corner: &DVec3| found.geometry().corners().iter().any(|it| it.abs_diff_eq(*corner, 1e-9));
        assert!(given.geometry().corners().iter().all(is_found));
    }

    #[test]
    fn rays_hit_only_what_is_ahead() {
        let space = PlacementSpace::of(&info());
        let ray = |x, y| Ray { origin: dvec3(x, y, 1.0), direction: DVec3::X };
        assert_eq!(space.whole().hit(ray(-3.0, 1.0)), Some(3.0));
        assert_eq!(space.section(0).hit(ray(-3.0, 1.0)), Some(7.5));
        assert_eq!([space.whole().hit(ray(2.0, 1.0)), space.section(0).hit(ray(-3.0, 41.0))], [None; 2]);
    }

    #[test]
    fn a_tilt_reads_back_and_a_lost_box_is_brought_home() {
        let space = PlacementSpace::of(&info());
        let mut lost = ToolPlacement { centre: dvec3(-5.0, 1e9, 3.0), size: dvec3(-1.0, 0.0, 7.0), ..space.whole() };
        lost.set_tilt(dvec3(10.0, -20.0, 130.0));
        let found = space.confine(lost);
        assert!(found.tilt().abs_diff_eq(dvec3(10.0, -20.0, 130.0), 1e-9));
        assert!(found.centre.abs_diff_eq(dvec3(0.0, 40.0, 3.0), 1e-9));
        assert!(found.size.abs_diff_eq(dvec3(1.0, 2.0, 7.0), 1e-9));
    }
}
