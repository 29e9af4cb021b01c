//! Scalar replacement of aggregates (Muchnick, "Advanced Compiler Design and Implementation",
//! chapter 12).
//!
//! ```text
//! p = new(2)             p0 = 0; p1 = 0
//! p[1] = a         =>    p1 = a
//! x = p[1]               x = p1
//! free(p)
//! ```
//!
//! A small array becomes one variable for each cell, if every use of it names a cell by constants
//! and none can trap. No pointer to it may go anywhere else, so nothing can miss it. A struct is
//! treated as an array with a cell for each field.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{LiveRanges, Location, Occurrences, Place, Shape};
use weir_ir::{
    Block, Declarations, Function, Inst, NativeOp, Op, Operand, SecondaryMap, Value, Var,
};

use crate::context::{Context, PassResult};
use crate::ssa;

/// The most cells in an array worth replacing.
const LARGEST: i64 = 32;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let mut arrays = Arrays::find(func, &shape, &cx.declarations);
    if !arrays.lengths.is_empty() {
        arrays.reject_unsuitable(func, &shape, cx);
    }
    if arrays.lengths.is_empty() {
        return Ok(false);
    }
    arrays.replace(func, cx);
    ssa::repair(func, cx)?;
    Ok(true)
}

/// A constant offset in an array, which is known by the variable that it was allocated into.
#[derive(Clone, Copy)]
struct Cell {
    array: Var,
    offset: i64,
}

struct Arrays<'a> {
    declarations: &'a Declarations,
    /// The arrays that can be replaced, for all that is known so far.
    lengths: FxHashMap<Var, i64>,
    /// Where each pointer leads, if that is a constant offset in a small array.
    pointers: SecondaryMap<Var, Option<Cell>>,
}

impl<'a> Arrays<'a> {
    fn find(func: &Function, shape: &Shape, declarations: &'a Declarations) -> Self {
        let mut arrays =
            Arrays { declarations, lengths: FxHashMap::default(), pointers: SecondaryMap::new() };
        for (_, inst) in Place::insts(func, shape.rpo().iter().copied()) {
            let Some(dest) = inst.dest else { continue };
            let length = match inst.op {
                Op::Construct(_) => Some(inst.args.len() as i64),
                op if op.is_allocation() => inst.args[0].as_int(),
                _ => None,
            };
            if let Some(length @ 1..=LARGEST) = length {
                arrays.lengths.insert(dest, length);
                arrays.pointers[dest] = Some(Cell { array: dest, offset: 0 });
            } else if inst.op.keeps_region() {
                arrays.pointers[dest] = arrays.cell_of(func, inst);
            }
        }
        arrays
    }

    /// The cell that the first operands of `inst` name, if constants decide that.
    fn cell_of(&self, func: &Function, inst: &Inst) -> Option<Cell> {
        let cell = self.pointers[inst.args.first()?.var()?]?;
        match inst.op {
            Op::Copy | Op::Len | Op::Free => Some(cell),
            Op::Native(NativeOp::CheckNull | NativeOp::CheckLive) => Some(cell),
            op if let Some(name) = op.field() => {
                let fields = self.declarations.fields(func.type_of(cell.array))?;
                let position = fields.iter().position(|field| field.name == name)?;
                Some(Cell { offset: position as i64, ..cell })
            }
            op if op.is_access() || op == Op::PtrAdd => {
                Some(Cell { offset: cell.offset.wrapping_add(inst.args[1].as_int()?), ..cell })
            }
            _ => None,
        }
    }

    /// Drops the arrays that escape, are indexed by variables, or may trap.
    fn reject_unsuitable(&mut self, func: &Function, shape: &Shape, cx: &Context<'_>) {
        let live_in = self.live_arrays(func, shape);
        for (block, data) in &func.blocks {
            for var in data.terminator.uses() {
                if let Some(cell) = self.pointers[var] {
                    self.lengths.remove(&cell.array);
                }
            }
            let mut used_later: FxHashSet<Var> = shape
                .successors(block)
                .iter()
                .flat_map(|&next| live_in[next].iter().copied())
                .collect();
            for inst in data.insts.iter().rev() {
                for (position, arg) in inst.args.iter().enumerate() {
                    let Some(Cell { array, .. }) = arg.var().and_then(|var| self.pointers[var])
                    else {
                        continue;
                    };
                    // Any use after a `free` would trap.
                    let is_last_use = used_later.insert(array);
                    let is_suitable = position == 0
                        && self.cannot_trap(func, inst)
                        && (inst.op != Op::Free || is_last_use);
                    if !is_suitable && self.lengths.remove(&array).is_some() {
                        cx.missed(inst.span, || reason_to_keep(func, array, inst, position));
                    }
                }
            }
        }
    }

    /// For each block, the arrays into which a pointer is live at its start.
    fn live_arrays(&self, func: &Function, shape: &Shape) -> SecondaryMap<Block, Vec<Var>> {
        let occurrences = Occurrences::new(func);
        let mut live_ranges = LiveRanges::new(shape, &occurrences);
        let mut live_in = SecondaryMap::<Block, Vec<Var>>::new();
        for (pointer, cell) in self.pointers.iter() {
            let Some(cell) = cell else { continue };
            for &block in live_ranges.live_in(pointer) {
                live_in[block].push(cell.array);
            }
        }
        live_in
    }

    /// Whether `inst` names one cell by constants, and succeeds as long as the array is not freed.
    fn cannot_trap(&self, func: &Function, inst: &Inst) -> bool {
        let Some(Cell { array, offset }) = self.cell_of(func, inst) else { return false };
        match inst.op {
            Op::Free => offset == 0,
            op if op.is_access() => {
                let is_inside =
                    self.lengths.get(&array).is_some_and(|&length| (0..length).contains(&offset));
                is_inside && Location::of(func, inst).is_some()
            }
            _ => true,
        }
    }

    fn replace(&self, func: &mut Function, cx: &Context<'_>) {
        let mut scalars = FxHashMap::<Var, Vec<Var>>::default();
        for array in func.vars.keys() {
            let Some(&length) = self.lengths.get(&array) else { continue };
            let ty = func.type_of(array);
            let mut vars = Vec::new();
            for field in self.declarations.fields(ty).unwrap_or_default() {
                vars.push(func.add_var(Some(field.name.as_str().into()), field.ty));
            }
            if let Some(element) = ty.element() {
                let name = func.vars[array].name.clone();
                vars.extend((0..length).map(|_| func.add_var(name.clone(), element)));
            }
            scalars.insert(array, vars);
        }
        for block in func.block_ids() {
            for mut inst in std::mem::take(&mut func[block].insts) {
                if let Some(vars) = inst.dest.and_then(|dest| scalars.get(&dest)) {
                    let is_struct = matches!(inst.op, Op::Construct(_));
                    cx.remark(inst.span, || {
                        let what = if is_struct { "struct" } else { "array" };
                        format!("replaced this {what} by {} variables", vars.len())
                    });
                    for (position, &var) in vars.iter().enumerate() {
                        let zero = Value::zero(func.type_of(var));
                        let first = if is_struct { inst.args[position] } else { zero.into() };
                        func[block].insts.push(Inst::copy(var, first, inst.span));
                    }
                    continue;
                }
                if let Some(Cell { array, offset }) = self.cell_of(func, &inst)
                    && let Some(vars) = scalars.get(&array)
                {
                    match inst.op {
                        _ if let Some(value) = inst.stored_value() => {
                            inst = Inst::copy(vars[offset as usize], value, inst.span)
                        }
                        op if op.is_load() || op.field().is_some() => {
                            inst.rewrite(Op::Copy, &[vars[offset as usize].into()])
                        }
                        Op::Len => inst.rewrite(Op::Copy, &[Operand::int(vars.len() as i64)]),
                        // Pointers into the array, its checks and its `free` are no longer needed.
                        _ => continue,
                    }
                }
                func[block].insts.push(inst);
            }
        }
    }
}

/// Why `array` stays in memory, given that `inst` has it as the operand at `position`.
fn reason_to_keep(func: &Function, array: Var, inst: &Inst, position: usize) -> String {
    let what = if func.type_of(array).is_struct() { "struct" } else { "small array" };
    let escapes = position > 0 || matches!(inst.op, Op::Call(_) | Op::Construct(_));
    if escapes || inst.op.global().is_some() {
        format!("a {what} escapes here, so it stays in memory")
    } else {
        format!("this `{}` keeps a {what} in memory", inst.op.name())
    }
}
