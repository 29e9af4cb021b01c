struct Node { key: int, next: Node }
global count: int

fn main() {
    p = Node { key: 1 } // ERROR: lacks a value for its field `next`
}
