// Numbers that the shaders share with Rust. A test in `source/tests.rs` holds each against its definition there.

// The page table and the feedback buffer: `volpage::plan::layout`.
const PAGE_ENTRIES = 73u;
const CHILD_MASK = 0xfffffu;
const LEVEL_SHIFT = 20u;
const HIDDEN_SHIFT = 25u;
const SLOT_BIT = 0x8000000u;
const UNIFORM_BIT = 0x10000000u;
const CELLS_BIT = 0x20000000u;
const ENOUGH_BIT = 0x40000000u;
const AWAITED_BIT = 0x80000000u;
const FEEDBACK_WORDS = 10u;
const WANTED_BIT = 1u;
const FINER_BIT = 2u;
const CELL_EDGE = 4u;

// The sampling rule: `Sampling`.
const OPAQUE = 0.998f;
const AMBIENT = 0.3f;
const GRADIENT_REACH = 0.49f;
const SURFACE_HALVINGS = 8u;
const REGION_ROUNDING = 0.47f;
const REGION_SLACK = 0.015625f;
const JITTER_COLUMN = 0xc13fa9a9u;
const JITTER_ROW = 0x91e10da5u;
const JITTER_SEED = 0x9e3779b9u;

// The sizes of arrays and work groups.
const MAX_INLINE_KNOTS = 8u;
const MAX_CLIP_PLANES = 6u;
const MAX_REGIONS = 8u;
const MAX_UNIFORM_INSTANCES = 32u;
const GROUP_SIDE = 8u;
