//! The volpage pager: RAM tier, loader threads, GPU slots and page tables.
