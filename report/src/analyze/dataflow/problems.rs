//! The four bit-vector problems, posed for code or for a graph with `gen` and `kill` attributes.

use rustc_hash::FxHashSet;
use weir_analysis::Site;
use weir_analysis::dataflow::{
    Available, BitVector, Bits, Direction, Effect, Expression, Expressions, GenKill, Liveness,
    Meet, Reaching, Step, Stepwise, VeryBusy,
};
use weir_ir::{Block, Inst, Printer, SecondaryMap, Var};

use super::attributes;
use super::notation::Named;
use crate::analyze::code::{Code, Statement};
use crate::analyze::{Audience, Kind, Request, Subject};

/// A problem that is ready for any solver.
pub(super) struct Posed<'a> {
    pub(super) problem: BitVector,
    pub(super) names: Named<'a>,
    /// Each block's kill set, where it is more than what is killed and not generated again.
    pub(super) kills: Option<SecondaryMap<Block, Bits>>,
    /// Carries facts through single instructions, if there is code.
    pub(super) steps: Option<Box<dyn Stepwise<Bits> + 'a>>,
    /// Rows that say what the names of facts stand for.
    pub(super) legend: Vec<Vec<String>>,
}

impl Posed<'_> {
    pub(super) fn kill(&self, block: Block) -> Bits {
        match &self.kills {
            Some(kills) => kills[block].clone(),
            None => self.problem.function(block).killed(),
        }
    }
}

pub(super) fn pose<'a>(subject: &'a Subject<'a>, request: &Request) -> Result<Posed<'a>, String> {
    let Some(code) = &subject.code else { return attributes::pose(subject, request) };
    match request.kind {
        Kind::Live => live(subject, code, &request.live_out),
        Kind::Reaching => reaching(subject, code),
        Kind::Available => {
            let (expressions, names) = expressions(subject, code);
            of_code(subject, code, Available(expressions), names)
        }
        _ => {
            let (expressions, names) = expressions(subject, code);
            of_code(subject, code, VeryBusy(expressions), names)
        }
    }
}

fn of_code<'a>(
    subject: &'a Subject<'a>,
    code: &Code<'_>,
    problem: impl GenKill + 'a,
    names: Vec<String>,
) -> Result<Posed<'a>, String> {
    subject.check_size(problem.fact_count())?;
    let mut shown: Vec<(usize, String)> =
        names.into_iter().enumerate().filter(|(_, name)| !name.is_empty()).collect();
    if subject.audience == Audience::Programs {
        for (fact, name) in &mut shown {
            *name = problem.spell(*fact, &code.printer);
        }
        shown.sort_by(|(_, a), (_, b)| a.cmp(b));
    }
    Ok(Posed {
        problem: BitVector::of(code.func, &problem),
        names: Named::new(subject, problem.fact_count(), shown),
        kills: None,
        steps: Some(Box::new(problem)),
        legend: Vec::new(),
    })
}

/// Liveness, with some variables live where the function ends.
struct LiveAtEnd {
    liveness: Liveness,
    at_end: Vec<usize>,
}

impl GenKill for LiveAtEnd {
    const DIRECTION: Direction = Liveness::DIRECTION;
    const MEET: Meet = Liveness::MEET;

    fn fact_count(&self) -> usize {
        self.liveness.fact_count()
    }

    fn boundary(&self, effect: &mut Effect<'_>) {
        effect.generate(self.at_end.iter().copied());
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        self.liveness.transfer(step, effect);
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        self.liveness.spell(fact, printer)
    }
}

/// As in lectures, a block kills every variable that it assigns, even one that it reads first.
fn live<'a>(
    subject: &'a Subject<'a>,
    code: &Code<'_>,
    live_out: &[String],
) -> Result<Posed<'a>, String> {
    let mut vars: Vec<Var> = code.func.vars.keys().filter(|&var| !code.is_ours(var)).collect();
    vars.sort_by_key(|&var| code.name(var));
    let names: Vec<String> = vars.iter().map(|&var| code.name(var).to_owned()).collect();
    let at_end = (0..names.len()).filter(|&fact| live_out.contains(&names[fact])).collect();
    let liveness = Liveness { vars: vars.into_iter().collect() };

    subject.check_size(names.len())?;
    let mut kills = SecondaryMap::with_default(Bits::empty(names.len()));
    for &block in &subject.blocks {
        for fact in code.func[block].defs().filter_map(|var| liveness.vars.get_index_of(&var)) {
            kills[block].set(fact, true);
        }
    }
    Ok(Posed {
        kills: Some(kills),
        ..of_code(subject, code, LiveAtEnd { liveness, at_end }, names)?
    })
}

/// Assignments are named `d1`, `d2` and so on in the order of the text, unless the text names them.
fn reaching<'a>(subject: &'a Subject<'a>, code: &Code<'_>) -> Result<Posed<'a>, String> {
    let problem = Reaching::new(code.func);
    let statements: SecondaryMap<Block, Vec<Statement>> =
        code.func.block_ids().map(|block| (block, code.statements(block))).collect();
    let given: FxHashSet<&str> =
        statements.values().flatten().filter_map(|statement| code.name_of(statement)).collect();
    let mut unused =
        (1..).map(|number| format!("d{number}")).filter(|name| !given.contains(name.as_str()));
    let mut names = vec![String::new(); problem.fact_count()];
    let mut legend = Vec::new();
    for (block, data) in &code.func.blocks {
        let mut define = |var: Var, site: Site, name: Option<&str>, text: &str| {
            let Some(fact) = problem.definitions.get_index_of(&(var, site)) else { return };
            names[fact] = name.map(str::to_owned).or_else(|| unused.next()).unwrap_or_default();
            let place = subject.label(block).to_owned();
            legend.push(vec![names[fact].clone(), place, text.to_owned()]);
        };
        for (position, &param) in data.params.iter().enumerate() {
            let text = format!("parameter {}", code.name(param));
            define(param, Site::Param(block, position), None, &text);
        }
        for statement in &statements[block] {
            // Of the assignments in `read a, b`, the first takes the statement's name.
            let mut name = code.name_of(statement);
            for position in statement.steps.clone() {
                let dest = data.insts.get(position).and_then(|inst| inst.dest);
                if let Some(dest) = dest.filter(|&dest| !code.is_ours(dest)) {
                    define(dest, Site::Inst(block, position), name.take(), &statement.text);
                }
            }
        }
    }
    // Nothing in a fragment defines its inputs.
    for (fact, _) in code.func.params.iter().enumerate().filter(|_| !code.is_fragment) {
        names[fact] = problem.spell(fact, &code.printer);
    }
    Ok(Posed { legend, ..of_code(subject, code, problem, names)? })
}

/// The expressions in the order of the text, and how each is written.
fn expressions(subject: &Subject<'_>, code: &Code<'_>) -> (Expressions, Vec<String>) {
    // What only dead code mentions is no fact, not even where the answer is "all of them". Nor is
    // an expression on a temporary of ours.
    let insts = subject.blocks.iter().flat_map(|&block| &code.func[block].insts);
    let own = insts.filter(|inst| !inst.args.iter().any(|&arg| code.is_ours(arg)));
    let expressions: Expressions = own.filter_map(Expression::of).collect();
    let spell = |expression: &Expression| {
        let inst = Inst::new(expression.op, None, &expression.args, code.func.span);
        code.expression_with(&inst, |position| code.operand(inst.args[position]))
    };
    let names = expressions.all.iter().map(spell).collect();
    (expressions, names)
}
