//! `weir convert`.

use weir::Format;
use weir_frontend::listing::Listing;

use super::args::{BrilForm, Convert};
use super::destination::Destination;
use super::failure::{Failure, Status};
use super::input::{Input, read_source};

const EXTENSIONS: [(&str, BrilForm); 2] = [("bril", BrilForm::Bril), ("json", BrilForm::BrilJson)];

pub(super) fn convert(args: &Convert) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.file)?;
    let chosen = destination.format(args.emit, &EXTENSIONS)?;
    let source = read_source(&args.file)?;
    let is_json = source.format() == Format::BrilJson;
    let form = chosen.unwrap_or(if is_json { BrilForm::Bril } else { BrilForm::BrilJson });
    let text = if is_json || source.format() == Format::Bril {
        let listing =
            Listing::read(&source).map_err(|errors| Failure::rejected(&source, &errors))?;
        match form {
            BrilForm::Bril => listing.faithful_text().ok_or_else(|| {
                let message =
                    format!("{} has a name that Bril's text form cannot spell", source.name());
                Failure::new(
                    Status::Rejected,
                    format!("{message}\nhelp: `weir opt -O0 --emit bril` renames it"),
                )
            })?,
            BrilForm::BrilJson => listing.json().unwrap_or_default(),
        }
    } else {
        let input = Input::new(source)?;
        let write = if form == BrilForm::Bril { weir::to_bril } else { weir::to_bril_json };
        write(&input.program).map_err(|error| input.fail(error))?
    };
    destination.write(&text)
}
