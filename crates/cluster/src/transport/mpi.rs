use std::fmt::{self, Display};
use std::io::Write;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use super::{LEADER, Transport};
use crate::ClusterError;

/// How long a rank polls without sleeping: while the others may still be drawing, and once data is on its way.
const BUSY_POLL: [Duration; 2] = [Duration::from_micros(100), Duration::from_millis(50)];
const POLL_SLEEP: Duration = Duration::from_micros(200);
/// MPI counts in `i32`.
const MAX_MESSAGE_BYTES: usize = i32::MAX as usize;

/// Ranks that are the processes of an MPI job.
///
/// MPI cannot go on without one of them. So where a rank is silent for longer than the *patience*, those that wait for it
/// name it on standard error and end the job, with exit code 1. A rank that waits sleeps, and leaves its core to others.
pub struct Mpi {
    /// A duplicate of the world communicator, so that our messages do not mix with the host's.
    ranks: Option<SimpleCommunicator>,
    /// MPI's guard, if we started MPI.
    universe: Option<Universe>,
    patience: Duration,
}

impl Mpi {
    /// Starts MPI, and ends it when dropped. Use it from this thread only.
    pub fn start(patience: Duration) -> Result<Self, ClusterError> {
        let _watchdog = watchdog("start", patience);
        let (universe, threading) =
            mpi::initialize_with_threading(mpi::Threading::Funneled).ok_or(ClusterError::Start)?;
        if threading < mpi::Threading::Funneled {
            return Err(ClusterError::Start);
        }
        Ok(Self { ranks: Some(universe.world().duplicate()), universe: Some(universe), patience })
    }

    /// As [`start`](Self::start), for a host that has started MPI itself and will end it. The ranks are those of
    /// `MPI_COMM_WORLD`.
    pub fn join(patience: Duration) -> Self {
        let _watchdog = watchdog("start", patience);
        Self { ranks: Some(SimpleCommunicator::world().duplicate()), universe: None, patience }
    }

    /// The name of this rank's machine.
    pub fn host(&self) -> String {
        mpi::environment::processor_name().unwrap_or_default()
    }

    /// Ends every rank at once.
    pub fn abort(&self, exit_code: u8) -> ! {
        self.communicator().abort(exit_code.into())
    }

    fn communicator(&self) -> &SimpleCommunicator {
        self.ranks.as_ref().expect("it is there until the drop")
    }

    /// Sends and receives messages of known lengths, and aborts once the patience has run out. Empty messages are not
    /// sent.
    fn transfer(&self, outgoing: &[(usize, &[u8])], incoming: &mut [(usize, Vec<u8>)], busy_poll: Duration) {
        // The leader waits for every rank, so it should be the one to say which is missing.
        let patience =
            self.patience.saturating_add(if self.rank() == LEADER { Duration::ZERO } else { self.patience / 4 });
        let peer = |rank: usize| self.communicator().process_at_rank(rank as i32);
        let start = Instant::now();
        mpi::request::scope(|scope| {
            let mut open = Vec::new();
            for (from, buffer) in incoming.iter_mut().filter(|(_, buffer)| !buffer.is_empty()) {
                open.push((*from, peer(*from).immediate_receive_into(scope, &mut buffer[..])));
            }
            for &(to, message) in outgoing.iter().filter(|(_, message)| !message.is_empty()) {
                open.push((to, peer(to).immediate_send(scope, message)));
            }
            loop {
                open = open.into_iter().filter_map(|(rank, request)| Some((rank, request.test().err()?))).collect();
                match (open.first(), start.elapsed()) {
                    (None, _) => return,
                    (Some((rank, _)), waited) if waited > patience => {
                        print_fatal(format_args!("rank {rank} has not answered rank {} for {waited:.0?}", self.rank()));
                        self.abort(1);
                    }
                    (_, waited) if waited > busy_poll => std::thread::sleep(POLL_SLEEP),
                    _ => std::thread::yield_now(),
                }
            }
        });
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.communicator().rank() as usize
    }

    fn ranks(&self) -> usize {
        self.communicator().size() as usize
    }

    fn exchange(&self, outgoing: &[(usize, &[u8])], from: &[usize]) -> Result<Vec<Vec<u8>>, ClusterError> {
        if outgoing.iter().any(|(_, message)| message.len() > MAX_MESSAGE_BYTES) {
            return Err(ClusterError::Garbled(self.rank()));
        }
        let lengths = Vec::from_iter(outgoing.iter().map(|(to, message)| (*to, (message.len() as u32).to_le_bytes())));
        let mut incoming = Vec::from_iter(from.iter().map(|&from| (from, vec![0; 4])));
        self.transfer(
            &Vec::from_iter(lengths.iter().map(|(to, length)| (*to, &length[..]))),
            &mut incoming,
            BUSY_POLL[0],
        );
        for (from, buffer) in &mut incoming {
            let length = u32::from_le_bytes(std::array::from_fn(|at| buffer[at])) as usize;
            *buffer =
                vec![
                    0;
                    Some(length).filter(|&length| length <= MAX_MESSAGE_BYTES).ok_or(ClusterError::Garbled(*from))?
                ];
        }
        self.transfer(outgoing, &mut incoming, BUSY_POLL[1]);
        Ok(incoming.into_iter().map(|(_, message)| message).collect())
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // Ending MPI in good order would wait for ranks that wait for this one.
        if std::thread::panicking() {
            print_fatal(format_args!("rank {} has panicked", self.rank()));
            self.abort(1);
        }
        let _watchdog = watchdog("end", self.patience);
        self.ranks = None;
        self.universe = None;
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.rank(), self.ranks())
    }
}

/// Ends the process unless the result is dropped in time. This guards the calls that MPI gives no way to poll.
fn watchdog(what: &'static str, patience: Duration) -> mpsc::Sender<()> {
    // A launcher may take this long to start every rank, however quick the pictures are.
    let patience = patience.max(Duration::from_secs(60));
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        if receiver.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
            print_fatal(format_args!("the other ranks did not {what} MPI within {patience:.0?}"));
            std::process::exit(1);
        }
    });
    sender
}

/// Prints why the job ends in one write, so that the ranks' lines do not mix.
fn print_fatal(message: impl Display) {
    let _ = std::io::stderr().write_all(format!("error: {message}, so the job ends\n").as_bytes());
}
