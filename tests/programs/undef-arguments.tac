// An edge copies its arguments, so passing `undef` is no read. Using the parameter is one.
fn main() {
    u: int = undef
    goto next(u, u, 1)
next(idle: int, used: int, one: int):
    print(one)      // OUT: 1
    print(used)     // WARNING: `used` may be read before it is assigned
                    // OUT: 0
}
