use super::pools::TexelAccess;

macro_rules! switches {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Bit { $($name),* }

        impl Switches {
            $($(#[$doc])* pub(crate) const $name: Self = Self(1 << Bit::$name as u32);)*
            /// The shader has a constant for each.
            pub(crate) const NAMED: &[(&str, Self)] = &[$((stringify!($name), Self::$name)),*];
        }
    };
}

/// What a volume or a player needs of the shader, as a set of bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Switches(pub(crate) u32);

switches! {
    /// The sampler cannot filter the pool, or voxels may be NaN, so eight loads do.
    LOADS,
    /// A texel holds three frames.
    HOLDS_GROUPS,
    MAY_BE_NAN,
    LABELS,
    LIT,
    CLIPPED,
    JITTER,
    /// Rays keep to a part of the volume.
    PARTED,
    /// Rays mark every brick that they cross in the feedback.
    REPORTS,
    /// Rays go further before they hasten, and report it if they do.
    STILL,
    SURFACE,
    MAXIMUM,
    SMOKE,
    TRANSFER,
    FLAME,
    /// Two frames fade into each other.
    BLEND,
    SHADOWS,
    SMOKE_HAS_CURVE,
    /// Regions of interest raise the level of rays.
    REGIONS,
    /// An exact pass counts its work.
    COUNTS,
}

impl Switches {
    pub(crate) fn with(self, other: Self, is_on: bool) -> Self {
        Self(if is_on { self.0 | other.0 } else { self.0 & !other.0 })
    }

    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// What a pipeline is specialised for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    /// Of the pools that it binds.
    pub(crate) pools: Vec<TexelAccess>,
    /// The switches of all that it draws, and of some.
    pub(crate) sure: Switches,
    pub(crate) maybe: Switches,
    /// The transfer function's knots if they are in the uniforms, else 0.
    pub(crate) inline_knots: u32,
}

impl Variant {
    pub(crate) fn constants(&self) -> [(&'static str, f64); 3] {
        [("SURE", self.sure.0.into()), ("MAYBE", self.maybe.0.into()), ("INLINE_KNOTS", self.inline_knots.into())]
    }
}
