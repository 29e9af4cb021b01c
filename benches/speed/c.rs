//! Translates unoptimized IR into plain C, with no checks at all. Input, text in arrays and the
//! functions of `libm` have no translation, and the C compiler says so.

use weir::ir::{
    BinOp, Declarations, Dialect, EntityRef, FuncId, Function, Inst, Op, Operand, Program,
    Terminator, Type, UnOp, Var,
};

pub(crate) fn translate(program: &Program) -> Result<String, String> {
    let id = program.main().ok_or("there is no `main`")?;
    let mut text = format!(
        "#define BRIL {}\n{}",
        u8::from(program.dialect == Dialect::Bril),
        include_str!("runtime.h")
    );
    text += &declarations(&program.declarations);
    text.extend(program.functions.iter().map(|(id, func)| signature(id, func) + ";\n"));
    for (id, func) in &program.functions {
        text += &format!("{} {{\n{}}}\n", signature(id, func), body(program, func)?);
    }
    let main = &program.functions[id];
    let args: Vec<_> = (1..)
        .zip(&main.params)
        .map(|(position, &param): (usize, _)| {
            format!("get_{}(argv[{position}])", main.type_of(param))
        })
        .collect();
    Ok(text + &format!("int main(int argc, char **argv) {{ {id}({}); }}\n", args.join(", ")))
}

/// A struct is a pointer to its fields. Names get a prefix, since they may be keywords of C.
fn declarations(declared: &Declarations) -> String {
    let mut text = String::new();
    for (name, _) in declared.structs() {
        text += &format!("typedef struct s_{name} *weir_{name};\n");
    }
    for (name, fields) in declared.structs() {
        let fields: String =
            fields.iter().map(|field| format!("{} f_{}; ", c_type(field.ty), field.name)).collect();
        text += &format!("struct s_{name} {{ {fields}}};\n");
    }
    for global in declared.globals() {
        text += &format!("static {} g_{};\n", c_type(global.ty), global.name);
    }
    text
}

fn c_type(ty: Type) -> String {
    ty.element().map_or_else(|| format!("weir_{ty}"), |element| c_type(element) + "*")
}

fn declaration(func: &Function, var: Var) -> String {
    format!("{} {var}", c_type(func.type_of(var)))
}

fn signature(id: FuncId, func: &Function) -> String {
    let params: Vec<_> = func.params.iter().map(|&param| declaration(func, param)).collect();
    format!("static {} {id}({})", func.result.map_or("void".to_owned(), c_type), params.join(", "))
}

fn body(program: &Program, func: &Function) -> Result<String, String> {
    if func.has_block_params() {
        return Err("block parameters have no translation".to_owned());
    }
    let locals = func.vars.keys().filter(|var| !func.params.contains(var));
    let mut text: String = locals.map(|var| declaration(func, var) + " = 0;\n").collect();
    for (block, data) in &func.blocks {
        text += &format!("{block}:;\n");
        for inst in &data.insts {
            text += &format!(
                "{}{};\n",
                inst.dest.map(|dest| format!("{dest} = ")).unwrap_or_default(),
                expression(program, func, inst)
            );
        }
        text += &match &data.terminator {
            Terminator::Jump(edge) => format!("goto {};\n", edge.to),
            Terminator::Branch(condition, [yes, no]) => format!(
                "if ({}) goto {}; else goto {};\n",
                operand(program, *condition),
                yes.to,
                no.to
            ),
            Terminator::Return(value) => format!(
                "return {};\n",
                value.map(|value| operand(program, value)).unwrap_or_default()
            ),
            Terminator::MissingReturn => "__builtin_unreachable();\n".to_owned(),
        };
    }
    Ok(text)
}

fn operand(program: &Program, operand: Operand) -> String {
    match operand {
        Operand::Var(var) => format!("v{}", var.index()),
        Operand::Const(value) => match program.string(value) {
            Some(text) => format!(
                "\"{}\"",
                text.bytes().map(|byte| format!("\\{byte:03o}")).collect::<String>()
            ),
            None if value.ty() == Type::FLOAT => format!("bits2float({}ull)", value.bits()),
            None => format!("({}){}ull", c_type(value.ty()), value.bits()),
        },
    }
}

fn expression(program: &Program, func: &Function, inst: &Inst) -> String {
    let args: Vec<String> = inst.args.iter().map(|&arg| operand(program, arg)).collect();
    let put = |(&arg, text): (&Operand, &String)| format!("put_{}({text}), ", func.type_of(arg));
    let puts = || inst.args.iter().zip(&args).map(put).collect::<Vec<_>>();
    match (inst.op, args.as_slice()) {
        (Op::Nop | Op::Undef | Op::Assert | Op::Restrict, _) => "0".to_owned(),
        (
            Op::Copy
            | Op::Unary(
                UnOp::IntToFloat
                | UnOp::FloatToInt
                | UnOp::IntToChar
                | UnOp::CharToInt
                | UnOp::BoolToInt,
            ),
            [a],
        ) => a.clone(),
        (Op::Binary(op @ (BinOp::Shl | BinOp::Shr)), [a, b]) => {
            format!("{a} {} ({b} & 63)", op.symbol().unwrap_or_default())
        }
        (Op::Binary(op), [a, b]) if let Some(symbol) = op.symbol() => format!("{a} {symbol} {b}"),
        (Op::PtrAdd, [pointer, cells]) => format!("{pointer} + {cells}"),
        (Op::Load, [pointer, index]) => format!("{pointer}[{index}]"),
        (Op::Store, [pointer, index, value]) => format!("{pointer}[{index}] = {value}"),
        (Op::Alloc | Op::New, [count]) => format!(
            "op_alloc({count}, sizeof *{})",
            inst.dest.map(|dest| dest.to_string()).unwrap_or_default()
        ),
        (Op::Call(callee), _) => format!("{callee}({})", args.join(", ")),
        (Op::Construct(name), _) => format!("op_construct(s_{name}, {})", args.join(", ")),
        (Op::Free, [object]) if func.type_of(inst.args[0]).is_struct() => format!("free({object})"),
        (Op::LoadField(name), [object]) => format!("{object}->f_{name}"),
        (Op::StoreField(name), [object, value]) => format!("{object}->f_{name} = {value}"),
        (Op::LoadGlobal(name), []) => format!("g_{name}"),
        (Op::StoreGlobal(name), [value]) => format!("g_{name} = {value}"),
        (Op::Put, _) => puts().concat() + "0",
        (Op::Print, _) => puts().join("putchar_unlocked(' '), ") + "putchar_unlocked('\\n')",
        (op, _) => format!("op_{}({})", op.name(), args.join(", ")),
    }
}
