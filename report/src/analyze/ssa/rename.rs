//! Gives each assignment a subscript of its own, in a walk over the dominator tree.
//!
//! Each variable has a stack of subscripts. An assignment pushes the next one, a read takes the top,
//! and leaving a block pops what it has pushed. Subscript 0 is the value at the entry.

use weir_analysis::graph::{Dominators, FlowGraph, Visit};
use weir_ir::{Block, Edge, Line, Operand, SecondaryMap, Span, Var};

use crate::analyze::code::Code;
use crate::analyze::nested::{Nested, subscripted};
use crate::analyze::{Subject, Working};

/// One block in SSA form.
#[derive(Clone, Default)]
pub(super) struct Renamed {
    /// Where each operand of its φs comes from.
    pub(super) sources: Vec<String>,
    pub(super) phis: Vec<Phi>,
    statements: Vec<Line>,
}

#[derive(Clone)]
pub(super) struct Phi {
    var: Var,
    dest: String,
    operands: Vec<String>,
}

impl Renamed {
    pub(super) fn lines(&self) -> Vec<Line> {
        let line = |phi: &Phi| Line {
            text: format!("{} = φ({})", phi.dest, phi.operands.join(", ")),
            span: None,
        };
        self.phis.iter().map(line).chain(self.statements.iter().cloned()).collect()
    }
}

/// `phis` has the variables that need a φ in each block. A block's parameters are φs already.
pub(super) fn rename(
    subject: &Subject<'_>,
    code: &Code<'_>,
    tree: &Dominators<Block>,
    phis: &SecondaryMap<Block, Vec<Var>>,
    working: Option<&mut Working>,
) -> SecondaryMap<Block, Renamed> {
    let mut renamer = Renamer {
        subject,
        code,
        stacks: SecondaryMap::with_default(vec![0]),
        counters: SecondaryMap::new(),
        pushed: SecondaryMap::new(),
        nested: Nested::default(),
        blocks: SecondaryMap::new(),
        slots: SecondaryMap::new(),
        working,
    };
    renamer.prepare(phis);
    let mut visits = vec![Visit::Enter(subject.graph.entry())];
    while let Some(visit) = visits.pop() {
        match visit {
            Visit::Enter(block) => {
                renamer.enter(block);
                visits.push(Visit::Leave(block));
                // Children go in the order of the text, so that subscripts mostly grow down the page.
                let mut children = tree.children(block).to_vec();
                children.sort_unstable();
                visits.extend(children.into_iter().rev().map(Visit::Enter));
            }
            Visit::Leave(block) => renamer.leave(block),
        }
    }
    renamer.blocks
}

struct Renamer<'a> {
    subject: &'a Subject<'a>,
    code: &'a Code<'a>,
    stacks: SecondaryMap<Var, Vec<usize>>,
    counters: SecondaryMap<Var, usize>,
    /// The variables that each open block has assigned.
    pushed: SecondaryMap<Block, Vec<Var>>,
    nested: Nested,
    blocks: SecondaryMap<Block, Renamed>,
    /// For each edge of a block, which operand of the φs at its far end it fills.
    slots: SecondaryMap<Block, Vec<usize>>,
    working: Option<&'a mut Working>,
}

impl Renamer<'_> {
    /// Makes the φs, with one operand for each way into their block. Those start as subscript 0.
    fn prepare(&mut self, phis: &SecondaryMap<Block, Vec<Var>>) {
        let Renamer { subject, code, .. } = *self;
        self.blocks[subject.graph.entry()].sources.push("(start)".to_owned());
        for &block in &subject.blocks {
            for &next in subject.graph.successors(block) {
                self.slots[block].push(self.blocks[next].sources.len());
                self.blocks[next].sources.push(subject.label(block).to_owned());
            }
        }
        for &block in &subject.blocks {
            for &var in code.func[block].params.iter().chain(&phis[block]) {
                let ways = subject.counted(&self.blocks[block].sources);
                let operands = ways.map(|_| self.name(var)).collect();
                self.blocks[block].phis.push(Phi { var, dest: String::new(), operands });
            }
        }
    }

    fn enter(&mut self, block: Block) {
        let Renamer { subject, code, .. } = *self;
        self.note(block, format!("enter {}", subject.label(block)), &[], None);
        for position in 0..self.blocks[block].phis.len() {
            let var = self.blocks[block].phis[position].var;
            let dest = self.assign(block, var);
            self.note(block, format!("  {dest} = φ(...)"), &[var], None);
            self.blocks[block].phis[position].dest = dest;
        }
        for statement in code.statements(block) {
            for position in statement.steps {
                let Some(text) = self.step(block, position) else { continue };
                let dest = code.func[block].insts.get(position).and_then(|inst| inst.dest);
                self.note(block, format!("  {text}"), dest.as_slice(), Some(statement.span));
                self.blocks[block].statements.push(Line { text, span: Some(statement.span) });
            }
        }
        for (position, edge) in code.func[block].terminator.edges().iter().enumerate() {
            self.fill_phis(block, edge, self.slots[block][position]);
        }
    }

    /// Renames an instruction or the terminator. Gives its text, unless it is part of a later one's.
    fn step(&mut self, block: Block, position: usize) -> Option<String> {
        let data = &self.code.func[block];
        let Some(inst) = data.insts.get(position) else {
            return Some(self.nested.terminator(self.code, &data.terminator, |var| self.name(var)));
        };
        let right = self.nested.expression(self.code, inst, |var| self.name(var));
        match inst.dest {
            Some(dest) if self.code.is_ours(dest) => {
                self.nested.set(dest, right);
                None
            }
            Some(dest) => Some(format!("{} = {}", self.assign(block, dest), right.text)),
            None => Some(right.text),
        }
    }

    fn fill_phis(&mut self, block: Block, edge: &Edge, slot: usize) {
        let params = self.code.func[edge.to].params.len();
        let mut filled = Vec::new();
        for position in 0..self.blocks[edge.to].phis.len() {
            let passed = edge.args.get(position).filter(|_| position < params).copied();
            let operand = passed.unwrap_or(Operand::Var(self.blocks[edge.to].phis[position].var));
            let text = self.nested.operand(self.code, operand, |var| self.name(var)).text;
            if let Some(place) = self.blocks[edge.to].phis[position].operands.get_mut(slot) {
                place.clone_from(&text);
            }
            filled.push(text);
        }
        if !filled.is_empty() {
            let step = format!(
                "  give {} to the φs of {}",
                filled.join(", "),
                self.subject.label(edge.to)
            );
            self.note(block, step, &[], None);
        }
    }

    fn leave(&mut self, block: Block) {
        let mut vars = std::mem::take(&mut self.pushed[block]);
        for &var in &vars {
            self.stacks[var].pop();
        }
        vars.sort_by_key(|&var| self.code.name(var));
        vars.dedup();
        self.note(block, format!("leave {}", self.subject.label(block)), &vars, None);
    }

    fn assign(&mut self, block: Block, var: Var) -> String {
        self.counters[var] += 1;
        self.stacks[var].push(self.counters[var]);
        self.pushed[block].push(var);
        self.name(var)
    }

    fn name(&self, var: Var) -> String {
        subscripted(self.code.name(var), self.stacks[var].last().copied().unwrap_or_default())
    }

    /// Adds a step to the working, with the stacks that it has `changed`.
    fn note(&mut self, block: Block, step: String, changed: &[Var], span: Option<Span>) {
        let Some(working) = &mut self.working else { return };
        let stack = |&var: &Var| {
            let subscripts: Vec<String> =
                self.subject.counted(&self.stacks[var]).map(usize::to_string).collect();
            format!("{}: {}", self.code.name(var), subscripts.join(" "))
        };
        let stacks: Vec<String> = changed.iter().map(stack).collect();
        working.step(&[block], [step, stacks.join(", ")]).span = span;
    }
}
