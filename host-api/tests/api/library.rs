//! The parts of the library that reach outside the engine.

use std::fs;
use std::path::PathBuf;

use tercet::{Engine, ErrorKind, Source};

use crate::{Output, each_tier, expect_error};

fn empty_folder(name: &str) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

fn modula3(imports: &str, body: &str) -> Source {
    Source::new("Main.m3", format!("MODULE Main; IMPORT {imports}; BEGIN {body} END Main."))
}

#[test]
fn each_way_out_needs_its_grant() {
    let calls = [
        ("write_file(\"a\", \"\")", "grant_files"),
        ("append_file(\"a\", \"\")", "grant_files"),
        ("remove_file(\"a\")", "grant_files"),
        ("write_error($\"{sys.exists(\".\")}\")", "grant_files"),
        ("list_folder(\".\").clear()", "grant_files"),
        ("write_error($\"{sys.time()}\")", "grant_clock"),
        ("write_error(sys.environment(\"PATH\") ?? \"\")", "grant_process"),
        ("exit()", "grant_process"),
    ];
    for (call, grant) in calls {
        expect_error(Engine::new().load("script", &format!("import sys\nsys.{call}")), ErrorKind::Runtime, grant);
    }
    let statements = [
        ("IO", "EVAL IO.OpenRead(\"a\")", "grant_files"),
        ("IO", "EVAL IO.OpenWrite(\"a\")", "grant_files"),
        ("Params", "EVAL Params.Count", "grant_arguments"),
        ("Time", "EVAL Time.Now()", "grant_clock"),
        ("Env", "EVAL Env.Get(\"PATH\")", "grant_process"),
        ("Process", "EVAL Process.GetMyID()", "grant_process"),
        ("Process", "EVAL Process.GetWorkingDirectory()", "grant_process"),
        ("Process", "Process.Exit(1)", "grant_process"),
    ];
    for (interface, statement, grant) in statements {
        expect_error(Engine::new().load_source(modula3(interface, statement)), ErrorKind::Runtime, grant);
    }
}

#[test]
fn scripts_read_and_write_files() {
    const SCRIPT: &str = r#"
        import sys
        var folder := sys.arguments()[0]
        var notes := folder & "/zoë's notes"
        sys.write_file(notes, "a longer draft")
        sys.write_file(notes, "é")
        sys.append_file(notes, "→")
        writeln(sys.read_file(notes), sys.read_file(folder & "/utf16"), sys.read_file(folder & "/marked"))
        writeln(sys.list_folder(folder).join(","))
        sys.remove_file(notes)
        writeln(sys.exists(notes), sys.exists(folder))
        for path in [notes, folder & "/latin1"] do
          try eval sys.read_file(path) except RuntimeError(why) => writeln(why.replace(folder, "")) end
        end"#;
    let folder = empty_folder("script files");
    fs::write(folder.join("utf16"), b"\xff\xfeo\0k\0").unwrap();
    fs::write(folder.join("marked"), "\u{feff}!").unwrap();
    fs::write(folder.join("latin1"), b"a\nzo\xeb").unwrap();
    each_tier(|builder| {
        let output = Output::default();
        let builder = builder.output(output.clone()).grant_files();
        builder.grant_arguments(["script", folder.to_str().unwrap()]).build().load("script", SCRIPT)?;
        let output = output.take();
        let lines: Vec<_> = output.lines().collect();
        assert_eq!(lines[..3], ["é→ok!", "latin1,marked,utf16,zoë's notes", "falsetrue"]);
        assert!(lines[3].starts_with("cannot read `/zoë's notes`: "), "{output}");
        assert!(lines[4].starts_with("cannot read `/latin1`: on line 2, byte 0xEB is not valid UTF-8"), "{output}");
        Ok(())
    });
}

#[test]
fn a_file_is_read_within_the_memory_budget() {
    let path = empty_folder("large file").join("large");
    fs::write(&path, vec![b'a'; 4 << 20]).unwrap();
    let builder = Engine::builder().max_memory(2 << 20).grant_files().grant_arguments(["", path.to_str().unwrap()]);
    let result = builder.build().load("script", "import sys\neval sys.read_file(sys.arguments()[0])");
    expect_error(result, ErrorKind::OutOfMemory, "out of memory");
}

#[test]
fn modula3_reads_and_writes_files() {
    const BODY: &str = r#"
        WITH log = Params.Get(1) & "/log" DO
          IO.Put(IO.GetLine(IO.OpenRead(Params.Get(1) & "/latin1")), IO.OpenWrite(log));
          WITH wr = FileWr.OpenAppend(log) DO Wr.PutChar(wr, '!'); Wr.Close(wr) END;
          <*ASSERT IO.OpenRead(log & "/missing") = NIL AND IO.OpenWrite(Params.Get(1)) = NIL*>
        END"#;
    let folder = empty_folder("modula3 files");
    fs::write(folder.join("latin1"), b"zo\xeb\r\nmore").unwrap();
    each_tier(|builder| {
        let mut engine = builder.grant_files().grant_arguments(["Main", folder.to_str().unwrap()]).build();
        engine.load_source(modula3("FileWr, IO, Params, Wr", BODY))?;
        assert_eq!(fs::read_to_string(folder.join("log")).unwrap(), "zoë!");
        Ok(())
    });
}

#[test]
fn a_binary_writer_gives_each_char_as_one_byte() -> tercet::Result<()> {
    let path = std::env::temp_dir().join(format!("tercet-{}-bytes", std::process::id()));
    let program = r#"MODULE Main; IMPORT IO, Params, Stdio, Wr;
        BEGIN
          FOR i := 0 TO 1 DO
            WITH wr = ARRAY [0..1] OF Wr.T{Stdio.stdout, IO.OpenWrite(Params.Get(0))}[i] DO
              Wr.PutChar(wr, '\351');
              Wr.SetBinary(wr);
              Wr.PutChar(wr, '\351');
              Wr.PutText(wr, "\000\r\n\377");
              Wr.SetBinary(wr, FALSE);
              Wr.PutChar(wr, '\351');
              Wr.Close(wr)
            END
          END
        END Main."#;
    let output = crate::Output::default();
    let builder = tercet::Engine::builder().output(output.clone()).grant_files();
    builder.grant_arguments([path.to_str().unwrap()]).build().load("Main.m3", program)?;
    let expected = b"\xc3\xa9\xe9\0\r\n\xff\xc3\xa9";
    assert_eq!(*output.0.lock().unwrap(), expected);
    assert_eq!(std::fs::read(&path).unwrap(), expected);
    std::fs::remove_file(path).unwrap();
    Ok(())
}

#[cfg(any(feature = "portable-math", all(windows, target_env = "gnu")))]
#[test]
fn portable_maths_gives_these_bits_everywhere() {
    let script = "import bits\nimport math\nimport random\nimport Math
        export var digest := 0
        for i := 1 to 300 do
          var x := random.uniform(-1.0, 1.0)
          var y := math.pow(10.0, random.uniform(-3.0, 22.0))
          for result in [
            y, math.cbrt(y), math.exp(x * 700), math.log(y), math.log2(y), math.log10(y), math.hypot(x, y),
            math.sin(y), math.cos(y), math.tan(y), math.asin(x), math.acos(x), math.atan(y), math.atan2(x, y),
            math.sinh(x), math.cosh(x), math.tanh(x), math.fmod(y, x), y mod x, random.normal(),
            Math.expm1(x), Math.log1p(y), Math.asinh(y), Math.acosh(y + 1), Math.atanh(x), Math.erf(x), Math.erfc(x),
            Math.jn(3, y), Math.yn(2, y), Math.remainder(y, x)
          ] do
            digest := bits.xor(bits.wrapping_mul(digest, 1000003), bits.from_real(result))
          end
        end";
    crate::each_tier_unstressed(|builder| {
        let mut engine = builder.build();
        let module = engine.load("lockstep", script)?;
        assert_eq!(module.get::<i64>(&mut engine, "digest")?, -8169475911101751395);
        Ok(())
    });
}
