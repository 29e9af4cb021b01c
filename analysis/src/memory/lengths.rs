//! The lengths of permanent arrays, followed across calls (after Callahan, Cooper, Kennedy and
//! Torczon, "Interprocedural Constant Propagation", 1986).
//!
//! ```text
//! fn make(k) { return new(k) }           The result is as long as the argument.
//! fn walk(a, n) { .. walk(a, n) .. }     In every call of this, a is as long as n.
//! fn main(m) { walk(make(m), m) }
//! ```
//!
//! Such an array keeps the length that it was made with. One sweep up the call graph finds what
//! each function returns, and one sweep down finds what it is given.

use weir_ir::{Block, FuncId, Function, Inst, Op, Operand, Program, SecondaryMap, Terminator, Var};

use crate::calls::CallGraph;
use crate::graph::{DepthFirst, FlowGraph, Graph};

/// A function with more parameters than this is taken to be given anything.
const MOST_PARAMS: usize = 32;

/// For each pointer of a function in SSA form, an operand that holds its length, if one is known.
pub type Lengths = SecondaryMap<Var, Option<Operand>>;

/// A length as a function's callers see it.
#[derive(Clone, Copy, PartialEq)]
enum Outer {
    Constant(i64),
    Argument(usize),
}

impl Outer {
    fn among(self, args: &[Operand]) -> Operand {
        match self {
            Outer::Constant(length) => Operand::int(length),
            Outer::Argument(position) => args[position],
        }
    }

    /// All the ways to say `length` in terms of `args`.
    fn spellings(length: Operand, args: &[Operand]) -> impl Iterator<Item = Outer> {
        let positions = (0..args.len()).filter(move |&position| args[position] == length);
        length.as_int().map(Outer::Constant).into_iter().chain(positions.map(Outer::Argument))
    }
}

/// For each parameter, the lengths that it has had in all the calls so far.
type Given = Vec<Vec<Outer>>;

/// The lengths in each function that `main` reaches.
pub fn lengths(program: &Program) -> SecondaryMap<FuncId, Lengths> {
    let calls = CallGraph::new(program);
    let mut finder = Finder { program, results: SecondaryMap::new() };
    for id in calls.bottom_up() {
        finder.results[id] = finder.result_of(&program.functions[id]);
    }
    let mut given = SecondaryMap::<FuncId, Option<Given>>::new();
    let mut all = SecondaryMap::<FuncId, Lengths>::new();
    for id in calls.bottom_up().rev() {
        let func = &program.functions[id];
        let has_unseen_calls = calls.is_root(id)
            || calls.callers(id).any(|caller| caller != id && calls.share_cycle(caller, id));
        let mut assumed = given[id].take().filter(|_| !has_unseen_calls).unwrap_or_default();
        // What is assumed of the parameters must hold in the function's calls of itself too.
        loop {
            all[id] = finder.within(func, &assumed);
            let before = assumed.clone();
            for call in func.insts().filter(|inst| inst.op == Op::Call(id)) {
                keep_common(&mut assumed, &given_by(call, &all[id]));
            }
            if assumed == before {
                break;
            }
        }
        for call in func.insts() {
            if let Op::Call(callee) = call.op {
                let now = given_by(call, &all[id]);
                keep_common(given[callee].get_or_insert_with(|| now.clone()), &now);
            }
        }
    }
    all
}

fn length_of(lengths: &Lengths, pointer: Operand) -> Option<Operand> {
    lengths[pointer.var()?]
}

fn given_by(call: &Inst, lengths: &Lengths) -> Given {
    let spell = |&arg: &Operand| {
        let length = length_of(lengths, arg).filter(|_| call.args.len() <= MOST_PARAMS);
        length.into_iter().flat_map(|length| Outer::spellings(length, &call.args)).collect()
    };
    call.args.iter().map(spell).collect()
}

fn keep_common(so_far: &mut Given, now: &Given) {
    for (so_far, now) in so_far.iter_mut().zip(now) {
        so_far.retain(|length| now.contains(length));
    }
}

struct Finder<'a> {
    program: &'a Program,
    results: SecondaryMap<FuncId, Option<Outer>>,
}

impl Finder<'_> {
    fn result_of(&self, func: &Function) -> Option<Outer> {
        func.result.filter(|ty| ty.is_permanent())?;
        let lengths = self.within(func, &Given::new());
        let mut returned = func.blocks.values().filter_map(|data| match data.terminator {
            Terminator::Return(value) => Some(length_of(&lengths, value?)),
            _ => None,
        });
        let length = returned.next()??;
        let params: Vec<Operand> = func.params.iter().copied().map(Operand::Var).collect();
        Outer::spellings(length, &params)
            .next()
            .filter(|_| returned.all(|other| other == Some(length)))
    }

    /// In reverse postorder, so a pointer that goes round a loop is given up on.
    fn within(&self, func: &Function, given: &Given) -> Lengths {
        let mut lengths = Lengths::new();
        if !func.vars.values().any(|var| var.ty.is_permanent()) {
            return lengths;
        }
        let params: Vec<Operand> = func.params.iter().copied().map(Operand::Var).collect();
        for (&param, spellings) in func.params.iter().zip(given) {
            lengths[param] = spellings.first().map(|length| length.among(&params));
        }
        let graph = Graph::of(func);
        for &block in DepthFirst::new(&graph).rpo() {
            for (position, &param) in func[block].params.iter().enumerate() {
                if func.type_of(param).is_permanent() {
                    lengths[param] = common_length(func, &graph, &lengths, block, position);
                }
            }
            for inst in &func[block].insts {
                if let Some(dest) = inst.dest.filter(|&dest| func.type_of(dest).is_permanent()) {
                    lengths[dest] = match inst.op {
                        Op::New | Op::Alloc => Some(inst.args[0]),
                        Op::Table(table) => Some(Operand::int(self.program[table].len() as i64)),
                        Op::Copy => length_of(&lengths, inst.args[0]),
                        Op::Call(callee) => {
                            self.results[callee].map(|length| length.among(&inst.args))
                        }
                        _ => None,
                    };
                }
            }
        }
        lengths
    }
}

/// The length of a block's parameter, if all its arguments have the same.
fn common_length(
    func: &Function,
    graph: &Graph,
    lengths: &Lengths,
    block: Block,
    position: usize,
) -> Option<Operand> {
    let edges = graph.predecessors(block).iter().flat_map(|&from| func[from].terminator.edges());
    let mut all =
        edges.filter(|edge| edge.to == block).map(|edge| length_of(lengths, edge.args[position]));
    let first = all.next()??;
    all.all(|other| other == Some(first)).then_some(first)
}
