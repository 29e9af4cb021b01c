//! Checks calls, of the program's functions and of the built-in ones.

use weir_ir::{BinOp, Op, Span, Type, UnOp};

use super::hints::{counterpart, mismatch, with_conversion_hint};
use super::{Checker, Returns};
use crate::Diagnostic;
use crate::cursor::Word;
use crate::weir::ast;
use crate::weir::typed::{Expr, ExprKind, Stmt};

/// What the first argument of a built-in function may be. Any other has the same type.
#[derive(Clone, Copy)]
enum Takes {
    Only(Type),
    Number,
    Array,
    ArrayOrStruct,
}

/// What a built-in function gives.
#[derive(Clone, Copy)]
enum Gives {
    Nothing,
    Only(Type),
    /// A value of the type of its arguments.
    Same,
}

/// A built-in function that is one instruction, which has the same name.
struct Builtin {
    op: Op,
    arity: usize,
    takes: Takes,
    gives: Gives,
}

const fn math(op: UnOp) -> Builtin {
    Builtin { op: Op::Unary(op), arity: 1, takes: Takes::Only(Type::FLOAT), gives: Gives::Same }
}

const fn input(op: Op, ty: Type) -> Builtin {
    Builtin { op, arity: 0, takes: Takes::Number, gives: Gives::Only(ty) }
}

#[rustfmt::skip]
const BUILTINS: [Builtin; 18] = [
    Builtin { op: Op::Len, arity: 1, takes: Takes::Array, gives: Gives::Only(Type::INT) },
    Builtin { op: Op::Free, arity: 1, takes: Takes::ArrayOrStruct, gives: Gives::Nothing },
    Builtin { op: Op::Assert, arity: 1, takes: Takes::Only(Type::BOOL), gives: Gives::Nothing },
    Builtin { op: Op::Unary(UnOp::Abs), arity: 1, takes: Takes::Number, gives: Gives::Same },
    Builtin { op: Op::Binary(BinOp::Min), arity: 2, takes: Takes::Number, gives: Gives::Same },
    Builtin { op: Op::Binary(BinOp::Max), arity: 2, takes: Takes::Number, gives: Gives::Same },
    Builtin { op: Op::Binary(BinOp::Pow), arity: 2, takes: Takes::Only(Type::FLOAT), gives: Gives::Same },
    math(UnOp::Sqrt), math(UnOp::Floor), math(UnOp::Ceil),
    math(UnOp::Sin), math(UnOp::Cos), math(UnOp::Exp), math(UnOp::Ln),
    input(Op::ReadInt, Type::INT), input(Op::ReadFloat, Type::FLOAT),
    input(Op::ReadLine, Type::TEXT), input(Op::Eof, Type::BOOL),
];

/// The built-in functions that take any number or type of arguments.
const SPECIAL: [&str; 3] = ["print", "write", "text"];

pub(super) fn is_builtin(name: &str) -> bool {
    SPECIAL.contains(&name) || BUILTINS.iter().any(|builtin| builtin.op.name() == name)
}

/// A checked call.
enum Call<'a> {
    Value(ExprKind, Type),
    Effect(Stmt<'a>),
}

impl<'a> Checker<'a, '_> {
    pub(super) fn call_for_value(
        &mut self,
        callee: Word<'a>,
        args: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<(ExprKind, Type)> {
        match self.call(callee, args)? {
            Call::Value(kind, ty) => Some((kind, ty)),
            Call::Effect(_) => {
                self.fail(Diagnostic::error(span, format!("`{}` gives no value", callee.text)))
            }
        }
    }

    pub(super) fn call_for_effect(
        &mut self,
        callee: Word<'a>,
        args: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<Stmt<'a>> {
        Some(match self.call(callee, args)? {
            Call::Effect(stmt) => stmt,
            Call::Value(ExprKind::Apply(op @ Op::Call(_), args), _) => Stmt::Effect(op, args),
            Call::Value(kind, ty) => {
                let unused = self.frame.func.add_var(None, ty);
                Stmt::Assign(unused, Expr { kind, ty, span })
            }
        })
    }

    /// A function of the program hides a built-in one of the same name.
    fn call(&mut self, callee: Word<'a>, args: &[ast::Expr<'a>]) -> Option<Call<'a>> {
        let Some(signature) = self.signatures.get(callee.text).cloned() else {
            return self.builtin(callee, args);
        };
        self.calls_main |= callee.text == "main";
        let checked = self
            .each(args.iter().zip(signature.params.iter().copied().chain(std::iter::repeat(None))));
        if args.len() != signature.params.len() {
            let error = arity(callee, signature.params.len(), args.len());
            return self.fail(error.related(signature.span, "defined here"));
        }
        let op = Op::Call(signature.id);
        match signature.result {
            Returns::Nothing => Some(Call::Effect(Stmt::Effect(op, checked?))),
            Returns::Value(ty) => Some(Call::Value(ExprKind::Apply(op, checked?), ty)),
            Returns::Unknown => None,
        }
    }

    fn builtin(&mut self, callee: Word<'a>, args: &[ast::Expr<'a>]) -> Option<Call<'a>> {
        if !is_builtin(callee.text) {
            let error = self.unknown_function(callee);
            self.report(error);
            let others: Vec<_> = args.iter().filter(|arg| !self.is_null(arg)).collect();
            self.each(others.into_iter().map(|arg| (arg, None)));
            return None;
        }
        let args = self.each(args.iter().map(|arg| (arg, None)))?;
        match BUILTINS.iter().find(|builtin| builtin.op.name() == callee.text) {
            Some(builtin) => self.instruction(builtin, callee, args),
            None if callee.text == "text" => self.conversion_to_text(callee, args),
            None => self.output(callee, args).map(Call::Effect),
        }
    }

    fn unknown_function(&self, Word { text, span }: Word<'a>) -> Diagnostic {
        let builtins = BUILTINS.iter().map(|builtin| builtin.op.name()).chain(SPECIAL);
        let known = self.signatures.keys().copied().chain(builtins);
        let error = Diagnostic::unknown("function", text, span, known);
        if self.structs.contains_key(text) {
            error.help(format!("a struct is made with braces: `{text} {{ field: value }}`"))
        } else if let Some(hint) = counterpart(text) {
            error.help(hint)
        } else {
            error
        }
    }

    fn instruction(
        &mut self,
        builtin: &Builtin,
        callee: Word<'a>,
        args: Vec<Expr>,
    ) -> Option<Call<'a>> {
        if args.len() != builtin.arity {
            return self.fail(arity(callee, builtin.arity, args.len()));
        }
        let first = args.first().map(|first| first.ty);
        if let Some(ty) = first {
            if let Some(error) = builtin.takes.refuse(callee.text, &args[0]) {
                return self.fail(error);
            } else if let Some(other) = args.iter().find(|other| other.ty != ty) {
                return self.fail(mismatch(other.span, ty, other.ty));
            }
        }
        let op = crate::listing::overload(builtin.op, first);
        Some(match builtin.gives {
            Gives::Nothing => Call::Effect(Stmt::Effect(op, args)),
            Gives::Only(ty) => Call::Value(ExprKind::Apply(op, args), ty),
            Gives::Same => Call::Value(ExprKind::Apply(op, args), first?),
        })
    }

    /// `text(x)` or `text(x, digits)`
    fn conversion_to_text(&mut self, callee: Word<'a>, mut args: Vec<Expr>) -> Option<Call<'a>> {
        match args.as_slice() {
            [value] if value.ty == Type::TEXT => {
                return Some(Call::Value(
                    ExprKind::Duplicate(Box::new(args.remove(0))),
                    Type::TEXT,
                ));
            }
            [value] => self.require_printable(value)?,
            [value, _] if value.ty != Type::FLOAT => {
                return self.fail(mismatch(value.span, Type::FLOAT, value.ty));
            }
            [_, digits] if digits.ty != Type::INT => {
                return self.fail(mismatch(digits.span, Type::INT, digits.ty));
            }
            [_, _] => {}
            _ => {
                let error = arity(callee, args.len().clamp(1, 2), args.len());
                return self.fail(error.help("write `text(x)`, or `text(x, digits)` for a float"));
            }
        }
        Some(Call::Value(ExprKind::Apply(Op::Text, args), Type::TEXT))
    }

    /// `print(args)` or `write(args)`
    fn output(&mut self, callee: Word<'a>, mut args: Vec<Expr>) -> Option<Stmt<'a>> {
        let failures = self.failures;
        for arg in &mut args {
            self.require_printable(arg);
            // Nothing else can see a literal that is printed, so it needs no array.
            if let ExprKind::Text(text) = &arg.kind {
                arg.kind = ExprKind::Const(self.program.add_string(text));
                arg.ty = Type::STR;
            }
        }
        let stmt = if callee.text == "write" {
            Stmt::Write(args)
        } else if args.iter().any(|arg| arg.ty == Type::TEXT) {
            Stmt::PrintText(args)
        } else {
            Stmt::Effect(Op::Print, args)
        };
        (self.failures == failures).then_some(stmt)
    }

    fn require_printable(&mut self, &Expr { ty, span, .. }: &Expr) -> Option<()> {
        if ty.is_scalar() || ty == Type::TEXT {
            return Some(());
        }
        let help = if ty.is_struct() { "print its fields" } else { "print its elements" };
        self.fail(Diagnostic::error(span, format!("cannot print `{ty}`")).help(help))
    }
}

impl Takes {
    /// The error, if `arg` does not suit the function `name`.
    fn refuse(self, name: &str, &Expr { ty, span, .. }: &Expr) -> Option<Diagnostic> {
        let error =
            |wanted: &str| Diagnostic::error(span, format!("`{name}` takes {wanted}, not `{ty}`"));
        match self {
            Takes::Only(wanted) if ty != wanted => {
                Some(with_conversion_hint(error(&format!("`{wanted}`")), wanted, ty))
            }
            Takes::Number if !matches!(ty, Type::INT | Type::FLOAT) => {
                Some(error("`int` or `float`"))
            }
            Takes::Array if !ty.is_pointer() => Some(error("an array")),
            Takes::ArrayOrStruct if !ty.is_reference() => Some(error("an array or a struct")),
            _ => None,
        }
    }
}

fn arity(callee: Word<'_>, wanted: usize, given: usize) -> Diagnostic {
    let plural = if wanted == 1 { "" } else { "s" };
    Diagnostic::error(
        callee.span,
        format!("`{}` takes {wanted} argument{plural}, but is given {given}", callee.text),
    )
}
