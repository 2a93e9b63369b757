//! Maximum intensity across ranks. A colour does not tell which of two values is greater, so ranks draw each value's
//! place among the transfer function's points, and it is coloured last.

use volpage::glam::{Vec3, Vec4};
use volpage::{ControlPoint, Image, Look, TransferFunction};

/// The look that each rank draws in place of a maximum-intensity `look`, for
/// [`Blend::Greatest`](crate::Blend::Greatest). Both looks skip the same bricks.
#[doc(alias = "MIP", alias = "maximum intensity projection")]
pub fn ranking_look(look: &Look) -> Look {
    let mut is_shown = false;
    let points = (1..).zip(look.transfer.points()).map(|(place, point)| {
        is_shown |= point.opacity > 0.0;
        ControlPoint::new(point.value, Vec3::X * place as f32, is_shown.into())
    });
    let mut ranking = look.clone();
    ranking.transfer = TransferFunction::new(points).expect("only colours and opacities differ from a valid one");
    ranking
}

/// The picture of one or more looks, each given with the picture of its [`ranking_look`]. `None` if there are none.
///
/// # Panics
/// If the pictures' sizes differ.
pub fn maxima_coloured<'a>(ranked: impl IntoIterator<Item = (&'a Look, &'a Image)>) -> Option<Image> {
    let mut whole = None;
    for (look, places) in ranked {
        let whole = whole.get_or_insert_with(|| Image::new(places.size()));
        let points = look.transfer.points();
        assert_eq!(whole.size(), places.size());
        let pixels = whole.pixels_mut().iter_mut().zip(places.pixels());
        for (pixel, [red, _, _, alpha]) in pixels.filter(|(_, place)| place[3] > 0.0) {
            let place = (red / alpha - 1.0).max(0.0);
            let [low, high] =
                [0, 1].map(|next| points[(place as usize).saturating_add(next).min(points.len() - 1)].rgba());
            let sample = low.lerp(high, place.fract());
            let before = Vec4::from(*pixel);
            // As in one process, the light of channels adds up.
            *pixel = (before + sample.truncate().extend(1.0 - before.w) * sample.w).to_array();
        }
    }
    whole
}
