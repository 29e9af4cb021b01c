//! What can be asked of `weir analyze`, and which choices go together.

use clap::ValueEnum;

/// The question that a report answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Kind {
    /// The flow graph
    Cfg,
    /// The depth-first walk, its orders and the classes of arcs
    Dfs,
    /// Strongly connected components
    Scc,
    /// Dominators and their frontiers
    Dom,
    /// Postdominators and control dependence
    Postdom,
    /// Intervals, the derived sequence and the nesting tree
    Intervals,
    /// Reducibility, with the steps or a witness
    Reducibility,
    /// The loop forest and the loop-connectedness number
    Loops,
    /// Live variables
    Live,
    /// Reaching definitions
    Reaching,
    /// Available expressions
    Available,
    /// Very busy expressions
    Busy,
    /// Constant variables
    Const,
    /// Local value numbering
    Lvn,
    /// Superlocal value numbering
    Svn,
    /// SSA form, in φ notation
    Ssa,
}

/// A way to answer, for the kinds that have several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Algorithm {
    /// For scc and reducibility
    Tarjan,
    /// For scc
    #[value(alias = "kosaraju")]
    KosarajuSharir,
    /// For dom and postdom
    SemiNca,
    /// For dom and postdom: round-robin data flow
    #[value(alias = "round-robin")]
    Iterative,
    /// For dom and postdom: data flow with a worklist
    Worklist,
    /// For reducibility: the end of the derived sequence
    #[value(alias = "intervals")]
    LimitGraph,
    /// For reducibility
    #[value(alias = "t1-t2")]
    T1t2,
    /// For reducibility: back arcs against dominators
    #[value(alias = "dominators")]
    BackArcs,
    /// For reducibility: collapsing the kernels of intervals
    Kernels,
    /// For ssa: a φ wherever assignments meet
    Minimal,
    /// For ssa: no φ for a variable that never lives across blocks
    SemiPruned,
    /// For ssa: a φ only where its variable is live
    Pruned,
}

/// A way to solve a data-flow problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Solver {
    /// Round-robin passes over all blocks
    #[value(alias = "round-robin")]
    Iterative,
    /// Revisits a block when its input changes
    Worklist,
    /// Elimination over intervals
    AllenCocke,
    /// Elimination over reachunder sets
    SchwartzSharir,
    /// The meet over all paths
    Paths,
}

/// The order in which an iterative solver visits blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// Reverse postorder
    #[value(help = None)]
    Rpo,
    /// The order of the text
    #[value(help = None)]
    Source,
    /// Postorder
    #[value(help = None)]
    Postorder,
}

/// What an iterative solver assumes of every block at first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Initial {
    /// The identity of the meet, which leads to the best solution
    Top,
    /// The other extreme, to see what goes wrong
    Bottom,
}

/// A question, and how to answer it. A choice that is `None` is left to the kind.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// What is asked.
    pub kind: Kind,
    /// The algorithm, for a question about the graph.
    pub algorithm: Option<Algorithm>,
    /// The solver, for a data-flow problem.
    pub solver: Option<Solver>,
    /// The order of an iterative solver.
    pub order: Option<Order>,
    /// Where an iterative solver starts. From the bottom, it always shows its steps.
    pub initial: Initial,
    /// The variables that are live where the function ends.
    pub live_out: Vec<String>,
    /// Whether to walk the whole graph, and not only what the entry reaches.
    pub forest: bool,
    /// Whether to turn every arc around, and enter at the exit.
    pub reverse: bool,
    /// Whether to show the working.
    pub trace: bool,
    /// Whether to show sets as bit vectors.
    pub bits: bool,
    /// Whether to show the facts at each instruction.
    pub instructions: bool,
    /// Whether pictures are wanted.
    pub draws: bool,
}

/// An option's value as it is typed.
pub(super) fn spelling(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl Kind {
    fn algorithms(self) -> &'static [Algorithm] {
        match self {
            Kind::Scc => &[Algorithm::Tarjan, Algorithm::KosarajuSharir],
            Kind::Dom | Kind::Postdom => {
                &[Algorithm::SemiNca, Algorithm::Iterative, Algorithm::Worklist]
            }
            Kind::Reducibility => &[
                Algorithm::LimitGraph,
                Algorithm::T1t2,
                Algorithm::BackArcs,
                Algorithm::Tarjan,
                Algorithm::Kernels,
            ],
            Kind::Ssa => &[Algorithm::Minimal, Algorithm::SemiPruned, Algorithm::Pruned],
            _ => &[],
        }
    }

    fn is_data_flow(self) -> bool {
        self.has_bit_vectors() || self == Kind::Const
    }

    fn has_bit_vectors(self) -> bool {
        matches!(self, Kind::Live | Kind::Reaching | Kind::Available | Kind::Busy)
    }

    /// Whether the answer depends on the flow graph alone.
    fn is_about_graph(self) -> bool {
        !self.is_data_flow() && !matches!(self, Kind::Lvn | Kind::Svn | Kind::Ssa)
    }
}

impl Request {
    /// The plain answer, by the default algorithm.
    pub fn new(kind: Kind) -> Request {
        Request {
            kind,
            algorithm: None,
            solver: None,
            order: None,
            initial: Initial::Top,
            live_out: Vec::new(),
            forest: false,
            reverse: false,
            trace: false,
            bits: false,
            instructions: false,
            draws: false,
        }
    }

    /// Says why the options do not go together, if they do not.
    pub fn validate(&self) -> Result<(), String> {
        let kind = spelling(self.kind);
        let algorithms = self.kind.algorithms();
        let is_solved = self.kind.is_data_flow() || self.kind == Kind::Dom;
        let is_elimination =
            matches!(self.solver, Some(Solver::AllenCocke | Solver::SchwartzSharir));
        let tunes_solver = self.solver.is_some() || self.order.is_some();
        let has_no_order = is_elimination || self.solver == Some(Solver::Paths);
        Err(match self.algorithm {
            Some(_) if self.kind.is_data_flow() => format!(
                "`{kind}` is a data-flow problem, so it takes `--solver` in place of `--algorithm`"
            ),
            Some(_) if algorithms.is_empty() => format!("`{kind}` has only one algorithm"),
            Some(algorithm) if !algorithms.contains(&algorithm) => {
                let known: Vec<String> = algorithms.iter().copied().map(spelling).collect();
                format!("the algorithms for `{kind}` are {}", known.join(", "))
            }
            Some(Algorithm::SemiNca) if self.trace || tunes_solver => {
                "semi-nca is not a data-flow solver, so it has no passes to trace or order".into()
            }
            _ if !is_solved && tunes_solver => {
                format!("`{kind}` is not a data-flow problem, so it has no solver and no order")
            }
            _ if self.instructions && !self.kind.is_data_flow() => {
                format!("`{kind}` has no facts at instructions")
            }
            _ if self.kind == Kind::Const && is_elimination => {
                "`const` is not a bit-vector problem: elimination composes gen and kill sets, \
                 and it has none. Use `iterative`, `worklist` or `paths`"
                    .into()
            }
            _ if self.order.is_some() && has_no_order => {
                "only `iterative` and `worklist` visit blocks in an order".into()
            }
            _ => return self.validate_views(),
        })
    }

    fn validate_views(&self) -> Result<(), String> {
        let kind = spelling(self.kind);
        let is_round_robin = matches!(self.solver, None | Some(Solver::Iterative))
            && matches!(self.algorithm, None | Some(Algorithm::Iterative));
        let has_sets = self.kind.has_bit_vectors() || self.kind == Kind::Dom;
        if self.forest && !matches!(self.kind, Kind::Dfs | Kind::Scc) {
            Err(format!("`{kind}` needs one entry; `--forest` is for `dfs` and `scc`"))
        } else if self.reverse && !self.kind.is_about_graph() {
            Err(format!("`{kind}` is about instructions, so it has no `--reverse`"))
        } else if self.bits && !self.kind.has_bit_vectors() {
            Err("`--bits` is for `live`, `reaching`, `available` and `busy`".into())
        } else if self.initial == Initial::Bottom && !(has_sets && is_round_robin) {
            Err("`--initial bottom` is for round-robin iteration on sets, as in `dom` or `available`".into())
        } else {
            Ok(())
        }
    }
}
