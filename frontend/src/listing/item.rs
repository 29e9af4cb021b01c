//! The lines of a listing: labels, instructions and jumps.

use weir_ir::{Op, Type, Value};

use super::{Ident, Literal, Numeral};

#[derive(Clone, Debug)]
pub enum Item {
    /// A label, with the parameters of its block.
    Label(Ident, Vec<(Ident, Type)>),
    /// Gives a variable its type, and no value.
    Declare(Ident, Type),
    Inst(Instruction),
    /// Bril's `set`: leaves a value for the `get` of this name.
    Set(Ident, Arg),
    Jump(Target),
    /// Without a second target, a false condition falls through.
    Branch(Arg, Target, Option<Target>),
    Return(Option<Arg>),
    Trap,
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub dest: Option<(Ident, Option<Type>)>,
    pub operation: Operation,
    pub args: Vec<Arg>,
}

#[derive(Clone, Debug)]
pub enum Operation {
    /// An operation that the type of its first operand completes, such as `+`.
    Overloaded(Op),
    /// An operation under this name, whose operands must all have this type.
    Typed(Op, &'static str, Type),
    /// Bril's `get`: takes the value that was last `set` for its destination.
    Get,
    /// Bril's old `phi`: takes the operand that goes with the label from which control came.
    Phi(Vec<Ident>),
    /// A copy that SSA bookkeeping makes, which may well move an undefined value.
    Shadow,
    /// A constant table.
    Table(Literal),
    /// A call. Bril insists that a result is assigned.
    Call { callee: Ident, may_discard: bool },
}

#[derive(Clone, Debug)]
pub enum Arg {
    Name(Ident),
    Value(Value),
    Numeral(Numeral),
    Text(String),
}

#[derive(Clone, Debug)]
pub struct Target {
    pub label: Ident,
    pub args: Vec<Arg>,
    /// Whether the arguments are the operands of `phi`s, which may well be undefined.
    pub(crate) feeds_phis: bool,
}

impl From<Ident> for Target {
    fn from(label: Ident) -> Target {
        Target { label, args: Vec::new(), feeds_phis: false }
    }
}

impl Arg {
    /// The variable, unless this is a constant.
    pub fn name(&self) -> Option<&Ident> {
        if let Arg::Name(name) = self { Some(name) } else { None }
    }
}

impl Instruction {
    /// The type that is written for its destination.
    pub fn ty(&self) -> Option<Type> {
        let &(_, ty) = self.dest.as_ref()?;
        ty
    }

    /// Its operation, if that is one of the IR's and is written without types.
    pub fn op(&self) -> Option<Op> {
        if let Operation::Overloaded(op) = self.operation { Some(op) } else { None }
    }

    /// Whether it is this operation, whatever the types.
    pub fn is(&self, op: Op) -> bool {
        self.op() == Some(op)
    }

    /// The constant that it assigns, if that is all it does.
    pub fn constant(&self) -> Option<Value> {
        match self.args.first().filter(|_| self.is(Op::Copy))? {
            Arg::Value(value) => Some(*value),
            Arg::Numeral(numeral) => numeral.value(self.ty()).ok(),
            Arg::Name(_) | Arg::Text(_) => None,
        }
    }
}

impl Item {
    /// Whether it counts as an instruction, as labels and declarations do not.
    pub fn is_instruction(&self) -> bool {
        !matches!(self, Item::Label(..) | Item::Declare(..))
    }

    /// Whether control may go on to the next item.
    pub fn falls_through(&self) -> bool {
        !matches!(self, Item::Jump(_) | Item::Branch(.., Some(_)) | Item::Return(_) | Item::Trap)
    }

    pub fn inst(&self) -> Option<&Instruction> {
        if let Item::Inst(inst) = self { Some(inst) } else { None }
    }

    /// The label that it defines.
    pub fn label(&self) -> Option<&Ident> {
        if let Item::Label(label, _) = self { Some(label) } else { None }
    }

    /// The variable that an instruction assigns.
    pub fn dest(&self) -> Option<&Ident> {
        let (dest, _) = self.inst()?.dest.as_ref()?;
        Some(dest)
    }

    /// The function that it calls.
    pub fn callee(&self) -> Option<&Ident> {
        match &self.inst()?.operation {
            Operation::Call { callee, .. } => Some(callee),
            _ => None,
        }
    }

    /// The variables that it defines: a destination, a declaration or a block's parameters.
    pub fn defs(&self) -> Vec<(&Ident, Option<Type>)> {
        match self {
            Item::Label(_, params) => params.iter().map(|(name, ty)| (name, Some(*ty))).collect(),
            Item::Declare(name, ty) => vec![(name, Some(*ty))],
            Item::Inst(Instruction { dest: Some((name, ty)), .. }) => vec![(name, *ty)],
            _ => Vec::new(),
        }
    }

    /// Where it jumps to.
    pub fn targets(&self) -> Vec<&Target> {
        match self {
            Item::Jump(target) => vec![target],
            Item::Branch(_, yes, no) => [yes].into_iter().chain(no).collect(),
            _ => Vec::new(),
        }
    }

    pub fn targets_mut(&mut self) -> Vec<&mut Target> {
        match self {
            Item::Jump(target) => vec![target],
            Item::Branch(_, yes, no) => [yes].into_iter().chain(no).collect(),
            _ => Vec::new(),
        }
    }

    /// All its operands, with those that it passes to blocks.
    pub fn args(&self) -> Vec<&Arg> {
        let own = match self {
            Item::Inst(inst) => inst.args.as_slice(),
            Item::Set(_, arg) | Item::Branch(arg, ..) | Item::Return(Some(arg)) => {
                std::slice::from_ref(arg)
            }
            _ => &[],
        };
        own.iter().chain(self.targets().into_iter().flat_map(|target| &target.args)).collect()
    }

    pub fn args_mut(&mut self) -> Vec<&mut Arg> {
        match self {
            Item::Inst(inst) => inst.args.iter_mut().collect(),
            Item::Set(_, arg) | Item::Return(Some(arg)) => vec![arg],
            Item::Jump(target) => target.args.iter_mut().collect(),
            Item::Branch(condition, yes, no) => {
                let passed = [yes].into_iter().chain(no).flat_map(|target| &mut target.args);
                [condition].into_iter().chain(passed).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The variables that it reads.
    pub fn uses(&self) -> Vec<&Ident> {
        self.args().into_iter().filter_map(Arg::name).collect()
    }

    /// All that the item is, but for the names of variables and labels. It is only for comparing.
    pub fn shape(&self) -> String {
        let what = match self {
            Item::Label(..) => "label".to_owned(),
            Item::Declare(..) => "var".to_owned(),
            Item::Set(..) => "set".to_owned(),
            Item::Jump(_) | Item::Branch(..) => "goto".to_owned(),
            Item::Return(_) => "return".to_owned(),
            Item::Trap => "trap".to_owned(),
            Item::Inst(inst) => match &inst.operation {
                Operation::Call { callee, .. } => format!("call {}", callee.text),
                Operation::Phi(_) => "phi".to_owned(),
                other => format!("{other:?}"),
            },
        };
        let ty = self.inst().and_then(Instruction::ty);
        let arg = |arg: &Arg| match arg {
            Arg::Name(_) => "_".to_owned(),
            Arg::Value(value) => value.to_string(),
            Arg::Numeral(numeral) => numeral.normalized(ty),
            Arg::Text(text) => format!("{text:?}"),
        };
        let args: Vec<String> = self.args().into_iter().map(arg).collect();
        let types: Vec<Option<Type>> = self.defs().into_iter().map(|(_, ty)| ty).collect();
        format!("{types:?} {what} {args:?} {}", self.targets().len())
    }

    /// Calls `rename` on each mention of a variable.
    pub fn rename_variables(&mut self, mut rename: impl FnMut(&mut Ident)) {
        for arg in self.args_mut() {
            if let Arg::Name(name) = arg {
                rename(name);
            }
        }
        match self {
            Item::Label(_, params) => {
                for (name, _) in params {
                    rename(name);
                }
            }
            Item::Declare(name, _)
            | Item::Set(name, _)
            | Item::Inst(Instruction { dest: Some((name, _)), .. }) => rename(name),
            _ => {}
        }
    }

    /// Calls `rename` on each mention of a label.
    pub fn rename_labels(&mut self, mut rename: impl FnMut(&mut Ident)) {
        let labels = match self {
            Item::Label(label, _) => vec![label],
            Item::Inst(Instruction { operation: Operation::Phi(labels), .. }) => {
                labels.iter_mut().collect()
            }
            _ => self.targets_mut().into_iter().map(|target| &mut target.label).collect(),
        };
        for label in labels {
            rename(label);
        }
    }
}
