use std::time::Duration;

use tercet::{Engine, ErrorKind, Handle, Module, Result};

use crate::{Output, each_tier, expect_error};

/// Calls often enough for every tier to have compiled and inlined, and gives the last result.
fn hot(engine: &mut Engine, module: Module, name: &str) -> Result<String> {
    (0..6).try_for_each(|_| module.call::<()>(engine, name, ()))?;
    module.call::<tercet::Value>(engine, name, ()).map(|value| value.to_string())
}

#[test]
fn variables_and_handles_stay_and_inlined_code_goes() {
    let version = |step: i64, more: &str| {
        format!(
            "export var total := 0\nvar log := [\"a\"]\n{more}\nwriteln(\"top\")
             procedure step(): integer = {step}
             export procedure tick(): integer total += step(); return total + len(log) end"
        )
    };
    each_tier(|builder| {
        let output = Output::default();
        let mut engine = builder.output(output.clone()).build();
        let game = engine.load("game", &version(1, ""))?;
        let tick = engine.procedure::<(), i64>(game, "tick")?;
        (0..10).try_for_each(|_| tick.call(&mut engine, ()).map(drop))?;
        engine.reload(game, &version(100, "export var doubled := 2 * total"))?;
        assert_eq!((tick.call(&mut engine, ())?, game.get::<i64>(&mut engine, "doubled")?), (111, 20));
        engine.reload(game, &version(1000, ""))?;
        assert_eq!((tick.call(&mut engine, ())?, &*output.take()), (1111, "top\n"));
        Ok(())
    });
}

#[test]
fn live_objects_get_the_new_methods() {
    const FIRST: &str = r#"
        type Shape = object
          method name(): text = "shape"
          method gone(): text = "gone"
        end
        type Circle = Shape object
          r: real
          method own(): text = $"own {self.r}"
        end
        export var circle := new(Circle, r := 2.0)
        var held: any := circle
        var old := procedure(): text = circle.name() & " " & circle.own()
        export procedure show(): text = old()"#;
    const SECOND: &str = r#"
        type Shape = object
          method added(n := 1): integer = n
          method name(): text = "figure"
        end
        type Circle = Shape object
          r: real
          method extra(): text = "extra"
          override added(n: integer): integer = 2 * n
          method own(): text = $"mine {self.r}"
        end
        type Ring = Circle object
          override name(): text = "ring"
        end
        export var circle := new(Circle)
        var held: any := nil
        var old := procedure(): text = "never"
        var ring: Shape := new(Ring)
        export procedure show(): text = $"{old()} {narrow(held, Circle).extra()} {circle.added(4)} {ring.name()} {ring.added()}""#;
    each_tier(|builder| {
        let mut engine = builder.build();
        let game = engine.load("game", FIRST)?;
        let circle: Handle = game.get(&mut engine, "circle")?;
        assert_eq!(hot(&mut engine, game, "show")?, "shape own 2.0");
        engine.reload(game, SECOND)?;
        assert_eq!(hot(&mut engine, game, "show")?, "figure mine 2.0 extra 8 ring 2");
        assert_eq!(circle.call_method::<i64>(&mut engine, "added", ())?, 2);
        engine.reload(game, FIRST)?;
        assert_eq!(hot(&mut engine, game, "show")?, "shape own 2.0");
        Ok(())
    });
}

#[test]
fn records_unions_exceptions_and_procedure_values_stay_themselves() {
    let version = |word: &str| {
        format!(
            r#"type Point = record x, y: integer
                 method show(): text = "{word}"
               end
               type Event = union Moved(goal: Point), Quit end
               exception Failed(Point)
               procedure handle(): text = "{word}"
               var events := [Event.Moved(Point{{1, 2}})]
               var table := ["key": handle]
               var boxed: any := events
               var fail := procedure() raise Failed(Point{{3, 4}}) end
               export procedure show(): text
                 try fail() except | Failed(point) => assert(point.y = 4 and table["key"] = handle) end
                 case narrow(boxed, list of Event)[0] of
                 | Moved(point) => return point.show() & table["key"]()
                 | Quit => return ""
                 end
               end"#
        )
    };
    each_tier(|builder| {
        let mut engine = builder.build();
        let game = engine.load("game", &version("a"))?;
        for word in ["a", "b", "c"] {
            engine.reload(game, &version(word))?;
            assert_eq!(hot(&mut engine, game, "show")?, word.repeat(2));
        }
        Ok(())
    });
}

#[test]
fn a_variable_whose_type_grows_is_converted() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let first = "type Mood = {Calm, Angry}\ntype Foe = record mood: Mood end\nvar speed := 3\nvar foes := [Foe{Mood.Angry}]";
        let second = r#"type Mood = {Asleep, Calm, Angry}
            type Foe = record hp := 10, mood: Mood end
            var speed := 0.5
            var foes: list of Foe := []
            export procedure show(): text = $"{speed} {foes[0].hp} {foes[0].mood = Mood.Angry}""#;
        let game = engine.load("game", first)?;
        engine.reload(game, second)?;
        assert_eq!(hot(&mut engine, game, "show")?, "3.0 10 true");
        Ok(())
    });
}

#[test]
fn a_handle_outlives_the_version_that_it_was_taken_from() {
    const GAME: &str = "type Foe = record hp: integer end\nexport procedure hurt(foes: list of Foe): list of Foe = [Foe{foes[0].hp - 1}]";
    each_tier(|builder| {
        let mut engine = builder.build();
        let game = engine.load("game", GAME)?;
        let mut handles = Vec::new();
        for _ in 0..4 {
            handles.push(engine.procedure::<(Vec<tercet::Value>,), tercet::Value>(game, "hurt")?);
            engine.reload(game, GAME)?;
        }
        for hurt in handles {
            let foe = tercet::Value::Record(vec![("hp".into(), 3.into())]);
            assert_eq!(hurt.call(&mut engine, (vec![foe],))?.to_string(), "[{hp := 2}]");
        }
        Ok(())
    });
}

#[test]
fn importers_follow() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let rules = |more: &str, bonus: i64| {
            format!(
                "export const bonus = {bonus}\nexport type Base = object\n{more}\nmethod hp(): integer = bonus\nend"
            )
        };
        let base = engine.load("rules", &rules("", 1))?;
        engine.load("foes", "import rules\ntype Boss = rules.Base object method rage(): integer = 2 * self.hp() end\nexport var boss := new(Boss)")?;
        let game = engine.load(
            "game",
            "import foes\nfrom rules import bonus\nexport procedure show(): integer = foes.boss.rage() + bonus",
        )?;
        assert_eq!(hot(&mut engine, game, "show")?, "3");
        engine.reload(base, &rules("method first(): text = \"\"", 10))?;
        assert_eq!(hot(&mut engine, game, "show")?, "30");
        let error =
            expect_error(engine.reload(base, "export const bonus = 5"), ErrorKind::Compile, "has nothing named `Base`");
        assert_eq!(error.location().unwrap().file(), "foes");
        assert_eq!(hot(&mut engine, game, "show")?, "30");
        Ok(())
    });
}

#[test]
fn a_reload_that_fails_changes_nothing_and_says_why() {
    const GAME: &str = r#"
        type Foe = object hp: integer
          method show(): text = "old"
        end
        exception Lost(text)
        var foes: list of root := [new(Foe, hp := 1)]
        var count := 5
        procedure spoil(): integer count := 0; return 1 div count end
        export procedure show(): text = $"{Foe(foes[0]).show()} {count}""#;
    each_tier(|builder| {
        let mut engine = builder.build();
        let game = engine.load("game", GAME)?;
        let show = engine.procedure::<(), String>(game, "show")?;
        for (from, to, kind, why) in [
            ("var count := 5", "var count := five", ErrorKind::Compile, "five"),
            ("var count := 5", "var count := 5\nvar fresh := spoil()", ErrorKind::Runtime, "division by zero"),
            ("var count := 5", "var count: [0..1] := 0", ErrorKind::Reload, "`count` cannot keep its value"),
            ("hp: integer", "hp, mana: integer", ErrorKind::Reload, "a `Foe` is still in use"),
            ("Lost(text)", "Lost(integer)", ErrorKind::Reload, "exception `Lost`"),
            ("procedure show()", "procedure show(n := 0)", ErrorKind::Reload, "the host holds `show`"),
        ] {
            let changed = GAME
                .replace(from, to)
                .replace("method show(): text = \"old\"", "method added() end\nmethod show(): text = \"new\"");
            assert!(expect_error(engine.reload(game, &changed), kind, why).location().is_some());
            assert_eq!((&*hot(&mut engine, game, "show")?, &*show.call(&mut engine, ())?), ("old 5", "old 5"));
        }
        engine.reload(
            game,
            &GAME.replace("hp: integer", "hp, mana: integer").replace("foes", "enemies").replace("old", "new"),
        )?;
        assert_eq!(show.call(&mut engine, ())?, "new 5");
        Ok(())
    });
}

#[test]
fn a_suspended_task_ends_in_its_own_code() {
    let version = |word: &str| {
        format!(
            r#"export var log := ""
               procedure word(): text = "{word}"
               export procedure talk() for i := 1 to 12 do log &= word(); wait(1) end end"#
        )
    };
    each_tier(|builder| {
        let mut engine = builder.build();
        let game = engine.load("game", &version("a"))?;
        let talk = engine.procedure::<(), ()>(game, "talk")?;
        talk.spawn(&mut engine, ())?;
        for word in ["b", "c", "d"] {
            (0..4).try_for_each(|_| engine.advance(Duration::from_millis(1)))?;
            engine.reload(game, &version(word))?;
        }
        talk.spawn(&mut engine, ())?;
        assert_eq!(game.get::<String>(&mut engine, "log")?, "aaaaaaaaaaaad");
        Ok(())
    });
}

#[test]
fn an_unloaded_module_lives_while_its_closure_is_held() {
    each_tier(|builder| {
        let mut engine = builder.build();
        let level = engine.load("level", "type Tile = record n: integer end\nvar tiles: any := [Tile{7}]\nexport procedure show(): text = $\"{tiles}\"")?;
        let show = engine.procedure::<(), String>(level, "show")?;
        engine.unload(level)?;
        engine.load("other", "type Other = record word: text end\nvar other: any := [Other{\"x\"}]")?;
        assert_eq!(show.call(&mut engine, ())?, "[Tile{n := 7}]");
        expect_error(level.call::<()>(&mut engine, "show", ()), ErrorKind::Usage, "not loaded");
        Ok(())
    });
}
