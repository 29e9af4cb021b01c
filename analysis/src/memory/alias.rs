//! Where pointers come from, and so which of them cannot point into the same region.
//!
//! The answer for a variable holds at all its assignments, so it needs no SSA form.

use rustc_hash::FxHashSet;
use weir_ir::{Block, Function, Op, Operand, SecondaryMap, Terminator, Var};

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

impl Origins {
    pub fn new(func: &Function) -> Self {
        let mut this = Origins {
            origins: SecondaryMap::new(),
            escapes: SecondaryMap::new(),
            restricted: FxHashSet::default(),
        };
        if !func.vars.values().any(|var| var.ty.is_pointer()) {
            return this;
        }
        let is_pointer = |var: &Var| func.type_of(*var).is_pointer();
        let mut flows = SecondaryMap::<Var, Vec<Var>>::new();
        let mut pending: Vec<_> = func
            .params
            .iter()
            .copied()
            .filter(is_pointer)
            .map(|var| (var, Origin::Argument(var)))
            .collect();
        let mut leaked = Vec::new();
        for data in func.blocks.values() {
            for inst in &data.insts {
                match inst.dest.filter(is_pointer) {
                    Some(dest) if inst.op.is_allocation() || matches!(inst.op, Op::Table(_)) => {
                        pending.push((dest, Origin::Allocation(dest)))
                    }
                    Some(dest) if inst.op.keeps_region() => {
                        _ = inst.args[0].var().inspect(|&from| flows[from].push(dest))
                    }
                    Some(dest) if inst.op != Op::Undef => pending.push((dest, Origin::Unknown)),
                    _ => {}
                }
                match inst.op {
                    op if op.is_store() => leaked.extend(inst.args[2].var()),
                    Op::Call(_)
                    | Op::Machine(weir_ir::MachineOp::Select | weir_ir::MachineOp::WriteAt) => {
                        leaked.extend(inst.uses())
                    }
                    _ => {}
                }
            }
            for edge in data.terminator.edges() {
                for (param, arg) in func[edge.to]
                    .params
                    .iter()
                    .zip(&edge.args)
                    .filter(|(param, _)| is_pointer(param))
                {
                    arg.var().inspect(|&from| flows[from].push(*param));
                }
            }
        }
        while let Some((var, origin)) = pending.pop() {
            let old = this.origins[var];
            let new = if old == Origin::Null || old == origin { origin } else { Origin::Unknown };
            if new == Origin::Unknown {
                this.escape(old);
                this.escape(origin);
            }
            if new != old {
                this.origins[var] = new;
                pending.extend(flows[var].iter().map(|&to| (to, new)));
            }
        }
        leaked.into_iter().for_each(|var| this.escape(this.origins[var]));
        this.note_restrict_checks(func);
        this
    }

    /// Trusts only the checks that run before any access can. One that holds for a pointer of an
    /// argument's origin might have seen null instead, so it must name the parameters themselves.
    fn note_restrict_checks(&mut self, func: &Function) {
        let mut start = &func[Block::ENTRY];
        if let (true, Terminator::Jump(edge)) = (start.insts.is_empty(), &start.terminator) {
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
