//! `weir reduce`, and the reduction with which `weir fuzz` ends.

use std::path::{Path, PathBuf};

use weir::{Level, Source};
use weir_difftest::{Answer, Case, FailureKind, Given, Reference, Version};

use super::symptom::{Finding, Symptom};
use super::witness::{self, Wish};
use crate::cli::args::{PipelineArgs, Reduce, WithArgs};
use crate::cli::chain::Chain;
use crate::cli::failure::{Failure, Status};
use crate::cli::input::{load_version, program_of};
use crate::cli::progress::Progress;
use crate::cli::signature::{Signature, spell_argument};
use crate::cli::stderr::note;
use crate::cli::stdout::print;
use crate::cli::trial::Trial;
use crate::cli::{feed, file, interrupt};

pub(in crate::cli) fn reduce(args: &Reduce) -> Result<(), Failure> {
    let wish = Wish::new(args.output.as_deref(), Some(&args.invocation.file))?;
    let mut original = load_version(&args.invocation.file, &args.with)?;
    let main = Signature::of_version(&original)?;
    let mut given = Given::from(main.parse(&main.given_or_suggested(&args.invocation.args))?);
    if original.listing.reads_input() {
        let input = feed::for_many_runs(&args.invocation.input, &original.source)?;
        // The small program has its input in comments, so it must fail on what those can hold.
        given.input = feed::in_comments(&Source::new("", feed::as_comments(&input)));
    }
    if args.with.commands.is_empty() {
        program_of(&original)?;
    }
    if original.listing.faithful_text().is_none() {
        // This gives it names that the text form can spell.
        program_of(&original)?;
        original = original.in_bril().unwrap_or(original);
    }
    let chain = Chain::new(&original, None, &args.with, &args.pipeline, Level::O2)?;
    let trial = Trial::new(&chain, &args.limits);
    let reference = trial.reference(&original, &given);
    if let Some(fault) =
        reference.behaviour.fault.as_ref().filter(|_| reference.behaviour.is_limit())
    {
        return Err(Failure::trapped(&original.source, fault.trap.kind, fault.diagnostic()));
    } else if reference.behaviour.is_limit() {
        return Err(Failure::new(Status::Trapped, "the program prints more than can be compared"));
    }
    let options = options(&args.with, &args.pipeline);
    let case = Case { listing: original.listing.clone(), given };
    match Finding::of(&trial, original, &reference) {
        Some(finding) => Err(shrink(&trial, Suspect { case, reference, finding }, &options, &wish)),
        None => print(&format!("The runs agree with {options}, so there is nothing to reduce.\n")),
    }
}

/// The options that name the passes and commands, in their order.
pub(super) fn options(with: &WithArgs, pipeline: &PipelineArgs) -> String {
    let quote = |word: &str| shlex::try_quote(word).map_or(word.to_owned(), String::from);
    let mut words: Vec<String> =
        with.commands.iter().map(|command| format!("--with {}", quote(command.line()))).collect();
    if let Some(choice) = pipeline.choice().or(words.is_empty().then(|| "-O2".to_owned())) {
        words.insert(with.before_own_passes, choice);
    }
    words.extend(pipeline.verify_each.then(|| "--verify-each".to_owned()));
    words.extend(pipeline.audit.then(|| "--audit".to_owned()));
    words.extend(pipeline.vector_bits.map(|width| format!("--vector-bits {}", width.bits())));
    words.extend(pipeline.train.as_ref().map(|args| format!("--train {}", quote(args))));
    words.join(" ")
}

/// A case that shows a bug, with its own run.
pub(super) struct Suspect {
    pub(super) case: Case,
    pub(super) reference: Reference,
    pub(super) finding: Finding,
}

/// Reduces the case, saves it and shows it. That a pass is wrong is always a failure.
pub(super) fn shrink(
    trial: &Trial<'_>,
    suspect: Suspect,
    options: &str,
    wish: &Wish<'_>,
) -> Failure {
    let Suspect { case, reference, finding } = suspect;
    if let (Symptom::Breakdown { kind: FailureKind::NotStarted, .. }, Ok(trail)) =
        (&finding.symptom, &finding.trail)
        && let Err(failure) = trail.result()
    {
        return failure;
    }
    let hangs = matches!(finding.symptom, Symptom::Breakdown { kind: FailureKind::Timeout, .. });
    let mut reduction = Reduction {
        trial,
        options,
        path: wish.path_for(case.listing.notation),
        progress: Progress::new(),
        tries: 0,
        best: case.clone(),
        finding,
    };
    note(&format!(
        "Reducing {} instructions. Ctrl-C keeps the best so far.\n",
        case.listing.size()
    ));
    if hangs {
        note("Each gain waits for the command to time out, so a lower `--timeout` is quicker.\n");
    }
    interrupt::wind_up_on_signal();
    // A file that cannot be written is worth knowing of before the work.
    if let Err(failure) = reduction.save_draft() {
        note(&failure.text);
        reduction.path = None;
    }
    weir_difftest::reduce(case, reference, &mut |case, reference| reduction.ask(case, reference));
    reduction.finish().err().unwrap_or(Failure::silent(Status::Different))
}

struct Reduction<'a> {
    trial: &'a Trial<'a>,
    options: &'a str,
    path: Option<PathBuf>,
    progress: Progress,
    tries: usize,
    best: Case,
    finding: Finding,
}

impl Reduction<'_> {
    /// The case is tried as it would be read from its file, so that the file surely shows the bug.
    fn ask(&mut self, case: &Case, reference: &Reference) -> Answer {
        if interrupt::has_come() {
            return Answer::Stop;
        }
        self.tries += 1;
        self.progress.show(format!(
            "{} instructions after {} tries",
            self.best.listing.size(),
            self.tries
        ));
        let source = Source::new(self.name(), witness::text(case, self.options));
        let Ok(version) = Version::read(source) else { return Answer::Hides };
        let reference = self.trial.with_patience(reference.clone());
        match Finding::of(self.trial, version, &reference) {
            // The command may have been killed on the way.
            _ if interrupt::has_come() => Answer::Stop,
            Some(finding) if self.finding.symptom.may_become(&finding.symptom) => {
                self.best = case.clone();
                self.finding = finding;
                let _reported_at_the_end = self.save_draft();
                Answer::Shows
            }
            _ => Answer::Hides,
        }
    }

    /// What places in the small program are said to be in.
    fn name(&self) -> String {
        let extension = witness::extension(self.best.listing.notation);
        let path =
            self.path.as_ref().filter(|path| path.extension().is_some_and(|own| own == extension));
        path.map_or(format!("small.{extension}"), |path| path.display().to_string())
    }

    fn save(&self, path: &Path) -> Result<(), Failure> {
        let text = witness::text(&self.best, self.options);
        file::write(path, text.as_bytes()).map_err(|error| Failure::writing(path.display(), &error))
    }

    /// Saves the best case, so that even a kill loses nothing. A stream would get every one of them.
    fn save_draft(&self) -> Result<(), Failure> {
        match &self.path {
            Some(path) if file::is_replaceable(path) => self.save(path),
            _ => Ok(()),
        }
    }

    fn finish(self) -> Result<(), Failure> {
        self.progress.clear();
        let how = if interrupt::has_come() { "Stopped at" } else { "Reduced to" };
        note(&format!(
            "{how} {} instructions, after {} tries.\n\n",
            self.best.listing.size(),
            self.tries
        ));
        let saved = self.path.as_ref().map(|path| self.save(path).map(|()| path)).transpose();
        let mut text = self.show();
        if let Ok(Some(path)) = saved {
            text += &format!("\nThe small program is in {}.\n", path.display());
        }
        // Whoever has stopped reading must still learn from the status that the pass is wrong.
        match print(&text) {
            Err(failure) if failure.status != Status::Quiet => Err(failure),
            _ => saved.map(drop),
        }
    }

    /// The program beside what was made of it, and what is wrong with that.
    fn show(&self) -> String {
        let args: Vec<String> =
            self.best.given.args.iter().map(|&arg| spell_argument(arg)).collect();
        let heading = if args.is_empty() {
            "before".to_owned()
        } else {
            format!("before, ARGS: {}", args.join(" "))
        };
        let input = feed::as_comments(&self.best.given.input);
        let before = format!("{heading}\n\n{input}{}", self.best.listing.text());
        let trail = match &self.finding.trail {
            Ok(trail) => trail,
            Err(failure) => return format!("{before}\n{}", failure.text),
        };
        let programs = match self.trial.chain.finish(trail) {
            Ok(after) => {
                let after = format!("after {}\n\n{}", self.options, after.listing.text());
                witness::side_by_side(&before, &after)
            }
            Err(_) => before,
        };
        let judgement = self.trial.judge(trail, &self.best.given);
        format!(
            "{programs}\n{}",
            judgement.map_or_else(|failure| failure.text, |judgement| judgement.account)
        )
    }
}
