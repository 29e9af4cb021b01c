//! Whole programs.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use indexmap::IndexSet;

use crate::{
    BinOp, Block, Declarations, FuncId, Function, Name, Op, Table, TableId, Type, UnOp, Value,
};

/// The language that a program came from. It decides how floats print, and which operations the
/// optimizer may introduce.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Weir,
    Bril,
}

impl Dialect {
    /// Whether the dialect has one instruction for `op` on operands of type `ty`.
    pub fn has(self, op: Op, ty: Type) -> bool {
        use BinOp::*;
        use UnOp::*;
        match op {
            _ if op.is_machine() => false,
            _ if self == Dialect::Weir => true,
            Op::Binary(And | Or) => ty == Type::BOOL,
            Op::Binary(Eq | Lt | Le | Gt | Ge) => ty != Type::BOOL,
            Op::Binary(op) => {
                matches!(
                    op,
                    Add | Sub | Mul | Div | FAdd | FSub | FMul | FDiv | FEq | FLt | FLe | FGt | FGe
                )
            }
            Op::Unary(op) => matches!(op, Not | IntToChar | CharToInt | FloatToBits | BitsToFloat),
            Op::Nop | Op::Undef | Op::Copy | Op::Call(_) | Op::Print => true,
            Op::Alloc | Op::Free | Op::PtrAdd | Op::Load | Op::Store => true,
            _ => false,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    pub dialect: Dialect,
    pub functions: PrimaryMap<FuncId, Function>,
    pub declarations: Declarations,
    strings: IndexSet<Name, rustc_hash::FxBuildHasher>,
    pub(crate) tables: PrimaryMap<TableId, Table>,
}

impl Program {
    pub fn new(dialect: Dialect) -> Program {
        Program { dialect, ..Program::default() }
    }

    /// The function with this name.
    pub fn find(&self, name: &str) -> Option<FuncId> {
        self.functions.iter().find(|(_, function)| &*function.name == name).map(|(id, _)| id)
    }

    /// Where a run starts. A program without `main` can still be analyzed and optimized.
    pub fn main(&self) -> Option<FuncId> {
        self.find("main")
    }

    /// Whether any function looks at the input.
    pub fn reads_input(&self) -> bool {
        self.functions.values().flat_map(Function::insts).any(|inst| inst.op.is_input())
    }

    /// The constant that stands for a string literal.
    pub fn add_string(&mut self, text: &str) -> Value {
        let (position, _) = self.strings.insert_full(text.into());
        Value::from_bits(Type::STR, position as u64)
    }

    /// The text of a string constant.
    pub fn string(&self, value: Value) -> Option<&str> {
        let text = self.strings.get_index(value.bits() as usize)?;
        (value.ty() == Type::STR).then_some(text)
    }

    /// Every string literal, indexed by the bits of its constant.
    pub fn strings(&self) -> impl Iterator<Item = &Name> {
        self.strings.iter()
    }

    /// Keeps a table for [`Op::Table`]. Indexing the program by the id gives it back.
    pub fn add_table(&mut self, table: Table) -> TableId {
        self.tables.push(table)
    }

    /// Every table, in the order of their ids.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.values()
    }

    /// The number of instructions in all functions.
    pub fn size(&self) -> usize {
        self.functions.values().map(Function::size).sum()
    }

    /// Drops the functions that `keep` rejects, none of which a kept function may call.
    pub fn retain_functions(&mut self, keep: impl Fn(FuncId) -> bool) {
        let mut renamed = SecondaryMap::new();
        for (id, function) in std::mem::take(&mut self.functions) {
            if keep(id) {
                renamed[id] = self.functions.push(function);
            }
        }
        let blocks = self.functions.values_mut().flat_map(|function| function.blocks.values_mut());
        for inst in blocks.flat_map(|block| &mut block.insts) {
            if let Op::Call(callee) = &mut inst.op {
                *callee = renamed[*callee];
            }
        }
    }
}

impl std::ops::Index<TableId> for Program {
    type Output = Table;

    fn index(&self, table: TableId) -> &Table {
        &self.tables[table]
    }
}

/// How often a run left each block by its first and by its second edge. A return counts as the
/// first.
pub type Profile = SecondaryMap<FuncId, SecondaryMap<Block, [u64; 2]>>;
