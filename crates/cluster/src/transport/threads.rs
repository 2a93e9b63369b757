use std::sync::mpsc::{Receiver, Sender, channel};

use super::Transport;
use crate::ClusterError;

/// Ranks that are threads of one process. A rank that is dropped, as by a panic, is [gone](ClusterError::Gone) for the
/// others.
#[derive(Debug)]
pub struct Threads {
    rank: usize,
    senders: Vec<Sender<Vec<u8>>>,
    receivers: Vec<Receiver<Vec<u8>>>,
}

impl Threads {
    /// A transport for each of this many threads, by rank.
    pub fn connected(ranks: usize) -> Vec<Self> {
        let mut all = Vec::from_iter((0..ranks).map(|rank| Self { rank, senders: Vec::new(), receivers: Vec::new() }));
        for from in 0..ranks {
            for to in 0..ranks {
                let (sender, receiver) = channel();
                all[from].senders.push(sender);
                all[to].receivers.push(receiver);
            }
        }
        all
    }
}

impl Transport for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.senders.len()
    }

    fn exchange(&self, outgoing: &[(usize, &[u8])], from: &[usize]) -> Result<Vec<Vec<u8>>, ClusterError> {
        // The ranks that are left still get their messages, so that they do not take this rank for the one that failed.
        let lost = outgoing.iter().filter(|(to, message)| self.senders[*to].send(message.to_vec()).is_err());
        if let Some(to) = lost.map(|&(to, _)| to).min() {
            return Err(ClusterError::Gone(to));
        }
        from.iter().map(|&from| self.receivers[from].recv().map_err(|_| ClusterError::Gone(from))).collect()
    }
}
