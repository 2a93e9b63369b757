//! Which instances are drawn together, over which pixels, and in what order.

use glam::{UVec2, uvec2};
use volpage_scene::View;

use super::drawable::Drawable;
use super::order::{SceneBox, back_to_front};
use crate::variant::Switches;

/// The first pixel of a rectangle, and the one past the last.
pub(super) type Rectangle = [UVec2; 2];

/// Instances that one pipeline draws together, over rectangles that share no pixel.
pub(super) struct Batch<'a> {
    pub(super) members: Vec<&'a Drawable>,
    pub(super) rectangles: Vec<Rectangle>,
}

impl<'a> Batch<'a> {
    pub(super) fn alone(drawable: &'a Drawable) -> Self {
        Self { members: vec![drawable], rectangles: vec![drawable.rays.pixels] }
    }
}

/// A batch for each isosurface, the nearest first.
pub(super) fn of_surfaces(drawables: &[Drawable]) -> Vec<Batch<'_>> {
    let mut sorted: Vec<_> = drawables.iter().collect();
    sorted.sort_by(|a, b| a.rays.depth_bounds[0].total_cmp(&b.rays.depth_bounds[0]));
    sorted.into_iter().map(Batch::alone).collect()
}

/// The batches of media, from the back to the front.
pub(super) fn of_media<'a>(drawables: &'a [Drawable], view: &View) -> Vec<Batch<'a>> {
    let boxes: Vec<_> =
        drawables.iter().map(|it| SceneBox { corners: it.rays.corners, pixels: it.rays.pixels }).collect();
    let mut batches = Vec::new();
    for group in back_to_front(&boxes, &view.camera) {
        // Maxima have no depth, so they lie over the media that they overlap.
        let members = group.into_iter().map(|index| &drawables[index]);
        let (maxima, media) = members.partition(|drawable| drawable.needs.switches.has(Switches::MAXIMUM));
        batches.extend(of_overlapping(media));
        batches.extend(of_overlapping(maxima));
    }
    batches
}

/// A mixture over the pixels that two or more instances cover, and each instance alone over the rest of its own.
fn of_overlapping(mut members: Vec<&Drawable>) -> Vec<Batch<'_>> {
    let pairs = members.iter().enumerate().flat_map(|(index, a)| members[..index].iter().map(move |b| (a, b)));
    let shared = pairs.filter_map(|(a, b)| intersection(a.rays.pixels, b.rays.pixels));
    let Some(mixed) = shared.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]) else {
        return members.into_iter().map(Batch::alone).collect();
    };
    let alone =
        members.iter().map(|&member| Batch { members: vec![member], rectangles: outside(member.rays.pixels, mixed) });
    let mut batches: Vec<_> = alone.filter(|batch| !batch.rectangles.is_empty()).collect();
    members.retain(|member| intersection(member.rays.pixels, mixed).is_some());
    batches.push(Batch { members, rectangles: vec![mixed] });
    batches
}

pub(super) fn intersection(a: Rectangle, b: Rectangle) -> Option<Rectangle> {
    Some([a[0].max(b[0]), a[1].min(b[1])]).filter(|[first, end]| first.cmplt(*end).all())
}

/// Up to four rectangles with the pixels of `whole` that are not in `hole`.
fn outside(whole: Rectangle, hole: Rectangle) -> Vec<Rectangle> {
    let Some([first, end]) = intersection(whole, hole) else { return vec![whole] };
    let above = [whole[0], uvec2(whole[1].x, first.y)];
    let below = [uvec2(whole[0].x, end.y), whole[1]];
    let left = [uvec2(whole[0].x, first.y), uvec2(first.x, end.y)];
    let right = [uvec2(end.x, first.y), uvec2(whole[1].x, end.y)];
    [above, below, left, right].into_iter().filter_map(|part| intersection(part, whole)).collect()
}

#[cfg(test)]
mod tests {
    use volpage_octree::Region;

    use super::*;

    #[test]
    fn the_rectangles_outside_a_hole_hold_each_other_pixel_once() {
        let whole = [uvec2(2, 2), uvec2(6, 5)];
        let corners = || Region::whole(glam::uvec3(8, 7, 1)).cells().map(|at| at.truncate());
        let holds = |[first, end]: Rectangle, at: UVec2| at.cmpge(first).all() && at.cmplt(end).all();
        for hole in corners().flat_map(|first| corners().map(move |end| [first, end])) {
            let parts = outside(whole, hole);
            for at in corners() {
                let count = parts.iter().filter(|&&part| holds(part, at)).count();
                assert_eq!(count, usize::from(holds(whole, at) && !holds(hole, at)), "{at} with {hole:?}");
            }
        }
    }
}
