//! Lowers the typed tree to three-address code, in the blocks that a textbook would draw.

mod array;
mod expr;
mod for_loop;
mod output;
mod stmt;

use rustc_hash::FxHashMap;
use weir_ir::{Block, Function, Inst, Op, Operand, Program, SecondaryMap, Span, Terminator, Var};

use super::typed::Body;
use crate::{Diagnostic, Read};

pub(super) fn lower<'a>(
    body: Body<'a>,
    program: &'a mut Program,
) -> Result<(Function, Vec<Read>), Diagnostic> {
    let Body { func, prologue, stmts, end } = body;
    let mut lowering = Lowering {
        program,
        span: func.span,
        func,
        current: None,
        layout: Vec::new(),
        is_target: SecondaryMap::new(),
        is_labelled: SecondaryMap::new(),
        same_as: SecondaryMap::new(),
        labels: FxHashMap::default(),
        loops: Vec::new(),
        reads: Vec::new(),
    };
    let entry = lowering.new_block("entry");
    lowering.start(entry);
    lowering.func[entry].insts = prologue;
    lowering.block(&stmts);
    lowering.finish(end)
}

struct Lowering<'a> {
    /// Takes the constant tables.
    program: &'a mut Program,
    func: Function,
    /// The block being filled. There is none after a jump.
    current: Option<Block>,
    /// The blocks that were started, in the order of the text.
    layout: Vec<Block>,
    is_target: SecondaryMap<Block, bool>,
    /// Whether the source has a label for the block.
    is_labelled: SecondaryMap<Block, bool>,
    /// The empty block that a label gave its name to, in place of starting its own.
    same_as: SecondaryMap<Block, Option<Block>>,
    labels: FxHashMap<&'a str, Block>,
    /// The enclosing loops, innermost last.
    loops: Vec<LoopTargets>,
    reads: Vec<Read>,
    /// The statement being lowered.
    span: Span,
}

/// Where `continue` and `break` go in one loop.
struct LoopTargets {
    next: Block,
    exit: Block,
}

impl Lowering<'_> {
    fn new_block(&mut self, label: &str) -> Block {
        self.func.add_block(Some(label.into()), Terminator::MissingReturn, self.span)
    }

    /// Falls through into `block`.
    fn start(&mut self, block: Block) {
        self.jump(block);
        self.layout.push(block);
        self.current = Some(block);
    }

    /// Falls through into `block` if anything jumps there, and otherwise just goes on.
    fn join(&mut self, block: Block) {
        if self.is_target[block] {
            self.start(block);
        }
    }

    /// The block being filled. Code after a jump gets one that nothing reaches.
    fn here(&mut self) -> Block {
        self.current.unwrap_or_else(|| {
            let block = self.new_block("dead");
            self.start(block);
            block
        })
    }

    fn emit(&mut self, op: impl Into<Op>, dest: Option<Var>, args: &[Operand], span: Span) {
        let block = self.here();
        self.func[block].insts.push(Inst::new(op, dest, args, span));
    }

    fn end(&mut self, terminator: Terminator, span: Span) {
        for target in terminator.successors() {
            self.is_target[target] = true;
        }
        let block = self.here();
        self.func[block].terminator = terminator;
        self.func[block].span = span;
        self.current = None;
    }

    fn jump(&mut self, to: Block) {
        if self.current.is_some() {
            self.end(Terminator::Jump(to.into()), self.span);
        }
    }

    fn finish(mut self, end: Span) -> Result<(Function, Vec<Read>), Diagnostic> {
        if self.current.is_some() {
            let falls_off = if self.func.result.is_some() {
                Terminator::MissingReturn
            } else {
                Terminator::Return(None)
            };
            self.end(falls_off, end);
        }
        let Lowering { mut func, layout, same_as, mut reads, .. } = self;
        for edge in func.blocks.values_mut().flat_map(|block| block.terminator.edges_mut()) {
            edge.to = same_as[edge.to].unwrap_or(edge.to);
        }
        func.reorder(&layout);
        let mut renamed = SecondaryMap::<Block, Block>::new();
        for (&old, new) in layout.iter().zip(func.block_ids()) {
            renamed[old] = new;
        }
        for read in &mut reads {
            read.block = renamed[read.block];
        }
        match func.result.filter(|_| reaches_end(&func)) {
            Some(ty) => Err(Diagnostic::error(
                end,
                format!("`{}` can reach its end without returning `{ty}`", func.name),
            )
            .help("end every path with `return ...;`")),
            None => Ok((func, reads)),
        }
    }
}

fn reaches_end(func: &Function) -> bool {
    let mut seen = SecondaryMap::<Block, bool>::new();
    let mut stack = vec![Block::ENTRY];
    while let Some(block) = stack.pop() {
        if func[block].terminator == Terminator::MissingReturn {
            return true;
        }
        for next in func[block].terminator.successors() {
            if !seen[next] {
                seen[next] = true;
                stack.push(next);
            }
        }
    }
    false
}
