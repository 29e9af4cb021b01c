//! Files as people save them give the same result as clean ones, in every format.

use crate::command::Scratch;

fn variants(text: &str, comment: Option<&str>) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    let mut all = vec![
        ("byte-order mark", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
        ("CRLF", text.replace('\n', "\r\n").into_bytes()),
        ("CR", text.replace('\n', "\r").into_bytes()),
        ("tabs", text.replace("  ", "\t").into_bytes()),
        ("no final newline", text.trim_end().into()),
    ];
    if let Some(comment) = comment {
        all.push((
            "Windows-1252",
            [comment.as_bytes(), b" caf\xe9 \x93quoted\x94\n", text.as_bytes()].concat(),
        ));
        all.push(("no-break spaces", text.replace("  ", "\u{a0}\u{a0}").into_bytes()));
    }
    all
}

#[test]
fn saved_forms_change_nothing() {
    let scratch = Scratch::new();
    let emitted =
        |emit: &str| scratch.weir(&format!("opt -O0 --emit {emit} examples/gcd.bril")).ok();
    for (extension, text, comment, command) in [
        ("WEIR", scratch.read("examples/sieve.weir"), Some("//"), "run {} 30"),
        ("Tac", emitted("tac"), Some("//"), "run {} 12 18"),
        (
            "txt",
            "1) s = n\n  if s > 9 goto 3\n  s = s * 2\n3) print s\n".into(),
            Some("//"),
            "run {} 3",
        ),
        ("BRIL", emitted("bril"), Some("#"), "run {} 12 18"),
        ("JSON", emitted("bril-json"), None, "run {} 12 18"),
        ("DOT", scratch.read("examples/textbook/dominators.dot"), Some("//"), "analyze dom {}"),
    ] {
        let name = format!("mes données/é t é.{extension}");
        let run = |bytes: &[u8]| {
            scratch.write(&name, bytes);
            scratch.weir(&command.replace("{}", &format!("'{name}'")))
        };
        let clean = run(text.as_bytes());
        assert_eq!((clean.status, clean.stderr.as_str()), (0, ""));
        for (variant, bytes) in variants(&text, comment) {
            assert_eq!(run(&bytes), clean, "{extension}, {variant}");
        }
    }
}

#[test]
fn a_guessed_code_page_is_reported_where_it_matters() {
    Scratch::with("p.weir", b"fn main() { print(\"caf\xe9\"); }")
        .weir("run p.weir")
        .fails(0, &["café\n", "p.weir:1:13", "Windows-1252"]);
}
