//! A file's header and its list of grids.

use std::path::Path;

use super::topology::{VdbRootEntry, VdbTopology};
use super::transform::{self, Map};
use super::tree::VdbTree;
use super::value_type::ValueType;
use super::values::{Coding, ValueDecoder};
use crate::SampleType;
use crate::array::is_usable;
use crate::formats::grids::{Archive, Cursor, GridFile, MAX_GRIDS, Result, SparseGrid, printable};
use crate::text::quoted;

pub(super) const MAGIC: &[u8] = b" BDV\0\0\0\0";

/// A grid as the file lists it.
struct VdbListing {
    /// The grid's name, which is fit to print and unique in the file.
    name: String,
    tree_type: String,
    /// The name of the grid whose tree this one shares.
    parent: Option<String>,
    offset: u64,
}

impl VdbListing {
    /// The grid's value type, or `None` unless the grid can become channels.
    fn value_type(&self) -> Option<ValueType> {
        ValueType::of_tree(&self.tree_type).filter(|value_type| value_type.is_readable())
    }
}

/// What comes before a grid's tree.
struct Head {
    flags: u32,
    from_blender: bool,
    map: Map,
}

pub(super) struct VdbFile {
    source: GridFile,
    grids: Vec<VdbListing>,
    /// Whether the file has more grids, which cannot be reached past the last of `grids`.
    hides_grids: bool,
    from_blender: bool,
}

impl VdbFile {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let source = GridFile::open(path)?;
        let mut grids = Vec::new();
        let mut hides_grids = false;
        let mut from_blender = false;
        if source.bytes > 0 {
            let cursor = &mut source.at(0);
            let has_offsets = header(cursor)?;
            from_blender = metadata(cursor)?;
            let count = cursor.u32()? as usize;
            if count > MAX_GRIDS {
                return Err(cursor.damaged(format_args!("it claims {count} grids, and the most is {MAX_GRIDS}")));
            }
            while grids.len() < count && !hides_grids {
                let (listing, passed) = listing(cursor, has_offsets)?;
                grids.push(listing);
                hides_grids = !passed && grids.len() < count;
            }
        }
        Ok(Self { source, grids, hides_grids, from_blender })
    }
}

impl Archive for VdbFile {
    fn listings(&self) -> Vec<(&str, Option<usize>)> {
        self.grids.iter().map(|listing| (&*listing.name, listing.value_type().map(|kind| kind.components))).collect()
    }

    fn warning(&self) -> Option<String> {
        let last = self.grids.last().filter(|_| self.hides_grids)?;
        Some(format!("it has no grid offsets, so the grids after {} cannot be reached", quoted(&last.name)))
    }

    fn grid(&self, name: &str) -> Result<Option<SparseGrid>> {
        let find = |name: &str| self.grids.iter().find(|listing| listing.name == name);
        let Some(listing) = find(name) else { return Ok(None) };
        let refuse = |cause: String| self.source.unsupported(format_args!("grid {} {cause}", quoted(name)));
        let owner = listing.parent.as_deref().map_or(Some(listing), find).filter(|owner| owner.parent.is_none());
        let Some(owner) = owner.filter(|owner| owner.tree_type == listing.tree_type) else {
            return Err(self.source.damaged(format_args!("grid {} shares a tree that is not there", quoted(name))));
        };
        let Some(value_type) = owner.value_type() else {
            let advice = "--channel takes grids of half, float, double, int or vec3";
            return Err(refuse(format!("is of the type {}, which is not read: {advice}", quoted(&owner.tree_type))));
        };
        let advice = "resample it onto a linear transform";
        let unknown =
            |map: &str| refuse(format!("has a transform of the type {}, which is not read: {advice}", quoted(map)));
        let own = head(&mut self.source.at(listing.offset))?;
        let index_to_world = match own.map {
            Map::Linear(affine) if is_usable(affine) => affine,
            Map::Linear(_) => return Err(refuse(format!("has a transform that is flat or not finite: {advice}"))),
            Map::Frustum => return Err(unknown("NonlinearFrustumMap")),
            Map::Unknown(map) => return Err(unknown(&map)),
        };
        let cursor = &mut self.source.at(owner.offset);
        let coding = match head(cursor)? {
            Head { map: Map::Unknown(map), .. } => return Err(unknown(&map)),
            Head { flags, .. } => Coding { value_type, flags },
        };
        let topology = VdbTopology::read(cursor, coding)?;
        let source = self.source.clone();
        let leaves_offset = cursor.position();
        let component = |component| value_type.decode(&topology.background, component).0;
        // A grid that is saved as halves keeps its root's tiles at full width.
        let is_wide_tile =
            |entry: &VdbRootEntry| matches!(entry, VdbRootEntry::Tile(value) if !value_type.fits_f16(value));
        Ok(Some(SparseGrid {
            index_to_world,
            active: topology.active,
            background: (0..value_type.components).flat_map(component).collect(),
            fits_f16: value_type.in_arrays().sample == SampleType::F16
                && value_type.fits_f16(&topology.background)
                && !topology.root.values().any(is_wide_tile),
            from_blender: self.from_blender || own.from_blender,
            tree: Box::new(move |component, narrowed| {
                let decoder = ValueDecoder::new(coding, component, &topology.background, narrowed);
                Ok(Box::new(VdbTree::new(source, topology, leaves_offset, decoder)?))
            }),
        }))
    }
}

/// Reads the file's header, and returns whether each grid's listing says where the grid ends.
fn header(cursor: &mut Cursor) -> Result<bool> {
    let start = cursor.bytes(MAGIC.len().min(cursor.source.bytes as usize))?;
    if !MAGIC.starts_with(start) {
        let cause = match start {
            b"NanoVDB0" | b"NanoVDB1" | b"NanoVDB2" => {
                "it is a NanoVDB file: turn it into OpenVDB with nanovdb_convert"
            }
            _ => "it does not start as an OpenVDB file does",
        };
        return Err(cursor.source.unsupported(cause));
    }
    let version = cursor.u32()?;
    if !(222..=225).contains(&version) {
        let cause =
            format_args!("its file version is {version}, but 222 to 225 are read: save it with OpenVDB 2 to 13");
        return Err(cursor.source.unsupported(cause));
    }
    // The library's version comes before the flag, and a UUID as text after it.
    cursor.skip(8)?;
    let has_offsets = cursor.u8()? != 0;
    cursor.skip(36).map(|()| has_offsets)
}

/// Passes over a list of metadata, and returns whether it shows that Blender wrote it.
fn metadata(cursor: &mut Cursor) -> Result<bool> {
    let mut from_blender = false;
    for _ in 0..cursor.u32()? {
        let key = cursor.name()?;
        let _type = cursor.name()?;
        let bytes = cursor.u32()?;
        let start = cursor.bytes(bytes.min(7) as usize)?;
        // Blender's fluid solver names no creator, but no other program writes that resolution.
        from_blender |= key == "file_base_resolution" || (key == "creator" && start.eq_ignore_ascii_case(b"blender"));
        cursor.skip(bytes.saturating_sub(7).into())?;
    }
    Ok(from_blender)
}

fn head(cursor: &mut Cursor) -> Result<Head> {
    Ok(Head { flags: cursor.u32()?, from_blender: metadata(cursor)?, map: transform::read(cursor)? })
}

/// Reads a grid's listing, and returns with it whether the cursor could pass over the grid.
fn listing(cursor: &mut Cursor, has_offsets: bool) -> Result<(VdbListing, bool)> {
    let name = cursor.name()?;
    let tree_type = cursor.name()?;
    let parent = cursor.name()?;
    // Where the grid, its leaves' values and the next listing start. The grid always starts right here.
    let [_, _, end] = [cursor.u64()?, cursor.u64()?, cursor.u64()?];
    let parent = (!parent.is_empty()).then(|| plain_name(&parent));
    let listing = VdbListing { name: plain_name(&name), tree_type, parent, offset: cursor.position() };
    if has_offsets {
        let bytes = end.checked_sub(listing.offset).ok_or_else(|| cursor.damaged("a grid ends before it starts"))?;
        return cursor.skip(bytes).map(|()| (listing, true));
    }
    let passed = match (head(cursor)?, ValueType::of_tree(&listing.tree_type)) {
        (Head { map: Map::Unknown(_), .. }, _) => false,
        _ if listing.parent.is_some() => true,
        (_, None) => false,
        (Head { flags, .. }, Some(value_type)) => {
            let coding = Coding { value_type, flags };
            VdbTopology::read(cursor, coding)?.locate_leaves(cursor, coding).map(|()| true)?
        }
    };
    Ok((listing, passed))
}

/// A grid's name for users. Grids that share a name, or have none, are numbered after a separator. The first keeps the
/// bare name.
fn plain_name(stored: &str) -> String {
    let name = match stored.rsplit_once('\x1e') {
        Some((name, "0")) if !name.is_empty() => name.to_owned(),
        Some((name, number)) => format!("{name}[{number}]"),
        None => stored.to_owned(),
    };
    printable(&name)
}
