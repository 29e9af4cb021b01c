// Five blocks. `s` is live at the entry, so it may be read before it is assigned.
// Try `weir analyze live --trace`.
fn main() {
B0:
    i = 1
B1:
    if i == 2 goto B2 else B3
B2:
    s = 0
B3:
    s = s + i                   // WARNING: `s` may be read before it is assigned
    i = i + 1
    if i < 5 goto B1 else B4
B4:
    print(s)                    // OUT: 9
}
