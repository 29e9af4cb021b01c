//! Reads names and types, and the structs and globals that stand before the functions.

use logos::Logos;
use rustc_hash::FxHashMap;
use weir_ir::{Declarations, Member, Span, Symbol, TAC_KEYWORDS, Type};

use super::{Cursor, Kind};
use crate::Diagnostic;
use crate::cursor::{self, Parse};
use crate::listing::Ident;
use crate::literal;

/// Reads every `struct Name { field: type, ... }` and `global name: type`.
pub(super) fn read(input: &mut Cursor<'_>) -> Parse<Declarations> {
    let mut declared = announce_structs(input);
    let (mut structs, mut globals) = (Places::default(), Places::default());
    loop {
        if input.eat("struct") {
            let name = name(input)?;
            if Type::named(&name.text).is_some() {
                return Err(Diagnostic::error(
                    name.span,
                    format!("`{}` is a type already", name.text),
                ));
            }
            let symbol = structs.claim("struct", &name)?;
            let fields = fields(input, &declared)?;
            declared.add_struct(symbol, fields);
        } else if input.eat("global") {
            let (name, ty) = declaration(input, &declared)?;
            declared.add_global(Member::new(globals.claim("global", &name)?, ty));
        } else if input.take(Kind::End).is_none() {
            return Ok(declared);
        }
    }
}

/// The structs that lie ahead, without their fields. A field may name a struct that comes later.
fn announce_structs(input: &Cursor<'_>) -> Declarations {
    let mut declared = Declarations::default();
    let mut ahead = 0;
    while !matches!(input.look(ahead).text, "fn" | "") {
        if input.look(ahead).text == "struct" && input.look(ahead + 2).text == "{" {
            declared.add_struct(symbol(input.look(ahead + 1).text), Vec::new());
        }
        ahead += 1;
    }
    declared
}

fn fields(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<Vec<Member>> {
    let (mut fields, mut places) = (Vec::new(), Places::default());
    braced(input, |input| {
        let (name, ty) = declaration(input, declared)?;
        if fields.len() == Declarations::MAX_FIELDS {
            let message = format!("a struct has a limit of {} fields", Declarations::MAX_FIELDS);
            return Err(Diagnostic::error(name.span, message));
        }
        fields.push(Member::new(places.claim("field", &name)?, ty));
        Ok(())
    })?;
    Ok(fields)
}

/// Where each name of one kind was declared.
#[derive(Default)]
struct Places(FxHashMap<Symbol, Span>);

impl Places {
    fn claim(&mut self, kind: &str, Ident { text, span }: &Ident) -> Parse<Symbol> {
        let symbol = Symbol::new(text);
        match self.0.insert(symbol, *span) {
            Some(first) => Err(Diagnostic::duplicate(kind, text, *span, first)),
            None => Ok(symbol),
        }
    }
}

/// Reads `{ item, item, ... }`, which may run over several lines.
pub(super) fn braced(
    input: &mut Cursor<'_>,
    mut item: impl FnMut(&mut Cursor<'_>) -> Parse<()>,
) -> Parse<()> {
    input.expect("{")?;
    loop {
        while input.eat("\n") {}
        if input.eat("}") {
            return Ok(());
        }
        item(input)?;
        while input.eat("\n") {}
        if !input.eat(",") && input.peek().text != "}" {
            return Err(input.expected("`,` or `}`"));
        }
    }
}

pub(super) fn declaration(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<(Ident, Type)> {
    let name = name(input)?;
    input.expect(":")?;
    Ok((name, ty(input, declared)?))
}

pub(super) fn name(input: &mut Cursor<'_>) -> Parse<Ident> {
    let cursor::Word { text, span } = input.peek();
    let text = match input.kind() {
        Some(Kind::Word) if !TAC_KEYWORDS.contains(&text) => text.into(),
        Some(Kind::Quoted) => literal::string(text, span)?.into(),
        _ => return Err(input.expected("a name")),
    };
    input.advance();
    Ok(Ident { text, span })
}

pub(crate) fn ty<'a, K>(input: &mut cursor::Cursor<'a, K>, declared: &Declarations) -> Parse<Type>
where
    K: Copy + PartialEq + Logos<'a, Source = str, Extras = ()>,
{
    let start = input.peek().span;
    let depth = std::iter::from_fn(|| input.eat("[").then_some(())).count();
    let mut ty = named_type(input.peek().text, declared).ok_or_else(|| input.expected("a type"))?;
    input.advance();
    for _ in 0..depth {
        ty = ty.pointer().ok_or_else(|| Diagnostic::type_too_deep(start))?;
        input.expect("]")?;
    }
    Ok(ty)
}

/// The scalar or the struct that a token names.
pub(super) fn named_type(word: &str, declared: &Declarations) -> Option<Type> {
    Type::named(word).or_else(|| {
        let ty = Type::of_struct(symbol(word));
        declared.fields(ty).map(|_| ty)
    })
}

/// The name that a token spells, with or without backticks.
fn symbol(word: &str) -> Symbol {
    let is_quoted = word.len() > 2 && word.starts_with('`') && word.ends_with('`');
    let unquoted = is_quoted.then(|| literal::string(word, Span::default()).ok()).flatten();
    Symbol::new(unquoted.as_deref().unwrap_or(word))
}
