(* Modula-3: a packed field is no VAR actual, and a function's result is dropped only by EVAL. *)
MODULE Packed EXPORTS Main;
TYPE Nibble = BITS 4 FOR [0..15];
VAR r: RECORD low, high: Nibble END;
PROCEDURE Set(VAR n: Nibble) = BEGIN n := 1 END Set;
PROCEDURE One(): INTEGER = BEGIN RETURN 1 END One;
BEGIN
  Set(r.low); (* expect error: `VAR` formal `n` of `Set` cannot take a packed variable *)
  One();      (* expect error: the result of `One()` is not used *)
  EVAL One()
END Packed.
