//! What NRRD's axes become.

use glam::{DAffine3, DVec3, UVec3, dvec3, uvec3};
use volpage_import::Import;
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

use crate::files::*;

/// Big-endian integers that count up, in a type that is narrowed or in one that is not.
fn array(wide: bool, sizes: &[u32], fields: &str) -> Import {
    let samples = 0..sizes.iter().product::<u32>();
    let (name, data): (_, Vec<u8>) = match wide {
        true => ("uint", samples.flat_map(u32::to_be_bytes).collect()),
        false => ("float", samples.flat_map(|n| (n as f32).to_be_bytes()).collect()),
    };
    let dimension = sizes.len();
    let sizes = sizes.iter().map(u32::to_string).collect::<Vec<_>>().join(" ");
    let header = format!("type: {name}; dimension: {dimension}; sizes: {sizes}; endian: big; encoding: raw; {fields}");
    import(nrrd(&header, data)).unwrap()
}

fn transform(sizes: &[u32], fields: &str) -> DAffine3 {
    array(false, sizes, fields).info().index_to_world
}

#[test]
fn channels_and_frames_are_picked_from_any_place_among_the_axes() {
    let orders = ["xyzct", "cxyzt", "txyzc", "xcytz", "xyctz", "ctxyz"];
    // The long axes take the paths for rows longer than the buffer, and for gaps too wide to read over.
    let shapes = [[7, 6, 5, 3, 2], [50_000, 2, 1, 3, 1], [3, 2, 2, 1100, 2], [1, 4, 3, 2, 2], [300, 300, 1, 2, 2]];
    for (order, lengths, wide) in
        orders.iter().flat_map(|o| shapes.iter().flat_map(move |s| [(o, s, false), (o, s, true)]))
    {
        let roles: Vec<usize> = order.chars().map(|axis| "xyzct".find(axis).unwrap()).collect();
        let sizes: Vec<u32> = roles.iter().map(|&role| lengths[role]).collect();
        let kinds: Vec<_> = roles.iter().map(|&role| ["space", "domain", "domain", "vector", "time"][role]).collect();
        let input = array(wide, &sizes, &format!("kinds: {}", kinds.join(" ")));
        let dims = UVec3::from_slice(lengths);
        let layer = Layer::new(lengths[4] - 1, lengths[3] / 2);
        assert_eq!((input.info().dims, input.info().frames), (dims, lengths[4]));
        for region in [Region::whole(dims), Region::new(dims / 3, dims - dims / 4), Region::new(dims - 1, dims)] {
            let expected = region.cells().map(|at| {
                let index = [at.x, at.y, at.z, layer.channel, layer.frame];
                f64::from(roles.iter().rev().fold(0, |sum, &role| sum * lengths[role] + index[role]))
            });
            assert!(values_in(&input, layer, region).into_iter().eq(expected), "{order} {lengths:?} {region}");
        }
    }
}

#[test]
fn an_axis_of_no_telling_kind_goes_by_its_place() {
    let xyz = "(1,0,0) (0,1,0) (0,0,1)";
    let cases: [(&[u32], &str, [u32; 5]); 10] = [
        (&[5], "#", [5, 1, 1, 1, 1]),
        (&[4, 5, 6, 2], "#", [4, 5, 6, 1, 2]),
        (&[3, 5, 6, 7], "#", [5, 6, 7, 3, 1]),
        (&[5, 6, 7, 3, 2], "#", [5, 6, 7, 3, 2]),
        (&[6, 2, 3, 4], "spacings: NaN 1 1 1", [2, 3, 4, 6, 1]),
        (&[6, 2, 3, 4], &format!("space directions: none {xyz}"), [2, 3, 4, 6, 1]),
        (&[2, 3, 4, 6], &format!("space directions: {xyz} (nan,nan,nan)"), [2, 3, 4, 1, 6]),
        (&[6, 2, 3, 4], "kinds: list domain domain domain", [2, 3, 4, 1, 6]),
        (&[6, 2, 3, 4], "kinds: list domain domain time", [2, 3, 1, 6, 4]),
        (&[2, 3, 4, 5], "kinds: 2-vector 3-color ??? ???", [4, 5, 1, 6, 1]),
    ];
    for (sizes, fields, expected) in cases {
        let input = array(false, sizes, fields);
        let info = input.info();
        let dims = input.info().dims;
        assert_eq!([dims.x, dims.y, dims.z, info.channels.len() as u32, info.frames], expected, "{sizes:?} {fields}");
    }
    assert_warns(&array(false, &[3, 5, 6, 7], "#"), "taken as channels");
}

#[test]
fn directions_and_origin_are_the_files_own() {
    let fields = "space: LPS; space directions: ( 0, -2, 0 ) none (3,0,0.5) (0,0,1.5); space origin: (1,-2,3e2)";
    let expected = [[0.0, -2.0, 0.0], [3.0, 0.0, 0.5], [0.0, 0.0, 1.5], [1.0, -2.0, 300.0]];
    assert_eq!(transform(&[2, 2, 2, 2], fields).to_cols_array_2d(), expected);

    let plane = transform(&[2, 2], "space dimension: 2; space directions: (0,2) (3,0); space origin: (4,5)");
    assert_eq!(plane.to_cols_array_2d(), [[0.0, 2.0, 0.0], [3.0, 0.0, 0.0], [0.0, 0.0, -1.0], [4.0, 5.0, 0.0]]);
    assert_eq!(array(false, &[2], "space directions: (0,0,4)").info().spacing(), dvec3(4.0, 1.0, 1.0));
}

#[test]
fn time_gives_the_frame_rate_where_it_has_a_unit() {
    let in_4d = "space directions: (2,0,0,0) (0,3,0,0) (0,0,4,0) (0,0,0,40); space origin: (1,2,3,4)";
    let input = array(false, &[2, 2, 2, 3], &format!(r#"{in_4d}; space units: "mm" "mm" "" "ms""#));
    let info = input.info();
    assert_eq!((info.frames, info.frames_per_second, info.spacing()), (3, Some(25.0), dvec3(2.0, 3.0, 4.0)));
    assert_eq!(info.index_to_world.translation, dvec3(1.0, 2.0, 3.0));

    let rate = |fields| array(false, &[2, 3], fields).info().frames_per_second;
    assert_eq!(rate(r#"kinds: space time; spacings: 1 0.5; units: "a \" b" "s""#), Some(2.0));
    assert_eq!(rate("kinds: space time; spacings: 1 0.5"), None);
}

#[test]
fn ends_and_centring_place_an_axis_with_no_direction() {
    let fields = "spacings: nan nan -2; axis mins: 0 10 nan; axis maxs: 8 14 1; centerings: cell node ???";
    let expected = DAffine3::from_translation(dvec3(1.0, 10.0, 6.0)) * DAffine3::from_scale(dvec3(2.0, 1.0, -2.0));
    assert_eq!(transform(&[4, 5, 3], fields), expected);
}

#[test]
fn a_flat_orientation_falls_back_with_a_warning() {
    let input = array(false, &[2, 2, 2], "space directions: (2,0,0) (3,0,0) (0,0,0)");
    assert_eq!(input.info().index_to_world, DAffine3::from_scale(dvec3(2.0, 3.0, 1.0)));
    assert_warns(&input, "flat");
    let input = array(false, &[2, 2], "spacings: 1 0");
    assert_eq!((input.info().dims, input.info().spacing()), (uvec3(2, 2, 1), DVec3::ONE));
    assert_warns(&input, "a spacing of 0");
}
