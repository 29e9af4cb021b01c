// SETUP: none

// FIRES: Equality is the rarer outcome.
fn rare_first(n: int) {
    if n == 0 goto rare else usual
rare:
    print(0); goto end
usual:
    print(n)
end:
    print()
}

// STAYS: The order is already the best.
fn in_order(n: int) {
    nop
again:
    n = n - 1
    if n > 0 goto again else end
end:
}
