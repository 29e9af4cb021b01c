//! `weir explain`.

use weir::ir::{Profile, Program};
use weir::{Console, Error, Format, Level, Stage, Step};
use weir_difftest::{Given, Version, carry_places};
use weir_report::{
    Audience, Compiler, Counts, EarlierPass, Figure, MachineCode, Measure, Outcome, Saving, Verdict,
};

use super::args::Explain;
use super::chain::{self, Chain, Event, Trail};
use super::destination::Destination;
use super::failure::Failure;
use super::input::{program_of, read_source, version_of, with_live_out};
use super::signature::Signature;
use super::trial::{self, Judgement, Trial};
use super::{feed, graphs};

/// The page runs the program several times, and should still be written in a moment.
const DEFAULT_STEPS: u64 = 20_000_000;

pub(super) fn explain(args: &Explain) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.invocation.file)?;
    destination.format(None, &[("html", ()), ("htm", ())])?;
    let source = with_live_out(read_source(&args.invocation.file)?, &args.live_out)?;
    if source.format() == Format::Dot {
        if !args.invocation.args.is_empty()
            || !args.with.commands.is_empty()
            || args.pipeline.choice().is_some()
        {
            return Err(Failure::usage("a bare graph has no code to run or to optimize"));
        }
        let graphs =
            graphs::read(&source, None, args.entry.as_deref(), Audience::People { columns: None })?;
        return destination.write(&weir_report::graph_page(&source, &graphs));
    }
    graphs::refuse_entry(args.entry.as_deref())?;
    let original = version_of(source, &args.with)?;
    program_of(&original)?;
    let words = &args.invocation.args;
    let main = Signature::of_version(&original);
    let can_run = !words.is_empty() || main.as_ref().is_ok_and(|main| !main.takes_arguments());
    let mut given = can_run.then(|| main?.parse(words)).transpose()?.map(Given::from);
    if let Some(given) = given.as_mut().filter(|_| original.listing.reads_input()) {
        given.input = feed::for_many_runs(&args.invocation.input, &original.source)?;
    }

    let chain = Chain::new(&original, None, &args.with, &args.pipeline, Level::O2)?;
    let mut trail = chain.apply(original, &mut chain::relay_stderr)?;
    if trail.breakdown.is_none() {
        chain.require_ir(&mut trail)?;
    }
    trail.result()?;
    let mut trial = Trial::new(&chain, &args.limits);
    trial.limits.max_steps = args.limits.max_steps.unwrap_or(DEFAULT_STEPS);
    let earlier = earlier_passes(&chain, &trail)?;
    let compiler = PageCompiler { trial, trail: &trail, earlier, given };
    let original = trail.original();
    destination.write(&weir_report::page(&original.source, program_of(original)?, &compiler)?)
}

/// The stages of the chain, with their places carried back to the source that the page shows.
fn earlier_passes(chain: &Chain, trail: &Trail) -> Result<Vec<EarlierPass>, Failure> {
    let mut passes = Vec::new();
    let mut before = trail.original().clone();
    for (stage, after) in chain.stages.iter().zip(&trail.versions[1..]) {
        let mut listing = after.listing.clone();
        carry_places(&before.listing, &mut listing);
        let after = Version::of_listing(listing, before.source.clone());
        if let chain::Stage::Own(_) = stage {
            let mut record = |event: Event<'_>| {
                if let Event::Pass(Step { pass, program, has_changed: true, remarks, .. }, _) =
                    event
                {
                    passes.push(EarlierPass {
                        pass: pass.to_owned(),
                        program: program.clone(),
                        remarks,
                    });
                }
            };
            chain::optimize(&chain.own.clone().remarks(true), &before, &mut record)?;
        } else if let Ok(program) = &after.program {
            let pass = stage.name().to_owned();
            passes.push(EarlierPass { pass, program: program.clone(), remarks: Vec::new() });
        }
        before = after;
    }
    Ok(passes)
}

/// The optimizer and the engines, as the command line has set them up.
struct PageCompiler<'a> {
    trial: Trial<'a>,
    trail: &'a Trail,
    earlier: Vec<EarlierPass>,
    /// The arguments and the input, if the program can be run.
    given: Option<Given>,
}

impl PageCompiler<'_> {
    fn fail(&self, error: Error) -> Failure {
        Failure::of(&self.trail.original().source, error)
    }
}

impl Compiler for PageCompiler<'_> {
    type Error = Failure;

    fn earlier_passes(&self) -> &[EarlierPass] {
        &self.earlier
    }

    fn optimize(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Program, Failure> {
        let optimizer = self.trial.chain.closing.clone().remarks(true);
        optimizer.optimize_watched(program, watch).map_err(|error| self.fail(error))
    }

    fn machine_code(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Vec<MachineCode>, Failure> {
        let optimizer = self.trial.chain.closing.clone().remarks(true);
        let stages = optimizer
            .listings(program, &[Stage::Clif, Stage::Assembly], watch)
            .map_err(|error| self.fail(error))?;
        let mut code = Vec::new();
        for (stage, listings) in ["Cranelift IR", "assembly"].into_iter().zip(stages) {
            for listing in listings {
                code.push(MachineCode { stage, function: listing.function, lines: listing.lines });
            }
        }
        Ok(code)
    }

    fn max_steps(&self) -> u64 {
        self.trial.limits.max_steps
    }

    fn count(&self, program: &Program) -> Option<Counts> {
        let Given { args, input } = self.given.as_ref()?;
        let mut counts = weir_backend::Counts { steps: 0, profile: Some(Profile::new()) };
        // A run that traps has still counted its edges.
        let _ = weir_backend::interpret_with(
            program,
            args,
            &self.trial.limits,
            &mut Console::new(&mut &**input, &mut std::io::sink()),
            &mut counts,
        );
        Some(Counts { steps: counts.steps, profile: counts.profile? })
    }

    fn compare(&self, measure: Measure) -> Result<Option<Outcome>, Failure> {
        let Some(given) = &self.given else { return Ok(None) };
        let mut trial = self.trial.clone();
        trial.per_pass = measure == Measure::Steps;
        let judgement = trial.judge(self.trail, given)?;
        let [is_before_cut, is_after_cut] = judgement.is_cut_short;
        let verdict = match judgement.outcome {
            trial::Outcome::Agree => Verdict::Agree,
            trial::Outcome::Differ if !is_before_cut => Verdict::Differ,
            _ => Verdict::Unknown,
        };
        let account = if verdict == Verdict::Unknown {
            format!(
                "The run was cut short by a limit, \
                 so the counts cover only its start. `--max-steps` is {}.",
                trial.limits.max_steps
            )
        } else {
            judgement.account.clone()
        };
        let steps = judgement
            .before
            .zip(judgement.after)
            .map(|(before, after)| [before.steps, after.steps]);
        let is_whole = !is_before_cut && !is_after_cut;
        Ok(Some(Outcome {
            verdict,
            account,
            steps: steps.filter(|_| is_whole).map(figure),
            interpreter_time: judgement.interpreter_times.filter(|_| is_whole).map(figure),
            native_time: judgement.native_times.filter(|_| is_whole).map(figure),
            savings: savings(&judgement),
        }))
    }
}

fn figure<T>([before, after]: [T; 2]) -> Figure<T> {
    Figure { before, after }
}

fn savings(judgement: &Judgement) -> Vec<Saving> {
    let mut steps = judgement.before.map_or(0, |before| before.steps);
    let mut savings = Vec::new();
    for trial::Saving { pass, tally } in &judgement.savings {
        savings
            .push(Saving { pass: pass.clone(), instructions: steps as i64 - tally.steps as i64 });
        steps = tally.steps;
    }
    savings
}
