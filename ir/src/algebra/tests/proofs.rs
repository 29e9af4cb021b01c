//! Asks Z3 for operands on which the two sides of a rule differ, in their value or in whether they
//! trap. The answer `unsat` says that there are none.

use std::io::Write;
use std::process::{Command, Stdio};

use super::edges::{edge_values, evaluate};
use super::smt::{PRELUDE, Theory};
use super::*;

/// Z3's answer to each query. Gives nothing, and a notice, where Z3 is not installed.
fn solve(queries: &[String]) -> Option<Vec<String>> {
    let mut command = Command::new("z3");
    command.args(["-in", "-t:120000"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let Ok(mut z3) = command.spawn() else {
        assert!(std::env::var_os("WEIR_REQUIRE_Z3").is_none(), "z3 is not installed");
        // The test harness hides what `eprintln!` writes.
        writeln!(std::io::stderr(), "notice: z3 is not installed, so no rule is proved").unwrap();
        return None;
    };
    let mut input = z3.stdin.take().unwrap();
    for query in queries {
        writeln!(input, "{PRELUDE} {query} (check-sat) (reset)").unwrap();
    }
    drop(input);
    let output = String::from_utf8(z3.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output.lines().count(), queries.len(), "{output}");
    Some(output.lines().map(str::to_owned).collect())
}

fn theory_for(rule: &Rule) -> Theory {
    let uses = |ops: [BinOp; 2]| {
        let is_one =
            |term: &Term| matches!(term, Term::Operation(Op::Binary(op), _) if ops.contains(op));
        subterms(rule.left).iter().any(is_one)
    };
    let preferred = if uses([BinOp::Div, BinOp::Rem]) {
        Theory::Signed
    } else if uses([BinOp::UDiv, BinOp::URem]) {
        Theory::Unsigned
    } else {
        Theory::Bits
    };
    let is_covered = preferred.term(rule.left).is_some() && preferred.term(rule.right).is_some();
    if is_covered { preferred } else { Theory::Bits }
}

/// The queries that must all be unsatisfiable for the rule to be right.
fn queries(rule: &Rule) -> Vec<String> {
    let theory = theory_for(rule);
    let is_on_floats = |typing: &Typing| typing.values().any(|&ty| ty == Type::FLOAT);
    let mut queries = Vec::new();
    for typing in typings(rule).into_iter().filter(|typing| !is_on_floats(typing)) {
        let mut query = String::new();
        if let Term::Operation(_, operands) = rule.left
            && keeps_operands(rule)
        {
            for &operand in operands {
                query += &format!("(assert (not {}))", theory.term(operand).unwrap().traps);
            }
        }
        let left = theory.term(rule.left).unwrap();
        let right = theory.term(rule.right).unwrap();
        let same_value = theory.equal(&left.value, &right.value);
        query += &format!(
            "(assert (or (distinct {0} {1}) (and (not {0}) (not {same_value}))))",
            left.traps, right.traps
        );
        let declarations: String = typing
            .iter()
            .map(|(variable, &ty)| theory.declare(&format!("{variable:?}"), ty))
            .collect();
        // There are few powers of two, and each is much easier than all at once.
        let cases: Vec<String> = match rule.condition {
            Condition::CIsPowerOfTwo => (0..63)
                .map(|power| format!("(assert (= C {}))", theory.constant(2i64.pow(power).into())))
                .collect(),
            _ => vec![String::new()],
        };
        queries.extend(cases.iter().map(|case| format!("{declarations} {case} {query}")));
    }
    queries
}

#[test]
fn z3_proves_every_rule_that_is_not_about_floats() {
    for rule in RULES {
        let is_about_floats =
            typings(rule).iter().all(|typing| typing[&Variable::X] == Type::FLOAT);
        let Some(answers) = solve(&queries(rule)) else { return };
        assert!(is_about_floats || !answers.is_empty(), "{rule:?} has no proof");
        assert!(answers.iter().all(|answer| answer == "unsat"), "{rule:?}: {answers:?}");
    }
}

#[test]
fn z3_refutes_wrong_rules() {
    for rule in WRONG {
        let Some(answers) = solve(&queries(rule)) else { return };
        assert!(answers.iter().any(|answer| answer == "sat"), "{rule:?}: {answers:?}");
    }
}

/// The matcher and value numbering both exchange operands, on the word of `BinOp::swapped`.
#[test]
fn z3_proves_that_operands_may_be_exchanged() {
    let theory = Theory::Bits;
    let mut queries = Vec::new();
    for op in BinOp::all().filter(|op| !op.is_float()) {
        let Some(swapped) = op.swapped() else { continue };
        let value = |op: BinOp, operands: [&str; 2]| {
            theory.operation(op.into(), &operands.map(str::to_owned)).unwrap().value
        };
        let declarations = theory.declare("X", Type::INT) + &theory.declare("Y", Type::INT);
        let same = theory.equal(&value(op, ["X", "Y"]), &value(swapped, ["Y", "X"]));
        queries.push(format!("{declarations} (assert (not {same}))"));
    }
    let Some(answers) = solve(&queries) else { return };
    assert_eq!(answers, vec!["unsat"; queries.len()]);
}

/// A proof is about the model, so the model must be what the engines compute.
#[test]
fn the_model_agrees_with_eval_on_edge_values() {
    let ints = edge_values(Type::INT);
    let mut cases = Vec::new();
    for op in BinOp::all().filter(|op| !op.is_float()) {
        for &a in &ints {
            cases.extend(ints.iter().map(|&b| (Op::from(op), vec![a, b])));
        }
    }
    for op in UnOp::all() {
        cases.extend(edge_values(op.operand()).into_iter().map(|a| (Op::from(op), vec![a])));
    }
    let mut queries = Vec::new();
    for theory in [Theory::Bits, Theory::Signed, Theory::Unsigned] {
        let mut claims = String::new();
        for (op, operands) in &cases {
            let constants: Vec<String> = operands.iter().map(|&a| theory.constant(a)).collect();
            let Some(model) = theory.operation(*op, &constants) else { continue };
            claims += &match evaluate(*op, operands) {
                Ok(value) => {
                    let same = theory.equal(&model.value, &theory.constant(value));
                    format!(" (not {}) {same}", model.traps)
                }
                Err(_) => format!(" {}", model.traps),
            };
        }
        queries.push(format!("(assert (not (and {claims})))"));
    }
    let Some(answers) = solve(&queries) else { return };
    assert_eq!(answers, ["unsat"; 3]);
}
