//! Executes what only the Weir language has: structs, globals, text and input.

use weir_backend::{Answer, RunError, decimals, read};
use weir_ir::{Op, Span, Symbol, Table, Type, Value};

use super::Machine;
use crate::strict::content::Datum;
use crate::strict::{Running, Stop, Watch, invalid, trap, unwritable};

impl<W: Watch> Machine<'_, '_, W> {
    /// Gives the result, if `op` has one.
    pub(super) fn beyond_bril(&mut self, op: Op, args: &[Datum]) -> Running<Option<Datum>> {
        match (op, args) {
            (Op::StoreField(name), &[object, value]) => *self.field(object, name)? = value,
            (Op::StoreGlobal(name), &[value]) => {
                self.globals.insert(name, value);
            }
            (Op::Put, _) => {
                let values = args.iter().map(|value| (value.ty, value.bits));
                self.output.put(self.console.output(), values).map_err(unwritable)?;
            }
            (Op::PutText, &[text]) => {
                let characters = self.heap.cells(text)?.iter().map(|&bits| (Type::CHAR, bits));
                self.output.put(self.console.output(), characters).map_err(unwritable)?;
            }
            _ => return self.value_beyond_bril(op, args).map(Some),
        }
        Ok(None)
    }

    fn value_beyond_bril(&mut self, op: Op, args: &[Datum]) -> Running<Datum> {
        match (op, args) {
            (Op::Construct(name), _) => self.heap.construct(Type::of_struct(name), args.to_vec()),
            (Op::LoadField(name), &[object]) => self.field(object, name).copied(),
            (Op::LoadGlobal(name), [])
                if let Some(ty) = self.code.texts.declarations.global(name) =>
            {
                Ok(self.globals.get(&name).copied().unwrap_or(Value::zero(ty).into()))
            }
            (Op::Text, &[value]) => {
                self.allocate_table(&Table::of_text(&self.output.text_of(value.ty, value.bits)))
            }
            (Op::Text, &[value, digits]) => {
                let text = decimals(value.bits, digits.bits as i64).map_err(trap)?;
                self.allocate_table(&Table::of_text(&text))
            }
            (_, []) if let Some(ty) = weir_ir::result_type(op, &[]) => self.input(op, ty),
            _ => Err(invalid(format!("`{}` cannot take these operands", op.name()))),
        }
    }

    fn field(&mut self, object: Datum, name: Symbol) -> Running<&mut Datum> {
        let declared = self.code.texts.declarations.fields(object.ty).unwrap_or_default();
        let position = declared.iter().position(|field| field.name == name);
        let fields = self.heap.fields(object)?;
        let field = position.and_then(|position| fields.get_mut(position));
        field.ok_or_else(|| invalid(format!("`{}` has no field `{name}`", object.ty)))
    }

    /// An input operation, whose result has type `ty`.
    fn input(&mut self, op: Op, ty: Type) -> Running<Datum> {
        // The machine knows the place of a fault, so the read needs none.
        match read(self.console, &mut self.output, op, Span::default(), self.heap.available()) {
            Ok(Answer::Bits(bits)) => Ok(Datum::new(ty, bits)),
            Ok(Answer::Line(line)) => {
                let line = Table::of_text(line);
                self.allocate_table(&line)
            }
            Err(RunError::Trap(trap)) => {
                let detail = self.console.trap_detail().map(str::to_owned);
                Err(Box::new(Stop::Fault { kind: trap.kind, detail }))
            }
            Err(RunError::Output(error)) => Err(unwritable(error)),
            Err(other) => Err(invalid(other.to_string())),
        }
    }
}
