//! The variables that may be read and written at the current point.

use super::{Extension, Generator};
use crate::draw::Draw;

/// How many of the last mentioned variables are favoured as operands and destinations. Bugs need
/// instructions that interact.
const RECENT: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ty {
    Int,
    Bool,
    Float,
    Char,
    IntPointer,
    FloatPointer,
}

impl Ty {
    pub(super) fn name(self) -> &'static str {
        match self {
            Ty::Int => "int",
            Ty::Bool => "bool",
            Ty::Float => "float",
            Ty::Char => "char",
            Ty::IntPointer => "ptr<int>",
            Ty::FloatPointer => "ptr<float>",
        }
    }

    pub(super) fn element(self) -> Option<Ty> {
        match self {
            Ty::IntPointer => Some(Ty::Int),
            Ty::FloatPointer => Some(Ty::Float),
            _ => None,
        }
    }

    /// Each type has its own names, so that no variable has two types.
    fn prefix(self) -> &'static str {
        match self {
            Ty::Int => "n",
            Ty::Bool => "c",
            Ty::Float => "x",
            Ty::Char => "ch",
            Ty::IntPointer => "p",
            Ty::FloatPointer => "q",
        }
    }
}

/// What random statements may do with a variable.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Write,
    Read,
    /// They may read it, and divide by it.
    Divide,
    /// Nothing. It only keeps its name from being used again.
    None,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: String,
    pub(super) ty: Ty,
    pub(super) access: Access,
    /// For a pointer, at least how many cells lie at and after it, whatever it is assigned.
    pub(super) room: u32,
    /// How many regions were live when it entered the scope. Those outlive it.
    pub(super) regions: usize,
}

impl Generator {
    /// Brings a variable into scope, which the caller must assign at once. Names that have left the
    /// scope are used again.
    pub(super) fn declare(&mut self, ty: Ty, access: Access) -> String {
        let number = self.body.scope.iter().filter(|variable| variable.ty == ty).count() + 1;
        let name = format!("{}{number}", ty.prefix());
        let regions = self.body.regions.len();
        self.body.scope.push(Variable { name: name.clone(), ty, access, room: 1, regions });
        name
    }

    pub(super) fn variable_mut(&mut self, name: &str) -> &mut Variable {
        let mut scope = self.body.scope.iter_mut();
        scope.find(|variable| variable.name == name).expect("it was declared")
    }

    pub(super) fn assign(&mut self, name: &str, ty: Ty, value: &str) {
        self.emit(&format!("{name}: {} = {value}", ty.name()));
        self.body.recent.push(name.to_owned());
    }

    /// A new variable with this value.
    pub(super) fn bind(&mut self, ty: Ty, access: Access, value: &str) -> String {
        let name = self.declare(ty, access);
        self.assign(&name, ty, value);
        name
    }

    pub(super) fn int(&mut self, value: i64) -> String {
        let access = if value == 0 { Access::Read } else { Access::Divide };
        self.bind(Ty::Int, access, &format!("const {value}"))
    }

    /// Assigns a scalar to an old variable or a new one, and may print it.
    pub(super) fn define(&mut self, ty: Ty, value: &str) -> String {
        let is_new = self.rng.one_in(self.mix.new_variable_odds);
        let old = self.find(|variable| variable.ty == ty && variable.access == Access::Write);
        let name = match old {
            Some(old) if !is_new => old.name,
            _ => self.declare(ty, Access::Write),
        };
        self.assign(&name, ty, value);
        if self.rng.one_in(self.mix.print_odds) {
            self.print(&name);
        }
        name
    }

    /// Any readable variable that fits, and most likely a recent one.
    pub(super) fn find(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let readable = self.body.scope.iter().filter(|variable| variable.access != Access::None);
        let mut choices: Vec<&Variable> = readable.filter(|variable| fits(variable)).collect();
        let recent = &self.body.recent[self.body.recent.len().saturating_sub(RECENT)..];
        let is_recent = |variable: &&Variable| recent.contains(&variable.name);
        if choices.iter().any(is_recent) && !self.rng.one_in(3) {
            choices.retain(is_recent);
        }
        let found = (!choices.is_empty()).then(|| self.rng.pick(&choices).clone())?;
        self.body.recent.push(found.name.clone());
        Some(found)
    }

    /// A variable of this type to read, which is made if there is none.
    pub(super) fn operand(&mut self, ty: Ty) -> String {
        match self.find(|variable| variable.ty == ty) {
            Some(variable) => variable.name,
            None if ty.element().is_some() => self.allocate(ty, 1),
            None => self.new_constant(ty),
        }
    }

    /// A scalar variable of this type to write, which is made if there is none.
    pub(super) fn writable(&mut self, ty: Ty) -> String {
        match self.find(|variable| variable.ty == ty && variable.access == Access::Write) {
            Some(variable) => variable.name,
            None => self.new_constant(ty),
        }
    }

    /// Runs `write` in a scope of its own, which frees its regions at the end.
    pub(super) fn scoped(&mut self, write: impl FnOnce(&mut Self)) {
        let variables = self.body.scope.len();
        let regions = self.body.regions.len();
        write(self);
        self.free_regions_from(regions);
        self.body.regions.truncate(regions);
        self.body.scope.truncate(variables);
    }

    pub(super) fn scalar_type(&mut self) -> Ty {
        let mut types = vec![Ty::Int, Ty::Int, Ty::Int, Ty::Int, Ty::Int, Ty::Bool];
        if self.has(Extension::Float) {
            types.extend([Ty::Float, Ty::Float]);
        }
        if self.has(Extension::Char) && self.rng.one_in(2) {
            types.push(Ty::Char);
        }
        self.rng.pick(&types)
    }

    pub(super) fn pointer_type(&mut self) -> Ty {
        let holds_floats = self.has(Extension::Float) && self.rng.one_in(6);
        if holds_floats { Ty::FloatPointer } else { Ty::IntPointer }
    }

    /// Prints most of the scalars that may have been overwritten. The rest stay as dead code.
    pub(super) fn report(&mut self) {
        let is_shown = |variable: &&Variable| {
            let is_scalar = variable.ty.element().is_none();
            is_scalar && variable.access == Access::Write && !self.rng.one_in(4)
        };
        let shown = self.body.scope.iter().filter(is_shown);
        let names: Vec<&str> = shown.map(|variable| variable.name.as_str()).collect();
        if !names.is_empty() {
            self.print(&names.join(" "));
        }
    }
}
