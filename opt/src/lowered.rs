//! A program that the JIT can trust.

use weir_ir::Program;

use crate::failure::Failure;
use crate::manager::{Step, optimize};
use crate::options::{Options, Target};
use crate::pipeline::Pipeline;

/// A program in SSA form whose machine operations, if it has any, are the optimizer's own.
///
/// An unchecked access is safe only because a pass has proved it so, which no verifier can see.
/// This type is the evidence: only the optimizer can make one, and nobody can edit it.
pub struct Lowered(Program);

impl Lowered {
    /// Applies `pipeline` to a copy of `program` for the JIT, whatever the target in `options`.
    pub fn new(
        program: &Program,
        pipeline: &Pipeline,
        options: &Options<'_>,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Lowered, Failure> {
        let mut program = program.clone();
        optimize(&mut program, pipeline, &Options { target: Target::Native, ..*options }, watch)?;
        Ok(Lowered(program))
    }

    /// What [`Lowered::new`] would give if its pipeline ended after `step`, unless that fails.
    pub fn after(step: &Step<'_>) -> Option<Lowered> {
        step.finished_for(Target::Native).map(Lowered)
    }

    pub fn program(&self) -> &Program {
        &self.0
    }
}
