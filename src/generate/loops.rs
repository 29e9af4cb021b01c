//! Generates loops, all of which end.

use super::{Generator, Ty, Variable};

impl Generator {
    /// Runs `body` as code that repeats up to `trips` times, and sees `counter` but cannot change it.
    fn repeated(&mut self, counter: &str, trips: usize, body: impl FnOnce(&mut Self)) {
        self.scope.push(Variable { name: counter.to_owned(), ty: Ty::Int, is_mutable: false });
        self.repeats *= trips;
        body(self);
        self.repeats /= trips;
    }

    pub(super) fn repetition(&mut self, depth: u8) {
        let counter = self.fresh("i");
        let body = |this: &mut Self| {
            this.loop_depth += 1;
            this.repeated(&counter, 8, |this| this.statements(3, depth));
            this.loop_depth -= 1;
        };
        let trips = self.rng.i64(0..12);
        let bound = |this: &mut Self, value: i64| {
            if this.rng.bool() { format!("opaque({value})") } else { value.to_string() }
        };
        // Counters run into the ends of the integers too.
        let start = self.pick(&[0, 0, 0, 1, -3, i64::MAX - trips, i64::MIN]);
        let (from, to) = (bound(self, start), bound(self, start + trips));
        match self.rng.u8(..6) {
            0..=2 => self.block(&format!("for {counter} in {from}..{to}"), body),
            kind => {
                let step = self.rng.i64(1..4);
                let (first, test, change) = match self.rng.u8(..4) {
                    _ if start.unsigned_abs() > 3 => (from, format!("!= {to}"), "+= 1".to_owned()),
                    0 | 1 => {
                        (from, format!("{} {to}", self.pick(&["<", "<="])), format!("+= {step}"))
                    }
                    _ => (to, format!("{} {from}", self.pick(&[">", ">="])), format!("-= {step}")),
                };
                self.line(&format!("let {counter} = {first};"));
                let (head, tail) = match kind == 3 && !test.starts_with('!') {
                    true => ("do".to_owned(), format!(" while {counter} {test};")),
                    false => (format!("while {counter} {test}"), String::new()),
                };
                self.block_with_tail(&head, &tail, |this| {
                    this.line(&format!("{counter} {change};"));
                    body(this);
                });
            }
        }
    }

    /// Three blocks that jump among each other, entered at more than one, until the fuel is gone.
    pub(super) fn tangle(&mut self) {
        let (fuel, labels) = (self.fresh("fuel"), [0; 3].map(|_| self.fresh("l")));
        let (amount, test, side) =
            (self.rng.u8(..9), self.expr(Ty::Bool, 1), self.pick(&labels[1..]));
        self.line(&format!("let {fuel} = {amount}; if {test} {{ goto {side}; }}"));
        self.repeated(&fuel, 4, |this| {
            for label in &labels {
                this.block(&format!("{label}:"), |this| this.statements(2, 0));
                let (test, target) = (this.expr(Ty::Bool, 1), this.pick(&labels));
                this.line(&format!(
                    "if {fuel} > 0 && ({fuel} % 2 == 0 || {test}) {{ {fuel} -= 1; goto {target}; }}"
                ));
            }
        });
    }

    /// A loop or a nest with steady indexes, over arrays that may well be the same.
    pub(super) fn array_loops(&mut self) {
        let (ty, maker, element) =
            self.pick(&[(Ty::Ints, "ints", Ty::Int), (Ty::Floats, "floats", Ty::Float)]);
        if self.repeats > 8 {
            return self.statements(1, 0);
        }
        self.cost += self.repeats * 500;
        self.block("", |this| {
            let (rows, columns) = (this.pick(&[1, 5, 6, 9, 10, 13]), this.pick(&[0, 1, 3, 4, 5, 6, 8, 9, 13]));
            let stride = this.pick(&[columns, columns, columns + 1, 2, 13]);
            let length = if this.takes_risk(1) { this.rng.i32(4..100) } else { 200 };
            let [a, b, c, i, j, sum] = ["a", "b", "c", "i", "j", "sum"].map(|prefix| this.fresh(prefix));
            this.line(&format!("let {a} = {maker}(opaque({length})); let {b} = {maker}(opaque(200)); let {c} = {maker}(200);"));
            if this.rng.bool() {
                let (alias, original, flag) = (this.pick(&[&b, &c]), this.pick(&[&a, &b]), this.rng.u8(..2));
                this.line(&format!("if opaque({flag}) == 1 {{ {alias} = {original}; }}"));
            }
            let [rows, columns, stride] = [rows, columns, stride].map(|value| {
                let (name, value) = (this.fresh("n"), if this.one_in(5) { value.to_string() } else { format!("opaque({value})") });
                this.line(&format!("let {name} = {value};"));
                name
            });
            let is_reduction = this.one_in(3);
let arrays = [a.clone(), b.clone(), c.clone()];
            let cell = |this: &mut Self, is_inner: bool| {
                let inner = [j.clone(), j.clone(), format!("{i} * {stride} + {j}"), format!("{i} * {stride} + {j}"), format!("{j} * {stride} + {i}"), format!("{i} + {j}"), format!("20 - {j}"), i.clone()];
                let index = if is_inner { this.pick(&inner) } else { this.pick(&[i.clone(), format!("{i} * {stride}"), "0".to_owned()]) };
                format!("{}[{index} + {}]", this.pick(&arrays), this.pick(&[0, 0, 0, 0, 1, 2, 3, 4, 5]))
            };
            let inner_loop = |this: &mut Self| {
                let (from, to) = (this.pick(&["0", "0", "0", "1", i.as_str()]), this.pick(&[&columns, &columns, &columns, &i]));
                this.block(&format!("for {j} in {from}..{to}"), |this| {
                    for _ in 0..this.rng.u8(1..3) {
                        let target = if is_reduction || this.one_in(6) { sum.clone() } else { cell(this, true) };
                        let operator = this.pick(&["+", "-", if element == Ty::Int { "^" } else { "*" }]);
                        let constant = if element == Ty::Int { j.clone() } else { format!("{j} as float") };
                        let operand = if this.one_in(4) { constant } else { cell(this, true) };
                        let text = format!("{target} {} {} {operator} {operand};", this.pick(&["=", "+="]), cell(this, true));
                        this.line(&text);
                    }
                    if this.takes_risk(3) {
                        let action = this.pick(&[format!("free({a});"), "break;".to_owned(), format!("print(1 / ({j} - 5));")]);
                        this.line(&format!("if {j} == 5 {{ {action} }}"));
                    }
                });
            };
            this.block(&format!("for {i} in 0..{rows}"), |this| {
                this.line(&format!("let {sum} = {};", if element == Ty::Int { "0" } else { "0.0" }));
                (0..this.pick(&[1, 1, 1, 2])).for_each(|_| inner_loop(this));
                if is_reduction || this.rng.bool() { let target = cell(this, false);
                    this.line(&format!("{target} += {sum};"));
                }
            });
            let digest = if ty == Ty::Ints { "digest" } else { "fdigest" };
            this.line(&format!("print({digest}({a}), {digest}({b}), {digest}({c}));"));
        });
    }
}
