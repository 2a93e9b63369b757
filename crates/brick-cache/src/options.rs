use volpage_paging_policy::{Budgets, BuiltIn, PagingPolicy};

/// How to make a [`Pager`](crate::Pager).
#[non_exhaustive]
pub struct PagerOptions {
    /// The limits for all volumes together.
    pub budgets: Budgets,
    /// One for each core by default, from 2 to 8. With none, the host loads through
    /// [`Pager::load_next`](crate::Pager::load_next), and every run repeats exactly.
    pub loader_threads: usize,
    /// [`AdaptivePolicy`](volpage_paging_policy::AdaptivePolicy) by default.
    pub policy: Box<dyn PagingPolicy>,
}

impl Default for PagerOptions {
    fn default() -> Self {
        let loader_threads = std::thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 8));
        Self { budgets: Budgets::default(), loader_threads, policy: BuiltIn::default().create() }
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
