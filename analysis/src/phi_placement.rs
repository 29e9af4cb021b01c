//! Where φ-functions go, as the textbooks find it (Cytron, Ferrante, Rosen, Wegman and Zadeck,
//! "Efficiently Computing Static Single Assignment Form and the Control Dependence Graph", 1991).
//!
//! An assignment needs a φ in each block of its dominance frontier. That φ is an assignment too, so
//! its block joins a worklist. The `ssa` pass finds the same blocks without building the frontiers,
//! which can be quadratic in size.

use std::collections::VecDeque;

use weir_ir::{Block, Function, SecondaryMap, Var};

use crate::{LiveRanges, Occurrences, Shape};

/// Which of the φs that the frontiers ask for are left out.
#[derive(Clone, Copy, PartialEq)]
pub enum Pruning {
    /// None are, in *minimal* SSA form.
    None,
    /// In *semi-pruned* form, those of variables that never live across the edge of a block.
    LocalVariables,
    /// In *pruned* form, those whose variable is dead at their block.
    DeadVariables,
}

/// One block has been taken from the worklist of a variable.
pub struct PlacementStep<'a> {
    pub var: Var,
    pub block: Block,
    /// The blocks of its frontier that are new for this variable: those that get a φ, and the rest.
    pub placed: &'a [Block],
    pub pruned: &'a [Block],
    pub worklist: &'a VecDeque<Block>,
}

/// For each block, those of `vars` that need a φ there and are not its parameters already.
pub fn place_phis(
    func: &Function,
    frontiers: &SecondaryMap<Block, Vec<Block>>,
    vars: &[Var],
    pruning: Pruning,
    mut watch: impl FnMut(PlacementStep<'_>),
) -> SecondaryMap<Block, Vec<Var>> {
    let shape = Shape::new(func);
    let occurrences = Occurrences::new(func);
    let mut live = LiveRanges::new(&shape, &occurrences);
    let mut phis = SecondaryMap::<Block, Vec<Var>>::new();
    // The last variable for which each block was put on the worklist, and was found in a frontier.
    let mut listed = SecondaryMap::<Block, Option<Var>>::new();
    let mut joined = SecondaryMap::<Block, Option<Var>>::new();
    for &var in vars {
        let is_local = live.live_in(var).is_empty();
        let is_wanted = |join: Block| match pruning {
            _ if func[join].params.contains(&var) => false,
            Pruning::None => true,
            Pruning::LocalVariables => !is_local,
            Pruning::DeadVariables => live.is_live_in(var, join),
        };
        let mut worklist = VecDeque::new();
        for &block in occurrences.assignments(var) {
            if shape.walk().reaches(block) && listed[block].replace(var) != Some(var) {
                worklist.push_back(block);
            }
        }
        while let Some(block) = worklist.pop_front() {
            let mut placed = Vec::new();
            let mut pruned = Vec::new();
            for &join in &frontiers[block] {
                if joined[join].replace(var) == Some(var) {
                    continue;
                }
                if is_wanted(join) {
                    phis[join].push(var);
                    placed.push(join);
                } else {
                    pruned.push(join);
                }
                if listed[join].replace(var) != Some(var) {
                    worklist.push_back(join);
                }
            }
            watch(PlacementStep {
                var,
                block,
                placed: &placed,
                pruned: &pruned,
                worklist: &worklist,
            });
        }
    }
    phis
}
