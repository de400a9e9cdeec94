use tercet::{Arguments, Engine, ErrorKind, Handle, Procedure, Value};

use crate::{Output, each_tier, expect_error};

const SHAPES: &str = r#"
    type Shape = object
      name: text
      method area(): real = 0.0
      method describe(unit := "m"): text = $"{self.name} {self.area()}{unit}"
    end
    type Square = Shape object
      side: real
      override area(): real = self.side * self.side
    end
    type Point = record
      x, y: integer
      method sum(): integer = self.x + self.y
    end
    export var origin := Point{3, 4}
    export const sides = 4
    export procedure square(side: real): Shape = new(Square, name := "square", side := side)
    export procedure area(shape: Shape): real = shape.area()
    export procedure counter(): procedure(step := 1): integer
      var count := 0
      return procedure(step := 1): integer
        count += step
        return count
      end
    end
    procedure hidden() end"#;

#[test]
fn a_typed_handle_is_checked_once_and_names_the_formal() {
    let mut engine = Engine::new();
    let shapes = engine.load("shapes", SHAPES).unwrap();
    let refused = |result: Result<(), _>, part| expect_error(result, ErrorKind::Usage, part);
    refused(engine.procedure::<(i64,), Handle>(shapes, "square").map(drop), "formal `side` is `real`");
    refused(engine.procedure::<(f64,), ()>(shapes, "square").map(drop), "its result is `Shape`");
    refused(engine.procedure::<(), ()>(shapes, "hidden").map(drop), "does not export `hidden`");
    refused(engine.procedure::<(), ()>(shapes, "sqare").map(drop), "did you mean `square`?");
    refused(engine.procedure::<(), ()>(shapes, "sides").map(drop), "not a procedure");
    refused(shapes.set(&mut engine, "sides", 5), "not a variable");
    assert!(shapes.has(&mut engine, "area") && !shapes.has(&mut engine, "hidden"));
}

#[test]
fn a_typed_call_passes_every_mode() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script = r#"
            export procedure all(readonly a: real, var line: text, out count: integer, xs: array of integer, var ys: array of real, word: text)
              xs[0] := 100
              count := xs[0] + xs[1]
              ys[1] := a
              line &= word
            end"#;
        let module = engine.load("script", script)?;
        let all = engine.procedure::<(f64, &mut String, &mut u8, &[i64], &mut [f64], &str), ()>(module, "all")?;
        let (mut line, mut count, xs, mut ys) = (String::new(), 0, [1, 2], [0.0; 2]);
        (0..4).try_for_each(|_| all.call(&mut engine, (1.5, &mut line, &mut count, &xs, &mut ys, "ab")))?;
        assert_eq!((&*line, count, xs, ys), ("abababab", 102, [1, 2], [0.0, 1.5]));
        Ok(())
    });
}

#[test]
fn a_typed_call_checks_ranges_that_rust_s_types_do_not() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script =
            "export procedure wide(n: integer): integer = 100 * n\nexport procedure digit(d: [0..9]): integer = d";
        let module = engine.load("script", script)?;
        let (wide, digit) =
            (engine.procedure::<(u64,), u8>(module, "wide")?, engine.procedure::<(u8,), u8>(module, "digit")?);
        assert_eq!((wide.call(&mut engine, (2,))?, digit.call(&mut engine, (9,))?), (200, 9));
        expect_error(wide.call(&mut engine, (3,)), ErrorKind::Runtime, "300 is out of the range of `u8`");
        expect_error(wide.call(&mut engine, (u64::MAX,)), ErrorKind::Runtime, "out of the range of `integer`");
        expect_error(digit.call(&mut engine, (10,)), ErrorKind::Runtime, "out of the range of `[0..9]`");
        Ok(())
    });
}

#[test]
fn a_call_by_name_binds_as_a_script_does() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script = r#"
            export procedure line(x: real, tags: list of text := [], sign := "+", extra: any := nil): text
              tags.push(sign)
              return $"{x} {tags} {extra}"
            end
            export procedure total(var sum: real, readonly xs: array of real) for x in xs do sum += x end end"#;
        let module = engine.load("script", script)?;
        for _ in 0..4 {
            assert_eq!(module.call::<String>(&mut engine, "line", (1,))?, r#"1.0 ["+"] nil"#);
            let arguments = Arguments::new().keyword("extra", 7).keyword("sign", '-').keyword("x", 0.5);
            assert_eq!(module.call::<String>(&mut engine, "line", arguments)?, r#"0.5 ["-"] 7"#);
        }
        let mut sum = 0.0;
        assert_eq!(module.call::<Value>(&mut engine, "total", (&mut sum, vec![1, 2]))?, Value::Nil);
        assert_eq!(sum, 3.0);
        let mut line = |arguments| module.call::<String>(&mut engine, "line", arguments);
        expect_error(
            line(Arguments::new().positional(1).keyword("sing", "")),
            ErrorKind::Usage,
            "did you mean `sign`?",
        );
        expect_error(line(Arguments::new()), ErrorKind::Usage, "no actual for formal `x`");
        expect_error(line(Arguments::new().positional("one")), ErrorKind::Runtime, "cannot pass `x` to `line`");
        Ok(())
    });
}

#[test]
fn handles_keep_objects_and_closures_across_collections() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let shapes = engine.load("shapes", SHAPES)?;
        let square: Handle = shapes.call(&mut engine, "square", (2,))?;
        let count: Procedure<(i64,), i64> = shapes.call(&mut engine, "counter", ())?;
        let loose: Handle = shapes.call(&mut engine, "counter", ())?;
        let area = engine.procedure::<(Handle,), f64>(shapes, "area")?;
        for pass in 1..=5 {
            engine.collect_garbage();
            square.set_field(&mut engine, "side", pass)?;
            assert_eq!(area.call(&mut engine, (square.clone(),))?, (pass * pass) as f64);
            assert_eq!(count.call(&mut engine, (2,))?, 2 * pass);
            assert_eq!(loose.call::<i64>(&mut engine, ())?, pass);
        }
        assert_eq!(
            square.call_method::<String>(&mut engine, "describe", Arguments::new().keyword("unit", "cm"))?,
            "square 25.0cm"
        );
        assert_eq!(square.script_type(&mut engine)?.to_string(), "Square");
        assert_eq!(square.field::<String>(&mut engine, "name")?, "square");
        expect_error(square.call_method::<f64>(&mut engine, "arae", ()), ErrorKind::Usage, "did you mean `area`?");
        expect_error(area.call(&mut engine, (loose,)), ErrorKind::Runtime, "is not a value of type `Shape`");

        let origin: Handle = shapes.get(&mut engine, "origin")?;
        assert_eq!((origin.call_method(&mut engine, "sum", ())?, origin.field(&mut engine, "y")?), (7, 4));
        assert_eq!(shapes.get::<u8>(&mut engine, "sides")?, 4);
        Ok(())
    });
}

#[test]
fn a_handle_is_refused_by_another_engine() {
    let (mut first, mut second) = (Engine::new(), Engine::new());
    let (shapes, own) = (first.load("shapes", SHAPES).unwrap(), second.load("shapes", SHAPES).unwrap());
    let make = first.procedure::<(f64,), Handle>(shapes, "square").unwrap();
    let square = make.call(&mut first, (1.0,)).unwrap();
    drop(first);
    expect_error(make.call(&mut second, (1.0,)), ErrorKind::Usage, "another engine");
    expect_error(shapes.get::<i64>(&mut second, "sides"), ErrorKind::Usage, "another engine");
    expect_error(square.field::<f64>(&mut second, "side"), ErrorKind::Usage, "another engine");
    expect_error(own.call::<f64>(&mut second, "area", (square,)), ErrorKind::Usage, "another engine");
}

#[test]
fn an_engine_moves_between_threads_with_its_handles() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let shapes = engine.load("shapes", SHAPES)?;
        let count: Procedure<(i64,), i64> = shapes.call(&mut engine, "counter", ())?;
        for pass in 1..=5 {
            let count = count.clone();
            let (counted, back) = std::thread::spawn(move || (count.call(&mut engine, (1,)), engine)).join().unwrap();
            engine = back;
            assert_eq!(counted?, pass);
        }
        Ok(())
    });
}

#[test]
fn a_console_keeps_its_names_after_an_error() {
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.output(output.clone()).build();
        engine.interact("var gold := 5")?;
        expect_error(engine.interact("gold := 1 div (gold - 5)"), ErrorKind::Runtime, "division by zero");
        expect_error(engine.interact("silver"), ErrorKind::Compile, "unknown name `silver`");
        engine.interact("writeln(gold * 2)")?;
        assert_eq!(output.take(), "10\n");
        Ok(())
    });
}

#[test]
fn a_call_by_name_gives_an_open_array_its_default() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let text = r#"
            export procedure show(xs: array of integer := [1000000, 2], ys: array [..] of text := ["a"],
                                  readonly zs: array of real := []): text
              return $"{len(xs)} {xs[0]} {first(ys)} {ys[last(ys)]} {len(zs)}"
            end"#;
        let module = engine.load("m", text)?;
        assert_eq!(module.call::<String>(&mut engine, "show", ())?, "2 1000000 0 a 0");
        Ok(())
    });
}
