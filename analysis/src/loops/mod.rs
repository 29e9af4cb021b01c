//! Loops in SSA form: their induction variables, and how often they run.

mod counted_loop;
mod guaranteed;
mod reduction;
mod simple_loop;
mod trip_count;
mod uniform;

pub use counted_loop::{CountedLoop, Extremes};
pub use guaranteed::GuaranteedToExecute;
pub use reduction::Reduction;
pub use simple_loop::{AddRecurrence, Induction, SimpleLoop};
pub use trip_count::Counter;
pub(crate) use trip_count::MOST_ITERATIONS;
pub use uniform::UniformNest;
