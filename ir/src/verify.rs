//! The verifier. Whatever it accepts runs safely in both engines.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::{
    Block, BlockData, Declarations, Dialect, Effects, Function, Inst, MachineOp, NativeOp, Op,
    Operand, Program, Span, Terminator, Type, Var,
};

/// A rule of the IR that a program breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct VerifyError {
    pub message: String,
    pub span: Span,
}

/// Checks that every id refers to something and that all types agree.
pub fn verify(program: &Program) -> Result<(), Vec<VerifyError>> {
    run(program, Operations::Portable)
}

/// Like [`verify`], but also admits machine operations and vectors. It checks only their types, so
/// the JIT takes them from the optimizer alone.
pub fn verify_machine(program: &Program) -> Result<(), Vec<VerifyError>> {
    run(program, Operations::Machine)
}

/// The type of what `op` gives for operands of these types, where the operands alone decide it.
pub fn result_type(op: Op, operands: &[Type]) -> Option<Type> {
    match (op, operands) {
        (Op::Copy, &[ty]) => Some(ty),
        (Op::Unary(op), &[ty]) if ty.lane() == op.operand() => in_lanes_of(ty, op.result()),
        (Op::Binary(op), &[left, right]) if left == right => {
            in_lanes_of(left, op.result(left.lane())?)
        }
        (Op::PtrAdd, &[pointer, Type::INT]) if pointer.is_pointer() && !pointer.is_permanent() => {
            Some(pointer)
        }
        (Op::Len, &[pointer]) if pointer.is_pointer() => Some(Type::INT),
        (Op::Load, &[pointer, Type::INT]) => pointer.element(),
        (Op::Text, &[value]) if value.is_scalar() => Some(Type::TEXT),
        (Op::Text, [Type::FLOAT, Type::INT]) | (Op::ReadLine, []) => Some(Type::TEXT),
        (Op::ReadInt, []) => Some(Type::INT),
        (Op::ReadFloat, []) => Some(Type::FLOAT),
        (Op::Eof, []) => Some(Type::BOOL),
        _ => None,
    }
}

/// `scalar`, or a vector of it if `model` is one.
fn in_lanes_of(model: Type, scalar: Type) -> Option<Type> {
    if model.is_vector() { scalar.with_lanes(model.lanes()) } else { Some(scalar) }
}

/// What a program may be made of.
#[derive(Clone, Copy, PartialEq)]
enum Operations {
    Portable,
    /// Machine operations, vectors and families too.
    Machine,
}

fn run(program: &Program, operations: Operations) -> Result<(), Vec<VerifyError>> {
    let mut errors = Vec::new();
    if let Err(message) = declarations(&program.declarations, operations) {
        errors.push(VerifyError { message, span: Span::default() });
    }
    let mut names = FxHashSet::default();
    for func in program.functions.values() {
        let verifier = Verifier { program, func, operations };
        let unique = ensure(names.insert(&func.name), || {
            format!("function `{}` is defined twice", func.name)
        });
        if let Err(message) = unique.and_then(|()| verifier.signature()) {
            errors.push(VerifyError { message, span: func.span });
        }
    }
    // Calls and edges are checked against signatures, so those must be sound first.
    if errors.is_empty() {
        for func in program.functions.values() {
            let verifier = Verifier { program, func, operations };
            for block in func.blocks.values() {
                let insts = block.insts.iter().map(|inst| (verifier.inst(inst), inst.span));
                for (outcome, span) in insts.chain([(verifier.terminator(block), block.span)]) {
                    if let Err(message) = outcome {
                        errors.push(VerifyError { message, span });
                    }
                }
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}

type Check<T = ()> = Result<T, String>;
type Types = SmallVec<[Type; 4]>;

fn ensure(holds: bool, message: impl FnOnce() -> String) -> Check {
    if holds { Ok(()) } else { Err(message()) }
}

fn spell(types: &[Type]) -> String {
    match types {
        [] => "nothing".to_owned(),
        _ => types.iter().map(|ty| format!("`{ty}`")).collect::<Vec<_>>().join(", "),
    }
}

fn is_storable(ty: Type, declarations: &Declarations, operations: Operations) -> bool {
    let innermost = ty.innermost();
    let is_data = innermost.is_scalar() || declarations.fields(innermost).is_some();
    match operations {
        Operations::Portable => is_data && ty == ty.without_family(),
        Operations::Machine => is_data || ty.is_vector() && !ty.is_pointer(),
    }
}

fn declarations(all: &Declarations, operations: Operations) -> Check {
    for (name, fields) in all.structs() {
        let is_free = Type::named(name.as_str()).is_none() && !name.as_str().is_empty();
        ensure(is_free, || format!("a struct cannot be named `{name}`"))?;
        ensure(fields.len() <= Declarations::MAX_FIELDS, || {
            format!("a struct has a limit of {} fields", Declarations::MAX_FIELDS)
        })?;
        let names: FxHashSet<_> = fields.iter().map(|field| field.name).collect();
        ensure(names.len() == fields.len(), || format!("`{name}` has two fields of one name"))?;
    }
    let fields = all.structs().flat_map(|(_, fields)| fields.iter().copied());
    fields.chain(all.globals()).try_for_each(|member| {
        ensure(is_storable(member.ty, all, operations) && !member.ty.is_vector(), || {
            format!("`{}` cannot hold a `{}`", member.name, member.ty)
        })
    })
}

struct Verifier<'a> {
    program: &'a Program,
    func: &'a Function,
    operations: Operations,
}

impl Verifier<'_> {
    fn signature(&self) -> Check {
        let func = self.func;
        ensure(!func.blocks.is_empty(), || "a function needs a block".to_owned())?;
        ensure(func[Block::ENTRY].params.is_empty(), || {
            "the first block cannot have parameters".to_owned()
        })?;
        for ty in func.vars.values().map(|var| var.ty).chain(func.result) {
            ensure(self.is_storable(ty), || format!("a variable cannot hold a `{ty}`"))?;
        }
        let mut listed_in = SecondaryMap::<Var, usize>::new();
        let lists = func.blocks.values().map(|block| &block.params).chain([&func.params]);
        for (list, params) in (1..).zip(lists) {
            for &param in params {
                self.type_of(param.into())?;
                ensure(listed_in[param] != list, || "a parameter is listed twice".to_owned())?;
                listed_in[param] = list;
            }
        }
        let scalars = func.params.iter().all(|&param| func.type_of(param).is_scalar());
        ensure(&*func.name != "main" || scalars, || {
            "the parameters of `main` come from the command line, so they cannot be arrays or structs"
                .to_owned()
        })
    }

    fn is_storable(&self, ty: Type) -> bool {
        is_storable(ty, &self.program.declarations, self.operations)
    }

    fn is_printable(&self, ty: Type) -> bool {
        ty.is_scalar()
            || ty == Type::STR
            || ty.is_pointer() && self.program.dialect == Dialect::Bril
    }

    fn type_of(&self, operand: Operand) -> Check<Type> {
        let is_valid = match operand {
            Operand::Var(var) => self.func.vars.is_valid(var),
            Operand::Const(value) => match value.ty() {
                ty if ty.is_scalar() => value.is_valid_scalar(),
                Type::STR => self.program.string(value).is_some(),
                ty => value.bits() == 0 && self.is_storable(ty),
            },
        };
        ensure(is_valid, || format!("the operand {operand:?} does not exist"))?;
        Ok(self.func.type_of(operand))
    }

    fn types_of(&self, operands: &[Operand]) -> Check<Types> {
        operands.iter().map(|&operand| self.type_of(operand)).collect()
    }

    fn inst(&self, inst: &Inst) -> Check {
        let args = self.types_of(&inst.args)?;
        let dest = inst.dest.map(|dest| self.type_of(dest.into())).transpose()?;
        let spelling = match inst.op {
            Op::Binary(op) => op.symbol().unwrap_or(op.name()),
            op => op.name(),
        };
        let mut name = spelling;
        let misfit = || format!("`{spelling}` cannot be applied to {}", spell(&args));
        let result = match (inst.op, args.as_slice()) {
            (Op::Nop, []) | (Op::Assert, [Type::BOOL]) => None,
            (Op::Undef, []) if dest.is_some() => dest,
            (Op::Alloc | Op::New, [Type::INT]) => Some(
                dest.filter(|ty| ty.is_pointer())
                    .ok_or_else(|| format!("`{name}` gives a pointer"))?,
            ),
            (Op::Table(table), []) => {
                let table = self.program.tables.get(table).ok_or("the table does not exist")?;
                let ty = table.element().pointer();
                dest.filter(|dest| Some(dest.without_family()) == ty).or(ty)
            }
            (Op::Free, [pointer]) if pointer.is_pointer() && !pointer.is_permanent() => None,
            (Op::Free, [object]) if object.is_struct() => None,
            (Op::Put, _) if args.iter().all(|&ty| ty.is_scalar() || ty == Type::STR) => None,
            (Op::PutText, [text]) if text.without_family() == Type::TEXT => None,
            (op @ (Op::Text | Op::ReadLine), _) => {
                let ty = result_type(op, &args).ok_or_else(misfit)?;
                dest.filter(|dest| dest.without_family() == ty).or(Some(ty))
            }
            (op, _) if op.is_machine() && self.operations == Operations::Portable => {
                return Err(misfit());
            }
            (Op::Construct(name), _) => Some(self.construct(Type::of_struct(name), &args)?),
            (op, _) if op.field().or(op.global()).is_some() => self.member_access(inst, &args)?,
            (Op::Restrict, [p, q]) if p.is_pointer() && p == q => None,
            (Op::Store, &[pointer, Type::INT, value]) if pointer.is_pointer() => {
                ensure(pointer.element() == Some(value), || {
                    format!("cannot store `{value}` in `{pointer}`")
                })?;
                None
            }
            (Op::Print, _) if args.iter().all(|&ty| self.is_printable(ty)) => None,
            (Op::Call(callee), _) => {
                let callee =
                    self.program.functions.get(callee).ok_or("the callee does not exist")?;
                name = &callee.name;
                arguments(name, callee, &callee.params, &args)?;
                callee.result.filter(|_| dest.is_some())
            }
            (op, _) if op.is_machine() => {
                if is_machine_statement(op, &args) {
                    None
                } else {
                    Some(machine_result(inst, &args, dest).ok_or_else(misfit)?)
                }
            }
            (op, _) => Some(result_type(op, &args).ok_or_else(misfit)?),
        };
        ensure(result == dest, || {
            let (result, dest) = (spell(result.as_slice()), spell(dest.as_slice()));
            let source = if inst.op == Op::Copy {
                "the value is".to_owned()
            } else {
                format!("`{name}` gives")
            };
            format!("{source} {result}, but its destination takes {dest}")
        })
    }

    fn construct(&self, ty: Type, args: &[Type]) -> Check<Type> {
        let fields = self.program.declarations.fields(ty).ok_or("the struct does not exist")?;
        let wanted: Types = fields.iter().map(|field| field.ty).collect();
        ensure(*wanted == *args, || {
            format!("`{ty}` takes {}, but is given {}", spell(&wanted), spell(args))
        })?;
        Ok(ty)
    }

    /// The result of a load or a store of a field or a global.
    fn member_access(&self, inst: &Inst, args: &[Type]) -> Check<Option<Type>> {
        let declarations = &self.program.declarations;
        let (name, ty, values) = match (inst.op.field(), inst.op.global(), args) {
            (Some(name), _, &[object, ref values @ ..]) => {
                let missing = || format!("`{object}` has no field `{name}`");
                (name, declarations.field(object, name).ok_or_else(missing)?, values)
            }
            (_, Some(name), values) => {
                let missing = || format!("cannot find global `{name}`");
                (name, declarations.global(name).ok_or_else(missing)?, values)
            }
            _ => return Err("a field needs its struct".to_owned()),
        };
        if inst.effects().contains(Effects::READS) {
            ensure(values.is_empty(), || "a load takes no value".to_owned())?;
            return Ok(Some(ty));
        }
        ensure(values == [ty], || format!("cannot store {} in `{name}: {ty}`", spell(values)))?;
        Ok(None)
    }

    fn terminator(&self, block: &BlockData) -> Check {
        let func = self.func;
        let operand =
            block.terminator.operand().map(|operand| self.type_of(operand)).transpose()?;
        let found = || spell(operand.as_slice());
        match block.terminator {
            Terminator::Branch(..) => {
                ensure(operand == Some(Type::BOOL), || {
                    format!("a branch takes `bool`, but is given {}", found())
                })?;
            }
            Terminator::Return(_) => ensure(operand == func.result, || {
                format!(
                    "`{}` returns {}, but is given {}",
                    func.name,
                    spell(func.result.as_slice()),
                    found()
                )
            })?,
            Terminator::Jump(_) | Terminator::MissingReturn => {}
        }
        block.terminator.edges().iter().try_for_each(|edge| {
            let target = func.blocks.get(edge.to).ok_or("the target block does not exist")?;
            let label = target.label.as_deref().unwrap_or("the block");
            arguments(label, func, &target.params, &self.types_of(&edge.args)?)
        })
    }
}

fn arguments(name: &str, owner: &Function, params: &[Var], given: &[Type]) -> Check {
    let wanted: Types = params.iter().map(|&param| owner.type_of(param)).collect();
    ensure(*wanted == *given, || {
        format!("`{name}` takes {}, but is given {}", spell(&wanted), spell(given))
    })
}

/// Whether this is a well-typed machine operation that has no result.
fn is_machine_statement(op: Op, args: &[Type]) -> bool {
    use MachineOp::*;
    match (op, args) {
        (Op::Machine(Check), [pointer, Type::INT, Type::INT]) => pointer.is_pointer(),
        (Op::Machine(Write), [pointer, Type::INT, value]) => {
            pointer.element() == Some(value.lane())
        }
        (Op::Machine(WriteAt), [Type::INT, value, region]) => {
            region.element() == Some(value.lane())
        }
        (Op::Machine(WriteAt), [Type::INT, _]) => true,
        (Op::Native(NativeOp::Audit), [Type::INT, Type::INT]) => true,
        (
            Op::Native(NativeOp::CheckNull | NativeOp::CheckLive | NativeOp::AuditStruct),
            [object],
        ) => object.is_struct(),
        _ => false,
    }
}

/// The result type of a well-typed machine operation that has a result.
fn machine_result(inst: &Inst, args: &[Type], dest: Option<Type>) -> Option<Type> {
    use MachineOp::*;
    use NativeOp::*;
    let constant = |position: usize| usize::try_from(inst.args[position].as_int()?).ok();
    match (inst.op, args) {
        (Op::Machine(Select), &[condition, a, b]) => {
            (a == b && Some(condition) == in_lanes_of(a, Type::BOOL)).then_some(a)
        }
        (Op::Machine(Region), &[pointer]) if pointer.is_pointer() => Some(pointer),
        (Op::Machine(Offset | Base), [pointer]) if pointer.is_pointer() => Some(Type::INT),
        (Op::Machine(Read), [region, Type::INT]) | (Op::Machine(ReadAt), [Type::INT, region]) => {
            dest.filter(|dest| region.element() == Some(dest.lane()))
        }
        (Op::Machine(ReadAt), [Type::INT]) => dest,
        (Op::Machine(Pack), [first, rest @ ..]) if rest.iter().all(|lane| lane == first) => {
            first.with_lanes(args.len())
        }
        (Op::Machine(Lane), [vector, _]) if vector.is_vector() => {
            (constant(1)? < vector.lanes()).then_some(vector.lane())
        }
        (Op::Native(Splat), [lane, _]) => lane.with_lanes(constant(1)?),
        (Op::Native(Iota), [_]) => Type::INT.with_lanes(constant(0)?),
        (Op::Native(Reverse), &[vector]) if vector.is_vector() => Some(vector),
        (Op::Native(Shortest), [rows, Type::INT, Type::INT]) => {
            rows.element()?.is_pointer().then_some(Type::INT)
        }
        _ => None,
    }
}
