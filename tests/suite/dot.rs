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
