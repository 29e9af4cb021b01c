//! The `.tac` text of a program. Reading it back and printing it again gives the same text.

use std::fmt;

use cranelift_entity::SecondaryMap;

use crate::{
    Block, Dialect, Edge, Function, Inst, Names, NativeOp, Op, Operand, Program, Span, Symbol,
    Terminator, Type, UnOp, Var,
};

/// The words that `.tac` reserves. A name that is one of them prints in backticks.
pub const TAC_KEYWORDS: [&str; 16] = [
    "fn", "var", "if", "else", "goto", "return", "trap", "call", "nop", "undef", "true", "false",
    "inf", "NaN", "null", "dialect",
];

/// One line of a function's text.
#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    /// The source of the instruction on this line, if there is one.
    pub span: Option<Span>,
}

/// Spells the parts of one function.
pub struct Printer<'a> {
    program: &'a Program,
    func: &'a Function,
    names: Names,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, func: &'a Function) -> Self {
        Printer { program, func, names: Names::new(func) }
    }

    /// A printer whose text changes only where the function does, which suits diffs.
    pub fn stable(program: &'a Program, func: &'a Function) -> Self {
        Printer { program, func, names: Names::stable(func) }
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Var(var) => quoted(self.names.var(var)),
            Operand::Const(value) => match self.program.string(value) {
                Some(text) => format!("{text:?}"),
                None => value.to_string(),
            },
        }
    }

    /// An instruction, without its destination's type.
    pub fn inst(&self, inst: &Inst) -> String {
        match inst.dest {
            Some(dest) => format!("{} = {}", self.operand(dest.into()), self.expression(inst)),
            None => self.expression(inst),
        }
    }

    /// An instruction without its destination.
    pub fn expression(&self, inst: &Inst) -> String {
        self.expression_with(inst, |index| self.operand(inst.args[index]))
    }

    /// Like [`Self::expression`], with `arg` spelling the operand at each position.
    pub fn expression_with(&self, inst: &Inst, arg: impl Fn(usize) -> String) -> String {
        let all = || (0..inst.args.len()).map(&arg).collect::<Vec<_>>().join(", ");
        let on_variable = inst.args.first().is_some_and(|arg| arg.var().is_some());
        let field = |name: Symbol| format!("{}->{}", arg(0), quoted(name.as_str()));
        match inst.op {
            Op::Nop | Op::Undef => inst.op.name().to_owned(),
            Op::Copy => arg(0),
            Op::Unary(UnOp::Neg | UnOp::FNeg) if on_variable => format!("-{}", arg(0)),
            Op::Unary(UnOp::Not | UnOp::Complement) => format!("!{}", arg(0)),
            Op::Binary(op) if let Some(symbol) = op.symbol() => {
                format!("{} {symbol} {}", arg(0), arg(1))
            }
            Op::Table(table) if let Some(table) = self.program.tables.get(table) => {
                table.to_string()
            }
            Op::PtrAdd => format!("{} + {}", arg(0), arg(1)),
            Op::Load => format!("{}[{}]", arg(0), arg(1)),
            Op::Store => format!("{}[{}] = {}", arg(0), arg(1), arg(2)),
            Op::LoadField(name) => field(name),
            Op::StoreField(name) => format!("{} = {}", field(name), arg(1)),
            Op::Native(NativeOp::ReadField(name)) => format!("read({})", field(name)),
            Op::Native(NativeOp::WriteField(name)) => format!("write({}, {})", field(name), arg(1)),
            Op::LoadGlobal(name) => format!("@{}", quoted(name.as_str())),
            Op::StoreGlobal(name) => format!("@{} = {}", quoted(name.as_str()), arg(0)),
            Op::Construct(name) => {
                let ty = Type::of_struct(name);
                let fields = self.program.declarations.fields(ty).unwrap_or_default();
                let values: Vec<String> = (0..inst.args.len())
                    .zip(fields)
                    .map(|(index, field)| {
                        format!("{}: {}", quoted(field.name.as_str()), arg(index))
                    })
                    .collect();
                format!("{ty} {}", braced(&values))
            }
            Op::Call(callee) => {
                let name = quoted(&self.program.functions[callee].name);
                format!("call {name}({})", all())
            }
            op => format!("{}({})", op.name(), all()),
        }
    }

    pub fn terminator(&self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Jump(edge) => format!("goto {}", self.edge(edge)),
            Terminator::Branch(condition, [yes, no]) => {
                format!(
                    "if {} goto {} else {}",
                    self.operand(*condition),
                    self.edge(yes),
                    self.edge(no)
                )
            }
            Terminator::Return(Some(value)) => format!("return {}", self.operand(*value)),
            Terminator::Return(None) => "return".to_owned(),
            Terminator::MissingReturn => "trap".to_owned(),
        }
    }

    /// A block's label with its parameters.
    pub fn header(&self, block: Block) -> String {
        let label = quoted(self.names.label(block));
        match self.func[block].params.as_slice() {
            [] => label,
            params => format!("{label}({})", self.declarations(params)),
        }
    }

    /// The whole function. A variable's type stands at its first assignment.
    pub fn lines(&self) -> Vec<Line> {
        let func = self.func;
        let plain = |text: String| Line { text, span: None };
        let code =
            |text: String, span: Span| Line { text: format!("    {text}"), span: Some(span) };
        let result = func.result.map(|ty| format!(" -> {ty}")).unwrap_or_default();
        let params = self.declarations(&func.params);
        let signature = format!("fn {}({params}){result}", quoted(&func.name));
        if func.is_external {
            return vec![plain(format!("extern {signature}"))];
        }
        let mut lines = vec![plain(format!("{signature} {{"))];

        let mut typed = SecondaryMap::<Var, bool>::new();
        let mut is_first = |var: Var| !std::mem::replace(&mut typed[var], true);
        let assignments = func.def_counts();
        for var in func.blocks.values().flat_map(|block| block.uses()) {
            if assignments[var] == 0 && is_first(var) {
                lines.push(plain(format!("    var {}", self.declarations(&[var]))));
            }
        }
        for (block, data) in &func.blocks {
            lines.push(plain(format!("{}:", self.header(block))));
            for inst in &data.insts {
                let text = match inst.dest {
                    Some(dest) if is_first(dest) && !func.params.contains(&dest) => {
                        format!("{} = {}", self.declarations(&[dest]), self.expression(inst))
                    }
                    _ => self.inst(inst),
                };
                lines.push(code(text, inst.span));
            }
            if !func.falls_through(block) {
                lines.push(code(self.terminator(&data.terminator), data.span));
            }
        }
        lines.push(plain("}".to_owned()));
        lines
    }

    fn edge(&self, edge: &Edge) -> String {
        let label = quoted(self.names.label(edge.to));
        if edge.args.is_empty() { label } else { format!("{label}({})", self.list(&edge.args)) }
    }

    fn list(&self, operands: &[Operand]) -> String {
        operands.iter().map(|&operand| self.operand(operand)).collect::<Vec<_>>().join(", ")
    }

    fn declarations(&self, vars: &[Var]) -> String {
        let declare =
            |&var: &Var| format!("{}: {}", self.operand(var.into()), self.func.type_of(var));
        vars.iter().map(declare).collect::<Vec<_>>().join(", ")
    }
}

/// A name as `.tac` spells it: in backticks unless it is a plain identifier.
pub(crate) fn quoted(name: &str) -> String {
    let is_plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '.')
        && !TAC_KEYWORDS.contains(&name);
    match is_plain {
        true => name.to_owned(),
        false => format!("`{}`", name.escape_debug().to_string().replace('`', "\\`")),
    }
}

/// The fields of a struct, or their values.
pub(crate) fn braced(items: &[String]) -> String {
    if items.is_empty() { "{}".to_owned() } else { format!("{{ {} }}", items.join(", ")) }
}

impl fmt::Display for Printer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines().iter().try_for_each(|line| writeln!(f, "{}", line.text))
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = (self.dialect == Dialect::Bril).then(|| "dialect bril\n".to_owned());
        let functions = self.functions.values().map(|func| Printer::new(self, func).to_string());
        let declarations = Some(self.declarations.to_string()).filter(|text| !text.is_empty());
        f.write_str(
            &header.into_iter().chain(declarations).chain(functions).collect::<Vec<_>>().join("\n"),
        )
    }
}
