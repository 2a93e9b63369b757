use glam::dvec3;
use volpage_import::open;
use volpage_store::VoxelReader;

use super::writer::pixels;
use crate::files::*;

fn image(name: &str, attributes: &str, inside: &str) -> String {
    format!(r#"<Image Name="{name}"><Pixels SizeX="1" SizeY="1" {attributes}>{inside}</Pixels></Image>"#)
}

fn ome(id: &str, inside: &str) -> String {
    let space = "http://www.openmicroscopy.org/Schemas/OME/2016-06";
    format!(r#"<?xml version="1.0"?><!-- <a> --><OME xmlns="{space}" UUID="{id}">{inside}</OME>"#)
}

fn sizes(z: u32, c: u32) -> String {
    format!(r#"DimensionOrder="XYZCT" SizeZ="{z}" SizeC="{c}" SizeT="1""#)
}

#[test]
fn order_units_position_and_names_carry_over() {
    let attributes = r#"DimensionOrder="XYTZC" SizeZ="3" SizeC="2" SizeT="2" PhysicalSizeX="0.5" PhysicalSizeY="250"
        PhysicalSizeYUnit="nm" PhysicalSizeZ="2""#;
    let inside = r#"<Channel Name="a &amp; b&#10;"/><Channel Name="a &amp; b"/><TiffData/>
        <Plane TheZ="0" TheC="0" TheT="0" DeltaT="10" DeltaTUnit="ms" PositionX="1" PositionXUnit="mm"/>
        <Plane TheZ="0" TheC="0" TheT="1" DeltaT="60" DeltaTUnit="ms"/>"#;
    let input = kept(pixels([0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11], ome("", &image("", attributes, inside)))).unwrap();
    assert_eq!((values(&input), channel_names(&input)), (counted(12), vec!["a & b", "a & b[1]"]));
    let info = input.info();
    assert!(info.spacing().abs_diff_eq(dvec3(0.5, 0.25, 2.0), 1e-9));
    assert!(info.index_to_world.translation.abs_diff_eq(dvec3(1000.0, 0.0, 0.0), 1e-9));
    assert_eq!(info.frames_per_second, Some(20.0));
}

#[test]
fn an_image_may_span_files() {
    let data = |channel: u32| {
        let id = format!(r#"<UUID FileName="c{channel}.ome.tif">id{channel}</UUID>"#);
        format!(r#"<TiffData FirstC="{}" PlaneCount="2">{id}</TiffData>"#, 1 - channel)
    };
    let whole = image("", &sizes(2, 2), &(data(0) + &data(1)));
    for metadata in ["c0.ome.tif", "all.companion.ome"] {
        let (folder, pointer) = (Folder::new(), ome("", &format!(r#"<BinaryOnly MetadataFile="{metadata}"/>"#)));
        folder.write("c1.ome.tif", pixels(0..2, &pointer));
        if metadata == "c0.ome.tif" {
            folder.write("c0.ome.tif", pixels(2..4, ome("id0", &whole)));
        } else {
            folder.write("c0.ome.tif", pixels(2..4, &pointer));
            folder.write(metadata, ome("other", &whole));
        }
        for name in ["", "c1.ome.tif", metadata] {
            let input = folder.open(name).unwrap();
            assert_eq!((values(&input), input.warnings()), (counted(4), vec![]), "{name}");
        }
        std::fs::remove_file(folder.path("c1.ome.tif")).unwrap();
        assert_refused(folder.open(metadata), "c1.ome.tif");
        assert_refused(folder.open("c0.ome.tif"), "c1.ome.tif, which is missing. With --axes zyx");
        assert_eq!(values(&open(&[folder.path("c0.ome.tif")], &with_axes("zyx")).unwrap()), [2.0, 3.0]);
    }
}

#[test]
fn series_chooses_among_images() {
    let part = |name, first, count| {
        image(name, &sizes(count, 1), &format!(r#"<TiffData IFD="{first}" PlaneCount="{count}"/>"#))
    };
    let twins = pixels(0..4, ome("", &(part("left", 0, 2) + &part("right", 2, 2))));
    assert_refused(kept(&twins), r#"--series takes 0 ("left"), 1 ("right")"#);
    for series in ["1", "right"] {
        assert_eq!(values(&import_with_kept(&twins, &with_series(series)).unwrap()), [2.0, 3.0]);
    }
    let input = kept(pixels(0..4, ome("", &(part("label", 3, 1) + &part("scan", 0, 3))))).unwrap();
    assert_eq!(values(&input), counted(3));
    assert_warns(&input, "the largest is read");
}

#[test]
fn missing_planes_and_false_metadata_are_never_silent() {
    let file = |z, inside: &str| pixels(1..3, ome("", &image("", &sizes(z, 1), inside)));
    let input = kept(file(3, "<TiffData/>")).unwrap();
    assert_eq!(values(&input), [1.0, 2.0, 0.0]);
    assert_warns(&input, "no page for 1 of its 3 planes");
    assert_refused(kept(file(4_000_000_000, "<TiffData/>")), "declares 4000000000 planes");
    assert_refused(kept(file(2, r#"<TiffData FirstZ="2"/>"#)), "outside the image");
    assert_refused(kept(file(2, &"<a><!-- </a> -->".repeat(100_000))), "nested");
    let folder = Folder::new();
    let stale = folder.write("a.tif", file(3, r#"<TiffData PlaneCount="3"/>"#));
    assert_refused(folder.open("a.tif"), "With --axes zyx");
    assert_eq!(values(&open(&[stale], &with_axes("zyx")).unwrap()), [1.0, 2.0]);
}
