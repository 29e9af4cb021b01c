//! Every file in `examples` and `tests/programs` does what its comments say, in both engines and
//! at every level. `OUT:` is a line of output. `TRAP:`, `ERROR:` and `WARNING:` name a report on
//! their own line. `ARGS:` gives the arguments, and `IN:` a line of input.

use crate::command::{Scratch, files_in, root};

#[test]
fn programs_do_what_their_comments_say() {
    let scratch = Scratch::new();
    for path in files_in("examples")
        .into_iter()
        .chain(files_in("tests/programs"))
        .filter(|path| path.extension().unwrap() != "dot")
    {
        let (name, text) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let (mut stdout, mut status, mut args, mut mentions) = (String::new(), 0, "", Vec::new());
        let mut stdin = String::new();
        for (number, line) in (1..).zip(text.lines()) {
            let mark = |mark: &str| {
                ["// ", "# "].iter().find_map(|comment| {
                    Some(line.split_once(&format!("{comment}{mark}:"))?.1.trim())
                })
            };
            stdout.extend(mark("OUT").map(|line| format!("{line}\n")));
            stdin.extend(mark("IN").map(|line| format!("{line}\n")));
            args = mark("ARGS").unwrap_or(args);
            for (kind, exit) in [("TRAP", 3), ("ERROR", 1), ("WARNING", 0)] {
                if let Some(message) = mark(kind) {
                    mentions.extend([format!("{name}:{number}:"), message.to_string()]);
                    status = status.max(exit);
                }
            }
        }
        assert!(!stdout.is_empty() || !mentions.is_empty(), "{name} expects nothing");
        scratch.write(name, &text);
        for mode in ["interp", "jit"]
            .iter()
            .flat_map(|engine| [0, 1, 2].map(|level| format!("--engine {engine} -O{level}")))
        {
            let outcome = scratch.piped(&format!("run {mode} --verify-each {name} {args}"), &stdin);
            assert_eq!(outcome.stdout, stdout, "{name} {mode}: {}", outcome.stderr);
            outcome.fails(status, &mentions.iter().map(String::as_str).collect::<Vec<_>>());
            let reports = outcome
                .stderr
                .lines()
                .filter(|line| line.starts_with("error") || line.starts_with("warning"));
            assert_eq!(reports.count(), mentions.len() / 2, "{name} {mode}: {}", outcome.stderr);
        }
    }
}

#[test]
fn tables_read_back_from_three_address_code() {
    let text = std::fs::read_to_string(root().join("tests/programs/long-literals.weir")).unwrap();
    let scratch = Scratch::with("p.weir", text);
    let expected = scratch.weir("run p.weir").stdout;
    for level in ["-O0", "-O2"] {
        let tac = scratch.weir(&format!("opt {level} p.weir")).ok();
        assert!(
            tac.contains("[[int]] = [[1, 2, 3, 4, 5, 6, 7, 8], [-1, 16, 16, 9], [], [0,"),
            "{tac}"
        );
        assert_eq!(scratch.piped("opt -O0 -", &tac).ok(), tac);
        assert_eq!(scratch.piped("run -", &tac).stdout, expected);
    }
}
