//! Generates expressions.

use super::{COST_BUDGET, Callee, Generator, Ty};

/// The least numbers that do not fit in 32 bits, with a sign and without.
const PAST_I32: i64 = 1 << 31;
const PAST_U32: i64 = 1 << 32;
/// Integers at which arithmetic, shifts and immediate operands tend to go wrong.
const EDGE_INTS: [i64; 10] =
    [i64::MIN, i64::MIN + 1, -1, 63, 64, 255, PAST_I32, PAST_U32, i64::MAX - 1, i64::MAX];
const FLOATS: [&str; 12] = [
    "0.0",
    "-0.0",
    "1.0",
    "-1.0",
    "2.0",
    "0.5",
    "0.1",
    "3.25",
    "1e17",
    "1e308",
    "(0.0 / 0.0)",
    "(1.0 / 0.0)",
];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

impl Generator {
    pub(super) fn expr(&mut self, ty: Ty, depth: u8) -> String {
        let Some(depth) = depth.checked_sub(1).filter(|_| !self.one_in(5)) else {
            return self.leaf(ty);
        };
        if self.one_in(7)
            && let Some(call) = self.call(Some(ty), depth)
        {
            return call;
        }
        if self.has_structs
            && self.one_in(4)
            && let Some(other) = self.beyond_arrays(ty, depth)
        {
            return other;
        }
        match ty {
            Ty::Node => self.node(depth),
            Ty::Text => self.text_of_value(depth),
            Ty::Int => self.int(depth),
            Ty::Float => self.float(depth),
            Ty::Bool => self.bool(depth),
            Ty::Char if self.takes_risk(3) => format!("({} as char)", self.expr(Ty::Int, depth)),
            Ty::Char => format!("((({} & 15) + 97) as char)", self.expr(Ty::Int, depth)),
            Ty::Ints | Ty::Floats => self.array(ty),
        }
    }

    /// An expression that needs a struct, text or input.
    fn beyond_arrays(&mut self, ty: Ty, depth: u8) -> Option<String> {
        match (ty, self.rng.u8(..6)) {
            (Ty::Bool, 0..=2) => Some(self.struct_comparison(depth)),
            (_, 0) => self.reading(ty),
            (Ty::Char, _) => self.cell(Ty::Text),
            _ => self.field(ty),
        }
    }

    fn leaf(&mut self, ty: Ty) -> String {
        if self.has_structs
            && self.one_in(6)
            && let Some(field) = self.field(ty)
        {
            return field;
        }
        if let Some(name) = self.variable(ty).filter(|_| !self.one_in(4)) {
            return name;
        }
        match ty {
            Ty::Int => {
                let value =
                    if self.one_in(8) { self.pick(&EDGE_INTS) } else { self.rng.i64(-2..9) };
                match self.rng.u8(..12) {
                    0..=3 => format!("opaque({value})"),
                    4 => format!("{value:#x}"),
                    _ => value.to_string(),
                }
            }
            Ty::Float => self.pick(&FLOATS).to_owned(),
            Ty::Bool => self.rng.bool().to_string(),
            Ty::Node => format!("ring({})", self.rng.u8(1..4)),
            Ty::Text => self.text_literal(),
            Ty::Char => self.pick(&["'a'", "'c'", "'\\n'", "'\\u{3b1}'"]).to_owned(),
            Ty::Ints | Ty::Floats => self.array(ty),
        }
    }

    fn int(&mut self, depth: u8) -> String {
        let a = self.expr(Ty::Int, depth);
        let b = self.expr(Ty::Int, depth);
        let divisor = match self.rng.u8(..3) {
            _ if self.takes_risk(3) => b.clone(),
            0 => format!("({b} | 1)"),
            _ => self.pick(&["2", "3", "8", "10", "-1", "-4", "4294967291"]).to_owned(),
        };
        match self.rng.u8(..17) {
            0..=5 => format!("({a} {} {b})", self.pick(&["+", "+", "-", "*"])),
            6 => format!("({a} {} {b})", self.pick(&["&", "|", "^", "<<", ">>"])),
            7 | 8 => format!("({a} {} {divisor})", self.pick(&["/", "%"])),
            9 => format!("({a} - {a} / {divisor} * {divisor})"),
            14 => format!("({a} % {divisor} ^ {a} / {divisor})"),
            10 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            11 => format!("{}({a})", self.pick(&["-", "!", "abs"])),
            12 => {
                let from = self.pick(&[Ty::Float, Ty::Bool, Ty::Char]);
                format!("({} as int)", self.expr(from, depth))
            }
            13 => self.variable(Ty::Ints).map_or(a, |array| format!("len({array})")),
            _ => self.cell(Ty::Ints).unwrap_or(a),
        }
    }

    fn float(&mut self, depth: u8) -> String {
        let a = self.expr(Ty::Float, depth);
        match self.rng.u8(..10) {
            9 if self.one_in(4) => format!("pow({a}, {})", self.expr(Ty::Float, depth)),
            9 => format!("{}({a})", self.pick(&["floor", "ceil", "sin", "cos", "exp", "ln"])),
            0..=3 => format!(
                "({a} {} {})",
                self.pick(&["+", "-", "*", "/"]),
                self.expr(Ty::Float, depth)
            ),
            4 => format!("{}({a}, {})", self.pick(&["min", "max"]), self.expr(Ty::Float, depth)),
            5 => format!("{}({a})", self.pick(&["-", "abs", "sqrt"])),
            6 => format!("({} as float)", self.expr(Ty::Int, depth)),
            _ => self.cell(Ty::Floats).unwrap_or(a),
        }
    }

    fn bool(&mut self, depth: u8) -> String {
        match self.rng.u8(..9) {
            0 | 1 => format!(
                "({} {} {})",
                self.expr(Ty::Bool, depth),
                self.pick(&["&&", "||", "&", "|", "^", "=="]),
                self.expr(Ty::Bool, depth)
            ),
            2 => format!("!{}", self.expr(Ty::Bool, depth)),
            3 => format!("({} % {} == 0)", self.expr(Ty::Int, depth), self.pick(&[2, 3, 4])),
            _ => {
                let ty = self.pick(&[Ty::Int, Ty::Int, Ty::Int, Ty::Float, Ty::Char]);
                format!(
                    "({} {} {})",
                    self.expr(ty, depth),
                    self.pick(&COMPARISONS),
                    self.expr(ty, depth)
                )
            }
        }
    }

    /// A new array of at least four cells.
    fn array(&mut self, ty: Ty) -> String {
        let element = ty.element().unwrap_or(Ty::Int);
        let maker = if ty == Ty::Ints { "ints" } else { "floats" };
        let length = self.pick(&[4, 5, 9, 17, 40, 150]);
        self.cost += self.repeats * length;
        match self.rng.u8(..5) {
            0 => format!("[{}]", [0; 4].map(|_| self.expr(element, 0)).join(", ")),
            1 => format!("[{}; {length}]", self.expr(element, 0)),
            2 => format!("{maker}({length})"),
            _ => format!("{maker}(opaque({length}))"),
        }
    }

    /// A cell of an array in scope, nearly always within its bounds.
    pub(super) fn cell(&mut self, ty: Ty) -> Option<String> {
        let array = self.variable(ty)?;
        Some(match self.rng.u8(..4) {
            _ if self.takes_risk(8) => format!("{array}[{}]", self.expr(Ty::Int, 0)),
            0 | 1 => format!("{array}[{}]", self.rng.u8(..4)),
            2 => format!("{array}[{} & 3]", self.expr(Ty::Int, 0)),
            _ => format!("{array}[({} & 1023) % len({array})]", self.expr(Ty::Int, 0)),
        })
    }

    /// A call of an earlier function with this result, or with `None` of any, if one is cheap
    /// enough.
    pub(super) fn call(&mut self, result: Option<Ty>, depth: u8) -> Option<String> {
        let fits = |callee: &&Callee| {
            result.is_none_or(|ty| callee.result == Some(ty))
                && self.cost + callee.cost * self.repeats < COST_BUDGET
        };
        let callees: Vec<Callee> = self.callees.iter().filter(fits).cloned().collect();
        let callee = (!callees.is_empty()).then(|| self.pick(&callees))?;
        self.cost += callee.cost * self.repeats;
        let recursion = self.pick(&["2", "opaque(5)", "opaque(3)"]);
        Some(self.call_with(&callee, recursion, depth))
    }

    pub(super) fn call_with(&mut self, callee: &Callee, recursion: &str, depth: u8) -> String {
        let args: Vec<String> = callee
            .params
            .iter()
            .map(|&ty| self.expr(ty, if ty.element().is_some() { 0 } else { depth }))
            .collect();
        let recursion = if callee.is_recursive { format!("{recursion}, ") } else { String::new() };
        format!("{}({recursion}{})", callee.name, args.join(", "))
    }
}
