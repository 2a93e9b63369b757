//! Before anything is drawn, every rank tells the leader whether it can. A fault that all share is then reported once.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::json;
use volpage_cli::{exit_code_of, notice, sign_notices, without_secrets};
use volpage_cluster::{ClusterError, LEADER, Transport};

/// A rank's name, its exit code so far, and its fault or else a hash of what it is about to draw.
type Answer = (String, u8, String);

/// `readiness` describes what this rank is about to draw, which must be the same on all. Returns the job's exit code if it
/// cannot go on.
pub fn call(
    ranks: &impl Transport,
    name: &str,
    readiness: Result<String, &anyhow::Error>,
) -> anyhow::Result<Option<u8>> {
    let answer = match readiness {
        Ok(description) => {
            let mut hasher = DefaultHasher::new();
            description.hash(&mut hasher);
            json!([name, 0, hasher.finish().to_string()])
        }
        Err(error) => json!([name, exit_code_of(error), without_secrets(error.to_string())]),
    };
    let mut code = 0;
    if let Some(answers) = ranks.gather(answer.to_string().into_bytes())? {
        let read =
            |(rank, answer): (usize, &Vec<u8>)| serde_json::from_slice(answer).map_err(|_| ClusterError::Garbled(rank));
        code = report(&answers.iter().enumerate().map(read).collect::<Result<Vec<Answer>, _>>()?);
    }
    Ok(ranks.broadcast(&[code])?.first().copied().filter(|&code| code != 0))
}

/// Names each fault once, and returns the exit code.
fn report(answers: &[Answer]) -> u8 {
    const UNLIKE: &str = "its volume or its flags are not those of rank 0";
    let mut faults: Vec<(&str, u8, &str, usize)> = Vec::new();
    for (name, code, text) in answers {
        let (code, text) = match &answers[LEADER] {
            _ if *code != 0 => (*code, text.as_str()),
            (_, 0, leaders) if leaders != text => (1, UNLIKE),
            _ => continue,
        };
        match faults.iter_mut().find(|fault| fault.2 == text) {
            Some(fault) => fault.3 += 1,
            None => faults.push((name, code, text, 0)),
        }
    }
    for &(name, _, text, others) in &faults {
        sign_notices(Some(if others == 0 { name.to_owned() } else { format!("{name}, and {others} more") }));
        notice(format_args!("error: {text}"));
    }
    faults.first().map_or(0, |fault| fault.1)
}
