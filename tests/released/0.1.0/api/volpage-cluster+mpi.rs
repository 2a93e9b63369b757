// A released API, as code that must go on compiling. Never edit it: mend what broke it.
const _: () = { fn traits(value: Box<volpage_cluster::Mpi>) -> Box<impl std::fmt::Debug + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + volpage_cluster::Transport + ?Sized> { value } };
use volpage_cluster::Mpi as _;
const _: () = { fn abort<'this>(a0: &'this volpage_cluster::Mpi, a1: u8) -> ! { <volpage_cluster::Mpi>::abort(a0, a1) } };
const _: () = { fn host<'this>(a0: &'this volpage_cluster::Mpi) -> std::string::String { <volpage_cluster::Mpi>::host(a0) } };
const _: () = { fn join(a0: std::time::Duration) -> volpage_cluster::Mpi { <volpage_cluster::Mpi>::join(a0) } };
const _: () = { fn start(a0: std::time::Duration) -> std::result::Result<volpage_cluster::Mpi, volpage_cluster::ClusterError> { <volpage_cluster::Mpi>::start(a0) } };
