//! Splits each pointer type into families (after Lattner and Adve, "Automatic Pool Allocation",
//! 2005).
//!
//! ```text
//! grid: [[int]] = new(n)            grid: [[int]]@p1 = new(n)         permanent
//! row: [int] = grid[0]        =>    row: [int]@p1 = grid[0]
//! queue: [int] = new(n)             queue: [int]@f2 = new(n)          freeable
//! free(queue)                       free(queue)
//! ```
//!
//! No instruction changes. But arrays of different types cannot alias, so every later pass knows
//! that a store to `queue` leaves `row` alone. And an array that no `free` can reach needs no
//! generation: the JIT makes a pointer to it a bare address, with the length before the cells.
//!
//! The two kinds of pointer must never mix. They have different types, so the verifier checks that.

use weir_analysis::Families;
use weir_ir::{
    Declarations, Family, FuncId, Function, MachineOp, Member, Op, Operand, Program, SecondaryMap,
    Terminator, Type, Value,
};

use crate::context::{Context, PassResult};

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let types = || program.functions.values().flat_map(|func| func.vars.values()).map(|var| var.ty);
    let is_split = types().any(|ty| ty != ty.without_family());
    // Addresses have been computed for the cells of pointers as they are now.
    let has_addresses = program.functions.values().flat_map(Function::insts).any(|inst| {
        matches!(inst.op, Op::Machine(MachineOp::Base | MachineOp::ReadAt | MachineOp::WriteAt))
    });
    if is_split || has_addresses || !types().any(Type::is_pointer) {
        return Ok(false);
    }
    let families = Families::new(program);
    program.declarations = with_families(&program.declarations, &families);
    cx.declarations.clone_from(&program.declarations);
    let mut param_types = SecondaryMap::<FuncId, Vec<Type>>::new();
    for (id, func) in &mut program.functions {
        for (var, data) in &mut func.vars {
            data.ty = join(data.ty, families.of(id, var));
        }
        func.result = func.result.map(|ty| join(ty, families.of_result(id)));
        param_types[id] = func.params.iter().map(|&param| func.type_of(param)).collect();
    }
    for id in program.functions.keys() {
        cx.enter(program, id);
        retype_nulls(&mut program.functions[id], &families, id, &param_types, &cx.declarations);
        report(&program.functions[id], cx);
        cx.unsettle(id);
    }
    Ok(true)
}

fn join(ty: Type, family: Option<Family>) -> Type {
    family.map_or(ty, |family| ty.in_family(family))
}

fn with_families(old: &Declarations, families: &Families) -> Declarations {
    let retyped = |owner, member: Member| {
        Member::new(member.name, join(member.ty, families.of_member(owner, member.name)))
    };
    let mut new = Declarations::default();
    for (name, fields) in old.structs() {
        new.add_struct(name, fields.iter().map(|&field| retyped(Some(name), field)).collect());
    }
    for global in old.globals() {
        new.add_global(retyped(None, global));
    }
    new
}

/// Gives each null constant the family of the place where it is used.
fn retype_nulls(
    func: &mut Function,
    families: &Families,
    id: FuncId,
    param_types: &SecondaryMap<FuncId, Vec<Type>>,
    declarations: &Declarations,
) {
    for block in func.block_ids() {
        let mut insts = std::mem::take(&mut func[block].insts);
        for inst in &mut insts {
            let member = match inst.op {
                op if let Some(name) = op.field() => {
                    declarations.field(func.type_of(inst.args[0]), name)
                }
                op => op.global().and_then(|name| declarations.global(name)),
            };
            let family = inst.uses().chain(inst.dest).find_map(|var| families.of(id, var));
            for (position, arg) in inst.args.iter_mut().enumerate() {
                match inst.op {
                    Op::Call(callee) => retype_null(arg, |_| param_types[callee][position]),
                    Op::Construct(name) => retype_null(arg, |ty| {
                        let fields = declarations.fields(Type::of_struct(name));
                        fields.map_or(ty, |fields| fields[position].ty)
                    }),
                    _ => retype_null(arg, |ty| member.unwrap_or(join(ty, family))),
                }
            }
        }
        func[block].insts = insts;
        let mut terminator = std::mem::take(&mut func[block].terminator);
        for edge in terminator.edges_mut() {
            for (arg, &param) in edge.args.iter_mut().zip(&func[edge.to].params) {
                retype_null(arg, |_| func.type_of(param));
            }
        }
        if let (Terminator::Return(Some(value)), Some(result)) = (&mut terminator, func.result) {
            retype_null(value, |_| result);
        }
        func[block].terminator = terminator;
    }
}

fn retype_null(operand: &mut Operand, new_type: impl FnOnce(Type) -> Type) {
    if let Operand::Const(value) = operand
        && value.ty().is_pointer()
    {
        *value = Value::zero(new_type(value.ty()));
    }
}

fn report(func: &Function, cx: &Context<'_>) {
    for inst in func.insts() {
        let is_allocation = inst.op.is_allocation() || matches!(inst.op, Op::Table(_));
        if is_allocation && inst.dest.is_some_and(|dest| func.type_of(dest).is_permanent()) {
            cx.remark(inst.span, || "this array is never freed".to_owned());
        }
    }
}
