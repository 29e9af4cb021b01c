//! Checks the globals. Their first values are computed by a function of their own.

use rustc_hash::FxHashMap;
use weir_ir::{Member, Op, Span, Symbol, Type};

use super::{Checker, Frame, Returns};
use crate::Diagnostic;
use crate::cursor::Word;
use crate::weir::ast;
use crate::weir::typed::{Body, ExprKind, Place, Stmt};

/// No function of the program can have this name.
const INITIALIZER: &str = "globals.init";

#[derive(Clone, Copy)]
pub(super) enum Global {
    /// The checker has not yet passed its `let`, which stands here.
    Later(Span),
    Typed(Type),
    /// Its type is wrong, which has been reported.
    Unknown,
}

impl<'a> Checker<'a, '_> {
    /// Takes note of the names of the globals. Their types are not known yet.
    pub(super) fn announce_globals(&mut self, file: &ast::File<'a>) {
        let constants =
            file.constants.iter().map(|constant| (constant.name.text, constant.name.span));
        let mut places: FxHashMap<&str, Span> = constants.collect();
        for global in &file.globals {
            let Word { text, span } = global.name;
            if let Some(first) = places.insert(text, span) {
                self.report(Diagnostic::duplicate("global", text, span, first));
            }
            self.globals.insert(text, Global::Later(span));
        }
    }

    /// Checks the globals in order, and gives the function that assigns them, if any has a value.
    pub(in crate::weir) fn define_globals(&mut self, globals: &[ast::Let<'a>]) -> Option<Body<'a>> {
        let first = globals.first()?.name.span;
        self.frame = Frame::new(INITIALIZER, Returns::Nothing, first);
        let mut stmts = Vec::new();
        for global in globals {
            let Word { text, span } = global.name;
            let (ty, value) = self.type_and_value(global);
            self.globals.insert(text, ty.map_or(Global::Unknown, Global::Typed));
            let Some(ty) = ty else { continue };
            let name = Symbol::new(text);
            self.program.declarations.add_global(Member::new(name, ty));
            if let Some(value) = value {
                let (load, store) = (Op::LoadGlobal(name), Op::StoreGlobal(name));
                let place = Place { load, store, operands: Vec::new(), span };
                stmts.push((Stmt::Store { place, op: None, value }, span));
            }
        }
        let &(_, end) = stmts.last()?;
        Some(Body { func: self.frame.func.clone(), prologue: Vec::new(), stmts, end })
    }

    /// A read of the global `name`.
    pub(super) fn global(&mut self, name: &str, span: Span) -> Option<(ExprKind, Type)> {
        match self.globals[name] {
            Global::Typed(ty) => {
                Some((ExprKind::Apply(Op::LoadGlobal(Symbol::new(name)), Vec::new()), ty))
            }
            Global::Unknown => None,
            Global::Later(declaration) => self.fail(
                Diagnostic::error(span, format!("the global `{name}` has no value yet"))
                    .related(declaration, "it gets one here")
                    .help("constants come first and cannot use globals, which follow from top to bottom"),
            ),
        }
    }
}
