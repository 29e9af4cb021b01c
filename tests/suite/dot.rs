//! DOT files mean what Graphviz takes them to mean, and pictures hold all that they draw.

use serde_json::{Value, json};

use crate::command::Scratch;

fn successors(text: &str) -> Value {
    let answer = Scratch::with("g.dot", text).weir("analyze cfg --format json g.dot").json();
    answer["functions"][0]["successors"].clone()
}

#[test]
fn any_character_outside_ascii_may_stand_in_a_name() {
    assert_eq!(
        successors("digraph { B₁ -> x′ -> ⊥ -> 😀\u{a0}-> a·b }"),
        json!({ "B₁": ["x′"], "x′": ["⊥"], "⊥": ["😀"], "😀": ["a·b"], "a·b": [] })
    );
    Scratch::with("g.dot", "digraph { a → b }")
        .weir("analyze cfg g.dot")
        .fails(1, &["g.dot:1:13", "`->`"]);
    assert_eq!(successors(r#"digraph { "a→b" }"#), json!({ "a→b": [] }));
}

#[test]
fn a_reopened_subgraph_keeps_its_nodes() {
    for (statements, wanted) in [
        ("subgraph s { a } x -> subgraph s { b }", json!(["a", "b"])),
        ("subgraph s { subgraph t { a } { b } } x -> subgraph s { }", json!(["a", "b"])),
        ("x -> subgraph s { a } -> subgraph s { b }", json!(["a", "b"])),
        // An arc is made from the nodes that the subgraph has by then.
        ("x -> subgraph s { a } subgraph s { b }", json!(["a"])),
        // A name belongs to its parent.
        ("subgraph t { subgraph s { a } } x -> subgraph s { b }", json!(["b"])),
    ] {
        assert_eq!(
            successors(&format!("digraph {{ x; {statements} }}"))["x"],
            wanted,
            "{statements}"
        );
    }
}

#[test]
fn backslashes_in_names_are_kept_when_read_and_when_written() {
    let text = r#"digraph { s -> { "a\\b" "a\b" "q\"" "e\\" + "\"" <odd\> "jo\
in" } }"#;
    let names = json!([r"a\\b", r"a\b", "q\"", r#"e\\""#, r"odd\", "join"]);
    assert_eq!(successors(text)["s"], names);
    let written = Scratch::with("g.dot", text).weir("analyze cfg --format dot g.dot").ok();
    assert_eq!(successors(&written)["s"], names);
}

#[test]
fn nothing_in_a_picture_is_cut_off() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(3));
    let mut graphs = scratch.read("examples/textbook/dominators.dot");
    for _ in 0..25 {
        let arc = |to: usize| format!("{} -> {to}; {to} -> {};", rng.usize(..to), rng.usize(..8));
        graphs += &format!("digraph {{ {} }}", (1..8).map(arc).collect::<String>());
    }
    scratch.write("all.dot", graphs);
    for kind in ["cfg", "dfs", "loops"] {
        let svg = scratch.weir(&format!("analyze {kind} --format svg all.dot")).ok();
        let document = roxmltree::Document::parse(&svg).unwrap();
        let width: f64 = document.root_element().attribute("width").unwrap().parse().unwrap();
        for part in document.descendants() {
            let place = part.attribute("d").or(part.attribute("x")).unwrap_or_default();
            let numbers =
                place.split(['M', 'L', 'Q', 'z', ' ']).filter_map(|word| word.parse().ok());
            let numbers: Vec<f64> = numbers.collect();
            assert!(numbers.iter().all(|&number| number >= 0.0), "{kind}: {place}");
            assert!(numbers.iter().step_by(2).all(|&x| x <= width), "{kind}: {place}");
        }
    }
}

/// Two functions, in the form of `gcc -fdump-tree-cfg-graph`. Its loops come first.
const GCC: &str = r#"digraph "f.c.015t.cfg" {
subgraph "cluster_spin" { label="spin ()";
  subgraph cluster_0_1 { label="loop 1";
    fn_0_basic_block_2 [shape=record,label="{\<bb\ 2\>:\l\
|if\ (i\ \<\ n)\l\
}"]; }
  fn_0_basic_block_0 [label="ENTRY"]; fn_0_basic_block_1 [label="EXIT"];
  fn_0_basic_block_0:s -> fn_0_basic_block_2:n; fn_0_basic_block_2:s -> fn_0_basic_block_2:n;
  fn_0_basic_block_2:s -> fn_0_basic_block_1:n [style="solid,bold"];
  fn_0_basic_block_0:s -> fn_0_basic_block_1:n [style="invis",constraint=true]; }
subgraph "cluster_plain" { label="plain ()";
  fn_1_basic_block_0 [label="ENTRY"]; fn_1_basic_block_1 [label="EXIT"];
  fn_1_basic_block_0 -> fn_1_basic_block_1; } }"#;

#[test]
fn each_cluster_of_a_compiler_is_a_function() {
    let scratch = Scratch::with("g.dot", GCC);
    let functions = scratch.weir("analyze dom --format json g.dot").json()["functions"].take();
    assert_eq!([&functions[0]["name"], &functions[1]["name"]], ["spin", "plain"]);
    assert_eq!(functions[0]["unreachable"], json!([]));
    // The invisible arc would make the entry the immediate dominator.
    assert_eq!(functions[0]["idom"]["fn_0_basic_block_1"], "fn_0_basic_block_2");
    assert_eq!(functions[0]["labels"]["fn_0_basic_block_2"], "bb2");
    let text = scratch.weir("analyze cfg g.dot --function spin --entry bb2").ok();
    assert!(text.contains("unreachable: ENTRY") && !text.contains("basic_block"), "{text}");

    let rustc = r#"digraph __crate__ {
      subgraph cluster_Mir_0_3 { label=<fn one(_1: u32) -&gt; u32<br align="left"/>>;
        bb0__0_3 [label=<<table><tr><td>0</td></tr></table>>]; bb0__0_3 -> bb1__0_3 [label="return"]; }
      subgraph cluster_Mir_0_4 { label=<fn main() -&gt; ()<br/>>; bb0__0_4; } }"#;
    let functions = scratch.piped("analyze cfg --format json -", rustc).json()["functions"].take();
    assert_eq!([&functions[0]["name"], &functions[1]["name"]], ["one", "main"]);
    assert_eq!(functions[0]["labels"], json!({ "bb0__0_3": "bb0", "bb1__0_3": "bb1" }));
}

#[test]
fn overloads_that_share_a_cluster_are_two_functions() {
    let scratch = Scratch::with("g.dot", GCC.replace("plain", "spin"));
    let functions = scratch.weir("analyze dom --format json g.dot").json()["functions"].take();
    assert_eq!([&functions[0]["name"], &functions[1]["name"]], ["spin", "spin.1"]);
    assert_eq!([&functions[0]["unreachable"], &functions[1]["unreachable"]], [&json!([]); 2]);
    scratch.weir("analyze dom g.dot --entry bb2").fails(2, &["no node of `spin.1` named `bb2`"]);
    scratch.weir("analyze dom g.dot --function f").fails(2, &["choose from `spin`, `spin.1`"]);
}

#[test]
fn attributes_may_be_bit_vectors_and_their_spaces_do_not_matter() {
    let out = |kind: &str, text: &str| {
        let answer = Scratch::new().piped(&format!("analyze {kind} --format json -"), text).json();
        answer["functions"][0]["blocks"]["B"]["out"].clone()
    };
    let vectors = r#"digraph { A [gen="110 0"]; B [gen=0010, kill=1000]; A -> B }"#;
    assert_eq!(out("reaching", vectors), json!(["d2", "d3"]));
    let numbers = r#"digraph { A [gen="1 10"]; B [gen=11, kill=1]; A -> B }"#;
    assert_eq!(out("reaching", numbers), json!(["10", "11"]));
    let spaced = r#"digraph { A [gen="a + b, c*d"]; B [kill="a+b"]; A -> B }"#;
    assert_eq!(out("available", spaced), json!(["c*d"]));
}

#[test]
fn clusters_that_only_group_nodes_stay_one_graph() {
    let text = "digraph { subgraph cluster_a { s -> a } subgraph cluster_b { b } a -> b }";
    assert_eq!(successors(text), json!({ "s": ["a"], "a": ["b"], "b": [] }));
}

#[test]
fn a_node_goes_by_its_label_unless_another_has_the_same() {
    let text = r#"digraph { node [shape=record]
      Node0x10 [label="{start:\l|  br label %x\l|{<s0>T|<s1>F}}"]; p [label=same]; q [label=same]
      Node0x10:s0 -> p; Node0x10:s1 -> q }"#;
    let answer = Scratch::new().piped("analyze cfg --format json -", text).json();
    assert_eq!(
        answer["functions"][0]["labels"],
        json!({ "Node0x10": "start", "p": "p", "q": "q" })
    );
}

#[test]
fn a_likelier_entry_is_pointed_out() {
    let scratch = Scratch::new();
    scratch.piped("analyze dom -", "digraph { a -> b; s -> a }").fails(0, &["--entry s"]);
    assert_eq!(scratch.piped("analyze dom -", "digraph { s -> a -> b }").stderr, "");
}
