//! Loops: bait for code motion, induction variables, and solvers that stop too soon.

use super::Generator;
use super::scope::{Access, Ty};
use crate::draw::Draw;

/// The most iterations of one loop.
const MOST_TRIPS: usize = 4;
/// Roughly the most instructions that one statement executes in one call of its function.
const COST_BUDGET: usize = 4_000;
/// What the body of a loop is taken to cost, before it is written.
const BODY_COST: usize = 30;

/// Where `continue` and `break` go.
#[derive(Clone)]
pub(super) struct Loop {
    pub(super) next: String,
    pub(super) end: String,
    /// How many regions are live outside it.
    pub(super) regions: usize,
}

impl Generator {
    pub(super) fn can_afford(&self, cost: usize) -> bool {
        self.body.repeats * cost <= COST_BUDGET
    }

    /// Writes code that runs up to [`MOST_TRIPS`] times.
    pub(super) fn repeated(&mut self, write: impl FnOnce(&mut Self)) {
        self.body.repeats *= MOST_TRIPS;
        write(self);
        self.body.repeats /= MOST_TRIPS;
    }

    pub(super) fn counted_loop(&mut self) {
        self.loop_around(|this| this.statements(1, 5));
    }

    /// A value that takes several iterations to get from one variable to another, as a fact about it
    /// takes several passes of a solver.
    pub(super) fn delay_line(&mut self) {
        let start = self.literal(Ty::Int);
        let line = [(); 3].map(|()| self.bind(Ty::Int, Access::None, &format!("const {start}")));
        let [output, _, input] = &line;
        let one = self.int(1);
        let shift = |this: &mut Self| {
            for [to, from] in line.array_windows() {
                this.assign(to, Ty::Int, &format!("id {from}"));
                this.statements(0, 1);
            }
            this.assign(input, Ty::Int, &format!("add {input} {one}"));
        };
        self.loop_around(|this| {
            this.print(output);
            if this.rng.bool() { shift(this) } else { this.loop_around(shift) }
        });
    }

    /// Counts up or down, with the test at the top or at the bottom. It may not run at all.
    pub(super) fn loop_around(&mut self, write_body: impl FnOnce(&mut Self)) {
        if !self.can_afford(MOST_TRIPS * BODY_COST) {
            return self.conditional();
        }
        let step = self.rng.pick(&[1, 1, 1, 2, -1]);
        let start = self.rng.pick(&[0, 0, 1, -2]);
        let trips = self.rng.pick(&[0, 1, 2, 3, 3, MOST_TRIPS as i64]);
        let counter = self.bind(Ty::Int, Access::Read, &format!("const {start}"));
        let limit = self.loop_limit(start + trips * step);
        let opcode = if step > 0 { "lt" } else { "gt" };
        let [top, body, next, end] = self.labels(["loop", "body", "next", "done"]);
        let test = |this: &mut Self| {
            let goes_on = this.bind(Ty::Bool, Access::Read, &format!("{opcode} {counter} {limit}"));
            this.emit(&format!("br {goes_on} {body} {end}"));
        };
        let tests_first = !self.rng.one_in(3);
        self.repeated(|this| {
            if tests_first {
                this.place(&top);
                this.scoped(test);
            }
            this.place(&body);
            let regions = this.body.regions.len();
            this.body.loops.push(Loop { next: next.clone(), end: end.clone(), regions });
            this.scoped(write_body);
            this.body.loops.pop();
            if this.body.text.contains(&next) || this.body.far_blocks.contains(&next) {
                this.place(&next);
            }
            this.scoped(|this| {
                let step = this.int(step);
                this.assign(&counter, Ty::Int, &format!("add {counter} {step}"));
                if tests_first { this.emit(&format!("jmp {top}")) } else { test(this) }
            });
        });
        self.place(&end);
        if self.rng.bool() {
            self.report();
        }
    }

    /// A variable that holds `value`. Half of the time a folder cannot tell that.
    fn loop_limit(&mut self, value: i64) -> String {
        let constant = self.int(value);
        if self.rng.bool() {
            return constant;
        }
        let any = self.operand(Ty::Int);
        let sum = self.bind(Ty::Int, Access::Read, &format!("add {constant} {any}"));
        self.bind(Ty::Int, Access::Read, &format!("sub {sum} {any}"))
    }

    /// Blocks that branch to each other at random, which often makes an irreducible loop. Each burns
    /// fuel, and leaves when there is none.
    pub(super) fn tangle(&mut self) {
        if !self.can_afford(MOST_TRIPS * BODY_COST) {
            return self.odd_jump();
        }
        let fuel = self.bind(Ty::Int, Access::Read, &format!("const {MOST_TRIPS}"));
        let one = self.int(1);
        let [first, second, third, end] = self.labels(["left", "middle", "right", "out"]);
        let blocks = &[first, second, third][..self.rng.u32(2..=3) as usize];
        let branch = |this: &mut Self| {
            let mut condition = String::new();
            this.scoped(|this| condition = this.condition());
            let [yes, no] = [this.rng.pick(blocks), this.rng.pick(blocks)];
            this.emit(&format!("br {condition} {yes} {no}"));
        };
        branch(self);
        self.repeated(|this| {
            for block in blocks {
                this.place(block);
                this.scoped(|this| this.statements(1, 2));
                this.scoped(|this| {
                    let [onward] = this.labels(["choose"]);
                    this.assign(&fuel, Ty::Int, &format!("sub {fuel} {one}"));
                    let is_empty = this.bind(Ty::Bool, Access::Read, &format!("lt {fuel} {one}"));
                    this.emit(&format!("br {is_empty} {end} {onward}"));
                    this.place(&onward);
                    branch(this);
                });
            }
        });
        self.place(&end);
    }
}
