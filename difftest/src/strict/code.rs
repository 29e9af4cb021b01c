//! Prepares a listing for running: names become positions. There is one step for each item, so a
//! step's position is its item's. An item that makes no sense becomes a step that faults.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use weir_frontend::listing::{Arg, Ident, Instruction, Item, Listing, Operation, Routine, Target};
use weir_ir::{BinOp, Op, Program, Table, Type, UnOp};

use super::content::Datum;

/// The position of a variable in its function's frame.
pub(super) type Slot = usize;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Slot(Slot),
    Constant(Datum),
}

pub(super) enum Step {
    /// A declaration. Like a label and the end, it is not counted.
    Skip,
    /// Reads the operands of all the `phi`s that follow.
    Label(Vec<Phi>),
    End,
    Nop,
    Undef(Slot),
    /// Also `set` and `get`, whose other side is a slot of its own.
    Copy(Slot, Operand),
    /// Takes over what the label has read, even if that was nothing.
    Phi {
        dest: Slot,
        incoming: Slot,
    },
    Unary {
        dest: Slot,
        op: UnOp,
        operand: Operand,
    },
    /// Bril's opcodes say which type they take.
    Binary {
        dest: Slot,
        op: BinOp,
        takes: Option<Type>,
        left: Operand,
        right: Operand,
    },
    /// `alloc`, or `new`.
    Allocate {
        dest: Slot,
        op: Op,
        ty: Type,
        count: Operand,
    },
    Table(Slot, Table),
    Free(Operand),
    PtrAdd {
        dest: Slot,
        pointer: Operand,
        cells: Operand,
    },
    Len(Slot, Operand),
    Load {
        dest: Slot,
        pointer: Operand,
        index: Operand,
    },
    Store {
        pointer: Operand,
        index: Operand,
        value: Operand,
    },
    Print(Vec<Operand>),
    /// An operation on a struct or a global, or one of text or input.
    Other {
        dest: Slot,
        op: Op,
        args: Vec<Operand>,
    },
    Assert(Operand),
    Restrict(Operand, Operand),
    Call {
        dest: Option<Slot>,
        callee: usize,
        args: Vec<Operand>,
    },
    Return(Option<Operand>),
    MissingReturn,
    Jump(Edge),
    Branch(Operand, Box<[Edge; 2]>),
    Invalid(String),
}

pub(super) struct Phi {
    pub(super) incoming: Slot,
    /// The operand for each label that control may come from, by that label's position.
    pub(super) operands: Vec<(usize, Operand)>,
}

pub(super) enum Edge {
    To {
        step: usize,
        moves: Vec<(Slot, Operand)>,
    },
    /// A label that does not exist, which is wrong only if the edge is taken.
    Missing(String),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Variable<'a> {
    Named(&'a str),
    /// Between `set` and `get`.
    Shadow(&'a str),
    /// Between a label and the `phi` at this position.
    Incoming(usize),
    /// Takes the results that have no destination.
    Discarded,
}

pub(super) struct Function<'a> {
    pub(super) routine: &'a Routine,
    pub(super) steps: Vec<Step>,
    pub(super) params: Vec<(Slot, Type)>,
    /// A variable's position here is its slot. A lenient run needs the type to make a zero.
    pub(super) variables: IndexMap<Variable<'a>, Option<Type>, FxBuildHasher>,
}

pub(super) struct Code<'a> {
    pub(super) functions: Vec<Function<'a>>,
    /// A program without functions, which has the declarations, the dialect and the strings.
    pub(super) texts: Program,
}

impl<'a> Code<'a> {
    pub(super) fn new(listing: &'a Listing) -> Code<'a> {
        let mut texts = Program::new(listing.dialect);
        texts.declarations = listing.declarations.clone();
        let names = listing.functions.iter().map(|routine| routine.name.text.as_str());
        let callees = names.zip(0..).collect();
        let mut functions = Vec::new();
        for routine in &listing.functions {
            let mut labels = FxHashMap::default();
            for (position, (item, _)) in routine.items.iter().enumerate() {
                labels.extend(item.label().map(|label| (label.text.as_str(), position)));
            }
            let function = Function {
                routine,
                steps: Vec::new(),
                params: Vec::new(),
                variables: IndexMap::default(),
            };
            let preparer = Preparer {
                listing,
                callees: &callees,
                labels,
                last_label: None,
                texts: &mut texts,
                function,
            };
            functions.push(preparer.finish());
        }
        Code { functions, texts }
    }
}

struct Preparer<'a, 'p> {
    listing: &'a Listing,
    callees: &'p FxHashMap<&'a str, usize>,
    labels: FxHashMap<&'a str, usize>,
    last_label: Option<usize>,
    texts: &'p mut Program,
    function: Function<'a>,
}

/// The error says why an instruction is invalid.
type Prepared<T> = Result<T, String>;

impl<'a> Preparer<'a, '_> {
    fn finish(mut self) -> Function<'a> {
        let routine = self.function.routine;
        for (name, ty) in &routine.params {
            let slot = self.named(name, Some(*ty));
            self.function.params.push((slot, *ty));
        }
        for (item, _) in &routine.items {
            let step = self.item(item).unwrap_or_else(Step::Invalid);
            self.function.steps.push(step);
        }
        self.function.steps.push(Step::End);
        self.function
    }

    fn item(&mut self, item: &'a Item) -> Prepared<Step> {
        Ok(match item {
            Item::Label(..) => {
                self.last_label = Some(self.function.steps.len());
                Step::Label(Vec::new())
            }
            Item::Declare(name, ty) => {
                self.named(name, Some(*ty));
                Step::Skip
            }
            Item::Inst(inst) => self.instruction(inst)?,
            Item::Set(name, value) => Step::Copy(
                self.slot(Variable::Shadow(&name.text), None),
                self.operand(value, None)?,
            ),
            Item::Jump(target) => Step::Jump(self.edge(target)?),
            Item::Branch(condition, yes, no) => {
                let onward = Edge::To { step: self.function.steps.len() + 1, moves: Vec::new() };
                let no = no.as_ref().map_or(Ok(onward), |no| self.edge(no))?;
                Step::Branch(self.operand(condition, None)?, Box::new([self.edge(yes)?, no]))
            }
            Item::Return(Some(value)) => Step::Return(Some(self.operand(value, None)?)),
            Item::Return(None) => Step::Return(None),
            Item::Trap => Step::MissingReturn,
        })
    }

    fn instruction(&mut self, inst: &'a Instruction) -> Prepared<Step> {
        let ty = inst.ty();
        let dest = inst.dest.as_ref().map(|(name, _)| self.named(name, ty));
        let args = inst.args.iter().map(|arg| self.operand(arg, ty));
        let args: Vec<Operand> = args.collect::<Prepared<_>>()?;
        match (&inst.operation, dest.zip(inst.dest.as_ref())) {
            (Operation::Overloaded(op), _) => self.operation(*op, None, dest, ty, &args),
            (Operation::Typed(op, _, takes), _) => {
                self.operation(*op, Some(*takes), dest, ty, &args)
            }
            (Operation::Call { callee, may_discard }, _) => {
                let name = &callee.text;
                let callee = self.callees.get(name.as_str()).copied();
                let callee = callee.ok_or_else(|| format!("cannot find function `{name}`"))?;
                match (self.listing.functions[callee].result, dest) {
                    (Some(_), None) if !may_discard => {
                        Err(format!("`{name}` returns a value, which needs a destination"))
                    }
                    (result, Some(_)) if result.is_none() || ty.is_some() && ty != result => {
                        Err(format!("`{name}` returns no value of this destination's type"))
                    }
                    _ => Ok(Step::Call { dest, callee, args }),
                }
            }
            (Operation::Get, Some((dest, (name, _)))) => {
                Ok(Step::Copy(dest, Operand::Slot(self.slot(Variable::Shadow(&name.text), ty))))
            }
            (Operation::Phi(labels), Some((dest, _))) => self.phi(dest, labels, args),
            (Operation::Table(literal), Some((dest, _))) => {
                let table = ty.and_then(|ty| literal.table(ty));
                Ok(Step::Table(dest, table.ok_or("the table does not fit its type")?))
            }
            _ => Err("it needs a destination".to_owned()),
        }
    }

    fn phi(&mut self, dest: Slot, labels: &[Ident], args: Vec<Operand>) -> Prepared<Step> {
        let own_label = self.last_label.ok_or("a `phi` must come after a label")?;
        let incoming = self.slot(Variable::Incoming(self.function.steps.len()), None);
        // A label that does not exist is one from which control never comes.
        let positions = labels.iter().map(|label| self.labels.get(label.text.as_str()).copied());
        let operands = positions.zip(args).filter_map(|(from, arg)| Some((from?, arg))).collect();
        if let Step::Label(phis) = &mut self.function.steps[own_label] {
            phis.push(Phi { incoming, operands });
        }
        Ok(Step::Phi { dest, incoming })
    }

    fn edge(&mut self, target: &'a Target) -> Prepared<Edge> {
        let name = &target.label.text;
        let Some(&step) = self.labels.get(name.as_str()) else {
            return Ok(Edge::Missing(format!("cannot find label `{name}`")));
        };
        let (label, _) = &self.function.routine.items[step];
        let mut moves = Vec::new();
        for ((param, ty), arg) in label.defs().into_iter().zip(&target.args) {
            moves.push((self.named(param, ty), self.operand(arg, None)?));
        }
        Ok(Edge::To { step, moves })
    }

    /// `dest_type` settles the type of a numeral.
    fn operand(&mut self, arg: &'a Arg, dest_type: Option<Type>) -> Prepared<Operand> {
        let value = match arg {
            Arg::Name(name) => return Ok(Operand::Slot(self.named(name, None))),
            Arg::Value(value) => *value,
            Arg::Numeral(numeral) => numeral.value(dest_type).map_err(|error| error.message)?,
            Arg::Text(text) => self.texts.add_string(text),
        };
        Ok(Operand::Constant(value.into()))
    }

    fn named(&mut self, name: &'a Ident, ty: Option<Type>) -> Slot {
        self.slot(Variable::Named(&name.text), ty)
    }

    fn slot(&mut self, variable: Variable<'a>, ty: Option<Type>) -> Slot {
        let entry = self.function.variables.entry(variable);
        let slot = entry.index();
        let known = entry.or_default();
        *known = known.or(ty);
        slot
    }

    /// The step for `op`, whose destination has the type `ty`.
    fn operation(
        &mut self,
        op: Op,
        takes: Option<Type>,
        dest: Option<Slot>,
        ty: Option<Type>,
        args: &[Operand],
    ) -> Prepared<Step> {
        let effect = match (op, args) {
            (Op::Nop, []) => Some(Step::Nop),
            (Op::Free, &[pointer]) => Some(Step::Free(pointer)),
            (Op::Store, &[pointer, index, value]) => Some(Step::Store { pointer, index, value }),
            (Op::Print, _) => Some(Step::Print(args.to_vec())),
            (Op::Assert, &[condition]) => Some(Step::Assert(condition)),
            (Op::Restrict, &[first, second]) => Some(Step::Restrict(first, second)),
            _ => None,
        };
        match effect {
            Some(_) if dest.is_some() => return Err(format!("`{}` has no result", op.name())),
            Some(step) => return Ok(step),
            None => {}
        }
        let dest = dest.unwrap_or_else(|| self.slot(Variable::Discarded, None));
        Ok(match (op, args) {
            (Op::Undef, []) => Step::Undef(dest),
            (Op::Copy, &[source]) => Step::Copy(dest, source),
            (Op::Unary(op), &[operand]) => Step::Unary { dest, op, operand },
            (Op::Binary(op), &[left, right]) => Step::Binary { dest, op, takes, left, right },
            (Op::Alloc | Op::New, &[count]) => {
                Step::Allocate { dest, op, ty: ty.ok_or("an allocation needs a type")?, count }
            }
            (Op::PtrAdd, &[pointer, cells]) => Step::PtrAdd { dest, pointer, cells },
            (Op::Len, &[pointer]) => Step::Len(dest, pointer),
            (Op::Load, &[pointer, index]) => Step::Load { dest, pointer, index },
            _ if is_beyond_bril(op) => Step::Other { dest, op, args: args.to_vec() },
            _ => return Err(format!("`{}` cannot take these operands", op.name())),
        })
    }
}

/// Only three-address code has these operations, and that is valid before it gets here.
fn is_beyond_bril(op: Op) -> bool {
    op.is_input()
        || op.field().or(op.global()).is_some()
        || matches!(op, Op::Construct(_) | Op::Put | Op::PutText | Op::Text)
}
