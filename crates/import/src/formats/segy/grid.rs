//! The smallest regular grid that holds a set of line numbers. Pairs are (crossline, inline), as the volume's y and z.

use glam::{IVec2, UVec2};
use volpage_store::octree::Octree;

/// The numbers along one axis.
#[derive(Clone, Copy)]
pub(super) struct LineNumbers {
    pub(super) first: i64,
    /// The step between numbers, which is negative where the file counts down.
    pub(super) step: i64,
    pub(super) count: u32,
}

#[derive(Clone, Copy)]
pub(super) struct LineGrid {
    pub(super) crosslines: LineNumbers,
    pub(super) inlines: LineNumbers,
}

impl LineGrid {
    pub(super) fn size(&self) -> UVec2 {
        UVec2::new(self.crosslines.count, self.inlines.count)
    }

    pub(super) fn cells(&self) -> u64 {
        self.size().as_u64vec2().element_product()
    }

    pub(super) fn cell_of(&self, numbers: IVec2) -> UVec2 {
        let index = |lines: LineNumbers, number: i32| ((i64::from(number) - lines.first) / lines.step) as u32;
        UVec2::new(index(self.crosslines, numbers.x), index(self.inlines, numbers.y))
    }
}

/// Whether a number has been seen to go each way.
#[derive(Clone, Copy, Default)]
struct Moves {
    up: bool,
    down: bool,
}

impl Moves {
    fn add(&mut self, change: i64) {
        self.up |= change > 0;
        self.down |= change < 0;
    }
}

/// What the numbers so far have in common.
#[derive(Default)]
pub(super) struct LineExtent {
    last: Option<IVec2>,
    pub(super) min: IVec2,
    pub(super) max: IVec2,
    steps: [u64; 2],
    moves: [Moves; 2],
    /// The moves during which the other number stayed.
    moves_in_line: [Moves; 2],
}

impl LineExtent {
    pub(super) fn add(&mut self, numbers: IVec2) {
        let Some(last) = self.last.replace(numbers) else {
            self.min = numbers;
            self.max = numbers;
            return;
        };
        self.min = self.min.min(numbers);
        self.max = self.max.max(numbers);
        let change = numbers.as_i64vec2() - last.as_i64vec2();
        for axis in 0..2 {
            self.steps[axis] = greatest_common_divisor(change[axis].unsigned_abs(), self.steps[axis]);
            self.moves[axis].add(change[axis]);
            if change[1 - axis] == 0 {
                self.moves_in_line[axis].add(change[axis]);
            }
        }
    }

    /// The grid, or `None` if an axis would be too long for a volume.
    pub(super) fn grid(&self) -> Option<LineGrid> {
        Some(LineGrid { crosslines: self.lines(0)?, inlines: self.lines(1)? })
    }

    /// The numbers along one axis. A sorted file keeps its own directions, and any other counts up.
    fn lines(&self, axis: usize) -> Option<LineNumbers> {
        let (min, max, step) = (i64::from(self.min[axis]), i64::from(self.max[axis]), self.steps[axis].max(1) as i64);
        let count = u32::try_from((max - min) / step + 1).ok().filter(|&count| count <= Octree::MAX_EDGE)?;
        let is_one_way = |axis: usize| !(self.moves[axis].up && self.moves[axis].down);
        let moves = if is_one_way(axis) { self.moves[axis] } else { self.moves_in_line[axis] };
        let descends = (is_one_way(0) || is_one_way(1)) && moves.down && !moves.up;
        Some(if descends {
            LineNumbers { first: max, step: -step, count }
        } else {
            LineNumbers { first: min, step, count }
        })
    }
}

fn greatest_common_divisor(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
