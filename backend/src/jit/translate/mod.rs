//! Translates a function in SSA form to Cranelift IR. Variables become values directly, so none of
//! Cranelift's own SSA construction runs.

mod control;
mod division;
mod memory;
mod runtime_calls;
mod scalar;

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::{Definitions, Frequencies, Shape};
use weir_ir::{Block, FuncId, Function, Inst, MachineOp, Op, Operand, Span, TrapKind, Type, Var};

use super::compile::Unit;

/// The values that hold one variable: one, or for a pointer with an offset, two.
type Parts = SmallVec<[Value; 2]>;

struct Translator<'a> {
    unit: &'a Unit<'a>,
    func: &'a Function,
    builder: FunctionBuilder<'a>,
    shape: &'a Shape,
    defs: Definitions,
    frequencies: Frequencies,
    uses: SecondaryMap<Var, u32>,
    has_offset: SecondaryMap<Var, bool>,
    values: SecondaryMap<Var, Parts>,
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
        uses: func.use_counts(),
        has_offset: memory::offset_carriers(func, unit.has_offsets),
        values: SecondaryMap::with_capacity(func.vars.len()),
        blocks: SecondaryMap::new(),
        imports: FxHashMap::default(),
        runtime: None,
        last_lookup: None,
        failures: Vec::new(),
        span: func.span,
        is_cold: false,
    };
    translator.body(unit.calls.is_recursive(id));
    translator.builder.seal_all_blocks();
    translator.builder.finalize(unit.isa().frontend_config());
}

/// The function that the host calls: it passes an array of 64-bit arguments on to `main`.
pub(super) fn entry(
    unit: &Unit<'_>,
    output: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) {
    let Some(id) = unit.program.main() else { return };
    output.signature = ir::Signature::new(unit.isa().default_call_conv());
    output.signature.params.push(AbiParam::new(types::I64));
    let mut builder = FunctionBuilder::new(output, scratch);
    let block = builder.create_block();
    let array = builder.append_block_param(block, types::I64);
    builder.switch_to_block(block);
    let signature = signature(unit, &unit.program.functions[id]);
    let flags = MemFlagsData::trusted();
    let mut load = |(param, offset): (&AbiParam, i32)| match param.value_type {
        ty @ (types::I64 | types::F64) => builder.ins().load(ty, flags, array, offset),
        narrow => {
            let bits = builder.ins().load(types::I64, flags, array, offset);
            builder.ins().ireduce(narrow, bits)
        }
    };
    let args: Vec<Value> = signature.params.iter().zip((0..).step_by(8)).map(&mut load).collect();
    let main = import(builder.func, unit.numbers[id], signature, true);
    builder.ins().call(main, &args);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(unit.isa().frontend_config());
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

fn signature(unit: &Unit<'_>, func: &Function) -> ir::Signature {
    let parts = |ty: Type| {
        std::iter::repeat_n(
            AbiParam::new(machine_type(ty)),
            1 + usize::from(ty.is_pointer() && unit.has_offsets),
        )
    };
    let mut signature = ir::Signature::new(CallConv::Tail);
    signature.params.extend(func.params.iter().flat_map(|&param| parts(func.type_of(param))));
    signature.returns.extend(func.result.into_iter().flat_map(parts));
    signature
}

fn import(
    func: &mut ir::Function,
    number: u32,
    signature: ir::Signature,
    is_near: bool,
) -> ir::FuncRef {
    let name = ir::ExternalName::User(
        func.declare_imported_user_function(ir::UserExternalName::new(0, number)),
    );
    let signature = func.import_signature(signature);
    func.import_function(ir::ExtFuncData { name, signature, colocated: is_near, patchable: false })
}

impl Translator<'_> {
    fn body(&mut self, is_recursive: bool) {
        let func = self.func;
        let start = self.builder.create_block();
        self.add_params(start, &func.params);
        self.builder.switch_to_block(start);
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
            Op::Print => return self.print(args),
            Op::Assert => {
                let holds = self.value(args[0]);
                return self.trap_unless(holds, TrapKind::AssertionFailed);
            }
            Op::Machine(MachineOp::Select) => {
                let (condition, yes, no) =
                    (self.condition(args[0], true), self.value(args[1]), self.value(args[2]));
                one(self.builder.ins().select(condition, yes, no))
            }
            Op::Machine(MachineOp::Pack) => one(self.pack(machine_type(ty), args[0], args[1])),
            Op::Machine(MachineOp::Lane) => {
                let vector = self.value(args[0]);
                one(self.builder.ins().extractlane(vector, u8::from(args[1] != Operand::int(0))))
            }
            op => self.memory(op, args, ty),
        };
        inst.dest.inspect(|&dest| self.values[dest] = parts);
    }

    fn call(&mut self, callee: FuncId, args: &[Operand]) -> Parts {
        let (unit, number) = (self.unit, self.unit.numbers[callee]);
        let declare = || {
            import(
                self.builder.func,
                number,
                signature(unit, &unit.program.functions[callee]),
                true,
            )
        };
        let target = *self.imports.entry(number).or_insert_with(declare);
        let args: Vec<Value> =
            args.iter().flat_map(|&arg| self.passed(arg, unit.has_offsets)).collect();
        self.last_lookup = None;
        let call = self.builder.ins().call(target, &args);
        Parts::from_slice(self.builder.inst_results(call))
    }

    fn add_params(&mut self, block: ir::Block, params: &[Var]) {
        for &param in params {
            let ty = machine_type(self.func.type_of(param));
            self.values[param] = (0..=u8::from(self.has_offset[param]))
                .map(|_| self.builder.append_block_param(block, ty))
                .collect();
        }
    }

    /// A block of our own, as cold as the one being translated.
    fn new_block(&mut self, is_cold: bool) -> ir::Block {
        let block = self.builder.create_block();
        if is_cold || self.is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    fn int(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(types::I64, value)
    }

    /// A scalar's value, or a pointer's handle.
    fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Var(var) => self.values[var][0],
            Operand::Const(value) => match value.as_float() {
                Some(float) => self.builder.ins().f64const(float),
                None => self.builder.ins().iconst(machine_type(value.ty()), value.bits() as i64),
            },
        }
    }

    fn parts(&mut self, operand: Operand) -> Parts {
        match operand {
            Operand::Var(var) => self.values[var].clone(),
            Operand::Const(_) => Parts::from_slice(&[self.value(operand)]),
        }
    }

    /// The parts of `operand` for a receiver that expects a pointer to come with an offset, or not.
    fn passed(&mut self, operand: Operand, with_offset: bool) -> Parts {
        let mut parts = self.parts(operand);
        if with_offset && parts.len() == 1 && self.func.type_of(operand).is_pointer() {
            parts.push(self.int(0));
        }
        parts
    }
}
