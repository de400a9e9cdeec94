(* The type of each variable depends on its own size, whether or not some size would fit. *)
MODULE Main;
VAR
  cells := ARRAY [1 .. 8] OF [0 .. BITSIZE(cells)]{0, ..}; (* expect error: defined in terms of itself *)
  chars := ARRAY [1 .. BYTESIZE(chars)] OF CHAR{'a', ..}; (* expect error: defined in terms of itself *)
  flags := SET OF [1 .. BITSIZE(flags)]{}; (* expect error: defined in terms of itself *)
  small := VAL(1, [0 .. ADRSIZE(small)]); (* expect error: defined in terms of itself *)
  whole := RECORD f: [0 .. BITSIZE(whole)] END{0}; (* expect error: defined in terms of itself *)
  inner := NEW(REF ARRAY [1 .. BYTESIZE(inner)] OF CHAR)^; (* expect error: defined in terms of itself *)
  first := second;
  second := ARRAY [1 .. BYTESIZE(first)] OF CHAR{'a', ..}; (* expect error: defined in terms of itself *)
BEGIN
END Main.
