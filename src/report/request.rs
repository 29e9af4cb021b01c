//! What can be asked of `weir analyze`, and which choices go together.

use clap::ValueEnum;

use super::{Report, Subject, dataflow, dominance, intervals, reducibility, structure};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Kind {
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Algorithm {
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Solver {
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Order {
    Rpo,
    Source,
    Postorder,
}

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) kind: Kind,
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) solver: Option<Solver>,
    pub(crate) order: Option<Order>,
    pub(crate) trace: bool,
    pub(crate) instructions: bool,
    /// Whether pictures are wanted.
    pub(crate) draws: bool,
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
    /// Says why the options do not go together, if they do not.
    pub(crate) fn validate(&self) -> Result<(), String> {
        let (kind, algorithms) = (spelling(self.kind), self.kind.algorithms());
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

    pub(crate) fn answer(&self, subject: &Subject<'_>) -> Result<Report, String> {
        let mut report = Report::new(subject);
        match self.kind {
            Kind::Cfg => structure::cfg(subject, &mut report),
            Kind::Dfs => structure::dfs(subject, &mut report),
            Kind::Scc => structure::scc(subject, self.algorithm, &mut report),
            Kind::Loops => structure::loops(subject, &mut report),
            Kind::Dom => dominance::dom(subject, self, &mut report)?,
            Kind::Postdom => dominance::postdom(subject, self.algorithm, &mut report)?,
            Kind::Intervals => intervals::intervals(subject, self.draws, &mut report)?,
            Kind::Reducibility => reducibility::reducibility(subject, self.algorithm, &mut report)?,
            _ => dataflow::answer(subject, self, &mut report)?,
        }
        subject.check_length().map(|()| report)
    }
}
