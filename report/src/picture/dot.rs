//! A picture in Graphviz's DOT language. Reading it back gives the same graph.

use std::fmt::Write;

use super::Picture;

/// The inside of a quoted string that is shown. There Graphviz reads escapes and entities.
fn label(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace(char::is_control, " ");
    text.replace('\\', "\\\\").replace('"', "\\\"")
}

/// A name as DOT spells it. A backslash in a name stands for itself, so it is not doubled.
fn identifier(name: &str) -> String {
    // But an odd one out would swallow a quote or a line end after it.
    let ends_in_odd_one = |part: &str| (part.len() - part.trim_end_matches('\\').len()) % 2 == 1;
    if !name.split(['"', '\n']).any(ends_in_odd_one) {
        format!("\"{}\"", name.replace('"', "\\\""))
    } else if !name.contains(['<', '>']) {
        format!("<{name}>")
    } else {
        // DOT may have no way to spell this name.
        format!("\"{}\"", label(name))
    }
}

impl Picture {
    /// The picture as one `digraph`.
    pub fn to_dot(&self) -> String {
        let id = |block: weir_ir::Block| identifier(&self.nodes[&block].name);
        let heading: String = [&self.title]
            .into_iter()
            .chain(&self.caption)
            .map(|line| label(line) + "\\l")
            .collect();
        let mut text = format!(
            "digraph {} {{\n  label=\"{heading}\"; labelloc=t; labeljust=l;\n  node \
             [shape=box, fontname=monospace];\n",
            identifier(&self.title)
        );
        // Writing to a string cannot fail.
        for (&block, node) in &self.nodes {
            let lines: String =
                node.lines().iter().map(|(_, line)| label(&line.text) + "\\l").collect();
            let _ = writeln!(
                text,
                "  {} [label=\"{lines}\"{}];",
                id(block),
                if node.is_marked { ", penwidth=3" } else { "" }
            );
        }
        // A region follows its parent, so the open ones form a stack.
        let mut open = Vec::new();
        for (index, region) in self.regions.iter().enumerate() {
            while open.pop_if(|last| Some(*last) != region.parent).is_some() {
                text += "  }\n";
            }
            open.push(index);
            let members: String =
                region.nodes.iter().map(|&block| format!(" {};", id(block))).collect();
            let _ = writeln!(
                text,
                "  subgraph cluster_{index} {{ label=\"{}\";{members}",
                label(&region.label)
            );
        }
        text += &"  }\n".repeat(open.len());
        for arc in &self.arcs {
            let _ = writeln!(
                text,
                "  {} -> {} [label=\"{}\", style={}];",
                id(arc.from),
                id(arc.to),
                label(&arc.label),
                arc.stroke.name()
            );
        }
        text + "}\n"
    }
}
