(* What the rest of the library needs from the engine. It is not for programs. *)
INTERFACE Builtin;

PROCEDURE Fail(message: TEXT);
(* A checked runtime error. *)

PROCEDURE Write(t: TEXT);
PROCEDURE WriteChar(c: WIDECHAR);
PROCEDURE WriteError(t: TEXT);
PROCEDURE WriteBytes(t: TEXT; toError: BOOLEAN);
PROCEDURE Flush();
PROCEDURE ReadLine(): TEXT;
(* With its line end, and so empty only at the end of the input. *)

PROCEDURE ReadFile(path: TEXT; VAR contents: TEXT): TEXT;
PROCEDURE WriteFile(path, contents: TEXT; append, binary: BOOLEAN): TEXT;
(* Both return what went wrong, or NIL. *)

PROCEDURE ArgumentCount(): CARDINAL;
PROCEDURE Exit(status: INTEGER);
PROCEDURE Wait(milliseconds: LONGREAL);
PROCEDURE Seed(): INTEGER;
(* Differs from run to run if the host grants the clock. *)

PROCEDURE Bits(x: LONGREAL): INTEGER;
PROCEDURE FromBits(bits: INTEGER): LONGREAL;
PROCEDURE Exponent(x: LONGREAL): INTEGER;
(* The "n" for which "ABS(x) / 2^n" is at least 1/2 and less than 1, or 0 if there is none. *)
PROCEDURE LogGamma(x: LONGREAL): LONGREAL;
PROCEDURE ParseReal(t: TEXT; single: BOOLEAN): LONGREAL;
(* Of a well-formed decimal, rounded to a REAL if "single". *)
PROCEDURE Fixed(x: LONGREAL; decimals: CARDINAL): TEXT;
PROCEDURE Scientific(x: LONGREAL; decimals: CARDINAL): TEXT;
(* The exact digits, as in "1.250" and "1.250e-3". *)
PROCEDURE Repeat(t: TEXT; times: CARDINAL): TEXT;

END Builtin.
