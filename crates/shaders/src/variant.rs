//! What a pipeline is specialised for.

use crate::TexelAccess;
use crate::uniforms::{MAX_INLINE_KNOTS, MAX_UNIFORM_INSTANCES};

macro_rules! switches {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Bit { $($name),* }

        impl Switches {
            $($(#[$doc])* pub(crate) const $name: Self = Self(1 << Bit::$name as u32);)*
            /// `switches.wesl` has a constant for each.
            pub(crate) const NAMED: &[(&str, Self)] = &[$((stringify!($name), Self::$name)),*];
        }
    };
}

/// What an instance needs of the shader, as a set of bits.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Switches(pub(crate) u32);

switches! {
    /// The sampler cannot filter the pool, or voxels may be NaN, so eight loads do.
    LOADS,
    /// A texel holds three frames.
    HOLDS_GROUPS,
    MAY_BE_NAN,
    LABELS,
    /// Rays report the bricks that they want, and exact rays wait for them.
    RAY_GUIDED,
    /// Two frames fade into each other.
    BLEND,
    /// Values go through a transfer function.
    TRANSFER,
    /// Samples are shaded by their gradient.
    LIT,
    SURFACE,
    MAXIMUM,
    SMOKE,
    SMOKE_HAS_CURVE,
    /// A light grid shades the smoke.
    SHADOWS,
    /// Emission comes from the look's ramp.
    FLAME,
    /// Emission is in proportion to the value.
    GLOW,
    CLIPPED,
    /// Regions of interest make the level of rays finer.
    REGIONS,
    /// Rays keep to a part of the volume.
    PARTED,
    /// The pass gives transmittance-weighted depth.
    DEPTH,
    /// An exact pass counts its work.
    COUNTS,
    /// The driver runs on the CPU.
    SOFTWARE,
    /// Filter weights are rounded to 8 bits.
    COARSE_FILTER,
}

impl Switches {
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn with(self, other: Self, is_on: bool) -> Self {
        Self(if is_on { self.0 | other.0 } else { self.0 & !other.0 })
    }

    /// Whether any of `other` is on.
    pub(crate) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    fn has_all(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl std::ops::BitOr for Switches {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl std::ops::BitAnd for Switches {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl std::fmt::Debug for Switches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<_> = Self::NAMED.iter().filter(|(_, bit)| self.has(*bit)).map(|(name, _)| *name).collect();
        write!(f, "[{}]", names.join(" "))
    }
}

/// What one instance needs of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Needs {
    pub(crate) access: TexelAccess,
    pub(crate) switches: Switches,
    /// The switches that may come on with no new asset or style. Each does no harm to an instance that lacks it.
    pub(crate) optional: Switches,
    /// The knots of the transfer function, or 0 if there is none.
    pub(crate) knots: u32,
}

impl Needs {
    /// The needs that cover this instance whatever its view, its play head and its transfer function come to be.
    pub(crate) fn widened(self) -> Self {
        Self { switches: self.switches | self.optional, knots: if self.knots > 0 { u32::MAX } else { 0 }, ..self }
    }

    pub(crate) fn with(self, switches: Switches, is_on: bool) -> Self {
        Self { switches: self.switches.with(switches, is_on), ..self }
    }
}

/// How many instances a pipeline draws, which decides how their uniforms are bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum InstanceCount {
    One,
    /// Up to [`MAX_UNIFORM_INSTANCES`], in a uniform buffer.
    Few,
    /// Any number, in a storage buffer.
    Many,
}

/// What a pipeline is specialised for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    /// How each of the pools that the pipeline binds is read.
    pub(crate) pools: Vec<TexelAccess>,
    pub(crate) instances: InstanceCount,
    /// The switches that all instances have, and those that only some have.
    pub(crate) sure: Switches,
    pub(crate) maybe: Switches,
    /// How many knots of a transfer function are read from the uniforms. With 0 they are searched for.
    pub(crate) inline_knots: u32,
}

impl Variant {
    pub(crate) fn single(needs: Needs) -> Self {
        Self::mixture(&[needs], vec![needs.access], InstanceCount::One)
    }

    pub(crate) fn mixture(members: &[Needs], pools: Vec<TexelAccess>, instances: InstanceCount) -> Self {
        let switches = || members.iter().map(|needs| needs.switches);
        let sure = switches().reduce(|a, b| a & b).unwrap_or_default();
        let maybe = switches().fold(Switches::NONE, |a, b| a | b).with(sure, false);
        let knots = members.iter().map(|needs| needs.knots).max().unwrap_or(0);
        // These styles classify once for each ray, so a search costs nothing.
        let searches = knots as usize > MAX_INLINE_KNOTS || sure.has(Switches::SURFACE | Switches::MAXIMUM);
        Self { pools, instances, sure, maybe, inline_knots: if searches { 0 } else { knots.next_multiple_of(2) } }
    }

    /// Whether a mixture's variant can draw `members`, given their pools.
    pub(crate) fn covers(&self, members: &[Needs]) -> bool {
        let covers = |needs: &Needs| {
            let has_knots = self.inline_knots == 0 || needs.knots <= self.inline_knots;
            has_knots && needs.switches.has_all(self.sure) && (self.sure | self.maybe).has_all(needs.switches)
        };
        (self.instances == InstanceCount::Many || members.len() <= MAX_UNIFORM_INSTANCES) && members.iter().all(covers)
    }
}

impl std::fmt::Display for Variant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { pools, instances, sure, maybe, inline_knots } = self;
        write!(f, "{instances:?}, {} pools, {inline_knots} knots, always {sure:?}, maybe {maybe:?}", pools.len())
    }
}
