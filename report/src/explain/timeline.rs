//! For each function, its code after every pass that changed it, and then its machine code.

use serde_json::{Value as Json, json};
use similar::{Algorithm, DiffTag, capture_diff_slices};
use weir_ir::{FuncId, Function, Line, Name, Printer, Profile, Program};
use weir_opt::{Remark, Step};

use super::compiler::after_earlier_passes;
use super::{Compiler, MachineCode, Measure, Recorder};
use crate::analyze::Subject;

/// The most lines of code on the page, over all stages. Later stages only say that they exist.
const MOST_LINES: usize = 120_000;
const MOST_REMARKS: usize = 100;

struct Timeline {
    name: Name,
    stages: Vec<Json>,
    /// The function as the last pass left it, unless it was removed.
    last: Option<Snapshot>,
}

/// A function and its text.
#[derive(Clone)]
struct Snapshot {
    func: Function,
    lines: Vec<Line>,
}

/// A pass on the way to the JIT.
struct NativeStep {
    pass: &'static str,
    /// The program after the pass, if that changed it.
    result: Option<Program>,
    remarks: Vec<Remark>,
}

impl NativeStep {
    fn is_same_as(&self, step: &Step<'_>) -> bool {
        self.pass == step.pass && self.result.as_ref() == step.has_changed.then_some(step.program)
    }
}

struct Timelines<'a, 'r> {
    recorder: &'a mut Recorder<'r>,
    all: Vec<Timeline>,
    lines_left: usize,
}

/// The passes that both targets share are recorded once. The JIT's own then follow as a branch.
pub(super) fn record<C: Compiler>(
    recorder: &mut Recorder<'_>,
    program: &Program,
    compiler: &C,
    shown: &[FuncId],
    profile: Option<&Profile>,
    measure: Measure,
) -> Result<Vec<Vec<Json>>, C::Error> {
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
    for earlier in compiler.earlier_passes() {
        let profile = profile_of(&earlier.program, compiler, measure);
        timelines.advance(
            &earlier.pass,
            "Passes",
            &earlier.program,
            &earlier.remarks,
            profile.as_ref(),
        );
    }
    let program = after_earlier_passes(program, compiler);

    let mut native = Vec::new();
    let machine_code = compiler.machine_code(program, &mut |step| {
        let result = step.has_changed.then(|| step.program.clone());
        native.push(NativeStep { pass: step.pass, result, remarks: step.remarks });
    })?;
    let shared = timelines.add_portable_passes(program, compiler, &native, measure)?;
    for step in &native[shared..] {
        if let Some(result) = &step.result {
            timelines.advance(step.pass, "Passes for the JIT", result, &step.remarks, None);
        }
    }
    for code in &machine_code {
        timelines.add_machine_code(code);
    }
    Ok(timelines.all.into_iter().map(|timeline| timeline.stages).collect())
}

/// The edge counts of a run, if the page can afford one after each pass.
fn profile_of(program: &Program, compiler: &impl Compiler, measure: Measure) -> Option<Profile> {
    match measure {
        Measure::Size => None,
        Measure::Steps => compiler.count(program).map(|counts| counts.profile),
    }
}

impl Timelines<'_, '_> {
    /// Records the portable passes, and tells how many of the first are the same in `native`. Each
    /// timeline then goes on from the last of those, where the two targets fork.
    fn add_portable_passes<C: Compiler>(
        &mut self,
        program: &Program,
        compiler: &C,
        native: &[NativeStep],
        measure: Measure,
    ) -> Result<usize, C::Error> {
        let mut shared = 0;
        let mut fork: Option<Vec<Option<Snapshot>>> = None;
        compiler.optimize(program, &mut |step| {
            if fork.is_none() {
                if native.get(shared).is_some_and(|native| native.is_same_as(&step)) {
                    shared += 1;
                } else {
                    fork = Some(self.all.iter().map(|timeline| timeline.last.clone()).collect());
                }
            }
            if step.has_changed {
                let profile = profile_of(step.program, compiler, measure);
                let group = if fork.is_none() { "Passes" } else { "Portable passes" };
                self.advance(step.pass, group, step.program, &step.remarks, profile.as_ref());
            }
        })?;
        if let Some(snapshots) = fork {
            for (timeline, snapshot) in self.all.iter_mut().zip(snapshots) {
                timeline.last = snapshot;
            }
        }
        Ok(shared)
    }

    fn add_machine_code(&mut self, code: &MachineCode) {
        let Some(index) = self.all.iter().position(|timeline| timeline.name == code.function)
        else {
            return;
        };
        let rows = self.rows(&code.lines, &code.lines);
        self.all[index].stages.push(json!({
            "pass": code.stage,
            "group": "Machine code",
            "rows": rows,
            "remarks": [],
            "graph": null,
        }));
    }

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
            let name = self.all[index].name.clone();
            let last = self.all[index].last.take();
            let id = program.find(&name);
            let now = id.map(|id| &program.functions[id]);
            if now == last.as_ref().map(|last| &last.func) {
                self.all[index].last = last;
                continue;
            }
            let lines = now.map(|func| Printer::stable(program, func).lines()).unwrap_or_default();
            let before = last.as_ref().map_or(&lines, |last| &last.lines);
            if last.is_none()
                || !before.iter().map(|line| &line.text).eq(lines.iter().map(|line| &line.text))
            {
                let rows = self.rows(before, &lines);
                let remarks = self.remarks(remarks, &name);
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
            self.all[index].last = now.map(|func| Snapshot { func: func.clone(), lines });
        }
    }

    /// The remarks about one function, as rows of a source line, a text, and whether it is a miss.
    fn remarks(&mut self, remarks: &[Remark], function: &Name) -> Vec<Json> {
        let mut rows = Vec::new();
        for remark in
            remarks.iter().filter(|remark| remark.function == *function).take(MOST_REMARKS)
        {
            let line = self.recorder.source.line(remark.span);
            rows.push(json!([line, self.recorder.texts.id(&remark.message), remark.is_missed]));
        }
        rows
    }

    /// The diff as rows of a sign (-1, 0 or 1), a text, and a source line or 0.
    fn rows(&mut self, before: &[Line], after: &[Line]) -> Vec<Json> {
        let Some(left) = self.lines_left.checked_sub(before.len().max(after.len())) else {
            let notice = format!("(left out: the page is at its limit of {MOST_LINES} lines)");
            return vec![json!([0, self.recorder.texts.id(&notice), 0])];
        };
        self.lines_left = left;
        let mut ids = |lines: &[Line]| {
            lines.iter().map(|line| self.recorder.texts.id(&line.text)).collect::<Vec<_>>()
        };
        let old = ids(before);
        let new = ids(after);
        let row = |sign: i8, id: usize, line: &Line| {
            json!([sign, id, line.span.map_or(0, |span| self.recorder.source.line(span))])
        };
        let mut rows = Vec::new();
        for (tag, removed, added) in
            capture_diff_slices(Algorithm::Myers, &old, &new).iter().map(|op| op.as_tag_tuple())
        {
            if tag == DiffTag::Equal {
                rows.extend(added.map(|at| row(0, new[at], &after[at])));
            } else {
                rows.extend(removed.map(|at| row(-1, old[at], &before[at])));
                rows.extend(added.map(|at| row(1, new[at], &after[at])));
            }
        }
        rows
    }
}
