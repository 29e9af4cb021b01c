//! What translating one function needs to know about the whole program.

use cranelift_codegen::ir;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_entity::SecondaryMap;
use weir_analysis::CallGraph;
use weir_ir::{FuncId, Op, Program, Type};

use super::host::Helper;
use super::isa::{Allocator, Codegen, VectorWidth, host_isa};
use super::kernel;
use super::layout::Layouts;
use super::translate::Data;
use crate::RunError;

/// A program being compiled. Cranelift's function numbers are the helpers, then `functions`, then
/// the entry that the host calls.
pub(super) struct Unit<'a> {
    pub(super) program: &'a Program,
    pub(super) calls: CallGraph,
    pub(super) functions: Vec<FuncId>,
    pub(super) numbers: SecondaryMap<FuncId, u32>,
    /// Without pointer arithmetic every offset is 0, and native code need not carry any.
    has_offsets: bool,
    pub(super) layouts: Layouts,
    pub(super) vector_width: VectorWidth,
    /// If blocks are recorded, the position of each function's first block among all.
    pub(super) first_records: Option<SecondaryMap<FuncId, usize>>,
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
        let mut insts = functions.iter().flat_map(|&id| program.functions[id].insts());
        let has_offsets = insts.any(|inst| inst.op == Op::PtrAdd);
        Ok(Unit {
            has_offsets,
            layouts: Layouts::new(program, |ty| 1 + usize::from(has_offsets && may_move(ty))),
            isa: host_isa(codegen.effort, Allocator::Backtracking)?,
            vector_width: codegen.usable_width()?,
            first_records: codegen.records_blocks.then(|| first_blocks(program)),
            program,
            calls,
            functions,
            numbers,
        })
    }

    pub(super) fn isa(&self) -> &OwnedTargetIsa {
        &self.isa
    }

    /// Whether a value of this type comes with an offset, in memory and in calls.
    pub(super) fn has_offset(&self, ty: Type) -> bool {
        self.has_offsets && may_move(ty)
    }

    /// How many of Cranelift's values make one of this type, in memory and in calls.
    pub(super) fn part_count(&self, ty: Type) -> usize {
        ty.lanes().div_ceil(2) + usize::from(self.has_offset(ty))
    }

    pub(super) fn has_recursion(&self) -> bool {
        self.functions.iter().any(|&id| self.calls.is_recursive(id))
    }

    /// The name behind a reference in Cranelift IR.
    pub(super) fn name(&self, name: &ir::UserExternalName) -> String {
        let index = name.index as usize;
        match Helper::ALL.get(index) {
            _ if name.namespace == kernel::NAMESPACE => format!("kernel {index}"),
            _ if name.namespace != 0 => Data::ALL[index].name().to_owned(),
            Some(helper) => helper.name().to_owned(),
            None => {
                self.program.functions[self.functions[index - Helper::ALL.len()]].name.to_string()
            }
        }
    }
}

/// Whether pointer arithmetic can apply to a value of this type.
fn may_move(ty: Type) -> bool {
    ty.is_pointer() && !ty.is_permanent()
}

fn first_blocks(program: &Program) -> SecondaryMap<FuncId, usize> {
    let mut firsts = SecondaryMap::new();
    let mut count = 0;
    for (id, func) in &program.functions {
        firsts[id] = count;
        count += func.blocks.len();
    }
    firsts
}
