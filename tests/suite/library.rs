//! Safe code cannot crash through the library, or through the crates that it is made of.

use weir::ir::{
    BinOp, Block, Builder, Function, MachineOp, Op, Operand, Program, Table, TableId, Type, UnOp,
    Value,
};
use weir::{
    Context, Error, Form, Level, Limits, Optimizer, Pass, Pipeline, ProgramPass, RunError, Source,
};
use weir_backend::{Codegen, Counts, Executable, Stage};
use weir_opt::Lowered;

fn read(text: &str) -> Program {
    weir::compile(&Source::new("p.weir", text)).unwrap()
}

/// A program whose `main` ends with this instruction.
fn ending_in(op: impl Into<Op>, ty: Type, args: &[Operand]) -> Program {
    let mut program = read("fn main() { }");
    let main = program.main().unwrap();
    Builder::new(&mut program.functions[main], Block::ENTRY).compute(op, ty, args);
    program
}

#[test]
fn every_way_into_an_engine_verifies() {
    let pointer = Type::INT.pointer().unwrap();
    let forged = Value::from_bits(pointer, 0xdead_beef).into();
    for program in [
        ending_in(MachineOp::ReadAt, Type::INT, &[Operand::int(8)]),
        ending_in(Op::Load, Type::INT, &[forged, Operand::int(0)]),
        ending_in(Op::Copy, pointer, &[Operand::int(8)]),
        ending_in(BinOp::Add, Type::INT, &[]),
        ending_in(Op::Table(TableId::from_u32(7)), pointer, &[]),
    ] {
        let (limits, mut output) = (Limits::default(), Vec::new());
        let refusals = [
            Executable::new(&program, Codegen::default()).err(),
            weir_backend::listings(&program, Codegen::default(), Stage::Assembly).err(),
            weir_backend::interpret(&program, &[], &limits, &mut output, &mut Counts::default())
                .err(),
        ];
        assert!(refusals.iter().all(|error| matches!(error, Some(RunError::Invalid(_)))));
        assert!(
            Lowered::new(&program, &Level::O2.into(), &Default::default(), &mut |_| {}).is_err()
        );
        assert!(matches!(Optimizer::new(Level::O2).compile(&program), Err(Error::Rejected(_))));
        let interpreted = weir::interpret(&program, &[], &limits, &mut output);
        assert!(matches!(interpreted, Err(Error::Rejected(_))));
        assert!(matches!(weir::to_bril(&program), Err(Error::Rejected(_))));
    }
}

#[test]
fn the_back_end_takes_a_program_that_is_not_in_ssa_form() {
    let program = read("fn main() { let sum = 0; for i in 0..5 { sum += i; } print(sum); }");
    let (mut native, mut output) =
        (Executable::new(&program, Codegen::default()).unwrap(), Vec::new());
    native.run(&[], &Limits::default(), &mut output).unwrap();
    assert_eq!(output, b"10\n");
}

#[test]
fn a_native_pass_out_of_its_place_cannot_drop_checks() {
    let program = read("fn main(i: int) { let a = [0; 64]; for j in 0..i { a[j] += 1; } }");
    for &pass in Pass::all_native() {
        let order = Pass::named("rotate").into_iter().chain([pass]);
        let mut native = Optimizer::new(Pipeline::from_iter(order)).compile(&program).unwrap();
        let result = native.run(&[99.into()], &Limits::default(), &mut Vec::new());
        assert!(matches!(result, Err(RunError::Trap(_))), "{}", pass.name());
    }
}

#[test]
fn native_passes_are_left_out_for_the_interpreter() {
    let program = read("fn main(i: int) { print([1][i]); }");
    let optimizer = Optimizer::new(Pipeline::from_iter(Pass::all_native().iter().copied()));
    assert_eq!(optimizer.optimize(&program).unwrap(), program);
    assert!(optimizer.optimize_for_jit(&program, |_| {}).unwrap().to_string().contains("read_at"));
}

/// Adds a variable that nothing uses, and does not say so.
fn change_quietly(func: &mut Function, _: &Context) -> bool {
    func.add_var(None, Type::INT);
    false
}

#[test]
fn no_change_means_an_equal_function() {
    let quiet = Pass::new("quiet", "Changes without saying so", Form::Any, change_quietly);
    let optimizer = Optimizer::new(Pipeline::from_iter([quiet]));
    let program = read("fn main() { }");
    assert!(optimizer.optimize(&program).is_ok());
    let error = optimizer.verify_each(true).optimize(&program).unwrap_err();
    assert_eq!(error.to_string(), "pass `quiet` reported no change: `main` is not as it was");
}

#[test]
fn a_program_pass_may_own_data_and_fail() {
    let replace_by = |text: &str| {
        let source = Source::new("other.weir", text);
        ProgramPass::new("replace", Form::Plain, move |program| {
            *program = weir::compile(&source).map_err(|error| error.to_string())?;
            Ok(true)
        })
    };
    let program = read("fn main() { print(1); }");
    let cells = "7, ".repeat(40);
    let replacement =
        format!("fn f() -> int {{ return len([{cells}7]); }} fn main() {{ print(f()); }}");
    let pipeline = Pipeline::from(Level::O2).then(replace_by(&replacement)).then(Level::O2);
    let mut output = Vec::new();
    let mut native = Optimizer::new(pipeline).verify_each(true).compile(&program).unwrap();
    native.run(&[], &Limits::default(), &mut output).unwrap();
    assert_eq!(output, b"41\n");

    let error = Optimizer::new(replace_by("fn")).optimize(&program).unwrap_err();
    assert!(error.to_string().starts_with("pass `replace` failed: "), "{error}");
    let forge = ProgramPass::new("forge", Form::Any, |program| {
        *program = ending_in(MachineOp::ReadAt, Type::INT, &[Operand::int(8)]);
        Ok(true)
    });
    assert!(matches!(Optimizer::new(forge).compile(&program), Err(Error::BrokenPass(_))));
}

#[test]
fn a_table_cannot_hold_what_its_type_forbids() {
    let pointer = Type::INT.pointer().unwrap();
    let floats = Table::of_scalars(Type::FLOAT, vec![1.5.into()]).unwrap();
    assert_eq!(Table::of_scalars(Type::INT, vec![1.5.into()]), None);
    assert_eq!(Table::of_scalars(Type::BOOL, vec![Value::from_bits(Type::BOOL, 2)]), None);
    assert_eq!(Table::of_scalars(pointer, vec![Value::from_bits(pointer, 1)]), None);
    assert_eq!(Table::of_rows(pointer, vec![floats]), None);
    assert_eq!(Table::of_rows(Type::INT, Vec::new()), None);
}

/// Uses every operation that it is allowed to.
fn use_all_that_may_be_used(func: &mut Function, cx: &Context) -> bool {
    let vector = Type::INT.vector().unwrap();
    assert!(!cx.may_use(MachineOp::Select, Type::INT) && !cx.may_use(BinOp::Add, vector));
    assert!(cx.may_use(BinOp::Shl, Type::INT));
    for ty in [Type::INT, Type::FLOAT, Type::BOOL, Type::CHAR, vector] {
        let (mut builder, zero) = (Builder::new(func, Block::ENTRY), Value::zero(ty).into());
        for op in [BinOp::Add, BinOp::FMul, BinOp::Xor, BinOp::Lt, BinOp::FEq] {
            if cx.may_use(op, ty) {
                builder.compute(
                    op,
                    if op.is_comparison() { Type::BOOL } else { ty },
                    &[zero, zero],
                );
            }
        }
        for op in [UnOp::Neg, UnOp::Sqrt, UnOp::Not, UnOp::CharToInt] {
            if cx.may_use(op, ty) {
                builder.compute(op, op.result(), &[zero]);
            }
        }
    }
    true
}

#[test]
fn what_a_pass_may_use_is_what_the_verifier_accepts() {
    let pass = Pass::new("all", "Uses everything", Form::Any, use_all_that_may_be_used);
    let (optimizer, program) = (Optimizer::new(Pipeline::from_iter([pass])), read("fn main() { }"));
    assert_eq!(optimizer.optimize(&program).unwrap().size(), 12);
    assert!(optimizer.compile(&program).is_ok());
}
