// SETUP: none
global size: int
global late: int
global count: int
global unread: int
global zero: float

// FIRES: Nothing will load `size` or `unread`.
fn main(n: int) {
    @size = 100
    call early()
    @late = 5
    @count = n
    @unread = n
    call constants()
    call variables()
}

// STAYS: It is called before `late` has its value.
fn early() {
    x = @late
    print(x)
}

// FIRES: One global is stored once before any load, and the other never.
fn constants() {
    x = @size
    y = @zero
    print(x, y)
}

// STAYS: The stored value is no constant.
fn variables() {
    x = @count
    print(x)
}
