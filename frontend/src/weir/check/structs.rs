//! Checks the declarations of structs, their construction, their fields and `null`.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use weir_ir::{Declarations, Member, Op, Span, Symbol, Type, Value};

use super::Checker;
use crate::Diagnostic;
use crate::cursor::Word;
use crate::weir::ast;
use crate::weir::typed::ExprKind;

pub(super) type Fields<'a> = IndexMap<&'a str, Option<Type>, FxBuildHasher>;

impl<'a> Checker<'a, '_> {
    /// All names come first, since a field may have the type of any struct.
    pub(super) fn define_structs(&mut self, items: &[ast::Struct<'a>]) {
        let mut places = FxHashMap::default();
        for item in items {
            let Word { text, span } = item.name;
            if Type::named(text).is_some() {
                self.report(Diagnostic::error(span, format!("`{text}` is a type already")));
            } else if let Some(first) = places.insert(text, span) {
                self.report(Diagnostic::duplicate("struct", text, span, first));
            }
            self.structs.insert(text, Fields::default());
        }
        for item in items {
            if item.fields.len() > Declarations::MAX_FIELDS {
                let message =
                    format!("a struct has a limit of {} fields", Declarations::MAX_FIELDS);
                self.report(Diagnostic::error(item.name.span, message));
            }
            self.refuse_repeated_fields(item.fields.iter().map(|&(name, _)| name));
            let fields: Fields<'a> =
                item.fields.iter().map(|&(name, ty)| (name.text, self.ty(ty))).collect();
            let members =
                fields.iter().filter_map(|(name, &ty)| Some(Member::new(Symbol::new(name), ty?)));
            self.program.declarations.add_struct(Symbol::new(item.name.text), members.collect());
            self.structs.insert(item.name.text, fields);
        }
    }

    fn refuse_repeated_fields(&mut self, names: impl Iterator<Item = Word<'a>>) {
        let mut places = FxHashMap::default();
        for Word { text, span } in names {
            if let Some(first) = places.insert(text, span) {
                self.report(Diagnostic::duplicate("field", text, span, first));
            }
        }
    }

    /// `Name { names: values }`
    pub(super) fn construct(
        &mut self,
        name: Word<'a>,
        names: &[Word<'a>],
        values: &[ast::Expr<'a>],
    ) -> Option<(ExprKind, Type)> {
        if !self.structs.contains_key(name.text) {
            let known = self.structs.keys().copied();
            return self.fail(Diagnostic::unknown("struct", name.text, name.span, known));
        }
        let failures = self.failures;
        self.refuse_repeated_fields(names.iter().copied());
        let mut checked = Vec::new();
        for (&field, value) in names.iter().zip(values) {
            if let Some((position, ty)) = self.find_field(name.text, field) {
                checked.extend(self.expect(value, Some(ty)).map(|value| (position, value)));
            } else {
                self.failures += 1;
            }
        }
        // A misspelled field would count as missing too.
        if self.failures > failures {
            return None;
        }
        let given: FxHashSet<&str> = names.iter().map(|field| field.text).collect();
        if let Some(missing) = self.structs[name.text].keys().find(|field| !given.contains(*field))
        {
            let message = format!("this `{}` lacks a value for its field `{missing}`", name.text);
            return self.fail(Diagnostic::error(name.span, message));
        }
        let symbol = Symbol::new(name.text);
        Some((ExprKind::Construct(symbol, checked), Type::of_struct(symbol)))
    }

    /// `object.name`
    pub(super) fn field(
        &mut self,
        object: &ast::Expr<'a>,
        name: Word<'a>,
    ) -> Option<(ExprKind, Type)> {
        let object = self.expr(object)?;
        let Some(owner) = object.ty.struct_name() else {
            let error = Diagnostic::error(name.span, format!("`{}` has no fields", object.ty));
            return self.fail(match object.ty.is_pointer() {
                true => {
                    error.help("an array has its length in `len(a)`, and its elements in `a[i]`")
                }
                false => error,
            });
        };
        let (_, ty) = self.find_field(owner.as_str(), name)?;
        Some((ExprKind::Apply(Op::LoadField(Symbol::new(name.text)), vec![object]), ty))
    }

    /// The position and the type of a field of the struct `owner`.
    fn find_field(&mut self, owner: &str, Word { text, span }: Word<'a>) -> Option<(usize, Type)> {
        let fields = &self.structs[owner];
        if let Some((position, _, &ty)) = fields.get_full(text) {
            return Some((position, ty?));
        }
        let error = Diagnostic::unknown("field", text, span, fields.keys().copied());
        self.fail(error.label(format!("`{owner}` has no such field")))
    }

    /// Whether `expr` is `null`, and the program has not taken that name for something else.
    pub(super) fn is_null(&self, expr: &ast::Expr<'a>) -> bool {
        const NULL: &str = "null";
        matches!(*expr.kind, ast::ExprKind::Name(NULL))
            && !self.frame.locals.contains_key(NULL)
            && !self.constants.contains_key(NULL)
            && !self.globals.contains_key(NULL)
    }

    /// `null` takes the type that is wanted of it.
    pub(super) fn null(&mut self, wanted: Option<Type>, span: Span) -> Option<(ExprKind, Type)> {
        let error = match wanted {
            Some(ty) if ty.is_struct() => return Some((ExprKind::Const(Value::zero(ty)), ty)),
            Some(ty) => Diagnostic::error(span, format!("expected `{ty}`, found `null`"))
                .help("only a struct can be `null`; an array without elements is `[]`"),
            None => Diagnostic::error(span, "cannot infer the type of `null`")
                .help("state it, as in `let list: Node = null;` or `let a: [Node] = [null; n];`"),
        };
        self.fail(error)
    }
}
