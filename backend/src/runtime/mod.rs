//! What a running program needs from outside: the heap and the output.

mod cells;
mod heap;
mod output;

pub(crate) use heap::{Descriptor, Heap};
pub(crate) use output::Output;
