//! `weir fuzz` and `weir reduce`: finding a program that shows a bug, and making it small.

mod fuzz;
mod orders;
mod reduce;
mod symptom;
mod witness;

pub(super) use fuzz::fuzz;
pub(super) use reduce::reduce;
