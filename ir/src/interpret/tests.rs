use super::libc::Streams;
use super::{Interpreter, Options, Outcome, VaField, VaValue};
use crate::{Diagnostic, Layout, Module, Scalar, Source, Type, text};

const POINTERS: [Type; 3] = [Type::I16, Type::I32, Type::I64];

/// `int` in `program` stands for C's, and `WORD` for the size of a pointer.
fn module(program: &str, pointer: Type) -> Module {
    let layout = Layout { pointer, unaligned_access: true, va_list_bytes: pointer.bytes() };
    let int = format!(" {}", pointer.min(Type::I32));
    let program = program.replace(" int", &int).replace("WORD", &pointer.bytes().to_string());
    text::parse(&Source::new("test.rw", program), layout).unwrap()
}

fn run(module: &Module, options: Options) -> Result<(i32, String), Diagnostic> {
    let (mut input, mut output) = (&b"one\ntwo"[..], Vec::new());
    let streams = Streams { input: Some(&mut input), ..Streams::to(&mut output) };
    let status = Interpreter::new(module, options, streams)?.run_main(&["test", "41"])?;
    Ok((status, String::from_utf8(output).unwrap()))
}

#[track_caller]
fn assert_runs(program: &str, status: i32, output: &str) {
    for pointer in POINTERS {
        let result = run(&module(program, pointer), Options::default());
        assert_eq!(result, Ok((status, output.to_owned())), "with {pointer} pointers");
    }
}

#[test]
fn starts_and_ends_as_c_does() {
    let program = r#"
        data @late section ".init_array" = @b
        data @early section ".init_array.00200" = @a
        data @last section ".fini_array" = @a
        alias @also_b = @b
        extern @absent weak
        function @a() {
            call @putchar(97)
            return
        }
        function @b() {
            call @putchar(98)
            return
        }
        function @main(argc: int, argv: ptr) -> int {
            call @atexit(@also_b)
            second = add argv, WORD
            text = load.ptr second
            number = call @atoi(text) -> int
            null = eq @absent, 0
            status = select null, number, argc
            call @exit(status)
            unreachable
        }"#;
    assert_runs(program, 41, "abba");
}

#[test]
fn calls_a_named_function() {
    let program = "
        function @swaps(x: i32, y: i32, times: i32) -> (i32, i32) {
            jump test(x, y, times)
        test(a: i32, b: i32, n: i32):
            less = sub n, 1
            switch n, test(b, a, less), [0: done]
        done:
            return a, b
        }
        function @second(times: i32) -> i32 {
            _, b = call @swaps(1, 2, times)
            return b
        }";
    let (module, mut output) = (module(program, Type::I64), Vec::new());
    let mut interpreter =
        Interpreter::new(&module, Options::default(), Streams::to(&mut output)).unwrap();
    let int = |number| Scalar::new(Type::I32, number);
    assert_eq!(interpreter.call("second", &[int(3)]), Ok(Outcome::Returned(vec![int(1)])));
    assert_eq!(interpreter.call("second", &[int(4)]), Ok(Outcome::Returned(vec![int(2)])));
    assert_eq!(interpreter.call("second", &[]).unwrap_err().cause, "`second` takes (i32)");
    assert_eq!(interpreter.run_main(&[]).unwrap_err().cause, "there is no function `main`");
}

#[test]
fn long_jumps_computed_gotos_and_copied_arguments() {
    let program = "
        data @buffer = zeros 8
        data @offsets read_only = ptr @two - @one
        function @leap(copy: ptr byval(2 align 2)) {
            store.i16 copy, 0
            call @longjmp(@buffer, int 0)
            unreachable
        }
        function @main() -> i16 {
            kept = alloca 2
            store.i16 kept, 9
            again = call @setjmp(@buffer) -> int
            switch again, wrong, [0: first, 1: second]
        first:
            call @leap(kept)
            unreachable
        second:
            offset = load.ptr @offsets
            label = add @one, offset
            indirect label, [@one: wrong, @two: right]
        right:
            status = load.i16 kept
            return status
        wrong:
            trap
        }";
    assert_runs(program, 9, "");
}

const VARIADIC: &str = r#"
    data @format = "%d %lld %.1f %s\0"
    function @report(format: ptr, ...) {
        list = slot 24
        va_start list
        arguments = load.ptr list
        call @vprintf(format, arguments)
        return
    }
    function @main() {
        call @report(@format, int -1, i64 5000000000, 2.5, @format)
        return
    }"#;

#[test]
fn variadic_arguments_are_packed() {
    let expected = "-1 5000000000 2.5 %d %lld %.1f %s";
    assert_runs(VARIADIC, 0, expected);
    let mut module = module(&VARIADIC.replace("format, arguments", "format, list"), Type::I64);
    module.globals.layout.va_list_bytes = 24;
    assert!(run(&module, Options::default()).unwrap_err().cause.contains("va_list"));
    let va_list = vec![
        VaField { offset: 0, ty: Type::I32, value: VaValue::Constant(48) },
        VaField { offset: 8, ty: Type::I64, value: VaValue::Arguments },
    ];
    assert_eq!(run(&module, Options { va_list, ..Options::default() }).unwrap().1, expected);
}

#[test]
fn the_library_calls_back_and_reads_input() {
    let program = r#"
        data @letters = "rewright\0"
        data @key = "t"
        function @order(a: ptr, b: ptr) -> int {
            difference = call @memcmp(a, b, 1) -> int
            return difference
        }
        function @main() -> int {
            copy = call @strdup(@letters) -> ptr
            grown = call @realloc(copy, 100) -> ptr
            call @qsort(grown, 8, 1, @order)
            found = call @bsearch(@key, grown, 8, 1, @order) -> ptr
            call @puts(grown)
            call @puts(found)
            input = load.ptr @stdin
            call @fgets(grown, 100, input)
            errors = load.ptr @stderr
            call @fputs(grown, errors)
            call @free(grown)
            next = call @getchar() -> int
            return next
        }"#;
    assert_runs(program, 116, "eghirrtw\ntw\none\n");
}

#[test]
fn formats_follow_c() {
    for (format, arguments, expected) in [
        ("%5d|%-5d|%05d|%+.3d", "42, 42, -42, 7", "   42|42   |-0042|+007"),
        ("%#x %#o %X %.0d|%hhu", "255, 8, 171, 0, 257", "0xff 010 AB |1"),
        ("%*d|%.*s|%c%%", "-3, 1, 2, @format, 65", "1  |%*|A%"),
        ("%lu %llu %p", "i32 -70000, i64 -1, 0", "4294897296 18446744073709551615 (nil)"),
        ("%f %.0f %#.0f %8.2e", "0.1, 2.5, 3.0, 12345.678", "0.100000 2 3. 1.23e+04"),
        ("%g %g %g %G %g", "100000.0, 1e6, 0.0001, 1e-5, -0.0", "100000 1e+06 0.0001 1E-05 -0"),
        ("%a %.1a %05f %F", "1.5, 1.03125, inf, nan", "0x1.8p+0 0x1.0p+0   inf NAN"),
    ] {
        let program = format!(
            "data @format = \"{format}\\0\"\nfunction @main() {{\ncall @printf(@format, {arguments})\nreturn\n}}"
        );
        assert_eq!(run(&module(&program, Type::I32), Options::default()).unwrap().1, expected);
    }
}

#[test]
fn faults_are_located() {
    for (line, cause) in [
        ("x = load.i32 0", "read at the bad address 0x0"),
        ("store.i8 @constant, 1", "read-only"),
        ("memset @variable, 0, -1", "write at the bad address"),
        ("x = sdiv.i32 -2147483648, -1", "cannot divide"),
        ("x = alloca -16", "stack overflows"),
        ("call @main()", "nested 100 deep"),
        ("call 0()", "no function"),
        ("call @fork()", "`fork` is not available"),
        ("call @free(@variable)", "not an allocated block"),
        ("call @longjmp(@variable, 1)", "no live `setjmp`"),
        ("call @printf(@constant)", "argument is missing"),
        ("call @abort()", "abort"),
        ("again: jump again\nnext:", "limit of 1000 steps"),
        ("unreachable\nnext:", "unreachable"),
    ] {
        let program = format!(
            "function @main() {{\n{line}\nreturn\n}}\ndata @constant read_only = \"%d\\0\"\ndata @variable = zeros 8"
        );
        for pointer in POINTERS {
            let options =
                Options { step_limit: Some(1000), depth_limit: 100, ..Options::default() };
            let error = run(&module(&program, pointer), options).unwrap_err();
            assert!(error.cause.contains(cause) && error.line == 2, "{line}: {error}");
        }
    }
}

#[test]
fn deep_recursion_needs_no_host_stack() {
    let program = "
        function @depth(n: i32) -> i32 {
            switch n, deeper, [0: done(0)]
        deeper:
            less = sub n, 1
            below = call @depth(less)
            total = add below, 1
            jump done(total)
        done(result: i32):
            return result
        }
        function @main() -> i32 {
            result = call @depth(200000)
            return result
        }";
    assert_eq!(run(&module(program, Type::I64), Options::default()).unwrap().0, 200_000);
}
