// The rows of a new array are null, whether or not anything is ever freed.
// OUT: 0 0 3
// OUT: 0 0 3
fn show(n: int) {
    rows: [[int]] = new(2)
    row: [int] = new(3)
    rows[n] = row
    none = null([int])
    first = rows[0]; second = rows[1]
    a = len(none); b = len(first); c = len(second)
    print(a, b, c)
}
fn one(n: int) -> int {
    if n == 0 goto base
    m = n - 1; r = call one(m); s = 2 - r
    return s
base:
    return 1
}
fn main() {
    n = call one(50)
    call show(n); call show(n)
    rows: [[int]] = new(n)
    k = n - 1; row = rows[k]; x = row[0]  // TRAP: out of bounds
}
