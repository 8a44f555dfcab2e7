// Users' steps that add calls, conditions and variables, and so change what the program prints.

//> case calls
//> rules
//> | step announce
//> | insert(start(), call(@report, 7)) :- function("sum").
//> | insert(leaving(b), call(@report, x)) :- function("sum"), returns(b, x).
//> run
//> prints
//> | report 7
//> | report 10
//> | 10

//> case when
//> rules
//> | step watch-stores
//> | insert(before(s), when(sgt(x, 2), call(@report, x))) :- store(s, p, x), symbol(p, "last").
//> run
//> prints
//> | report 3
//> | report 4
//> | 10

//> case at-the-start
//> rules
//> | step shortcut
//> | insert(start(), when(eq(n, 5), then(call(@report, n), return(add(n, n))))) :- function("sum"), parameter(n, 0).
//> run
//> prints
//> | report 5
//> | 10

//> case variables
//> rules
//> | step count-stores
//> | query counter(-Term)
//> | counter(variable(0, 0, "i32")) :- function("sum").
//> | assign(start(), counter(), 0).
//> | assign(after(s), counter(), add(counter(), 1)) :- store(s, p, _), symbol(p, "last").
//> | insert(leaving(b), call(@report, counter())) :- terminator(b, "return").
//> run
//> prints
//> | report 5
//> | 10

//> case memory
//> rules
//> | step double-stores
//> | insert(after(s), then(call(@report, load.i32(p)), store(p, shl(load.i32(p), 1)))) :- store(s, p, _), symbol(p, "bound").
//> run
//> prints
//> | report 5
//> | 45

//> case again
//> rules
//> | step thrice
//> | insert(start(), call(@report, round())) :- function("sum").
//> | again() :- round() < 3.
//> run
//> prints
//> | report 3
//> | report 2
//> | report 1
//> | 10

//> case needs
//> rules
//> | step second needs first
//> | set_operand(c, 1, 2) :- callee(c, "report"), argument(c, 0, 1).
//> | step first
//> | insert(start(), call(@report, 1)) :- function("sum").
//> run
//> prints
//> | report 2
//> | 10
int printf(const char *, ...);
volatile int last, bound;

void report(int n) { printf("report %d\n", n); }

__attribute__((noinline)) int sum(int n) {
    int total = 0;
    for (int i = 0; i < n; i++) total += last = i;
    return total;
}

int main(void) {
    bound = 5;
    printf("%d\n", sum(bound));
}
