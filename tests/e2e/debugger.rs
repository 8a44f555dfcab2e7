//! What gdb makes of the line tables and the notes to the unwinder.

use crate::support::Scratch;
use rstest::rstest;

/// `middle` builds its frame on only one of its ways.
const PROGRAM: &str = "\
__attribute__((noinline)) int leaf(volatile int *p) {
  return *p + 1;
}
__attribute__((noinline)) int middle(int *p, int x) {
  if (!p) return x;
  return leaf(p) * x;
}
int main(int count, char **words) {
  int none = middle(0, count);
  return middle(&count, 3) - none - 5;
}
";

#[rstest]
fn a_backtrace_has_the_line_of_each_frame(#[values("-O0", "-O2")] level: &str) {
    let scratch = Scratch::with(&[("lines.c", PROGRAM)]);
    scratch.rewright(&["cc", "-g", level, "lines.c"]).succeeded();
    let commands = ["-batch", "-nx", "-ex", "break lines.c:2", "-ex", "run", "-ex", "bt", "a.out"];
    let output = scratch.run("gdb", &commands).succeeded();
    let frames: Vec<&str> = output.lines().filter(|line| line.starts_with('#')).collect();
    let expected = [("leaf", 2), ("middle", 6), ("main", 10)];
    assert_eq!(frames.len(), expected.len(), "{output}");
    for (frame, (name, line)) in frames.iter().zip(expected) {
        assert!(frame.contains(name) && frame.ends_with(&format!("lines.c:{line}")), "{output}");
    }
}
