//! A game in the terminal: 10,000 scripted sheep in herds that graze, and flee when a wolf comes.
//!
//! `cargo run --release --example game`, and then edit `pasture.tct`: it is reloaded each time it is saved.
//! With `-- --headless FRAMES` it runs that many frames at full speed and prints the last.

mod world;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use tercet::{Engine, Format, Module, Procedure, Task};
use world::World;

const FRAME: Duration = Duration::from_millis(33);

struct Game {
    engine: Engine,
    script: Module,
    frame: Procedure<(&'static mut World, f64), ()>,
    behave: Procedure<(), ()>,
    /// The one task under which the flows of all herds and wolves run.
    behaviour: Task<()>,
    path: PathBuf,
    text: String,
}

impl Game {
    fn start(path: &Path) -> anyhow::Result<Game> {
        let mut engine = Engine::builder().timeout(Duration::from_secs(20)).build();
        engine.export::<World>()?;
        engine.register_constant("pasture_size", World::SIZE)?;
        let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
        let script = engine.load("pasture.tct", &text)?;
        let frame = engine.procedure(script, "frame")?;
        let behave = engine.procedure::<(), ()>(script, "behave")?;
        let behaviour = behave.spawn(&mut engine, ())?;
        Ok(Game { engine, script, frame, behave, behaviour, path: path.into(), text })
    }

    fn step(&mut self) -> tercet::Result<World> {
        self.engine.advance(FRAME)?;
        self.behaviour.result(&mut self.engine).transpose()?;
        let mut world = World::empty();
        self.frame.call(&mut self.engine, (&mut world, FRAME.as_secs_f64()))?;
        Ok(world)
    }

    /// Tells whether the script has changed. After an error the old one goes on.
    fn reload_if_saved(&mut self) -> tercet::Result<bool> {
        // An editor may remove the file for a moment as it saves.
        let Some(text) = std::fs::read_to_string(&self.path).ok().filter(|text| *text != self.text) else {
            return Ok(false);
        };
        self.text = text;
        self.engine.reload(self.script, &self.text)?;
        // A task goes on in the code that it began in, so the flows start again. The animals stay as they are.
        self.behaviour.cancel(&mut self.engine)?;
        self.behaviour = self.behave.spawn(&mut self.engine, ())?;
        Ok(true)
    }

    fn play(&mut self) -> ! {
        let mut notice = format!("Edit {} to change the game. Ctrl-C ends it.", self.path.display());
        loop {
            let started = Instant::now();
            match self.reload_if_saved() {
                Ok(true) => notice = "Reloaded.".into(),
                Ok(false) => {}
                Err(error) => notice = error.render(Format::Coloured),
            }
            let picture = self.step().map(|world| world.picture()).unwrap_or_else(|error| {
                notice = error.render(Format::Coloured);
                String::new()
            });
            let screen = format!("{picture}, {:.2?} a frame\n{notice}", started.elapsed());
            println!("\x1b[H{}\x1b[J", screen.replace('\n', "\x1b[K\n"));
            std::thread::sleep(FRAME.saturating_sub(started.elapsed()));
        }
    }
}

fn script_path() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("game/pasture.tct")
}

fn main() -> anyhow::Result<()> {
    let mut game = Game::start(&script_path())?;
    let frames: u32 = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => game.play(),
        [flag, frames] if flag == "--headless" => frames.parse().context("FRAMES is a number")?,
        _ => anyhow::bail!("usage: game [--headless FRAMES]"),
    };
    let started = Instant::now();
    let world = (0..frames).try_fold(World::empty(), |_, _| game.step())?;
    println!("{}\n{frames} frames of {} sheep in {:.2?}", world.picture(), world.sheep(), started.elapsed());
    Ok(())
}

#[test]
fn the_herds_live_through_a_bad_save_and_a_good_one() -> anyhow::Result<()> {
    let path = std::env::current_exe()?.with_extension("pasture.tct");
    let text = std::fs::read_to_string(script_path())?;
    std::fs::write(&path, &text)?;
    let mut game = Game::start(&path)?;
    let world = (0..60).try_fold(World::empty(), |_, _| game.step())?;
    let alarms: i64 = game.script.get(&mut game.engine, "alarms")?;
    assert!(world.sheep() == 10_000 && world.picture().contains('W') && alarms > 0);

    std::fs::write(&path, format!("{text}\nwriteln(oops)"))?;
    let error = game.reload_if_saved().unwrap_err();
    assert!(error.kind() == tercet::ErrorKind::Compile && error.message().contains("unknown name `oops`"), "{error:?}");
    assert!(game.step()?.picture().contains("alarms"));

    std::fs::write(&path, text.replace("{alarms} alarms", "{alarms} scares"))?;
    assert!(game.reload_if_saved()? && !game.reload_if_saved()?);
    assert!(game.step()?.picture().contains("scares") && game.script.get::<i64>(&mut game.engine, "alarms")? >= alarms);
    Ok(std::fs::remove_file(path)?)
}
