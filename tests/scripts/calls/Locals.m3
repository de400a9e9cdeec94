(* Modula-3: a local procedure may be an actual, though it may not be assigned. *)
MODULE Locals EXPORTS Main;
IMPORT IO, Fmt;
VAR kept: PROCEDURE();
PROCEDURE Twice(p: PROCEDURE(); READONLY q: PROCEDURE()) = BEGIN p(); q() END Twice;
PROCEDURE Keep(p: PROCEDURE()) =
  BEGIN
    kept := p (* expect runtime error: a local procedure may be passed down, but cannot be stored or returned *)
  END Keep;
PROCEDURE Outer() =
  VAR n := 0;
  PROCEDURE Bump() = BEGIN INC(n) END Bump;
  BEGIN
    Twice(Bump, Bump);
    IO.Put(Fmt.Int(n) & "\n"); (* expect: 2 *)
    Keep(Bump)
  END Outer;
BEGIN
  Outer()
END Locals.
