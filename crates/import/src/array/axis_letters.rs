//! What the axes of an array are, in letters of `tczyx` with the slowest first, as NumPy's users write them.

use std::path::Path;

use super::{Axis, AxisRole};
use crate::ImportError;
use crate::context::ImportContext;
use crate::text::quoted;

/// An axis that the file does not name.
pub(crate) const UNKNOWN: u8 = b'?';

/// The axes of an array, the slowest first: as the options say, else as the file's `own` letters do, else by custom.
///
/// The file's own axes of space keep their order, whatever it calls them.
pub(crate) fn axes(
    path: &Path,
    lengths: &[u64],
    own: &[u8],
    context: &mut ImportContext,
) -> Result<Vec<Axis>, ImportError> {
    let letters = match &context.options.axes {
        Some(given) => checked(path, lengths, given)?,
        None if own.len() == lengths.len() && is_possible(own) && own.iter().any(|&letter| letter != UNKNOWN) => {
            completed(path, lengths, own, context)
        }
        None => guessed(path, lengths, context)?,
    };
    let role = |letter: u8| match letter {
        b't' => AxisRole::Frame,
        b'c' => AxisRole::Channel,
        space => AxisRole::Along(usize::from(space - b'x')),
    };
    Ok(lengths.iter().zip(letters).map(|(&length, letter)| Axis::new(length, role(letter))).collect())
}

/// The letter for the name that a file gives an axis.
pub(crate) fn of_name(name: &str) -> u8 {
    match &*name.trim().to_ascii_lowercase() {
        "t" | "time" | "frame" | "frames" => b't',
        "c" | "ch" | "channel" | "channels" | "band" => b'c',
        "z" | "depth" | "slice" | "slices" => b'z',
        "y" => b'y',
        "x" => b'x',
        _ => UNKNOWN,
    }
}

/// The lengths of an array, for a message.
pub(crate) fn listed(lengths: &[u64]) -> String {
    lengths.iter().map(u64::to_string).collect::<Vec<_>>().join(" x ")
}

fn is_possible(letters: &[u8]) -> bool {
    let count = |wanted: &u8| letters.iter().filter(|&letter| letter == wanted).count();
    b"zyx".iter().all(|space| count(space) <= 1)
}

fn checked(path: &Path, lengths: &[u64], given: &str) -> Result<Vec<u8>, ImportError> {
    let letters = given.to_ascii_lowercase().into_bytes();
    if letters.len() == lengths.len() && is_possible(&letters) && letters.iter().all(|letter| b"tczyx".contains(letter))
    {
        return Ok(letters);
    }
    let given = quoted(given);
    let shape = listed(lengths);
    let cause = format_args!(
        "--axes {given} does not fit its {shape}: give a letter of tczyx for each, with no z, y or x twice"
    );
    Err(ImportError::options(path, cause))
}

/// Axes with no known name are space as far as there is room, from the fastest, and then frames or channels.
fn completed(path: &Path, lengths: &[u64], own: &[u8], context: &mut ImportContext) -> Vec<u8> {
    let mut letters = own.to_vec();
    let mut next = b'x';
    let mut is_guessed = false;
    let mut room = 3 - own.iter().filter(|&&letter| letter >= b'x').count();
    for index in (0..own.len()).rev() {
        let is_open = own[index] == UNKNOWN;
        if own[index] >= b'x' || (is_open && room > 0) {
            room -= usize::from(is_open);
            letters[index] = next;
            next += 1;
        } else if is_open {
            letters[index] = if next == b'x' || letters.contains(&b't') { b'c' } else { b't' };
            is_guessed |= lengths[index] > 1;
        }
    }
    if is_guessed {
        let shape = listed(lengths);
        let letters = String::from_utf8_lossy(&letters);
        context.warn(path, format_args!("not all of its {shape} axes have a known name: taken as --axes {letters}"));
    }
    letters
}

fn guessed(path: &Path, lengths: &[u64], context: &mut ImportContext) -> Result<Vec<u8>, ImportError> {
    let shape = listed(lengths);
    let ends_in_colours = matches!(lengths, [.., z, y, x, 1..=4] if *z.min(y).min(x) > 4);
    let letters = match (lengths.len(), ends_in_colours) {
        (4, true) => "zyxc",
        (5, true) => "tzyxc",
        (count @ 0..=5, _) => &"tczyx"[5 - count..].replace('c', if count == 4 { "t" } else { "c" }),
        _ => {
            let cause =
                format_args!("it does not say what its {shape} axes are: name each with --axes, in letters of tczyx");
            return Err(ImportError::options(path, cause));
        }
    };
    if letters.bytes().zip(lengths).any(|(letter, &length)| letter < b'x' && length > 1) {
        context.warn(path, format_args!("it does not say what its {shape} axes are: taken as --axes {letters}"));
    }
    Ok(letters.into())
}
