MODULE Ordinals EXPORTS Main;

IMPORT Fmt, IO;

TYPE
  Day = {Mon, Tue, Wed, Thu, Fri};
  Middle = [Day.Tue .. Day.Thu];
  Nothing = [7 .. 3];

VAR day: Middle; big := LAST(INTEGER); long := 5L; letter: ['a' .. 'z']; none := SET OF Nothing{};

BEGIN
  <*ASSERT day = Day.Tue AND letter = 'a' AND ORD(day) = 1 AND VAL(3, Middle) = Day.Thu*>
  <*ASSERT NUMBER(Nothing) = 0 AND LAST(Nothing) = -1 AND none = SET OF Nothing{} AND NUMBER({}) = 0*>
  <*ASSERT BOOLEAN.TRUE AND FALSE < TRUE AND NUMBER(CHAR) = 256 AND big + 1 = FIRST(INTEGER) AND 16_FFFFFFFFFFFFFFFF = -1*>
  <*ASSERT -7 DIV 2 = -4 AND -7 MOD 2 = 1 AND 7 MOD -2 = -1 AND -7.5 MOD 2.0 = 0.5*>
  <*ASSERT ROUND(2.6) = 3 AND TRUNC(-2.6) = -2 AND FLOOR(-2.5) = -3 AND CEILING(2.5D0, LONGINT) = 3L*>
  <*ASSERT FIRST(REAL) = -3.4028235E38 AND MAX(day, Day.Fri) = Day.Fri AND FLOAT(long, LONGREAL) = 5.0D0*>

  <*ASSERT ORD(long) = 5L AND VAL(long, INTEGER) = 5*>

  FOR d := LAST(Day) TO day BY -2 DO IO.PutInt(ORD(d)) END;
  FOR i := big - 1 TO big DO IO.Put(".") END;
  FOR n := 1L TO long BY 2 DO IO.Put(Fmt.LongInt(n * n)) END;
  FOR c := 'x' TO 'z' DO IO.PutChar(c) END;
  IO.Put("\n"); (* expect: 42..1925xyz *)

  INC(long, 2L);
  INC(day, 2);
  CASE day OF Day.Wed .. Day.Tue => IO.Put("empty") | Day.Tue, Day.Thu => IO.Put(Fmt.LongInt(long) & "\n") END;
  (* expect: 7 *)
  INC(day) (* expect runtime error: the value 4 is out of range [1..3] *)
END Ordinals.
