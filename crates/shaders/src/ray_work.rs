/// What the rays of a picture did. Unlike times, these counts are the same on any GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RayWork {
    /// The rays that met the volume's box.
    pub rays: u64,
    /// The rays' filtered reads of voxels, without those for gradients and for refining a surface.
    pub samples: u64,
    /// The rays' walks of the page table.
    pub page_lookups: u64,
    /// The rays' reads of a cell's distance to the nearest visible one.
    pub cell_lookups: u64,
}

impl RayWork {
    /// `counts` are in the order of the fields, as `converge.wesl` leaves them.
    pub(crate) fn add(&mut self, counts: &[u32]) {
        let fields = [&mut self.rays, &mut self.samples, &mut self.page_lookups, &mut self.cell_lookups];
        fields.into_iter().zip(counts).for_each(|(field, &count)| *field += u64::from(count));
    }
}
