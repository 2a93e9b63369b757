//! What to do about line numbers that make no grid: read a 2D line, or say which flags would make one.

use glam::IVec2;

use super::grid::LineExtent;
use super::survey::{GridError, Numbering, SeismicSurvey, field};
use super::traces::Traces;
use crate::ImportError;
use crate::context::ImportContext;

/// Where writers put the inline and the crossline number. Before revision 1 the standard had no place for them.
const USUAL_BYTES: [[u8; 2]; 10] =
    [[189, 193], [9, 21], [5, 21], [221, 21], [17, 21], [9, 13], [17, 13], [17, 25], [181, 185], [221, 225]];
/// The number of traces that are probed: several lines of any survey.
const PROBED_TRACES: usize = 16_384;

pub(super) fn line_or_error(
    traces: &Traces,
    numbering: Numbering,
    grid_error: GridError,
    context: &mut ImportContext,
) -> Result<SeismicSurvey, ImportError> {
    let path = &traces.path;
    let probed = probe(traces)?;
    let grids =
        USUAL_BYTES.into_iter().zip(&probed).filter(|&(bytes, numbers)| usual(bytes) != numbering && is_grid(numbers));
    let flags: Vec<_> =
        grids.map(|([inline, crossline], _)| format!("--inline-byte {inline} --crossline-byte {crossline}")).collect();

    let is_unnumbered = probed[0].iter().all(|numbers| *numbers == probed[0][0]);
    if numbering == Numbering::STANDARD
        && is_unnumbered
        && flags.is_empty()
        && let Ok(survey) = SeismicSurvey::scan(traces, Numbering::Cdp, context)?
    {
        let warning = "bytes 189 and 193 hold no line numbers, so it is read as a 2D line along its CDP numbers. For a \
                       3D survey, give --inline-byte and --crossline-byte";
        context.warn(path, warning);
        return Ok(survey);
    }

    let Numbering::Lines { inline, crossline } = numbering else {
        return Err(ImportError::unsupported(path, "it has too many traces for one line"));
    };
    let cause = match grid_error {
        GridError::Blank => "they are 0".to_owned(),
        GridError::Shared { traces: [a, b], numbers: IVec2 { x, y } } => format!(
            "traces {} and {} both lie at inline {y}, crossline {x}, as in pre-stack gathers, which need stacking",
            a + 1,
            b + 1
        ),
        GridError::Scattered { min, max } => format!(
            "inlines {} to {} and crosslines {} to {} are far too many for {} traces",
            min.y, max.y, min.x, max.x, traces.layout.count
        ),
    };
    let advice = if flags.is_empty() {
        "If its text header names other bytes, give --inline-byte and --crossline-byte; the usual ones, such as 9 and \
         21, make none either. --as-line lays the traces side by side as they come"
            .to_owned()
    } else {
        format!("Its first traces make one with {}; its text header should say which bytes", flags.join(", or "))
    };
    let cause = format_args!("the line numbers at bytes {inline} and {crossline} make no grid: {cause}. {advice}");
    Err(ImportError::options(path, cause))
}

fn usual([inline, crossline]: [u8; 2]) -> Numbering {
    Numbering::Lines { inline: field(inline), crossline: field(crossline) }
}

/// The numbers of the first live traces at each of the usual places, sorted.
fn probe(traces: &Traces) -> Result<[Vec<IVec2>; USUAL_BYTES.len()], ImportError> {
    let mut probed = USUAL_BYTES.map(|_| Vec::new());
    let mut headers = traces.headers();
    while probed[0].len() < PROBED_TRACES
        && let Some((trace, header)) = headers.advance()?
    {
        if !header.is_dead() {
            probed.iter_mut().zip(USUAL_BYTES).for_each(|(all, bytes)| all.push(usual(bytes).numbers(trace, header)));
        }
    }
    probed.iter_mut().for_each(|numbers| numbers.sort_unstable_by_key(IVec2::to_array));
    Ok(probed)
}

/// Whether sorted numbers fill a fair part of an area, each cell once.
fn is_grid(numbers: &[IVec2]) -> bool {
    let mut extent = LineExtent::default();
    let count = numbers.len() as u64;
    numbers.iter().for_each(|&numbers| extent.add(numbers));
    let is_area = |size: glam::UVec2| size.min_element() > 1 && u64::from(size.max_element()) < count;
    numbers.windows(2).all(|pair| pair[0] != pair[1])
        && extent.grid().is_some_and(|grid| is_area(grid.size()) && grid.cells() <= 4 * count)
}
