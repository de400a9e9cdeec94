(* What fails only when it runs, and what compilers accept beyond the definition. *)
MODULE Lenient EXPORTS Main;

IMPORT IO;

TYPE
  Digit = [0 .. 9];
  Pair = RECORD a, b: Digit END;
  Preset = RECORD a, b: Digit := 7 END;

CONST
  Overfull = Pair{1, 10}; (* expect warning: 10 is not a value of `Digit` *)
  Nested = ARRAY OF Pair{Pair{1, 2}, Overfull};
  Stray = SET OF Digit{3 .. 12};
  Short = ARRAY OF Digit{1, 2, ..}; (* expect warning: an open array has no length to fill *)

PROCEDURE Sum(pair := Overfull): INTEGER = BEGIN RETURN pair.a + pair.b END Sum;
PROCEDURE Clear(VAR pair: Pair) = BEGIN pair.a := 0 END Clear;

PROCEDURE Try(step: INTEGER) =
  PROCEDURE Local() = BEGIN END Local;
  VAR kept: PROCEDURE ();
  BEGIN
    TRY
      CASE step OF
      | 1 => EVAL Overfull.a
      | 2 => EVAL Nested[0]
      | 3 => EVAL 3 IN Stray
      | 4 => EVAL Sum()
      | 5 => kept := Local (* expect warning: a local procedure may be passed down *)
      | 6 => EVAL Sum(Pair{1, 2})
      END;
      IO.Put("+")
    EXCEPT ELSE IO.Put("-")
    END
  END Try;

VAR preset: Preset;

BEGIN
  FOR step := 1 TO 6 DO Try(step) END;
  Clear(preset);
  IO.PutInt(Sum(preset)); IO.PutInt(NUMBER(Short)); IO.Put("\n") (* expect: -----+72 *)
END Lenient.
