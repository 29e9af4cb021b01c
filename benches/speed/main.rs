//! Weir against C compilers, on the programs in `benches/programs` or in another folder:
//! `cargo bench --bench speed [-- FOLDER]`. Each program is translated to C without any checks.
//! Weir's time includes compiling, and that of the C program does not.

mod c;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Instant;

use weir::{Format, Limits, Source, VectorWidth};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A C compiler, by the names that it may be installed under, and its options.
struct Peer {
    names: &'static [&'static str],
    options: &'static [&'static str],
}

const AT_ITS_BEST: &[&str] = &["-O3", "-march=native"];
/// The first is also a baseline of its own.
const PEERS: [Peer; 3] = [
    Peer { names: &["gcc"], options: &["-O2"] },
    Peer { names: &["gcc"], options: AT_ITS_BEST },
    Peer { names: &["clang-19", "clang"], options: AT_ITS_BEST },
];
const COLUMNS: [&str; 8] = [
    "weir ms",
    "/ gcc -O2",
    "/ fastest",
    "at 256",
    "at 128",
    "compile ms",
    "peak MiB",
    "interp M/s",
];
const ROUNDS: usize = 5;
const INTERPRETED_STEPS: u64 = 50_000_000;

fn main() -> Result<()> {
    let own = || Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs");
    let folder = std::env::args().skip(1).find(|arg| !arg.starts_with('-'));
    let programs = programs_in(&folder.map_or_else(own, PathBuf::from))?;
    let show = |name: &str, row: &[Option<f64>]| {
        println!(
            "{name:26}{}",
            row.iter()
                .map(|cell| format!(
                    "{:>11}",
                    cell.map_or("-".to_owned(), |value| format!("{value:.2}"))
                ))
                .collect::<String>()
        );
    };
    println!("{:26}{}", "", COLUMNS.map(|name| format!("{name:>11}")).concat());
    let mut rows = Vec::new();
    for (path, args) in &programs {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        match measure(path, &args.split_whitespace().collect::<Vec<_>>()) {
            Ok(row) => show(&name, rows.push_mut(row)),
            Err(error) => eprintln!("{name}: {error}"),
        }
    }
    let mean = |column: usize| {
        Some(
            (rows.iter().map(|row| row[column].map(f64::ln)).sum::<Option<f64>>()?
                / rows.len() as f64)
                .exp(),
        )
    };
    show("geometric mean", &(0..COLUMNS.len()).map(mean).collect::<Vec<_>>());
    if rows.len() == programs.len() { Ok(()) } else { Err("some programs failed".into()) }
}

/// Each program below `folder`, with the arguments of its `ARGS:` comment.
fn programs_in(folder: &Path) -> Result<Vec<(PathBuf, String)>> {
    let mut programs = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let path = entry?.into_path();
        if Format::from_extension(&path).is_some_and(|format| format != Format::Dot) {
            let text = std::fs::read_to_string(&path)?;
            programs.push((
                path,
                text.split_once("ARGS:")
                    .and_then(|(_, rest)| rest.lines().next())
                    .unwrap_or_default()
                    .to_owned(),
            ));
        }
    }
    Ok(programs)
}

fn measure(path: &Path, args: &[&str]) -> Result<Vec<Option<f64>>> {
    let mut program = weir::compile(&Source::new(path.to_string_lossy(), std::fs::read(path)?))?;
    program.expand_tables();
    let scratch = tempfile::tempdir()?;
    let source = scratch.path().join("program.c");
    std::fs::write(&source, c::translate(&program)?)?;
    let weir = |options: &[&str]| {
        let mut weir = Command::new(env!("CARGO_BIN_EXE_weir"));
        weir.args(["run", "--timings"]).args(options).arg(path);
        weir
    };
    let mut commands = vec![Some(weir(&[]))];
    for bits in [256, 128] {
        let is_available = VectorWidth::available().iter().any(|width| width.bits() == bits);
        commands.push(is_available.then(|| weir(&["--vector-bits", &bits.to_string()])));
    }
    let first_peer = commands.len();
    for (number, peer) in PEERS.iter().enumerate() {
        commands.push(compile_c(peer, &source, &scratch.path().join(number.to_string()))?);
    }
    for command in commands.iter_mut().flatten() {
        command.args(args);
    }
    let best = race(&mut commands)?;
    let Timed { milliseconds: ours, output } = best[0].as_ref().ok_or("weir did not run")?;
    let report = String::from_utf8_lossy(&output.stderr);
    if !output.status.success()
        || best.iter().flatten().any(|theirs| theirs.output.stdout != output.stdout)
    {
        return Err(format!("the outputs differ, or the run failed\n{report}").into());
    }
    let figure = |name: &str| {
        report.lines().find_map(|line| {
            line.strip_prefix(name)?.split_whitespace().next()?.parse::<f64>().ok()
        })
    };
    let time = |index: usize| best[index].as_ref().map(|timed| timed.milliseconds);
    let fastest = (first_peer..best.len()).filter_map(time).reduce(f64::min);
    let ratio = |ours: Option<f64>, theirs: Option<f64>| Some(ours? / theirs?);
    Ok(vec![
        Some(*ours),
        ratio(time(0), time(first_peer)),
        ratio(time(0), fastest),
        ratio(time(1), fastest),
        ratio(time(2), fastest),
        figure("total").zip(figure("run")).map(|(total, run)| total - run),
        figure("peak memory:"),
        interpreter_speed(&program, args),
    ])
}

/// The command that runs the compiled `source`, unless the peer is not installed.
fn compile_c(peer: &Peer, source: &Path, binary: &Path) -> Result<Option<Command>> {
    let as_weir_computes = ["-w", "-fwrapv", "-ffp-contract=off", "-fno-math-errno", "-lm"];
    for name in peer.names {
        let mut compiler = Command::new(name);
        compiler.arg(source).args(peer.options).args(as_weir_computes).arg("-o").arg(binary);
        let Ok(status) = compiler.status() else { continue };
        if !status.success() {
            return Err(format!("{name} rejects the translation").into());
        }
        let mut command = Command::new(binary);
        // Weir's heap asks for huge pages, so C's does too.
        command.env("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
        return Ok(Some(command));
    }
    Ok(None)
}

#[derive(Clone)]
struct Timed {
    milliseconds: f64,
    output: Output,
}

/// The fastest run of each command. They take turns, so that a change in the machine's load hits
/// all of them.
fn race(commands: &mut [Option<Command>]) -> Result<Vec<Option<Timed>>> {
    let mut best: Vec<Option<Timed>> = vec![None; commands.len()];
    for _ in 0..ROUNDS {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let Some(command) = command else { continue };
            let start = Instant::now();
            let output = command.output()?;
            let milliseconds = start.elapsed().as_secs_f64() * 1e3;
            if best.as_ref().is_none_or(|best| milliseconds <= best.milliseconds) {
                *best = Some(Timed { milliseconds, output });
            }
        }
    }
    Ok(best)
}

/// Millions of unoptimized instructions a second.
fn interpreter_speed(program: &weir::ir::Program, args: &[&str]) -> Option<f64> {
    let main = &program.functions[program.main()?];
    let values: Vec<_> = main
        .params
        .iter()
        .zip(args)
        .map(|(&param, text)| weir::ir::Value::parse(main.type_of(param), text))
        .collect::<Option<_>>()?;
    let mut limits = Limits::default();
    limits.max_steps = INTERPRETED_STEPS;
    let start = Instant::now();
    // The native run ended well, so only the step limit can stop this one.
    let steps = weir::interpret(program, &values, &limits, &mut std::io::sink())
        .unwrap_or(INTERPRETED_STEPS);
    Some(steps as f64 / start.elapsed().as_secs_f64() / 1e6)
}
