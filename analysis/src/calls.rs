//! The call graph, and what a call of each function may do.

use weir_ir::{Effects, EntityRef, FuncId, Function, Inst, Op, Program, SecondaryMap, Terminator};

use crate::graph::{DepthFirst, FlowGraph, Graph, tarjan_components};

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

/// The effects of calling each function.
pub struct Summaries(SecondaryMap<FuncId, Effects>);

impl Summaries {
    pub fn new(program: &Program) -> Self {
        let calls = CallGraph::from_roots(program, program.functions.keys().collect());
        let mut summaries = Summaries(SecondaryMap::new());
        for component in &calls.components {
            // Calls within the component add nothing yet, and its union makes up for that.
            let mut effects = component
                .iter()
                .map(|&id| summaries.of_body(&program.functions[id]))
                .collect::<Effects>();
            if calls.is_recursive(component[0]) {
                effects |= Effects::DIVERGES;
            }
            for &id in component {
                summaries.0[id] = effects;
            }
        }
        summaries
    }

    /// What `inst` may do, looking into the callee if it is a call.
    pub fn effects(&self, inst: &Inst) -> Effects {
        if let Op::Call(callee) = inst.op { self.0[callee] } else { inst.effects() }
    }

    fn of_body(&self, func: &Function) -> Effects {
        if func.is_external {
            return Effects::all();
        }
        let mut effects: Effects = func.insts().map(|inst| self.effects(inst)).collect();
        let graph = Graph::of(func);
        let walk = DepthFirst::new(&graph);
        if walk.topological_order(&graph).is_none() {
            effects |= Effects::DIVERGES;
        }
        if walk.rpo().iter().any(|&block| func[block].terminator == Terminator::MissingReturn) {
            effects |= Effects::TRAPS;
        }
        effects
    }
}
