//! The call graph, and what a call of each function may do.

use weir_ir::{Effects, EntityRef, FuncId, Function, Inst, Op, Program, SecondaryMap, Terminator};

use crate::graph::{DepthFirst, FlowGraph, Graph, tarjan_components};
use crate::memory::{HolderBits, Holders};

/// Who calls whom. It covers what `main` reaches, or everything if there is no `main`.
pub struct CallGraph {
    /// A synthetic entry calls the roots.
    graph: Graph<FuncId>,
    components: Vec<Vec<FuncId>>,
    /// The position of a function's component, counted from 1.
    component_of: SecondaryMap<FuncId, usize>,
    is_recursive: SecondaryMap<FuncId, bool>,
    is_root: SecondaryMap<FuncId, bool>,
}

impl CallGraph {
    pub fn new(program: &Program) -> Self {
        match program.main() {
            Some(main) => Self::from_roots(program, vec![main]),
            None => Self::from_roots(program, program.functions.keys().collect()),
        }
    }

    fn from_roots(program: &Program, roots: Vec<FuncId>) -> Self {
        let outside = FuncId::new(program.functions.len());
        let calls = program.functions.iter().flat_map(|(caller, func)| {
            func.insts().filter_map(move |inst| {
                if let Op::Call(callee) = inst.op { Some((caller, callee)) } else { None }
            })
        });
        let graph = Graph::new(
            outside.index() + 1,
            outside,
            roots.iter().map(|&root| (outside, root)).chain(calls),
        );
        let mut components = tarjan_components(&graph);
        components.reverse();
        components.pop();
        let mut component_of = SecondaryMap::new();
        let mut is_recursive = SecondaryMap::new();
        for (number, component) in (1..).zip(&components) {
            for &id in component {
                component_of[id] = number;
                is_recursive[id] = component.len() > 1 || graph.successors(id).contains(&id);
            }
        }
        let mut is_root = SecondaryMap::new();
        for root in roots {
            is_root[root] = true;
        }
        CallGraph { graph, components, component_of, is_recursive, is_root }
    }

    /// The reachable functions, callees before their callers except within a cycle.
    pub fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> + '_ {
        self.components.iter().flatten().copied()
    }

    pub fn is_reachable(&self, id: FuncId) -> bool {
        self.component_of[id] != 0
    }

    /// Whether the function can be called from outside, so that its signature must stay.
    pub fn is_root(&self, id: FuncId) -> bool {
        self.is_root[id]
    }

    pub fn is_recursive(&self, id: FuncId) -> bool {
        self.is_recursive[id]
    }

    /// Whether each of the two can lead to a call of the other.
    pub fn share_cycle(&self, a: FuncId, b: FuncId) -> bool {
        self.is_recursive[a] && self.component_of[a] == self.component_of[b]
    }

    /// The caller for each call of `id` in a reachable function.
    pub fn callers(&self, id: FuncId) -> impl Iterator<Item = FuncId> + '_ {
        self.graph.predecessors(id).iter().copied().filter(|&caller| self.is_reachable(caller))
    }
}

/// What a call of each function may do.
pub struct Summaries {
    functions: SecondaryMap<FuncId, Summary>,
    pub(crate) bits: HolderBits,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    effects: Effects,
    /// The memory on which the result may depend.
    pub(crate) seen: Holders,
    /// The memory that may be written or freed.
    pub(crate) changed: Holders,
}

impl Summary {
    const ANYTHING: Summary =
        Summary { effects: Effects::all(), seen: Holders::ALL, changed: Holders::ALL };

    fn add(&mut self, other: Summary) {
        self.effects |= other.effects;
        self.seen |= other.seen;
        self.changed |= other.changed;
    }
}

impl Summaries {
    pub fn new(program: &Program) -> Self {
        let calls = CallGraph::from_roots(program, program.functions.keys().collect());
        let mut summaries = Summaries {
            functions: SecondaryMap::new(),
            bits: HolderBits::new(&program.declarations),
        };
        for component in &calls.components {
            // Calls within the component add nothing yet, and its union makes up for that.
            let mut summary = Summary::default();
            for &id in component {
                summary.add(summaries.of_body(&program.functions[id]));
            }
            if calls.is_recursive(component[0]) {
                summary.effects |= Effects::DIVERGES;
            }
            for &id in component {
                summaries.functions[id] = summary;
            }
        }
        summaries
    }

    /// What `inst` may do, looking into the callee if it is a call.
    pub fn effects(&self, inst: &Inst) -> Effects {
        if let Op::Call(callee) = inst.op { self.functions[callee].effects } else { inst.effects() }
    }

    pub(crate) fn of(&self, callee: FuncId) -> Summary {
        self.functions[callee]
    }

    fn of_inst(&self, func: &Function, inst: &Inst) -> Summary {
        if let Op::Call(callee) = inst.op {
            return self.of(callee);
        }
        let mut summary = Summary { effects: inst.effects(), ..Summary::default() };
        if summary.effects.intersects(Effects::READS | Effects::MEASURES) {
            summary.seen = self.bits.touched_by(func, inst);
        }
        if summary.effects.intersects(Effects::CLOBBERS) {
            summary.changed = self.bits.touched_by(func, inst);
        }
        summary
    }

    fn of_body(&self, func: &Function) -> Summary {
        if func.is_external {
            return Summary::ANYTHING;
        }
        let mut summary = Summary::default();
        for inst in func.insts() {
            summary.add(self.of_inst(func, inst));
        }
        let graph = Graph::of(func);
        let walk = DepthFirst::new(&graph);
        if walk.topological_order(&graph).is_none() {
            summary.effects |= Effects::DIVERGES;
        }
        if walk.rpo().iter().any(|&block| func[block].terminator == Terminator::MissingReturn) {
            summary.effects |= Effects::TRAPS;
        }
        summary
    }
}
