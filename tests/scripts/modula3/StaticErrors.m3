MODULE StaticErrors EXPORTS Main;

IMPORT Thread;

TYPE
  Colour = {Red, Red}; (* expect error: `Red` is declared twice in this scope *)
  Open = ARRAY OF INTEGER;
  Holder = RECORD a: Open END; (* expect error: a field cannot be an open array *)
  Rows = ARRAY [0 .. 1] OF Open; (* expect error: the element of a fixed array cannot be an open array *)
  Leak = UNTRACED REF TEXT; (* expect error: an untraced reference cannot point at a traced one *)
  Tight = RECORD n: BITS 2 FOR [0 .. 9] END; (* expect error: `[0..9]` does not fit in this number of bits *)
  Mixed = [1 .. 'a']; (* expect error: the bounds of a subrange differ in type: `INTEGER` and `CHAR` *)
  Base = OBJECT METHODS m() END;
  Choosy = Base OBJECT OVERRIDES m := ForDerived END; (* expect error: this procedure does not fit the method's signature *)
  Derived = Base OBJECT END;
  Unknown = Base OBJECT OVERRIDES other := NIL END; (* expect error: `Base` has no method `other` to override *)
  Twice = OBJECT f: INTEGER METHODS f() END; (* expect error: `f` is declared twice in this scope *)
  Itself = OBJECT METHODS m() := Itself.m END; (* expect error: the type `Itself` has no method `m` *)
  Hidden <: REFANY;
  Beyond = Hidden OBJECT END; (* expect error: `Hidden` is not known to be an object type here *)
  Loose = UNTRACED ROOT OBJECT t: TEXT END; (* expect error: an untraced reference cannot point at a traced one *)

REVEAL Hidden = BRANDED REF INTEGER;

EXCEPTION Plain; Coded(INTEGER);

CONST
  Narrow: [0 .. 1] = 2; (* expect error: `2` is not a constant *)
  Fresh = NEW(Base); (* expect error: `NEW(Base)` is not a constant *)

VAR i: INTEGER; l: LONGINT; r: REAL; d: LONGREAL; small: [0 .. 9]; any: REFANY; base: Base; address: ADDRESS;
    raw: UNTRACED REF INTEGER; quiet: PROCEDURE ();
    empty: [1 .. 0]; (* expect error: `[1..0]` has no values, so no variable can have that type *)

PROCEDURE ForDerived(self: Derived) = BEGIN END ForDerived;
PROCEDURE Raising() RAISES {Plain} = BEGIN RAISE Plain END Raising;
PROCEDURE Defaulted(VAR n := 1) = BEGIN END Defaulted; (* expect error: a `VAR` formal cannot have a default *)

PROCEDURE Formals(READONLY n: INTEGER; m: INTEGER): INTEGER =
  VAR m: CHAR; (* expect error: `m` is declared twice in this scope *)
  BEGIN
    n := 1; (* expect error: cannot assign to `n`: `n` is a `READONLY` formal *)
    RETURN (* expect error: this procedure must return `INTEGER` *)
  END Formals;

BEGIN
  i := l; (* expect error: expected `INTEGER`, found `LONGINT` *)
  r := 1; (* expect error: expected `REAL`, found `INTEGER` *)
  d := r; (* expect error: expected `LONGREAL`, found `REAL` *)
  d := d + r; (* expect error: `+` cannot be applied to `LONGREAL` and `REAL` *)
  i := i + l; (* expect error: `+` cannot be applied to `INTEGER` and `LONGINT` *)
  r := i / i; (* expect error: `/` cannot be applied to `INTEGER` and `INTEGER` *)
  raw := address; (* expect error: expected `UNTRACED REF INTEGER`, found `ADDRESS` *)
  quiet := Raising; (* expect error: expected `PROCEDURE()`, found `PROCEDURE() RAISES {Plain}` *)
  EVAL "a" & 'b'; (* expect error: `&` cannot be applied to `TEXT` and `CHAR` *)
  EVAL "a" < "b"; (* expect error: `<` cannot be applied to `TEXT` and `TEXT` *)
  EVAL "abc"[0]; (* expect error: `[...]` needs an array, but this is `TEXT` *)
  EVAL any^; (* expect error: `^` needs a `REF`, but this is `REFANY` *)
  EVAL base^; (* expect error: `^` needs a `REF`, but this is `Base` *)
  EVAL base.m; (* expect error: a value is needed here, but `base.m` is a method *)
  EVAL NEW(REFANY); (* expect error: it is not known here what a new `REFANY` would hold *)
  EVAL NEW(Base, NIL); (* expect error: `NEW` sets fields by name *)
  EVAL NEW(REF Open); (* expect error: a new `REF ARRAY OF INTEGER` takes 1 length, not 0 *)
  EVAL TYPECODE(REFANY); (* expect error: only an object type or a particular traced reference type has a type code *)
  EVAL BYTESIZE(Open); (* expect error: a type whose size is asked cannot be an open array *)
  EVAL FIRST({}); (* expect error: this enumeration has no values *)
  EVAL NARROW(base, TEXT); (* expect error: a value of `Base` can never be `TEXT`: neither type extends the other *)
  EVAL ADR(i); (* expect error: `ADR` is unsafe, and only the safe subset of Modula-3 is supported *)
  EVAL LOOPHOLE(i, LONGREAL); (* expect error: `LOOPHOLE` is unsafe, and only the safe subset of Modula-3 is supported *)
  EVAL Thread.Fork(NIL); (* expect error: OS threads are not supported *)
  RAISE Plain(1); (* expect error: `Plain` takes no argument *)
  RAISE Coded; (* expect error: `Coded` needs an argument of type `INTEGER` *)
  EXIT; (* expect error: `EXIT` is not inside a loop *)
  RETURN; (* expect error: the top level has no result to return *)
  LOCK base DO END; (* expect error: expected `MUTEX`, found `Base` *)
  FOR k := 1 TO 2 DO k := 3 END; (* expect error: cannot assign to `k`: `k` is a loop's variable *)
  FOR k := 1 TO 'z' DO END; (* expect error: expected `INTEGER`, found `CHAR` *)
  WITH sum = i + 1 DO sum := 0 END; (* expect error: cannot assign to `sum`: `sum` names a value, not a variable *)
  CASE small OF 1 .. 3 => | 3 => END; (* expect error: this label repeats a value of another *)
  CASE small OF 10 => END; (* expect error: this label is not a value of `[0..9]` *)
  TYPECASE base OF TEXT => END; (* expect error: a value of `Base` can never be `TEXT` *)
  TYPECASE address OF NULL => END; (* expect error: a test of the type needs a reference, but this is `ADDRESS` *)
  TRY EXCEPT Plain (x) => END; (* expect error: this exception has no argument to name *)
  TRY EXCEPT Plain => | Plain => END (* expect error: this exception already has a handler *)
END StaticErrors.
