//! Before anything is drawn, every rank tells the leader whether it can. A fault that all share is then reported once.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::json;
use volpage_cluster::{ClusterError, LEADER, Transport};
use volpage_headless::args::remote::without_secrets;
use volpage_headless::failure::exit_code_of;
use volpage_headless::report::{notice, set_notice_prefix};

/// A rank's name, its exit code so far, and its error or else a hash of what it is about to draw.
type RankStatus = (String, u8, String);

/// `readiness` describes what this rank is about to draw, which must be the same on all. Returns the job's exit code if it
/// cannot go on.
pub fn check(
    ranks: &impl Transport,
    name: &str,
    readiness: Result<String, &anyhow::Error>,
) -> anyhow::Result<Option<u8>> {
    let status = match readiness {
        Ok(description) => {
            let mut hasher = DefaultHasher::new();
            description.hash(&mut hasher);
            json!([name, 0, hasher.finish().to_string()])
        }
        Err(error) => json!([name, exit_code_of(error), without_secrets(error.to_string())]),
    };
    let mut code = 0;
    if let Some(statuses) = ranks.gather(status.to_string().into_bytes())? {
        let read =
            |(rank, status): (usize, &Vec<u8>)| serde_json::from_slice(status).map_err(|_| ClusterError::Garbled(rank));
        code = report(&statuses.iter().enumerate().map(read).collect::<Result<Vec<RankStatus>, _>>()?);
    }
    Ok(ranks.broadcast(&[code])?.first().copied().filter(|&code| code != 0))
}

/// Names each fault once, and returns the exit code.
fn report(statuses: &[RankStatus]) -> u8 {
    const MISMATCH: &str = "its volume or its flags are not those of rank 0";
    let mut faults: Vec<(&str, u8, &str, usize)> = Vec::new();
    for (name, code, text) in statuses {
        let (code, text) = match &statuses[LEADER] {
            _ if *code != 0 => (*code, text.as_str()),
            (_, 0, leaders) if leaders != text => (1, MISMATCH),
            _ => continue,
        };
        match faults.iter_mut().find(|fault| fault.2 == text) {
            Some(fault) => fault.3 += 1,
            None => faults.push((name, code, text, 0)),
        }
    }
    for &(name, _, text, others) in &faults {
        set_notice_prefix(Some(if others == 0 { name.to_owned() } else { format!("{name}, and {others} more") }));
        notice(format_args!("error: {text}"));
    }
    faults.first().map_or(0, |fault| fault.1)
}
