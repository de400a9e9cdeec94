MODULE Collections EXPORTS Main;

IMPORT Fmt, IO, IntArraySort, IntList, IntListSort, IntSeq, TextIntTbl;

PROCEDURE Show(l: IntList.T) =
  BEGIN
    WHILE l # NIL DO IO.PutInt(l.head); l := l.tail END;
    IO.Put("\n")
  END Show;

VAR
  numbers := ARRAY [1 .. 7] OF INTEGER{3, 1, 4, 1, 5, 9, 2};
  l := IntList.FromArray(numbers);
  queue := NEW(IntSeq.T).init(2);
  table := NEW(TextIntTbl.Default).init();
  key: TEXT;
  value, total := 0;

BEGIN
  Show(IntList.Append(IntListSort.Sort(l), IntList.Reverse(l))); (* expect: 11234592951413 *)
  IntArraySort.Sort(numbers);
  Show(IntList.FromArray(numbers)); (* expect: 1123459 *)
  <*ASSERT IntList.Member(l, 9) AND NOT IntList.Member(l, 7) AND IntList.Nth(l, 2) = 4*>

  FOR i := 1 TO 4 DO queue.addhi(i); queue.addlo(10 - i) END;
  queue := IntSeq.Cat(IntSeq.Sub(queue, 6), queue);
  IO.PutInt(queue.remhi());
  WHILE queue.size() > 0 DO IO.PutInt(queue.remlo()) END;
  IO.Put("\n"); (* expect: 4346789123 *)

  FOR i := 1 TO 100 DO <*ASSERT NOT table.put(Fmt.Int(i), i)*> END;
  FOR i := 11 TO 100 DO <*ASSERT table.delete(Fmt.Int(i), value) AND value = i*> END;
  <*ASSERT table.put("1", 101) AND NOT table.get("11", value) AND table.size() = 10*>
  WITH each = table.iterate() DO
    WHILE each.next(key, value) DO INC(total, value) END
  END;
  IO.Put(Fmt.Int(total) & "\n"); (* expect: 155 *)

  EVAL queue.remlo() (* expect runtime error: this sequence is empty *)
END Collections.
