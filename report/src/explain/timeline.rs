//! For each function, its code after every pass that changed it, and then its machine code.

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};
use weir_ir::{FuncId, Function, Line, Name, Printer, Profile, Program};
use weir_opt::{Remark, Step};

use super::compiler::after_earlier_passes;
use super::names::{Namer, Naming};
use super::{Compiler, MachineCode, Measure, Recorder};
use crate::analyze::{Audience, Subject};

/// The most lines of code on the page, over all stages. Later stages only say that they exist.
const MOST_LINES: usize = 120_000;
const MOST_REMARKS: usize = 100;

const NATIVE: &str = "Passes for the JIT";

struct Timeline {
    name: Name,
    stages: Vec<Json>,
    namer: Namer,
    /// The function as the last pass left it, unless it was removed.
    last: Option<Snapshot>,
}

/// A function and its text.
#[derive(Clone)]
struct Snapshot {
    func: Function,
    naming: Naming,
    lines: Vec<Line>,
    /// The position of the stage that shows it.
    stage: usize,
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
    /// How often each pass has changed the program. That tells which saving of the summary is a stage's.
    turns: FxHashMap<String, usize>,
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
            namer: Namer::default(),
            last: None,
        })
        .collect();
    let mut timelines =
        Timelines { recorder, all, lines_left: MOST_LINES, turns: FxHashMap::default() };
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
            timelines.advance(step.pass, NATIVE, result, &step.remarks, None);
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
        let lines = self.lines(&code.lines);
        self.all[index].stages.push(json!({
            "pass": code.stage,
            "group": "Machine code",
            "follows": null,
            "turn": null,
            "lines": lines,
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
        let turns = self.turns.entry(pass.to_owned()).or_default();
        let turn = (group != NATIVE).then_some(*turns);
        *turns += 1;
        let mut named = program.clone();
        for index in 0..self.all.len() {
            let timeline = &mut self.all[index];
            let name = timeline.name.clone();
            let id = program.find(&name);
            let now = id.map(|id| &program.functions[id]);
            if now == timeline.last.as_ref().map(|last| &last.func) {
                continue;
            }
            let last = timeline.last.take();
            let mut lines = Vec::new();
            let mut stage = timeline.stages.len();
            if let Some(id) = id {
                let naming = timeline
                    .namer
                    .name(&mut named.functions[id], last.as_ref().map(|last| &last.naming));
                lines = Printer::new(&named, &named.functions[id]).lines();
                if let Some(last) = last.as_ref().filter(|last| reads_alike(&last.lines, &lines)) {
                    stage = last.stage;
                }
                let func = program.functions[id].clone();
                timeline.last = Some(Snapshot { func, naming, lines: lines.clone(), stage });
            }
            if stage < timeline.stages.len() {
                continue;
            }
            let graph = id.map(|id| {
                let subject = Subject::of_function(&named, id, Audience::People { columns: None });
                self.recorder.graph(&subject, profile.map(|profile| &profile[id]))
            });
            let stage = json!({
                "pass": pass,
                "group": group,
                "follows": last.map(|last| last.stage),
                "turn": turn,
                "lines": self.lines(&lines),
                "remarks": self.remarks(remarks, &name),
                "graph": graph,
            });
            self.all[index].stages.push(stage);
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

    /// Code as rows of a text, and a source line or 0.
    fn lines(&mut self, lines: &[Line]) -> Vec<Json> {
        let Recorder { source, texts, .. } = self.recorder;
        let Some(left) = self.lines_left.checked_sub(lines.len()) else {
            let notice = format!("(left out: the page is at its limit of {MOST_LINES} lines)");
            return vec![json!([texts.id(&notice), 0])];
        };
        self.lines_left = left;
        let row = |line: &Line| {
            json!([texts.id(&line.text), line.span.map_or(0, |span| source.line(span))])
        };
        lines.iter().map(row).collect()
    }
}

fn reads_alike(before: &[Line], after: &[Line]) -> bool {
    before.iter().map(|line| &line.text).eq(after.iter().map(|line| &line.text))
}
