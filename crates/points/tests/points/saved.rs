//! The saved tree, as `docs/points.md` describes it.

use volpage_points::glam::DVec3;
use volpage_points::{PointTree, PointsError, TreeOptions};
use volpage_store::SourceErrorKind;

use crate::common::{assert_refused, cloud, lattice, open, open_with, overview, saved, tree_of};

/// Makes both checksums right again.
pub fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    for part in [0..104, 108..bytes.len() - 4] {
        let checksum = crc32fast::hash(&bytes[part.clone()]);
        bytes[part.end..part.end + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    bytes
}

fn patched(at: usize, patch: &[u8]) -> Vec<u8> {
    let mut bytes = saved(&tree_of(cloud(20)));
    bytes[at..at + patch.len()].copy_from_slice(patch);
    bytes
}

#[test]
fn a_tree_comes_back_exactly_but_for_its_regions() {
    let options = TreeOptions::default().with_max_points(3).with_max_error(0.3);
    let mut tree = PointTree::build(cloud(9000), &options).unwrap();
    let picture = overview(&tree);
    tree.add_roi([DVec3::ZERO, DVec3::splat(0.5)], 1).unwrap();
    let again = open(saved(&tree)).unwrap();
    assert!(again.points() == tree.points() && saved(&again) == saved(&tree) && overview(&again) == picture);
    assert_eq!((again.mean(), again.bounds(), again.rois().len()), (tree.mean(), tree.bounds(), 0));
}

#[test]
fn the_bytes_are_as_documented() {
    let tree = open_with("x,y,z,v\n2,2,2,7\n,0,0,0\n0,0,0,5\n", &TreeOptions::default().with_max_points(1)).unwrap();
    let bytes = saved(&tree);
    let floats = |at: usize, count: usize| bytes[at..].as_chunks().0[..count].iter().map(|&b| f64::from_le_bytes(b));
    assert_eq!(bytes[..16], *b"\x89VPT\r\n\x1a\n\x01\0\0\0\x01\0\0\0");
    assert_eq!(bytes[16..40], *[2, 3, 1].map(u64::to_le_bytes).as_flattened());
    assert!(floats(40, 2).eq([0.0, 12.0]));
    assert!(floats(56, 3).all(|low| low < 0.0) && floats(80, 3).all(|high| high > 2.0));
    assert!(floats(108, 3).eq([0.0; 3]) && floats(136, 3).eq([2.0; 3]));
    assert_eq!([&bytes[132..136], &bytes[160..164]], [5f32.to_le_bytes(), 7f32.to_le_bytes()]);
    assert_eq!(bytes[164..bytes.len() - 4], [0b1000_0001, 0, 0]);
    assert_eq!(resealed(bytes.clone()), bytes);
    assert_eq!(open(bytes).unwrap().skipped(), 1);
}

#[test]
fn other_limits_split_a_saved_tree_anew() {
    let bytes = saved(&tree_of(lattice([8; 3], |at| at.x)));
    let nodes = |options: TreeOptions| open_with(&bytes, &options).map(|tree| tree.node_count());
    assert_eq!(nodes(TreeOptions::default()).unwrap(), 73);
    assert_eq!(nodes(TreeOptions::default().with_max_points(1)).unwrap(), 585);
    assert_eq!(nodes(TreeOptions::default().with_max_error(2.0)).unwrap(), 9);
    assert!(matches!(nodes(TreeOptions::default().with_columns(["a"; 4])), Err(PointsError::Columns { .. })));
}

#[test]
fn a_newer_version_is_refused_as_such() {
    let newer = resealed(patched(8, &[2]));
    assert_refused(&newer, "format version 2, and this volpage reads version 1");
    assert!(matches!(open(newer), Err(PointsError::Input(error)) if error.kind() == SourceErrorKind::Unsupported));
}

#[test]
fn every_truncation_and_every_changed_byte_is_refused() {
    let bytes = saved(&tree_of(cloud(20)));
    for at in 0..bytes.len() {
        assert_refused(&bytes[..at], if at < 4 { "" } else { "cut short" });
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(open(changed).is_err(), "{at}");
    }
    assert_refused([&bytes[..], &[0]].concat(), "goes on after its end");
}

#[test]
fn contradictions_under_good_checksums_are_refused() {
    for (at, patch, cause) in [
        (12, &[0; 4][..], "no possible tree"),
        (16, &[0; 8], "no possible tree"),
        (16, &4_000_000_000u64.to_le_bytes(), "cut short"),
        (24, &[0xff; 8], "no possible tree"),
        (56, &0.5f64.to_le_bytes(), "does not fit the points"),
        (80, &f64::NAN.to_le_bytes(), "does not fit the points"),
        (108, &f64::NAN.to_le_bytes(), "point 0"),
        (108, [0.9f64.to_le_bytes(); 3].as_flattened(), "not in the tree's order"),
        (108 + 20 * 28, &[1], "nodes do not fit"),
    ] {
        assert_refused(resealed(patched(at, patch)), cause);
    }
}

#[test]
fn a_target_that_cannot_be_written_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let error = tree_of(cloud(1)).save(folder.path().join("nowhere/tree.vpt")).unwrap_err();
    assert!(matches!(error, PointsError::Output { .. }) && error.to_string().contains("tree.vpt"));
}

#[test]
fn files_of_points_are_told_from_others() {
    let folder = tempfile::tempdir().unwrap();
    let tree = saved(&tree_of(cloud(1)));
    for (name, bytes, expected) in
        [("a.bin", &tree[..], true), ("b", b"ply\n", true), ("c.CSV", b"", true), ("d.raw", b"1,2,3", false)]
    {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        assert_eq!(PointTree::recognises(folder.path().join(name)), expected, "{name}");
    }
    assert!(!PointTree::recognises(folder.path().join("gone.csv")));
}
