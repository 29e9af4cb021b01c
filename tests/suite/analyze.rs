//! `weir analyze`, on the worked examples of the textbooks and on graphs as people write them.

use serde_json::{Value, json};

use crate::command::Scratch;

const GRAPH_KINDS: [&str; 8] =
    ["cfg", "dfs", "scc", "dom", "postdom", "intervals", "reducibility", "loops"];
const CODE_KINDS: [&str; 5] = ["live", "reaching", "available", "busy", "const"];

fn answer(scratch: &Scratch, line: &str) -> Value {
    scratch.weir(&format!("analyze {line} --format json")).json()["functions"][0].take()
}

fn textbook(line: &str) -> Value {
    answer(&Scratch::new(), &line.replace('@', "examples/textbook/"))
}

/// The sets at the end of B0 to B8 after one pass, as the digits of their blocks.
fn dominator_table(answer: &Value, pass: u64) -> String {
    let visits = answer["trace"].as_array().unwrap().iter().filter(|visit| visit["round"] == pass);
    let mut rows: Vec<_> = visits
        .map(|visit| {
            (
                visit["block"].as_str(),
                visit["out"].as_str().unwrap().replace(|c: char| !c.is_ascii_digit(), ""),
            )
        })
        .collect();
    rows.sort();
    rows.into_iter().map(|row| row.1).collect::<Vec<_>>().join(" ")
}

#[test]
fn nine_block_dominators_pass_by_pass() {
    let settled = "0 01 012 013 0134 015 0156 0157 0158";
    let numeric = textbook("dom @dominators.dot --trace --order source");
    assert_eq!(dominator_table(&numeric, 1), "0 01 012 0123 01234 015 0156 01567 0158");
    assert_eq!([2, 3].map(|pass| dominator_table(&numeric, pass)), [settled; 2]);
    let rpo = textbook("dom @dominators.dot --trace --order rpo");
    assert_eq!([1, 2].map(|pass| dominator_table(&rpo, pass)), [settled; 2]);
    assert_eq!((&numeric["passes"], &rpo["passes"]), (&json!(3), &json!(2)));
    assert_eq!(rpo["idom"], textbook("dom @dominators.dot --algorithm semi-nca")["idom"]);
    assert_eq!(rpo["frontier"]["B3"], json!(["B1"]));
}

#[test]
fn five_block_liveness_under_every_solver() {
    for solver in ["iterative", "worklist", "allen-cocke", "schwartz-sharir", "paths"] {
        let blocks = &textbook(&format!("live @liveness.tac --solver {solver}"))["blocks"];
        assert!(
            ["B0", "B1", "B2", "B3"].iter().all(|block| blocks[block]["out"] == json!(["i", "s"])),
            "{solver}"
        );
        assert_eq!(
            (&blocks["B4"]["out"], &blocks["B0"]["in"]),
            (&json!([]), &json!(["s"])),
            "{solver}"
        );
    }
    let within = textbook("live @liveness.tac --instructions");
    assert_eq!(within["blocks"]["B2"]["before"], json!([["i"], ["i", "s"]]));
}

#[test]
fn while_loops_are_more_connected_than_do_loops() {
    assert_eq!(textbook("loops @while-nest.weir")["lc"], 3);
    assert_eq!(textbook("loops @do-nest.weir")["lc"], 1);
    assert_eq!(textbook("loops @do-nest.weir")["loops"][2]["depth"], 3);
}

#[test]
fn constants_are_not_distributive() {
    assert_eq!(textbook("const @non-distributive.weir")["blocks"]["join"]["out"], json!([]));
    let paths = textbook("const @non-distributive.weir --solver paths");
    assert_eq!(paths["more_precise"], json!([{ "block": "join", "at": "out", "facts": ["z=5"] }]));
}

#[test]
fn an_irreducible_graph_has_a_witness_and_dead_nodes_take_no_part() {
    let scratch = Scratch::with("g.dot", "digraph { s -> {a b}; a -> b -> a; dead -> a }");
    let result = answer(&scratch, "reducibility g.dot");
    assert_eq!(
        result["witness"],
        json!({ "cycle": ["a", "b"], "entries": [["s", "a"], ["s", "b"]] })
    );
    assert_eq!(
        result["tests"],
        json!({ "limit-graph": false, "t1t2": false, "back-arcs": false, "tarjan": false })
    );
    assert_eq!(answer(&scratch, "reducibility g.dot --entry a")["reducible"], true);
    for kind in GRAPH_KINDS {
        let result = answer(&scratch, &format!("{kind} g.dot"));
        assert_eq!(
            (&result["unreachable"], result.to_string().matches("dead").count()),
            (&json!(["dead"]), 1),
            "{kind}"
        );
    }
}

#[test]
fn dot_as_people_write_it() {
    let text = r#"/* a */ strict DiGraph "my graph" { // b
        # c
        rankdir = LR; node [shape=box]
        "a \"b\"" -> B:port:n -> {c; "d" + "e"} [label=<<b>x</b>>, weight=1.5][color=red]
        subgraph cluster_0 { label="inner"; c -> 1; c -> 1 }
        größe; de, 1 -> B;
    }"#;
    let scratch = Scratch::with("g.dot", text);
    let graph = answer(&scratch, "cfg g.dot");
    assert_eq!(
        graph["successors"],
        json!({ "a \"b\"": ["B"], "B": ["c", "de"], "c": ["1"], "de": ["B"], "1": ["B"] })
    );
    for kind in ["cfg", "dfs", "scc", "loops"] {
        scratch
            .write("again.dot", scratch.weir(&format!("analyze {kind} g.dot --format dot")).ok());
        assert_eq!(answer(&scratch, "cfg again.dot")["successors"], graph["successors"], "{kind}");
    }
    scratch.piped("analyze cfg -", "graph { a -- b }").fails(1, &["<stdin>:1:1", "directed"]);
}

#[test]
fn every_kind_is_drawn_and_names_stay_text() {
    let label = "<script>\"&\\\u{1}";
    let instrs = json!([
        { "label": label },
        { "op": "const", "dest": label, "type": "bool", "value": true },
        { "op": "br", "args": [label], "labels": [label, "end"] },
        { "label": "end" },
    ]);
    let scratch = Scratch::with(
        "odd.json",
        json!({ "functions": [{ "name": label, "instrs": instrs }] }).to_string(),
    );
    for (kind, file) in GRAPH_KINDS
        .iter()
        .chain(&CODE_KINDS)
        .flat_map(|kind| [(kind, "odd.json"), (kind, "examples/irreducible.weir")])
    {
        let svg = scratch.weir(&format!("analyze {kind} {file} --format svg")).ok();
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(
            document.descendants().any(|node| node.attribute("class") == Some("node")),
            "{kind}"
        );
        assert!(!document.descendants().any(|node| node.has_tag_name("script")), "{kind}");
        let dot = scratch.weir(&format!("analyze {kind} {file} --format dot")).ok();
        assert!(scratch.piped("analyze cfg -", &dot).ok().contains("entry:"), "{kind}");
    }
}

#[test]
fn a_large_graph_says_that_it_is_not_drawn() {
    let chain: String = (0..500).map(|node| format!("{node} -> ")).collect();
    let outcome =
        Scratch::new().piped("analyze cfg - --format svg", &format!("digraph {{ {chain} end }}"));
    assert!(outcome.stdout.contains("too large to draw") && outcome.stderr.contains("501 nodes"));
}

#[test]
fn unsuitable_requests_say_why() {
    let scratch = Scratch::with(
        "twins.weir",
        "fn main() { let a = 0; let b = 0; while a != -1 { a += 1; b += 1; } let same = a - b; }",
    );
    for (line, reason) in [
        ("live examples/textbook/dominators.dot", "a bare graph has none"),
        ("const examples/sieve.weir --solver allen-cocke", "not a bit-vector problem"),
        ("scc examples/sieve.weir --algorithm semi-nca", "tarjan, kosaraju-sharir"),
        ("dfs examples/sieve.weir --solver worklist", "not a data-flow problem"),
        ("cfg examples/queens.weir --function plac", "did you mean `place`"),
        ("const twins.weir --solver paths", "budget"),
    ] {
        scratch.weir(&format!("analyze {line}")).fails(2, &[reason]);
    }
}

#[test]
fn unquoted_names_stay_whole() {
    let text = "digraph { a->B.1 -> b-1 -> 1a -> for.body [color=#ff0000]; bgcolor = #fff; }";
    let graph = Scratch::new().piped("analyze cfg - --format json", text).json();
    assert_eq!(
        graph["functions"][0]["successors"],
        json!({ "a": ["B.1"], "B.1": ["b-1"], "b-1": ["1a"], "1a": ["for.body"], "for.body": [] })
    );
}

#[test]
fn elimination_shows_what_it_composes() {
    let text = "fn f(n: int) { top: x = n; body: n = x - 1; if n > 0 goto top; end: print(n) }";
    let scratch = Scratch::with("p.tac", text);
    for solver in ["allen-cocke", "schwartz-sharir"] {
        let live = answer(&scratch, &format!("live p.tac --trace --solver {solver}"));
        let round = &live["regions"][0]["paths"][0];
        assert_eq!(*round, json!({ "to": "top", "gen": ["n"], "kill": ["t1", "x"] }), "{live}");
    }
}
