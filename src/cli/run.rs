//! `weir run`.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use weir::ir::TrapKind;
use weir::{Error, Level, Limits, RunError, Step};
use weir_backend::with_rescued_stdout;
use weir_report::Table;

use super::args::{Engine, Run};
use super::failure::Failure;
use super::input::Input;
use super::stderr::note;

pub(super) fn run(args: &Run) -> Result<(), Failure> {
    let counts_steps = args.profile || args.limits.max_steps.is_some();
    if args.engine == Some(Engine::Jit) && args.limits.max_steps.is_some() && !args.profile {
        return Err(Failure::usage(
            "native code does not count steps, so `--max-steps` needs `--engine interp`",
        ));
    }
    let interprets = counts_steps || args.engine == Some(Engine::Interp);
    if interprets && let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(
            pass,
            "leave out `--engine interp`, `-p` and `--max-steps`",
        ));
    }
    let mut timings =
        Timings { start: Instant::now(), last: Instant::now(), phases: IndexMap::new() };
    let input = Input::load(&args.invocation.file)?;
    let values = input.arguments(&args.invocation.args)?;
    let optimizer = input.optimizer(&args.pipeline, Level::O2)?;
    let mut limits = args.limits.apply(Limits::default());
    if io::stdout().is_terminal() {
        limits.output_buffer = 0;
    }
    timings.end("read");
    let watch = |step: Step<'_>| timings.end(step.pass);
    let result = if interprets {
        let program =
            optimizer.optimize_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        with_rescued_stdout(|stdout| weir::interpret(&program, &values, &limits, stdout)).map(Some)
    } else {
        let mut native =
            optimizer.compile_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        timings.end("cranelift");
        with_rescued_stdout(|stdout| native.run(&values, &limits, stdout))
            .map(|()| None)
            .map_err(Into::into)
    };
    timings.end("run");
    if args.timings {
        note(&timings.table().to_string());
        if let Some(mebibytes) = peak_memory() {
            note(&format!("peak memory: {mebibytes:.1} MiB\n"));
        }
    }
    if let Err(Error::Run(RunError::Trap(trap))) = &result
        && trap.kind == TrapKind::AuditFailed
    {
        let culprit = optimizer.blame_audit(&input.program, &values, &limits);
        return Err(Failure::audit(&input.source, trap.span, culprit));
    }
    if let Some(steps) = result.map_err(|error| input.fail(error))?.filter(|_| args.profile) {
        note(&format!("total_dyn_inst: {steps}\n"));
    }
    Ok(())
}

/// In MiB, where the system tells it.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("VmHWM:")?;
    let kibibytes: f64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes / 1024.0)
}

struct Timings {
    start: Instant,
    last: Instant,
    phases: IndexMap<&'static str, Duration>,
}

impl Timings {
    /// Gives `phase` the time since the last phase ended.
    fn end(&mut self, phase: &'static str) {
        let now = Instant::now();
        *self.phases.entry(phase).or_default() += now - std::mem::replace(&mut self.last, now);
    }

    fn table(&self) -> Table {
        let phases = self
            .phases
            .iter()
            .map(|(&phase, &time)| (phase, time))
            .chain([("total", self.last - self.start)]);
        Table::new(
            ["phase", "ms"],
            phases.map(|(phase, time)| {
                vec![phase.to_owned(), format!("{:.3}", time.as_secs_f64() * 1e3)]
            }),
        )
    }
}
