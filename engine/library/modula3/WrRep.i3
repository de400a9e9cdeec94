(* What a kind of writer supplies. It is not for programs. *)
INTERFACE WrRep;

IMPORT Wr;

REVEAL
  Wr.T = MUTEX BRANDED "Wr.T" OBJECT
    index, length: CARDINAL := 0;
    isClosed, isSeekable, isBinary := FALSE;
    isBuffered := TRUE;
  METHODS
    (* These write at "index", which their caller then moves. *)
    putText(t: TEXT) RAISES {Wr.Failure};
    putChar(c: WIDECHAR) RAISES {Wr.Failure} := PutAsText;
    flush() RAISES {Wr.Failure} := FlushNothing;
  END;

PROCEDURE PutAsText(wr: Wr.T; c: WIDECHAR) RAISES {Wr.Failure};
PROCEDURE FlushNothing(wr: Wr.T);

END WrRep.
