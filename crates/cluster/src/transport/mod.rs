//! How ranks reach each other.

#[cfg(feature = "mpi")]
mod mpi;
mod threads;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub use self::threads::Threads;
use crate::ClusterError;

/// The rank that says what to draw, and gets the picture.
pub const LEADER: usize = 0;

/// One rank's connection to the others. All ranks make the same calls in the same order.
pub trait Transport {
    /// This rank's index, counted from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn ranks(&self) -> usize;

    /// Sends each of the `outgoing` messages to its rank, and returns one message from each of the ranks in `from`, in
    /// that order. Neither list names this rank, or any twice. Two ranks that send to each other must not block.
    fn exchange(&self, outgoing: &[(usize, &[u8])], from: &[usize]) -> Result<Vec<Vec<u8>>, ClusterError>;

    /// Gives every rank the leader's `message`. The other ranks' messages are ignored.
    fn broadcast(&self, message: &[u8]) -> Result<Vec<u8>, ClusterError> {
        if self.rank() != LEADER {
            return self.exchange(&[], &[LEADER])?.pop().ok_or(ClusterError::Gone(LEADER));
        }
        self.exchange(&Vec::from_iter(others(self).map(|to| (to, message))), &[]).map(|_| message.to_vec())
    }

    /// Gives the leader every rank's `message`, by rank, and the others `None`.
    fn gather(&self, message: Vec<u8>) -> Result<Option<Vec<Vec<u8>>>, ClusterError> {
        if self.rank() != LEADER {
            return self.exchange(&[(LEADER, &message)], &[]).map(|_| None);
        }
        let mut all = self.exchange(&[], &Vec::from_iter(others(self)))?;
        all.insert(LEADER, message);
        Ok(Some(all))
    }

    /// Takes a message for each rank, this one too, and returns one from each.
    fn all_to_all(&self, mut outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, ClusterError> {
        let own = std::mem::take(&mut outgoing[self.rank()]);
        // Each rank starts with its neighbour, so that no rank gets everybody's first message at once.
        let order = (1..self.ranks()).map(|ahead| (self.rank() + ahead) % self.ranks());
        let mut all =
            self.exchange(&Vec::from_iter(order.map(|to| (to, &outgoing[to][..]))), &Vec::from_iter(others(self)))?;
        all.insert(self.rank(), own);
        Ok(all)
    }
}

fn others(transport: &(impl Transport + ?Sized)) -> impl Iterator<Item = usize> {
    (0..transport.ranks()).filter(|&other| other != transport.rank())
}

impl<T: Transport + ?Sized> Transport for &T {
    fn rank(&self) -> usize {
        (**self).rank()
    }

    fn ranks(&self) -> usize {
        (**self).ranks()
    }

    fn exchange(&self, outgoing: &[(usize, &[u8])], from: &[usize]) -> Result<Vec<Vec<u8>>, ClusterError> {
        (**self).exchange(outgoing, from)
    }

    fn broadcast(&self, message: &[u8]) -> Result<Vec<u8>, ClusterError> {
        (**self).broadcast(message)
    }

    fn gather(&self, message: Vec<u8>) -> Result<Option<Vec<Vec<u8>>>, ClusterError> {
        (**self).gather(message)
    }

    fn all_to_all(&self, outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, ClusterError> {
        (**self).all_to_all(outgoing)
    }
}
