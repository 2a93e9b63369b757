use std::fs;

use volpage_import::{Import, ImportError};
use volpage_store::VoxelReader;

use super::{BYTES, mhd};
use crate::files::*;
use crate::vdb_writer::zlib;

fn read(folder: &Folder, fields: &str, data_file: &str) -> Result<Import, ImportError> {
    folder.write("a.mhd", mhd(&format!("{BYTES}; {fields}"), data_file));
    folder.open("a.mhd")
}

#[track_caller]
fn assert_whole(input: Result<Import, ImportError>) {
    let input = input.unwrap();
    assert_eq!((values(&input), input.warnings()), (counted(8), vec![]));
}

#[test]
fn a_data_file_is_found_as_windows_would_find_it() {
    let folder = Folder::new();
    fs::create_dir(folder.path("My Data")).unwrap();
    for name in ["My Data/Head 1.RAW", "50%d.raw", "list 1.raw"] {
        folder.write(name, counting(8));
    }
    folder.write("packed.raw.gz", gzip(&counting(8)));
    for name in
        ["My Data/Head 1.RAW", r".\my data\head 1.raw", "\"list 1.raw\"", "list 1.raw", "50%d.raw", "packed.raw"]
    {
        assert_whole(read(&folder, "", name));
    }
    assert_whole(read(&folder, "CompressedData = True", "packed.raw.gz"));
    assert_warns(&read(&folder, "", r"C:\scans\list 1.raw").unwrap(), "the file beside the header");
    assert_refused(read(&folder, "", "elsewhere/list 1.raw"), "elsewhere/list 1.raw: cannot read it");
    assert_refused(read(&folder, "", "My Data"), "it is a folder");
}

#[test]
fn a_header_size_is_skipped_before_unpacking() {
    let folder = Folder::new();
    folder.write("a.raw", [b"junk", &counting(8)[..]].concat());
    folder.write("a.zraw", [b"junk", &zlib(&counting(8))[..]].concat());
    folder.write("a.txt", "junk0 1 2 3\r\n4 5 6 7\r\n");
    assert_whole(read(&folder, "HeaderSize = 4", "a.raw"));
    assert_whole(read(&folder, "HeaderSize = -1", "a.raw"));
    assert_whole(read(&folder, "HeaderSize = 4; CompressedData = True", "a.zraw"));
    assert_whole(read(&folder, "HeaderSize = 4; BinaryData = False", "a.txt"));
    assert_refused(read(&folder, "HeaderSize = 1e30", "a.raw"), "cut short");
    assert_warns(&read(&folder, "", "a.raw\nHeaderSize = 4").unwrap(), "`HeaderSize` comes after");
}

#[test]
fn slices_are_listed_or_numbered() {
    let folder = Folder::new();
    for (number, slice) in (1..).zip(counting(8).chunks(4)) {
        folder.write(&format!("s {number:02}.raw"), slice);
        folder.write(&format!("down{}", 9 - 3 * number), slice);
        folder.write(&format!("z{number}"), zlib(slice));
    }
    for (number, row) in counting(8).chunks(2).enumerate() {
        folder.write(&format!("r{number}"), row);
    }
    for name in [
        "LIST\ns 01.raw\r\n\r\nS 02.RAW",
        "LIST 2D\ndown6\ndown3",
        "list 1\nr0\nr1\nr2\nr3",
        "s %02d.raw",
        "s %02d.raw 1",
        "s %02d.raw 1 2",
        "s %02d.raw 1 2 1",
        "down%d 6 3 -3",
    ] {
        assert_whole(read(&folder, "", name));
    }
    assert_whole(read(&folder, "CompressedData = True", "z%d"));
    assert_warns(&read(&folder, "", "s %02d.raw 1 9 1").unwrap(), "only the first 2");
    assert_refused(read(&folder, "", "LIST\ndown6"), "names 1 data files, but its sizes call for 2");
    assert_refused(read(&folder, "", "down%d 6 3 0"), "cannot count");
    assert_refused(read(&folder, "", "s %02d.raw 2 3 1"), "s 03.raw: cannot read it");
}

#[test]
fn a_folder_of_headers_is_a_sequence() {
    let folder = Folder::new();
    for (number, frame) in (9..).zip(counting(16).chunks(8)) {
        folder.write(&format!("t{number}.raw"), frame);
        folder.write(&format!("t{number}.mhd"), mhd(BYTES, &format!("t{number}.raw")));
    }
    let input = folder.open("").unwrap();
    assert_eq!((input.info().frames, values(&input), input.warnings()), (2, counted(16), vec![]));
}
