MODULE FileWr;

IMPORT Atom, AtomList, Builtin, OSError, TextWr, Thread, Wr, WrRep;

<*FATAL Thread.Alerted*>

CONST BufferSize = 16384;

REVEAL
  T = Wr.T BRANDED "FileWr.T" OBJECT
    path: TEXT;
    pending: TextWr.T;
  OVERRIDES
    putText := PutText;
    flush := Flush;
  END;

PROCEDURE Open(p: TEXT): T RAISES {OSError.E} = BEGIN RETURN Start(p, append := FALSE) END Open;
PROCEDURE OpenAppend(p: TEXT): T RAISES {OSError.E} = BEGIN RETURN Start(p, append := TRUE) END OpenAppend;

PROCEDURE Start(path: TEXT; append: BOOLEAN): T RAISES {OSError.E} =
  VAR problem := Builtin.WriteFile(path, "", append, binary := FALSE);
  BEGIN
    IF problem # NIL THEN RAISE OSError.E(AtomList.List1(Atom.FromText(problem))) END;
    RETURN NEW(T, path := path, pending := TextWr.New())
  END Start;

PROCEDURE PutText(wr: T; t: TEXT) RAISES {Wr.Failure} =
  BEGIN
    Wr.PutText(wr.pending, t);
    IF Wr.Index(wr.pending) >= BufferSize THEN Flush(wr) END
  END PutText;

PROCEDURE Flush(wr: T) RAISES {Wr.Failure} =
  VAR problem := Builtin.WriteFile(wr.path, TextWr.ToText(wr.pending), append := TRUE, binary := wr.isBinary);
  BEGIN
    IF problem # NIL THEN RAISE Wr.Failure(AtomList.List1(Atom.FromText(problem))) END
  END Flush;

BEGIN
END FileWr.
