//! What flows cost, as their bytecode shows it, and how they meet the host's calls and limits.

use std::time::Duration;

use tercet::{Engine, ErrorKind, Stage, Tier};

const TIERS: [Tier; 2] = [Tier::Interpreter, Tier::Jit];

/// The instructions of `main` and of the parts that are split off from it, without their places.
fn main_of(script: &str) -> String {
    let mut engine = Engine::new();
    let module = engine.load("test", script).unwrap();
    let dump = engine.dump(module, Stage::Bytecode).unwrap();
    let is_main = |listing: &&str| listing.trim_start().trim_start_matches("part of ").starts_with("main:");
    let lines = dump.split("\n\n").filter(is_main).flat_map(|listing| listing.trim_start().lines().skip(1));
    let instructions: Vec<&str> = lines.map(|line| &line[13..]).collect();
    assert!(!instructions.is_empty(), "{dump}");
    instructions.join("\n")
}

fn tasks_started_by(body: &str) -> usize {
    let script = format!(
        "procedure quick(n: integer): integer = n + 1
         procedure slow(n: integer): integer wait(n); return n end
         def sum(a, b: integer): integer = a + b
         def upto(n: integer): integer for i := 1 to n do publish i end end
         export procedure main() {body} end"
    );
    main_of(&script).matches("Start(").count()
}

#[test]
fn only_what_may_wait_gets_a_task() {
    assert_eq!(tasks_started_by("run sum(quick(1), sum(2, 3))"), 0);
    assert_eq!(tasks_started_by("run sum(quick(1), slow(2))"), 1);
    assert_eq!(tasks_started_by("run quick(1) | quick(2) | slow(3)"), 0);
    assert_eq!(tasks_started_by("run slow(1) | quick(2) | slow(3)"), 1);
    assert_eq!(tasks_started_by("run upto(3) >n> quick(n)"), 0);
    assert_eq!(tasks_started_by("future n := quick(1); writeln(n)"), 0);
}

#[test]
fn a_loop_over_a_generator_needs_no_task_even_if_it_waits() {
    assert_eq!(tasks_started_by("for n in upto(3) do eval slow(n); if n = 2 then return end end"), 0);
}

#[test]
fn keywords_and_defaults_cost_nothing() {
    let call = |actuals: &str| {
        main_of(&format!("procedure f(a: integer, b := 2.5) end\nexport procedure main(n: integer) f({actuals}) end"))
    };
    assert_eq!(call("n, 2.5"), call("a := n"));
    assert_eq!(call("n, 2.5"), call("a := n, b := 2.5"));
}

#[test]
fn a_nested_procedure_that_is_only_called_allocates_nothing() {
    let code = main_of(
        "export procedure main(n: integer): integer
           var total := 0
           procedure add(k: integer) total += k * n end
           add(1)
           return total
         end",
    );
    assert!(code.contains("call add") && !code.contains("new") && !code.contains("closure"), "{code}");
}

const RACES: &str = "
    export var cleaned := 0
    procedure patient(): integer try wait(10) finally cleaned += 1 end; return 1 end
    procedure spin(): integer loop end end
    export procedure ready(): integer = (patient() | 2)
    export procedure unready(): integer = (patient() | wait(20) >> 3)
    export procedure spins(): integer = (patient() | (patient() | spin() | stop) | stop)
    export procedure spins_later(): integer = (patient() | (wait(1) >> spin() | patient()) | stop)
    def upto(n: integer): integer for i := 1 to n do publish i end end
    export procedure crowds() run upto(1_000_000) >> wait(1) end";

fn call(engine: &mut Engine, module: tercet::Module, name: &str) -> tercet::Result<i64> {
    engine.procedure::<(), i64>(module, name)?.call(engine, ())
}

#[test]
fn a_call_runs_flows_as_long_as_it_need_not_wait() {
    for tier in TIERS {
        let mut engine = Engine::builder().tier(tier).build();
        let races = engine.load("races", RACES).unwrap();
        assert_eq!(call(&mut engine, races, "ready").unwrap(), 2);
        let error = call(&mut engine, races, "unready").unwrap_err();
        assert!(error.kind() == ErrorKind::Runtime && error.message().contains("start it as a task"), "{error:?}");
        assert_eq!(races.get::<i64>(&mut engine, "cleaned").unwrap(), 2);
        assert_eq!(engine.next_due(), None);
    }
}

#[test]
fn a_limit_ends_the_whole_flow_and_runs_no_finally() {
    for tier in TIERS {
        let mut engine = Engine::builder().tier(tier).fuel(10_000).build();
        let races = engine.load("races", RACES).unwrap();
        assert_eq!(call(&mut engine, races, "spins").unwrap_err().kind(), ErrorKind::OutOfFuel);
        assert_eq!(engine.next_due(), None);

        engine.set_fuel(10_000);
        let mut task = engine.procedure::<(), i64>(races, "spins_later").unwrap().spawn(&mut engine, ()).unwrap();
        assert_eq!(engine.advance(Duration::from_millis(5)).unwrap_err().kind(), ErrorKind::OutOfFuel);
        assert_eq!(task.result(&mut engine).unwrap().unwrap_err().kind(), ErrorKind::OutOfFuel);
        assert_eq!((engine.next_due(), engine.stats().tasks), (None, 0));
        assert_eq!(races.get::<i64>(&mut engine, "cleaned").unwrap(), 0);

        engine.set_fuel(10_000);
        assert_eq!(call(&mut engine, races, "ready").unwrap(), 2);
    }
}

#[test]
fn tasks_count_against_the_memory_limit_and_give_it_back() {
    let mut engine = Engine::builder().max_memory(4 << 20).build();
    let races = engine.load("races", RACES).unwrap();
    let crowds = engine.procedure::<(), ()>(races, "crowds").unwrap();
    for _ in 0..2 {
        assert_eq!(crowds.call(&mut engine, ()).unwrap_err().kind(), ErrorKind::OutOfMemory);
        assert_eq!(call(&mut engine, races, "ready").unwrap(), 2);
    }
}

#[test]
fn the_size_of_the_host_s_steps_changes_nothing() {
    let run = |step: u64| {
        let mut engine = Engine::new();
        let script = "export var log := \"\"
            procedure tick(name: text, ms: real) for i := 1 to 4 do wait(ms); log &= name end end
            run tick(\"a\", 7) | tick(\"b\", 10.5)";
        let module = engine.load("ticks", script).unwrap();
        while engine.next_due().is_some() {
            engine.advance(Duration::from_millis(step)).unwrap();
        }
        module.get::<String>(&mut engine, "log").unwrap()
    };
    assert_eq!([run(1), run(16), run(1000)], ["ababaabb"; 3]);
}
