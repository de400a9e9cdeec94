MODULE Arrays EXPORTS Main;

IMPORT IO;

TYPE
  Row = ARRAY [1 .. 3] OF INTEGER;
  Matrix = ARRAY OF ARRAY OF INTEGER;

CONST Primes = ARRAY OF INTEGER{2, 3, 5}; Square = Matrix{Primes, Row{7, ..}};

PROCEDURE Show(READONLY m: Matrix) =
  BEGIN
    FOR i := FIRST(m) TO LAST(m) DO
      FOR j := 0 TO LAST(m[i]) DO IO.PutInt(m[i, j]) END;
      IO.Put(";")
    END;
    IO.Put("\n")
  END Show;

PROCEDURE Spoil(m: Matrix) = BEGIN m[0, 0] := 9; Show(m) END Spoil;
PROCEDURE Last(VAR row: Row): INTEGER = BEGIN RETURN row[3] END Last;

VAR
  shifted: ARRAY [-1 .. 1] OF INTEGER := Primes;
  fixed := ARRAY [0 .. 1] OF Row{Row{1, 2, 3}, Row{4, 5, 6}};
  heap := NEW(REF Matrix, 2, 3);
  rows := NEW(REF ARRAY OF Row, 2);

BEGIN
  <*ASSERT shifted[1] = 5 AND shifted = Primes AND Last(shifted) = 5*>
  Show(Square); (* expect: 235;777; *)
  heap^ := fixed;
  Spoil(heap^); (* expect: 923;456; *)
  heap[1] := Primes;
  rows^ := heap^;
  Show(rows^); (* expect: 123;235; *)
  Show(SUBARRAY(heap^, 1, 1)); (* expect: 235; *)

  SUBARRAY(fixed[0], 1, 2) := SUBARRAY(fixed[0], 0, 2);
  WITH tail = SUBARRAY(fixed[1], 1, 2) DO tail[0] := NUMBER(tail) END;
  Show(fixed); (* expect: 112;426; *)
  Show(Matrix{SUBARRAY(shifted, 0, 2), SUBARRAY(heap[0], 1, 2)}); (* expect: 23;23; *)

  <*ASSERT heap^ # NEW(REF Matrix, 3, 2)^ AND BYTESIZE(heap^) = 48 AND Last(heap[1]) = 5*>
  TRY EVAL Last(SUBARRAY(shifted, 0, 2)) EXCEPT ELSE IO.Put("too short\n") END; (* expect: too short *)
  fixed := NEW(REF Matrix, 2, 4)^ (* expect runtime error: this array has 4 elements, but 3 are needed *)
END Arrays.
