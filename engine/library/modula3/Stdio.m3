MODULE Stdio;

IMPORT Builtin, Rd, RdRep, Wr, WrRep;

PROCEDURE PutText(wr: Wr.T; t: TEXT) =
  BEGIN
    IF wr.isBinary THEN Builtin.WriteBytes(t, toError := FALSE) ELSE Builtin.Write(t) END
  END PutText;

PROCEDURE PutChar(wr: Wr.T; c: WIDECHAR) RAISES {Wr.Failure} =
  BEGIN
    IF wr.isBinary THEN WrRep.PutAsText(wr, c) ELSE Builtin.WriteChar(c) END
  END PutChar;

PROCEDURE PutError(wr: Wr.T; t: TEXT) =
  BEGIN
    IF wr.isBinary THEN Builtin.WriteBytes(t, toError := TRUE) ELSE Builtin.WriteError(t) END
  END PutError;

PROCEDURE Flush(<*UNUSED*> wr: Wr.T) = BEGIN Builtin.Flush() END Flush;

BEGIN
  stdin := NEW(Rd.T, nextLine := Builtin.ReadLine);
  stdout := NEW(Wr.T, putText := PutText, putChar := PutChar, flush := Flush);
  stderr := NEW(Wr.T, putText := PutError, isBuffered := FALSE);
  bufferedStderr := NEW(Wr.T, putText := PutError)
END Stdio.
