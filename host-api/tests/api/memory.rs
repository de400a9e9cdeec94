//! What the engine takes from the allocator, counted for each thread so that tests can run side by side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use tercet::{Engine, ErrorKind, Result, Source, Tier};

use crate::expect_error;

thread_local!(static HELD: Cell<isize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it only passes each request on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HELD.set(HELD.get() + layout.size() as isize);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// How many more bytes are held after half of `rounds` than before. A leak shows in both halves, while a hash table may
/// double at any one time, so it is the lesser.
fn growth(rounds: usize, mut round: impl FnMut(usize) -> Result<()>) -> Result<isize> {
    let mut grow = |mut rounds: std::ops::Range<usize>| {
        let before = HELD.get();
        rounds.try_for_each(&mut round).map(|()| HELD.get() - before)
    };
    grow(0..rounds / 10)?;
    Ok(grow(rounds / 10..rounds * 11 / 20)?.min(grow(rounds * 11 / 20..rounds)?))
}

fn game(version: usize) -> String {
    format!(
        r#"type Foe = object hp: integer
             method hit(): integer = {version}
           end
           var foes: any := [new(Foe)]
           export procedure patrol() loop wait(1) end end
           export procedure step(): integer = narrow(foes, list of Foe)[0].hit() + len("version {version}") * 0"#
    )
}

fn reloads_do_not_grow_memory(tier: Tier, rounds: usize, has_task: bool) -> Result<()> {
    let mut engine = Engine::builder().tier(tier).build();
    let module = engine.load("game", &game(0))?;
    let step = engine.procedure::<(), usize>(module, "step")?;
    if has_task {
        engine.procedure::<(), ()>(module, "patrol")?.spawn(&mut engine, ())?;
    }
    let grown = growth(rounds, |version| {
        engine.reload(module, &game(version))?;
        if version % 10 == 0 {
            expect_error(
                engine.reload(module, &game(version).replace("hp: ", "hp, mana: ")),
                ErrorKind::Reload,
                "a `Foe` is still in use",
            );
        }
        assert_eq!(step.call(&mut engine, ())?, version);
        engine.advance(Duration::from_millis(1))
    })?;
    assert!(grown < 4 << 10 && engine.stats().code_bytes < 16 << 10, "{grown} bytes more\n{}", engine.stats());
    Ok(())
}

#[test]
fn a_thousand_reloads_do_not_grow_memory() -> Result<()> {
    reloads_do_not_grow_memory(Tier::Interpreter, 1000, false)
}

#[test]
fn nor_do_reloads_that_compile_beside_a_task() -> Result<()> {
    reloads_do_not_grow_memory(Tier::Jit, 200, true)
}

#[test]
fn checks_failed_loads_and_unloaded_modules_leave_nothing() -> Result<()> {
    let mut engine = Engine::new();
    let grown = growth(200, |version| {
        assert!(engine.check(Source::new("game", game(version))).is_empty());
        expect_error(engine.load("game", &(game(version) + "\noops")), ErrorKind::Compile, "unknown name `oops`");
        expect_error(engine.load("game", &(game(version) + "\nassert(false)")), ErrorKind::Runtime, "assertion failed");
        let module = engine.load("game", &game(version))?;
        engine.unload(module)
    })?;
    assert!(grown < 8 << 10, "{grown} bytes more");
    Ok(())
}

#[test]
fn an_idle_engine_is_small_and_a_dropped_one_is_gone() -> Result<()> {
    let before = HELD.get();
    let mut engine = Engine::new();
    engine.load("one", "var n := 1 + 2")?;
    assert!(HELD.get() - before <= 64_000, "{} bytes", HELD.get() - before);
    let grown = growth(20, |version| {
        let mut engine = Engine::builder().tier(Tier::Jit).build();
        engine.register("echo(word: text): text", |word: String| word)?;
        engine.load("game", &(game(version) + "\neval echo(\"a\")\npatrol()")).map(drop)
    })?;
    assert_eq!(grown, 0);
    Ok(())
}
