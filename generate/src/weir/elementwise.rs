//! Generates single loops over arrays of every cell type: branches, reductions and conversions,
//! going up or down, on arrays that fit exactly or nearly.

use super::Generator;

/// The type of an array's cells, or of an expression.
#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Int,
    Float,
    Bool,
    Char,
}

const CELLS: [Cell; 4] = [Cell::Int, Cell::Float, Cell::Bool, Cell::Char];

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

/// What the statements of one loop can name.
struct Sweep {
    arrays: Vec<(String, Cell)>,
    counter: String,
    length: String,
    /// An integer and a truth value that the loop does not change.
    number: String,
    flag: String,
    total: String,
    /// How terms are added to the total.
    accumulation: &'static str,
}

impl Generator {
    pub(super) fn elementwise_loops(&mut self) {
        // The loops leave out the first and the last cell. The rest lie around whole strips.
        let length = self.pick(&[2, 9, 10, 11, 18, 18, 19, 26, 37]);
        let length = self.dimension(length);
        let [counter, number, flag, total] =
            ["i", "k", "flag", "total"].map(|prefix| self.fresh(prefix));
        let value = self.pick(&[0, 1, 3, -2, 8, 70, i64::MAX]);
        self.line(&format!(
            "let {number} = opaque({value}); let {flag} = {number} < 2; let {total} = 5;"
        ));
        let main_cell = self.pick(&CELLS);
        let cells = [main_cell, main_cell, self.pick(&CELLS)];
        let arrays = cells.map(|cell| (self.filled_array(cell, &length), cell)).to_vec();
        if self.one_in(4) {
            let choice = self.rng.u8(..2);
            self.line(&format!(
                "if opaque({choice}) == 1 {{ {} = {}; }}",
                arrays[1].0, arrays[0].0
            ));
        }
        let mut sweep = Sweep { arrays, counter, length, number, flag, total, accumulation: "" };
        for _ in 0..self.rng.u8(2..5) {
            sweep.accumulation = self.pick(&["+", "+", "-", "^", "&", "|", "min", "max", "if"]);
            self.sweep(&sweep);
        }
        self.show_sweep(&sweep);
    }

    fn filled_array(&mut self, cell: Cell, length: &str) -> String {
        let [name, index] = ["a", "i"].map(|prefix| self.fresh(prefix));
        let mixed =
            format!("({index} * {} + 3)", self.pick(&[7, 5, -11, 0x5851_f42d_4c95_7f2d_i64]));
        let (zero, value) = match cell {
            Cell::Int => ("0", self.pick(&[format!("{mixed} % 9"), mixed])),
            // The second gives infinities, negative zeros and NaN.
            Cell::Float => {
                let divisor = self.pick(&["8.0".to_owned(), format!("({index} % 3 - 1) as float")]);
                let modulus = self.pick(&[" % 4", ""]);
                ("0.0", format!("({mixed}{modulus}) as float / {divisor}"))
            }
            Cell::Bool => ("false", format!("{mixed} % 3 == 0")),
            Cell::Char => {
                ("'a'", format!("({} + ({mixed} & 3)) as char", self.pick(&[97, 0x10_fff0])))
            }
        };
        let missing = if self.takes_risk(4) { " - 1" } else { "" };
        self.line(&format!(
            "let {name} = [{zero}; {length}{missing}]; for {index} in 0..len({name}) {{ {name}[{index}] = {value}; }}"
        ));
        name
    }

    fn sweep(&mut self, sweep: &Sweep) {
        let Sweep { counter, length, .. } = sweep;
        let body = |this: &mut Self| {
            for _ in 0..this.pick(&[0, 1, 1, 1, 1, 2]) {
                this.sweep_statement(sweep, 2);
            }
            // Slow work beside a recurrence.
            let floats = sweep.arrays.iter().find(|(_, cell)| *cell == Cell::Float);
            if let Some((array, _)) = floats.filter(|_| this.one_in(3)) {
                let (total, index) = (&sweep.total, this.lane_index(sweep));
                let term = this.lane_expr(sweep, Cell::Int, 1);
                this.line(&format!(
                    "{array}[{counter}] = sqrt({array}[{index}]); {total} = {total} * 3 + {term};"
                ));
            }
        };
        if !self.one_in(3) {
            return self.block(&format!("for {counter} in 1..{length} - 1"), body);
        }
        let test = self.pick(&["> 0", ">= 1", "!= 0"]);
        self.block("", |this| {
            this.line(&format!("let {counter} = {length} - 2;"));
            this.block(&format!("while {counter} {test}"), |this| {
                body(this);
                this.line(&format!("{counter} -= 1;"));
            });
        });
    }

    fn sweep_statement(&mut self, sweep: &Sweep, depth: u8) {
        match self.rng.u8(..5) {
            0 | 1 if depth > 0 => {
                let head = format!("if {}", self.lane_test(sweep));
                self.block(&head, |this| this.sweep_statement(sweep, depth - 1));
                if self.rng.bool() {
                    self.block("else", |this| this.sweep_statement(sweep, depth - 1));
                }
            }
            2 => {
                let (total, term) = (&sweep.total, self.lane_expr(sweep, Cell::Int, 1));
                self.line(&match sweep.accumulation {
                    "if" => format!("if {term} > {total} {{ {total} = {term}; }}"),
                    name @ ("min" | "max") => format!("{total} = {name}({total}, {term});"),
                    operator => format!("{total} {operator}= {term};"),
                });
            }
            _ => {
                let (array, cell) = self.pick(&sweep.arrays);
                let value = self.lane_expr(sweep, cell, 2);
                let index =
                    if self.one_in(5) { self.lane_index(sweep) } else { sweep.counter.clone() };
                self.line(&format!("{array}[{index}] = {value};"));
            }
        }
    }

    /// A condition, mostly on a cell.
    fn lane_test(&mut self, sweep: &Sweep) -> String {
        if self.one_in(4) {
            return self.lane_expr(sweep, Cell::Bool, 2);
        }
        let (array, cell) = self.pick(&sweep.arrays);
        let comparison = self.pick(&COMPARISONS);
        format!("{array}[{}] {comparison} {}", sweep.counter, self.lane_expr(sweep, cell, 1))
    }

    fn lane_index(&mut self, sweep: &Sweep) -> String {
        let Sweep { counter, length, .. } = sweep;
        match self.rng.u8(..24) {
            0 => format!("{counter} - 1"),
            1 => format!("{counter} + 1"),
            2 | 5 => format!("{length} - 1 - {counter}"),
            3 => "1".to_owned(),
            4 if self.takes_risk(1) => format!("{counter} + 2"),
            _ => counter.clone(),
        }
    }

    fn lane_leaf(&mut self, sweep: &Sweep, cell: Cell) -> String {
        let arrays: Vec<_> = sweep.arrays.iter().filter(|(_, held)| *held == cell).collect();
        if !arrays.is_empty() && !self.one_in(4) {
            let (array, _) = self.pick(&arrays);
            return format!("{array}[{}]", self.lane_index(sweep));
        }
        let Sweep { counter, number, flag, .. } = sweep;
        match cell {
            Cell::Int => self.pick(&[counter.as_str(), number, "3", "-1"]).to_owned(),
            Cell::Float => {
                self.pick(&[format!("({counter} as float)"), "0.0".to_owned(), "-1.5".to_owned()])
            }
            Cell::Bool => self.pick(&[flag.clone(), format!("({counter} > 4)")]),
            Cell::Char => self.pick(&["'b'", "'\\u{10fff1}'"]).to_owned(),
        }
    }

    /// Fills the holes of a form: `I`, `F`, `B` and `C` stand for expressions of those types.
    fn lane_expr(&mut self, sweep: &Sweep, cell: Cell, depth: u8) -> String {
        if depth == 0 || cell == Cell::Char || self.one_in(5) {
            return self.lane_leaf(sweep, cell);
        }
        let forms: &[&str] = match cell {
            Cell::Int => &[
                "I + I",
                "I - I",
                "I * I",
                "I & I",
                "I | I",
                "I ^ I",
                "I << I",
                "I >> I",
                "I >> 3",
                "I << 65",
                "I / 4",
                "I % 8",
                "(I & 255) / 2",
                "min(I, I)",
                "max(I, I)",
                "abs(I)",
                "-I",
                "!I",
                "F as int",
                "B as int",
                "C as int",
            ],
            Cell::Float => &[
                "F + F",
                "F - F",
                "F * F",
                "F / F",
                "min(F, F)",
                "max(F, F)",
                "abs(F)",
                "sqrt(F)",
                "-F",
                "I as float",
                "I as float",
            ],
            _ => &[
                "I ? I", "I ? I", "F ? F", "F ? F", "C ? C", "B ? B", "!B", "B && B", "B || B",
                "B ^ B",
            ],
        };
        let mut text = "(".to_owned();
        for symbol in self.pick(forms).chars() {
            match "IFBC".find(symbol) {
                Some(position) => text += &self.lane_expr(sweep, CELLS[position], depth - 1),
                None if symbol == '?' => text += self.pick(&COMPARISONS),
                None => text.push(symbol),
            }
        }
        text + ")"
    }

    fn show_sweep(&mut self, sweep: &Sweep) {
        let index = self.fresh("i");
        let show = |(array, cell): &(String, Cell)| match cell {
            Cell::Char => format!("{array}[{index}] as int"),
            _ => format!("{array}[{index}]"),
        };
        let cells: Vec<String> = sweep.arrays.iter().map(show).collect();
        self.line(&format!("print({});", sweep.total));
        self.line(&format!(
            "for {index} in 0..{} {{ print({}); }}",
            sweep.length,
            cells.join(", ")
        ));
        if self.one_in(3) {
            self.line(&format!("free({});", sweep.arrays[0].0));
        }
    }
}
