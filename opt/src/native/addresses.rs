//! Address computation, with strength reduction in loops (Allen, Cocke and Kennedy, "Reduction of
//! Operator Strength", 1981).
//!
//! ```text
//!                                          p = base(a); q = base(b)
//! loop(i):  x = read(a, i + 1)             loop(i, q):  x = read_at(p + 8 * i + 8, a)
//!           y = read(b, i * n)       =>                 y = read_at(q, b)
//!           goto loop(i + 1)                            goto loop(i + 1, q + 8 * n)
//! ```
//!
//! Each unchecked access becomes one at a raw address, which is always that of the same cell. The
//! address is shaped for the processor, which adds a register, a scaled register and a constant for
//! free. So accesses whose indexes differ by a constant share all but that *displacement*.

use rustc_hash::FxHashMap;
use weir_analysis::graph::Loop;
use weir_analysis::{Definitions, Induction, Place, Polynomial, Shape, SimpleLoop};
use weir_ir::{BinOp, Block, Builder, Function, Heat, Inst, MachineOp, Operand, Type, Var};

use crate::context::{Context, PassResult};
use crate::edit::{add_induction, emit_polynomial, simplify_loops};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !super::has_unchecked_access(func) {
        return Ok(false);
    }
    simplify_loops(func, cx);
    let shape = cx.shape(func);
    let defs = Definitions::new(func);
    let loops = innermost_loops(func, &shape, &defs);

    // Step 1: choose a form for each address.
    let mut addresses = Vec::new();
    for (place, inst) in Place::insts(func, func.block_ids()) {
        if inst.op.is_unchecked_access() {
            // A loop that runs a few iterations at most does not repay a cursor.
            let around = shape.loops().innermost(place.block).and_then(|id| loops.get(&id));
            let around = around.filter(|_| func[place.block].heat < Heat::Remainder);
            let moving = around.and_then(|around| moving_address(func, around, inst));
            addresses
                .push((place.block, moving.unwrap_or_else(|| plain_address(func, &defs, inst))));
        }
    }

    // Step 2: give the loops their cursors.
    let mut cursors = FxHashMap::<Cursor, Operand>::default();
    for (_, address) in &addresses {
        if let Base::Indexed { cursor, .. } | Base::Walking { cursor } = &address.base
            && !cursors.contains_key(cursor)
        {
            let value = add_cursor(func, &loops[&cursor.of_loop].simple, cursor);
            cursors.insert(cursor.clone(), value);
        }
    }

    // Step 3: rewrite the accesses.
    for in_block in addresses.chunk_by(|(a, _), (b, _)| a == b) {
        let (block, _) = in_block[0];
        rewrite_block(func, block, in_block.iter().map(|(_, address)| address), &cursors);
    }
    Ok(true)
}

/// The address of `base`, plus a constant number of cells.
struct Address {
    base: Base,
    displacement: i64,
}

enum Base {
    /// The region's start plus this index, computed at the access.
    Plain { index: Operand },
    /// A cursor that stands still, plus an induction variable that the loop has anyway.
    Indexed { cursor: Cursor, counter: Var },
    /// A cursor that moves in each iteration.
    Walking { cursor: Cursor },
}

/// An address that is set up before a loop. Accesses with equal cursors share one register.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Cursor {
    of_loop: Loop,
    region: Operand,
    /// The cell that it starts at, and the cells that each iteration moves it.
    start: Polynomial,
    stride: Polynomial,
}

struct InnermostLoop<'a> {
    simple: SimpleLoop<'a>,
    inductions: Vec<Induction>,
}

fn innermost_loops<'a>(
    func: &Function,
    shape: &'a Shape,
    defs: &'a Definitions,
) -> FxHashMap<Loop, InnermostLoop<'a>> {
    let mut loops = FxHashMap::default();
    for id in shape.loops().loops().filter(|&id| shape.loops().is_innermost(id)) {
        if let Some(simple) = SimpleLoop::new(shape, defs, id)
            && simple.insts(func).any(|(_, inst)| inst.op.is_unchecked_access())
        {
            loops.insert(id, InnermostLoop { simple, inductions: simple.inductions(func) });
        }
    }
    loops
}

/// The address of an access that moves steadily through one region.
fn moving_address(func: &Function, around: &InnermostLoop<'_>, access: &Inst) -> Option<Address> {
    let InnermostLoop { simple, inductions } = around;
    let region = access.args[0];
    if !simple.is_invariant(region) {
        return None;
    }
    let expand = |operand: Operand| Polynomial::of(func, simple.defs, operand);
    let index = expand(access.args[1]);
    let recurrence = simple.recurrence(&index, inductions, expand)?;
    if recurrence.stride.is_zero() {
        return None;
    }
    let cursor = |start: &Polynomial, stride: Polynomial| Cursor {
        of_loop: simple.id,
        region,
        start: start.variable_part(),
        stride,
    };
    // An index that is a counter plus something fixed needs no addition of its own in the loop.
    for &Induction { var: counter, .. } in inductions {
        let rest = index.minus(&Polynomial::atom(counter.into()));
        if simple.is_fixed(&rest) {
            let base = Base::Indexed { cursor: cursor(&rest, Polynomial::default()), counter };
            return Some(Address { base, displacement: rest.constant_term() });
        }
    }
    let base = Base::Walking { cursor: cursor(&recurrence.start, recurrence.stride) };
    Some(Address { base, displacement: recurrence.start.constant_term() })
}

fn plain_address(func: &Function, defs: &Definitions, access: &Inst) -> Address {
    let index = access.args[1];
    if let Some(cells) = index.as_int() {
        return Address { base: Base::Plain { index: Operand::int(0) }, displacement: cells };
    }
    if let Some(sum) = defs.inst(func, index)
        && sum.op == BinOp::Add.into()
        && let Some(cells) = sum.args[1].as_int()
    {
        return Address { base: Base::Plain { index: sum.args[0] }, displacement: cells };
    }
    Address { base: Base::Plain { index }, displacement: 0 }
}

/// Sets the cursor up in the preheader, and gives its value within the loop.
fn add_cursor(func: &mut Function, this_loop: &SimpleLoop<'_>, cursor: &Cursor) -> Operand {
    let size = cell_size(func, cursor.region);
    let mut builder = Builder::new(func, this_loop.preheader);
    let index = emit_polynomial(&mut builder, this_loop, &cursor.start);
    let start = cell_address(&mut builder, cursor.region, index);
    if cursor.stride.is_zero() {
        return start;
    }
    let stride = emit_polynomial(&mut builder, this_loop, &cursor.stride.scaled(size));
    let param = func.add_var(None, Type::INT);
    add_induction(func, this_loop, param, start, stride);
    param.into()
}

/// `addresses` has one entry for each unchecked access of the block, in order.
fn rewrite_block<'a>(
    func: &mut Function,
    block: Block,
    mut addresses: impl Iterator<Item = &'a Address>,
    cursors: &FxHashMap<Cursor, Operand>,
) {
    for mut inst in std::mem::take(&mut func[block].insts) {
        if inst.op.is_unchecked_access()
            && let Some(address) = addresses.next()
        {
            let mut builder = Builder { func, block, span: inst.span };
            let address = emit_address(&mut builder, inst.args[0], address, cursors);
            if inst.op.is_load() {
                inst.rewrite(MachineOp::ReadAt, &[address, inst.args[0]]);
            } else {
                inst.rewrite(MachineOp::WriteAt, &[address, inst.args[2], inst.args[0]]);
            }
        }
        func[block].insts.push(inst);
    }
}

fn emit_address(
    builder: &mut Builder<'_>,
    region: Operand,
    address: &Address,
    cursors: &FxHashMap<Cursor, Operand>,
) -> Operand {
    let size = cell_size(builder.func, region);
    let base = match &address.base {
        Base::Plain { index } => cell_address(builder, region, *index),
        Base::Indexed { cursor, counter } => {
            let bytes = builder.binary(BinOp::Mul, (*counter).into(), Operand::int(size));
            builder.binary(BinOp::Add, cursors[cursor], bytes)
        }
        Base::Walking { cursor } => cursors[cursor],
    };
    builder.binary(BinOp::Add, base, Operand::int(address.displacement.wrapping_mul(size)))
}

fn cell_address(builder: &mut Builder<'_>, region: Operand, index: Operand) -> Operand {
    let start = builder.compute(MachineOp::Base, Type::INT, &[region]);
    let size = cell_size(builder.func, region);
    let bytes = builder.binary(BinOp::Mul, index, Operand::int(size));
    builder.binary(BinOp::Add, start, bytes)
}

/// In bytes.
fn cell_size(func: &Function, region: Operand) -> i64 {
    func.type_of(region).element().map_or(0, Type::size).into()
}
