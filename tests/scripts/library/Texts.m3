MODULE Texts EXPORTS Main;

IMPORT ASCII, Atom, Fmt, IO, Text;

VAR t := "banana"; few: ARRAY [1 .. 4] OF CHAR; missing: TEXT;

BEGIN
  <*ASSERT Text.Length(t) = 6 AND Text.Empty("") AND Text.Equal(Text.Cat("ban", "ana"), t)*>
  <*ASSERT Text.Compare("ab", "b") = -1 AND Text.Compare("b", "b") = 0 AND Text.Compare("ba", "b") = 1*>
  <*ASSERT Text.FindChar(t, 'a') = 1 AND Text.FindChar(t, 'a', 2) = 3 AND Text.FindChar(t, 'a', 9) = -1*>
  <*ASSERT Text.FindCharR(t, 'n') = 4 AND Text.FindCharR(t, 'n', 3) = 2 AND Text.FindCharR(t, 'n', -1) = -1*>
  <*ASSERT Text.Hash(t) = Text.Hash("ban" & "ana") AND Text.Hash(t) # Text.Hash("bandana")*>
  <*ASSERT Text.HasWideChars("a→") AND NOT Text.HasWideChars("é") AND Text.GetChar("→", 0) = '?'*>

  Text.SetChars(few, t, 2);
  few[1] := ASCII.Upper[few[1]];
  IO.Put(Text.FromChars(few) & " " & Text.Sub(t, 4) & Text.Sub(t, 9, 1) & " " & Text.FromChar('\351') & "\n");
  (* expect: Nana na é *)

  FOR i := 1 TO 50 DO <*ASSERT Atom.FromText(Fmt.Int(i)) = Atom.FromText(Fmt.Int(i))*> END;
  IO.Put(Atom.ToText(Atom.FromText("7")) & " " & Fmt.Bool('_' IN ASCII.Punctuation) & "\n"); (* expect: 7 TRUE *)

  TRY EVAL Text.GetChar(t, 6) EXCEPT ELSE IO.Put("out of range\n") END; (* expect: out of range *)
  IO.PutInt(Text.Length(missing)) (* expect runtime error: this text is nil *)
END Texts.
