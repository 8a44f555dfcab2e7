;> run -- one "two words"
;> exit 3
;> run
;> exit 1
define i32 @main(i32 %count, ptr %words) {
  ret i32 %count
}
