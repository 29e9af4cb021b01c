//! `weir analyze --trace`. The tables of the lectures' own examples match theirs cell for cell.

use serde_json::{Value, json};

use crate::command::Scratch;

const KINDS: [&str; 16] = [
    "cfg",
    "dfs",
    "scc",
    "dom",
    "postdom",
    "intervals",
    "reducibility",
    "loops",
    "live",
    "reaching",
    "available",
    "busy",
    "const",
    "lvn",
    "svn",
    "ssa",
];

fn textbook(line: &str) -> String {
    Scratch::new().weir(&format!("analyze {}", line.replace('@', "examples/textbook/"))).ok()
}

fn shown(line: &str, text: &str) -> String {
    Scratch::new().piped(&format!("analyze {line} -"), text).ok()
}

fn answer(line: &str, text: &str) -> Value {
    let mut json: Value = shown(&format!("{line} --format json"), text).parse().unwrap();
    json["functions"][0].take()
}

/// The lines of `rows` stand in `text`, one below the other, whatever the spaces.
#[track_caller]
fn assert_has(text: &str, rows: &str) {
    let lines = |text: &str| -> String {
        let words = text.trim().lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        words.map(|words| words.join(" ") + "\n").collect()
    };
    assert!(lines(text).contains(&lines(rows)), "no\n{rows}\nin\n{text}");
}

#[test]
fn the_dominator_table_has_a_column_for_each_pass() {
    let text = textbook("dom --trace --order source @dominators.dot");
    assert_has(
        &text.replace("B", "").replace(", ", ""),
        "node  initial  pass 1     pass 2    pass 3
         0     {0}      {0}        {0}       {0}
         1     N        {01} *     {01}      {01}
         2     N        {012} *    {012}     {012}
         3     N        {0123} *   {013} *   {013}
         4     N        {01234} *  {0134} *  {0134}
         5     N        {015} *    {015}     {015}
         6     N        {0156} *   {0156}    {0156}
         7     N        {01567} *  {0157} *  {0157}
         8     N        {0158} *   {0158}    {0158}",
    );
}

#[test]
fn liveness_kills_all_that_is_assigned_and_marks_a_change_of_either_set() {
    let text = textbook("live --trace @liveness.tac");
    assert_has(
        &text,
        "block  gen (UEVar)  kill (VarKill)
         B0     {}           {i}
         B1     {i}          {}
         B2     {}           {s}
         B3     {i, s}       {i, s}
         B4     {s}          {}",
    );
    assert_has(&text, "initial\nblock in out\nB4 {} {}");
    assert_has(&text, "pass 2\nblock in out changed\nB4 {s} {}\nB3 {i, s} {i, s} *\nB2 {i} {i, s}");
}

#[test]
fn value_numbering_shows_the_table_after_each_statement() {
    assert_has(
        &textbook("lvn --trace @numbering.tac"),
        r#"a2 = b0 + c1           "b0 + c1": a2
           b4 = a2 - d3           "b0 + c1": a2
                                  "a2 - d3": b4
           c5 = b4 + c1           "b0 + c1": a2
                                  "a2 - d3": b4
                                  "b4 + c1": c5
           d6 = a2 - d3  d6 = b4  "b0 + c1": a2"#,
    );
}

#[test]
fn a_store_renumbers_the_cells_that_it_may_change() {
    let code = "a[i] = x[j] + y[k]\nb[i] = x[j] + y[k]";
    assert_has(&shown("lvn", code), "(b[i],5) = (x[j],3) + (y[k],4)");
    for start in ["restrict a", "a = new(9); x = new(9); y = new(9)"] {
        let blocks = &answer("lvn", &format!("{start}\n{code}"))["blocks"];
        let last = blocks["B1"]["statements"].as_array().unwrap().last().unwrap();
        assert!(last["becomes"].as_str().unwrap().contains("= (a[i],"), "{last}");
    }
}

#[test]
fn only_a_block_with_one_predecessor_inherits_a_table() {
    let code = "x = a + b\nif c goto R\nL: y = a + b\ngoto J\nR: z = a - b\nJ: w = a + b";
    let blocks = &answer("svn", code)["blocks"];
    let parents = ["L", "R", "J"].map(|block| blocks[block]["inherits"].clone());
    assert_eq!(parents, [json!("B1"), json!("B1"), json!(null)]);
    assert_eq!(blocks["L"]["statements"][0]["becomes"], "y4 = x2");
    assert_eq!(blocks["J"]["statements"][0]["becomes"], json!(null));
    assert_eq!(answer("lvn", code)["blocks"]["L"]["statements"][0]["becomes"], json!(null));
}

#[test]
fn phis_stand_at_iterated_frontiers_unless_they_are_pruned() {
    let code = "x = 0; y = 0\nH: if y goto J\nT: t = 1; x = t\nJ: y = x\nK: if y goto H";
    let phis =
        |algorithm: &str| answer(&format!("ssa --algorithm {algorithm}"), code)["phis"].take();
    assert_eq!(phis("minimal"), json!({ "t": ["H", "J"], "x": ["H", "J"], "y": ["H"] }));
    assert_eq!(phis("semi-pruned"), json!({ "t": [], "x": ["H", "J"], "y": ["H"] }));
    assert_has(&shown("ssa", code), "x4 = φ(x2, x3)\ny3 = x4");
}

#[test]
fn the_pruned_phis_are_as_many_as_the_block_parameters_of_the_pass() {
    let scratch = Scratch::new();
    for seed in 0..12 {
        scratch.write("p.weir", scratch.weir(&format!("generate --seed {seed}")).ok());
        let phis = scratch.weir("analyze ssa p.weir").ok().matches("= φ(").count();
        let code = scratch.weir("opt --passes ssa p.weir").ok();
        let labels = code.lines().filter(|line| line.ends_with("):"));
        let params: usize = labels.map(|label| label.matches(": ").count()).sum();
        assert_eq!(phis, params, "seed {seed}");
    }
}

#[test]
fn a_forest_takes_in_what_the_entry_does_not_reach() {
    let graph = "digraph { a -> b; c -> d -> c; d -> b }";
    assert_eq!(answer("scc", graph)["components"], json!([["a"], ["b"]]));
    for algorithm in ["tarjan", "kosaraju-sharir"] {
        let found = answer(&format!("scc --forest --algorithm {algorithm}"), graph);
        assert_eq!(found["components"], json!([["c", "d"], ["a"], ["b"]]));
    }
    let walk = answer("dfs --forest", graph);
    assert_eq!(walk["start"], json!({ "a": 1, "b": 2, "c": 5, "d": 6 }));
    assert_eq!(walk["finish"], json!({ "a": 4, "b": 3, "c": 8, "d": 7 }));
    assert_has(
        &shown("scc --forest --trace", graph),
        "d -> c, which is on the stack  L[d] = 3  c d",
    );
}

#[test]
fn gen_and_kill_attributes_stand_in_for_code() {
    assert_has(
        &textbook("reaching --bits @gen-kill.dot"),
        "B1 0000 1100\nB2 1111 0111\nB3 0111 0011\nB4 0111 0111",
    );
}

#[test]
fn dominators_from_the_bottom_say_too_little() {
    let text = shown("dom --initial bottom", "digraph { A -> B -> B }");
    assert_has(&text, "B {} {B} * {B}");
    assert_has(&text, "B A {A, B} {B}");
}

#[test]
fn a_trace_is_never_ignored() {
    let scratch = Scratch::new();
    let solvers = ["worklist", "allen-cocke", "schwartz-sharir", "paths"];
    let tests = ["limit-graph", "t1t2", "back-arcs", "tarjan", "kernels"];
    let others = solvers.map(|solver| format!("live --solver {solver}")).into_iter();
    let others = others.chain(tests.map(|test| format!("reducibility --algorithm {test}")));
    for kind in KINDS.map(str::to_owned).into_iter().chain(others) {
        let line = format!("analyze {kind} examples/textbook/squares.tac");
        for format in ["text", "json"] {
            let length =
                |more: &str| scratch.weir(&format!("{line} --format {format} {more}")).ok().len();
            assert!(length("--trace") > length(""), "{kind} as {format}");
        }
        scratch.weir(&format!("{line} --trace --format svg")).fails(0, &["only the answer"]);
    }
}

#[test]
fn tables_fit_the_terminal() {
    let scratch = Scratch::new();
    for kind in KINDS {
        let mut command = scratch.command(&format!("analyze {kind} --trace examples/sieve.weir"));
        let text =
            String::from_utf8(command.env("COLUMNS", "72").output().unwrap().stdout).unwrap();
        // A sentence is left for the terminal to wrap. Columns are two spaces apart.
        let rows = text.lines().filter(|line| line.contains("  "));
        let widest = rows.max_by_key(|line| line.chars().count()).unwrap();
        assert!(widest.chars().count() <= 72, "{kind}: {widest}");
    }
}

#[test]
fn every_jump_in_assembly_goes_to_a_label() {
    if !cfg!(target_arch = "x86_64") {
        return;
    }
    let text = Scratch::new().weir("opt --emit asm examples/textbook/squares.tac").ok();
    let jumps: Vec<&str> = text.lines().filter(|line| line.contains(":  j")).collect();
    assert!(!jumps.is_empty() && !text.contains("add [rax], al"), "{text}");
    for jump in jumps {
        let target = jump.split_whitespace().last().unwrap();
        assert!(text.contains(&format!("\n{target}:")), "{jump} in\n{text}");
    }
}
