//! Our LZO decoder against liblzo2's safe one: `cargo bench --bench lzo -- [VOLUME.vpg...]`.
//!
//! Both decode, on one core, the bricks that liblzo2's fastest and best compressors have made, and must give the voxels
//! back. liblzo2 is under the GPL, so it is loaded here at run time and linked nowhere.

#![expect(unsafe_code, reason = "the peer is a C library")]

mod common;

use common::{BenchResult, Scan, at_least, seconds};
use volpage::*;

/// The type of liblzo2's functions: input and its length, output and its room or length, and working memory.
type Function = unsafe extern "C" fn(*const u8, usize, *mut u8, *mut usize, *mut u64) -> i32;

struct Liblzo2(libloading::Library, Vec<u64>);

impl Liblzo2 {
    fn function(&self, name: &str) -> BenchResult<Function> {
        // SAFETY: the library's compressors and decoders all have this type.
        Ok(*unsafe { self.0.get(name.as_bytes()) }?)
    }

    /// Returns the output's length. A compressor needs room for an eighth more than its input, and 64 bytes.
    fn call(&mut self, function: Function, input: &[u8], output: &mut [u8]) -> usize {
        let mut length = output.len();
        // SAFETY: the decoder keeps to the room that it is told of, compressors get enough, and so is the working memory.
        let code =
            unsafe { function(input.as_ptr(), input.len(), output.as_mut_ptr(), &mut length, self.1.as_mut_ptr()) };
        assert_eq!(code, 0, "liblzo2 failed");
        length
    }
}

fn main() -> BenchResult {
    // SAFETY: loading the library runs no code of its own.
    let mut peer = Liblzo2(unsafe { libloading::Library::new("liblzo2.so.2") }?, vec![0; 1 << 17]);
    for scan in Scan::named_or(SynthKind::Cloud)? {
        let source = MemorySource::new(scan.info.clone(), &scan.voxels)?;
        let octree = scan.info.validate()?;
        let mut bricks = Vec::new();
        for brick in octree.bricks_in(0, Region::whole(octree.dims())) {
            let mut voxels = vec![0; scan.info.region_bytes(octree.bordered(brick)) as usize];
            source.read(Layer::FIRST, brick, &mut voxels)?;
            bricks.extend(source.summary(Layer::FIRST, brick)?.uniform_value().is_none().then_some(voxels));
        }
        println!("{}", scan.name);
        ["lzo1x_1", "lzo1x_999"].into_iter().try_for_each(|compressor| compare(&mut peer, compressor, &bricks))?;
    }
    Ok(())
}

fn compare(peer: &mut Liblzo2, compressor: &str, bricks: &[Vec<u8>]) -> BenchResult {
    let compress = peer.function(&format!("{compressor}_compress"))?;
    let decode = peer.function("lzo1x_decompress_safe")?;
    let mut out = vec![0; 1 << 20];
    let mut streams = Vec::new();
    for brick in bricks {
        let length = peer.call(compress, brick, &mut out);
        let stream = out[..length].to_vec();
        Compression::Lzo.decompress(&stream, &mut out[..brick.len()])?;
        assert!(out.starts_with(brick), "volpage did not give the voxels back");
        streams.push((stream, brick.len()));
    }
    let [mut ours, mut theirs] = [f64::INFINITY; 2];
    for _ in 0..20 {
        let mut own = |(stream, length): &(Vec<u8>, usize)| Compression::Lzo.decompress(stream, &mut out[..*length]);
        ours = ours.min(seconds(|| Ok(streams.iter().try_for_each(&mut own)?))?);
        let other = |(stream, length): &(Vec<u8>, usize)| peer.call(decode, stream, &mut out[..*length]);
        theirs = theirs.min(seconds(|| Ok(streams.iter().map(other).sum::<usize>()))?);
    }
    let [own_rate, rate] = [ours, theirs].map(|time| bricks.iter().map(Vec::len).sum::<usize>() as f64 / 1e6 / time);
    println!("  {compressor:9} {own_rate:5.0} MB/s, liblzo2 {rate:5.0} MB/s: {}", at_least(theirs / ours, 1.0));
    Ok(())
}
