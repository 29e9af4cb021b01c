//! Statements that compute scalars: bait for folding, value numbering and copy propagation.

use super::scope::{Access, Ty};
use super::{Extension, Generator};
use crate::draw::Draw;

const SMALL_INTS: [i64; 16] = [0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 10, -1, -2, -3, -7];
/// Where 32 bits, a float's 53 and all 64 run out.
const EXTREME_INTS: [i64; 8] =
    [i64::MAX, i64::MIN, i64::MAX - 1, 1 << 62, (1 << 53) + 1, 1 << 32, 1 << 31, -(1 << 31) - 1];
const SMALL_FLOATS: [&str; 10] =
    ["0.0", "0.0", "-0.0", "1.0", "-1.0", "2.0", "0.5", "0.1", "3.0", "-2.5"];
const EXTREME_FLOATS: [&str; 4] = ["1e308", "-1e308", "1e-308", "1e16"];

/// An instruction that may be repeated wherever its operands are in scope.
#[derive(Clone)]
pub(super) struct Expression {
    /// With the callee, if it is a call.
    pub(super) opcode: String,
    pub(super) operands: Vec<String>,
    pub(super) result: Ty,
    /// Roughly the instructions that it executes.
    pub(super) cost: usize,
}

/// The opcodes that take two operands of type `ty` and cannot fault: those whose result has that
/// type too, and the comparisons.
fn opcodes(ty: Ty) -> (&'static [&'static str], &'static [&'static str]) {
    match ty {
        Ty::Bool => (&["and", "or"], &[]),
        Ty::Float => (&["fadd", "fsub", "fmul", "fdiv"], &["feq", "flt", "fle", "fgt", "fge"]),
        Ty::Char => (&[], &["ceq", "clt", "cle", "cgt", "cge"]),
        _ => (&["add", "sub", "mul"], &["eq", "lt", "le", "gt", "ge"]),
    }
}

impl Generator {
    pub(super) fn literal(&mut self, ty: Ty) -> String {
        let is_extreme = self.rng.one_in(self.mix.extreme_odds);
        match ty {
            Ty::Bool => self.rng.bool().to_string(),
            Ty::Char => format!("'{}'", self.rng.pick(&['a', 'a', 'b', 'Z', '0'])),
            Ty::Float if is_extreme => self.rng.pick(&EXTREME_FLOATS).to_owned(),
            Ty::Float => self.rng.pick(&SMALL_FLOATS).to_owned(),
            _ if is_extreme => self.rng.pick(&EXTREME_INTS).to_string(),
            _ => self.rng.pick(&SMALL_INTS).to_string(),
        }
    }

    pub(super) fn new_constant(&mut self, ty: Ty) -> String {
        let literal = self.literal(ty);
        self.bind(ty, Access::Write, &format!("const {literal}"))
    }

    /// Assigns the expression, and keeps it for [`Self::repetition`].
    pub(super) fn compute(&mut self, expression: Expression) -> String {
        let words = [expression.opcode.clone()].into_iter().chain(expression.operands.clone());
        let name = self.define(expression.result, &words.collect::<Vec<_>>().join(" "));
        self.body.cost += self.body.repeats * expression.cost;
        self.body.expressions.push(expression);
        name
    }

    pub(super) fn apply(&mut self, opcode: &str, operands: &[&str], result: Ty) -> String {
        let operands = operands.iter().map(|&name| name.to_owned()).collect();
        self.compute(Expression { opcode: opcode.to_owned(), operands, result, cost: 0 })
    }

    /// Any operation on two variables of type `ty`, in either order.
    fn combine(&mut self, ty: Ty, first: &str, second: &str) -> String {
        let (closed, comparisons) = opcodes(ty);
        let operands = if self.rng.bool() { [first, second] } else { [second, first] };
        if closed.is_empty() || !comparisons.is_empty() && self.rng.one_in(3) {
            let opcode = self.rng.pick(comparisons);
            self.apply(opcode, &operands, Ty::Bool)
        } else {
            let opcode = self.rng.pick(closed);
            self.apply(opcode, &operands, ty)
        }
    }

    /// A `bool` to branch on.
    pub(super) fn condition(&mut self) -> String {
        let ty = self.scalar_type();
        let first = self.operand(ty);
        let (_, comparisons) = opcodes(ty);
        if comparisons.is_empty() {
            return first;
        }
        let second = if self.rng.one_in(3) { self.new_constant(ty) } else { self.operand(ty) };
        let opcode = self.rng.pick(comparisons);
        let condition = self.apply(opcode, &[&first, &second], Ty::Bool);
        if self.rng.one_in(6) { self.apply("not", &[&condition], Ty::Bool) } else { condition }
    }

    pub(super) fn constant(&mut self) {
        let ty = self.scalar_type();
        let literal = self.literal(ty);
        self.define(ty, &format!("const {literal}"));
    }

    pub(super) fn operation(&mut self) {
        let ty = self.scalar_type();
        let first = self.operand(ty);
        if ty == Ty::Bool && self.rng.bool() {
            self.apply("not", &[&first], ty);
        } else {
            let second = self.operand(ty);
            self.combine(ty, &first, &second);
        }
    }

    pub(super) fn operation_on_constants(&mut self) {
        let ty = self.scalar_type();
        let first = self.new_constant(ty);
        if ty == Ty::Int && self.rng.one_in(3) {
            let divisor = self.divisor();
            self.apply("div", &[&first, &divisor], ty);
        } else {
            let second = self.new_constant(ty);
            self.combine(ty, &first, &second);
        }
    }

    /// What looks like an identity, and for some operands or in one order is none: `0 - x`,
    /// `x * 0.0`, `x == x`, `(x + y) - y`.
    pub(super) fn near_identity(&mut self) {
        let ty = self.scalar_type();
        let value = self.operand(ty);
        self.near_identity_on(ty, &value);
    }

    /// The same, on one of the floats for which the laws of the real numbers fail.
    pub(super) fn float_near_identity(&mut self) {
        let value = match self.rng.u8(..3) {
            0 => self.bind(Ty::Float, Access::Read, "const -0.0"),
            _ => self.non_finite_value(),
        };
        self.near_identity_on(Ty::Float, &value);
    }

    fn near_identity_on(&mut self, ty: Ty, value: &str) {
        let literal = match ty {
            Ty::Int => self.rng.pick(&["0", "0", "1", "1", "-1", "2"]).to_owned(),
            Ty::Float => self.rng.pick(&["0.0", "0.0", "1.0", "-0.0"]).to_owned(),
            _ => self.literal(ty),
        };
        let other = match self.rng.u8(..4) {
            0 => value.to_owned(),
            1 => self.operand(ty),
            _ => self.bind(ty, Access::Read, &format!("const {literal}")),
        };
        let mut result = self.combine(ty, value, &other);
        if self.variable_mut(&result).ty == ty && self.rng.one_in(3) {
            result = self.combine(ty, &result, &other);
        }
        self.print(&result);
    }

    /// Computes an earlier expression again, or its mirror image. Its operands may have changed,
    /// and the first computation may have been on another path.
    pub(super) fn repetition(&mut self) {
        let available: Vec<&Expression> =
            self.body.expressions.iter().filter(|old| self.can_repeat(old)).collect();
        let latest = &available[available.len().saturating_sub(4)..];
        if latest.is_empty() {
            return self.operation();
        }
        let expression = self.rng.pick(latest).clone();
        self.repeat(expression);
    }

    fn repeat(&mut self, mut expression: Expression) {
        let is_binary = expression.operands.len() == 2 && !expression.opcode.starts_with("call");
        if is_binary && self.rng.one_in(3) {
            expression.operands.reverse();
        }
        if self.can_repeat(&expression) {
            let name = self.compute(expression);
            self.print(&name);
        }
    }

    fn can_repeat(&self, expression: &Expression) -> bool {
        let access = |name: &String| {
            let variable = self.body.scope.iter().find(|variable| variable.name == *name);
            variable.map_or(Access::None, |variable| variable.access)
        };
        expression.operands.iter().all(|name| access(name) != Access::None)
            && (expression.opcode != "div" || access(&expression.operands[1]) == Access::Divide)
            && self.can_afford(expression.cost)
    }

    /// An expression, then something that may change its value or the variable that holds it, and
    /// the expression again.
    pub(super) fn interference(&mut self) {
        let known = self.body.expressions.len();
        self.rng.pick(&self.mix.simple)(self);
        let Some(expression) = self.body.expressions[known..].last().cloned() else { return };
        if self.rng.one_in(3) {
            let condition = self.condition();
            self.when(&condition, |this| this.statements(1, 2));
        } else {
            self.statements(1, 2);
        }
        self.repeat(expression);
    }

    pub(super) fn copy(&mut self) {
        let ty = self.scalar_type();
        let source = self.operand(ty);
        self.define(ty, &format!("id {source}"));
    }

    /// In a loop, this is what breaks a naive way out of SSA form.
    pub(super) fn swap(&mut self) {
        let ty = self.scalar_type();
        let first = self.writable(ty);
        let second = self.writable(ty);
        let saved = self.bind(ty, Access::Write, &format!("id {first}"));
        self.assign(&first, ty, &format!("id {second}"));
        self.assign(&second, ty, &format!("id {saved}"));
    }

    fn divisor(&mut self) -> String {
        let value = self.rng.pick(&[1, 2, 2, 3, 4, 7, -1, -2, -3]);
        self.int(value)
    }

    /// Half of these are safe only because of the test before them, so they must not move above it.
    pub(super) fn division(&mut self) {
        let dividend = self.operand(Ty::Int);
        if self.rng.bool() {
            let known = self.find(|variable| variable.access == Access::Divide);
            let known = known.filter(|_| self.rng.bool());
            let divisor = known.map_or_else(|| self.divisor(), |variable| variable.name);
            self.apply("div", &[&dividend, &divisor], Ty::Int);
            return;
        }
        let divisor = self.operand(Ty::Int);
        let zero = self.int(0);
        let is_zero = self.bind(Ty::Bool, Access::Read, &format!("eq {divisor} {zero}"));
        self.unless(&is_zero, |this| {
            this.define(Ty::Int, &format!("div {dividend} {divisor}"));
        });
    }

    /// A fault that is never reached. A pass must neither fail on folding it, nor lift it out of a loop.
    pub(super) fn avoided_fault(&mut self) {
        let value = self.operand(Ty::Int);
        let never = self.bind(Ty::Bool, Access::Read, &format!("lt {value} {value}"));
        let fault = |this: &mut Self| {
            if this.has(Extension::Memory) && this.rng.one_in(3) {
                let base = this.operand(Ty::IntPointer);
                let offset = this.int(-1);
                let outside =
                    this.bind(Ty::IntPointer, Access::None, &format!("ptradd {base} {offset}"));
                return format!("load {outside}");
            }
            let literal = this.literal(Ty::Int);
            let dividend = this.bind(Ty::Int, Access::Read, &format!("const {literal}"));
            format!("div {dividend} {}", this.int(0))
        };
        let commit = |this: &mut Self, fault: &str| {
            let result = this.bind(Ty::Int, Access::Read, fault);
            this.print(&result);
        };
        if self.rng.bool() {
            let fault = fault(self);
            self.loop_around(|this| this.when(&never, |this| commit(this, &fault)));
        } else {
            self.when(&never, |this| {
                let fault = fault(this);
                commit(this, &fault);
            });
        }
    }

    pub(super) fn print_something(&mut self) {
        let ty = self.scalar_type();
        let value = self.operand(ty);
        self.print(&value);
        if self.rng.one_in(10) {
            self.emit("nop");
        }
    }

    /// Bril has no constants for `NaN` and the infinities.
    pub(super) fn non_finite(&mut self) {
        self.non_finite_value();
    }

    fn non_finite_value(&mut self) -> String {
        let zero = self.bind(Ty::Float, Access::Read, "const 0.0");
        let dividend = if self.rng.one_in(3) { self.new_constant(Ty::Float) } else { zero.clone() };
        self.apply("fdiv", &[&dividend, &zero], Ty::Float)
    }

    pub(super) fn character_code(&mut self) {
        let character = self.operand(Ty::Char);
        let code = self.bind(Ty::Int, Access::Read, &format!("char2int {character}"));
        self.define(Ty::Char, &format!("int2char {code}"));
    }

    /// The bits of a `NaN` differ between machines, so they are never asked for.
    pub(super) fn bitcast(&mut self) {
        if self.rng.bool() {
            let bits = self.operand(Ty::Int);
            self.apply("bits2float", &[&bits], Ty::Float);
            return;
        }
        let float = self.operand(Ty::Float);
        let is_number = self.bind(Ty::Bool, Access::Read, &format!("feq {float} {float}"));
        self.when(&is_number, |this| {
            this.define(Ty::Int, &format!("float2bits {float}"));
        });
    }
}
