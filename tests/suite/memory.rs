//! Limits on memory, the system's and our own, mean what they say and end in a message.

use crate::command::{Outcome, Scratch};

const ENGINES: [&str; 2] = ["jit", "interp"];

/// Runs `weir` with this many MiB of address space.
fn within(scratch: &Scratch, mebibytes: usize, line: &str) -> Outcome {
    scratch.shell(&format!("ulimit -v {}; exec $WEIR {line}", mebibytes << 10))
}

#[test]
fn lines_of_input_can_take_the_address_space_from_the_stack() {
    let text = "fn down(n: int) -> int { if n == 0 { return 0; } return down(n - 1) % 5 + 1; }
        fn main() {
            let total = 0;
            while !eof() { total += len(read_line()); }
            print(total, down(total % 7));
        }";
    let scratch = Scratch::with("p.weir", text);
    // A character takes four bytes, so these lines take 160 MB.
    scratch.write("lines", format!("{}\n", "x".repeat(100_000)).repeat(400));
    for engine in ENGINES {
        let outcome = within(&scratch, 300, &format!("run --engine {engine} p.weir --input lines"));
        assert_eq!(outcome.ok(), "40000000 5\n");
    }
}

#[test]
fn the_address_space_goes_to_the_heap_or_the_stack_as_a_program_needs() {
    let text = "fn down(n: int) -> int { if n == 0 { return 0; } return down(n - 1) % 5 + 1; }
        fn main(depth: int, arrays: int, cells: int) {
            let all = [[depth; cells]; arrays];
            print(down(depth), all[arrays - 1][cells - 1]);
        }";
    let scratch = Scratch::with("p.weir", text);
    for engine in ENGINES {
        let run =
            |args: &str| within(&scratch, 300, &format!("run --engine {engine} p.weir {args}"));
        // 200 MiB in one array, then in arrays of 1 MiB, then half in an array and much in frames.
        assert_eq!(run("0 1 26214400").ok(), "0 0\n");
        assert_eq!(run("5 200 131072").ok(), "5 5\n");
        assert_eq!(run("1000000 1 13107200").ok(), "5 1000000\n");
        assert_eq!(run("3000000 1 1").ok(), "5 3000000\n");
        run("-1 1 26214400").fails(3, &["stack overflow", "unless the system grants less"]);
    }
}

#[test]
fn running_out_of_the_systems_memory_is_a_trap_that_keeps_the_output() {
    let text = "fn main(n: int) {
        print(1);
        let keep = [[0; 1]; 9];
        while n > 0 { keep[n % 9] = [n; 10]; free([n; n % 3]); n += keep[n % 9][n % 10] % 2 + 1; }
    }";
    let scratch = Scratch::with("p.weir", text);
    for mebibytes in (64..130).step_by(13) {
        for engine in ENGINES {
            let outcome = within(&scratch, mebibytes, &format!("run --engine {engine} p.weir 1"));
            outcome.fails(3, &["out of memory", "p.weir:4:"]);
            assert_eq!(outcome.stdout, "1\n");
        }
        within(&scratch, mebibytes, "compare p.weir 1").fails(3, &["out of memory"]);
    }
}

#[test]
fn the_compiler_says_so_when_it_runs_out_itself() {
    let text = format!("fn main(x: int) {{ {} }}", "x = x * 3 + 1;".repeat(1_000_000));
    within(&Scratch::with("p.weir", text), 100, "run p.weir 1").fails(1, &["ran out of memory"]);
}

#[test]
fn resident_memory_stays_near_the_heap_limit() {
    let text = "fn main(x: int, cells: int) {
        let keep = [[0; 1]; 9];
        while x > 0 { keep[x % 9] = [x; cells]; x += keep[x % 9][x % cells] % 2 + 1; }
    }";
    let scratch = Scratch::with("p.weir", text);
    let peak = |cells: usize, limit: &str| {
        let outcome = scratch.weir(&format!("run --timings --max-heap {limit} p.weir 1 {cells}"));
        outcome.fails(3, &["out of memory"]);
        outcome.peak_mebibytes()
    };
    // Sizes just past a granule, a page and a huge page waste the most.
    for cells in [1, 3, 513, 131_072, 262_145] {
        let heap = peak(cells, "128M") - peak(cells, "0");
        assert!(heap < 128.0 * 1.1, "arrays of {cells} take {heap} MiB");
    }
}
