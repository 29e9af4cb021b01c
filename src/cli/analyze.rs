//! `weir analyze`.

use serde_json::json;
use weir::ir::{Block, EntityRef};
use weir::{Format, Level, Source};
use weir_frontend::closest;
use weir_report::{Picture, Report, Request, Subject};

use super::args::{Analyze, ReportFormat};
use super::destination::Destination;
use super::failure::{Failure, Status};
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
    let mut request = Request::new(args.kind);
    request.algorithm = args.algorithm;
    request.solver = args.solver;
    request.order = args.order;
    request.trace = args.trace;
    request.instructions = args.instructions;
    request.draws = matches!(format, ReportFormat::Dot | ReportFormat::Svg);
    request.validate().map_err(Failure::usage)?;
    if let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(pass, "`weir opt --native` shows what it does"));
    }
    let source = read_source(&args.file)?;
    let function = args.function.as_deref().map(|name| name.strip_prefix('@').unwrap_or(name));
    let program;
    let mut subjects = if source.format() == Format::Dot {
        graphs(&source, args.entry.as_deref())?
    } else if args.entry.is_some() {
        return Err(Failure::usage(
            "`--entry` is for .dot graphs; a function starts at its first block",
        ));
    } else {
        let input = Input::new(source)?;
        program = input
            .optimizer(&args.pipeline, Level::O0)?
            .optimize(&input.program)
            .map_err(|error| input.fail(error))?;
        if let Some(name) = function.filter(|name| program.find(name).is_none())
            && input.program.find(name).is_some()
        {
            return Err(Failure::usage(format!("the optimizer has removed the function `{name}`")));
        }
        program.functions.values().map(|func| Subject::of_function(&program, func)).collect()
    };
    if let Some(name) = function {
        let chosen = choose("function", name, subjects.iter().map(Subject::name))?;
        subjects = vec![subjects.swap_remove(chosen)];
    }
    let reports: Vec<Report> = subjects
        .iter()
        .map(|subject| weir_report::answer(subject, &request))
        .collect::<Result<_, _>>()
        .map_err(Failure::usage)?;
    destination.write(&render(&reports, format))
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

fn graphs(source: &Source, entry: Option<&str>) -> Result<Vec<Subject<'static>>, Failure> {
    let graphs =
        weir_frontend::read_dot(source).map_err(|error| Failure::rejected(source, &[error]))?;
    let subject = |graph: weir_frontend::BareGraph| {
        let entry = entry
            .map_or(Ok(0), |name| choose("node", name, graph.nodes.keys().map(String::as_str)))?;
        Ok(Subject::of_graph(graph, Block::new(entry)))
    };
    graphs.into_iter().map(subject).collect()
}

/// The position of `name` among `known`.
fn choose<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Failure> {
    known.clone().position(|other| other == name).ok_or_else(|| {
        let hint = closest(name, known)
            .map(|similar| format!("; did you mean `{similar}`?"))
            .unwrap_or_default();
        Failure::new(Status::Usage, format!("there is no {kind} `{name}`{hint}"))
    })
}
