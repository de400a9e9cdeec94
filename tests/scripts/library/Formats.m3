MODULE Formats EXPORTS Main;

IMPORT Fmt, IO;
FROM Fmt IMPORT Style;

PROCEDURE Show(READONLY parts: ARRAY OF TEXT) =
  BEGIN
    FOR i := 0 TO LAST(parts) DO IO.Put("[" & parts[i] & "]") END;
    IO.Put("\n")
  END Show;

TYPE Row = ARRAY OF TEXT;

VAR zero := 0.0;

BEGIN
  Show(Row{Fmt.Int(-255, 16), Fmt.Int(FIRST(INTEGER)), Fmt.Unsigned(-1), Fmt.LongInt(5L, 2), Fmt.Bool(TRUE)});
  (* expect: [-ff][-9223372036854775808][ffffffffffffffff][101][TRUE] *)

  Show(Row{Fmt.Real(0.1), Fmt.Real(100.0), Fmt.Real(-0.00025), Fmt.Real(2.5E6), Fmt.Real(1.0E-6), Fmt.Real(zero)});
  (* expect: [0.1][100][-0.00025][2.5e6][1e-6][0] *)
  Show(Row{Fmt.Real(123456.0, prec := 2), Fmt.Real(999900.0, prec := 2), Fmt.LongReal(1.0D0 / 3.0D0)});
  (* expect: [123000][1e6][0.3333333333333333] *)
  Show(Row{Fmt.Real(0.1, Style.Fix, 12), Fmt.Real(2.5, Style.Fix, 0), Fmt.LongReal(-0.996D0, Style.Fix, 2)});
  (* expect: [0.100000000000][2][-1.00] *)
  Show(Row{Fmt.Real(1500.0, Style.Sci, 2), Fmt.LongReal(-0.25D0, Style.Sci, 0), Fmt.Real(zero, Style.Sci, 2)});
  (* expect: [ 1.50e+03][-2e-001][ 0.00    ] *)
  Show(Row{Fmt.Real(3.0, literal := TRUE), Fmt.LongReal(3.0D0, literal := TRUE), Fmt.Extended(1.0X9, literal := TRUE)});
  (* expect: [3.0][3.0d0][1.0x9] *)
  Show(Row{Fmt.Real(-1.0 / zero), Fmt.Real(zero / zero), Fmt.Real(1.0 / zero, Style.Sci, 1),
           Fmt.LongReal(1.0D0 / 0.0D0, literal := TRUE)});
  (* expect: [-Infinity][NaN][ Inf    ][1.0d0/0.0d0] *)

  Show(Row{Fmt.Pad("ab", 4), Fmt.Pad("ab", 4, '.', Fmt.Align.Left), Fmt.F("%3s|%-3s|%03s|5% of %s", "a", "b", "7", "%s")});
  (* expect: [  ab][ab..][  a|b  |007|5% of %s] *)
  IO.Put(Fmt.F("%s and %s", "one")) (* expect runtime error: this format has places for 2 texts, but got 1 *)
END Formats.
