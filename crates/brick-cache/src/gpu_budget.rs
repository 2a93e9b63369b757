//! Divides the GPU budget among the page table and the pools.

use std::ops::RangeInclusive;

use glam::UVec3;

use crate::PoolLayout;
use crate::layout::{FEEDBACK_WORDS, PAGE_WORDS};

/// The bytes of a page, its feedback, and the three copies of the feedback that a renderer may have on their way back.
const PAGE_BYTES: u64 = 4 * (PAGE_WORDS + 4 * FEEDBACK_WORDS) as u64;
const MIN_PAGES: u64 = 64;
/// The largest table, which is enough for a few million bricks.
const MAX_PAGES: u64 = (32 << 20) / PAGE_BYTES;
/// The pages that must be left beside the volumes' top pages: the way to any one brick, and some to spare.
const WORKING_PAGES: u64 = 24;
/// The slots that must be left beside a pool's root bricks: the children of one brick.
pub(crate) const WORKING_SLOTS: u64 = 8;

/// What the volumes and clips of one pool ask for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PoolClaim {
    /// The pool's format and brick size. Its `slots` are ignored.
    pub(crate) layout: PoolLayout,
    /// The root bricks that must fit, each with a page.
    pub(crate) roots: u64,
    /// The sum of the weights of the volumes and clips.
    pub(crate) weight: f64,
    /// The number of bricks in the volumes and clips. More slots would stay empty.
    pub(crate) bricks: u64,
}

impl PoolClaim {
    pub(crate) fn and(self, other: Self) -> Self {
        let bricks = self.bricks.saturating_add(other.bricks);
        Self { roots: self.roots + other.roots, weight: self.weight + other.weight, bricks, ..self }
    }
}

/// The pages of the table for a GPU budget, of which it takes a thirty-second.
pub(crate) fn page_count(gpu_bytes: u64) -> usize {
    (gpu_bytes / 32 / PAGE_BYTES).clamp(MIN_PAGES, MAX_PAGES) as usize
}

pub(crate) fn table_bytes(pages: usize) -> u64 {
    pages as u64 * PAGE_BYTES
}

/// Gives a table of `pages` its part and each pool the least that it needs, and shares the rest by weight. `None` if
/// the budget is too small for that.
pub(crate) fn share(
    gpu_bytes: u64,
    pages: usize,
    max_texture_edge: u32,
    claims: &[PoolClaim],
) -> Option<Vec<PoolLayout>> {
    let roots: u64 = claims.iter().map(|claim| claim.roots).sum();
    if roots + WORKING_PAGES > pages as u64 {
        return None;
    }
    let max_along =
        |claim: &PoolClaim| u64::from(max_texture_edge / claim.layout.slot_texels().max_element()).min(1 << 10);
    // Not every count is a box, so a pool starts at the least box and may grow a little past its bricks.
    let min_box = |claim: &PoolClaim, count: u64| {
        let max_slots = max_along(claim);
        (count..=max_slots.pow(3))
            .map(|count| arrange(count, max_slots))
            .find(|slots| u64::from(slots.element_product()) >= count)
    };
    let mut layouts = Vec::new();
    let mut left = gpu_bytes.checked_sub(table_bytes(pages))?;
    for claim in claims {
        let slots = min_box(claim, claim.bricks.min(claim.roots + WORKING_SLOTS))?;
        let layout = PoolLayout { slots, ..claim.layout };
        left = left.checked_sub(layout.slot_count() as u64 * layout.slot_bytes())?;
        layouts.push(layout);
    }

    // The smallest claims go first, so that what they leave is shared among the rest.
    let mut order: Vec<_> = (0..claims.len()).filter(|&pool| claims[pool].roots > 0).collect();
    let bytes_per_weight =
        |pool: usize| claims[pool].bricks as f64 * layouts[pool].slot_bytes() as f64 / claims[pool].weight;
    order.sort_by(|&a, &b| bytes_per_weight(a).total_cmp(&bytes_per_weight(b)));
    for (position, &pool) in order.iter().enumerate() {
        let claim = &claims[pool];
        let layout = &mut layouts[pool];
        let slots_before = layout.slot_count() as u64;
        let weight = order[position..].iter().map(|&other| claims[other].weight).sum::<f64>();
        let affordable =
            slots_before + ((left as f64 * (claim.weight / weight)) as u64).min(left) / layout.slot_bytes();
        let useful = claim.bricks.saturating_add(claim.bricks / 16).max(slots_before);
        // A few slots are worth giving up for a good shape, unless all the bricks would fit.
        let min_slots = if claim.bricks <= affordable { claim.bricks } else { affordable - affordable / 50 };
        layout.slots =
            compact(min_slots.max(slots_before)..=affordable.min(useful), max_along(claim), layout.slot_texels());
        left -= (layout.slot_count() as u64 - slots_before) * layout.slot_bytes();
    }
    Some(layouts)
}

/// The smallest budget in whole KiB for which [`share`] works, where `pages` gives the table of a budget.
pub(crate) fn min_budget(pages: impl Fn(u64) -> usize, max_texture_edge: u32, claims: &[PoolClaim]) -> Option<u64> {
    let works = |kib: u64| share(kib << 10, pages(kib << 10), max_texture_edge, claims).is_some();
    let mut fails = 0;
    let mut enough = (0..32).map(|power| 1 << power).find(|&kib| works(kib))?;
    while enough - fails > 1 {
        let middle = fails + (enough - fails) / 2;
        if works(middle) { enough = middle } else { fails = middle }
    }
    Some(enough << 10)
}

/// For each width and height, the deepest box of at most `count` slots and at most `max_along` a side.
fn boxes(count: u64, max_along: u64) -> impl Iterator<Item = UVec3> {
    let sides = (1..=max_along.min(count)).flat_map(move |x| (1..=max_along.min(count / x)).map(move |y| (x, y)));
    sides.map(move |(x, y)| UVec3::new(x as u32, y as u32, (count / (x * y)).min(max_along) as u32))
}

/// The box that holds the most. Ties go to the squarest.
fn arrange(count: u64, max_along: u64) -> UVec3 {
    boxes(count, max_along)
        .max_by_key(|slots| (slots.element_product(), u32::MAX - slots.max_element()))
        .unwrap_or(UVec3::ZERO)
}

/// The box with a number of slots in `counts` that wastes least, since drivers round a texture up to whole tiles.
fn compact(counts: RangeInclusive<u64>, max_along: u64, slot_texels: UVec3) -> UVec3 {
    const TILE: UVec3 = UVec3::new(64, 32, 32);
    let tiles_per_slot = |slots: &UVec3| {
        ((*slots * slot_texels + TILE - 1) / TILE).as_dvec3().element_product() / f64::from(slots.element_product())
    };
    let enough = boxes(*counts.end(), max_along).filter(|slots| counts.contains(&slots.element_product().into()));
    enough
        .min_by(|a, b| tiles_per_slot(a).total_cmp(&tiles_per_slot(b)))
        .unwrap_or_else(|| arrange(*counts.end(), max_along))
}

#[cfg(test)]
mod tests {
    use volpage_octree::BrickSize;

    use super::*;
    use crate::TexelFormat;

    fn claim(format: TexelFormat, volumes: u64, bricks: u64) -> PoolClaim {
        PoolClaim {
            layout: PoolLayout { format, brick_size: BrickSize::B32, slots: UVec3::ZERO },
            roots: volumes,
            weight: volumes as f64,
            bricks,
        }
    }

    fn bytes(layout: &PoolLayout) -> u64 {
        layout.slot_count() as u64 * layout.slot_bytes()
    }

    #[test]
    fn a_small_volume_leaves_the_rest_to_large_ones() {
        let claims =
            [claim(TexelFormat::U8, 2, u64::MAX), claim(TexelFormat::U16, 1, 9), claim(TexelFormat::F32, 1, 1 << 40)];
        let layouts = share(300 << 20, page_count(300 << 20), 2048, &claims).unwrap();
        let total = layouts.iter().map(bytes).sum::<u64>() + table_bytes(page_count(300 << 20));
        assert!((293 << 20..=300 << 20).contains(&total));
        assert_eq!(layouts[1].slot_count(), 9);
        assert!((bytes(&layouts[0]) as f64 / bytes(&layouts[2]) as f64 - 2.0).abs() < 0.1);
    }

    #[test]
    fn pools_are_not_thin() {
        for mebibytes in [32, 64, 128] {
            let layouts =
                share(mebibytes << 20, page_count(mebibytes << 20), 2048, &[claim(TexelFormat::U8, 1, u64::MAX)])
                    .unwrap();
            assert!(layouts[0].slots.min_element() > 3, "{layouts:?}");
        }
    }

    #[test]
    fn pools_keep_to_the_texture_limit() {
        let layouts = share(u64::MAX, 64, 256, &[claim(TexelFormat::U8, 1, u64::MAX)]).unwrap();
        assert_eq!(layouts[0].slots, UVec3::splat(7));
        assert_eq!(min_budget(page_count, 256, &[claim(TexelFormat::U8, 400, u64::MAX)]), None);
    }
}
