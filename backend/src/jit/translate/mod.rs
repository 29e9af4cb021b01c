//! Translates a function in SSA form to Cranelift IR. Variables become values directly, so none of
//! Cranelift's own SSA construction runs.

mod allocation;
mod calls;
mod control;
mod division;
mod kernel_calls;
mod memory;
mod runtime_calls;
mod scalar;
mod spill;
mod splitting;
mod structs;
mod switch;
mod text;
mod variables;
mod vectors;

use cranelift_codegen::ir::{self, InstBuilder, Value, types};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::{Definitions, Frequencies, Shape};
use weir_ir::{
    BinOp, Block, Effects, FuncId, Function, Heat, Inst, MachineOp, NativeOp, Op, Span, TrapKind,
    Type, Var,
};

use super::host::Visit;
use super::kernel::{self, Kernel};
use super::placement::RARE;
use super::unit::Unit;
pub(super) use calls::entry;
use calls::signature;
use scalar::Sense;

/// In Cranelift's names, the namespace of data.
pub(super) const DATA: u32 = 1;

/// The entries of that namespace.
#[derive(Clone, Copy)]
pub(super) enum Data {
    Runtime,
    Globals,
}

impl Data {
    pub(super) const ALL: [Data; 2] = [Data::Runtime, Data::Globals];

    pub(super) fn name(self) -> &'static str {
        ["runtime", "globals"][self as usize]
    }
}

/// The values that hold one variable: one, two for a pointer with an offset, or one for every two
/// lanes of a vector.
type Parts = SmallVec<[Value; 2]>;

struct Translator<'a> {
    unit: &'a Unit<'a>,
    id: FuncId,
    func: &'a Function,
    builder: FunctionBuilder<'a>,
    shape: &'a Shape,
    defs: Definitions,
    kernels: &'a [Kernel],
    frequencies: Frequencies,
    side_sizes: Option<SecondaryMap<Block, usize>>,
    uses: SecondaryMap<Var, u32>,
    has_offset: SecondaryMap<Var, bool>,
    values: SecondaryMap<Var, Parts>,
    /// The place of each spilled variable.
    slots: SecondaryMap<Var, Option<ir::StackSlot>>,
    has_spilled: bool,
    split: Option<splitting::Split>,
    /// Where calls put the arguments that do not go as values.
    outgoing: Option<ir::StackSlot>,
    blocks: SecondaryMap<Block, Option<ir::Block>>,
    imports: FxHashMap<u32, ir::FuncRef>,
    data: [Option<ir::GlobalValue>; Data::ALL.len()],
    /// The last handle looked up in this block and its descriptor, until a call may move the table.
    last_lookup: Option<(Value, Value)>,
    /// The address behind each reference to a struct that this block has used. It is forgotten at a
    /// call, since keeping it would cost more than one shift.
    struct_addresses: FxHashMap<Value, Value>,
    failures: Vec<runtime_calls::Failure>,
    /// What is being translated.
    block: Block,
    span: Span,
    is_cold: bool,
    /// Whether the current block is in a loop, or in a function other than `main`.
    may_repeat: bool,
}

/// Gives the kernels that the translated function calls.
pub(super) fn function(
    unit: &Unit<'_>,
    id: FuncId,
    output: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) -> Vec<Kernel> {
    let func = &unit.program.functions[id];
    output.signature = signature(unit, func);
    output.name = ir::UserFuncName::user(0, unit.numbers[id]);
    let shape = Shape::new(func);
    let defs = Definitions::new(func);
    let uses = func.use_counts();
    let spilled = spill::choose(func, &shape);
    let kernels = if spilled.is_empty() {
        kernel::kernels(func, &defs, &uses, unit.vector_width)
    } else {
        Vec::new()
    };
    let mut translator = Translator {
        unit,
        id,
        func,
        builder: FunctionBuilder::new(output, scratch),
        shape: &shape,
        defs,
        kernels: &kernels,
        frequencies: Frequencies::estimated(func, &shape),
        side_sizes: control::side_sizes(&shape),
        uses,
        has_offset: memory::offset_carriers(func, unit),
        values: SecondaryMap::with_capacity(func.vars.len()),
        slots: SecondaryMap::new(),
        has_spilled: !spilled.is_empty(),
        split: None,
        outgoing: None,
        blocks: SecondaryMap::new(),
        imports: FxHashMap::default(),
        data: [None; Data::ALL.len()],
        last_lookup: None,
        struct_addresses: FxHashMap::default(),
        failures: Vec::new(),
        block: Block::ENTRY,
        span: func.span,
        is_cold: false,
        may_repeat: false,
    };
    translator.spill(&spilled);
    translator.body(unit.calls.is_recursive(id));
    translator.builder.seal_all_blocks();
    translator.builder.finalize(unit.isa().frontend_config());
    kernels
}

/// The type of each of a value's parts.
fn machine_type(ty: Type) -> ir::Type {
    match ty {
        _ if ty.is_vector() => {
            if ty.lane() == Type::FLOAT {
                types::F64X2
            } else {
                types::I64X2
            }
        }
        Type::FLOAT => types::F64,
        Type::BOOL => types::I8,
        Type::CHAR => types::I32,
        _ => types::I64,
    }
}

impl Translator<'_> {
    fn body(&mut self, is_recursive: bool) {
        let func = self.func;
        let start = self.builder.create_block();
        self.builder.switch_to_block(start);
        self.receive_params(start);
        if is_recursive {
            self.check_stack();
        }
        for &block in self.shape.loops().order() {
            self.is_cold = self.is_out_of_line(block) && block != Block::ENTRY;
            match self.blocks[block] {
                Some(target) => self.builder.switch_to_block(target),
                // SSA form has no edge into the entry. Any other block was absorbed by a jump
                // table.
                None if block == Block::ENTRY => {}
                None => continue,
            }
            self.block = block;
            self.split_ranges(block);
            self.last_lookup = None;
            self.struct_addresses = FxHashMap::default();
            self.may_repeat =
                self.shape.loops().innermost(block).is_some() || &*func.name != "main";
            if let Some(number) = self.kernel_of(block) {
                self.record_visit(Visit::Kernel);
                self.call_kernel(number);
                continue;
            }
            self.record_visit(Visit::Cranelift);
            for inst in &func[block].insts {
                self.place(inst.span);
                self.inst(inst);
                if let Op::Call(_) = inst.op {
                    self.struct_addresses = FxHashMap::default();
                }
            }
            self.place(func[block].span);
            self.terminator(block);
        }
        self.failure_blocks();
    }

    fn place(&mut self, span: Span) {
        self.span = span;
        let is_rare = self.is_cold || self.func[self.block].heat >= Heat::Remainder;
        self.builder.set_srcloc(ir::SourceLoc::new(span.start | if is_rare { RARE } else { 0 }));
    }

    fn inst(&mut self, inst: &Inst) {
        let args = inst.args.as_slice();
        let ty = inst.dest.map_or(Type::INT, |dest| self.func.type_of(dest));
        let one = |value: Value| Parts::from_slice(&[value]);
        let parts = match inst.op {
            Op::Nop => return,
            Op::Undef => self.parts(weir_ir::Value::zero(ty).into()),
            Op::Copy => self.parts(args[0]),
            Op::Machine(MachineOp::Lane) => one(self.lane(args[0], args[1])),
            _ if ty.is_vector() && !inst.effects().contains(Effects::READS) => {
                self.vector(inst, ty)
            }
            Op::Unary(op) => one(self.unary(op, args[0])),
            Op::Binary(_) if self.is_left_to_its_branch(inst) => return,
            Op::Binary(op) => one(self.binary(op, args[0], args[1])),
            Op::Call(callee) => self.call(callee, args),
            Op::Alloc | Op::New => one(self.allocate(inst.op, args[0], ty)),
            Op::Table(table) => one(self.table(table, ty)),
            Op::Free if self.func.type_of(args[0]).is_struct() => return self.free_struct(args[0]),
            Op::Free => return self.free(args[0]),
            Op::Construct(_) => one(self.construct(args, ty)),
            Op::Native(
                op @ (NativeOp::CheckNull | NativeOp::CheckLive | NativeOp::AuditStruct),
            ) => {
                return self.check_struct(op, args[0]);
            }
            op if op.field().or(op.global()).is_some() => self.access_member(inst, ty),
            Op::Put => return self.put(args),
            Op::PutText => return self.put_text(args[0]),
            Op::Text => one(self.text(args, ty)),
            op if op.is_input() => one(self.read(op, ty)),
            Op::Print => return self.print(args),
            Op::Assert => {
                let holds = self.value(args[0]);
                return self.trap_unless(holds, TrapKind::AssertionFailed);
            }
            Op::Machine(MachineOp::Select) => {
                let condition = self.condition(args[0], Sense::Holds);
                let yes = self.value(args[1]);
                let no = self.value(args[2]);
                one(self.builder.ins().select(condition, yes, no))
            }
            Op::Native(NativeOp::Audit) => {
                let holds = self.binary(BinOp::Below, args[0], args[1]);
                return self.trap_unless(holds, TrapKind::AuditFailed);
            }
            op => self.memory(op, args, ty),
        };
        if let Some(dest) = inst.dest {
            self.define(dest, parts);
        }
    }

    /// A block of our own, as cold as the one being translated.
    fn new_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        if self.is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    /// A block of our own that is not expected to run.
    fn new_cold_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }
}
