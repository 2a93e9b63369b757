/// How far from level 0 the values in a picture may be, so that smooth regions can stay coarse.
///
/// A brick is *good enough* if the error that its source gives for it is within this. Nothing below it is then loaded,
/// and rays cross it at its own step. The default is none at all, and gives exact pictures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tolerance {
    /// In physical values.
    Values(f64),
    /// As a share of the look's window: the values from the transfer function's first control point to its last, or
    /// over which a flame heats up. A look with no such window takes the channel's range, where that is known.
    OfWindow(f64),
}

impl Default for Tolerance {
    fn default() -> Self {
        Self::OfWindow(0.0)
    }
}

impl Tolerance {
    /// Whether it is finite and not negative.
    pub fn is_valid(self) -> bool {
        let (Self::Values(amount) | Self::OfWindow(amount)) = self;
        (0.0..f64::INFINITY).contains(&amount)
    }

    /// In physical values.
    pub fn in_values(self, window: Option<[f64; 2]>) -> f64 {
        match (self, window) {
            (Self::Values(values), _) => values,
            (Self::OfWindow(share), Some([low, high])) if share > 0.0 => (share * (high - low)).min(f64::MAX),
            _ => 0.0,
        }
    }

    /// An error among stored values from `min` to `max`, in physical ones, by a channel's scale or else by the
    /// steepest part of its curve there.
    #[doc(hidden)]
    pub fn physical_error(error: f32, [min, max]: [f32; 2], scale: f64, curve: Option<&[f64; 256]>) -> f64 {
        let steepest = |curve: &[f64; 256]| {
            let steps = curve.windows(2).take(max as usize + 1).skip((min as usize).min(254));
            steps.map(|pair| pair[1] - pair[0]).reduce(f64::max)
        };
        f64::from(error) * curve.and_then(steepest).unwrap_or(scale.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_counts_by_the_steepest_part_of_the_curve_that_it_can_be_in() {
        let squares = std::array::from_fn(|code| (code * code) as f64);
        let errors =
            [[0.0, 10.0], [200.0, 255.0]].map(|codes| Tolerance::physical_error(2.0, codes, 1.0, Some(&squares)));
        assert_eq!(errors, [42.0, 1018.0]);
        assert_eq!(Tolerance::physical_error(2.0, [0.0, 9.0], -3.0, None), 6.0);
    }
}
