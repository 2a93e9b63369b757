//! Which columns hold x, y, z and the value.

use super::PointFileError;
use super::text::quoted;

/// For each axis, the names that it goes by, as [`simplified`]. An earlier list wins over a later one.
const AXES: [[&[&str]; 3]; 3] = [
    [
        &["x"],
        &["posx", "xpos", "positionx", "coordx", "xcoord", "xcoordinate", "points0"],
        &["easting", "longitude", "lon", "long", "lng"],
    ],
    [
        &["y"],
        &["posy", "ypos", "positiony", "coordy", "ycoord", "ycoordinate", "points1"],
        &["northing", "latitude", "lat"],
    ],
    [
        &["z"],
        &["posz", "zpos", "positionz", "coordz", "zcoord", "zcoordinate", "points2"],
        &["depth", "elevation", "elev", "altitude", "alt", "height"],
    ],
];
const VALUE: [&[&str]; 2] =
    [&["value", "values", "val", "scalar"], &["intensity", "scalarintensity", "magnitude", "mag"]];
/// Numbers that nobody means to draw.
const NO_VALUE: [&str; 8] = ["", "id", "index", "node", "nodeid", "nx", "ny", "nz"];

/// A column of a table, or a property of a vertex.
pub(super) struct PointColumn {
    pub(super) name: String,
    pub(super) content: ColumnContent,
}

/// What the first rows have in a column. One field of a later kind outweighs the earlier kinds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ColumnContent {
    Gaps,
    Words,
    Numbers,
}

/// The indices of the columns that are `wanted`, or else of those that the names point to.
pub(super) fn choose(columns: &[PointColumn], wanted: Option<&[String; 4]>) -> Result<[usize; 4], PointFileError> {
    let names: Vec<_> = columns.iter().map(|column| simplified(&column.name)).collect();
    let all = |test: &dyn Fn(usize) -> bool| (0..columns.len()).filter(|&index| test(index)).collect::<Vec<_>>();
    let called = |lists: &[&[&str]]| {
        lists.iter().map(|list| all(&|index| list.contains(&&*names[index]))).find(|found| !found.is_empty())
    };
    let only = |found: Vec<usize>, role: &str| match found[..] {
        [index] => Ok(index),
        [] => {
            Err(PointFileError::Columns(format!("no column is {role}: there are {}", listed(columns, &all(&|_| true)))))
        }
        _ => Err(PointFileError::Columns(format!("more than one column could be {role}: {}", listed(columns, &found)))),
    };
    let mut chosen = [0; 4];
    if let Some(wanted) = wanted {
        for (chosen, name) in chosen.iter_mut().zip(wanted) {
            let simple = simplified(name);
            let tests: [&dyn Fn(usize) -> bool; 4] = [
                &|index| columns[index].name == *name,
                &|index| columns[index].name.to_lowercase() == name.to_lowercase(),
                &|index| name.parse() == Ok(index),
                &|index| !simple.is_empty() && names[index] == simple,
            ];
            let found = tests.into_iter().map(all).find(|found| !found.is_empty());
            *chosen = only(found.unwrap_or_default(), &quoted(name))?;
        }
        return Ok(chosen);
    }
    for (axis, role) in ["x", "y", "z"].into_iter().enumerate() {
        chosen[axis] = only(called(&AXES[axis]).unwrap_or_default(), role)?;
    }
    let is_free = |index: usize| !chosen[..3].contains(&index) && !NO_VALUE.contains(&&*names[index]);
    let with = |content| Some(all(&|i| columns[i].content == content && is_free(i))).filter(|found| !found.is_empty());
    // Values may start after the rows that were looked at. Bare positions are coloured by their height.
    let values = called(&VALUE).or_else(|| with(ColumnContent::Numbers)).or_else(|| with(ColumnContent::Gaps));
    chosen[3] = only(values.unwrap_or_else(|| vec![chosen[2]]), "the value")?;
    Ok(chosen)
}

/// How many of the names that are `wanted`, or else of the axes, a row has. It tells a header from a title.
pub(super) fn known_names(row: &[String], wanted: Option<&[String; 4]>) -> usize {
    let names: Vec<_> = row.iter().map(|name| simplified(name)).collect();
    let has = |name: &str| names.iter().any(|own| own == name);
    let axes = AXES.iter().filter(|lists| lists.iter().copied().flatten().any(|name| has(name))).count();
    let named = wanted.into_iter().flatten().filter(|name| name.parse::<usize>().is_err());
    axes.max(named.filter(|name| has(&simplified(name))).count())
}

/// A name in lower case, with letters and digits only, and without a unit in brackets.
fn simplified(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or(name);
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn listed(columns: &[PointColumn], indices: &[usize]) -> String {
    const MAX_LISTED: usize = 30;
    let named = |&index: &usize| format!("{} ({index})", quoted(&columns[index].name));
    let more = (indices.len() > MAX_LISTED).then(|| format!("and {} more", indices.len() - MAX_LISTED));
    indices.iter().take(MAX_LISTED).map(named).chain(more).collect::<Vec<_>>().join(", ")
}
