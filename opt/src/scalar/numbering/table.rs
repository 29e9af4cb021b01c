//! The scoped table: which number each variable holds, and which number each expression has.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};
use weir_analysis::Origin;
use weir_ir::{BinOp, Function, Op, Operand, Type, UnOp, Value, Var};

/// How many variables are remembered as holding one value.
const MOST_HOLDERS: usize = 4;
/// How many parts of a condition are taken note of.
const MOST_ASSUMPTIONS: usize = 8;

/// A value that is not a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Number(u32);
entity_impl!(Number, "#");

/// A constant is its own number.
pub(super) type Num = Operand<Number>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Expr {
    pub(super) op: Op,
    pub(super) args: SmallVec<[Num; 3]>,
}

impl Expr {
    pub(super) fn binary(op: impl Into<Op>, left: Num, right: Num) -> Expr {
        Expr { op: op.into(), args: SmallVec::from_slice(&[left, right]) }
    }

    /// One spelling for all that differ by the order of operands, or by the sign of a constant.
    pub(super) fn canonical(self) -> Expr {
        let (Op::Binary(op), &[left, right]) = (self.op, self.args.as_slice()) else { return self };
        match (op.swapped(), right.as_int()) {
            (_, Some(constant)) if op == BinOp::Sub => {
                Expr::binary(BinOp::Add, left, Operand::int(constant.wrapping_neg()))
            }
            (Some(swapped), _) if right < left => Expr::binary(swapped, right, left),
            _ => self,
        }
    }
}

pub(super) struct Info {
    pub(super) ty: Type,
    pub(super) origin: Origin,
    /// The position in `exprs` of what first computed it. That lasts as long as the number is in
    /// use.
    expr: Option<u32>,
    /// Variables that were given this value. Each may have been overwritten since.
    holders: SmallVec<[Var; 2]>,
}

/// The orders that two values may still stand in, one bit each for less, equal and greater.
type Orders = u8;
const ANY_ORDER: Orders = 0b111;

fn orders(op: BinOp) -> Option<Orders> {
    let position = [BinOp::Gt, BinOp::Eq, BinOp::Ge, BinOp::Lt, BinOp::Ne, BinOp::Le]
        .iter()
        .position(|&other| other == op)?;
    Some(position as Orders + 1)
}

enum Undo {
    Var(Var, Option<Num>),
    Expr,
    Assumed(Number),
    Orders([Num; 2], Orders),
}

pub(super) struct Table {
    pub(super) infos: PrimaryMap<Number, Info>,
    vars: SecondaryMap<Var, Option<Num>>,
    /// In the order of insertion, so rolling back is popping.
    exprs: IndexMap<Expr, Num, FxBuildHasher>,
    /// What the branches on the current path have shown.
    assumed: SecondaryMap<Number, Option<Value>>,
    orders: FxHashMap<[Num; 2], Orders>,
    log: Vec<Undo>,
    /// How many numbers were handed out before the table was last empty.
    pub(super) first_of_scope: usize,
}

impl Table {
    pub(super) fn new(func: &Function) -> Table {
        let size = func.size();
        Table {
            infos: PrimaryMap::with_capacity(size),
            vars: SecondaryMap::with_capacity(func.vars.len()),
            exprs: IndexMap::with_capacity_and_hasher(size / 2, FxBuildHasher),
            assumed: SecondaryMap::new(),
            orders: FxHashMap::default(),
            log: Vec::with_capacity(size),
            first_of_scope: 0,
        }
    }

    pub(super) fn fresh(&mut self, ty: Type, origin: Origin, expr: Option<Expr>) -> Num {
        let value = Operand::Var(self.infos.next_key());
        let expr = expr.map(|expr| self.insert(expr, value));
        self.infos.push(Info { ty, origin, expr, holders: SmallVec::new() });
        value
    }

    pub(super) fn current(&self, var: Var) -> Option<Num> {
        self.vars[var]
    }

    pub(super) fn assign(&mut self, var: Var, value: Num) {
        self.log.push(Undo::Var(var, self.vars[var].replace(value)));
        let Operand::Var(number) = value else { return };
        let holders = &mut self.infos[number].holders;
        if holders.len() == MOST_HOLDERS {
            holders.retain(|holder| self.vars[*holder] == Some(value));
        }
        if holders.len() < MOST_HOLDERS && !holders.contains(&var) {
            holders.push(var);
        }
    }

    /// The variables that hold `number` now.
    pub(super) fn holders(&self, number: Number) -> impl Iterator<Item = Var> + '_ {
        self.infos[number]
            .holders
            .iter()
            .copied()
            .filter(move |&holder| self.vars[holder] == Some(Operand::Var(number)))
    }

    /// An operand that has `value` now.
    pub(super) fn holder(&self, value: Num) -> Option<Operand> {
        match value {
            Operand::Var(number) => self.holders(number).next().map(Operand::Var),
            Operand::Const(constant) => Some(constant.into()),
        }
    }

    pub(super) fn find(&self, expr: &Expr) -> Option<Num> {
        self.exprs.get(expr).copied()
    }

    /// Adds an expression that is not in the table, and gives its position.
    pub(super) fn insert(&mut self, expr: Expr, value: Num) -> u32 {
        self.log.push(Undo::Expr);
        self.exprs.insert_full(expr, value).0 as u32
    }

    pub(super) fn type_of(&self, value: Num) -> Type {
        match value {
            Operand::Var(number) => self.infos[number].ty,
            Operand::Const(constant) => constant.ty(),
        }
    }

    /// The canonical expression that first computed `value`.
    pub(super) fn expr(&self, value: Num) -> Option<&Expr> {
        self.exprs.get_index(self.infos[value.var()?].expr? as usize).map(|entry| entry.0)
    }

    /// The operands of `value`, if it is the result of `op`.
    pub(super) fn operands(&self, value: Num, op: impl Into<Op>) -> Option<&[Num]> {
        let op = op.into();
        self.expr(value).filter(|expr| expr.op == op).map(|expr| expr.args.as_slice())
    }

    /// The constant that `value` is, at least on the current path.
    pub(super) fn constant(&self, value: Num) -> Option<Value> {
        value.constant().or_else(|| self.assumed[value.var()?])
    }

    /// The outcome of a comparison, if the branches on the current path imply it.
    pub(super) fn implied(&self, op: BinOp, left: Num, right: Num) -> Option<bool> {
        let (op, pair) =
            if right < left { (op.swapped()?, [right, left]) } else { (op, [left, right]) };
        let possible = if left == right { orders(BinOp::Eq)? } else { *self.orders.get(&pair)? };
        let accepted = orders(op)? & possible;
        (accepted == possible || accepted == 0).then_some(accepted != 0)
    }

    /// Takes note of the outcome of a branch on `condition`.
    pub(super) fn assume(&mut self, condition: Num, holds: bool) {
        let mut pending: SmallVec<[(Num, Value); 4]> = smallvec![(condition, holds.into())];
        for _ in 0..MOST_ASSUMPTIONS {
            let Some((value, constant)) = pending.pop() else { return };
            let Some(number) = value.var().filter(|&number| self.assumed[number].is_none()) else {
                continue;
            };
            self.assumed[number] = Some(constant);
            self.log.push(Undo::Assumed(number));
            let Some((holds, expr)) = constant.as_bool().zip(self.expr(value)) else { continue };
            match (expr.op, expr.args.as_slice()) {
                (Op::Unary(UnOp::Not), &[operand]) => pending.push((operand, (!holds).into())),
                (Op::Binary(op @ (BinOp::And | BinOp::Or)), parts)
                    if holds == (op == BinOp::And) =>
                {
                    pending.extend(parts.iter().map(|&part| (part, constant)))
                }
                (Op::Binary(op), &[left, right]) if let Some(accepted) = orders(op) => {
                    let possible = self.orders.entry([left, right]).or_insert(ANY_ORDER);
                    self.log.push(Undo::Orders([left, right], *possible));
                    *possible &= if holds { accepted } else { !accepted };
                    pending.extend(
                        right
                            .constant()
                            .filter(|_| Some(*possible) == orders(BinOp::Eq))
                            .map(|constant| (left, constant)),
                    );
                }
                _ => {}
            }
        }
    }

    pub(super) fn mark(&self) -> usize {
        self.log.len()
    }

    pub(super) fn roll_back(&mut self, mark: usize) {
        if mark == 0 {
            self.first_of_scope = self.infos.len();
        }
        for entry in self.log.drain(mark..).rev() {
            match entry {
                Undo::Var(var, value) => self.vars[var] = value,
                Undo::Expr => _ = self.exprs.pop(),
                Undo::Assumed(number) => self.assumed[number] = None,
                Undo::Orders(pair, possible) => _ = self.orders.insert(pair, possible),
            }
        }
    }
}
