//! A program at some point on its way through a chain of passes.

use weir_frontend::listing::{Listing, Notation};
use weir_frontend::{Diagnostic, Source};
use weir_ir::Program;

#[derive(Clone, Debug)]
pub struct Version {
    pub listing: Listing,
    /// The listing as IR, or the rules of the IR that it breaks.
    pub program: Result<Program, Vec<Diagnostic>>,
    /// The text that the places of both are in.
    pub source: Source,
    /// What the command that made it wrote on stderr.
    pub stderr: String,
}

impl Version {
    /// Bril needs only the right syntax. A program in any other format must be valid.
    pub fn read(source: Source) -> Result<Version, Vec<Diagnostic>> {
        let listing = Listing::read(&source)?;
        Ok(Version::of_listing(listing, source))
    }

    pub fn of_listing(listing: Listing, source: Source) -> Version {
        Version { program: listing.resolve(), listing, source, stderr: String::new() }
    }

    /// A valid program, as three-address code.
    pub fn of_program(program: Program, source: Source) -> Version {
        let listing = Listing::of(&program);
        Version { listing, program: Ok(program), source, stderr: String::new() }
    }

    /// The number of its instructions. In three-address code, a line is not always one.
    pub fn size(&self) -> usize {
        match (&self.program, self.listing.notation) {
            (Ok(program), Notation::Tac) => program.size(),
            _ => self.listing.size(),
        }
    }

    /// The same in Bril's notation, unless Bril cannot express it.
    pub fn in_bril(&self) -> Option<Version> {
        let listing = bril_listing(self.program.as_ref().ok()?)?;
        Some(Version::of_listing(listing, self.source.clone()))
    }
}

/// A valid program as Weir would write it in Bril, unless Bril cannot express it.
pub fn bril_listing(program: &Program) -> Option<Listing> {
    Listing::bril_of(&weir_opt::prepare_for_bril(program).ok()?).ok()
}
