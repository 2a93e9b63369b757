//! Rebuilds a brick from its parent's codes, its own node, and slabs of the nodes after it.

use std::cell::{LazyCell, RefCell};
use std::collections::HashSet;
use std::sync::Arc;
use std::thread::LocalKey;

use volpage_codec::wavelet::{Coefficients, Lattice, Sample};
use volpage_octree::{BrickId, Octree, Region};

use super::cache::{DecodedKey, DecodedKind};
use super::layout::nodes;
use super::{CodeBox, PARTS, QuantStep, extent, kept, needed, parts, site_in};
use crate::error::UnnamedError;
use crate::format::{IndexEntry, WaveletNode};
use crate::voxel::{Voxel, with_voxel};
use crate::{BrickSource, Layer, Summary, VpgFile};

thread_local! {
    static NARROW: RefCell<Lattice<i16>> = RefCell::default();
    static WIDE: RefCell<Lattice<i32>> = RefCell::default();
}

/// A thread's lattice.
type ThreadLattice<T> = &'static LocalKey<RefCell<Lattice<T>>>;

/// One layer of a wavelet file.
pub(crate) struct WaveletReader<'a> {
    file: &'a VpgFile,
    octree: &'a Octree,
    layer: Layer,
    step: QuantStep,
}

impl<'a> WaveletReader<'a> {
    /// A reader of `layer`, which the file must have.
    pub(crate) fn new(file: &'a VpgFile, layer: Layer) -> Self {
        let step =
            file.metadata.bound.as_ref().map_or(QuantStep::LOSSLESS, |bound| bound.steps[layer.channel as usize]);
        Self { file, octree: file.octree(), layer, step }
    }

    /// Fills `voxels` with a brick and its border.
    pub(crate) fn read(&self, brick: BrickId, entry: &IndexEntry, voxels: &mut [u8]) -> Result<(), UnnamedError> {
        let voxel_type = self.file.info().voxel_type;
        let key = self.key(brick, DecodedKind::Voxels);
        if let Some(value) = entry.summary.uniform_value() {
            voxel_type.fill(value, voxels);
            return Ok(());
        }
        let decode =
            |voxels: &mut [u8]| with_voxel!(voxel_type, V => self.decode::<V>(brick, bytemuck::cast_slice_mut(voxels)));
        // A pager asks for a brick once and keeps it. A build comes back to it for each of its neighbours' borders.
        if brick.level > 0 || !self.file.decoded.is_repeated(key) {
            return decode(voxels);
        }
        let held = self.file.decoded.get_or_make(key, || decode(voxels).map(|()| (voxels.to_vec(), voxels.len())))?;
        voxels.copy_from_slice(&held);
        Ok(())
    }

    /// The bounds of what a brick holds, unless another node that it needs is damaged: that is the other's fault.
    pub(crate) fn measure(
        &self,
        brick: BrickId,
        entry: &IndexEntry,
        voxels: &mut [u8],
    ) -> Result<Summary, UnnamedError> {
        let node = WaveletNode::read(&self.file.storage, entry.extent, self.max_node_bytes(brick), true)?;
        (0..PARTS).try_for_each(|part| self.decode_part::<i32>(brick, &node, part).map(drop))?;
        match self.read(brick, entry, voxels) {
            Ok(()) => Ok(Summary::of(self.file.info().voxel_type, voxels)),
            Err(fault) if fault.is_damage() => Ok(Summary::NOTHING),
            Err(fault) => Err(fault),
        }
    }

    /// Gets the nodes that `brick` needs from remote storage, in reads that also cover those of the `next` bricks.
    pub(crate) fn prefetch(&self, brick: BrickId, next: impl Iterator<Item = BrickId>) -> Result<(), UnnamedError> {
        let next = LazyCell::new(|| next.collect::<Vec<_>>());
        let is_missing = |node: &BrickId| !self.file.decoded.has(self.key(*node, DecodedKind::WaveletNode));
        for level in brick.level..self.octree.levels() {
            let above = move |brick: BrickId| BrickId::new(level, brick.position >> (level - brick.level));
            if self.file.decoded.has(self.key(above(brick), DecodedKind::CodeBox)) {
                break;
            }
            for node in nodes(self.octree, above(brick)).filter(is_missing) {
                let mut met = HashSet::new();
                let mut listed = HashSet::new();
                let later = [&next].into_iter().flat_map(|next| next.iter().copied());
                let others = ([brick].into_iter().chain(later))
                    .filter(|other| other.level <= level)
                    .map(above)
                    .filter(|&other| met.insert(other))
                    .flat_map(|other| nodes(self.octree, other))
                    .filter(|other| listed.insert(*other) && is_missing(other))
                    .filter_map(|other| self.file.find(None, self.layer, other).ok());
                self.file.fetch(&self.entry(node)?, others)?;
            }
        }
        Ok(())
    }

    fn key(&self, brick: BrickId, kind: DecodedKind) -> DecodedKey {
        (self.layer, brick, kind)
    }

    fn entry(&self, brick: BrickId) -> Result<IndexEntry, UnnamedError> {
        self.file.find(Some(&self.file.storage), self.layer, brick)
    }

    fn decode<V: Voxel>(&self, brick: BrickId, voxels: &mut [V]) -> Result<(), UnnamedError> {
        // The root's summary is the range of level 0.
        let Summary { min, max, .. } = self.entry(self.octree.root())?.summary;
        let step = self.step;
        let region = self.octree.bordered(brick);
        let voxel = move |code| step.voxel(code);
        if brick.level > 0 {
            let codes = self.codes(brick, brick)?;
            let from = CodeBox { level: brick.level, held: kept(self.octree, brick), codes: &codes };
            // The filter would overshoot that range at sharp edges.
            step.centre(from, region, [min, max], voxels);
            Ok(())
        } else if f64::from(max.max(-min)) / step.0 + 1.0 < i16::MAX_SAMPLE.into() {
            self.synthesise(&NARROW, brick, brick, region, voxels, voxel)
        } else {
            self.synthesise(&WIDE, brick, brick, region, voxels, voxel)
        }
    }

    /// The codes that are [`kept`] of a coarse brick, on the way to `wanted`.
    fn codes(&self, brick: BrickId, wanted: BrickId) -> Result<Arc<Vec<i32>>, UnnamedError> {
        self.file.decoded.get_or_make(self.key(brick, DecodedKind::CodeBox), || {
            let region = kept(self.octree, brick);
            let mut codes = vec![0; region.count() as usize];
            self.synthesise(&WIDE, brick, wanted, region, &mut codes, |code| code)?;
            Ok((codes, 4 * region.count() as usize))
        })
    }

    /// Fills `out` with what `convert` makes of the codes of `region`, which lies around `brick`.
    fn synthesise<T: Sample, V: Copy>(
        &self,
        scratch: ThreadLattice<T>,
        brick: BrickId,
        wanted: BrickId,
        region: Region,
        out: &mut [V],
        convert: impl Fn(i32) -> V,
    ) -> Result<(), UnnamedError> {
        let held = needed(self.octree, brick);
        let parent = BrickId::new(brick.level + 1, brick.position / 2);
        let low = (brick != self.octree.root()).then(|| self.codes(parent, wanted)).transpose()?;
        // The lattice is taken out and put back, in case the storage is itself made of bricks.
        let mut lattice = scratch.take();
        lattice.reshape(extent(held.size()));
        lattice.clear();
        for node in nodes(self.octree, brick) {
            let named = |fault: UnnamedError| {
                if node == wanted { fault } else { fault.within(format_args!("it needs {node}")) }
            };
            self.gather(node, node == brick, held, &mut lattice).map_err(named)?;
        }
        if let Some(codes) = low {
            let above = kept(self.octree, parent);
            let sites = held.coarsened(2).intersection(above);
            let codes = &codes[above.index_of(sites.min) as usize..];
            let [x, y, _] = extent(above.size());
            lattice.put_low(site_in(held, sites.min * 2), extent(sites.size()), codes, [x, x * y]);
        }
        lattice.synthesise();
        lattice.read(extent(region.min - held.min), extent(region.size()), out, convert);
        scratch.set(lattice);
        Ok(())
    }

    /// Puts what a node has of `held` into the lattice.
    fn gather<T: Sample>(
        &self,
        node: BrickId,
        is_own: bool,
        held: Region,
        lattice: &mut Lattice<T>,
    ) -> Result<(), UnnamedError> {
        let entry = self.entry(node)?;
        let Self { file, .. } = self;
        if entry.constant.is_some() {
            return Ok(());
        }
        let directory = || {
            file.decoded.get_or_make(self.key(node, DecodedKind::WaveletNode), || {
                // Over a network, a second request would cost more than the bytes that it saves.
                let is_whole = is_own || file.storage.is_remote();
                let read = WaveletNode::read(&file.storage, entry.extent, self.max_node_bytes(node), is_whole)?;
                let bytes = read.bytes();
                Ok((read, bytes))
            })
        };
        let directory = LazyCell::new(directory);
        for (index, region) in parts(self.octree, node).into_iter().enumerate() {
            if region.intersection(held).is_empty() {
                continue;
            }
            let decode = || {
                let part = self.decode_part(node, directory.as_ref().map_err(UnnamedError::clone)?, index)?;
                let bytes = part.as_ref().map_or(0, Coefficients::bytes);
                Ok((part, bytes))
            };
            // No other brick needs the last part.
            let part = match index + 1 {
                PARTS => Arc::new(decode()?.0),
                _ => file.decoded.get_or_make(self.key(node, DecodedKind::Part(index)), decode)?,
            };
            part.iter().for_each(|part| lattice.put(site_in(held, region.min), part));
        }
        Ok(())
    }

    /// The coefficients of one part of a node. `None` where all are zero.
    fn decode_part<T: Sample>(
        &self,
        brick: BrickId,
        node: &WaveletNode,
        part: usize,
    ) -> Result<Option<Coefficients<T>>, UnnamedError> {
        let samples = extent(parts(self.octree, brick)[part].size());
        node.decode(&self.file.storage, part, samples, brick == self.octree.root())
    }

    /// The limit on a node's size. A coefficient takes at most 12 bits for an escape, 7 for its token, 30 raw ones and
    /// 9 for its row's flag.
    fn max_node_bytes(&self, brick: BrickId) -> usize {
        256 + 8 * needed(self.octree, brick).count() as usize
    }
}
