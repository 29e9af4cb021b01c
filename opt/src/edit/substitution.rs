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
    pub(crate) fn resolve(&mut self, mut operand: Operand) -> Operand {
        let next = |replacements: &SecondaryMap<Var, Option<Operand>>, operand: Operand| {
            replacements[operand.var()?]
        };
        let end = std::iter::successors(Some(operand), |&at| next(&self.replacements, at))
            .last()
            .unwrap_or(operand);
        while let Some((var, further)) = operand.var().zip(next(&self.replacements, operand)) {
            self.replacements[var] = Some(end);
            operand = further;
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
