use std::collections::HashMap;
use std::path::Path;

use volpage_store::{Channel, VolumeInfo};

use crate::ImportError;
use crate::text::quoted;

/// The names of a colour's channels.
pub(crate) const RGBA: &[&str] = &["red", "green", "blue", "alpha"];

/// `count` channels, called by `names` if there are just as many.
pub(crate) fn named(count: usize, names: &[&str]) -> Vec<Channel> {
    match count {
        _ if names.len() == count => names.iter().copied().map(Channel::new).collect(),
        1 => vec![Channel::new("value")],
        _ => (0..count).map(|index| Channel::new(format!("channel{index}"))).collect(),
    }
}

/// Channels with the labels that a file gives. A second one called `a` is `a[1]`.
pub(crate) fn labelled<'a>(labels: impl ExactSizeIterator<Item = Option<&'a str>>) -> Vec<Channel> {
    let mut channels = named(labels.len(), &[]);
    let mut counts = HashMap::new();
    for (channel, label) in channels.iter_mut().zip(labels) {
        let Some(label) = label.map(str::trim).filter(|label| !label.is_empty()) else { continue };
        let label = &label[..label.floor_char_boundary(VolumeInfo::MAX_NAME_BYTES - "[4095]".len())];
        let earlier = *counts.entry(label).and_modify(|count| *count += 1).or_insert(0);
        channel.name = if earlier == 0 { label.to_owned() } else { format!("{label}[{earlier}]") };
    }
    channels
}

/// The indices of the `wanted` channels, or of all if none is named.
pub(crate) fn select(path: &Path, channels: &[Channel], wanted: &[String]) -> Result<Vec<usize>, ImportError> {
    const MAX_LISTED: usize = 16;
    if wanted.is_empty() {
        return Ok((0..channels.len()).collect());
    }
    let mut selected = Vec::new();
    for name in wanted {
        let by_name = channels.iter().position(|channel| channel.name == *name);
        let Some(index) = by_name.or_else(|| name.parse().ok().filter(|&index| index < channels.len())) else {
            let names: Vec<_> = channels.iter().take(MAX_LISTED).map(|channel| quoted(&channel.name)).collect();
            let more = if channels.len() > MAX_LISTED { ", ..." } else { "" };
            let name = quoted(name);
            let names = names.join(", ");
            let last = channels.len() - 1;
            let cause = format!("it has no channel {name}: --channel takes {names}{more} or an index from 0 to {last}");
            return Err(ImportError::options(path, cause));
        };
        if selected.contains(&index) {
            return Err(ImportError::options(path, format_args!("--channel names channel {index} twice")));
        }
        selected.push(index);
    }
    Ok(selected)
}
