MODULE Packing EXPORTS Main;

IMPORT IO;

TYPE
  Short = [0 .. 16_FFFF];
  Flags = ARRAY [1 .. 16] OF BITS 1 FOR BOOLEAN;
  Header = RECORD kind: BITS 3 FOR [0 .. 7]; level: BITS 5 FOR [-16 .. 15] END;
  Aligned = RECORD tag: CHAR; pair: ARRAY [0 .. 1] OF BITS 16 FOR Short END;

VAR flags: Flags; header := Header{7, -16};

BEGIN
  flags[9] := TRUE;
  INC(header.level, header.kind);
  <*ASSERT flags[9] AND NOT flags[8] AND header.level = -9*>
  IO.PutInt(BYTESIZE(Flags)); IO.PutInt(BYTESIZE(header)); IO.PutInt(BYTESIZE(Aligned)); IO.Put("\n"); (* expect: 216 *)
  INC(header.kind) (* expect runtime error: the value 8 is out of range [0..7] *)
END Packing.
