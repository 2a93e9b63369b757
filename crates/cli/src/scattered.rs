//! The flags that open scattered points.

use std::path::Path;

use volpage_headless::failure::{classified, wrong_call};
use volpage_headless::report::notice;
use volpage_points::{PointTree, PointsError, TreeOptions};

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Scattered points")]
pub struct ScatteredArgs {
    /// The columns to read, each by name or by index from 0 [default: found by their names]
    #[arg(long, value_name = "X,Y,Z,VALUE", value_parser = columns)]
    columns: Option<[String; 4]>,
    /// A node with no more points than this is not split [default: 8, or a saved tree's own]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_points: Option<u32>,
    /// A node whose values are all closer than this to their mean is not split [default: 0, or a saved tree's own]
    #[arg(long, value_name = "E", value_parser = error_bound, allow_negative_numbers = true)]
    max_error: Option<f64>,
}

impl ScatteredArgs {
    /// Opens a table, a PLY file or a saved tree.
    pub fn open(&self, path: &Path) -> anyhow::Result<PointTree> {
        let mut options = TreeOptions::default();
        options.columns = self.columns.clone();
        options.max_points = self.max_points;
        options.max_error = self.max_error;
        let tree = PointTree::open(path, &options).map_err(|error| match error {
            PointsError::Columns { .. } if self.columns.is_some() => wrong_call(format_args!("--columns: {error}")),
            PointsError::Columns { .. } => {
                classified(false, format_args!("{error}. Choose with --columns X,Y,Z,VALUE"))
            }
            _ => error.into(),
        })?;
        if self.columns.is_none() && tree.columns().is_some_and(|[_, _, z, value]| z == value) {
            notice(format_args!("warning: {}: no column of values was found, so z stands in", path.display()));
        }
        Ok(tree)
    }
}

fn columns(text: &str) -> Result<[String; 4], String> {
    let names: Vec<_> = text.split(',').map(|name| name.trim().to_owned()).collect();
    let names = <[String; 4]>::try_from(names).ok().filter(|names| names.iter().all(|name| !name.is_empty()));
    names.ok_or_else(|| "expected four names or indices, X,Y,Z,VALUE".to_owned())
}

fn error_bound(text: &str) -> Result<f64, String> {
    let bound = text.trim().parse().ok().filter(|bound: &f64| *bound >= 0.0 && bound.is_finite());
    bound.ok_or_else(|| "expected a number that is not below 0".to_owned())
}
