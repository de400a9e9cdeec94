(* This form of import does not bring the interface's revelations. *)
MODULE NamesAlone EXPORTS Main;

FROM Open IMPORT T;

BEGIN
  EVAL NEW(T).size (* expect error: `T` has no field or method `size` *)
END NamesAlone.
