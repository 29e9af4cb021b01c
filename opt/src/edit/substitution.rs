//! Replacing variables throughout a function in SSA form.

use weir_ir::{Function, Operand, SecondaryMap, Var};

/// Replacements to make all at once. A replacement may be replaced in turn.
#[derive(Default)]
pub(crate) struct Substitution {
    replacements: SecondaryMap<Var, Option<Operand>>,
    is_used: bool,
}

impl Substitution {
    pub(crate) fn insert(&mut self, var: Var, replacement: Operand) {
        self.replacements[var] = Some(self.resolve(replacement));
        self.is_used = true;
    }

    /// What `operand` stands for in the end. Shortens the chain to there.
    pub(crate) fn resolve(&mut self, operand: Operand) -> Operand {
        let mut end = operand;
        while let Some(next) = end.var().and_then(|var| self.replacements[var]) {
            end = next;
        }
        let mut link = operand;
        while let Operand::Var(var) = link
            && let Some(next) = self.replacements[var]
        {
            self.replacements[var] = Some(end);
            link = next;
        }
        end
    }

    /// Replaces every use, and tells whether there was anything to replace.
    pub(crate) fn apply(mut self, func: &mut Function) -> bool {
        if self.is_used {
            func.replace_uses(|var| Some(self.resolve(var.into())));
        }
        self.is_used
    }
}
