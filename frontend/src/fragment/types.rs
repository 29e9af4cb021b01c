//! Infers the types of a fragment from how its variables are used, by unification.
//!
//! ```text
//! t = a[i]          a points to the type of t, and i is an int
//! s = s + t         s and t have one type
//! s = s * 0.5       and that is float, so a is [float]
//! ```
//!
//! An integer literal decides nothing, since `x = 0` suits a float too. But `7 / 2` must not become
//! 3.5 because of a later line, so a division of whole numbers is on `int`s. So is whatever nothing
//! decides. Of two demands that conflict the first wins, and the verifier then reports the second.

use weir_ir::{BinOp, EntityRef, Op, Operand, SecondaryMap, Type, UnOp, Var};

use super::syntax::{Action, Fragment, Quad, Transfer};

/// A type that may be unknown yet. The first ones are those of the variables.
type Term = usize;

#[derive(Clone, Copy)]
enum Knowledge {
    Nothing,
    /// It takes part in arithmetic, so it is no pointer.
    Number,
    Scalar(Type),
    PointerTo(Term),
    SameAs(Term),
}

pub(super) struct Types {
    pub(super) vars: SecondaryMap<Var, Option<Type>>,
    /// What the fragment returns, if it returns a value.
    pub(super) result: Option<Type>,
}

pub(super) fn infer(fragment: &Fragment) -> Types {
    let mut terms = Terms(vec![Knowledge::Nothing; fragment.names.len()]);
    for &(var, ty) in &fragment.stated_types {
        terms.demand(var.index(), ty);
    }
    for quotient in whole_quotients(fragment) {
        terms.demand(quotient.index(), Type::INT);
    }
    let mut result = None;
    let mut sums = Vec::new();
    for statement in &fragment.statements {
        for quad in &statement.quads {
            sums.extend(terms.constrain(quad));
        }
        if let Transfer::Return(Some(value)) = statement.transfer {
            let value = terms.of(value);
            let result = *result.get_or_insert(value);
            terms.unify(result, value);
        }
    }
    // An address is computed before it is used, so going backward finds which sums are pointers.
    for sum in sums.iter().rev() {
        terms.settle_address(sum);
    }
    for sum in &sums {
        if !terms.settle_address(sum) {
            terms.unify(sum.dest, sum.left);
            terms.unify(sum.left, sum.right);
        }
    }
    let vars = fragment.names.keys().map(|var| (var, Some(terms.resolve(var.index()))));
    Types { vars: vars.collect(), result: result.map(|term| terms.resolve(term)) }
}

/// The results of the divisions whose operands come from integer literals and arithmetic alone.
fn whole_quotients(fragment: &Fragment) -> Vec<Var> {
    let mut is_whole = SecondaryMap::<Var, bool>::new();
    let mut computed_from = SecondaryMap::<Var, Vec<Var>>::new();
    let mut quotients = Vec::new();
    let mut refuted: Vec<Var> = Vec::new();
    // Assume that every assignment gives a whole number, and then follow the exceptions.
    for quad in fragment.statements.iter().flat_map(|statement| &statement.quads) {
        let Some(dest) = quad.dest else { continue };
        is_whole[dest] = true;
        match quad.action {
            Action::Op(Op::Binary(BinOp::Div)) => quotients.push(dest),
            Action::Op(Op::Copy | Op::Binary(_) | Op::Unary(UnOp::Neg | UnOp::Abs)) => {}
            _ => refuted.push(dest),
        }
        for &arg in &quad.args {
            match arg {
                Operand::Var(source) => computed_from[source].push(dest),
                Operand::Const(value) if value.ty() != Type::INT => refuted.push(dest),
                Operand::Const(_) => {}
            }
        }
    }
    refuted.extend(fragment.names.keys().filter(|&input| !is_whole[input]));
    refuted.extend(fragment.stated_types.iter().map(|&(var, _)| var));
    while let Some(var) = refuted.pop() {
        is_whole[var] = false;
        refuted.append(&mut computed_from[var]);
    }
    quotients.retain(|&quotient| is_whole[quotient]);
    quotients
}

/// An addition or a subtraction, which may be on numbers or may move a pointer.
struct Sum {
    dest: Term,
    left: Term,
    right: Term,
}

struct Terms(Vec<Knowledge>);

impl Terms {
    /// Takes note of what `quad` demands. A sum is left for later.
    fn constrain(&mut self, quad: &Quad) -> Option<Sum> {
        let dest = quad.dest.map_or_else(|| self.fresh(Knowledge::Nothing), Var::index);
        let args: Vec<Term> = quad.args.iter().map(|&arg| self.of(arg)).collect();
        let op = match quad.action {
            Action::Op(op) => op,
            Action::Truth => {
                self.demand(dest, Type::BOOL);
                return None;
            }
            Action::Call(_) => return None,
        };
        match (op, args.as_slice()) {
            (Op::Binary(BinOp::Add | BinOp::Sub), &[left, right]) => {
                return Some(Sum { dest, left, right });
            }
            (Op::Binary(op), &[left, right]) => {
                self.unify(left, right);
                if op.is_float() {
                    self.demand(left, Type::FLOAT);
                }
                if op.is_comparison() {
                    self.demand(dest, Type::BOOL);
                } else {
                    self.make_number(dest, left);
                }
            }
            (Op::Unary(UnOp::Neg | UnOp::Abs), &[operand]) => self.make_number(dest, operand),
            (Op::Unary(op), &[operand]) => {
                self.demand(operand, op.operand());
                self.demand(dest, op.result());
            }
            (Op::Copy, &[source]) => self.unify(dest, source),
            (Op::Load, &[pointer, index]) => self.access(pointer, index, dest),
            (Op::Store, &[pointer, index, value]) => self.access(pointer, index, value),
            (Op::New | Op::Alloc, &[count]) => self.access_any(dest, count),
            (Op::Len | Op::Free, &[pointer]) => self.access_any(pointer, dest),
            (Op::Assert, &[condition]) => self.demand(condition, Type::BOOL),
            _ => {}
        }
        None
    }

    /// If `sum` moves a pointer, decides which operand that is. Tells whether it does.
    fn settle_address(&mut self, sum: &Sum) -> bool {
        let [dest, left, right] = [sum.dest, sum.left, sum.right].map(|term| self.knowledge(term));
        let (pointer, cells) = match (dest, left, right) {
            (_, Knowledge::PointerTo(_), _) => (sum.left, sum.right),
            (_, _, Knowledge::PointerTo(_)) => (sum.right, sum.left),
            (Knowledge::PointerTo(_), Knowledge::Nothing, _) => (sum.left, sum.right),
            (Knowledge::PointerTo(_), ..) => (sum.right, sum.left),
            _ => return false,
        };
        self.unify(sum.dest, pointer);
        self.demand(cells, Type::INT);
        true
    }

    fn make_number(&mut self, dest: Term, operand: Term) {
        let number = self.fresh(Knowledge::Number);
        self.unify(dest, operand);
        self.unify(dest, number);
    }

    fn access(&mut self, pointer: Term, index: Term, cell: Term) {
        let wanted = self.fresh(Knowledge::PointerTo(cell));
        self.unify(pointer, wanted);
        self.demand(index, Type::INT);
    }

    fn access_any(&mut self, pointer: Term, count: Term) {
        let cell = self.fresh(Knowledge::Nothing);
        self.access(pointer, count, cell);
    }

    fn fresh(&mut self, knowledge: Knowledge) -> Term {
        self.0.push(knowledge);
        self.0.len() - 1
    }

    fn of(&mut self, operand: Operand) -> Term {
        match operand {
            Operand::Var(var) => var.index(),
            Operand::Const(value) if value.ty() == Type::INT => self.fresh(Knowledge::Number),
            Operand::Const(value) => self.fresh(Knowledge::Scalar(value.ty())),
        }
    }

    fn demand(&mut self, term: Term, ty: Type) {
        let innermost = std::iter::successors(Some(ty), |ty| ty.element()).enumerate().last();
        let (depth, scalar) = innermost.unwrap_or((0, ty));
        let mut wanted = self.fresh(Knowledge::Scalar(scalar));
        for _ in 0..depth {
            wanted = self.fresh(Knowledge::PointerTo(wanted));
        }
        self.unify(term, wanted);
    }

    /// The term that stands for all that were unified with this one.
    fn find(&mut self, mut term: Term) -> Term {
        while let Knowledge::SameAs(next) = self.0[term] {
            // Path splitting keeps the chains short.
            if let Knowledge::SameAs(_) = self.0[next] {
                self.0[term] = self.0[next];
            }
            term = next;
        }
        term
    }

    fn knowledge(&mut self, term: Term) -> Knowledge {
        let root = self.find(term);
        self.0[root]
    }

    fn unify(&mut self, mut first: Term, mut second: Term) {
        use Knowledge::{Nothing, Number, PointerTo, SameAs, Scalar};
        loop {
            (first, second) = (self.find(first), self.find(second));
            match (self.0[first], self.0[second]) {
                _ if first == second => {}
                (_, Nothing) | (Number | Scalar(_) | PointerTo(_), Number) => {
                    self.0[second] = SameAs(first)
                }
                (Nothing | Number, _) => self.0[first] = SameAs(second),
                (PointerTo(first_cell), PointerTo(second_cell)) => {
                    self.0[second] = SameAs(first);
                    (first, second) = (first_cell, second_cell);
                    continue;
                }
                // They are equal already, or they conflict.
                _ => {}
            }
            return;
        }
    }

    /// `p = *p` makes a pointer to itself, which is no type. It counts as `[int]`.
    fn resolve(&mut self, mut term: Term) -> Type {
        for depth in 0..Type::MAX_DEPTH {
            let scalar = match self.knowledge(term) {
                Knowledge::PointerTo(cell) => {
                    term = cell;
                    continue;
                }
                Knowledge::Scalar(ty) if ty.is_scalar() => ty,
                _ => Type::INT,
            };
            return (0..depth).fold(scalar, |ty, _| ty.pointer().unwrap_or(ty));
        }
        Type::INT.pointer().unwrap_or(Type::INT)
    }
}
