MODULE Main;
IMPORT IO, Stdio, Wr;
BEGIN
  Wr.SetBinary(Stdio.stdout);
  IO.Put("bytes\n"); (* expect: bytes *)
  IO.PutWideChar(VAL(256, WIDECHAR)) (* expect runtime error: a binary writer cannot write a character above 255 *)
END Main.
