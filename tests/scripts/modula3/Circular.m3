MODULE Circular EXPORTS Main;

VAR
  made := Make();
  inside: REF ARRAY [0 .. BYTESIZE(inside^)] OF CHAR; (* expect error: in terms of itself *)
  growing := ARRAY [1 .. BYTESIZE(growing)] OF INTEGER{0, ..}; (* expect error: in terms of itself *)
  doubled := 2 * doubled; (* expect error: in terms of itself *)

PROCEDURE Make(): ARRAY [1 .. NUMBER(made)] OF CHAR = (* expect error: in terms of itself *)
  BEGIN
  END Make;

BEGIN
END Circular.
