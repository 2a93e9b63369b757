// Where a probe is.

import package::ray::{Ray, cut};

struct Placement {
    // From a vertex to clip space, and to the voxel space of the instance's `Params`.
    to_clip: mat4x4f,
    to_voxels: mat4x4f,
    // A point is inside where every `dot(plane, point)` is positive. A slice lies in the last.
    planes: array<vec4f, 6>,
    opaque: f32,
    // How many steps in front of the eye the back of a stack is, and how far apart its slices are.
    stack_back: f32,
    stack_spacing: f32,
    padding: f32,
}

@group(1) @binding(3) var<uniform> placement: Placement;

// The part of a ray that is inside the first five planes.
fn within_probe(ray: Ray) -> Ray {
    let sides = cut(cut(ray, placement.planes[0]), placement.planes[1]);
    return cut(cut(cut(sides, placement.planes[2]), placement.planes[3]), placement.planes[4]);
}
