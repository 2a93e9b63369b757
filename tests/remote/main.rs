//! Volumes on web servers, sound and faulty, all of them on loopback.

mod faults;
mod merging;
mod paging;
mod secrets;
mod server;
mod tls;

use std::sync::LazyLock;
use std::time::Duration;

use volpage::glam::{UVec3, uvec3};
use volpage::*;

use crate::server::Server;

/// The volume is 12 x 6 x 4 bricks, so that a row of them spans two pages of the index.
const DIMS: UVec3 = uvec3(192, 96, 64);
/// How long to wait for what must happen sooner or later.
const LONG_TIMEOUT: Duration = Duration::from_secs(120);

/// Noise, from 0 to 63 where x is below 96, and from 128 to 191 elsewhere.
fn voxels(region: Region, seed: u32) -> Vec<u8> {
    let noise = |at: UVec3| ((Region::whole(DIMS).index_of(at) as u32 + seed).wrapping_mul(0x9e37_79b9) >> 26) as u8;
    region.cells().map(|at| noise(at) + if at.x < 96 { 0 } else { 128 }).collect()
}

/// The bytes of a `.vpg` file of noise. Files of any seed have the same length.
fn built(seed: u32, codec: Codec) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let voxels = voxels(Region::whole(DIMS), seed);
    let input = DenseVoxels::new(VolumeInfo::new(DIMS, VoxelType::U8), &voxels).unwrap();
    let options = BuildOptions::default().with_brick_size(BrickSize::B16).with_compression(Compression::None);
    build(&input, folder.path().join("a.vpg"), &options.with_codec(codec)).unwrap();
    std::fs::read(folder.path().join("a.vpg")).unwrap()
}

static CONTENT: LazyLock<Vec<u8>> = LazyLock::new(|| built(0, Codec::Exact));

fn serve() -> Server {
    Server::new(CONTENT.clone())
}

/// Short pauses, and time-outs that a busy machine does not run into.
fn options() -> HttpOptions {
    HttpOptions::default().with_retries(5, Duration::from_millis(1)).with_timeout(LONG_TIMEOUT)
}

fn open(server: &Server) -> VpgFile {
    VpgFile::open_url(&server.url(), &options()).unwrap()
}

/// Reads a region, and asserts that whatever comes back is the right voxels.
fn read(file: &VpgFile, region: Region) -> Result<(), SourceError> {
    let mut got = vec![0; region.count() as usize];
    read_region(file, Layer::FIRST, 0, region, &mut got).map(|()| assert!(got == voxels(region, 0)))
}

fn read_all(file: &VpgFile) -> Result<(), SourceError> {
    read(file, Region::whole(DIMS))
}

#[track_caller]
fn refused<T: std::fmt::Debug>(outcome: Result<T, SourceError>, kind: SourceErrorKind, words: &str) -> String {
    let error = outcome.unwrap_err();
    let said = error.to_string();
    assert!(error.kind() == kind && said.contains(words), "{error:?}");
    assert!(said.is_ascii() && !said.contains(char::is_control) && !said.contains("secret"), "{error:?}");
    said
}
