//! Cuts a fragment into basic blocks (Aho, Lam, Sethi and Ullman, "Compilers", algorithm 8.5).
//!
//! A *leader* is the first statement, the target of a jump, or the statement after a jump. A block
//! runs from one leader up to the next. We also start one at each label, since whoever writes `B2:`
//! means a block. A block without a label is named `B1`, `B2` and so on by its position.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use weir_ir::{Block, EntityRef, PrimaryMap, Unique};

use super::syntax::{Mark, Statement, Target, Transfer};
use crate::Diagnostic;

pub(super) struct Layout {
    pub(super) blocks: PrimaryMap<Block, Extent>,
    /// The block that each label or number leads to. It may be [`Self::exit`].
    targets: FxHashMap<String, Block>,
    pub(super) exit_name: String,
}

pub(super) struct Extent {
    pub(super) name: String,
    /// Positions in the list of statements.
    pub(super) statements: Range<usize>,
}

impl Layout {
    pub(super) fn of(statements: &[Statement]) -> Result<Layout, Vec<Diagnostic>> {
        let jumps: Vec<&Mark> = statements.iter().flat_map(jumps).collect();
        let wanted: FxHashSet<&str> = jumps.iter().map(|Mark(name)| name.text.as_str()).collect();
        let mut layout = Layout {
            blocks: PrimaryMap::new(),
            targets: FxHashMap::default(),
            exit_name: String::new(),
        };
        let mut errors = Vec::new();
        let mut seen = FxHashMap::default();
        let mut follows_jump = true;
        for (position, statement) in statements.iter().enumerate() {
            let is_wanted = |Mark(name): &Mark| wanted.contains(name.text.as_str());
            let label = statement.marks.iter().find(|mark @ Mark(name)| {
                mark.number().is_none() && (is_wanted(mark) || !names_a_statement(&name.text))
            });
            let is_target = statement.marks.iter().any(is_wanted);
            let is_empty =
                statement.quads.is_empty() && matches!(statement.transfer, Transfer::Next);
            // A line that does nothing, such as a last `...`, is worth no block of its own.
            let is_leader = label.is_some() || is_target || follows_jump && !is_empty;
            if is_leader || position == 0 {
                let name = label.map_or(String::new(), |Mark(name)| name.text.to_string());
                layout.blocks.push(Extent { name, statements: position..position });
            } else if follows_jump {
                continue;
            }
            let Some((block, extent)) = layout.blocks.last_mut() else { continue };
            extent.statements.end = position + 1;
            follows_jump = !matches!(statement.transfer, Transfer::Next);
            for mark @ Mark(name) in &statement.marks {
                if let Some(first) = seen.insert(&name.text, name.span) {
                    errors.push(Diagnostic::duplicate(kind(mark), &name.text, name.span, first));
                }
                layout.targets.insert(name.text.to_string(), block);
            }
        }
        layout.name_blocks();
        let last_number = statements.iter().flat_map(|statement| &statement.marks);
        let last_number = last_number.filter_map(Mark::number).max();
        for jump in jumps {
            errors.extend(layout.resolve(jump, last_number).err());
        }
        if errors.is_empty() { Ok(layout) } else { Err(errors) }
    }

    /// The empty block after the last statement. The function has it only if it needs it.
    pub(super) fn exit(&self) -> Block {
        self.blocks.next_key()
    }

    /// Where a jump at the end of `from` goes.
    pub(super) fn destination(&self, from: Block, target: &Target) -> Block {
        match target {
            Target::Next => Block::new(from.index() + 1),
            Target::Mark(Mark(name)) => self.targets[name.text.as_str()],
        }
    }

    /// A jump may also go to the number after the last, or to an `exit` or `end` that is not there.
    fn resolve(&mut self, jump: &Mark, last_number: Option<u64>) -> Result<(), Diagnostic> {
        let Mark(name) = jump;
        if self.targets.contains_key(name.text.as_str()) {
            return Ok(());
        }
        let leaves = match jump.number() {
            Some(number) => last_number.is_some() && number.checked_sub(1) == last_number,
            None => ["exit", "end"].iter().any(|word| name.text.eq_ignore_ascii_case(word)),
        };
        if !leaves {
            let labels =
                self.targets.keys().map(String::as_str).filter(|_| jump.number().is_none());
            let error = Diagnostic::unknown(kind(jump), &name.text, name.span, labels);
            let help = match (jump.number(), last_number) {
                (Some(_), None) => "no statement has a number; write them as in `(1) x = 1`",
                _ => "`goto exit` leaves the fragment",
            };
            return Err(error.help(help));
        }
        self.targets.insert(name.text.to_string(), self.exit());
        Ok(())
    }

    fn name_blocks(&mut self) {
        let mut unique = Unique::default();
        for label in self.targets.keys() {
            unique.claim(label);
        }
        let mut previous = "B0".to_owned();
        for (position, extent) in (1..).zip(self.blocks.values_mut()) {
            if extent.name.is_empty() {
                let wish = format!("B{position}");
                extent.name = if unique.claim(&wish) { wish } else { unique.fresh(&previous) };
            }
            previous.clone_from(&extent.name);
        }
        self.exit_name = unique.fresh("exit");
    }
}

fn jumps(statement: &Statement) -> impl Iterator<Item = &Mark> {
    statement.transfer.targets().iter().filter_map(|target| match target {
        Target::Mark(mark) => Some(mark),
        Target::Next => None,
    })
}

/// Books put `d1:` or `s1:` before a statement to talk about it, and mean no block by that.
pub(super) fn names_a_statement(label: &str) -> bool {
    let digits = label.strip_prefix(['d', 's', 'S']).unwrap_or_default();
    !digits.is_empty() && digits.chars().all(char::is_numeric)
}

fn kind(mark: &Mark) -> &'static str {
    if mark.number().is_some() { "statement" } else { "label" }
}
