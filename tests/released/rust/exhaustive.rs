//! Matches every exhaustive enum without a wildcard, and builds every struct whose fields are all
//! public. A new variant or field stops this from compiling.

use std::time::Duration;

use weir::analysis::dataflow::{
    self, Available, Bits, Direction, Dominance, Elimination, Expression, Expressions, Liveness,
    Meet, Order, Progress, Solution, TooManyPaths, VeryBusy,
};
use weir::analysis::graph::{
    Arc, ArcKind, Connectedness, DerivedGraph, DerivedSequence, Interval, ReducibilityTest,
    Reduction, Region, Transformation, Visit, Witness,
};
use weir::ir::{
    Block, Builder, Dialect, Edge, Function, Heat, Inst, Line, MachineOp, Op, Operand, Span,
    Terminator, Trap, TrapKind, Type, Var, VarData, VerifyError,
};
use weir::{Engine, Form, Level, Position, Severity, Step, Verdict};

/// Defines a function that gives the position of a value among the patterns.
macro_rules! position {
    ($name:ident: $ty:ty = $($pattern:pat),+) => {
        fn $name(value: $ty) -> usize {
            match value {
                $($pattern => {})+
            }
            [$(matches!(value, $pattern)),+].iter().position(|&is_it| is_it).unwrap()
        }
    };
}

position!(engine: Engine = Engine::Interpreter, Engine::Jit);
position!(form: Form = Form::Any, Form::Plain, Form::Ssa);
position!(level: Level = Level::O0, Level::O1, Level::O2);
position!(severity: Severity = Severity::Error, Severity::Warning);
position!(verdict: Verdict = Verdict::Agree, Verdict::Unknown, Verdict::Differ([_, _]));

position!(dialect: Dialect = Dialect::Weir, Dialect::Bril);
position!(heat: Heat = Heat::Normal, Heat::Widened, Heat::Remainder, Heat::Cold);
position!(operand: Operand = Operand::Var(_), Operand::Const(_));
position!(terminator: Terminator = Terminator::Jump(_), Terminator::Branch(_, [_, _]),
    Terminator::Return(_), Terminator::MissingReturn);
position!(machine_op: MachineOp = MachineOp::Select, MachineOp::Region, MachineOp::Offset,
    MachineOp::Base, MachineOp::Check, MachineOp::Read, MachineOp::Write, MachineOp::ReadAt,
    MachineOp::WriteAt, MachineOp::Pack, MachineOp::Lane);

position!(direction: Direction = Direction::Forward, Direction::Backward);
position!(elimination: Elimination = Elimination::AllenCocke, Elimination::SchwartzSharir);
position!(meet: Meet = Meet::Union, Meet::Intersection);
position!(order: Order = Order::ReversePostorder, Order::Postorder, Order::Source);
position!(step: dataflow::Step<'_> = dataflow::Step::Params(_, _), dataflow::Step::Inst(_, _, _),
    dataflow::Step::Terminator(_, _));

position!(arc_kind: ArcKind = ArcKind::Tree, ArcKind::Back, ArcKind::Forward, ArcKind::Cross);
position!(connectedness: Connectedness = Connectedness::Exactly(_), Connectedness::AtMost(_));
position!(reducibility_test: ReducibilityTest = ReducibilityTest::LimitGraph,
    ReducibilityTest::T1T2, ReducibilityTest::BackArcs, ReducibilityTest::Tarjan);
position!(transformation: Transformation<Block> = Transformation::T1(_),
    Transformation::T2 { node: _, into: _ });
position!(visit: Visit<Block> = Visit::Enter(_), Visit::Leave(_));

#[test]
fn every_enum_has_the_released_variants() {
    let block = Block::ENTRY;
    let last_of_two = [
        engine(Engine::Jit),
        severity(Severity::Warning),
        dialect(Dialect::Bril),
        operand(Operand::int(1)),
        direction(Direction::Backward),
        elimination(Elimination::SchwartzSharir),
        meet(Meet::Intersection),
        connectedness(Connectedness::AtMost(1)),
        transformation(Transformation::T2 { node: block, into: block }),
        visit(Visit::Leave(block)),
    ];
    let last_of_three = [
        form(Form::Ssa),
        level(Level::O2),
        verdict(Verdict::Differ([0, 1])),
        order(Order::Source),
        step(dataflow::Step::Terminator(block, &Terminator::MissingReturn)),
    ];
    let last_of_four = [
        heat(Heat::Cold),
        terminator(Terminator::MissingReturn),
        arc_kind(ArcKind::Cross),
        reducibility_test(ReducibilityTest::Tarjan),
    ];
    assert_eq!((last_of_two, last_of_three, last_of_four), ([1; 10], [2; 5], [3; 4]));
    assert_eq!(machine_op(MachineOp::Lane), 10);
}

#[test]
fn the_structs_of_the_ir_have_the_released_fields() {
    let span = Span { start: 3, end: 5 };
    let mut func = Function::new("f".into(), None, span);
    let var: Var = func.vars.push(VarData { name: Some("x".into()), ty: Type::INT });
    let edge = Edge { to: Block::ENTRY, args: Vec::<Operand>::new() };
    let block = func.add_block(None, Terminator::Jump(edge), span);
    Builder { func: &mut func, block, span }.push(Op::Copy, Some(var), &[Operand::int(1)]);
    let args = [Operand::int(1)].into_iter().collect();
    assert_eq!(func[block].insts, [Inst { op: Op::Copy, dest: Some(var), args, span }]);

    assert_eq!(Trap { kind: TrapKind::OutOfBounds, span }.to_string(), "out of bounds");
    assert_eq!(VerifyError { message: "wrong".to_owned(), span }.to_string(), "wrong");
    assert_eq!(Line { text: "nop".to_owned(), span: Some(span) }.span, Some(span));
    assert_eq!(
        weir::Source::new("p.weir", "\n  fn").position(span),
        Position { line: 2, column: 3 }
    );
}

#[test]
fn the_structs_of_the_analyses_have_the_released_fields() {
    let program = weir::compile(&weir::Source::new("p.tac", "fn main(a: int) { b = -a }")).unwrap();
    let func = &program.functions[program.main().unwrap()];
    let graph = weir::analysis::graph::Graph::of(func);
    let (node, nodes) = (Block::ENTRY, || vec![Block::ENTRY]);

    let interval = Interval { nodes: nodes(), kernel: nodes() };
    let derived = DerivedGraph { arcs: Vec::<(Block, Block)>::new(), intervals: vec![interval] };
    assert!(DerivedSequence { graphs: vec![derived] }.is_reducible());
    assert!(Reduction { steps: vec![Transformation::T1(node)], remaining: nodes() }.is_reducible());
    assert_eq!(Arc { from: node, to: node, kind: ArcKind::Back }.kind, ArcKind::Back);
    assert!(Region { nodes: nodes(), is_proper: true }.is_proper);
    assert_eq!(Witness { cycle: nodes(), entries: [nodes(), nodes()] }.cycle, [node]);

    let inst = &func[node].insts[0];
    let negation = Expression { op: inst.op, args: inst.args.clone() };
    assert!(Available(Expressions::of(func)).0.all.contains(&negation));
    assert!(VeryBusy(Expressions::of(func)).0.all.contains(&negation));
    assert_eq!(Liveness { vars: func.vars.keys().collect() }.vars.len(), 2);
    let (Dominance, TooManyPaths) = (Dominance, TooManyPaths);
    let solution: Solution<Bits> = dataflow::worklist(&graph, &Dominance::problem(&graph));
    let progress = Progress { round: 1_usize, node, changed: true, solution: &solution };
    assert!(progress.solution.at_end(node).contains(0));
}

#[test]
fn open_types_keep_their_released_fields_and_variants() {
    let program =
        weir::compile(&weir::Source::new("p.weir", "fn main() { print(1 + 2); }")).unwrap();
    let mut said = Vec::new();
    let watch = |step: Step<'_>| {
        let Step { pass, program, has_changed, remarks, time, .. } = step;
        let _: (&'static str, &weir::ir::Program, bool, Duration) =
            (pass, program, has_changed, time);
        for weir::Remark { function, span, message, is_missed, .. } in remarks {
            let _: (Span, String, bool) = (span, message, is_missed);
            said.push(function.to_string());
        }
    };
    weir::Optimizer::new(Level::O1).remarks(true).optimize_watched(&program, watch).unwrap();
    assert_eq!(said[0], "main");

    use TrapKind::*;
    let faults = [
        DivisionByZero,
        OutOfBounds,
        UseAfterFree,
        InvalidFree,
        InvalidAllocationSize,
        InvalidChar,
        AssertionFailed,
        RestrictViolated,
        MissingReturn,
    ];
    assert!(!faults.into_iter().any(TrapKind::is_limit));
    assert!([StackOverflow, OutOfMemory, StepLimit].into_iter().all(TrapKind::is_limit));

    use weir::ir::{BinOp::*, UnOp::*};
    for op in [
        Add, Sub, Mul, Div, Rem, Shl, Shr, And, Or, Xor, Min, Max, Eq, Ne, Lt, Le, Gt, Ge, Below,
        UDiv, URem, FAdd, FSub, FMul, FDiv, FMin, FMax, FEq, FNe, FLt, FLe, FGt, FGe,
    ] {
        assert_eq!(weir::ir::BinOp::spelled(op.name()), Some(op));
    }
    for op in [
        Neg,
        Abs,
        Complement,
        Not,
        FNeg,
        FAbs,
        Sqrt,
        IntToFloat,
        FloatToInt,
        IntToChar,
        CharToInt,
        BoolToInt,
        FloatToBits,
        BitsToFloat,
    ] {
        assert_eq!(weir::ir::UnOp::named(op.name()), Some(op));
    }
    let ops = [
        Op::Nop,
        Op::Undef,
        Op::Copy,
        Op::Alloc,
        Op::New,
        Op::Free,
        Op::PtrAdd,
        Op::Len,
        Op::Load,
        Op::Store,
        Op::Call(program.main().unwrap()),
        Op::Print,
        Op::Assert,
        Op::Restrict,
    ];
    assert_eq!(
        ops.map(Op::name).join(" "),
        "nop undef id alloc new free ptradd len load store call print assert restrict"
    );
    use weir::Format;
    let formats = ["p.weir", "p.tac", "p.bril", "p.json", "p.dot"]
        .map(|name| Format::from_extension(name.as_ref()).unwrap());
    assert_eq!(formats, [Format::Weir, Format::Tac, Format::Bril, Format::BrilJson, Format::Dot]);
}
