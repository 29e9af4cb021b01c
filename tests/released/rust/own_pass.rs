//! Passes of a user's own: a right one, a wrong one, and one that breaks the IR.

use weir::ir::{BinOp, Builder, Function, Op, Operand, Program, Type};
use weir::{
    BrokenPass, CompareOptions, Context, Culprit, Error, Form, Optimizer, Pass, Pipeline, Source,
    Verdict,
};

/// Turns `x * 2` into `x + x` inside loops.
const DOUBLE: Pass = Pass::new("double", "Adds in place of doubling", Form::Ssa, double);

fn double(func: &mut Function, cx: &Context) -> bool {
    let shape: std::rc::Rc<weir::analysis::Shape> = cx.shape(func);
    let mut has_changed = false;
    for &block in shape.rpo() {
        for inst in &mut func[block].insts {
            if inst.op != BinOp::Mul.into() || inst.args[1] != Operand::int(2) {
                continue;
            }
            assert!(cx.effects(inst).is_removable() && cx.may_use(BinOp::Add, Type::INT));
            if shape.loops().innermost(block).is_none() {
                cx.missed(inst.span, || "not in a loop".to_owned());
                continue;
            }
            inst.rewrite(BinOp::Add, &[inst.args[0], inst.args[0]]);
            cx.remark(inst.span, || "added".to_owned());
            has_changed = true;
        }
    }
    has_changed
}

fn halve(func: &mut Function, _: &Context) -> bool {
    for inst in func.blocks.values_mut().flat_map(|block| &mut block.insts) {
        if inst.op == Op::Binary(BinOp::Div) && inst.args[1] == Operand::int(2) {
            inst.rewrite(BinOp::Shr, &[inst.args[0], Operand::int(1)]);
        }
    }
    true
}

fn confuse_types(func: &mut Function, _: &Context) -> bool {
    let (entry, param) = (weir::ir::Block::ENTRY, func.params[0]);
    Builder::new(func, entry).compute(BinOp::FAdd, Type::FLOAT, &[param.into(), param.into()]);
    true
}

fn program() -> Program {
    let text = "fn main(n: int) { print(n * 2); for i in 0..3 { print(i * 2); } print(n / 2); }";
    weir::compile(&Source::new("p.weir", text)).unwrap()
}

fn compared(pass: Pass) -> weir::Comparison {
    let pipeline: Pipeline = Pass::named("fold").into_iter().chain([pass]).collect();
    weir::compare(&program(), &Optimizer::new(pipeline), &[(-7).into()], &CompareOptions::default())
        .unwrap()
}

#[test]
fn a_right_pass_makes_remarks_and_agrees() {
    let (mut said, mut finished) = (Vec::new(), None);
    let watch = |step: weir::Step| {
        if step.pass == "double" {
            finished = step.finished();
            said.extend(step.remarks.into_iter().map(|it| (it.message, it.is_missed)));
        }
    };
    let optimizer = Optimizer::new(Pipeline::from_iter([DOUBLE, DOUBLE])).remarks(true);
    let result = optimizer.optimize_watched(&program(), watch).unwrap();
    assert_eq!(said[..2], [("not in a loop".to_owned(), true), ("added".to_owned(), false)]);
    assert_eq!(finished.unwrap().to_string(), result.to_string());
    assert_eq!(compared(DOUBLE).verdict, Verdict::Agree);
}

#[test]
fn a_wrong_pass_is_blamed() {
    let comparison = compared(Pass::new("halve", "Shifts in place of dividing", Form::Any, halve));
    let Culprit { pass, function, diff, .. } = comparison.culprit.unwrap();
    let _: &'static str = pass;
    assert_eq!((pass, function.as_str()), ("halve", "main"));
    assert!(diff.contains(">> 1"));
}

#[test]
fn a_pass_that_breaks_the_ir_is_an_error() {
    let broken = Pass::new("confuse", "Adds integers as floats", Form::Plain, confuse_types);
    let result = Optimizer::new(Pipeline::from_iter([broken])).compile(&program());
    let Err(Error::BrokenPass(BrokenPass { pass, message, span, .. })) = result else {
        panic!("the verifier rejects it");
    };
    let _: (&'static str, weir::ir::Span) = (pass, span);
    assert!(pass == "confuse" && message.contains("`int`"));
}
