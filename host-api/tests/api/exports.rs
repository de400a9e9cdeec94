use tercet::{Engine, Enum, ErrorKind, Record, Source, Type, TypeCall, Value};

use crate::{each_tier, expect_error};

struct World {
    gravity: f64,
}

#[derive(Clone, Copy, Enum)]
enum Ease {
    Linear,
    Square,
}

/// Moves from `from` to `to`.
///
/// `t` runs from 0 to 1.
#[tercet::export]
fn blend(
    t: f64,
    #[tercet(default = -1.0)] from: f64,
    #[tercet(default = 1.0)] to: f64,
    #[tercet(default = Ease::Linear)] ease: Ease,
) -> f64 {
    from + (to - from) * if matches!(ease, Ease::Square) { t * t } else { t }
}

#[tercet::export(name = "divide")]
fn div_rem(
    a: i64,
    b: i64,
    #[tercet(out)] rest: &mut i64,
    #[tercet(default = None)] note: Option<String>,
) -> anyhow::Result<i64> {
    anyhow::ensure!(b != 0, note.unwrap_or("by zero".into()));
    *rest = a % b;
    Ok(a / b)
}

#[tercet::export]
mod physics {
    use super::{Record, World};

    /// Metres.
    #[derive(Clone, Copy, Record)]
    #[repr(C)]
    pub struct Vec2 {
        /// Across.
        pub x: f64,
        pub y: f64,
    }

    #[tercet::export]
    impl Vec2 {
        fn length(self) -> f64 {
            self.x.hypot(self.y)
        }

        fn scale(&mut self, by: f64) {
            (self.x, self.y) = (self.x * by, self.y * by);
        }
    }

    /// Steps in a second.
    pub const RATE: u32 = 60;
    pub const NAME: &str = "flat";

    pub fn fall(#[tercet(context)] world: &World, velocity: &mut Vec2) {
        velocity.y -= pull(world);
    }

    fn pull(world: &World) -> f64 {
        world.gravity
    }
}

const SCRIPT: &str = r#"
    import physics
    var v := Vec2{3.0, 6.0}
    physics.fall(v)
    v.scale(2)
    assert(v.length() = 10.0 and physics.RATE = 60 and physics.NAME = "flat")
    assert(blend(0.5) = 0.0 and blend(0.5, ease := Ease.Square, from := 0) = 0.25)
    var rest := 0
    assert(divide(7, 2, rest) = 3 and rest = 1)"#;

fn export_all(engine: &mut Engine<World>) -> tercet::Result<()> {
    engine.export::<blend>()?;
    engine.export::<div_rem>()?;
    engine.export::<physics::Module>()
}

#[test]
fn functions_and_modules_have_keywords_defaults_and_modes() {
    each_tier(|builder| {
        let mut engine = builder.build_for();
        export_all(&mut engine)?;
        engine.load_with(&mut World { gravity: 2.0 }, Source::new("script", SCRIPT))?;
        expect_error(
            engine.load("private", "import physics\neval physics.pull()"),
            ErrorKind::Compile,
            "has nothing named `pull`",
        );
        Ok(())
    });
}

#[test]
fn the_declarations_file_checks_scripts_without_the_host() {
    let mut host = Engine::default();
    export_all(&mut host).unwrap();
    host.register_with_rule(
        "setting()",
        |call: &TypeCall| Ok(call.type_arguments[0].clone()),
        |_: Type| Value::from(1),
    )
    .unwrap();
    let declarations = host.declarations();
    assert_eq!(declarations, include_str!("exports.d.tct"));

    let mut tool = Engine::new();
    tool.load_source(Source::new("game.d.tct", declarations)).unwrap();
    assert!(tool.check(Source::new("script", format!("{SCRIPT}\nrest := setting[integer]()"))).is_empty());
    assert!(tool.check(Source::new("script", "eval blend(1.0, eas := Ease.Square)"))[0].message().contains("`ease`"));
    expect_error(tool.load("script", "eval blend(1.0)"), ErrorKind::Runtime, "nothing implements it");
}

#[test]
fn a_native_for_another_context_is_refused() {
    expect_error(Engine::new().export::<physics::Module>(), ErrorKind::Compile, "it takes the context");
}

#[test]
fn two_types_cannot_share_a_name() {
    #[derive(Record)]
    struct Vec2(i64);
    let mut engine = Engine::new();
    engine.export::<physics::Vec2>().unwrap();
    expect_error(engine.export::<Vec2>(), ErrorKind::Compile, "#[tercet(name");
}

#[test]
fn a_name_cannot_change_a_layout() {
    #[derive(Record)]
    struct Smuggler {
        #[tercet(name = "extra: text, count")]
        count: i64,
    }
    expect_error(Engine::new().export::<Smuggler>(), ErrorKind::Compile, "changes what its declaration means");
}
