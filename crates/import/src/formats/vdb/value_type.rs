use volpage_store::VoxelType;

use crate::SampleType;
use crate::formats::grids;

/// What a grid's voxels hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ValueType {
    pub(super) sample: SampleType,
    pub(super) components: usize,
    /// Whether arrays hold f16. Single values keep their full width even so.
    pub(super) halved: bool,
    /// Set for bool and mask grids: the bytes of a leaf, which holds bits. They can be passed over, but not read.
    pub(super) bit_leaf_bytes: Option<u64>,
}

impl ValueType {
    /// Parses a type such as `Tree_float_5_4_3_HalfFloat`, if its layout is known.
    pub(super) fn of_tree(tree_type: &str) -> Option<Self> {
        let plain = tree_type.strip_suffix("_HalfFloat");
        let name = plain.unwrap_or(tree_type).strip_prefix("Tree_")?.strip_suffix("_5_4_3")?;
        let (sample, components) = match name {
            "half" => (SampleType::F16, 1),
            "float" => (SampleType::F32, 1),
            "double" => (SampleType::F64, 1),
            "int32" => (SampleType::I32, 1),
            "uint32" => (SampleType::U32, 1),
            "int64" => (SampleType::I64, 1),
            "vec3s" => (SampleType::F32, 3),
            "vec3d" => (SampleType::F64, 3),
            "vec3i" => (SampleType::I32, 3),
            "bool" | "mask" => (SampleType::U8, 1),
            _ => return None,
        };
        let halved = plain.is_some() && matches!(sample, SampleType::F16 | SampleType::F32 | SampleType::F64);
        // The active mask and the origin, and for bool the values.
        let bit_leaf_bytes = (sample == SampleType::U8).then_some(if name == "bool" { 64 + 12 + 64 } else { 64 + 12 });
        Some(Self { sample, components, halved, bit_leaf_bytes })
    }

    pub(super) fn is_readable(self) -> bool {
        self.bit_leaf_bytes.is_none()
    }

    /// The size of a value that stands alone.
    pub(super) fn bytes(self) -> usize {
        self.sample.bytes() * self.components
    }

    /// The type of the values in an array.
    pub(super) fn in_arrays(self) -> Self {
        if self.halved { Self { sample: SampleType::F16, ..self } } else { self }
    }

    /// One component of each of `values`, and whether narrowing to f32 changed any.
    pub(super) fn decode(self, values: &[u8], component: usize) -> (Vec<f32>, bool) {
        grids::numbers(self.sample, values, self.bytes(), component)
    }

    /// Whether f16 holds every component of `value`.
    pub(super) fn fits_f16(self, value: &[u8]) -> bool {
        (0..self.components).all(|component| {
            let (numbers, narrowed) = self.decode(value, component);
            let mut half = [0; 2];
            let mut back = [0.0];
            VoxelType::F16.encode(numbers.iter().copied(), &mut half);
            VoxelType::F16.decode(&half, &mut back);
            !narrowed && (numbers == back || back[0].is_nan())
        })
    }
}
