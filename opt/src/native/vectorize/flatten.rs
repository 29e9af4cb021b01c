//! Turns the branches of a loop's body into data (Allen, Kennedy, Porterfield and Warren,
//! "Conversion of Control Dependence to Data Dependence", 1983).
//!
//! ```text
//! if c { a[i] = x; t = s + 1 }          old = a[i]; a[i] = select(c, x, old)
//! else { t = s }                  =>    t = select(c, s + 1, s)
//! ```
//!
//! Lanes cannot go different ways, so all of them run every block. The *mask* of a block says in
//! which lanes it counts. In the others, a store puts back what was there.

use rustc_hash::FxHashMap;
use weir_analysis::{Place, SimpleLoop};
use weir_ir::{BinOp, Block, Function, Inst, MachineOp, Op, Operand, Terminator, Type, UnOp};

/// An instruction of the flat body, and the place of the original that it stands for, if any.
pub(super) struct Flat {
    pub(super) inst: Inst,
    pub(super) place: Option<Place>,
}

/// The body as straight-line code on scalars, which no block holds. The loop must be innermost.
pub(super) fn flatten(func: &mut Function, this_loop: &SimpleLoop<'_>) -> Vec<Flat> {
    let mut flattener =
        Flattener { func, this_loop, masks: FxHashMap::default(), body: Vec::new() };
    // In this order, a block comes after all that lead to it in the same iteration.
    for &block in this_loop.blocks() {
        if block != this_loop.header {
            flattener.join(block);
        }
        flattener.add_insts(block);
    }
    flattener.body
}

struct Flattener<'a> {
    func: &'a mut Function,
    this_loop: &'a SimpleLoop<'a>,
    /// A block that always runs has none.
    masks: FxHashMap<Block, Operand>,
    body: Vec<Flat>,
}

impl Flattener<'_> {
    fn compute(&mut self, op: impl Into<Op>, ty: Type, args: &[Operand]) -> Operand {
        let dest = self.func.add_var(None, ty);
        let inst = Inst::new(op, Some(dest), args, self.func[self.this_loop.latch].span);
        self.body.push(Flat { inst, place: None });
        dest.into()
    }

    /// Whether an iteration leaves `from` by the edge at `position`.
    fn edge_mask(&mut self, from: Block, position: usize) -> Operand {
        let reached = self.masks.get(&from).copied();
        let Terminator::Branch(mut taken, _) = self.func[from].terminator else {
            return reached.unwrap_or(Operand::bool(true));
        };
        if position == 1 {
            taken = self.compute(UnOp::Not, Type::BOOL, &[taken]);
        }
        match reached {
            Some(reached) => self.compute(BinOp::And, Type::BOOL, &[reached, taken]),
            None => taken,
        }
    }

    /// Computes the mask of `block`, and chooses each parameter by the edge that leads there.
    fn join(&mut self, block: Block) {
        let mut mask = None;
        let mut values: Vec<Operand> = Vec::new();
        for (from, position) in self.this_loop.shape.incoming(block) {
            let args = self.func[from].terminator.edges()[position].args.clone();
            let taken = self.edge_mask(from, position);
            let Some(so_far) = mask else {
                (mask, values) = (Some(taken), args);
                continue;
            };
            for (value, arg) in values.iter_mut().zip(args).filter(|(value, arg)| *value != arg) {
                *value =
                    self.compute(MachineOp::Select, self.func.type_of(arg), &[taken, arg, *value]);
            }
            mask = Some(self.compute(BinOp::Or, Type::BOOL, &[so_far, taken]));
        }
        for (&param, value) in self.func[block].params.iter().zip(values) {
            let inst = Inst::copy(param, value, self.func[block].span);
            self.body.push(Flat { inst, place: None });
        }
        if !self.this_loop.always_runs(block) {
            self.masks.extend(mask.map(|mask| (block, mask)));
        }
    }

    fn add_insts(&mut self, block: Block) {
        for (index, mut inst) in self.func[block].insts.clone().into_iter().enumerate() {
            let place = Some(Place { block, index });
            if let Some(&mask) = self.masks.get(&block).filter(|_| inst.op.is_store()) {
                let ty = self.func.type_of(inst.args[2]);
                let old = self.func.add_var(None, ty);
                let load = Inst::new(MachineOp::Read, Some(old), &inst.args[..2], inst.span);
                self.body.push(Flat { inst: load, place });
                inst.args[2] =
                    self.compute(MachineOp::Select, ty, &[mask, inst.args[2], old.into()]);
            }
            self.body.push(Flat { inst, place });
        }
    }
}
