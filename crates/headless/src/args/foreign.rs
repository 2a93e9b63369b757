//! The flags that say how to read a file of another program.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use clap::{Args as _, FromArgMatches};
use volpage::glam::{DVec3, UVec3};
use volpage_import::{Endian, Import, ImportOptions, RawLayout, SampleType, SegyField, SegySampleFormat};

use crate::failure::classified;
use crate::parse;
use crate::progress::ProgressMeter;

/// The options of the importers.
#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Input that is not a .vpg file")]
pub struct ForeignArgs {
    /// Raw: the voxels along each axis, x fastest
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::dims, requires = "dtype")]
    dims: Option<UVec3>,
    /// Raw: the type of a voxel
    #[arg(long, value_parser = parse::one_of(SampleType::ALL, SampleType::name), ignore_case = true, requires = "dims")]
    dtype: Option<SampleType>,
    /// Raw: the bytes before the first voxel
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, requires = "dims")]
    skip: Option<u64>,
    /// Raw and SEG-Y: the byte order [default: little for raw]
    #[arg(long, value_parser = ["little", "big"])]
    endian: Option<String>,
    /// The distance between voxels, in place of the file's own
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::spacing, allow_hyphen_values = true)]
    spacing: Option<DVec3>,
    /// SEG-Y: where a trace header has its inline number, from 1. Add :2 or :4 for its size [default: 189]
    #[arg(long, value_name = "BYTE", conflicts_with = "dims")]
    inline_byte: Option<SegyField>,
    /// SEG-Y: where a trace header has its crossline number [default: 193]
    #[arg(long, value_name = "BYTE", conflicts_with = "dims")]
    crossline_byte: Option<SegyField>,
    /// SEG-Y: lay the traces side by side in the file's order, whatever their line numbers
    #[arg(long, conflicts_with_all = ["dims", "inline_byte", "crossline_byte"])]
    as_line: bool,
    /// SEG-Y: what the samples are, in place of what the file declares: ibm, ieee, i16 and so on, or the format's code
    #[arg(long, value_name = "FORMAT", conflicts_with = "dims")]
    sample_format: Option<SegySampleFormat>,
    /// SEG-Y: place the survey by its CDP coordinates instead of its line numbers
    #[arg(long, conflicts_with = "dims")]
    cdp_coordinates: bool,
    /// SEG-Y: where a trace header has its CDP x [default: 181]
    #[arg(long, value_name = "BYTE", requires = "cdp_coordinates")]
    cdp_x_byte: Option<SegyField>,
    /// SEG-Y: where a trace header has its CDP y [default: 185]
    #[arg(long, value_name = "BYTE", requires = "cdp_coordinates")]
    cdp_y_byte: Option<SegyField>,
    /// DICOM, OME-TIFF and Zarr: which of several series, images or arrays to read
    #[arg(long, value_name = "NAME")]
    series: Option<String>,
    /// .npy, Zarr and TIFF: what the axes are, slowest first, in letters of tczyx
    #[arg(long, value_name = "LETTERS")]
    axes: Option<String>,
    /// DICOM: interpolate slices that have uneven gaps onto even ones
    #[arg(long)]
    resample_slices: bool,
    /// DICOM: multiply an RT Dose grid by its Dose Grid Scaling
    #[arg(long)]
    scale_dose: bool,
}

impl ForeignArgs {
    /// Parses flags that are given as keys, such as `inline_byte`, with their values. A switch takes `true` or `false`.
    pub(crate) fn from_keys<'a>(keys: impl Iterator<Item = (&'a str, String)>) -> anyhow::Result<Self> {
        let command = Self::augment_args(clap::Command::new("import").no_binary_name(true).disable_help_flag(true));
        let mut line = Vec::new();
        for (key, value) in keys {
            let flag = command.get_arguments().find(|flag| flag.get_id() == key);
            let flag = flag.ok_or_else(|| anyhow!("unknown key `{key}`"))?;
            let name = flag.get_long().unwrap_or(key);
            match (flag.get_action().takes_values(), value.as_str()) {
                (false, "false") => {}
                (false, "true") => line.push(format!("--{name}")),
                _ => line.push(format!("--{name}={value}")),
            }
        }
        command.try_get_matches_from(line).and_then(|matches| Self::from_arg_matches(&matches)).map_err(|error| {
            // The cause is clap's first paragraph. The usage follows it.
            let message = error.to_string();
            let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            anyhow!(Vec::from_iter(cause.split_whitespace()).join(" "))
        })
    }

    /// Whether the flags describe a raw file with no header.
    pub fn is_raw(&self) -> bool {
        self.dims.is_some()
    }

    /// Opens `inputs` with only these `channels`, or with all if none is named.
    pub fn import(&self, inputs: &[PathBuf], channels: &[String], scratch_folder: &Path) -> anyhow::Result<Import> {
        let mut options = self.options();
        options.channels = channels.to_vec();
        options.scratch_folder = Some(scratch_folder.to_owned());
        let mut progress = ProgressMeter::new("opening");
        let import = volpage_import::open_with_progress(inputs, &options, |share| progress.set(share));
        import.map_err(|error| classified(error.is_wrong_call(), error))
    }

    fn options(&self) -> ImportOptions {
        let endian = self.endian.as_ref().map(|name| if name == "big" { Endian::Big } else { Endian::Little });
        let mut options = ImportOptions::default();
        options.raw = self.dims.zip(self.dtype).map(|(dims, sample_type)| {
            let mut layout = RawLayout::new(dims, sample_type);
            layout.endian = endian.unwrap_or_default();
            layout.skip_bytes = self.skip.unwrap_or(0);
            layout
        });
        options.spacing = self.spacing;
        options.resamples_slices = self.resample_slices;
        options.scales_dose = self.scale_dose;
        options.series = self.series.clone();
        options.axes = self.axes.clone();
        let segy = &mut options.segy;
        segy.endian = endian.filter(|_| !self.is_raw());
        segy.sample_format = self.sample_format;
        segy.inline = self.inline_byte;
        segy.crossline = self.crossline_byte;
        segy.is_line = self.as_line;
        segy.uses_cdp_coordinates = self.cdp_coordinates;
        segy.cdp_x = self.cdp_x_byte;
        segy.cdp_y = self.cdp_y_byte;
        options
    }
}
