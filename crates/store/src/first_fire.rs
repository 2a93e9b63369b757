//! A look for fire and smoke that nobody has set up yet.

use volpage_scene::{FireLook, Flame, Smoke};

use crate::{Channel, VolumeInfo};

/// What simulators call the channels, the best first.
const SMOKE_NAMES: [&str; 2] = ["density", "smoke"];
const FLAME_NAMES: [&str; 3] = ["flame", "flames", "fire"];
const HEAT_NAMES: [&str; 2] = ["temperature", "heat"];

/// The optical depth of typical smoke, and the light of the hottest flame, across the whole volume.
const DEPTH_ACROSS: f64 = 10.0;
const LIGHT_ACROSS: f64 = 200.0;
/// The share of the light that smoke scatters where there is a flame. Paler smoke would wash the flame out.
const SOOT: f32 = 0.14;

/// A look for a volume whose channels are named as a simulator names them, and `None` for any other.
///
/// `density` or `smoke` is the smoke. `flame`, `flames` or `fire` is the flame, or else `temperature` or `heat`, which
/// counts only beside smoke. Their strengths suit the histograms and the volume's size, so the units do not matter.
pub fn suggest_fire(info: &VolumeInfo) -> Option<FireLook> {
    let find = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| (0..).zip(&info.channels).find(|(_, channel)| channel.name.eq_ignore_ascii_case(name)))
    };
    let size = (info.spacing() * info.dims.as_dvec3()).element_product().cbrt();
    let per_length = |amount: f64| (amount / size).min(1e29) as f32;
    let mut smoke = find(&SMOKE_NAMES).and_then(|(index, channel)| {
        let [clear_value, typical] = value_above_background(info, channel, 0.5);
        let mut smoke = Smoke::new(index, per_length(DEPTH_ACROSS / (typical - clear_value)));
        smoke.clear_value = clear_value;
        (typical > clear_value).then_some(smoke)
    });
    let glowing = |(index, channel): (u32, &Channel), dark_share: f64| {
        let [background, hot] = value_above_background(info, channel, 0.99);
        let cold = background + dark_share * (hot - background);
        (cold < hot).then(|| Flame::new(index, [cold, hot], per_length(LIGHT_ACROSS)))
    };
    // Smoke stays warm long after it has stopped glowing.
    let flame = find(&FLAME_NAMES)
        .and_then(|flame| glowing(flame, 0.0))
        .or_else(|| glowing(smoke.and(find(&HEAT_NAMES))?, 0.35));

    if let (Some(smoke), Some(_)) = (&mut smoke, flame) {
        smoke.colour = glam::Vec3::splat(SOOT);
    }

    let up = info.up.normalize();
    let front = info.front.normalize();
    let mut look = FireLook::new(smoke, flame);
    look.towards_light = 0.8 * up + 0.45 * front - 0.5 * up.cross(front);
    (smoke.is_some() || flame.is_some()).then_some(look)
}

/// The background, and the value that `share` of the voxels lie below, not counting those close to the background or
/// below it. That is 0, unless it is the least value of a varied channel: a window, or the air's own temperature.
fn value_above_background(info: &VolumeInfo, channel: &Channel, share: f64) -> [f64; 2] {
    let (Some(histogram), Some([min, max])) = (&channel.histogram, channel.range()) else {
        let top = if info.voxel_type.is_float() { 1.0 } else { 256f64.powi(info.voxel_type.bytes() as i32) - 1.0 };
        return channel.physical_range([0.0, share * top]);
    };
    let min = if min < max { min.max(0.0) } else { 0.0 };
    let bins = histogram.bins().map(|bin| (channel.physical(bin.start), bin.count as f64));
    let mut bins: Vec<_> = bins.filter(|&(value, _)| value > min + (max - min) / 50.0).collect();
    bins.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = share * bins.iter().map(|bin| bin.1).sum::<f64>();
    let reached = bins.iter().find(|(_, count)| {
        left -= count;
        left <= 0.0
    });
    [min, reached.map_or(max, |bin| bin.0)]
}
