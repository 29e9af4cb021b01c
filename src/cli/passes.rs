//! `weir passes`.

use weir::{Level, Pass, Pipeline};
use weir_opt::Target;
use weir_report::Table;

pub(super) fn list() -> String {
    let row = |(name, summary): (&str, &str)| vec![name.to_owned(), summary.to_owned()];
    let portable = Table::new(
        ["pass", "what it does"],
        Pass::all().iter().map(|pass| row((pass.name(), pass.summary()))),
    );
    let native = Table::new(
        ["native pass", "what it does, in -O2 on the way to the JIT"],
        Pass::native().map(row),
    );
    let names = |level: Level, target: Target| {
        Pipeline::from(level).passes(target).iter().map(Pass::name).collect::<Vec<_>>().join(",")
    };
    let classic = names(Level::O1, Target::Portable);
    let full = names(Level::O2, Target::Portable);
    let for_jit = names(Level::O2, Target::Native);
    format!(
        "{portable}\n{native}\n-O0: nothing\n-O1: {classic}\n-O2: {full}\n-O2 for the JIT: \
         {for_jit}\n"
    )
}
