//! Writes a fragment as a function of the IR, beside an external function for each that it calls.

use rustc_hash::FxHashMap;
use weir_ir::{
    BinOp, Block, FuncId, Function, Inst, Name, Op, Operand, Program, SecondaryMap, Span,
    Terminator, Type, UnOp, Unique, Value, Var,
};

use super::blocks::Layout;
use super::syntax::{Action, Fragment, Quad, Statement, Target, Transfer};
use super::{Purpose, inputs, types};
use crate::Diagnostic;
use crate::listing::overload;

/// `main` takes only scalars, so a fragment with an array among its inputs has the second name.
const NAMES: [&str; 2] = ["main", "fragment"];

pub(super) fn lower(
    mut fragment: Fragment,
    layout: &Layout,
    purpose: Purpose<'_>,
) -> Result<Program, Vec<Diagnostic>> {
    let types = types::infer(&fragment);
    let start = fragment.statements.first().map_or_else(Span::default, |first| first.span);
    let end = fragment.statements.last().map_or(start, |last| last.span).end as usize;
    let mut func = Function::new(NAMES[0].into(), types.result, start);
    for (var, name) in &fragment.names {
        func.add_var(name.clone(), types.vars[var].unwrap_or(Type::INT));
    }
    let live_out = live_out(&fragment, &func, purpose)?;
    let mut program = std::mem::take(&mut fragment.program);
    // The fragment comes first, and takes this place when it is complete.
    let id = program.functions.push(func.clone());
    let mut lowering = Lowering {
        program,
        func,
        layout,
        purpose,
        live_out,
        externals: FxHashMap::default(),
        function_names: Unique::default(),
        aliases: SecondaryMap::new(),
        block: Block::ENTRY,
        span: start,
    };
    for name in NAMES {
        lowering.function_names.claim(name);
    }
    for extent in layout.blocks.values() {
        lowering.block(&extent.name, &fragment.statements[extent.statements.clone()]);
    }
    lowering.span = Span::new(end, end);
    lowering.finish();

    let Lowering { mut program, mut func, .. } = lowering;
    func.params = inputs::inputs(&func);
    inputs::keep_apart(&mut func, &fragment.restricted)?;
    if func.params.iter().any(|&param| func.type_of(param).is_pointer()) {
        func.name = NAMES[1].into();
    }
    program.functions[id] = func;
    Ok(program)
}

/// The variables that the fragment prints at its end.
fn live_out(
    fragment: &Fragment,
    func: &Function,
    purpose: Purpose<'_>,
) -> Result<Vec<Var>, Vec<Diagnostic>> {
    let named = || func.vars.iter().filter_map(|(var, data)| Some((var, data.name.as_deref()?)));
    match purpose {
        Purpose::Analysis => Ok(Vec::new()),
        Purpose::Optimization { live_out: Some(names) } => {
            let find = |name: &String| {
                let found = named().find(|&(_, own)| own == name).map(|(var, _)| var);
                let known = named().map(|(_, name)| name);
                found.ok_or_else(|| {
                    vec![Diagnostic::unknown("live-out variable", name, func.span, known)]
                })
            };
            names.iter().map(find).collect()
        }
        // What is never assigned cannot be lost.
        Purpose::Optimization { live_out: None } => {
            let mut is_assigned = SecondaryMap::<Var, bool>::new();
            let quads = fragment.statements.iter().flat_map(|statement| &statement.quads);
            for dest in quads.filter_map(|quad| quad.dest) {
                is_assigned[dest] = true;
            }
            let kept = named().filter(|&(var, name)| is_assigned[var] && !is_temporary(name));
            Ok(kept.map(|(var, _)| var).collect())
        }
    }
}

/// Whether the name is like `t1`, `T2`, `_t3`, `t₄` or `tmp5`.
fn is_temporary(name: &str) -> bool {
    let stem = name.trim_end_matches(char::is_numeric);
    let letters = stem.trim_matches(['_', '$']).to_ascii_lowercase();
    stem.len() < name.len() && matches!(letters.as_str(), "t" | "tmp" | "temp")
}

/// An external function is known by its name and its types, since calls need not agree.
#[derive(PartialEq, Eq, Hash)]
struct Signature {
    name: Name,
    params: Vec<Type>,
    result: Option<Type>,
}

struct Lowering<'a> {
    program: Program,
    func: Function,
    layout: &'a Layout,
    purpose: Purpose<'a>,
    live_out: Vec<Var>,
    externals: FxHashMap<Signature, FuncId>,
    function_names: Unique,
    /// The temporaries that turned out to need no instruction, with what stands in their place.
    aliases: SecondaryMap<Var, Option<Operand>>,
    /// Where instructions go, and the statement that they belong to.
    block: Block,
    span: Span,
}

impl Lowering<'_> {
    fn block(&mut self, name: &str, statements: &[Statement]) {
        self.block = self.func.add_block(Some(name.into()), Terminator::Return(None), self.span);
        for statement in statements {
            self.span = statement.span;
            for quad in &statement.quads {
                self.quad(quad);
            }
        }
        let transfer = statements.last().map_or(&Transfer::Next, |last| &last.transfer);
        let terminator = self.terminator(transfer);
        let data = &mut self.func[self.block];
        data.terminator = terminator;
        data.span = self.span;
        data.spelled_out = !matches!(transfer, Transfer::Next);
    }

    fn terminator(&mut self, transfer: &Transfer) -> Terminator {
        let to = |target: &Target| self.layout.destination(self.block, target);
        let exit = self.layout.exit();
        match transfer {
            Transfer::Next if to(&Target::Next) != exit => {
                Terminator::Jump(to(&Target::Next).into())
            }
            Transfer::Next | Transfer::Halt if self.live_out.is_empty() => self.leave(None),
            Transfer::Next | Transfer::Halt => Terminator::Jump(exit.into()),
            Transfer::Goto(target) => Terminator::Jump(to(target).into()),
            Transfer::Branch(condition, targets) => {
                let edges = targets.each_ref().map(|target| to(target).into());
                Terminator::Branch(self.operand(*condition), edges)
            }
            // Variables end with the procedure, unless the user has said otherwise.
            Transfer::Return(value) => {
                if let Purpose::Optimization { live_out: Some(_) } = self.purpose {
                    self.show_live_out();
                }
                self.leave(*value)
            }
        }
    }

    /// If some path returns a value, the others return zero.
    fn leave(&self, value: Option<Operand>) -> Terminator {
        let value = value.map(|value| self.operand(value));
        let result = |ty: Type| value.map_or(Value::zero(ty).into(), |value| coerce(value, ty));
        Terminator::Return(self.func.result.map(result))
    }

    /// The exit is a block of its own, so that a local pass sees a block as the student does.
    fn finish(&mut self) {
        let exit = self.layout.exit();
        let mut terminators = self.func.blocks.values().map(|data| &data.terminator);
        if terminators.any(|terminator| terminator.successors().any(|next| next == exit)) {
            let name = self.layout.exit_name.as_str().into();
            self.block = self.func.add_block(Some(name), self.leave(None), self.span);
            self.show_live_out();
        }
    }

    /// A pointer cannot be printed, so an external function takes it.
    fn show_live_out(&mut self) {
        for var in self.live_out.clone() {
            if self.func.type_of(var).is_pointer() {
                self.call("live_out".into(), None, &[var.into()]);
            } else {
                let name = self.func.vars[var].name.as_deref().unwrap_or_default();
                let caption = self.program.add_string(&format!("{name} ="));
                self.emit(Op::Print, None, &[caption.into(), var.into()]);
            }
        }
    }

    fn quad(&mut self, quad: &Quad) {
        let mut args: Vec<Operand> = quad.args.iter().map(|&arg| self.operand(arg)).collect();
        match &quad.action {
            Action::Call(name) => self.call(name.clone(), quad.dest, &args),
            Action::Truth => self.truth(quad.dest, args[0]),
            Action::Op(op) => {
                self.fit_literals(*op, quad.dest, &mut args);
                self.operation(*op, quad.dest, args);
            }
        }
    }

    /// Gives each integer literal the type that its place demands.
    fn fit_literals(&self, op: Op, dest: Option<Var>, args: &mut [Operand]) {
        let dest_type = dest.map(|dest| self.func.type_of(dest));
        let mut types = args.iter().map(|&arg| self.func.type_of(arg));
        let (wanted, fitted) = match op {
            Op::Store => (types.next().and_then(Type::element), &mut args[2..]),
            Op::Binary(op) if op.is_comparison() => (types.find(|&ty| ty != Type::INT), args),
            Op::Binary(BinOp::And | BinOp::Or | BinOp::Xor) => (dest_type, args),
            Op::Binary(_) => (dest_type.filter(|&ty| ty == Type::FLOAT), args),
            Op::Copy | Op::Unary(UnOp::Neg | UnOp::Abs) => (dest_type, args),
            Op::Unary(op) => (Some(op.operand()), args),
            _ => return,
        };
        for arg in fitted {
            *arg = wanted.map_or(*arg, |ty| coerce(*arg, ty));
        }
    }

    /// The IR moves a pointer only by adding to it, so `4 + p` and `p - 4` are rewritten.
    fn operation(&mut self, mut op: Op, dest: Option<Var>, mut args: Vec<Operand>) {
        let is_pointer: Vec<bool> =
            args.iter().map(|&arg| self.func.type_of(arg).is_pointer()).collect();
        match (op, is_pointer.as_slice()) {
            (Op::Binary(BinOp::Add), [false, true]) => args.swap(0, 1),
            (Op::Binary(BinOp::Sub), [true, false]) => {
                op = BinOp::Add.into();
                args[1] = match args[1].as_int() {
                    Some(cells) => Operand::int(cells.wrapping_neg()),
                    None => self.temporary(UnOp::Neg.into(), args[1]),
                };
            }
            _ => {}
        }
        let first = args.first().map(|&arg| self.func.type_of(arg));
        self.emit(overload(op, first), dest, &args);
    }

    fn truth(&mut self, dest: Option<Var>, mut value: Operand) {
        let ty = self.func.type_of(value);
        if let Some(dest) = dest.filter(|_| ty == Type::BOOL) {
            self.aliases[dest] = Some(value);
            return;
        }
        // `x != 0` is not an expression that the student wrote. Reports leave out every expression
        // on a temporary, so this keeps it out of their tables.
        if self.purpose == Purpose::Analysis {
            value = self.temporary(Op::Copy, value);
        }
        self.emit(BinOp::Ne.overloaded(ty).into(), dest, &[value, Value::zero(ty).into()]);
    }

    fn call(&mut self, name: Name, dest: Option<Var>, args: &[Operand]) {
        // No variable can hold a string, so a callee never sees one.
        let args: Vec<Operand> =
            args.iter().copied().filter(|&arg| self.func.type_of(arg) != Type::STR).collect();
        let params = args.iter().map(|&arg| self.func.type_of(arg)).collect();
        let signature =
            Signature { name, params, result: dest.map(|dest| self.func.type_of(dest)) };
        let callee = *self.externals.entry(signature).or_insert_with_key(|signature| {
            let name = self.function_names.fresh(&signature.name).into();
            let external = Function::external(name, &signature.params, signature.result, self.span);
            self.program.functions.push(external)
        });
        self.emit(Op::Call(callee), dest, &args);
    }

    fn operand(&self, operand: Operand) -> Operand {
        operand.var().and_then(|var| self.aliases[var]).unwrap_or(operand)
    }

    /// A new temporary for `op operand`, which has the operand's type.
    fn temporary(&mut self, op: Op, operand: Operand) -> Operand {
        let dest = self.func.add_var(None, self.func.type_of(operand));
        self.emit(op, Some(dest), &[operand]);
        dest.into()
    }

    fn emit(&mut self, op: Op, dest: Option<Var>, args: &[Operand]) {
        self.func[self.block].insts.push(Inst::new(op, dest, args, self.span));
    }
}

/// An integer literal as a constant of type `ty`, where one has the same meaning.
fn coerce(operand: Operand, ty: Type) -> Operand {
    match (operand.as_int(), ty) {
        (Some(number), Type::FLOAT) => Value::from(number as f64).into(),
        (Some(number @ (0 | 1)), Type::BOOL) => Operand::bool(number == 1),
        (Some(0), _) if ty.is_pointer() => Value::zero(ty).into(),
        _ => operand,
    }
}
