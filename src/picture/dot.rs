//! A picture in Graphviz's DOT language. Reading it back gives the same graph.

use std::fmt::Write;

use super::Picture;

/// The inside of a quoted DOT string.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"")
}

/// Like [`escape`], for text that is shown. There Graphviz also reads entities.
fn label(text: &str) -> String {
    escape(&text.replace('&', "&amp;").replace(char::is_control, " "))
}

impl Picture {
    pub(crate) fn to_dot(&self) -> String {
        let id = |block: weir::ir::Block| format!("\"{}\"", escape(&self.nodes[&block].name));
        let heading: String = [&self.title]
            .into_iter()
            .chain(&self.caption)
            .map(|line| label(line) + "\\l")
            .collect();
        let mut text = format!(
            "digraph \"{}\" {{\n  label=\"{heading}\"; labelloc=t; labeljust=l;\n  node \
             [shape=box, fontname=monospace];\n",
            escape(&self.title)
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
