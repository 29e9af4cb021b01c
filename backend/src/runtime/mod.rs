//! What a running program needs from outside: the heap and the output.

mod cells;
mod heap;
mod output;
mod rescue;
#[cfg(unix)]
mod signals;
mod system;
mod waiting;

pub(crate) use heap::{Descriptor, Heap};
pub(crate) use output::Output;
pub use rescue::with_rescued_stdout;
#[cfg(unix)]
pub use signals::ignore_file_size_signal;
pub use system::Allocator;
pub(crate) use system::{address_space_limit, grow};
