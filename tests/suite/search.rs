//! `weir fuzz` and `weir reduce`.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::command::Scratch;

fn size(witness: &str) -> usize {
    witness.lines().filter(|line| line.starts_with("  ")).count()
}

#[test]
fn a_mistake_is_found_and_its_witness_is_small_and_real() {
    let scratch = Scratch::new();
    for (mistake, largest) in [
        ("s/ sub ([a-z0-9]+) ([a-z0-9]+)/ sub \\2 \\1/", 4),
        ("/ free /d", 3),
        ("s/ fge / fgt /", 4),
        ("/const 0;/d", 2),
        ("s/ptradd ([a-z0-9]+) .*/id \\1;/", 10),
    ] {
        let with = scratch.edit("wrong", mistake);
        scratch.weir(&format!("fuzz {with} -o small.bril")).fails(4, &["  |  @main", "`sh wrong`"]);
        let witness = scratch.read("small.bril");
        assert!(size(&witness) <= largest, "{witness}");
        let args = witness.lines().next().unwrap().strip_prefix("# ARGS:").unwrap();
        scratch.weir(&format!("run --strict small.bril {args}")).ok();
        let options = witness.lines().nth(1).unwrap().strip_prefix("# Fails with ").unwrap();
        assert_eq!(scratch.weir(&format!("compare small.bril {options}")).status, 4);
    }
}

#[test]
fn a_right_pass_is_not_blamed_and_gets_only_its_extensions() {
    let scratch = Scratch::new();
    let right = scratch.edit("right", "/ nop;/d; s/ add ([a-z0-9]+) ([a-z0-9]+)/ add \\2 \\1/");
    assert_eq!(
        scratch.weir(&format!("fuzz {right} --programs 40 -o small.bril")).ok(),
        "All 40 programs agree.\n"
    );
    assert!(!scratch.path("small.bril").exists());
    let no_floats = scratch.edit("ints", "s/float/!/");
    scratch.weir(&format!("fuzz {no_floats} --programs 40 --extensions memory,char")).ok();
    scratch.weir(&format!("fuzz {no_floats} --programs 40")).fails(4, &["The pass failed"]);
    scratch.weir("fuzz --with ./absent").fails(4, &["cannot start"]);
}

#[test]
fn the_same_seed_gives_the_same_witness() {
    let scratch = Scratch::new();
    let line = format!("fuzz {} --seed 77", scratch.edit("wrong", "s/ div / mul /"));
    assert_eq!(scratch.weir(&line).stdout, scratch.weir(&line).stdout);
}

#[test]
fn reducing_shrinks_the_arguments_too_and_takes_our_passes() {
    let scratch = Scratch::new();
    let with = scratch.edit("wrong", "s/ div / mul /");
    for options in [with.clone(), format!("{with} -O2"), format!("--passes lvn {with}")] {
        let line = format!("reduce examples/gcd.bril 1071 462 {options} -o small.bril");
        scratch
            .weir(&line)
            .fails(4, &["Reducing 12 instructions", "The small program is in small.bril"]);
        let witness = scratch.read("small.bril");
        assert!(
            size(&witness) <= 3 && !witness.contains("1071") && !witness.contains("462"),
            "{witness}"
        );
    }
    for options in ["", "-O1", "--passes gvn,licm", "--with cat"] {
        let line = format!("reduce examples/gcd.bril {options} -o none.bril");
        assert!(scratch.weir(&line).ok().contains("nothing to reduce"));
    }
    assert!(!scratch.path("none.bril").exists());
    scratch.weir(&format!("reduce small.bril {with} -o small.bril")).fails(2, &["is the input"]);
    scratch
        .weir(&format!("reduce examples/gcd.bril {with} --max-steps 3"))
        .fails(3, &["step limit"]);
}

#[test]
fn a_crash_is_reduced_to_that_same_crash() {
    let scratch = Scratch::new();
    let with = scratch.pass(
        "crashes",
        "p=$(cat); case $p in *'\"mul\"'*) echo 'KeyError: mul' >&2; exit 1;; \
         *'\"br\"'*) echo \"$p\";; *) echo 'IndexError: no branch' >&2; exit 1;; esac",
    );
    scratch.weir(&format!("reduce examples/gcd.bril {with} -o small.bril")).fails(4, &["KeyError"]);
    assert!(size(&scratch.read("small.bril")) <= 2);
}

#[test]
fn a_program_that_only_leaks_does_not_come_to_read_missing_values() {
    let text = "@main { n: int = const 2; z: int = const 0; p: ptr<int> = alloc n; store p z;
                v: int = load p; v: int = sub v n; print v; }";
    let scratch = Scratch::with("p.bril", text);
    let with = scratch.edit("wrong", "s/ sub / add /");
    assert_eq!(scratch.weir(&format!("reduce p.bril {with} -o small.bril")).status, 4);
    let args = scratch.read("small.bril").lines().next().unwrap().replace("# ARGS:", "");
    scratch.weir(&format!("run --strict small.bril {args}")).ok();
}

#[test]
fn a_witness_that_is_no_bril_goes_beside_the_name_and_over_no_file() {
    let scratch = Scratch::with("small.tac", "mine");
    let with = scratch.pass("wrong", "sed 's/ << 1/ << 2/'");
    let line = format!("reduce examples/queens.weir 6 {with} -o small.bril");
    scratch.weir(&line).fails(4, &["The small program is in small.2.tac"]);
    assert_eq!(scratch.read("small.tac"), "mine");
    assert!(size(&scratch.read("small.2.tac")) <= 4);
    assert_eq!(scratch.weir(&format!("compare small.2.tac {with}")).status, 4);
}

#[test]
fn an_interrupt_leaves_the_best_so_far() {
    let scratch = Scratch::new();
    // It hangs from the first time that it is given less than it was.
    let with = scratch.pass(
        "stalls",
        "if [ -f small.bril ] && [ $(grep -c ';' small.bril) -lt 12 ]; then echo stalled >&3; sleep 1000; fi
         sed 's/\"div\"/\"mul\"/'",
    );
    let script = format!(
        "exec $WEIR reduce examples/gcd.bril {with} --timeout 1000 -o small.bril 3>&1 2>&1"
    );
    let mut child = scratch.script(&script).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    assert!(output.by_ref().lines().any(|line| line.unwrap() == "stalled"));
    // A test that runs in the background would ignore `INT`.
    scratch.shell(&format!("kill -TERM {}", child.id())).ok();
    let mut rest = String::new();
    output.read_to_string(&mut rest).unwrap();
    assert!(rest.contains("Stopped at") && rest.contains("  |  @main"), "{rest}");
    assert_eq!(child.wait().unwrap().code(), Some(4));
    assert!(size(&scratch.read("small.bril")) < 12);
    let wrong = scratch.edit("wrong", "s/ div / mul /");
    assert_eq!(scratch.weir(&format!("compare small.bril {wrong}")).status, 4);
}
