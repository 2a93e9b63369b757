use std::iter::Peekable;
use std::str::{FromStr, SplitWhitespace};
use std::sync::Arc;

use glam::{DAffine3, DVec3, UVec2, UVec3, Vec3};
use volpage_octree::{BrickId, BrickSize, Geometry, Mesh, Octree, Shape};
use volpage_scene::{Camera, Detail, Projection, Roi, ValueSet, View};

use super::{Call, FIRST_LINE, Trace};
use crate::{BrickKey, Probe, ProbeId, RayWish, Viewpoint, VolumeId};

/// Text that is no trace.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct TraceError {
    line: usize,
    cause: String,
}

impl FromStr for Trace {
    type Err = TraceError;

    fn from_str(text: &str) -> Result<Self, TraceError> {
        let lines = text.trim_start_matches('\u{feff}').lines().map(|line| line.split('#').next().unwrap_or("").trim());
        let mut lines = (1..).zip(lines).filter(|(_, line)| !line.is_empty());
        let (line, first) = lines.next().unwrap_or((1, ""));
        if !first.split_whitespace().eq(FIRST_LINE.split(' ')) {
            let cause = match first.strip_prefix("volpage-trace").map(|rest| rest.trim().parse::<u32>()) {
                Some(Ok(version @ 2..)) => {
                    format!("it has format version {version}, and this volpage reads version 1: use a newer volpage")
                }
                _ => format!("a trace that this volpage reads starts with {FIRST_LINE:?}"),
            };
            return Err(TraceError { line, cause });
        }
        let mut parser = TraceParser::default();
        let mut last = line;
        for (line, text) in lines {
            let mut words = LineWords(text.split_whitespace().peekable());
            let whole = parser
                .parse_line(&mut words)
                .and_then(|()| words.0.next().map_or(Ok(()), |word| Err(unexpected(word, "nothing more"))));
            whole.map_err(|cause| TraceError { line, cause })?;
            last = line;
        }
        if !(parser.calls.is_empty() && parser.viewpoints.is_empty()) {
            return Err(TraceError { line: last, cause: "it is cut short: the last line must be `update`".to_owned() });
        }
        Ok(parser.trace)
    }
}

type ParseResult<T> = Result<T, String>;

#[derive(Default)]
struct TraceParser {
    trace: Trace,
    calls: Vec<Call>,
    viewpoints: Vec<Viewpoint>,
    meshes: Vec<Arc<Mesh>>,
}

impl TraceParser {
    fn parse_line(&mut self, words: &mut LineWords) -> ParseResult<()> {
        match words.word()? {
            "update" => self.trace.frames.push(std::mem::take(&mut self.calls)),
            "view" => self.viewpoints.push(words.viewpoint()?),
            "mesh" => {
                let count: usize = words.number()?;
                let vertices = (0..count).map(|_| words.numbers().map(Vec3::from)).collect::<ParseResult<_>>()?;
                let mesh = Mesh::new(vertices, words.rest(LineWords::numbers)?);
                self.meshes.push(mesh.map_err(|error| error.to_string())?.into());
            }
            word => {
                let call = self.call(word, words)?;
                self.calls.push(call);
            }
        }
        Ok(())
    }

    fn call(&mut self, word: &str, words: &mut LineWords) -> ParseResult<Call> {
        Ok(match word {
            "add" => {
                let volume = words.volume()?;
                let [x, y, z, edge, frame, channel] = words.numbers()?;
                let brick_size = BrickSize::from_edge(edge).ok_or("bricks are 16, 32 or 64 voxels")?;
                let octree = Octree::new(UVec3::new(x, y, z), brick_size).map_err(|error| error.to_string())?;
                let placed = words.0.peek().is_some().then(|| words.numbers()).transpose()?;
                Call::add(volume, octree, frame, channel, placed.as_ref().map(DAffine3::from_cols_array))
            }
            "remove" => Call::Remove(words.volume()?),
            "visible" => Call::Visible(words.volume()?, ValueSet::new(words.rest(LineWords::numbers)?)),
            "tolerance" => Call::Tolerance(words.volume()?, words.number()?),
            "rois" => Call::Rois(words.volume()?, words.regions()?),
            "weight" => Call::Weight(words.volume()?, words.number()?),
            "place" => Call::Place(ProbeId(words.number()?), self.probe(words)?),
            "lift" => Call::Lift(ProbeId(words.number()?)),
            "hint" => words.number().and_then(|in_frames| Ok(Call::Hint(self.probe(words)?, in_frames)))?,
            "request" => Call::Request(words.key()?),
            "rays" => Call::Rays {
                age_frames: words.number()?,
                viewpoints: std::mem::take(&mut self.viewpoints),
                wishes: words.rest(|words| Ok(RayWish::new(words.key()?, words.number::<u8>()? != 0)))?,
            },
            other => return Err(unexpected(other, "a call such as add, place or update")),
        })
    }

    fn probe(&self, words: &mut LineWords) -> ParseResult<Probe> {
        let volume = words.volume()?;
        let shape = match words.word()? {
            "slice" => Shape::Slice,
            "lens" => Shape::Lens,
            "frustum" => Shape::Frustum,
            "mesh" => {
                Shape::Mesh(self.meshes.get(words.number::<usize>()?).ok_or("no mesh has that number yet")?.clone())
            }
            other => return Err(unexpected(other, "slice, lens, frustum or mesh")),
        };
        let geometry = Geometry::new(shape, DAffine3::from_cols_array(&words.numbers()?));
        let mut probe = Probe::new(volume, geometry, words.vector()?);
        if words.0.peek().is_some() {
            let viewer = &mut probe.viewer;
            viewer.voxel_width = words.number()?;
            viewer.voxel_growth = words.number()?;
            viewer.finest_level = words.number()?;
        }
        Ok(probe)
    }
}

struct LineWords<'a>(Peekable<SplitWhitespace<'a>>);

impl<'a> LineWords<'a> {
    fn word(&mut self) -> ParseResult<&'a str> {
        self.0.next().ok_or_else(|| "it ends too soon".to_owned())
    }

    fn number<T: FromStr>(&mut self) -> ParseResult<T> {
        self.word().and_then(|word| word.parse().map_err(|_| unexpected(word, std::any::type_name::<T>())))
    }

    fn numbers<T: FromStr + Default + Copy, const N: usize>(&mut self) -> ParseResult<[T; N]> {
        let mut numbers = [T::default(); N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Ok(numbers)
    }

    fn rest<T>(&mut self, item: impl Fn(&mut Self) -> ParseResult<T>) -> ParseResult<Vec<T>> {
        std::iter::from_fn(|| self.0.peek().is_some().then(|| item(self))).collect()
    }

    fn vector(&mut self) -> ParseResult<DVec3> {
        self.numbers().map(DVec3::from)
    }

    fn volume(&mut self) -> ParseResult<VolumeId> {
        self.number().map(VolumeId)
    }

    fn key(&mut self) -> ParseResult<BrickKey> {
        Ok(BrickKey::new(self.volume()?, BrickId::new(self.number()?, self.numbers()?.into())))
    }

    fn regions(&mut self) -> ParseResult<Vec<Roi>> {
        let regions =
            self.rest(|words| Ok(Roi::placed(DAffine3::from_cols_array(&words.numbers()?), words.number()?)))?;
        Roi::validate_all(&regions).map(|()| regions).map_err(|error| error.to_string())
    }

    fn viewpoint(&mut self) -> ParseResult<Viewpoint> {
        let volume = self.volume()?;
        let look_revision = self.number()?;
        let size = UVec2::from(self.numbers::<u32, 2>()?);
        let eye = self.vector()?;
        let forward = self.vector()?;
        let up = self.vector()?;
        let projection = match self.word()? {
            "fov" => Projection::Perspective { fov_degrees: self.number()? },
            "ortho" => Projection::Orthographic { height: self.number()? },
            other => return Err(unexpected(other, "fov or ortho")),
        };
        let detail = match self.word()? {
            "pixels" => Detail::PixelsPerVoxel(self.number()?),
            "level" => Detail::Level(self.number()?),
            other => return Err(unexpected(other, "pixels or level")),
        };
        let camera = Camera::look_at(eye, eye + forward, up, projection).map_err(|error| error.to_string())?;
        let view = View::new(camera, size).with_detail(detail);
        view.validate().map_err(|error| error.to_string())?;
        Ok(Viewpoint::new(volume, view, look_revision))
    }
}

fn unexpected(word: &str, expected: &str) -> String {
    format!("found {:?} where {expected} is expected", word.chars().take(40).collect::<String>())
}
