//! The table of value numbering: which number each variable holds, and which number each
//! expression has. Both maps are scoped, so a walk can take back what a block has added.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};
use weir_analysis::DenseScopedMap;
use weir_ir::algebra::Values;
use weir_ir::{BinOp, Function, Op, Operand, Type, Var};

/// How many variables are remembered as holding one value.
const MOST_HOLDERS: usize = 4;

/// The number of a value that is not a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Number(u32);
entity_impl!(Number, "#");

/// A value number. A constant is its own.
pub(super) type Numbered = Operand<Number>;

/// An operation on value numbers.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Expression {
    pub(super) op: Op,
    pub(super) operands: SmallVec<[Numbered; 3]>,
}

/// An expression's position among all that were seen. Each is stored once, and known by this.
#[derive(Clone, Copy, PartialEq, Eq)]
struct ExpressionId(u32);
entity_impl!(ExpressionId);

impl Expression {
    /// One spelling for `a + b` and `b + a`, for `a < b` and `b > a`, and for `a - 1` and `a + -1`.
    pub(super) fn canonical(self) -> Expression {
        let (Op::Binary(op), &[left, right]) = (self.op, self.operands.as_slice()) else {
            return self;
        };
        if op == BinOp::Sub
            && let Some(constant) = right.as_int()
        {
            let operands = smallvec![left, Operand::int(constant.wrapping_neg())];
            return Expression { op: BinOp::Add.into(), operands };
        }
        match op.swapped() {
            Some(swapped) if right < left => {
                Expression { op: swapped.into(), operands: smallvec![right, left] }
            }
            _ => self,
        }
    }
}

/// What is known about a number. This stays true after its scope is left.
struct Entry {
    ty: Type,
    /// The variable for which the number was made.
    first_holder: Var,
    /// What first computed it.
    expression: Option<ExpressionId>,
    /// Variables that were given this value. Each may have been overwritten since.
    holders: SmallVec<[Var; 2]>,
}

pub(super) struct Table {
    entries: PrimaryMap<Number, Entry>,
    variables: DenseScopedMap<Var, Numbered>,
    expressions: DenseScopedMap<ExpressionId, Numbered>,
    /// Every expression that was seen, on any path.
    spellings: IndexSet<Expression, FxBuildHasher>,
}

impl Table {
    pub(super) fn new(func: &Function) -> Table {
        let size = func.size();
        Table {
            entries: PrimaryMap::with_capacity(size),
            variables: DenseScopedMap::with_capacity(func.vars.len()),
            expressions: DenseScopedMap::with_capacity(size / 2),
            spellings: IndexSet::with_capacity_and_hasher(size / 2, FxBuildHasher),
        }
    }

    pub(super) fn enter_scope(&mut self) {
        self.variables.enter_scope();
        self.expressions.enter_scope();
    }

    pub(super) fn leave_scope(&mut self) {
        self.variables.leave_scope();
        self.expressions.leave_scope();
    }

    /// Every number that was handed out, in order.
    pub(super) fn numbers(&self) -> impl ExactSizeIterator<Item = Number> {
        self.entries.keys()
    }

    /// A new number for a value about which nothing is known, and which `var` is about to hold.
    pub(super) fn new_value(&mut self, func: &Function, var: Var) -> Numbered {
        self.new_entry(func, var, None)
    }

    /// A new number for the result of `expression`, which `var` is about to hold.
    pub(super) fn new_result(
        &mut self,
        func: &Function,
        var: Var,
        expression: Expression,
    ) -> Numbered {
        let expression = self.id_of(expression);
        let value = self.new_entry(func, var, Some(expression));
        self.expressions.insert(expression, value);
        value
    }

    fn new_entry(
        &mut self,
        func: &Function,
        var: Var,
        expression: Option<ExpressionId>,
    ) -> Numbered {
        let ty = func.type_of(var);
        let entry = Entry { ty, first_holder: var, expression, holders: SmallVec::new() };
        Operand::Var(self.entries.push(entry))
    }

    fn id_of(&mut self, expression: Expression) -> ExpressionId {
        let (position, _) = self.spellings.insert_full(expression);
        ExpressionId::new(position)
    }

    /// Enters an instruction that has no result, such as an `assert`.
    pub(super) fn note_passed(&mut self, check: Expression) {
        let check = self.id_of(check);
        self.expressions.insert(check, Operand::bool(true));
    }

    pub(super) fn look_up(&self, expression: &Expression) -> Option<Numbered> {
        let id = ExpressionId::new(self.spellings.get_index_of(expression)?);
        self.expressions.get(&id).copied()
    }

    /// The value that `var` holds, if it has been seen on this path.
    pub(super) fn value_in(&self, var: Var) -> Option<Numbered> {
        self.variables.get(&var).copied()
    }

    /// The number of `operand`, if it is a constant or has been seen on this path.
    pub(super) fn known_number(&self, operand: Operand) -> Option<Numbered> {
        match operand {
            Operand::Var(var) => self.value_in(var),
            Operand::Const(constant) => Some(constant.into()),
        }
    }

    /// The number of `operand`. A variable that is read before it is assigned gets a new one.
    pub(super) fn number_of(&mut self, func: &Function, operand: Operand) -> Numbered {
        match operand {
            Operand::Const(constant) => constant.into(),
            Operand::Var(var) => self.value_in(var).unwrap_or_else(|| {
                let value = self.new_value(func, var);
                self.assign(var, value);
                value
            }),
        }
    }

    /// Takes note that `var` now holds `value`.
    pub(super) fn assign(&mut self, var: Var, value: Numbered) {
        self.variables.insert(var, value);
        let Operand::Var(number) = value else { return };
        let holders = &mut self.entries[number].holders;
        if holders.len() == MOST_HOLDERS {
            holders.retain(|holder| self.variables.get(holder) == Some(&value));
        }
        if holders.len() < MOST_HOLDERS && !holders.contains(&var) {
            holders.push(var);
        }
    }

    /// An operand that has `value` now: the constant, or the first variable that still holds it.
    pub(super) fn holder(&self, value: Numbered) -> Option<Operand> {
        match value {
            Operand::Const(constant) => Some(constant.into()),
            Operand::Var(number) => {
                let mut holders = self.entries[number].holders.iter().copied();
                holders.find(|&holder| self.value_in(holder) == Some(value)).map(Operand::Var)
            }
        }
    }

    /// An operand that has had `value` at some time.
    pub(super) fn first_holder(&self, value: Numbered) -> Operand {
        match value {
            Operand::Const(constant) => constant.into(),
            Operand::Var(number) => self.entries[number].first_holder.into(),
        }
    }

    /// The operands of `value`, if it is the result of `op`.
    pub(super) fn operands(&self, value: Numbered, op: impl Into<Op>) -> Option<&[Numbered]> {
        let (own, operands) = self.definition(value.var()?)?;
        (own == op.into()).then_some(operands)
    }
}

impl Values<Number> for Table {
    fn type_of(&self, value: Numbered) -> Type {
        match value {
            Operand::Var(number) => self.entries[number].ty,
            Operand::Const(constant) => constant.ty(),
        }
    }

    fn definition(&self, number: Number) -> Option<(Op, &[Numbered])> {
        let expression = &self.spellings[self.entries[number].expression?.index()];
        Some((expression.op, &expression.operands))
    }
}
