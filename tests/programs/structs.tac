// IN: 5 two words
struct List { first: Link, name: [char] }
struct Link {
    key: int,
    next: Link,
}
global last: Link

fn main() {
    key = read_int()
    link = Link { next: null(Link), key: key }
    @last = link
    name = read_line()
    list = List { first: link, name: name }
    first = list->first
    first->key = 6
    same: Link = @last
    key = same->key
    ended = eof()
    put(key, " ", ended, " ")
    name = list->name
    put_text(name)
    mark = "!\n"
    put_text(mark) // OUT: 6 true two words!
    rest = same->next
    rest->key = 1 // TRAP: null reference
}
