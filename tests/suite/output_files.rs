//! `-o` does what the shell's `>` would, and loses nothing.

use crate::command::Scratch;

const PROGRAM: &str = "fn main() { print(1); }";
const OPTIMIZED: &str = "fn main() {\nentry:\n    print(1)\n}\n";

#[test]
fn an_extension_of_another_format_is_refused_before_anything_is_written() {
    let scratch = Scratch::with("p.weir", PROGRAM);
    for (command, name, choice) in [
        ("analyze cfg", "g.png", ".svg"),
        ("analyze cfg --format svg", "g.PDF", ".svg"),
        ("analyze cfg", "g.html", ".dot"),
        ("opt", "q.weir", ".tac"),
        ("opt", "q.c", ".tac"),
        ("opt", "q.svg", ".bril"),
        ("opt --emit asm", "q.o", ".s"),
        ("explain", "page.json", ".html"),
    ] {
        scratch.write(name, "precious");
        scratch.weir(&format!("{command} p.weir -o {name}")).fails(2, &["does not write", choice]);
        assert_eq!(scratch.read(name), "precious");
    }
    for name in ["q", "q.txt", "q.O2", "q.out"] {
        scratch.weir(&format!("opt p.weir -o {name}")).ok();
        assert_eq!(scratch.read(name), OPTIMIZED);
    }
    scratch.weir("opt p.weir --emit tac -o q.tex").ok();
    assert_eq!(scratch.read("q.tex"), OPTIMIZED);
}

#[test]
fn every_name_of_a_file_sees_the_new_content() {
    for old in ["short".to_owned(), "long".repeat(100)] {
        let scratch = Scratch::with("p.weir", PROGRAM);
        scratch.write("first", old);
        std::fs::hard_link(scratch.path("first"), scratch.path("second")).unwrap();
        scratch.weir("opt p.weir -o first").ok();
        assert_eq!([scratch.read("first"), scratch.read("second")], [OPTIMIZED; 2]);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::fs::{MetadataExt, chown, symlink};

    use super::*;

    #[test]
    fn a_stream_that_the_shell_opened_is_added_to() {
        let scratch = Scratch::with("p.weir", PROGRAM);
        symlink("/dev/fd/3", scratch.path("link")).unwrap();
        for redirected in [
            "/dev/stdout >> log",
            "/proc/self/fd/1 >> log",
            "/dev/stderr 2>> log",
            "/dev/fd/3 3>> log",
            "link 3>> log",
            "/dev/stdout | cat >> log",
        ] {
            scratch.write("log", "earlier\n");
            scratch.shell(&format!("$WEIR opt p.weir -o {redirected}")).ok();
            assert_eq!(scratch.read("log"), format!("earlier\n{OPTIMIZED}"), "{redirected}");
        }
        scratch.shell("{ echo a; $WEIR opt p.weir -o /dev/stdout; echo b; } > log").ok();
        assert_eq!(scratch.read("log"), format!("a\n{OPTIMIZED}b\n"));
        let piped = scratch.shell("mkfifo pipe; cat pipe & $WEIR opt p.weir -o pipe; wait");
        assert_eq!(piped.ok(), OPTIMIZED);
    }

    #[test]
    fn symbolic_links_stay_and_their_target_is_written() {
        let scratch = Scratch::with("p.weir", PROGRAM);
        scratch.write("folder/other", "");
        symlink("folder/inner", scratch.path("outer")).unwrap();
        symlink("target", scratch.path("folder/inner")).unwrap();
        // The links dangle at first, and do not the second time.
        for _ in 0..2 {
            scratch.weir("opt p.weir -o outer").ok();
            assert_eq!(scratch.read("folder/target"), OPTIMIZED);
            assert!(
                scratch.path("outer").is_symlink() && scratch.path("folder/inner").is_symlink()
            );
        }
        symlink("circle", scratch.path("circle")).unwrap();
        scratch.weir("opt p.weir -o circle").fails(1, &["cannot write circle"]);
    }

    #[test]
    fn the_permissions_of_the_file_decide_and_not_those_of_its_folder() {
        let scratch = Scratch::with("p.weir", PROGRAM);
        // Root may write anything, unless it gives that right up.
        let weir = match scratch.path("p.weir").metadata().unwrap().uid() {
            0 => "setpriv --bounding-set -dac_override --inh-caps -dac_override $WEIR",
            _ => "$WEIR",
        };
        scratch.write("locked", "precious");
        scratch
            .shell(&format!("chmod a-w locked; {weir} opt p.weir -o locked"))
            .fails(1, &["cannot write locked", "ermission denied"]);
        assert_eq!(scratch.read("locked"), "precious");

        scratch.write("folder/open", "old");
        let script =
            format!("chmod a-w folder; {weir} opt p.weir -o folder/open; chmod u+w folder");
        assert_eq!(scratch.shell(&script).stderr, "");
        assert_eq!(scratch.read("folder/open"), OPTIMIZED);
    }

    #[test]
    fn the_mode_the_owner_and_the_attributes_stay() {
        let scratch = Scratch::with("p.weir", PROGRAM);
        let facts = |name: &str| {
            let (path, data) = (scratch.path(name), scratch.path(name).metadata().unwrap());
            (data.mode(), data.uid(), data.gid(), xattr::get(path, "user.mark").ok())
        };
        scratch.shell("touch private given marked; chmod 600 private").ok();
        // Only root can give a file away, and only some file systems have attributes.
        let _ = chown(scratch.path("given"), Some(12), Some(34));
        let _ = xattr::set(scratch.path("marked"), "user.mark", b"A+");
        for name in ["private", "given", "marked"] {
            let before = facts(name);
            scratch.weir(&format!("opt p.weir -o {name}")).ok();
            assert_eq!((facts(name), scratch.read(name).as_str()), (before, OPTIMIZED));
        }
    }

    #[test]
    fn a_write_that_does_not_fit_leaves_things_as_they_were() {
        let scratch = Scratch::with("out/alone", "precious");
        scratch.write("out/linked", "precious");
        std::fs::hard_link(scratch.path("out/linked"), scratch.path("other")).unwrap();
        for name in ["alone", "linked", "new"] {
            scratch
                .shell(&format!("ulimit -f 1; $WEIR opt examples/nbody.weir -o out/{name}"))
                .fails(1, &["cannot write", "too large"]);
        }
        let left = scratch.shell("ls -A out; cat out/*").ok();
        assert_eq!(left, "alone\nlinked\npreciousprecious");
        let long = "precious".repeat(10_000);
        scratch.write("other", &long);
        scratch
            .shell("ulimit -f 1; $WEIR opt examples/nbody.weir -o other")
            .fails(1, &["too large"]);
        assert!(scratch.read("other") == long);
        scratch.write("yes.weir", "fn main() { while true { print(1); } }");
        scratch
            .shell("ulimit -f 1; $WEIR run yes.weir > log")
            .fails(1, &["cannot write the output"]);
    }
}
