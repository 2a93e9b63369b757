mod ome;

use std::fs;

use glam::{UVec3, uvec3};
use serde_json::{Value, json};
use volpage_store::octree::Region;
use volpage_store::{BuildOptions, Layer, VoxelReader, VpgFile, build, read_region};

use crate::files::*;

fn version_2(shape: &[u64], chunks: &[u64]) -> Value {
    json!({"zarr_format": 2, "shape": shape, "chunks": chunks, "dtype": "|u1", "order": "C", "fill_value": 7})
}

fn version_3(shape: &[u64], chunks: &[u64], codecs: Value) -> Value {
    json!({
        "zarr_format": 3, "node_type": "array", "shape": shape, "data_type": "uint8", "fill_value": 7, "codecs": codecs,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default"},
    })
}

fn with(mut json: Value, key: &str, value: Value) -> Value {
    json[key] = value;
    json
}

fn store(name: &str, metadata: &Value, chunks: &[(&str, &[u8])]) -> Folder {
    let folder = Folder::new();
    folder.write(name, metadata.to_string());
    chunks.iter().for_each(|(key, content)| drop(folder.write(key, content)));
    folder
}

#[test]
fn chunks_are_found_under_every_kind_of_key_and_the_rest_is_filled() {
    let two = version_2(&[3, 3], &[2, 2]);
    let three = version_3(&[3, 3], &[2, 2], json!(["bytes"]));
    let dotted = json!({"name": "default", "configuration": {"separator": "."}});
    for (name, metadata, keys) in [
        (".zarray", two.clone(), ["0.1", "1.0"]),
        (".zarray", two.clone(), ["0/1", "1/0"]),
        (".zarray", with(two, "dimension_separator", json!("/")), ["0/1", "1/0"]),
        ("zarr.json", three.clone(), ["c/0/1", "c/1/0"]),
        ("zarr.json", with(three.clone(), "chunk_key_encoding", dotted), ["c.0.1", "c.1.0"]),
        ("zarr.json", with(three, "chunk_key_encoding", json!({"name": "v2"})), ["0.1", "1.0"]),
    ] {
        let folder = store(name, &metadata, &[(keys[0], &[1, 0, 2, 0]), (keys[1], &[3, 4, 0, 0]), ("notes", b"x")]);
        for input in [folder.open("").unwrap(), folder.open(name).unwrap()] {
            assert_eq!(values(&input), [7, 7, 1, 7, 7, 2, 3, 4, 7].map(f64::from), "{metadata}");
            let uniform = |x, y| input.uniform_value(Layer::FIRST, Region::new(uvec3(x, y, 0), uvec3(x + 1, y + 1, 1)));
            assert_eq!(
                [uniform(0, 0), uniform(2, 0), uniform(0, 2), uniform(2, 2)],
                [Some(7.0), None, None, Some(7.0)].map(Ok)
            );
        }
    }
}

#[test]
fn fill_values_come_in_every_spelling() {
    for (dtype, fill, expected) in [
        (">i2", "-300", -300.0),
        ("<f2", "1.5", 1.5),
        ("<f8", "-Infinity", f64::NEG_INFINITY),
        ("<f4", r#""0x40400000""#, 3.0),
        ("|b1", "true", 1.0),
        ("<u4", "null", 0.0),
    ] {
        let folder = Folder::new();
        let metadata = with(version_2(&[2], &[2]), "dtype", json!(dtype)).to_string();
        folder.write(".zarray", format!("\u{feff}{}", metadata.replace(":7", &format!(":{fill}"))));
        let input = folder.open("").unwrap();
        assert_eq!(values(&input), [expected; 2]);
        assert_warns(&input, "no chunk files");
    }
}

#[test]
fn a_vast_sparse_array_builds_at_once() {
    let metadata = with(version_2(&[100_000; 3], &[4; 3]), "compressor", json!({"id": "zlib"}));
    let folder = store(".zarray", &metadata, &[("20000.5.9000", &zlib(&counting(64))), ("3.24999.0", &zlib(&[1; 64]))]);
    let report = build(&folder.open("").unwrap(), folder.path("out.vpg"), &BuildOptions::default()).unwrap();
    let corner = uvec3(9000, 5, 20000) * 4;
    let mut voxels = [0; 64];
    let file = VpgFile::open(folder.path("out.vpg")).unwrap();
    read_region(&file, Layer::FIRST, 0, Region::new(corner, corner + 4), &mut voxels).unwrap();
    assert!(voxels[..] == counting(64) && report.stored_bricks < 100);
}

#[test]
fn chunks_that_were_forgotten_are_unpacked_again() {
    let folder =
        store(".zarray", &with(version_2(&[9, 1, 1, 4], &[1, 1, 1, 2]), "compressor", json!({"id": "gzip"})), &[]);
    (0..18).for_each(|index| {
        drop(folder.write(&format!("{}.0.0.{}", index / 2, index % 2), gzip(&[2 * index, 2 * index + 1])))
    });
    let input = folder.open("").unwrap();
    assert_eq!([values(&input), values(&input)], [counted(36), counted(36)]);
}

#[test]
fn a_shard_has_chunks_in_any_order_and_a_checked_index() {
    let settings = json!({"chunk_shape": [2], "codecs": ["bytes"], "index_codecs": ["bytes", "crc32c"]});
    let metadata = version_3(&[8], &[6], json!([{"name": "sharding_indexed", "configuration": settings}]));
    let shard = |entries: [u64; 6]| {
        let index = entries.map(u64::to_le_bytes).concat();
        [&[1, 2, 3, 4], &*index, &crc32c::crc32c(&index).to_le_bytes()].concat()
    };
    let mut good = shard([2, 2, u64::MAX, u64::MAX, 0, 2]);
    let folder = store("zarr.json", &metadata, &[("c/0", &good)]);
    assert_eq!(values(&folder.open("").unwrap()), [3, 4, 7, 7, 1, 2, 7, 7].map(f64::from));
    good[4] = 0;
    for (shard, words) in
        [(good, "a checksum fails"), (shard([2, 1 << 60, 0, 2, 0, 2]), "cut short"), (vec![0; 9], "cut short")]
    {
        folder.write("c/0", shard);
        assert_unreadable(&folder.open("").unwrap(), words);
    }
}

#[test]
fn a_chunk_must_have_its_declared_size() {
    for (compressor, chunk, words) in [
        (json!({"id": "gzip"}), gzip(&vec![0; 10 << 20]), "0: it unpacks to more than the 4 bytes"),
        (json!({"id": "gzip"}), gzip(&[0; 3]), "0: the file is cut short"),
        (json!({"id": "lz4"}), vec![255; 9], "declared size"),
        (json!({"id": "blosc"}), [[2, 1, 0x20, 1], [255; 4], [255; 4], [0; 4]].concat(), "does not unpack"),
        (Value::Null, vec![0; 5], "more than the 4 bytes"),
    ] {
        let folder = store(".zarray", &with(version_2(&[4], &[4]), "compressor", compressor), &[("0", &chunk)]);
        assert_unreadable(&folder.open("").unwrap(), words);
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_data_that_is_not_there_is_no_empty_chunk() {
    let folder = store(".zarray", &version_2(&[4], &[4]), &[]);
    std::os::unix::fs::symlink("elsewhere", folder.path("0")).unwrap();
    assert_unreadable(&folder.open("").unwrap(), "No such file");
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let plain = version_2(&[4], &[4]);
    for (metadata, words) in [
        (with(plain.clone(), "filters", json!([{"id": "delta"}])), r#"codec "delta" is not read"#),
        (with(plain.clone(), "dtype", json!("<U8")), "<U8"),
        (with(plain.clone(), "chunks", json!([0])), "shape of its chunks"),
        (with(plain.clone(), "shape", json!([1u64 << 40])), "an axis takes at most"),
        (with(plain, "zarr_format", json!(4)), "not 2 or 3"),
        (version_2(&[1; 3], &[1 << 20; 3]), "the most is 1 TiB"),
    ] {
        assert_refused(store(".zarray", &metadata, &[]).open(""), words);
    }
    let folder = Folder::new();
    fs::create_dir(folder.path("empty.ZARR")).unwrap();
    assert_refused(folder.open("empty.ZARR"), "no Zarr array");
}

#[test]
fn named_axes_keep_their_order_and_turn_the_transform() {
    let metadata = with(
        version_3(&[2, 3, 4, 2], &[2, 3, 4, 2], json!(["bytes"])),
        "dimension_names",
        json!(["x", "y", "z", "channel"]),
    );
    let folder = store("zarr.json", &metadata, &[("c/0/0/0/0", &counting(48))]);
    let input = folder.open("").unwrap();
    assert_eq!((input.info().dims, input.info().channels.len(), input.warnings()), (UVec3::new(4, 3, 2), 2, vec![]));
    assert_eq!(input.info().index_to_world.matrix3.x_axis, glam::DVec3::Z);
}

#[test]
fn known_names_count_beside_unknown_ones() {
    for (names, shape) in
        [(["time", "lat", "lon"], (2, 1, 1)), (["channel", "row", "col"], (1, 2, 1)), (["a", "b", "c0"], (1, 1, 2))]
    {
        let folder = store(".zarray", &version_2(&[2, 3, 4], &[2, 3, 4]), &[("0.0.0", &counting(24))]);
        folder.write(".zattrs", json!({"_ARRAY_DIMENSIONS": names}).to_string());
        let input = folder.open("").unwrap();
        let info = input.info();
        assert_eq!(((info.frames, info.channels.len(), info.dims.z), values(&input)), (shape, counted(24)));
    }
}

#[test]
fn only_the_attributes_that_are_read_have_a_limit() {
    let (folder, many) =
        (store(".zarray", &version_2(&[1], &[1]), &[("0", &[3])]), vec![r#"{"a":1}"#; 20_000].join(","));
    folder.write(".zattrs", format!(r#"{{"notes": [{many}]}}"#));
    assert_eq!(values(&folder.open("").unwrap()), [3.0]);
    folder.write(".zattrs", format!(r#"{{"omero": [{many}]}}"#));
    assert_refused(folder.open(""), "16,384 objects");
}

#[test]
fn gzip_may_have_a_name_and_must_pass_its_checksum() {
    let mut named =
        flate2::GzBuilder::new().filename("a").comment("b").extra([1, 0]).write(Vec::new(), Default::default());
    std::io::Write::write_all(&mut named, &counting(4)).unwrap();
    let mut chunk = named.finish().unwrap();
    let folder = store(".zarray", &with(version_2(&[4], &[4]), "compressor", json!({"id": "gzip"})), &[("0", &chunk)]);
    assert_eq!(values(&folder.open("").unwrap()), counted(4));
    *chunk.iter_mut().nth_back(5).unwrap() ^= 1;
    folder.write("0", chunk);
    assert_unreadable(&folder.open("").unwrap(), "a checksum fails");
}
