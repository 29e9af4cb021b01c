//! Functions and calls: bait for inlining, tail calls, and passes that take a call for pure.

use super::scope::{Access, Ty};
use super::values::Expression;
use super::{Body, Extension, Generator};
use crate::draw::Draw;

/// A function recurses, or loops back to its entry, only while its first argument is from 1 to this.
const DEEPEST_CALL: i64 = 3;
/// The most calls that one call makes of its own function, with two at each depth.
const MOST_RECURSIVE_CALLS: usize = 16;

#[derive(Clone)]
pub(super) struct Callee {
    name: String,
    form: Form,
    params: Vec<Ty>,
    result: Option<Ty>,
    /// Roughly the instructions that one call executes.
    cost: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Plain,
    Recursive,
    /// Its first block is the header of a loop, which passes that need an entry block trip over.
    LoopsToEntry,
}

impl Generator {
    pub(super) fn program(&mut self) -> String {
        let mut functions = String::new();
        for number in 1..=self.rng.pick(&[0, 1, 1, 2, 3]) {
            functions += &self.function(format!("f{number}"));
        }

        self.body = Body { is_main: true, repeats: 1, ..Body::default() };
        let params: Vec<Ty> = (0..self.rng.u8(..4)).map(|_| self.main_parameter_type()).collect();
        let args: Vec<String> = params.iter().map(|&ty| self.literal(ty)).collect();
        let heading = self.heading("main", &params);
        self.statements(8, 30);
        for callee in self.callees.clone() {
            if !self.body.text.contains(&format!("@{}", callee.name)) {
                self.call_of(&callee, None);
            }
        }
        let main = self.finish(&heading);
        let comment =
            if args.is_empty() { String::new() } else { format!("# ARGS: {}\n", args.join(" ")) };
        format!("{comment}{main}{functions}{}", self.helpers.concat())
    }

    /// Interpreters disagree on how a `char` is written as an argument.
    fn main_parameter_type(&mut self) -> Ty {
        Some(self.scalar_type()).filter(|&ty| ty != Ty::Char).unwrap_or(Ty::Int)
    }

    fn function(&mut self, name: String) -> String {
        let form = self.rng.pick(&[
            Form::Plain,
            Form::Plain,
            Form::Plain,
            Form::Recursive,
            Form::LoopsToEntry,
        ]);
        let mut params = match form {
            Form::Plain => Vec::new(),
            Form::LoopsToEntry => vec![Ty::Int],
            // The depth, and two that may change places.
            Form::Recursive => vec![Ty::Int; 3],
        };
        for _ in 0..self.rng.u8(..4) {
            let is_pointer = self.has(Extension::Memory) && self.rng.one_in(3);
            params.push(if is_pointer { self.pointer_type() } else { self.scalar_type() });
        }
        let result = (!self.rng.one_in(4)).then(|| self.scalar_type());
        let repeats = if form == Form::Recursive { MOST_RECURSIVE_CALLS } else { 1 };
        self.body = Body { result, repeats, is_quiet: self.rng.one_in(3), ..Body::default() };
        let heading = self.heading(&name, &params);
        let mut callee = Callee { name, form, params, result, cost: 0 };
        match form {
            Form::Plain => self.statements(1, 6),
            Form::Recursive => self.recursion(&callee),
            Form::LoopsToEntry => self.loop_to_entry(),
        }
        let text = self.finish(&heading);
        callee.cost = self.body.cost;
        self.callees.push(callee);
        text
    }

    /// Brings the parameters into scope.
    fn heading(&mut self, name: &str, params: &[Ty]) -> String {
        let declare = |&ty: &Ty| format!("{}: {}", self.declare(ty, Access::Write), ty.name());
        let params: Vec<String> = params.iter().map(declare).collect();
        let params =
            if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
        let result = self.body.result.map(|ty| format!(": {}", ty.name())).unwrap_or_default();
        format!("@{name}{params}{result}")
    }

    fn finish(&mut self, heading: &str) -> String {
        self.report();
        self.report_regions();
        if self.body.result.is_none() && self.body.far_blocks.is_empty() && self.rng.bool() {
            self.free_regions_from(0);
        } else {
            self.leave_function();
        }
        format!("{heading} {{\n{}{}}}\n", self.body.text, self.body.far_blocks)
    }

    pub(super) fn leave_function(&mut self) {
        let value = self.body.result.map(|ty| self.operand(ty));
        self.return_value(value);
    }

    fn return_value(&mut self, value: Option<String>) {
        self.free_regions_from(0);
        self.emit(&value.map_or("ret".to_owned(), |value| format!("ret {value}")));
    }

    /// The first parameter, which from now on only counts the depth.
    fn depth_parameter(&mut self) -> String {
        let depth = &mut self.body.scope[0];
        depth.access = Access::Read;
        depth.name.clone()
    }

    fn recursion(&mut self, callee: &Callee) {
        let depth = self.depth_parameter();
        let goes_on = self.is_between(&depth, 1, DEEPEST_CALL);
        self.when(&goes_on, |this| {
            this.statements(0, 3);
            let one = this.int(1);
            let less = this.bind(Ty::Int, Access::Read, &format!("sub {depth} {one}"));
            if this.rng.one_in(3) {
                this.call_of(callee, Some(&less));
            }
            let mut words = this.call_text(callee, Some(&less));
            // A loop in place of this call must assign the parameters all at once.
            if this.rng.bool() {
                words[2].clone_from(&this.body.scope[2].name);
                words[3].clone_from(&this.body.scope[1].name);
            }
            let call = words.join(" ");
            let result = callee.result.map(|ty| this.bind(ty, Access::Write, &call));
            if result.is_none() {
                this.emit(&call);
            }
            // With nothing in between, that was a tail call.
            if this.rng.one_in(3) {
                this.statements(1, 2);
            }
            this.return_value(result);
        });
        self.statements(0, 2);
    }

    fn loop_to_entry(&mut self) {
        let depth = self.depth_parameter();
        let [top, end] = self.labels(["top", "done"]);
        self.place(&top);
        self.repeated(|this| this.scoped(|this| this.statements(1, 4)));
        let one = self.int(1);
        self.assign(&depth, Ty::Int, &format!("sub {depth} {one}"));
        let goes_on = self.is_between(&depth, 1, DEEPEST_CALL);
        self.emit(&format!("br {goes_on} {top} {end}"));
        self.place(&end);
    }

    pub(super) fn call(&mut self) {
        let callees = self.callees.iter().filter(|callee| self.can_afford(callee.cost));
        let affordable: Vec<Callee> = callees.cloned().collect();
        if affordable.is_empty() {
            return self.operation();
        }
        let callee = self.rng.pick(&affordable);
        self.call_of(&callee, None);
    }

    /// `depth` is given if the function calls itself, and such a call must not be repeated.
    fn call_of(&mut self, callee: &Callee, depth: Option<&str>) {
        let mut words = self.call_text(callee, depth);
        match callee.result {
            Some(result) if depth.is_none() && !self.rng.one_in(4) => {
                let opcode = words.remove(0);
                self.compute(Expression { opcode, operands: words, result, cost: callee.cost });
                return;
            }
            Some(result) => self.discard(result, &words.join(" ")),
            None => self.emit(&words.join(" ")),
        }
        self.body.cost += self.body.repeats * callee.cost;
    }

    /// Assigns the result of `call` to a variable that nothing reads, so only its effects count.
    pub(super) fn discard(&mut self, result: Ty, call: &str) {
        let [label] = self.labels(["unused"]);
        self.assign(label.trim_start_matches('.'), result, call);
    }

    /// The opcode with the callee, and then each argument.
    fn call_text(&mut self, callee: &Callee, depth: Option<&str>) -> Vec<String> {
        let mut words = vec![format!("call @{}", callee.name)];
        for (position, &ty) in callee.params.iter().enumerate() {
            words.push(match depth {
                _ if position > 0 || callee.form == Form::Plain => self.operand(ty),
                Some(depth) => depth.to_owned(),
                None => {
                    let depth = self.rng.u32(1..=DEEPEST_CALL as u32);
                    self.int(depth.into())
                }
            });
        }
        words
    }
}
