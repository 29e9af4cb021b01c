// SETUP: none

// FIRES: The loop has two entries.
fn irreducible(c: bool) {
    if c goto a else b
a:
    print(1)
b:
    print(2); goto a
}

// STAYS: The loop has one.
fn reducible(c: bool) {
    nop
a:
    print(1)
    if c goto a else end
end:
}
