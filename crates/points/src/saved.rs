//! The saved tree. `docs/points.md` describes it byte for byte.

use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crc32fast::Hasher;
use glam::DVec3;
use rayon::prelude::*;
use volpage_store::OutputFile;

use crate::grid::CellGrid;
use crate::nodes::NodeLevels;
use crate::options::LeafLimits;
use crate::read::{ParsedPoints, PointFileError};
use crate::tree::PointStats;
use crate::{Point, PointTree, PointsError, TreeOptions};

/// The high bit and the line endings show a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x89VPT\r\n\x1a\n";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 108;
const POINT_BYTES: usize = 28;
/// The points that are read or written at once.
const BATCH: usize = 2048;

/// Whether a file starts as a saved tree. The magic's line endings are left out, so that a file that has lost them is
/// called damaged.
pub(crate) fn has_magic(start: &[u8]) -> bool {
    start.starts_with(&MAGIC[..4])
}

struct SavedTreeHeader {
    limits: LeafLimits,
    points: u64,
    nodes: u64,
    skipped: u64,
    sum: f64,
    bounds: [DVec3; 2],
}

impl SavedTreeHeader {
    fn encode(&self) -> Vec<u8> {
        let mut out = [&MAGIC[..], &VERSION.to_le_bytes(), &self.limits.max_points.to_le_bytes()].concat();
        out.extend([self.points, self.nodes, self.skipped].into_iter().flat_map(u64::to_le_bytes));
        let floats =
            [[self.limits.max_error, self.sum].as_slice(), &self.bounds[0].to_array(), &self.bounds[1].to_array()]
                .concat();
        out.extend(floats.into_iter().flat_map(f64::to_le_bytes));
        out.extend(crc32fast::hash(&out).to_le_bytes());
        out
    }

    fn decode(bytes: &[u8; HEADER_BYTES]) -> Result<Self, PointFileError> {
        let short = |at| u32::from_le_bytes(field(bytes, at));
        let long = |at| u64::from_le_bytes(field(bytes, at));
        let float = |at| f64::from_le_bytes(field(bytes, at));
        if !bytes.starts_with(&MAGIC) || short(HEADER_BYTES - 4) != crc32fast::hash(&bytes[..HEADER_BYTES - 4]) {
            return Err(PointFileError::damaged("the header fails its checksum"));
        }
        if short(8) != VERSION {
            return Err(PointFileError::unsupported(format_args!(
                "it has format version {}, and this volpage reads version {VERSION}: use a newer volpage",
                short(8)
            )));
        }
        let header = Self {
            limits: LeafLimits { max_points: short(12), max_error: float(40) },
            points: long(16),
            nodes: long(24),
            skipped: long(32),
            sum: float(48),
            bounds: [56, 80].map(|at| DVec3::new(float(at), float(at + 8), float(at + 16))),
        };
        let is_possible = (1..=PointTree::MAX_POINTS as u64).contains(&header.points)
            && (1..=header.points * u64::from(PointTree::MAX_DEPTH + 1)).contains(&header.nodes)
            && header.limits.are_valid()
            && header.sum.is_finite();
        if is_possible { Ok(header) } else { Err(PointFileError::damaged("the header describes no possible tree")) }
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    std::array::from_fn(|index| bytes[at + index])
}

fn octants(nodes: &NodeLevels) -> impl Iterator<Item = u8> {
    nodes.levels.iter().flatten().map(|node| node.octants)
}

impl PointTree {
    /// Saves the points and the global octree, for [`open`](Self::open). Regions are not saved.
    ///
    /// The file is written beside `target` and renamed when whole.
    pub fn save(&self, target: impl AsRef<Path>) -> Result<(), PointsError> {
        let save = || {
            let output = OutputFile::create(&target)?;
            self.write(BufWriter::new(output.file()))?;
            output.commit()
        };
        save().map_err(|cause| PointsError::Output { path: target.as_ref().to_owned(), cause })
    }

    fn write(&self, mut out: impl Write) -> io::Result<()> {
        let points = self.points.len() as u64;
        let nodes = self.nodes.count() as u64;
        let limits = self.limits;
        let skipped = self.skipped;
        let sum = self.stats.sum;
        let bounds = self.nodes.grid.bounds;
        out.write_all(&SavedTreeHeader { limits, points, nodes, skipped, sum, bounds }.encode())?;
        let mut checksum = Hasher::new();
        let mut bytes = Vec::new();
        for batch in self.points.chunks(BATCH) {
            bytes.clear();
            for point in batch {
                bytes.extend_from_slice(point.position().to_array().map(f64::to_le_bytes).as_flattened());
                bytes.extend_from_slice(&point.value().to_le_bytes());
            }
            checksum.update(&bytes);
            out.write_all(&bytes)?;
        }
        bytes = octants(&self.nodes).collect();
        checksum.update(&bytes);
        out.write_all(&bytes)?;
        out.write_all(&checksum.finalize().to_le_bytes())?;
        out.flush()
    }
}

pub(crate) fn read(mut input: impl Read, options: &TreeOptions) -> Result<PointTree, PointFileError> {
    if options.columns.is_some() {
        return Err(PointFileError::Columns("a saved tree has no columns to choose from".to_owned()));
    }
    let mut start = [0; HEADER_BYTES];
    input.read_exact(&mut start)?;
    let header = SavedTreeHeader::decode(&start)?;
    let (points, saved_octants) = read_body(input, &header)?;

    // Checksums do not stop a forgery, and all that follows relies on these.
    let mut stats = PointStats::of(&points).map_err(PointFileError::damaged)?;
    stats.sum = header.sum;
    let grid = CellGrid::new(header.bounds).filter(|grid| grid.suits(stats.bounds));
    let grid = grid.ok_or_else(|| PointFileError::damaged("the box in the header does not fit the points"))?;
    let key = |point: &Point| grid.key(point.position());
    if !points.par_windows(2).all(|pair| key(&pair[0]) <= key(&pair[1])) {
        return Err(PointFileError::damaged("the points are not in the tree's order"));
    }
    let limits = options.limits(header.limits).map_err(PointFileError::damaged)?;
    let nodes = if limits == header.limits {
        let splits = |_, index, _: &[Point]| saved_octants.get(index).is_some_and(|&octants| octants != 0);
        let nodes = NodeLevels::grow(grid, &points, Point::position, PointTree::MAX_DEPTH, splits);
        if !octants(&nodes).eq(saved_octants) {
            return Err(PointFileError::damaged("the nodes do not fit the points"));
        }
        nodes
    } else {
        PointTree::grow(grid, &points, limits)
    };
    let mut tree = PointTree::assemble(points, nodes, limits, stats);
    tree.skipped = header.skipped;
    Ok(tree)
}

/// The points, and each node's octants.
fn read_body(mut input: impl Read, header: &SavedTreeHeader) -> Result<(Vec<Point>, Vec<u8>), PointFileError> {
    let mut rows = ParsedPoints::default();
    let mut checksum = Hasher::new();
    let mut bytes = Vec::new();
    for first in (0..header.points as usize).step_by(BATCH) {
        bytes.resize(BATCH.min(header.points as usize - first) * POINT_BYTES, 0);
        input.read_exact(&mut bytes)?;
        checksum.update(&bytes);
        for point in bytes.as_chunks::<POINT_BYTES>().0 {
            let position = [0, 8, 16].map(|at| f64::from_le_bytes(field(point, at)));
            rows.push(Point::new(position, f32::from_le_bytes(field(point, 24)))).map_err(PointFileError::damaged)?;
        }
    }
    rows.points.shrink_to_fit();
    let mut octants = Vec::new();
    let mut end = [0; 4];
    input.by_ref().take(header.nodes).read_to_end(&mut octants)?;
    checksum.update(&octants);
    input.read_exact(&mut end)?;
    if u32::from_le_bytes(end) != checksum.finalize() {
        return Err(PointFileError::damaged("the points and nodes fail their checksum"));
    }
    if input.read(&mut end)? > 0 {
        return Err(PointFileError::damaged("the file goes on after its end"));
    }
    Ok((rows.points, octants))
}
