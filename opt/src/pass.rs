//! What a pass is.

use weir_ir::{Function, Program};

use crate::Context;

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

/// What the optimized program is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// Printing, writing as Bril, or interpreting. What counts is executed instructions.
    #[default]
    Portable,
    /// The JIT. The result may hold machine operations, and is good for nothing else.
    Native,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Function(fn(&mut Function, &Context<'_>) -> bool),
    /// Reports what it changes through [`Context::touch`].
    Program(fn(&mut Program, &mut Context<'_>)),
}

/// A named transformation.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) form: Form,
    pub(crate) action: Action,
    pub(crate) is_built_in: bool,
    pub(crate) skips_huge: bool,
}

impl Pass {
    /// A pass that applies `run` to each function. `run` tells whether it changed anything.
    pub const fn new(
        name: &'static str,
        summary: &'static str,
        form: Form,
        run: fn(&mut Function, &Context<'_>) -> bool,
    ) -> Pass {
        Pass {
            name,
            summary,
            form,
            action: Action::Function(run),
            is_built_in: false,
            skips_huge: false,
        }
    }

    pub(crate) const fn on_functions(
        name: &'static str,
        summary: &'static str,
        form: Form,
        run: fn(&mut Function, &Context<'_>) -> bool,
    ) -> Pass {
        Pass { is_built_in: true, ..Pass::new(name, summary, form, run) }
    }

    pub(crate) const fn on_program(
        name: &'static str,
        summary: &'static str,
        form: Form,
        run: fn(&mut Program, &mut Context<'_>),
    ) -> Pass {
        Pass {
            name,
            summary,
            form,
            action: Action::Program(run),
            is_built_in: true,
            skips_huge: false,
        }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it does, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }
}
