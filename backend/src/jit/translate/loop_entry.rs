//! Splits live ranges where a hot loop is entered (Cooper and Simpson, "Live Range Splitting in a
//! Graph Coloring Register Allocator", 1998).
//!
//! ```text
//! a = new(n); call f()            a = new(n); call f()
//!                           =>    b = a
//! loop: .. a[i] ..                loop: .. b[i] ..
//! ```
//!
//! A value that is live across calls, or that cold code needs, often loses its register. Cranelift
//! then splits its range wherever the conflict shows, which may be in the middle of a hot loop. A
//! copy that only the loop uses has no such conflicts. Float constants, which take two instructions
//! to make, are made there too.

use cranelift_codegen::ir::{BlockArg, InstBuilder, Value, types};
use indexmap::IndexSet;
use weir_analysis::graph::Loop;
use weir_ir::{Block, Effects, Heat, Op, Operand, Type, Var};

use super::{Parts, Translator};

/// A larger loop has too many values for copies to help.
const MOST_BLOCKS: usize = 100;
const MOST_COPIES: usize = 24;
const MOST_CONSTANTS: usize = 6;

/// The loop that is being translated with copies, and the values that they stand for.
pub(super) struct Split {
    of_loop: Loop,
    originals: Vec<(Var, Parts)>,
    constants: Vec<(Operand, Value)>,
}

impl Translator<'_> {
    /// To be called at the start of each block. A loop's blocks come one after the other.
    pub(super) fn split_ranges(&mut self, block: Block) {
        let loops = self.shape.loops();
        if let Some(split) = self.split.take_if(|split| !loops.contains(split.of_loop, block)) {
            for (var, parts) in split.originals {
                self.values[var] = parts;
            }
        }
        if self.split.is_none()
            && let Some(id) = loops.headed_by(block).filter(|&id| self.is_hot_without_calls(id))
        {
            self.split = Some(self.copy_invariants(id));
            self.start_header_anew(block);
        }
    }

    /// The value of a constant that was made before the current loop.
    pub(super) fn hoisted_constant(&self, operand: Operand) -> Option<Value> {
        let constants = &self.split.as_ref()?.constants;
        constants.iter().find(|(constant, _)| *constant == operand).map(|&(_, value)| value)
    }

    fn is_hot_without_calls(&self, id: Loop) -> bool {
        let loops = self.shape.loops();
        let calls = Effects::PRINTS | Effects::ALLOCATES | Effects::FREES;
        let has_call = |&block: &Block| {
            self.kernel_of(block).is_some()
                || self.func[block].insts.iter().any(|inst| inst.effects().intersects(calls))
        };
        loops.is_reducible(id)
            && self.func[loops.header(id)].heat < Heat::Remainder
            && !self.has_spilled
            && loops.nodes(id).len() <= MOST_BLOCKS
            && !loops.nodes(id).iter().any(has_call)
    }

    fn copy_invariants(&mut self, id: Loop) -> Split {
        let (func, loops) = (self.func, self.shape.loops());
        let mut invariants = IndexSet::<Var>::new();
        let mut constants = IndexSet::<Operand>::new();
        for data in
            loops.nodes(id).iter().map(|&block| &func[block]).filter(|data| data.heat != Heat::Cold)
        {
            invariants.extend(data.uses().filter(|&var| !loops.contains(id, self.defs.block(var))));
            let computations = data.insts.iter().filter(|inst| inst.op != Op::Copy);
            let args = computations.flat_map(|inst| &inst.args);
            constants.extend(
                args.filter(|arg| arg.constant().is_some_and(|value| value.ty() == Type::FLOAT)),
            );
        }
        let mut split = Split { of_loop: id, originals: Vec::new(), constants: Vec::new() };
        for constant in constants.into_iter().take(MOST_CONSTANTS) {
            split.constants.push((constant, self.value(constant)));
        }
        for var in invariants.into_iter().take(MOST_COPIES) {
            let parts = self.values[var].clone();
            self.values[var] = parts.iter().map(|&part| self.opaque_copy(part)).collect();
            split.originals.push((var, parts));
        }
        split
    }

    /// Cranelift has no copy, so this is an instruction that changes nothing. Adding 0 would not
    /// do, since that vanishes into an address.
    fn opaque_copy(&mut self, value: Value) -> Value {
        match self.builder.func.dfg.value_type(value) {
            types::I64 => self.builder.ins().imul_imm_s(value, 1),
            types::F64 => self.builder.ins().bor(value, value),
            _ => value,
        }
    }

    /// All the ways into the loop have led to the current block. The back edges get a new one.
    fn start_header_anew(&mut self, header: Block) {
        let params = &self.func[header].params;
        let args: Vec<BlockArg> = params
            .iter()
            .flat_map(|&param| self.values[param].clone())
            .map(BlockArg::Value)
            .collect();
        self.blocks[header] = None;
        let target = self.target(header);
        self.builder.ins().jump(target, &args);
        self.builder.switch_to_block(target);
    }
}
