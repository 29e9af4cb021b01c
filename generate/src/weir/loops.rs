//! Generates loops, all of which end.

use super::{Generator, Ty, Variable};

impl Generator {
    /// Runs `body` as code that repeats up to `trips` times, and sees `counter` but cannot change
    /// it.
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
        let from = bound(self, start);
        let to = bound(self, start + trips);
        match self.rng.u8(..6) {
            0 | 1 => self.block(&format!("for {counter} in {from}..{to}"), body),
            2 => self.block(&format!("for {counter} in {from}..={to}"), body),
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

    /// The loop of an interpreter, which does nothing but pick one of several arms.
    pub(super) fn dispatch(&mut self) {
        let counter = self.fresh("pc");
        let head = format!("for {counter} in 0..opaque({})", self.rng.u8(..12));
        self.block(&head, |this| {
            this.repeated(&counter, 8, |this| {
                this.block(&format!("switch {counter} % 7"), |this| {
                    for case in ["case 0", "case 1", "case 2", "case 3, 5", "default"] {
                        this.block(case, |this| this.statements(1, 0));
                    }
                });
            });
        });
    }

    /// A loop that only adds up polynomials.
    pub(super) fn sums(&mut self) {
        let [counter, first, second] = ["i", "s", "s"].map(|prefix| self.fresh(prefix));
        let start = self.pick(&[0, 1, -7, i64::MAX - 40, i64::MIN]);
        let end = start + self.rng.i64(0..30);
        let factor = self.expr(Ty::Int, 0);
        let terms =
            [format!("{counter} * {counter}"), format!("{counter} * {factor} + 1"), first.clone()];
        let (one, other) = (self.pick(&terms), self.pick(&terms));
        let (test, step) = self.pick(&[("<", 1), ("<=", 1), ("!=", 1), ("<", 3), ("<=", 2)]);
        self.cost += 30 * self.repeats;
        self.line(&format!(
            "let {counter} = opaque({start}); let {first} = {factor}; let {second} = 0;"
        ));
        let limit = self.fresh("n");
        self.line(&format!("let {limit} = opaque({end});"));
        self.line(&format!(
            "while {counter} {test} {limit} {{ {first} += {one}; {second} -= {other}; {counter} += {step}; }}"
        ));
        self.line(&format!("print({counter}, {first}, {second});"));
    }

    /// Three blocks that jump among each other, entered at more than one, until the fuel is gone.
    pub(super) fn tangle(&mut self) {
        let fuel = self.fresh("fuel");
        let labels = [0; 3].map(|_| self.fresh("l"));
        let amount = self.rng.u8(..9);
        let test = self.expr(Ty::Bool, 1);
        let side = self.pick(&labels[1..]);
        self.line(&format!("let {fuel} = {amount}; if {test} {{ goto {side}; }}"));
        self.repeated(&fuel, 4, |this| {
            for label in &labels {
                this.block(&format!("{label}:"), |this| this.statements(2, 0));
                let test = this.expr(Ty::Bool, 1);
                let target = this.pick(&labels);
                this.line(&format!(
                    "if {fuel} > 0 && ({fuel} % 2 == 0 || {test}) {{ {fuel} -= 1; goto {target}; }}"
                ));
            }
        });
    }
}
