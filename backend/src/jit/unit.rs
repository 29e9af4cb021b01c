//! What translating one function needs to know about the whole program.

use cranelift_codegen::ir;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_entity::SecondaryMap;
use weir_analysis::CallGraph;
use weir_ir::{FuncId, Op, Program};

use super::host::Helper;
use super::isa::{Allocator, Codegen, host_isa};
use crate::RunError;

/// A program being compiled. Cranelift's function numbers are the helpers, then `functions`, then
/// the entry that the host calls.
pub(super) struct Unit<'a> {
    pub(super) program: &'a Program,
    pub(super) calls: CallGraph,
    pub(super) functions: Vec<FuncId>,
    pub(super) numbers: SecondaryMap<FuncId, u32>,
    /// Without pointer arithmetic every offset is 0, and native code need not carry any.
    pub(super) has_offsets: bool,
    isa: OwnedTargetIsa,
}

impl<'a> Unit<'a> {
    pub(super) fn new(program: &'a Program, codegen: Codegen) -> Result<Self, RunError> {
        let calls = CallGraph::new(program);
        let functions: Vec<FuncId> =
            program.functions.keys().filter(|&id| calls.is_reachable(id)).collect();
        let mut numbers = SecondaryMap::new();
        for (number, &id) in (Helper::ALL.len() as u32..).zip(&functions) {
            numbers[id] = number;
        }
        Ok(Unit {
            has_offsets: functions
                .iter()
                .flat_map(|&id| program.functions[id].insts())
                .any(|inst| inst.op == Op::PtrAdd),
            isa: host_isa(codegen, Allocator::Backtracking)?,
            program,
            calls,
            functions,
            numbers,
        })
    }

    pub(super) fn isa(&self) -> &OwnedTargetIsa {
        &self.isa
    }

    pub(super) fn has_recursion(&self) -> bool {
        self.functions.iter().any(|&id| self.calls.is_recursive(id))
    }

    /// The name behind a reference in Cranelift IR.
    pub(super) fn name(&self, name: &ir::UserExternalName) -> &str {
        let index = name.index as usize;
        match Helper::ALL.get(index) {
            _ if name.namespace != 0 => "runtime",
            Some(helper) => helper.name(),
            None => &self.program.functions[self.functions[index - Helper::ALL.len()]].name,
        }
    }
}
