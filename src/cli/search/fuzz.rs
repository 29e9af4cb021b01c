//! `weir fuzz`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use weir::{Level, Source};
use weir_difftest::{Case, Given, Version};
use weir_generate::{Extension, address_through_pointers, generate_bril};

use super::orders;
use super::reduce::{Suspect, options, shrink};
use super::symptom::Finding;
use super::witness::Wish;
use crate::cli::args::Fuzz;
use crate::cli::chain::Chain;
use crate::cli::failure::Failure;
use crate::cli::progress::Progress;
use crate::cli::signature::Signature;
use crate::cli::stderr::note;
use crate::cli::stdout::print;
use crate::cli::trial::Trial;
use crate::cli::{feed, parallel};

/// When Weir tests itself, one program in so many is Bril, and one in so many of the others is
/// rewritten to use pointers.
const BRIL_ODDS: u64 = 4;
const POINTER_ODDS: u64 = 3;

/// A generated program that fails, and what it was tried with.
struct Catch {
    suspect: Suspect,
    chain: Chain,
    options: String,
}

pub(in crate::cli) fn fuzz(args: &Fuzz) -> Result<(), Failure> {
    if args.pipeline.train.is_some() {
        return Err(Failure::usage(
            "each generated program has its own arguments, so leave out `--train`",
        ));
    }
    let wish = Wish::new(args.output.as_deref(), None)?;
    let progress = Progress::new();
    let catches = Mutex::new(BTreeMap::new());
    parallel::for_each(args.programs, parallel::cores(), |index| {
        let seed = args.seed.wrapping_add(index);
        progress.show(format!("program {} of {}, with seed {seed}", index + 1, args.programs));
        let Some(catch) = try_seed(args, seed).transpose() else {
            return ControlFlow::Continue(());
        };
        catches.lock().unwrap_or_else(PoisonError::into_inner).insert(index, catch);
        ControlFlow::Break(())
    });
    progress.clear();

    // Whichever thread was first, the result is that of the lowest seed.
    let mut catches = catches.into_inner().unwrap_or_else(PoisonError::into_inner);
    let Some((index, catch)) = catches.pop_first() else {
        return print(&format!("All {} programs agree.\n", args.programs));
    };
    let Catch { suspect, chain, options } = catch?;
    note(&format!("Program {}, with seed {}, fails.\n", index + 1, args.seed.wrapping_add(index)));
    Err(shrink(&Trial::new(&chain, &args.limits), suspect, &options, &wish))
}

fn try_seed(args: &Fuzz, seed: u64) -> Result<Option<Catch>, Failure> {
    let tests_itself = args.with.commands.is_empty();
    let original = generate(args, seed)?;
    let main = Signature::of_version(&original)?;
    let given = Given {
        args: main.parse(&main.given_or_suggested(&[]))?,
        input: feed::in_comments(&original.source),
    };
    let pipeline =
        if tests_itself { orders::draw(seed, &args.pipeline) } else { args.pipeline.clone() };
    let chain = Chain::new(&original, None, &args.with, &pipeline, Level::O2)?;
    let trial = Trial::new(&chain, &args.limits);
    let reference = trial.reference(&original, &given);
    // Only the user's limits are low enough for that, and nothing could be learned.
    if let Some(fault) =
        reference.behaviour.fault.as_ref().filter(|fault| fault.trap.kind.is_limit())
    {
        return Err(Failure::trapped(&original.source, fault.trap.kind, fault.diagnostic()));
    }
    let case = Case { listing: original.listing.clone(), given };
    Ok(Finding::of(&trial, original, &reference).map(|finding| Catch {
        suspect: Suspect { case, reference, finding },
        options: options(&args.with, &pipeline),
        chain,
    }))
}

fn generate(args: &Fuzz, seed: u64) -> Result<Version, Failure> {
    let is_chosen = !args.with.commands.is_empty() || args.extensions.is_given();
    if is_chosen || seed.is_multiple_of(BRIL_ODDS) {
        let extensions = if is_chosen { args.extensions.chosen() } else { Extension::ALL.into() };
        let source = Source::new(format!("seed-{seed}.bril"), generate_bril(seed, &extensions));
        return Version::read(source.clone()).map_err(|errors| Failure::rejected(&source, &errors));
    }
    let source = Source::new(format!("seed-{seed}.weir"), weir::generate(seed));
    let mut program = weir::compile(&source).map_err(|error| Failure::of(&source, error))?;
    if seed.is_multiple_of(POINTER_ODDS) {
        address_through_pointers(&mut program);
    }
    Ok(Version::of_program(program, source))
}
