//! What `weir explain` records. `tests/browser` tests the page itself.

use serde_json::Value;

use crate::command::Scratch;

pub(crate) fn record(page: &str) -> Value {
    let data = page.split_once("id=\"record\">").unwrap().1.split_once("</script>").unwrap().0;
    serde_json::from_str(data).unwrap()
}

#[test]
fn the_page_works_with_arguments_without_them_and_after_a_trap() {
    let scratch = Scratch::new();
    let summary = |args: &str| {
        record(&scratch.weir(&format!("explain examples/sieve.weir {args}")).ok())["summary"].take()
    };
    assert_eq!(summary("100")["figures"].as_array().unwrap().len(), 4);
    assert_eq!(summary("")["verdict"], "not run");
    assert!(summary("-5")["account"].as_str().unwrap().contains("invalid allocation size"));
    assert_eq!(summary("100 --max-steps 10")["verdict"], "unknown");
    scratch.weir("explain examples/sieve.weir 1 2").fails(2, &["takes 1"]);
}

#[test]
fn program_text_cannot_leave_its_place() {
    let hostile = "</script><script>alert(1)</script><!-- {{}}";
    let page = Scratch::with("<b>.weir", format!("fn main() {{ print(\"{hostile}\"); }}"))
        .weir("explain '<b>.weir'")
        .ok();
    assert_eq!((page.matches("</script>").count(), page.contains("<b>")), (2, false));
    assert!(record(&page)["source"][0].as_str().unwrap().contains(hostile));
}

#[test]
fn a_large_program_shows_its_hottest_functions() {
    let functions: String = (0..60)
        .map(|index| format!("fn f{index}() {{ for i in 0..{index} {{ print(i); }} }}\n"))
        .collect();
    let calls: String = (0..60).map(|index| format!("f{index}();")).collect();
    let page = record(
        &Scratch::new()
            .piped("explain - -O1", &format!("{functions} fn main() {{ {calls} }}"))
            .ok(),
    );
    let names: Vec<_> = page["functions"]
        .as_array()
        .unwrap()
        .iter()
        .map(|function| function["name"].as_str().unwrap())
        .collect();
    assert!(names.contains(&"f59") && !names.contains(&"f1"));
    assert!(page["summary"]["omitted"].as_str().unwrap().contains("hottest 40 of 61"));
}
