use std::sync::Mutex;
use std::time::Duration;

use tercet::{Caller, Engine, ErrorKind, Procedure, Result};

use crate::{Output, each_tier, each_tier_unstressed, expect_error};

fn works_again(engine: &mut Engine) -> Result<()> {
    engine.load("again", "var sum := 0\nfor i := 1 to 10 do sum += len($\"{i}\") end\nassert(sum = 11)").map(drop)
}

/// Neither a handler nor a `finally` may see what stops `body`.
fn guarded(body: &str) -> String {
    format!(
        "procedure work()\n{body}\nend\ntry work() except else writeln(\"caught\") finally writeln(\"finally\") end"
    )
}

#[test]
fn every_tier_burns_the_same_fuel() {
    let left = Mutex::new(Vec::new());
    each_tier(|builder| {
        let mut engine = builder.fuel(1_000_000).build();
        engine.register("twice(word: text): text", |word: &str| word.repeat(2))?;
        let script = r#"
            procedure fib(n: integer): integer = if n < 2 then n else fib(n - 1) + fib(n - 2) end
            var words := ["a"]
            for i := 1 to 9 do words.push(twice(words[i - 1]) & $"{fib(i)}") end
            words.sort()"#;
        engine.load("script", script)?;
        left.lock().unwrap().push(engine.fuel());
        Ok(())
    });
    let left = left.into_inner().unwrap();
    assert!(left[0] < Some(999_800) && left.iter().all(|fuel| *fuel == left[0]), "{left:?}");
}

#[test]
fn fuel_runs_out_and_can_be_given_again() {
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.fuel(10_000).output(output.clone()).build();
        let error = expect_error(engine.load("spin", &guarded("loop end")), ErrorKind::OutOfFuel, "out of fuel");
        assert_eq!((error.trace()[0].procedure(), engine.fuel(), &*output.take()), ("work", Some(0), ""));
        engine.set_fuel(10_000);
        works_again(&mut engine)
    });
}

#[test]
fn the_host_reads_and_writes_without_fuel() {
    let mut engine = Engine::new();
    let module = engine.load("log", "export var log := \"x\".repeat(1000)").unwrap();
    engine.set_fuel(0);
    module.set(&mut engine, "log", "y".repeat(2000)).unwrap();
    assert_eq!((module.get::<String>(&mut engine, "log").unwrap().len(), engine.fuel()), (2000, Some(0)));
}

#[test]
fn a_panic_stops_the_timeout_s_clock() {
    let mut engine = Engine::builder().timeout(Duration::from_secs(1)).build();
    engine.register("crash()", || -> () { std::panic::resume_unwind(Box::new("crash")) }).unwrap();
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| engine.load("crash", "crash()"))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"crash"));
    std::thread::sleep(Duration::from_millis(1200));
    works_again(&mut engine).unwrap();
}

#[test]
fn many_small_texts_meet_the_memory_budget() {
    each_tier_unstressed(|builder| {
        let output = Output::default();
        let mut engine = builder.max_memory(1 << 20).output(output.clone()).build();
        let hoard = guarded("var all: list of text := []\nloop all.push($\"text {len(all)}\") end");
        expect_error(engine.load("hoard", &hoard), ErrorKind::OutOfMemory, "1048576");
        assert!(engine.stats().memory <= 1 << 20 && output.take().is_empty());
        works_again(&mut engine)
    });
}

#[test]
fn a_load_that_met_the_budget_gives_its_variables_back() {
    each_tier_unstressed(|builder| {
        let mut engine = builder.max_memory(1 << 20).build();
        let hoard = "type Link = object next: Link end\nvar head: Link\nloop head := new(Link, next := head) end";
        expect_error(engine.load("hoard", hoard), ErrorKind::OutOfMemory, "out of memory");
        works_again(&mut engine)
    });
}

#[test]
fn a_native_s_result_meets_the_memory_budget() {
    each_tier(|builder| {
        let mut engine = builder.max_memory(1 << 20).build();
        engine.register("flood(): text", || "x".repeat(2 << 20))?;
        expect_error(engine.load("flood", &guarded("eval flood()")), ErrorKind::OutOfMemory, "out of memory");
        works_again(&mut engine)
    });
}

#[test]
fn an_empty_loop_meets_the_interrupt() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let (handle, (started, start)) = (engine.interrupt_handle(), std::sync::mpsc::channel());
        engine.register("started()", move || started.send(()))?;
        let stopper = std::thread::spawn(move || start.recv().map(|()| handle.interrupt()));
        expect_error(engine.load("spin", &guarded("started()\nloop end")), ErrorKind::Interrupted, "interrupted");
        stopper.join().unwrap().unwrap();
        works_again(&mut engine)
    });
}

#[test]
fn an_empty_loop_meets_the_timeout() {
    each_tier(|builder| {
        let mut engine = builder.timeout(Duration::from_millis(20)).build();
        expect_error(engine.load("spin", &guarded("loop end")), ErrorKind::TimedOut, "timed out");
        engine.set_timeout(None);
        works_again(&mut engine)
    });
}

#[test]
fn an_engine_that_was_idle_meets_the_timeout_again() {
    let mut engine = Engine::builder().timeout(Duration::from_millis(20)).build();
    for _ in 0..3 {
        expect_error(engine.load("spin", "loop end"), ErrorKind::TimedOut, "timed out");
        std::thread::sleep(Duration::from_millis(120));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn engines_with_a_timeout_share_a_thread() {
    let mut engines: Vec<_> = (0..200).map(|_| Engine::builder().timeout(Duration::from_millis(20)).build()).collect();
    for engine in engines.iter_mut().step_by(50) {
        expect_error(engine.load("spin", "loop end"), ErrorKind::TimedOut, "timed out");
    }
    assert!(std::fs::read_dir("/proc/self/task").unwrap().count() < engines.len());
}

#[test]
fn a_native_cannot_swallow_a_limit() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let handle = engine.interrupt_handle();
        engine.register("interrupt()", move || handle.interrupt())?;
        engine.register("attempt(f: procedure()): boolean", |caller: &mut Caller, f: Procedure<(), ()>| {
            f.call(caller, ()).is_ok()
        })?;
        engine.load("error", "assert(not attempt(procedure() assert(false) end))")?;
        let script = "eval attempt(procedure() interrupt(); loop end end)";
        expect_error(engine.load("limit", script), ErrorKind::Interrupted, "interrupted");
        engine.load("after", "assert(attempt(procedure() end))").map(drop)
    });
}

#[test]
fn depth_does_not_depend_on_the_thread() {
    let test = || {
        each_tier_unstressed(|builder| {
            let mut engine = builder.build();
            let nested = format!("{}1{}", "(".repeat(100), ")".repeat(100));
            let script =
                format!("export procedure down(n: integer): integer = if n = 0 then 0 else down(n - 1) + {nested} end");
            let module = engine.load("deep", &script)?;
            assert_eq!(module.call::<i64>(&mut engine, "down", (20_000,))?, 20_000);
            expect_error(module.call::<i64>(&mut engine, "down", (-1,)), ErrorKind::Runtime, "stack overflow");
            works_again(&mut engine)
        });
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn nothing_outside_is_reachable_until_it_is_granted() {
    for (call, grant) in
        [("clock()", "grant_clock"), ("read_file(\"Cargo.toml\")", "grant_files"), ("arguments()", "grant_arguments")]
    {
        let script = format!("import sys\neval sys.{call}");
        expect_error(Engine::new().load("script", &script), ErrorKind::Runtime, grant);
        Engine::builder()
            .grant_clock()
            .grant_files()
            .grant_arguments(["script"])
            .build()
            .load("script", &script)
            .unwrap();
    }
    let exit = Engine::builder().grant_process().build().load("script", "import sys\nsys.exit(7)");
    assert_eq!(expect_error(exit, ErrorKind::Exit, "7").exit_code(), Some(7));
}

#[test]
fn input_and_output_go_through_the_hooks() {
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.input(&b"20 22"[..]).output(output.clone()).build();
        engine.load("sum", "var a, b: integer\nread(a, b)\nwriteln(a + b)")?;
        assert_eq!(output.take(), "42\n");
        Ok(())
    });
}
