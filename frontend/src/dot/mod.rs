//! Reads flow graphs in Graphviz's DOT language, as people and compilers write them.

mod labels;
mod parser;

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use weir_ir::Unique;

use crate::{Diagnostic, Source};
use parser::{Digraph, Node};

/// A directed graph without code. Nodes and successors are in the order written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BareGraph {
    pub name: String,
    pub nodes: Vec<BareNode>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BareNode {
    /// What the file calls it, such as `fn_0_basic_block_3`.
    pub id: String,
    /// What people call it, such as `bb3`. No two in a graph are equal.
    pub label: String,
    /// Positions among the nodes.
    pub successors: Vec<usize>,
    /// Its `gen` and `kill` attributes.
    pub generated: Option<Rc<str>>,
    pub killed: Option<Rc<str>>,
}

/// Reads each `digraph` in `source`, or each function in it if it has several.
pub fn read_dot(source: &Source) -> Result<Vec<BareGraph>, Diagnostic> {
    let mut graphs = Vec::new();
    for digraph in parser::parse(source)? {
        if has_functions(&digraph) {
            let mut names = Unique::default();
            for cluster in &digraph.clusters {
                let name = labels::function_name(&cluster.name, cluster.label.as_ref());
                for members in overloads(&digraph, &cluster.nodes) {
                    graphs.push(extract(&digraph, names.fresh(&name), &members));
                }
            }
        } else {
            // rustc numbers the graph of a single function, and names the function in its label.
            let name = match digraph.name.starts_with("Mir_") {
                true => labels::function_name(&digraph.name, digraph.label.as_ref()),
                false => digraph.name.clone(),
            };
            graphs.push(extract(&digraph, name, &Vec::from_iter(0..digraph.nodes.len())));
        }
    }
    Ok(graphs)
}

/// gcc and rustc put each function in a cluster. People draw loops with clusters too, but then
/// some arc leads from one to another, or some node is in none.
fn has_functions(digraph: &Digraph) -> bool {
    let mut cluster_of = vec![None; digraph.nodes.len()];
    for (position, cluster) in digraph.clusters.iter().enumerate() {
        if cluster.nodes.is_empty() {
            return false;
        }
        for &node in &cluster.nodes {
            if cluster_of[node].replace(position).is_some() {
                return false;
            }
        }
    }
    let stays_inside = |(node, cluster): (&Node, &Option<usize>)| {
        cluster.is_some() && node.successors.iter().all(|&next| cluster_of[next] == *cluster)
    };
    let is_generated = digraph.nodes.keys().all(|id| labels::block_number(id).is_some());
    (digraph.clusters.len() > 1 || is_generated)
        && digraph.nodes.values().zip(&cluster_of).all(stays_inside)
}

/// g++ gives the overloads of a function one cluster. The ids of their blocks tell them apart.
fn overloads(digraph: &Digraph, members: &[usize]) -> Vec<Vec<usize>> {
    let function_of = |member: usize| labels::function_number(digraph.id(member));
    let mut functions = IndexMap::<Option<u32>, Vec<usize>>::new();
    for &member in members {
        let successors = &digraph.nodes[member].successors;
        if successors.iter().any(|&next| function_of(next) != function_of(member)) {
            return vec![members.to_vec()];
        }
        functions.entry(function_of(member)).or_default().push(member);
    }
    functions.into_values().collect()
}

/// The graph of `members`, from which no arc leads elsewhere.
fn extract(digraph: &Digraph, name: String, members: &[usize]) -> BareGraph {
    let mut members = members.to_vec();
    // gcc writes its loops first. Its numbers give the order of the code, from the entry on.
    if members.iter().all(|&member| labels::block_number(digraph.id(member)).is_some()) {
        members.sort_by_key(|&member| labels::block_number(digraph.id(member)));
    }
    let position_of: FxHashMap<usize, usize> = members.iter().copied().zip(0..).collect();
    let mut nodes = Vec::new();
    for &member in &members {
        let Node { successors, attributes } = &digraph.nodes[member];
        nodes.push(BareNode {
            id: digraph.id(member).to_owned(),
            label: labels::node_name(digraph.id(member), attributes),
            successors: successors.iter().map(|next| position_of[next]).collect(),
            generated: attributes.generated.clone(),
            killed: attributes.killed.clone(),
        });
    }
    tell_apart(&mut nodes);
    BareGraph { name, nodes }
}

/// Nodes that share a label go by their ids.
fn tell_apart(nodes: &mut [BareNode]) {
    let mut counts = FxHashMap::<String, usize>::default();
    for node in nodes.iter().filter(|node| node.label != node.id) {
        *counts.entry(node.label.clone()).or_default() += 1;
    }
    let mut unique = Unique::default();
    let mut labelled = Vec::new();
    for node in nodes {
        if node.label == node.id || counts[&node.label] > 1 {
            node.label.clone_from(&node.id);
            unique.claim(&node.id);
        } else {
            labelled.push(node);
        }
    }
    for node in labelled {
        node.label = unique.fresh(&node.label);
    }
}
