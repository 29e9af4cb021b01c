//! Translates a function in SSA form to Cranelift IR. Variables become values directly, so none of
//! Cranelift's own SSA construction runs.

mod calls;
mod control;
mod division;
mod memory;
mod runtime_calls;
mod scalar;
mod spill;
mod variables;

use cranelift_codegen::ir::{self, InstBuilder, Value, types};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::{Definitions, Frequencies, Shape};
use weir_ir::{Block, FuncId, Function, Inst, MachineOp, Op, Operand, Span, TrapKind, Type, Var};

use super::unit::Unit;
pub(super) use calls::entry;
use calls::signature;
use scalar::Sense;

/// The values that hold one variable: one, or for a pointer with an offset, two.
type Parts = SmallVec<[Value; 2]>;

struct Translator<'a> {
    unit: &'a Unit<'a>,
    func: &'a Function,
    builder: FunctionBuilder<'a>,
    shape: &'a Shape,
    defs: Definitions,
    frequencies: Frequencies,
    side_sizes: Option<SecondaryMap<Block, usize>>,
    uses: SecondaryMap<Var, u32>,
    has_offset: SecondaryMap<Var, bool>,
    values: SecondaryMap<Var, Parts>,
    /// The place of each spilled variable.
    slots: SecondaryMap<Var, Option<ir::StackSlot>>,
    /// Where calls put the arguments that do not go as values.
    outgoing: Option<ir::StackSlot>,
    blocks: SecondaryMap<Block, Option<ir::Block>>,
    imports: FxHashMap<u32, ir::FuncRef>,
    runtime: Option<ir::GlobalValue>,
    /// The last handle looked up in this block and its descriptor, until a call may move the table.
    last_lookup: Option<(Value, Value)>,
    /// The cold block for each test, with its trap and the region that it concerns.
    failures: Vec<(ir::Block, TrapKind, Span, Option<Value>)>,
    span: Span,
    is_cold: bool,
}

pub(super) fn function(
    unit: &Unit<'_>,
    id: FuncId,
    output: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) {
    let func = &unit.program.functions[id];
    output.signature = signature(unit, func);
    output.name = ir::UserFuncName::user(0, unit.numbers[id]);
    let shape = Shape::new(func);
    let mut translator = Translator {
        unit,
        func,
        builder: FunctionBuilder::new(output, scratch),
        shape: &shape,
        defs: Definitions::new(func),
        frequencies: Frequencies::estimated(func, &shape),
        side_sizes: control::side_sizes(&shape),
        uses: func.use_counts(),
        has_offset: memory::offset_carriers(func, unit.has_offsets),
        values: SecondaryMap::with_capacity(func.vars.len()),
        slots: SecondaryMap::new(),
        outgoing: None,
        blocks: SecondaryMap::new(),
        imports: FxHashMap::default(),
        runtime: None,
        last_lookup: None,
        failures: Vec::new(),
        span: func.span,
        is_cold: false,
    };
    translator.spill(&spill::choose(func, &shape));
    translator.body(unit.calls.is_recursive(id));
    translator.builder.seal_all_blocks();
    translator.builder.finalize(unit.isa().frontend_config());
}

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
            self.last_lookup = None;
            for inst in &func[block].insts {
                self.place(inst.span);
                self.inst(inst);
            }
            self.place(func[block].span);
            self.terminator(block);
        }
        self.failure_blocks();
    }

    fn place(&mut self, span: Span) {
        self.span = span;
        self.builder.set_srcloc(ir::SourceLoc::new(span.start));
    }

    fn inst(&mut self, inst: &Inst) {
        let args = inst.args.as_slice();
        let ty = inst.dest.map_or(Type::INT, |dest| self.func.type_of(dest));
        let one = |value: Value| Parts::from_slice(&[value]);
        let parts = match inst.op {
            Op::Nop => return,
            Op::Undef => self.parts(weir_ir::Value::zero(ty).into()),
            Op::Copy => self.parts(args[0]),
            Op::Unary(op) => one(self.unary(op, args[0])),
            Op::Binary(_) if self.is_left_to_its_branch(inst) => return,
            Op::Binary(op) => one(self.binary(op, args[0], args[1])),
            Op::Call(callee) => self.call(callee, args),
            Op::Table(table) => self.table(table),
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
            Op::Machine(MachineOp::Pack) => one(self.pack(machine_type(ty), args[0], args[1])),
            Op::Machine(MachineOp::Lane) => {
                let vector = self.value(args[0]);
                one(self.builder.ins().extractlane(vector, u8::from(args[1] != Operand::int(0))))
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
