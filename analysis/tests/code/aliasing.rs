//! Pointers that are said to differ never meet, and a private region never reaches a callee.

use std::collections::BTreeSet;

use fastrand::Rng;
use weir_analysis::{Extent, Families, ModRef, Origins, Summaries};
use weir_ir::{Op, SecondaryMap, Var};

use crate::machine::Machine;
use crate::{pick, read};

const BLOCKS: usize = 4;

/// Pointers move through copies, cells, calls and edges, in a tangle of blocks that is not in SSA
/// form. The bits of `path` decide the branches.
fn pointer_traffic(rng: &mut Rng) -> String {
    let mut text = "fn f(p0: [int], p1: [int], rows: [[int]], path: int) {\n".to_owned();
    text += pick(rng, &["", "restrict(p0, p1)\n"]);
    text += "p2 = new(1); p3 = new(1); p4 = null([int]); goto b0(p4)\n";
    for block in 0..BLOCKS {
        text += &format!("b{block}(q{block}: [int]):\n");
        let pointer = |rng: &mut Rng| match rng.usize(..6) {
            5 => format!("q{block}"),
            number => format!("p{number}"),
        };
        for _ in 0..rng.usize(..3) {
            let (a, b) = (pointer(rng), pointer(rng));
            text += &match rng.u8(..7) {
                0 => format!("{a} = {b}\n"),
                1 => format!("{a} = {b} + 1\n"),
                2 => format!("{a} = new(1)\n"),
                3 => format!("rows[0] = {a}\n"),
                4 => format!("{a} = rows[0]\n"),
                5 => format!("{a} = call g({b})\n"),
                _ => format!("{a}[0] = 1\n"),
            };
        }
        let mut edge = || format!("b{}({})", rng.usize(..BLOCKS), pointer(rng));
        text += &format!(
            "bit = path & 1; path = path >> 1; if bit == 0 goto {} else {}\n",
            edge(),
            edge()
        );
    }
    text.replace("p2 = new", "p2: [int] = new").replace("p3 = new", "p3: [int] = new")
        + "}\nfn g(p: [int]) -> [int] { p[0] = 1; return p }"
}

#[test]
fn pointers_of_different_origins_never_share_a_region() {
    let (mut apart, mut private) = (0, 0);
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let text = pointer_traffic(rng);
        let program = read(&text);
        let func = program.functions.values().next().unwrap();
        let (origins, summaries) = (Origins::new(func), Summaries::new(&program));
        let mod_ref = ModRef::new(func, &summaries);
        let pointers: Vec<Var> =
            func.vars.keys().filter(|&var| func.type_of(var).is_pointer()).collect();

        // Two arguments may be one region, unless the function checks that they are not.
        let second = if text.contains("restrict") { 2 } else { rng.i64(1..=2) };
        let mut machine = Machine::new(func, &[1, second, 3, rng.i64(..)]);
        let mut held = SecondaryMap::<Var, BTreeSet<i64>>::new();
        let mut written = Vec::new();
        machine.run(func, 30, |place, machine| {
            for &var in pointers.iter().filter(|&&var| machine.value(var) != 0) {
                held[var].insert(machine.value(var));
            }
            if let Some(inst) = func[place.block].insts.get(place.index)
                && matches!(inst.op, Op::Store | Op::Call(_))
            {
                written.push((inst, machine.value(inst.args[0])));
            }
        });

        let (families, id) = (Families::new(&program), program.functions.keys().next().unwrap());
        for &a in &pointers {
            // Only calls can make one family of two parameters, and nothing calls this function.
            for &b in pointers
                .iter()
                .filter(|&&b| second == 2 && families.of(id, a) != families.of(id, b))
            {
                assert!(held[a].is_disjoint(&held[b]), "{a} and {b} in\n{text}");
            }
            let extent = mod_ref.regions(func, a.into());
            for &b in
                pointers.iter().filter(|&&b| !origins.may_share_region(func, a.into(), b.into()))
            {
                assert!(held[a].is_disjoint(&held[b]), "{a} and {b} in\n{text}");
                apart += usize::from(
                    func.type_of(a) == func.type_of(b)
                        && !held[a].is_empty()
                        && !held[b].is_empty(),
                );
            }
            if !mod_ref.may_overlap(extent, Extent::SHARED) {
                assert!(
                    machine.shown.iter().all(|region| !held[a].contains(region)),
                    "{a} in\n{text}"
                );
                private += 1;
            }
            for (inst, _) in written.iter().filter(|(_, region)| held[a].contains(region)) {
                assert!(!mod_ref.effects_on(func, inst, extent).is_empty(), "{inst:?} in\n{text}");
            }
        }
    }
    assert!(apart > 3000 && private > 200, "{apart} {private}");
}
