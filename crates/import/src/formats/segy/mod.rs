//! SEG-Y, revisions 0 to 2.1: stacked surveys and lines.
//!
//! Opening finds where the traces lie (`layout`), reads every trace header once (`survey`) and notes which trace
//! belongs in each cell of the grid (`index`). The samples are read in place.

mod diagnosis;
mod floats;
mod grid;
mod header;
mod index;
mod layout;
mod reader;
mod samples;
mod survey;
mod text_records;
mod traces;
mod transform;

use std::fs::File;

use glam::uvec3;
use volpage_store::VolumeInfo;

use self::header::BinaryHeader;
use self::reader::SegyReader;
use self::survey::{Numbering, SeismicSurvey};
use self::traces::Traces;
use super::{BoxedReader, InputFormat, Opener, split_name};
use crate::context::ImportContext;
use crate::input::InputFile;
use crate::{ImportError, channels};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "SEG-Y",
    matches_content: header::is_segy,
    matches_name: |path| matches!(&*split_name(path).1, "sgy" | "segy" | "seg"),
    open: Opener::File(open),
};

fn open(input: InputFile, context: &mut ImportContext) -> Result<BoxedReader, ImportError> {
    let path = &*input.path;
    let options = context.options.segy;
    if input.gzipped {
        return Err(ImportError::unsupported(path, "SEG-Y is not read inside gzip: unpack it first"));
    }
    channels::select(path, &channels::named(1, &[]), &context.options.channels)?;
    let file = File::open(path).map_err(|cause| ImportError::reading(path, cause))?;
    let (header, layout) = layout::find(&input, &file, &BinaryHeader::readings(&input, options)?, context)?;
    let traces = Traces { path: path.to_owned(), file, header, layout };
    if options.sample_format.is_none() {
        floats::check(&traces, context)?;
    }

    let numbering = Numbering::of(options);
    let survey = match SeismicSurvey::scan(&traces, numbering, context)? {
        Ok(survey) => survey,
        Err(grid_error) => diagnosis::line_or_error(&traces, numbering, grid_error, context)?,
    };
    let dims = uvec3(layout.samples, survey.grid.crosslines.count, survey.grid.inlines.count);
    let mut info = VolumeInfo::new(dims, samples::voxel_type(header.format));
    transform::place(&mut info, &traces, &survey, context)?;
    info.validate().map_err(|cause| ImportError::damaged(path, cause))?;
    survey.warn_of_gaps(&traces, context);
    Ok(Box::new(SegyReader { info, traces, index: survey.index, narrowed: context.narrowed.clone() }))
}
