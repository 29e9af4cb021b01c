// SETUP: ssa

// FIRES: One parameter has a single value, and two others are alike.
fn trivial(a: int, c: bool) {
    if c goto join(a, 1, 1) else join(a, 2, 2)
join(x: int, y: int, z: int):
    print(x, y, z)
}

// STAYS: The parameter has two values.
fn needed(c: bool) {
    if c goto join(1) else join(2)
join(x: int):
    print(x)
}
