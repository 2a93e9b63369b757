// What a pipeline is specialised for. `Switches` in `variant.rs` says what each bit means.

import package::params::Params;

const LOADS = 0x1u;
const HOLDS_GROUPS = 0x2u;
const MAY_BE_NAN = 0x4u;
const LABELS = 0x8u;
const RAY_GUIDED = 0x10u;
const BLEND = 0x20u;
const TRANSFER = 0x40u;
const LIT = 0x80u;
const SURFACE = 0x100u;
const MAXIMUM = 0x200u;
const SMOKE = 0x400u;
const SMOKE_HAS_CURVE = 0x800u;
const SHADOWS = 0x1000u;
const FLAME = 0x2000u;
const GLOW = 0x4000u;
const CLIPPED = 0x8000u;
const REGIONS = 0x10000u;
const PARTED = 0x20000u;
const DEPTH = 0x40000u;
const COUNTS = 0x80000u;
const SOFTWARE = 0x100000u;
const COARSE_FILTER = 0x200000u;

// `source.rs` writes these three for each variant, and settles every call of the functions below that it can.
// The switches that every instance of the pass has, and those that only some have.
const SURE = 0u;
const MAYBE = 0xffffffffu;
// How many of the transfer function's knots are read from the uniforms. With 0 they are searched for.
const INLINE_KNOTS = 0u;

// Whether one of `bits` is on for every instance of the pass.
fn always(bits: u32) -> bool {
    return (SURE & bits) != 0u;
}

// Whether any instance of the pass may have any of `bits`.
fn may_have(bits: u32) -> bool {
    return ((SURE | MAYBE) & bits) != 0u;
}

// Whether the instance has any of `bits`.
fn has(p: ptr<function, Params>, bits: u32) -> bool {
    return always(bits) || ((MAYBE & bits) != 0u && (p.switches & bits) != 0u);
}
