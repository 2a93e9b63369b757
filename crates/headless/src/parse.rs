//! Parsers for the values of flags.

use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use volpage::glam::{DVec3, UVec2, UVec3, Vec3};
use volpage::{BrickSize, ClipPlane, Octree, Region, Roi, Tolerance, View};

type Parsed<T> = Result<T, String>;

fn list<T: FromStr, const N: usize>(text: &str, separators: &[char], form: &str) -> Parsed<[T; N]> {
    let values: Option<Vec<T>> = text.split(separators).map(|part| part.trim().parse().ok()).collect();
    values.and_then(|values| values.try_into().ok()).ok_or_else(|| format!("expected {form}"))
}

/// A size such as `512K`, `1.5G` or `64MiB`.
pub fn bytes(text: &str) -> Parsed<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(lower.len()));
    let shift = match unit.trim_end_matches("ib").trim_end_matches('b') {
        "" => Some(0),
        "k" => Some(10),
        "m" => Some(20),
        "g" => Some(30),
        "t" => Some(40),
        _ => None,
    };
    let size = shift.zip(number.trim().parse::<f64>().ok()).map(|(shift, number)| number * (1u64 << shift) as f64);
    let size = size.filter(|size| (0.0..9e15).contains(size));
    size.map(|size| size as u64).ok_or_else(|| "expected a size such as 512K, 64M or 2G".to_owned())
}

/// Bytes a second, such as `40M` or `40MB/s`.
pub fn rate(text: &str) -> Parsed<u64> {
    Some(bytes(text.trim_end_matches("/s"))?).filter(|&rate| rate > 0).ok_or_else(|| "it must be above 0".to_owned())
}

/// A time such as `10ms`, `250us` or `0.5s`.
pub fn duration(text: &str) -> Parsed<Duration> {
    let units = [("ms", 1e-3), ("us", 1e-6), ("s", 1.0)];
    let seconds =
        units.iter().find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale));
    let seconds =
        seconds.or((text == "0").then_some(0.0)).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a time with its unit, such as 10ms".to_owned())
}

/// A fraction above 0 and up to 1.
pub fn share(text: &str) -> Parsed<f64> {
    positive(text)
        .ok()
        .filter(|&share| share <= 1.0)
        .ok_or_else(|| "expected a number above 0, and at most 1".to_owned())
}

/// Physical values such as `2.5`, or a share such as `2%`.
pub fn tolerance(text: &str) -> Parsed<Tolerance> {
    let tolerance = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| Tolerance::OfWindow(percent / 100.0)),
        None => text.trim().parse().map(Tolerance::Values),
    };
    let tolerance = tolerance.ok().filter(|tolerance| tolerance.is_valid());
    tolerance
        .ok_or_else(|| "expected a difference of values such as 2.5, or a share such as 2%, and not below 0".to_owned())
}

/// A volume's voxels along each axis, `X,Y,Z`.
pub fn dims(text: &str) -> Parsed<UVec3> {
    let dims = UVec3::from(list(text, &[',', 'x', 'X'], "three whole numbers, X,Y,Z")?);
    Octree::new(dims, BrickSize::default()).map(|_| dims).map_err(|error| error.to_string())
}

/// Three finite numbers, `X,Y,Z`.
pub fn vector(text: &str) -> Parsed<DVec3> {
    let vector = DVec3::from(list(text, &[','], "three numbers, X,Y,Z")?);
    if vector.is_finite() { Ok(vector) } else { Err("the numbers must be finite".to_owned()) }
}

/// A clip plane by a point and a normal, `X,Y,Z,NX,NY,NZ`.
pub fn plane(text: &str) -> Parsed<ClipPlane> {
    let numbers: [f64; 6] = list(text, &[','], "a point and a normal, X,Y,Z,NX,NY,NZ")?;
    Ok(ClipPlane::new(DVec3::from_slice(&numbers), DVec3::from_slice(&numbers[3..])))
}

/// A voxel spacing, `X,Y,Z`, with no zero.
pub fn spacing(text: &str) -> Parsed<DVec3> {
    Some(vector(text)?).filter(|spacing| spacing.abs().min_element() > 0.0).ok_or_else(|| "none can be 0".to_owned())
}

/// A finite number above 0.
pub fn positive(text: &str) -> Parsed<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite());
    number.ok_or_else(|| "expected a number above 0".to_owned())
}

/// A multiplier from 0 to 1,000,000.
pub fn factor(text: &str) -> Parsed<f32> {
    text.trim()
        .parse()
        .ok()
        .filter(|factor| (0.0..=1e6).contains(factor))
        .ok_or_else(|| "expected a number from 0 to 1000000".to_owned())
}

/// A playback speed: any finite number but 0.
pub fn speed(text: &str) -> Parsed<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|speed: &f64| speed.is_normal())
        .ok_or_else(|| "expected a number other than 0".to_owned())
}

/// Two numbers, `LOW,HIGH`, of which the second is greater.
pub fn rising_pair(text: &str) -> Parsed<[f64; 2]> {
    let [low, high]: [f64; 2] = list(text, &[','], "two numbers, LOW,HIGH")?;
    if low < high && (high - low).is_finite() {
        Ok([low, high])
    } else {
        Err("the second must be above the first, and both finite".to_owned())
    }
}

/// A picture's size, `WxH`.
pub fn picture_size(text: &str) -> Parsed<UVec2> {
    let size = UVec2::from(list(text, &['x', 'X', ','], "a width and a height, such as 1024x768")?);
    let possible = size.min_element() > 0 && size.max_element() <= View::MAX_SIDE;
    if possible { Ok(size) } else { Err(format!("each side takes 1 to {} pixels", View::MAX_SIDE)) }
}

/// A colour, `R,G,B`: from 0 to 1, or from 0 to 255 if any part is above 1.
pub fn colour(text: &str) -> Parsed<Vec3> {
    let colour = Vec3::from(list(text, &[','], "three numbers, R,G,B")?);
    if !colour.to_array().iter().all(|part| (0.0..=255.0).contains(part)) {
        return Err("each part runs from 0 to 1, or from 0 to 255".to_owned());
    }
    Ok(if colour.max_element() > 1.0 { colour / 255.0 } else { colour })
}

/// A box of voxels, `x0,y0,z0,x1,y1,z1`, with the ends excluded.
pub fn region(text: &str) -> Parsed<Region> {
    let [x0, y0, z0, x1, y1, z1] = list(text, &[','], "six whole numbers from 0, x0,y0,z0,x1,y1,z1")?;
    let region = Region::new(UVec3::new(x0, y0, z0), UVec3::new(x1, y1, z1));
    if region.is_empty() { Err("each end must be above its start".to_owned()) } else { Ok(region) }
}

/// A box between two opposite corners, and after a colon its level or depth.
pub fn roi(text: &str) -> Parsed<Roi> {
    const FORM: &str = "two corners, a colon and a whole number, x0,y0,z0,x1,y1,z1:N";
    let parts = text.split_once(':').and_then(|(corners, level)| Some((corners, level.trim().parse().ok()?)));
    let (corners, level) = parts.ok_or_else(|| format!("expected {FORM}"))?;
    let corners: [f64; 6] = list(corners, &[','], FORM)?;
    let region = Roi::new(DVec3::from_slice(&corners), DVec3::from_slice(&corners[3..]), level);
    Roi::validate_all(&[region]).map(|()| region).map_err(|error| error.to_string())
}

/// A brick's edge in voxels.
pub fn brick_size(text: &str) -> Parsed<BrickSize> {
    text.parse().ok().and_then(BrickSize::from_edge).ok_or_else(|| "expected 16, 32 or 64".to_owned())
}

/// One of `choices` by its name, which `--help` lists.
pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(move |&choice| name(choice))).try_map(move |text| {
        choices.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(&text)).ok_or("it is not one of them")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        let sizes = ["7", "512K", "1.5g", "64MiB", "2 MB"].map(|text| bytes(text).unwrap());
        assert_eq!(sizes, [7, 512 << 10, 3 << 29, 64 << 20, 2 << 20]);
        assert!(["", "M", "-1K", "1X", "1e9", "99999999T"].iter().all(|text| bytes(text).is_err()));
    }

    #[test]
    fn lists_need_their_length_and_take_negative_numbers() {
        assert_eq!(vector("-1, 2e3,0.5"), Ok(DVec3::new(-1.0, 2000.0, 0.5)));
        assert!(vector("1,2").is_err() && vector("1,2,nan").is_err() && dims("4,0,4").is_err());
        assert_eq!(colour("255,0,51"), colour("1,0,0.2"));
    }
}
