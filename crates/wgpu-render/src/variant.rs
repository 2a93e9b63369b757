use crate::knots::{Knots, MOST_INLINE_KNOTS};
use crate::pools::{PoolTextures, TexelAccess};

/// What a pipeline is specialised for: the overrides in `volume.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub(crate) access: TexelAccess,
    pub(crate) holds_groups: bool,
    pub(crate) may_be_nan: bool,
    pub(crate) lit: bool,
    pub(crate) inline_knots: u32,
    pub(crate) fields: Fields,
}

/// Those in `clip.wgsl`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fields {
    pub(crate) smoke: bool,
    pub(crate) transfer: bool,
    pub(crate) flame: bool,
    pub(crate) blend: bool,
    pub(crate) shadows: bool,
    pub(crate) smoke_has_curve: bool,
}

impl Variant {
    pub(crate) fn new(pool: &PoolTextures, knots: Option<&Knots>, lit: bool, may_be_nan: bool) -> Self {
        let inline_knots =
            knots.map(|knots| knots.knots.len()).filter(|&count| count <= MOST_INLINE_KNOTS).unwrap_or(0) as u32;
        Self {
            access: pool.access,
            holds_groups: pool.holds_groups(),
            may_be_nan,
            lit,
            inline_knots,
            fields: Fields::default(),
        }
    }

    pub(crate) fn constants(&self) -> [(&'static str, f64); 11] {
        [
            ("HARDWARE_FILTER", (self.access == TexelAccess::Filterable && !self.may_be_nan).into()),
            ("HOLDS_GROUPS", self.holds_groups.into()),
            ("MAY_BE_NAN", self.may_be_nan.into()),
            ("LIT", self.lit.into()),
            ("INLINE_KNOTS", self.inline_knots.into()),
            ("SMOKE", self.fields.smoke.into()),
            ("TRANSFER", self.fields.transfer.into()),
            ("FLAME", self.fields.flame.into()),
            ("BLEND", self.fields.blend.into()),
            ("SHADOWS", self.fields.shadows.into()),
            ("SMOKE_HAS_CURVE", self.fields.smoke_has_curve.into()),
        ]
    }
}
