//! The partition and the compositor on threads, and the command under Open MPI.

mod command;
mod compositing;
mod faults;
mod job;
mod partition;
