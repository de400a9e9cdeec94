MODULE Keywords EXPORTS Main;
IMPORT Fmt AS F;
FROM Text IMPORT Length;
CONST Limit = 3;
EXCEPTION Failed;
TYPE
  Cells = ARRAY [1 .. 3] OF BITS 8 FOR [0 .. 9];
  Digits = SET OF [0 .. 9];
  Raw = UNTRACED REF INTEGER;
  Pair = RECORD
    left, right: INTEGER
  END;
  Hidden <: ROOT;
  Shape = OBJECT
  METHODS
    area(): INTEGER := NIL
  END;
  Square = Shape OBJECT
  OVERRIDES
    area := NIL
  END;
REVEAL Hidden = BRANDED OBJECT END;
VAR level := 0;
PROCEDURE Fill(VAR a: INTEGER; VALUE b: INTEGER; READONLY c: Cells): INTEGER RAISES {Failed} =
  BEGIN
    IF a > 0 AND NOT a = 4 OR a IN Digits{1} THEN
      RAISE Failed
    ELSIF a MOD 3 = 0 THEN
      RETURN 0
    ELSE
      RETURN a DIV 2
    END
  END Fill;
PROCEDURE Check() RAISES ANY = BEGIN RETURN END Check;
BEGIN
  FOR i := 1 TO 9 BY 2 DO EVAL i END;
  WHILE level < 3 DO INC(level) END;
  REPEAT
    DEC(level)
  UNTIL level = 0;
  LOOP
    EXIT
  END;
  CASE level OF
  | 0 => level := 1
  END;
  TYPECASE NEW(Shape) OF
  | Shape => level := 1
  END;
  TRY
    level := 2
  EXCEPT
  | Failed => level := 3
  END;
  TRY
    level := 3
  FINALLY
    level := 4
  END;
  WITH alias = level DO alias := 5 END;
  LOCK NEW(MUTEX) DO level := 6 END
END Keywords.
