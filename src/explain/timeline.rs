//! For each function, its code after every pass that changed it, and then its machine code.

use serde_json::{Value as Json, json};
use similar::{Algorithm, DiffTag, capture_diff_slices};
use weir::ir::{FuncId, Function, Line, Name, Printer, Profile, Program};
use weir::{Error, Optimizer, Remark, Step};
use weir_backend::Stage;

use super::Recorder;
use crate::report::Subject;

/// The most lines of code on the page, over all stages. Later stages only say that they exist.
const MOST_LINES: usize = 120_000;
const MOST_REMARKS: usize = 100;

struct Timeline {
    name: Name,
    stages: Vec<Json>,
    /// The function as the last pass left it, unless it was removed.
    last: Option<(Function, Vec<Line>)>,
}

struct Timelines<'a, 'r> {
    recorder: &'a mut Recorder<'r>,
    all: Vec<Timeline>,
    lines_left: usize,
}

/// The passes that both targets share are recorded once. The JIT's own then follow as a branch.
pub(super) fn record(
    recorder: &mut Recorder<'_>,
    program: &Program,
    optimizer: &Optimizer,
    shown: &[FuncId],
    profile: Option<&Profile>,
    runs_each_pass: bool,
) -> Result<Vec<Vec<Json>>, Error> {
    let optimizer = optimizer.clone().remarks(true);
    let all = shown
        .iter()
        .map(|&id| Timeline {
            name: program.functions[id].name.clone(),
            stages: Vec::new(),
            last: None,
        })
        .collect();
    let mut timelines = Timelines { recorder, all, lines_left: MOST_LINES };
    timelines.advance("input", "Input", program, &[], profile);

    let mut native = Vec::new();
    let keep = |step: Step<'_>| {
        native.push((step.pass, step.has_changed.then(|| step.program.clone()), step.remarks))
    };
    let listings = optimizer.listings(program, &[Stage::Clif, Stage::Assembly], keep)?;
    let (mut shared, mut fork) = (0, None);
    optimizer.optimize_watched(program, |step| {
        let is_shared = native.get(shared).is_some_and(|(pass, result, _)| {
            *pass == step.pass && result.as_ref() == step.has_changed.then_some(step.program)
        });
        if fork.is_none() && is_shared {
            shared += 1;
        } else {
            fork.get_or_insert_with(|| {
                timelines.all.iter().map(|timeline| timeline.last.clone()).collect::<Vec<_>>()
            });
        }
        if step.has_changed {
            let counts = runs_each_pass.then(|| timelines.recorder.count(step.program)).flatten();
            let group = if fork.is_none() { "Passes" } else { "Portable passes" };
            timelines.advance(
                step.pass,
                group,
                step.program,
                &step.remarks,
                counts.as_ref().map(|counts| &counts.1),
            );
        }
    })?;
    timelines
        .all
        .iter_mut()
        .zip(fork.into_iter().flatten())
        .for_each(|(timeline, last)| timeline.last = last);
    for (pass, result, remarks) in &native[shared..] {
        result.iter().for_each(|result| {
            timelines.advance(pass, "Passes for the JIT", result, remarks, None)
        });
    }
    for (title, listing) in ["Cranelift IR", "assembly"]
        .into_iter()
        .zip(&listings)
        .flat_map(|(title, all)| all.iter().map(move |listing| (title, listing)))
    {
        if let Some(index) =
            timelines.all.iter().position(|timeline| timeline.name == listing.function)
        {
            let rows = timelines.rows(&listing.lines, &listing.lines);
            timelines.all[index].stages.push(json!({
                "pass": title,
                "group": "Machine code",
                "rows": rows,
                "remarks": [],
                "graph": null,
            }));
        }
    }
    Ok(timelines.all.into_iter().map(|timeline| timeline.stages).collect())
}

impl Timelines<'_, '_> {
    /// Adds a stage to the timeline of each function that differs in `program`.
    fn advance(
        &mut self,
        pass: &str,
        group: &str,
        program: &Program,
        remarks: &[Remark],
        profile: Option<&Profile>,
    ) {
        for index in 0..self.all.len() {
            let (name, last) = (self.all[index].name.clone(), self.all[index].last.take());
            let id = program.find(&name);
            let now = id.map(|id| &program.functions[id]);
            if now == last.as_ref().map(|last| &last.0) {
                self.all[index].last = last;
                continue;
            }
            let lines = now.map(|func| Printer::stable(program, func).lines()).unwrap_or_default();
            let before = last.as_ref().map_or(&lines, |last| &last.1);
            if last.is_none()
                || !before.iter().map(|line| &line.text).eq(lines.iter().map(|line| &line.text))
            {
                let rows = self.rows(before, &lines);
                let source = self.recorder.source;
                let remarks =
                    remarks.iter().filter(|remark| remark.function == name).take(MOST_REMARKS);
                let remarks: Vec<Json> = remarks
                    .map(|remark| {
                        json!([
                            source.line(remark.span),
                            self.recorder.texts.id(&remark.message),
                            remark.is_missed
                        ])
                    })
                    .collect();
                let graph = id.map(|id| {
                    self.recorder.graph(
                        &Subject::of_function(program, &program.functions[id]),
                        profile.map(|profile| &profile[id]),
                    )
                });
                self.all[index].stages.push(json!({
                    "pass": pass,
                    "group": group,
                    "rows": rows,
                    "remarks": remarks,
                    "graph": graph,
                }));
            }
            self.all[index].last = now.map(|func| (func.clone(), lines));
        }
    }

    /// The diff as rows of a sign (-1, 0 or 1), a text, and a source line or 0.
    fn rows(&mut self, before: &[Line], after: &[Line]) -> Vec<Json> {
        let Some(left) = self.lines_left.checked_sub(before.len().max(after.len())) else {
            return vec![json!([
                0,
                self.recorder
                    .texts
                    .id(&format!("(left out: the page is at its limit of {MOST_LINES} lines)")),
                0
            ])];
        };
        self.lines_left = left;
        let mut ids = |lines: &[Line]| {
            lines.iter().map(|line| self.recorder.texts.id(&line.text)).collect::<Vec<_>>()
        };
        let (old, new) = (ids(before), ids(after));
        let row = |sign: i8, id: usize, line: &Line| {
            json!([sign, id, line.span.map_or(0, |span| self.recorder.source.line(span))])
        };
        let mut rows = Vec::new();
        for (tag, removed, added) in
            capture_diff_slices(Algorithm::Myers, &old, &new).iter().map(|op| op.as_tag_tuple())
        {
            rows.extend(
                removed.filter(|_| tag != DiffTag::Equal).map(|at| row(-1, old[at], &before[at])),
            );
            rows.extend(added.map(|at| row((tag != DiffTag::Equal).into(), new[at], &after[at])));
        }
        rows
    }
}
