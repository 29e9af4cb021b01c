//! Local and superlocal value numbering, in the notation of a lecture.
//!
//! ```text
//! a = b + c        a2 = b0 + c1                     One counter numbers each variable when it is
//! b = a - d        b4 = a2 - d3                     first read, and again at each assignment.
//! d = a - d        d5 = a2 - d3    =>   d5 = b4     A cell of memory is numbered as (x[j],6).
//! ```
//!
//! The passes themselves decide what is redundant. This file only spells their record.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use weir_analysis::{DenseScopedMap, ScopedMap};
use weir_ir::{Block, Inst, Line, Op, Operand, Span, Var};
use weir_opt::{NumberedBlock, NumberedInst, NumberingScope};

use super::code::Code;
use super::nested::{Nested, Phrase, subscripted};
use super::{Kind, Report, Request, Subject, Working};
use crate::table::BREAK;

const REMOVED: &str = "(removed)";
const NOT_HELD: &str = "(seen before, but no variable still holds it)";

/// One statement after its turn.
struct Row {
    numbered: String,
    /// It is empty if the statement stays as it is.
    becomes: String,
    span: Span,
}

pub(super) fn answer(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let code = subject.code_for(request.kind)?;
    let (scope, title) = match request.kind {
        Kind::Lvn => (NumberingScope::Block, "Local value numbering"),
        _ => (NumberingScope::ExtendedBlock, "Superlocal value numbering"),
    };
    let working = Working::new(title, &["statement", "becomes", "table H", "memory"]);
    let mut speller = Speller::new(subject, code, request.trace.then_some(working));
    let mut blocks = IndexMap::<Block, (Option<Block>, Vec<Row>)>::new();
    for turn in in_text_order(code.numbering(scope)) {
        let parent = speller.enter(turn);
        blocks.insert(turn.block, (parent, speller.block(turn)));
    }
    blocks.sort_keys();
    if let Some(working) = speller.working {
        report.work(subject, working.without_empty_columns());
    }
    show(subject, title, &blocks, report);
    Ok(())
}

/// The pass takes siblings in an order of its own. None sees another's table, so any order will do.
fn in_text_order(turns: &[NumberedBlock]) -> Vec<&NumberedBlock> {
    let mut heirs = FxHashMap::<Option<Block>, Vec<&NumberedBlock>>::default();
    let mut path: Vec<Block> = Vec::new();
    for turn in turns {
        path.truncate(turn.depth);
        heirs.entry(path.last().copied()).or_default().push(turn);
        path.push(turn.block);
    }
    let mut ordered: Vec<&NumberedBlock> = Vec::new();
    let mut pending = Vec::new();
    loop {
        let mut next = heirs.remove(&ordered.last().map(|turn| turn.block)).unwrap_or_default();
        next.sort_by_key(|turn| std::cmp::Reverse(turn.block));
        pending.extend(next);
        let Some(turn) = pending.pop() else { return ordered };
        ordered.push(turn);
    }
}

fn show(
    subject: &Subject<'_>,
    title: &str,
    blocks: &IndexMap<Block, (Option<Block>, Vec<Row>)>,
    report: &mut Report,
) {
    let mut table = Vec::new();
    let mut fields = IndexMap::<&str, Value>::new();
    let mut picture = subject.outline(&title.to_lowercase());
    for (&block, (parent, rows)) in blocks {
        let mut statements = Vec::new();
        for (position, Row { numbered, becomes, span }) in rows.iter().enumerate() {
            let label = if position == 0 { subject.label(block) } else { "" };
            table.push(vec![label.to_owned(), numbered.clone(), becomes.clone()]);
            let is_changed = !becomes.is_empty() && becomes != NOT_HELD;
            statements
                .push(json!({ "numbered": numbered, "becomes": is_changed.then_some(becomes) }));
            let text =
                if is_changed { format!("{numbered}  =>  {becomes}") } else { numbered.clone() };
            picture.nodes[&block].code.push(Line { text, span: Some(*span) });
        }
        let inherits = parent.map(|parent| subject.label(parent));
        fields.insert(
            subject.label(block),
            json!({ "inherits": inherits, "statements": statements }),
        );
    }
    report.say(subject.table(["block", "numbered", "becomes"], table));
    report.set("blocks", fields);
    report.pictures.push(picture);
}

/// The pass moves a constant to the right, so `4 * n` comes back as `n * 4`. That saves nothing, and
/// would hide the changes that do. This gives `after` with the constant where it was `before`.
fn in_order_of(before: &Inst, after: &Inst) -> Inst {
    let mut ordered = after.clone();
    if let (Op::Binary(op), [constant @ Operand::Const(_), _]) = (before.op, &before.args[..])
        && op.swapped().map(Op::Binary) == Some(after.op)
        && after.args[1] == *constant
    {
        ordered.op = before.op;
        ordered.args.swap(0, 1);
    }
    ordered
}

fn is_load(op: Op) -> bool {
    op.matching_store().is_some()
}

/// The load of the cell, field or global that `access` loads or stores.
fn as_load(access: &Inst) -> Inst {
    let (op, operands) = match (access.op.field(), access.op.global()) {
        (Some(name), _) => (Op::LoadField(name), 1),
        (_, Some(name)) => (Op::LoadGlobal(name), 0),
        _ => (Op::Load, 2),
    };
    Inst::new(op, None, &access.args[..operands], access.span)
}

/// An expression in the table, and the number of its value.
struct Entry {
    expression: String,
    value: usize,
}

/// A block whose scope is open, and how many entries the table had before it.
struct Scope {
    block: Block,
    entries: usize,
}

struct Speller<'a> {
    subject: &'a Subject<'a>,
    code: &'a Code<'a>,
    /// It keeps counting from block to block.
    counter: usize,
    scopes: Vec<Scope>,
    versions: DenseScopedMap<Var, usize>,
    /// The spelling of each cell, and its number.
    cells: ScopedMap<usize, (String, usize)>,
    /// The first variable or cell that was given each value.
    holders: ScopedMap<usize, String>,
    entries: Vec<Entry>,
    /// What our temporaries hold, in the statement as it was and as it becomes.
    before: Nested,
    after: Nested,
    /// The cells that are known at the end of each block.
    memory: FxHashMap<Block, &'a [usize]>,
    working: Option<Working>,
}

impl<'a> Speller<'a> {
    fn new(subject: &'a Subject<'a>, code: &'a Code<'a>, working: Option<Working>) -> Self {
        Speller {
            subject,
            code,
            counter: 0,
            scopes: Vec::new(),
            versions: DenseScopedMap::default(),
            cells: ScopedMap::default(),
            holders: ScopedMap::default(),
            entries: Vec::new(),
            before: Nested::default(),
            after: Nested::default(),
            memory: FxHashMap::default(),
            working,
        }
    }

    /// Leaves the scopes that `turn` is not in, and opens its own. Gives the block that it inherits from.
    fn enter(&mut self, turn: &NumberedBlock) -> Option<Block> {
        for scope in self.scopes.drain(turn.depth..).rev() {
            self.entries.truncate(scope.entries);
            self.versions.leave_scope();
            self.cells.leave_scope();
            self.holders.leave_scope();
        }
        let parent = self.scopes.last().map(|scope| scope.block);
        self.scopes.push(Scope { block: turn.block, entries: self.entries.len() });
        self.versions.enter_scope();
        self.cells.enter_scope();
        self.holders.enter_scope();
        let inherited = parent.and_then(|parent| self.memory.get(&parent).copied());
        self.memory.insert(turn.block, inherited.unwrap_or_default());
        for &param in &self.code.func[turn.block].params {
            self.assign(param);
        }
        let origin = match parent {
            Some(parent) => format!("from the table of {}", self.subject.label(parent)),
            None => "from an empty table".to_owned(),
        };
        let heading = format!("{}: {origin}", self.subject.label(turn.block));
        self.note(turn.block, heading, String::new(), None);
        parent
    }

    fn block(&mut self, turn: &'a NumberedBlock) -> Vec<Row> {
        let data = &self.code.func[turn.block];
        let mut rows = Vec::new();
        for statement in self.code.statements(turn.block) {
            for position in statement.steps {
                let texts = match data.insts.get(position).zip(turn.insts.get(position)) {
                    Some((inst, numbered)) => {
                        self.memory.insert(turn.block, &numbered.known_cells);
                        self.inst(inst, numbered)
                    }
                    None => self.terminator(turn),
                };
                let Some([numbered, after]) = texts else { continue };
                let becomes = if after == numbered { String::new() } else { after };
                self.note(
                    turn.block,
                    format!("  {numbered}"),
                    becomes.clone(),
                    Some(statement.span),
                );
                rows.push(Row { numbered, becomes, span: statement.span });
            }
        }
        rows
    }

    /// A terminator as it was and as it becomes, if it has an operand.
    fn terminator(&mut self, turn: &NumberedBlock) -> Option<[String; 2]> {
        let terminator = &self.code.func[turn.block].terminator;
        self.read(terminator.operand()?);
        self.read(turn.terminator.operand()?);
        Some([
            self.before.terminator(self.code, terminator, |var| self.name(var)),
            self.after.terminator(self.code, &turn.terminator, |var| self.name(var)),
        ])
    }

    /// An instruction as it was and as it becomes, unless it is only a part of a statement.
    fn inst(&mut self, inst: &Inst, turn: &NumberedInst) -> Option<[String; 2]> {
        // `restrict` is a promise about pointers, and computes nothing.
        if inst.op == Op::Restrict {
            return None;
        }
        if let Some(value) = inst.stored_value() {
            return Some(self.store(inst, value, turn));
        }
        let is_truth_test = self.before.is_truth_test(inst);
        let before = match inst.op {
            op if is_load(op) => self.cell(inst, turn, turn.was_known).into(),
            _ => self.expression(inst, |speller| &speller.before),
        };
        let mut after = match turn.after.op {
            op if is_load(op) => before.clone(),
            _ if is_truth_test => before.clone(),
            _ => self.expression(&in_order_of(inst, &turn.after), |speller| &speller.after),
        };
        if let Some(value) = turn.value.filter(|_| turn.is_new && !is_truth_test) {
            self.entries.push(Entry { expression: after.text.clone(), value });
        }
        if turn.after.op == Op::Nop && inst.op != Op::Nop {
            after = REMOVED.to_owned().into();
        }
        let Some(dest) = inst.dest else { return Some([before.text, after.text]) };
        if self.code.is_ours(dest) {
            if turn.after.op != Op::Nop {
                self.after.set(dest, after);
            }
            self.before.set(dest, before);
            return None;
        }
        let name = self.assign(dest);
        self.hold(turn, turn.after.args.first().filter(|_| turn.after.op == Op::Copy), &name);
        let after = match turn.after.op {
            Op::Nop => after.text,
            op if turn.was_known
                && op == inst.op
                && !matches!(op, Op::Copy | Op::Undef)
                && after.text == before.text =>
            {
                NOT_HELD.to_owned()
            }
            _ => format!("{name} = {}", after.text),
        };
        Some([format!("{name} = {}", before.text), after])
    }

    fn store(&mut self, inst: &Inst, value: Operand, turn: &NumberedInst) -> [String; 2] {
        self.read(value);
        let value = self.before.operand(self.code, value, |var| self.name(var)).text;
        let Some(stored) = turn.after.stored_value() else {
            return [format!("{} = {value}", self.cell(inst, turn, true)), REMOVED.to_owned()];
        };
        self.read(stored);
        let new_value = self.after.operand(self.code, stored, |var| self.name(var)).text;
        let cell = self.cell(inst, turn, false);
        self.hold(turn, Some(&stored), &cell);
        [format!("{cell} = {value}"), format!("{cell} = {new_value}")]
    }

    /// `name` now holds the value of `turn`. If that came from a temporary of ours, `name` stands for it.
    fn hold(&mut self, turn: &NumberedInst, source: Option<&Operand>, name: &str) {
        if let Some(value) = turn.value.filter(|value| self.holders.get(value).is_none()) {
            self.holders.insert(value, name.to_owned());
        }
        let temporary =
            source.and_then(|source| source.var()).filter(|&var| self.code.is_ours(var));
        if let Some((temporary, holder)) =
            temporary.zip(turn.value.and_then(|value| self.holders.get(&value)))
        {
            self.after.set(temporary, holder.clone().into());
        }
    }

    /// Spells the cell of a load or a store. It keeps its number while its contents are known.
    fn cell(&mut self, access: &Inst, turn: &NumberedInst, is_known: bool) -> String {
        let load = as_load(access);
        let place =
            self.before.expression(self.code, &load, |var| self.code.name(var).to_owned()).text;
        let known = turn.cell.and_then(|cell| self.cells.get(&cell)).filter(|_| is_known);
        let number = match known {
            Some(&(_, number)) => number,
            None => self.next_number(),
        };
        let text = format!("({place},{number})");
        if let Some(cell) = turn.cell {
            self.cells.insert(cell, (text.clone(), number));
        }
        text
    }

    fn expression(&mut self, inst: &Inst, side: fn(&Self) -> &Nested) -> Phrase {
        for &arg in &inst.args {
            self.read(arg);
        }
        side(self).expression(self.code, inst, |var| self.name(var))
    }

    /// Numbers a variable that is read before it is assigned.
    fn read(&mut self, operand: Operand) {
        if let Some(var) = operand.var().filter(|&var| !self.code.is_ours(var))
            && self.versions.get(&var).is_none()
        {
            self.assign(var);
        }
    }

    fn assign(&mut self, var: Var) -> String {
        let number = self.next_number();
        self.versions.insert(var, number);
        self.name(var)
    }

    fn next_number(&mut self) -> usize {
        self.counter += 1;
        self.counter - 1
    }

    fn name(&self, var: Var) -> String {
        subscripted(self.code.name(var), self.versions.get(&var).copied().unwrap_or_default())
    }

    /// Adds a step to the working, with the table and the memory as they now are.
    fn note(&mut self, block: Block, statement: String, becomes: String, span: Option<Span>) {
        let Some(working) = &mut self.working else { return };
        let spell = |entry: &Entry| match self.holders.get(&entry.value) {
            Some(holder) => format!("\"{}\": {holder}", entry.expression),
            None => format!("\"{}\"", entry.expression),
        };
        let table: Vec<String> = self.subject.counted(&self.entries).map(spell).collect();
        let cells = self.memory[&block].iter().filter_map(|cell| self.cells.get(cell));
        let memory: Vec<&str> = cells.map(|(text, _)| text.as_str()).collect();
        working.step(&[block], [statement, becomes, table.join(BREAK), memory.join(BREAK)]).span =
            span;
    }
}
