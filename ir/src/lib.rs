//! Weir's intermediate representation: typed three-address code in basic blocks.
//!
//! Variables may be assigned many times. SSA is a property of the same IR, in which each variable
//! has one definition and blocks take parameters. What an operation computes, touches and whether
//! it can trap is defined here once, for every pass and both engines.

pub mod algebra;

mod builder;
mod declarations;
mod effects;
mod expand_tables;
mod function;
mod ids;
mod inst;
mod names;
mod op;
mod print;
mod program;
mod scalar;
mod span;
mod symbol;
mod table;
mod trap;
mod types;
mod value;
mod verify;

pub use builder::Builder;
pub use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
pub use declarations::{Declarations, Member};
pub use effects::Effects;
pub use function::{BlockData, Function, Heat, Name, VarData};
pub use ids::{Block, FuncId, TableId, Var};
pub use inst::{Edge, Inst, Operand, Terminator};
pub use names::{Names, Unique};
pub use op::{MachineOp, NativeOp, Op};
pub use print::{Line, Printer, TAC_KEYWORDS};
pub use program::{Dialect, Profile, Program};
pub use scalar::{BinOp, UnOp};
pub use span::Span;
pub use symbol::Symbol;
pub use table::Table;
pub use trap::{Trap, TrapKind};
pub use types::{Family, Type};
pub use value::Value;
pub use verify::{VerifyError, result_type, verify, verify_machine};
