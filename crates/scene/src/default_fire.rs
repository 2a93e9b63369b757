//! A default look for fire and smoke, chosen from the channels' names and histograms.

use glam::{DVec3, Vec3};

use crate::{ChannelValues, FireLook, Flame, Smoke};

/// What simulators call the channels, the best name first.
const SMOKE_NAMES: [&str; 2] = ["density", "smoke"];
const FLAME_NAMES: [&str; 3] = ["flame", "flames", "fire"];
const HEAT_NAMES: [&str; 2] = ["temperature", "heat"];

/// The optical depth of typical smoke across the whole volume.
const OPTICAL_DEPTH_ACROSS: f64 = 10.0;
/// The emission of the hottest flame across the whole volume.
const EMISSION_ACROSS: f64 = 200.0;
/// The smoke's albedo where there is a flame. Paler smoke would wash the flame out.
const SOOT_ALBEDO: f32 = 0.14;

/// A look for a volume whose channels are named as a simulator names them, and `None` for any other.
///
/// `values_of` gives the values of the channel at an index into `names`. `extent` is the volume's size along its axes
/// in world units. The light comes from above, the front and a side.
pub fn default_fire_look<'a>(
    names: &[&str],
    values_of: impl Fn(u32) -> ChannelValues<'a>,
    extent: DVec3,
    up: DVec3,
    front: DVec3,
) -> Option<FireLook> {
    let index_of = |wanted: &&str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    let find = |wanted: &[&str]| wanted.iter().find_map(index_of).map(|index| index as u32);
    let size = extent.element_product().cbrt();
    let per_length = |amount: f64| (amount / size).min(1e29) as f32;
    let mut smoke = find(&SMOKE_NAMES).and_then(|channel| {
        let [clear_value, typical] = background_and_quantile(&values_of(channel), 0.5);
        let mut smoke = Smoke::new(channel, per_length(OPTICAL_DEPTH_ACROSS / (typical - clear_value)));
        smoke.clear_value = clear_value;
        (typical > clear_value).then_some(smoke)
    });
    let flame_of = |channel: u32, dark_share: f64| {
        let [background, hot] = background_and_quantile(&values_of(channel), 0.99);
        let cold = background + dark_share * (hot - background);
        (cold < hot).then(|| Flame::new(channel, [cold, hot], per_length(EMISSION_ACROSS)))
    };
    // Smoke stays warm long after it has stopped glowing.
    let flame = find(&FLAME_NAMES)
        .and_then(|channel| flame_of(channel, 0.0))
        .or_else(|| flame_of(smoke.and(find(&HEAT_NAMES))?, 0.35));

    if let (Some(smoke), Some(_)) = (&mut smoke, flame) {
        smoke.colour = Vec3::splat(SOOT_ALBEDO);
    }

    let up = up.normalize();
    let front = front.normalize();
    let mut look = FireLook::new(smoke, flame);
    look.towards_light = 0.8 * up + 0.45 * front - 0.5 * up.cross(front);
    (smoke.is_some() || flame.is_some()).then_some(look)
}

/// The background's physical value, and the value that `share` of the voxels lie below, not counting voxels close to
/// the background or below it.
///
/// The background is 0, or a varied channel's least value if that is more: a window, or the air's own temperature.
fn background_and_quantile(channel: &ChannelValues, share: f64) -> [f64; 2] {
    let Some(histogram) = &channel.histogram else {
        let top = channel.integer_bits.map_or(1.0, |bits| 2f64.powi(bits as i32) - 1.0);
        return channel.map.physical_range([0.0, share * top]);
    };
    let [min, max] = channel.map.physical_range(histogram.range);
    let background = if min < max { min.max(0.0) } else { 0.0 };
    let bins = histogram.bins.iter().map(|bin| (channel.map.physical(bin.start), bin.count));
    let mut bins: Vec<_> = bins.filter(|&(value, _)| value > background + (max - background) / 50.0).collect();
    bins.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = share * bins.iter().map(|bin| bin.1).sum::<f64>();
    let reached = bins.iter().find(|(_, count)| {
        left -= count;
        left <= 0.0
    });
    [background, reached.map_or(max, |bin| bin.0)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ValueMap;

    /// Every channel is mostly 0, with the rest spread evenly up to 200 times `scale`.
    fn look(names: &[&str], scale: f64, edge: f64) -> Option<FireLook> {
        let count = |value| if value == 0.0 { 1e6 } else { f64::from(value <= 200.0) };
        let map = ValueMap { scale, ..ValueMap::IDENTITY };
        let values_of = |_| ChannelValues { map, ..ChannelValues::of_bytes(count) };
        default_fire_look(names, values_of, DVec3::splat(edge), DVec3::Y, DVec3::Z)
    }

    #[test]
    fn channels_are_found_by_name_and_heat_counts_only_beside_smoke() {
        let channels = |names: &[&str]| {
            look(names, 1.0, 1.0)
                .map(|look| [look.smoke.map(|smoke| smoke.channel), look.flame.map(|flame| flame.channel)])
        };
        assert_eq!(channels(&["heat", "smoke", "Fire", "DENSITY"]), Some([Some(3), Some(2)]));
        assert_eq!(channels(&["temperature", "smoke"]), Some([Some(1), Some(0)]));
        assert_eq!(channels(&["flame"]), Some([None, Some(0)]));
        assert_eq!(channels(&["temperature", "value"]), None);
    }

    #[test]
    fn typical_smoke_has_the_same_optical_depth_in_any_units() {
        for (scale, edge) in [(1.0, 1.0), (1e-3, 50.0), (40.0, 0.2)] {
            let smoke = look(&["density"], scale, edge).unwrap().smoke.unwrap();
            let optical_depth = f64::from(smoke.density) * 102.0 * scale * edge;
            assert!((optical_depth - OPTICAL_DEPTH_ACROSS).abs() < 1e-3, "{optical_depth}");
        }
    }
}
