//! The pipelines with which Weir tests itself. Each seed gets one.

use fastrand::Rng;
use weir::{Level, Pass, Pipeline, Target, VectorWidth};

use crate::cli::args::PipelineArgs;

/// Fills in what the user has left open. Most programs go through -O2, since that is what people run.
pub(super) fn draw(seed: u64, asked: &PipelineArgs) -> PipelineArgs {
    // The generators start from the same seed, and their draws must not decide ours.
    let mut rng = Rng::with_seed(!seed);
    let mut args = asked.clone();
    if asked.choice().is_none() {
        match rng.u8(..8) {
            0 => args.level = Some(1),
            1 => args.passes = Some(portable_order(&mut rng)),
            2 => args.passes = Some(disturbed_native_order(&mut rng)),
            _ => args.level = Some(2),
        }
    }
    args.verify_each = true;
    // An audit adds checks, so the code without it needs testing too.
    args.audit |= rng.u8(..4) > 0;
    args.vector_bits = asked.vector_bits.or(rng.choice(VectorWidth::available()).copied());
    args
}

fn portable_order(rng: &mut Rng) -> Vec<Pass> {
    (0..rng.usize(1..10)).filter_map(|_| rng.choice(Pass::all()).copied()).collect()
}

/// The passes of -O2 for the JIT, with a few of any kind swapped, dropped, or added after the first
/// native one. Unlike a random order, that still reaches vectors and raw addresses.
fn disturbed_native_order(rng: &mut Rng) -> Vec<Pass> {
    let mut order = Pipeline::from(Level::O2).passes(Target::Native);
    let start = order.iter().position(Pass::is_native).unwrap_or_default();
    let any: Vec<Pass> = Pass::all().iter().chain(Pass::all_native()).copied().collect();
    for _ in 0..rng.usize(1..16) {
        let position = rng.usize(start..order.len());
        let other = rng.usize(start..order.len());
        match rng.u8(..6) {
            0 => order.swap(position, other),
            1 => drop(order.remove(position)),
            _ => order.insert(position.max(other) + 1, any[rng.usize(..any.len())]),
        }
    }
    order
}
