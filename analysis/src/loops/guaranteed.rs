//! Which instructions of a loop are guaranteed to execute once the loop is entered.

use weir_ir::{Block, Effects};

use super::simple_loop::SimpleLoop;
use crate::shape::Shape;

/// Follows the blocks and instructions of a loop in order, and knows whether they are still
/// guaranteed to execute before anything visible has happened.
///
/// That is so for the straight run with which the loop opens. It ends at the first branch, and at
/// the first instruction that may print, trap or never finish.
pub struct GuaranteedToExecute<'a> {
    shape: &'a Shape,
    /// The block that continues the straight run.
    next: Option<Block>,
    is_guaranteed: bool,
}

impl<'a> GuaranteedToExecute<'a> {
    pub fn new(this_loop: &SimpleLoop<'a>) -> Self {
        GuaranteedToExecute {
            shape: this_loop.shape,
            next: Some(this_loop.header),
            is_guaranteed: true,
        }
    }

    pub fn enter_block(&mut self, block: Block) {
        self.is_guaranteed &= self.next == Some(block);
        self.next = match self.shape.successors(block) {
            &[only] => Some(only),
            _ => None,
        };
    }

    /// Goes past an instruction that stays in the loop.
    pub fn step_over(&mut self, effects: Effects) {
        self.is_guaranteed &= !effects.intersects(Effects::VISIBLE);
    }

    /// Whether an instruction with these effects could run in the preheader instead of here. One
    /// that cannot trap and needs no guard can run anywhere.
    pub fn allows_hoisting(&self, effects: Effects) -> bool {
        self.is_guaranteed || !effects.intersects(Effects::VISIBLE | Effects::GUARDED)
    }
}
