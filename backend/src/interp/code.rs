//! Flattens the IR into register code: one step for each counted instruction, plus free ones.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use weir_analysis::Occurrences;
use weir_ir::{
    BinOp, Block, Declarations, FuncId, Function, Inst, Op, Operand, Program, Span, Symbol,
    Terminator, Type, UnOp, Value, Var,
};

/// A place for 64 bits: in the current frame, or with the top bit set, among the constants and
/// globals at the bottom of the stack. A pointer takes two in a row, for its handle and its offset.
pub(super) type Slot = u32;
pub(super) const CONSTANT: Slot = 1 << 31;

/// What a step does with its fields `dest`, `a` and `b`. The commonest operations have kinds of
/// their own, which saves them a second dispatch.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Nop,
    Copy,
    Add,
    Sub,
    Mul,
    Eq,
    Lt,
    FAdd,
    FMul,
    Binary(BinOp),
    Unary(UnOp),
    /// `dest = a + b`. With `b` zero, this is also how a pointer is copied.
    PtrAdd,
    Allocate {
        cell_size: u8,
        least: u8,
    },
    /// Allocates a copy of table `a`.
    Table,
    Free,
    Len,
    /// `dest = a[b]`, for cells of this size.
    Load(u8),
    /// `a[b] = dest`, for cells of this size.
    Store(u8),
    /// Prints the `b` values in `printed` from `a` on.
    Print,
    /// One of the operations on text and input, which `texts[a]` describes.
    Text,
    /// Makes a struct of the `b` slots in `lists` from `a` on. It is a region with a word for each.
    Construct,
    /// Copies this many words to `dest`, from word `b` of the struct `a`.
    LoadField(u8),
    /// Copies this many words from `dest`, to word `b` of the struct `a`.
    StoreField(u8),
    FreeStruct,
    /// Copies this many slots from `a` to the global `dest`.
    StoreGlobal(u8),
    Assert,
    Restrict,
    /// Calls function `a` with the slots in `lists` from `b` on. The result goes to `dest`.
    Call,
    /// Returns this many slots from `a` on.
    Return(u8),
    /// A return that is not counted.
    FallOff,
    MissingReturn {
        is_free: bool,
    },
    /// Goes to step `dest`.
    Jump,
    /// Goes to step `dest` if `a` holds, and to `b` if not.
    Branch,
    /// Free: makes the `b` moves in `lists` from `a` on all at once, then goes to step `dest`.
    Moves,
    /// Free: adds one to counter `a`.
    Count,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) kind: Kind,
    pub(super) dest: u32,
    pub(super) a: u32,
    pub(super) b: u32,
}

/// An operation on text or input, with the slot and the type of each operand.
pub(super) struct TextStep {
    pub(super) op: Op,
    pub(super) args: Vec<(Slot, Type)>,
    pub(super) span: Span,
}

/// A frame starts with the parameters, then the variables that may be read unassigned.
#[derive(Clone, Copy, Default)]
pub(super) struct Routine {
    pub(super) start: usize,
    pub(super) params: usize,
    pub(super) zeroed: usize,
    pub(super) frame: usize,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Code {
    pub(super) steps: Vec<Step>,
    pub(super) spans: Vec<Span>,
    pub(super) routines: SecondaryMap<FuncId, Routine>,
    pub(super) constants: Vec<u64>,
    pub(super) lists: Vec<Slot>,
    pub(super) printed: Vec<(Slot, Type)>,
    pub(super) texts: Vec<TextStep>,
    /// The edge that each counter counts.
    pub(super) counters: Vec<(FuncId, Block, usize)>,
    /// The most moves on one edge.
    pub(super) most_moves: usize,
    constant_slots: FxHashMap<u64, Slot>,
    global_slots: FxHashMap<Symbol, Slot>,
}

impl Code {
    pub(super) fn new(program: &Program, is_profiled: bool) -> Code {
        let mut code = Code::default();
        for global in program.declarations.globals() {
            code.global_slots.insert(global.name, CONSTANT | code.constants.len() as Slot);
            code.constants.extend([0, 0]);
        }
        for (id, func) in &program.functions {
            let (slots, routine) = allocate_slots(func);
            code.routines[id] = Routine { start: code.steps.len(), ..routine };
            let discard = (routine.frame - 2) as Slot;
            Flattener {
                code: &mut code,
                declarations: &program.declarations,
                id,
                func,
                slots,
                discard,
                is_profiled,
                targets: Vec::new(),
            }
            .function();
        }
        code
    }
}

fn width(ty: Type) -> u32 {
    1 + u32::from(ty.is_pointer())
}

/// Variables that live within single blocks share the end of the frame, which keeps it small.
fn allocate_slots(func: &Function) -> (SecondaryMap<Var, Option<Slot>>, Routine) {
    let occurrences = Occurrences::new(func);
    let mut slots = SecondaryMap::<Var, Option<Slot>>::new();
    let mut assign = |vars: &mut dyn Iterator<Item = Var>, mut next: u32| {
        for var in vars {
            if slots[var].is_none() {
                slots[var] = Some(next);
                next += width(func.type_of(var));
            }
        }
        next
    };
    let params = assign(&mut func.params.iter().copied(), 0);
    let zeroed = assign(&mut occurrences.crossing(), params);
    let is_shared = |&var: &Var| occurrences.assignments(var).len() > 1;
    let block_params = func.blocks.values().flat_map(|block| block.params.iter().copied());
    let shared = assign(&mut func.vars.keys().filter(is_shared).chain(block_params), zeroed);
    let end =
        func.blocks.values().map(|block| assign(&mut block.defs(), shared)).max().unwrap_or(shared);
    // The last two slots take the results that nobody wants.
    let frame = end as usize + 2;
    (
        slots,
        Routine {
            start: 0,
            params: params as usize,
            zeroed: zeroed as usize,
            frame,
            span: func.span,
        },
    )
}

struct Flattener<'a> {
    code: &'a mut Code,
    declarations: &'a Declarations,
    id: FuncId,
    func: &'a Function,
    slots: SecondaryMap<Var, Option<Slot>>,
    discard: Slot,
    is_profiled: bool,
    /// The steps that lead to a block: in `dest` for edge 0, and in `b` for edge 1.
    targets: Vec<(usize, usize, Block)>,
}

impl Flattener<'_> {
    fn function(mut self) {
        let mut starts = SecondaryMap::<Block, u32>::new();
        for (block, data) in &self.func.blocks {
            starts[block] = self.code.steps.len() as u32;
            for inst in &data.insts {
                self.inst(inst);
            }
            self.terminator(block);
        }
        for (step, position, block) in std::mem::take(&mut self.targets) {
            self.link(step, position, starts[block]);
        }
    }

    fn inst(&mut self, inst: &Inst) {
        let func = self.func;
        let dest = inst.dest.map_or(self.discard, |dest| self.slot(dest.into()));
        let ty = inst.dest.map(|dest| func.type_of(dest)).unwrap_or(Type::INT);
        let [a, b, c] = [0, 1, 2]
            .map(|index| self.slot(inst.args.get(index).copied().unwrap_or(Operand::int(0))));
        let (kind, dest, a, b) = match inst.op {
            // A missing operand is the constant 0, which also serves as null.
            Op::Copy | Op::Undef | Op::PtrAdd if ty.is_pointer() => (Kind::PtrAdd, dest, a, b),
            Op::Copy | Op::Undef => (Kind::Copy, dest, a, 0),
            Op::Binary(op) => (binary(op), dest, a, b),
            Op::Unary(op) => (Kind::Unary(op), dest, a, 0),
            Op::Alloc | Op::New => {
                let cell_size = ty.element().map_or(0, Type::size);
                (Kind::Allocate { cell_size, least: u8::from(inst.op == Op::Alloc) }, dest, a, 0)
            }
            Op::Table(table) => (Kind::Table, dest, table.as_u32(), 0),
            Op::Free if func.type_of(inst.args[0]).is_struct() => (Kind::FreeStruct, 0, a, 0),
            Op::Free => (Kind::Free, 0, a, 0),
            Op::Len => (Kind::Len, dest, a, 0),
            Op::Load => (Kind::Load(ty.size()), dest, a, b),
            Op::Store => (Kind::Store(func.type_of(inst.args[2]).size()), c, a, b),
            Op::Assert => (Kind::Assert, 0, a, 0),
            Op::Restrict => (Kind::Restrict, 0, a, b),
            Op::Print => {
                let printed: Vec<_> =
                    inst.args.iter().map(|&arg| (self.slot(arg), func.type_of(arg))).collect();
                self.code.printed.extend(printed);
                (
                    Kind::Print,
                    0,
                    (self.code.printed.len() - inst.args.len()) as u32,
                    inst.args.len() as u32,
                )
            }
            Op::Call(callee) => {
                let start = self.code.lists.len();
                let slots = self.flatten(inst.args.iter().copied());
                self.code.lists.extend(slots);
                (Kind::Call, dest, callee.as_u32(), start as u32)
            }
            Op::Nop => (Kind::Nop, 0, 0, 0),
            op if op.is_input() || matches!(op, Op::Put | Op::PutText | Op::Text) => {
                let args =
                    inst.args.iter().map(|&arg| (self.slot(arg), func.type_of(arg))).collect();
                self.code.texts.push(TextStep { op, args, span: inst.span });
                (Kind::Text, dest, self.code.texts.len() as u32 - 1, 0)
            }
            _ => self.member_step(inst, dest, [a, b]),
        };
        self.push(kind, [dest, a, b], inst.span);
    }

    /// The step for an operation on a struct or a global, whose first operands are in `a` and `b`.
    fn member_step(&mut self, inst: &Inst, dest: Slot, [a, b]: [Slot; 2]) -> (Kind, u32, u32, u32) {
        let value = inst.stored_value().or(inst.dest.map(Operand::Var));
        let words = value.map_or(1, |value| width(self.func.type_of(value))) as u8;
        let word_of = |name: Symbol| {
            let fields = self.declarations.fields(self.func.type_of(inst.args[0]));
            let before = fields.into_iter().flatten().take_while(|field| field.name != name);
            before.map(|field| width(field.ty)).sum()
        };
        match inst.op {
            Op::Construct(_) => {
                let start = self.code.lists.len() as u32;
                let slots = self.flatten(inst.args.iter().copied());
                self.code.lists.extend(&slots);
                (Kind::Construct, dest, start, slots.len() as u32)
            }
            Op::LoadField(name) => (Kind::LoadField(words), dest, a, word_of(name)),
            Op::StoreField(name) => (Kind::StoreField(words), b, a, word_of(name)),
            // `b` is the constant 0, so either kind copies.
            Op::LoadGlobal(name) => {
                let kind = if words == 2 { Kind::PtrAdd } else { Kind::Copy };
                (kind, dest, self.code.global_slots[&name], b)
            }
            Op::StoreGlobal(name) => {
                (Kind::StoreGlobal(words), self.code.global_slots[&name], a, 0)
            }
            op => unreachable!("the verifier rejects `{}`", op.name()),
        }
    }

    fn terminator(&mut self, block: Block) {
        let data = &self.func[block];
        let span = data.span;
        let is_free = self.func.falls_through(block);
        if !matches!(data.terminator, Terminator::Branch(..)) {
            self.count(block, 0);
        }
        let operand = data.terminator.operand();
        let (slot, returned) = operand
            .map_or((0, 0), |operand| (self.slot(operand), width(self.func.type_of(operand))));
        let kind = match data.terminator {
            Terminator::Jump(_) if is_free => return,
            Terminator::Jump(_) => Kind::Jump,
            Terminator::Branch(..) => Kind::Branch,
            Terminator::Return(_) if is_free => Kind::FallOff,
            Terminator::Return(_) => Kind::Return(returned as u8),
            Terminator::MissingReturn => Kind::MissingReturn { is_free },
        };
        let step = self.push(kind, [0, slot, 0], span);
        for (position, edge) in data.terminator.edges().iter().enumerate() {
            let is_counted = self.is_profiled && matches!(kind, Kind::Branch);
            if edge.args.is_empty() && !is_counted {
                self.targets.push((step, position, edge.to));
                continue;
            }
            self.link(step, position, self.code.steps.len() as u32);
            if is_counted {
                self.count(block, position);
            }
            let sources = self.flatten(edge.args.iter().copied());
            let params = self.flatten(self.func[edge.to].params.iter().map(|&param| param.into()));
            let moves = self.push(
                Kind::Moves,
                [0, self.code.lists.len() as u32, sources.len() as u32],
                span,
            );
            self.code.most_moves = self.code.most_moves.max(sources.len());
            self.code.lists.extend(sources.into_iter().chain(params));
            self.targets.push((moves, 0, edge.to));
        }
    }

    fn count(&mut self, block: Block, edge: usize) {
        if self.is_profiled {
            self.push(Kind::Count, [0, self.code.counters.len() as u32, 0], self.func[block].span);
            self.code.counters.push((self.id, block, edge));
        }
    }

    fn link(&mut self, step: usize, position: usize, target: u32) {
        let step = &mut self.code.steps[step];
        *(if position == 0 { &mut step.dest } else { &mut step.b }) = target;
    }

    fn push(&mut self, kind: Kind, [dest, a, b]: [u32; 3], span: Span) -> usize {
        self.code.steps.push(Step { kind, dest, a, b });
        self.code.spans.push(span);
        self.code.steps.len() - 1
    }

    /// Every slot of every operand.
    fn flatten(&mut self, operands: impl Iterator<Item = Operand>) -> Vec<Slot> {
        let slots = |operand: Operand| {
            let first = self.slot(operand);
            first..first + width(self.func.type_of(operand))
        };
        operands.flat_map(slots).collect()
    }

    fn slot(&mut self, operand: Operand) -> Slot {
        let Code { constants, constant_slots, .. } = &mut *self.code;
        let mut intern = |value: Value| {
            *constant_slots.entry(value.bits()).or_insert_with(|| {
                constants.extend([value.bits(), 0]);
                CONSTANT | (constants.len() - 2) as Slot
            })
        };
        match operand {
            Operand::Var(var) => self.slots[var].unwrap_or(self.discard),
            Operand::Const(value) => intern(value),
        }
    }
}

fn binary(op: BinOp) -> Kind {
    match op {
        BinOp::Add => Kind::Add,
        BinOp::Sub => Kind::Sub,
        BinOp::Mul => Kind::Mul,
        BinOp::Eq => Kind::Eq,
        BinOp::Lt => Kind::Lt,
        BinOp::FAdd => Kind::FAdd,
        BinOp::FMul => Kind::FMul,
        _ => Kind::Binary(op),
    }
}
