//! The promises to users: what worked with a release still does. See `tests/released/README.md`.

use serde_json::Value;

use crate::command::{Scratch, files_in, root};

/// Programs written against the release, which may use what has since been deprecated.
#[allow(deprecated)]
#[path = "../released/rust"]
mod rust {
    mod embedding;
    mod exhaustive;
    mod own_analysis;
    mod own_pass;
}

/// A folder with the files that the release saved or read.
fn saved_files() -> Scratch {
    let scratch = Scratch::new();
    for path in files_in("tests/released/files") {
        scratch.write(path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
    }
    scratch
}

fn records(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(root().join("tests/released").join(name)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Whether `now` has every field of `then`, with the same value.
fn keeps_values(then: &Value, now: &Value) -> bool {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            then.iter().all(|(key, old)| now.get(key).is_some_and(|new| keeps_values(old, new)))
        }
        (Value::Array(then), Value::Array(now)) => {
            then.len() == now.len() && then.iter().zip(now).all(|(old, new)| keeps_values(old, new))
        }
        _ => then == now,
    }
}

/// Whether `now` has every field of `then`, with the same type. This is for answers that hold
/// times, or figures that a better optimizer changes.
fn keeps_fields(then: &Value, now: &Value) -> bool {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            then.iter().all(|(key, old)| now.get(key).is_some_and(|new| keeps_fields(old, new)))
        }
        (Value::Array(then), Value::Array(now)) => {
            then.iter().all(|old| now.iter().any(|new| keeps_fields(old, new)))
        }
        _ => std::mem::discriminant(then) == std::mem::discriminant(now),
    }
}

#[test]
fn saved_programs_run_as_they_did() {
    let scratch = saved_files();
    for record in records("runs.jsonl") {
        let invocation = record["run"].as_str().unwrap();
        for mode in ["-O0 --engine interp", "-O2"] {
            let outcome = scratch.weir(&format!("run {mode} {invocation}"));
            assert_eq!(outcome.stdout, record["stdout"], "{invocation} {mode}");
            let trap = record["trap"].as_array().into_iter().flatten().flat_map(Value::as_str);
            outcome.fails(record["status"].as_i64().unwrap() as i32, &trap.collect::<Vec<_>>());
        }
    }
}

#[test]
fn commands_flags_and_pass_names_are_accepted() {
    let scratch = saved_files();
    for record in records("commands.jsonl") {
        let line = record["command"].as_str().unwrap();
        let outcome = scratch.weir(line);
        assert_eq!(outcome.status, record["status"], "{line}: {}", outcome.stderr);
        for (stream, start) in
            [(&outcome.stdout, "stdout_starts"), (&outcome.stderr, "stderr_starts")]
        {
            assert!(stream.starts_with(record[start].as_str().unwrap_or("")), "{line}: {stream}");
        }
    }
}

#[test]
fn json_answers_keep_their_fields() {
    let scratch = saved_files();
    for record in records("answers.jsonl") {
        let line = record["command"].as_str().unwrap();
        let now: Value = serde_json::from_str(&scratch.weir(line).stdout).unwrap();
        let is_kept = match record.get("values") {
            Some(then) => keeps_values(then, &now),
            None => keeps_fields(&record["fields"], &now),
        };
        assert!(is_kept, "{record}\nis now\n{now}");
    }
}

#[test]
fn a_lost_or_changed_field_is_noticed() {
    let then = serde_json::json!({ "blocks": [{ "in": ["x"], "count": 1 }] });
    let more = serde_json::json!({ "blocks": [{ "in": ["x"], "count": 1, "label": "a" }] });
    let changed = serde_json::json!({ "blocks": [{ "in": ["x"], "count": 2 }] });
    let retyped = serde_json::json!({ "blocks": [{ "in": "x", "count": 1 }] });
    assert!(keeps_values(&then, &more) && keeps_fields(&then, &more));
    assert!(!keeps_values(&then, &changed) && keeps_fields(&then, &changed));
    assert!(!keeps_fields(&then, &retyped) && !keeps_fields(&more, &then));
}
