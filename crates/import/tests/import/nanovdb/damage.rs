use super::read;
use super::writer::{ROOT, bare, put, segment};
use crate::files::*;
use crate::vdb::{dot, naming};
use crate::vdb_writer::{Grid, Packing};

// Where the parts of a bare float grid with one voxel lie.
const ENTRY: usize = ROOT + 64;
const UPPER: usize = ENTRY + 32;
const LOWER: usize = UPPER + 270_400;
const LEAF: usize = LOWER + 33_856;

fn with(file: &[u8], at: usize, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut file = file.to_vec();
    put(&mut file, at, bytes);
    file
}

#[test]
fn no_offset_is_trusted() {
    let file = bare(&dot("a", 1.0));
    for at in [696, ENTRY + 8, UPPER + 8256, LOWER + 1088] {
        for offset in [i64::MIN, i64::MAX, -(1 << 20), 1 << 20, 33] {
            assert_refused(read(with(&file, at, offset.to_le_bytes()), &[]), "where no node can be");
        }
    }
    assert_refused(read(with(&file, UPPER + 8256, 0u64.to_le_bytes()), &[]), "inside its parent");
    assert_refused(read(with(&file, LEAF, [8]), &[]), "the wrong leaf");
    assert_refused(read(with(&file[..LEAF + 96], 32, (LEAF as u64 + 96).to_le_bytes()), &[]), "past its end");

    // Every slot of the upper node leads to one lower node, which has no leaves.
    let shared = with(&with(&file, UPPER + 4128, [0xff; 4096]), LOWER + 544, [0]);
    let shared = with(&shared, UPPER + 8256, 270_400u64.to_le_bytes().repeat(32_768));
    assert_refused(read(shared, &[]), "more nodes than it has room for");
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let grids = [dot("a", 1.0)];
    let [plain, zip, blosc] = [Packing::None, Packing::Zip, Packing::Blosc(1)].map(|codec| segment(codec, &grids));
    let grid = bare(&grids[0]);
    let size = |change: i64| (LEAF as i64 + 2144 + change).to_le_bytes();
    let two = bare(&Grid::new("a", [([0; 3], 1.0), ([0, 0, 4096], 1.0)]));
    for (file, words) in [
        (with(&plain, 8, 29u32.to_le_bytes()), "version is 29"),
        (with(&grid, 16, (33u32 << 21).to_le_bytes()), "version is 33"),
        (with(&plain, 14, [3]), "codec is number 3"),
        (with(&plain, 12, [0xff; 2]), "the most is 4096"),
        (with(&plain, 48, [2]), "not the grid that the file describes"),
        (with(&plain, 16, size(1)), "cannot be stored in"),
        (with(&zip, 16, u64::MAX.to_le_bytes()), "cannot be stored in"),
        (with(&zip, 16, size(-1)), "does not unpack to its"),
        (with(&blosc, 16, size(1)), "does not unpack to its"),
        (with(&zip, zip.len() - 1, [!zip[zip.len() - 1]]), "does not unpack"),
        (with(&blosc, 204, [0x41]), "Snappy"),
        (with(&grid, 32, 0u64.to_le_bytes()), "said to take 0 bytes"),
        (with(&grid, 384, f64::NAN.to_le_bytes()), "flat or not finite"),
        (with(&grid, 636, [20]), "no grid of numbers with active voxels: its grids are \"a\""),
        (with(&grid, ROOT + 24, [0xff; 4]), "the most is 65536"),
        (with(&with(&two, ENTRY + 32, [0; 16]), ENTRY + 8, [0; 8]), "overlaps"),
        (with(&bare(&Grid { value_type: "fpn", ..dot("a", 1.0) }), LEAF + 15, [0xa0]), "more than 16 bits"),
        (gzip(&zip), "inside gzip"),
    ] {
        assert_refused(read(file, &[]), words);
    }
    let folder = Folder::new();
    folder.write("a.NVDB", "hello");
    assert_refused(folder.open("a.NVDB"), "does not start as a NanoVDB file does");
    let mut options = naming(&[]);
    options.scratch_folder = Some(folder.path("missing"));
    assert_refused(import_with_kept(zip, &options), "missing: cannot unpack");
}

#[test]
fn a_cut_file_is_refused_and_a_longer_one_warns() {
    let grid = bare(&dot("a", 1.0));
    for file in [segment(Packing::Zip, &[dot("a", 1.0)]), grid.clone()] {
        for length in [8, 15, 100, 300, file.len() - 1] {
            assert_refused(read(&file[..length], &[]), "cut short");
        }
        assert_warns(&read([&file[..], &[0; 40]].concat(), &[]).unwrap(), "last 40 bytes");
    }
    assert_warns(&read(with(&grid, 28, [2]), &[]).unwrap(), "after grid 1 of 2");
}
