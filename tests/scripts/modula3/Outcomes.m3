(* EXIT and RETURN behave as exceptions. *)
MODULE Outcomes EXPORTS Main;

IMPORT IO;

TYPE Detail = RECORD codes: ARRAY [0 .. 5] OF INTEGER; why: TEXT END;

EXCEPTION Plain; Detailed(Detail);

PROCEDURE Overruled(): INTEGER =
  BEGIN
    TRY RETURN 1 FINALLY RETURN 2 END
  END Overruled;

PROCEDURE Caught(): INTEGER =
  BEGIN
    TRY RETURN 1 EXCEPT ELSE END;
    RETURN 3
  END Caught;

PROCEDURE Unlisted() = BEGIN RAISE Plain END Unlisted;

VAR passes := 0; mutex := NEW(MUTEX);

BEGIN
  LOOP
    INC(passes);
    TRY
      TRY EXIT FINALLY IF passes < 4 THEN RAISE Plain END END
    EXCEPT Plain =>
    END
  END;
  IO.PutInt(Overruled()); IO.PutInt(Caught()); IO.PutInt(passes); IO.Put("\n"); (* expect: 234 *)

  TRY
    LOCK mutex DO RAISE Detailed(Detail{ARRAY [0 .. 5] OF INTEGER{1, 7, ..}, "why"}) END
  EXCEPT
  | Plain => IO.Put("plain\n")
  | Detailed (detail) => INC(detail.codes[5]); IO.PutInt(detail.codes[5]); IO.Put(detail.why & "\n") (* expect: 8why *)
  END;
  LOCK mutex DO IO.Put("released\n") END; (* expect: released *)

  TRY Unlisted() EXCEPT Plain => IO.Put("plain\n") END
  (* expect runtime error: the exception `Plain` cannot leave a procedure whose `raises` set lacks it *)
END Outcomes.
