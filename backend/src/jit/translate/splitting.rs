//! Splits live ranges around a hot loop (Cooper and Simpson, "Live Range Splitting in a
//! Graph Coloring Register Allocator", 1998).
//!
//! ```text
//! a = new(n); call f()            a = new(n); call f()
//!                           =>    b = a
//! loop: s += a[i]                 loop: s += b[i]
//!                                 t = s
//! call f(); print(s)              call f(); print(t)
//! ```
//!
//! A value that is live across calls, or that cold code needs, often loses its register. Cranelift
//! then splits its range wherever the conflict shows, which may be in the middle of a hot loop. A
//! copy that only the loop uses has no such conflicts. Float constants, which take two instructions
//! to make, are made there too. A call keeps no float register at all, so the floats that the loop
//! carries are copied on the way out.

use cranelift_codegen::ir::{BlockArg, InstBuilder, Value, types};
use indexmap::IndexSet;
use weir_analysis::graph::Loop;
use weir_ir::{Block, Edge, Effects, Heat, Op, Operand, Type, Var};

use super::{Parts, Translator};

/// A larger loop has too many values for copies to help.
const MOST_BLOCKS: usize = 100;
const MOST_COPIES: usize = 24;
const MOST_CONSTANTS: usize = 6;

/// The loop that is being translated with copies, and the values that they stand for.
pub(super) struct Split {
    of_loop: Loop,
    /// The values of variables for the code after the loop.
    afterwards: Vec<(Var, Parts)>,
    constants: Vec<(Operand, Value)>,
    /// If the loop has just one way out, the floats that are copied there.
    results: Vec<Var>,
}

impl Translator<'_> {
    /// To be called at the start of each block. A loop's blocks come one after the other.
    pub(super) fn split_ranges(&mut self, block: Block) {
        let loops = self.shape.loops();
        if let Some(split) = self.split.take_if(|split| !loops.contains(split.of_loop, block)) {
            for (var, parts) in split.afterwards {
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
                || self.func[block]
                    .insts
                    .iter()
                    .any(|inst| inst.effects().intersects(calls) || inst.op.is_from_libm())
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
        let results = self.carried_floats(id);
        let mut split =
            Split { of_loop: id, afterwards: Vec::new(), constants: Vec::new(), results };
        for constant in constants.into_iter().take(MOST_CONSTANTS) {
            split.constants.push((constant, self.value(constant)));
        }
        for var in invariants.into_iter().take(MOST_COPIES) {
            let parts = self.values[var].clone();
            self.values[var] = parts.iter().map(|&part| self.opaque_copy(part)).collect();
            split.afterwards.push((var, parts));
        }
        split
    }

    /// The floats that go round the loop and are at hand at its only exit. With several exits, no
    /// one copy would reach all that follows.
    fn carried_floats(&self, id: Loop) -> Vec<Var> {
        let (func, loops) = (self.func, self.shape.loops());
        let mut carried = IndexSet::<Var>::from_iter(func[loops.header(id)].params.iter().copied());
        let mut exits = Vec::new();
        for &block in loops.nodes(id) {
            for edge in func[block].terminator.edges() {
                if edge.to == loops.header(id) {
                    carried.extend(edge.args.iter().filter_map(|arg| arg.var()));
                } else if !loops.contains(id, edge.to) {
                    exits.push(block);
                }
            }
        }
        let [exit] = exits[..] else { return Vec::new() };
        carried.retain(|&var| {
            let home = self.defs.block(var);
            func.type_of(var) == Type::FLOAT
                && loops.contains(id, home)
                && self.shape.dominators().dominates(home, exit)
        });
        carried.into_iter().collect()
    }

    /// Whether `edge` leaves a loop whose results are to be copied.
    pub(super) fn has_results_to_copy(&self, edge: &Edge) -> bool {
        self.split.as_ref().is_some_and(|split| {
            !split.results.is_empty() && !self.shape.loops().contains(split.of_loop, edge.to)
        })
    }

    /// Takes the only exit of the current loop. The edge and all that follows see the copies, but
    /// the loop's own blocks may not all be translated yet.
    pub(super) fn leave_with_copies(&mut self, edge: &Edge) {
        let Some(mut split) = self.split.take() else { return };
        let mut inside = Vec::new();
        for &var in &split.results {
            let copy = Parts::from_slice(&[self.opaque_copy(self.values[var][0])]);
            inside.push((var, std::mem::replace(&mut self.values[var], copy.clone())));
            split.afterwards.push((var, copy));
        }
        self.jump(edge);
        for (var, parts) in inside {
            self.values[var] = parts;
        }
        self.split = Some(split);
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
