(* The clash is the module's fault, so it is reported here and not in the interface. *)
MODULE Clash EXPORTS Main,
  Open; (* expect error: `T` is declared twice in this scope *)

FROM Text IMPORT T;

BEGIN
END Clash.
