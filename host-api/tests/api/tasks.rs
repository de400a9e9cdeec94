use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use tercet::{Caller, ErrorKind, Procedure, Value};

use crate::{Output, each_tier, expect_error};

const TICK: Duration = Duration::from_millis(10);

#[test]
fn a_task_runs_on_the_engine_s_clock_with_each_frame_s_context() {
    struct Frame(Vec<String>);
    each_tier(|builder| {
        let mut engine = builder.build_for::<Frame>();
        engine.register("say(line: text)", |frame: &mut Frame, line: String| frame.0.push(line))?;
        let script = r#"export procedure scene(name: text): array [0..1] of text
              for i := 1 to 5 do say($"{name} {i}"); wait(10) end
              return [name, $"{name}!"]
            end"#;
        let module = engine.load("scene", script)?;
        let scene = engine.procedure::<(&str,), [String; 2]>(module, "scene")?;
        let mut task = scene.spawn_with(&mut engine, &mut Frame(Vec::new()), ("hi",))?;
        for pass in 2..=5 {
            let mut frame = Frame(Vec::new());
            assert_eq!((engine.next_due(), task.is_finished(&mut engine)?), (Some(TICK), false));
            engine.advance_with(&mut frame, TICK)?;
            assert_eq!(frame.0, [format!("hi {pass}")]);
        }
        engine.advance(TICK)?;
        engine.collect_garbage();
        assert_eq!(task.result(&mut engine).unwrap()?, ["hi", "hi!"]);
        assert!(task.result(&mut engine).is_none() && engine.next_due().is_none());
        expect_error(scene.call_with(&mut engine, &mut Frame(Vec::new()), ("no",)), ErrorKind::Runtime, "`spawn`");
        Ok(())
    });
}

#[test]
fn cancelling_runs_finally() {
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.output(output.clone()).build();
        let module = engine
            .load("patrol", "export procedure patrol() try loop wait(10) end finally writeln(\"home\") end end")?;
        let mut task = engine.procedure::<(), ()>(module, "patrol")?.spawn(&mut engine, ())?;
        engine.advance(10 * TICK)?;
        task.cancel(&mut engine)?;
        expect_error(task.result(&mut engine).unwrap(), ErrorKind::Cancelled, "the task was killed");
        assert_eq!((&*output.take(), engine.stats().tasks), ("home\n", 0));
        engine.load("more", "import patrol\nprocess idle() loop wait(1) end end\nfork idle\npatrol.patrol()")?;
        engine.cancel_tasks()?;
        assert_eq!((&*output.take(), engine.stats().tasks, engine.next_due()), ("home\n", 0, None));
        Ok(())
    });
}

#[test]
fn an_error_goes_to_the_handle_or_else_to_advance() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let module =
            engine.load("late", "export procedure fail(why: text) wait(10); assert(false, why) end\nfail(\"top\")")?;
        let fail = engine.procedure::<(&str,), ()>(module, "fail")?;
        let mut held = fail.spawn(&mut engine, ("held",))?;
        fail.spawn(&mut engine, ("dropped",))?;
        expect_error(engine.advance(TICK), ErrorKind::Runtime, "assertion failed: top");
        expect_error(engine.advance(Duration::ZERO), ErrorKind::Runtime, "assertion failed: dropped");
        engine.advance(Duration::ZERO)?;
        expect_error(held.result(&mut engine).unwrap(), ErrorKind::Runtime, "assertion failed: held");
        Ok(())
    });
}

#[test]
fn a_limit_ends_one_task_and_the_others_go_on() {
    each_tier(|builder| {
        let mut engine = builder.fuel(10_000).build();
        let module = engine.load(
            "work",
            "export procedure work(spins: boolean): integer wait(10); while spins do end; return 1 end",
        )?;
        let work = engine.procedure::<(bool,), i64>(module, "work")?;
        let (mut bad, mut good) = (work.spawn(&mut engine, (true,))?, work.spawn(&mut engine, (false,))?);
        expect_error(engine.advance(TICK), ErrorKind::OutOfFuel, "fuel");
        engine.set_fuel(10_000);
        engine.advance(Duration::ZERO)?;
        expect_error(bad.result(&mut engine).unwrap(), ErrorKind::OutOfFuel, "fuel");
        assert_eq!(good.result(&mut engine).unwrap()?, 1);
        Ok(())
    });
}

#[test]
fn a_callback_may_spawn_but_not_wait() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("now(f: procedure())", |caller: &mut Caller, f: Procedure<(), ()>| f.call(caller, ()))?;
        engine.register("later(f: procedure())", |caller: &mut Caller, f: Procedure<(), ()>| {
            f.spawn(caller, ()).map(drop)
        })?;
        expect_error(engine.load("now", "now(procedure() wait(10) end)"), ErrorKind::Runtime, "`spawn`");
        let module = engine.load("later", "export var n := 0\nlater(procedure() wait(10); n += 1 end)")?;
        engine.advance(TICK)?;
        assert_eq!(module.get::<Value>(&mut engine, "n")?, Value::Integer(1));
        Ok(())
    });
}

/// A future that the test completes.
#[derive(Clone, Default)]
struct Promise(Arc<Mutex<(Option<i64>, Option<Waker>)>>);

impl Promise {
    fn keep(&self, value: i64) {
        let mut state = self.0.lock().unwrap();
        state.0 = Some(value);
        state.1.take().into_iter().for_each(Waker::wake);
    }
}

impl Future for Promise {
    type Output = i64;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<i64> {
        let mut state = self.0.lock().unwrap();
        state.1 = Some(context.waker().clone());
        state.0.take().map_or(Poll::Pending, Poll::Ready)
    }
}

fn block_on(future: impl Future<Output = ()>) {
    struct Unpark(std::thread::Thread);
    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }
    let (mut future, waker) = (std::pin::pin!(future), Waker::from(Arc::new(Unpark(std::thread::current()))));
    while future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
        std::thread::park();
    }
}

#[test]
fn a_native_answers_later_from_another_thread() {
    each_tier(|builder| {
        let (mut engine, promise) = (builder.build(), Promise::default());
        let answer = promise.clone();
        engine.register("ask(unit: text): text", move |unit: String| {
            let answer = answer.clone();
            async move { u8::try_from(answer.await).map(|number| format!("{number}{unit}")) }
        })?;
        let script = r#"export procedure main(): text
              var all := ""
              try loop all &= ask("m") end except | RuntimeError(why) => return all end
            end"#;
        let module = engine.load("asking", script)?;
        let mut task = engine.procedure::<(), String>(module, "main")?.spawn(&mut engine, ())?;
        for number in [1, 2, 3, 4, -1] {
            assert_eq!((engine.next_due(), engine.stats().futures), (None, 1));
            engine.check_deadlock()?;
            let promise = promise.clone();
            std::thread::spawn(move || promise.keep(number));
            block_on(engine.woken());
            engine.advance(Duration::ZERO)?;
        }
        assert_eq!(task.result(&mut engine).unwrap()?, "1m2m3m4m");
        Ok(())
    });
}

#[test]
fn woken_is_ready_when_a_wait_has_passed() {
    each_tier(|builder| {
        let mut engine = builder.build();
        engine.register("ask(): integer", Promise::default)?;
        let module =
            engine.load("race", "export procedure main(): integer wait(1); return (ask() | wait(10) >> -1) end")?;
        let mut task = engine.procedure::<(), i64>(module, "main")?.spawn(&mut engine, ())?;
        while !task.is_finished(&mut engine)? {
            block_on(engine.woken());
            engine.advance(Duration::ZERO)?;
        }
        assert_eq!(task.result(&mut engine).unwrap()?, -1);
        assert!(engine.now() >= Duration::from_millis(11));

        // A frame that holds that time does not count it again.
        engine.advance(Duration::from_secs(3600))?;
        assert_eq!(engine.now(), Duration::from_secs(3600));
        Ok(())
    });
}

#[test]
fn next_due_is_enough_after_time_in_woken() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let module = engine.load("nap", "export var naps := 0\nwait(1); wait(9e6); naps += 1")?;
        block_on(engine.woken());
        engine.advance(Duration::ZERO)?;
        engine.advance(engine.next_due().unwrap())?;
        assert_eq!(module.get::<i64>(&mut engine, "naps")?, 1);
        Ok(())
    });
}

#[test]
fn a_task_that_a_future_wakes_goes_on_at_the_present() {
    each_tier(|builder| {
        let (mut engine, promise) = (builder.build(), Promise::default());
        let answer = promise.clone();
        engine.register("ask(): integer", move || answer.clone())?;
        engine.load("slow", "run wait(9e6) | ask() >> wait(5)")?;
        let woken = engine.woken();
        std::thread::sleep(Duration::from_millis(10));
        promise.keep(1);
        block_on(woken);
        engine.advance(Duration::ZERO)?;
        assert_eq!(engine.next_due(), Some(Duration::from_millis(5)));
        Ok(())
    });
}

#[test]
fn a_top_level_future_keeps_its_value_and_halts_if_it_is_killed() {
    each_tier(|builder| {
        let script = |more: &str| {
            format!(
                r#"future name := wait(10) >> "cave" & "rn"
                future lost := wait(100) >> 1
                export procedure read(): text = name & (($"{{lost}}") otherwise "!"){more}
                eval name"#
            )
        };
        let mut engine = builder.build();
        let module = engine.load("level", &script(""))?;
        let mut task = engine.procedure::<(), String>(module, "read")?.spawn(&mut engine, ())?;
        engine.advance(Duration::from_millis(10))?;
        assert_eq!(task.result(&mut engine).unwrap()?, "cavern!");
        engine.reload(module, &(script(" & $\"{fresh}\"") + "\nfuture fresh := 7"))?;
        assert_eq!(module.call::<String>(&mut engine, "read", ())?, "cavern!7");
        Ok(())
    });
}

#[test]
fn a_future_is_dropped_with_its_flow_or_its_engine() {
    each_tier(|builder| {
        let (mut engine, promise) = (builder.build(), Promise::default());
        let answer = promise.clone();
        engine.register("ask(): integer", move || answer.clone())?;
        let module = engine.load("race", "export var n := 0\nn := (ask() | wait(10) >> -1)\neval ask()")?;
        assert_eq!(Arc::strong_count(&promise.0), 3);
        engine.advance(TICK)?;
        assert_eq!((module.get::<i64>(&mut engine, "n")?, Arc::strong_count(&promise.0)), (-1, 3));
        drop(engine);
        promise.keep(1);
        assert_eq!(Arc::strong_count(&promise.0), 1);
        Ok(())
    });
}
