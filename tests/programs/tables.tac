fn main() {
    squares = [0, 1, 4, 9]
    rows: [[float]] = [
        [],
        [-1.5, inf],
    ]
    none: [char] = []
    a = squares[3]; row = rows[1]; x = row[0]; n = len(none)
    print(a, x, n)      // OUT: 9 -1.5 0
    b = squares[4]      // TRAP: out of bounds
}
