//! Turns a listing into IR: names become ids, and instructions fall into blocks.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_ir::{
    Block, Edge, EntityRef, FuncId, Function, Inst, Op, Operand, Program, Span, Symbol, Terminator,
    Type, Value, Var,
};

use super::infer::{Surroundings, Types, infer, overload};
use super::{
    Arg, Ident, Instruction, Item, Listing, Literal, Notation, Operation, Routine, Target, mend,
    phi, shadow, starts_instruction,
};
use crate::{Diagnostic, Parsed, Read};

type Callees<'a> = FxHashMap<&'a str, (FuncId, &'a Routine)>;

/// What becomes of free variables, unknown functions and types that do not agree.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Typing {
    /// They are errors.
    Checked,
    /// They pass, and the result is fit only for analysis.
    Lenient,
}

pub(crate) fn resolve(mut listing: Listing, typing: Typing) -> Result<Parsed, Vec<Diagnostic>> {
    let mut errors = misnamed_parts(&listing);
    if listing.notation == Notation::Bril {
        for routine in &mut listing.functions {
            shadow::lower(routine);
        }
        let mut phi_errors = Vec::new();
        phi::lower(&mut listing, &mut phi_errors);
        if !phi_errors.is_empty() {
            return Err(errors.into_iter().chain(phi_errors).collect());
        }
    }
    if typing == Typing::Lenient {
        mend::declare_missing(&mut listing);
    }
    let mut callees = Callees::default();
    for (index, routine) in listing.functions.iter().enumerate() {
        callees.insert(&routine.name.text, (FuncId::new(index), routine));
    }
    let mut parsed = Parsed::new(Program::new(listing.dialect));
    parsed.program.declarations = listing.declarations.clone();
    let around = Surroundings::of(&listing);
    for routine in &listing.functions {
        let mut conflicts = Vec::new();
        let types = infer(routine, &around, &mut conflicts);
        if typing == Typing::Checked {
            errors.append(&mut conflicts);
        }
        let mut resolver = Resolver {
            func: Function::new(
                routine.name.text.as_str().into(),
                routine.result,
                routine.name.span,
            ),
            program: &mut parsed.program,
            callees: &callees,
            typing,
            types,
            assigned: FxHashSet::default(),
            labels: FxHashMap::default(),
            block: Block::ENTRY,
            reads: Vec::new(),
            errors: &mut errors,
        };
        resolver.routine(routine);
        let Resolver { func, reads, .. } = resolver;
        let id = parsed.program.functions.push(func);
        parsed.reads[id] = reads;
    }
    if errors.is_empty() { Ok(parsed) } else { Err(errors) }
}

/// The functions and labels that are defined twice. Not even a run could tell which is meant.
pub(super) fn misnamed_parts(listing: &Listing) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    let mut functions = FxHashMap::default();
    for routine in &listing.functions {
        let Ident { text, span } = &routine.name;
        if let Some(first) = functions.insert(text, *span) {
            errors.push(Diagnostic::duplicate("function", text, *span, first));
        }
        let mut labels = FxHashMap::default();
        for Ident { text, span } in routine.items.iter().filter_map(|(item, _)| item.label()) {
            if let Some(first) = labels.insert(text, *span) {
                errors.push(Diagnostic::duplicate("label", text, *span, first));
            }
        }
    }
    errors
}

struct Resolver<'a, 'r> {
    func: Function,
    program: &'r mut Program,
    callees: &'r Callees<'a>,
    typing: Typing,
    /// A variable's position here is its id.
    types: Types<'a>,
    assigned: FxHashSet<&'a str>,
    labels: FxHashMap<&'a str, Block>,
    block: Block,
    reads: Vec<Read>,
    errors: &'r mut Vec<Diagnostic>,
}

impl<'a> Resolver<'a, '_> {
    fn routine(&mut self, routine: &'a Routine) {
        for (&name, &(ty, _)) in &self.types {
            self.func.add_var((!name.is_empty()).then(|| name.into()), ty);
        }
        self.func.params = self.params(&routine.params);
        self.func.is_external = routine.is_external;
        let homes = self.form_blocks(routine);
        for ((item, span), block) in routine.items.iter().zip(homes) {
            self.block = block;
            let terminator = match item {
                Item::Label(..) | Item::Declare(..) => continue,
                Item::Set(..) => unreachable!("`shadow::lower` has replaced it"),
                Item::Inst(inst) => {
                    let inst = self.instruction(inst, *span);
                    self.func[block].insts.extend(inst);
                    continue;
                }
                Item::Jump(target) => Terminator::Jump(self.edge(target)),
                Item::Branch(condition, yes, no) => {
                    let condition = self.operand(condition, None);
                    let yes = self.edge(yes);
                    let next = || Block::new(block.index() + 1).into();
                    Terminator::Branch(
                        condition,
                        [yes, no.as_ref().map_or_else(next, |no| self.edge(no))],
                    )
                }
                Item::Return(value) => {
                    Terminator::Return(value.as_ref().map(|value| self.operand(value, None)))
                }
                Item::Trap => Terminator::MissingReturn,
            };
            let data = &mut self.func[block];
            data.terminator = terminator;
            data.span = *span;
            data.spelled_out = true;
        }
    }

    /// Creates the blocks, each falling through to the next, and gives the block of every item.
    fn form_blocks(&mut self, routine: &'a Routine) -> Vec<Block> {
        let mut homes = Vec::new();
        let mut current = Block::ENTRY;
        let mut is_open = false;
        let mut must_go_on = true;
        for (item, span) in &routine.items {
            match item {
                Item::Declare(..) => {}
                Item::Label(name, params) => {
                    current = self.open_block(Some(name), *span);
                    self.func[current].params = self.params(params);
                    self.labels.insert(&name.text, current);
                    is_open = true;
                    must_go_on = false;
                }
                _ => {
                    if !is_open {
                        current = self.open_block(None, *span);
                    }
                    if let Item::Inst(Instruction { dest: Some((name, _)), .. }) = item {
                        self.assigned.insert(&name.text);
                    }
                    is_open = matches!(item, Item::Inst(_));
                    must_go_on = matches!(item, Item::Branch(_, _, None));
                }
            }
            homes.push(current);
        }
        if must_go_on {
            current = self.open_block(None, routine.end);
        }
        self.func[current].span = routine.end;
        self.func[current].terminator = match routine.result {
            None if !routine.is_external => Terminator::Return(None),
            _ => Terminator::MissingReturn,
        };
        homes
    }

    fn open_block(&mut self, label: Option<&Ident>, span: Span) -> Block {
        let next = Block::new(self.func.blocks.len() + 1);
        let label = label.map(|label| label.text.as_str().into());
        self.func.add_block(label, Terminator::Jump(next.into()), span)
    }

    fn params(&mut self, params: &[(Ident, Type)]) -> Vec<Var> {
        params.iter().filter_map(|(name, _)| self.lookup(name)).collect()
    }

    fn lookup(&self, name: &Ident) -> Option<Var> {
        self.types.get_index_of(&*name.text).map(Var::new)
    }

    fn instruction(&mut self, inst: &Instruction, span: Span) -> Option<Inst> {
        let errors = self.errors.len();
        let reads = self.reads.len();
        let dest = inst.dest.as_ref().and_then(|(name, _)| self.lookup(name));
        let dest_type = dest.map(|dest| self.func.type_of(dest));
        let args: Vec<Operand> = inst.args.iter().map(|arg| self.operand(arg, dest_type)).collect();
        let mut types = args.iter().map(|&arg| self.func.type_of(arg));
        let is_checked = self.typing == Typing::Checked;
        let op = match &inst.operation {
            _ if self.errors.len() > errors => return None,
            Operation::Overloaded(op) => overload(*op, types.next()),
            Operation::Typed(op, name, wanted) => match types.find(|ty| ty != wanted) {
                Some(found) if is_checked && self.reads.len() - reads == args.len() => {
                    let message = format!("`{name}` takes `{wanted}`, but is given `{found}`");
                    return self.fail(Diagnostic::error(span, message));
                }
                _ => *op,
            },
            Operation::Shadow => {
                self.reads.truncate(reads);
                Op::Copy
            }
            Operation::Get | Operation::Phi(_) => unreachable!("these have been lowered"),
            Operation::Table(literal) => self.table(literal, dest_type, span)?,
            Operation::Call { callee: Ident { text, span }, may_discard } => {
                match self.callees.get(&**text) {
                    None => {
                        return self.fail(Diagnostic::unknown(
                            "function",
                            text,
                            *span,
                            self.callees.keys().copied(),
                        ));
                    }
                    Some((_, callee))
                        if is_checked
                            && callee.result.is_some()
                            && inst.dest.is_none()
                            && !may_discard =>
                    {
                        let message =
                            format!("`{text}` returns a value, which needs a destination");
                        return self.fail(Diagnostic::error(*span, message));
                    }
                    Some(&(id, _)) => Op::Call(id),
                }
            }
        };
        if let (Some((name, _)), None) = (&inst.dest, dest) {
            let error =
                Diagnostic::error(name.span, format!("cannot infer the type of `{}`", name.text));
            let ty = if op.is_allocation() { "[int]` or `ptr<int>" } else { "int" };
            return self.fail(error.help(format!("state it after a colon, such as `{ty}`")));
        }
        Some(Inst::new(op, dest, &args, span))
    }

    fn table(&mut self, literal: &Literal, dest_type: Option<Type>, span: Span) -> Option<Op> {
        let Some(ty) = dest_type else {
            let error = Diagnostic::error(span, "a table needs a destination of a known type");
            return self.fail(error.help("write it as in `p: [int] = [1, 2]`"));
        };
        match literal.table(ty) {
            Some(table) => Some(Op::Table(self.program.add_table(table))),
            None => self.fail(Diagnostic::error(span, format!("this table is no `{ty}`"))),
        }
    }

    /// `dest_type` settles the type of a numeral, which stands only in a copy.
    fn operand(&mut self, arg: &Arg, dest_type: Option<Type>) -> Operand {
        let name = match arg {
            Arg::Value(value) => return (*value).into(),
            Arg::Numeral(numeral) => {
                let value = match numeral.value(dest_type) {
                    Err(_) if self.typing == Typing::Lenient => numeral.value(None),
                    value => value,
                };
                let value = value.map_err(|error| self.errors.push(error));
                return value.unwrap_or(Value::zero(Type::INT)).into();
            }
            Arg::Text(text) => return self.program.add_string(text).into(),
            Arg::Name(name) => name,
        };
        let Some(var) = self.lookup(name) else {
            // An assigned variable without a type is reported at its assignment.
            if !self.assigned.contains(&*name.text) {
                let known = self.types.keys().copied();
                let mut error = Diagnostic::unknown("variable", &name.text, name.span, known);
                if starts_instruction(&name.text) {
                    error =
                        error.help("if this starts an instruction, end the one before with `;`");
                } else if self.program.declarations.global(Symbol::new(&name.text)).is_some() {
                    error = error.help(format!("load the global first: `x = @{}`", name.text));
                }
                self.errors.push(error);
            }
            return Value::zero(Type::INT).into();
        };
        let index = self.func[self.block].insts.len();
        self.reads.push(Read { var, block: self.block, index, span: name.span });
        var.into()
    }

    fn edge(&mut self, target: &Target) -> Edge {
        let Ident { text, span } = &target.label;
        let to = self.labels.get(&**text).copied().unwrap_or_else(|| {
            self.errors.push(Diagnostic::unknown(
                "label",
                text,
                *span,
                self.labels.keys().copied(),
            ));
            Block::ENTRY
        });
        let reads = self.reads.len();
        let args = target.args.iter().map(|arg| self.operand(arg, None)).collect();
        if target.feeds_phis {
            self.reads.truncate(reads);
        }
        Edge { to, args }
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.errors.push(error);
        None
    }
}
