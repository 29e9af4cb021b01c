// SETUP: none

// FIRES: A constant branch, an empty block, and then one straight run.
fn straight() {
    print(1)
    if true goto hop else dead
last:
    print(2); return
hop:
    goto last
dead:
    print(3)
}

// STAYS: A join cannot be merged with either side.
fn join(c: bool) {
    if c goto yes else end
yes:
    print(1)
end:
    print(2)
}
