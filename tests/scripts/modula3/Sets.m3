MODULE Sets EXPORTS Main;

IMPORT IO;

TYPE
  Small = SET OF [-3 .. 3];
  Large = SET OF [100 .. 999];

PROCEDURE Show(READONLY s: Large) =
  BEGIN
    FOR i := 0 TO 2000 DO
      IF i IN s THEN IO.PutInt(i); IO.Put(";") END
    END;
    IO.Put("\n")
  END Show;

VAR low := 163; a := Large{low .. low + 2, 999}; b := Large{164, 500, low .. 100}; minus := -3;

BEGIN
  Show(a + b); (* expect: 163;164;165;500;999; *)
  Show(a * b); (* expect: 164; *)
  Show(a - b); (* expect: 163;165;999; *)
  Show(a / b); (* expect: 163;165;500;999; *)
  <*ASSERT a * b < a AND a <= a AND NOT a < a AND NOT a >= b AND a + b > b*>
  <*ASSERT Small{minus .. 0} - Small{-1} = Small{-3, -2, 0} AND NOT minus - 1 IN Small{-3 .. 3}*>
  Show(Large{minus}) (* expect runtime error: the value -3 is out of range [100..999] *)
END Sets.
