//! Generates statements other than loops.

use super::{COST_BUDGET, Generator, Ty, Variable};

impl Generator {
    /// Up to `most` statements, nested up to `depth` deep.
    pub(super) fn statements(&mut self, most: u8, depth: u8) {
        for _ in 0..self.rng.u8(most.div_ceil(2)..=most) {
            match depth.checked_sub(1).filter(|_| self.cost < COST_BUDGET && self.rng.u8(..5) < 2) {
                Some(depth) => self.compound(depth),
                None => self.simple(),
            }
        }
    }

    fn compound(&mut self, depth: u8) {
        if self.has_structs && self.one_in(3) {
            return self.struct_work();
        }
        match self.rng.u8(..16) {
            0..=3 => {
                let head = format!("if {}", self.expr(Ty::Bool, 2));
                self.block(&head, |this| this.statements(2, depth));
                if self.rng.bool() {
                    self.block("else", |this| this.statements(2, depth));
                }
            }
            4 => self.switch(depth),
            5 => self.twins(),
            6 => self.tangle(),
            7..=10 => self.repetition(depth),
            11 => self.sums(),
            12 => self.dispatch(),
            _ => self.array_work(),
        }
    }

    /// Loops over arrays of their own, of the kinds that the passes for the JIT are after.
    pub(super) fn array_work(&mut self) {
        if self.repeats > 8 {
            return self.statements(1, 0);
        }
        self.cost += self.repeats * 1500;
        let kind = self.pick(&[
            Self::nest as fn(&mut Self),
            Self::row_nest,
            Self::row_nest,
            Self::elementwise_loops,
            Self::elementwise_loops,
        ]);
        self.block("", kind);
    }

    fn simple(&mut self) {
        let ty = self.any_type();
        let text = match self.rng.u8(..if self.has_structs { 32 } else { 22 }) {
            0..=2 => return self.declare(ty),
            3..=8 => self.mutable_variable(ty).map(|name| self.assignment(&name, ty)),
            9..=12 => {
                let (array, element) =
                    self.pick(&[(Ty::Ints, Ty::Int), (Ty::Ints, Ty::Int), (Ty::Floats, Ty::Float)]);
                self.cell(array).map(|cell| self.assignment(&cell, element))
            }
            13 | 14 => self.call(None, 1).map(|call| format!("{call};")),
            15 if self.loop_depth > 0 => Some(format!(
                "if {} {{ {}; }}",
                self.expr(Ty::Bool, 2),
                self.pick(&["break", "continue"])
            )),
            16 if self.result.is_some() => {
                let head = format!("if {}", self.expr(Ty::Bool, 2));
                return self.block(&head, Self::exit);
            }
            17 if self.takes_risk(1) => {
                self.variable(Ty::Ints).map(|array| format!("free({array});"))
            }
            18 if self.takes_risk(2) => Some(format!("assert({});", self.expr(Ty::Bool, 2))),
            19 => {
                let name = self.fresh("t");
                Some(format!(
                    "let {name} = [{}; 2]; {name}[1] += {}; print({name}[0] - {name}[1]); \
                     free({name});",
                    self.expr(Ty::Int, 1),
                    self.expr(Ty::Int, 1)
                ))
            }
            20 => self.repeated_call(),
            21 => self.through_rows(),
            22..=27 => self.field(ty).map(|field| self.assignment(&field, ty)),
            28 => self.risk_with_struct(),
            29..=31 => self.text_statement(),
            _ => None,
        };
        let text = text.unwrap_or_else(|| format!("print({});", self.expr(Ty::Int, 2)));
        self.line(&text);
    }

    /// One call twice, of which only one result is used.
    fn repeated_call(&mut self) -> Option<String> {
        let ty = self.pick(&[Ty::Int, Ty::Int, Ty::Float, Ty::Bool, Ty::Ints]);
        let target = self.mutable_variable(ty)?;
        let call = self
            .call(Some(ty), 0)
            .or_else(|| (ty == Ty::Int).then(|| format!("hide({target}, 3)")))?;
        Some(
            self.pick(&[
                format!("{call}; {target} = {call};"),
                format!("{target} = {call}; {call};"),
            ]),
        )
    }

    /// Lets arrays escape into an array of arrays, and writes to one that comes back out.
    fn through_rows(&mut self) -> Option<String> {
        let rows = self.fresh("rows");
        let target = self.mutable_variable(Ty::Ints)?;
        let [first, second] = [0; 2].map(|_| self.expr(Ty::Ints, 0));
        let [row, other, value] = [0; 3].map(|_| self.expr(Ty::Int, 0));
        Some(format!(
            "let {rows} = [{first}, {second}]; {rows}[{row} & 1][1] += {value}; \
             {target} = {rows}[{other} & 1];"
        ))
    }

    pub(super) fn assignment(&mut self, place: &str, ty: Ty) -> String {
        let operator = if matches!(ty, Ty::Int | Ty::Float) {
            self.pick(&["=", "=", "+=", "-=", "*="])
        } else {
            "="
        };
        format!("{place} {operator} {};", self.expr(ty, if ty.element().is_some() { 0 } else { 2 }))
    }

    pub(super) fn declare(&mut self, ty: Ty) {
        let name = self.fresh("v");
        let is_unassigned = if ty.element().is_some() || ty == Ty::Node {
            self.takes_risk(12)
        } else {
            self.one_in(12)
        };
        let rest = if is_unassigned {
            format!(": {}", ty.name())
        } else {
            format!(" = {}", self.expr(ty, 1))
        };
        self.line(&format!("let {name}{rest};"));
        self.scope.push(Variable { name, ty, is_mutable: true });
    }

    pub(super) fn exit(&mut self) {
        let value = self.result.map(|ty| format!(" {}", self.expr(ty, 2))).unwrap_or_default();
        self.line(&format!("return{value};"));
    }

    fn switch(&mut self, depth: u8) {
        let head = format!("switch {} % 8", self.expr(Ty::Int, 1));
        self.block(&head, |this| {
            for case in ["case 0, -1", "case 1", "case 2, 3, 5", "case 7"]
                .into_iter()
                .take(this.rng.u8(1..5).into())
            {
                this.block(case, |this| {
                    this.statements(1, depth);
                    if this.one_in(3) {
                        this.line("fallthrough;");
                    }
                });
            }
            this.block("default", |this| this.statements(1, 0));
        });
    }

    /// One expression on both sides of a branch, or on one, and again after it.
    fn twins(&mut self) {
        let twin = self.expr(Ty::Int, 2);
        let test = self.expr(Ty::Bool, 1);
        let other =
            if self.rng.bool() { format!("print(2, {twin});") } else { "print(3);".to_owned() };
        self.line(&format!("if {test} {{ print(1, {twin}); }} else {{ {other} }}"));
        self.line(&format!("print({twin});"));
    }
}
