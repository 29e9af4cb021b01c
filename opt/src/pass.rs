//! What a pass is.

use std::error::Error;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use weir_ir::{Function, Program};

use crate::context::{Context, PassResult};

/// The form of the IR that a pass needs. The manager converts before the pass runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Either form, which the pass must then keep.
    Any,
    /// No block parameters. Variables may be assigned many times.
    Plain,
    /// One definition for each variable, which dominates its uses. The pass must keep it so.
    Ssa,
}

/// How the price of a pass grows with the size of a function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cost {
    /// In proportion, or kept so by a budget. Even a huge function can afford it.
    Linear,
    /// Faster, or by a large factor, or it makes more code for the passes after it.
    High,
}

/// What a pass makes of the program, where the manager has to know.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Product {
    /// The program in the form in which it came.
    SameForm,
    SsaForm,
    PlainForm,
    /// Every constant in a variable, as Bril needs.
    PlacedConstants,
    /// Code that is meant for the JIT alone.
    MachineCode,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    EachFunction(fn(&mut Function, &Context<'_>) -> PassResult),
    /// It must [unsettle](Context::unsettle) each function that it changes.
    WholeProgram(fn(&mut Program, &mut Context<'_>) -> PassResult),
    /// A user's pass on each function, whose result is always verified.
    Foreign(fn(&mut Function, &Context<'_>) -> bool),
}

/// A named transformation.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) form: Form,
    pub(crate) cost: Cost,
    pub(crate) product: Product,
    pub(crate) action: Action,
}

impl Pass {
    /// A pass that applies `run` to each function. `run` tells whether it changed anything.
    pub const fn new(
        name: &'static str,
        summary: &'static str,
        form: Form,
        run: fn(&mut Function, &Context<'_>) -> bool,
    ) -> Pass {
        let action = Action::Foreign(run);
        Pass { name, summary, form, cost: Cost::High, product: Product::SameForm, action }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it does, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Whether it prepares machine code, and so runs only on the way to the JIT.
    pub fn is_native(&self) -> bool {
        self.product == Product::MachineCode
    }

    /// Whether its time is in proportion to the size of a function.
    pub fn is_linear(&self) -> bool {
        self.cost == Cost::Linear
    }
}

type OwnResult = Result<bool, Box<dyn Error + Send + Sync>>;

/// A pass of your own on the whole program. Unlike a [`Pass`], it may own data, and it may fail.
#[derive(Clone)]
pub struct ProgramPass {
    pub(crate) name: &'static str,
    pub(crate) form: Form,
    pub(crate) run: Arc<dyn Fn(&mut Program) -> OwnResult + Send + Sync + RefUnwindSafe>,
}

impl ProgramPass {
    /// `run` tells whether it changed anything. Its error stops the pipeline, and comes back as a
    /// [`BrokenPass`](crate::BrokenPass).
    pub fn new(
        name: &'static str,
        form: Form,
        run: impl Fn(&mut Program) -> OwnResult + Send + Sync + RefUnwindSafe + 'static,
    ) -> ProgramPass {
        ProgramPass { name, form, run: Arc::new(run) }
    }
}

impl fmt::Debug for ProgramPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProgramPass").field("name", &self.name).finish_non_exhaustive()
    }
}
