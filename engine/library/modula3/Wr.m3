MODULE Wr EXPORTS Wr, WrRep;

IMPORT Builtin, Text;

CONST NotAByte = "a binary writer cannot write a character above 255";

PROCEDURE PutAsText(wr: T; c: WIDECHAR) RAISES {Failure} = BEGIN wr.putText(Text.FromWideChar(c)) END PutAsText;
PROCEDURE FlushNothing(<*UNUSED*> wr: T) = BEGIN END FlushNothing;

PROCEDURE Open(wr: T): T =
  BEGIN
    IF wr.isClosed THEN Builtin.Fail("this writer is closed") END;
    RETURN wr
  END Open;

PROCEDURE Advance(wr: T; count: CARDINAL) =
  BEGIN
    INC(wr.index, count);
    wr.length := MAX(wr.length, wr.index)
  END Advance;

PROCEDURE PutChar(wr: T; ch: CHAR) RAISES {Failure} = BEGIN PutWideChar(wr, ch) END PutChar;

PROCEDURE PutWideChar(wr: T; ch: WIDECHAR) RAISES {Failure} =
  BEGIN
    IF wr.isBinary AND ORD(ch) > 255 THEN Builtin.Fail(NotAByte) END;
    Open(wr).putChar(ch);
    Advance(wr, 1)
  END PutWideChar;

PROCEDURE PutText(wr: T; t: TEXT) RAISES {Failure} =
  BEGIN
    IF wr.isBinary AND Text.HasWideChars(t) THEN Builtin.Fail(NotAByte) END;
    Open(wr).putText(t);
    Advance(wr, Text.Length(t))
  END PutText;

PROCEDURE PutWideText(wr: T; t: TEXT) RAISES {Failure} = BEGIN PutText(wr, t) END PutWideText;

PROCEDURE PutString(wr: T; READONLY a: ARRAY OF CHAR) RAISES {Failure} =
  BEGIN
    PutText(wr, Text.FromChars(a))
  END PutString;

PROCEDURE PutWideString(wr: T; READONLY a: ARRAY OF WIDECHAR) RAISES {Failure} =
  BEGIN
    PutText(wr, Text.FromWideChars(a))
  END PutWideString;

PROCEDURE SetBinary(wr: T; binary := TRUE) RAISES {Failure} = BEGIN Flush(wr); wr.isBinary := binary END SetBinary;

PROCEDURE Seek(wr: T; n: CARDINAL) =
  BEGIN
    IF NOT Open(wr).isSeekable THEN Builtin.Fail("this writer cannot seek") END;
    wr.index := MIN(n, wr.length)
  END Seek;

PROCEDURE Flush(wr: T) RAISES {Failure} = BEGIN Open(wr).flush() END Flush;

PROCEDURE Close(wr: T) RAISES {Failure} =
  BEGIN
    IF NOT wr.isClosed THEN wr.isClosed := TRUE; wr.flush() END
  END Close;

PROCEDURE Length(wr: T): CARDINAL = BEGIN RETURN Open(wr).length END Length;
PROCEDURE Index(wr: T): CARDINAL = BEGIN RETURN Open(wr).index END Index;
PROCEDURE Seekable(wr: T): BOOLEAN = BEGIN RETURN wr.isSeekable END Seekable;
PROCEDURE Closed(wr: T): BOOLEAN = BEGIN RETURN wr.isClosed END Closed;
PROCEDURE Buffered(wr: T): BOOLEAN = BEGIN RETURN wr.isBuffered END Buffered;

BEGIN
END Wr.
