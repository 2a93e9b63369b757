use volpage::glam::DVec3;

use crate::source::hash;

/// Random numbers from a seed.
pub struct SeededRandom(pub u64);

impl SeededRandom {
    pub fn next_u64(&mut self) -> u64 {
        self.0 = hash(self.0);
        self.0
    }

    pub fn below(&mut self, end: usize) -> usize {
        self.next_u64() as usize % end
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.next_u64() as f64 / u64::MAX as f64)
    }

    pub fn vector(&mut self, low: f64, high: f64) -> DVec3 {
        DVec3::from_array(std::array::from_fn(|_| self.between(low, high)))
    }
}
