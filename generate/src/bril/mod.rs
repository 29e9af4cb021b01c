//! A generator of Bril programs that run without a fault under the reference interpreter's rules.
//!
//! That holds by construction. A variable is read only while it is in scope, which it enters with
//! its first assignment. A divisor is tested or known not to be zero. Each region is written whole
//! when it is allocated, and freed on every way out of its scope. Each loop has a counter that
//! nothing else assigns.
//!
//! Each program draws its own mix of statements and leaves some kinds out, which finds more bugs than
//! one mix for all (Groce and others, "Swarm Testing", 2012).

mod calls;
mod control;
mod loops;
mod memory;
mod scope;
mod values;

use fastrand::Rng;

use crate::draw::Draw;
use calls::Callee;
use loops::Loop;
use scope::{Ty, Variable};
use values::Expression;

/// A part of Bril beyond its core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extension {
    Float,
    Memory,
    Char,
    /// `float2bits` and `bits2float`, which appear only together with [`Extension::Float`].
    Bitcast,
    /// `set`, `get` and `undef`.
    Ssa,
}

impl Extension {
    pub const ALL: [Extension; 5] =
        [Extension::Float, Extension::Memory, Extension::Char, Extension::Bitcast, Extension::Ssa];

    pub fn name(self) -> &'static str {
        match self {
            Extension::Float => "float",
            Extension::Memory => "memory",
            Extension::Char => "char",
            Extension::Bitcast => "bitcast",
            Extension::Ssa => "ssa",
        }
    }
}

/// How deep statements nest.
const DEEPEST: usize = 3;

/// Writes one statement, which is a few instructions or a whole construct.
type Statement = fn(&mut Generator);

/// A kind of statement.
struct Kind {
    write: Statement,
    /// How often it comes, compared with the others.
    weight: u32,
    needs: &'static [Extension],
}

const fn kind(write: Statement, weight: u32, needs: &'static [Extension]) -> Kind {
    Kind { write, weight, needs }
}

/// The statements that hold no others.
const SIMPLE: &[Kind] = &[
    kind(Generator::constant, 3, &[]),
    kind(Generator::operation, 8, &[]),
    kind(Generator::operation_on_constants, 4, &[]),
    kind(Generator::near_identity, 4, &[]),
    kind(Generator::repetition, 6, &[]),
    kind(Generator::copy, 3, &[]),
    kind(Generator::swap, 1, &[]),
    kind(Generator::division, 2, &[]),
    kind(Generator::print_something, 2, &[]),
    kind(Generator::call, 4, &[]),
    kind(Generator::non_finite, 1, &[Extension::Float]),
    kind(Generator::float_near_identity, 3, &[Extension::Float]),
    kind(Generator::character_code, 1, &[Extension::Char]),
    kind(Generator::bitcast, 1, &[Extension::Float, Extension::Bitcast]),
    kind(Generator::allocation, 1, &[Extension::Memory]),
    kind(Generator::alias, 3, &[Extension::Memory]),
    kind(Generator::load, 4, &[Extension::Memory]),
    kind(Generator::store, 4, &[Extension::Memory]),
    kind(Generator::guarded_access, 1, &[Extension::Memory]),
];

/// The statements that do.
const COMPOUND: &[Kind] = &[
    kind(Generator::interference, 5, &[]),
    kind(Generator::conditional, 4, &[]),
    kind(Generator::assignment_in_both_arms, 2, &[]),
    kind(Generator::assignment_on_one_path, 1, &[]),
    kind(Generator::early_exit, 1, &[]),
    kind(Generator::avoided_fault, 1, &[]),
    kind(Generator::odd_jump, 1, &[]),
    kind(Generator::counted_loop, 6, &[]),
    kind(Generator::delay_line, 2, &[]),
    kind(Generator::tangle, 1, &[]),
    kind(Generator::accesses_with_interference, 5, &[Extension::Memory]),
    kind(Generator::short_lived_region, 1, &[Extension::Memory]),
    kind(Generator::pointer_in_memory, 1, &[Extension::Memory]),
    kind(Generator::set_and_get, 2, &[Extension::Ssa]),
];

/// The text of a Bril program that uses only the core and `extensions`. The arguments of its `main`
/// stand in an `ARGS:` comment. The same seed always gives the same program.
pub fn generate_bril(seed: u64, extensions: &[Extension]) -> String {
    let mut rng = Rng::with_seed(seed);
    let used: Vec<Extension> = Extension::ALL
        .into_iter()
        .filter(|extension| !rng.one_in(4) && extensions.contains(extension))
        .collect();
    let mut generator = Generator {
        mix: Mix::draw(&mut rng, &used),
        extensions: used,
        rng,
        callees: Vec::new(),
        helpers: Vec::new(),
        body: Body::default(),
    };
    let names: Vec<&str> = extensions.iter().map(|extension| extension.name()).collect();
    let names = if names.is_empty() { "core".to_owned() } else { names.join(",") };
    format!("# weir generate --seed {seed} --extensions {names}\n{}", generator.program())
}

/// What one program is rich in.
struct Mix {
    /// Each kind of statement, as many times as its weight.
    simple: Vec<Statement>,
    compound: Vec<Statement>,
    /// One assignment in so many makes a new variable. The others overwrite one.
    new_variable_odds: u32,
    /// One result in so many is printed at once.
    print_odds: u32,
    /// One constant in so many is extreme.
    extreme_odds: u32,
}

impl Mix {
    fn draw(rng: &mut Rng, extensions: &[Extension]) -> Mix {
        let mut weigh = |kinds: &[Kind]| {
            let mut statements = Vec::new();
            for kind in kinds {
                if kind.needs.iter().all(|needed| extensions.contains(needed)) {
                    let weight = kind.weight * rng.pick(&[0, 1, 1, 1, 3]);
                    statements.extend((0..weight).map(|_| kind.write));
                }
            }
            statements
        };
        let mut simple = weigh(SIMPLE);
        simple.push(Generator::operation);
        Mix {
            simple,
            compound: weigh(COMPOUND),
            new_variable_odds: rng.pick(&[1, 2, 2, 3, 6]),
            print_odds: rng.pick(&[1, 2, 3, 6]),
            extreme_odds: rng.pick(&[3, 8, 1000]),
        }
    }
}

struct Generator {
    rng: Rng,
    extensions: Vec<Extension>,
    mix: Mix,
    callees: Vec<Callee>,
    /// The texts of the fixed functions that the program has called.
    helpers: Vec<&'static str>,
    body: Body,
}

/// The function that is being written.
#[derive(Default)]
struct Body {
    is_main: bool,
    /// It prints nothing itself, so an optimizer has to look closer for its effects.
    is_quiet: bool,
    text: String,
    /// Blocks that stand after the function's last `ret`.
    far_blocks: String,
    labels: usize,
    result: Option<Ty>,
    scope: Vec<Variable>,
    /// The variables that own the live regions, oldest first.
    regions: Vec<String>,
    /// The variables that were mentioned, oldest first.
    recent: Vec<String>,
    expressions: Vec<Expression>,
    loops: Vec<Loop>,
    depth: usize,
    /// How often the current instruction may run in one call, and how many have been counted so.
    repeats: usize,
    cost: usize,
}

impl Generator {
    fn statements(&mut self, fewest: u32, most: u32) {
        for _ in 0..self.rng.u32(fewest..=most) {
            let may_nest = self.body.depth < DEEPEST && !self.mix.compound.is_empty();
            if may_nest && self.rng.one_in(3 + 2 * self.body.depth as u32) {
                let write = self.rng.pick(&self.mix.compound);
                self.body.depth += 1;
                write(self);
                self.body.depth -= 1;
            } else {
                self.rng.pick(&self.mix.simple)(self);
            }
        }
    }

    fn has(&self, extension: Extension) -> bool {
        self.extensions.contains(&extension)
    }

    fn emit(&mut self, instruction: &str) {
        self.body.text += &format!("  {instruction};\n");
        self.body.cost += self.body.repeats;
    }

    fn print(&mut self, variables: &str) {
        if !self.body.is_quiet {
            self.emit(&format!("print {variables}"));
        }
    }

    /// New labels that share a number.
    fn labels<const N: usize>(&mut self, names: [&str; N]) -> [String; N] {
        self.body.labels += 1;
        names.map(|name| format!(".{name}{}", self.body.labels))
    }

    fn place(&mut self, label: &str) {
        self.body.text += &format!("{label}:\n");
    }
}
