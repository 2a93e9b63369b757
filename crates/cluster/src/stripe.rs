//! The rows of the picture that one rank blends, with the span of each that has data (the paper's section 4).

use std::ops::Range;

use crate::pixel::WirePixel;
use crate::runs::PixelRun;

/// The rows of `rank`. With more ranks than rows, some have none.
pub(crate) fn rows_of(rank: usize, ranks: usize, height: u32) -> Range<u32> {
    let [start, end] = [rank, rank + 1].map(|rank| (rank as u64 * u64::from(height) / ranks as u64) as u32);
    start..end
}

pub(crate) struct Stripe<P> {
    rows: Range<u32>,
    width: usize,
    pixels: Vec<P>,
    spans: Vec<Range<usize>>,
    /// How many pixels were blended. The rest were only copied.
    pub(crate) blended: u64,
}

impl<P: WirePixel> Stripe<P> {
    pub(crate) fn new(rows: Range<u32>, width: usize) -> Self {
        Self { pixels: vec![P::zeroed(); rows.len() * width], spans: vec![0..0; rows.len()], rows, width, blended: 0 }
    }

    /// Blends a message's runs behind the stripe's pixels. `None` if a run is outside the stripe.
    pub(crate) fn add_behind(&mut self, message: &[u8]) -> Option<()> {
        for_each_run(message, &self.rows, self.width, |PixelRun { row, column, pixels }| {
            let index = (row - self.rows.start) as usize;
            let end = column + pixels.len();
            let line = &mut self.pixels[index * self.width..][column..end];
            let span = &mut self.spans[index];
            let [first, last] = [span.start, span.end].map(|at| at.clamp(column, end) - column);
            line[..first].copy_from_slice(&pixels[..first]);
            P::blend(&mut line[first..last], &pixels[first..last]);
            line[last..].copy_from_slice(&pixels[last..]);
            self.blended += (last - first) as u64;
            *span = if span.start == span.end { column..end } else { span.start.min(column)..span.end.max(end) };
        })
    }

    /// The covered span of each row, as a run.
    pub(crate) fn runs(&self) -> impl Iterator<Item = PixelRun<'_, P>> {
        let rows = self.rows.clone().zip(self.pixels.chunks(self.width)).zip(&self.spans);
        rows.map(|((row, line), span)| PixelRun { row, column: span.start, pixels: &line[span.clone()] })
    }
}

/// Visits a message's runs. `None` at the first run that is cut short, or is outside these rows and this width.
pub(crate) fn for_each_run<P: WirePixel>(
    mut message: &[u8],
    rows: &Range<u32>,
    width: usize,
    mut visit: impl FnMut(PixelRun<P>),
) -> Option<()> {
    while !message.is_empty() {
        visit(
            PixelRun::take(&mut message)
                .filter(|run| rows.contains(&run.row) && run.column + run.pixels.len() <= width)?,
        );
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(row: u32, columns: Range<usize>, pixel: [u8; 4]) -> Vec<u8> {
        let mut message = Vec::new();
        PixelRun { row, column: columns.start, pixels: &vec![pixel; columns.len()] }.write(&mut message);
        message
    }

    #[test]
    fn only_what_falls_in_the_span_is_blended() {
        let red = [100, 0, 0, 102];
        let blue = [0, 0, 200, 255];
        let both = [100, 0, 120, 255];
        let mut stripe = Stripe::<[u8; 4]>::new(5..7, 10);
        for (columns, pixel) in [(3..5, red), (2..6, blue), (8..9, red)] {
            stripe.add_behind(&message(6, columns, pixel)).unwrap();
        }
        let runs = Vec::from_iter(stripe.runs().map(|run| (run.row, run.column, run.pixels.to_vec())));
        assert_eq!(runs, [(5, 0, vec![]), (6, 2, vec![blue, both, both, blue, [0; 4], [0; 4], red])]);
        assert_eq!(stripe.blended, 2);
    }

    #[test]
    fn runs_outside_the_stripe_are_refused() {
        let mut stripe = Stripe::<[u8; 4]>::new(5..7, 10);
        for message in [message(4, 0..1, [1; 4]), message(7, 0..1, [1; 4]), message(5, 8..11, [1; 4]), vec![5, 0, 0]] {
            assert_eq!(stripe.add_behind(&message), None);
        }
    }
}
