//! Reads the values of options. An error goes on clap's "invalid value".

use std::convert::Infallible;
use std::ffi::OsString;
use std::time::Duration;

use weir::{Pass, VectorWidth};
use weir_generate::Extension;

/// Puts a space before a negative number, so that even `-1e-3` and `-inf` do not look like options.
pub(super) fn shield_number(word: OsString) -> OsString {
    match word.to_str().filter(|text| text.starts_with('-') && text.parse::<f64>().is_ok()) {
        Some(number) => format!(" {number}").into(),
        None => word,
    }
}

pub(super) fn argument(word: &str) -> Result<String, Infallible> {
    Ok(word.strip_prefix(' ').filter(|rest| rest.starts_with('-')).unwrap_or(word).to_owned())
}

pub(super) fn pass(name: &str) -> Result<Pass, String> {
    let passes = Pass::all().iter().chain(Pass::all_native());
    if let Some(&pass) = passes.clone().find(|pass| pass.name() == name.trim()) {
        return Ok(pass);
    }
    Err(match weir_frontend::closest(name, passes.map(Pass::name)) {
        Some(similar) => format!("there is no such pass; did you mean `{similar}`?"),
        None => "there is no such pass; `weir passes` lists them".to_owned(),
    })
}

pub(super) fn shown_pass(name: &str) -> Result<String, String> {
    Ok(if name == "all" { name } else { pass(name)?.name() }.to_owned())
}

pub(super) fn vector_width(bits: &str) -> Result<VectorWidth, String> {
    let available = VectorWidth::available();
    available.iter().copied().find(|width| width.bits().to_string() == bits).ok_or_else(|| {
        let choices: Vec<String> = available.iter().map(|width| width.bits().to_string()).collect();
        format!("this processor can do {}", choices.join(", "))
    })
}

/// Bytes, with an optional unit such as `K`, `MB` or `GiB`. Units are powers of 1024.
pub(super) fn size(text: &str) -> Result<usize, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|&prefix| prefix == unit.trim_end_matches('b').trim_end_matches('i'));
    let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let bytes =
        number.zip(power).map(|(number, power)| (number * 1024f64.powi(power as i32)) as usize);
    bytes.ok_or_else(|| "expected a size such as 65536, 512M or 2GiB".to_owned())
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    let duration =
        seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    duration.ok_or_else(|| "expected a number of seconds above 0".to_owned())
}

/// The core of Bril is always there, and its name stands for no extension.
pub(super) fn extension(name: &str) -> Result<Option<Extension>, String> {
    let name = name.trim();
    if ["core", "none", ""].contains(&name) {
        return Ok(None);
    }
    let found = Extension::ALL.into_iter().find(|extension| extension.name() == name);
    found.map(Some).ok_or_else(|| {
        format!("the choices are core, {}", Extension::ALL.map(Extension::name).join(", "))
    })
}
