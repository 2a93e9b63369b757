//! Which grids become channels.

use std::path::{Path, PathBuf};

use super::{MAX_GRIDS, OpenArchive, Result};
use crate::ImportError;
use crate::context::ImportContext;
use crate::text::quoted;

/// The grids that are taken when none is named.
const USUAL_GRIDS: [&str; 3] = ["density", "flame", "temperature"];
const AXES: [&str; 3] = ["x", "y", "z"];

/// One component of a grid.
#[derive(Clone, PartialEq)]
pub(super) struct GridComponent {
    pub(super) grid: String,
    /// The component's axis, or `None` for a scalar grid.
    pub(super) axis: Option<usize>,
}

impl GridComponent {
    pub(super) fn channel_name(&self) -> String {
        self.axis.map_or_else(|| self.grid.clone(), |axis| format!("{}.{}", self.grid, AXES[axis]))
    }
}

/// The grids of all frames, in the order in which they first appear.
pub(super) struct GridList<'a> {
    open: &'a OpenArchive,
    /// Each grid's name, with its components if it can be read.
    grids: Vec<(String, Option<usize>)>,
}

impl<'a> GridList<'a> {
    pub(super) fn read(open: &'a OpenArchive, paths: &[PathBuf], context: &mut ImportContext) -> Result<Self> {
        let mut grids = Vec::<(String, _)>::new();
        let mut warned = false;
        for path in paths {
            let archive = open(path)?;
            for (name, components) in archive.listings() {
                if grids.len() < MAX_GRIDS && grids.iter().all(|(known, _)| known != name) {
                    grids.push((name.to_owned(), components));
                }
            }
            if let Some(warning) = archive.warning().filter(|_| !warned) {
                context.warn(path, warning);
                warned = true;
            }
        }
        Ok(Self { open, grids })
    }

    /// The channels, and the grids whose active voxels the volume spans.
    ///
    /// An index counts the channels that are taken by default, and keeps their box, as if it chose from that volume.
    pub(super) fn select(
        &self,
        name: &Path,
        paths: &[PathBuf],
        wanted: &[String],
    ) -> Result<(Vec<GridComponent>, Vec<String>)> {
        let by_name: Vec<_> = wanted.iter().map(|wanted| self.named(wanted)).collect();
        let needs_default = wanted.is_empty() || by_name.contains(&None);
        let default = if needs_default { self.default_picks(name, paths)? } else { Vec::new() };
        let mut picks = if wanted.is_empty() { default.clone() } else { Vec::new() };
        for (wanted, by_name) in wanted.iter().zip(by_name) {
            let by_index = || Some(vec![default.get(wanted.parse::<usize>().ok()?)?.clone()]);
            let Some(found) = by_name.or_else(by_index) else {
                let cause = format_args!("it has no grid {}: --channel takes {}", quoted(wanted), self.names());
                return Err(ImportError::options(name, cause));
            };
            if found.iter().any(|pick| picks.contains(pick)) {
                return Err(ImportError::options(name, format_args!("--channel names {} twice", quoted(wanted))));
            }
            picks.extend(found);
        }
        let mut grids = Vec::new();
        for pick in picks.iter().chain(&default) {
            if !grids.contains(&pick.grid) {
                grids.push(pick.grid.clone());
            }
        }
        Ok((picks, grids))
    }

    /// The grids' names, for a message.
    pub(super) fn names(&self) -> String {
        const MAX_LISTED: usize = 48;
        let names: Vec<_> = self.grids.iter().take(MAX_LISTED).map(|(name, _)| quoted(name)).collect();
        names.join(", ") + if self.grids.len() > MAX_LISTED { ", ..." } else { "" }
    }

    /// A grid, or one component of a vector grid.
    fn named(&self, wanted: &str) -> Option<Vec<GridComponent>> {
        let picks = |name: &str| {
            let (grid, components) = self.grids.iter().find(|(grid, _)| grid == name)?;
            let axes = if *components == Some(3) { vec![Some(0), Some(1), Some(2)] } else { vec![None] };
            Some(axes.into_iter().map(|axis| GridComponent { grid: grid.clone(), axis }).collect::<Vec<_>>())
        };
        picks(wanted).or_else(|| {
            let component = picks(wanted.rsplit_once('.')?.0)?.into_iter().find(|pick| pick.channel_name() == wanted);
            component.map(|pick| vec![pick])
        })
    }

    fn default_picks(&self, name: &Path, paths: &[PathBuf]) -> Result<Vec<GridComponent>> {
        let readable: Vec<_> = self.grids.iter().filter(|(_, kind)| kind.is_some()).map(|(name, _)| &**name).collect();
        let usual: Vec<_> = USUAL_GRIDS.into_iter().filter(|name| readable.contains(name)).collect();
        let grids = match first_with_voxels(self.open, paths, &usual)? {
            Some(_) => usual,
            None => first_with_voxels(self.open, paths, &readable)?.into_iter().collect(),
        };
        if grids.is_empty() {
            let cause = match self.names() {
                names if names.is_empty() => "it has no grids".to_owned(),
                names => format!("it has no grid of numbers with active voxels: its grids are {names}"),
            };
            return Err(ImportError::unsupported(name, cause));
        }
        Ok(grids.into_iter().filter_map(|grid| self.named(grid)).flatten().collect())
    }
}

fn first_with_voxels<'a>(open: &OpenArchive, paths: &[PathBuf], grids: &[&'a str]) -> Result<Option<&'a str>> {
    for path in paths.iter().filter(|_| !grids.is_empty()) {
        let archive = open(path)?;
        for &name in grids {
            if archive.grid(name)?.is_some_and(|grid| !grid.active.is_empty()) {
                return Ok(Some(name));
            }
        }
    }
    Ok(None)
}
