//! The flags that choose a codec, and the report of the codec's losses.

use std::path::Path;

use serde_json::{Value, json};
use volpage::{BuildOptions, Codec, Curve, Loss, VolumeInfo};
use volpage_headless::failure::wrong_call;
use volpage_headless::report::notice;
use volpage_headless::{input, parse};

#[derive(clap::Args)]
pub struct CodingArgs {
    /// How voxels are coded. `wavelet` gives the smallest files. Those after it are lossy, and stay packed on the GPU
    #[arg(long, value_parser = parse::one_of(Codec::ALL, Codec::name), ignore_case = true, default_value = "exact")]
    pub codec: Codec,
    /// How far the wavelet may move any voxel, in physical units. Floats need it [default: lossless]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    max_error: Option<f64>,
    /// The values that a packed codec keeps, of one channel or of all (repeats) [default: the sequence's range]
    #[arg(long = "window", value_name = "[CHANNEL=]LOW,HIGH", allow_hyphen_values = true)]
    windows: Vec<String>,
    /// Where a packed codec spends its 256 codes: `linear`, a power (2 favours low values), or where a ParaView preset needs them
    #[arg(long = "curve", value_name = "[CHANNEL=]linear|POWER|PRESET.json")]
    curves: Vec<String>,
}

impl CodingArgs {
    pub fn apply(&self, info: &VolumeInfo, options: &mut BuildOptions) -> anyhow::Result<()> {
        options.codec = self.codec;
        options.max_error = self.max_error;
        if self.codec.packing().is_none() && !(self.windows.is_empty() && self.curves.is_empty()) {
            return Err(wrong_call("--window and --curve need a packed --codec: bc4, pvtc, epvtc or pvtc7"));
        }
        for flag in &self.windows {
            let (channels, text) = split_channel_prefix("--window", flag, info)?;
            let window =
                parse::rising_pair(text).map_err(|cause| wrong_call(format_args!("--window {flag}: {cause}")))?;
            channels.for_each(|channel| options.quantisations.entry(channel).or_default().window = Some(window));
        }
        for flag in &self.curves {
            let (channels, text) = split_channel_prefix("--curve", flag, info)?;
            for channel in channels {
                let quantisation = options.quantisations.entry(channel).or_default();
                quantisation.curve = match text.parse() {
                    Ok(power) => Curve::Power(power),
                    Err(_) if text.eq_ignore_ascii_case("linear") => Curve::Linear,
                    Err(_) if Path::new(text).extension().is_some() => {
                        Curve::ForLook(volpage_import::read_paraview_preset(text, quantisation.window)?)
                    }
                    Err(_) => {
                        return Err(wrong_call(format_args!(
                            "--curve {flag}: expected linear, a power or PRESET.json"
                        )));
                    }
                };
            }
        }
        Ok(())
    }
}

/// Splits `[CHANNEL=]REST` into the channels that it applies to, and the rest.
fn split_channel_prefix<'a>(
    flag: &str,
    value: &'a str,
    info: &VolumeInfo,
) -> anyhow::Result<(std::ops::Range<u32>, &'a str)> {
    match value.split_once('=').filter(|_| !Path::new(value).is_file()) {
        Some((name, rest)) => input::channel(info, flag, name).map(|channel| (channel..channel + 1, rest)),
        None => Ok((0..info.channels.len() as u32, value)),
    }
}

/// Adds each channel's loss to a build's report, and the worst of them to its JSON's top level.
pub fn report_losses(info: &VolumeInfo, losses: &[Loss], text: &mut String, json: &mut Value) {
    let named = || info.channels.iter().map(|channel| &channel.name).zip(losses);
    for (name, loss) in named() {
        text.push_str(&format!(
            "\n  {}: PSNR {:.1} dB, largest error {}",
            name.escape_debug(),
            loss.psnr_db(),
            loss.max_error() as f32
        ));
        if loss.not_finite_voxels() > 0 {
            let count = loss.not_finite_voxels();
            notice(format_args!(
                "warning: {count} voxels of {name:?} are NaN or infinite, and now have the window's ends: NaN its lowest value"
            ));
        }
    }
    let describe =
        |(name, loss): (_, &Loss)| json!({ "channel": name, "psnr_db": loss.psnr_db(), "max_error": loss.max_error() });
    json["losses"] = named().map(describe).collect();
    json["psnr_db"] = json!(losses.iter().map(Loss::psnr_db).reduce(f64::min));
    json["max_error"] = json!(losses.iter().map(Loss::max_error).fold(0.0, f64::max));
}
