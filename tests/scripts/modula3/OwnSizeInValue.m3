(* A variable's value may depend on its size, and so may what it refers to. *)
MODULE Main;
IMPORT IO;
VAR
  n := BITSIZE(ARRAY [1 .. BYTESIZE(n)] OF CHAR);
  p := NEW(REF ARRAY [1 .. BYTESIZE(p)] OF INTEGER);
  four := ARRAY [1 .. 4] OF INTEGER{size, ..};
  size := BITSIZE(four);
BEGIN
  IO.PutInt(n); IO.Put("\n"); (* expect: 64 *)
  IO.PutInt(NUMBER(p^)); IO.Put("\n"); (* expect: 8 *)
  IO.PutInt(size); IO.Put("\n"); (* expect: 256 *)
END Main.
