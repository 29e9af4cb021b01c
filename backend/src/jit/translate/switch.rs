//! A `switch` reaches the back end as a chain of tests. A long chain becomes a jump table.
//!
//! ```text
//! if op == 3 goto a                 index = op - 3
//! if op == 4 goto b           =>    if index >= 4 (unsigned) goto other
//! if op == 6 goto c ..              goto [a, b, other, c][index]
//! ```

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, JumpTableData, Value, types};
use cranelift_frontend::Switch;
use weir_ir::{BinOp, Block, Edge, Op, Operand, Terminator, Type};

use super::Translator;

/// From this many tests of one value in a row, a jump table or a search beats testing each.
const LONG_CHAIN: usize = 5;
/// One table serves if it needs no more entries than this for each case.
const ENTRIES_PER_CASE: u64 = 4;

/// A branch on whether `subject` equals a constant.
struct EqualityTest<'a> {
    subject: Operand,
    constant: u64,
    equal: &'a Edge,
    unequal: &'a Edge,
}

impl<'a> Translator<'a> {
    /// The test that ends `block`, if it compares a variable with a constant.
    fn equality_test(&self, block: Block) -> Option<EqualityTest<'a>> {
        let func = self.func;
        let Terminator::Branch(condition, [yes, no]) = &func[block].terminator else { return None };
        let test =
            self.defs.inst(func, *condition).filter(|test| self.is_left_to_its_branch(test))?;
        let constant =
            test.args[1].constant().filter(|value| matches!(value.ty(), Type::INT | Type::CHAR))?;
        let (equal, unequal) = match test.op {
            Op::Binary(BinOp::Eq) => (yes, no),
            Op::Binary(BinOp::Ne) => (no, yes),
            _ => return None,
        };
        Some(EqualityTest { subject: test.args[0], constant: constant.bits(), equal, unequal })
    }

    /// Translates a long chain of equality tests that starts at `block` all at once, if there is
    /// one.
    pub(super) fn jump_table(&mut self, block: Block) -> bool {
        let Some(first) = self.equality_test(block) else { return false };
        let mut cases = vec![(first.constant, first.equal)];
        let mut otherwise = first.unequal;
        while let data = &self.func[otherwise.to]
            && data.insts.len() == 1
            && data.params.is_empty()
            && self.shape.sole_predecessor(otherwise.to).is_some()
            && let Some(test) = self.equality_test(otherwise.to)
            && test.subject == first.subject
        {
            cases.push((test.constant, test.equal));
            otherwise = test.unequal;
        }
        if cases.len() < LONG_CHAIN {
            return false;
        }
        let default = self.new_block();
        let mut landings = vec![(default, otherwise)];
        let mut targets = BTreeMap::new();
        for (constant, edge) in cases {
            let landing = self.new_block();
            // Of two equal cases, the first is taken.
            targets.entry(constant as i64).or_insert(landing);
            landings.push((landing, edge));
        }
        let subject = self.value(first.subject);
        self.dispatch(subject, &targets, default);
        for (landing, edge) in landings {
            self.builder.switch_to_block(landing);
            self.jump(edge);
        }
        true
    }

    /// Goes to the target that `subject` equals, or else to `default`.
    fn dispatch(&mut self, subject: Value, targets: &BTreeMap<i64, ir::Block>, default: ir::Block) {
        let lowest = targets.keys().next().copied().unwrap_or_default();
        let highest = targets.keys().next_back().copied().unwrap_or_default();
        if highest.abs_diff(lowest) >= ENTRIES_PER_CASE * targets.len() as u64 {
            // Cranelift makes a binary search, with a table for each run of cases.
            let mut search = Switch::new();
            for (&constant, &target) in targets {
                search.set_entry((constant as u64).into(), target);
            }
            search.emit(&mut self.builder, subject, default);
            return;
        }

        let mut index = subject;
        if lowest != 0 {
            index = self.builder.ins().iadd_imm_s(subject, lowest.wrapping_neg());
        }
        // A table's index has 32 bits, so the others are tested first.
        if self.builder.func.dfg.value_type(index) == types::I64 {
            let is_inside = self.builder.ins().icmp_imm_s(
                IntCC::UnsignedLessThanOrEqual,
                index,
                highest - lowest,
            );
            self.guard(is_inside, default);
            index = self.builder.ins().ireduce(types::I32, index);
        }
        let dfg = &mut self.builder.func.dfg;
        let mut entries = Vec::new();
        for constant in lowest..=highest {
            entries.push(dfg.block_call(targets.get(&constant).copied().unwrap_or(default), &[]));
        }
        let table = JumpTableData::new(dfg.block_call(default, &[]), &entries);
        let table = self.builder.create_jump_table(table);
        self.builder.ins().br_table(index, table);
    }
}
