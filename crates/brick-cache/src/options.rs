use volpage_paging_policy::{Budgets, BuiltIn, PagingPolicy};

/// How to make a [`Pager`](crate::Pager).
#[non_exhaustive]
pub struct PagerOptions {
    /// The limits for all volumes together.
    pub budgets: Budgets,
    /// The threads that read and decode bricks. Two for each core by default, from 4 to 8, since they also wait for the
    /// disk. With none, the host loads through [`Pager::load_next`](crate::Pager::load_next), and every run repeats
    /// exactly.
    pub loader_threads: usize,
    /// What decides which bricks to show, fetch and drop. [`AdaptivePolicy`](volpage_paging_policy::AdaptivePolicy)
    /// by default.
    pub policy: Box<dyn PagingPolicy>,
}

impl Default for PagerOptions {
    fn default() -> Self {
        let loader_threads = std::thread::available_parallelism().map_or(4, |cores| (2 * cores.get()).clamp(4, 8));
        Self { budgets: Budgets::default(), loader_threads, policy: BuiltIn::default().create() }
    }
}

impl std::fmt::Debug for PagerOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PagerOptions")
            .field("budgets", &self.budgets)
            .field("loader_threads", &self.loader_threads)
            .field("policy", &self.policy.name())
            .finish()
    }
}

impl PagerOptions {
    /// Sets the budgets.
    #[must_use]
    pub fn with_budgets(self, budgets: Budgets) -> Self {
        Self { budgets, ..self }
    }

    /// Sets the number of loader threads.
    #[must_use]
    pub fn with_loader_threads(self, loader_threads: usize) -> Self {
        Self { loader_threads, ..self }
    }

    /// Sets the policy.
    #[must_use]
    pub fn with_policy(self, policy: impl PagingPolicy + 'static) -> Self {
        Self { policy: Box::new(policy), ..self }
    }
}

/// What a pager must know of the GPU that its plans go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuLimits {
    /// The most texels along a 3D texture. 2048 by default.
    pub max_texture_edge: u32,
    /// Whether the GPU filters 3D textures in BC1, BC2, BC4 and BC7. If not, which is the default, loader threads
    /// unpack packed bricks.
    pub has_blocks: bool,
}

impl Default for GpuLimits {
    fn default() -> Self {
        Self { max_texture_edge: 2048, has_blocks: false }
    }
}

impl GpuLimits {
    /// Sets the most texels along a 3D texture.
    #[must_use]
    pub fn with_max_texture_edge(self, max_texture_edge: u32) -> Self {
        Self { max_texture_edge, ..self }
    }

    /// Sets whether the GPU filters packed blocks.
    #[must_use]
    pub fn with_blocks(self, has_blocks: bool) -> Self {
        Self { has_blocks, ..self }
    }
}
