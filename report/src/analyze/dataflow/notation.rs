//! How the facts of a data-flow problem are written.

use weir_analysis::dataflow::{Bits, Constants};
use weir_ir::{SecondaryMap, Var};

use crate::analyze::code::Code;
use crate::analyze::{Audience, Subject, set};

pub(super) trait Notation<F> {
    /// The members of a fact, in order. The top of `const` has none.
    fn members(&self, fact: &F) -> Vec<String>;

    /// A fact in the answer.
    fn cell(&self, fact: &F) -> String {
        set(self.members(fact))
    }

    /// A fact in the working, where every value of the lattice must be told from the others.
    fn working_cell(&self, fact: &F) -> String {
        self.cell(fact)
    }
}

/// The facts of a bit-vector problem, by name. A fact that has no name is not shown.
pub(super) struct Named<'a> {
    subject: &'a Subject<'a>,
    /// The facts that are shown, in the order in which they are listed.
    shown: Vec<(usize, String)>,
    /// Each fact's position in `shown`.
    ranks: Vec<Option<usize>>,
    pub(super) as_bits: bool,
}

impl<'a> Named<'a> {
    pub(super) fn new(subject: &'a Subject<'a>, count: usize, shown: Vec<(usize, String)>) -> Self {
        let mut ranks = vec![None; count];
        for (rank, &(fact, _)) in shown.iter().enumerate() {
            ranks[fact] = Some(rank);
        }
        Named { subject, shown, ranks, as_bits: false }
    }

    /// One digit for each fact, the first on the left.
    pub(super) fn bits(&self, bits: &Bits) -> String {
        let digit = |&(fact, _): &(usize, String)| if bits.contains(fact) { '1' } else { '0' };
        let digits: String = self.subject.counted(&self.shown).map(digit).collect();
        if digits.is_empty() { "-".to_owned() } else { digits }
    }

    /// Says which digit is which.
    pub(super) fn key(&self) -> String {
        let names: Vec<&str> = self.shown.iter().map(|(_, name)| name.as_str()).collect();
        format!(
            "bits, from the left: {}",
            if names.is_empty() { "none".to_owned() } else { names.join(", ") }
        )
    }
}

impl Notation<Bits> for Named<'_> {
    fn members(&self, bits: &Bits) -> Vec<String> {
        let mut ranks: Vec<usize> =
            self.subject.counted(bits.iter()).filter_map(|fact| self.ranks[fact]).collect();
        ranks.sort_unstable();
        ranks.into_iter().map(|rank| &self.shown[rank]).map(|(_, name)| name.clone()).collect()
    }

    fn cell(&self, bits: &Bits) -> String {
        if self.as_bits { self.bits(bits) } else { set(self.members(bits)) }
    }
}

/// The values of variables: `⊤` before any path has arrived, then a constant, then `⊥`.
pub(super) struct Lattice<'a> {
    subject: &'a Subject<'a>,
    code: &'a Code<'a>,
    /// The variables that occur, by name.
    vars: Vec<Var>,
}

impl<'a> Lattice<'a> {
    pub(super) fn new(subject: &'a Subject<'a>, code: &'a Code<'a>) -> Self {
        let mut occurs = SecondaryMap::<Var, bool>::new();
        for &block in &subject.blocks {
            for var in code.func[block].defs().chain(code.func[block].uses()) {
                occurs[var] = !code.is_ours(var);
            }
        }
        let mut vars: Vec<Var> = code.func.vars.keys().filter(|&var| occurs[var]).collect();
        vars.sort_by_key(|&var| code.name(var));
        Lattice { subject, code, vars }
    }
}

impl Notation<Constants> for Lattice<'_> {
    fn members(&self, fact: &Constants) -> Vec<String> {
        let known = self
            .subject
            .counted(fact.iter().flatten())
            .filter(|&(&var, _)| !self.code.is_ours(var));
        let mut members: Vec<String> =
            known.map(|(&var, value)| format!("{}={value}", self.code.name(var))).collect();
        members.sort_unstable();
        members
    }

    fn working_cell(&self, fact: &Constants) -> String {
        let known = match (fact, self.subject.audience) {
            (None, Audience::Programs) => return "top".to_owned(),
            (Some(_), Audience::Programs) => return self.cell(fact),
            (None, _) => return "⊤".to_owned(),
            (Some(known), _) => known,
        };
        // The temporaries of a whole program are many, and most are never constant.
        let is_listed =
            |var: &&Var| self.code.func.vars[**var].name.is_some() || known.contains_key(var);
        let spell = |var: &Var| match known.get(var) {
            Some(value) => format!("{}={value}", self.code.name(*var)),
            None => format!("{}=⊥", self.code.name(*var)),
        };
        set(self.subject.counted(&self.vars).filter(is_listed).map(spell))
    }
}
