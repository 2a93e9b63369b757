//! The flags that say how to read a file of another program.

use std::path::{Path, PathBuf};

use volpage::glam::{DVec3, UVec3};
use volpage_import::{Endian, Import, ImportOptions, RawLayout, SampleType};

use crate::failure::classified;
use crate::parse;
use crate::progress::Progress;

#[derive(clap::Args)]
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
    pub fn is_raw(&self) -> bool {
        self.dims.is_some()
    }

    pub fn import(&self, inputs: &[PathBuf], channels: &[String], scratch_folder: &Path) -> anyhow::Result<Import> {
        let mut options = self.options();
        options.channels = channels.to_vec();
        options.scratch_folder = Some(scratch_folder.to_owned());
        let mut progress = Progress::new("opening");
        let import = volpage_import::open_with_progress(inputs, &options, |share| progress.set(share));
        import.map_err(|error| classified(error.is_wrong_call(), error))
    }

    fn options(&self) -> ImportOptions {
        let endian = self.endian.as_ref().map(|name| if name == "big" { Endian::Big } else { Endian::Little });
        let mut options = ImportOptions::default();
        options.raw = self.dims.zip(self.dtype).map(|(dims, sample_type)| {
            let mut layout = RawLayout::new(dims, sample_type);
            (layout.endian, layout.skip_bytes) = (endian.unwrap_or_default(), self.skip.unwrap_or(0));
            layout
        });
        (options.spacing, options.resample_slices, options.scale_dose) =
            (self.spacing, self.resample_slices, self.scale_dose);
        (options.series, options.axes) = (self.series.clone(), self.axes.clone());
        options.segy.endian = endian.filter(|_| !self.is_raw());
        options
    }
}
