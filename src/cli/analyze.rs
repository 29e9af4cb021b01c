//! `weir analyze`.

use serde_json::json;
use weir::ir::Program;
use weir::{Format, Level, Source};
use weir_report::{Audience, Initial, Kind, Picture, Report, Request, Subject};

use super::args::{Analyze, ReportFormat};
use super::destination::Destination;
use super::failure::{self, Failure};
use super::graphs::{self, choose};
use super::input::{Input, read_source};
use super::stderr::note;

const EXTENSIONS: [(&str, ReportFormat); 5] = [
    ("txt", ReportFormat::Text),
    ("json", ReportFormat::Json),
    ("dot", ReportFormat::Dot),
    ("gv", ReportFormat::Dot),
    ("svg", ReportFormat::Svg),
];

pub(super) fn analyze(args: &Analyze) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.file)?;
    let format = destination.format(args.format, &EXTENSIONS)?.unwrap_or(ReportFormat::Text);
    let request = request(args, format)?;
    if let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(pass, "`weir opt --native` shows what it does"));
    }
    let audience = match format {
        ReportFormat::Json => Audience::Programs,
        _ => Audience::People { columns: destination.columns() },
    };
    let source = read_source(&args.file)?;
    let function = args.function.as_deref().map(|name| name.strip_prefix('@').unwrap_or(name));
    let program;
    let mut subjects;
    if source.format() == Format::Dot {
        subjects = graphs::read(&source, function, args.entry.as_deref(), audience)?;
    } else {
        graphs::refuse_entry(args.entry.as_deref())?;
        let is_optimized = args.pipeline.has_passes();
        program =
            if is_optimized { optimized(&source, args, function)? } else { as_written(&source)? };
        subjects = Subject::of_program(&program, (!is_optimized).then_some(&source), audience);
        if let Some(name) = function {
            let chosen = choose("function", name, subjects.iter().map(Subject::name))?;
            subjects = vec![subjects.swap_remove(chosen)];
        }
        let vars = program.functions.values().flat_map(|func| func.vars.values());
        for name in &request.live_out {
            choose(
                "variable",
                name,
                Vec::from_iter(vars.clone().filter_map(|var| var.name.as_deref())).into_iter(),
            )?;
        }
    }
    let reports: Vec<Report> = subjects
        .iter()
        .map(|subject| weir_report::answer(subject, &request))
        .collect::<Result<_, _>>()
        .map_err(Failure::usage)?;
    destination.write(&render(&reports, format))
}

fn request(args: &Analyze, format: ReportFormat) -> Result<Request, Failure> {
    let mut request = Request::new(args.kind);
    request.algorithm = args.algorithm;
    request.solver = args.solver;
    request.order = args.order;
    request.initial = args.initial;
    request.forest = args.forest;
    request.reverse = args.reverse;
    request.trace = args.trace;
    request.bits = args.bits;
    request.instructions = args.instructions;
    request.draws = matches!(format, ReportFormat::Dot | ReportFormat::Svg);
    if args.kind == Kind::Live {
        request.live_out = args.live_out.names().unwrap_or_default();
    } else if args.live_out.names().is_some() && !args.pipeline.has_passes() {
        note("warning: `--live-out` matters only to `live` and to passes\n");
    }
    request.validate().map_err(Failure::usage)?;
    if request.draws && (args.trace || args.initial == Initial::Bottom) {
        note(
            "warning: a picture shows only the answer; the text and `weir explain` show the steps\n",
        );
        request.trace = false;
    }
    Ok(request)
}

/// An analysis needs only a flow graph, so what would keep the program from running is a warning.
fn as_written(source: &Source) -> Result<Program, Failure> {
    let (program, warnings) = match weir::compile_with_warnings(source) {
        Ok(valid) if !weir_frontend::is_fragment(source) => valid,
        _ => weir_frontend::read_for_analysis(source)
            .map_err(|errors| Failure::rejected(source, &errors))?,
    };
    note(&failure::render(source, &warnings));
    Ok(program)
}

fn optimized(source: &Source, args: &Analyze, function: Option<&str>) -> Result<Program, Failure> {
    let input = Input::new(match args.live_out.names() {
        Some(names) => source.clone().with_live_out(names),
        None => source.clone(),
    })?;
    let optimizer = input.optimizer(&args.pipeline, Level::O0)?;
    let program = optimizer.optimize(&input.program).map_err(|error| input.fail(error))?;
    match function.filter(|name| program.find(name).is_none() && input.program.find(name).is_some())
    {
        Some(name) => {
            Err(Failure::usage(format!("the optimizer has removed the function `{name}`")))
        }
        None => Ok(program),
    }
}

fn render(reports: &[Report], format: ReportFormat) -> String {
    let pictures = || reports.iter().flat_map(Report::pictures);
    match format {
        ReportFormat::Text => {
            reports.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
        }
        ReportFormat::Json => format!(
            "{:#}\n",
            json!({ "functions": reports.iter().map(Report::json).collect::<Vec<_>>() })
        ),
        ReportFormat::Dot => pictures().map(Picture::to_dot).collect(),
        ReportFormat::Svg => {
            for reason in pictures().filter_map(Picture::too_large) {
                note(&format!("warning: {reason}\n"));
            }
            weir_report::to_svg(pictures())
        }
    }
}
