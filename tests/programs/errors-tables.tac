fn main() {
    a = [1, 2.5]            // ERROR: this table is no `[int]`
    b: [[int]] = [1]        // ERROR: this table is no `[[int]]`
    c = []                  // ERROR: a table needs a destination of a known type
}
