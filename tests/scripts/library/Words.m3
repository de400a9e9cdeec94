MODULE Words EXPORTS Main;

IMPORT Fmt, IO, Long, Word;

CONST Folded = Word.Insert(Word.Shift(16_F, 60), Word.Extract(16_ABCD, 4, 8), 8, 8);

VAR ones := -1; sixty := 60; or := Word.Or;

BEGIN
  <*ASSERT Folded = Word.Insert(Word.Shift(16_F, sixty), Word.Extract(Word.And(ones, 16_ABCD), 4, 8), 8, 8)*>
  IO.Put(Fmt.Unsigned(Folded) & " " & Fmt.Int(or(4, 1)) & "\n"); (* expect: f00000000000bc00 5 *)
  <*ASSERT Word.Shift(ones, 64) = 0 AND Word.Shift(ones, -63) = 1 AND Word.Shift(ones, FIRST(INTEGER)) = 0*>
  <*ASSERT Word.Rotate(1, ones) = FIRST(INTEGER) AND Word.RightRotate(4, sixty) = 64*>
  <*ASSERT Word.GT(ones, 1) AND Word.Divide(ones, 2) = LAST(INTEGER) AND Word.Mod(ones, 10) = 5*>
  <*ASSERT Word.Extract(ones, 0, 64) = -1 AND Word.Extract(ones, 64, 0) = 0*>
  IO.Put(Fmt.LongUnsigned(Long.Shift(VAL(ones, LONGINT), -sixty)) & "\n"); (* expect: f *)
  EVAL Word.Extract(ones, sixty, 5) (* expect runtime error: this field of bits does not fit in a word of 64 *)
END Words.
