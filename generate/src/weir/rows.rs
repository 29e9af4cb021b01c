//! Generates loop nests over square arrays of arrays. Their rows fit exactly, and may be shared,
//! short or freed.

use super::Generator;

/// The names that the statements of one nest use.
struct Grids {
    is_float: bool,
    grids: [String; 3],
    /// A single row.
    line: String,
    size: String,
    outer: String,
    inner: String,
    sum: String,
    /// A row that the nest stays in, as the outermost counter of a matrix product does.
    fixed: String,
}

impl Generator {
    pub(super) fn row_nest(&mut self) {
        // The loops leave out the border. What is left lies around the widths of jammed loops.
        let size = self.pick(&[3, 7, 10, 11, 18, 18, 19, 21]);
        let size = self.dimension(size);
        let fixed = self.dimension(1);
        let is_float = !self.one_in(3);
        let grids = [(); 3].map(|()| self.grid(&size, is_float));
        let [line, outer, inner, sum] = ["v", "i", "j", "sum"].map(|prefix| self.fresh(prefix));
        self.line(&format!("let {line} = [{}; {size}];", if is_float { "0.5" } else { "2" }));
        let grids = Grids { is_float, grids, line, size, outer, inner, sum, fixed };
        self.disturb_rows(&grids);

        let Grids { size, outer, sum, .. } = &grids;
        self.block(&format!("for {outer} in 1..{size} - 1"), |this| match this.rng.u8(..4) {
            0 | 1 => {
                this.line(&format!("let {sum} = {};", if is_float { "0.0" } else { "0" }));
                let walk = this.rng.u8(..3);
                this.inner_rows(&grids, sum, walk);
                let target = this
                    .pick(&[grids.line.clone(), format!("{}[{}]", grids.grids[2], grids.fixed)]);
                this.line(&format!("{target}[{outer}] = {sum};"));
            }
            _ => {
                let walk = this.rng.u8(..3);
                let target = this.grid_cell(&grids, &grids.grids[1..], walk);
                this.inner_rows(&grids, &target, walk);
            }
        });
        self.show_grids(&grids);
    }

    fn grid(&mut self, size: &str, is_float: bool) -> String {
        let [name, row, column] = ["g", "i", "j"].map(|prefix| self.fresh(prefix));
        let value = format!("({row} * {} - {column})", self.rng.u8(2..9));
        let (zero, value) =
            if is_float { ("0.0", format!("{value} as float / 7.0")) } else { ("0", value) };
        self.line(&format!("let {name} = [[{zero}; {size}]; {size}];"));
        self.line(&format!(
            "for {row} in 0..{size} {{ for {column} in 0..{size} {{ {name}[{row}][{column}] = {value}; }} }}"
        ));
        name
    }

    /// Makes rows or whole grids the same, or spoils one row.
    fn disturb_rows(&mut self, grids: &Grids) {
        let Grids { size, line, .. } = grids;
        let [a, b] = [(); 2].map(|()| self.pick(&grids.grids));
        let rows = ["0", "1", "2", &format!("{size} - 2"), &format!("{size} - 1")];
        let [row, other] = [(); 2].map(|()| self.pick(&rows));
        let zero = if grids.is_float { "0.0" } else { "0" };
        let action = match self.rng.u8(..10) {
            0 | 1 => format!("{a}[{row}] = {b}[{other}];"),
            2 => format!("{a} = {b};"),
            3 => format!("{line} = {a}[{row}];"),
            4 => format!("{a}[{row}] = [{zero}; {size} + 1];"),
            _ if !self.takes_risk(1) => return,
            5 | 6 => format!("free({a}[{row}]);"),
            _ => format!("{a}[{row}] = [{zero}; {size} - {}];", self.rng.u8(1..3)),
        };
        let choice = self.pick(&[0, 1, 1]);
        self.line(&format!("if opaque({choice}) == 1 {{ {action} }}"));
    }

    /// `walk` says which way most accesses go: 0 along rows, 1 down columns, and 2 either way.
    fn inner_rows(&mut self, grids: &Grids, target: &str, walk: u8) {
        let Grids { size, outer, inner, .. } = grids;
        let from = if self.one_in(8) { outer } else { "1" };
        self.block(&format!("for {inner} in {from}..{size} - 1"), |this| {
            let [left, right] = [(); 2].map(|()| this.grid_cell(grids, &grids.grids[..2], walk));
            let operator = this.pick(&["+", "-", "*"]);
            let assignment = this.pick(&["+=", "+=", "-=", "="]);
            let update = format!("{target} {assignment} {left} {operator} {right};");
            let (grid, line) = (&grids.grids[0], &grids.line);
            let text = match this.rng.u8(..16) {
                0 => format!("if {left} < {right} {{ {update} }}"),
                1 => format!(
                    "if {left} < {right} {{ {target} = {left}; }} else {{ {target} = {right}; }}"
                ),
                2 => {
                    format!("if {} == 1 {{ {update} }} else {{ {target} = {left}; }}", grids.fixed)
                }
                3 => format!("for d in -1..2 {{ {target} += {grid}[{outer} + d][{inner} - d]; }}"),
                4 => format!("{update} if {inner} == 2 {{ {grid}[{outer}] = {line}; }}"),
                _ => update,
            };
            this.line(&text);
        });
    }

    fn grid_cell(&mut self, grids: &Grids, among: &[String], walk: u8) -> String {
        let Grids { outer, inner, fixed, line, .. } = grids;
        let grid = self.pick(among);
        let is_along_row = if walk == 2 { self.rng.bool() } else { walk == 0 };
        let (row, column) = match self.rng.u8(..8) {
            0 => return format!("{line}[{inner}]"),
            1 => (fixed, inner),
            _ if is_along_row => (outer, inner),
            _ => (inner, outer),
        };
        let [down, across] = [(); 2].map(|()| match self.rng.u8(..10) {
            0 => " - 1",
            1 => " + 1",
            2 if self.takes_risk(2) => " + 2",
            _ => "",
        });
        format!("{grid}[{row}{down}][{column}{across}]")
    }

    fn show_grids(&mut self, grids: &Grids) {
        let [row, column, hash] = ["i", "j", "h"].map(|prefix| self.fresh(prefix));
        let (zero, factor) = if grids.is_float { ("0.0", "0.999") } else { ("0", "31") };
        let Grids { grids: [a, b, c], line, size, .. } = grids;
        let cells = [a, b, c].map(|grid| format!("{grid}[{row}][{column}]")).join(" + ");
        self.line(&format!("let {hash} = {zero};"));
        self.line(&format!(
            "for {row} in 0..{size} {{ for {column} in 0..{size} {{ {hash} = {hash} * {factor} + {cells} + {line}[{column}]; }} }}"
        ));
        self.line(&format!("print({hash});"));
        if self.one_in(3) {
            let grid = self.pick(&grids.grids);
            self.line(&format!("free({grid});"));
        }
    }
}
