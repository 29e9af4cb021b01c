//! What Weir shows to people: the reports of `weir analyze`, pictures of graphs, and the page of
//! `weir explain`.
//!
//! ```
//! use weir_frontend::Source;
//! use weir_report::{Audience, Kind, Request, Subject};
//!
//! let source = Source::new("p.weir", "fn main(n: int) { while n > 0 { n -= 1; } }");
//! let program = weir_frontend::read(&source).expect("the program is valid").program;
//! let main = program.main().expect("it has a `main`");
//! let subject = Subject::of_function(&program, main, Audience::Programs);
//! let report = weir_report::answer(&subject, &Request::new(Kind::Reducibility))?;
//! assert_eq!(report.json()["reducible"], true);
//! # Ok::<(), String>(())
//! ```
//!
//! Nothing here runs a program or makes machine code. The [`page`] shows both, and asks a
//! [`Compiler`] for them.

#![warn(missing_docs)]

mod analyze;
mod explain;
mod picture;
mod table;

pub use analyze::{
    Algorithm, Audience, Initial, Kind, Order, Report, Request, Solver, Subject, answer,
};
pub use explain::{
    Compiler, Counts, EarlierPass, Figure, MachineCode, Measure, Outcome, Saving, Verdict,
    graph_page, page,
};
pub use picture::{Picture, to_svg};
pub use table::Table;
