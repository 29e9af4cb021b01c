//! Statements that branch: bait for data-flow analyses, SSA form, and passes that tidy the CFG.

use super::Generator;
use super::scope::{Access, Ty};
use crate::draw::Draw;

impl Generator {
    /// Runs what `arm` writes only if `condition` holds.
    pub(super) fn when(&mut self, condition: &str, arm: impl FnOnce(&mut Self)) {
        let [then, end] = self.labels(["then", "endif"]);
        self.emit(&format!("br {condition} {then} {end}"));
        self.arm(&then, &end, arm);
        self.place(&end);
    }

    pub(super) fn unless(&mut self, condition: &str, arm: impl FnOnce(&mut Self)) {
        let [otherwise, end] = self.labels(["else", "endif"]);
        self.emit(&format!("br {condition} {end} {otherwise}"));
        self.arm(&otherwise, &end, arm);
        self.place(&end);
    }

    /// `arm` writes each side in turn.
    fn either(&mut self, mut arm: impl FnMut(&mut Self)) {
        let condition = self.condition();
        let [then, otherwise, end] = self.labels(["then", "else", "endif"]);
        self.emit(&format!("br {condition} {then} {otherwise}"));
        self.place(&then);
        self.scoped(&mut arm);
        self.emit(&format!("jmp {end}"));
        self.arm(&otherwise, &end, arm);
        self.place(&end);
    }

    /// A block that goes on to `end`, which the caller places next. It may fall through, or jump, or
    /// stand at the end of the function, so that the order of the text is not that of the run.
    fn arm(&mut self, label: &str, end: &str, write: impl FnOnce(&mut Self)) {
        let start = self.body.text.len();
        self.place(label);
        self.scoped(write);
        let is_far = self.rng.one_in(6);
        if is_far || self.rng.bool() {
            self.emit(&format!("jmp {end}"));
        }
        if is_far {
            let block = self.body.text.split_off(start);
            self.body.far_blocks += &block;
        }
    }

    /// A `bool` that says whether `lowest <= value <= highest`.
    pub(super) fn is_between(&mut self, value: &str, lowest: i64, highest: i64) -> String {
        let lowest = self.int(lowest);
        let highest = self.int(highest);
        let above = self.bind(Ty::Bool, Access::Read, &format!("ge {value} {lowest}"));
        let below = self.bind(Ty::Bool, Access::Read, &format!("le {value} {highest}"));
        self.bind(Ty::Bool, Access::Read, &format!("and {above} {below}"))
    }

    pub(super) fn conditional(&mut self) {
        if self.rng.bool() {
            return self.either(|this| this.statements(0, 3));
        }
        let condition = self.condition();
        self.when(&condition, |this| this.statements(1, 3));
    }

    /// Two values meet at a join. They are often constants, and sometimes the same one.
    pub(super) fn assignment_in_both_arms(&mut self) {
        let ty = self.scalar_type();
        let name = self.declare(ty, Access::None);
        self.either(|this| {
            let value = this.constant_or_copy(ty);
            this.assign(&name, ty, &value);
            this.statements(0, 1);
        });
        self.variable_mut(&name).access = Access::Write;
        self.operation();
        self.print(&name);
    }

    fn constant_or_copy(&mut self, ty: Ty) -> String {
        if self.rng.one_in(3) {
            format!("id {}", self.operand(ty))
        } else {
            format!("const {}", self.literal(ty))
        }
    }

    /// A variable that has no value on some paths through the CFG, none of which is ever taken.
    pub(super) fn assignment_on_one_path(&mut self) {
        let condition = self.fixed_condition();
        let ty = self.scalar_type();
        let name = self.declare(ty, Access::None);
        self.when(&condition, |this| {
            let value = this.constant_or_copy(ty);
            this.assign(&name, ty, &value);
        });
        self.statements(0, 2);
        self.when(&condition, |this| this.print(&name));
    }

    /// A condition that nothing overwrites.
    fn fixed_condition(&mut self) -> String {
        let condition = self.condition();
        self.bind(Ty::Bool, Access::Read, &format!("id {condition}"))
    }

    /// A join in the style of SSA form, at which the value may be undefined.
    pub(super) fn set_and_get(&mut self) {
        let condition = self.fixed_condition();
        let ty = self.scalar_type();
        // A function may have only one `get` of a name.
        let [label] = self.labels(["joined"]);
        let name = label.trim_start_matches('.');
        let is_defined = self.rng.bool();
        let first =
            if is_defined { self.operand(ty) } else { self.bind(ty, Access::None, "undef") };
        self.emit(&format!("set {name} {first}"));
        self.when(&condition, |this| {
            this.statements(0, 2);
            let second = this.operand(ty);
            this.emit(&format!("set {name} {second}"));
        });
        self.assign(name, ty, "get");
        if is_defined {
            self.define(ty, &format!("id {name}"));
        } else {
            self.when(&condition, |this| this.print(name));
        }
    }

    /// Leaves the function, or the innermost loop or its iteration. What follows is unreachable.
    pub(super) fn early_exit(&mut self) {
        // Leaving `main` would waste the rest of the program.
        if self.body.loops.is_empty() && self.body.is_main && !self.rng.one_in(4) {
            return;
        }
        let condition = self.condition();
        self.when(&condition, |this| {
            this.statements(0, 1);
            match this.body.loops.last().cloned().filter(|_| !this.rng.one_in(4)) {
                Some(innermost) => {
                    this.free_regions_from(innermost.regions);
                    let target = if this.rng.bool() { innermost.next } else { innermost.end };
                    this.emit(&format!("jmp {target}"));
                }
                None => this.leave_function(),
            }
            if this.rng.one_in(3) {
                this.statements(1, 2);
            }
        });
    }

    /// Control flow that no front end would write.
    pub(super) fn odd_jump(&mut self) {
        let [first, second, third] = self.labels(["skip", "back", "on"]);
        match self.rng.u8(..4) {
            0 => {
                let condition = self.condition();
                self.emit(&format!("br {condition} {first} {first}"));
                self.place(&first);
            }
            1 => {
                self.emit(&format!("jmp {third}"));
                self.place(&first);
                self.scoped(|this| this.statements(1, 3));
                self.place(&third);
            }
            2 => {
                self.emit(&format!("jmp {first}"));
                self.place(&second);
                self.scoped(|this| this.statements(0, 2));
                self.emit(&format!("jmp {third}"));
                self.place(&first);
                self.scoped(|this| this.statements(0, 2));
                self.emit(&format!("jmp {second}"));
                self.place(&third);
            }
            _ => {
                self.place(&first);
                self.place(&second);
            }
        }
    }
}
