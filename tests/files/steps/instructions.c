// Users' steps that delete, replace, move and insert instructions.

//> case drop-traces
//> rules
//> | step drop-traces
//> | delete(c) :- callee(c, "trace").
//> | replace(c, x) :- callee(c, "identity"), argument(c, 0, x).
//> emit ir
//> function traced
//> not call
//> check add.i32 v0, 1

//> case settings: -O1
//> rules
//> | step drop-traces  below = 2
//> | delete(c) :- callee(c, "trace"), argument(c, 0, k), const(k, n), n < below.
//> emit ir
//> function traced
//> count 1 call @trace
//> check call @trace(i32 5)

//> case set-by-the-schedule
//> rules
//> | step drop-traces  below = 2
//> | delete(c) :- callee(c, "trace"), argument(c, 0, k), const(k, n), n < below.
//> schedule
//> | drop-traces below=6
//> emit ir
//> function traced
//> not call @trace

//> case disabled: --disable drop-traces
//> rules
//> | step drop-traces
//> | delete(c) :- callee(c, "trace").
//> emit ir
//> function traced
//> count 2 call @trace

//> case limit-by-default, limit-by-the-schedule
//> rules
//> | step drop-far-traces  reach = 2
//> | query called_later(+Value) limit reach else true
//> | called_later(v) :- next(v, w), callee(w, "abort").
//> | called_later(v) :- next(v, w), called_later(w).
//> | delete(c) :- callee(c, "trace"), !called_later(c).
//> emit ir
//> function traced
//> case limit-by-default
//> schedule
//> | drop-far-traces
//> check call @trace(i32 1)
//> case limit-by-the-schedule
//> schedule
//> | drop-far-traces reach=100
//> not call @trace

//> case operands-and-moves
//> rules
//> | step reorder
//> | set_operand(c, 1, add(k, 10)) :- callee(c, "trace"), argument(c, 0, k), const(k, 1).
//> | move(c, entering(b)) :- callee(c, "trace"), argument(c, 0, 5), in_block(c, b).
//> emit ir
//> function traced
//> check call @trace(i32 5)
//> check call @trace(i32 11)
void trace(int);
int identity(int);
int traced(int x) {
    trace(1);
    x = identity(x) + 1;
    trace(5);
    return x;
}
