//! A module is its file.

use std::fs;
use std::path::PathBuf;

use tercet::{Builder, Engine, ErrorKind, Result};

use crate::{Output, expect_error};

/// Files that last as long as a test.
struct Folder(PathBuf);

impl Folder {
    fn new(test: &str, files: &[(&str, &str)]) -> Folder {
        let folder = Folder(std::env::temp_dir().join(format!("tercet-{}-{test}", std::process::id())));
        for (name, text) in files {
            fs::create_dir_all(folder.at(name).parent().unwrap()).unwrap();
            fs::write(folder.at(name), text).unwrap();
        }
        folder
    }

    fn at(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    fn engine(&self, module_path: &[&str]) -> (Engine, Output) {
        let output = Output::default();
        let add = |builder: Builder, folder: &&str| builder.module_path(self.at(folder));
        (module_path.iter().fold(Engine::builder(), add).output(output.clone()).build(), output)
    }

    fn run(&self, main: &str, module_path: &[&str]) -> Result<String> {
        let (mut engine, output) = self.engine(module_path);
        engine.load_file(self.at(main))?;
        Ok(output.take())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

const TWO_UTILS: &[(&str, &str)] = &[
    ("main.tct", "import forest\nimport cave\nwrite(forest.place(), cave.place())"),
    ("a/forest.tct", "import util\nexport procedure place(): text = util.name"),
    ("a/util.tct", "export const name = \"oak\""),
    ("b/cave.tct", "import util\nexport procedure place(): text = util.name"),
    ("b/util.tct", "export const name = \"rock\""),
];

const COUNTED: &str = "write(\"ran \")\nexport var n := 0";

#[test]
fn each_folder_has_its_own_module_of_a_name() -> Result<()> {
    assert_eq!(Folder::new("own", TWO_UTILS).run("main.tct", &["a", "b"])?, "oakrock");
    Ok(())
}

#[test]
fn a_file_that_the_host_loaded_does_not_hide_a_neighbour() -> Result<()> {
    let folder = Folder::new("neighbour", TWO_UTILS);
    let (mut engine, output) = folder.engine(&["b"]);
    engine.load_file(folder.at("a/util.tct"))?;
    engine.load("console", "import util\nimport cave\nwrite(util.name, cave.place())")?;
    assert_eq!(output.take(), "oakrock");
    Ok(())
}

#[test]
fn a_text_that_the_host_loaded_stands_in_for_every_file_of_its_name() -> Result<()> {
    let folder = Folder::new("stand-in", TWO_UTILS);
    let (mut engine, output) = folder.engine(&["a", "b"]);
    engine.load("util", "export const name = \"mock\"")?;
    engine.load_file(folder.at("main.tct"))?;
    assert_eq!(output.take(), "mockmock");
    Ok(())
}

#[test]
fn namesakes_are_reloaded_apart() -> Result<()> {
    let folder = Folder::new("reload", TWO_UTILS);
    let (mut engine, output) = folder.engine(&["a", "b"]);
    engine.load_file(folder.at("main.tct"))?;
    let (first, second) = (engine.module("util"), engine.module(folder.at("b/util.tct").to_str().unwrap()));
    engine.reload(second.unwrap(), "export const name = \"ice\"")?;
    engine.reload(first.unwrap(), "export const name = \"elm\"")?;
    engine.load("again", TWO_UTILS[0].1)?;
    assert_eq!(output.take(), "oakrockelmice");
    Ok(())
}

#[test]
fn a_reloaded_script_keeps_the_files_that_it_imported() -> Result<()> {
    let folder = Folder::new("keeps", &[TWO_UTILS, &[("camp.tct", TWO_UTILS[1].1)]].concat());
    let (mut engine, _) = folder.engine(&["a"]);
    let camp = engine.load_file(folder.at("camp.tct"))?;
    engine.load_file(folder.at("b/util.tct"))?;
    engine.reload(camp, TWO_UTILS[1].1)?;
    assert_eq!(camp.call::<String>(&mut engine, "place", ())?, "oak");
    Ok(())
}

#[test]
fn a_file_in_another_folder_is_the_last_resort_and_a_choice_is_warned_of() -> Result<()> {
    let folder = Folder::new("resort", TWO_UTILS);
    let (mut engine, output) = folder.engine(&[]);
    engine.load_file(folder.at("a/forest.tct"))?;
    engine.load("one", "import util\nwrite(util.name)")?;
    assert!(engine.take_warnings().is_empty());
    engine.load_file(folder.at("b/cave.tct"))?;
    engine.load("two", "import util\nwrite(util.name)")?;
    assert_eq!(output.take(), "oakoak");
    assert!(engine.take_warnings()[0].message().starts_with("several files are called `util`"));
    Ok(())
}

#[test]
fn the_loader_and_a_folder_each_have_their_own() -> Result<()> {
    let (folder, output) = (Folder::new("loader", TWO_UTILS), Output::default());
    let loader = |file: &str| Ok((file == "util.tct").then(|| "export const name = \"packed\"".to_owned()));
    let mut engine = Engine::builder().module_loader(loader).output(output.clone()).build();
    engine.load_file(folder.at("a/forest.tct"))?;
    engine.load("console", "import util\nwrite(util.name)")?;
    engine.load_file(folder.at("b/cave.tct"))?;
    engine.load("both", TWO_UTILS[0].1)?;
    assert_eq!(output.take(), "packedoakrock");
    Ok(())
}

#[test]
fn a_loader_that_serves_the_same_folder_does_not_run_a_file_again() -> Result<()> {
    let folder = Folder::new("mirror", &[("main.tct", "import count"), ("count.tct", COUNTED)]);
    let (served, output) = (folder.0.clone(), Output::default());
    let loader = move |file: &str| fs::read_to_string(served.join(file)).map(Some);
    let mut engine = Engine::builder().module_loader(loader).output(output.clone()).build();
    engine.load_file(folder.at("main.tct"))?;
    engine.load("console", "import count")?;
    assert_eq!(output.take(), "ran ");
    Ok(())
}

#[test]
fn a_file_hides_the_library_only_from_those_who_find_it() -> Result<()> {
    let files = [
        ("main.tct", "import math\nimport geo\nwrite(math.twice(geo.side(4.0)))"),
        ("math.tct", "import geo\nexport procedure twice(x: real): real = x * geo.side(4.0)"),
        ("lib/geo.tct", "import math\nexport procedure side(area: real): real = math.sqrt(area)"),
    ];
    let folder = Folder::new("hides", &files);
    assert_eq!(folder.run("main.tct", &["lib"])?, "4.0");
    let (mut engine, _) = folder.engine(&["lib"]);
    let math = engine.load_file(folder.at("math.tct"))?;
    assert_eq!(math.call::<f64>(&mut engine, "twice", (3.0,))?, 6.0);
    engine.load_file(folder.at("lib/geo.tct"))?;
    Ok(())
}

#[test]
fn a_program_named_like_a_library_module_hides_nothing() -> Result<()> {
    let files =
        [("math.tct", "import geo\nwrite(geo.side)"), ("geo.tct", "import math\nexport var side := math.sqrt(9.0)")];
    assert_eq!(Folder::new("program", &files).run("math.tct", &[])?, "3.0");
    Ok(())
}

#[test]
fn a_namesake_in_the_chain_of_imports_is_no_cycle() -> Result<()> {
    let files =
        [TWO_UTILS, &[("util.tct", "import cave\nwrite(cave.place())"), ("p.tct", "import q"), ("q.tct", "import p")]];
    let folder = Folder::new("chain", &files.concat());
    assert_eq!(folder.run("util.tct", &["b"])?, "rock");
    expect_error(folder.run("p.tct", &[]), ErrorKind::Compile, "import cycle: p -> q -> p");
    Ok(())
}

#[test]
fn each_folder_has_its_own_interface_of_a_name() -> Result<()> {
    let files = [
        ("Main.m3", "MODULE Main; IMPORT IO, Util, Cave; BEGIN IO.Put(Util.Name() & Cave.Name) END Main."),
        ("Util.i3", "INTERFACE Util; PROCEDURE Name(): TEXT; END Util."),
        ("Util.m3", "MODULE Util; PROCEDURE Name(): TEXT = BEGIN RETURN \"oak\" END Name; BEGIN END Util."),
        ("b/Cave.i3", "INTERFACE Cave; IMPORT Util; CONST Name = Util.Name; END Cave."),
        ("b/Util.i3", "INTERFACE Util; CONST Name = \"rock\"; END Util."),
    ];
    assert_eq!(Folder::new("interfaces", &files).run("Main.m3", &["b"])?, "oakrock");
    Ok(())
}

#[test]
fn a_file_runs_once_by_any_path() -> Result<()> {
    let files = [
        ("app/main.tct", "import count\nimport other\nwrite(count.n)"),
        ("app/count.tct", COUNTED),
        ("lib/other.tct", "import count\ncount.n += 1"),
    ];
    assert_eq!(Folder::new("paths", &files).run("app/main.tct", &["lib", "lib/../app"])?, "ran 1");
    Ok(())
}

#[test]
fn a_file_runs_once_in_any_case_of_letters() -> Result<()> {
    let files = [("main.tct", "import count\nimport Count\nCount.n += 1\nwrite(count.n)"), ("count.tct", COUNTED)];
    let folder = Folder::new("case", &files);
    if folder.at("COUNT.tct").exists() {
        assert_eq!(folder.run("main.tct", &[])?, "ran 1");
    } else {
        expect_error(folder.run("main.tct", &[]), ErrorKind::Compile, "cannot find the module `Count`");
    }
    Ok(())
}

#[cfg(unix)]
#[test]
fn a_link_is_its_target_and_has_the_neighbours_of_both() -> Result<()> {
    let files = [
        ("app/main.tct", "import count\nimport alias\nimport level\nalias.n += level.n\nwrite(count.n)"),
        ("app/count.tct", COUNTED),
        ("app/level.tct", "export const n = 1"),
        ("bin/level.tct", "export const n = 2"),
    ];
    let folder = Folder::new("links", &files);
    std::os::unix::fs::symlink("../app/main.tct", folder.at("bin/tool.tct")).unwrap();
    std::os::unix::fs::symlink("count.tct", folder.at("app/alias.tct")).unwrap();
    assert_eq!(folder.run("bin/tool.tct", &[])?, "ran 2");
    Ok(())
}

#[cfg(unix)]
#[test]
fn the_module_path_comes_before_the_neighbours_of_a_target() -> Result<()> {
    let files = [
        ("app/main.tct", "import level\nwrite(level.n)"),
        ("app/level.tct", "export const n = 1"),
        ("lib/level.tct", "export const n = 2"),
    ];
    let folder = Folder::new("link-and-path", &files);
    std::os::unix::fs::symlink("app/main.tct", folder.at("tool.tct")).unwrap();
    assert_eq!([folder.run("tool.tct", &[])?, folder.run("tool.tct", &["lib"])?], ["1", "2"]);
    Ok(())
}
