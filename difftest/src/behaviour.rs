//! What can be observed of a run, and whether two runs are alike in it.

use std::io::{self, Write};
use std::sync::Arc;

use weir_backend::{Console, Limits};
use weir_frontend::listing::Listing;
use weir_ir::{Dialect, TrapKind, Value};

use crate::strict::{self, Fault, Rules, Watch};

/// Keeps output up to a limit.
pub struct Capture {
    pub bytes: Vec<u8>,
    most: usize,
}

impl Capture {
    pub fn new(most: usize) -> Capture {
        Capture { bytes: Vec::new(), most }
    }
}

impl Write for Capture {
    /// Takes nothing once it is full, which the writer sees as an error.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(&bytes[..bytes.len().min(self.most - self.bytes.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct Behaviour {
    pub output: Vec<u8>,
    pub fault: Option<Fault>,
    /// The instructions that it executed. Missing if it was stopped for printing too much.
    pub steps: Option<u64>,
}

impl Behaviour {
    /// Whether the run was cut short by running out of something.
    pub fn is_limit(&self) -> bool {
        self.steps.is_none() || self.trap_kind().is_some_and(TrapKind::is_limit)
    }

    pub fn trap_kind(&self) -> Option<TrapKind> {
        self.fault.as_ref().map(|fault| fault.trap.kind)
    }

    /// Whether it ran to its end without a fault.
    pub fn is_clean(&self) -> bool {
        self.steps.is_some() && self.fault.is_none()
    }
}

/// All that a run takes from outside.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Given {
    /// The arguments of `main`.
    pub args: Vec<Value>,
    /// What the program may read.
    pub input: Arc<[u8]>,
}

impl From<Vec<Value>> for Given {
    /// Arguments, and no input.
    fn from(args: Vec<Value>) -> Given {
        Given { args, input: Arc::default() }
    }
}

/// The run of an original program, and the terms on which other versions of it are run.
#[derive(Clone, Debug)]
pub struct Reference {
    pub given: Given,
    pub rules: Rules,
    pub limits: Limits,
    pub max_output: usize,
    pub behaviour: Behaviour,
    /// What ended the strict run of a Bril original, if that is why the rules are lenient.
    pub waived: Option<Fault>,
}

impl Reference {
    /// The rules are strict if `original` is Bril and runs cleanly under them. Otherwise it relies on
    /// Weir's rules, and so may what is made of it.
    pub fn new(original: &Listing, given: &Given, limits: Limits, max_output: usize) -> Reference {
        let rules = if original.dialect == Dialect::Bril { Rules::Strict } else { Rules::Lenient };
        let mut reference = Reference::under(rules, original, given, limits, max_output);
        if rules == Rules::Strict && !reference.behaviour.is_clean() {
            reference.rules = Rules::Lenient;
            reference.waived = reference.behaviour.fault.clone();
            // A run that was merely cut short would only be cut short again.
            if !reference.behaviour.is_limit() {
                reference.behaviour = reference.run(original);
            }
        }
        reference
    }

    pub fn under(
        rules: Rules,
        original: &Listing,
        given: &Given,
        limits: Limits,
        max_output: usize,
    ) -> Reference {
        let behaviour = Behaviour { output: Vec::new(), fault: None, steps: None };
        let mut reference =
            Reference { given: given.clone(), rules, limits, max_output, behaviour, waived: None };
        reference.behaviour = reference.run(original);
        reference
    }

    /// Takes a version for endless once it has run `factor` times as long as the original, and
    /// `allowance` steps more. Waiting for the usual limit on each would take too long.
    pub fn limit_patience(&mut self, factor: u64, allowance: u64) {
        if let Some(steps) = self.behaviour.steps {
            let patience = steps.saturating_mul(factor).saturating_add(allowance);
            self.limits.max_steps = self.limits.max_steps.min(patience);
        }
    }

    pub fn run(&self, version: &Listing) -> Behaviour {
        let mut capture = Capture::new(self.max_output);
        // In the Weir language, an unassigned variable is zero by definition.
        let rules = if version.dialect == Dialect::Bril { self.rules } else { Rules::Lenient };
        let Given { args, input } = &self.given;
        let outcome = strict::run(
            version,
            args,
            rules,
            &self.limits,
            &mut Console::new(&mut &**input, &mut capture),
        )
        .ok();
        let steps = outcome.as_ref().map(|outcome| outcome.steps);
        Behaviour { output: capture.bytes, fault: outcome.and_then(|outcome| outcome.fault), steps }
    }

    /// Runs `version` for the sake of `watch` alone, and for at most `max_steps`.
    pub(crate) fn watch(&self, version: &Listing, max_steps: u64, watch: &mut impl Watch) {
        let mut limits = self.limits;
        limits.max_steps = limits.max_steps.min(max_steps);
        let (mut input, mut sink) = (&*self.given.input, io::sink());
        let console = &mut Console::new(&mut input, &mut sink);
        let _ending =
            strict::run_watched(version, &self.given.args, self.rules, &limits, console, watch);
    }

    /// Whether `other` is known to differ. If the original hit a limit, nothing is known. Traps are
    /// compared by kind, since their places mean nothing across two texts.
    pub fn differs_from(&self, other: &Behaviour) -> bool {
        let own = &self.behaviour;
        let is_alike =
            own.output == other.output && own.trap_kind() == other.trap_kind() && !other.is_limit();
        !own.is_limit() && !is_alike
    }
}
