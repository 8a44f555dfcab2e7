; Neither a `nobuiltin` call, nor one of a string that may change or be replaced, is folded.
;> emit ir
;> count 3 call @strlen(
;> check call @strcmp(
;> not @strchr(
@fixed = private constant [3 x i8] c"ab\00"
@variable = global [3 x i8] c"ab\00"
@weak = weak constant [3 x i8] c"ab\00"
@endless = private constant [2 x i8] c"ab"
declare i64 @strlen(ptr)
declare i32 @strcmp(ptr, ptr)
declare ptr @strchr(ptr, i32)

define ptr @f() {
  %a = call i64 @strlen(ptr @variable)
  %b = call i64 @strlen(ptr @weak)
  %c = call i64 @strlen(ptr @endless)
  %d = call i32 @strcmp(ptr @fixed, ptr @fixed) nobuiltin
  %e = call ptr @strchr(ptr @fixed, i32 98)
  ret ptr %e
}
