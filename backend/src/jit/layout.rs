//! Where native code keeps fields and globals. Each part of a value takes a word.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::freed_structs;
use weir_ir::{Member, Program, Symbol, Type};

use crate::runtime::{Arena, WORD};

pub(super) struct Layouts {
    structs: FxHashMap<Type, Layout>,
    global_offsets: FxHashMap<Symbol, i32>,
    /// What the globals hold when a run starts.
    pub(super) first_globals: Vec<u64>,
}

pub(super) struct Layout {
    /// Whether it lives in a slot with a header, as `runtime/structs.rs` describes.
    pub(super) is_freeable: bool,
    /// In bytes, with the header.
    pub(super) size: usize,
    /// In the order of the fields.
    pub(super) offsets: Vec<(Symbol, i32)>,
}

impl Layouts {
    /// `words` tells how many a value of some type takes.
    pub(super) fn new(program: &Program, words: impl Fn(Type) -> usize) -> Layouts {
        let declarations = &program.declarations;
        let has_structs = declarations.structs().next().is_some();
        let freed = if has_structs { freed_structs(program) } else { FxHashSet::default() };
        let mut structs = FxHashMap::default();
        for (name, fields) in declarations.structs() {
            let ty = Type::of_struct(name);
            structs.insert(ty, Layout::new(fields, freed.contains(&ty), &words));
        }
        let mut global_offsets = FxHashMap::default();
        let mut first_globals = Vec::new();
        for Member { name, ty, .. } in declarations.globals() {
            global_offsets.insert(name, (first_globals.len() * WORD) as i32);
            let zero = if ty.is_permanent() { Arena::null() as u64 } else { 0 };
            first_globals.extend(std::iter::repeat_n(zero, words(ty)));
        }
        Layouts { structs, global_offsets, first_globals }
    }

    pub(super) fn of(&self, ty: Type) -> &Layout {
        &self.structs[&ty]
    }

    pub(super) fn global_offset(&self, name: Symbol) -> i32 {
        self.global_offsets[&name]
    }
}

impl Layout {
    fn new(fields: &[Member], is_freeable: bool, words: impl Fn(Type) -> usize) -> Layout {
        let header = if is_freeable { WORD } else { 0 };
        let mut size = header;
        let mut offsets = Vec::new();
        for field in fields {
            offsets.push((field.name, size as i32));
            size += words(field.ty) * WORD;
        }
        // Even without fields, a struct needs an address of its own, and a free slot needs a link.
        Layout { is_freeable, size: size.max(header + WORD), offsets }
    }

    pub(super) fn offset(&self, name: Symbol) -> i32 {
        let found = self.offsets.iter().find(|&&(field, _)| field == name);
        found.map(|&(_, offset)| offset).expect("the verifier has found the field")
    }
}
