//! The commands in the manual print what it shows. `WEIR_BLESS=1` rewrites what they should print.
//!
//! A code block whose fence ends in `file:NAME` is written to that file. In a `console` block, each
//! `$ weir ...` line is run, and the lines after it are all that it prints. Only times may
//! differ. A command that needs Python is skipped where there is none.

use crate::command::{Scratch, files_in, root};

/// The words of each line. Of a row of times, only its title counts.
fn lasting_words(output: &str) -> Vec<Vec<&str>> {
    let without_times = output.lines().map(|line| line.split(", ms ").next().unwrap());
    without_times.map(|line| line.split_whitespace().collect()).collect()
}

/// The block with the real output wherever the one shown does not match.
fn corrected(block: &str, scratch: &Scratch) -> String {
    let correct = |session: &str| {
        let (line, expected) = session.split_once('\n').unwrap();
        if line.contains("python3")
            && std::process::Command::new("python3").arg("-V").output().is_err()
        {
            eprintln!("skipped for lack of python3: weir {line}");
            return format!("$ weir {session}");
        }
        let terminal = std::fs::File::create(scratch.path("terminal")).unwrap();
        scratch
            .command(line)
            .stdout(terminal.try_clone().unwrap())
            .stderr(terminal)
            .status()
            .unwrap();
        // How often progress is shown depends on the machine's speed.
        let is_lasting = |line: &&str| !line.starts_with("progress: ");
        let actual: String =
            scratch.read("terminal").split_inclusive('\n').filter(is_lasting).collect();
        let is_right = lasting_words(expected) == lasting_words(&actual);
        format!("$ weir {line}\n{}", if is_right { expected } else { &actual })
    };
    block.split("$ weir ").skip(1).map(correct).collect()
}

#[test]
fn commands_print_what_the_manual_shows() {
    for path in files_in("docs")
        .into_iter()
        .chain([root().join("README.md")])
        .filter(|path| path.extension().unwrap() == "md")
    {
        let (text, scratch) = (std::fs::read_to_string(&path).unwrap(), Scratch::new());
        let mut parts: Vec<String> = text.split("```").map(str::to_owned).collect();
        for part in parts.iter_mut().skip(1).step_by(2) {
            let (fence, block) = part.split_once('\n').unwrap();
            if let Some((_, name)) = fence.split_once("file:") {
                scratch.write(name, block);
            } else if fence == "console" {
                let right = format!("console\n{}", corrected(block, &scratch));
                assert!(
                    right == *part || std::env::var_os("WEIR_BLESS").is_some(),
                    "{} shows\n{part}\nbut it is\n{right}",
                    path.display()
                );
                *part = right;
            }
        }
        if parts.join("```") != text {
            std::fs::write(&path, parts.join("```")).unwrap();
        }
    }
}

#[test]
fn every_pass_is_described() {
    let manual = std::fs::read_to_string(root().join("docs/passes.md")).unwrap();
    for name in weir::Pass::all()
        .iter()
        .map(weir::Pass::name)
        .chain(weir::Pass::native().map(|pass| pass.0))
    {
        assert!(
            manual
                .lines()
                .any(|line| line.starts_with("###") && line.contains(&format!("`{name}`"))),
            "{name}"
        );
    }
}
