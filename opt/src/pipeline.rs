//! A sequence of levels and passes.

use crate::context::Reach;
use crate::options::Target;
use crate::pass::{Form, Pass, ProgramPass};
use crate::phases::{Level, phases};

/// A sequence of passes: a level's, or one of your own.
#[derive(Clone, Debug)]
pub struct Pipeline {
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
enum Part {
    Level(Level),
    Pass(Pass),
    ProgramPass(ProgramPass),
}

/// One pass to run.
#[derive(Clone, Copy)]
pub(crate) enum Job<'a> {
    Pass(Pass, Reach),
    ProgramPass(&'a ProgramPass),
}

impl Job<'_> {
    pub(crate) fn form(self) -> Form {
        match self {
            Job::Pass(pass, _) => pass.form,
            Job::ProgramPass(pass) => pass.form,
        }
    }
}

impl Pipeline {
    /// The level, unless the passes were chosen one by one.
    pub fn level(&self) -> Option<Level> {
        match self.parts[..] {
            [Part::Level(level)] => Some(level),
            _ => None,
        }
    }

    /// This pipeline, followed by another.
    pub fn then(mut self, next: impl Into<Pipeline>) -> Pipeline {
        self.parts.extend(next.into().parts);
        self
    }

    /// Each [`Pass`] in order, without those that convert between forms as needed. Native passes
    /// are left out unless the target is the JIT.
    pub fn passes(&self, target: Target) -> Vec<Pass> {
        let pass = |job| if let Job::Pass(pass, _) = job { Some(pass) } else { None };
        self.jobs(target).into_iter().filter_map(pass).collect()
    }

    pub(crate) fn jobs(&self, target: Target) -> Vec<Job<'_>> {
        let mut jobs = Vec::new();
        for (position, part) in self.parts.iter().enumerate() {
            match part {
                Part::Level(level) => {
                    // What follows a level may not understand machine operations.
                    let is_last = position + 1 == self.parts.len();
                    for phase in phases(*level, if is_last { target } else { Target::Portable }) {
                        let job = |pass: &Pass| Job::Pass(*pass, phase.reach_of(pass));
                        jobs.extend(phase.passes.iter().map(job));
                    }
                }
                Part::Pass(pass) if pass.is_native() && target != Target::Native => {}
                Part::Pass(pass) => jobs.push(Job::Pass(*pass, Reach::All)),
                Part::ProgramPass(pass) => jobs.push(Job::ProgramPass(pass)),
            }
        }
        jobs
    }
}

impl From<Level> for Pipeline {
    fn from(level: Level) -> Pipeline {
        Pipeline { parts: vec![Part::Level(level)] }
    }
}

impl From<ProgramPass> for Pipeline {
    fn from(pass: ProgramPass) -> Pipeline {
        Pipeline { parts: vec![Part::ProgramPass(pass)] }
    }
}

impl FromIterator<Pass> for Pipeline {
    fn from_iter<I: IntoIterator<Item = Pass>>(passes: I) -> Pipeline {
        Pipeline { parts: passes.into_iter().map(Part::Pass).collect() }
    }
}
