//! The verifier. Whatever it accepts runs safely in both engines.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::{
    Block, BlockData, Dialect, Function, Inst, MachineOp, Op, Operand, Program, Span, Terminator,
    Type, Var,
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
        (Op::Unary(op), &[ty]) if ty.lane() == op.operand() => match ty.is_vector() {
            true => op.result().vector(),
            false => Some(op.result()),
        },
        (Op::Binary(op), &[left, right]) if left == right => match left.is_vector() {
            true => op.result(left.lane())?.vector(),
            false => op.result(left),
        },
        (Op::PtrAdd, &[pointer, Type::INT]) if pointer.is_pointer() => Some(pointer),
        (Op::Len, &[pointer]) if pointer.is_pointer() => Some(Type::INT),
        (Op::Load, &[pointer, Type::INT]) => pointer.element(),
        _ => None,
    }
}

/// What a program may be made of.
#[derive(Clone, Copy, PartialEq)]
enum Operations {
    Portable,
    /// Machine operations and vectors too.
    Machine,
}

fn run(program: &Program, operations: Operations) -> Result<(), Vec<VerifyError>> {
    let mut errors = Vec::new();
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
            "the parameters of `main` come from the command line, so they cannot be arrays"
                .to_owned()
        })
    }

    fn is_storable(&self, ty: Type) -> bool {
        let innermost = std::iter::successors(Some(ty), |ty| ty.element()).last();
        innermost.is_some_and(Type::is_scalar)
            || self.operations == Operations::Machine && ty.is_vector()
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
                table.element().pointer()
            }
            (Op::Free, [pointer]) if pointer.is_pointer() => None,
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
            (Op::Machine(MachineOp::Lane), _)
                if !matches!(inst.args.get(1).and_then(|number| number.as_int()), Some(0 | 1)) =>
            {
                return Err("`lane` needs the constant 0 or 1".to_owned());
            }
            (Op::Machine(op), _) if self.operations == Operations::Machine => match (op, &args[..])
            {
                (MachineOp::Check, [pointer, Type::INT, Type::INT]) if pointer.is_pointer() => None,
                (MachineOp::Write, [pointer, Type::INT, value])
                    if pointer.element() == Some(value.lane()) =>
                {
                    None
                }
                (MachineOp::WriteAt, [Type::INT, _]) => None,
                _ => Some(machine_result(op, &args, dest).ok_or_else(misfit)?),
            },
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

/// The result type of a well-typed machine operation that has a result.
fn machine_result(op: MachineOp, args: &[Type], dest: Option<Type>) -> Option<Type> {
    use MachineOp::*;
    match (op, args) {
        (Select, &[Type::BOOL, a, b]) if a == b => Some(a),
        (Region, &[pointer]) if pointer.is_pointer() => Some(pointer),
        (Offset | Base, [pointer]) if pointer.is_pointer() => Some(Type::INT),
        (Read, [pointer, Type::INT]) if pointer.element()? == dest?.lane() => dest,
        (ReadAt, [Type::INT]) => dest,
        (Pack, [a, b]) if a == b => a.vector(),
        (Lane, [vector, Type::INT]) if vector.is_vector() => Some(vector.lane()),
        _ => None,
    }
}
