//! Removes a struct, a field or a global.

use weir_frontend::listing::{Item, Listing};
use weir_ir::{Declarations, Op, Symbol};

use super::edit::rewrite;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Declaration {
    Struct(Symbol),
    Field { owner: Symbol, position: usize },
    Global(Symbol),
}

impl Declaration {
    /// Globals and fields come first, since they may be all that still mentions a struct.
    pub(super) fn all(declared: &Declarations) -> Vec<Declaration> {
        let mut all: Vec<_> =
            declared.globals().map(|global| Declaration::Global(global.name)).collect();
        for (owner, fields) in declared.structs() {
            all.extend((0..fields.len()).map(|position| Declaration::Field { owner, position }));
        }
        all.extend(declared.structs().map(|(name, _)| Declaration::Struct(name)));
        all
    }

    /// A field takes its value in each construction with it. Any other use makes the result invalid.
    pub(super) fn remove(self, listing: &mut Listing) {
        let old = std::mem::take(&mut listing.declarations);
        for (owner, fields) in old.structs().filter(|&(name, _)| self != Declaration::Struct(name))
        {
            let kept = fields
                .iter()
                .enumerate()
                .filter(|&(position, _)| self != Declaration::Field { owner, position });
            listing.declarations.add_struct(owner, kept.map(|(_, &field)| field).collect());
        }
        for global in old.globals().filter(|global| self != Declaration::Global(global.name)) {
            listing.declarations.add_global(global);
        }
        let Declaration::Field { owner, position } = self else { return };
        for routine in &mut listing.functions {
            rewrite(routine, |_, mut item| {
                if let Item::Inst(inst) = &mut item
                    && inst.is(Op::Construct(owner))
                {
                    inst.args.remove(position);
                }
                Some(item)
            });
        }
    }
}
