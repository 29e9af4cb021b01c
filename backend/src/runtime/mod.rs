//! What a running program needs from outside: the heap and the output.

mod arena;
mod cells;
mod decimal;
mod heap;
mod output;
mod permanent;
mod rescue;
#[cfg(unix)]
mod signals;
mod system;
mod waiting;

pub(crate) use arena::{Arena, HEADER};
pub(crate) use cells::Cells;
pub(crate) use heap::{
    Descriptor, FreeList, GENERATION, GRANULE, Heap, MOST_CACHED, SMALL_CLASSES,
};
pub use output::Output;
pub(crate) use permanent::Element;
pub use rescue::with_rescued_stdout;
#[cfg(unix)]
pub use signals::{ignore_file_size_signal, is_ignored};
pub use system::Allocator;
pub(crate) use system::{address_space_limit, grow};
