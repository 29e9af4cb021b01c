//! Instruction listings with names and optional types: what `.tac` and Bril have in common.
//!
//! A listing is a program as it was written. It need not follow the rules of the IR: a name may
//! never be defined, or have two types. [`Listing::resolve`] checks those rules and makes IR. Tools
//! that must see someone's program unchanged, such as a strict run, work on the listing itself.

mod infer;
mod item;
mod mend;
mod numeral;
mod of_program;
mod phi;
mod resolve;
mod shadow;
mod table;

use smol_str::SmolStr;
use weir_ir::{Declarations, Dialect, Op, Printer, Program, Span, Type};

use crate::{Diagnostic, Format, Source, bril};

pub(crate) use infer::overload;
pub use item::{Arg, Instruction, Item, Operation, Target};
pub(crate) use mend::misshapen;
pub use numeral::Numeral;
pub(crate) use resolve::{Typing, resolve};
pub use table::Literal;

#[derive(Clone, Debug)]
pub struct Listing {
    pub notation: Notation,
    pub dialect: Dialect,
    /// Bril has none.
    pub declarations: Declarations,
    pub functions: Vec<Routine>,
}

/// The text that a listing stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// Each item is one label or instruction of Bril.
    Bril,
    /// Each item is one line of three-address code.
    Tac,
}

#[derive(Clone, Debug)]
pub struct Routine {
    pub name: Ident,
    pub params: Vec<(Ident, Type)>,
    pub result: Option<Type>,
    pub items: Vec<(Item, Span)>,
    /// Where control falls off the end.
    pub end: Span,
    /// It is only declared, and has no items.
    pub is_external: bool,
}

impl Routine {
    pub(crate) fn external(name: Ident, params: Vec<(Ident, Type)>, result: Option<Type>) -> Self {
        let end = name.span;
        Routine { name, params, result, items: Vec::new(), end, is_external: true }
    }
}

/// A name, and where it is mentioned.
#[derive(Clone, Debug)]
pub struct Ident {
    pub text: SmolStr,
    pub span: Span,
}

impl From<&str> for Ident {
    /// A name that stands nowhere in the source.
    fn from(text: &str) -> Ident {
        Ident { text: text.into(), span: Span::default() }
    }
}

impl Listing {
    /// Reads a program in any format. Bril is taken as it is written, and needs only the right
    /// syntax; missing types are filled in. Any other must be valid.
    pub fn read(source: &Source) -> Result<Listing, Vec<Diagnostic>> {
        let listing = match source.format() {
            Format::Bril => bril::read_text(source.text()),
            Format::BrilJson => bril::read_json(source.text()),
            _ => return crate::read(source).map(|parsed| Listing::of(&parsed.program)),
        };
        let mut listing = listing?;
        infer::state_types(&mut listing);
        let errors = resolve::misnamed_parts(&listing);
        if errors.is_empty() { Ok(listing) } else { Err(errors) }
    }

    /// The instructions of Bril JSON whose missing type Weir fills in, but which the reference
    /// interpreter would refuse or misread.
    pub fn needed_types(source: &Source) -> Vec<Diagnostic> {
        let Ok(listing) = bril::read_json(source.text()) else { return Vec::new() };
        let mut typed = listing.clone();
        infer::state_types(&mut typed);
        let mut errors = Vec::new();
        for (written, typed) in listing.functions.iter().zip(&typed.functions) {
            for ((item, span), (typed, _)) in written.items.iter().zip(&typed.items) {
                let Some((inst, typed)) = item.inst().zip(typed.inst()) else { continue };
                // It takes any number without a type for an `int`.
                let is_float = typed.constant().is_some_and(|value| value.ty() == Type::FLOAT);
                let needs_type = is_float || inst.is(Op::Alloc) || item.callee().is_some();
                if needs_type && matches!(inst.dest, Some((_, None))) {
                    errors.push(Diagnostic::error(*span, "this instruction needs a `type`"));
                }
            }
        }
        errors
    }

    /// The verified program, or the rules of the IR that the listing breaks.
    pub fn resolve(&self) -> Result<Program, Vec<Diagnostic>> {
        crate::verified(resolve(self.clone(), Typing::Checked)).map(|parsed| parsed.program)
    }

    /// The position of the function with this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.functions.iter().position(|routine| routine.name.text == name)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.functions.iter().flat_map(|routine| &routine.items).filter_map(|(item, _)| item.inst())
    }

    /// Whether any function looks at the input.
    pub fn reads_input(&self) -> bool {
        self.instructions().any(|inst| inst.op().is_some_and(Op::is_input))
    }

    /// The number of instructions in all functions.
    pub fn size(&self) -> usize {
        let items = self.functions.iter().flat_map(|routine| &routine.items);
        items.filter(|(item, _)| item.is_instruction()).count()
    }

    /// The whole program in its notation. Three-address code must be valid.
    pub fn text(&self) -> String {
        match self.notation {
            Notation::Bril => bril::listing_as_text(self),
            Notation::Tac => self.resolve().unwrap_or_default().to_string(),
        }
    }

    /// Like [`Self::text`], unless that would not read back, as when JSON has a name with a space.
    pub fn faithful_text(&self) -> Option<String> {
        let text = self.text();
        let reads_back = |again: Listing| again.json() == self.json();
        (self.notation == Notation::Tac || bril::read_text(&text).is_ok_and(reads_back))
            .then_some(text)
    }

    /// The whole program in Bril's JSON form, if it is in Bril's notation.
    pub fn json(&self) -> Option<String> {
        (self.notation == Notation::Bril).then(|| bril::listing_as_json(self))
    }

    /// The text of each item of each function. Three-address code must come from [`Listing::of`].
    pub fn lines(&self) -> Vec<Vec<String>> {
        if self.notation == Notation::Bril {
            let lines = |routine: &Routine| {
                routine.items.iter().map(|(item, _)| bril::item_as_text(item)).collect()
            };
            return self.functions.iter().map(lines).collect();
        }
        let program = self.resolve().unwrap_or_default();
        let mut functions = Vec::new();
        for func in program.functions.values() {
            let lines = Printer::new(&program, func).lines();
            // The signature and the closing brace are no items.
            let body = lines.get(1..lines.len() - 1).unwrap_or_default();
            functions.push(body.iter().map(|line| line.text.trim().to_owned()).collect());
        }
        functions
    }
}

/// Whether `word` is a Bril operation without a result, which a missing `;` turns into an
/// argument.
pub(crate) fn starts_instruction(word: &str) -> bool {
    ["print", "ret", "jmp", "br", "call", "store", "free", "nop"].contains(&word)
}
