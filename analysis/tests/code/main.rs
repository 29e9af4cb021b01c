//! The analyses on which memory safety rests, against brute force. Each test writes random
//! functions, runs them, and checks that nothing which the analysis claims is contradicted.

mod aliasing;
mod counters;
mod dependence;
mod machine;
mod polynomials;

use fastrand::Rng;
use weir_frontend::Source;
use weir_ir::Program;

const EDGES: [i64; 9] =
    [i64::MIN, i64::MIN + 3, -(1 << 62), -5, 0, 7, 1 << 32, i64::MAX - 3, i64::MAX];

fn read(tac: &str) -> Program {
    match weir_frontend::read(&Source::new("test.tac", tac)) {
        Ok(parsed) => parsed.program,
        Err(errors) => panic!("{errors:?} in\n{tac}"),
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
