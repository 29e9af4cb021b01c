//! End-to-end tests, in one binary so that they link once.

mod analyze;
mod bril;
mod command;
mod commands;
mod compare;
mod crowds;
mod diagnostics;
mod differential;
mod docs;
mod dot;
mod engines;
mod explain;
mod fast_paths;
mod files;
mod fragments;
mod generated_bril;
mod input;
mod library;
mod limits;
#[cfg(target_os = "linux")]
mod memory;
mod output_files;
mod passes;
mod programs;
mod random_exercises;
#[expect(clippy::too_many_lines, reason = "the programs of the release are never edited")]
mod released;
#[cfg(unix)]
mod search;
#[cfg(unix)]
mod signals;
mod strict;
mod structs;
#[cfg(unix)]
mod with;
mod working;
