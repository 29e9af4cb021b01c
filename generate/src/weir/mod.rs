//! A generator of well-typed Weir programs that terminate and need no arguments.
//!
//! Every loop is counted or burns fuel, recursion has a depth, and each function's cost is tracked
//! so that calls in loops stay cheap. Values reach the code through a recursion that the optimizer
//! cannot see through, so that not everything folds.

mod elementwise;
mod expr;
mod loops;
mod nests;
mod rows;
mod stmt;
mod structs;
mod text;

use fastrand::Rng;

use crate::draw::Draw;

/// Roughly the most statements that one function executes.
const COST_BUDGET: usize = 20_000;

/// The text of a Weir program. The same seed always gives the same program.
///
/// The programs aim at what optimizers get wrong: aliased and freed arrays, traps, extreme
/// integers, `NaN`, recursion, irreducible loops, and loop nests over arrays and rows that
/// overlap or only just fit. Half of them also have structs, globals and text, and read the input
/// that their `IN:` comments give. They end without that input too.
pub fn generate(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator {
        is_reckless: rng.u8(..4) == 0,
        has_structs: rng.bool(),
        frees_structs: rng.bool(),
        rng,
        text: format!("// weir generate --seed {seed}\n"),
        indent: 0,
        names: 0,
        scope: Vec::new(),
        callees: Vec::new(),
        result: None,
        loop_depth: 0,
        repeats: 1,
        cost: 0,
    };
    generator.program();
    generator.text
}

#[derive(Clone, Copy, PartialEq)]
enum Ty {
    Int,
    Float,
    Bool,
    Char,
    Ints,
    Floats,
    Text,
    /// A struct that is null only by a risk, like the one in its `next`.
    Node,
}

impl Ty {
    fn name(self) -> &'static str {
        ["int", "float", "bool", "char", "[int]", "[float]", "[char]", "Node"][self as usize]
    }

    fn element(self) -> Option<Ty> {
        match self {
            Ty::Ints => Some(Ty::Int),
            Ty::Floats => Some(Ty::Float),
            Ty::Text => Some(Ty::Char),
            _ => None,
        }
    }
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Ty,
    is_mutable: bool,
}

#[derive(Clone)]
struct Callee {
    name: String,
    /// Whether a depth comes before the other parameters.
    is_recursive: bool,
    params: Vec<Ty>,
    result: Option<Ty>,
    cost: usize,
}

struct Generator {
    rng: Rng,
    /// Whether the program takes risks that often end in a trap.
    is_reckless: bool,
    /// Whether it has structs, and with them globals, text and input.
    has_structs: bool,
    /// Native code has another form for a struct whose type is never freed.
    frees_structs: bool,
    text: String,
    indent: usize,
    names: usize,
    scope: Vec<Variable>,
    callees: Vec<Callee>,
    result: Option<Ty>,
    loop_depth: usize,
    /// How often the current statement may run, and what the function costs so far.
    repeats: usize,
    cost: usize,
}

impl Generator {
    fn program(&mut self) {
        self.text += include_str!("prelude.weir");
        if self.has_structs {
            self.input_comments();
            self.structs_and_globals();
        }
        for _ in 0..self.rng.u8(..4) {
            self.function();
        }
        self.result = None;
        self.cost = 0;
        self.repeats = 1;
        self.block("fn main()", |this| {
            for ty in [Ty::Int, Ty::Int, Ty::Float, Ty::Ints, Ty::Floats, Ty::Ints, Ty::Floats] {
                this.declare(ty);
            }
            if this.has_structs {
                for ty in [Ty::Node, Ty::Node, Ty::Text] {
                    this.declare(ty);
                }
                this.struct_work();
            }
            this.array_work();
            this.statements(10, 3);
            this.report();
        });
    }

    fn function(&mut self) {
        let name = self.fresh("f");
        let globals = self.scope.len();
        let reference =
            if self.has_structs { self.pick(&[Ty::Ints, Ty::Node, Ty::Text]) } else { Ty::Ints };
        let is_recursive = self.one_in(3);
        let result = self.pick(&[
            Some(Ty::Int),
            Some(Ty::Int),
            Some(Ty::Float),
            Some(Ty::Bool),
            Some(reference),
            None,
        ]);
        let params: Vec<Ty> = (0..self.rng.u8(1..5)).map(|_| self.any_type()).collect();
        let mut declarations = Vec::new();
        if is_recursive {
            declarations.push("depth: int".to_owned());
        }
        for &ty in &params {
            let name = self.fresh("p");
            let restrict =
                if ty.element().is_some() && self.takes_risk(2) { "restrict " } else { "" };
            declarations.push(format!("{restrict}{name}: {}", ty.name()));
            self.scope.push(Variable { name, ty, is_mutable: true });
        }
        self.result = result;
        self.cost = 0;
        self.repeats = if is_recursive { 16 } else { 1 };
        let callee = Callee { name, is_recursive, params, result, cost: 0 };
        let arrow = result.map(|ty| format!(" -> {}", ty.name())).unwrap_or_default();
        self.block(&format!("fn {}({}){arrow}", callee.name, declarations.join(", ")), |this| {
            if is_recursive {
                this.block("if depth <= 0", Self::exit);
            }
            this.statements(4, 2);
            if is_recursive { this.recurse(&callee) } else { this.exit() }
        });
        self.scope.truncate(globals);
        self.callees.push(Callee { cost: self.cost + 1, ..callee });
    }

    /// Ends a recursive function, often in a way that can become a loop.
    fn recurse(&mut self, callee: &Callee) {
        let first = self.call_with(callee, "depth - 1", 1);
        let second = self.call_with(callee, "depth - 2", 0);
        let operator = self.pick(&["+", "*", "-", "^"]);
        let term = self.expr(Ty::Int, 1);
        let text = match (callee.result, self.rng.u8(..4)) {
            (None, _) => format!("{first};"),
            (Some(Ty::Int), 0) => format!("return {first} {operator} {second};"),
            (Some(Ty::Int), 1 | 2) => format!("return {term} {operator} {first};"),
            _ => format!("return {first};"),
        };
        self.line(&text);
    }

    /// Prints everything in scope, so that little is dead.
    fn report(&mut self) {
        let show = |variable: &Variable| match variable.ty {
            Ty::Ints => format!("digest({})", variable.name),
            Ty::Floats => format!("fdigest({})", variable.name),
            Ty::Node => format!("ndigest({})", variable.name),
            Ty::Char => format!("{} as int", variable.name),
            _ => variable.name.clone(),
        };
        self.line(&format!(
            "print({});",
            self.scope.iter().map(show).collect::<Vec<_>>().join(", ")
        ));
    }

    fn line(&mut self, text: &str) {
        self.text += &format!("{}{text}\n", "    ".repeat(self.indent));
        self.cost += self.repeats;
    }

    fn block(&mut self, head: &str, inside: impl FnOnce(&mut Self)) {
        self.block_with_tail(head, "", inside);
    }

    fn block_with_tail(&mut self, head: &str, tail: &str, inside: impl FnOnce(&mut Self)) {
        self.line(format!("{head} {{").trim_start());
        let outer = self.scope.len();
        self.indent += 1;
        inside(self);
        self.indent -= 1;
        self.scope.truncate(outer);
        self.line(&format!("}}{tail}"));
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.rng.pick(choices)
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.one_in(odds)
    }

    fn takes_risk(&mut self, odds: u32) -> bool {
        self.one_in(if self.is_reckless { odds } else { 40 * odds })
    }

    fn any_type(&mut self) -> Ty {
        if self.has_structs && self.one_in(5) {
            return self.pick(&[Ty::Node, Ty::Node, Ty::Node, Ty::Text]);
        }
        self.pick(&[
            Ty::Int,
            Ty::Int,
            Ty::Int,
            Ty::Int,
            Ty::Float,
            Ty::Bool,
            Ty::Char,
            Ty::Ints,
            Ty::Ints,
            Ty::Floats,
        ])
    }

    /// The name of any variable of type `ty` that is in scope.
    fn variable(&mut self, ty: Ty) -> Option<String> {
        self.variable_where(|variable| variable.ty == ty)
    }

    /// Like [`Self::variable`], for one that may be assigned.
    fn mutable_variable(&mut self, ty: Ty) -> Option<String> {
        self.variable_where(|variable| variable.ty == ty && variable.is_mutable)
    }

    fn variable_where(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<String> {
        let fitting = self.scope.iter().filter(|variable| fits(variable));
        let names: Vec<String> = fitting.map(|variable| variable.name.clone()).collect();
        (!names.is_empty()).then(|| self.pick(&names))
    }
}
