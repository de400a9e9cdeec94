MODULE Objects EXPORTS Main;

IMPORT IO;

TYPE
  Base = OBJECT tag := "base " METHODS speak(times := 1) := Quiet END;
  Overriding = Base OBJECT OVERRIDES speak := Loud END;
  Redeclaring = Base OBJECT tag := "mask " METHODS speak(times := 2) := Loud END;

PROCEDURE Quiet(self: Base; n: INTEGER) = BEGIN IO.Put(self.tag & "quiet "); IO.PutInt(n); IO.Put("\n") END Quiet;
PROCEDURE Loud(<*UNUSED*> self: ROOT; n: INTEGER) = BEGIN IO.Put("loud "); IO.PutInt(n); IO.Put("\n") END Loud;

TYPE Exact = Base OBJECT OVERRIDES speak := Picky END;

PROCEDURE Picky(self: Exact; n: INTEGER) = BEGIN Quiet(self, -n) END Picky;

PROCEDURE Kind(r: REFANY): TEXT =
  BEGIN
    TYPECASE r OF
    | NULL => RETURN "nil "
    | Redeclaring (masked) => RETURN masked.tag
    | Overriding, Base => RETURN "object "
    | TEXT (t) => RETURN t
    | REF INTEGER => RETURN "ref "
    END
  END Kind;

CONST Inherited = Overriding.speak;

VAR masked := NEW(Redeclaring); once := NEW(Base, speak := Loud, tag := ""); any: REFANY := once;

BEGIN
  NARROW(NEW(Overriding), Base).speak(); (* expect: loud 1 *)
  masked.speak(); (* expect: loud 2 *)
  NARROW(masked, Base).speak(); (* expect: base quiet 1 *)
  Base.speak(NEW(Overriding), times := 3); (* expect: base quiet 3 *)
  Inherited(NIL, 4); (* expect: loud 4 *)
  once.speak(); (* expect: loud 1 *)

  (* An override in NEW makes a subtype, the same as if it had been declared. *)
  NEW(Base, speak := Picky).speak(); (* expect: base quiet -1 *)
  <*ASSERT TYPECODE(once) # TYPECODE(Base) AND TYPECODE(once) = TYPECODE(Overriding) AND ISTYPE(NIL, Base)*>
  IO.Put(Kind(NIL) & Kind(masked) & Kind(once) & Kind(NEW(REF INTEGER)) & Kind("text") & "\n");
  (* expect: nil mask object ref text *)
  TRY IO.Put(Kind(NEW(REF CHAR))) EXCEPT ELSE IO.Put("no arm\n") END; (* expect: no arm *)
  masked := any (* expect runtime error: cannot narrow a value of type `Overriding` to `Redeclaring` *)
END Objects.
