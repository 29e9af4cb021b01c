//! Generated programs behave the same under audit at each width of vectors, and really run the fast
//! paths that are being audited. `--nocapture` shows how often.

use std::collections::BTreeSet;

use weir::ir::{BinOp, BlockData, Function, Heat, MachineOp, NativeOp, Op, Program, Type, UnOp};
use weir::{Level, Limits, VectorWidth};
use weir_backend::{Codegen, Executable, Visit};
use weir_opt::{Lowered, Options};

use crate::differential::{behaviour, for_seeds, generated, interpreted, optimizer};

/// Each must run in at least one program in this many.
const RAREST: usize = 50;
const PATHS: [&str; 19] = [
    "permanent array",
    "freeable array",
    "fallback loop",
    "shortest row",
    "vectorized",
    "jam on 8 lanes",
    "jam on 16 lanes",
    "rows in a vector loop",
    "masks",
    "reversed lanes",
    "vector reduction",
    "vector min or max",
    "vector product",
    "vector conversion",
    "vector of chars",
    "vector of bools",
    "lane by lane",
    "256-bit kernel",
    "512-bit kernel",
];

/// The fast paths that a block is part of.
fn paths_in(func: &Function, block: &BlockData) -> Vec<&'static str> {
    let lanes = block.defs().map(|var| func.type_of(var).lanes()).max().unwrap_or(1);
    let is_vectorized = block.label.as_deref() == Some("vector");
    let has_vector_param = block.params.iter().any(|&param| func.type_of(param).is_vector());
    let mut paths = Vec::new();
    paths.extend(is_vectorized.then_some("vectorized"));
    paths.extend((is_vectorized && has_vector_param).then_some("vector reduction"));
    paths.extend((!is_vectorized && has_vector_param && lanes == 8).then_some("jam on 8 lanes"));
    paths.extend((lanes == 16).then_some("jam on 16 lanes"));
    paths.extend((block.heat == Heat::Cold).then_some("fallback loop"));
    for inst in &block.insts {
        let ty = inst.dest.map_or(Type::INT, |dest| func.type_of(dest));
        let accessed = inst.args.last().and_then(|&region| func.type_of(region).element());
        paths.push(match inst.op {
            Op::New if ty.is_permanent() => "permanent array",
            Op::New => "freeable array",
            Op::Native(NativeOp::Shortest) => "shortest row",
            Op::Machine(MachineOp::ReadAt | MachineOp::WriteAt) if lanes > 1 => match accessed {
                Some(Type::CHAR) => "vector of chars",
                Some(Type::BOOL) => "vector of bools",
                _ if ty.is_pointer() => "rows in a vector loop",
                _ => continue,
            },
            _ if !ty.is_vector() => continue,
            Op::Machine(MachineOp::Select) => "masks",
            Op::Machine(MachineOp::Pack) => "lane by lane",
            Op::Native(NativeOp::Reverse) => "reversed lanes",
            Op::Binary(BinOp::Min | BinOp::Max) => "vector min or max",
            Op::Binary(BinOp::Mul) => "vector product",
            Op::Unary(UnOp::IntToFloat | UnOp::FloatToInt) => "vector conversion",
            _ => continue,
        });
    }
    paths
}

fn note_paths(program: &Program, visits: &[Visit], width: VectorWidth, ran: &mut BTreeSet<&str>) {
    let functions = program.functions.values();
    let blocks = functions.flat_map(|func| func.blocks.values().map(move |block| (func, block)));
    for ((func, block), &visit) in blocks.zip(visits) {
        if visit != Visit::Never {
            ran.extend(paths_in(func, block));
        }
        if visit == Visit::Kernel {
            ran.insert(if width == VectorWidth::Bits256 {
                "256-bit kernel"
            } else {
                "512-bit kernel"
            });
        }
    }
}

#[test]
fn every_width_keeps_behaviour_under_audit() {
    let counts = for_seeds(0..200, |seed, ran| {
        let program = generated(seed);
        let expected = interpreted(&program, &optimizer(Level::O0), |_| {});
        let mut options = Options::default();
        options.audit = true;
        let lowered = Lowered::new(&program, &Level::O2.into(), &options, &mut |_| {}).unwrap();
        for &width in VectorWidth::available() {
            let codegen =
                Codegen { vector_width: Some(width), records_blocks: true, ..Codegen::default() };
            let mut native = Executable::from_lowered(&lowered, codegen).unwrap();
            let actual = behaviour(|output| Ok(native.run(&[], &Limits::default(), output)?));
            assert_eq!(actual, expected, "seed {seed}, {width:?}");
            note_paths(lowered.program(), native.visits(), width, ran);
        }
        ran.insert("programs");
    });
    println!("{counts:#?}");
    // The kernels come last, and this processor may lack them.
    let expected = PATHS.len() - 3 + VectorWidth::available().len();
    for path in &PATHS[..expected] {
        let count = counts.get(path).copied().unwrap_or(0);
        assert!(count * RAREST >= counts["programs"], "`{path}` ran in only {count} programs");
    }
}
