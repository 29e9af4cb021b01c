//! Register allocation by linear scan (Poletto and Sarkar, "Linear Scan Register Allocation",
//! 1999).
//!
//! The body is straight-line code, so each virtual register is live over one interval: from the
//! first instruction that names it to the last. A scan hands out a real register where an interval
//! starts, and takes it back where it ends. The invariants and the parameters are live throughout.
//!
//! If the registers run out, an invariant gives up its own. It is still in the frame, so nothing
//! has to be stored. It is *rematerialized*: loaded again for each instruction that needs it.

use cranelift_entity::SecondaryMap;

use super::machine::{Carried, Class, Instruction, LoopCode, Virtual};

/// The general registers that a kernel can use. The others hold the stack and the frame.
pub(super) const GENERAL_REGISTERS: usize = 14;

/// For each virtual register, the number of a real one in its class.
pub(super) type Assignment = SecondaryMap<Virtual, usize>;

/// Gives nothing if the loop needs too many registers even without its invariants.
pub(super) fn allocate(code: &mut LoopCode) -> Option<Assignment> {
    loop {
        match scan(code) {
            Ok(assignment) => return Some(assignment),
            Err(scarce) => rematerialize_one(code, scarce)?,
        }
    }
}

/// The real registers that hold nothing.
struct Free {
    general: Vec<usize>,
    vector: Vec<usize>,
}

impl Free {
    fn of(&mut self, class: Class) -> &mut Vec<usize> {
        if class == Class::General { &mut self.general } else { &mut self.vector }
    }

    fn take(&mut self, class: Class) -> Result<usize, Class> {
        self.of(class).pop().ok_or(class)
    }
}

/// Fails with the class that has run out.
fn scan(code: &LoopCode) -> Result<Assignment, Class> {
    let vector_registers = code.extension.choose(16, 32);
    let mut free = Free {
        general: (0..GENERAL_REGISTERS).rev().collect(),
        vector: (0..vector_registers).rev().collect(),
    };
    let mut assignment = Assignment::new();
    let mut is_assigned = SecondaryMap::<Virtual, bool>::new();
    // The registers that never go back to the free ones.
    let mut is_kept = SecondaryMap::<Virtual, bool>::new();
    let loads = code.carried.iter().map(|carried| &carried.load).chain(&code.invariants);
    for register in loads.filter_map(|load| load.result) {
        assignment[register] = free.take(code.classes[register])?;
        is_assigned[register] = true;
        is_kept[register] = true;
    }

    let ends = interval_ends(code);
    for (position, instruction) in code.body.iter().enumerate() {
        // An instruction reads before it writes, so its result can take an operand's place.
        for register in instruction.registers() {
            let number = assignment[register];
            let list = free.of(code.classes[register]);
            let is_done = is_assigned[register] && !is_kept[register] && ends[register] == position;
            if is_done && !list.contains(&number) {
                list.push(number);
            }
        }
        let Some(result) = instruction.result.filter(|&result| !is_assigned[result]) else {
            continue;
        };
        // Coalescing: the next value of a parameter that is no longer needed goes straight there.
        // Nothing needs the old one after the body, since `select.rs` has such reads use a copy.
        let heir_of =
            |carried: &&Carried| carried.next == result && ends[carried.param] <= position;
        assignment[result] = match code.carried.iter().find(heir_of) {
            Some(carried) => assignment[carried.param],
            None => free.take(code.classes[result])?,
        };
        is_assigned[result] = true;
    }
    Ok(assignment)
}

/// The position of the last instruction that names each register. What is read after the body ends
/// beyond it.
fn interval_ends(code: &LoopCode) -> SecondaryMap<Virtual, usize> {
    let mut ends = SecondaryMap::new();
    for (position, instruction) in code.body.iter().enumerate() {
        for register in instruction.registers() {
            ends[register] = position;
        }
    }
    let nexts = code.carried.iter().map(|carried| carried.next);
    for register in code.outputs.iter().flat_map(Instruction::registers).chain(nexts) {
        ends[register] = code.body.len();
    }
    ends
}

/// Takes the least used invariant of `class` out of its register, if there is any.
fn rematerialize_one(code: &mut LoopCode, class: Class) -> Option<()> {
    let mut uses = SecondaryMap::<Virtual, usize>::new();
    for register in code.body.iter().flat_map(Instruction::registers) {
        uses[register] += 1;
    }
    let ends = interval_ends(code);
    let invariants = code.invariants.iter().filter_map(|load| load.result);
    let victim = invariants
        .filter(|&register| code.classes[register] == class && ends[register] < code.body.len())
        .min_by_key(|&register| uses[register])?;
    let position = code.invariants.iter().position(|load| load.result == Some(victim))?;
    let load = code.invariants.remove(position);

    for mut instruction in std::mem::take(&mut code.body) {
        if instruction.registers().contains(&victim) {
            let fresh = code.classes.push(class);
            code.body.push(Instruction::new(load.code, fresh, &load.args[1..]));
            for register in instruction.registers_mut() {
                if *register == victim {
                    *register = fresh;
                }
            }
        }
        code.body.push(instruction);
    }
    Some(())
}
