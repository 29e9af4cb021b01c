// SETUP: none

// FIRES: Nothing calls it.
fn unused() { print(1) }

// STAYS: It is where a run starts.
fn main() { print(2) }
