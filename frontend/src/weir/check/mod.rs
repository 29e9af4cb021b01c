//! The type checker. It reports every error: a part that is wrong gives `None`, and whatever
//! depends on that part stays silent.

mod calls;
mod constants;
mod expr;
mod globals;
mod hints;
mod stmt;
mod structs;

use rustc_hash::FxHashMap;
use weir_ir::{EntityRef, FuncId, Function, Inst, Op, Program, Span, Symbol, Type, Value, Var};

pub(super) use constants::evaluate;

use super::{ast, typed};
use crate::Diagnostic;
use crate::cursor::Word;

/// `restrict` is checked pair by pair, so its code grows with the square of the parameters.
const MOST_RESTRICTED: usize = 128;

pub(super) struct Checker<'a, 'p> {
    pub(super) program: &'p mut Program,
    signatures: FxHashMap<&'a str, Signature>,
    constants: FxHashMap<&'a str, Option<Value>>,
    /// The fields of each struct. One whose type is wrong has none.
    structs: FxHashMap<&'a str, structs::Fields<'a>>,
    globals: FxHashMap<&'a str, globals::Global>,
    /// Whether the program itself calls `main`.
    pub(super) calls_main: bool,
    pub(super) errors: Vec<Diagnostic>,
    /// How many parts were wrong or depended on a wrong one.
    failures: usize,
    frame: Frame<'a>,
}

#[derive(Clone)]
struct Signature {
    id: FuncId,
    params: Vec<Option<Type>>,
    result: Returns,
    span: Span,
}

/// What a function's head says about its result.
#[derive(Clone, Copy, PartialEq)]
enum Returns {
    Nothing,
    Value(Type),
    /// A value whose type is wrong, which has been reported.
    Unknown,
}

impl Returns {
    fn ty(self) -> Option<Type> {
        match self {
            Returns::Value(ty) => Some(ty),
            Returns::Nothing | Returns::Unknown => None,
        }
    }
}

/// What a local variable is for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Ordinary,
    /// The counter of a `for` loop, which cannot be assigned.
    Counter,
    /// The variable of `for x in a`. Assigning it would not change the array, so that is refused.
    Element,
}

#[derive(Clone, Copy)]
struct Local {
    var: Option<Var>,
    role: Role,
}

/// The state for one function.
struct Frame<'a> {
    func: Function,
    result: Returns,
    locals: FxHashMap<&'a str, Local>,
    /// For each declaration in an open block, its name and what it shadows.
    shadowed: Vec<(&'a str, Option<Local>)>,
    labels: FxHashMap<&'a str, Span>,
    gotos: Vec<Word<'a>>,
    loop_depth: usize,
}

impl Frame<'_> {
    fn new(name: &str, result: Returns, span: Span) -> Self {
        Frame {
            func: Function::new(name.into(), result.ty(), span),
            result,
            locals: FxHashMap::default(),
            shadowed: Vec::new(),
            labels: FxHashMap::default(),
            gotos: Vec::new(),
            loop_depth: 0,
        }
    }
}

impl<'a, 'p> Checker<'a, 'p> {
    /// Checks the structs, the signatures and the constants of `file`.
    pub(super) fn new(file: &ast::File<'a>, program: &'p mut Program) -> Self {
        let mut checker = Checker {
            program,
            signatures: FxHashMap::default(),
            constants: FxHashMap::default(),
            structs: FxHashMap::default(),
            globals: FxHashMap::default(),
            calls_main: false,
            errors: Vec::new(),
            failures: 0,
            frame: Frame::new("", Returns::Nothing, Span::default()),
        };
        checker.define_structs(&file.structs);
        for (index, function) in file.functions.iter().enumerate() {
            let Word { text, span } = function.name;
            let params = function.params.iter().map(|param| checker.ty(param.ty)).collect();
            let result = match function.result {
                Some(name) => checker.ty(name).map_or(Returns::Unknown, Returns::Value),
                None => Returns::Nothing,
            };
            match checker.signatures.get(text) {
                Some(first) => {
                    checker.report(Diagnostic::duplicate("function", text, span, first.span))
                }
                None => {
                    let signature = Signature { id: FuncId::new(index), params, result, span };
                    checker.signatures.insert(text, signature);
                }
            }
        }
        checker.announce_globals(file);
        checker.define_constants(&file.constants);
        checker
    }

    /// The typed body of `function`, if nothing in it is wrong.
    pub(super) fn function(&mut self, function: &ast::Function<'a>) -> Option<typed::Body<'a>> {
        let Word { text: name, span } = function.name;
        let signature =
            self.signatures.get(name).filter(|signature| signature.span == span)?.clone();
        let failures = self.failures;
        self.frame = Frame::new(name, signature.result, span);
        let mut places = FxHashMap::default();
        for (param, &ty) in function.params.iter().zip(&signature.params) {
            let Word { text, span } = param.name;
            if let Some(first) = places.insert(text, span) {
                self.report(Diagnostic::duplicate("parameter", text, span, first));
            }
            if let (Some(at), Some(ty)) = (param.restrict, ty.filter(|ty| !ty.is_pointer())) {
                self.report(Diagnostic::error(
                    at,
                    format!("`restrict` is for arrays, not for `{ty}`"),
                ));
            }
            let var = self.declare(text, ty, Role::Ordinary);
            self.frame.func.params.extend(var);
        }
        let stmts = self.block(&function.body);
        for Word { text, span } in std::mem::take(&mut self.frame.gotos) {
            if !self.frame.labels.contains_key(text) {
                self.report(Diagnostic::unknown(
                    "label",
                    text,
                    span,
                    self.frame.labels.keys().copied(),
                ));
            }
        }
        if let Some(span) = function.params.iter().find_map(|param| param.restrict)
            && function.params.len() > MOST_RESTRICTED
        {
            let message =
                format!("with `restrict`, a function has a limit of {MOST_RESTRICTED} parameters");
            self.report(Diagnostic::error(span, message));
        }
        let is_sound = self.failures == failures
            && !signature.params.contains(&None)
            && signature.result != Returns::Unknown;
        let func = std::mem::replace(&mut self.frame, Frame::new("", Returns::Nothing, span)).func;
        is_sound.then(|| typed::Body {
            prologue: restrict_checks(function, &func),
            func,
            stmts,
            end: function.end,
        })
    }

    fn declare(&mut self, name: &'a str, ty: Option<Type>, role: Role) -> Option<Var> {
        let frame = &mut self.frame;
        let var = ty.map(|ty| frame.func.add_var(Some(name.into()), ty));
        frame.shadowed.push((name, frame.locals.insert(name, Local { var, role })));
        var
    }

    /// Runs `inside` in a scope of its own.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.frame.shadowed.len();
        let result = inside(self);
        for (name, outer) in self.frame.shadowed.drain(depth..).rev() {
            match outer {
                Some(local) => self.frame.locals.insert(name, local),
                None => self.frame.locals.remove(name),
            };
        }
        result
    }

    fn ty(&mut self, name: ast::TypeName<'_>) -> Option<Type> {
        let Word { text, span } = name.innermost;
        let declared = self.structs.contains_key(text).then(|| Type::of_struct(Symbol::new(text)));
        let Some(innermost) = Type::named(text).or(declared) else {
            let known =
                ["int", "float", "bool", "char"].into_iter().chain(self.structs.keys().copied());
            let error = Diagnostic::unknown("type", text, span, known);
            return self.fail(match text {
                "string" | "String" | "str" => error.help("text has the type `[char]`"),
                _ => error.label("the types are `int`, `float`, `bool`, `char`, `[T]` and structs"),
            });
        };
        (0..name.depth).try_fold(innermost, |ty, _| self.array_of(ty, span))
    }

    fn array_of(&mut self, element: Type, span: Span) -> Option<Type> {
        element.pointer().or_else(|| self.fail(Diagnostic::type_too_deep(span)))
    }

    fn report(&mut self, error: Diagnostic) {
        self.failures += 1;
        self.errors.push(error);
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }
}

/// One check for each pair of array parameters that could be the same and must not be.
fn restrict_checks(function: &ast::Function<'_>, func: &Function) -> Vec<Inst> {
    let params: Vec<_> =
        function.params.iter().map(|param| param.restrict).zip(&func.params).collect();
    let mut checks = Vec::new();
    for (index, &(restrict, &var)) in params.iter().enumerate() {
        let Some(span) = restrict else { continue };
        for (other_index, &(other_restrict, &other)) in params.iter().enumerate() {
            let is_checked = other_restrict.is_some() && other_index <= index;
            if !is_checked && func.type_of(var) == func.type_of(other) {
                checks.push(Inst::new(Op::Restrict, None, &[var.into(), other.into()], span));
            }
        }
    }
    checks
}
