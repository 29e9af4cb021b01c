//! A bit-vector problem that a bare graph poses with its `gen` and `kill` attributes.

use indexmap::IndexMap;
use weir_analysis::dataflow::{BitVector, Bits, Direction, Meet};
use weir_ir::{EntityRef, SecondaryMap};

use super::notation::Named;
use super::problems::Posed;
use crate::analyze::request::spelling;
use crate::analyze::{Kind, Request, Subject};

/// The kind only says which way facts flow, and how they meet.
pub(super) fn pose<'a>(subject: &'a Subject<'a>, request: &Request) -> Result<Posed<'a>, String> {
    let lists = || subject.nodes.iter().flat_map(|node| [&node.generated, &node.killed]).flatten();
    if lists().next().is_none() {
        return Err(format!(
            "`{}` is about instructions, and a bare graph has none; \
             give it a program, or attributes as in `B1 [gen=\"d1 d2\", kill=d3]`",
            spelling(request.kind)
        ));
    }
    // One scan, which stops at the limit on names, comes before any other.
    subject.counted(lists().flat_map(|list| facts_in(list))).count();
    subject.check_length()?;
    let lists: Vec<&str> = lists().map(|list| &**list).collect();
    let width = common_width(&lists);
    let numbered: Vec<String> = (1..=width.unwrap_or(0)).map(|bit| format!("d{bit}")).collect();
    let members = |list: &'a str| -> Vec<&str> {
        if width.is_none() {
            return facts_in(list);
        }
        let is_set = without_spaces(list).into_bytes().into_iter().map(|digit| digit == b'1');
        is_set.zip(&numbered).filter(|&(is_set, _)| is_set).map(|(_, name)| name.as_str()).collect()
    };
    let live_out: Vec<&str> = request.live_out.iter().map(String::as_str).collect();

    // `a+b` and `a + b` are one fact, which keeps its first spelling.
    let mut facts = IndexMap::<String, &str>::new();
    let listed = lists.iter().flat_map(|&list| members(list));
    for fact in numbered.iter().map(String::as_str).chain(listed).chain(live_out.clone()) {
        facts.entry(without_spaces(fact)).or_insert(fact);
    }
    subject.check_size(facts.len())?;
    // This puts `d2` before `d10`.
    facts.sort_by_cached_key(|fact, _| {
        (fact.trim_end_matches(char::is_numeric).to_owned(), fact.len(), fact.clone())
    });
    let bits = |members: Vec<&str>| {
        let mut bits = Bits::empty(facts.len());
        for fact in members.into_iter().filter_map(|name| facts.get_index_of(&without_spaces(name)))
        {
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
    let mut problem = BitVector::new(direction, meet, bits(live_out));
    let mut kills = SecondaryMap::with_default(Bits::empty(facts.len()));
    for &block in &subject.blocks {
        let node = &subject.nodes[block.index()];
        let [generated, killed] = [&node.generated, &node.killed]
            .map(|list| bits(members(list.as_deref().unwrap_or_default())));
        let mut effect = problem.function_mut(block).effect();
        effect.kill(killed.iter());
        effect.generate(generated.iter());
        kills[block] = killed;
    }
    let shown = facts.values().map(|&fact| fact.to_owned()).enumerate().collect();
    let names = Named::new(subject, facts.len(), shown);
    Ok(Posed { problem, names, kills: Some(kills), steps: None, legend: Vec::new() })
}

/// The number of bits, if every list is a vector such as `111 0000`, and all are equally long.
fn common_width(lists: &[&str]) -> Option<usize> {
    let width = without_spaces(lists.first()?).len();
    let is_vector = |list: &&str| {
        let digits = without_spaces(list);
        digits.len() == width && digits.chars().all(|digit| matches!(digit, '0' | '1'))
    };
    (width > 1 && lists.iter().all(is_vector)).then_some(width)
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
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
