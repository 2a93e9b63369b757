use std::sync::Barrier;

use crate::server::Delivery;
use crate::*;

#[test]
fn a_whole_volume_takes_few_requests_on_few_connections() {
    let [merged, unmerged] = [32 << 20, 0].map(|bytes| {
        let server = serve();
        let file = VpgFile::open_url(&server.url(), &options().with_read_ahead_bytes(bytes)).unwrap();
        assert_eq!((server.requests().len(), server.connections()), (2, 1));
        read_all(&file).unwrap();
        assert!(file.bytes_read() < file.file_bytes());
        assert!(server.connections() <= std::thread::available_parallelism().unwrap().get());
        server.requests().len()
    });
    // The header, the metadata, four pages and the bricks.
    assert_eq!(unmerged, 6 + 12 * 6 * 4);
    assert!(merged < unmerged / 4, "{merged}");
}

#[test]
fn a_small_region_reads_only_its_bricks_and_only_once() {
    let server = serve();
    let region = Region::new(uvec3(20, 20, 20), uvec3(60, 40, 40));
    let file = open(&server);
    read(&file, Region::whole(UVec3::ONE)).unwrap();
    server.take_requests();
    (0..2).for_each(|_| read(&file, region).unwrap());
    let lengths: Vec<_> = server.requests().iter().map(|request| request.range().len()).collect();
    assert_eq!(lengths, [3 * 18 * 18 * 18; 4]);
}

#[test]
fn verifying_reads_each_byte_once() {
    let server = serve();
    let file = open(&server);
    let report = file.verify(|_| {});
    assert_eq!((report.damaged, file.bytes_read()), (0, file.file_bytes()));
    assert!((server.requests().len() as u64) < report.bricks / 2);
}

#[test]
fn requests_shrink_with_the_memory_for_them() {
    let server = serve();
    read_all(&VpgFile::open_url(&server.url(), &options().with_read_ahead_bytes(512 << 10)).unwrap()).unwrap();
    assert!(server.requests().iter().all(|request| request.range().len() <= 32 << 10));
}

#[test]
fn threads_that_want_the_same_bytes_share_a_request() {
    let server = serve();
    let start = Barrier::new(8);
    let file = open(&server);
    server.take_requests();
    server.answer(|_, _| std::thread::sleep(Duration::from_millis(20)));
    let layer = Layer::FIRST;
    let brick = BrickId::new(0, UVec3::ONE);
    let load = || {
        start.wait();
        file.prefetch(layer, brick, &mut std::iter::empty(), &|_| true).unwrap();
        file.read(layer, brick, &mut [0; 18 * 18 * 18]).unwrap();
    };
    std::thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(load)));
    // Three pages and the brick.
    assert_eq!(server.requests().len(), 4);
}

#[test]
fn packed_bricks_merge_too_and_chunked_replies_keep_their_connection() {
    let content = built(0, Packing::Bc4.into());
    let server = Server::new(content.clone());
    server.answer(|_, reply| reply.delivery = Delivery::Chunked);
    let files = [open(&server), VpgFile::from_storage("here", content).unwrap()];
    assert_eq!(server.connections(), 1);
    let [there, here] = files.map(|file| {
        let mut voxels = vec![0; DIMS.element_product() as usize];
        read_region(&file, Layer::FIRST, 0, Region::whole(DIMS), &mut voxels).map(|()| voxels).unwrap()
    });
    assert!(there == here && server.requests().len() < 72);
}

#[test]
fn wavelet_nodes_merge_with_their_neighbours_and_ancestors() {
    let server = Server::new(built(0, Codec::Wavelet));
    let file = open(&server);
    read_all(&file).unwrap();
    assert!(server.requests().len() < 72, "{}", server.requests().len());
    assert!(file.bytes_read() < file.file_bytes() * 5 / 4, "{} of {}", file.bytes_read(), file.file_bytes());
    server.take_requests();
    assert_eq!(open(&server).verify(|_| {}).damaged, 0);
    assert!(server.requests().len() < 72, "{}", server.requests().len());
}
