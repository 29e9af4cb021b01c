//! End-to-end tests, in one binary so that they link once.

mod analyze;
mod bril;
mod command;
mod commands;
mod compare;
mod diagnostics;
mod differential;
mod docs;
mod engines;
mod explain;
mod files;
mod limits;
mod passes;
mod programs;
mod released;
