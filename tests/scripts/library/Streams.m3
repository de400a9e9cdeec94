(* stdin: 12 -16_ff 2.5e1 rest *)
(* stdin: second *)
MODULE Streams EXPORTS Main;

IMPORT Fmt, IO, Rd, Stdio, Text, TextRd, TextWr, Wr;

<*FATAL ANY*>

VAR wr := TextWr.New(); rd: Rd.T; chars: ARRAY [0 .. 9] OF CHAR;

BEGIN
  IO.PutInt(IO.GetInt() + IO.GetInt()); IO.PutChar(' '); IO.PutReal(IO.GetReal()); IO.Put(IO.GetLine() & "\n");
  (* expect: -243 25 rest *)
  Rd.UnGetChar(Stdio.stdin);
  IO.Put(Fmt.Int(Text.Length(Rd.GetText(Stdio.stdin, 100))) & " " & Fmt.Bool(IO.EOF()) & "\n"); (* expect: 8 TRUE *)
  TRY EVAL IO.GetLine() EXCEPT IO.Error => IO.Put("no more\n") END; (* expect: no more *)

  FOR i := 1 TO 20 DO Wr.PutText(wr, "ab") END;
  Wr.Seek(wr, 1);
  Wr.PutString(wr, ARRAY OF CHAR{'\r', '\n', 'x', '\n'});
  IO.Put(Fmt.Int(Wr.Index(wr)) & " of " & Fmt.Int(Wr.Length(wr)) & "\n"); (* expect: 5 of 40 *)

  rd := TextRd.New(TextWr.ToText(wr));
  <*ASSERT Wr.Length(wr) = 0 AND Rd.Length(rd) = 40 AND Rd.Seekable(rd)*>
  IO.Put(Rd.GetLine(rd) & Fmt.Int(Rd.GetSubLine(rd, chars)) & Fmt.Int(Rd.GetSub(rd, chars)) & "\n"); (* expect: a210 *)
  Rd.Seek(rd, 38);
  Wr.PutChar(Stdio.stdout, Rd.GetChar(rd));
  Wr.PutText(Stdio.stdout, Rd.GetLine(rd) & Wr.EOL); (* expect: ab *)
  TRY EVAL Rd.GetChar(rd) EXCEPT Rd.EndOfFile => IO.Put("end\n") END; (* expect: end *)

  Wr.Close(wr);
  Wr.PutText(wr, "late") (* expect runtime error: this writer is closed *)
END Streams.
