//! What a running program needs from outside: the heap, the input and the output.

mod arena;
mod cells;
mod console;
mod decimal;
mod decoder;
mod heap;
mod input;
mod output;
mod permanent;
mod rescue;
#[cfg(unix)]
mod signals;
mod structs;
mod system;
mod text;
mod waiting;

pub(crate) use arena::{Arena, HEADER};
pub(crate) use cells::Cells;
pub use console::{Answer, Console, read};
pub(crate) use heap::{
    Descriptor, FreeList, GENERATION, GRANULE, Heap, MOST_CACHED, SMALL_CLASSES,
};
pub use output::Output;
pub(crate) use permanent::Element;
pub use rescue::with_rescued_stdout;
#[cfg(unix)]
pub use signals::{ignore_file_size_signal, is_ignored};
pub(crate) use structs::{GENERATION_BITS, WORD};
pub use system::Allocator;
pub(crate) use system::{address_space_limit, grow};
pub(crate) use text::Character;
pub use text::decimals;
