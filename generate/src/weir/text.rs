//! Generates text and input. A text has at least four characters, like any other array.

use super::{Generator, Ty};

impl Generator {
    /// Lines of numbers, which any of the reads can take. Only a risk adds anything else.
    pub(super) fn input_comments(&mut self) {
        for _ in 0..self.rng.u8(..8) {
            let mut line = "// IN:".to_owned();
            for _ in 0..self.rng.u8(1..4) {
                let word = match self.takes_risk(8) {
                    true => self.pick(&["oops", "2.5", "9223372036854775808"]),
                    false => self.pick(&["0003", "-012", "1000", "+0007", "  42"]),
                };
                line += &format!(" {word}");
            }
            self.line(&line);
        }
    }

    pub(super) fn reading(&mut self, ty: Ty) -> Option<String> {
        let call = match ty {
            Ty::Int if self.takes_risk(4) => "read_int()",
            Ty::Int => "next_int()",
            Ty::Float => "next_float()",
            Ty::Bool => "eof()",
            _ => return None,
        };
        Some(call.to_owned())
    }

    pub(super) fn text_literal(&mut self) -> String {
        self.pick(&[r#""word""#, r#""na\u{ef}ve""#, r#""a \"b\"\n""#]).to_owned()
    }

    pub(super) fn text_of_value(&mut self, depth: u8) -> String {
        match self.rng.u8(..4) {
            _ if self.takes_risk(8) => format!("text(0.1, {})", self.expr(Ty::Int, 0)),
            0 => format!("text({} & 8191 | 1024)", self.expr(Ty::Int, depth)),
            1 => format!("text(({} & 255) as float / 7.0, 3)", self.expr(Ty::Int, depth)),
            2 => format!("text({})", self.expr(Ty::Text, depth)),
            _ => self.text_literal(),
        }
    }

    pub(super) fn text_statement(&mut self) -> Option<String> {
        let ty = self.pick(&[Ty::Int, Ty::Float, Ty::Bool, Ty::Char]);
        let (value, text) = (self.expr(ty, 1), self.expr(Ty::Text, 1));
        Some(match self.rng.u8(..8) {
            0 => format!("write({value}, {text}, \"|\");"),
            1 => format!("print({text}, {value}, text({value}));"),
            2 => "{ let line = next_line(); print(len(line), line); free(line); }".to_owned(),
            3 => format!("for letter in {text} {{ write(letter as int, ' '); }}"),
            4 if self.takes_risk(1) => format!("free({text});"),
            // The first store is dead unless the text is seen between the two.
            _ => {
                let text = self.variable(Ty::Text)?;
                let between = self.pick(&[format!("write({text});"), format!("write({value});")]);
                format!("{text}[1] = 'x'; {between} {text}[1] = {};", self.expr(Ty::Char, 1))
            }
        })
    }
}
