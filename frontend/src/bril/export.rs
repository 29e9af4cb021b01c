//! Maps our instructions onto Bril's. What Bril lacks is expanded, or refused by name.

use indexmap::IndexMap;
use weir_ir::{
    BinOp, Block, Dialect, FuncId, Inst, Names, Op, Operand, Program, SecondaryMap, Span,
    Terminator, Type, UnOp, Unique, Value,
};

use super::opcodes::{PLAIN, SCALAR};
use super::refusal::{inexpressible, refuse_missing_features, spell_operation};
use super::{Code, Function, Instr, Literal, spell_type, text};
use crate::Diagnostic;
use crate::cursor::Parse;
use crate::listing::Ident;

/// Functions that stand in for operations which need a branch in Bril. `T` is the element type.
const ABS: &str =
    "@f(a: int): int { zero: int = const 0; less: bool = lt a zero; br less .flip .keep;
    .flip: a: int = sub zero a; .keep: ret a; }";
const MIN: &str =
    "@f(a: int, b: int): int { less: bool = lt a b; br less .a .b; .a: ret a; .b: ret b; }";
const MAX: &str =
    "@f(a: int, b: int): int { less: bool = lt a b; br less .b .a; .a: ret a; .b: ret b; }";
const BOOL_TO_INT: &str =
    "@f(a: bool): int { n: int = const 0; br a .one .done; .one: n: int = const 1; .done: ret n; }";
const MISSING_RETURN: &str = "@f: int { }";
/// Bril has no empty regions, so an empty array gets one cell.
const NEW: &str = "@f(n: int, fill: T): ptr<T> { zero: int = const 0; one: int = const 1;
    empty: bool = eq n zero; br empty .pad .make; .pad: n: int = id one; .make: p: ptr<T> = alloc n;
    .next: n: int = sub n one; cell: ptr<T> = ptradd p n; store cell fill; more: bool = gt n zero;
    br more .next .done; .done: ret p; }";

pub(super) fn functions(program: &Program) -> Parse<Vec<Function>> {
    let mut module = Module {
        program,
        unique: Unique::default(),
        names: SecondaryMap::new(),
        helpers: IndexMap::new(),
    };
    refuse_missing_features(program)?;
    for (id, func) in &program.functions {
        if func.is_external {
            let message =
                format!("`{}` is not defined, and Bril has no external functions", func.name);
            return Err(Diagnostic::error(func.span, message));
        }
        module.names[id] = module.unique.fresh(&identifier(&func.name));
    }
    let mut functions: Vec<_> =
        program.functions.keys().map(|id| Exporter::run(&mut module, id)).collect::<Parse<_>>()?;
    for (source, name) in module.helpers {
        for helper in text::read(&source).map_err(|mut errors| errors.remove(0))? {
            functions.push(without_places(Function { name: Ident::from(name.as_str()), ..helper }));
        }
    }
    Ok(functions)
}

struct Module<'a> {
    program: &'a Program,
    unique: Unique,
    names: SecondaryMap<FuncId, String>,
    /// The text of each helper function that is needed, and its name.
    helpers: IndexMap<String, String>,
}

struct Exporter<'a, 'm> {
    module: &'m mut Module<'a>,
    func: &'a weir_ir::Function,
    names: Names,
    unique: Unique,
    labels: SecondaryMap<Block, String>,
    code: Vec<Code>,
    /// The place of what is being written.
    span: Span,
}

impl<'a, 'm> Exporter<'a, 'm> {
    fn run(module: &'m mut Module<'a>, id: FuncId) -> Parse<Function> {
        let mut func = module.program.functions[id].clone();
        for var in func.vars.values_mut() {
            var.name = var.name.as_deref().map(|name| identifier(name).into());
        }
        for block in func.blocks.values_mut() {
            block.label = block.label.as_deref().map(|name| identifier(name).into());
        }
        let names = Names::new(&func);
        let mut unique = Unique::default();
        let mut labels = SecondaryMap::new();
        for var in func.vars.keys() {
            unique.claim(names.var(var));
        }
        for block in func.block_ids() {
            labels[block] = names.label(block).to_owned();
        }
        let func = &module.program.functions[id];
        let mut exporter =
            Exporter { module, func, names, unique, labels, code: Vec::new(), span: func.span };
        exporter.body()?;
        let params = func
            .params
            .iter()
            .map(|&param| (Ident::from(exporter.names.var(param)), func.type_of(param)));
        let name = Ident { text: exporter.module.names[id].as_str().into(), span: func.span };
        let params = params.collect();
        Ok(Function { name, params, result: func.result, code: exporter.code, end: exporter.span })
    }

    fn body(&mut self) -> Parse<()> {
        let func = self.func;
        if let Some(block) = func.blocks.values().find(|block| !block.params.is_empty()) {
            return Err(inexpressible("block parameters", block.span)
                .help("run the pass `out-of-ssa` first"));
        }
        let assignments = func.def_counts();
        let uses = func.use_counts();
        for var in func.vars.keys().filter(|&var| assignments[var] == 0 && uses[var] > 0) {
            self.constant(Value::zero(func.type_of(var)), Some(self.names.var(var).to_owned()));
        }
        let mut is_target = SecondaryMap::<Block, bool>::new();
        for block in func.block_ids().filter(|&block| !func.falls_through(block)) {
            for target in func[block].terminator.successors() {
                is_target[target] = true;
            }
        }
        for (block, data) in &func.blocks {
            if data.label.is_some() || is_target[block] {
                self.code.push(Code::Label(Ident::from(self.labels[block].as_str())));
            }
            for inst in &data.insts {
                self.span = inst.span;
                self.inst(inst)?;
            }
            self.span = data.span;
            if !func.falls_through(block) {
                self.terminator(&data.terminator);
            }
        }
        Ok(())
    }

    fn terminator(&mut self, terminator: &Terminator) {
        let op = match terminator {
            Terminator::Jump(_) => "jmp",
            Terminator::Branch(..) => "br",
            Terminator::Return(_) => "ret",
            Terminator::MissingReturn => {
                self.call_helper("missing_return", MISSING_RETURN.to_owned(), None, Type::INT, &[]);
                return;
            }
        };
        let args = terminator
            .operand()
            .map(|operand| Ident::from(self.operand(operand).as_str()))
            .into_iter()
            .collect();
        let labels = terminator
            .successors()
            .map(|target| Ident::from(self.labels[target].as_str()))
            .collect();
        self.code.push(Code::Instr(Instr {
            op: op.into(),
            args,
            labels,
            span: self.span,
            ..Instr::default()
        }));
    }

    fn inst(&mut self, inst: &Inst) -> Parse<()> {
        let types: Vec<Type> = inst.args.iter().map(|&arg| self.func.type_of(arg)).collect();
        let dest = inst.dest.map(|dest| self.names.var(dest).to_owned());
        let ty = inst.dest.map(|dest| self.func.type_of(dest));
        let refuse = |what: &str| Err(inexpressible(what, inst.span));
        match (inst.op, inst.args.as_slice(), ty) {
            (Op::Undef, _, Some(ty)) => {
                self.constant(Value::zero(ty), dest);
            }
            (Op::Copy, &[Operand::Const(value)], _) => {
                self.constant(value, dest);
            }
            (Op::Table(_), ..) => return refuse("a table that is not expanded"),
            (Op::Print, ..) if types.contains(&Type::STR) => return refuse("a string literal"),
            (Op::Print, ..)
                if types.contains(&Type::FLOAT) && self.module.program.dialect == Dialect::Weir =>
            {
                return refuse("printing a `float` in Weir's format");
            }
            (op, [pointer, index, value @ ..], _) if op.is_access() => {
                let mut cell = self.operand(*pointer);
                if *index != Operand::int(0) {
                    let index = self.operand(*index);
                    cell = self.value("ptradd", None, types[0], &[&cell, &index]);
                }
                let value = value.first().map(|&value| self.operand(value));
                let args: Vec<&str> = [cell.as_str()].into_iter().chain(value.as_deref()).collect();
                self.push(op.name(), dest.zip(ty), &args, None);
            }
            (op, operands, _) => {
                let args: Vec<String> = operands.iter().map(|&arg| self.operand(arg)).collect();
                let args: Vec<&str> = args.iter().map(String::as_str).collect();
                let scalar = types.first().and_then(|&operand| scalar_opcode(op, operand));
                if let Op::Call(callee) = op {
                    let result = self.module.program.functions[callee].result;
                    let dest =
                        result.map(|ty| (dest.unwrap_or_else(|| self.unique.numbered("t")), ty));
                    self.push("call", dest, &args, Some(self.module.names[callee].clone()));
                } else if scalar.is_some()
                    || op == Op::Print
                    || PLAIN.iter().any(|&(plain, _)| plain == op)
                {
                    self.push(scalar.unwrap_or(op.name()), dest.zip(ty), &args, None);
                } else if ty.and_then(|ty| self.expand(op, types[0], dest, ty, &args)).is_none() {
                    return refuse(&spell_operation(op, types[0]));
                }
            }
        }
        Ok(())
    }

    /// Writes an operation that Bril lacks in terms of those that it has, if that can be done.
    fn expand(
        &mut self,
        op: Op,
        operand: Type,
        dest: Option<String>,
        ty: Type,
        args: &[&str],
    ) -> Option<String> {
        Some(match (op, args) {
            (Op::Binary(BinOp::Rem), &[a, b]) => {
                let quotient = self.value("div", None, ty, &[a, b]);
                let whole = self.value("mul", None, ty, &[&quotient, b]);
                self.value("sub", dest, ty, &[a, &whole])
            }
            (Op::Binary(BinOp::Eq), &[a, b]) if operand == Type::BOOL => {
                let differ = self.expand(BinOp::Xor.into(), operand, None, ty, &[a, b])?;
                self.value("not", dest, ty, &[&differ])
            }
            (Op::Binary(BinOp::Ne | BinOp::Xor), &[a, b]) if operand == Type::BOOL => {
                let either = self.value("or", None, ty, &[a, b]);
                let both = self.value("and", None, ty, &[a, b]);
                let not_both = self.value("not", None, ty, &[&both]);
                self.value("and", dest, ty, &[&either, &not_both])
            }
            (Op::Binary(op @ (BinOp::Ne | BinOp::FNe)), _) => {
                let opcode = scalar_opcode(op.negated()?.into(), operand)?;
                let equal = self.value(opcode, None, ty, args);
                self.value("not", dest, ty, &[&equal])
            }
            (Op::Unary(op @ (UnOp::Neg | UnOp::FNeg)), &[a]) => {
                let (opcode, zero) = if op == UnOp::Neg {
                    ("sub", Value::from(0))
                } else {
                    ("fsub", Value::from(-0.0))
                };
                let zero = self.constant(zero, None);
                self.value(opcode, dest, ty, &[&zero, a])
            }
            (Op::Unary(UnOp::Abs), _) => self.call_helper("abs", ABS.to_owned(), dest, ty, args),
            (Op::Unary(UnOp::BoolToInt), _) => {
                self.call_helper("bool2int", BOOL_TO_INT.to_owned(), dest, ty, args)
            }
            (Op::Binary(BinOp::Min), _) => self.call_helper("min", MIN.to_owned(), dest, ty, args),
            (Op::Binary(BinOp::Max), _) => self.call_helper("max", MAX.to_owned(), dest, ty, args),
            (Op::New, &[count]) => {
                let fill = self.constant(Value::zero(ty.element()?), None);
                let source = NEW.replace('T', &spell_type(ty.element()?, "ptr<", "", ">"));
                self.call_helper("new", source, dest, ty, &[count, &fill])
            }
            _ => return None,
        })
    }

    fn call_helper(
        &mut self,
        name: &str,
        source: String,
        dest: Option<String>,
        ty: Type,
        args: &[&str],
    ) -> String {
        let Module { helpers, unique, .. } = &mut *self.module;
        let callee = helpers.entry(source).or_insert_with(|| unique.fresh(name)).clone();
        let dest = dest.unwrap_or_else(|| self.unique.numbered("t"));
        self.push("call", Some((dest.clone(), ty)), args, Some(callee));
        dest
    }

    fn operand(&mut self, operand: Operand) -> String {
        match operand {
            Operand::Var(var) => self.names.var(var).to_owned(),
            Operand::Const(value) => self.constant(value, None),
        }
    }

    fn constant(&mut self, value: Value, dest: Option<String>) -> String {
        let ty = value.ty();
        if ty.is_pointer() {
            // Bril has no null. A freed region also fails every access, and may be copied.
            let one = self.constant(1.into(), None);
            let pointer = self.value("alloc", dest, ty, &[&one]);
            self.push("free", None, &[&pointer], None);
            return pointer;
        }
        if let Some(float) = value.as_float().filter(|float| !float.is_finite()) {
            let sign = if float.is_nan() { 0.0 } else { float.signum() };
            let sign = self.constant(sign.into(), None);
            let zero = self.constant(0.0.into(), None);
            return self.value("fdiv", dest, ty, &[&sign, &zero]);
        }
        let dest = self.value("const", dest, ty, &[]);
        if let Some(Code::Instr(instr)) = self.code.last_mut() {
            instr.value = Some(Literal::from(value));
        }
        dest
    }

    /// Writes an instruction with a result, into a new temporary unless `dest` is given.
    fn value(&mut self, op: &'static str, dest: Option<String>, ty: Type, args: &[&str]) -> String {
        let dest = dest.unwrap_or_else(|| self.unique.numbered("t"));
        self.push(op, Some((dest.clone(), ty)), args, None);
        dest
    }

    fn push(
        &mut self,
        op: &'static str,
        dest: Option<(String, Type)>,
        args: &[&str],
        callee: Option<String>,
    ) {
        let (dest, ty) = dest.unzip();
        self.code.push(Code::Instr(Instr {
            op: op.into(),
            ty,
            dest: dest.as_deref().map(Ident::from),
            args: args.iter().map(|&arg| Ident::from(arg)).collect(),
            funcs: callee.iter().map(|callee| Ident::from(callee.as_str())).collect(),
            span: self.span,
            ..Instr::default()
        }));
    }
}

/// Bril's opcode for `op` on operands of this type, if it has one.
fn scalar_opcode(op: Op, operand: Type) -> Option<&'static str> {
    let &(opcode, ..) = SCALAR.iter().find(|&&(_, known, ty)| known == op && ty == operand)?;
    Some(opcode)
}

/// `name` with everything that Bril's text form does not allow replaced.
fn identifier(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"_%.".contains(c), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic() || "_%".contains(c)) {
        name
    } else {
        format!("_{name}")
    }
}

/// A helper's places are in its own text, and would point at nothing in the program's source.
fn without_places(mut function: Function) -> Function {
    function.end = Span::default();
    for code in &mut function.code {
        match code {
            Code::Label(label) => label.span = Span::default(),
            Code::Instr(instr) => instr.span = Span::default(),
        }
    }
    function
}
