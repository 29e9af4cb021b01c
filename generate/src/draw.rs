//! Random choices. They draw through `u32`, so that a seed means the same on every platform.

use fastrand::Rng;

pub(crate) trait Draw {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T;
    fn one_in(&mut self, odds: u32) -> bool;
}

impl Draw for Rng {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.u32(..choices.len() as u32) as usize].clone()
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.u32(..odds) == 0
    }
}
