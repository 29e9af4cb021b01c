//! Where pointers come from, and so which of them cannot point into the same region.
//!
//! ```text
//! fn f(p, q):  a = new(4)      a and b have the origin "allocation a", which nothing else reaches.
//!              b = a + 1       p and q are arguments, and may be one region.
//!              r = p[0]        r is of unknown origin. It may overlap p or q, but not a.
//! ```
//!
//! The answer for a variable holds at all its assignments, so it needs no SSA form. A struct counts
//! as a region here, and a reference to it as a pointer.

use rustc_hash::FxHashSet;
use weir_ir::{Block, Function, Inst, MachineOp, Op, Operand, SecondaryMap, Terminator, Var};

/// The source of a pointer's region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The pointer is null, so it aliases nothing.
    #[default]
    Null,
    /// An allocation into this variable, during this call.
    Allocation(Var),
    /// What the caller passed for this parameter.
    Argument(Var),
    /// Loaded from memory, returned by a call, or one of several origins.
    Unknown,
}

pub struct Origins {
    origins: SecondaryMap<Var, Origin>,
    /// The allocations that a pointer of unknown origin, or a callee, may reach.
    escapes: SecondaryMap<Var, bool>,
    /// The pairs of arguments that are checked to differ before anything else happens.
    restricted: FxHashSet<(Origin, Origin)>,
}

/// How pointers move through a function.
#[derive(Default)]
struct Flows {
    /// The assignments that do not just pass on another variable's region.
    sources: Vec<(Var, Origin)>,
    /// For each variable, those that it passes its region on to.
    copies: SecondaryMap<Var, Vec<Var>>,
    /// The variables whose value goes where it cannot be followed.
    leaked: Vec<Var>,
}

impl Flows {
    fn new(func: &Function) -> Flows {
        let mut flows = Flows::default();
        for &param in &func.params {
            if func.type_of(param).is_reference() {
                flows.sources.push((param, Origin::Argument(param)));
            }
        }
        for data in func.blocks.values() {
            for inst in &data.insts {
                flows.add_inst(func, inst);
            }
            for edge in data.terminator.edges() {
                for (&param, &arg) in func[edge.to].params.iter().zip(&edge.args) {
                    if func.type_of(param).is_reference() {
                        flows.add_copy(arg, param);
                    }
                }
            }
        }
        flows
    }

    fn add_inst(&mut self, func: &Function, inst: &Inst) {
        if let Some(dest) = inst.dest
            && func.type_of(dest).is_reference()
        {
            match inst.op {
                Op::Undef => {}
                Op::Alloc | Op::New | Op::Table(_) | Op::Construct(_) | Op::Text | Op::ReadLine => {
                    self.sources.push((dest, Origin::Allocation(dest)));
                }
                op if op.keeps_region() => self.add_copy(inst.args[0], dest),
                _ => self.sources.push((dest, Origin::Unknown)),
            }
        }
        match inst.op {
            _ if let Some(value) = inst.stored_value() => self.leaked.extend(value.var()),
            Op::Machine(MachineOp::WriteAt) => self.leaked.extend(inst.args[1].var()),
            Op::Call(_) | Op::Construct(_) | Op::Machine(MachineOp::Select) => {
                self.leaked.extend(inst.uses())
            }
            _ => {}
        }
    }

    fn add_copy(&mut self, from: Operand, to: Var) {
        if let Operand::Var(from) = from {
            self.copies[from].push(to);
        }
    }
}

impl Origins {
    pub fn new(func: &Function) -> Self {
        let mut this = Origins {
            origins: SecondaryMap::new(),
            escapes: SecondaryMap::new(),
            restricted: FxHashSet::default(),
        };
        if !func.vars.values().any(|var| var.ty.is_reference()) {
            return this;
        }
        // A variable goes from null to one origin to unknown, so it is passed on twice at most.
        let Flows { sources: mut pending, copies, leaked } = Flows::new(func);
        while let Some((var, origin)) = pending.pop() {
            let old = this.origins[var];
            let new = if old == Origin::Null || old == origin { origin } else { Origin::Unknown };
            if new == Origin::Unknown {
                // A pointer of unknown origin may now lead to either.
                this.escape(old);
                this.escape(origin);
            }
            if new != old {
                this.origins[var] = new;
                pending.extend(copies[var].iter().map(|&to| (to, new)));
            }
        }
        for var in leaked {
            this.escape(this.origins[var]);
        }
        this.note_restrict_checks(func);
        this
    }

    /// Trusts only the checks that run before any access can. One that holds for a pointer of an
    /// argument's origin might have seen null instead, so it must name the parameters themselves.
    fn note_restrict_checks(&mut self, func: &Function) {
        let mut start = &func[Block::ENTRY];
        if start.insts.is_empty()
            && let Terminator::Jump(edge) = &start.terminator
        {
            start = &func[edge.to];
        }
        for check in start.insts.iter().take_while(|inst| inst.op == Op::Restrict) {
            if let [Operand::Var(a), Operand::Var(b)] = check.args[..]
                && [a, b].iter().all(|var| func.params.contains(var) && !start.params.contains(var))
            {
                let (a, b) = (Origin::Argument(a), Origin::Argument(b));
                self.restricted.extend([(a, b), (b, a)]);
            }
        }
    }

    fn escape(&mut self, origin: Origin) {
        if let Origin::Allocation(var) = origin {
            self.escapes[var] = true;
        }
    }

    pub fn of(&self, pointer: Operand) -> Origin {
        pointer.var().map_or(Origin::Null, |var| self.origins[var])
    }

    /// Whether only this function can reach the region, and only through pointers of this origin.
    pub fn is_private(&self, origin: Origin) -> bool {
        matches!(origin, Origin::Allocation(var) if !self.escapes[var])
    }

    /// Whether pointers of one type with these origins may point into the same region.
    pub fn may_overlap(&self, a: Origin, b: Origin) -> bool {
        match (a, b) {
            (Origin::Null, _) | (_, Origin::Null) => false,
            _ if a == b => true,
            (Origin::Unknown, other) | (other, Origin::Unknown) => !self.is_private(other),
            (Origin::Argument(_), Origin::Argument(_)) => !self.restricted.contains(&(a, b)),
            _ => false,
        }
    }

    /// Whether two pointers may point into the same region.
    pub fn may_share_region(&self, func: &Function, a: Operand, b: Operand) -> bool {
        func.type_of(a) == func.type_of(b) && self.may_overlap(self.of(a), self.of(b))
    }
}
