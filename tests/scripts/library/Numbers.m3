MODULE Numbers EXPORTS Main;

IMPORT Ctypes, Fmt, IO, LongFloat, LongReal, Math, Random, Real, RealFloat;

<*FATAL ANY*>

PROCEDURE Show(READONLY xs: ARRAY OF LONGREAL) =
  BEGIN
    FOR i := 0 TO LAST(xs) DO IO.Put(Fmt.LongReal(xs[i], prec := 4) & ";") END;
    IO.Put("\n")
  END Show;

TYPE Row = ARRAY OF LONGREAL;

VAR exponent: Ctypes.int; whole: LONGREAL; dice := NEW(Random.Default).init(); seen := SET OF [1 .. 6]{};

BEGIN
  Show(Row{Math.sqrt(2.0D0), Math.sin(30.0D0 * Math.Degree), Math.log(Math.E), Math.rint(2.5D0), Math.erf(1.0D0)});
  (* expect: 1.4142;0.5;1;2;0.8427; *)
  Show(Row{Math.frexp(48.0D0, exponent), FLOAT(exponent, LONGREAL), Math.modf(-2.25D0, whole), whole});
  (* expect: 0.75;6;-0.25;-2; *)
  Show(Row{Math.exp(Math.gamma(5.0D0)), Math.j0(1.0D0), Math.yn(2, 1.0D0), Math.drem(7.0D0, 4.0D0)});
  (* expect: 24;0.7652;-1.6507;-1; *)

  <*ASSERT RealFloat.NextAfter(1.0, 2.0) = 1.0 + RealFloat.Scalb(1.0, -23)*>
  <*ASSERT RealFloat.NextAfter(1.0, 0.0) = 1.0 - RealFloat.Scalb(1.0, -24)*>
  <*ASSERT RealFloat.NextAfter(0.0, 1.0) = Real.MinPos AND RealFloat.ILogb(Real.MinPos) = -149*>
  <*ASSERT LongFloat.ILogb(LongReal.MinPos) = -1074 AND LongFloat.Logb(LongReal.MinPos) = -1022.0D0*>
  <*ASSERT LongFloat.FromDecimal(1, ARRAY OF [0 .. 9]{1, 2, 5}, 1) = -12.5D0 AND LAST(LONGREAL) = LongReal.MaxFinite*>
  WITH tenth = RealFloat.ToDecimal(-0.1), third = LongFloat.ToDecimal(100.0D0 / 3.0D0) DO
    <*ASSERT tenth.sign = 1 AND tenth.len = 1 AND tenth.digits[0] = 1 AND tenth.exp = -1 AND tenth.errorSign = 1*>
    <*ASSERT third.len = 17 AND third.digits[16] = 6 AND third.exp = 1 AND third.errorSign = -1, "33.333333333333336"*>
  END;

  FOR i := 1 TO 500 DO
    seen := seen + SET OF [1 .. 6]{dice.integer(1, 6)};
    WITH x = dice.real(2.0, 3.0) DO <*ASSERT 2.0 <= x AND x < 3.0*> END
  END;
  <*ASSERT seen = SET OF [1 .. 6]{1 .. 6}*>
  <*ASSERT NEW(Random.Default).init(TRUE).integer() = NEW(Random.Default).init(TRUE).integer()*>
  EVAL dice.integer(2, 1) (* expect runtime error: there is no random number from `min` to a smaller `max` *)
END Numbers.
