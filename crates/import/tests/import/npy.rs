use glam::uvec3;
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

use crate::files::*;

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x02\0", &(header.len() as u32).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn either_order_gives_the_same_volume() {
    let dims = uvec3(4, 3, 2);
    let part = Region::new(uvec3(1, 1, 1), uvec3(3, 3, 2));
    let columns = Region::whole(uvec3(2, 3, 4)).cells().map(|at| (at.z + 4 * at.y + 12 * at.x) as u8);
    for file in [
        npy("'|u1'", "False", "(2L, 3L, 4L)", &counting(24)),
        npy("'|u1'", "True", "(2, 3, 4)", &Vec::from_iter(columns)),
    ] {
        for input in [import(gzip(&file)).unwrap(), import(file).unwrap()] {
            assert_eq!((input.info().dims, values(&input), input.warnings()), (dims, counted(24), vec![]));
            assert_eq!(values_in(&input, Layer::FIRST, part), [17.0, 18.0, 21.0, 22.0]);
        }
    }
}

#[test]
fn further_axes_are_guessed_aloud_or_given() {
    let file = |shape: &str| npy("'|u1'", "False", shape, &counting(250));
    assert_warns(&import(file("(2, 5, 5, 5)")).unwrap(), "--axes tzyx");
    assert_warns(&import(file("(5, 5, 5, 2)")).unwrap(), "--axes zyxc");
    let input = import_with(file("(5, 25, 2)"), &with_axes("xyc")).unwrap();
    assert_eq!(
        (input.info().dims, &values(&input)[..6]),
        (uvec3(5, 25, 1), &[0.0, 50.0, 100.0, 150.0, 200.0, 2.0][..])
    );
    assert_refused(import(file("(1, 1, 2, 5, 5, 5)")), "name each with --axes");
}

#[test]
fn bad_arrays_are_refused() {
    assert_refused(import(npy("'<f4'", "False", "(100000, 100000, 100000)", &[0; 9])), "cut short");
    assert_refused(import(npy("'<c8'", "False", "(1,)", &[0; 8])), r#""<c8", is not read"#);
    assert_refused(import(npy("[('a', '<f4')]", "False", "(1,)", &[0; 4])), "a record");
    assert_refused(import(npy("'<f4'", "False", "(0, 3)", &[])), "an axis is empty");
    assert_refused(import(b"\x93NUMPY\x02\0\xff\xff\xff\xff{"), "cut short");
}
