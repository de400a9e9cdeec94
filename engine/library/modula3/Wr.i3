(* Writers: streams of characters to write to. Using a closed one is a checked error. *)
INTERFACE Wr;

IMPORT AtomList;
FROM Thread IMPORT Alerted;

TYPE T <: ROOT;

EXCEPTION Failure(AtomList.T);

CONST EOL = "\n";

PROCEDURE PutChar(wr: T; ch: CHAR) RAISES {Failure, Alerted};
PROCEDURE PutWideChar(wr: T; ch: WIDECHAR) RAISES {Failure, Alerted};
PROCEDURE PutText(wr: T; t: TEXT) RAISES {Failure, Alerted};
PROCEDURE PutWideText(wr: T; t: TEXT) RAISES {Failure, Alerted};
PROCEDURE PutString(wr: T; READONLY a: ARRAY OF CHAR) RAISES {Failure, Alerted};
PROCEDURE PutWideString(wr: T; READONLY a: ARRAY OF WIDECHAR) RAISES {Failure, Alerted};

PROCEDURE SetBinary(wr: T; binary := TRUE) RAISES {Failure, Alerted};
(* From now on each character goes out as one byte, and not in UTF-8. One above 255 is then a checked error. *)

PROCEDURE Seek(wr: T; n: CARDINAL) RAISES {Failure, Alerted};
(* Goes to index "n", or to the end if that is nearer. *)
PROCEDURE Flush(wr: T) RAISES {Failure, Alerted};
PROCEDURE Close(wr: T) RAISES {Failure, Alerted};

PROCEDURE Length(wr: T): CARDINAL RAISES {Failure, Alerted};
PROCEDURE Index(wr: T): CARDINAL;
PROCEDURE Seekable(wr: T): BOOLEAN;
PROCEDURE Closed(wr: T): BOOLEAN;
PROCEDURE Buffered(wr: T): BOOLEAN;

END Wr.
