//! Where a struct cannot be null, in a function in SSA form.
//!
//! ```text
//!          if list != null goto walk(list) else end
//! walk(p): q = p->next                                 p is not null, since neither edge that
//!          if q != null goto walk(q) else end          leads here passes one that is.
//! ```
//!
//! A variable is not null if it is a new struct, or below a branch that has tested it. A block's
//! parameter is not null if none of its arguments is, and an argument that has passed a check on
//! the way is not. That is circular in a loop, so all parameters
//! are assumed to be fine, and those that an edge refutes are struck off.

use weir_ir::{BinOp, Block, Function, NativeOp, Op, Operand, SecondaryMap, Terminator, Var};

use crate::{Definitions, Shape};

/// How many tests, and how many checks, of one variable are remembered.
const MOST_TESTS: usize = 16;

pub struct NonNull<'a> {
    shape: &'a Shape,
    /// The variables that are never null.
    is_always: SecondaryMap<Var, bool>,
    /// For each variable, the blocks that a branch enters only if it is not null.
    tested_for: SecondaryMap<Var, Vec<Block>>,
    /// For each variable, the blocks that trap if it is null.
    checked_in: SecondaryMap<Var, Vec<Block>>,
}

impl<'a> NonNull<'a> {
    pub fn new(func: &Function, shape: &'a Shape, defs: &Definitions) -> Self {
        let mut this = NonNull {
            shape,
            is_always: SecondaryMap::new(),
            tested_for: SecondaryMap::new(),
            checked_in: SecondaryMap::new(),
        };
        for &block in shape.rpo() {
            if let Some((condition, outcome)) = shape.branch_into(func, block)
                && let Some(var) = tested(func, defs, condition, outcome)
                && this.tested_for[var].len() < MOST_TESTS
            {
                this.tested_for[var].push(block);
            }
            for inst in &func[block].insts {
                if inst.op == Op::Native(NativeOp::CheckNull)
                    && let Some(var) = inst.args[0].var()
                    && this.checked_in[var].last() != Some(&block)
                    && this.checked_in[var].len() < MOST_TESTS
                {
                    this.checked_in[var].push(block);
                }
            }
            let constructions =
                func[block].insts.iter().filter(|inst| matches!(inst.op, Op::Construct(_)));
            let params = func[block].params.iter().copied();
            for var in constructions.filter_map(|inst| inst.dest).chain(params) {
                this.is_always[var] = func.type_of(var).is_struct();
            }
        }
        this.strike_off_params(func, defs);
        this
    }

    fn strike_off_params(&mut self, func: &Function, defs: &Definitions) {
        // For each variable, the parameters that are null if it is.
        let mut dependents = SecondaryMap::<Var, Vec<Var>>::new();
        let mut refuted = Vec::new();
        for &from in self.shape.rpo() {
            let terminator = &func[from].terminator;
            for (position, edge) in terminator.edges().iter().enumerate() {
                let tested_here = match *terminator {
                    Terminator::Branch(condition, _) => {
                        tested(func, defs, condition, position == 0)
                    }
                    _ => None,
                };
                for (&param, &arg) in func[edge.to].params.iter().zip(&edge.args) {
                    match arg.var() {
                        Some(var) if tested_here == Some(var) || self.is_tested(var, from) => {}
                        Some(var) if self.is_checked_by_end(var, from) => {}
                        Some(var) if self.is_always[var] => dependents[var].push(param),
                        _ => refuted.push(param),
                    }
                }
            }
        }
        while let Some(param) = refuted.pop() {
            self.is_always[param] = false;
            refuted.append(&mut dependents[param]);
        }
    }

    fn is_tested(&self, var: Var, block: Block) -> bool {
        self.any_dominates(&self.tested_for[var], block)
    }

    /// This says nothing within `block`, or a check would prove itself needless.
    fn is_checked_by_end(&self, var: Var, block: Block) -> bool {
        self.any_dominates(&self.checked_in[var], block)
    }

    fn any_dominates(&self, blocks: &[Block], below: Block) -> bool {
        blocks.iter().any(|&above| self.shape.dominators().dominates(above, below))
    }

    /// Whether `object` is sure not to be null in `block`, which must be reachable.
    pub fn holds(&self, object: Operand, block: Block) -> bool {
        object.var().is_some_and(|var| self.is_always[var] || self.is_tested(var, block))
    }
}

/// The struct that is not null if `condition` has this outcome.
fn tested(func: &Function, defs: &Definitions, condition: Operand, outcome: bool) -> Option<Var> {
    let test = defs.inst(func, condition)?;
    let differs = if outcome { BinOp::Ne } else { BinOp::Eq };
    match test.args[..] {
        // The only constant of a struct's type is null.
        [Operand::Var(var), Operand::Const(other)] | [Operand::Const(other), Operand::Var(var)]
            if test.op == differs.into() && other.ty().is_struct() =>
        {
            Some(var)
        }
        _ => None,
    }
}
