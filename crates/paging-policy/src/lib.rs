//! Paging decisions for volpage, as plain data.
