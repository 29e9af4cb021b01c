//! The four bit-vector problems, posed for code or for a graph with `gen` and `kill` attributes.

use indexmap::IndexSet;
use weir_analysis::Site;
use weir_analysis::dataflow::{
    Available, BitVector, Bits, Direction, Effect, Expression, Expressions, GenKill, Liveness,
    Meet, Reaching, Step, Stepwise, VeryBusy,
};
use weir_ir::{Block, EntityRef, Inst, Printer, SecondaryMap, Var};

use super::notation::Named;
use crate::analyze::code::Code;
use crate::analyze::request::spelling;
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
    let Some(code) = &subject.code else { return of_attributes(subject, request) };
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

/// Assignments are named `d1`, `d2` and so on, in the order of the text.
fn reaching<'a>(subject: &'a Subject<'a>, code: &Code<'_>) -> Result<Posed<'a>, String> {
    let problem = Reaching::new(code.func);
    let mut names = vec![String::new(); problem.fact_count()];
    let mut legend = Vec::new();
    let mut define = |var: Var, site: Site, place: &str, text: &str| {
        let fact = problem.definitions.get_index_of(&(var, site)).filter(|_| !code.is_ours(var));
        if let Some(fact) = fact {
            names[fact] = format!("d{}", legend.len() + 1);
            legend.push(vec![names[fact].clone(), place.to_owned(), text.to_owned()]);
        }
    };
    for (block, data) in &code.func.blocks {
        for (position, &param) in data.params.iter().enumerate() {
            define(
                param,
                Site::Param(block, position),
                subject.label(block),
                &format!("parameter {}", code.name(param)),
            );
        }
        for statement in code.statements(block) {
            for position in statement.steps {
                if let Some(dest) = data.insts.get(position).and_then(|inst| inst.dest) {
                    define(
                        dest,
                        Site::Inst(block, position),
                        subject.label(block),
                        &statement.text,
                    );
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
        code.printer.expression_with(&inst, |position| code.operand(inst.args[position]))
    };
    let names = expressions.all.iter().map(spell).collect();
    (expressions, names)
}

/// The kind only says which way facts flow, and how they meet.
fn of_attributes<'a>(subject: &'a Subject<'a>, request: &Request) -> Result<Posed<'a>, String> {
    let lists = || subject.nodes.iter().flat_map(|node| [&node.generated, &node.killed]).flatten();
    if lists().next().is_none() {
        return Err(format!(
            "`{}` is about instructions, and a bare graph has none; \
             give it a program, or attributes as in `B1 [gen=\"d1 d2\", kill=d3]`",
            spelling(request.kind)
        ));
    }
    let mentioned = subject.counted(lists().flat_map(|list| facts_in(list)));
    let mut facts: IndexSet<&str> =
        mentioned.chain(request.live_out.iter().map(String::as_str)).collect();
    subject.check_length()?;
    subject.check_size(facts.len())?;
    // This puts `d2` before `d10`.
    facts.sort_by_cached_key(|fact| {
        (fact.trim_end_matches(char::is_numeric).to_owned(), fact.len(), *fact)
    });
    let bits = |members: Vec<&str>| {
        let mut bits = Bits::empty(facts.len());
        for fact in members.into_iter().filter_map(|member| facts.get_index_of(member)) {
            bits.set(fact, true);
        }
        bits
    };
    let (direction, meet) = match request.kind {
        Kind::Live => (Direction::Backward, Meet::Union),
        Kind::Reaching => (Direction::Forward, Meet::Union),
        Kind::Available => (Direction::Forward, Meet::Intersection),
        _ => (Direction::Backward, Meet::Intersection),
    };
    let mut problem = BitVector::new(
        direction,
        meet,
        bits(request.live_out.iter().map(String::as_str).collect()),
    );
    let mut kills = SecondaryMap::with_default(Bits::empty(facts.len()));
    for &block in &subject.blocks {
        let node = &subject.nodes[block.index()];
        let [generated, killed] = [&node.generated, &node.killed]
            .map(|list| bits(facts_in(list.as_deref().unwrap_or_default())));
        let mut effect = problem.function_mut(block).effect();
        effect.kill(killed.iter());
        effect.generate(generated.iter());
        kills[block] = killed;
    }
    let shown = facts.iter().map(|&fact| fact.to_owned()).enumerate().collect();
    let names = Named::new(subject, facts.len(), shown);
    Ok(Posed { problem, names, kills: Some(kills), steps: None, legend: Vec::new() })
}

/// Splits `d1 d2`, `{d1, d2}` or `a + b, a * c`. Spaces part facts only where that leaves no operator alone.
fn facts_in(list: &str) -> Vec<&str> {
    let list = list.trim().trim_start_matches('{').trim_end_matches('}');
    let mut facts = Vec::new();
    for item in
        list.split([',', ';']).map(str::trim).filter(|&item| !matches!(item, "" | "∅" | "-"))
    {
        if item.split_whitespace().all(|word| word.contains(char::is_alphanumeric)) {
            facts.extend(item.split_whitespace());
        } else {
            facts.push(item);
        }
    }
    facts
}
