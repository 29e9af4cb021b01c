//! Which pointers of a whole program can ever meet (after Steensgaard, "Points-to Analysis in
//! Almost Linear Time", 1996).
//!
//! ```text
//! grid = new(n); row = new(n); grid[0] = row       grid and row are one family.
//! queue = new(n); call drain(queue)                queue and the parameter are another,
//! fn drain(q) { free(q) }                          and only that one is freed.
//! ```
//!
//! Two pointers are put into one family if one is assigned to the other, is stored in it, or is
//! loaded from it. Direction and control flow are ignored, so one pass with a union-find does it.
//! A global counts as a variable, and so does each field, for all structs of its type together.

use cranelift_entity::entity_impl;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use weir_ir::{
    EntityRef, Family, FuncId, Function, Inst, Op, Operand, Program, SecondaryMap, Symbol,
    Terminator, Type, Var,
};

use crate::graph::union_find::UnionFind;

/// A variable of some function, a function's result, a field or a global.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Slot(u32);
entity_impl!(Slot);

/// The family of every pointer in a program.
pub struct Families {
    numbering: Numbering,
    families: SecondaryMap<Slot, Option<Family>>,
}

/// Each function has a run of slots: its result, and then its variables.
struct Numbering {
    results: SecondaryMap<FuncId, Slot>,
    /// The fields and globals that hold pointers come last. A global has no struct.
    members: FxHashMap<(Option<Symbol>, Symbol), Slot>,
}

impl Numbering {
    fn slot(&self, id: FuncId, var: Var) -> Slot {
        Slot::new(self.results[id].index() + 1 + var.index())
    }
}

impl Families {
    pub fn new(program: &Program) -> Families {
        let mut numbering =
            Numbering { results: SecondaryMap::new(), members: FxHashMap::default() };
        let mut count = 0;
        for (id, func) in &program.functions {
            numbering.results[id] = Slot::new(count);
            count += 1 + func.vars.len();
        }
        let structs = program.declarations.structs();
        let fields =
            structs.flat_map(|(name, fields)| fields.iter().map(move |&field| (Some(name), field)));
        let globals = program.declarations.globals().map(|global| (None, global));
        for (owner, member) in fields.chain(globals).filter(|(_, member)| member.ty.is_pointer()) {
            numbering.members.insert((owner, member.name), Slot::new(count));
            count += 1;
        }
        let mut unifier = Unifier {
            program,
            numbering: &numbering,
            sets: UnionFind::new(count),
            unsettled: Vec::new(),
        };
        for (id, func) in &program.functions {
            unifier.add_function(id, func);
        }
        let families = unifier.finish();
        Families { numbering, families }
    }

    /// Nothing for a variable that is no pointer, or that no instruction mentions.
    pub fn of(&self, id: FuncId, var: Var) -> Option<Family> {
        self.families[self.numbering.slot(id, var)]
    }

    /// That of a field of the struct `owner`, or without one, of a global.
    pub fn of_member(&self, owner: Option<Symbol>, name: Symbol) -> Option<Family> {
        self.families[*self.numbering.members.get(&(owner, name))?]
    }

    pub fn of_result(&self, id: FuncId) -> Option<Family> {
        self.families[self.numbering.results[id]]
    }
}

struct Unifier<'a> {
    program: &'a Program,
    numbering: &'a Numbering,
    sets: UnionFind<Slot>,
    /// The pointers that are freed, or moved away from the start of their region.
    unsettled: Vec<Slot>,
}

impl Unifier<'_> {
    /// The slot of a pointer variable. Null belongs to whichever family needs it.
    fn slot(&self, id: FuncId, operand: Operand) -> Option<Slot> {
        let var = operand.var()?;
        self.program.functions[id].type_of(var).is_pointer().then(|| self.numbering.slot(id, var))
    }

    fn unify(&mut self, a: Option<Slot>, b: Option<Slot>) {
        if let (Some(a), Some(b)) = (a, b) {
            let (a, b) = (self.sets.find(a), self.sets.find(b));
            self.sets.collapse(a.max(b), a.min(b));
        }
    }

    fn add_function(&mut self, id: FuncId, func: &Function) {
        for data in func.blocks.values() {
            for inst in &data.insts {
                self.add_inst(id, inst);
            }
            for edge in data.terminator.edges() {
                for (&param, &arg) in func[edge.to].params.iter().zip(&edge.args) {
                    self.unify(self.slot(id, param.into()), self.slot(id, arg));
                }
            }
            if let Terminator::Return(Some(value)) = data.terminator {
                self.unify(Some(self.numbering.results[id]), self.slot(id, value));
            }
        }
    }

    fn add_inst(&mut self, id: FuncId, inst: &Inst) {
        let dest = inst.dest.and_then(|dest| self.slot(id, dest.into()));
        if let Op::Call(callee) = inst.op {
            for (&param, &arg) in self.program.functions[callee].params.iter().zip(&inst.args) {
                self.unify(self.slot(callee, param.into()), self.slot(id, arg));
            }
            return self.unify(Some(self.numbering.results[callee]), dest);
        }
        let members = &self.numbering.members;
        let member = |owner: Option<Symbol>, name: Symbol| members.get(&(owner, name)).copied();
        if let Op::Construct(name) = inst.op {
            let fields = self.program.declarations.fields(Type::of_struct(name));
            for (field, &arg) in fields.unwrap_or_default().iter().zip(&inst.args) {
                self.unify(member(Some(name), field.name), self.slot(id, arg));
            }
            return;
        }
        let accessed_member = match inst.op.field() {
            Some(name) => {
                member(self.program.functions[id].type_of(inst.args[0]).struct_name(), name)
            }
            None => inst.op.global().and_then(|name| member(None, name)),
        };
        // All the pointers that any other instruction mentions are in one family.
        let operands = inst.args.iter().map(|&arg| self.slot(id, arg));
        let mentioned: SmallVec<[Slot; 4]> =
            [accessed_member, dest].into_iter().chain(operands).flatten().collect();
        let first = mentioned.first().copied();
        for slot in mentioned {
            self.unify(first, Some(slot));
        }
        if matches!(inst.op, Op::Free | Op::PtrAdd) {
            self.unsettled.extend(first);
        }
    }

    /// Numbers the families in the order in which the text first mentions them.
    fn finish(mut self) -> SecondaryMap<Slot, Option<Family>> {
        let mut is_unsettled = SecondaryMap::<Slot, bool>::new();
        for &slot in &self.unsettled {
            is_unsettled[self.sets.find(slot)] = true;
        }
        let mut families = SecondaryMap::<Slot, Option<Family>>::new();
        let mut count = 0;
        for (id, func) in &self.program.functions {
            let mentioned = func.blocks.values().flat_map(|data| data.defs().chain(data.uses()));
            let vars = func.params.iter().copied().chain(mentioned);
            let mut slots: Vec<Slot> = vars.filter_map(|var| self.slot(id, var.into())).collect();
            if func.result.is_some_and(|ty| ty.is_pointer()) {
                slots.push(self.numbering.results[id]);
            }
            for slot in slots {
                let leader = self.sets.find(slot);
                if families[leader].is_none() {
                    count += 1;
                    let numbered =
                        if is_unsettled[leader] { Family::freeable } else { Family::permanent };
                    families[leader] = Some(numbered(count));
                }
                families[slot] = families[leader];
            }
        }
        for &slot in self.numbering.members.values() {
            families[slot] = families[self.sets.find(slot)];
        }
        families
    }
}

/// The types of the structs that `program` may free. Any other struct lives for ever.
pub fn freed_structs(program: &Program) -> FxHashSet<Type> {
    let mut freed = FxHashSet::default();
    for func in program.functions.values() {
        let frees = func.insts().filter(|inst| inst.op == Op::Free);
        freed.extend(frees.map(|free| func.type_of(free.args[0])).filter(|ty| ty.is_struct()));
    }
    freed
}
