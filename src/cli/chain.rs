//! The way of a program through the user's commands and Weir's own passes.

use std::time::Duration;

use weir::{Level, Optimizer, Source, Step};
use weir_difftest::{Command, FailureKind, PassFailure, Version};
use weir_frontend::listing::Notation;

use super::args::{PipelineArgs, WithArgs};
use super::failure::{Failure, Status};
use super::input::{self, Input, program_of};
use super::interrupt;
use super::signature::Signature;
use super::stderr::note;

pub(super) enum Stage {
    /// Puts the program of `--against` in the place of the original.
    Against(Box<Version>),
    Command(Command),
    /// Weir's passes, under the option that asked for them, where a command follows.
    Own(String),
}

impl Stage {
    pub(super) fn name(&self) -> &str {
        match self {
            Stage::Against(other) => other.source.name(),
            Stage::Command(command) => command.line(),
            Stage::Own(option) => option,
        }
    }
}

pub(super) struct Chain {
    /// Every stage up to the last that is not Weir's. Without `--with` and `--against` there is none.
    pub(super) stages: Vec<Stage>,
    /// Weir's passes, wherever they stand.
    pub(super) own: Optimizer,
    /// What takes the result of the stages to an engine: Weir's passes if they come last, or none.
    pub(super) closing: Optimizer,
    /// Whether `closing` has any passes.
    pub(super) closes_with_passes: bool,
    timeout: Duration,
}

/// The original, and the version after each stage that was completed.
pub(super) struct Trail {
    pub(super) versions: Vec<Version>,
    pub(super) breakdown: Option<Breakdown>,
}

/// A command that gave no program to go on with.
#[derive(Clone)]
pub(super) struct Breakdown {
    pub(super) command: String,
    pub(super) failure: PassFailure,
    /// What it was given.
    notation: Notation,
}

/// Something that has just changed the program, or might have.
pub(super) enum Event<'a> {
    /// One of Weir's passes, and the text that its places are in.
    Pass(Step<'a>, &'a Source),
    Command(&'a Command, &'a Version),
}

impl Chain {
    /// Without commands, the level is `default` unless `pipeline` says otherwise. With them it is 0.
    pub(super) fn new(
        original: &Version,
        against: Option<Version>,
        with: &WithArgs,
        pipeline: &PipelineArgs,
        default: Level,
    ) -> Result<Chain, Failure> {
        let default = if with.commands.is_empty() { default } else { Level::O0 };
        let optimizer = |pipeline: &PipelineArgs| {
            input::optimizer(pipeline, default, || Signature::of_version(original))
        };
        let own = optimizer(pipeline)?;
        let has_passes = pipeline.pipeline(default).level() != Some(Level::O0);
        let comes_last = with.before_own_passes == with.commands.len();

        let mut stages: Vec<Stage> = with.commands.iter().cloned().map(Stage::Command).collect();
        if has_passes && !comes_last {
            if let Some(pass) = pipeline.native_pass() {
                return Err(Failure::needs_jit(pass, "put `--passes` after every `--with`"));
            }
            stages
                .insert(with.before_own_passes, Stage::Own(pipeline.choice().unwrap_or_default()));
        }
        if let Some(other) = against {
            stages.insert(0, Stage::Against(Box::new(other)));
        }
        let closing = if comes_last {
            own.clone()
        } else {
            optimizer(&PipelineArgs { level: Some(0), passes: None, ..pipeline.clone() })?
        };
        if !with.commands.is_empty() {
            interrupt::watch();
        }
        let closes_with_passes = has_passes && comes_last;
        Ok(Chain { stages, own, closing, closes_with_passes, timeout: with.timeout })
    }

    pub(super) fn has_commands(&self) -> bool {
        self.stages.iter().any(|stage| matches!(stage, Stage::Command(_)))
    }

    /// Takes `original` through the stages, until a command fails.
    pub(super) fn apply(
        &self,
        original: Version,
        watch: &mut dyn FnMut(Event<'_>),
    ) -> Result<Trail, Failure> {
        let mut trail = Trail { versions: vec![original], breakdown: None };
        for stage in &self.stages {
            let next = match stage {
                Stage::Against(other) => Version::clone(other),
                Stage::Own(_) => {
                    self.require_ir(&mut trail)?;
                    if trail.breakdown.is_some() {
                        return Ok(trail);
                    }
                    optimize(&self.own, trail.last(), watch)?
                }
                Stage::Command(command) => {
                    let input = &trail.last().listing;
                    let result = command.apply(input, self.timeout);
                    interrupt::yield_if_ending();
                    let version = match result {
                        Ok(version) => version,
                        Err(failure) => {
                            let command = command.line().to_owned();
                            trail.breakdown =
                                Some(Breakdown { command, failure, notation: input.notation });
                            return Ok(trail);
                        }
                    };
                    watch(Event::Command(command, &version));
                    version
                }
            };
            trail.versions.push(next);
        }
        if self.closes_with_passes {
            self.require_ir(&mut trail)?;
        }
        Ok(trail)
    }

    /// Unless the last version is valid IR, the command that made it has failed. One that came from a
    /// file is rejected.
    pub(super) fn require_ir(&self, trail: &mut Trail) -> Result<(), Failure> {
        let maker = trail.versions.len().checked_sub(2).map(|position| &self.stages[position]);
        let Some(Stage::Command(command)) = maker else {
            return program_of(trail.last()).map(drop);
        };
        if let Some(failure) = PassFailure::unless_valid(trail.last()) {
            let command = command.line().to_owned();
            trail.breakdown =
                Some(Breakdown { command, failure, notation: trail.last().listing.notation });
        }
        Ok(())
    }

    /// The program that [`Self::closing`] is to get.
    pub(super) fn input(&self, mut trail: Trail) -> Result<Input, Failure> {
        if trail.breakdown.is_none() {
            self.require_ir(&mut trail)?;
        }
        let version = trail.result()?;
        Ok(Input { program: program_of(version)?.clone(), source: version.source.clone() })
    }

    /// The program after all portable passes.
    pub(super) fn finish(&self, trail: &Trail) -> Result<Version, Failure> {
        let version = trail.result()?;
        if self.closes_with_passes {
            optimize(&self.closing, version, &mut |_| {})
        } else {
            Ok(version.clone())
        }
    }
}

/// Runs Weir's portable passes, and keeps to the notation of `version`.
pub(super) fn optimize(
    optimizer: &Optimizer,
    version: &Version,
    watch: &mut dyn FnMut(Event<'_>),
) -> Result<Version, Failure> {
    let source = &version.source;
    let program = optimizer
        .optimize_watched(program_of(version)?, |step| watch(Event::Pass(step, source)))
        .map_err(|error| Failure::of(source, error))?;
    let result = Version::of_program(program, source.clone());
    Ok(match version.listing.notation {
        Notation::Bril => result.in_bril().unwrap_or(result),
        Notation::Tac => result,
    })
}

/// A watcher that passes on what the commands write on stderr, which is where people debug them.
pub(super) fn relay_stderr(event: Event<'_>) {
    if let Event::Command(_, version) = event {
        note(&version.stderr);
    }
}

impl Trail {
    pub(super) fn original(&self) -> &Version {
        &self.versions[0]
    }

    pub(super) fn last(&self) -> &Version {
        self.versions.last().expect("the original is there")
    }

    /// The last version, unless a command has failed.
    pub(super) fn result(&self) -> Result<&Version, Failure> {
        match &self.breakdown {
            Some(breakdown) => Err(Failure {
                status: Status::Different,
                text: format!("error: {}", breakdown.account()),
            }),
            None => Ok(self.last()),
        }
    }
}

impl Breakdown {
    /// What went wrong, in whole lines.
    pub(super) fn account(&self) -> String {
        let PassFailure { kind, message, stderr } = &self.failure;
        let mut text = format!("`{}` {}\n", self.command, message.trim_end());
        if !stderr.trim().is_empty() {
            text += "Its stderr:\n";
            text.extend(stderr.trim_end().lines().map(|line| format!("  {line}\n")));
        }
        if self.notation == Notation::Tac && *kind != FailureKind::NotStarted {
            text += "note: it was given `.tac`, since Bril cannot express this program\n";
        }
        text
    }
}
