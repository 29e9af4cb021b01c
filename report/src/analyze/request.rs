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

/// A question, and how to answer it. A choice that is `None` is left to the kind.
#[derive(Clone, Copy, Debug)]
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
    /// Whether to show the solver's steps.
    pub trace: bool,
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
            Kind::Reducibility => {
                &[Algorithm::LimitGraph, Algorithm::T1t2, Algorithm::BackArcs, Algorithm::Tarjan]
            }
            _ => &[],
        }
    }

    fn is_about_code(self) -> bool {
        matches!(self, Kind::Live | Kind::Reaching | Kind::Available | Kind::Busy | Kind::Const)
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
            trace: false,
            instructions: false,
            draws: false,
        }
    }

    /// Says why the options do not go together, if they do not.
    pub fn validate(&self) -> Result<(), String> {
        let kind = spelling(self.kind);
        let algorithms = self.kind.algorithms();
        let is_solved = self.kind.is_about_code() || self.kind == Kind::Dom;
        let is_elimination =
            matches!(self.solver, Some(Solver::AllenCocke | Solver::SchwartzSharir));
        let tunes_solver = self.solver.is_some() || self.order.is_some();
        let has_no_order = is_elimination || self.solver == Some(Solver::Paths);
        Err(match self.algorithm {
            Some(_) if self.kind.is_about_code() => format!(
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
            _ if self.instructions && !self.kind.is_about_code() => {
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
            _ => return Ok(()),
        })
    }
}
