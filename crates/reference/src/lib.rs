//! The CPU ray marcher that volpage's GPU renderer is tested against.
