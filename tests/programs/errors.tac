fn main() {
    a = 1
    b = a + 1.5                     // ERROR: cannot be applied to `int`, `float`
    a = true                        // ERROR: gives `bool`
    if a goto end                   // ERROR: a branch takes `bool`
end:
    return a                        // ERROR: returns nothing
}
