//! A program that is stopped keeps what it printed. Each test waits for output, never for a time.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Stdio};

use crate::command::Scratch;

const HANGS: &str = "fn main() { print(0); while true { } }";
const COUNTS: &str = "fn main() { let n = 0; while true { print(n); n += 1; } }";
const ENGINES: [&str; 2] = ["jit", "interp"];

struct Running {
    scratch: Scratch,
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Running {
    /// Starts a program after the shell commands in `setup`, and reads its first line.
    fn start(setup: &str, program: &str, engine: &str) -> Running {
        let scratch = Scratch::with("p.weir", program);
        let script = format!("ulimit -c 0; {setup} exec $WEIR run --engine {engine} p.weir");
        let mut child = scratch.script(&script).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut first) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut first).unwrap();
        assert_eq!(first, "0\n");
        Running { scratch, child, output }
    }

    fn send(&self, signal: &str) {
        self.scratch.shell(&format!("kill -{signal} {}", self.child.id())).ok();
    }
}

#[test]
fn output_arrives_while_a_program_hangs_and_the_signal_still_ends_it() {
    for engine in ENGINES {
        for (name, number) in [("TERM", 15), ("ALRM", 14), ("KILL", 9)] {
            let mut running = Running::start("", HANGS, engine);
            running.send(name);
            assert_eq!(running.child.wait().unwrap().signal(), Some(number), "{engine} {name}");
        }
    }
}

#[test]
fn a_signal_amid_printing_neither_repeats_nor_skips_anything() {
    for engine in ENGINES.into_iter().cycle().take(10) {
        let mut running = Running::start("", COUNTS, engine);
        // `timeout` sends its signal twice.
        running.send("TERM");
        running.send("TERM");
        let mut rest = String::new();
        running.output.read_to_string(&mut rest).unwrap();
        assert!(rest.lines().zip(1..).all(|(line, number)| line == number.to_string()), "{engine}");
        assert_eq!(running.child.wait().unwrap().signal(), Some(15));
    }
}

#[test]
fn a_reader_that_has_stalled_does_not_keep_the_process_alive() {
    let mut running = Running::start("", COUNTS, "jit");
    running.send("TERM");
    assert_eq!(running.child.wait().unwrap().signal(), Some(15));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let mut running = Running::start("trap '' HUP;", HANGS, "jit");
    running.send("HUP");
    running.send("TERM");
    assert_eq!(running.child.wait().unwrap().signal(), Some(15));
}
