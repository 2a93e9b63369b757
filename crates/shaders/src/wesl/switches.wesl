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

// The switches that every instance of the pass has, and those that only some have.
@if(!HOST) override SURE: u32;
@if(!HOST) override MAYBE: u32;
// How many of the transfer function's knots are read from the uniforms. With 0 they are searched for.
@if(!HOST) override INLINE_KNOTS: u32;

// A host's module serves any volume.
@if(HOST) const SURE = 0u;
@if(HOST) const MAYBE = 0xffffffffu;
@if(HOST) const INLINE_KNOTS = 0u;

fn always(bit: u32) -> bool {
    return (SURE & bit) != 0u;
}

fn has(p: ptr<function, Params>, bit: u32) -> bool {
    return always(bit) || ((MAYBE & bit) != 0u && (p.switches & bit) != 0u);
}
