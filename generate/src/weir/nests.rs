//! Generates loop nests with steady indexes, over arrays that may well be the same.

use super::{Generator, Ty};

/// Every index of a nest is below this, so only a shorter array traps.
const LENGTH: i32 = 400;

/// The names that the statements of one nest use.
struct Nest {
    element: Ty,
    arrays: [String; 3],
    outer: String,
    inner: String,
    columns: String,
    stride: String,
    sum: String,
    /// Whether the inner loops write to `sum` alone.
    is_reduction: bool,
    /// Whether the last array is kept for the results of the inner loops, as in a matrix product.
    has_output: bool,
}

impl Generator {
    pub(super) fn nest(&mut self) {
        let (element, maker, digest, zero) =
            self.pick(&[(Ty::Int, "ints", "digest", "0"), (Ty::Float, "floats", "fdigest", "0.0")]);
        // The trip counts lie around the widths of vectors and of jammed loops.
        let rows = self.pick(&[1, 5, 8, 9, 16, 17, 19]);
        let columns = self.pick(&[0, 1, 3, 5, 8, 9, 13, 16, 17]);
        let stride = self.pick(&[columns, columns, columns + 1, 2, 19]);
        let [rows, columns, stride] = [rows, columns, stride].map(|value| self.dimension(value));
        let [outer, inner, sum] = ["i", "j", "sum"].map(|prefix| self.fresh(prefix));
        let arrays = self.arrays(maker);
        let is_reduction = self.one_in(3);
        let has_output = is_reduction && !self.one_in(4);
        let nest =
            Nest { element, arrays, outer, inner, columns, stride, sum, is_reduction, has_output };
        self.block(&format!("for {} in 0..{rows}", nest.outer), |this| {
            this.line(&format!("let {} = {zero};", nest.sum));
            for _ in 0..this.pick(&[1, 1, 1, 2]) {
                this.inner_loop(&nest);
            }
            if nest.is_reduction || this.rng.bool() {
                let target = this.outer_cell(&nest);
                this.line(&format!("{target} += {};", nest.sum));
            }
        });
        let digests = nest.arrays.map(|array| format!("{digest}({array})"));
        self.line(&format!("print({});", digests.join(", ")));
    }

    /// Declares a variable whose value the optimizer mostly cannot see.
    pub(super) fn dimension(&mut self, value: i32) -> String {
        let name = self.fresh("n");
        let value = if self.one_in(8) { value.to_string() } else { format!("opaque({value})") };
        self.line(&format!("let {name} = {value};"));
        name
    }

    fn arrays(&mut self, maker: &str) -> [String; 3] {
        let [a, b, c] = ["a", "b", "c"].map(|prefix| self.fresh(prefix));
        let length = if self.takes_risk(1) { self.rng.i32(4..LENGTH / 2) } else { LENGTH };
        self.line(&format!("let {a} = {maker}(opaque({length}));"));
        self.line(&format!("let {b} = {maker}(opaque({LENGTH})); let {c} = {maker}({LENGTH});"));
        if self.rng.bool() {
            let alias = self.pick(&[&b, &c]);
            let original = self.pick(&[&a, &b]);
            let flag = self.rng.u8(..2);
            self.line(&format!("if opaque({flag}) == 1 {{ {alias} = {original}; }}"));
        }
        [a, b, c]
    }

    fn inner_loop(&mut self, nest: &Nest) {
        let Nest { outer, inner, columns, .. } = nest;
        let from = self.pick(&["0", "0", "0", "1", outer]);
        let to = self.pick(&[columns, columns, columns, outer]);
        self.block(&format!("for {inner} in {from}..{to}"), |this| {
            for _ in 0..this.rng.u8(1..3) {
                this.update(nest);
            }
            if this.takes_risk(3) {
                let action = this.pick(&[
                    format!("free({});", nest.arrays[0]),
                    "break;".to_owned(),
                    format!("print(1 / ({inner} - 5));"),
                ]);
                this.line(&format!("if {inner} == 5 {{ {action} }}"));
            }
        });
    }

    fn update(&mut self, nest: &Nest) {
        let is_sum = nest.is_reduction || self.one_in(6);
        let target = if is_sum { nest.sum.clone() } else { self.inner_cell(nest) };
        let (third, cast) = if nest.element == Ty::Int { ("^", "") } else { ("*", " as float") };
        let assignments: &[&str] = match is_sum && nest.element == Ty::Int {
            true => &["=", "+=", "+=", "+=", "-=", "^=", "|=", "&="],
            false => &["=", "+="],
        };
        let assignment = self.pick(assignments);
        let operator = self.pick(&["+", "-", third]);
        // A recurrence reads a cell next to the one that it writes.
        let left = match target.strip_suffix(']').filter(|_| self.one_in(6)) {
            Some(cell) => format!("{cell} + {}]", self.pick(&[-1, -1, 1, -2])),
            None => self.inner_cell(nest),
        };
        let right =
            if self.one_in(4) { format!("{}{cast}", nest.inner) } else { self.inner_cell(nest) };
        self.line(&format!("{target} {assignment} {left} {operator} {right};"));
    }

    fn inner_cell(&mut self, nest: &Nest) -> String {
        let Nest { outer: i, inner: j, stride, .. } = nest;
        let by_rows = format!("{i} * {stride} + {j}");
        let by_columns = format!("{j} * {stride} + {i}");
        let diagonal = format!("{i} + {j}");
        let backward = format!("20 - {j}");
        let arrays = if nest.has_output { &nest.arrays[..2] } else { &nest.arrays };
        self.nest_cell(arrays, &[j, j, &by_rows, &by_rows, &by_columns, &diagonal, &backward, i])
    }

    fn outer_cell(&mut self, nest: &Nest) -> String {
        let Nest { outer: i, stride, .. } = nest;
        let arrays = if nest.has_output { &nest.arrays[2..] } else { &nest.arrays };
        self.nest_cell(arrays, &[i, i, &format!("{i} * {stride}"), "0"])
    }

    fn nest_cell(&mut self, arrays: &[String], indexes: &[&str]) -> String {
        let array = self.pick(arrays);
        let index = self.pick(indexes);
        format!("{array}[{index} + {}]", self.pick(&[0, 0, 0, 0, 1, 2, 3, 4, 5]))
    }
}
