//! `rewright run --check`

use crate::support::{REWRIGHT, Scratch, repository};
use rstest::rstest;
use std::process::{Command, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

/// `examples/pools.rules` says that the two buffers never overlap. Here they do, given an argument.
const POOLS: &str = "int printf(const char *, ...);
int cells[2], gap;
__attribute__((noinline)) int *front_buffer(void) { return cells; }
__attribute__((noinline)) int *back_buffer(void) { return cells + gap; }
int main(int argc, char **argv) {
  gap = argc == 1;
  int *front = front_buffer(), *back = back_buffer();
  *front = 1;
  *back = 2;
  printf(\"%d\\n\", *front);
}
";

#[rstest]
fn a_wrong_hook_is_named(#[values(&[], &["--target", "aarch64"])] target: &[&str]) {
    let (scratch, rules) = (Scratch::with(&[("p.c", POOLS)]), repository("examples/pools.rules"));
    let check = [&["run", "p.c", "--check", "--rules", &rules], target].concat();
    assert_eq!(scratch.rewright(&check).succeeded(), "1\n");
    let finished = scratch.rewright(&[&check[..], &["--", "overlap"]].concat());
    assert_eq!(finished.output, "");
    let error = finished.failed(1);
    for part in [
        "p.c:9: error: in `main`, after `promote` (O2.schedule:",
        "and before `greedy`",
        "the fact `no_alias(v",
        ", 1 tag tag0`) wrote the byte at",
        ", 2 tag tag0`) wrote it",
        "is wrong, or the program's behaviour is undefined",
    ] {
        assert!(error.contains(part), "{part}\n{error}");
    }
}

#[test]
fn undefined_behaviour_makes_a_fact_false() {
    let program = "int f(int *restrict a, int *restrict b) { *a = 1; *b = 2; return *a; }
        int main(void) { int x; return f(&x, &x); }";
    let scratch = Scratch::with(&[("p.c", program)]);
    let error = scratch.rewright(&["run", "p.c", "--check"]).failed(1);
    assert!(error.contains("in `f`, ") && error.contains("the fact `!may_alias("), "{error}");
    let overlapping = "function @f(a: i64 noalias, b: i64) -> i32 {
            store a, i32 1
            x = load.i32 b
            return x
        }
        function @main() -> i32 {
            p = slot 4
            x = call @f(p, p)
            return x
        }";
    scratch.write("p.rw", overlapping);
    let error = scratch.rewright(&["run", "p.rw", "--check"]).failed(1);
    assert!(error.starts_with("p.rw:3: error: in `f`, as read and before `inline-"), "{error}");
}

const BUSY: &str = r#"#include <ctype.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct big { long a[5]; };
static jmp_buf back;
static int compare(const void *a, const void *b) { return *(int *)a - *(int *)b; }
static long first(struct big copy) { return copy.a[0]++; }
static void leave(int depth) { int here[2] = {depth}; depth ? leave(here[0] - 1) : longjmp(back, 1); }
static int sum(int count, ...) {
  va_list list;
  va_start(list, count);
  int total = 0;
  while (count--) total += va_arg(list, int);
  va_end(list);
  return total;
}
static void bye(void) { fputs("bye\n", stderr); }
int main(int argc, char **argv) {
  atexit(bye);
  int *v = malloc(4 * sizeof *v);
  for (int i = 0; i < 4; i++) v[i] = 9 - i;
  v = realloc(v, 3 * sizeof *v);
  qsort(v, 3, sizeof *v, compare);
  volatile int trips = 0;
  if (setjmp(back), trips++ < 2) leave(3);
  for (int n = 1; n < 4; n++) { char text[n + 1]; memset(text, 'a', n); text[n] = 0; puts(text); }
  printf("%d %ld %d\n", sum(2, v[0], v[2]), first((struct big){{argc}}), !!isalpha(*argv[0]));
  free(v);
  float *reused = malloc(16);
  *reused = 3;
  exit(*reused + trips);
}
"#;

#[rstest]
fn a_correct_program_runs_as_without_it(
    #[values(&["-O0"], &["-O1"], &["-O2"], &["-Os"], &["--target", "riscv64", "--interpret"])]
    flags: &[&str],
) {
    let scratch = Scratch::with(&[("p.c", BUSY)]);
    let run = |check: &[&str]| scratch.rewright(&[&["run", "p.c"], flags, check].concat());
    assert_eq!(run(&["--check"]).failed(6), "a\naa\naaa\n16 1 1\nbye\n");
    assert_eq!(run(&[]).failed(6), "a\naa\naaa\n16 1 1\nbye\n");
}

#[test]
fn input_is_replayed() {
    // Any run that saw other input would trap, and be warned of.
    let program = "int getchar(void), printf(const char *, ...);
        int main(void) {
          int sum = 0;
          for (int c; (c = getchar()) >= 0;) sum += c - '0';
          if (sum != 6) __builtin_trap();
          printf(\"%d\", sum);
        }";
    let scratch = Scratch::with(&[("p.c", program)]);
    let finished = scratch.run("sh", &["-c", "printf 123 | \"$0\" run p.c --check", REWRIGHT]);
    assert_eq!(finished.failed(0), "6");
}

#[test]
fn a_program_that_reads_nothing_waits_for_nothing() {
    let scratch = Scratch::with(&[("p.rw", "function @main() -> i32 {\n return 3\n}")]);
    let mut command = Command::new(REWRIGHT);
    command.args(["run", "--check"]).arg(scratch.path("p.rw")).stdin(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let open_input = child.stdin.take();
    let status = child.wait_timeout(Duration::from_secs(60)).unwrap();
    drop(open_input);
    child.wait().unwrap();
    assert_eq!(status.and_then(|status| status.code()), Some(3));
}

#[test]
fn a_run_that_is_cut_short_is_warned_of() {
    let program = "int main(void) { for (int i = 0; i < 1000; i++); return 4; }";
    let scratch = Scratch::with(&[("p.c", program)]);
    let warning = scratch.rewright(&["run", "p.c", "--check", "--limit", "100"]).failed(4);
    assert!(warning.contains("warning: as read and before"), "{warning}");
    assert!(warning.contains("only part of the run was checked"), "{warning}");
    let error = scratch.rewright(&["run", "p.c", "--check", "--limit", "100", "-O0"]).failed(1);
    assert!(error.contains("error: in `main`: the limit of 100 steps"), "{error}");
}

#[test]
fn a_hoisted_load_breaks_no_promise() {
    // `hoist` reads `g` before the loop, even in the call where only `p` may reach it.
    let program = "int g;
        __attribute__((noinline)) int f(int *restrict p, int c, int n) {
          int s = 0;
          for (int i = 0; i < n; i++) { *p += i; if (c & (1 << i)) s += g * i; }
          return s;
        }
        int main(int argc, char **argv) {
          int x = 0, none = f(&g, argc - 1, 5);
          return none + f(&x, argc + 1, 5);
        }";
    let scratch = Scratch::with(&[("p.c", program)]);
    assert_eq!(scratch.rewright(&["run", "p.c", "--check"]).failed(10), "");
}
