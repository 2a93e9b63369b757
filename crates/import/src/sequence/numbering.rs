//! Frame numbers in the names of files.

use std::collections::BTreeMap;
use std::ops::Range;

/// Names that differ only in one number.
pub(super) struct NumberedNames {
    /// Each name's number and index, by number.
    pub(super) members: Vec<(i64, usize)>,
    /// How many numbers follow that one in the names.
    pub(super) later_numbers: usize,
}

/// Every way to read `names` as series. A name with several numbers is in a series for each.
pub(super) fn series(names: &[&[u8]]) -> Vec<NumberedNames> {
    let mut found = BTreeMap::new();
    for (index, name) in names.iter().enumerate() {
        for (later_numbers, (place, number)) in numbers(name).into_iter().rev().enumerate() {
            let pattern = (&name[..place.start], &name[place.end..]);
            found
                .entry(pattern)
                .or_insert(NumberedNames { members: Vec::new(), later_numbers })
                .members
                .push((number, index));
        }
    }
    found.values_mut().for_each(|series| series.members.sort_unstable());
    found.into_values().collect()
}

fn numbers(name: &[u8]) -> Vec<(Range<usize>, i64)> {
    let mut numbers = Vec::new();
    let mut end = 0;
    for run in name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        // In `smoke-12` the dash is no sign, but in `smoke.-12` it is.
        let signed = matches!(name[..end], [b'-'] | [.., b'.' | b'_' | b'/' | b'\\', b'-']);
        let place = end - usize::from(signed)..end + run.len();
        end = place.end;
        let number = str::from_utf8(&name[place.clone()]).ok().and_then(|digits| digits.parse().ok());
        numbers.extend(number.map(|number| (place, number)));
    }
    numbers
}

impl NumberedNames {
    /// The indices of two names that have the same number.
    pub(super) fn clash(&self) -> Option<[usize; 2]> {
        self.members.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| [pair[0].1, pair[1].1])
    }

    /// The numbers that are left out, for a message.
    pub(super) fn gaps(&self) -> Option<String> {
        const MAX_LISTED: usize = 8;
        let mut gaps = self.members.windows(2).filter(|pair| pair[0].0.abs_diff(pair[1].0) > 1).map(|pair| {
            let first = pair[0].0 + 1;
            let last = pair[1].0 - 1;
            if first == last { first.to_string() } else { format!("{first} to {last}") }
        });
        let listed: Vec<_> = gaps.by_ref().take(MAX_LISTED).collect();
        let more = if gaps.next().is_some() { ", ..." } else { "" };
        (!listed.is_empty()).then(|| listed.join(", ") + more)
    }
}
