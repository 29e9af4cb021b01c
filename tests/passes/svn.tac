// PASSES: svn,dce
fn extends(a: int, c: bool) {          // COUNT 2: *
    x = a * a
    if c goto yes else join
yes:
    y = a * a
    print(x, y)
join:
    z = a * a
    print(z)
}
fn siblings_share_nothing(a: int, c: bool) { // COUNT 2: *
    if c goto yes else no
yes:
    x = a * a
    print(x)
    return
no:
    y = a * a
    print(y)
}
