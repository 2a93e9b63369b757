//! Finds each channel's wavelet quantisation step from a bound on the error.

use volpage_octree::Region;

use super::range::{NO_RANGE, range_of};
use super::{BuildError, BuildFailure, BuildOptions, VoxelReader};
use crate::wavelet::{ErrorBound, QuantStep};
use crate::{Channel, Codec, VoxelType};

/// Refuses what can be refused before anything is read.
pub(super) fn check(options: &BuildOptions, voxel_type: VoxelType) -> Result<(), BuildError> {
    let cause = match (options.codec, options.max_error) {
        (_, Some(error)) if !(error >= 0.0 && error.is_finite()) => {
            format!("a largest error must be finite and not negative, unlike {error}")
        }
        (Codec::Wavelet, None | Some(0.0)) if voxel_type.is_float() => {
            format!("the wavelet takes {voxel_type} voxels only with a largest error above 0: give one, or use exact")
        }
        (Codec::Wavelet, _) | (_, None) => return Ok(()),
        (codec, Some(_)) => format!("only the wavelet codec takes a largest error, and this is {codec}"),
    };
    Err(BuildError::MaxError { cause })
}

/// Finds the steps. Floats take a pass over the input, since their precision depends on their magnitude.
pub(super) fn find(
    input: &dyn VoxelReader,
    max_error: Option<f64>,
    progress: &mut dyn FnMut(f64) -> Result<(), BuildFailure>,
) -> Result<Option<ErrorBound>, BuildFailure> {
    let (Some(max_error), info) = (max_error, input.info()) else { return Ok(None) };
    let mut magnitudes = vec![0.0f64; info.channels.len()];
    for layer in info.layers().take_while(|_| info.voxel_type.is_float()) {
        let range = range_of(input, layer, Region::whole(info.dims)).map_err(BuildFailure::Input)?;
        if range != NO_RANGE {
            let magnitude = &mut magnitudes[layer.channel as usize];
            *magnitude = magnitude.max(-range[0]).max(range[1]);
        }
        progress(info.layer_index(layer) as f64 / info.layer_count() as f64)?;
    }
    let step = |(channel, magnitude): (&Channel, f64)| {
        if !info.voxel_type.is_float() {
            return Ok(QuantStep::for_integers(channel, max_error));
        }
        QuantStep::for_floats(info.voxel_type, channel, max_error, magnitude).map_err(|min_error| {
            // A hundredth more, so that it is enough however it is rounded for print.
            let name = &channel.name;
            let min_error = min_error * 1.01;
            let cause = format!(
                "a largest error of {max_error:e} is too fine for the values of the channel {name:?}: \
                 give {min_error:.2e} or more, or use exact"
            );
            BuildFailure::Refused(BuildError::MaxError { cause })
        })
    };
    Ok(Some(ErrorBound { max_error, steps: info.channels.iter().zip(magnitudes).map(step).collect::<Result<_, _>>()? }))
}
