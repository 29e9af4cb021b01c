//! An audit is only worth having if it catches a wrong pass. No such pass can be given from
//! outside, so these tests spoil the optimizer's result.

use weir_frontend::Source;
use weir_ir::{BinOp, Operand, TrapKind};
use weir_opt::{Level, Options};

use super::*;

/// The loop is versioned and vectorized. With `extra` above 0, it runs past the end of `b`.
const PAST_THE_END: &str = "fn main(n: int, extra: int) {
    let a = [1; n + extra];
    let b = [2; n];
    for i in 0..len(a) { a[i] += b[i]; }
    print(a[n / 2]);
}";

fn audited(text: &str) -> Program {
    let program = weir_frontend::read(&Source::new("p.weir", text)).unwrap().program;
    let mut options = Options::default();
    options.audit = true;
    Lowered::new(&program, &Level::O2.into(), &options, &mut |_| {}).unwrap().program().clone()
}

/// Makes every guard believe that its index is in bounds.
fn spoil_guards(program: &mut Program) {
    let blocks = program.functions.values_mut().flat_map(|func| func.blocks.values_mut());
    for inst in blocks.flat_map(|block| &mut block.insts) {
        if inst.op == BinOp::Below.into() {
            inst.args[1] = Operand::int(-1);
        }
    }
}

fn trap(program: &Program, width: VectorWidth, args: [i64; 2]) -> Option<TrapKind> {
    let codegen = Codegen { vector_width: Some(width), ..Codegen::default() };
    let mut native = Executable::from_trusted(program, codegen).unwrap();
    match native.run(&args.map(Value::from), &Limits::default(), &mut std::io::sink()) {
        Ok(()) => None,
        Err(RunError::Trap(trap)) => Some(trap.kind),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn an_audit_catches_a_wrong_guard_at_every_width() {
    let freeing = PAST_THE_END.replace("print(", "free(b); print(");
    for text in [PAST_THE_END, &freeing] {
        let right = audited(text);
        let mut wrong = right.clone();
        spoil_guards(&mut wrong);
        for &width in VectorWidth::available() {
            // The first cell too many is the last lane of a vector, or is left over from the
            // strips.
            for n in [63, 64] {
                assert_eq!(trap(&right, width, [n, 1]), Some(TrapKind::OutOfBounds));
                assert_eq!(trap(&wrong, width, [n, 1]), Some(TrapKind::AuditFailed));
                assert_eq!(trap(&wrong, width, [n, 0]), None);
            }
        }
    }
}
