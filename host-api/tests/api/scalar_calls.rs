//! Typed calls whose actuals and result are all scalars. Those of compiled code take a way of their own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use tercet::{Caller, Engine, ErrorKind, Procedure, Result};

use crate::{each_tier, each_tier_unstressed, expect_error};

/// Enough for `Tier::Auto` to have compiled the callee before the last.
const CALLS: i64 = 6;

#[test]
fn the_callers_registers_outlast_callees_of_every_size() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script = "
            export procedure small(a: integer): integer = a + 1
            export procedure wide(a, b, c, d, e, f, g, h, i, j: integer, x, y: real): real
              var sum := 0
              for k := 1 to 3 do sum += a * k + b * c - d * e + f * g - h * k + i * j end
              return sum * x + y
            end";
        let module = engine.load("script", script)?;
        let small = engine.procedure::<(i64,), i64>(module, "small")?;
        let wide =
            engine.procedure::<(i64, i64, i64, i64, i64, i64, i64, i64, i64, i64, f64, f64), f64>(module, "wide")?;
        for n in 0..CALLS {
            assert_eq!(small.call(&mut engine, (n,))?, n + 1);
            assert_eq!(wide.call(&mut engine, (n, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0.5, 1.0))?, 3.0 * n as f64 + 154.0);
        }
        Ok(())
    });
}

#[test]
fn a_closure_keeps_its_variables_while_it_collects() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script = r#"
            export procedure logger(): procedure(n: integer): integer
              var log := ""
              return procedure(n: integer): integer
                log &= $"{n},"
                return len(log)
              end
            end"#;
        let log: Procedure<(i64,), i64> = engine.load("script", script)?.call(&mut engine, "logger", ())?;
        for n in 1..=CALLS {
            assert_eq!(log.call(&mut engine, (n,))?, 2 * n);
        }
        Ok(())
    });
}

#[test]
fn a_deep_call_gives_its_stack_back() {
    each_tier_unstressed(|builder| {
        let mut engine = builder.build();
        let script = "export procedure down(n: integer): integer = if n = 0 then 0 else down(n - 1) mod 7 + 1 end";
        let module = engine.load("script", script)?;
        let down = engine.procedure::<(i64,), i64>(module, "down")?;
        (0..CALLS).try_for_each(|n| down.call(&mut engine, (n,)).map(drop))?;
        let held = engine.stats().memory;
        assert_eq!(down.call(&mut engine, (7_001,))?, 1);
        assert!(engine.stats().memory <= held);
        expect_error(down.call(&mut engine, (-1,)), ErrorKind::Runtime, "stack overflow");
        assert!(engine.stats().memory <= held);
        assert_eq!(down.call(&mut engine, (3,))?, 3);
        Ok(())
    });
}

#[test]
fn flows_end_with_their_call_even_at_a_limit() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let script = "
            def spin(n: integer): integer
              for i := 1 to n do end
              publish n
            end
            export procedure race(n: integer): integer = (wait(5) >> 0 | spin(n))
            export procedure pause() wait(1) end";
        let module = engine.load("script", script)?;
        let race = engine.procedure::<(i64,), i64>(module, "race")?;
        let pause = engine.procedure::<(), ()>(module, "pause")?;
        for n in 1..=CALLS {
            engine.set_fuel(10_000);
            assert_eq!(race.call(&mut engine, (n,))?, n);
            expect_error(pause.call(&mut engine, ()), ErrorKind::Runtime, "spawn");
            expect_error(race.call(&mut engine, (1 << 40,)), ErrorKind::OutOfFuel, "fuel");
            assert_eq!(engine.stats().tasks, 0);
        }
        Ok(())
    });
}

#[test]
fn a_limit_inside_an_operation_leaves_the_operation() {
    each_tier(|builder| {
        let mut engine = builder.output(std::io::sink()).build();
        let script = "
            type Busy = shared object
              operation spin() loop end end
            end
            export procedure spin() new(Busy).spin() end
            export procedure greet() writeln(1) end";
        let module = engine.load("script", script)?;
        let spin = engine.procedure::<(), ()>(module, "spin")?;
        let greet = engine.procedure::<(), ()>(module, "greet")?;
        for _ in 0..CALLS {
            engine.set_fuel(1000);
            expect_error(spin.call(&mut engine, ()), ErrorKind::OutOfFuel, "fuel");
            engine.set_fuel(1000);
            greet.call(&mut engine, ())?;
        }
        Ok(())
    });
}

#[test]
fn the_timeout_counts_each_call_alone() {
    each_tier_unstressed(|builder| {
        let mut engine = builder.timeout(Duration::from_millis(300)).build();
        let module = engine.load("script", "export procedure spin(forever: boolean) while forever do end end")?;
        let spin = engine.procedure::<(bool,), ()>(module, "spin")?;
        (0..CALLS).try_for_each(|_| spin.call(&mut engine, (false,)))?;
        expect_error(spin.call(&mut engine, (true,)), ErrorKind::TimedOut, "timeout");
        spin.call(&mut engine, (false,))
    });
}

#[test]
fn a_native_may_call_back_take_a_backtrace_and_panic() {
    fn relay(caller: &mut Caller<'_>, next: Procedure<(i64,), i64>, n: i64) -> Result<i64> {
        drop(std::backtrace::Backtrace::force_capture());
        assert!(n < 100, "too deep");
        next.call(caller, (n,))
    }
    each_tier(|builder| {
        let mut engine: Engine = builder.build();
        engine.register("relay(next: procedure(n: integer): integer, n: integer): integer", relay)?;
        let script = "export procedure sum(n: integer): integer = if n = 0 then 0 else n + relay(sum, n - 1) end";
        let module = engine.load("script", script)?;
        let sum = engine.procedure::<(i64,), i64>(module, "sum")?;
        for n in 0..CALLS {
            let panic = catch_unwind(AssertUnwindSafe(|| sum.call(&mut engine, (101,)))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"too deep"));
            assert_eq!(sum.call(&mut engine, (n,))?, n * (n + 1) / 2);
        }
        Ok(())
    });
}
