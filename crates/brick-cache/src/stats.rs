/// A pager's state after its latest update.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The updates so far.
    pub frame: u64,
    /// What is used of the RAM budget, with the room set aside for loads under way.
    pub ram_bytes: u64,
    /// What is allocated of the GPU budget.
    pub gpu_bytes: u64,
    /// The page table's part of `gpu_bytes`.
    pub page_table_bytes: u64,
    /// The pages in use.
    pub pages: usize,
    /// The slots of all pools.
    pub slots: usize,
    /// The slots in use.
    pub resident_bricks: usize,
    /// The bricks that should be shown and are not on the GPU yet. Bricks whose read failed are among them.
    pub missing_bricks: usize,
    /// The bricks that are wished for and that their source has changed since they were read.
    pub stale_bricks: usize,
    /// The loads that are queued or under way.
    pub loading_bricks: usize,
    /// What the latest update took of the upload limit.
    pub upload_bytes: u64,
    /// What the latest update wrote to the page table, which is outside the upload limit.
    pub page_write_bytes: u64,
    /// How long the latest update took.
    pub update_time: std::time::Duration,
    /// The part of `update_time` in which the policy decided what to show.
    pub policy_time: std::time::Duration,
    /// The bricks read from sources so far.
    pub total_loads: u64,
    /// The time that loads have taken so far, reading and decoding, summed over the loader threads.
    pub total_load_time: std::time::Duration,
    /// The time that [`Pager::wait_for_players`](crate::Pager::wait_for_players) has waited for loads so far.
    pub total_wait_time: std::time::Duration,
    /// The bricks uploaded so far.
    pub total_uploads: u64,
    /// What all updates so far took of the upload limit.
    pub total_upload_bytes: u64,
    /// The bricks that have given up their slot to another so far. If this count keeps pace with the uploads while the
    /// view hardly moves, the GPU budget is too small.
    pub total_evictions: u64,
    /// The reads that have failed so far.
    pub total_failures: u64,
}
