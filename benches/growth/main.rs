//! How the cost of `weir run` grows with each thing that a program can have many of.
//!
//! `cargo bench --bench growth -- [NAME...]` doubles each shape from 500 to 64,000, which crosses
//! every size at which Weir changes its ways. A row shows the seconds at each size, then the peak
//! memory and the largest growth in time from one size to the next. Linear growth is 2.

mod shapes;

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const SIZES: [usize; 8] = [500, 1000, 2000, 4000, 8000, 16_000, 32_000, 64_000];
const MODES: [&str; 4] = ["-O0", "-O1", "-O2", "-O2 --engine interp"];
/// The growth to a shorter time than this is mostly noise.
const MEASURABLE_SECONDS: f64 = 0.3;
/// A row ends after a run that takes longer than this.
const MOST_SECONDS: f64 = 3.0;

struct Cost {
    seconds: f64,
    mebibytes: f64,
}

fn main() -> Result<(), Box<dyn Error>> {
    let names: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let scratch = tempfile::tempdir()?;
    let path = scratch.path().join("shape.weir");
    println!("{:40}{}    MiB  growth", "", SIZES.map(|size| format!("{size:7}")).concat());
    for shape in shapes::ALL {
        if !names.is_empty() && !names.iter().any(|name| shape.name.contains(name)) {
            continue;
        }
        for mode in MODES {
            let mut costs = Vec::new();
            for size in SIZES {
                std::fs::write(&path, (shape.program)(size))?;
                let Some(cost) = measure(&path, mode)? else { break };
                let is_last = cost.seconds > MOST_SECONDS;
                costs.push(cost);
                if is_last {
                    break;
                }
            }
            println!("{:20}{mode:20}{}", shape.name, row(&costs));
        }
    }
    Ok(())
}

/// The cost of a run, or nothing if the program is refused for a documented limit.
fn measure(path: &Path, mode: &str) -> Result<Option<Cost>, Box<dyn Error>> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_weir"));
    command.args(["run", "--timings"]).args(mode.split(' ')).arg(path).arg("5");
    let start = Instant::now();
    let output = command.stdout(Stdio::null()).output()?;
    let seconds = start.elapsed().as_secs_f64();
    let report = String::from_utf8(output.stderr)?;
    if report.contains("too large for SSA form") {
        return Ok(None);
    } else if !output.status.success() {
        return Err(report.into());
    }
    let peak = report.split_once("peak memory: ").and_then(|(_, rest)| rest.split(' ').next());
    Ok(Some(Cost { seconds, mebibytes: peak.map_or(Ok(f64::NAN), str::parse)? }))
}

fn row(costs: &[Cost]) -> String {
    let times: String = costs.iter().map(|cost| format!("{:7.2}", cost.seconds)).collect();
    let peak = costs.iter().map(|cost| cost.mebibytes).fold(f64::NAN, f64::max);
    let steps = costs.windows(2).filter(|pair| pair[1].seconds > MEASURABLE_SECONDS);
    let growth = steps.map(|pair| pair[1].seconds / pair[0].seconds).reduce(f64::max);
    let growth = growth.map(|growth| format!("{growth:8.1}")).unwrap_or_default();
    format!("{times:width$}{peak:7.0}{growth}", width = 7 * SIZES.len())
}
