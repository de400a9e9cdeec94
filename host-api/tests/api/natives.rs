use std::panic::{AssertUnwindSafe, catch_unwind};

use tercet::{Caller, Engine, ErrorKind, Halt, Procedure, Source, Type, TypeCall, Value};

use crate::{Output, each_tier, each_tier_unstressed, expect_error};

#[test]
fn every_mix_of_scalars_arrives_in_order() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register(
            "mix(a: real, b: integer, c: real32, d: boolean, e: char, f: real, g: text): text",
            |a: f64, b: i64, c: f32, d: bool, e: char, f: f64, g: &str| format!("{a} {b} {c} {d} {e} {f} {g}"),
        )?;
        engine.register("half(x: real32): real32", |x: f32| x / 2.0)?;
        engine.register("negate(n: integer): integer", |n: i8| -n)?;
        engine.register(
            "many(a, b, c, d, e, f, g, h, i, j, k, l: integer): integer",
            |a: i64, b: i64, c: i64, d: i64, e: i64, f: i64, g: i64, h: i64, i: i64, j: i64, k: i64, l: i64| {
                [a, b, c, d, e, f, g, h, i, j, k, l].iter().fold(0, |all, digit| all * 10 + digit)
            },
        )?;
        let script = r#"
            for pass := 1 to 10 do
              assert(mix(1.5, -2, 0.25, true, 'é', 4, "x") = "1.5 -2 0.25 true é 4 x")
              assert(half(3.0) = 1.5 and negate(pass) = -pass)
              assert(many(1, 2, 3, 4, 5, 6, 7, 8, 9, 0, l := 2, k := 1) = 123456789012)
            end"#;
        engine.load("script", script).map(drop)
    });
}

#[test]
fn a_closure_keeps_its_state_and_is_a_procedure_value() {
    each_tier(|builder| {
        let (mut engine, mut count) = (builder.build(), 0);
        engine.register("next(by := 1): integer", move |by: i64| {
            count += by;
            count
        })?;
        let script =
            "var f := next\nvar a: any := next\nassert(next() + f(2) = 4)\nassert(narrow(a(by := 4), integer) = 7)";
        engine.load("script", script).map(drop)
    });
}

#[test]
fn references_are_the_modes() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("bump(var n: integer, readonly by: integer)", |n: &mut i64, by: &i64| *n += by)?;
        engine.register("shout(var line: text)", |line: &mut String| line.push('!'))?;
        engine.register("split(n: integer, out high, low: integer)", |n: i64, high: &mut u8, low: &mut i64| {
            (*high, *low) = ((n / 10) as u8, n % 10);
        })?;
        let script = r#"
            var n := 1
            var line := "go"
            var high, low := 0
            for pass := 1 to 5 do
              bump(n, n)
              shout(line)
              split(n, high, low)
            end
            assert(n = 32 and line = "go!!!!!" and high = 3 and low = 2)"#;
        engine.load("script", script).map(drop)
    });
}

#[test]
fn slices_are_the_script_s_own_memory() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("address(readonly xs: array of real): integer", |xs: &[f64]| xs.as_ptr() as usize)?;
        engine.register("letters(s: text): integer", |s: &str| s.as_ptr() as usize)?;
        engine.register("double(var xs: array of real)", |xs: &mut [f64]| xs.iter_mut().for_each(|x| *x *= 2.0))?;
        engine.register("order(var words: array of text)", |words: &mut [String]| words.sort())?;
        engine.register("sum(xs: array of integer): integer", |xs: &[i32]| xs.iter().sum::<i32>())?;
        let script = r#"
            var xs := [1.0, 2.0, 3.0]
            assert(address(subarray(xs, 1, 2)) = address(xs) + 8)
            var s := "borrowed"
            assert(letters(s) = letters(s))
            double(subarray(xs, 1, 2))
            assert(xs[0] = 1.0 and xs[2] = 6.0)
            var none: list of real := []
            double(none)
            var words := ["b", "c", "a"]
            order(words)
            assert(words[0] & words[1] & words[2] = "abc" and sum([1, 2, 3]) = 6)"#;
        engine.load("script", script).map(drop)
    });
}

#[test]
fn overlapping_writers_are_an_error_and_a_reader_gets_a_copy() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("swap(var a, b: integer)", |a: &mut i64, b: &mut i64| std::mem::swap(a, b))?;
        engine.register("fill(var xs: array of integer, readonly step: integer)", |xs: &mut [i64], step: &i64| {
            xs.iter_mut().for_each(|x| *x += step);
        })?;
        engine.register("both(var xs, ys: array of integer)", |_: &mut [i64], _: &mut [i64]| ())?;
        engine.load(
            "apart",
            "var xs := [1, 2, 3]\nfill(xs, xs[0])\nassert(xs[2] = 4)\nboth(subarray(xs, 0, 1), subarray(xs, 1, 2))",
        )?;
        expect_error(engine.load("same", "var n := 1\nswap(n, n)"), ErrorKind::Runtime, "formals 1 and 2 overlap");
        let crossing = "var xs := [1, 2, 3]\nboth(subarray(xs, 0, 2), subarray(xs, 1, 2))";
        expect_error(engine.load("crossing", crossing), ErrorKind::Runtime, "overlap");
        Ok(())
    });
}

#[test]
fn array_of_const_is_a_slice_of_values() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine
            .register("show(items: array of const): text", |items: &[Value]| Value::List(items.to_vec()).to_string())?;
        let script = r#"assert(show([1, 2.5, "x", 'c', true, nil, [7]]) = "[1, 2.5, \"x\", c, true, nil, [7]]")"#;
        engine.load("script", script).map(drop)
    });
}

#[test]
fn a_signature_that_disagrees_names_the_formal_and_registers_nothing() {
    let mut engine = Engine::new();
    let refused = |result, part| expect_error(result, ErrorKind::Compile, part);
    refused(engine.register("f(x: real, lo := 0): real", |x: f64, lo: f64| x + lo), "formal `lo` is `integer`");
    refused(engine.register("f(x, y: real)", |_: f64| ()), "nothing for formal `y`");
    refused(engine.register("f(x: real)", |_: f64, _: f64| ()), "has 1 formal, but the Rust side has 2");
    refused(engine.register("f(var x: real)", |_: f64| ()), "formal `x` has the mode `var`");
    refused(engine.register("f(x: real)", |_: &mut f64| ()), "formal `x` has the mode `value`");
    refused(engine.register("f(): text", || 1), "its result is `text`");
    refused(engine.register("f()", || 1), "it has no result");
    refused(engine.register("f(x: reel)", |_: f64| ()), "reel");
    refused(engine.register("f()\nprocedure g()", || ()), "more than one name");
    refused(engine.register("run()", || ()), "keyword");
    assert_eq!(engine.declarations(), "");
    engine.register("f()", || ()).unwrap();
    refused(engine.register("f()", || ()), "already registered");
}

#[test]
fn a_host_module_grows_and_must_be_imported() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("dice.roll(): integer", || 4)?;
        engine.load("early", "import dice\nassert(dice.roll() = 4)")?;
        engine.register_constant("dice.faces", vec!["one".to_owned(), "two".to_owned()])?;
        engine.load("late", "from dice import faces, roll\nassert(len(faces) + roll() = 6)")?;
        expect_error(engine.load("bare", "eval roll()"), ErrorKind::Compile, "unknown name `roll`");
        Ok(())
    });
}

#[test]
fn the_context_is_lent_for_one_call() {
    struct World(Vec<i64>);
    each_tier(|builder| {
        let mut engine = builder.build_for::<World>();
        engine.register("add(n: integer)", |world: &mut World, n: i64| world.0.push(n))?;
        engine.register("count(): integer", |world: &World| world.0.len())?;
        engine.register("again(f: procedure())", |caller: &mut Caller<World>, f: Procedure<(), ()>| {
            caller.context()?.0.push(-1);
            f.call(caller, ())
        })?;
        let mut world = World(Vec::new());
        let script = "export procedure step() add(count()) end\nagain(step)";
        let module = engine.load_with(&mut world, Source::new("script", script))?;
        let step = engine.procedure::<(), ()>(module, "step")?;
        (0..4).try_for_each(|_| step.call_with(&mut engine, &mut world, ()))?;
        assert_eq!(world.0, [-1, 1, 2, 3, 4, 5]);
        expect_error(step.call(&mut engine, ()), ErrorKind::Runtime, "call_with");
        Ok(())
    });
}

#[test]
fn a_native_halts() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("even(n: integer): integer", |n: i64| if n % 2 == 0 { Ok(n) } else { Err(Halt) })?;
        engine.register("never(): integer", || -> anyhow::Result<i64> { Err(Halt.into()) })?;
        engine.load(
            "flows",
            "var sum := 0\nfor n in ((1 | 2 | never() | 4) >x> even(x)) do sum += n end\nassert(sum = 6)",
        )?;
        expect_error(engine.load("bare", "eval even(1)"), ErrorKind::Runtime, "halts");
        Ok(())
    });
}

#[test]
fn a_panic_under_script_frames_reaches_the_host_and_the_engine_lives() {
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.output(output.clone()).build();
        engine.register("check(n: integer): integer", |n: i64| {
            if n < 0 { std::panic::resume_unwind(Box::new(n)) } else { n }
        })?;
        engine
            .register("through(f: procedure(): integer): integer", |caller: &mut Caller, f: Procedure<(), i64>| {
                f.call(caller, ())
            })?;
        let script = r#"
            procedure down(depth, n: integer): integer = if depth = 0 then check(n) else down(depth - 1, n) + 1 end
            export procedure top(n: integer): integer
              try return through(procedure(): integer = down(10, n)) except else writeln("caught") end
              return 0
            end"#;
        let module = engine.load("script", script)?;
        let top = engine.procedure::<(i64,), i64>(module, "top")?;
        for _ in 0..5 {
            assert_eq!(top.call(&mut engine, (1,))?, 11);
            let panic = catch_unwind(AssertUnwindSafe(|| top.call(&mut engine, (-7,)))).unwrap_err();
            assert_eq!(panic.downcast_ref::<i64>(), Some(&-7));
        }
        assert_eq!(output.take(), "");
        Ok(())
    });
}

#[test]
fn borrows_survive_a_callback_that_collects_and_compiles() {
    each_tier_unstressed(|builder| {
        let mut engine = builder.build();
        engine.register(
            "around(name: text, readonly xs: array of integer, f: procedure()): text",
            |caller: &mut Caller, name: &str, xs: &[i64], f: Procedure<(), ()>| {
                f.call(caller, ()).map(|()| format!("{name} {xs:?}"))
            },
        )?;
        let script = r#"
            var xs := [1, 2]
            procedure churn()
              xs[0] += 1
              for i := 1 to 3000 do var junk := $"{i:1000}" end
            end
            for i := 1 to 4 do assert(around($"pass {i}", xs, churn) = $"pass {i} [{i}, 2]") end"#;
        engine.load("script", script)?;
        assert!(engine.stats().collections > 0);
        Ok(())
    });
}

#[test]
fn calls_nest_deeply_and_then_overflow_cleanly() {
    each_tier_unstressed(|builder| {
        let mut engine = builder.build();
        engine.register(
            "bounce(f: procedure(n: integer): integer, n: integer): integer",
            |caller: &mut Caller, f: Procedure<(i64,), i64>, n: i64| f.call(caller, (n,)),
        )?;
        let script = "export procedure down(n: integer): integer = if n = 0 then 0 else bounce(down, n - 1) + 1 end";
        let module = engine.load("script", script)?;
        assert_eq!(module.call::<i64>(&mut engine, "down", (1000,))?, 1000);
        expect_error(module.call::<i64>(&mut engine, "down", (-1,)), ErrorKind::Runtime, "stack overflow");
        assert_eq!(module.call::<i64>(&mut engine, "down", (3,))?, 3);
        Ok(())
    });
}

#[test]
fn an_exception_passes_through_a_native_as_itself() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register(
            "through(f: procedure())",
            |caller: &mut Caller, f: Procedure<(), ()>| -> anyhow::Result<()> {
                let outcome = f.call(caller, ());
                tercet::Handle::new(caller, "an allocation")?;
                Ok(outcome?)
            },
        )?;
        let script = r#"
            exception Lost(text)
            var found := ""
            try through(procedure() raise Lost($"key {1}") end) except | Lost(what) => found := what end
            assert(found = "key 1")"#;
        engine.load("script", script).map(drop)
    });
}

#[test]
fn a_local_procedure_does_not_escape_to_the_host() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("keep(f: procedure())", |_: Procedure<(), ()>| ())?;
        let script = "procedure pass(f: procedure()) keep(f) end\nprocedure leak(var n: integer) pass(procedure() n += 1 end) end\nvar n := 0\nleak(n)";
        expect_error(engine.load("script", script), ErrorKind::Runtime, "local procedure");
        Ok(())
    });
}

#[test]
fn a_type_rule_types_each_call() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register_with_rule(
            "repeated(item: any, count := 2)",
            |call: &TypeCall| match (&call.type_arguments[..], &call.actuals[0]) {
                (_, Type::Boolean) => Err("truth is not repeated".into()),
                ([element], _) | ([], element) => Ok(Type::List(Box::new(element.clone()))),
                _ => Err("it takes one type".into()),
            },
            |item: Value, count: usize, _: Type| vec![item; count],
        )?;
        let script = r#"
            type Point = record x, y: integer end
            var words: list of text := repeated("a")
            assert(words[0] & words[1] = "aa")
            assert(repeated[real](1, 3)[2] / 2 = 0.5)
            assert(repeated(Point{1, 2})[1].y = 2)"#;
        engine.load("script", script)?;
        expect_error(engine.load("refused", "eval repeated(true)"), ErrorKind::Compile, "truth is not repeated");
        expect_error(engine.load("mistyped", "var n: integer := repeated(1)"), ErrorKind::Compile, "list of integer");
        expect_error(
            engine.load("wrong", r#"eval repeated[integer]("a")"#),
            ErrorKind::Runtime,
            "not a value of type `integer`",
        );
        Ok(())
    });
}
